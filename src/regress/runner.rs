//! Runs a shard's unfinished tests, then its mutants, on several threads.

use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};

use indicatif::ProgressBar;

use super::case::Case;
use super::plan::Test;
use super::shrink::shrink;
use super::store::{Finding, Record, TestResult};
use super::targets::{self, PointReader};
use super::trial::Trial;
use super::{Resources, Shard, Store, Suite};
use crate::cosim::{Failure, Hazard, Outcome, Simulator};
use crate::error::{Error, Result, Status};
use crate::progress;
use crate::trace::Counts;

pub fn run(suite: &Suite, shard: Shard, resources: Resources, store: &mut Store) -> Result<()> {
    let results = &store.results;
    let tests = shard.part(results.tests.len());
    let tests = tests.filter(|number| !results.outcomes.contains_key(number));
    let tests: Vec<_> = tests.map(|n| (n, results.tests[n])).collect();
    let mutants = shard.part(suite.plan.mutants.len());
    let mutants: Vec<_> = mutants.filter(|n| !results.fates.contains_key(n)).collect();

    let runner = Runner {
        suite,
        resources,
        store: Mutex::new(store),
    };
    runner.run_tests(&tests)?;
    // A design that fails as it is would seem to kill every mutant.
    let is_sound = (runner.store().results.finished()).all(|(_, result)| result.failure.is_none());
    if let Some(campaign) = suite
        .campaign
        .as_ref()
        .filter(|_| is_sound && !mutants.is_empty())
    {
        let bar = progress::bar("Mutants", Some(mutants.len() as u64));
        let trial = Trial::new(suite, campaign, resources)?;
        resources.for_each(mutants.len(), |index| {
            let fate = trial.judge(mutants[index])?;
            bar.inc(1);
            runner.store().add(Record::Mutant(mutants[index], fate))
        })?;
    }
    Ok(())
}

struct Runner<'a> {
    suite: &'a Suite,
    resources: Resources,
    store: Mutex<&'a mut Store>,
}

/// A bench that is built, or else what Verilator said against its RTL.
type Built = Result<(Simulator, PointReader), String>;

impl<'a> Runner<'a> {
    fn store(&self) -> MutexGuard<'_, &'a mut Store> {
        self.store.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn run_tests(&self, tests: &[(usize, Test)]) -> Result<()> {
        let bar = progress::bar("Tests", Some(tests.len() as u64));
        let benches: Vec<_> = tests.chunk_by(|a, b| a.1.bench == b.1.bench).collect();
        // As many benches at a time as there are threads: they are built side by side, and results
        // are stored from early on.
        for round in benches.chunks(self.resources.jobs) {
            let built: Vec<_> = round.iter().map(|_| OnceLock::new()).collect();
            let longest = round.iter().map(|tests| tests.len()).max().unwrap_or(0);
            self.resources.for_each(longest * round.len(), |index| {
                let (place, turn) = (index % round.len(), index / round.len());
                let Some(&(number, test)) = round[place].get(turn) else {
                    return Ok(());
                };
                let built = built[place].get_or_init(|| self.build(test.bench, round.len()));
                let result = self.run_test(test, built.as_ref().map_err(Error::clone)?)?;
                self.report(&bar, test, &result);
                self.store().add(Record::Test(number, result))
            })?;
        }
        Ok(())
    }

    fn report(&self, bar: &ProgressBar, test: Test, result: &TestResult) {
        bar.inc(1);
        if result.failure.is_some() {
            bar.set_message(format!("failed: {}", self.suite.plan.test_name(&test)));
        }
    }

    fn build(&self, bench: usize, builds: usize) -> Result<Built> {
        let settings = &self.suite.plan.settings;
        let options = self.suite.build_options_with_shipped(bench);
        let options = self.resources.share(builds, options);
        match Simulator::build(self.suite.design(bench), &options) {
            Ok(simulator) => {
                let reader = PointReader::new(&self.suite.sources(bench)?);
                Ok(Ok((simulator, reader)))
            }
            Err(error) if error.status == Status::BadInput && settings.rtl.is_none() => {
                Ok(Err(error.message))
            }
            Err(error) => Err(error),
        }
    }

    fn run_test(&self, test: Test, built: &Built) -> Result<TestResult> {
        let (simulator, reader) = match built {
            Ok(built) => built,
            Err(refusal) => return Ok(unbuilt(test, refusal)),
        };
        let case = Case {
            design: self.suite.design(test.bench),
            simulator,
            test,
            ops: self.suite.plan.settings.ops,
            mutant: None,
        };
        let (mut outcome, read) = case.run()?;
        match outcome.failure.take() {
            None => self.passed(case, outcome, reader),
            Some(failure) => Ok(TestResult {
                cycles: outcome.statistics.cycles,
                failure: Some(self.investigate(case, &failure, read)?),
                ..TestResult::default()
            }),
        }
    }

    fn passed(&self, case: Case, outcome: Outcome, reader: &PointReader) -> Result<TestResult> {
        let (bench, seen) = (case.test.bench, outcome.coverage);
        let fabric = self.suite.plan.benches[bench].fabric;
        let cells = targets::cells(case.design, fabric).map(|cell| seen.cell(cell));
        let hazards = Hazard::all(case.design, fabric).map(|hazard| seen.hazard(hazard));
        let mut result = TestResult {
            cycles: outcome.statistics.cycles,
            cells: cells.collect(),
            hazards: hazards.collect(),
            ..TestResult::default()
        };
        if self.suite.plan.settings.line_coverage {
            let (points, ran) = reader.read(seen.lines);
            result.missed_points = Some((0..ran.len()).filter(|&point| !ran[point]).collect());
            let mut store = self.store();
            if store.results.points.get(&bench) != Some(&points) {
                store.add(Record::Points(bench, points))?;
            }
        }
        Ok(result)
    }

    fn investigate(&self, case: Case, failure: &Failure, read: Counts) -> Result<Finding> {
        let shrunk = match self.suite.plan.settings.shrink {
            true => shrink(case, failure.check, read)?,
            false => None,
        };
        let failure = shrunk.as_ref().map_or(failure, |shrunk| &shrunk.failure);
        Ok(Finding {
            check: failure.check.to_string(),
            message: failure.message.clone(),
            details: failure.to_string(),
            flags: case.flags(),
            seed: shrunk.as_ref().map_or(case.test.seed, |shrunk| shrunk.seed),
            trace: shrunk.map(|shrunk| shrunk.trace),
        })
    }
}

fn unbuilt(test: Test, refusal: &str) -> TestResult {
    TestResult {
        failure: Some(Finding {
            check: "build".into(),
            message: "Verilator refuses the generated RTL".into(),
            details: refusal.into(),
            flags: Vec::new(),
            seed: test.seed,
            trace: None,
        }),
        ..TestResult::default()
    }
}
