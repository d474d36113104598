//! `neat sim`

use std::{
    ffi::OsString,
    fs::File,
    os::fd::AsRawFd,
    path::{Path, PathBuf},
};

use clap::builder::PossibleValuesParser;

use super::{DesignArgs, Output, flags, output::warn};
use crate::{
    error::{Error, Result, Status},
    files::{AtomicFile, refuse_overwriting},
    parallel, record,
    sim::{Input, Study, Sweep, protocols, report},
    workload::Workload,
};

const AFTER_HELP: &str = "\
Examples:
  neat sim --preset paper --html report.html -- server.c 32
  neat sim --preset paper --trace app.ntr --protocol neat --sweep signature.bits=128,512,2048

The paper's machine is --preset paper; the default design is timed like the RTL.";

/// Compare coherence protocols on traces or workloads
#[derive(clap::Args)]
#[command(after_help = AFTER_HELP)]
pub struct Args {
    /// A text or recorded trace; may be repeated
    #[arg(long, value_name = "FILE", required_unless_present_any = ["workload", "program"])]
    trace: Vec<PathBuf>,

    /// A generated workload; may be repeated
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    workload: Vec<Workload>,

    /// The seed of the workloads
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,

    /// The number of events in each workload
    #[arg(long, value_name = "N", default_value_t = 100_000, value_parser = flags::at_least_one())]
    ops: u64,

    /// A protocol to simulate; may be repeated [default: the paper's eight, and neat-rvwmo if the design keeps rvwmo]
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

    /// How many runs go side by side [default: one for each usual protocol, or for each processor if that is more]
    #[arg(long, value_name = "N", value_parser = flags::jobs())]
    jobs: Option<usize>,

    /// Write a self-contained report with plots
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    html: Option<PathBuf>,

    /// Write every figure, one run to a row
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    csv: Option<PathBuf>,

    /// Record this first, as `neat record` would: a source file or program, then its arguments
    #[arg(last = true, value_name = "PROGRAM")]
    program: Vec<OsString>,

    #[command(flatten)]
    design: DesignArgs,
}

pub fn run(args: Args, output: Output) -> Result<Status> {
    let (html, csv) = (args.html.as_deref(), args.csv.as_deref());
    let inputs = args.trace.iter().map(PathBuf::as_path);
    let inputs = inputs
        .chain(args.design.file())
        .chain(args.program.first().map(Path::new));
    refuse_overwriting(inputs, &[("--html", html), ("--csv", csv)])?;
    let workloads = args.workload.iter().map(|&workload| Input::Workload {
        workload,
        seed: args.seed,
        ops: args.ops,
    });
    let config = args.design.configuration()?;
    let usual = protocols::usual(config.memory_model());
    let is_chosen = |name| match args.protocol.is_empty() {
        true => usual.iter().any(|kind| kind.name == name),
        false => args.protocol.iter().any(|chosen| chosen == name),
    };
    // Runs that go together share one decoding of the input, which pays even on few processors.
    let usual_jobs = parallel::processors().max(usual.len());
    let traces = args.trace.into_iter().map(|path| Input::Trace {
        name: path.display().to_string(),
        path,
    });
    let mut study = Study {
        config,
        sweep: args.sweep,
        protocols: protocols::ALL
            .iter()
            .copied()
            .filter(|kind| is_chosen(kind.name))
            .collect(),
        inputs: traces.chain(workloads).collect(),
        verify: args.verify,
        jobs: args.jobs.unwrap_or(usual_jobs),
    };
    let html = AtomicFile::create_if_named(html)?;
    let csv = AtomicFile::create_if_named(csv)?;

    study.check()?;
    let _trace;
    if let Some((program, arguments)) = args.program.split_first() {
        let input;
        (input, _trace) = recording(program.as_ref(), arguments)?;
        study.inputs.push(input);
    }
    let findings = study.run()?;
    if let Some(file) = html {
        file.commit_with(report::html(&findings))?;
    }
    if let Some(file) = csv {
        file.commit_with(report::csv(&findings).map_err(Error::tool)?)?;
    }
    report::warnings(&findings).into_iter().for_each(warn);
    output.report(
        "neat.sim/1",
        findings.passed(),
        &findings,
        report::text(&findings),
    )
}

/// Records a program. The trace lasts while the file is open.
fn recording(program: &Path, arguments: &[OsString]) -> Result<(Input, File)> {
    let (file, trace) = AtomicFile::unnamed("trace.ntr")?;
    let name = program.display().to_string();
    let options = record::Options {
        paced: true,
        processors: None,
        stdout_to_stderr: true,
    };
    let status = record::record(program, arguments, file, options)?.status;
    if !status.success() {
        warn(format!("{name} failed ({status})"));
    }
    let path = format!("/proc/self/fd/{}", trace.as_raw_fd()).into();
    Ok((Input::Trace { name, path }, trace))
}
