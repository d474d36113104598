//! Neat with one addition that has state and steps of its own.

mod classes;
mod retry;
mod two_levels;

use super::{Action, Neat, State};
use crate::check::grid::{Grid, Rows, Shape};
use crate::check::system::{Effect, Halt, Property, System};
pub use classes::Classes;
pub use retry::Retry;
pub use two_levels::TwoLevels;

/// The caches, and what an extension adds to them.
type Both<Own> = (State, Own);

/// It has the second row of each line, and the spare field of each byte.
pub trait Extension: Send + Sync + 'static {
    type State: Clone + Default + Send + Sync;
    type Step: Copy + Send + Sync;

    /// Whether every wait must still end.
    const COMPLETES: bool = true;

    /// Those that each core has, besides its L1's.
    fn steps(&self, neat: &Neat) -> Vec<Self::Step>;
    fn take(
        &self,
        neat: &Neat,
        state: &mut Both<Self::State>,
        core: usize,
        step: Self::Step,
    ) -> Result<Effect, Halt>;
    /// Applies one of Neat's own actions, if the extension allows it.
    fn apply(
        &self,
        neat: &Neat,
        state: &mut Both<Self::State>,
        action: Action,
    ) -> Result<Effect, Halt>;

    fn pack(&self, neat: &Neat, state: &Both<Self::State>, grid: &mut Grid);
    fn unpack(&self, neat: &Neat, grid: &Grid, state: &mut Both<Self::State>);
    fn describe(&self, neat: &Neat, step: Self::Step) -> String;
}

#[derive(Clone, Copy)]
pub enum Move<Step> {
    Own(usize, Step),
    Other(Action),
}

pub struct Extended<E: Extension> {
    neat: Neat,
    extension: E,
    initial: Both<E::State>,
    own_moves: Vec<Move<E::Step>>,
}

impl<E: Extension> Extended<E> {
    pub fn new(mut neat: Neat, extension: E) -> Self {
        neat.shape = Shape::new(
            &neat.options,
            Rows {
                line: 2,
                ..Rows::SINGLE
            },
        );
        let moves_of =
            |core| (extension.steps(&neat).into_iter()).map(move |step| Move::Own(core, step));
        Self {
            own_moves: (0..neat.options.cores).flat_map(moves_of).collect(),
            initial: (neat.initial.clone(), E::State::default()),
            neat,
            extension,
        }
    }
}

impl<E: Extension> System for Extended<E> {
    type State = Both<E::State>;
    type Action = Move<E::Step>;

    fn shape(&self) -> &Shape {
        self.neat.shape()
    }

    fn initial(&self) -> &Self::State {
        &self.initial
    }

    fn properties(&self) -> Vec<Property> {
        let mut all = self.neat.properties();
        all.retain(|property| {
            E::COMPLETES || !matches!(property, Property::NoDeadlock | Property::Completion)
        });
        all
    }

    fn transitions(&self) -> Vec<(u32, &'static str)> {
        self.neat.transitions()
    }

    fn actions(&self, (caches, _): &Self::State) -> impl Iterator<Item = Self::Action> {
        let others = self.neat.actions(caches).map(Move::Other);
        others.chain(self.own_moves.iter().copied())
    }

    fn apply(&self, state: &mut Self::State, action: Self::Action) -> Result<Effect, Halt> {
        match action {
            Move::Own(core, step) => self.extension.take(&self.neat, state, core, step),
            Move::Other(action) => self.extension.apply(&self.neat, state, action),
        }
    }

    fn is_owed(&self, (caches, _): &Self::State, action: Self::Action) -> bool {
        matches!(action, Move::Other(action) if self.neat.is_owed(caches, action))
    }

    fn work_left(&self, (caches, _): &Self::State) -> u32 {
        u32::from(E::COMPLETES) * self.neat.work_left(caches)
    }

    fn pack(&self, state: &Self::State, grid: &mut Grid) {
        self.neat.pack(&state.0, grid);
        self.extension.pack(&self.neat, state, grid);
    }

    fn unpack(&self, grid: &Grid) -> Self::State {
        let mut state = (self.neat.unpack(grid), E::State::default());
        self.extension.unpack(&self.neat, grid, &mut state);
        state
    }

    fn describe(
        &self,
        (before, _): &Self::State,
        action: Self::Action,
        (after, _): &Self::State,
    ) -> (String, String) {
        match action {
            Move::Other(action) => self.neat.describe(before, action, after),
            Move::Own(core, step) => {
                let deed = self.extension.describe(&self.neat, step);
                let lost = before.network.len().saturating_sub(after.network.len());
                (
                    format!("core {core}"),
                    self.neat.describe_effects(deed, before, lost, after),
                )
            }
        }
    }

    fn describe_waiting(&self, (caches, _): &Self::State) -> String {
        self.neat.describe_waiting(caches)
    }
}
