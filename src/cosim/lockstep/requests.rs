//! The steps that serve a core's requests. The model's sequencer judges their order.

use std::collections::VecDeque;

use super::Shared;
use super::core::Core;
use super::history::Detail;
use super::job::{Job, Stage};
use super::messages::Link;
use crate::cosim::failure::Checked;
use crate::cosim::pins::CorePort;
use crate::cosim::{Check, CoreOp, CoreRequest, CoreResponse, Failure, Hazard};
use crate::model::{
    Acquire, LineAddr, LineState, Llc, OperationKind, Outcome, Response, Sequencer,
};

#[cold]
fn no_request(what: &str) -> Box<Failure> {
    Check::Lockstep.failure(format!("the L1 reports `{what}` with no request to serve"))
}

/// The oldest request, which `what` is a step of.
#[inline]
fn oldest<'a>(jobs: &'a mut VecDeque<Job>, what: &str) -> Checked<&'a mut Job> {
    let job = jobs.front_mut().ok_or_else(|| no_request(what))?;
    job.require(job.stage != Stage::Left, "is served twice")?;
    Ok(job)
}

impl Shared {
    /// As [`Shared::accept`], but a failure names the request.
    #[inline]
    pub(super) fn accept_for<T>(
        &mut self,
        core: usize,
        job: &Job,
        what: &'static str,
        detail: Detail,
        outcome: Outcome<T>,
    ) -> Checked<T> {
        let refusal = outcome.as_ref().err().copied();
        let accepted = self.accept(core, what, Some(job.line()), detail, outcome);
        refusal.map_or(accepted, |refusal| Err(job.refused(what, refusal)))
    }
}

impl Core {
    pub(super) fn take_request(&mut self, id: u8, request: CoreRequest, shared: &Shared) {
        let job = Job::new(id, request, shared);
        match &mut self.inner {
            Some(inner) => inner.jobs.push_back(job),
            None => self.jobs.push_back(job),
        }
    }

    pub(super) fn evict(
        &mut self,
        line: LineAddr,
        link: &mut Link,
        shared: &mut Shared,
    ) -> Checked {
        let request = self.clean_line("evict", line, Sequencer::evict, shared)?;
        shared.statistics.l1.dirty_evictions += u64::from(request.is_some());
        request
            .into_iter()
            .for_each(|request| link.owe(request, None));
        self.note_replacement(line, shared);
        Ok(())
    }

    fn note_replacement(&self, line: LineAddr, shared: &mut Shared) {
        let set_mask = shared.design.outer().sets as u64 - 1;
        let shares_set = |job: &Job| job.line() != line && (job.line() ^ line) & set_mask == 0;
        shared.coverage.note(
            Hazard::ReplacementMeetsFill,
            self.missed_count > 0 && self.missed.iter().flatten().any(shares_set),
        );
    }

    pub(super) fn demote(
        &mut self,
        line: LineAddr,
        link: &mut Link,
        shared: &mut Shared,
    ) -> Checked {
        let request = self.clean_line("demote", line, Sequencer::demote, shared)?;
        request
            .into_iter()
            .for_each(|request| link.owe(request, None));
        Ok(())
    }

    pub(super) fn allocate(&mut self, shared: &mut Shared) -> Checked {
        let job = oldest(&mut self.jobs, "allocate")?;
        job.stage = Stage::Allocated;
        shared.statistics.l1.writes_without_fetch += 1;
        let outcome = (self.sequencer).allocate(&mut self.l1, &shared.protocol, &job.operation);
        shared.accept_for(self.index, job, "allocate", Detail::None, outcome)
    }

    pub(super) fn miss(&mut self, tag: usize, link: &mut Link, shared: &mut Shared) -> Checked {
        let job = oldest(&mut self.jobs, "miss")?;
        job.stage = Stage::Left;
        job.require(
            self.missed[tag].replace(*job).is_none(),
            "misses under a tag that is in use",
        )?;
        let leads = self.missed_count == 0 && self.trailing_fill.is_none();
        self.missed_count += 1;
        let outcome = (self.sequencer).miss(&mut self.l1, &shared.protocol, &job.operation, leads);
        let request = shared.accept_for(self.index, job, "miss", Detail::None, outcome)?;
        link.owe(request, Some(tag as u8));
        shared.statistics.l1.misses += 1;
        shared.progress.fetch(shared.cycle, job.line());
        Ok(())
    }

