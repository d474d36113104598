//! Runs one protocol on one input. In-order cores take turns, the lowest clock first.

use std::cmp::Reverse;

use rustc_hash::FxHashMap;

use super::{
    clocks::Clocks,
    hardware::Machine,
    polling::{self, Poll},
    protocols::{Kind, MetadataBits, Protocol, Request},
    region::Region,
    staged::Staged,
    tally::{Cause, Sharing, Tally},
    timers::{Fence, Timers},
    verifier::{self, Verifier},
};
use crate::{
    bits::ones,
    model::ByteMask,
    oracle::Violation,
    trace::{
        Access, Atomic, AtomicKind, Counts, Event, Gate, Op, Role, Schedule, Source, Target,
        TraceError,
    },
};

const LISTED_LINES: usize = 10;

pub struct Outcome {
    pub counts: Counts,
    pub cores_used: usize,
    /// The time that the region of interest took.
    pub cycles: u64,
    pub tally: Tally,
    /// The worst lines first, by their addresses in the input.
    pub false_sharing: Vec<(u64, Sharing)>,
    pub metadata: MetadataBits,
    /// Known only when the run carried data.
    pub racy_bytes: Option<u64>,
    /// The first wrong value, at which the run stopped.
    pub violation: Option<String>,
}

pub fn simulate(
    design: &neat_gen::Design,
    kind: Kind,
    source: Box<dyn Source>,
    verify: bool,
) -> Result<Outcome, TraceError> {
    let mut engine = Engine::new(Machine::new(design, verify), kind, source, verify);
    let mut violation = engine.run()?;
    engine
        .region
        .close(&mut engine.machine, engine.clocks.latest());
    if violation.is_none() {
        violation = (engine.check_memory().err()).map(|wrong| format!("at the end: {wrong}"));
    }
    Ok(Outcome {
        counts: engine.schedule.counts(),
        cores_used: engine.schedule.cores_used(),
        cycles: engine.region.cycles,
        false_sharing: engine.most_falsely_shared(),
        tally: engine.region.tally,
        metadata: engine.protocol.metadata_bits(design),
        racy_bytes: engine.verifier.map(|verifier| verifier.oracle.racy_bytes()),
        violation,
    })
}

/// When the last event that held a gate began and ended.
#[derive(Clone, Copy, Default)]
struct Opening {
    began: u64,
    ended: u64,
}

struct Engine {
    machine: Machine,
    protocol: Box<dyn Protocol>,
    schedule: Schedule,
    clocks: Clocks,
    verifier: Option<Verifier>,
    region: Region,

    /// Each core's release or signal, if it ends at the core's present clock.
    unfinished: Vec<Option<Event>>,
    /// A bit for each core that has performed the release of its next atomic.
    released_early: u64,
    /// How long each core polled for the lock that it holds. That is accounted for once it is free.
    polled_under_lock: Vec<u64>,
    openings: FxHashMap<Gate, Opening>,
    timers: Vec<Timers>,
}

impl Engine {
    fn new(machine: Machine, kind: Kind, source: Box<dyn Source>, verify: bool) -> Self {
        let cores = machine.design.cores;
        let protocol = (kind.build)(&machine);
        // Pages are mapped as for the RTL, so that both hash the same addresses.
        let target = Target {
            cores,
            dma: false,
            address_bits: machine.design.address_bits,
            word_bytes: 8,
            uncached: Vec::new(),
            classified: Vec::new(),
            window: None,
        };
        let timer_period =
            machine.design.l1.progress_cycles * u32::from(protocol.has_progress_timer());
        Self {
            schedule: Schedule::new(source, target).overlapping_loads(),
            clocks: Clocks::new(cores),
            verifier: verify.then(|| Verifier::new(cores)),
            region: Region::whole_run(),

            unfinished: vec![None; cores],
            released_early: 0,
            polled_under_lock: vec![0; cores],
            openings: FxHashMap::default(),
            timers: vec![Timers::new(timer_period); cores],
            machine,
            protocol,
        }
    }

