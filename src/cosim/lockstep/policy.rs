//! Holds an L1 to the choices that docs/hardware.md describes, where the protocol allows any.

use neat_gen::{Design, MemoryModel};

use super::core::Core;
use super::hand_off::HandOff;
use super::replacement::Set;
use super::wire::l1_step::*;
use super::{Shared, job::Job};
use crate::cosim::Check;
use crate::cosim::failure::Checked;
use crate::model::{LineAddr, LineState, Phase};

/// The cycles by which a timer may be late.
const TIMER_SLACK: u64 = 4;
/// The cycles from a retirement until the release, or the acquire, that it earns can begin.
const HAND_OFF_DELAYS: [u64; 2] = [3, 2];
/// And until the requests that were under way by then have left the pipeline.
const HAND_OFF_SLACK: u64 = 4;

pub(super) struct Policy {
    sets: Vec<Set>,
    period: u64,
    /// For releases, and for acquires.
    timers: [Timer; 2],
    /// When a timer ran out, until a request shows that the core runs again.
    expiry: Option<u64>,
    /// The cycle since which the core has had no fence to perform.
    free_since: Option<u64>,
    hand_off: Option<HandOff>,
    /// When it earned a release, and an acquire, that have yet to begin.
    earned: [Option<u64>; 2],
}

#[derive(Clone, Copy, Default)]
struct Timer {
    restarted: u64,
    /// No more than the design has counted since then.
    counted: u64,
    has_expired: bool,
}

impl Policy {
    pub fn new(design: &Design) -> Self {
        Self {
            sets: vec![Set::new(design.outer().ways); design.outer().sets],
            period: design.l1.progress_cycles.into(),
            timers: Default::default(),
            expiry: None,
            free_since: None,
            hand_off: (design.memory_model == MemoryModel::Rvwmo).then(|| HandOff::new(design)),
            earned: [None; 2],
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
        self.check_fences(core, steps, shared.cycle)?;
        self.check_hand_off(core, steps, shared.cycle)?;
        let uses_a_way = steps & (EVICT | ALLOCATE | MISS | ACCESS) != 0 && steps & RESUMED == 0;
        if steps & TIMER != 0 {
            self.expiry = Some(shared.cycle);
        }
        self.expiry
            .take_if(|&mut at| uses_a_way && shared.cycle > at + TIMER_SLACK);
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
    pub fn follow(&mut self, core: &Core, cycle: u64) {
        let is_free = core.l1.phase == Phase::Normal
            && !core.sequencer.owes_acquire()
            && !wants_release(core)
            && self.expiry.is_none()
            && self.earned == [None; 2];
        self.free_since = is_free.then_some(cycle);
    }

    /// What a hand-off has earned begins before the core goes on.
    fn check_hand_off(&mut self, core: &Core, steps: u32, cycle: u64) -> Checked {
        let job = core.jobs.front().filter(|_| steps & RETIRE != 0);
        let (Some(hand_off), Some(job)) = (&mut self.hand_off, job) else {
            return Ok(());
        };
        let kinds = self.earned.iter_mut().zip(["release", "acquire"]);
        for ((earned, name), earns) in kinds.zip(hand_off.retire(job, steps & MISS != 0)) {
            if steps & SYNC_DONE == 0 && earned.is_some_and(|at| cycle > at + HAND_OFF_SLACK) {
                return Err(job.failure(&format!("passes the {name} that a hand-off is due")));
            }
            *earned = earns.then_some(cycle).or(*earned);
        }
        Ok(())
    }

    /// A release or an acquire needs a request that asks for it, a hand-off that has earned it, or
    /// a timer that ran out on time.
    fn check_fences(&mut self, core: &Core, steps: u32, cycle: u64) -> Checked {
        let fail = |problem: String| Err(Check::Lockstep.failure(problem));
        let mut has_request = [wants_release(core), core.sequencer.owes_acquire()];
        let kinds = [
            ("release", RELEASE_BEGIN, RELEASE_END),
            ("acquire", ACQUIRE_BEGIN, ACQUIRE_END),
        ];
        for (kind, (_, begin, end)) in kinds.into_iter().enumerate() {
            // One that ends as it begins is a request's, and had nothing to do.
            if steps & (begin | end) == begin {
                let is_ripe = |at: &mut u64| cycle >= *at + HAND_OFF_DELAYS[kind];
                has_request[kind] |= self.earned[kind].is_some();
                self.earned[kind].take_if(is_ripe);
            }
        }
        let mut is_due = false;
        for ((timer, (name, begin, end)), is_asked) in
            self.timers.iter_mut().zip(kinds).zip(has_request)
        {
            timer.counted += self.free_since.map_or(0, |since| cycle - since);
            if self.period > 0 && timer.counted > self.period + TIMER_SLACK {
                return fail(format!("the progress timer is late with its {name}"));
            }
            if steps & begin != 0 && !is_asked && !std::mem::take(&mut timer.has_expired) {
                return fail(format!("the L1 begins a needless {name}"));
            }
            if steps & TIMER != 0 && cycle - timer.restarted >= self.period {
                (timer.has_expired, is_due) = (true, true);
            }
            if steps & end != 0 {
                (timer.restarted, timer.counted) = (cycle, 0);
            }
        }
        match steps & TIMER != 0 && !is_due {
            true => fail("the progress timer runs out early".into()),
            false => Ok(()),
        }
    }
}

fn wants_release(core: &Core) -> bool {
    core.jobs.front().is_some_and(|job| job.request.rel)
}
