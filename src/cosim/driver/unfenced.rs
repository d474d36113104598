//! Plays any program on cores whose bus has only loads and stores, so that rule 13 is checked with
//! the same traces, workloads and tests as every other design.
//!
//! Plain accesses pass as they are. The rest becomes what software on such a core could do:
//!
//! - A release is only a wait for the core's earlier accesses.
//! - An acquire is a store of no bytes. A trace hands a lock over by time alone, and under
//!   sequential consistency it takes an access to learn the time.
//! - An atomic is that, a load and a store, while every other agent is held up.

use std::collections::VecDeque;

use neat_gen::Design;

use super::{Driver, Poll, Transfer};
use crate::cosim::request::lanes;
use crate::cosim::{CoreOp, CoreRequest, CoreResponse, MAX_OUTSTANDING, Stop};

/// The cycles between two atomics, so that cores which spin on them starve no other.
const PAUSE: u64 = 4;

#[derive(Clone, Copy, PartialEq)]
enum Step {
    /// The request itself, without its flags.
    Access,
    Acquire,
    /// The halves of an atomic.
    Read,
    Write(u64),
}

/// A request that is more than an access. It runs alone on its core, a step at a time.
#[derive(Clone)]
struct Script {
    request: CoreRequest,
    /// The program's.
    slot: usize,
    steps: VecDeque<Step>,
    response: CoreResponse,
}

#[derive(Clone, Default)]
struct Core {
    /// For each of the bus's slots, the program's, unless it holds a step of the script.
    slots: [Option<usize>; MAX_OUTSTANDING],
    /// A bit for each of the program's slots in use.
    inner_slots: u32,
    in_flight: usize,
    script: Option<Script>,
    /// The word of its LR, until another agent writes there.
    reservation: Option<u64>,
}

pub struct Unfenced<'a> {
    program: &'a mut dyn Driver,
    design: Design,
    /// Where a store of no bytes makes no claim, and reaches a bank.
    shared_addr: u64,
    cores: Vec<Core>,
    /// The cores that have an atomic to perform, in turn, and the cycle from which the first may.
    turns: VecDeque<usize>,
    paused_until: u64,
    is_transferring: bool,
}

impl<'a> Unfenced<'a> {
    pub fn new(program: &'a mut dyn Driver, design: &Design) -> Self {
        let regions = || design.uncached.iter().chain(design.class_regions());
        let ends = regions().map(|region| region.last.wrapping_add(1));
        let is_shared = |&addr: &u64| !regions().any(|region| region.contains(addr));
        Self {
            program,
            design: design.clone(),
            shared_addr: [0].into_iter().chain(ends).find(is_shared).unwrap_or(0),
            cores: vec![Core::default(); design.cores],
            turns: VecDeque::new(),
            paused_until: 0,
            is_transferring: false,
        }
    }

    /// The core for which all other agents are held up.
    fn owner(&self, cycle: u64) -> Option<usize> {
        self.turns
            .front()
            .copied()
            .filter(|_| cycle >= self.paused_until)
    }

    fn is_quiet(&self) -> bool {
        !self.is_transferring && self.cores.iter().all(|core| core.in_flight == 0)
    }

    fn begin_script(&mut self, core: usize, slot: usize, request: CoreRequest) {
        let is_access = matches!(request.op, CoreOp::Load | CoreOp::Store);
        let mut response = CoreResponse::default();
        let mut steps = VecDeque::new();
        match request.op {
            // Only a window or a native port can reclassify.
            _ if request.op == CoreOp::Fence || request.reclassifies() => {}
            _ if self.design.is_uncached(request.addr) && !is_access => {
                response = CoreResponse::ERROR
            }
            _ if is_access && !request.sync => steps.push_back(Step::Access),
            _ => {
                let first = if is_access { Step::Access } else { Step::Read };
                steps.extend([Step::Acquire, first]);
                self.turns.push_back(core);
            }
        }
        steps.extend(request.acq.then_some(Step::Acquire));
        self.cores[core].script = Some(Script {
            request,
            slot,
            steps,
            response,
        });
    }

    /// The next step of the core's script. One that has none left is answered.
    fn run_script(&mut self, core: usize, cycle: u64) -> Result<Option<CoreRequest>, Stop> {
        let is_atomic = self.turns.contains(&core);
        let may_go = match self.owner(cycle) {
            Some(owner) => owner == core && self.is_quiet(),
            None => !is_atomic && self.cores[core].in_flight == 0,
        };
        let Some(script) = self.cores[core].script.take_if(|_| may_go) else {
            return Ok(None);
        };
        let (
            CoreRequest {
                op,
                addr,
                enables,
                wdata,
                ..
            },
            step,
        ) = (script.request, script.steps.front());
        let (op, addr, enables, wdata) = match step {
            Some(Step::Access) => (op, addr, enables, wdata),
            Some(Step::Acquire) => (CoreOp::Store, self.shared_addr, 0, 0),
            Some(Step::Read) => (CoreOp::Load, addr, enables, 0),
            Some(&Step::Write(value)) => (CoreOp::Store, addr, enables, value),
            None => {
                if is_atomic {
                    self.turns.pop_front();
                    self.paused_until = cycle + PAUSE;
                    self.program.performed(core, script.response.rdata)?;
                }
                return self
                    .answer(core, script.slot, script.response, cycle)
                    .map(|()| None);
            }
        };
        self.cores[core].script = Some(script);
        Ok(Some(CoreRequest {
            op,
            addr,
            enables,
            wdata,
            ..CoreRequest::fence(false, false)
        }))
    }

