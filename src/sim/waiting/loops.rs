//! A core's loop that changes nothing, and whether it is a wait.

use std::collections::VecDeque;

use super::{
    locations::Locations,
    window::{Folded, Window},
};
use crate::{
    bits::ones,
    trace::{Access, Op, Role},
};

/// The most different things that a loop may look at.
const MOST_LOOKS: usize = 8;
/// The most events of one iteration.
const LONGEST_ITERATION: usize = 32;
/// More instructions between two looks are work, unless the pauses have grown to that.
const LONGEST_PAUSE: u64 = 256;
/// How much longer than the longest pause so far a back-off's next may be.
const BACK_OFF: u64 = 3;
/// A loop of plain reads is a wait only with this many iterations for each write that it sees.
const PLAIN_SPIN: u64 = 16;
/// And with this many, if the write lies before or after it in the trace.
const LONG_PLAIN_SPIN: u64 = 1024;

/// An event that tells no other core anything.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Look {
    Read(u64),
    /// A write that the loop never reads, such as that of a compare-and-swap's expected value.
    Scratch(u64),
    Atomic(u64),
    Acquire(u64),
    Release(u64),
    Fence(bool, bool),
}

impl Look {
    #[inline]
    pub fn of(op: &Op, recent: &Recent, locations: &Locations) -> Option<Self> {
        match *op {
            Op::Read(read) => Some(Self::Read(read.addr)),
            Op::Write(Access {
                addr, value: None, ..
            }) if recent.has_atomic
                && recent.find(Self::Read(addr)).is_none()
                && !locations.is_tracked(addr) =>
            {
                Some(Self::Scratch(addr))
            }
            Op::Atomic(atomic) if atomic.ordered && locations.only_reads(&atomic) => {
                Some(Self::Atomic(atomic.addr))
            }
            Op::Acquire(id) => Some(Self::Acquire(id)),
            Op::Release(id) => Some(Self::Release(id)),
            Op::Fence { acq, rel } => Some(Self::Fence(acq, rel)),
            _ => None,
        }
    }
}

#[derive(Clone, Copy)]
struct FirstLook {
    op: Op,
    /// In the window.
    index: u64,
    was_news: bool,
}

/// A core's last few different looks since it changed anything. A repeat of one begins a loop.
#[derive(Default)]
pub struct Recent {
    looks: Vec<Look>,
    firsts: Vec<FirstLook>,
    oldest: usize,
    has_atomic: bool,
}

impl Recent {
    #[inline]
    pub fn find(&self, look: Look) -> Option<usize> {
        self.looks.iter().position(|&recent| recent == look)
    }

    #[inline]
    pub fn insert(&mut self, look: Look, op: Op, index: u64, was_news: bool) -> usize {
        let first = FirstLook {
            op,
            index,
            was_news,
        };
        self.has_atomic |= matches!(look, Look::Atomic(_));
        if self.looks.len() < MOST_LOOKS {
            self.looks.push(look);
            self.firsts.push(first);
            return self.looks.len() - 1;
        }
        let slot = self.oldest;
        (self.looks[slot], self.firsts[slot]) = (look, first);
        self.oldest = (slot + 1) % MOST_LOOKS;
        slot
    }

    #[inline]
    pub fn clear(&mut self) {
        self.looks.clear();
        self.firsts.clear();
        (self.oldest, self.has_atomic) = (0, false);
    }

    /// Notes a wait for the last write to `addr`. If that was a single look, the spin proper may
    /// still follow, and is for the same write.
    pub fn note_wait(&mut self, addr: u64, wait: &Loop) {
        for (look, first) in self.looks.iter().zip(&mut self.firsts) {
            first.was_news = *look == Look::Read(addr) && wait.previous.is_none();
        }
    }

    /// The plain reads among some slots, each with its slot.
    fn reads(&self, slots: u8) -> impl Iterator<Item = (usize, Access)> {
        ones(slots).filter_map(|slot| match self.firsts[slot].op {
            Op::Read(read) => Some((slot, read)),
            _ => None,
        })
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Verdict {
    NoWait,
    /// It waited for the write that this iteration saw.
    EndsWith(Iteration),
    /// It waited for a write that only the event after it sees, such as a test-and-set that succeeds.
    EndsWithNextEvent,
    /// It waited for a plain write to these bytes.
    Plain(Access),
}

/// From one look at the loop's anchor to the next. The numbers are indices in the window.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Iteration {
    start: u64,
    /// Its first look that saw a new write.
    news: Option<u64>,
}

/// Repeats of recent looks, and the pauses between them. Sets of looks are bits by their slots.
pub struct Loop {
    /// The look that begins each iteration. It is the acquire, if the loop takes a lock.
    anchor: usize,
    looks: u8,
    /// The looks that have seen a new write.
    changed: u8,
    /// The looks whose writes count as signals.
    watched: u8,
    /// Its anchor is a plain flag that a core has waited for before.
    is_on_flag: bool,
    /// No write was found for it. If it is long and races, an earlier look was given its write.
    has_given_up: bool,
    longest_pause: u64,
    iteration: Iteration,
    previous: Option<Iteration>,
    iteration_events: usize,
    /// Of the iterations that have ended, those that saw nothing new, and the others.
    fruitless: u64,
    fruitful: u64,
    /// Its events that may yet be dropped, and for each whether it begins an iteration.
    held: VecDeque<(u64, bool)>,
    folded: Folded,
}

impl Loop {
    pub fn new(anchor: usize, index: u64, is_news: bool, is_on_flag: bool) -> Self {
        Self {
            anchor,
            looks: 1 << anchor,
            changed: u8::from(is_news) << anchor,
            watched: 0,
            is_on_flag,
            has_given_up: false,
            longest_pause: 0,
            iteration: Iteration {
                start: index,
                news: is_news.then_some(index),
            },
            previous: None,
            iteration_events: 1,
            fruitless: 0,
            fruitful: 0,
            held: VecDeque::from([(index, true)]),
            folded: Folded::default(),
        }
    }

