//! Actions, as calls to the golden model plus the program's side of them.

use super::{Body, CoreStep, Inline, Message, Neat, State, byte_at, word_at};
use crate::check::MAX_SIZE;
use crate::check::history::{Byte, STALE};
use crate::check::system::{Effect, Fired, Halt, Property};
use crate::model::{
    Acquires, Cell, Cells, L1, LineAddr, Outcome, Phase, Refusal, Request, Response, Step, SyncOp,
    Table, WordAccess, WriteBack,
};

/// The one transition that is not a cell of the model.
pub const TIMER: u32 = Fired::BITS - 1;
const _: () = assert!(Cell::COUNT <= TIMER as usize);

impl From<Refusal> for Halt {
    fn from(_: Refusal) -> Self {
        Self::Disabled
    }
}

pub(super) fn enabled_if(condition: bool) -> Result<(), Halt> {
    if condition {
        Ok(())
    } else {
        Err(Halt::Disabled)
    }
}

/// A message that is on its way must be accepted.
pub(super) fn accepted<T>(outcome: Outcome<T>) -> Result<Step<T>, Halt> {
    outcome.map_err(|refusal| {
        Property::ExpectedMessages.broken(format!("the message was refused: {refusal}"))
    })
}

/// The copy that a write has just made.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Written {
    InL1(usize),
    /// By this core, or by DMA.
    InLlc(Option<usize>),
}

impl State {
    pub(super) fn send(
        &mut self,
        core: usize,
        step: Step<impl Into<Option<Request<Inline>>>>,
    ) -> Cells {
        let message = |request| Message {
            core,
            body: Body::Request(request),
        };
        self.network.extend(step.out.into().map(message));
        step.cells
    }

    pub(super) fn answer(&mut self, index: usize, response: Option<Response<Inline>>) {
        let core = self.network.remove(index).core;
        self.respond(core, response);
    }

    pub(super) fn respond(&mut self, core: usize, response: Option<Response<Inline>>) {
        self.network.extend(response.map(|response| Message {
            core,
            body: Body::Response(response),
        }));
    }

    pub(super) fn is_free_to_store(&self, byte: Byte, core: usize) -> bool {
        self.history.is_ordered(byte, core) && !self.is_targeted(byte, core)
    }

    pub(super) fn is_free_to_sync(&self, byte: Byte, core: usize) -> bool {
        self.history.is_released(byte) || self.history.is_ordered(byte, core)
    }

    /// Whether another core's sync request to this byte is on its way to the LLC.
    fn is_targeted(&self, byte: Byte, except: usize) -> bool {
        self.network.iter().any(|message| match message.body {
            Body::Request(Request::Sync { access, .. }) => {
                message.core != except && byte_at(access) == byte
            }
            _ => false,
        })
    }

    /// Whether a sync request wrote, by its `result`. It also follows LRs, and judges SCs.
    pub(super) fn sync_has_written(
        &mut self,
        core: usize,
        byte: Byte,
        op: SyncOp,
        result: u8,
    ) -> Result<bool, Halt> {
        Ok(match op {
            SyncOp::Load | SyncOp::Wait => false,
            SyncOp::LoadReserved => {
                self.links[core] = Some(byte);
                false
            }
            SyncOp::StoreConditional => {
                let (intact, stored) = (self.links[core].take() == Some(byte), result == 0);
                if !self.history.has_raced(byte) && stored != intact {
                    let fault = if stored {
                        "succeeded with no LR, or after another agent's write"
                    } else {
                        "failed, though no other agent wrote it since the LR"
                    };
                    return Err(Property::Reservations.broken(format!("the SC of {byte} {fault}")));
                }
                stored
            }
            SyncOp::CompareAndSwap { expected } => expected == u64::from(result),
            _ => true,
        })
    }

    pub(super) fn break_links(&mut self, byte: Byte, writer: Option<usize>) {
        for (core, link) in self.links.iter_mut().enumerate() {
            link.take_if(|link| *link == byte && writer != Some(core));
        }
    }

    fn mark_copies_stale(&mut self, byte: Byte, except: Option<Written>) {
        let line = byte.line as LineAddr;
        for (core, l1) in self.l1s.iter_mut().enumerate() {
            if let Some(held) = &mut l1.lines[byte.line]
                && except != Some(Written::InL1(core))
            {
                held.data[byte.offset] = STALE;
            }
        }
        if !matches!(except, Some(Written::InLlc(_))) {
            self.llc.line_mut(line)[byte.offset] = STALE;
        }
        for message in &mut self.network {
            match &mut message.body {
                Body::Request(
                    Request::Evict(WriteBack { line: of, data, .. })
                    | Request::Bulk(WriteBack { line: of, data, .. }),
                )
                | Body::Response(Response::Data { line: of, data, .. })
                    if *of == line =>
                {
                    data[byte.offset] = STALE
                }
                _ => {}
            }
        }
    }
}

