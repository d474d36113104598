//! The latest events, which may still be dropped or given a role.

use std::collections::VecDeque;

use crate::trace::{Event, Op, Role};

const CAPACITY: usize = 1 << 17;

/// Iterations that outlasted the window, kept as sums in case their loop is no wait.
#[derive(Default)]
pub struct Folded {
    pub iterations: u64,
    pub work: u64,
    /// In the order of an iteration, each with its count.
    pub ops: Vec<(Op, u64)>,
}

impl Folded {
    pub fn count(&mut self, mut op: Op) {
        // It will run later than it did, when the value that the trace expects may be gone.
        if let Op::Read(read) = &mut op {
            read.value = None;
        }
        match self.ops.iter_mut().find(|(counted, _)| *counted == op) {
            Some((_, count)) => *count += 1,
            None => self.ops.push((op, 1)),
        }
    }
}

struct Replay {
    folded: Folded,
    core: u8,
    position: u64,
    done: u64,
}

enum Slot {
    Event(Event),
    Dropped,
    Replay(Box<Replay>),
}

#[derive(Default)]
pub struct Window {
    slots: VecDeque<Slot>,
    /// The index of the oldest slot. Indices count every slot that there has been.
    first: u64,
}

impl Window {
    #[inline]
    pub fn is_full(&self) -> bool {
        self.slots.len() >= CAPACITY
    }

    #[inline]
    pub fn next_index(&self) -> u64 {
        self.first + self.slots.len() as u64
    }

    #[inline]
    pub fn push(&mut self, event: Event) {
        self.slots.push_back(Slot::Event(event));
    }

    /// Gives a core its folded iterations back.
    pub fn replay(&mut self, core: u8, position: u64, folded: Folded) {
        self.slots.push_back(Slot::Replay(Box::new(Replay {
            folded,
            core,
            position,
            done: 0,
        })));
    }

    /// The index and core of the oldest slot, if it is an event.
    #[inline]
    pub fn oldest(&self) -> Option<(u64, usize)> {
        match self.slots.front()? {
            Slot::Event(event) => Some((self.first, event.agent.into())),
            _ => None,
        }
    }

    /// Drops an event, and returns what it did.
    pub fn remove(&mut self, index: u64) -> Option<Op> {
        match std::mem::replace(self.slot(index)?, Slot::Dropped) {
            Slot::Event(event) => Some(event.op),
            _ => None,
        }
    }

    /// Does nothing to an event that has left or has a role.
    pub fn set_role(&mut self, index: u64, role: Role) {
        if let Some(Slot::Event(event)) = self.slot(index)
            && event.role == Role::None
        {
            event.role = role;
        }
    }

    /// Passes on the oldest slot, or one iteration of it. Returns whether there was any.
    #[inline]
    pub fn pop_into(&mut self, out: &mut Vec<Event>) -> bool {
        match self.slots.front_mut() {
            None => return false,
            Some(Slot::Event(event)) => out.push(*event),
            Some(Slot::Dropped) => {}
            Some(Slot::Replay(replay)) => {
                replay.iterate(out);
                if replay.done < replay.folded.iterations {
                    return true;
                }
            }
        }
        self.slots.pop_front();
        self.first += 1;
        true
    }

    fn slot(&mut self, index: u64) -> Option<&mut Slot> {
        self.slots.get_mut(index.checked_sub(self.first)? as usize)
    }
}

impl Replay {
    /// Spreads each sum evenly over the iterations.
    fn iterate(&mut self, out: &mut Vec<Event>) {
        let share = |sum: u64| {
            let after =
                |done| u128::from(sum) * u128::from(done) / u128::from(self.folded.iterations);
            (after(self.done + 1) - after(self.done)) as u64
        };
        let event = |op| Event::new(self.core, self.position, op);
        for &(op, count) in &self.folded.ops {
            out.extend((0..share(count)).map(|_| event(op)));
        }
        out.push(event(Op::Work(share(self.folded.work))));
        self.done += 1;
    }
}
