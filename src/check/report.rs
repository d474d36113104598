//! The result of a check, as JSON and as text.

use std::fmt;

use indicatif::{HumanBytes, HumanCount};
use serde::ser::SerializeMap;
use serde::{Serialize, Serializer};

use super::system::Property;
use super::{Bug, Counterexample, Options, Retry, Subject};
use crate::model::MemoryModel;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Verdict {
    Passed,
    Failed,
    Incomplete,
}

/// What kept a search from every state.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Limit {
    Memory,
    /// More messages were in flight than a packed state has slots for.
    Messages,
}

#[derive(Debug, Serialize)]
pub struct Report {
    pub verdict: Verdict,
    pub stopped_by: Option<Limit>,
    #[serde(flatten)]
    pub subject: Subject,
    pub options: Options,
    pub properties: Vec<Property>,
    pub states: u64,
    /// The steps taken from those states, other than reads.
    pub steps: u64,
    /// That two states shared a fingerprint, so that one of them was not explored.
    pub chance_of_a_miss: f64,
    pub peak_memory_bytes: u64,
    pub fired: Vec<&'static str>,
    pub not_fired: Vec<&'static str>,
    pub counterexample: Option<Counterexample>,
}

impl Bug {
    pub const ALL: [Self; 2] = [Self::NoInvAcks, Self::NoIsI];

    /// What the protocol is without.
    pub fn name(self) -> &'static str {
        match self {
            Self::NoInvAcks => "inv-acks",
            Self::NoIsI => "is-i",
        }
    }
}

impl Subject {
    pub fn name(self) -> &'static str {
        match self {
            Self::Neat(variant, _) => variant.name(),
            Self::Mesi(_) => "mesi",
        }
    }

    /// The value of `--without`.
    pub fn without(self) -> Option<String> {
        match self {
            Self::Neat(_, rule) => rule.map(|rule| rule.name().into()),
            Self::Mesi(bug) => bug.map(|bug| bug.name().into()),
        }
    }
}

impl Serialize for Subject {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut fields = serializer.serialize_map(Some(2))?;
        fields.serialize_entry("variant", self.name())?;
        fields.serialize_entry("without", &self.without())?;
        fields.end()
    }
}

fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

impl fmt::Display for Options {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{}, {} of {}",
            count(self.cores, "core"),
            count(self.lines, "line"),
            count(self.bytes, "byte")
        )?;
        let extras = [
            (self.banks > 1, &*count(self.banks, "bank")),
            (self.memory_model == MemoryModel::Rvwmo, "rvwmo"),
            (self.aliasing, "aliasing"),
            (self.requests, "requests"),
            (self.non_blocking, "non-blocking"),
            (self.write_without_fetch, "write without fetch"),
            (self.atomics, "atomics"),
            (self.wait, "wait"),
            (self.dma, "DMA"),
            (self.timer, "timer"),
            (self.faults, "faults"),
            (self.races, "races"),
            (self.classes, "classes"),
            (self.l2, "an L2"),
            (
                self.retry == Some(Retry::Commit),
                "commits that start again",
            ),
            (self.retry == Some(Retry::Signature), "lost signatures"),
            (
                self.all_interleavings && self.reductions,
                "all interleavings",
            ),
            (!self.reductions, "no reductions"),
        ];
        extras
            .iter()
            .filter(|(on, _)| *on)
            .try_for_each(|(_, name)| write!(f, ", {name}"))
    }
}

/// A labelled list, wrapped to the width of a terminal.
fn list(f: &mut fmt::Formatter<'_>, label: &str, items: &[&str]) -> fmt::Result {
    const LABEL: usize = 12;
    write!(f, "{label:LABEL$}")?;
    let mut column = LABEL;
    for (index, item) in items.iter().enumerate() {
        if column + item.len() + 2 > 80 {
            write!(f, "\n{:LABEL$}", "")?;
            column = LABEL;
        }
        write!(
            f,
            " {item}{}",
            if index + 1 < items.len() { "," } else { "" }
        )?;
        column += item.len() + 2;
    }
    writeln!(f)
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}: {}", self.subject.name(), self.options)?;
        match self.subject {
            Subject::Neat(_, Some(rule)) => writeln!(f, "without {rule}")?,
            Subject::Mesi(Some(bug)) => writeln!(f, "without {}", bug.name())?,
            _ => {}
        }
        writeln!(f)?;
        if let Some(found) = &self.counterexample {
            for (number, step) in (1..).zip(&found.steps) {
                writeln!(f, "{number:3}  {:6}  {}", step.actor, step.action)?;
            }
            if !found.shortest {
                writeln!(
                    f,
                    "A shorter path may exist: its search needs more --max-memory."
                )?;
            }
            return writeln!(f, "\nFAILED ({}): {}", found.property.name(), found.message);
        }
        let (states, steps) = (HumanCount(self.states), HumanCount(self.steps));
        writeln!(f, "states       {states}, and {steps} steps between them")?;
        writeln!(
            f,
            "stored as    64-bit hashes; the chance of a miss is {:.0e}",
            self.chance_of_a_miss
        )?;
        writeln!(f, "memory       {}", HumanBytes(self.peak_memory_bytes))?;
        list(
            f,
            "properties",
            &self
                .properties
                .iter()
                .map(|property| property.name())
                .collect::<Vec<_>>(),
        )?;
        list(f, "fired", &self.fired)?;
        list(
            f,
            "not fired",
            if self.not_fired.is_empty() {
                &["none"]
            } else {
                &self.not_fired
            },
        )?;
        f.write_str(match self.stopped_by {
            None => "\nPASSED",
            Some(Limit::Memory) => "\nINCOMPLETE: the search outgrew the memory limit; raise --max-memory, or check a smaller system",
            Some(Limit::Messages) => "\nINCOMPLETE: states with more messages in flight than the rules allow were left out",
        })
    }
}
