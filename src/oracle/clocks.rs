//! Happens-before, as vector clocks.

use rustc_hash::FxHashMap;

/// For each agent, its latest epoch that is known to be in the past. Missing entries are 0.
#[derive(Clone, Default)]
struct Clock(Vec<u32>);

impl Clock {
    fn join(&mut self, other: &Self) {
        if self.0.len() < other.0.len() {
            self.0.resize(other.0.len(), 0);
        }
        for (mine, theirs) in self.0.iter_mut().zip(&other.0) {
            *mine = (*mine).max(*theirs);
        }
    }
}

struct Agent {
    now: Clock,
    /// `now` at the last release, which any later atomic write passes on.
    released: Clock,
    /// What atomic reads have picked up, which the next acquire takes in.
    observed: Clock,
}

/// The releases and acquires of one id. They may run out of turn, yet an acquire takes in only
/// the releases before its turn: races then depend on the trace alone, not on timing.
#[derive(Default)]
struct Channel {
    /// Every turn before this one has run, and its release is in `settled`.
    next_turn: u32,
    settled: Clock,
    /// Turns that ran ahead, each with the clock that it released.
    early: Vec<(u32, Clock)>,
}

impl Channel {
    fn record(&mut self, turn: u32, released: &Clock) {
        if turn != self.next_turn {
            self.early.push((turn, released.clone()));
            return;
        }
        self.settle(released);
        while let Some(index) = self
            .early
            .iter()
            .position(|(turn, _)| *turn == self.next_turn)
        {
            let (_, released) = self.early.swap_remove(index);
            self.settle(&released);
        }
    }

    fn settle(&mut self, released: &Clock) {
        self.settled.join(released);
        self.next_turn = self.next_turn.wrapping_add(1);
    }
}

pub struct Clocks {
    agents: Vec<Agent>,
    channels: FxHashMap<u64, Channel>,
    /// What atomic writes have passed on, by address.
    locations: FxHashMap<u64, Clock>,
}

impl Clocks {
    pub fn new(agents: usize) -> Self {
        let start = |agent| Agent {
            now: Clock((0..agents).map(|other| u32::from(other == agent)).collect()),
            released: Clock::default(),
            observed: Clock::default(),
        };
        Self {
            agents: (0..agents).map(start).collect(),
            channels: FxHashMap::default(),
            locations: FxHashMap::default(),
        }
    }

    #[inline]
    pub fn now(&self, agent: usize) -> &[u32] {
        &self.agents[agent].now.0
    }

    pub fn release_fence(&mut self, agent: usize) {
        let Agent { now, released, .. } = &mut self.agents[agent];
        released.join(now);
        now.0[agent] = now.0[agent].saturating_add(1);
    }

    pub fn acquire_fence(&mut self, agent: usize) {
        let Agent { now, observed, .. } = &mut self.agents[agent];
        now.join(observed);
    }

    pub fn fence(&mut self, agent: usize, acq: bool, rel: bool) {
        if acq {
            self.acquire_fence(agent);
        }
        if rel {
            self.release_fence(agent);
        }
    }

    /// For a caller that takes the events in the file's order.
    pub fn next_turn(&self, id: u64) -> u32 {
        self.channels
            .get(&id)
            .map_or(0, |channel| channel.next_turn)
    }

    pub fn release(&mut self, agent: usize, id: u64, turn: u32) {
        self.release_fence(agent);
        self.channels
            .entry(id)
            .or_default()
            .record(turn, &self.agents[agent].released);
    }

    pub fn acquire(&mut self, agent: usize, id: u64, turn: u32) {
        self.acquire_fence(agent);
        let now = &mut self.agents[agent].now;
        let channel = self.channels.entry(id).or_default();
        now.join(&channel.settled);
        let distance = |turn: u32| turn.wrapping_sub(channel.next_turn);
        for (_, released) in channel
            .early
            .iter()
            .filter(|(early, _)| distance(*early) < distance(turn))
        {
            now.join(released);
        }
        channel.record(turn, &Clock::default());
    }

    pub fn observe(&mut self, agent: usize, addr: u64) {
        if let Some(published) = self.locations.get(&addr) {
            self.agents[agent].observed.join(published);
        }
    }

    pub fn publish(&mut self, agent: usize, addr: u64) {
        self.locations
            .entry(addr)
            .or_default()
            .join(&self.agents[agent].released);
    }
}
