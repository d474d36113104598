//! `neat record`

use std::ffi::OsString;
use std::os::unix::process::ExitStatusExt;
use std::path::{Path, PathBuf};

use clap::builder::RangedU64ValueParser;
use serde::Serialize;

use super::convert::Saved;
use super::{
    Output,
    output::{print_to_stderr, warn},
};
use crate::error::{Error, Result, Status};
use crate::files::{AtomicFile, is_stdout, refuse_overwriting};
use crate::interrupt;
use crate::record::{self, Language, Options};
use crate::trace::MAX_CORES;

const EXAMPLES: &str = "\
Examples:
  neat record --out server.ntr server.c 4
  make CC=\"neat record cc\" && neat record --out app.ntr ./app --threads 4";

/// Run a C or C++ program with threads, and write its memory trace
#[derive(clap::Args)]
#[command(after_help = EXAMPLES, args_conflicts_with_subcommands = true, subcommand_negates_reqs = true, disable_help_subcommand = true)]
pub struct Args {
    #[command(subcommand)]
    compiler: Option<Compiler>,

    /// The trace to write: binary if it ends in .ntr, gzip if in .gz, and text otherwise
    #[arg(long, value_name = "FILE", default_value = "trace.ntr")]
    out: PathBuf,

    /// Let the host schedule the threads: quicker, but true only with a processor for each
    #[arg(long)]
    unpaced: bool,

    /// Tell the program that the machine has this many, from 1 to 64 [default: the host's]
    #[arg(long, value_name = "N", value_parser = RangedU64ValueParser::<usize>::new().range(1..=MAX_CORES as u64))]
    processors: Option<usize>,

    /// One source file, or a program built by `neat record cc`; then its arguments
    #[arg(value_name = "PROGRAM", required = true, trailing_var_arg = true)]
    command: Vec<OsString>,
}

#[derive(clap::Subcommand)]
enum Compiler {
    /// Compile and link C for recording, with GCC's own arguments
    #[command(after_help = "Example:\n  neat record cc -O2 -pthread app.c -o app")]
    Cc(CompilerArgs),
    /// Compile and link C++ for recording, with GCC's own arguments
    #[command(
        name = "c++",
        after_help = "Example:\n  neat record c++ -O2 -pthread app.cpp -o app"
    )]
    Cxx(CompilerArgs),
}

#[derive(clap::Args)]
struct CompilerArgs {
    /// Passed to gcc or g++, or to the GCC that NEAT_CC or NEAT_CXX names
    #[arg(trailing_var_arg = true, allow_hyphen_values = true)]
    arguments: Vec<OsString>,
}

#[derive(Serialize)]
struct Report {
    #[serde(flatten)]
    saved: Saved,
    exit_status: Option<i32>,
    signal: Option<i32>,
}

pub fn run(args: Args, output: Output) -> Result<Status> {
    match args.compiler {
        Some(Compiler::Cc(given)) => return compile(Language::C, &given.arguments),
        Some(Compiler::Cxx(given)) => return compile(Language::Cxx, &given.arguments),
        None => {}
    }
    let (program, arguments) = args
        .command
        .split_first()
        .ok_or_else(|| Error::input("name a program"))?;
    let program = Path::new(program);
    refuse_overwriting([program], &[("--out", Some(&args.out))])?;
    if Language::of_source(&args.out).is_some() {
        let problem = format!("--out would replace {}, a source file", args.out.display());
        return Err(Error::input(problem).help("give --out a name such as trace.ntr"));
    }
    let options = Options {
        paced: !args.unpaced,
        processors: args.processors,
        stdout_to_stderr: output.json || is_stdout(&args.out),
    };
    let file = AtomicFile::create(&args.out)?;
    let recording = record::record(program, arguments, file, options)?;
    recording.summary.warnings.iter().for_each(warn);
    let status = recording.status;
    let saved = Saved::new(&args.out, recording.summary);
    let mut text = saved.to_string();
    if !status.success() {
        text += &format!("The program failed ({status}).\n");
    }
    let report = Report {
        saved,
        exit_status: status.code(),
        signal: status.signal(),
    };
    // Standard output is the program's.
    if !output.json {
        print_to_stderr(text.trim_end());
    }
    output.report("neat.record/1", status.success(), &report, "")
}

/// The compiler has said all there is to say, and build systems read its output.
fn compile(language: Language, arguments: &[OsString]) -> Result<Status> {
    let status = interrupt::with_cleanup(|| record::compile(language, arguments))?;
    Ok(Status::of_check(status.success()))
}