    /// Returns the first wrong value, if any.
    fn run(&mut self) -> Result<Option<String>, TraceError> {
        let mut staged = vec![Staged::default(); self.machine.design.cores];
        while let Some((core, now)) = self.clocks.earliest() {
            (self.machine.core, self.machine.now) = (core, now);
            if let Some(event) = self.unfinished[core].take() {
                self.open_gate(&event, now);
            }
            let staged = &mut staged[core];
            if staged.refill(&mut self.schedule, core)? {
                let outcome = self.take_turn(core, staged);
                let place = || self.schedule.source().locate(staged.last_taken().position);
                if let Err(wrong) = outcome {
                    return Ok(Some(format!("{}: core {core}: {wrong}", place())));
                }
                if self.machine.now >= Clocks::LATEST {
                    let problem = format!("the run passes {} cycles", Clocks::LATEST);
                    return Err(TraceError::new(place(), problem));
                }
                self.clocks.advance(core, self.machine.now);
            } else if self.release_early(core) {
                self.clocks.advance(core, self.machine.now);
            } else {
                self.clocks.sleep(core);
            }
            ones(self.schedule.take_woken() as u64).for_each(|woken| self.clocks.wake(woken));
        }
        Ok(None)
    }

    /// Runs one synchronizing event, or else plain ones for as long as a request takes to reach
    /// the LLC: no other core's could arrive sooner.
    #[inline]
    fn take_turn(&mut self, core: usize, staged: &mut Staged) -> Result<(), Violation> {
        let end = self.machine.now + self.machine.design.sim.llc_cycles / 2;
        let is_plain = |event: &Event| {
            event.role == Role::None && matches!(event.op, Op::Read(_) | Op::Write(_) | Op::Work(_))
        };
        loop {
            let event = staged.take();
            self.perform(core, event)?;
            if self.machine.now >= end || !is_plain(event) || !staged.peek().is_some_and(is_plain) {
                return Ok(());
            }
        }
    }

    #[inline]
    fn perform(&mut self, core: usize, event: &Event) -> Result<(), Violation> {
        if self.timers[core].any_due(self.machine.now) {
            self.idle_until(core, self.machine.now);
        }
        match event.op {
            Op::Read(access) | Op::Write(access) if event.role == Role::None => {
                self.access(core, event, access)?
            }
            Op::Work(instructions) => self.machine.stall(Cause::Work, instructions),
            _ => self.synchronize(core, event)?,
        }
        Ok(())
    }

    #[inline(always)]
    fn access(&mut self, core: usize, event: &Event, access: Access) -> Result<(), Violation> {
        let write = matches!(event.op, Op::Write(_));
        let request = self.request(core, access.addr, access.size, write);
        let line = self.protocol.access(&mut self.machine, request);
        match &mut self.verifier {
            Some(verifier) if write => verifier.write(core, line, access, event.position),
            Some(verifier) => verifier.read(core, line, access)?,
            None => {}
        }
        // The port moves one word at a time.
        let word_bytes = self.machine.design.word_bytes as u64;
        if (access.addr & (word_bytes - 1)) + u64::from(access.size) > word_bytes {
            self.machine.l1_hit();
        }
        Ok(())
    }

