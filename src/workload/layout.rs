//! Chooses the lines that a workload uses, so that they collide in the design's caches.

use neat_gen::{Core, Design, Geometry, Region};
use rustc_hash::FxHashSet;

use super::script::Script;
use crate::trace::TraceError;

/// The fewest cached lines that any workload can run on.
const MIN_LINES: u64 = 128;

/// Hands out each line once, as its address. Tags are random, so every address bit is exercised.
///
/// Where the design has an L2, that is the L1 of these comments.
pub struct Layout {
    design: Design,
    line_bytes: u64,
    /// The lines in the address space.
    lines: u64,
    /// How many more may be handed out, which keeps some free.
    spare: u64,
    used: FxHashSet<u64>,
}

impl Layout {
    pub fn new(design: &Design) -> Result<Self, TraceError> {
        let line_bytes = design.line_bytes as u64;
        let lines = 1u64 << (design.address_bits - line_bytes.ilog2());
        let in_regions: u64 = design
            .uncached
            .iter()
            .chain(design.class_regions())
            .map(|region| region.size / line_bytes)
            .sum();
        let cached = lines.saturating_sub(in_regions + Core::WINDOW_BYTES / line_bytes);
        let layout = Self {
            design: design.clone(),
            line_bytes,
            lines,
            spare: cached,
            used: FxHashSet::default(),
        };
        let problem = format!("fewer than {MIN_LINES} lines are left to cache; shrink the regions");
        (cached >= MIN_LINES)
            .then_some(layout)
            .ok_or_else(|| TraceError::new("[[uncached]]", problem))
    }

    /// About twice what fits, in a few sets of the L1: hits, misses and evictions all occur.
    pub fn crowded(&mut self, script: &mut Script, at_least: usize) -> Vec<u64> {
        let outer = self.design.outer();
        let (sets, ways) = (outer.sets.min(8), outer.ways);
        let count = (2 * sets * ways)
            .max(at_least)
            .max(2 * self.design.llc.banks);
        let period = outer.sets.max(self.design.llc.banks) as u64;
        let mut residues: Vec<u64> = (0..sets).map(|_| script.below(period)).collect();
        residues.extend(0..self.design.llc.banks as u64);
        self.draw(script, count, period, &residues)
    }

    /// As many lines as the L1 holds, and in the sets that let it hold them all.
    pub fn filling(&mut self, script: &mut Script) -> Vec<u64> {
        let Geometry { sets, ways } = self.design.outer();
        let residues: Vec<_> = (0..sets as u64).collect();
        self.draw(script, sets * ways, sets as u64, &residues)
    }

    /// Lines that overflow two sets of the L1 and of the LLC.
    pub fn conflicting(&mut self, script: &mut Script) -> Vec<u64> {
        self.in_two_sets(
            script,
            4 * self.design.outer().ways.max(self.design.llc.ways) + 2,
        )
    }

    /// Lines that share two sets in both caches.
    pub fn in_two_sets(&mut self, script: &mut Script, count: usize) -> Vec<u64> {
        let design = &self.design;
        let period = design.outer().sets.max(design.llc.sets * design.llc.banks) as u64;
        let first = script.below(period);
        self.draw(script, count, period, &[first, (first + 1) % period])
    }

    /// Lines in any set: `count`, or fewer if the address space is short, but at least one.
    pub fn scattered(&mut self, script: &mut Script, count: usize) -> Vec<u64> {
        self.draw(script, count, 1, &[0])
    }

    pub fn uncached(&self, script: &mut Script) -> Vec<u64> {
        self.within(script, &self.design.uncached)
    }

    /// Lines of the private regions, and of the read-only ones.
    pub fn classified(&self, script: &mut Script) -> [Vec<u64>; 2] {
        let Some(classes) = &self.design.classes else {
            return Default::default();
        };
        [&classes.private, &classes.read_only].map(|regions| self.within(script, regions))
    }

    /// The shared lines directly before and after those regions.
    pub fn beside_classified(&mut self) -> Vec<u64> {
        let neighbours = |region: &Region| {
            let (first, last) = (region.base / self.line_bytes, region.last / self.line_bytes);
            [first + self.lines - 1, last + 1].map(|line| line % self.lines)
        };
        let mut lines: Vec<_> = self.design.class_regions().flat_map(neighbours).collect();
        lines.retain(|&line| self.next_cached(line) == line && self.used.insert(line));
        lines.iter().map(|line| line * self.line_bytes).collect()
    }

    /// The first, the last and one more line of each region.
    fn within(&self, script: &mut Script, regions: &[Region]) -> Vec<u64> {
        let mut lines = Vec::new();
        for region in regions {
            let count = region.size / self.line_bytes;
            lines.extend(
                [0, script.below(count), count - 1]
                    .map(|line| region.base + line * self.line_bytes),
            );
        }
        lines.sort_unstable();
        lines.dedup();
        lines
    }

    /// Lines whose number is one of `residues` modulo `period`, while such lines last.
    fn draw(
        &mut self,
        script: &mut Script,
        count: usize,
        period: u64,
        residues: &[u64],
    ) -> Vec<u64> {
        let count = count.min(self.spare as usize / 2);
        self.spare -= count as u64;
        let mut draw_one = |index: usize| {
            let tag = script.below(self.lines) / period;
            let mut line = (tag * period + residues[index % residues.len()]) % self.lines;
            for step in std::iter::repeat_n(period, 64).chain(std::iter::repeat(1)) {
                match self.next_cached(line) {
                    cached if cached != line => line = cached,
                    _ if self.used.insert(line) => break,
                    _ => line = (line + step) % self.lines,
                }
            }
            line * self.line_bytes
        };
        (0..count).map(&mut draw_one).collect()
    }

    /// `line` itself, or the line after the region or window that holds it.
    fn next_cached(&self, line: u64) -> u64 {
        let window = self
            .design
            .core
            .window_base
            .map(|base| base..=base + (Core::WINDOW_BYTES - 1));
        let regions = self
            .design
            .uncached
            .iter()
            .chain(self.design.class_regions())
            .map(|region| region.base..=region.last);
        let holder = regions
            .chain(window)
            .find(|range| range.contains(&(line * self.line_bytes)));
        holder.map_or(line, |range| {
            (range.end() / self.line_bytes + 1) % self.lines
        })
    }
}
