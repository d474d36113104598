//! The steps that serve a core's requests.

use super::Shared;
use super::assembly::sync_request;
use super::core::{AcquireDebt, Core};
use super::history::Detail;
use super::job::{Job, Progress, Route};
use super::messages::Link;
use crate::cosim::failure::Checked;
use crate::cosim::request::lanes;
use crate::cosim::{Check, CoreOp, CoreRequest, CoreResponse, Failure, Hazard};
use crate::model::{L1, LineAddr, LineState, Request, Response, WordAccess};

#[cold]
fn no_request(what: &str) -> Box<Failure> {
    Check::Lockstep.failure(format!("the L1 reports `{what}` with no request to serve"))
}

impl Core {
    pub(super) fn take_request(
        &mut self,
        request: Option<(u8, CoreRequest)>,
        shared: &Shared,
    ) -> Checked {
        let (id, request) =
            request.ok_or_else(|| Check::Bus.failure("the core's request has no valid op"))?;
        let line_bytes = shared.layout.line_bytes as u64;
        let line = request.addr >> line_bytes.trailing_zeros();
        let access = WordAccess {
            line,
            offset: (request.addr & (line_bytes - 1)) as u8,
            enables: request.enables,
        };
        let route = match (request.op, shared.protocol.is_uncached(line)) {
            (CoreOp::Fence, _) => Route::Fence,
            (CoreOp::Load | CoreOp::Store, false) if !request.sync => Route::Cache,
            _ => Route::Past,
        };
        self.jobs.push_back(Job {
            id,
            request,
            access,
            route,
            progress: Progress::Waiting,
        });
        Ok(())
    }

    /// The oldest request, which is about to take effect: checks that nothing must come first.
    #[inline]
    fn start(&mut self, what: &str, route: Route) -> Checked<&mut Job> {
        let job = self.jobs.front_mut().ok_or_else(|| no_request(what))?;
        if job.route != route || !matches!(job.progress, Progress::Waiting | Progress::Allocated) {
            return Err(job.failure(&format!("cannot take the step `{what}`")));
        }
        job.require(
            self.released || !job.request.rel,
            "takes effect with no release before it",
        )?;
        job.require(
            self.acquire_debt == AcquireDebt::None,
            "takes effect before the acquire of an earlier request",
        )?;
        if self.missed_count > 0 && route != Route::Fence {
            let conflicts = |earlier: &Job| {
                (earlier.request.op != CoreOp::Load || job.request.op != CoreOp::Load)
                    && earlier.request.addr == job.request.addr
                    && earlier.request.enables & job.request.enables != 0
            };
            job.require(
                !self.missed.iter().flatten().any(conflicts),
                "overtakes a miss on the same bytes",
            )?;
        }
        Ok(job)
    }

    pub(super) fn evict(
        &mut self,
        line: LineAddr,
        link: &mut Link,
        shared: &mut Shared,
    ) -> Checked {
        let request = self.clean_line("evict", line, L1::evict, shared)?;
        shared.statistics.l1.dirty_evictions += u64::from(request.is_some());
        request
            .into_iter()
            .for_each(|request| link.owe(request, None));
        self.note_replacement(line, shared);
        Ok(())
    }

    fn note_replacement(&self, line: LineAddr, shared: &mut Shared) {
        let set_mask = shared.design.l1.sets as u64 - 1;
        let shares_set =
            |job: &Job| job.access.line != line && (job.access.line ^ line) & set_mask == 0;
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
        let request = self.clean_line("demote", line, L1::demote, shared)?;
        request
            .into_iter()
            .for_each(|request| link.owe(request, None));
        Ok(())
    }

    pub(super) fn allocate(&mut self, shared: &mut Shared) -> Checked {
        let job = self.start("allocate", Route::Cache)?;
        job.require(
            job.request.op == CoreOp::Store,
            "allocates its line without a fetch",
        )?;
        job.progress = Progress::Allocated;
        let line = job.access.line;
        shared.statistics.l1.writes_without_fetch += 1;
        let outcome = self.l1.allocate(&shared.protocol, line);
        shared.accept(self.index, "allocate", Some(line), Detail::None, outcome)
    }

