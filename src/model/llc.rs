//! The LLC's banks and the memory behind them, as one flat byte store.

use super::rules;
use super::storage::{merge, read_word, write_word};
use super::{
    Acquires, Buffer, ByteMask, Cell, Cells, Heap, LineAddr, Outcome, Protocol, Refusal, Request,
    Response, Rule, Storage, SyncOp, Table, WordAccess, WriteBack, require, step,
};

/// One bank's count of one core's bulk write-backs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Tally {
    pub received: u32,
    /// The count of a Close that overtook its write-backs.
    pub expected: Option<u32>,
}

/// The aligned word that a reservation covers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Word {
    pub line: LineAddr,
    pub offset: u8,
}

impl From<WordAccess> for Word {
    fn from(access: WordAccess) -> Self {
        Self {
            line: access.line,
            offset: access.offset,
        }
    }
}

/// What the LLC keeps for one core.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Account<S: Storage = Heap> {
    /// By bank.
    pub tallies: S::Buffer<Tally>,
    /// By slice. Each bank holds those of its own lines.
    pub signature: S::Buffer<u32>,
    /// Under `rvwmo`, the parity of the Signatures that the core has been sent.
    pub epoch: bool,
    pub reservation: Option<Word>,
}

#[derive(Clone, Debug, PartialEq)]
struct Stored<S: Storage>(S::Data);

impl<S: Storage> Default for Stored<S> {
    fn default() -> Self {
        Self(S::ZEROS)
    }
}

/// Every bank. A line reads 0 until it is written or preloaded.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Llc<S: Storage = Heap> {
    memory: S::Table<Stored<S>>,
    /// By core. Open so that the checker can pack it.
    pub accounts: S::Buffer<Account<S>>,
}

impl<S: Storage> Llc<S> {
    pub fn new(protocol: &Protocol) -> Self {
        let mut llc = Self {
            accounts: Buffer::of_defaults(protocol.cores),
            ..Self::default()
        };
        for account in llc.accounts.iter_mut() {
            account.tallies = Buffer::of_defaults(protocol.banks);
            account.signature = Buffer::of_defaults(protocol.slices());
        }
        llc
    }

    pub fn line(&self, line: LineAddr) -> S::Data {
        self.memory.get(line).map_or(S::ZEROS, |stored| stored.0)
    }

    /// A line's bytes, outside the protocol: to preload memory.
    pub fn line_mut(&mut self, line: LineAddr) -> &mut S::Data {
        &mut self.memory.get_or_insert(line, Stored::default).0
    }

    /// Whether the line was ever written or preloaded.
    pub fn holds(&self, line: LineAddr) -> bool {
        self.memory.get(line).is_some()
    }

    /// The lines that were written or preloaded, in no particular order.
    pub fn lines(&self) -> impl Iterator<Item = (LineAddr, &S::Data)> {
        self.memory.iter().map(|(line, stored)| (line, &stored.0))
    }

    /// Whether a wait that `core` has sent to `bank` must stay there until its time is up.
    pub fn holds_wait(&self, protocol: &Protocol, core: usize, bank: usize) -> bool {
        let reservation = self.accounts[core].reservation;
        reservation.is_some_and(|word| protocol.bank_of(word.line) == bank)
            || !protocol.keeps(Rule::WakeUp)
    }

    /// As [`Llc::handle`], but for a wait that is held, time is up.
    pub fn handle_in_the_end(
        &mut self,
        protocol: &Protocol,
        agent: usize,
        request: &Request<S>,
    ) -> Outcome<Option<Response<S>>> {
        accepts(protocol, agent, request)?;
        match *request {
            Request::Sync {
                access,
                op,
                operand,
                ..
            } => {
                let acquires = self.acquires_with(protocol, agent, request);
                self.perform(protocol, agent, access, op, operand, acquires)
            }
            _ => self.handle(protocol, agent, request),
        }
    }