    pub(super) fn access(
        &mut self,
        resumed: Option<usize>,
        link: &mut Link,
        shared: &mut Shared,
    ) -> Checked {
        // A message is one step to the model, so the flit that answers a miss brings the whole line.
        if let Some(tag) = resumed
            && let Some(line) = self.missed[tag].map(|job| job.line())
            && self.l1.line(line).filling
        {
            self.fill(tag, link, shared)?;
            self.trailing_fill = Some(line);
        }
        let job = match resumed {
            Some(tag) => self.missed[tag]
                .as_ref()
                .ok_or_else(|| no_request("resume"))?,
            None => {
                let job = oldest(&mut self.jobs, "hit")?;
                let is_hit = u64::from(job.stage == Stage::Waiting && !job.is_posted);
                match &mut shared.statistics.l2 {
                    Some(l2) => l2.hits += is_hit,
                    None => shared.statistics.l1.hits += is_hit,
                }
                shared
                    .coverage
                    .note(Hazard::HitUnderMiss, self.missed_count > 0);
                job
            }
        };
        let operation = &job.operation;
        let stored = (operation.kind == OperationKind::Store).then_some(operation.operand);
        let is_there = |value| (self.l1.load(operation.access)).is_ok_and(|old| old.out == value);
        if stored.is_some_and(|value| !is_there(value)) {
            shared.progress.change(shared.cycle);
        }
        let outcome = match resumed {
            Some(_) => self.sequencer.resume(&mut self.l1, job.line()),
            None => (self.sequencer).hit(&mut self.l1, &shared.protocol, operation),
        };
        let what = if stored.is_some() { "store" } else { "load" };
        let value = stored.or(outcome.ok().map(|step| step.out));
        let detail = value.map_or(Detail::None, |value| job.detail(value));
        let accepted = shared.accept_for(self.index, job, what, detail, outcome);
        accepted.map(drop)
    }

    pub(super) fn fill(&mut self, tag: usize, link: &mut Link, shared: &mut Shared) -> Checked {
        let job = self.missed[tag].ok_or_else(|| no_request("fill"))?;
        let is_ours = |response: &Response| match *response {
            Response::Data { line, .. } | Response::FillFailed { line } => line == job.line(),
            _ => false,
        };
        let response = link
            .take_arrived(is_ours)
            .or_else(|| link.take_arriving(is_ours))
            .ok_or_else(|| job.failure("is filled before its Data has come"))?;
        let what = match response {
            Response::FillFailed { .. } => "fill fails",
            _ => "fill",
        };
        self.note_fill(job.line(), job.operation.acq, shared);
        let outcome = (self.sequencer).receive(&mut self.l1, &shared.protocol, &response);
        shared.accept_for(self.index, &job, what, Detail::None, outcome)
    }

    /// Notes what was waiting for a fill.
    fn note_fill(&self, line: LineAddr, acquires: bool, shared: &mut Shared) {
        let acquire_is_due = acquires || self.sequencer.acquire == Acquire::Owed;
        shared
            .coverage
            .note(Hazard::AcquireAwaitsFill, acquire_is_due);
        shared
            .coverage
            .note(Hazard::FillMergesDirtyBytes, self.l1.line(line).dirty != 0);
        let Some(next) = self.jobs.front() else {
            return;
        };
        shared
            .coverage
            .note(Hazard::ReleaseAwaitsFill, next.request.rel);
        match next.operation.kind {
            OperationKind::Fence => {}
            OperationKind::Sync(_) => {
                (shared.coverage).note(Hazard::SyncAwaitsFill, next.line() == line)
            }
            _ if self.l1.line(next.line()).state != LineState::Invalid => {}
            _ => self.note_replacement(next.line(), shared),
        }
    }

