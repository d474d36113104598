//! Runs the RTL under Verilator, in lockstep with the golden model.
//!
//! A [`Simulator`] is a built design, which threads may share. Each [`Simulator::run`] takes a
//! [`Driver`] that plays the cores, surrounds the design with the models of `env`, and has
//! `lockstep` check every step that the trace port reports.

mod build;
mod coverage;
mod driver;
mod env;
mod fabric;
mod failure;
mod harness;
mod image;
mod lockstep;
mod ports;
mod request;
mod sources;
mod speed;
mod statistics;
mod waves;

use std::path::PathBuf;

use indicatif::ProgressBar;

pub use build::{BuildOptions, Simulator, Wrapper, cache, sources, without_adapters};
pub use coverage::{Coverage, Hazard};
pub use driver::{AxeDriver, Driver, EventDriver, Poll};
pub use fabric::Fabric;
pub use failure::{Check, Failure, Stop};
pub use image::{Faults, Image};
pub use request::{CoreOp, CoreRequest, CoreResponse};
pub use sources::{SourceFile, read_rtl, read_source};
pub use statistics::Statistics;

/// The most requests that a core may have in flight.
pub const MAX_OUTSTANDING: usize = 16;
pub const DEFAULT_WATCHDOG: u64 = 200_000;

/// The surroundings of one run.
#[derive(Clone)]
pub struct RunOptions {
    /// Picks initial register values, latencies and stalls.
    pub seed: u64,
    /// What memory holds at the start.
    pub image: Image,
    pub faults: Faults,
    /// The requests that each core may have in flight. With more than one, cores also stall
    /// responses at random.
    pub outstanding: usize,
    /// Mixes in requests, DMA bursts and flushes that no trace has, and that change no value.
    pub strays: bool,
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
    /// Counts cycles.
    pub progress: ProgressBar,
}

impl RunOptions {
    pub fn new(seed: u64) -> Self {
        Self {
            seed,
            image: Image::seeded(seed),
            faults: Faults::default(),
            outstanding: 1,
            strays: false,
            strict: false,
            memory_latency: None,
            watchdog: DEFAULT_WATCHDOG,
            max_cycles: None,
            waves: None,
            held_input: None,
            progress: ProgressBar::hidden(),
        }
    }
}

/// What a run found.
#[derive(Debug)]
pub struct Outcome {
    pub failure: Option<Box<Failure>>,
    pub statistics: Statistics,
    pub coverage: Coverage,
    /// What the RTL printed.
    pub output: String,
}
