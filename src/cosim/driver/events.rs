//! Plays a trace or workload, and holds every answer against the oracle.

use neat_gen::Design;

use super::noise::NoiseRequests;
use super::rvwmo::{RvwmoMonitor, promises_rvwmo};
use super::{Driver, Poll, Transfer};
use crate::cosim::image::FaultMap;
use crate::cosim::{
    Check, CoreOp, CoreRequest, CoreResponse, Failure, MAX_OUTSTANDING, RunOptions, Stop,
};
use crate::error::Error;
use crate::oracle::rvwmo::Tally;
use crate::oracle::{Oracle, PendingRead, Violation};
use crate::trace::{
    Access, Atomic, AtomicKind, Event, Next, Op, Schedule, Source, Target, value_mask,
};

/// A request in flight.
#[derive(Clone, Copy)]
struct Slot {
    event: Event,
    /// Absent for a faulty line, of which the oracle is told nothing.
    read: Option<PendingRead>,
}

#[derive(Clone, Default)]
struct Core {
    slots: [Option<Slot>; MAX_OUTSTANDING],
    /// The part of an access that lies in the next word, or an event that let noise go first.
    rest: Option<Event>,
    /// The atomic in flight, which holds up later events.
    atomic: Option<(Event, Atomic)>,
    /// `atomic` is the next step of an LR/SC loop, and is not yet issued.
    looping: bool,
    busy_until: u64,
}

/// The DMA engine, which `transfers` plays.
#[derive(Default)]
pub(super) struct Engine {
    pub agent: usize,
    /// The pieces of the transfer in flight.
    pub pieces: Vec<(Event, Access, Option<PendingRead>)>,
    pub busy_until: u64,
}

pub struct EventDriver {
    pub(super) schedule: Schedule,
    pub(super) oracle: Oracle,
    pub(super) rvwmo: Option<RvwmoMonitor>,
    pub(super) faults: FaultMap,
    pub(super) dma: Engine,
    noise: Option<NoiseRequests>,
    /// The window, or an L1 before an L2, may still hold an answer when the LLC performs the next
    /// atomic.
    answers_late: bool,
    word_bytes: usize,
    cores: Vec<Core>,
    /// Releases that are answered. A trace has no lock word, so each stands for that store too.
    posted: Vec<Event>,
}

impl EventDriver {
    pub fn new(design: &Design, source: Box<dyn Source>, options: &RunOptions) -> Self {
        let image = options.image.clone();
        Self {
            schedule: Schedule::new(source, Target::of(design)),
            oracle: Oracle::new(design.cores + 1, move |addr| image.word(addr)),
            rvwmo: promises_rvwmo(design).then(|| RvwmoMonitor::new(design, options)),
            faults: FaultMap::new(design, options),
            dma: Engine {
                agent: design.cores,
                ..Engine::default()
            },
            noise: NoiseRequests::new(design, options),
            answers_late: design.core.window_base.is_some() || design.l2.is_some(),
            word_bytes: design.word_bytes,
            cores: vec![Core::default(); design.cores],
            posted: Vec::new(),
        }
    }

    /// Reads the start of the input, to refuse a bad one early.
    pub fn read_ahead(&mut self) -> Result<(), Error> {
        Ok(self.schedule.prime()?)
    }

    pub fn schedule(&self) -> &Schedule {
        &self.schedule
    }

    pub fn oracle(&self) -> &Oracle {
        &self.oracle
    }

    /// Absent unless the design promises RVWMO.
    pub fn rvwmo_tally(&self) -> Option<Tally> {
        self.rvwmo.as_ref().map(RvwmoMonitor::tally)
    }

    pub(super) fn next_event(&mut self, agent: usize) -> Result<Poll<Event>, Stop> {
        Ok(match self.schedule.next(agent).map_err(Error::from)? {
            Next::Event(event) => Poll::Ready(event),
            Next::Blocked | Next::Starved => Poll::Wait,
            Next::Finished => Poll::Finished,
        })
    }

    /// Tells the oracle of a read or write as it is issued.
    pub(super) fn announce(&mut self, event: &Event) -> Option<PendingRead> {
        let agent = event.agent.into();
        match event.op {
            Op::Read(access) if !self.faults.contains(access.addr) => {
                return Some(self.oracle.read(agent, access));
            }
            Op::Write(access) if !self.faults.contains(access.addr) => {
                self.oracle.write(
                    agent,
                    access.addr,
                    access.size,
                    access.stored_value(event.position),
                );
            }
            _ => {}
        }
        None
    }

    #[cold]
    pub(super) fn violation(&self, event: Option<&Event>, violation: Violation) -> Box<Failure> {
        let Violation {
            addr,
            size,
            expected,
            actual,
            promise,
        } = violation;
        let shown = self.schedule.original_address(addr);
        let failure = Check::Oracle.failure(format!(
            "wrong value in the {size}-byte access at {shown:#x}: {promise}"
        ));
        let failure = failure
            .address(addr)
            .values(format!("{expected:#x}"), format!("{actual:#x}"));
        match event {
            Some(event) => self.blame(event, failure),
            None => failure.place("memory after the last event".into()),
        }
    }

