//! What the search needs of a protocol, and the properties that are the same for all.

use serde::Serialize;

use super::grid::{Grid, Key, Shape};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Property {
    LastWrite,
    NoDeadlock,
    Completion,
    ExpectedMessages,
    Reservations,
    WakeUps,
    SingleWriter,
    Rvwmo,
}

impl Property {
    pub fn name(self) -> &'static str {
        match self {
            Self::LastWrite => "last write",
            Self::NoDeadlock => "no deadlock",
            Self::Completion => "completion",
            Self::ExpectedMessages => "expected messages",
            Self::Reservations => "reservations",
            Self::WakeUps => "wake-ups",
            Self::SingleWriter => "single writer",
            Self::Rvwmo => "RVWMO",
        }
    }

    pub fn broken(self, message: String) -> Halt {
        Halt::Violation(self, message)
    }
}

/// Why an action leads to no state.
pub enum Halt {
    /// Its guard does not hold, and the state is as it was.
    Disabled,
    Violation(Property, String),
}

/// The most steps between two stored states.
const LONGEST_LEAP: usize = 8;

/// Bit `i` stands for the transition that [`System::transitions`] numbers `i`.
pub type Fired = u128;

pub enum Effect {
    /// The state is as it was, as after a load that hits.
    Observed(Fired),
    Changed(Fired),
}

/// A protocol with the cores that drive it and the network that connects it.
pub trait System: Send + Sync + 'static {
    type State: Clone;
    type Action: Copy;

    fn shape(&self) -> &Shape;
    fn initial(&self) -> &Self::State;
    fn properties(&self) -> Vec<Property>;
    /// The transitions that this configuration has, by number.
    fn transitions(&self) -> Vec<(u32, &'static str)>;

    /// Every action that might be enabled.
    fn actions(&self, state: &Self::State) -> impl Iterator<Item = Self::Action>;
    fn apply(&self, state: &mut Self::State, action: Self::Action) -> Result<Effect, Halt>;

    /// Whether the hardware takes this action by itself, with no new request from a core.
    fn is_owed(&self, state: &Self::State, action: Self::Action) -> bool;
    /// A measure that is 0 only when nothing waits, and that owed actions lower.
    fn work_left(&self, state: &Self::State) -> u32;

    /// A core that has steps to take, which no other agent can affect and which lose no behaviour
    /// by coming first.
    fn private_mover(&self, _: &Self::State) -> Option<usize> {
        None
    }
    /// Those steps: the part of `actions` that the core takes or receives.
    fn private_actions(
        &self,
        state: &Self::State,
        _core: usize,
    ) -> impl Iterator<Item = Self::Action> {
        self.actions(state)
    }

    fn pack(&self, state: &Self::State, grid: &mut Grid);
    fn unpack(&self, grid: &Grid) -> Self::State;

    /// None if the state holds more messages than a grid has slots for.
    fn key(&self, state: &Self::State) -> Option<Key> {
        let mut grid = Grid::default();
        self.pack(state, &mut grid);
        self.shape().key_of(&grid)
    }

    /// Who acts, and what happens.
    fn describe(
        &self,
        before: &Self::State,
        action: Self::Action,
        after: &Self::State,
    ) -> (String, String);
    /// Who waits for what.
    fn describe_waiting(&self, state: &Self::State) -> String;
}

pub struct Failure<A> {
    pub property: Property,
    pub message: String,
    /// The actions that lead to it from the state that was expanded.
    pub trail: Vec<A>,
}

/// Calls `visit` with each successor of `state` and the actions that lead there, and checks the
/// properties on the way. With `leap`, a successor is the end of a run of private steps.
pub fn expand<S: System>(
    system: &S,
    state: &S::State,
    leap: bool,
    visit: impl FnMut(&[S::Action], &S::State),
) -> Result<Fired, Failure<S::Action>> {
    let mut expansion = Expansion {
        system,
        leap,
        visit,
        trail: Vec::new(),
        fired: 0,
    };
    match expansion.try_all(state, system.actions(state)) {
        Ok(()) => Ok(expansion.fired),
        Err((property, message)) => Err(Failure {
            property,
            message,
            trail: expansion.trail,
        }),
    }
}

struct Expansion<'a, S: System, V> {
    system: &'a S,
    leap: bool,
    visit: V,
    trail: Vec<S::Action>,
    fired: Fired,
}

impl<S: System, V: FnMut(&[S::Action], &S::State)> Expansion<'_, S, V> {
    /// If some owed action lowers `work_left` in every state where it is not 0, then by induction
    /// every waiting request can complete from every state. So completion needs no graph.
    fn try_all(
        &mut self,
        state: &S::State,
        actions: impl Iterator<Item = S::Action>,
    ) -> Result<(), (Property, String)> {
        let system = self.system;
        let work_left = system.work_left(state);
        let (mut can_move, mut can_finish) = (false, work_left == 0);
        let mut next = state.clone();
        for action in actions {
            match system.apply(&mut next, action) {
                Err(Halt::Disabled) => {}
                Err(Halt::Violation(property, message)) => {
                    self.trail.push(action);
                    return Err((property, message));
                }
                Ok(Effect::Observed(fired)) => self.fired |= fired,
                Ok(Effect::Changed(fired)) => {
                    self.fired |= fired;
                    if !can_finish && system.is_owed(state, action) {
                        can_move = true;
                        can_finish = system.work_left(&next) < work_left;
                    }
                    self.follow(action, &next)?;
                    next.clone_from(state);
                }
            }
        }
        if can_finish {
            return Ok(());
        }
        let (property, outlook) = if can_move {
            (Property::Completion, "no step brings the end nearer")
        } else {
            (Property::NoDeadlock, "nothing can end the wait")
        };
        Err((
            property,
            format!("{}, and {outlook}", system.describe_waiting(state)),
        ))
    }

    fn follow(&mut self, action: S::Action, next: &S::State) -> Result<(), (Property, String)> {
        self.trail.push(action);
        // A stored state tries every action, so a cycle of private steps can hide nothing.
        let may_leap = self.leap && self.trail.len() < LONGEST_LEAP;
        match may_leap.then(|| self.system.private_mover(next)).flatten() {
            Some(core) => self.try_all(next, self.system.private_actions(next, core))?,
            None => (self.visit)(&self.trail, next),
        }
        self.trail.pop();
        Ok(())
    }
}