    /// Whether an event, which may be the `repeated` look, belongs to the loop.
    #[inline]
    pub fn continues(&self, op: &Op, repeated: Option<usize>, recent: &Recent) -> bool {
        repeated == Some(self.anchor)
            || self.iteration_events < LONGEST_ITERATION
                && match *op {
                    Op::Work(pause) => pause <= LONGEST_PAUSE.max(BACK_OFF * self.longest_pause),
                    // Any other release tells another core something.
                    Op::Release(id) => recent.looks[self.anchor] == Look::Acquire(id),
                    Op::Acquire(_) => false,
                    Op::Write(_) => matches!(recent.looks[self.anchor], Look::Atomic(_)),
                    _ => true,
                }
                && (repeated.is_some() || matches!(op, Op::Work(_)))
    }

    #[inline]
    pub fn add(&mut self, index: u64, op: &Op, repeated: Option<usize>, is_news: bool) {
        let begins = repeated == Some(self.anchor);
        if begins {
            match self.iteration.news {
                Some(_) => self.fruitful += 1,
                None => self.fruitless += 1,
            }
            self.previous = Some(self.iteration);
            self.iteration = Iteration {
                start: index,
                news: None,
            };
            self.iteration_events = 0;
        }
        self.iteration_events += 1;
        // An iteration that has begun to leave the window stays whole.
        if begins || !self.held.is_empty() {
            self.held.push_back((index, begins));
        }
        if let Op::Work(pause) = *op {
            self.longest_pause = self.longest_pause.max(pause);
        }
        if let Some(slot) = repeated {
            self.looks |= 1 << slot;
            self.changed |= u8::from(is_news) << slot;
            // A failed test-and-set has not seen what it waits for.
            let has_failed =
                matches!(op, Op::Atomic(atomic) if atomic.kind.writes() && atomic.operand != 0);
            if is_news && !has_failed {
                self.iteration.news.get_or_insert(index);
            }
        }
    }

    /// Watches what the loop reads, once it looks like a spin on a plain flag.
    #[inline]
    pub fn watch(&mut self, core: usize, recent: &Recent, locations: &mut Locations) {
        if self.watched != self.looks && self.is_plain_spin(recent) {
            for (_, read) in recent.reads(self.looks & !self.watched) {
                locations.watch(core, read.addr);
            }
            self.watched = self.looks;
        }
    }

    pub fn unwatch(&self, core: usize, recent: &Recent, locations: &mut Locations) {
        for (_, read) in recent.reads(self.watched) {
            locations.unwatch(core, read.addr);
        }
    }

    /// Whether the loop, which is over, seems to have been ended by a write that is yet to come.
    #[inline]
    pub fn awaits_write(&self, core: usize, recent: &Recent, locations: &Locations) -> bool {
        let is_awaited = |(_, read): (_, Access)| match locations.is_flag(read.addr) {
            true => self.fruitless >= PLAIN_SPIN || locations.is_unanswered(core, read.addr),
            false => self.fruitless >= LONG_PLAIN_SPIN && !locations.is_data(read.addr),
        };
        self.watched != 0
            && self.verdict(core, recent, locations, None) == Verdict::NoWait
            && recent.reads(self.watched).any(is_awaited)
    }

    /// Stops looking for the write that ended a spin on plain variables, if it has not been found.
    /// No core is held back for them again.
    #[inline]
    pub fn give_up(&mut self, core: usize, recent: &Recent, locations: &mut Locations) {
        if self.awaits_write(core, recent, locations) {
            self.has_given_up = true;
            (recent.reads(self.watched)).for_each(|(_, read)| locations.note_data(core, read.addr));
        }
    }

