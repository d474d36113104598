//! The one streaming interface to text traces, binary traces and workloads.

use std::io;

use super::{Event, Notes, Op};

/// Bad input: where, and what to do about it.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{place}: {problem}")]
pub struct TraceError {
    pub place: String,
    pub problem: String,
}

impl TraceError {
    pub fn new(place: impl ToString, problem: impl ToString) -> Self {
        Self {
            place: place.to_string(),
            problem: problem.to_string(),
        }
    }
}

impl From<TraceError> for crate::error::Error {
    fn from(error: TraceError) -> Self {
        Self::input(error)
    }
}

/// Input events. The pieces of one access count once.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize)]
pub struct Counts {
    pub reads: u64,
    pub writes: u64,
    pub acquires: u64,
    pub releases: u64,
    pub atomics: u64,
    pub fences: u64,
}

impl Counts {
    #[inline]
    pub fn add(&mut self, event: &Event) {
        let count = match event.op {
            Op::Read(_) => &mut self.reads,
            Op::Write(_) => &mut self.writes,
            Op::Acquire(_) => &mut self.acquires,
            Op::Release(_) => &mut self.releases,
            Op::Atomic(_) => &mut self.atomics,
            Op::Fence { .. } => &mut self.fences,
            Op::Work(_) | Op::Region(_) => return,
        };
        *count += u64::from(!event.continued);
    }
}

/// A run of such a trace would pass without checking anything.
pub(super) const NO_EVENTS: &str = "the trace holds no events; write or record it again";

/// About how many events a source appends at a time.
pub const BATCH: usize = 1024;

pub trait Source: Send {
    /// Appends the next events, never part of an input event. Appending none means the end.
    fn fill(&mut self, out: &mut Vec<Event>) -> Result<(), TraceError>;

    /// Names an event's position for a message, such as `lu.trace:17`.
    fn locate(&self, position: u64) -> String;

    /// Whether the recorded program died early. Known once the end is reached.
    fn is_incomplete(&self) -> bool {
        false
    }

    /// Known after the first `fill`.
    fn notes(&self) -> Notes {
        Notes::default()
    }

    /// How many events a schedule may hold while it looks for an idle agent's next one.
    fn lookahead(&self) -> usize {
        1 << 18
    }
}

/// Where a trace is written.
pub trait Sink {
    /// Takes whole input events, as a [`Source`] gives them.
    fn write(&mut self, events: &[Event]) -> io::Result<()>;

    fn finish(&mut self, incomplete: bool) -> io::Result<()>;
}

/// Every event of a source that is known to be short.
#[cfg(any(test, fuzzing))]
pub fn read_all(mut source: Box<dyn Source>) -> Result<Vec<Event>, TraceError> {
    let mut events = Vec::new();
    loop {
        let before = events.len();
        source.fill(&mut events)?;
        if events.len() == before {
            return Ok(events);
        }
    }
}

/// Events held in memory, such as a failure that is being shrunk.
impl Source for std::vec::IntoIter<Event> {
    fn fill(&mut self, out: &mut Vec<Event>) -> Result<(), TraceError> {
        out.extend(self);
        Ok(())
    }

    fn locate(&self, position: u64) -> String {
        format!("event {position}")
    }
}
