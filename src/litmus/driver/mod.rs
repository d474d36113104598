//! Plays a test on the design's cores, run after run, within one simulation.

#[cfg(test)]
mod tests;

use std::collections::{BTreeMap, VecDeque};

use super::Options;
use super::flags::{drf_fence, rvwmo_fence};
use super::program::{Access, FenceMapping, Flags, Hart, Outcome, Step, Test, Transfer};
use super::timing::Timing;
use crate::cosim::{CoreOp, CoreRequest, CoreResponse, Driver, MAX_OUTSTANDING, Poll, Stop};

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
    Thread(Transfer),
    Cell { index: usize, offset: u64 },
}

#[derive(Default)]
struct Core {
    unsent: VecDeque<(CoreRequest, Answer)>,
    /// By slot.
    in_flight: [Option<(CoreRequest, Answer)>; MAX_OUTSTANDING],
    not_before: u64,
    running: bool,
    accesses: usize,
}

impl Core {
    fn queue(&mut self, requests: impl IntoIterator<Item = CoreRequest>) {
        let unheeded = requests
            .into_iter()
            .map(|request| (request, Answer::Nobody));
        self.unsent.extend(unheeded);
    }

    fn is_idle(&self) -> bool {
        self.unsent.is_empty() && self.in_flight.iter().all(Option::is_none)
    }
}

/// Thread `n` runs on core `n`, which issues in order and stalls only for a value that it needs.
/// It waits for no fence and no earlier access to the same bytes: that order is the L1's to keep.
pub struct LitmusDriver<'a> {
    test: &'a Test,
    all_sync: bool,
    is_unfenced: bool,
    fence_mapping: FenceMapping,
    word_bytes: u8,
    timing: Timing,
    runs_left: u64,
    phase: Phase,
    cores: Vec<Core>,
    /// Some release is still posted, so the next phase might not see its stores.
    is_releasing: bool,
    harts: Vec<Hart>,
    memory: Vec<u64>,
    /// What a thread of this run did that no sequentially consistent run does.
    fault: Option<String>,
    pub histogram: BTreeMap<Outcome, u64>,
}

impl<'a> LitmusDriver<'a> {
    pub fn new(
        test: &'a Test,
        options: Options,
        word_bytes: usize,
        timing: Timing,
        runs: u64,
    ) -> Self {
        Self {
            test,
            all_sync: options.all_sync,
            is_unfenced: options.is_unfenced,
            fence_mapping: if options.is_unfenced {
                |_| None
            } else if options.promises_rvwmo {
                rvwmo_fence
            } else {
                drf_fence
            },
            word_bytes: word_bytes as u8,
            timing,
            runs_left: runs,
            phase: Phase::Start,
            cores: test.threads.iter().map(|_| Core::default()).collect(),
            is_releasing: false,
            harts: Vec::new(),
            memory: Vec::new(),
            fault: None,
            histogram: BTreeMap::new(),
        }
    }

    /// The words of all variables, as cell and offset.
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
        if self.is_releasing {
            return;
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
        for (thread, core) in self.cores.iter_mut().enumerate() {
            let mut hart = self.test.harts[thread].clone();
            let first = match hart.advance(self.test, thread, |_| None) {
                Ok(Some(Step::Access(access))) => Some(access.cell),
                _ => None,
            };
            core.queue([CoreRequest::fence(true, false)]);
            core.queue(self.timing.warm_up(first));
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
                .unsent
                .push_back((request, Answer::Cell { index, offset }));
        }
        Phase::ReadBack
    }

    /// Queues the thread's next request, or at its end a release.
    fn fetch(&mut self, thread: usize, cycle: u64) {
        let next = match self.next_of_thread(thread) {
            Ok(Poll::Wait) => return,
            Ok(Poll::Ready(next)) => Some(next),
            Ok(Poll::Finished) => None,
            Err(fault) => {
                self.fault = Some(fault);
                None
            }
        };
        let core = &mut self.cores[thread];
        core.not_before = cycle + self.timing.delay(core.accesses);
        let Some((request, answer)) = next else {
            core.running = false;
            return core.queue([CoreRequest::fence(false, true)]);
        };
        core.queue(self.timing.before(&request, core.accesses));
        core.unsent.push_back((request, answer));
        core.queue(self.timing.after(&request));
        core.accesses += 1;
    }

    fn next_of_thread(&mut self, thread: usize) -> Result<Poll<(CoreRequest, Answer)>, String> {
        if self.cores[thread].accesses == MAX_ACCESSES {
            return Err(format!(
                "P{thread} has not ended after {MAX_ACCESSES} accesses"
            ));
        }
        let Some(step) = self.harts[thread].advance(self.test, thread, self.fence_mapping)? else {
            return Ok(Poll::Wait);
        };
        let next = match step {
            Step::Finished => return Ok(Poll::Finished),
            Step::Fence(_, Flags { acq, rel }) => (CoreRequest::fence(acq, rel), Answer::Nobody),
            Step::Access(access) => (
                self.request(thread, access)?,
                Answer::Thread(access.transfer),
            ),
        };
        self.harts[thread].issue(step);
        Ok(Poll::Ready(next))
    }

    fn request(&self, thread: usize, access: Access) -> Result<CoreRequest, String> {
        let asked = access.request;
        if asked.addr % u64::from(self.word_bytes) + u64::from(asked.size) > self.word_bytes.into()
        {
            return Err(format!(
                "P{thread} makes an access that is wider than a word"
            ));
        }
        let plain = self.timing.request(
            CoreOp::of(asked.kind),
            access.cell,
            asked.addr,
            asked.size,
            asked.operand,
        );
        let forced = self.all_sync;
        if self.is_unfenced && !forced {
            return Ok(plain);
        }
        Ok(CoreRequest {
            sync: access.is_sync() || forced,
            acq: asked.acq || forced,
            rel: asked.rel || forced,
            ..plain
        })
    }
}

impl Driver for LitmusDriver<'_> {
    fn next_request(
        &mut self,
        index: usize,
        slot: usize,
        cycle: u64,
    ) -> Result<Poll<CoreRequest>, Stop> {
        if self.phase == Phase::Finished || index >= self.cores.len() {
            return Ok(Poll::Finished);
        }
        if self.cores[index].unsent.is_empty() {
            if self.cores[index].running && self.timing.runs_freely(index) {
                self.fetch(index, cycle);
            } else if self.cores.iter().all(Core::is_idle) {
                self.proceed(cycle);
            }
        }
        let core = &mut self.cores[index];
        if cycle < core.not_before {
            return Ok(Poll::Wait);
        }
        core.in_flight[slot] = core.unsent.pop_front();
        Ok(core.in_flight[slot].map_or(Poll::Wait, |(request, _)| Poll::Ready(request)))
    }

    fn take_response(
        &mut self,
        index: usize,
        slot: usize,
        response: CoreResponse,
        _: u64,
    ) -> Result<(), Stop> {
        let Some((request, answer)) = self.cores[index].in_flight[slot].take() else {
            return Ok(());
        };
        let value = response.rdata >> (8 * (request.enables.trailing_zeros() % 8));
        match answer {
            Answer::Nobody => {}
            Answer::Thread(transfer) => self.harts[index].complete(transfer, value),
            Answer::Cell { index, offset } => self.memory[index] |= value << (8 * offset),
        }
        Ok(())
    }

    fn follow_releases(&mut self, is_releasing: &dyn Fn(usize) -> bool) {
        self.is_releasing = (0..self.cores.len()).any(is_releasing);
    }
}
