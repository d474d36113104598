//! A RISC-V litmus test in herd's format: its parser, and an interpreter for its threads.

mod assemble;
mod condition;
mod hart;
mod parse;
mod symbols;
mod tokens;

pub use condition::{Condition, Quantifier};
pub use hart::{Access, Hart, Kinds, Step};
pub use parse::{MAX_FILE_BYTES, parse};
pub use symbols::Symbols;
pub use tokens::SyntaxError;

use condition::Proposition;
use hart::Instruction;
use symbols::Location;

pub struct Test {
    pub name: String,
    pub threads: Vec<Vec<Instruction>>,
    /// Each thread before its first instruction.
    pub harts: Vec<Hart>,
    /// The eight bytes of each variable at the start.
    pub memory: Vec<u64>,
    pub condition: Condition,
    /// Things that were accepted, but may be mistakes.
    pub warnings: Vec<SyntaxError>,
    symbols: Symbols,
    /// What the condition and `locations` name, in the order in which they print.
    shown: Vec<Location>,
    filter: Proposition,
}

/// The final values of the locations that a test shows.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Outcome {
    /// As herd prints it: `1:x5=1; y=2;`.
    pub state: String,
    /// Whether it satisfies the proposition of the test's condition.
    pub matches: bool,
}

impl Test {
    /// The outcome of a finished run, unless the test's filter drops it.
    pub fn outcome(&self, harts: &[Hart], memory: &[u64]) -> Option<Outcome> {
        let value_of = |location| match location {
            Location::Register { thread, register } => harts[thread].register(register),
            Location::Variable(index) => memory[index],
        };
        let holds = |proposition: &Proposition| proposition.holds(&self.symbols, &value_of);
        holds(&self.filter).then(|| {
            let entries = self
                .shown
                .iter()
                .map(|&location| self.symbols.show(location, value_of(location)));
            Outcome {
                state: entries.collect::<Vec<_>>().join(" "),
                matches: holds(&self.condition.proposition),
            }
        })
    }
}
