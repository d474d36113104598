//! Holds an L1 under `rvwmo` to the releases and refreshes that docs/hardware.md promises a core
//! that waits: each comes when it is due, and none without cause. Times are cycles since reset.

use std::collections::VecDeque;

use super::core::Core;
use super::job::Job;
use super::wire::l1_step::*;
use crate::cosim::Check;
use crate::cosim::failure::Checked;
use crate::model::{LineState, OperationKind, Phase};

/// The most places that a core may use while it dwells, their size, and the span in which they differ.
const PLACES: usize = 8;
const PLACE_BYTES: u64 = 16;
const SPAN_BYTES: u64 = 4096;
/// Dwelling earns a credit at the end of each of these, and a release at the end of each odd one.
const HALF_PERIOD: u64 = 128;
/// The half periods before the first release, if the core has written as many places, or more.
const LONG_WAIT: u64 = 5;
/// The loads that hit since the last move, and since the last acquire, before one may be a refresh.
const REREADS: u32 = 8;
const POLLS: u32 = 3;
/// What synchronizing earns.
const CREDITS: u32 = 3;
/// The cycles in which the L1 notices a step.
const DELAY: u64 = 2;
/// The cycles in which an L1 that has nothing in flight acts on what is due.
const SLACK: u64 = 8;
/// The loads that may be in the pipeline as a fence is owed, and so hit though a refresh is due.
const LOADS_IN_FLIGHT: u32 = 3;

pub(super) struct Dwelling {
    /// Those that the core has come to last.
    places: VecDeque<u64>,
    moved_at: u64,
    /// A miss has been in flight ever since, so it does not dwell yet.
    is_arriving: bool,
    /// The end of the next half period, and its number.
    next_tick: (u64, u64),
    /// The stores that have moved it since the last release: no fewer than the L1 counts.
    written_places: usize,
    /// Since when nothing has been in flight.
    idle_since: Option<u64>,

    after_release: bool,
    /// When a request last ended that state.
    left_release_at: Option<u64>,
    /// When the L1 last earned a release that has not begun, and since when it has owed one.
    release_earned: Option<u64>,
    release_due: Option<u64>,

    /// No fewer than the L1 has, and since when it has surely had one.
    credits: u32,
    has_credit_since: Option<u64>,
    rereads: u32,
    polls: u32,
    overdue_hits: u32,
}

fn is_dirty(core: &Core) -> bool {
    core.l1
        .lines
        .values()
        .any(|held| held.dirty != 0 && !held.exempt)
}

impl Dwelling {
    pub fn new() -> Self {
        Self {
            places: [0; PLACES].into(),
            moved_at: 0,
            is_arriving: false,
            next_tick: (HALF_PERIOD, 1),
            written_places: 0,
            idle_since: None,
            after_release: false,
            left_release_at: None,
            release_earned: None,
            release_due: None,
            credits: 0,
            has_credit_since: None,
            rereads: 0,
            polls: 0,
            overdue_hits: 0,
        }
    }

    /// Checks the steps of a cycle, before `core` takes them, and says whether a release that
    /// begins has been earned. `signed_for` is the age of the oldest write in the signature.
    pub fn check(&mut self, core: &Core, steps: u32, now: u64, signed_for: u64) -> Checked<bool> {
        self.tick_until(core, now);
        let is_earned = self.release_earned.is_some();
        if steps & (RELEASE_BEGIN | RELEASE_END) == RELEASE_BEGIN {
            self.release_earned.take_if(|&mut at| at < now);
        }
        if self.is_overdue(self.release_due, now) {
            return Err(Check::Lockstep.failure("the L1 keeps the stores of a core that waits"));
        }
        let inner_hit = (core.inner.as_ref()).filter(|_| steps & INNER_HIT != 0);
        if let Some(job) = inner_hit.and_then(|inner| inner.jobs.front())
            && job.operation.kind == OperationKind::Load
        {
            self.check_load(core, job, 0, now, signed_for)?;
            if steps & RETIRE == 0 {
                self.use_place(core, job, now);
            }
        }
        if let Some(job) = core.jobs.front().filter(|_| steps & RETIRE != 0) {
            job.require(
                self.seems_after_release(now) || !writes_through(steps),
                "is written through without cause",
            )?;
            match job.operation.kind {
                OperationKind::Load => self.check_load(core, job, steps, now, signed_for)?,
                _ => self.note_other(job, steps, now),
            }
            if matches!(
                job.operation.kind,
                OperationKind::Load | OperationKind::Store
            ) {
                self.use_place(core, job, now);
            }
        }
        if steps & RELEASE_END != 0 && steps & RETIRE == 0 {
            self.written_places = 0;
        }
        if steps & ACQUIRE_END != 0 {
            (self.polls, self.overdue_hits) = (0, 0);
        }
        Ok(is_earned)
    }

