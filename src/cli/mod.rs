//! The command line. Each command's file only parses and prints.

mod cache;
mod check;
mod completions;
mod convert;
mod cosim;
mod design;
mod doctor;
mod flags;
mod generate;
mod init;
mod litmus;
mod out_of_memory;
mod output;
mod record;
mod regress;
mod schema;
mod sim;
mod synth;
#[cfg(test)]
mod tests;

use std::env;

use clap::Parser;

use crate::error::{Error, Result, Status};
use design::DesignArgs;
use output::Output;

const AFTER_HELP: &str = "\
Example:
  neat init && neat gen && neat cosim

Exit status: 0 passed, 1 a check failed, 2 bad input, 3 a tool is missing or failed.";

/// Generate, verify and evaluate caches that use the Neat coherence protocol
#[derive(Parser)]
#[command(name = "neat", version, after_help = AFTER_HELP)]
struct Cli {
    /// Print one JSON object instead of text
    #[arg(long, global = true, help_heading = "Output")]
    json: bool,

    #[command(subcommand)]
    command: Command,
}

#[derive(clap::Subcommand)]
enum Command {
    Init(init::Args),
    Gen(generate::Args),
    Cosim(Box<cosim::Args>),
    Litmus(litmus::Args),
    Regress(Box<regress::Args>),
    Record(record::Args),
    Convert(convert::Args),
    Check(check::Args),
    Synth(synth::Args),
    Sim(sim::Args),
    Cache(cache::Args),
    Doctor(doctor::Args),
    Completions(completions::Args),
    Schema(schema::Args),
}

impl Command {
    fn run(self, output: Output) -> Result<Status> {
        match self {
            Self::Init(args) => init::run(args, output),
            Self::Gen(args) => generate::run(args, output),
            Self::Litmus(args) => litmus::run(&args, output),
            Self::Regress(args) => regress::run(&args, output),
            Self::Record(args) => record::run(args, output),
            Self::Convert(args) => convert::run(args, output),
            Self::Check(args) => check::run(args, output),
            Self::Synth(args) => synth::run(args, output),
            Self::Sim(args) => sim::run(args, output),
            Self::Cosim(args) => cosim::run(&args, output),
            Self::Cache(args) => cache::run(args, output),
            Self::Doctor(args) => doctor::run(args, output),
            Self::Completions(args) => completions::run(args, output),
            Self::Schema(args) => schema::run(args, output),
        }
    }
}

pub fn run() -> Status {
    out_of_memory::prepare(unparsed_output());
    match Cli::try_parse() {
        Ok(Cli { json, command }) => {
            let output = Output { json };
            command
                .run(output)
                .unwrap_or_else(|error| output.error(&error))
        }
        Err(error) => usage(&error),
    }
}

/// For what goes wrong before the flags are parsed.
fn unparsed_output() -> Output {
    let json = env::args_os()
        .take_while(|arg| arg != "--")
        .any(|arg| arg == "--json");
    Output { json }
}

/// Prints help, the version or a usage error; the last as JSON too when that was asked for.
fn usage(error: &clap::Error) -> Status {
    let output = unparsed_output();
    let text = error.render().to_string();
    if !error.use_stderr() {
        return output::print(text).map_or_else(|error| output.error(&error), |()| Status::Passed);
    }
    match text.strip_prefix("error: ") {
        Some(message) => output.error(&Error::input(message.trim_end())),
        None => {
            error.print().ok();
            Status::BadInput
        }
    }
}

/// Whether `words`, which blanks separate, are a command's flags.
#[cfg(any(test, fuzzing))]
pub fn accepts(words: &[u8]) -> bool {
    use std::os::unix::ffi::OsStrExt;
    let words = words
        .split(u8::is_ascii_whitespace)
        .map(std::ffi::OsStr::from_bytes);
    Cli::try_parse_from(std::iter::once("neat".as_ref()).chain(words)).is_ok()
}