    /// Notes what was waiting for a PutAck.
    pub(super) fn note_put_ack(&self, line: LineAddr, shared: &mut Shared) {
        let Some(next) = self.jobs.front() else {
            return;
        };
        shared.coverage.note(
            Hazard::ReleaseAwaitsEviction,
            next.request.rel && !self.sequencer.released,
        );
        let hazard = match next.operation.kind {
            OperationKind::Store if shared.protocol.allocates_without_fetch() => {
                Hazard::WriteFollowsEviction
            }
            OperationKind::Load | OperationKind::Store => Hazard::FetchAwaitsEviction,
            OperationKind::Sync(_) => Hazard::SyncAwaitsWriteBack,
            OperationKind::Fence => return,
        };
        shared.coverage.note(hazard, next.line() == line);
    }

    pub(super) fn issue_sync(&mut self, link: &mut Link, shared: &mut Shared) -> Checked {
        let job = oldest(&mut self.jobs, "sync")?;
        shared.statistics.l1.sync_requests += 1;
        let outcome = (self.sequencer).issue(&mut self.l1, &shared.protocol, &job.operation);
        let request = shared.accept_for(self.index, job, "send sync", Detail::None, outcome)?;
        link.owe(request, None);
        Ok(())
    }

    pub(super) fn end_sync(&mut self, link: &mut Link, shared: &mut Shared) -> Checked {
        let job = oldest(&mut self.jobs, "sync done")?;
        let response = link.take_arrived(|response| {
            matches!(response, Response::SyncDone { .. } | Response::SyncFailed)
        });
        let response = response.ok_or_else(|| job.failure("ends before its reply has come"))?;
        let (value, has_signature) = match response {
            Response::SyncDone {
                value,
                has_signature,
            } => (value, has_signature),
            _ => (0, false),
        };
        let owes_acquire =
            |sequencer: &Sequencer| sequencer.current.is_some_and(|sync| sync.operation.acq);
        let was_owed = owes_acquire(&self.sequencer);
        let outcome = (self.sequencer).receive(&mut self.l1, &shared.protocol, &response);
        self.has_acquired = was_owed && !owes_acquire(&self.sequencer) && !has_signature;
        shared.accept_for(self.index, job, "sync returns", job.detail(value), outcome)
    }

    pub(super) fn respond(
        &mut self,
        resumed: Option<usize>,
        port: &mut CorePort,
        llc: &Llc,
        shared: &mut Shared,
    ) -> Checked {
        let job = match resumed {
            Some(tag) => {
                let job = self.missed[tag].take();
                let job = job.ok_or_else(|| no_request("respond"))?;
                self.missed_count -= 1;
                job
            }
            None => {
                let job = oldest(&mut self.jobs, "respond")?;
                job.stage = Stage::Left;
                *job
            }
        };
        let refused = |refusal| job.refused("respond", refusal);
        if job.request.reclassifies() {
            self.end_reclassify(&job, shared)?;
        }
        // A fence has no step of its own before this one, nor has an SC that fails here.
        if job.operation.kind == OperationKind::Fence {
            let outcome = self
                .sequencer
                .fence(&self.l1, &shared.protocol, &job.operation);
            outcome.map_err(refused)?;
        } else if job.request.op == CoreOp::Sc && self.sequencer.current.is_none() {
            let has_reservation = llc.accounts[self.index].reservation.is_some();
            let outcome = (self.sequencer).fail_sc(
                &self.l1,
                &shared.protocol,
                &job.operation,
                has_reservation,
            );
            let result = shared.accept_for(self.index, &job, "fail SC", Detail::None, outcome)?;
            shared.performed.push((self.index, result));
        }
        let answer = self.sequencer.answer(resumed.map(|_| job.line()));
        let response = answer.map_err(refused)?;
        let response = response.map_or(CoreResponse::ERROR, CoreResponse::of);
        shared.statistics.l1.errors += u64::from(response.error);
        match &mut self.inner {
            Some(inner) if job.is_posted => drop(inner.cache.posted.pop_front()),
            _ => port.answer_from_l1((job.id, job.request), response, shared.uptime),
        }
        Ok(())
    }

    pub(super) fn retire(&mut self, shared: &mut Shared) -> Checked {
        let job = self.jobs.pop_front().ok_or_else(|| no_request("retire"))?;
        job.require(job.stage == Stage::Left, "is dropped unanswered")?;
        match shared.protocol.has_classes && !job.is_posted {
            true => shared.claim(self.index, &job),
            false => Ok(()),
        }
    }
}
