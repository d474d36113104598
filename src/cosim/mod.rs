//! Runs the RTL under Verilator, in lockstep with the golden model.
//!
//! A [`Simulator`] is a built design, which threads may share. Each [`Simulator::run`] takes a
//! [`Driver`] that plays the cores, and connects the design to the models of `env`. The models
//! of `pins` turn what they see on the inputs into the golden model's requests, and check every
//! output. `lockstep` has the golden model take each step when the trace reports it.

mod axi;
mod build;
mod core_bus;
mod core_status;
mod coverage;
pub mod cva6;
mod driver;
mod env;
mod fabric;
mod failure;
mod harness;
mod image;
mod levels;
mod load;
mod lockstep;
mod noise;
mod pins;
mod ports;
mod request;
mod shipped;
mod sources;
mod speed;
mod statistics;
mod taps;
#[cfg(test)]
mod tests;
mod watchdog;
mod waves;
mod window;

use std::path::PathBuf;
use std::sync::Arc;

pub use build::{BuildOptions, Simulator, Wrapper, sources};
pub use core_status::ProgramCounter;
pub use coverage::{Coverage, Hazard};
pub use driver::{
    AxeDriver, Driver, EventDriver, HandOffs, LockDriver, Poll, Waiting, promises_rvwmo,
};
pub use env::LinkFaults;
pub use fabric::Fabric;
pub use failure::{Check, Failure, Stop};
pub use harness::Monitor;
pub use image::{Faults, Image};
pub use levels::Levels;
#[cfg(any(test, fuzzing))]
pub use load::fuzz;
pub use load::{Conflict, Load, Loaded, Symbols};
pub use request::{CoreClass, CoreOp, CoreRequest, CoreResponse};
pub use sources::{SourceFile, read_rtl, read_sources};
pub use statistics::{DirtyUnderDma, Statistics};

/// The most requests that a core may have in flight.
pub const MAX_OUTSTANDING: usize = 16;
pub const DEFAULT_WATCHDOG: u64 = 200_000;

/// The environment of one run.
#[derive(Clone)]
pub struct RunOptions {
    /// Picks initial register values, latencies and stalls.
    pub seed: u64,
    /// What memory holds at the start.
    pub image: Image,
    /// Name the program counters of a wrapper's cores.
    pub symbols: Arc<Symbols>,
    pub faults: Faults,
    pub link_faults: LinkFaults,
    /// Gives each request the class of its page. It needs classes, and native ports.
    pub classifies: bool,
    /// The requests that each core may have in flight. With more than one, cores also stall
    /// responses at random.
    pub outstanding: usize,
    /// Mixes in requests, DMA bursts and flushes that no trace has, and that change no value.
    pub noise: bool,
    /// Also checks the choices that the protocol leaves to an L1.
    pub strict: bool,
    /// A fixed latency for memory, which also turns off every random stall.
    pub memory_latency: Option<u32>,
    /// The cycles without progress after which the run has hung.
    pub watchdog: u64,
    pub max_cycles: Option<u64>,
    /// The simulator must have been built for waves.
    pub waves: Option<PathBuf>,
    /// A further 32-bit input of the top, and the value that it keeps.
    pub held_input: Option<(&'static str, u64)>,
    pub pin_fault: Option<PinFault>,
    pub records_levels: bool,
}

impl RunOptions {
    pub fn new(seed: u64) -> Self {
        Self {
            seed,
            image: Image::seeded(seed),
            symbols: Arc::default(),
            faults: Faults::default(),
            link_faults: LinkFaults::default(),
            classifies: false,
            outstanding: 1,
            noise: false,
            strict: false,
            memory_latency: None,
            watchdog: DEFAULT_WATCHDOG,
            max_cycles: None,
            waves: None,
            held_input: None,
            pin_fault: None,
            records_levels: false,
        }
    }
}

/// A broken wire between the top and its environment.
#[derive(Clone, Debug)]
pub struct PinFault {
    pub port: String,
    pub bit: usize,
    pub defect: neat_verilator_tb::Defect,
}

/// What a run found.
#[derive(Debug)]
pub struct Outcome {
    pub failure: Option<Box<Failure>>,
    pub statistics: Statistics,
    pub coverage: Coverage,
    pub levels: Option<Levels>,
    /// What the RTL printed.
    pub output: String,
}