    /// Judges the loop, which is over, by the `next` event too.
    #[inline]
    pub fn verdict(
        &self,
        core: usize,
        recent: &Recent,
        locations: &Locations,
        next: Option<&Op>,
    ) -> Verdict {
        if self.is_plain(recent) {
            let flag = self.written_flag(core, recent, locations);
            return flag.map_or(Verdict::NoWait, Verdict::Plain);
        }
        // It takes the word that it polled, or has given up spinning and blocked.
        let sees_news = |slot: usize| match (recent.looks[slot], next) {
            (Look::Atomic(addr), Some(Op::Atomic(atomic))) if atomic.addr != addr => false,
            (Look::Atomic(addr), Some(Op::Atomic(_) | Op::Acquire(_))) => {
                locations.has_news(core, addr)
            }
            _ => false,
        };
        if self.fruitless > 0 && !self.takes_lock(recent) && ones(self.looks).any(sees_news) {
            return Verdict::EndsWithNextEvent;
        }
        self.last_iteration(recent)
            .map_or(Verdict::NoWait, Verdict::EndsWith)
    }

    /// Drops the iterations of a wait, or gives back those of another loop that were folded.
    #[inline]
    pub fn settle(
        &mut self,
        verdict: Verdict,
        core: usize,
        position: u64,
        recent: &Recent,
        window: &mut Window,
    ) {
        let kept_from = match verdict {
            Verdict::NoWait if self.folded.iterations == 0 => return,
            Verdict::NoWait => {
                return window.replay(core as u8, position, std::mem::take(&mut self.folded));
            }
            Verdict::EndsWith(Iteration { start, news }) => {
                let poll = news.filter(|_| !self.takes_lock(recent));
                window.set_role(poll.unwrap_or(start), Role::LastPoll);
                start
            }
            Verdict::EndsWithNextEvent => u64::MAX,
            Verdict::Plain(_) => self.iteration.start,
        };
        for &(index, _) in self
            .held
            .iter()
            .take_while(|&&(index, _)| index < kept_from)
        {
            window.remove(index);
        }
        self.mark_first_polls(recent, window);
    }

    #[inline]
    pub fn holds(&self, index: u64) -> bool {
        self.held
            .front()
            .is_some_and(|&(oldest, _)| oldest == index)
    }

    /// Lets go of the oldest iteration, which must leave the window. Returns false if it cannot,
    /// as it seems to end a wait.
    pub fn fold(&mut self, recent: &Recent, window: &mut Window) -> bool {
        let start = self.held[0].0;
        if !self.is_plain(recent)
            && self
                .last_iteration(recent)
                .is_some_and(|last| last.start == start)
        {
            return false;
        }
        if start == self.iteration.start {
            self.held.clear();
            return true;
        }
        self.folded.iterations += 1;
        while let Some((index, _)) = self
            .held
            .pop_front_if(|&mut (index, begins)| index == start || !begins)
        {
            match window.remove(index) {
                Some(Op::Work(pause)) => self.folded.work += pause,
                Some(op) => self.folded.count(op),
                None => {}
            }
        }
        true
    }

    /// The iteration that ended a wait on atomics or under a lock. The core may have looked once
    /// more on its way out.
    #[inline]
    fn last_iteration(&self, recent: &Recent) -> Option<Iteration> {
        let last = match self.iteration.news {
            Some(_) => self.iteration,
            None => self.previous.filter(|previous| previous.news.is_some())?,
        };
        let earlier_writes = self.fruitful - u64::from(last != self.iteration);
        // A core that mostly finds something new under its lock is reading, not waiting.
        let needed = if self.takes_lock(recent) {
            earlier_writes
        } else {
            0
        };
        (self.fruitless > needed).then_some(last)
    }

    /// What a spin on plain variables waited for.
    #[inline]
    fn written_flag(&self, core: usize, recent: &Recent, locations: &Locations) -> Option<Access> {
        if self.watched == 0 || !self.is_plain_spin(recent) {
            return None;
        }
        let is_long = self.is_on_flag || self.fruitless >= LONG_PLAIN_SPIN;
        let is_written = |&(slot, read): &(usize, Access)| {
            let was_written_before = is_long && recent.firsts[slot].was_news;
            (self.has_given_up
                && self.fruitless >= LONG_PLAIN_SPIN
                && (locations.is_flag(read.addr) || locations.races(core, read.addr)))
                || locations.has_news(core, read.addr)
                || (self.changed >> slot & 1 != 0 || was_written_before)
                    && locations.races(core, read.addr)
        };
        recent
            .reads(self.looks)
            .find(is_written)
            .map(|(_, read)| read)
    }

    /// The first look at each atomic failed too, so the writer need not wait for it.
    fn mark_first_polls(&self, recent: &Recent, window: &mut Window) {
        for slot in ones(self.looks) {
            if let Look::Atomic(_) = recent.looks[slot] {
                window.set_role(recent.firsts[slot].index, Role::FirstPoll);
            }
        }
    }

    #[inline]
    fn is_plain_spin(&self, recent: &Recent) -> bool {
        (self.is_on_flag || self.fruitless >= PLAIN_SPIN * self.fruitful.max(1))
            && self.is_plain(recent)
    }

    #[inline]
    fn is_plain(&self, recent: &Recent) -> bool {
        ones(self.looks).all(|slot| matches!(recent.looks[slot], Look::Read(_) | Look::Fence(..)))
    }

    #[inline]
    fn takes_lock(&self, recent: &Recent) -> bool {
        matches!(recent.looks[self.anchor], Look::Acquire(_))
    }
}