    /// Performs a request from `agent` at once, and returns its answer. The step may have a second
    /// half, [`Llc::signature_beside`].
    pub fn handle(
        &mut self,
        protocol: &Protocol,
        agent: usize,
        request: &Request<S>,
    ) -> Outcome<Option<Response<S>>> {
        accepts(protocol, agent, request)?;
        let by_dma = agent == protocol.dma_agent();
        match *request {
            Request::GetLine { line, .. } => {
                let (data, cells) = self.read(protocol, agent, line, request);
                let cell = if by_dma {
                    Cell::LlcDmaRead
                } else {
                    Cell::LlcGetLine
                };
                step(cells | cell, Some(data))
            }
            Request::Evict(ref bytes) => step(
                self.write_back(protocol, agent, bytes)
                    | if by_dma {
                        Cell::LlcDmaWrite
                    } else {
                        Cell::LlcEvict
                    },
                Some(Response::PutAck { line: bytes.line }),
            ),
            Request::Bulk(ref bytes) => {
                let cells = self.write_back(protocol, agent, bytes);
                let bank = protocol.bank_of(bytes.line);
                self.accounts[agent].tallies[bank].received += 1;
                let ack = self.ack_if_complete(agent, bank);
                step(
                    cells
                        | if ack.is_some() {
                            Cell::LlcBulkLast
                        } else {
                            Cell::LlcBulk
                        },
                    ack,
                )
            }
            Request::Close { bank, count } => self.close(protocol, agent, bank, count),
            Request::GetSignature { .. } => {
                require(
                    rules::acquire_fetches_signature(protocol.variant),
                    Refusal::NoSuchStep,
                )?;
                let signature = self.send_signature(protocol, agent, |_| true);
                step(Cell::LlcGetSignature, Some(signature))
            }
            Request::Sync {
                access,
                op: SyncOp::Wait,
                ..
            } if self.holds_wait(protocol, agent, protocol.bank_of(access.line)) => {
                Err(Refusal::ReservationStands)
            }
            Request::Sync { .. } => self.handle_in_the_end(protocol, agent, request),
            Request::Uncached { .. } => Err(Refusal::Uncached),
        }
    }

    /// Answers a request for which memory returned an error. Nothing is written.
    pub fn fail(
        &mut self,
        protocol: &Protocol,
        agent: usize,
        request: &Request<S>,
    ) -> Outcome<Response<S>> {
        accepts(protocol, agent, request)?;
        match *request {
            Request::GetLine { line, .. } => step(Cell::LlcFailure, Response::FillFailed { line }),
            Request::Sync { op, .. } => {
                if matches!(op, SyncOp::LoadReserved | SyncOp::StoreConditional) {
                    self.accounts[agent].reservation = None;
                }
                step(Cell::LlcFailure, Response::SyncFailed)
            }
            _ => Err(Refusal::NoSuchStep),
        }
    }

    fn close(
        &mut self,
        protocol: &Protocol,
        core: usize,
        bank: usize,
        count: u32,
    ) -> Outcome<Option<Response<S>>> {
        let tally = &mut self.accounts[core].tallies[bank];
        if count <= 1 && !protocol.keeps(Rule::ThreeWriteBackKinds) {
            // The paper's LLC takes count 0 for a bulk write-back, and count 1 for an eviction.
            tally.received += u32::from(count == 0);
            return step(
                Cell::LlcClose,
                (count == 1).then_some(Response::PutAllAck { bank }),
            );
        }
        require(tally.expected.is_none(), Refusal::BankAlreadyAsked)?;
        tally.expected = Some(count);
        let ack = self.ack_if_complete(core, bank);
        step(
            if ack.is_some() {
                Cell::LlcClose
            } else {
                Cell::LlcCloseEarly
            },
            ack,
        )
    }

    fn ack_if_complete(&mut self, core: usize, bank: usize) -> Option<Response<S>> {
        let tally = &mut self.accounts[core].tallies[bank];
        (tally.expected == Some(tally.received)).then(|| {
            *tally = Tally::default();
            Response::PutAllAck { bank }
        })
    }

