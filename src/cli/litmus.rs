//! `neat litmus`

use std::fmt;
use std::path::PathBuf;

use neat_gen::{Design, MemoryModel};
use serde::Serialize;

use super::{DesignArgs, Output, flags, output::warn};
use crate::cosim::{BuildOptions, Fabric};
use crate::error::{Result, Status};
use crate::litmus::{self, Listing, Litmus, Options, TestReport, Verdict};
use crate::{parallel, progress};

/// Run RISC-V litmus tests on the RTL, and compare the outcomes with sequential consistency and RVWMO
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  neat litmus MP.litmus SB.litmus\n  neat litmus --all-sync --runs 1000 tests/\n  neat litmus --allowed tests/@all"
)]
pub struct Args {
    /// Tests in herd's format, folders to search for .litmus files, or @ index files that list them
    #[arg(value_name = "FILE", required = true)]
    files: Vec<PathBuf>,

    /// List the outcomes that RVWMO allows each test, and simulate nothing
    #[arg(long, conflicts_with_all = ["all_sync", "runs", "fabric", "quick_build"])]
    allowed: bool,

    /// Make every access a sync request with acquire and release; any non-SC outcome then fails
    #[arg(long)]
    all_sync: bool,

    /// How often to run each test, each time with other timing [default: 200, plus 25 for each SC outcome]
    #[arg(long, value_name = "N", value_parser = flags::at_least_one())]
    runs: Option<u64>,

    /// Picks timings, addresses and initial values
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,

    /// What carries messages between the caches
    #[arg(long, value_name = "NAME", value_enum, default_value_t)]
    fabric: Fabric,

    /// Do not optimize the simulator: it builds sooner and runs slower
    #[arg(long)]
    quick_build: bool,

    /// How many compilers or tests go side by side [default: one for each processor]
    #[arg(long, value_name = "N", value_parser = flags::jobs())]
    jobs: Option<usize>,

    #[command(flatten)]
    design: DesignArgs,
}

#[derive(Default, Serialize)]
struct Report {
    all_sync: bool,
    seed: u64,
    consistent: usize,
    weak: usize,
    failed: usize,
    not_run: usize,
    sc_outcomes: usize,
    sc_outcomes_seen: usize,
    /// The tests that showed an outcome that RVWMO forbids.
    rvwmo_forbidden: usize,
    tests: Vec<TestReport>,
    /// Why each such test was not run.
    errors: Vec<String>,
}

#[derive(Serialize)]
struct Listings {
    not_run: usize,
    tests: Vec<Listing>,
    errors: Vec<String>,
}

pub fn run(args: &Args, output: Output) -> Result<Status> {
    if args.allowed {
        list_allowed(args, output)
    } else {
        simulate(args, output)
    }
}

/// The tests that can be run, and why each of the others cannot.
fn read_tests(args: &Args, needs_rvwmo: bool) -> Result<(Vec<Litmus>, Vec<String>)> {
    let files = litmus::find_files(&args.files)?;
    let (mut tests, mut errors) = (Vec::new(), Vec::new());
    for read in parallel::map(&files, args.jobs, |path| Litmus::read(path)) {
        match read {
            Ok(test) => match test.rvwmo_problem() {
                Some(problem) if needs_rvwmo => errors.push(problem),
                problem => {
                    problem.into_iter().chain(test.warnings()).for_each(warn);
                    tests.push(test);
                }
            },
            Err(error) => errors.push(error),
        }
    }
    Ok((tests, errors))
}

fn list_allowed(args: &Args, output: Output) -> Result<Status> {
    let (tests, errors) = read_tests(args, true)?;
    let ok = errors.is_empty();
    let listings = Listings {
        not_run: errors.len(),
        tests: tests.iter().flat_map(Litmus::listing).collect(),
        errors,
    };
    output.report("neat.litmus-allowed/1", ok, &listings, &listings)?;
    Ok(if ok { Status::Passed } else { Status::BadInput })
}

