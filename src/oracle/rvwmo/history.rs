//! The operations that still matter, and which store each load read.
//!
//! Of the stores that have left the window, a word keeps the last of each agent to each set of
//! bytes. So memory follows the bytes that a run touches, and not its length.

use std::collections::BTreeSet;
use std::ops::Index;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::operation::{NOBODY, Operation};
use super::{Tick, Violation};

type Candidates = SmallVec<[Tick; 2]>;

#[derive(Clone, Default)]
struct Agent {
    unreleased: BTreeSet<Tick>,
    /// The stores before this tick are released, and perhaps still on their way.
    posted: Tick,
    /// For each recent load of another's store: its answer, and when that store was issued.
    news: Vec<(Tick, Tick)>,
    /// The last such issue among the loads that are no longer recent.
    learnt: Tick,
}

pub struct History {
    initial: Box<dyn Fn(u64) -> u64 + Send>,
    operations: FxHashMap<Tick, Operation>,
    /// For each word, in the order of their issue.
    stores: FxHashMap<u64, Vec<Tick>>,
    agents: Vec<Agent>,
}

impl Index<Tick> for History {
    type Output = Operation;

    fn index(&self, id: Tick) -> &Operation {
        &self.operations[&id]
    }
}

impl History {
    pub fn new(agents: usize, initial: Box<dyn Fn(u64) -> u64 + Send>) -> Self {
        Self {
            initial,
            operations: FxHashMap::default(),
            stores: FxHashMap::default(),
            agents: vec![Agent::default(); agents],
        }
    }

    pub fn get(&self, id: Tick) -> Option<&Operation> {
        self.operations.get(&id)
    }

    #[cfg(test)]
    pub fn operations_kept(&self) -> usize {
        self.operations.len()
    }

    pub fn add(&mut self, operation: Operation) {
        let Operation { word, issued, .. } = operation;
        // Initial stores have no tick, so they are numbered from the other end.
        let initial_id = Tick::MAX - self.stores.len() as Tick;
        let stores = self.stores.entry(word).or_insert_with(|| {
            self.operations
                .insert(initial_id, Operation::initial(word, (self.initial)(word)));
            vec![initial_id]
        });
        if operation.written.is_some() {
            stores.push(issued);
            self.agents[operation.agent].unreleased.insert(issued);
        }
        self.operations.insert(issued, operation);
    }

    /// A request with `rel` is issued at `tick`.
    pub fn post(&mut self, agent: usize, tick: Tick) {
        self.agents[agent].posted = tick;
    }

    /// The stores that the agent has released are visible to all by `tick`.
    pub fn complete_release(&mut self, agent: usize, tick: Tick) {
        let Agent {
            unreleased, posted, ..
        } = &mut self.agents[agent];
        let later = unreleased.split_off(posted);
        for store in std::mem::replace(unreleased, later) {
            self.was_visible(store, tick);
        }
    }

    fn was_visible(&mut self, store: Tick, tick: Tick) {
        self.change(store, |store| store.latest = store.latest.min(tick));
    }

    fn change(&mut self, id: Tick, change: impl FnOnce(&mut Operation)) {
        change(self.operations.get_mut(&id).expect("it is not forgotten"));
    }

    /// Takes operations in the order of their issue.
    pub fn retire(&mut self, id: Tick) {
        let Operation {
            agent,
            word,
            lanes,
            written,
            ..
        } = self[id];
        if written.is_none() {
            self.operations.remove(&id);
            return;
        }
        let is_alike = |&other: &Tick| self[other].agent == agent && self[other].lanes == lanes;
        let first = self.stores[&word].iter().copied().find(is_alike);
        if let Some(earlier) = first.filter(|&first| first != id) {
            self.stores
                .entry(word)
                .or_default()
                .retain(|&store| store != earlier);
            self.operations.remove(&earlier);
            self.agents[agent].unreleased.remove(&earlier);
            self.change(id, |store| store.hides_earlier = true);
        }
    }

    /// Takes loads in the order of their issue. Returns whether each byte has only one source.
    pub fn find_sources(&mut self, id: Tick) -> Result<bool, Violation> {
        let mut load = self[id];
        let agent = &mut self.agents[load.agent];
        for (_, issued) in agent
            .news
            .extract_if(.., |(answered, _)| *answered < load.issued)
        {
            agent.learnt = agent.learnt.max(issued);
        }
        load.earliest = load.earliest.max(agent.learnt);

        let candidates = self.candidates(&load)?;
        for (lane, candidates) in candidates.iter().enumerate() {
            if let [only] = candidates[..]
                && !may_hide_source(&self[only], &load)
            {
                load.sources[lane] = Some(only);
                let Operation { agent, issued, .. } = self[only];
                if agent != load.agent {
                    self.was_visible(only, load.answered);
                    self.agents[load.agent].news.push((load.answered, issued));
                }
            }
        }
        self.operations.insert(id, load);
        Ok(load.sources.iter().flatten().count() == load.lanes.count_ones() as usize)
    }

