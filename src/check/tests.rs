//! Tests of the checker itself: that packing loses nothing, and that its properties can fail.

use std::collections::BTreeSet;

use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::grid::{Field, Grid, Key, Rows, Shape};
use super::history::History;
use super::system::{Effect, Halt, Property, expand};
use super::*;

fn everything(cores: usize, lines: usize, bytes: usize, banks: usize) -> Options {
    Options {
        cores,
        lines,
        bytes,
        banks,
        memory_model: MemoryModel::Drf,
        aliasing: false,
        requests: false,
        classes: false,
        l2: false,
        retry: None,
        non_blocking: true,
        write_without_fetch: true,
        atomics: true,
        wait: true,
        dma: true,
        timer: true,
        faults: true,
        races: false,
        unfenced: false,
        reductions: true,
        all_interleavings: false,
    }
}

fn successors<S: System>(system: &S, state: &S::State) -> Vec<(bool, S::State)> {
    let mut all = Vec::new();
    let outcome = expand(system, state, false, |trail, next| {
        all.push((system.is_owed(state, trail[0]), next.clone()))
    });
    assert_eq!(outcome.err().map(|failure| failure.message), None);
    all
}

/// Walks at random without ever unpacking, at sizes too large to search. At each step the state must
/// keep every property, and have the same successors as the one that its key gives back.
fn walk<S: System>(system: &S) {
    let keys = |all: &[(bool, S::State)]| -> BTreeSet<Key> {
        all.iter()
            .map(|(_, state)| system.key(state).unwrap())
            .collect()
    };
    let (mut rng, mut state) = (
        Xoshiro256PlusPlus::seed_from_u64(1),
        system.initial().clone(),
    );
    for _ in 0..400 {
        let unpacked = system.unpack(&system.shape().grid_of(&system.key(&state).unwrap()));
        let mut next = successors(system, &state);
        let (ours, theirs) = (keys(&next), keys(&successors(system, &unpacked)));
        for (state, others) in [(&state, &theirs), (&unpacked, &ours)] {
            let outcome = expand(system, state, false, |trail, next| {
                let is_shared = others.contains(&system.key(next).unwrap());
                assert!(is_shared, "{:?}", system.describe(state, trail[0], next));
            });
            assert!(outcome.is_ok());
        }
        // New requests far outnumber the steps that finish old ones.
        if next.iter().any(|(owed, _)| *owed) && rng.random_bool(0.5) {
            next.retain(|(owed, _)| *owed);
        }
        state = next.choose(&mut rng).unwrap().1.clone();
    }
}

#[test]
fn a_key_keeps_all_that_decides_the_future() {
    for options in [
        everything(2, 4, 2, 2),
        Options {
            aliasing: true,
            races: true,
            ..everything(3, 3, 1, 2)
        },
        Options {
            atomics: false,
            wait: false,
            ..everything(4, 1, 4, 1)
        },
        Options {
            reductions: false,
            ..everything(2, 2, 2, 1)
        },
    ] {
        for variant in Variant::ALL {
            walk(&neat::Neat::new(&options, variant, None));
            let options = Options {
                requests: true,
                ..options.clone()
            };
            walk(&neat::Requests::<neat::Drf>::new(&options, variant, None));
        }
        walk(&mesi::Mesi::new(&options, None));
    }
}

#[test]
fn a_key_keeps_all_that_decides_the_future_under_rvwmo() {
    for (cores, lines, bytes, banks) in [(1, 3, 2, 2), (2, 2, 2, 2), (3, 4, 1, 2), (2, 2, 3, 1)] {
        let options = Options {
            memory_model: MemoryModel::Rvwmo,
            requests: true,
            aliasing: lines > 3,
            ..everything(cores, lines, bytes, banks)
        };
        walk(&neat::Requests::<neat::Rvwmo>::new(
            &options,
            Variant::Full,
            None,
        ));
    }
}

#[test]
fn a_key_keeps_all_that_decides_the_future_with_classes_and_an_l2() {
    for (classes, l2) in [(true, false), (false, true), (true, true)] {
        for size in [everything(2, 1, 1, 1), everything(2, 2, 2, 2)] {
            let mut options = Options {
                requests: true,
                classes,
                l2,
                ..size
            };
            for variant in Variant::ALL {
                walk(&neat::Requests::<neat::Drf>::new(&options, variant, None));
            }
            options.memory_model = MemoryModel::Rvwmo;
            let system = neat::Requests::<neat::Rvwmo>::new(&options, Variant::Full, None);
            walk(&system);
        }
    }
}

