//! Spreads builds and tests over threads.

use std::sync::OnceLock;

use crate::cosim::BuildOptions;
use crate::error::Result;
use crate::parallel;

/// How to run; none of it changes a result.
#[derive(Clone, Copy)]
pub struct Resources {
    pub jobs: usize,
    pub quick_build: bool,
}

impl Resources {
    /// Calls `work` with each number below `count`. The first error stops every thread.
    pub(super) fn for_each(
        self,
        count: usize,
        work: impl Fn(usize) -> Result<()> + Sync,
    ) -> Result<()> {
        let first_error = OnceLock::new();
        let numbers: Vec<_> = (0..count).collect();
        parallel::map(&numbers, Some(self.jobs), |&number| {
            if first_error.get().is_none()
                && let Err(error) = work(number)
            {
                first_error.get_or_init(|| error);
            }
        });
        first_error.into_inner().map_or(Ok(()), Err)
    }

    /// Options for one of `builds` builds that may run side by side.
    pub(super) fn share(self, builds: usize, options: BuildOptions) -> BuildOptions {
        BuildOptions {
            quick: self.quick_build,
            jobs: Some(self.jobs.div_ceil(builds.max(1))),
            ..options
        }
    }
}
