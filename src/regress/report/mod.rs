//! Shows a [`Summary`] in the terminal, as HTML and as JUnit XML.

mod html;
mod junit;

use std::fmt;

use super::mutation::{Fate, Mutant};
use super::summary::{FailedTest, JudgedMutant};
use super::{Shard, Summary};
use crate::error::Result;
use crate::files::write_atomically;
use crate::report::grouped;
pub use html::html;
pub use junit::junit;

/// The terminal shows the shortest few.
const FAILURES_SHOWN: usize = 3;

/// Writes the configurations and traces that the commands of the failures name.
pub fn write_replay_files(summary: &Summary) -> Result<()> {
    for failure in &summary.failures {
        write_atomically(&failure.config.0, failure.config.1)?;
        if let (Some(path), Some(trace)) = (&failure.trace_file, failure.trace) {
            write_atomically(path, trace)?;
        }
    }
    Ok(())
}

impl Summary<'_> {
    fn verdict(&self) -> String {
        let part = match self.shard {
            Shard::WHOLE => String::new(),
            shard => format!(" in shard {shard}"),
        };
        match self.is_ok() {
            true => format!("Passed{part}: {} tests", grouped(self.tests.passed as u64)),
            false => format!("FAILED{part}: {}", self.problems.join("; ")),
        }
    }

    fn figures(&self) -> Vec<(&'static str, String)> {
        let used = self.configurations.iter();
        let used = used.filter(|c| c.tests.passed + c.tests.failed > 0).count();
        let mut protocol = self.protocol_coverage.to_string();
        let missed = self.coverage.missed();
        if (1..=6).contains(&missed.len()) {
            protocol += &format!("; not {}", missed.join(", "));
        }
        let mut figures = vec![
            ("configurations", used.to_string()),
            ("cycles", grouped(self.tests.cycles)),
            ("cells and hazards", protocol),
        ];
        if self.line_coverage.total > 0 {
            figures.push(("RTL blocks and branches", self.line_coverage.to_string()));
        }
        if !self.mutants.is_empty() {
            let equivalent = self.mutants.len() - self.mutants_killed.total;
            let killed = format!(
                "{}, leaving out {equivalent} as equivalent",
                self.mutants_killed
            );
            figures.push(("mutants killed", killed));
        }
        figures
    }

    fn survivors(&self) -> impl Iterator<Item = &JudgedMutant<'_>> {
        let mutants = self.mutants.iter();
        mutants.filter(|mutant| !mutant.is_killed() && mutant.equivalent.is_none())
    }
}

impl FailedTest<'_> {
    fn replay(&self) -> String {
        match self.events {
            Some(1) => "Shrunk to 1 event. Replay it with:".into(),
            Some(events) => format!("Shrunk to {events} events. Replay it with:"),
            None => "Replay it with:".into(),
        }
    }
}

impl Mutant {
    fn place(&self) -> String {
        format!("{}:{}", self.file, self.line)
    }

    fn difference(&self) -> String {
        match self.after.as_str() {
            "" => format!("- {}\n", self.before),
            after => format!("- {}\n+ {after}\n", self.before),
        }
    }
}

impl fmt::Display for JudgedMutant<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} at {}", self.mutant.id, self.mutant.place())?;
        match (self.fate, self.equivalent) {
            (_, Some(reason)) => writeln!(f, ": {reason}"),
            (Fate::Killed { test, check }, _) => writeln!(f, ": {check} in {test}"),
            (Fate::Survived { changes_timing }, _) if *changes_timing => {
                writeln!(f, ": changes only timing")
            }
            (Fate::Survived { .. }, _) => writeln!(f),
        }?;
        let difference = self.mutant.difference();
        difference
            .lines()
            .try_for_each(|line| writeln!(f, "  {line}"))
    }
}

impl fmt::Display for Summary<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for failure in self.failures.iter().take(FAILURES_SHOWN) {
            writeln!(
                f,
                "{}: {}: {}",
                failure.test, failure.check, failure.message
            )?;
            writeln!(f, "  {}\n  {}", failure.replay(), failure.command)?;
        }
        for survivor in self.survivors() {
            write!(f, "Survivor {survivor}")?;
        }
        writeln!(f, "{}", self.verdict())?;
        let mut figures = self.figures().into_iter();
        figures.try_for_each(|(name, value)| writeln!(f, "  {name:<25}{value}"))
    }
}