    /// For each lane, the stores that the load can have read.
    fn candidates(&self, load: &Operation) -> Result<[Candidates; 8], Violation> {
        let is_in_time = |(_, store): &(Tick, &Operation)| {
            let limit = if store.agent == load.agent {
                load.issued
            } else {
                load.answered
            };
            store.issued < limit
        };
        let stores = self.stores[&load.word].iter().map(|&id| (id, &self[id]));
        let stores: Vec<_> = stores.filter(is_in_time).collect();
        let lanes = || (0..8).filter(|&lane| load.touches(lane));

        let mut by_value: [Candidates; 8] = Default::default();
        for lane in lanes() {
            let stores = || stores.iter().filter(|(_, store)| store.touches(lane));
            // The last store of each agent that the load cannot have missed.
            let mut seen: SmallVec<[&Operation; 8]> = SmallVec::new();
            for (_, store) in stores().rev().filter(|(_, store)| must_see(load, store)) {
                if seen.iter().all(|later| later.agent != store.agent) {
                    seen.push(store);
                }
            }
            let is_live = |store: &Operation| !seen.iter().any(|later| overwrites(later, store));
            let fits = |store| {
                agreeing_lanes(store, load) >> lane & 1 != 0 || may_hide_source(store, load)
            };
            let found = stores().filter(|(_, store)| fits(store) && is_live(store));
            by_value[lane] = found.map(|&(id, _)| id).collect();
            if by_value[lane].is_empty() {
                let stale = stores().map(|&(_, store)| store);
                let mut stale = stale
                    .filter(|store| store.lanes & load.lanes & !agreeing_lanes(store, load) == 0);
                return Err(no_source(load, stale.next_back(), &seen));
            }
        }

        // Of two stores that both wrote two bytes, the later one gives the load both.
        let mut whole = by_value.clone();
        for lane in lanes() {
            whole[lane].retain(|&mut store| {
                let may_supply = |&other: &Tick| other == store || !self[other].touches(lane);
                let mut others = lanes().filter(|&other| self[store].touches(other));
                others.all(|other| by_value[other].iter().any(may_supply))
            });
            if whole[lane].is_empty() {
                let parts: BTreeSet<_> = by_value.iter().flatten().collect();
                let parts = parts
                    .into_iter()
                    .map(|&part| format!("a source: {}", self[part]));
                return Err(violation("a load returns part of a store", load, parts));
            }
        }
        Ok(whole)
    }
}

fn agreeing_lanes(store: &Operation, load: &Operation) -> u8 {
    let difference = (store.written.unwrap_or(0) ^ load.read.unwrap_or(0)).to_le_bytes();
    (0..8).fold(0, |lanes, lane| {
        lanes | u8::from(difference[lane] == 0) << lane
    })
}

/// The load returns this store or a later one.
fn must_see(load: &Operation, store: &Operation) -> bool {
    store.is_in_program_before(load) || store.latest < load.earliest
}

fn overwrites(later: &Operation, store: &Operation) -> bool {
    store.is_in_program_before(later) || store.latest < later.issued
}

fn may_hide_source(store: &Operation, load: &Operation) -> bool {
    store.hides_earlier && !must_see(load, store)
}

#[cold]
fn no_source(load: &Operation, stale: Option<&Operation>, seen: &[&Operation]) -> Violation {
    let newer = seen.iter().filter(|later| later.agent != NOBODY);
    let newer = newer.filter(|later| stale.is_none_or(|stale| overwrites(later, stale)));
    let newer = newer
        .take(1)
        .map(|store| format!("what it must see: {store}"));
    let stale = stale.map(|stale| format!("its source: {stale}"));
    let problem = "a load returns a value that was overwritten, or never written";
    violation(problem, load, stale.into_iter().chain(newer))
}

fn violation(
    problem: &'static str,
    load: &Operation,
    others: impl Iterator<Item = String>,
) -> Violation {
    Violation {
        problem,
        agent: load.agent,
        word: load.word,
        evidence: std::iter::once(load.to_string()).chain(others).collect(),
    }
}
