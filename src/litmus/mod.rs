//! Runs RISC-V litmus tests on the RTL, and judges the outcomes against sequential consistency
//! and RVWMO.

mod analysis;
mod driver;
mod files;
mod flags;
#[cfg(any(test, fuzzing))]
pub mod fuzz;
mod harts;
mod listing;
mod ordering;
mod program;
mod report;
mod rvwmo;
#[cfg(test)]
mod tests;
mod timing;

use std::path::Path;

use neat_gen::Design;

use crate::cosim::{RunOptions, Simulator};
use crate::error::Result;
use crate::trace::mix;
use crate::workload;
use analysis::Analysis;
use driver::LitmusDriver;
pub use files::find_files;
pub use listing::Listing;
use program::Test;
use report::Promise;
pub use report::{TestReport, Verdict};
use rvwmo::{Allowed, TooLarge};
use timing::Timing;

const BASE_RUNS: u64 = 200;
const RUNS_PER_OUTCOME: u64 = 25;
const REQUESTS_IN_FLIGHT: usize = 8;

#[derive(Clone, Copy, Default)]
pub struct Options {
    pub all_sync: bool,
    /// Gives fences the fewer flags that such a design needs, and fails what RVWMO forbids.
    pub promises_rvwmo: bool,
    /// Sends no fence and no flag, as the bus carries none, and fails what is not SC.
    pub is_unfenced: bool,
    /// By default, more for a test with more outcomes.
    pub runs: Option<u64>,
    pub seed: u64,
}

/// A test that was read and enumerated.
pub struct Litmus {
    file: String,
    test: Test,
    analysis: Analysis,
    /// A test that is too large for this search can still be run.
    allowed: Result<Allowed, TooLarge>,
}

impl Litmus {
    /// The error says where and why the test cannot be run.
    pub fn read(path: &Path) -> Result<Self, String> {
        let file = path.display().to_string();
        let text = neat_gen::text::read_file(path, program::MAX_FILE_BYTES);
        let text = text.map_err(|error| error.message())?;
        Self::parse(file, &text)
    }

    fn parse(file: String, text: &str) -> Result<Self, String> {
        let test = program::parse(text).map_err(|error| format!("{file}:{error}"))?;
        let analysis = analysis::analyze(&test).map_err(|problem| format!("{file}: {problem}"))?;
        Ok(Self {
            allowed: rvwmo::allowed(&test),
            file,
            test,
            analysis,
        })
    }

    pub fn warnings(&self) -> impl Iterator<Item = String> {
        self.test
            .warnings
            .iter()
            .map(|warning| format!("{}:{warning}", self.file))
    }

    /// Why RVWMO's outcomes are unknown, if they are.
    pub fn rvwmo_problem(&self) -> Option<String> {
        self.allowed().err()
    }

    fn allowed(&self) -> Result<&Allowed, String> {
        let allowed = self.allowed.as_ref();
        allowed.map_err(|problem| format!("{}: {problem}", self.file))
    }

    pub fn listing(&self) -> Result<Listing, String> {
        let (file, allowed) = (self.file.clone(), self.allowed()?);
        Ok(Listing::new(file, &self.test, &self.analysis, allowed))
    }

    pub fn fits(&self, design: &Design) -> bool {
        self.test.threads.len() <= design.cores
            && (design.word_bytes == 8 || !self.analysis.needs_wide_words)
    }

    /// `simulator` was built from `design`, which the test fits.
    pub fn run(
        &self,
        simulator: &Simulator,
        design: &Design,
        options: Options,
    ) -> Result<TestReport> {
        // A test gets the same timings alone as among others.
        let seed = self
            .test
            .name
            .bytes()
            .fold(options.seed, |seed, byte| mix(seed) ^ u64::from(byte));
        let lines = workload::colliding_lines(design, seed, self.test.memory.len() + 1)?;
        let timing = Timing::new(seed, lines, design.line_bytes, design.word_bytes);
        let runs = options
            .runs
            .unwrap_or(BASE_RUNS + RUNS_PER_OUTCOME * self.analysis.outcomes.len() as u64);
        let mut driver = LitmusDriver::new(&self.test, options, design.word_bytes, timing, runs);
        let environment = RunOptions {
            outstanding: REQUESTS_IN_FLIGHT,
            ..RunOptions::new(seed)
        };
        let failure = simulator.run(&mut driver, &environment)?.failure;
        let promise = Promise::of(&self.analysis, options);
        Ok(TestReport::new(self, promise, driver.histogram, failure))
    }
}

/// The `KEY=VALUE` overrides that make `design` large enough for all of `tests`.
pub fn enlargement(design: &Design, tests: &[&Litmus]) -> Vec<String> {
    let threads = tests
        .iter()
        .map(|litmus| litmus.test.threads.len())
        .max()
        .unwrap_or(0);
    let widen =
        design.word_bytes < 8 && tests.iter().any(|litmus| litmus.analysis.needs_wide_words);
    let overrides = [
        (threads > design.cores, format!("cores={threads}")),
        (widen, "word_bytes=8".into()),
        (
            widen && design.network.flit_bytes < 8,
            "network.flit_bytes=8".into(),
        ),
    ];
    overrides
        .into_iter()
        .filter_map(|(needed, assignment)| needed.then_some(assignment))
        .collect()
}
