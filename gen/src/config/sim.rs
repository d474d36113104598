//! The `[sim]` table: what only the simulator uses.

use super::{
    Config,
    keys::{GIB, KIB, Key, key},
    value::Kind::*,
};
use crate::Error;

#[rustfmt::skip]
pub(super) const KEYS: &[Key] = &[
    key("sim.l2_size", Size(0, GIB), "256KiB", "The capacity of a core's private L2; 0 is none"),
    key("sim.memory_cycles", Count(1, 64 * KIB), "120", "The latency of memory"),
];

/// The simulator's parameters. They do not affect the RTL.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Sim {
    /// The capacity of a core's private L2; 0 is none.
    pub l2_size: u64,
    /// The latency of memory.
    pub memory_cycles: u64,
}

impl Sim {
    pub(super) fn resolve(config: &Config) -> Result<Self, Error> {
        Ok(Self {
            l2_size: config.number("sim.l2_size"),
            memory_cycles: config.number("sim.memory_cycles"),
        })
    }
}
