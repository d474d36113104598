//! A state as a grid, and back. Each message has a slot in the row of its line or its bank.

use super::{Body, Inline, Message, Neat, SYNC_OPS, State, byte_at, word_at};
use crate::check::MAX_SIZE;
use crate::check::grid::{Field, Grid, Row};
use crate::check::history::{Byte, LLC_VALUE, ORDERED};
use crate::model::{
    BankProgress, Buffer, ByteMask, Line, LineAddr, LineState, Pending, Phase, Request, Response,
    Stage, Storage, Table, Tally, Variant, WriteBack,
};

// The system's row.
const PHASE: Field = Field::first(2);
const TIMED_OUT: Field = PHASE.then(1);
const SYNC: Field = TIMED_OUT.then(2);
const SYNC_OP: Field = SYNC.then(3);
const SYNC_OPERAND: Field = SYNC_OP.then(1);

// A bank's row.
const SENT: Field = Field::first(3);
const STAGE: Field = SENT.then(2);
const RECEIVED: Field = STAGE.then(3);
const CALL: Field = RECEIVED.then(3);
const CLOSE_COUNT: Field = CALL.then(3);

// A line's row. Only with a rule off is its second write-back slot used.
const STATE: Field = Field::first(2);
const FILLING: Field = STATE.then(1);
const EVICTIONS: Field = FILLING.then(2);
const PENDING: Field = EVICTIONS.then(1);
const SIGNED: Field = PENDING.then(1);
const SIGNED_IN_FLIGHT: Field = SIGNED.then(1);
const FILL: Field = SIGNED_IN_FLIGHT.then(2);
const WRITE_BACKS: [Field; 2] = [FILL.then(2), FILL.then(2).then(2)];

// A byte's row.
const DIRTY: Field = ORDERED.then(1);
const VALUE: Field = DIRTY.then(1);
const FILL_VALUE: Field = VALUE.then(1);
const SYNC_TARGET: Field = FILL_VALUE.then(1);
const RESERVED: Field = SYNC_TARGET.then(1);
const LINKED: Field = RESERVED.then(1);
/// Bit 0 says that the write-back carries the byte; bit 1 is its value.
const WRITTEN_BACK: [Field; 2] = [LINKED.then(2), LINKED.then(2).then(2)];

// What SYNC and FILL hold; 0 is no message.
const REQUESTED: u8 = 1;
const ANSWERED: u8 = 2;
const FAILED: u8 = 3;

// What WRITE_BACKS hold.
const EVICT: u8 = 1;
const BULK: u8 = 2;
const PUT_ACK: u8 = 3;

// What CALL holds.
const CLOSE: u8 = 1;
const CLOSE_AT_BANK: u8 = 2;
const PUT_ALL_ACK: u8 = 3;
const GET_SIGNATURE: u8 = 4;
const SIGNATURE: u8 = 5;

const PHASES: [Phase; 3] = [Phase::Normal, Phase::SelfInvalidate, Phase::Commit];
const STAGES: [Stage; 3] = [Stage::Unasked, Stage::Asked, Stage::Answered];
const STATES: [LineState; 3] = [
    LineState::Invalid,
    LineState::Valid,
    LineState::PartiallyInvalid,
];

type Data = <Inline as Storage>::Data;

fn bit(mask: ByteMask, byte: Byte) -> u8 {
    mask as u8 >> byte.offset & 1
}

impl Neat {
    fn row(&self, byte: Byte) -> Row {
        self.shape.byte(byte.line, byte.offset)
    }

    /// The lines of a bank that a signature can hold.
    fn signed_lines(&self, bank: usize) -> impl Iterator<Item = usize> {
        let lines = if self.protocol.variant == Variant::Full {
            self.options.lines
        } else {
            0
        };
        (0..lines).filter(move |&line| self.protocol.bank_of(line as LineAddr) == bank)
    }

    fn slices_of(&self, bank: usize) -> std::ops::Range<usize> {
        let len = self.protocol.slices_per_bank();
        bank * len..(bank + 1) * len
    }

