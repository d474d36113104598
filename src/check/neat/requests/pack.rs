//! A sequencer in a grid, in the fields that the caches leave free.

use super::Requests;
use super::monitor::Monitor;
use crate::check::grid::{Field, Grid, Row};
use crate::check::neat::layout::{LLC_EPOCH, POSTED, WRITTEN_BACK};
use crate::check::neat::{Inline, word_at};
use crate::model::{
    Acquire, Carried, L1, LineAddr, Operation, OperationKind, Progress, Sequencer, Snapshot,
    Started, SyncOp, Table,
};

// The system's second row.
const RELEASED: Field = LLC_EPOCH.then(1);
const ACQUIRE: Field = RELEASED.then(2);
const SYNC_HAS_ACQ: Field = ACQUIRE.then(1);
const OUTDATED: Field = SYNC_HAS_ACQ.then(1);
const CARRIED: Field = OUTDATED.then(2);

// A line's second row, for the request that missed on it.
const SPARED: Field = POSTED.then(1);
pub const LOADS: Field = SPARED.then(1);
const STORES: Field = LOADS.then(1);
const ACQUIRES: Field = STORES.then(1);
pub const FOR_MONITOR: Field = ACQUIRES.then(3);

// A byte's row.
pub const ENABLED: Field = WRITTEN_BACK[1].then(1);
pub const STORED: Field = ENABLED.then(1);

impl<M: Monitor> Requests<M> {
    pub(super) fn pack_sequencer(
        &self,
        core: usize,
        sequencer: &Sequencer<Inline>,
        grid: &mut Grid,
    ) {
        let system = Row::SYSTEM.next().core(core);
        grid.put(system, RELEASED, sequencer.released);
        grid.put(system, ACQUIRE, sequencer.acquire as u8);
        if let Some(sync) = sequencer.current {
            grid.put(system, SYNC_HAS_ACQ, sync.operation.acq);
        }
        for (line, Started { operation, .. }) in Table::iter(&sequencer.misses) {
            let place = self.neat.shape.line(line as usize).next().core(core);
            let stores = operation.kind == OperationKind::Store;
            grid.put(place, if stores { STORES } else { LOADS }, true);
            grid.put(place, ACQUIRES, operation.acq);
            let bytes = self.neat.options.bytes_of(line as usize);
            for byte in bytes.filter(|byte| operation.access.mask() >> byte.offset & 1 != 0) {
                let place = self.neat.row(byte).core(core);
                grid.put(place, ENABLED, true);
                grid.put(place, STORED, stores && operation.operand & 1 != 0);
            }
        }
        self.pack_snapshot(core, &sequencer.snapshot, grid);
    }

    /// The L1's own epoch is always even in a grid.
    fn pack_snapshot(&self, core: usize, snapshot: &Snapshot, grid: &mut Grid) {
        let system = Row::SYSTEM.next().core(core);
        grid.put(system, OUTDATED, snapshot.is_outdated);
        grid.put(system, CARRIED, snapshot.signature as u8);
        if let Some(line) = snapshot.spared {
            let row = self.neat.shape.line(line as usize);
            grid.put(row.next().core(core), SPARED, true);
        }
    }

    fn unpack_snapshot(&self, core: usize, grid: &Grid) -> Snapshot {
        let get = |row: Row, field| grid.get(row.next().core(core), field);
        let carried = [Carried::Unknown, Carried::Awaited, Carried::Applied];
        let mut lines = 0..self.neat.options.lines;
        let spared = lines.find(|&line| get(self.neat.shape.line(line), SPARED) != 0);
        Snapshot {
            signature: carried[usize::from(get(Row::SYSTEM, CARRIED))],
            spared: spared.map(|line| line as LineAddr),
            epoch: false,
            is_outdated: get(Row::SYSTEM, OUTDATED) != 0,
        }
    }

    /// How far each request has come shows in `l1`.
    pub(super) fn unpack_sequencer(
        &self,
        core: usize,
        l1: &L1<Inline>,
        grid: &Grid,
    ) -> Sequencer<Inline> {
        let system = Row::SYSTEM.next().core(core);
        let acquires = [Acquire::NotOwed, Acquire::Owed, Acquire::UnderWay];
        let mut sequencer = Sequencer::<Inline> {
            released: grid.has(system, RELEASED),
            acquire: acquires[usize::from(grid.get(system, ACQUIRE))],
            // The message holds the rest of a sync request.
            current: l1.pending.map(|_| Started {
                operation: Operation {
                    kind: OperationKind::Sync(SyncOp::Load),
                    acq: grid.has(system, SYNC_HAS_ACQ),
                    ..Operation::default()
                },
                progress: Progress::Sent,
            }),
            snapshot: self.unpack_snapshot(core, grid),
            ..Sequencer::default()
        };
        for byte in self.neat.options.all_bytes() {
            let place = self.neat.row(byte).core(core);
            let has = |field| grid.has(self.neat.shape.line(byte.line).next().core(core), field);
            if !grid.has(place, ENABLED) || !(has(LOADS) || has(STORES)) {
                continue;
            }
            let miss = sequencer.misses[byte.line].get_or_insert_default();
            if !l1.line(byte.line as LineAddr).filling {
                miss.progress = Progress::Filled;
            }
            let operation = &mut miss.operation;
            operation.acq = has(ACQUIRES);
            if has(STORES) {
                operation.kind = OperationKind::Store;
                operation.access = word_at(byte);
                operation.operand = (grid.get(place, STORED) | M::STORE_MARK).into();
            } else {
                operation.kind = OperationKind::Load;
                operation.access.line = byte.line as LineAddr;
                operation.access.enables |= 1 << byte.offset;
            }
        }
        sequencer
    }
}
