//! Finds the waits in a trace. How often a loop polled on the recording machine says nothing about
//! the simulated one, so its iterations are dropped, and the poll that ended it gets a [`Role`].
//!
//! A loop is known to be a wait only once it has ended, so events pass through a [`window`].
//! [`loops`] follows each core's, and [`locations`] says whether a poll saw a new write.
//! [`backlog`] holds back a core that left a loop before the trace has the write that ended it.

mod backlog;
mod locations;
mod loops;
mod window;

use serde::Serialize;

use crate::{
    bits::ones,
    trace::{Access, AtomicKind, BATCH, Counts, Event, MAX_CORES, Op, Role, Source, TraceError},
};
use backlog::Backlogs;
use locations::Locations;
use loops::{Look, Loop, Recent, Verdict};
use window::Window;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
pub struct Waits {
    /// The loops that polled until another core wrote.
    pub waits: u64,
    /// Those among them that polled a plain variable, and so raced.
    pub plain_waits: u64,
    /// The atomic loads that are left, although they closely repeat their core's last atomic.
    pub repeated_loads: u64,
}

#[derive(Default)]
struct Core {
    recent: Recent,
    current: Option<Loop>,
}

/// How many of a core's events may lie between an atomic and a load that counts as its repeat.
const NEARBY_EVENTS: u32 = 16;

pub struct WaitFinder {
    /// Of the input, with what was dropped.
    pub counts: Counts,
    pub waits: Waits,
    input: Vec<Event>,
    taken: usize,
    is_exhausted: bool,
    cores: Vec<Core>,
    locations: Locations,
    backlogs: Backlogs,
    window: Window,
    /// For each core, the address of the last atomic load passed on, and its events since.
    last_loads: [(u64, u32); MAX_CORES],
    /// The highest position so far. A schedule orders events by position, so those that are added
    /// or moved take theirs from here.
    position: u64,
}

impl WaitFinder {
    pub fn new() -> Self {
        Self {
            counts: Counts::default(),
            waits: Waits::default(),
            input: Vec::new(),
            taken: 0,
            is_exhausted: false,
            cores: (0..MAX_CORES).map(|_| Core::default()).collect(),
            locations: Locations::new(),
            backlogs: Backlogs::new(),
            window: Window::default(),
            last_loads: [(0, u32::MAX); MAX_CORES],
            position: 0,
        }
    }

    /// Appends the next events of `source`, less its waits. Appending none means the end.
    pub fn fill(
        &mut self,
        source: &mut dyn Source,
        out: &mut Vec<Event>,
    ) -> Result<(), TraceError> {
        let start = out.len();
        while out.len() < start + BATCH {
            if self.window.is_full() {
                self.free_oldest();
            } else if self.advance(source)? {
                continue;
            }
            if !self.window.pop_into(out) {
                break;
            }
        }
        self.count_repeated_loads(&out[start..]);
        let missed = std::mem::take(&mut self.locations.missed_waits);
        self.waits.waits += missed;
        self.waits.plain_waits += missed;
        Ok(())
    }

    fn count_repeated_loads(&mut self, events: &[Event]) {
        for event in events {
            let (addr, since) = &mut self.last_loads[usize::from(event.agent) % MAX_CORES];
            match event.op {
                Op::Atomic(load) if load.kind == AtomicKind::Load && load.ordered => {
                    let repeats = load.addr == *addr && *since <= NEARBY_EVENTS;
                    self.waits.repeated_loads += u64::from(repeats && event.role == Role::None);
                    (*addr, *since) = (load.addr, 0);
                }
                Op::Atomic(_) => *since = u32::MAX,
                _ => *since = since.saturating_add(1),
            }
        }
    }

    /// Takes one step with the input. Returns whether any was left.
    #[inline]
    fn advance(&mut self, source: &mut dyn Source) -> Result<bool, TraceError> {
        if let Some(event) = self.backlogs.pop() {
            self.accept(event);
        } else if let Some(&event) = self.input.get(self.taken) {
            self.taken += 1;
            self.counts.add(&event);
            self.position = self.position.max(event.position);
            if !self.backlogs.is_held(event.agent) {
                self.accept(event);
            } else if !self.backlogs.push(event) {
                self.resume(event.agent.into());
            }
        } else if !self.is_exhausted {
            self.input.clear();
            self.taken = 0;
            source.fill(&mut self.input)?;
            self.is_exhausted = self.input.is_empty();
        } else if let Some(core) = self.backlogs.any_held() {
            self.resume(core);
        } else if let Some(core) = self.cores.iter().position(|core| core.current.is_some()) {
            self.position += 1;
            self.end_loop(core, self.position, None);
        } else {
            return Ok(false);
        }
        Ok(true)
    }

