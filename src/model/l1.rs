//! A core's private cache: its state, and the steps of normal execution.

use super::rules::{self, StoreAction};
use super::storage::{merge, read_word, write_word};
use super::{
    BankProgress, Buffer, ByteMask, Cell, Heap, Line, LineAddr, LineState, Outcome, Pending, Phase,
    Protocol, Refusal, Request, Response, Rule, Stage, Storage, Table, WordAccess, WriteBack,
    require, step,
};

impl<S: Storage> Line<S> {
    /// The bytes that a load may read.
    pub fn readable(&self) -> ByteMask {
        if self.state == LineState::Valid {
            ByteMask::MAX
        } else {
            self.dirty
        }
    }

    pub(super) fn awaits_commit(&self) -> bool {
        self.dirty != 0 && !self.exempt
    }

    pub(super) fn in_use(&self) -> bool {
        self.state != LineState::Invalid || self.filling || self.evictions > 0 || self.posted
    }

    pub(super) fn pick(&self, if_valid: Cell, otherwise: Cell) -> Cell {
        if self.state == LineState::Valid {
            if_valid
        } else {
            otherwise
        }
    }

    /// Clears the write bits, and returns the bytes that they marked.
    pub(super) fn take_dirty(&mut self, line: LineAddr) -> WriteBack<S> {
        let (mask, mut data) = (std::mem::take(&mut self.dirty), S::ZEROS);
        merge(data.as_mut(), self.data.as_ref(), mask);
        WriteBack {
            line,
            mask,
            data,
            is_private: self.exempt,
        }
    }
}

/// The fields are open so that the checker can pack them. All else changes them by steps only.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct L1<S: Storage = Heap> {
    pub phase: Phase,
    /// The lines that are not I, or that have a message in flight.
    pub lines: S::Table<Line<S>>,
    /// How far the commit has come with each bank.
    pub banks: S::Buffer<BankProgress>,
    /// A release has ended, and is not yet acknowledged.
    pub is_posting: bool,
    /// How far the acquire has come with its GetSignature.
    pub signature: Stage,
    pub pending: Option<Pending>,
}

impl<S: Storage> L1<S> {
    pub fn new(protocol: &Protocol) -> Self {
        Self {
            banks: Buffer::of_defaults(protocol.banks),
            ..Self::default()
        }
    }

    /// Any line; one that the cache does not hold is I.
    pub fn line(&self, line: LineAddr) -> &Line<S> {
        self.lines.get(line).unwrap_or(S::ABSENT)
    }

    /// A load that hits. Disabled bytes read 0.
    pub fn load(&self, access: WordAccess) -> Outcome<u64> {
        self.may_access(access.line)?;
        let held = self.line(access.line);
        require(
            rules::load_hits(held.state, held.dirty, access.mask()),
            Refusal::Misses,
        )?;
        let value = read_word(held.data.as_ref(), access.offset.into(), access.enables);
        step(held.pick(Cell::ReadV, Cell::ReadHitPi), value)
    }

    /// A store that hits.
    pub fn store(&mut self, access: WordAccess, value: u64) -> Outcome {
        self.may_access(access.line)?;
        require(
            self.line(access.line).state != LineState::Invalid,
            Refusal::Misses,
        )?;
        let held = self.line_mut(access.line);
        write_word(
            held.data.as_mut(),
            access.offset.into(),
            access.enables,
            value,
        );
        held.dirty |= access.mask();
        step(held.pick(Cell::WriteV, Cell::WritePi), ())
    }

    /// Sends GetLine for a load. Once Data has come, the load is performed as a hit.
    pub fn load_miss(&mut self, protocol: &Protocol, access: WordAccess) -> Outcome<Request<S>> {
        let held = self.line(access.line);
        // A load of no bytes may hit a PI line, but need not.
        let asked = if access.enables == 0 {
            !0
        } else {
            access.mask()
        };
        require(
            !rules::load_hits(held.state, held.dirty, asked),
            Refusal::Hits,
        )?;
        let cell = if held.state == LineState::Invalid {
            Cell::ReadI
        } else {
            Cell::ReadMissPi
        };
        self.fetch(protocol, access.line, cell)
    }

    /// Sends GetLine for a store. Once Data has come, the store is performed as a hit.
    pub fn store_miss(&mut self, protocol: &Protocol, line: LineAddr) -> Outcome<Request<S>> {
        require(self.line(line).state == LineState::Invalid, Refusal::Hits)?;
        self.fetch(protocol, line, Cell::WriteI)
    }

    /// Takes an I line in PI with no message, so that a store then hits.
    pub fn allocate(&mut self, protocol: &Protocol, line: LineAddr) -> Outcome {
        self.may_access(line)?;
        require(!protocol.is_uncached(line), Refusal::Uncached)?;
        match rules::store_action(
            protocol.variant,
            protocol.write_without_fetch,
            self.line(line).state,
        ) {
            StoreAction::Hit => Err(Refusal::Hits),
            StoreAction::Fetch => Err(Refusal::NoSuchStep),
            StoreAction::Allocate => {
                self.line_mut(line).state = LineState::PartiallyInvalid;
                step(Cell::AllocateI, ())
            }
        }
    }

