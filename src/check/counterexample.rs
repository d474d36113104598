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
    /// its initial state, never unpacking, and takes each time the actions that lead to the next key.
    pub fn replay<S: System>(system: &S, path: &[Key], leap: bool, shortest: bool) -> Self {
        let (mut state, mut steps) = (system.initial().clone(), Vec::new());
        let mut take = |state: &mut S::State, action| {
            let before = state.clone();
            system.apply(state, action).ok();
            let (actor, action) = system.describe(&before, action, state);
            steps.push(Line { actor, action });
        };
        for target in &path[1..] {
            let mut found = None;
            let leads_there = |trail: &[S::Action], next: &S::State| {
                if found.is_none() && system.key(next).as_ref() == Some(target) {
                    found = Some(trail.to_vec());
                }
            };
            if expand(system, &state, leap, leads_there).is_err() {
                break;
            }
            let trail = found.expect("states with the same key have the same successors");
            trail
                .into_iter()
                .for_each(|action| take(&mut state, action));
        }
        let failure = expand(system, &state, leap, |_, _| {})
            .expect_err("the path ends where a property fails");
        failure
            .trail
            .into_iter()
            .for_each(|action| take(&mut state, action));
        Self {
            property: failure.property,
            message: failure.message,
            shortest,
            steps,
        }
    }
}