    #[inline]
    fn accept(&mut self, mut event: Event) {
        let core = usize::from(event.agent);
        let Some(Core { recent, current }) = self.cores.get_mut(core) else {
            return self.window.push(event);
        };
        let index = self.window.next_index();
        let look = Look::of(&event.op, recent, &self.locations);
        let repeated = look.and_then(|look| recent.find(look));
        if let Some(running) = current {
            if running.continues(&event.op, repeated, recent) {
                let is_news = self.locations.observe(core, &event.op, look.is_some());
                running.add(index, &event.op, repeated, is_news);
                running.watch(core, recent, &mut self.locations);
                return self.window.push(event);
            }
            if !synchronizes(&event.op)
                && running.awaits_write(core, recent, &self.locations)
                && self.backlogs.hold(event)
            {
                return;
            }
            if self.end_loop(core, event.position, Some(&event.op)) {
                event.role = Role::LastPoll;
            }
        }
        self.begin(core, event, look, repeated);
    }

    /// Takes an event of a core that is in no loop. It may begin one.
    #[inline]
    fn begin(
        &mut self,
        core: usize,
        mut event: Event,
        look: Option<Look>,
        repeated: Option<usize>,
    ) {
        let Core { recent, current } = &mut self.cores[core];
        let index = self.window.next_index();
        let is_flag = matches!(event.op, Op::Read(read) if self.locations.is_flag(read.addr));
        let is_news = self.locations.observe(core, &event.op, look.is_some());
        match (look, repeated, event.op) {
            (_, _, Op::Work(_)) => {}
            (Some(_), Some(_), Op::Release(_) | Op::Write(_)) => {}
            (Some(_), Some(anchor), _) => {
                *current = Some(Loop::new(anchor, index, is_news, is_flag));
            }
            (Some(look), None, _) => {
                let anchor = recent.insert(look, event.op, index, is_news);
                if is_flag {
                    *current = Some(Loop::new(anchor, index, is_news, true));
                }
            }
            (None, ..) => recent.clear(),
        }
        if is_flag && let Some(running) = current {
            running.watch(core, recent, &mut self.locations);
        }
        let mut watchers = 0;
        if let Op::Write(write) = event.op
            && let Some(cores) = self.locations.write(core, write.addr)
        {
            self.position += 1;
            (event.role, event.position, watchers) = (Role::Signal, self.position, cores);
        }
        self.window.push(event);
        for watcher in ones(watchers) {
            if self.backlogs.is_held(watcher as u8) {
                self.resume(watcher);
            }
        }
    }

    /// Lets a core that was held back go on, whether or not its write has come.
    fn resume(&mut self, core: usize) {
        self.end_loop(core, self.position, None);
        self.backlogs.release(core);
    }

    /// Ends a core's loop ahead of `position`. Returns whether the `next` event is itself the
    /// last poll of a wait.
    fn end_loop(&mut self, core: usize, position: u64, next: Option<&Op>) -> bool {
        let Core { recent, current } = &mut self.cores[core];
        let Some(mut ended) = current.take() else {
            return false;
        };
        ended.give_up(core, recent, &mut self.locations);
        let verdict = ended.verdict(core, recent, &self.locations, next);
        ended.settle(verdict, core, position, recent, &mut self.window);
        if let Verdict::Plain(Access { addr, size, .. }) = verdict {
            let value = None;
            let read = Op::Read(Access { addr, size, value });
            self.locations.confirm_flag(core, addr);
            self.position += 1;
            self.window.push(Event {
                role: Role::LastPoll,
                ..Event::new(core as u8, self.position, read)
            });
            recent.note_wait(addr, &ended);
            self.waits.plain_waits += 1;
        }
        ended.unwatch(core, recent, &mut self.locations);
        self.waits.waits += u64::from(verdict != Verdict::NoWait);
        verdict == Verdict::EndsWithNextEvent
    }

    /// Takes the window's oldest event from the loop that still holds it, if any.
    #[inline]
    fn free_oldest(&mut self) {
        let Some((index, core)) = self.window.oldest() else {
            return;
        };
        if let Some(Core {
            recent,
            current: Some(running),
        }) = self.cores.get_mut(core)
            && running.holds(index)
            && !running.fold(recent, &mut self.window)
        {
            self.end_loop(core, self.position, None);
        }
    }
}

/// Whether the trace orders the event among those of other cores.
fn synchronizes(op: &Op) -> bool {
    matches!(
        op,
        Op::Acquire(_) | Op::Release(_) | Op::Atomic(_) | Op::Region(_)
    )
}
