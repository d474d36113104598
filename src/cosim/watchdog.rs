//! Tells a wrapper's program that hangs from one that works or sleeps.

use super::Check;
use super::failure::Checked;

/// All cores may sleep for this many times as long as they may run without progress.
const SLEEP_FACTOR: u64 = 100;

#[derive(Default)]
pub struct ProgramWatchdog {
    last_progress: u64,
    /// The cycles since then in which any core was awake.
    awake: u64,
    /// The cycles for which all cores have slept without a break.
    asleep: u64,
}

impl ProgramWatchdog {
    /// Counts one cycle.
    #[inline]
    pub fn follow(&mut self, last_progress: u64, all_sleep: bool) {
        if std::mem::replace(&mut self.last_progress, last_progress) != last_progress {
            self.awake = 0;
        }
        self.awake += u64::from(!all_sleep);
        self.asleep = if all_sleep { self.asleep + 1 } else { 0 };
    }

    pub fn check(&self, limit: u64) -> Checked {
        let longest_sleep = limit.saturating_mul(SLEEP_FACTOR);
        if self.awake > limit {
            Err(Check::Watchdog.failure(format!(
                "the program hangs: no core has changed a byte for {limit} cycles; \
                 a loop that polls a plain flag needs an acquire or `l1.progress_cycles`"
            )))
        } else if self.asleep > longest_sleep {
            Err(Check::Watchdog.failure(format!(
                "all cores sleep, and nothing has woken one for {longest_sleep} cycles; \
                 look for an interrupt that is masked or was never set up"
            )))
        } else {
            Ok(())
        }
    }
}
