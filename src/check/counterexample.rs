//! A path of keys, retold as steps.

use serde::Serialize;

use super::grid::Key;
use super::system::{Property, System, expand};

#[derive(Debug, Serialize)]
pub struct Counterexample {
    pub property: Property,
    pub message: String,
    /// False if memory ran out in the search for a shortest one.
    pub shortest: bool,
    pub steps: Vec<Line>,
}

#[derive(Debug, Serialize)]
pub struct Line {
    pub actor: String,
    pub action: String,
}

impl Counterexample {
    /// Symmetry renames cores and lines from one key to the next. So this runs the system again from
    /// its initial state, never unpacking, and takes each time an action that leads to the next key.
    pub fn replay<S: System>(system: &S, path: &[Key], shortest: bool) -> Self {
        let (mut state, mut steps, mut targets) =
            (system.initial().clone(), Vec::new(), path.iter().skip(1));
        loop {
            let (target, mut taken) = (targets.next(), None);
            let outcome = expand(system, &state, |action, next| {
                if taken.is_none() && system.key(next).as_ref() == target {
                    taken = Some((action, next.clone()));
                }
            });
            let mut tell = |(action, after): &(S::Action, S::State)| {
                let (actor, action) = system.describe(&state, *action, after);
                steps.push(Line { actor, action });
            };
            if let Err(failure) = outcome {
                failure.by.iter().for_each(tell);
                return Self {
                    property: failure.property,
                    message: failure.message,
                    shortest,
                    steps,
                };
            }
            let taken = taken.expect("states with the same key have the same successors");
            tell(&taken);
            state = taken.1;
        }
    }
}
