//! Holds an L1 to the choices that docs/hardware.md describes, where the protocol allows any.

use neat_gen::{Design, MemoryModel};

use super::core::Core;
use super::dwelling::Dwelling;
use super::replacement::Set;
use super::wire::l1_step::*;
use super::{Shared, job::Job};
use crate::cosim::Check;
use crate::cosim::failure::Checked;
use crate::model::{LineAddr, LineState};

/// The cycles by which a timer may be late.
const TIMER_SLACK: u64 = 4;

pub(super) struct Policy {
    sets: Vec<Set>,
    period: u64,
    /// For releases, and for acquires.
    timers: [Timer; 2],
    /// When a timer ran out, until a request shows that the core runs again.
    expiry: Option<u64>,
    /// The cycle up to which the timers have counted.
    counted_until: Option<u64>,
    dwelling: Option<Dwelling>,
}

#[derive(Clone, Copy, Default)]
struct Timer {
    restarted: u64,
    /// No more than the design has counted since then.
    counted: u64,
    has_expired: bool,
    /// It has, and has not been restarted.
    is_spent: bool,
}

impl Policy {
    pub fn new(design: &Design) -> Self {
        Self {
            sets: vec![Set::new(design.outer().ways); design.outer().sets],
            period: design.l1.progress_cycles.into(),
            timers: Default::default(),
            expiry: None,
            counted_until: None,
            dwelling: (design.memory_model == MemoryModel::Rvwmo).then(Dwelling::new),
        }
    }

    /// Checks the steps of a cycle, before `core` takes them. `evicted` goes with that step.
    pub fn check(
        &mut self,
        core: &Core,
        steps: u32,
        evicted: LineAddr,
        shared: &Shared,
    ) -> Checked {
        let signed_for = shared.signed_at[core.index].map_or(0, |at| shared.cycle - at);
        let has_earned_release = match &mut self.dwelling {
            Some(dwelling) => dwelling.check(core, steps, shared.uptime, signed_for)?,
            None => false,
        };
        self.check_fences(core, steps, shared.cycle, has_earned_release)?;
        let uses_a_way = steps & (EVICT | ALLOCATE | MISS | ACCESS) != 0 && steps & RESUMED == 0;
        if steps & TIMER != 0 {
            self.expiry = Some(shared.cycle);
        }
        let runs = uses_a_way || steps & (RETIRE | SYNC_DONE) == RETIRE;
        self.expiry
            .take_if(|&mut at| runs && shared.cycle > at + TIMER_SLACK);
        self.counted_until = self.expiry.is_none().then_some(shared.cycle);
        let Some(line) = core
            .jobs
            .front()
            .filter(|job| uses_a_way && !job.is_posted)
            .map(Job::line)
        else {
            return Ok(());
        };
        let index = line as usize % self.sets.len();
        let set = &mut self.sets[index];
        let is_held = |line| core.l1.line(line).state != LineState::Invalid;
        let is_pinned = |line| core.is_pinned(line);
        let own = set.way_of(line);
        let way = (own.filter(|_| is_held(line))).or_else(|| set.victim(is_pinned, is_held));
        let expected = way.and_then(|way| set.ways[way]);
        let expected = expected.filter(|&other| other != line && is_held(other));
        let actual = (steps & EVICT != 0).then_some(evicted);
        let Some(way) = way.filter(|_| expected == actual) else {
            let tell = |line: Option<LineAddr>| {
                line.map_or("none".into(), |line| format!("{:#x}", shared.address(line)))
            };
            let failure = Check::Lockstep.failure("the L1 picks the wrong victim");
            let failure = failure.values(tell(expected), tell(actual));
            return Err(failure.address(shared.address(line)));
        };
        if steps & (ALLOCATE | MISS | ACCESS) != 0 {
            own.into_iter().for_each(|stale| set.ways[stale] = None);
            set.ways[way] = Some(line);
            set.touch(way);
        } else if core.l1.line(evicted).dirty == 0 {
            let failure = Check::Lockstep.failure("the L1 drops a clean line, and takes no other");
            return Err(failure.address(shared.address(evicted)));
        }
        Ok(())
    }

    /// Called once `core` has taken the steps.
    pub fn follow(&mut self, core: &Core, uptime: u64) {
        (self.dwelling.iter_mut()).for_each(|dwelling| dwelling.follow(core, uptime));
    }

    /// A release or an acquire needs a request that asks for it, a wait that has earned it, or a
    /// timer that ran out on time.
    fn check_fences(
        &mut self,
        core: &Core,
        steps: u32,
        cycle: u64,
        has_earned_release: bool,
    ) -> Checked {
        let fail = |problem: String| Err(Check::Lockstep.failure(problem));
        let has_request = [
            wants_release(core) || has_earned_release,
            core.sequencer.owes_acquire(),
        ];
        let kinds = [
            ("release", RELEASE_BEGIN, RELEASE_END),
            ("acquire", ACQUIRE_BEGIN, ACQUIRE_END),
        ];
        let mut is_due = false;
        for ((timer, (name, begin, end)), is_asked) in
            self.timers.iter_mut().zip(kinds).zip(has_request)
        {
            timer.counted += self.counted_until.map_or(0, |since| cycle - since);
            if self.period > 0 && !timer.is_spent && timer.counted > self.period + TIMER_SLACK {
                return fail(format!("the progress timer is late with its {name}"));
            }
            if steps & begin != 0 && !is_asked && !std::mem::take(&mut timer.has_expired) {
                return fail(format!("the L1 begins a needless {name}"));
            }
            if steps & TIMER != 0 && cycle - timer.restarted >= self.period {
                (timer.has_expired, timer.is_spent, is_due) = (true, true, true);
            }
            if steps & end != 0 {
                (timer.restarted, timer.counted, timer.is_spent) = (cycle, 0, false);
            }
        }
        match steps & TIMER != 0 && !is_due {
            true => fail("the progress timer runs out early".into()),
            false => Ok(()),
        }
    }
}

fn wants_release(core: &Core) -> bool {
    core.sequencer.owes_release || core.jobs.front().is_some_and(|job| job.request.rel)
}
