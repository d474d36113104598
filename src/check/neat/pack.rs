//! Writes a state into a grid.

use super::layout::*;
use super::{Body, Inline, Message, Neat, SYNC_OPS, State, byte_at};
use crate::check::grid::{Field, Grid, Row};
use crate::check::history::{Byte, LLC_VALUE};
use crate::model::{ByteMask, LineAddr, Pending, Request, Response, Storage, Table, WriteBack};

fn bit(mask: ByteMask, byte: Byte) -> u8 {
    mask as u8 >> byte.offset & 1
}

/// Leaves the grid alone for a 0, since a bare L1 has no second rows.
fn put_second(grid: &mut Grid, row: Row, core: usize, field: Field, value: impl Into<u8>) {
    let value = value.into();
    if value != 0 {
        grid.put(row.next().core(core), field, value);
    }
}

impl Neat {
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
        grid.put(Row::SYSTEM.core(core), SIGNATURE_STAGE, l1.signature as u8);
        put_second(grid, Row::SYSTEM, core, POSTING, l1.is_posting);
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
            put_second(
                grid,
                self.shape.line(line as usize),
                core,
                POSTED,
                held.posted,
            );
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
        }
        self.pack_signature(&account.signature, core, SIGNED, grid);
        put_second(grid, Row::SYSTEM, core, LLC_EPOCH, account.epoch);
    }

    fn pack_signature(&self, slices: &[u32], core: usize, field: Field, grid: &mut Grid) {
        for line in self.signed_lines() {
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
                let carried = bit(mask, byte) * (1 | (data[byte.offset] & 1) << 1);
                grid.put(self.row(byte).core(core), WRITTEN_BACK[slot], carried);
            }
        };
        match body {
            Body::Request(Request::Evict(WriteBack {
                line, mask, data, ..
            })) => write_back(EVICT, line, *mask, data),
            Body::Request(Request::Bulk(WriteBack {
                line, mask, data, ..
            })) => write_back(BULK, line, *mask, data),
            Body::Response(Response::PutAck { line }) => {
                write_back(PUT_ACK, line, 0, &Inline::ZEROS)
            }
            Body::Request(Request::GetLine { line, acquires }) => {
                grid.put(at_line(line), FILL, REQUESTED);
                put_second(
                    grid,
                    self.shape.line(*line as usize),
                    core,
                    FILL_FLAGS,
                    *acquires as u8,
                );
            }
            Body::Response(Response::FillFailed { line }) => grid.put(at_line(line), FILL, FAILED),
            Body::Response(Response::Data {
                line,
                data,
                newer,
                epoch,
            }) => {
                grid.put(at_line(line), FILL, ANSWERED);
                let flags = u8::from(*newer) | u8::from(*epoch) << 1;
                put_second(
                    grid,
                    self.shape.line(*line as usize),
                    core,
                    FILL_FLAGS,
                    flags,
                );
                for byte in self.options.bytes_of(*line as usize) {
                    grid.put(self.row(byte).core(core), FILL_VALUE, data[byte.offset] & 1);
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
                grid.put(at_bank(bank), GET_SIGNATURE, true)
            }
            Body::Response(Response::Signature { slices }) => {
                grid.put(system, SIGNATURE_SENT, true);
                self.pack_signature(slices, core, SIGNED_IN_FLIGHT, grid);
            }
            Body::Request(
                request @ (Request::Sync {
                    access,
                    op,
                    operand,
                    ..
                }
                | Request::Uncached {
                    access,
                    op,
                    operand,
                }),
            ) => {
                put_second(
                    grid,
                    Row::SYSTEM,
                    core,
                    SYNC_ACQUIRES,
                    request.acquires() as u8,
                );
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
            Body::Response(Response::SyncDone { has_signature, .. }) => {
                grid.put(system, SYNC, ANSWERED);
                put_second(grid, Row::SYSTEM, core, SYNC_ACQUIRES, *has_signature);
            }
            Body::Response(Response::SyncFailed) => grid.put(system, SYNC, FAILED),
        }
    }
}