    pub(super) fn pack_state(&self, state: &State, grid: &mut Grid) {
        state.history.pack(&self.options, &self.shape, grid);
        for (line, data) in state.llc.lines() {
            for byte in self.options.bytes_of(line as usize) {
                grid.put(self.row(byte).shared(), LLC_VALUE, data[byte.offset]);
            }
        }
        for core in 0..self.options.cores {
            self.pack_l1(state, core, grid);
            self.pack_account(state, core, grid);
        }
        for message in &state.network {
            self.pack_message(message, grid);
        }
    }

    fn pack_l1(&self, state: &State, core: usize, grid: &mut Grid) {
        let l1 = &state.l1s[core];
        grid.put(Row::SYSTEM.core(core), PHASE, l1.phase as u8);
        grid.put(Row::SYSTEM.core(core), TIMED_OUT, state.timed_out[core]);
        if let Some(Pending::Sync(line)) = l1.pending {
            grid.put(self.shape.line(line as usize).core(core), PENDING, true);
        }
        if let Some(byte) = state.links[core] {
            grid.put(self.row(byte).core(core), LINKED, true);
        }
        for (bank, progress) in l1.banks.iter().enumerate() {
            grid.put(self.shape.bank(bank).core(core), SENT, progress.sent);
            grid.put(
                self.shape.bank(bank).core(core),
                STAGE,
                progress.stage as u8,
            );
        }
        for (line, held) in Table::iter(&l1.lines) {
            let place = self.shape.line(line as usize).core(core);
            grid.put(place, STATE, held.state as u8);
            grid.put(place, FILLING, held.filling);
            grid.put(place, EVICTIONS, held.evictions);
            // A dead byte comes back as stale, so a model that did read it would be caught.
            let kept = if self.options.reductions {
                held.readable()
            } else {
                ByteMask::MAX
            };
            for byte in self.options.bytes_of(line as usize) {
                let place = self.row(byte).core(core);
                grid.put(place, DIRTY, bit(held.dirty, byte));
                grid.put(place, VALUE, bit(kept, byte) & held.data[byte.offset]);
            }
        }
    }

    fn pack_account(&self, state: &State, core: usize, grid: &mut Grid) {
        let account = &state.llc.accounts[core];
        if let Some(word) = account.reservation {
            grid.put(
                self.shape
                    .byte(word.line as usize, word.offset.into())
                    .core(core),
                RESERVED,
                true,
            );
        }
        for (bank, tally) in account.tallies.iter().enumerate() {
            let place = self.shape.bank(bank).core(core);
            grid.put(place, RECEIVED, tally.received);
            if let Some(count) = tally.expected {
                grid.put(place, CALL, CLOSE_AT_BANK);
                grid.put(place, CLOSE_COUNT, count);
            }
            self.pack_signature(
                &account.signature[self.slices_of(bank)],
                core,
                bank,
                SIGNED,
                grid,
            );
        }
    }

    fn pack_signature(
        &self,
        slices: &[u32],
        core: usize,
        bank: usize,
        field: Field,
        grid: &mut Grid,
    ) {
        for line in self.signed_lines(bank) {
            grid.put(
                self.shape.line(line).core(core),
                field,
                self.protocol.in_signature(slices, line as LineAddr),
            );
        }
    }