impl Neat {
    pub(super) fn step_core(
        &self,
        state: &mut State,
        core: usize,
        step: CoreStep,
    ) -> Result<Effect, Halt> {
        enabled_if(self.core_would_try(state, core, step))?;
        let (protocol, l1) = (&self.protocol, &mut state.l1s[core]);
        let bytes = |line, enables| WordAccess {
            line: line as LineAddr,
            offset: 0,
            enables,
        };
        let mut send = None;
        let mut sent = |step: Step<Request<Inline>>| {
            send = Some(step.out);
            step.cells
        };
        let cells = match step {
            CoreStep::Load { line, enables } => {
                return self.load(state, core, bytes(line, enables));
            }
            CoreStep::Store(byte, value) => self.store(state, core, byte, value)?,
            CoreStep::LoadMiss(line) => {
                sent(l1.load_miss(protocol, bytes(line, (1 << self.options.bytes) - 1))?)
            }
            CoreStep::StoreMiss(line) => sent(l1.store_miss(protocol, line as LineAddr)?),
            CoreStep::Allocate(line) => l1.allocate(protocol, line as LineAddr)?.cells,
            CoreStep::Evict(line) => {
                let step = l1.evict(protocol, line as LineAddr)?;
                state.send(core, step)
            }
            CoreStep::WriteThrough(line) => sent(l1.write_through(protocol, line as LineAddr)?),
            CoreStep::Demote(line) => {
                let step = l1.demote(protocol, line as LineAddr)?;
                state.send(core, step)
            }
            CoreStep::Sync(byte, op, value) => self.issue_sync(state, core, byte, op, value)?,
            CoreStep::BeginRelease => l1.begin_release(protocol)?.cells,
            CoreStep::TimeOut => {
                let cells = l1.begin_release(protocol)?.cells;
                state.timed_out[core] = true;
                return Ok(Effect::Changed(cells.bits() | 1 << TIMER));
            }
            CoreStep::Commit(line) => sent(l1.commit_line(protocol, line as LineAddr)?),
            CoreStep::Close(bank) => sent(l1.close_bank(protocol, bank)?),
            CoreStep::EndRelease => {
                let cells = l1.end_release(protocol)?.cells;
                state.history.release(core);
                cells
            }
            CoreStep::BeginAcquire => {
                let cells = l1.begin_acquire(protocol)?.cells;
                state.history.acquire(core);
                state.timed_out[core] = false;
                cells
            }
            CoreStep::RequestSignature(bank) => sent(l1.request_signature(protocol, bank)?),
            CoreStep::SkipSignature => {
                l1.skip_signature(protocol, state.llc.is_signed(core))?
                    .cells
            }
            CoreStep::EndAcquire => l1.end_acquire(protocol)?.cells,
        };
        Ok(Effect::Changed(
            state.send(core, Step { cells, out: send }).bits(),
        ))
    }

    /// The limits that are the core's own, not the protocol's.
    pub(super) fn core_would_try(&self, state: &State, core: usize, step: CoreStep) -> bool {
        let l1 = &state.l1s[core];
        if state.timed_out[core] && l1.phase == Phase::Normal {
            return matches!(step, CoreStep::BeginAcquire | CoreStep::Close(_));
        }
        !self.is_stalled(l1) || matches!(step, CoreStep::Close(_))
    }

    pub(super) fn is_stalled(&self, l1: &L1<Inline>) -> bool {
        !self.options.non_blocking
            && (l1.pending.is_some() || Table::iter(&l1.lines).any(|(_, held)| held.filling))
    }

    fn load(&self, state: &State, core: usize, access: WordAccess) -> Result<Effect, Halt> {
        let step = state.l1s[core].load(access)?;
        for byte in self.options.bytes_of(access.line as usize) {
            if access.enables >> byte.offset & 1 != 0 && state.history.is_ordered(byte, core) {
                state.history.check_read(
                    &self.options,
                    byte,
                    step.out.to_le_bytes()[byte.offset],
                )?;
            }
        }
        Ok(Effect::Observed(step.cells.bits()))
    }

    /// Takes a step of the model, unless it is a race and races are cut off.
    fn access<T>(
        &self,
        state: &mut State,
        byte: Byte,
        race_free: bool,
        step: impl FnOnce(&mut State) -> Outcome<T>,
    ) -> Result<Step<T>, Halt> {
        enabled_if(race_free || self.options.races)?;
        let step = step(state)?;
        if !race_free {
            state.history.race(byte);
        }
        Ok(step)
    }

    fn store(&self, state: &mut State, core: usize, byte: Byte, value: u8) -> Result<Cells, Halt> {
        let race_free = state.is_free_to_store(byte, core);
        let step = self.access(state, byte, race_free, |state| {
            state.l1s[core].store(word_at(byte), value.into())
        })?;
        self.record_write(state, byte, value, Written::InL1(core));
        Ok(step.cells)
    }

