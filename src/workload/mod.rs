//! Seeded workloads, generated as they run and scaled to the design's geometry.

mod contention;
mod layout;
mod mixed;
mod ordering;
mod patterns;
mod racy_ordering;
mod regions;
mod script;
#[cfg(test)]
mod tests;

use std::fmt;

use neat_gen::Design;

use crate::trace::{AtomicKind, BATCH, Event, Source, TraceError};
use layout::Layout;
use mixed::{Mix, Mixed};
use script::{Pattern, Script};

/// All but `racy` and `racy-ordering` are free of races.
#[derive(
    Clone,
    Copy,
    Debug,
    PartialEq,
    Eq,
    Hash,
    PartialOrd,
    Ord,
    clap::ValueEnum,
    serde::Serialize,
    serde::Deserialize,
)]
#[serde(rename_all = "kebab-case")]
pub enum Workload {
    /// Accesses of any size and alignment, synchronized only where they would race
    Random,
    /// Critical sections whose data shares lines with other locks' data
    Locks,
    /// Phases that write one array and read the other, between barriers
    Barriers,
    /// A ring of bounded queues, one from each core to the next
    ProducerConsumer,
    /// Every core writes its own bytes of the same few lines
    FalseSharing,
    /// More lines in one set than the L1 or the LLC has ways
    EvictionStorm,
    /// A core dirties every line of its L1, then hands them all to the next
    Capacity,
    /// Races on a few bytes of each line, whose other bytes must stay right
    Racy,
    /// Every atomic and fence, on the same bytes as plain accesses
    Atomics,
    /// All cores add to one word with AMOs; the sum must be exact
    ContentionAmo,
    /// All cores add to one word with LR/SC loops; the sum must be exact
    ContentionLrsc,
    /// DMA bursts among the cores' accesses (needs dma.enabled)
    Dma,
    /// Cached and uncached accesses (needs an [[uncached]] region)
    Uncached,
    /// Races on a few words, with fences and atomics at random, to try the memory model
    RacyOrdering,
    /// Private and read-only regions among shared lines (needs classes.private or classes.read_only)
    Regions,
}

impl Workload {
    pub const ALL: [Self; 15] = [
        Self::Random,
        Self::Locks,
        Self::Barriers,
        Self::ProducerConsumer,
        Self::FalseSharing,
        Self::EvictionStorm,
        Self::Capacity,
        Self::Racy,
        Self::Atomics,
        Self::ContentionAmo,
        Self::ContentionLrsc,
        Self::Dma,
        Self::Uncached,
        Self::RacyOrdering,
        Self::Regions,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::Random => "random",
            Self::Locks => "locks",
            Self::Barriers => "barriers",
            Self::ProducerConsumer => "producer-consumer",
            Self::FalseSharing => "false-sharing",
            Self::EvictionStorm => "eviction-storm",
            Self::Capacity => "capacity",
            Self::Racy => "racy",
            Self::Atomics => "atomics",
            Self::ContentionAmo => "contention-amo",
            Self::ContentionLrsc => "contention-lrsc",
            Self::Dma => "dma",
            Self::Uncached => "uncached",
            Self::RacyOrdering => "racy-ordering",
            Self::Regions => "regions",
        }
    }

    /// Whether the design has the ports that the workload uses.
    pub fn fits(self, design: &Design) -> bool {
        self.lack(design).is_none()
    }

    /// `ops` input events; the contention workloads add a few to set up and check the sum.
    pub fn source(
        self,
        design: &Design,
        seed: u64,
        ops: u64,
    ) -> Result<Box<dyn Source>, TraceError> {
        if let Some(lack) = self.lack(design) {
            return Err(TraceError::new(format!("workload {self}"), lack));
        }
        let layout = Layout::new(design)?;
        let mut script = Script::new(design, seed);
        let mut pattern = self.pattern(layout, &mut script);
        pattern.start(&mut script);
        script.allow(ops);
        Ok(Box::new(Generator {
            workload: self,
            pattern: Some(pattern),
            script,
        }))
    }

    fn lack(self, design: &Design) -> Option<&'static str> {
        match self {
            Self::Dma if !design.dma.enabled => {
                Some("the design has no DMA port; add `--set dma.enabled=true`")
            }
            Self::Uncached if design.uncached.is_empty() => Some(
                "the design has no uncached region; add an `[[uncached]]` table with `base` and `size`",
            ),
            Self::Regions if design.class_regions().next().is_none() => Some(
                "the design has no private or read-only region; add a `[[classes.private]]` table with `base` and `size`",
            ),
            _ => None,
        }
    }

    fn pattern(self, mut layout: Layout, script: &mut Script) -> Box<dyn Pattern> {
        let layout = &mut layout;
        let mut mixed = |mix| Box::new(Mixed::new(mix, layout, script));
        match self {
            Self::Random => mixed(Mix::Plain),
            Self::EvictionStorm => mixed(Mix::Storm),
            Self::Racy => mixed(Mix::Racy),
            Self::Atomics => mixed(Mix::Atomics),
            Self::Dma => mixed(Mix::Dma),
            Self::Uncached => mixed(Mix::Uncached),
            Self::RacyOrdering => Box::new(racy_ordering::RacyOrdering::new(layout, script)),
            Self::Regions => Box::new(regions::Regions::new(layout, script)),
            Self::Locks => Box::new(patterns::Locks::new(layout, script)),
            Self::Barriers => Box::new(patterns::Barriers::new(layout, script)),
            Self::ProducerConsumer => Box::new(patterns::Queues::new(layout, script)),
            Self::FalseSharing => Box::new(patterns::FalseSharing::new(layout, script)),
            Self::Capacity => Box::new(patterns::Capacity::new(layout, script)),
            Self::ContentionAmo => {
                Box::new(contention::Counter::new(AtomicKind::Add, layout, script))
            }
            Self::ContentionLrsc => Box::new(contention::Counter::new(
                AtomicKind::LrScAdd,
                layout,
                script,
            )),
        }
    }
}

/// At least `count` cached lines, and enough to overflow two sets of the L1, as addresses.
pub fn colliding_lines(design: &Design, seed: u64, count: usize) -> Result<Vec<u64>, TraceError> {
    let mut layout = Layout::new(design)?;
    Ok(layout.in_two_sets(
        &mut Script::new(design, seed),
        count.max(2 * design.outer().ways + 2),
    ))
}

impl fmt::Display for Workload {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

struct Generator {
    workload: Workload,
    /// `None` once it has finished.
    pattern: Option<Box<dyn Pattern>>,
    script: Script,
}

impl Source for Generator {
    fn fill(&mut self, out: &mut Vec<Event>) -> Result<(), TraceError> {
        while let Some(pattern) = &mut self.pattern
            && self.script.events.len() < BATCH
        {
            if self.script.is_spent() {
                self.script.allow(u64::MAX);
                pattern.finish(&mut self.script);
                self.pattern = None;
            } else {
                pattern.step(&mut self.script);
            }
        }
        out.append(&mut self.script.events);
        Ok(())
    }

    fn locate(&self, position: u64) -> String {
        format!("event {position} of workload {}", self.workload)
    }

    fn lookahead(&self) -> usize {
        // Workloads interleave their cores finely.
        1 << 13
    }
}
