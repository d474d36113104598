//! `neat sim`

use std::{
    ffi::OsString,
    io::{self, Write},
    num::NonZeroUsize,
    path::{Path, PathBuf},
    process::Command,
};

use clap::builder::PossibleValuesParser;

use super::{DesignArgs, Output, output::warn};
use crate::{
    error::{Error, Result, Status},
    files::AtomicFile,
    record::{self, Language},
    sim::{Input, Study, Sweep, protocols, report},
    trace::Format,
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

    /// Record this first, as `neat record` would: a source file or program, then its arguments
    #[arg(last = true, value_name = "PROGRAM")]
    program: Vec<OsString>,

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
    let traces = args.trace.into_iter().map(|path| Input::Trace {
        name: path.display().to_string(),
        path,
    });
    let mut study = Study {
        config: args.design.configuration()?,
        sweep: args.sweep,
        protocols: protocols::ALL
            .iter()
            .copied()
            .filter(|kind| is_chosen(kind.name))
            .collect(),
        inputs: traces.chain(workloads).collect(),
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

    study.check()?;
    let scratch;
    if let Some((program, arguments)) = args.program.split_first() {
        scratch = tempfile::tempdir()
            .map_err(|error| Error::io("create a folder in", std::env::temp_dir(), error))?;
        study
            .inputs
            .push(recording(program.as_ref(), arguments, scratch.path())?);
    }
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

/// Records a program into `folder`. What it prints goes to stderr.
fn recording(program: &Path, arguments: &[OsString], folder: &Path) -> Result<Input> {
    let built =
        Language::of_source(program).map(|language| record::build_program(language, program));
    let (_build_folder, command) = built.transpose()?.unzip();
    let mut command = command.unwrap_or_else(|| Command::new(program));
    command.args(arguments).stdout(io::stderr());
    let (name, path) = (program.display().to_string(), folder.join("trace.ntr"));
    let recording = record::record(command, true, &path, Format::of(&path))?;
    if recording.missed_a_thread {
        warn(format!(
            "{name}: a thread that pthread_create did not start was not recorded"
        ));
    }
    if !recording.status.success() {
        warn(format!("{name} failed ({})", recording.status));
    }
    Ok(Input::Trace { name, path })
}

/// A trace can take hours to record again.
fn refuse_overwriting(args: &Args) -> Result<()> {
    let file = |path: &PathBuf| {
        path.canonicalize()
            .or_else(|_| std::path::absolute(path))
            .ok()
    };
    let program = args.program.first().map(PathBuf::from);
    let mut taken: Vec<_> = args
        .trace
        .iter()
        .chain(&args.design.config)
        .chain(&program)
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
