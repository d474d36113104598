//! `neat sim`

use std::{io::Write, num::NonZeroUsize, path::PathBuf};

use clap::builder::PossibleValuesParser;

use super::{DesignArgs, Output, output::warn};
use crate::{
    error::{Error, Result, Status},
    files::AtomicFile,
    sim::{Input, Study, Sweep, protocols, report},
    workload::Workload,
};

const AFTER_HELP: &str = "\
Examples:
  neat sim --preset paper --trace app.ntr --html report.html
  neat sim --preset paper --trace app.ntr --protocol neat --sweep signature.bits=128,512,2048

The paper's machine is --preset paper; the default design is timed like the RTL.";

/// Compare coherence protocols on traces or workloads
#[derive(clap::Args)]
#[command(after_help = AFTER_HELP)]
pub struct Args {
    /// A text or recorded trace; may be repeated
    #[arg(long, value_name = "FILE", required_unless_present = "workload")]
    trace: Vec<PathBuf>,

    /// A generated workload; may be repeated
    #[arg(long, value_name = "NAME")]
    workload: Vec<Workload>,

    /// The seed of the workloads
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,

    /// The events in each workload
    #[arg(long, value_name = "N", default_value_t = 100_000)]
    ops: u64,

    /// A protocol to simulate; may be repeated [default: all]
    #[arg(
        long,
        value_name = "NAME",
        value_delimiter = ',',
        value_parser = PossibleValuesParser::new(protocols::ALL.iter().map(|kind| kind.name)),
    )]
    protocol: Vec<String>,

    /// Repeat the runs for each value of one configuration key
    #[arg(long, value_name = "KEY=VALUE,VALUE...")]
    sweep: Option<Sweep>,

    /// Carry data, and check every read against the last-write oracle
    #[arg(long)]
    verify: bool,

    /// How many runs go side by side [default: 8, or one for each processor if that is more]
    #[arg(long, value_name = "N")]
    jobs: Option<NonZeroUsize>,

    /// Write a self-contained report with plots
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    html: Option<PathBuf>,

    /// Write every figure, one run to a row
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    csv: Option<PathBuf>,

    #[command(flatten)]
    design: DesignArgs,
}

pub fn run(args: Args, output: Output) -> Result<Status> {
    refuse_overwriting(&args)?;
    let workloads = args.workload.iter().map(|&workload| Input::Workload {
        workload,
        seed: args.seed,
        ops: args.ops,
    });
    let is_chosen =
        |name| args.protocol.is_empty() || args.protocol.iter().any(|chosen| chosen == name);
    // Runs that go together share one decoding of the input, which pays even on few processors.
    let processors = std::thread::available_parallelism().map_or(1, NonZeroUsize::get);
    let study = Study {
        config: args.design.configuration()?,
        sweep: args.sweep,
        protocols: protocols::ALL
            .iter()
            .copied()
            .filter(|kind| is_chosen(kind.name))
            .collect(),
        inputs: args
            .trace
            .into_iter()
            .map(Input::Trace)
            .chain(workloads)
            .collect(),
        verify: args.verify,
        jobs: args
            .jobs
            .map_or(processors.max(protocols::ALL.len()), NonZeroUsize::get),
    };
    let create = |path: Option<PathBuf>| {
        path.map(|path| AtomicFile::create(&path).map(|file| (path, file)))
            .transpose()
    };
    let (html, csv) = (create(args.html)?, create(args.csv)?);

    let findings = study.run()?;
    if let Some(target) = html {
        save(target, report::html(&findings).as_bytes())?;
    }
    if let Some(target) = csv {
        save(target, &report::csv(&findings).map_err(Error::tool)?)?;
    }
    report::warnings(&findings).into_iter().for_each(warn);
    output.report(
        "neat.sim/1",
        findings.passed(),
        &findings,
        report::text(&findings),
    )
}

/// A trace can take hours to record again.
fn refuse_overwriting(args: &Args) -> Result<()> {
    let file = |path: &PathBuf| {
        path.canonicalize()
            .or_else(|_| std::path::absolute(path))
            .ok()
    };
    let mut taken: Vec<_> = args
        .trace
        .iter()
        .chain(&args.design.config)
        .map(file)
        .collect();
    for path in args.html.iter().chain(&args.csv) {
        if taken.contains(&file(path)) {
            let problem = format!(
                "{} is named twice, and would be overwritten",
                path.display()
            );
            return Err(Error::input(problem).help("give --html and --csv files of their own"));
        }
        taken.push(file(path));
    }
    Ok(())
}

fn save((path, mut file): (PathBuf, AtomicFile), contents: &[u8]) -> Result<()> {
    file.write_all(contents)
        .map_err(|error| Error::io("write", path, error))?;
    file.commit()
}
