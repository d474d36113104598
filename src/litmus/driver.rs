//! Plays a test on the design's cores, run after run, within one simulation.

use std::collections::{BTreeMap, VecDeque};

use super::program::{Hart, Outcome, Step, Test};
use super::timing::Timing;
use crate::cosim::{CoreOp, CoreRequest, CoreResponse, Driver, Poll, Stop};

const MAX_ACCESSES: usize = 10_000;

/// Every core finishes one phase before any starts the next.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Phase {
    Start,
    Initialize,
    WarmUp,
    Run,
    ReadBack,
    Finished,
}

/// Who gets a request's answer.
#[derive(Clone, Copy)]
enum Answer {
    Nobody,
    Thread,
    Variable { index: usize, offset: u64 },
}

#[derive(Default)]
struct Core {
    /// The first one is in flight, or next to go.
    requests: VecDeque<(CoreRequest, Answer)>,
    in_flight: bool,
    not_before: u64,
    running: bool,
    accesses: usize,
}

impl Core {
    fn queue(&mut self, requests: impl IntoIterator<Item = CoreRequest>) {
        self.requests.extend(
            requests
                .into_iter()
                .map(|request| (request, Answer::Nobody)),
        );
    }
}

/// Thread `n` runs on core `n`, with one request at a time.
pub struct LitmusDriver<'a> {
    test: &'a Test,
    all_sync: bool,
    word_bytes: u8,
    timing: Timing,
    runs_left: u64,
    phase: Phase,
    cores: Vec<Core>,
    harts: Vec<Hart>,
    memory: Vec<u64>,
    /// What a thread of this run did that no sequentially consistent run does.
    fault: Option<String>,
    pub histogram: BTreeMap<Outcome, u64>,
}

impl<'a> LitmusDriver<'a> {
    pub fn new(
        test: &'a Test,
        all_sync: bool,
        word_bytes: usize,
        timing: Timing,
        runs: u64,
    ) -> Self {
        Self {
            test,
            all_sync,
            word_bytes: word_bytes as u8,
            timing,
            runs_left: runs,
            phase: Phase::Start,
            cores: test.threads.iter().map(|_| Core::default()).collect(),
            harts: Vec::new(),
            memory: Vec::new(),
            fault: None,
            histogram: BTreeMap::new(),
        }
    }

    /// The words of all variables, as variable and offset.
    fn words(&self) -> impl Iterator<Item = (usize, u64)> + use<> {
        let step = self.word_bytes.into();
        (0..self.test.memory.len())
            .flat_map(move |index| (0..8).step_by(step).map(move |offset| (index, offset)))
    }

    /// Goes on from a moment when no core has a request.
    fn proceed(&mut self, cycle: u64) {
        let running: Vec<_> = (0..self.cores.len())
            .filter(|&thread| self.cores[thread].running)
            .collect();
        if !running.is_empty() {
            let thread = self.timing.next_thread(&running);
            return self.fetch(thread, cycle);
        }
        self.phase = match self.phase {
            Phase::Start => self.initialize(),
            Phase::Initialize => self.warm_up(),
            Phase::WarmUp => self.start_threads(),
            Phase::Run => self.read_back(),
            Phase::ReadBack => {
                let faulted = self.fault.take().map(|state| Outcome {
                    state,
                    matches: false,
                });
                if let Some(outcome) =
                    faulted.or_else(|| self.test.outcome(&self.harts, &self.memory))
                {
                    *self.histogram.entry(outcome).or_default() += 1;
                }
                self.runs_left -= 1;
                if self.runs_left == 0 {
                    Phase::Finished
                } else {
                    Phase::Start
                }
            }
            Phase::Finished => Phase::Finished,
        };
    }

    fn initialize(&mut self) -> Phase {
        self.timing.redraw(self.test.memory.len());
        for (index, offset) in self.words() {
            let value =
                self.test.memory[index] >> (8 * offset) & crate::trace::value_mask(self.word_bytes);
            self.cores[0].queue([self.timing.request(
                CoreOp::Store,
                index,
                offset,
                self.word_bytes,
                value,
            )]);
        }
        self.cores[0].queue([CoreRequest::fence(false, true)]);
        Phase::Initialize
    }

