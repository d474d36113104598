//! What judges the requests: the program's side of the system, which no cache sees.

use crate::check::grid::{Grid, Rows};
use crate::check::neat::{Action, Inline, Neat, State as Caches};
use crate::check::system::{Effect, Halt, Property};
use crate::model::{Operation, Sequencer};

/// A core, and the system around it.
pub struct Scene<'a> {
    pub neat: &'a Neat,
    pub caches: &'a mut Caches,
    pub sequencers: &'a [Sequencer<Inline>],
    pub core: usize,
}

/// A memory model's part of a state. It hears of each step once the model has taken it.
pub trait Monitor: Clone + Default + Send + Sync + 'static {
    const PROPERTY: Property;
    const ROWS: Rows;
    /// Bits that every plain store has in its value.
    const STORE_MARK: u8 = 0;

    fn allows(_: &Neat, _: &Caches, _core: usize, _: &Operation) -> bool {
        true
    }

    /// `answer` is what a fence or a hit returns. Says whether a fence or a load that has no flag
    /// has changed the monitor.
    fn start(&mut self, _: Scene, _: &Operation, answer: Option<u64>) -> Result<bool, Halt>;
    /// A miss is performed, or with no `answer` has failed.
    fn end_miss(&mut self, _: Scene, _: &Operation, answer: Option<u64>) -> Result<(), Halt>;

    /// What an L2's copy of a byte stands for, once a posted store has replaced it.
    fn superseded(_: &Neat, copy: u8) -> u8;

    /// A release has ended.
    fn release(_: &mut Caches, _core: usize) {}
    /// An acquire has begun, or a request with `acq` is answered.
    fn acquire(_: &mut Caches, _core: usize) {}

    /// Takes a step of the LLC.
    fn at_llc(&mut self, _: &Neat, _: &mut Caches, _: Action) -> Result<Effect, Halt>;
    /// Forgets what no longer matters to a core, after every step.
    fn settle(&mut self, _: Scene) -> Result<(), Halt>;

    fn pack(&self, _: &Neat, _: &Caches, _: &mut Grid);
    fn unpack(_: &Neat, _: &mut Caches, _: &Grid) -> Self;
}
