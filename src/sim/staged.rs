//! A core's next few events. Taken one by one from many long queues, each would miss the
//! host's cache.

use crate::trace::{Event, Next, Schedule, TraceError};

const CAPACITY: usize = 64;

#[derive(Clone, Default)]
pub struct Staged {
    events: Vec<Event>,
    taken: usize,
}

impl Staged {
    /// Returns whether the core has an event that may start.
    #[inline]
    pub fn refill(&mut self, schedule: &mut Schedule, core: usize) -> Result<bool, TraceError> {
        if self.peek().is_none() {
            self.events.clear();
            self.taken = 0;
            while self.events.len() < CAPACITY
                && let Next::Event(event) = schedule.next(core)?
            {
                self.events.push(event);
            }
        }
        Ok(self.peek().is_some())
    }

    #[inline]
    pub fn peek(&self) -> Option<&Event> {
        self.events.get(self.taken)
    }

    #[inline]
    pub fn take(&mut self) -> &Event {
        self.taken += 1;
        self.last_taken()
    }

    #[inline]
    pub fn last_taken(&self) -> &Event {
        &self.events[self.taken - 1]
    }
}
