//! With `--verify`: moves the cores' values in and out of lines, and has the oracle judge them.

use super::hardware::Machine;
use crate::{
    oracle::{Oracle, Violation},
    trace::{Access, Atomic, AtomicKind},
};

/// Where a value lies in a line.
fn field(line: &mut [u8], addr: u64, size: u8) -> &mut [u8] {
    let offset = addr as usize % line.len();
    &mut line[offset..][..size.into()]
}

pub fn load(line: &mut [u8], addr: u64, size: u8) -> u64 {
    let mut bytes = [0; 8];
    bytes[..size.into()].copy_from_slice(field(line, addr, size));
    u64::from_le_bytes(bytes)
}

fn store(line: &mut [u8], addr: u64, size: u8, value: u64) {
    field(line, addr, size).copy_from_slice(&value.to_le_bytes()[..size.into()]);
}

pub struct Verifier {
    pub oracle: Oracle,
    /// The eight-byte word that each core's LR holds.
    reservations: Vec<Option<u64>>,
}

impl Verifier {
    pub fn new(cores: usize) -> Self {
        Self {
            oracle: Oracle::new(cores, Machine::initial_word),
            reservations: vec![None; cores],
        }
    }

    pub fn read(&mut self, core: usize, line: &mut [u8], access: Access) -> Result<(), Violation> {
        let read = self.oracle.read(core, access);
        self.oracle
            .check(read, load(line, access.addr, access.size))
    }

    pub fn write(&mut self, core: usize, line: &mut [u8], access: Access, position: u64) {
        let value = access.stored_value(position);
        self.oracle.write(core, access.addr, access.size, value);
        store(line, access.addr, access.size, value);
    }

    pub fn atomic(
        &mut self,
        core: usize,
        line: &mut [u8],
        atomic: &Atomic,
    ) -> Result<(), Violation> {
        let word = Some(atomic.addr / 8);
        let old = load(line, atomic.addr, atomic.size);
        let mut returned = old;
        let mut stored = atomic.apply(old);
        match atomic.kind {
            AtomicKind::Lr => self.reservations[core] = word,
            AtomicKind::Sc => {
                let failed = self.reservations[core].take() != word;
                returned = failed.into();
                stored = stored.filter(|_| !failed);
            }
            // The loop's LR and SC run back to back, so the SC succeeds.
            AtomicKind::LrScAdd => self.reservations[core] = None,
            _ => {}
        }
        if let Some(value) = stored {
            store(line, atomic.addr, atomic.size, value);
            for (holder, reservation) in self.reservations.iter_mut().enumerate() {
                if holder != core && *reservation == word {
                    *reservation = None;
                }
            }
        }
        self.oracle.atomic(core, atomic, returned)
    }
}
