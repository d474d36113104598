//! Holds an L1 in front of an L2 to its replacement policy, by predicting which requests hit.

use neat_gen::Design;

use super::replacement::Set;
use crate::model::{LineAddr, LineState};

pub(super) struct InnerPolicy {
    sets: Vec<Set>,
    /// For each set, a bit for each way that has all of its line's bytes while the L2 has that in V.
    copied: Vec<u32>,
}

impl InnerPolicy {
    pub fn new(design: &Design) -> Self {
        Self {
            sets: vec![Set::new(design.l1.ways); design.l1.sets],
            copied: vec![0; design.l1.sets],
        }
    }

    fn index_of(&self, line: LineAddr) -> usize {
        line as usize % self.sets.len()
    }

    /// Whether a load or a store must hit, if the L2 has its line in `state`.
    pub fn serves(&self, line: LineAddr, state: LineState, is_store: bool) -> bool {
        let index = self.index_of(line);
        self.sets[index]
            .way_of(line)
            .is_some_and(|way| match state {
                LineState::Invalid => false,
                LineState::PartiallyInvalid => is_store,
                LineState::Valid => is_store || self.copied[index] >> way & 1 != 0,
            })
    }

    /// Returns whether the line has a way.
    pub fn hit(&mut self, line: LineAddr) -> bool {
        let index = self.index_of(line);
        let set = &mut self.sets[index];
        set.way_of(line).map(|way| set.touch(way)).is_some()
    }

    /// The L2 serves `line`, perhaps in the place of `replaced`. `is_held` is as it was before.
    pub fn install(
        &mut self,
        line: LineAddr,
        replaced: Option<LineAddr>,
        is_copied: bool,
        is_held: impl Fn(LineAddr) -> bool,
    ) {
        let index = self.index_of(line);
        let set = &mut self.sets[index];
        let own = set.way_of(line);
        let way = (own.filter(|_| is_held(line)))
            .or_else(|| set.way_of(replaced?))
            .or_else(|| set.victim(|_| false, is_held));
        if let Some(way) = way {
            own.into_iter().for_each(|stale| set.ways[stale] = None);
            set.ways[way] = Some(line);
            set.touch(way);
            self.copied[index] = self.copied[index] & !(1 << way) | u32::from(is_copied) << way;
        }
    }

    /// An acquire of `pi-only` drops every copy, even those of exempt lines.
    pub fn invalidate(&mut self) {
        self.copied.fill(0);
    }

    /// One of `base` frees their ways too.
    pub fn clear(&mut self) {
        self.sets.iter_mut().for_each(|set| set.ways.fill(None));
    }
}
