//! What a run counts.

use rustc_hash::FxHashMap;
use serde::Serialize;

use crate::model::LineAddr;

/// Why a core spends a cycle. The rest of its time it waits for other cores.
#[derive(Clone, Copy)]
pub enum Cause {
    Work,
    Hit,
    Miss,
    Acquire,
    Release,
    PageChange,
}

macro_rules! counters {
    ($($name:ident,)*) => {
        /// Sums over all cores. docs/simulation.md defines each.
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
        pub struct Counters {
            $(pub $name: u64,)*
        }

        impl Counters {
            pub fn add(&mut self, other: &Self, times: u64) {
                $(self.$name = self.$name.saturating_add(other.$name.saturating_mul(times));)*
            }
        }
    };
}

counters! {
    work_cycles,
    hit_cycles,
    miss_cycles,
    acquire_cycles,
    release_cycles,
    page_change_cycles,
    l1_accesses,
    l2_accesses,
    llc_accesses,
    signature_accesses,
    l1_misses,
    private_misses,
    remote_misses,
    llc_misses,
    memory_writes,
    control_flits,
    data_flits,
    signature_flits,
    invalidated_lines,
    self_invalidated_lines,
    committed_lines,
    page_changes,
    performed_acquires,
    performed_releases,
}

impl Counters {
    #[inline]
    pub fn cycles_of(&mut self, cause: Cause) -> &mut u64 {
        match cause {
            Cause::Work => &mut self.work_cycles,
            Cause::Hit => &mut self.hit_cycles,
            Cause::Miss => &mut self.miss_cycles,
            Cause::Acquire => &mut self.acquire_cycles,
            Cause::Release => &mut self.release_cycles,
            Cause::PageChange => &mut self.page_change_cycles,
        }
    }

    pub fn busy_cycles(&self) -> u64 {
        self.work_cycles
            + self.hit_cycles
            + self.miss_cycles
            + self.acquire_cycles
            + self.release_cycles
            + self.page_change_cycles
    }

    pub fn flits(&self) -> u64 {
        self.control_flits + self.data_flits + self.signature_flits
    }
}

/// The copies of one line that writers took from other cores.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Sharing {
    /// The loser had not used any of the written bytes since it got its copy.
    pub false_invalidations: u64,
    pub true_invalidations: u64,
    /// A bit for each writer and loser of a false invalidation.
    pub cores: u64,
}

#[derive(Debug, Default)]
pub struct Tally {
    pub counters: Counters,
    /// The polls that failed while cores waited, and what they cost. `counters` leaves them out.
    pub polls: u64,
    pub polling: Counters,
    pub sharing: FxHashMap<LineAddr, Sharing>,
}

impl Tally {
    pub fn add(&mut self, other: Self) {
        self.counters.add(&other.counters, 1);
        self.polls += other.polls;
        self.polling.add(&other.polling, 1);
        for (line, more) in other.sharing {
            let sharing = self.sharing.entry(line).or_default();
            sharing.false_invalidations += more.false_invalidations;
            sharing.true_invalidations += more.true_invalidations;
            sharing.cores |= more.cores;
        }
    }
}