    fn pack_message(&self, &Message { core, ref body }: &Message, grid: &mut Grid) {
        let system = Row::SYSTEM.core(core);
        let at_line = |line: &LineAddr| self.shape.line(*line as usize).core(core);
        let at_bank = |bank: &usize| self.shape.bank(*bank).core(core);
        let mut write_back = |kind, line: &LineAddr, mask, data: &Data| {
            let slot = usize::from(grid.has(at_line(line), WRITE_BACKS[0]));
            grid.put(at_line(line), WRITE_BACKS[slot], kind);
            for byte in self.options.bytes_of(*line as usize) {
                let carried = bit(mask, byte) * (1 | data[byte.offset] << 1);
                grid.put(self.row(byte).core(core), WRITTEN_BACK[slot], carried);
            }
        };
        match body {
            Body::Request(Request::Evict(WriteBack { line, mask, data })) => {
                write_back(EVICT, line, *mask, data)
            }
            Body::Request(Request::Bulk(WriteBack { line, mask, data })) => {
                write_back(BULK, line, *mask, data)
            }
            Body::Response(Response::PutAck { line }) => {
                write_back(PUT_ACK, line, 0, &Inline::ZEROS)
            }
            Body::Request(Request::GetLine { line }) => grid.put(at_line(line), FILL, REQUESTED),
            Body::Response(Response::FillFailed { line }) => grid.put(at_line(line), FILL, FAILED),
            Body::Response(Response::Data { line, data }) => {
                grid.put(at_line(line), FILL, ANSWERED);
                for byte in self.options.bytes_of(*line as usize) {
                    grid.put(self.row(byte).core(core), FILL_VALUE, data[byte.offset]);
                }
            }
            Body::Request(Request::Close { bank, count }) => {
                grid.put(at_bank(bank), CALL, CLOSE);
                grid.put(at_bank(bank), CLOSE_COUNT, *count);
            }
            Body::Response(Response::PutAllAck { bank }) => {
                grid.put(at_bank(bank), CALL, PUT_ALL_ACK)
            }
            Body::Request(Request::GetSignature { bank }) => {
                grid.put(at_bank(bank), CALL, GET_SIGNATURE)
            }
            Body::Response(Response::Signature { bank, slices }) => {
                grid.put(at_bank(bank), CALL, SIGNATURE);
                self.pack_signature(slices, core, *bank, SIGNED_IN_FLIGHT, grid);
            }
            Body::Request(
                Request::Sync {
                    access,
                    op,
                    operand,
                }
                | Request::Uncached {
                    access,
                    op,
                    operand,
                },
            ) => {
                let op = SYNC_OPS
                    .iter()
                    .position(|known| known == op)
                    .map_or(u64::MAX, |op| op as u64);
                grid.put(system, SYNC, REQUESTED);
                grid.put(system, SYNC_OP, op);
                grid.put(system, SYNC_OPERAND, *operand);
                grid.put(self.row(byte_at(*access)).core(core), SYNC_TARGET, true);
            }
            // The value was checked when the LLC sent it.
            Body::Response(Response::SyncDone { .. }) => grid.put(system, SYNC, ANSWERED),
            Body::Response(Response::SyncFailed) => grid.put(system, SYNC, FAILED),
        }
    }

    pub(super) fn unpack_state(&self, grid: &Grid, state: &mut State) {
        state.history.unpack(&self.options, &self.shape, grid);
        for byte in self.options.all_bytes() {
            state.llc.line_mut(byte.line as LineAddr)[byte.offset] =
                grid.get(self.row(byte).shared(), LLC_VALUE);
        }
        for core in 0..self.options.cores {
            let column = Column {
                neat: self,
                grid,
                core,
            };
            column.unpack_core(state);
            (0..self.options.banks).for_each(|bank| column.unpack_bank(bank, state));
            (0..self.options.lines).for_each(|line| column.unpack_line(line, state));
        }
    }
}

/// One core's part of a grid.
struct Column<'a> {
    neat: &'a Neat,
    grid: &'a Grid,
    core: usize,
}

