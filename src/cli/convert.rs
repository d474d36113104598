//! `neat convert`

use std::path::{Path, PathBuf};
use std::{fmt, fs};

use serde::Serialize;

use super::Output;
use crate::error::{Error, Result, Status};
use crate::files::AtomicFile;
use crate::trace::{self, Format, Summary};

/// Convert a trace between the binary and text formats
#[derive(clap::Args)]
#[command(after_help = "Example:\n  neat convert --trace app.ntr --out app.trace")]
pub struct Args {
    /// The trace to read, in any format
    #[arg(long, value_name = "FILE")]
    trace: PathBuf,

    /// The trace to write: binary if it ends in .ntr, gzip if in .gz, and text otherwise
    #[arg(long, value_name = "FILE")]
    out: PathBuf,
}

/// A trace that a command wrote.
#[derive(Serialize)]
pub struct Saved {
    out: String,
    format: Format,
    #[serde(flatten)]
    summary: Summary,
}

impl Saved {
    pub fn new(out: &Path, format: Format, summary: Summary) -> Self {
        Self {
            out: out.display().to_string(),
            format,
            summary,
        }
    }
}

impl fmt::Display for Saved {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Summary {
            cores,
            events,
            counts,
            incomplete,
        } = self.summary;
        writeln!(f, "Wrote {events} events to {}", self.out)?;
        let rows = [
            ("cores", cores as u64),
            ("reads", counts.reads),
            ("writes", counts.writes),
            ("acquires", counts.acquires),
            ("releases", counts.releases),
            ("atomics", counts.atomics),
            ("fences", counts.fences),
        ];
        for (name, count) in rows {
            writeln!(f, "  {name:<9} {count}")?;
        }
        if incomplete {
            writeln!(
                f,
                "The trace is marked incomplete: its program did not reach exit()."
            )?;
        }
        Ok(())
    }
}

pub fn is_same_file(one: &Path, other: &Path) -> bool {
    fs::canonicalize(one).is_ok_and(|one| fs::canonicalize(other).is_ok_and(|other| one == other))
}

pub fn run(args: Args, output: Output) -> Result<Status> {
    if is_same_file(&args.trace, &args.out) {
        let message = format!("{} is both the input and the output", args.out.display());
        return Err(Error::input(message).help("give --out another name"));
    }
    let mut source = trace::open(&args.trace)?;
    let format = Format::of(&args.out);
    let summary = trace::save(
        source.as_mut(),
        format,
        AtomicFile::create(&args.out)?,
        &args.out,
    )?;
    let saved = Saved::new(&args.out, format, summary);
    output.report("neat.convert/1", true, &saved, &saved)
}