    pub(super) fn blame(&self, event: &Event, mut failure: Box<Failure>) -> Box<Failure> {
        failure.core = Some(event.agent.into()).filter(|&agent| agent < self.cores.len());
        failure.place(self.schedule.source().locate(event.position))
    }

    /// Cuts an access at the end of its word, and keeps the rest for the next request.
    fn first_word(&mut self, core: usize, event: &mut Event) {
        let (position, mut rest) = (event.position, *event);
        let write = matches!(event.op, Op::Write(_));
        let (Op::Read(access) | Op::Write(access)) = &mut event.op else {
            return;
        };
        if write {
            access.value = Some(access.stored_value(position));
        }
        let room = (self.word_bytes - (access.addr as usize & (self.word_bytes - 1))) as u8;
        if access.size > room {
            let high = Access {
                addr: access.addr + u64::from(room),
                size: access.size - room,
                value: access.value.map(|value| value >> (8 * room)),
            };
            rest.op = if write {
                Op::Write(high)
            } else {
                Op::Read(high)
            };
            self.cores[core].rest = Some(rest);
            access.size = room;
            access.value = access.value.map(|value| value & value_mask(room));
        }
    }

    /// What the core does now, if noise holds up `event`.
    fn noise_before(
        &mut self,
        event: &Event,
        core: usize,
        slot: usize,
    ) -> Option<Poll<CoreRequest>> {
        let noise = self.noise.as_mut()?;
        // Otherwise `performed` could not tell whose request the LLC has served.
        if self.answers_late && matches!(event.op, Op::Atomic(_)) && noise.is_in_flight(core) {
            return Some(Poll::Wait);
        }
        noise.draw(core, slot).map(Poll::Ready)
    }

    /// The request that an event makes, if any.
    fn start(&mut self, core: usize, event: &Event, cycle: u64) -> Option<CoreRequest> {
        let plain = |op, access: Access| {
            CoreRequest::access(
                op,
                self.word_bytes,
                access.addr,
                access.size,
                access.value.unwrap_or(0),
            )
        };
        match event.op {
            Op::Read(access) => Some(plain(CoreOp::Load, access)),
            Op::Write(access) => Some(plain(CoreOp::Store, access)),
            Op::Acquire(id) => {
                self.oracle.acquire(core, id, event.turn);
                Some(CoreRequest::fence(true, false))
            }
            Op::Release(id) => {
                self.oracle.release(core, id, event.turn);
                Some(CoreRequest::fence(false, true))
            }
            Op::Fence { acq, rel } => {
                self.oracle.fence(core, acq, rel);
                Some(CoreRequest::fence(acq, rel))
            }
            Op::Atomic(atomic) => {
                let step = if atomic.kind == AtomicKind::LrScAdd {
                    load_reserved(atomic)
                } else {
                    atomic
                };
                self.cores[core].atomic = Some((*event, step));
                Some(self.atomic_request(&step))
            }
            Op::Work(cycles) => {
                self.cores[core].busy_until = cycle + cycles;
                None
            }
            Op::Region(_) => None,
        }
    }

    fn atomic_request(&self, atomic: &Atomic) -> CoreRequest {
        let op = CoreOp::of(atomic.kind);
        CoreRequest {
            acq: atomic.acq,
            rel: atomic.rel,
            sync: true,
            compare: atomic.compare << self.shift(atomic.addr),
            ..CoreRequest::access(
                op,
                self.word_bytes,
                atomic.addr,
                atomic.size,
                atomic.operand,
            )
        }
    }

    fn end_atomic(&mut self, core: usize, whole: Atomic, response: CoreResponse) {
        let Some((event, step)) = self.cores[core].atomic.take() else {
            return;
        };
        let returned = response.rdata >> self.shift(whole.addr);
        let next = match step.kind {
            _ if whole.kind != AtomicKind::LrScAdd || response.error => None,
            AtomicKind::Lr => whole.apply(returned).map(|operand| Atomic {
                kind: AtomicKind::Sc,
                operand,
                ..whole
            }),
            _ => (returned != 0).then(|| load_reserved(whole)),
        };
        self.cores[core].atomic = next.map(|next| (event, next));
        self.cores[core].looping = next.is_some();
        if next.is_none() {
            self.schedule.done(&event);
        }
    }