impl Column<'_> {
    fn get(&self, row: Row, field: Field) -> u8 {
        self.grid.get(row.core(self.core), field)
    }

    fn data(&self, line: usize, field: Field) -> Data {
        let mut data = [0; MAX_SIZE];
        for byte in self.neat.options.bytes_of(line) {
            data[byte.offset] = self.get(self.neat.row(byte), field);
        }
        data
    }

    fn marked_byte(&self, field: Field) -> Option<Byte> {
        self.neat
            .options
            .all_bytes()
            .find(|&byte| self.get(self.neat.row(byte), field) != 0)
    }

    fn request(&self, state: &mut State, request: Request<Inline>) {
        state.network.push(Message {
            core: self.core,
            body: Body::Request(request),
        });
    }

    fn respond(&self, state: &mut State, response: Response<Inline>) {
        state.network.push(Message {
            core: self.core,
            body: Body::Response(response),
        });
    }

    fn unpack_core(&self, state: &mut State) {
        let get = |field| self.get(Row::SYSTEM, field);
        state.l1s[self.core].phase = PHASES[usize::from(get(PHASE))];
        state.timed_out[self.core] = get(TIMED_OUT) != 0;
        if !self.neat.options.atomics {
            return;
        }
        state.links[self.core] = self.marked_byte(LINKED);
        state.llc.accounts[self.core].reservation =
            self.marked_byte(RESERVED).map(|byte| word_at(byte).into());
        match (get(SYNC), self.marked_byte(SYNC_TARGET)) {
            (REQUESTED, Some(byte)) => {
                let (op, operand) = (
                    SYNC_OPS[usize::from(get(SYNC_OP))],
                    get(SYNC_OPERAND).into(),
                );
                self.request(
                    state,
                    Request::Sync {
                        access: word_at(byte),
                        op,
                        operand,
                    },
                );
            }
            (ANSWERED, _) => self.respond(state, Response::SyncDone { value: 0 }),
            (FAILED, _) => self.respond(state, Response::SyncFailed),
            _ => {}
        }
    }

    fn unpack_bank(&self, bank: usize, state: &mut State) {
        let get = |field| self.get(self.neat.shape.bank(bank), field);
        let count = get(CLOSE_COUNT).into();
        state.l1s[self.core].banks[bank] = BankProgress {
            sent: get(SENT).into(),
            stage: STAGES[usize::from(get(STAGE))],
        };
        let account = &mut state.llc.accounts[self.core];
        account.tallies[bank] = Tally {
            received: get(RECEIVED).into(),
            expected: (get(CALL) == CLOSE_AT_BANK).then_some(count),
        };
        self.unpack_signature(
            bank,
            SIGNED,
            &mut account.signature[self.neat.slices_of(bank)],
        );
        match get(CALL) {
            CLOSE => self.request(state, Request::Close { bank, count }),
            PUT_ALL_ACK => self.respond(state, Response::PutAllAck { bank }),
            GET_SIGNATURE => self.request(state, Request::GetSignature { bank }),
            SIGNATURE => {
                let mut slices =
                    <Inline as Storage>::Buffer::of_defaults(self.neat.protocol.slices_per_bank());
                self.unpack_signature(bank, SIGNED_IN_FLIGHT, &mut slices);
                self.respond(state, Response::Signature { bank, slices });
            }
            _ => {}
        }
    }

    fn unpack_signature(&self, bank: usize, field: Field, slices: &mut [u32]) {
        for line in self.neat.signed_lines(bank) {
            if self.get(self.neat.shape.line(line), field) != 0 {
                let (entry, bits) = self.neat.protocol.signature_place(line as LineAddr);
                slices[entry] |= bits;
            }
        }
    }

    fn unpack_line(&self, index: usize, state: &mut State) {
        let (get, line) = (
            |field| self.get(self.neat.shape.line(index), field),
            index as LineAddr,
        );
        let low_bits = |bytes: Data| {
            ByteMask::from(
                bytes
                    .iter()
                    .rev()
                    .fold(0, |mask, byte| mask << 1 | byte & 1),
            )
        };
        let held = Line {
            state: STATES[usize::from(get(STATE))],
            dirty: low_bits(self.data(index, DIRTY)),
            data: self.data(index, VALUE),
            filling: get(FILLING) != 0,
            evictions: get(EVICTIONS),
        };
        let l1 = &mut state.l1s[self.core];
        l1.lines[index] = (held != Line::ABSENT).then_some(held);
        if get(PENDING) != 0 {
            l1.pending = Some(Pending::Sync(line));
        }
        match get(FILL) {
            REQUESTED => self.request(state, Request::GetLine { line }),
            ANSWERED => self.respond(
                state,
                Response::Data {
                    line,
                    data: self.data(index, FILL_VALUE),
                },
            ),
            FAILED => self.respond(state, Response::FillFailed { line }),
            _ => {}
        }
        for (kind, bytes) in WRITE_BACKS.into_iter().zip(WRITTEN_BACK) {
            let write_back = || {
                let bytes = self.data(index, bytes);
                WriteBack {
                    line,
                    mask: low_bits(bytes),
                    data: bytes.map(|byte| byte >> 1),
                }
            };
            match get(kind) {
                EVICT => self.request(state, Request::Evict(write_back())),
                BULK => self.request(state, Request::Bulk(write_back())),
                PUT_ACK => self.respond(state, Response::PutAck { line }),
                _ => {}
            }
        }
    }
}