    fn seems_after_release(&self, now: u64) -> bool {
        self.after_release || self.left_release_at.is_some_and(|at| now < at + DELAY)
    }

    fn use_place(&mut self, core: &Core, job: &Job, now: u64) {
        let place = job.request.addr % SPAN_BYTES / PLACE_BYTES;
        if self.places.contains(&place) {
            return;
        }
        self.places.pop_front();
        self.places.push_back(place);
        self.tick_until(core, now + DELAY);
        (self.moved_at, self.next_tick) = (now, (now + DELAY + HALF_PERIOD, 1));
        self.written_places += usize::from(job.operation.kind == OperationKind::Store);
        (self.has_credit_since, self.rereads) = (None, 0);
    }

    /// Called once `core` has taken the steps.
    pub fn follow(&mut self, core: &Core, now: u64) {
        let is_missing = core.missed_count != 0 || core.trailing_fill.is_some();
        if self.is_arriving {
            self.next_tick.0 = self.next_tick.0.max(now + 1 + HALF_PERIOD);
        }
        self.is_arriving = is_missing && (self.is_arriving || now < self.moved_at + DELAY);
        let is_idle = core.l1.phase == Phase::Normal
            && !is_missing
            && core.sequencer.current.is_none()
            && !core.sequencer.owes_acquire()
            && !core.is_releasing();
        self.idle_since = self.idle_since.or(Some(now)).filter(|_| is_idle);
        self.release_due.take_if(|_| !is_dirty(core));
    }

    fn tick_until(&mut self, core: &Core, time: u64) {
        while let (tick, number) = self.next_tick
            && !self.is_arriving
            && tick <= time
        {
            self.credits = self.credits.max(1);
            // One that comes with a miss may be spent on it.
            if self.idle_since.is_some() {
                self.has_credit_since.get_or_insert(tick);
            }
            if number % 2 == 1 {
                let is_due =
                    is_dirty(core) && (self.written_places < PLACES || number >= LONG_WAIT);
                self.release_earned = Some(tick);
                self.release_due = self.release_due.or(is_due.then_some(tick));
            }
            self.next_tick = (tick + HALF_PERIOD, number + 1);
        }
    }

    fn is_overdue(&self, due: Option<u64>, now: u64) -> bool {
        (due.zip(self.idle_since)).is_some_and(|(due, idle)| due.max(idle) + SLACK < now)
    }

    fn check_load(
        &mut self,
        core: &Core,
        job: &Job,
        steps: u32,
        now: u64,
        signed_for: u64,
    ) -> Checked {
        let held = core.l1.line(job.line());
        let is_valid = held.state == LineState::Valid;
        let is_polling = self.polls >= POLLS;
        if steps & MISS != 0 {
            self.has_credit_since = None;
            if is_valid {
                job.require(is_polling && self.credits > 0, "is a needless refresh")?;
                self.credits -= 1;
            }
            return Ok(());
        }
        self.polls = self.polls.saturating_add(1);
        self.rereads = self.rereads.saturating_add(1);
        let is_due = is_polling
            && self.rereads > REREADS + DELAY as u32
            && is_valid
            && job.operation.access.mask() & !held.dirty != 0
            && !core.jobs.iter().any(|job| job.is_posted)
            && signed_for > SLACK
            && self.is_overdue(self.has_credit_since, now);
        self.overdue_hits += u32::from(is_due);
        job.require(
            self.overdue_hits <= LOADS_IN_FLIGHT,
            "hits, though a refresh is due",
        )
    }

    fn note_other(&mut self, job: &Job, steps: u32, now: u64) {
        let is_store = job.operation.kind == OperationKind::Store;
        let is_fence = !is_store && steps & SYNC_DONE == 0 && !job.request.reclassifies();
        let follows_release = self.after_release || job.request.rel;
        if self.after_release {
            self.left_release_at = Some(now);
        }
        self.after_release = is_fence && job.request.rel;
        if is_store && follows_release {
            self.release_earned = Some(now);
            self.release_due.get_or_insert(now);
        }
        if steps & MISS != 0 {
            self.has_credit_since = None;
        }
        if is_fence || (steps & SYNC_DONE != 0 && !job.is_uncached) {
            (self.credits, self.has_credit_since) = (CREDITS, Some(now));
        }
    }
}
