//! The part of a run that is measured: all of it, unless the trace marks regions of interest.

use super::{hardware::Machine, tally::Tally};

#[derive(Default)]
pub struct Region {
    opened_at: Option<u64>,
    is_marked: bool,
    pub cycles: u64,
    pub tally: Tally,
}

impl Region {
    pub fn whole_run() -> Self {
        Self {
            opened_at: Some(0),
            ..Self::default()
        }
    }

    pub fn open(&mut self, machine: &mut Machine) {
        if !self.is_marked {
            *self = Self::default();
            self.is_marked = true;
        }
        if self.opened_at.is_none() {
            self.opened_at = Some(machine.now);
            machine.tally = Tally::default();
        }
    }

    pub fn close(&mut self, machine: &mut Machine, time: u64) {
        if let Some(opened_at) = self.opened_at.take() {
            self.cycles += time.saturating_sub(opened_at);
            self.tally.add(std::mem::take(&mut machine.tally));
        }
    }
}
