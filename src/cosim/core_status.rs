//! What a wrapper may tell of its cores: where each is in its program, and whether it sleeps.

use std::fmt;
use std::sync::Arc;

use neat_gen::Design;
use neat_gen::interface::Direction;
use neat_verilator_tb::{Model, Port};
use serde::Serialize;

use super::Symbols;
use super::ports::Ports;
use crate::error::Result;

const PC_BITS: usize = 64;

/// The optional outputs `core_pc_o` and `core_idle_o`.
pub struct CoreStatus {
    cores: usize,
    pc: Option<Port>,
    idle: Option<Port>,
    symbols: Arc<Symbols>,
}

/// The last instruction that a core retired.
#[derive(Clone, Debug, Serialize)]
pub struct ProgramCounter {
    pub core: usize,
    /// In hexadecimal.
    pub pc: String,
    pub symbol: Option<String>,
    pub idle: bool,
}

impl CoreStatus {
    pub fn new(design: &Design, ports: &Ports, symbols: &Arc<Symbols>) -> Result<Self> {
        let optional = |name, bits: usize| {
            let port = ports
                .has(name)
                .then(|| ports.further(name, design.cores * bits, Direction::Output));
            let help = format!("its width is {bits} for each core, with core 0 lowest");
            port.transpose().map_err(|error| error.help(help))
        };
        Ok(Self {
            cores: design.cores,
            pc: optional("core_pc_o", PC_BITS)?,
            idle: optional("core_idle_o", 1)?,
            symbols: Arc::clone(symbols),
        })
    }

    #[inline]
    pub fn all_sleep(&self, model: &Model) -> bool {
        self.sleepers(model).count_ones() as usize == self.cores
    }

    #[inline]
    fn sleepers(&self, model: &Model) -> u64 {
        self.idle.map_or(0, |idle| model.get(idle))
    }

    /// One for each core, or none if the wrapper does not offer them.
    pub fn program_counters(&self, model: &Model) -> Vec<ProgramCounter> {
        let of_core = |core| {
            let pc = model.bits(self.pc?).get(PC_BITS * core, PC_BITS);
            Some(ProgramCounter {
                core,
                pc: format!("{pc:#x}"),
                symbol: self.symbols.name(pc),
                idle: self.sleepers(model) >> core & 1 != 0,
            })
        };
        (0..self.cores).filter_map(of_core).collect()
    }
}

impl fmt::Display for ProgramCounter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "core {} at {}", self.core, self.pc)?;
        (self.symbol.iter()).try_for_each(|symbol| write!(f, " <{symbol}>"))?;
        f.write_str(if self.idle { " (asleep)" } else { "" })
    }
}