    #[inline(never)]
    fn synchronize(&mut self, core: usize, event: &Event) -> Result<(), Violation> {
        match event.op {
            Op::Acquire(id) => {
                let waited = self.take_lock(core, self.opening(Gate::Id(id)).ended);
                if event.role == Role::LastPoll {
                    self.polled_under_lock[core] = waited;
                }
                if let Some(Verifier { oracle, .. }) = &mut self.verifier {
                    oracle.acquire(core, id, event.turn);
                }
            }
            Op::Release(id) => {
                self.fence(core, Fence::Release);
                if let Some(Verifier { oracle, .. }) = &mut self.verifier {
                    oracle.release(core, id, event.turn);
                }
                let waited = std::mem::take(&mut self.polled_under_lock[core]);
                polling::account(
                    &mut self.machine,
                    self.protocol.as_mut(),
                    Poll::UnderLock,
                    waited,
                );
                self.unfinished[core] = Some(*event);
            }
            Op::Fence { acq, rel } => {
                if rel {
                    self.fence(core, Fence::Release);
                }
                if acq {
                    self.fence(core, Fence::Acquire);
                }
                if acq && rel {
                    self.protocol.join_fences(core);
                }
                if let Some(Verifier { oracle, .. }) = &mut self.verifier {
                    oracle.fence(core, acq, rel);
                }
            }
            Op::Atomic(atomic) => self.atomic(core, event, &atomic)?,
            // A plain flag gets the fences without which only MESI would pass it on.
            Op::Write(access) => {
                self.fence(core, Fence::Release);
                self.access(core, event, access)?;
                self.fence(core, Fence::Release);
                self.unfinished[core] = Some(*event);
            }
            Op::Read(access) => {
                let waited = self.wait_until(core, self.opening(Gate::Flag(access.addr)).ended);
                self.fence(core, Fence::Acquire);
                self.access(core, event, access)?;
                let read = self.request(core, access.addr, access.size, false);
                self.account_for_polls(event, Poll::Plain(read), waited);
            }
            Op::Region(true) => self.region.open(&mut self.machine),
            Op::Region(false) => {
                let now = self.machine.now;
                self.region.close(&mut self.machine, now);
            }
            Op::Work(_) => unreachable!("`perform` runs it"),
        }
        Ok(())
    }

    /// Waits for a lock that is free from `opens`, and acquires. Returns the cycles that it waits.
    ///
    /// An acquire that travels with the lock's own request pays for that request's whole trip. But it
    /// need only reach the LLC, not set out, once the lock is free.
    fn take_lock(&mut self, core: usize, opens: u64) -> u64 {
        let one_way = self.machine.design.sim.llc_cycles / 2;
        let lead = one_way * u64::from(self.protocol.carries_acquires());
        let waited = self.wait_until(core, opens.saturating_sub(lead));
        self.fence(core, Fence::Acquire);
        waited + self.wait_until(core, opens)
    }

    /// An ordered atomic need only be performed after the one before it, so it may set out as soon
    /// as that has. At the LLC the bank's queue then spaces the two.
    fn atomic(&mut self, core: usize, event: &Event, atomic: &Atomic) -> Result<(), Violation> {
        if atomic.rel && self.released_early >> core & 1 == 0 {
            self.fence(core, Fence::Release);
        }
        self.released_early &= !(1 << core);
        let opening = |gate| {
            Some(self.opening(gate))
                .filter(|_| atomic.ordered)
                .unwrap_or_default()
        };
        let write = opening(Gate::Word(atomic.addr / 8));
        let loads = match atomic.kind {
            AtomicKind::Load => Opening::default(),
            _ => opening(Gate::Loads(atomic.addr / 8)),
        };
        let waited = self.wait_until(core, write.began.max(loads.began));
        let (began, remote_misses) = (self.machine.now, self.machine.counters().remote_misses);
        if atomic.kind == AtomicKind::LrScAdd {
            let reserve = self.request(core, atomic.addr, atomic.size, false);
            self.protocol.atomic(&mut self.machine, reserve);
        }
        let request = self.request(core, atomic.addr, atomic.size, atomic.kind.writes());
        let line =
            (self.protocol).flagged_atomic(&mut self.machine, request, atomic.acq, atomic.rel);
        if let Some(verifier) = &mut self.verifier {
            verifier.atomic(core, line, atomic)?;
        }
        // A line must reach one core before it can leave for the next.
        let has_moved = self.machine.counters().remote_misses != remote_misses;
        let detour = 2 * self.machine.design.sim.remote_cycles * u64::from(has_moved);
        self.machine
            .stall_until(Cause::Miss, write.ended.max(loads.ended) + detour);
        self.open_gate(event, began);
        if atomic.acq && self.protocol.carries_acquires() {
            self.timers[core].restart(Fence::Acquire, self.machine.now);
        } else if atomic.acq {
            self.fence(core, Fence::Acquire);
        }
        let load = Request {
            write: false,
            ..request
        };
        self.account_for_polls(event, Poll::Atomic(load, atomic.acq), waited);
        Ok(())
    }