    fn end_step(&mut self, core: usize, response: CoreResponse) {
        let Core {
            script: Some(script),
            reservation,
            ..
        } = &mut self.cores[core]
        else {
            return;
        };
        let CoreRequest {
            op,
            addr,
            enables,
            wdata,
            compare,
            ..
        } = script.request;
        match (
            script.steps.pop_front(),
            op.at_llc(compare & lanes(enables)),
        ) {
            (Some(Step::Read), Some(atomic)) if !response.error => {
                let is_reserved = op == CoreOp::Sc && reservation.take() == Some(addr);
                let (result, written) = atomic.apply(response.rdata, wdata, enables, is_reserved);
                script.response = CoreResponse::of(result);
                written
                    .into_iter()
                    .for_each(|value| script.steps.push_front(Step::Write(value)));
                if op == CoreOp::Lr {
                    *reservation = Some(addr);
                }
            }
            (Some(Step::Access | Step::Read), _) => script.response = response,
            _ => {}
        }
    }

    fn answer(
        &mut self,
        core: usize,
        slot: usize,
        response: CoreResponse,
        cycle: u64,
    ) -> Result<(), Stop> {
        self.cores[core].inner_slots &= !(1 << slot);
        self.program.take_response(core, slot, response, cycle)
    }

    fn send(
        &mut self,
        core: usize,
        slot: usize,
        inner: Option<usize>,
        request: CoreRequest,
    ) -> Poll<CoreRequest> {
        self.cores[core].slots[slot] = inner;
        self.cores[core].in_flight += 1;
        if request.op == CoreOp::Store && request.enables != 0 {
            self.break_reservations(core, request.addr, request.addr);
        }
        Poll::Ready(request)
    }

    fn break_reservations(&mut self, writer: usize, first: u64, last: u64) {
        let words = first & !(self.design.word_bytes as u64 - 1)..=last;
        for (_, core) in (self.cores.iter_mut().enumerate()).filter(|(core, _)| *core != writer) {
            core.reservation.take_if(|addr| words.contains(addr));
        }
    }
}

impl Driver for Unfenced<'_> {
    fn next_request(
        &mut self,
        core: usize,
        slot: usize,
        cycle: u64,
    ) -> Result<Poll<CoreRequest>, Stop> {
        if self.cores[core].script.is_none() && self.owner(cycle).is_none() {
            let inner = self.cores[core].inner_slots.trailing_ones() as usize;
            let request = match self.program.next_request(core, inner, cycle)? {
                Poll::Ready(request) => request,
                other => return Ok(other),
            };
            self.cores[core].inner_slots |= 1 << inner;
            let has_flags = request.acq || request.rel || request.sync || request.reclassifies();
            if matches!(request.op, CoreOp::Load | CoreOp::Store) && !has_flags {
                return Ok(self.send(core, slot, Some(inner), request));
            }
            self.begin_script(core, inner, request);
        }
        let step = self.run_script(core, cycle)?;
        Ok(step.map_or(Poll::Wait, |request| self.send(core, slot, None, request)))
    }

    fn take_response(
        &mut self,
        core: usize,
        slot: usize,
        response: CoreResponse,
        cycle: u64,
    ) -> Result<(), Stop> {
        self.cores[core].in_flight -= 1;
        match self.cores[core].slots[slot] {
            Some(inner) => return self.answer(core, inner, response, cycle),
            None => self.end_step(core, response),
        }
        Ok(())
    }

    fn follow_releases(&mut self, is_releasing: &dyn Fn(usize) -> bool) {
        self.program.follow_releases(is_releasing);
    }

    fn next_transfer(&mut self, cycle: u64) -> Result<Poll<Transfer>, Stop> {
        if self.owner(cycle).is_some() {
            return Ok(Poll::Wait);
        }
        let next = self.program.next_transfer(cycle)?;
        if let Poll::Ready(Transfer { write, addr, data }) = &next {
            self.is_transferring = true;
            if *write {
                self.break_reservations(self.design.cores, *addr, addr + (data.len() as u64 - 1));
            }
        }
        Ok(next)
    }

    fn take_transfer(&mut self, transfer: Transfer, error: bool) -> Result<(), Stop> {
        self.is_transferring = false;
        self.program.take_transfer(transfer, error)
    }

    fn check_memory(&mut self, word: &dyn Fn(u64) -> u64) -> Result<(), Stop> {
        self.program.check_memory(word)
    }
}