    fn issue_sync(
        &self,
        state: &mut State,
        core: usize,
        byte: Byte,
        op: SyncOp,
        value: u8,
    ) -> Result<Cells, Halt> {
        let race_free = state.is_free_to_sync(byte, core);
        let step = self.access(state, byte, race_free, |state| {
            state.l1s[core].issue_sync(&self.protocol, word_at(byte), op, value.into())
        })?;
        Ok(state.send(core, step))
    }

    pub(super) fn record_write(&self, state: &mut State, byte: Byte, value: u8, written: Written) {
        let (writer, released) = match written {
            Written::InL1(core) => (Some(core), false),
            Written::InLlc(writer) => (writer, true),
        };
        state.history.write(byte, writer, value, released);
        state.break_links(byte, writer);
        if self.options.reductions {
            // Nothing is promised of a byte that has raced, so no copy of it counts as fresh.
            state.mark_copies_stale(byte, (!state.history.has_raced(byte)).then_some(written));
        }
    }

    pub(super) fn deliver(&self, state: &mut State, index: usize) -> Result<Effect, Halt> {
        let core = state.network[index].core;
        let cells = match state.network[index].body {
            Body::Response(ref response) => {
                let step = accepted(state.l1s[core].receive(&self.protocol, response))?;
                state.answer(index, None);
                step.cells
            }
            Body::Request(request) => {
                let step = self.serve(state, index, &request)?;
                if let (
                    Request::Sync {
                        access,
                        op,
                        operand,
                        acquires,
                    },
                    Some(Response::SyncDone { value, .. }),
                ) = (request, step.out)
                {
                    self.check_sync(state, core, byte_at(access), op, operand as u8, value as u8)?;
                    if acquires == Acquires::Always {
                        state.history.acquire(core);
                    }
                }
                step.cells
            }
        };
        Ok(Effect::Changed(cells.bits()))
    }

    /// Judges the result of a sync request as a program would, by what the core is told.
    fn check_sync(
        &self,
        state: &mut State,
        core: usize,
        byte: Byte,
        op: SyncOp,
        operand: u8,
        result: u8,
    ) -> Result<(), Halt> {
        let checked = !state.history.has_raced(byte);
        if checked && !matches!(op, SyncOp::Store | SyncOp::StoreConditional) {
            state.history.check_read(&self.options, byte, result)?;
        }
        if state.sync_has_written(core, byte, op, result)? {
            self.record_write(state, byte, operand, Written::InLlc(Some(core)));
        }
        Ok(())
    }

    pub(super) fn fail(&self, state: &mut State, index: usize) -> Result<Effect, Halt> {
        let Message {
            core,
            body: Body::Request(request),
        } = state.network[index]
        else {
            return Err(Halt::Disabled);
        };
        let step = state.llc.fail(&self.protocol, core, &request)?;
        if let Request::Sync {
            op: SyncOp::LoadReserved | SyncOp::StoreConditional,
            ..
        } = request
        {
            state.links[core] = None;
        }
        state.answer(index, Some(step.out));
        Ok(Effect::Changed(step.cells.bits()))
    }

    pub(super) fn dma_read(&self, state: &mut State, line: usize) -> Result<Effect, Halt> {
        let request = Request::get_line(line as LineAddr);
        let step = accepted(
            state
                .llc
                .handle(&self.protocol, self.protocol.dma_agent(), &request),
        )?;
        let Some(Response::Data { data, .. }) = step.out else {
            return Err(Property::Completion.broken("DMA was sent no Data".into()));
        };
        for byte in self
            .options
            .bytes_of(line)
            .filter(|&byte| state.history.is_released(byte))
        {
            state
                .history
                .check_read(&self.options, byte, data[byte.offset])?;
        }
        Ok(Effect::Observed(step.cells.bits()))
    }

    pub(super) fn dma_write(
        &self,
        state: &mut State,
        byte: Byte,
        value: u8,
    ) -> Result<Effect, Halt> {
        let race_free = state.history.is_released(byte);
        let step = self.access(state, byte, race_free, |state| {
            self.write_by_dma(state, byte, value)
        })?;
        self.record_write(state, byte, value, Written::InLlc(None));
        Ok(Effect::Changed(step.cells.bits()))
    }

    pub(super) fn write_by_dma(
        &self,
        state: &mut State,
        byte: Byte,
        value: u8,
    ) -> Outcome<Option<Response<Inline>>> {
        let access = word_at(byte);
        let request = Request::Evict(WriteBack {
            line: access.line,
            mask: access.mask(),
            data: [value; MAX_SIZE],
            is_private: false,
        });
        (state.llc).handle(&self.protocol, self.protocol.dma_agent(), &request)
    }
}
