//! A core's progress timers. As in the RTL, releases and acquires each have their own, and
//! both count all but the fences that they cause.

use super::clocks::Clocks;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Fence {
    Release,
    Acquire,
}

#[derive(Clone, Copy)]
pub struct Timers {
    period: u64,
    /// When each fires, indexed by [`Fence`].
    due: [u64; 2],
}

impl Timers {
    /// With a `period` of 0 they never fire.
    pub fn new(period: u32) -> Self {
        let period = if period == 0 {
            Clocks::LATEST
        } else {
            period.into()
        };
        Self {
            period,
            due: [period; 2],
        }
    }

    #[inline]
    pub fn any_due(&self, time: u64) -> bool {
        self.due[0].min(self.due[1]) <= time
    }

    pub fn due(&self, fence: Fence) -> u64 {
        self.due[fence as usize]
    }

    /// Notes a fence that has ended.
    pub fn restart(&mut self, fence: Fence, end: u64) {
        self.due[fence as usize] = end + self.period;
    }

    /// Leaves out the time of a fence that its timer has caused.
    pub fn pause(&mut self, fence: Fence, cycles: u64) {
        self.due[1 - fence as usize] += cycles;
    }

    /// Skips the firings up to `time`, which in an idle core find nothing more to do.
    pub fn skip_to(&mut self, time: u64) {
        for due in &mut self.due {
            *due += (time + 1)
                .saturating_sub(*due)
                .next_multiple_of(self.period);
        }
    }
}