    fn choose_request(
        &mut self,
        core: usize,
        slot: usize,
        cycle: u64,
    ) -> Result<Poll<CoreRequest>, Stop> {
        if let Some((event, step)) = self.cores[core].atomic {
            if !self.cores[core].looping {
                return Ok(Poll::Wait);
            } else if let Some(instead) = self.noise_before(&event, core, slot) {
                return Ok(instead);
            }
            self.cores[core].looping = false;
            self.cores[core].slots[slot] = Some(Slot { event, read: None });
            return Ok(Poll::Ready(self.atomic_request(&step)));
        }
        while self.cores[core].busy_until <= cycle {
            let mut event = match self.cores[core].rest.take() {
                Some(rest) => rest,
                None => match self.next_event(core)? {
                    Poll::Ready(event) => event,
                    Poll::Wait => break,
                    Poll::Finished => return Ok(Poll::Finished),
                },
            };
            if let Some(instead) = self.noise_before(&event, core, slot) {
                self.cores[core].rest = Some(event);
                return Ok(instead);
            }
            self.first_word(core, &mut event);
            if let Some(mut request) = self.start(core, &event, cycle) {
                self.noise.iter_mut().for_each(|n| n.adorn(&mut request));
                let read = self.announce(&event);
                self.cores[core].slots[slot] = Some(Slot { event, read });
                return Ok(Poll::Ready(request));
            }
        }
        Ok(Poll::Wait)
    }

    /// How far the byte at `addr` is shifted within its word.
    fn shift(&self, addr: u64) -> u64 {
        8 * (addr & (self.word_bytes as u64 - 1))
    }
}

/// The first step of an LR/SC loop. The flags go with the SC.
fn load_reserved(whole: Atomic) -> Atomic {
    Atomic {
        kind: AtomicKind::Lr,
        acq: false,
        rel: false,
        ..whole
    }
}

impl Driver for EventDriver {
    fn next_request(
        &mut self,
        core: usize,
        slot: usize,
        cycle: u64,
    ) -> Result<Poll<CoreRequest>, Stop> {
        let next = self.choose_request(core, slot, cycle)?;
        if let (Some(noise), Poll::Ready(request)) = (&mut self.noise, &next) {
            noise.follow(core, request);
        }
        if let (Some(rvwmo), Poll::Ready(request)) = (&mut self.rvwmo, &next) {
            rvwmo.issue(core, slot, request, cycle);
        }
        Ok(next)
    }

    fn take_response(
        &mut self,
        core: usize,
        slot: usize,
        response: CoreResponse,
        _: u64,
    ) -> Result<(), Stop> {
        if let Some(rvwmo) = &mut self.rvwmo {
            rvwmo.answer(core, slot, response)?;
        }
        let Some(Slot { event, read }) = self.cores[core].slots[slot].take() else {
            self.noise.iter_mut().for_each(|n| n.answered(core, slot));
            return Ok(());
        };
        let addr = match event.op {
            Op::Read(access) | Op::Write(access) => access.addr,
            Op::Atomic(atomic) => atomic.addr,
            Op::Release(_) if self.rvwmo.is_some() => {
                self.posted.push(event);
                return Ok(());
            }
            _ => {
                self.schedule.done(&event);
                return Ok(());
            }
        };
        if response.error && !self.faults.contains(addr) {
            let failure =
                Check::Oracle.failure("an access to sound memory was answered with an error");
            return Err(self.blame(&event, failure.address(addr)).into());
        }
        if let Some(read) = read {
            let checked = self.oracle.check(read, response.rdata >> self.shift(addr));
            checked.map_err(|violation| self.violation(Some(&event), violation))?;
        }
        if let Op::Atomic(whole) = event.op {
            self.end_atomic(core, whole, response);
        }
        Ok(())
    }

    fn performed(&mut self, core: usize, value: u64) -> Result<(), Stop> {
        let is_noise = self.noise.as_ref().is_some_and(|n| n.is_in_flight(core));
        let Some((event, step)) = self.cores[core]
            .atomic
            .filter(|(_, step)| !is_noise && !self.faults.contains(step.addr))
        else {
            return Ok(());
        };
        let checked = self
            .oracle
            .atomic(core, &step, value >> self.shift(step.addr));
        Ok(checked.map_err(|violation| self.violation(Some(&event), violation))?)
    }

    fn follow_releases(&mut self, is_releasing: &dyn Fn(usize) -> bool) {
        let is_done = |event: &mut Event| !is_releasing(event.agent.into());
        for event in self.posted.extract_if(.., is_done) {
            self.schedule.done(&event);
        }
    }

    fn next_transfer(&mut self, cycle: u64) -> Result<Poll<Transfer>, Stop> {
        let next = self.gather_transfer(cycle)?;
        if let (Some(rvwmo), Poll::Ready(transfer)) = (&mut self.rvwmo, &next) {
            rvwmo.start_transfer(transfer, cycle)?;
        }
        Ok(next)
    }

    fn take_transfer(&mut self, transfer: Transfer, error: bool) -> Result<(), Stop> {
        self.check_transfer(&transfer, error)?;
        if let Some(rvwmo) = &mut self.rvwmo {
            rvwmo.end_transfer(&transfer)?;
        }
        Ok(())
    }

    fn check_memory(&mut self, word: &dyn Fn(u64) -> u64) -> Result<(), Stop> {
        self.rvwmo.iter_mut().try_for_each(RvwmoMonitor::finish)?;
        Ok(self
            .oracle
            .check_memory(word)
            .map_err(|violation| self.violation(None, violation))?)
    }
}
