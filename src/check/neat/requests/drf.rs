//! The promise to race-free programs, judged by requests.
//!
//! The history follows the program. A store counts from the moment that it starts, even if it
//! misses, and a flag counts whatever the L1 does about it. So a fault of order is a wrong read.

use super::monitor::{Monitor, Scene};
use super::pack::STORED;
use crate::check::MAX_SIZE;
use crate::check::grid::{Field, Grid, Rows};
use crate::check::history::{Byte, STALE, check_read};
use crate::check::neat::apply::Written;
use crate::check::neat::{Action, Neat, State as Caches, byte_at};
use crate::check::system::{Effect, Halt, Property, System};
use crate::model::{Operation, OperationKind, Table};

// A byte's row. A miss is a load or a store, so the two share a field.
const CHECKED: Field = STORED.then(1);
const EXPECTED: Field = STORED;

/// What a load must return in each byte of its line. Bytes in a race are not checked.
type Expected = [Option<u8>; MAX_SIZE];

/// By core and line, for the load that missed there.
#[derive(Clone, Default)]
pub struct Drf([[Expected; MAX_SIZE]; MAX_SIZE]);

impl Monitor for Drf {
    const PROPERTY: Property = Property::LastWrite;
    const ROWS: Rows = Rows {
        system: 2,
        line: 2,
        ..Rows::SINGLE
    };

    fn allows(neat: &Neat, caches: &Caches, core: usize, operation: &Operation) -> bool {
        neat.options.races || is_race_free(caches, core, operation)
    }

    fn start(
        &mut self,
        scene: Scene,
        operation: &Operation,
        answer: Option<u64>,
    ) -> Result<bool, Halt> {
        let Scene {
            neat, caches, core, ..
        } = scene;
        let byte = byte_at(operation.access);
        if operation.kind == OperationKind::Load {
            let expected = expected(caches, core, operation);
            match answer {
                Some(value) => check_load(neat, &expected, byte.line, value)?,
                None => self.0[core][byte.line] = expected,
            }
        }
        if operation.rel {
            caches.history.release(core);
        }
        if !is_race_free(caches, core, operation) {
            caches.history.race(byte);
        }
        // A sync write enters the history at the LLC.
        if operation.kind == OperationKind::Store {
            neat.record_write(caches, byte, operation.operand as u8, Written::InL1(core));
            // A load that this store has passed must return what is now an old value.
            if let Some(expected) = &mut self.0[core][byte.line][byte.offset]
                && neat.options.reductions
            {
                *expected = STALE;
            }
        }
        if operation.acq {
            caches.history.acquire(core);
        }
        Ok(false)
    }

    fn end_miss(
        &mut self,
        scene: Scene,
        operation: &Operation,
        answer: Option<u64>,
    ) -> Result<(), Halt> {
        let byte = byte_at(operation.access);
        let expected = std::mem::take(&mut self.0[scene.core][byte.line]);
        // The history already holds a store that has failed, and cannot take it back.
        if answer.is_none() && operation.kind == OperationKind::Store {
            scene.caches.history.race(byte);
        }
        answer.map_or(Ok(()), |value| {
            check_load(scene.neat, &expected, byte.line, value)
        })
    }

    fn superseded(neat: &Neat, copy: u8) -> u8 {
        if neat.options.reductions { STALE } else { copy }
    }

    fn release(caches: &mut Caches, core: usize) {
        caches.history.release(core);
    }

    fn acquire(caches: &mut Caches, core: usize) {
        caches.history.acquire(core);
    }

    fn at_llc(&mut self, neat: &Neat, caches: &mut Caches, action: Action) -> Result<Effect, Halt> {
        neat.apply(caches, action)
    }

    /// Another agent's write races with a load that is waiting for the same byte.
    fn settle(&mut self, scene: Scene) -> Result<(), Halt> {
        for (line, _) in Table::iter(&scene.sequencers[scene.core].misses) {
            for byte in scene.neat.options.bytes_of(line as usize) {
                let expected = &mut self.0[scene.core][byte.line][byte.offset];
                expected.take_if(|_| !scene.caches.history.is_ordered(byte, scene.core));
            }
        }
        Ok(())
    }

    fn pack(&self, neat: &Neat, _: &Caches, grid: &mut Grid) {
        for core in 0..neat.options.cores {
            for byte in neat.options.all_bytes() {
                if let Some(value) = self.0[core][byte.line][byte.offset] {
                    grid.put(neat.row(byte).core(core), CHECKED, true);
                    grid.put(neat.row(byte).core(core), EXPECTED, value);
                }
            }
        }
    }

    fn unpack(neat: &Neat, _: &mut Caches, grid: &Grid) -> Self {
        let mut monitor = Self::default();
        for core in 0..neat.options.cores {
            for byte in neat.options.all_bytes() {
                let place = neat.row(byte).core(core);
                let value = grid.has(place, CHECKED).then(|| grid.get(place, EXPECTED));
                monitor.0[core][byte.line][byte.offset] = value;
            }
        }
        monitor
    }
}

/// What a load that starts now must return.
fn expected(caches: &Caches, core: usize, load: &Operation) -> Expected {
    let (line, history) = (load.access.line as usize, &caches.history);
    std::array::from_fn(|offset| {
        let byte = Byte { line, offset };
        let is_checked = load.access.enables >> offset & 1 != 0 && history.is_ordered(byte, core);
        is_checked.then(|| history.last_value(byte))
    })
}

fn check_load(neat: &Neat, expected: &Expected, line: usize, value: u64) -> Result<(), Halt> {
    for byte in neat.options.bytes_of(line) {
        if let Some(expected) = expected[byte.offset] {
            let value = value.to_le_bytes()[byte.offset];
            check_read(&neat.options, byte, value, expected)?;
        }
    }
    Ok(())
}

/// A load in a race spoils nothing, so it counts as free.
fn is_race_free(caches: &Caches, core: usize, operation: &Operation) -> bool {
    let byte = byte_at(operation.access);
    match operation.kind {
        OperationKind::Fence | OperationKind::Load => true,
        OperationKind::Store => caches.is_free_to_store(byte, core),
        OperationKind::Sync(_) => caches.is_free_to_sync(byte, core),
    }
}
