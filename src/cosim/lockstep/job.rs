//! A core's request, and how far the L1 has come with it.

use super::history::Detail;
use crate::cosim::failure::Checked;
use crate::cosim::{Check, CoreRequest, CoreResponse, Failure};
use crate::model::{LineAddr, WordAccess};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Route {
    Fence,
    Cache,
    /// To the LLC or a peripheral.
    Past,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Progress {
    Waiting,
    Allocated,
    /// Its GetLine or sync request is unanswered.
    Sent,
    Filled,
    Performed(CoreResponse),
    /// It is answered, or has moved to the request buffer.
    Left,
}

#[derive(Clone, Copy)]
pub(super) struct Job {
    pub id: u8,
    pub request: CoreRequest,
    pub access: WordAccess,
    pub route: Route,
    pub progress: Progress,
}

impl Job {
    pub fn line(&self) -> LineAddr {
        self.access.line
    }

    #[cold]
    pub fn failure(&self, problem: &str) -> Box<Failure> {
        let mut failure = Check::Lockstep.failure(format!("`{}` {problem}", self.request));
        failure.address = (self.route != Route::Fence).then_some(self.request.addr);
        failure
    }

    #[inline]
    pub fn require(&self, holds: bool, problem: &str) -> Checked {
        if holds {
            Ok(())
        } else {
            Err(self.failure(problem))
        }
    }

    pub fn detail(&self, value: u64) -> Detail {
        Detail::Word {
            offset: self.access.offset,
            enables: self.access.enables,
            value,
        }
    }
}