/// Every state that the search would store and in which no core has private steps.
fn resting_states(system: &neat::Neat, leap: bool) -> BTreeSet<Key> {
    let mut todo = vec![system.initial().clone()];
    let (mut seen, mut resting) = (BTreeSet::new(), BTreeSet::new());
    while let Some(state) = todo.pop() {
        let outcome = expand(system, &state, leap, |_, next| {
            let key = system.key(next).unwrap();
            if seen.insert(key.clone()) {
                resting.extend(system.private_mover(next).is_none().then_some(key));
                todo.push(next.clone());
            }
        });
        assert!(outcome.is_ok());
    }
    resting
}

#[test]
fn leaps_lose_no_state_of_the_caches_or_the_network() {
    let options = Options {
        non_blocking: false,
        atomics: false,
        dma: false,
        timer: false,
        ..everything(2, 1, 1, 1)
    };
    for variant in Variant::ALL {
        let system = neat::Neat::new(&options, variant, None);
        // A leap ends a release early, so the two searches differ in their histories.
        let [leaping, stepping] = [true, false].map(|leap| {
            let forget_history = |key: Key| {
                let mut state = system.unpack(&system.shape().grid_of(&key));
                state.history = History::new();
                system.key(&state)
            };
            resting_states(&system, leap)
                .into_iter()
                .map(forget_history)
                .collect::<BTreeSet<_>>()
        });
        assert!(stepping.len() > 100 && leaping == stepping, "{variant}");
    }
}

#[test]
fn keys_are_equal_for_symmetric_grids_only() {
    let shape = Shape::new(&everything(3, 4, 2, 2), Rows::SINGLE);
    let key = |marks: [(usize, usize, usize); 2]| {
        let mut grid = Grid::default();
        for (core, line, byte) in marks {
            grid.put(shape.byte(line, byte).core(core), Field::first(1), true);
        }
        shape.key_of(&grid)
    };
    let places = || (0..24).map(|n| (n % 3, n / 3 % 4, n / 12));
    let keys: BTreeSet<_> = places()
        .flat_map(|a| places().filter_map(move |b| key([a, b])))
        .collect();
    // Two marks share a core or not, and share a byte, a line, a bank or nothing; but not core and byte.
    assert_eq!(keys.len(), 2 * 4 - 1);
}

/// Neat, with a network that passes messages round for ever.
struct Unfair(neat::Neat);

impl System for Unfair {
    type State = neat::State;
    type Action = neat::Action;

    fn apply(&self, state: &mut neat::State, action: neat::Action) -> Result<Effect, Halt> {
        match action {
            neat::Action::Deliver(_) => Ok(Effect::Changed(0)),
            _ => self.0.apply(state, action),
        }
    }

    fn shape(&self) -> &Shape {
        self.0.shape()
    }
    fn initial(&self) -> &neat::State {
        self.0.initial()
    }
    fn properties(&self) -> Vec<Property> {
        self.0.properties()
    }
    fn transitions(&self) -> Vec<(u32, &'static str)> {
        self.0.transitions()
    }
    fn actions(&self, state: &neat::State) -> impl Iterator<Item = neat::Action> {
        self.0.actions(state)
    }
    fn is_owed(&self, state: &neat::State, action: neat::Action) -> bool {
        self.0.is_owed(state, action)
    }
    fn work_left(&self, state: &neat::State) -> u32 {
        self.0.work_left(state)
    }
    fn pack(&self, state: &neat::State, grid: &mut Grid) {
        self.0.pack(state, grid)
    }
    fn unpack(&self, grid: &Grid) -> neat::State {
        self.0.unpack(grid)
    }
    fn describe(
        &self,
        before: &neat::State,
        action: neat::Action,
        after: &neat::State,
    ) -> (String, String) {
        self.0.describe(before, action, after)
    }
    fn describe_waiting(&self, state: &neat::State) -> String {
        self.0.describe_waiting(state)
    }
}

#[test]
fn a_livelock_fails_completion() {
    let options = Options {
        atomics: false,
        ..everything(1, 1, 1, 1)
    };
    let system = Unfair(neat::Neat::new(&options, Variant::Full, None));
    let limits = Limits {
        jobs: 1,
        memory_bytes: u64::MAX,
    };
    let subject = Subject::Neat(Variant::Full, None);
    let report = explore(system, (subject, &options, limits, |_, _| {}));
    let found = report.counterexample.unwrap();
    assert_eq!(
        (found.property, found.steps.len()),
        (Property::Completion, 1)
    );
    assert_eq!(
        found.message,
        "core 0 waits for the Data of A, and no step brings the end nearer"
    );
}
