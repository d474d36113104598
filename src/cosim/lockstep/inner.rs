//! The steps of an L1 in front of an L2: it answers a request, or forwards it.

use std::collections::VecDeque;

use neat_gen::Design;

use super::Shared;
use super::core::Core;
use super::inner_policy::InnerPolicy;
use super::job::Job;
use super::wire::l1_step::*;
use crate::cosim::failure::Checked;
use crate::cosim::pins::{CorePort, Event};
use crate::cosim::{Check, CoreResponse, RunOptions};
use crate::model::{InnerCache, LineAddr, LineState, OperationKind, Step, Variant};

pub(super) struct Inner {
    /// Requests that are taken, and neither answered nor forwarded, oldest first.
    pub jobs: VecDeque<Job>,
    pub cache: InnerCache,
    /// Only if the run is strict.
    policy: Option<InnerPolicy>,
}

impl Inner {
    pub fn new(design: &Design, options: &RunOptions) -> Option<Self> {
        design.l2.as_ref().map(|_| Self {
            jobs: VecDeque::new(),
            cache: InnerCache::default(),
            policy: options.strict.then(|| InnerPolicy::new(design)),
        })
    }
}

impl Job {
    fn may_hit_in_l1(&self) -> bool {
        let operation = &self.operation;
        matches!(operation.kind, OperationKind::Load | OperationKind::Store)
            && !operation.acq
            && !operation.rel
    }
}

impl Core {
    pub(super) fn step_inner(
        &mut self,
        steps: u32,
        port: &mut CorePort,
        shared: &mut Shared,
    ) -> Checked {
        let Some(inner) = self
            .inner
            .as_mut()
            .filter(|_| steps & (INNER_HIT | INNER_FORWARD) != 0)
        else {
            return Ok(());
        };
        let no_request =
            || Check::Lockstep.failure("the L1 serves a request that it has not taken");
        let mut job = inner.jobs.pop_front().ok_or_else(no_request)?;
        let (operation, held) = (job.operation, self.l1.line(job.line()));
        let is_store = operation.kind == OperationKind::Store;
        if steps & INNER_HIT == 0 {
            let is_kept = (inner.policy.as_ref())
                .is_some_and(|policy| policy.serves(job.line(), held.state, is_store));
            let protocol = &shared.protocol;
            let is_signed = protocol.has_links || shared.signed_at[self.index].is_some();
            let is_for_l2 = match is_store {
                true => !protocol.variant.has_pi(),
                // The L2's own policy says whether a refresh is due.
                false => protocol.is_rvwmo() && is_signed,
            };
            self.jobs.push_back(job);
            return job.require(
                !(is_kept && job.may_hit_in_l1()) || is_for_l2,
                "goes to the L2, though the L1's policy has kept its line",
            );
        }

        job.require(job.may_hit_in_l1(), "hits in the L1, but is for the L2")?;
        job.require(
            self.jobs.iter().all(|job| job.is_posted),
            "passes a request that the L2 has yet to start",
        )?;
        let may_start = self.sequencer.may_start(&shared.protocol, &operation);
        may_start.map_err(|refusal| job.refused("hit in the L1", refusal))?;
        let (what, outcome) = if is_store {
            let outcome = inner.cache.post(
                &self.l1,
                &shared.protocol,
                operation.access,
                operation.operand,
            );
            (
                "L1 posts a store",
                outcome.map(|Step { cells, out: () }| Step { cells, out: 0 }),
            )
        } else {
            ("L1 loads", inner.cache.load(&self.l1, operation.access))
        };
        let detail = job.detail(outcome.map_or(0, |step| step.out) | operation.operand);
        let value = shared.accept_for(self.index, &job, what, detail, outcome)?;
        let is_kept = inner
            .policy
            .as_mut()
            .is_none_or(|policy| policy.hit(job.line()));
        job.require(is_kept, "hits a line that the L1's policy has replaced")?;
        shared.claim(self.index, &job)?;
        shared.statistics.l1.hits += 1;
        port.count(|| Some(Event::Hit), shared.uptime);
        port.answer_from_l1(
            (job.id, job.request),
            CoreResponse::of(value),
            shared.uptime,
        );
        job.is_posted = true;
        self.jobs.extend(is_store.then_some(job));
        Ok(())
    }

    /// Tells the L1's policy of the steps that the L2 is about to take. `evicted` goes with that one.
    pub(super) fn follow_l2(&mut self, steps: u32, evicted: LineAddr, shared: &Shared) {
        let Some(mut policy) = self.inner.as_mut().and_then(|inner| inner.policy.take()) else {
            return;
        };
        match shared.protocol.variant {
            Variant::Base if steps & ACQUIRE_END != 0 => policy.clear(),
            Variant::PiOnly if steps & ACQUIRE_END != 0 => policy.invalidate(),
            _ => {}
        }
        let serves = steps & (MISS | ACCESS) != 0 && steps & RESUMED == 0;
        if let Some(job) = self.jobs.front().filter(|job| serves && !job.is_posted) {
            let state_of = |line| self.l1.line(line).state;
            let is_held = |line| state_of(line) != LineState::Invalid || self.is_pinned(line);
            let is_copied = steps & MISS != 0 || state_of(job.line()) == LineState::Valid;
            policy.install(
                job.line(),
                (steps & EVICT != 0).then_some(evicted),
                is_copied,
                is_held,
            );
        }
        if let Some(inner) = &mut self.inner {
            inner.policy = Some(policy);
        }
    }
}