    fn perform(
        &mut self,
        protocol: &Protocol,
        core: usize,
        access: WordAccess,
        op: SyncOp,
        operand: u64,
        acquires: bool,
    ) -> Outcome<Option<Response<S>>> {
        let reservation = &mut self.accounts[core].reservation;
        let reserved = *reservation == Some(access.into());
        match op {
            SyncOp::LoadReserved => *reservation = Some(access.into()),
            SyncOp::StoreConditional => *reservation = None,
            _ => {}
        }
        let offset = access.offset.into();
        let old = read_word(self.line(access.line).as_ref(), offset, access.enables);
        let (value, new) = op.apply(old, operand, access.enables, reserved);
        let mut cells = Cells::from(match (op, new) {
            (SyncOp::Load, _) => Cell::LlcSyncLoad,
            (SyncOp::Store, _) => Cell::LlcSyncStore,
            (SyncOp::LoadReserved, _) => Cell::LlcLoadReserved,
            (SyncOp::StoreConditional, Some(_)) => Cell::LlcScSuccess,
            (SyncOp::StoreConditional, None) => Cell::LlcScFailure,
            (SyncOp::CompareAndSwap { .. }, Some(_)) => Cell::LlcCasSuccess,
            (SyncOp::CompareAndSwap { .. }, None) => Cell::LlcCasFailure,
            (SyncOp::Wait, _) if self.holds_wait(protocol, core, protocol.bank_of(access.line)) => {
                Cell::LlcWaitTimesOut
            }
            (SyncOp::Wait, _) => Cell::LlcWait,
            _ => Cell::LlcAmo,
        });
        // With no byte enabled there is no write, and no trace of one in a signature.
        if let Some(new) = new.filter(|_| access.enables != 0) {
            write_word(
                self.line_mut(access.line).as_mut(),
                offset,
                access.enables,
                new,
            );
            cells |= self.publish(protocol, core, access.line, access.mask(), false);
        }
        cells |= acquires.then_some(Cell::LlcSyncAcquires);
        let has_signature = acquires && self.is_signed(core);
        step(
            cells,
            Some(Response::SyncDone {
                value,
                has_signature,
            }),
        )
    }

    fn write_back(&mut self, protocol: &Protocol, writer: usize, bytes: &WriteBack<S>) -> Cells {
        merge(
            self.line_mut(bytes.line).as_mut(),
            bytes.data.as_ref(),
            bytes.mask,
        );
        self.publish(protocol, writer, bytes.line, bytes.mask, bytes.is_private)
            | bytes.is_private.then_some(Cell::LlcPrivateEvict)
    }

    /// Enters a write in the other cores' signatures, and breaks their reservations on its bytes.
    fn publish(
        &mut self,
        protocol: &Protocol,
        writer: usize,
        line: LineAddr,
        mask: ByteMask,
        is_private: bool,
    ) -> Cells {
        let (slice, bits) = protocol.signature_place(line);
        let word: ByteMask = (1 << protocol.word_bytes) - 1;
        let overwritten = |held: &mut Word| held.line == line && mask >> held.offset & word != 0;
        let mut cells = Cells::default();
        for (core, account) in self.accounts.iter_mut().enumerate() {
            if !is_private && rules::enters_signature(protocol.variant, writer, core) {
                account.signature[slice] |= bits;
            }
            if core != writer && account.reservation.take_if(overwritten).is_some() {
                cells |= Cell::LlcBreakReservation;
            }
        }
        cells
    }
}

fn accepts<S: Storage>(
    protocol: &Protocol,
    agent: usize,
    request: &Request<S>,
) -> Result<(), Refusal> {
    require(
        request.target(protocol) < protocol.banks,
        Refusal::NoSuchBank,
    )?;
    let open_to_dma = matches!(request, Request::GetLine { .. } | Request::Evict(_))
        && request.acquires() == Acquires::Never;
    require(
        agent < protocol.cores || (agent == protocol.dma_agent() && open_to_dma),
        Refusal::NoSuchStep,
    )
}