    pub(super) fn miss(&mut self, tag: usize, link: &mut Link, shared: &mut Shared) -> Checked {
        let job = self.start("miss", Route::Cache)?;
        job.progress = Progress::Left;
        let job = Job {
            progress: Progress::Sent,
            ..*job
        };
        job.require(
            self.missed[tag].replace(job).is_none(),
            "misses under a tag that is in use",
        )?;
        self.missed_count += 1;
        if job.request.acq {
            self.acquire_debt = AcquireDebt::Unanswered;
        }
        let outcome = match job.request.op {
            CoreOp::Load => self.l1.load_miss(&shared.protocol, job.access),
            _ => self.l1.store_miss(&shared.protocol, job.access.line),
        };
        link.owe(
            shared.accept(
                self.index,
                "miss",
                Some(job.access.line),
                Detail::None,
                outcome,
            )?,
            Some(tag as u8),
        );
        shared.statistics.l1.misses += 1;
        Ok(())
    }

    pub(super) fn access(&mut self, resumed: Option<usize>, shared: &mut Shared) -> Checked {
        let job = match resumed {
            Some(tag) => {
                let job = self.missed[tag]
                    .as_mut()
                    .ok_or_else(|| no_request("resume"))?;
                job.require(job.progress == Progress::Filled, "resumes without its Data")?;
                job
            }
            None => {
                shared.statistics.l1.hits +=
                    u64::from(self.start("hit", Route::Cache)?.progress == Progress::Waiting);
                shared
                    .coverage
                    .note(Hazard::HitUnderMiss, self.missed_count > 0);
                &mut self.jobs[0]
            }
        };
        let (access, line) = (job.access, Some(job.access.line));
        let mut value = 0;
        if job.request.op == CoreOp::Load {
            let outcome = self.l1.load(access);
            value = shared.accept(
                self.index,
                "load",
                line,
                job.detail(outcome.map_or(0, |step| step.out)),
                outcome,
            )?;
        } else {
            let stored = job.request.wdata & lanes(access.enables);
            if !self.l1.load(access).is_ok_and(|old| old.out == stored) {
                shared.last_change = shared.cycle;
            }
            shared.accept(
                self.index,
                "store",
                line,
                job.detail(stored),
                self.l1.store(access, stored),
            )?;
        }
        job.progress = Progress::Performed(CoreResponse::of(value));
        Ok(())
    }

    pub(super) fn fill(&mut self, tag: usize, link: &mut Link, shared: &mut Shared) -> Checked {
        let job = self.missed[tag]
            .as_mut()
            .ok_or_else(|| no_request("fill"))?;
        let line = job.access.line;
        let is_ours = |response: &Response| matches!(response, Response::Data { line: of, .. } | Response::FillFailed { line: of } if *of == line);
        let response = link
            .take_arrived(is_ours)
            .ok_or_else(|| job.failure("is filled before its Data has come"))?;
        let failed = matches!(response, Response::FillFailed { .. });
        job.progress = if failed {
            Progress::Performed(CoreResponse::ERROR)
        } else {
            Progress::Filled
        };
        let acquires = job.request.acq;
        self.note_fill(line, acquires, shared);
        let outcome = self.l1.receive(&shared.protocol, &response);
        shared.accept(
            self.index,
            if failed { "fill fails" } else { "fill" },
            Some(line),
            Detail::None,
            outcome,
        )
    }

    /// Notes what was waiting for a fill.
    fn note_fill(&self, line: LineAddr, acquires: bool, shared: &mut Shared) {
        let acquire_is_due = acquires || self.acquire_debt == AcquireDebt::Owed;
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
        shared.coverage.note(
            Hazard::SyncAwaitsFill,
            next.route == Route::Past && next.access.line == line,
        );
        if next.route == Route::Cache && self.l1.line(next.access.line).state == LineState::Invalid
        {
            self.note_replacement(next.access.line, shared);
        }
    }

