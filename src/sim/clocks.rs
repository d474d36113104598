//! The cores' clocks, and which runnable core is furthest behind.

use crate::trace::MAX_CORES;

const CORE_BITS: u32 = MAX_CORES.ilog2();
const ASLEEP: u64 = u64::MAX;

/// A tournament tree. It has no branches to mispredict, which a heap has at every event.
pub struct Clocks {
    times: [u64; MAX_CORES],
    leaves: usize,
    /// A leaf holds a runnable core's time above its number; a node, the lower of its children.
    tree: [u64; 2 * MAX_CORES],
}

impl Clocks {
    /// The latest time that fits in a leaf with room for one more event.
    pub const LATEST: u64 = 1 << (62 - CORE_BITS);

    pub fn new(cores: usize) -> Self {
        let mut clocks = Self {
            times: [0; MAX_CORES],
            leaves: cores.next_power_of_two(),
            tree: [ASLEEP; 2 * MAX_CORES],
        };
        (0..cores).for_each(|core| clocks.wake(core));
        clocks
    }

    /// The runnable core with the lowest clock, and that clock. The lowest core wins a tie.
    #[inline]
    pub fn earliest(&self) -> Option<(usize, u64)> {
        let root = self.tree[1];
        (root != ASLEEP).then_some((root as usize % MAX_CORES, root >> CORE_BITS))
    }

    pub fn latest(&self) -> u64 {
        self.times.into_iter().max().unwrap_or(0)
    }

    #[inline]
    pub fn advance(&mut self, core: usize, time: u64) {
        self.times[core] = time;
        self.wake(core);
    }

    #[inline]
    pub fn wake(&mut self, core: usize) {
        self.place(core, self.times[core] << CORE_BITS | core as u64);
    }

    pub fn sleep(&mut self, core: usize) {
        self.place(core, ASLEEP);
    }

    #[inline]
    fn place(&mut self, core: usize, mut key: u64) {
        let mut node = self.leaves + core;
        while node > 1 {
            self.tree[node] = key;
            key = key.min(self.tree[node ^ 1]);
            node /= 2;
        }
        self.tree[1] = key;
    }
}