fn simulate(args: &Args, output: Output) -> Result<Status> {
    let design = args.design.design()?;
    let options = Options {
        all_sync: args.all_sync,
        promises_rvwmo: design.memory_model == MemoryModel::Rvwmo && !design.is_unfenced(),
        is_unfenced: design.is_unfenced(),
        runs: args.runs,
        seed: args.seed,
    };
    let (tests, errors) = read_tests(args, options.promises_rvwmo)?;
    let mut report = Report {
        all_sync: args.all_sync,
        seed: args.seed,
        not_run: errors.len(),
        errors,
        ..Report::default()
    };

    let (fitting, larger): (Vec<_>, Vec<_>) = tests.iter().partition(|test| test.fits(&design));
    let overrides = litmus::enlargement(&design, &larger);
    let enlarged = overrides
        .iter()
        .try_fold(design.config().clone(), |config, key| config.set(key))?
        .design()?;
    if !larger.is_empty() {
        warn(format!(
            "{} of the tests do not fit the design, and run with {}",
            larger.len(),
            overrides.join(" and ")
        ));
    }
    for (tests, design) in [(fitting, design), (larger, enlarged)] {
        run_tests(args, options, &design, &tests)?
            .into_iter()
            .for_each(|test| report.add(test));
    }
    let status = output.report(
        "neat.litmus/1",
        report.failed + report.not_run == 0,
        &report,
        &report,
    )?;
    Ok(if report.failed == 0 && report.not_run > 0 {
        Status::BadInput
    } else {
        status
    })
}

fn run_tests(
    args: &Args,
    options: Options,
    design: &Design,
    tests: &[&Litmus],
) -> Result<Vec<TestReport>> {
    if tests.is_empty() {
        return Ok(Vec::new());
    }
    let build = BuildOptions {
        fabric: args.fabric,
        quick: args.quick_build,
        jobs: args.jobs,
        ..BuildOptions::default()
    };
    let simulator = super::cosim::build_simulator(design, &build)?;
    let bar = progress::bar("Tests", Some(tests.len() as u64));
    let run = |test: &&Litmus| {
        test.run(&simulator, design, options)
            .inspect(|_| bar.inc(1))
    };
    parallel::map(tests, args.jobs, run).into_iter().collect()
}

impl Report {
    fn add(&mut self, test: TestReport) {
        *match test.verdict {
            Verdict::Consistent => &mut self.consistent,
            Verdict::Weak => &mut self.weak,
            Verdict::Failed => &mut self.failed,
        } += 1;
        self.sc_outcomes += test.sc_outcomes;
        self.sc_outcomes_seen += test.sc_outcomes_seen;
        self.rvwmo_forbidden += usize::from(test.breaks_rvwmo());
        self.tests.push(test);
    }
}

fn write_tests(
    f: &mut fmt::Formatter<'_>,
    tests: &[impl fmt::Display],
    errors: &[String],
) -> fmt::Result {
    tests.iter().try_for_each(|test| writeln!(f, "{test}"))?;
    errors
        .iter()
        .try_for_each(|error| writeln!(f, "Not run: {error}"))
}

impl fmt::Display for Listings {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write_tests(f, &self.tests, &self.errors)
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write_tests(f, &self.tests, &self.errors)?;
        for test in self
            .tests
            .iter()
            .filter(|test| test.verdict == Verdict::Failed)
        {
            writeln!(f, "Failed: {}", test.file)?;
        }
        let Self {
            consistent,
            weak,
            failed,
            not_run,
            sc_outcomes,
            sc_outcomes_seen,
            rvwmo_forbidden,
            ..
        } = self;
        writeln!(
            f,
            "{consistent} consistent, {weak} weak (where SC is not promised), {failed} failed, {not_run} not run"
        )?;
        writeln!(
            f,
            "Saw {sc_outcomes_seen} of {sc_outcomes} sequentially consistent outcomes"
        )?;
        writeln!(
            f,
            "Saw an outcome that RVWMO forbids in {rvwmo_forbidden} of {} tests",
            self.tests.len()
        )
    }
}
