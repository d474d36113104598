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
    SingleWriter,
}

impl Property {
    pub fn name(self) -> &'static str {
        match self {
            Self::LastWrite => "last write",
            Self::NoDeadlock => "no deadlock",
            Self::Completion => "completion",
            Self::ExpectedMessages => "expected messages",
            Self::Reservations => "reservations",
            Self::SingleWriter => "single writer",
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

/// Bit `i` stands for the transition that [`System::transitions`] numbers `i`.
pub type Fired = u64;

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

/// A property that fails in a state, or by an action from it.
pub struct Failure<S: System> {
    pub property: Property,
    pub message: String,
    /// The action, and the state after it.
    pub by: Option<(S::Action, S::State)>,
}

/// Calls `visit` with each successor of `state`, and checks the properties there.
///
/// If some owed action lowers `work_left` in every state where it is not 0, then by induction every
/// waiting request can complete from every state. So completion needs no graph of the states.
pub fn expand<S: System>(
    system: &S,
    state: &S::State,
    mut visit: impl FnMut(S::Action, &S::State),
) -> Result<Fired, Failure<S>> {
    let work_left = system.work_left(state);
    let (mut fired, mut can_move, mut can_finish) = (0, false, work_left == 0);
    let mut next = state.clone();
    for action in system.actions(state) {
        match system.apply(&mut next, action) {
            Err(Halt::Disabled) => {}
            Err(Halt::Violation(property, message)) => {
                return Err(Failure {
                    property,
                    message,
                    by: Some((action, next)),
                });
            }
            Ok(Effect::Observed(transitions)) => fired |= transitions,
            Ok(Effect::Changed(transitions)) => {
                fired |= transitions;
                if !can_finish && system.is_owed(state, action) {
                    can_move = true;
                    can_finish = system.work_left(&next) < work_left;
                }
                visit(action, &next);
                next.clone_from(state);
            }
        }
    }
    if can_finish {
        return Ok(fired);
    }
    let (property, outlook) = if can_move {
        (Property::Completion, "no step brings the end nearer")
    } else {
        (Property::NoDeadlock, "nothing can end the wait")
    };
    let message = format!("{}, and {outlook}", system.describe_waiting(state));
    Err(Failure {
        property,
        message,
        by: None,
    })
}