    /// Notes what was waiting for a PutAck.
    pub(super) fn note_put_ack(&self, line: LineAddr, shared: &mut Shared) {
        let Some(next) = self.jobs.front() else {
            return;
        };
        shared.coverage.note(
            Hazard::ReleaseAwaitsEviction,
            next.request.rel && !self.released,
        );
        let hazard = match next.route {
            Route::Cache
                if next.request.op == CoreOp::Store
                    && shared.protocol.allocates_without_fetch() =>
            {
                Hazard::WriteFollowsEviction
            }
            Route::Cache => Hazard::FetchAwaitsEviction,
            Route::Past => Hazard::SyncAwaitsWriteBack,
            Route::Fence => return,
        };
        shared.coverage.note(hazard, next.access.line == line);
    }

    pub(super) fn issue_sync(&mut self, link: &mut Link, shared: &mut Shared) -> Checked {
        let job = self.start("sync", Route::Past)?;
        job.progress = Progress::Sent;
        let (job, protocol) = (*job, &shared.protocol);
        let outcome = match sync_request(
            protocol,
            job.access,
            job.request.op,
            job.request.wdata,
            job.request.compare,
        ) {
            Some(Request::Sync {
                access,
                op,
                operand,
            }) => self.l1.issue_sync(protocol, access, op, operand),
            Some(Request::Uncached {
                access,
                op,
                operand,
            }) => self.l1.issue_uncached(protocol, access, op, operand),
            _ => return Err(job.failure("is sent as a sync request")),
        };
        shared.statistics.l1.sync_requests += 1;
        link.owe(
            shared.accept(
                self.index,
                "send sync",
                Some(job.access.line),
                Detail::None,
                outcome,
            )?,
            None,
        );
        Ok(())
    }

    pub(super) fn end_sync(&mut self, link: &mut Link, shared: &mut Shared) -> Checked {
        let job = self
            .jobs
            .front_mut()
            .ok_or_else(|| no_request("sync done"))?;
        let response = link.take_arrived(|response| {
            matches!(response, Response::SyncDone { .. } | Response::SyncFailed)
        });
        let response = response.ok_or_else(|| job.failure("ends before its reply has come"))?;
        let answer = match response {
            Response::SyncDone { value } => CoreResponse::of(value),
            _ => CoreResponse::ERROR,
        };
        job.progress = Progress::Performed(answer);
        let outcome = self.l1.receive(&shared.protocol, &response);
        shared.accept(
            self.index,
            "sync returns",
            Some(job.access.line),
            job.detail(answer.rdata),
            outcome,
        )
    }

    pub(super) fn respond(&mut self, resumed: Option<usize>, shared: &mut Shared) -> Checked {
        let job = match resumed {
            Some(tag) => self.missed[tag].take().inspect(|_| self.missed_count -= 1),
            None => self.jobs.front().copied(),
        };
        let job = job.ok_or_else(|| no_request("respond"))?;
        let response = match (job.progress, job.route) {
            (Progress::Performed(response), _) => response,
            (_, Route::Fence) => self
                .start("respond", job.route)
                .map(|_| CoreResponse::default())?,
            _ => return Err(job.failure("is answered before it is performed, or twice")),
        };
        if resumed.is_none() {
            self.jobs[0].progress = Progress::Left;
        }
        if job.request.acq {
            self.acquire_debt = AcquireDebt::Owed;
        }
        shared.statistics.l1.errors += u64::from(response.error);
        self.answers.push_back((job, response));
        Ok(())
    }

    pub(super) fn retire(&mut self) -> Checked {
        self.released = false;
        let job = self.jobs.pop_front().ok_or_else(|| no_request("retire"))?;
        job.require(job.progress == Progress::Left, "is dropped unanswered")
    }

    pub(super) fn check_response(&mut self, (id, actual): (u8, CoreResponse)) -> Checked {
        let (job, expected) = self
            .answers
            .pop_front()
            .ok_or_else(|| no_request("response"))?;
        if (id, actual) == (job.id, expected) {
            return Ok(());
        }
        Err(job.failure("gets the wrong response").values(
            format!("{expected} for id {}", job.id),
            format!("{actual} for id {id}"),
        ))
    }
}
