//! Reads a state from a grid.

use super::layout::*;
use super::{Body, Inline, Message, Neat, SYNC_OPS, State, word_at};
use crate::check::MAX_SIZE;
use crate::check::grid::{Field, Grid, Row};
use crate::check::history::{Byte, LLC_VALUE};
use crate::model::{
    BankProgress, Buffer, ByteMask, Line, LineAddr, Pending, Request, Response, Storage, Tally,
    WriteBack,
};

impl Neat {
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

    /// From a second row, which a bare L1 does not have.
    fn get_second(&self, row: Row, field: Field) -> u8 {
        match self.neat.options.requests {
            true => self.get(row.next(), field),
            false => 0,
        }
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
        let second = |field| self.get_second(Row::SYSTEM, field);
        state.l1s[self.core].signature = STAGES[usize::from(get(SIGNATURE_STAGE))];
        state.l1s[self.core].is_posting = second(POSTING) != 0;
        let account = &mut state.llc.accounts[self.core];
        account.epoch = second(LLC_EPOCH) != 0;
        self.unpack_signature(SIGNED, &mut account.signature);
        if get(SIGNATURE_SENT) != 0 {
            let mut slices = <Inline as Storage>::Buffer::of_defaults(self.neat.protocol.slices());
            self.unpack_signature(SIGNED_IN_FLIGHT, &mut slices);
            self.respond(state, Response::Signature { slices });
        }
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
                        acquires: ACQUIRES[usize::from(second(SYNC_ACQUIRES))],
                    },
                );
            }
            (ANSWERED, _) => {
                let has_signature = second(SYNC_ACQUIRES) != 0;
                self.respond(
                    state,
                    Response::SyncDone {
                        value: 0,
                        has_signature,
                    },
                )
            }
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
        match get(CALL) {
            CLOSE => self.request(state, Request::Close { bank, count }),
            PUT_ALL_ACK => self.respond(state, Response::PutAllAck { bank }),
            _ => {}
        }
        if get(GET_SIGNATURE) != 0 {
            self.request(state, Request::GetSignature { bank });
        }
    }

    fn unpack_signature(&self, field: Field, slices: &mut [u32]) {
        for line in self.neat.signed_lines() {
            if self.get(self.neat.shape.line(line), field) != 0 {
                let (slice, bits) = self.neat.protocol.signature_place(line as LineAddr);
                slices[slice] |= bits;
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
            exempt: false,
            posted: self.get_second(self.neat.shape.line(index), POSTED) != 0,
        };
        let l1 = &mut state.l1s[self.core];
        l1.lines[index] = (held != Line::ABSENT).then_some(held);
        if get(PENDING) != 0 {
            l1.pending = Some(Pending::Sync(line));
        }
        let flags = self.get_second(self.neat.shape.line(index), FILL_FLAGS);
        match get(FILL) {
            REQUESTED => self.request(
                state,
                Request::GetLine {
                    line,
                    acquires: ACQUIRES[usize::from(flags)],
                },
            ),
            ANSWERED => self.respond(
                state,
                Response::Data {
                    line,
                    data: self.data(index, FILL_VALUE),
                    newer: flags & 1 != 0,
                    epoch: flags & 2 != 0,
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
                    is_private: false,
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