    fn warm_up(&mut self) -> Phase {
        for core in &mut self.cores {
            core.queue([CoreRequest::fence(true, false)]);
            core.queue(self.timing.warm_up());
        }
        Phase::WarmUp
    }

    fn start_threads(&mut self) -> Phase {
        self.harts.clone_from(&self.test.harts);
        self.cores.fill_with(|| Core {
            running: true,
            ..Core::default()
        });
        Phase::Run
    }

    fn read_back(&mut self) -> Phase {
        self.memory = vec![0; self.test.memory.len()];
        self.cores[0].queue([CoreRequest::fence(true, false)]);
        for (index, offset) in self.words() {
            let request = self
                .timing
                .request(CoreOp::Load, index, offset, self.word_bytes, 0);
            self.cores[0]
                .requests
                .push_back((request, Answer::Variable { index, offset }));
        }
        Phase::ReadBack
    }

    /// Queues the thread's next request, or at its end a release.
    fn fetch(&mut self, thread: usize, cycle: u64) {
        let request = self.next_of_thread(thread).unwrap_or_else(|fault| {
            self.fault = Some(fault);
            None
        });
        let core = &mut self.cores[thread];
        core.not_before = cycle + self.timing.delay();
        let Some(request) = request else {
            core.running = false;
            return core.queue([CoreRequest::fence(false, true)]);
        };
        core.queue(self.timing.before(&request, core.accesses));
        core.requests.push_back((request, Answer::Thread));
        core.queue(self.timing.after(&request));
        core.accesses += 1;
    }

    fn next_of_thread(&mut self, thread: usize) -> Result<Option<CoreRequest>, String> {
        if self.cores[thread].accesses == MAX_ACCESSES {
            return Err(format!(
                "P{thread} has not ended after {MAX_ACCESSES} accesses"
            ));
        }
        let access = match self.harts[thread].advance(self.test, thread)? {
            Step::Finished => return Ok(None),
            Step::Fence {
                before_read,
                before_write,
            } => {
                let (acq, rel) = Step::fence_flags(before_read, before_write);
                return Ok(Some(CoreRequest::fence(acq, rel)));
            }
            Step::Access(access) => access,
        };
        let asked = access.request;
        if asked.addr % u64::from(self.word_bytes) + u64::from(asked.size) > self.word_bytes.into()
        {
            return Err(format!(
                "P{thread} makes an access that is wider than a word"
            ));
        }
        let plain = self.timing.request(
            CoreOp::of(asked.kind),
            access.variable,
            asked.addr,
            asked.size,
            asked.operand,
        );
        let forced = self.all_sync;
        Ok(Some(CoreRequest {
            sync: access.sync || forced,
            acq: asked.acq || forced,
            rel: asked.rel || forced,
            ..plain
        }))
    }
}

impl Driver for LitmusDriver<'_> {
    fn next_request(
        &mut self,
        index: usize,
        _: usize,
        cycle: u64,
    ) -> Result<Poll<CoreRequest>, Stop> {
        if self.phase == Phase::Finished || index >= self.cores.len() {
            return Ok(Poll::Finished);
        }
        if self.cores[index].requests.is_empty() {
            if self.cores[index].running && !self.timing.in_turn() {
                self.fetch(index, cycle);
            } else if self.cores.iter().all(|core| core.requests.is_empty()) {
                self.proceed(cycle);
            }
        }
        let core = &mut self.cores[index];
        match core.requests.front() {
            Some(&(request, _)) if !core.in_flight && cycle >= core.not_before => {
                core.in_flight = true;
                Ok(Poll::Ready(request))
            }
            _ => Ok(Poll::Wait),
        }
    }

    fn take_response(
        &mut self,
        index: usize,
        _: usize,
        response: CoreResponse,
        _: u64,
    ) -> Result<(), Stop> {
        let core = &mut self.cores[index];
        core.in_flight = false;
        let Some((request, answer)) = core.requests.pop_front() else {
            return Ok(());
        };
        let value = response.rdata >> (8 * (request.enables.trailing_zeros() % 8));
        match answer {
            Answer::Nobody => {}
            Answer::Thread => self.harts[index].retire(self.test, index, value),
            Answer::Variable { index, offset } => self.memory[index] |= value << (8 * offset),
        }
        Ok(())
    }
}
