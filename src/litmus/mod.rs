//! Runs RISC-V litmus tests on the RTL, and judges the outcomes against sequential consistency.

mod analysis;
mod driver;
#[cfg(any(test, fuzzing))]
pub mod fuzz;
mod harts;
mod ordering;
mod program;
mod report;
#[cfg(test)]
mod tests;
mod timing;

use std::fs;
use std::path::{Path, PathBuf};

use neat_gen::Design;

use crate::cosim::{RunOptions, Simulator};
use crate::error::{Error, Result};
use crate::trace::mix;
use crate::workload;
use analysis::Analysis;
use driver::LitmusDriver;
use program::Test;
use report::Promise;
pub use report::{TestReport, Verdict};
use timing::Timing;

const BASE_RUNS: u64 = 200;
const RUNS_PER_OUTCOME: u64 = 25;

#[derive(Clone, Copy)]
pub struct Options {
    pub all_sync: bool,
    /// By default, more for a test with more outcomes.
    pub runs: Option<u64>,
    pub seed: u64,
}

/// A test that was read and enumerated.
pub struct Litmus {
    file: String,
    test: Test,
    analysis: Analysis,
}

impl Litmus {
    /// The error says where and why the test cannot be run.
    pub fn read(path: &Path) -> Result<Self, String> {
        let file = path.display().to_string();
        let text = neat_gen::text::read_file(path, program::MAX_FILE_BYTES);
        let text = text.map_err(|error| error.message())?;
        let test = program::parse(&text).map_err(|error| format!("{file}:{error}"))?;
        let analysis = analysis::analyze(&test).map_err(|problem| format!("{file}: {problem}"))?;
        Ok(Self {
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
        let mut driver = LitmusDriver::new(
            &self.test,
            options.all_sync,
            design.word_bytes,
            timing,
            runs,
        );
        let failure = simulator.run(&mut driver, &RunOptions::new(seed))?.failure;
        let promise = Promise::of(&self.analysis, options.all_sync);
        Ok(TestReport::new(
            self.file.clone(),
            &self.test,
            &self.analysis,
            promise,
            driver.histogram,
            failure,
        ))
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

/// The given files, and the `.litmus` files under the given folders in name order.
pub fn find_files(paths: &[PathBuf]) -> Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    for path in paths {
        let before = files.len();
        if fs::metadata(path)
            .map_err(|error| Error::io("read", path, error))?
            .is_dir()
        {
            search(path, &mut files)?;
            files[before..].sort();
        } else {
            files.push(path.clone());
        }
        if files.len() == before {
            return Err(Error::input(format!(
                "there is no .litmus file under {}",
                path.display()
            )));
        }
    }
    Ok(files)
}

/// Links to folders are not followed, as they may form a loop.
fn search(folder: &Path, files: &mut Vec<PathBuf>) -> Result<()> {
    let failed = |error| Error::io("read", folder, error);
    for entry in fs::read_dir(folder).map_err(failed)? {
        let entry = entry.map_err(failed)?;
        let path = entry.path();
        if entry.file_type().map_err(failed)?.is_dir() {
            search(&path, files)?;
        } else if path
            .extension()
            .is_some_and(|ending| ending.eq_ignore_ascii_case("litmus"))
        {
            files.push(path);
        }
    }
    Ok(())
}