    /// If the core is blocked at an atomic, performs its release: that needs no turn.
    fn release_early(&mut self, core: usize) -> bool {
        let next = self.schedule.peek(core).map(|event| event.op);
        let is_due = matches!(next, Some(Op::Atomic(atomic)) if atomic.rel)
            && self.released_early >> core & 1 == 0;
        if is_due {
            self.released_early |= 1 << core;
            self.fence(core, Fence::Release);
        }
        is_due
    }

    fn account_for_polls(&mut self, event: &Event, poll: Poll, waited: u64) {
        if event.role == Role::LastPoll {
            polling::account(&mut self.machine, self.protocol.as_mut(), poll, waited);
        }
    }

    fn fence(&mut self, core: usize, fence: Fence) {
        let machine = &mut self.machine;
        match fence {
            Fence::Release => {
                machine.counters().performed_releases += 1;
                self.protocol.release(machine, core);
            }
            Fence::Acquire => {
                machine.counters().performed_acquires += 1;
                self.protocol.acquire(machine, core);
            }
        }
        self.timers[core].restart(fence, machine.now);
    }

    fn opening(&self, gate: Gate) -> Opening {
        self.openings.get(&gate).copied().unwrap_or_default()
    }

    /// Returns the cycles that the core waits.
    fn wait_until(&mut self, core: usize, time: u64) -> u64 {
        let cycles = time.saturating_sub(self.machine.now);
        self.idle_until(core, time);
        cycles
    }

    /// Moves the core's clock on to `time`, with the fences that its timers start meanwhile.
    #[cold]
    fn idle_until(&mut self, core: usize, time: u64) {
        let due =
            [Fence::Release, Fence::Acquire].map(|fence| (fence, self.timers[core].due(fence)));
        for (fence, due) in due.into_iter().filter(|&(_, due)| due <= time) {
            let start = self.machine.now.max(due);
            self.machine.now = start;
            self.fence(core, fence);
            self.timers[core].pause(fence, self.machine.now - start);
        }
        self.machine.now = self.machine.now.max(time);
        self.timers[core].skip_to(self.machine.now);
    }

    /// Lets those go on who wait for an event that ends now.
    fn open_gate(&mut self, event: &Event, began: u64) {
        if let Some(gate) = Gate::held_by(event) {
            let opening = self.openings.entry(gate).or_default();
            opening.began = opening.began.max(began);
            let acknowledged = self.protocol.posted_until(event.agent.into());
            opening.ended = opening.ended.max(self.machine.now).max(acknowledged);
            self.schedule.done(event);
        }
    }

    #[inline]
    fn request(&self, core: usize, addr: u64, size: u8, write: bool) -> Request {
        request(self.machine.design.line_bytes, core, addr, size, write)
    }

    fn most_falsely_shared(&self) -> Vec<(u64, Sharing)> {
        let sharing = self.region.tally.sharing.iter();
        let mut lines: Vec<_> = sharing
            .filter(|(_, line)| line.false_invalidations > 0)
            .collect();
        lines.sort_unstable_by_key(|&(address, line)| (Reverse(line.false_invalidations), address));
        let line_bytes = self.machine.design.line_bytes as u64;
        let worst = lines.into_iter().take(LISTED_LINES);
        worst
            .map(|(line, &sharing)| (self.schedule.original_address(line * line_bytes), sharing))
            .collect()
    }

    /// Once all have released, core 0 must read the last value of every written byte.
    fn check_memory(&mut self) -> Result<(), Violation> {
        let Some(Verifier { oracle, .. }) = &mut self.verifier else {
            return Ok(());
        };
        let (machine, protocol) = (&mut self.machine, &mut self.protocol);
        (0..machine.design.cores).for_each(|core| protocol.release(machine, core));
        protocol.acquire(machine, 0);
        oracle.check_memory(|addr| {
            let request = request(machine.design.line_bytes, 0, addr, 8, false);
            verifier::load(protocol.access(machine, request), addr, 8)
        })
    }
}

#[inline]
fn request(line_bytes: usize, core: usize, addr: u64, size: u8, write: bool) -> Request {
    Request {
        core,
        line: addr >> line_bytes.trailing_zeros(),
        bytes: ByteMask::from((1u32 << size) - 1) << (addr as usize & (line_bytes - 1)),
        write,
    }
}
