//! Holds a core's events back until the write that it waited for.
//!
//! A trace has no order between plain accesses of different cores, so the end of a loop that polls
//! a plain flag can lie far ahead of the write that ended it.

use std::collections::VecDeque;

use super::synchronizes;
use crate::{
    bits::ones,
    trace::{Event, MAX_CORES, Op},
};

/// The most entries of all cores together.
const CAPACITY: usize = 1 << 19;

/// An event with the work before it, repeated: a later spin takes one entry.
struct Entry {
    work: u64,
    event: Event,
    times: u64,
}

#[derive(Default)]
struct Backlog {
    entries: VecDeque<Entry>,
    /// The oldest entry's work has been passed on, and its event is next.
    is_past_work: bool,
    /// Its last event is ordered among other cores', so nothing may overtake it.
    must_drain: bool,
}

pub struct Backlogs {
    cores: Vec<Backlog>,
    entries: usize,
    /// A bit for each core that is held back.
    held: u64,
    /// A bit for each core whose backlog goes before further input.
    draining: u64,
}

impl Backlogs {
    pub fn new() -> Self {
        Self {
            cores: (0..MAX_CORES).map(|_| Backlog::default()).collect(),
            entries: 0,
            held: 0,
            draining: 0,
        }
    }

    #[inline]
    pub fn is_held(&self, agent: u8) -> bool {
        self.held.unbounded_shr(agent.into()) & 1 != 0
    }

    pub fn any_held(&self) -> Option<usize> {
        ones(self.held).next()
    }

    /// Holds a core back from `event` on, unless it must go on. Returns whether it is held.
    pub fn hold(&mut self, event: Event) -> bool {
        let backlog = &mut self.cores[usize::from(event.agent)];
        if backlog.must_drain {
            return false;
        }
        if std::mem::take(&mut backlog.is_past_work) {
            // The event is the oldest entry's work, which will be passed on again.
            debug_assert!(matches!(event.op, Op::Work(_)));
        } else {
            backlog.entries.push_front(Entry::once(0, event));
            self.entries += 1;
        }
        self.held |= 1 << event.agent;
        self.draining &= !(1 << event.agent);
        true
    }

    /// Adds an event of a core that is held. Returns whether it can stay so.
    pub fn push(&mut self, event: Event) -> bool {
        let backlog = &mut self.cores[usize::from(event.agent)];
        let entries = &mut backlog.entries;
        let before = entries.len();
        let mut work = 0;
        if let Some(Entry {
            work: 0,
            times: 1,
            event: last,
        }) = entries.back()
            && let (Op::Work(instructions), Op::Read(_) | Op::Write(_)) = (last.op, event.op)
        {
            work = instructions;
            entries.pop_back();
        }
        match (entries.back_mut(), event.op) {
            (Some(last), Op::Read(_)) if (last.work, last.event.op) == (work, event.op) => {
                last.times += 1
            }
            _ => entries.push_back(Entry::once(work, event)),
        }
        self.entries = self.entries + entries.len() - before;
        backlog.must_drain = synchronizes(&event.op) || self.entries > CAPACITY;
        !backlog.must_drain
    }

    pub fn release(&mut self, core: usize) {
        self.held &= !(1 << core);
        self.draining |= 1 << core;
    }

    /// The next event of a core that has been released.
    #[inline]
    pub fn pop(&mut self) -> Option<Event> {
        while let Some(core) = ones(self.draining).next() {
            let backlog = &mut self.cores[core];
            let Some(entry) = backlog.entries.front_mut() else {
                *backlog = Backlog::default();
                self.draining &= !(1 << core);
                continue;
            };
            let event = entry.event;
            backlog.is_past_work = !backlog.is_past_work && entry.work != 0;
            if backlog.is_past_work {
                return Some(Event::new(
                    event.agent,
                    event.position,
                    Op::Work(entry.work),
                ));
            }
            entry.times -= 1;
            if entry.times == 0 {
                backlog.entries.pop_front();
                self.entries -= 1;
            }
            return Some(event);
        }
        None
    }
}

impl Entry {
    fn once(work: u64, event: Event) -> Self {
        Self {
            work,
            event,
            times: 1,
        }
    }
}