    /// Replaces a line: in silence if it is clean.
    pub fn evict(&mut self, protocol: &Protocol, line: LineAddr) -> Outcome<Option<Request<S>>> {
        self.in_phase(Phase::Normal)?;
        let held = self.line(line);
        protocol.enforce(Rule::FillPinsLine, !held.filling)?;
        require(held.state != LineState::Invalid, Refusal::LineInvalid)?;
        let cell = match held.dirty {
            0 => held.pick(Cell::ReplaceCleanV, Cell::ReplaceCleanPi),
            _ => held.pick(Cell::ReplaceDirtyV, Cell::ReplaceDirtyPi),
        };
        step(cell, self.give_up(protocol, line, LineState::Invalid)?)
    }

    /// Takes a message from the network. A `Signature` self-invalidates its lines at once.
    pub fn receive(&mut self, protocol: &Protocol, response: &Response<S>) -> Outcome {
        match response {
            Response::Data { line, data, .. } => self.end_fill(*line, Some(data)),
            Response::FillFailed { line } => self.end_fill(*line, None),
            Response::PutAck { line } => {
                require(self.line(*line).evictions > 0, Refusal::Unexpected)?;
                self.line_mut(*line).evictions -= 1;
                self.forget_if_unused(*line);
                self.end_posting_if_acknowledged(protocol);
                step(Cell::PutAck, ())
            }
            Response::PutAllAck { bank } => self.receive_put_all_ack(protocol, *bank),
            Response::Signature { slices } => self.receive_signature(protocol, slices),
            Response::SyncDone { .. } | Response::SyncFailed => self.end_sync(),
        }
    }

    fn fetch(&mut self, protocol: &Protocol, line: LineAddr, cell: Cell) -> Outcome<Request<S>> {
        self.may_access(line)?;
        require(!protocol.is_uncached(line), Refusal::Uncached)?;
        let held = self.line(line);
        require(!held.filling, Refusal::FillInFlight)?;
        protocol.enforce(Rule::FetchAwaitsEviction, held.evictions == 0)?;
        protocol.enforce(Rule::FetchAwaitsPosted, !held.posted)?;
        self.line_mut(line).filling = true;
        step(cell, Request::get_line(line))
    }

    /// As [`L1::load_miss`], but for a line in V, which becomes PI. To distrust a line is always safe.
    pub fn refresh(&mut self, protocol: &Protocol, access: WordAccess) -> Outcome<Request<S>> {
        let held = self.line(access.line);
        require(protocol.is_rvwmo(), Refusal::NoSuchStep)?;
        require(held.state == LineState::Valid, Refusal::Misses)?;
        let is_all_dirty = access.enables != 0 && access.mask() & !held.dirty == 0;
        require(!is_all_dirty, Refusal::Hits)?;
        let step = self.fetch(protocol, access.line, Cell::Refresh)?;
        self.line_mut(access.line).state = LineState::PartiallyInvalid;
        Ok(step)
    }

    fn end_fill(&mut self, line: LineAddr, data: Option<&S::Data>) -> Outcome {
        require(self.line(line).filling, Refusal::Unexpected)?;
        let held = self.line_mut(line);
        let was_invalid = held.state == LineState::Invalid;
        held.filling = false;
        let Some(&(mut merged)) = data else {
            self.forget_if_unused(line);
            return step(
                if was_invalid {
                    Cell::FillFailedI
                } else {
                    Cell::FillFailedPi
                },
                (),
            );
        };
        merge(merged.as_mut(), held.data.as_ref(), held.dirty);
        held.data = merged;
        held.state = LineState::Valid;
        step(
            if was_invalid {
                Cell::DataI
            } else {
                Cell::DataPi
            },
            (),
        )
    }

    /// Lowers a line to `state`, and sends its dirty bytes as an Evict.
    pub(super) fn give_up(
        &mut self,
        protocol: &Protocol,
        line: LineAddr,
        state: LineState,
    ) -> Result<Option<Request<S>>, Refusal> {
        let held = self.line(line);
        protocol.enforce(
            Rule::OneWriteBackPerLine,
            held.dirty == 0 || held.evictions == 0,
        )?;
        protocol.enforce(Rule::WritesAwaitPosted, held.dirty == 0 || !self.is_posting)?;
        let held = self.line_mut(line);
        held.state = state;
        let request = (held.dirty != 0).then(|| Request::Evict(held.take_dirty(line)));
        held.evictions += u8::from(request.is_some());
        self.forget_if_unused(line);
        Ok(request)
    }

    pub(super) fn line_mut(&mut self, line: LineAddr) -> &mut Line<S> {
        self.lines.get_or_insert(line, Line::default)
    }

    fn forget_if_unused(&mut self, line: LineAddr) {
        if !self.line(line).in_use() {
            self.lines.remove(line);
        }
    }

    pub(super) fn in_phase(&self, phase: Phase) -> Result<(), Refusal> {
        require(self.phase == phase, Refusal::WrongPhase(self.phase))
    }

    /// A fill or a write-back could overtake a sync request to the same line, so it waits.
    fn may_access(&self, line: LineAddr) -> Result<(), Refusal> {
        self.in_phase(Phase::Normal)?;
        require(
            self.pending != Some(Pending::Sync(line)),
            Refusal::SyncInFlight,
        )
    }
}
