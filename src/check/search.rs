//! The search: stateright's breadth-first one, over the keys of a system's states.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use stateright::{Checker, Model, Property};

use super::grid::Key;
use super::system::{Fired, System, expand};

const SOUND: &str = "every property holds";
const LONGEST_POLL: Duration = Duration::from_millis(50);

#[derive(Clone, Copy)]
pub struct Limits {
    pub jobs: usize,
    /// Of the process's resident memory.
    pub memory_bytes: u64,
}

pub enum End {
    Exhausted,
    OutOfMemory,
    /// The keys from the initial state to one where a property fails.
    Failed(Vec<Key>),
}

pub struct Search {
    pub end: End,
    pub states: u64,
    pub steps: u64,
    pub peak_memory_bytes: u64,
    pub fired: Fired,
    /// Some state had no key, and was left out.
    pub overflowed: bool,
}

#[derive(Clone, Debug, PartialEq, Hash)]
enum Node {
    State(Key),
    /// An action breaks a property. The extra node counts it, so that path lengths compare.
    Breaking,
    Broken,
}

/// The low half and the high.
#[derive(Default)]
struct SharedFired([AtomicU64; 2]);

impl SharedFired {
    fn get(&self) -> Fired {
        let [low, high] = self
            .0
            .each_ref()
            .map(|half| Fired::from(half.load(Relaxed)));
        high << 64 | low
    }

    fn add(&self, fired: Fired) {
        // Threads seldom have news, and a read does not take the cache line from the others.
        if fired & !self.get() != 0 {
            self.0[0].fetch_or(fired as u64, Relaxed);
            self.0[1].fetch_or((fired >> 64) as u64, Relaxed);
        }
    }
}

struct Graph<S> {
    system: Arc<S>,
    leap: bool,
    fired: SharedFired,
    overflowed: AtomicBool,
    out_of_memory: AtomicBool,
}

impl<S: System> Graph<S> {
    fn node(&self, state: &S::State) -> Option<Node> {
        let key = self.system.key(state);
        if key.is_none() {
            self.overflowed.store(true, Relaxed);
        }
        key.map(Node::State)
    }
}

/// An action is the node that it leads to, so that a state is unpacked once for all its actions.
impl<S: System> Model for Graph<S> {
    type State = Node;
    type Action = Node;

    fn init_states(&self) -> Vec<Node> {
        self.node(self.system.initial()).into_iter().collect()
    }

    fn actions(&self, node: &Node, successors: &mut Vec<Node>) {
        let Node::State(key) = node else {
            return successors.push(Node::Broken);
        };
        let state = self.system.unpack(&self.system.shape().grid_of(key));
        match expand(&*self.system, &state, self.leap, |_, next| {
            successors.extend(self.node(next))
        }) {
            Ok(fired) => self.fired.add(fired),
            Err(failure) if !failure.trail.is_empty() => successors.push(Node::Breaking),
            Err(_) => successors.push(Node::Broken),
        }
    }

    fn next_state(&self, _: &Node, successor: Node) -> Option<Node> {
        Some(successor)
    }

    /// Only a failed property stops stateright at once, so the memory limit is part of it.
    fn properties(&self) -> Vec<Property<Self>> {
        vec![Property::always(SOUND, |graph: &Self, node| {
            *node != Node::Broken && !graph.out_of_memory.load(Relaxed)
        })]
    }
}

/// Explores every reachable state. `progress` hears the number of states and the bytes in use.
pub fn search<S: System>(
    system: &Arc<S>,
    leap: bool,
    limits: Limits,
    progress: &impl Fn(u64, u64),
) -> Search {
    let graph = Graph {
        system: Arc::clone(system),
        leap,
        fired: SharedFired::default(),
        overflowed: AtomicBool::new(false),
        out_of_memory: AtomicBool::new(false),
    };
    let mut checker = graph.checker().threads(limits.jobs).spawn_bfs();
    let threads = checker.handles();
    let (mut peak_memory_bytes, mut pause) = (0, Duration::from_micros(500));
    while !threads.iter().all(|thread| thread.is_finished()) {
        let memory = memory_stats::memory_stats().map_or(0, |stats| stats.physical_mem as u64);
        peak_memory_bytes = memory.max(peak_memory_bytes);
        if memory > limits.memory_bytes {
            checker.model().out_of_memory.store(true, Relaxed);
        }
        progress(checker.unique_state_count() as u64, memory);
        std::thread::sleep(pause);
        pause = LONGEST_POLL.min(pause * 2);
    }
    for thread in threads {
        // A search that lost a thread must not pass.
        thread
            .join()
            .unwrap_or_else(|panic| std::panic::resume_unwind(panic));
    }
    let end = match checker.discovery(SOUND) {
        None => End::Exhausted,
        Some(path) if *path.last_state() != Node::Broken => End::OutOfMemory,
        Some(path) => End::Failed(
            path.into_states()
                .into_iter()
                .filter_map(Node::into_key)
                .collect(),
        ),
    };
    Search {
        end,
        states: checker.unique_state_count() as u64,
        steps: checker.state_count() as u64 - 1,
        peak_memory_bytes,
        fired: checker.model().fired.get(),
        overflowed: checker.model().overflowed.load(Relaxed),
    }
}

impl Node {
    fn into_key(self) -> Option<Key> {
        match self {
            Self::State(key) => Some(key),
            Self::Breaking | Self::Broken => None,
        }
    }
}

/// The chance that some two of so many states share one of stateright's 64-bit fingerprints.
pub fn chance_of_a_miss(states: u64) -> f64 {
    let pairs = states as f64 * (states as f64 - 1.0) / 2.0;
    -(-pairs / 2f64.powi(64)).exp_m1()
}
