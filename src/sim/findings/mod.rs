//! Findings about the program itself: where it races and which locks it waits for.
//!
//! They come from the events in the file's order, on their way to the protocols, so they are the
//! same for every protocol and machine.

mod locks;
mod races;
#[cfg(test)]
mod tests;

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use serde::Serialize;

use crate::trace::{Event, Notes, Source, TraceError};
pub use locks::Lock;
use locks::Locks;
use races::Races;
pub use races::{Race, RaceSummary};

/// How many of each finding are listed, the worst first.
const LISTED: usize = 10;

#[derive(Serialize)]
pub struct ProgramFindings {
    /// What the recording says that it lacks.
    pub warnings: Vec<String>,
    #[serde(flatten)]
    pub races: RaceSummary,
    pub contended_locks: Vec<Lock>,
    #[serde(skip)]
    pub notes: Notes,
}

struct State {
    cores: usize,
    notes: Option<Notes>,
    races: Races,
    locks: Locks,
}

/// Looks at the events that a source gives out.
#[derive(Clone)]
pub struct Survey(Arc<Mutex<State>>);

impl Survey {
    /// Unless it is `exhaustive`, it looks for races in a sample of a large program's memory.
    pub fn new(cores: usize, exhaustive: bool) -> Self {
        Self(Arc::new(Mutex::new(State {
            cores,
            notes: None,
            races: Races::new(cores, exhaustive),
            locks: Locks::new(cores),
        })))
    }

    pub fn watch(&self, source: Box<dyn Source>) -> Box<dyn Source> {
        let survey = self.clone();
        Box::new(Watched { source, survey })
    }

    pub fn finish(self) -> ProgramFindings {
        let mut state = self.lock();
        let notes = state.notes.take().unwrap_or_default();
        ProgramFindings {
            warnings: notes.warnings().to_vec(),
            races: state.races.summary(&notes),
            contended_locks: state.locks.most_contended(&notes),
            notes,
        }
    }

    fn lock(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

struct Watched {
    source: Box<dyn Source>,
    survey: Survey,
}

impl Source for Watched {
    fn fill(&mut self, out: &mut Vec<Event>) -> Result<(), TraceError> {
        let start = out.len();
        self.source.fill(out)?;
        let state = &mut *self.survey.lock();
        state.notes.get_or_insert_with(|| self.source.notes());
        for event in &out[start..] {
            // The simulator refuses any other core.
            let core = usize::from(event.agent);
            if core < state.cores {
                state.races.add(core, &event.op);
                state.locks.add(core, &event.op);
            }
        }
        Ok(())
    }

    fn locate(&self, position: u64) -> String {
        self.source.locate(position)
    }

    fn is_incomplete(&self) -> bool {
        self.source.is_incomplete()
    }

    fn notes(&self) -> Notes {
        self.source.notes()
    }

    fn lookahead(&self) -> usize {
        self.source.lookahead()
    }
}
