//! `neat convert`

use std::fmt;
use std::path::{Path, PathBuf};

use serde::Serialize;

use super::{Output, output::warn};
use crate::error::{Result, Status};
use crate::files::{AtomicFile, refuse_overwriting};
use crate::trace::{self, Format, Summary};

/// Convert a trace between the binary and text formats
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  neat convert --trace app.ntr --out app.trace\n  neat convert --trace app.ntr --out /dev/stdout | less"
)]
pub struct Args {
    /// The trace to read, in any format
    #[arg(long, value_name = "FILE")]
    trace: PathBuf,

    /// The trace to write: binary if it ends in .ntr, gzip if in .gz, and text otherwise [default: only check and count]
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
}

/// A trace that a command wrote, or only read.
#[derive(Serialize)]
pub struct Saved {
    out: Option<String>,
    format: Option<Format>,
    #[serde(flatten)]
    summary: Summary,
}

impl Saved {
    pub fn new(out: &Path, summary: Summary) -> Self {
        Self {
            out: Some(out.display().to_string()),
            format: Some(Format::of(out)),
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
            ..
        } = self.summary;
        match &self.out {
            Some(out) => writeln!(f, "Wrote {events} events to {out}")?,
            None => writeln!(f, "Read {events} events")?,
        }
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

pub fn run(args: Args, output: Output) -> Result<Status> {
    refuse_overwriting([&*args.trace], &[("--out", args.out.as_deref())])?;
    let mut source = trace::open(&args.trace)?;
    let Some(out) = &args.out else {
        let summary = trace::survey(source.as_mut())?;
        summary.warnings.iter().for_each(warn);
        let read = Saved {
            out: None,
            format: None,
            summary,
        };
        return output.report("neat.convert/1", true, &read, &read);
    };
    let summary = trace::save(source.as_mut(), AtomicFile::create(out)?)?;
    summary.warnings.iter().for_each(warn);
    let saved = Saved::new(out, summary);
    output.written(out, "neat.convert/1", &saved, &saved)
}
