//! Why a run stopped early.

use std::fmt::{self, Display};

use serde::Serialize;

use super::ProgramCounter;
use crate::error::Error;

/// The check that failed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Check {
    /// A step, message or response differs from the model's.
    Lockstep,
    /// A cache or memory holds something else than the model.
    Contents,
    /// A value breaks what programs are promised.
    Oracle,
    /// An assertion in the RTL.
    Assertion,
    /// A port breaks the rules of its bus.
    Bus,
    /// The text that synthesis reads behaves differently from the traced one.
    Shipped,
    Watchdog,
}

#[derive(Clone, Debug, Serialize)]
pub struct Failure {
    pub check: Check,
    pub message: String,
    pub cycle: u64,
    pub core: Option<usize>,
    /// The address of the line's first byte.
    #[serde(serialize_with = "hex")]
    pub address: Option<u64>,
    /// The input event, such as `lu.trace:17`.
    pub place: Option<String>,
    pub expected: Option<String>,
    pub actual: Option<String>,
    /// Of `core`, or else of every core, if a wrapper offers them.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub program_counters: Vec<ProgramCounter>,
    /// What last happened to the line and the core, oldest first.
    pub history: Vec<String>,
}

/// JSON numbers lose the low bits of wide addresses.
fn hex<S: serde::Serializer>(address: &Option<u64>, serializer: S) -> Result<S::Ok, S::Error> {
    address
        .map(|address| format!("{address:#x}"))
        .serialize(serializer)
}

impl Check {
    /// A failure with no details yet. The harness adds the cycle and the history.
    #[cold]
    pub fn failure(self, message: impl Display) -> Box<Failure> {
        Box::new(Failure {
            check: self,
            message: message.to_string(),
            cycle: 0,
            core: None,
            address: None,
            place: None,
            expected: None,
            actual: None,
            program_counters: Vec::new(),
            history: Vec::new(),
        })
    }
}

impl Failure {
    pub fn core(mut self: Box<Self>, core: usize) -> Box<Self> {
        self.core = Some(core);
        self
    }

    /// Names the line by any address in it.
    pub fn address(mut self: Box<Self>, address: u64) -> Box<Self> {
        self.address = Some(address);
        self
    }

    pub fn place(mut self: Box<Self>, place: String) -> Box<Self> {
        self.place = Some(place);
        self
    }

    pub fn values(mut self: Box<Self>, expected: impl Display, actual: impl Display) -> Box<Self> {
        self.expected = Some(expected.to_string());
        self.actual = Some(actual.to_string());
        self
    }
}

impl Display for Check {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{self:?}").to_lowercase())
    }
}

impl Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}: {}", self.check, self.message)?;
        let details = [
            ("cycle", Some(self.cycle.to_string())),
            ("core", self.core.map(|core| core.to_string())),
            ("line", self.address.map(|line| format!("{line:#x}"))),
            ("event", self.place.clone()),
            ("expected", self.expected.clone()),
            ("actual", self.actual.clone()),
        ];
        for (name, value) in details {
            value
                .iter()
                .try_for_each(|value| writeln!(f, "  {name:<9} {value}"))?;
        }
        (self.program_counters.iter()).try_for_each(|pc| writeln!(f, "  {:<9} {pc}", "pc"))?;
        if !self.history.is_empty() {
            writeln!(f, "Recent history, by cycle:")?;
        }
        self.history
            .iter()
            .try_for_each(|entry| writeln!(f, "  {entry}"))
    }
}

pub(super) type Checked<T = ()> = Result<T, Box<Failure>>;

/// A failed check, or an error that is no fault of the design, such as a bad trace line.
#[derive(Debug)]
pub enum Stop {
    Failed(Box<Failure>),
    Error(Box<Error>),
}

impl From<Box<Failure>> for Stop {
    fn from(failure: Box<Failure>) -> Self {
        Self::Failed(failure)
    }
}

impl From<Error> for Stop {
    fn from(error: Error) -> Self {
        Self::Error(Box::new(error))
    }
}

impl From<neat_verilator_tb::Failure> for Box<Failure> {
    fn from(failure: neat_verilator_tb::Failure) -> Self {
        Check::Assertion.failure(failure)
    }
}
