//! A set-associative tag array with the RTL's replacement policy.

use crate::model::LineAddr;

/// A way of a set. Each set takes a power of two of slots, so that none straddles 64.
pub type Slot = usize;

pub struct Tags {
    ways: usize,
    way_bits: u32,
    set_mask: usize,
    /// A line's address plus one, or 0: untouched parts of a large cache then cost no memory.
    keys: Vec<u64>,
    /// For each set, a bit for each way that holds a line.
    occupied: Vec<u32>,
    /// For each set, a bit for each recently used way.
    recent: Vec<u32>,
}

impl Tags {
    pub fn new(sets: usize, ways: usize) -> Self {
        let way_bits = ways.next_power_of_two().ilog2();
        Self {
            ways,
            way_bits,
            set_mask: sets - 1,
            keys: vec![0; sets << way_bits],
            occupied: vec![0; sets],
            recent: vec![0; sets],
        }
    }

    pub fn slots(&self) -> usize {
        self.keys.len()
    }

    pub fn sets(&self) -> usize {
        self.set_mask + 1
    }

    pub fn ways(&self) -> usize {
        self.ways
    }

    /// The first slot of the set in which `line` lives.
    #[inline]
    pub fn first_slot(&self, line: LineAddr) -> Slot {
        (line as usize & self.set_mask) << self.way_bits
    }

    #[inline(always)]
    pub fn find(&self, line: LineAddr) -> Option<Slot> {
        let first = self.first_slot(line);
        // No early exit: which way hits is too random for a branch predictor.
        let mut found = usize::MAX;
        for (way, &key) in self.keys[first..first + self.ways].iter().enumerate() {
            found = std::hint::select_unpredictable(key == line + 1, way, found);
        }
        (found != usize::MAX).then(|| first + found)
    }

    #[inline]
    pub fn line_at(&self, slot: Slot) -> Option<LineAddr> {
        self.keys[slot].checked_sub(1)
    }

    /// Marks a way as used. When all would be marked, only this one stays.
    #[inline]
    pub fn touch(&mut self, slot: Slot) {
        let (set, way) = self.set_and_way(slot);
        let marked = self.recent[set] | way;
        self.recent[set] = if marked == self.all_ways() {
            way
        } else {
            marked
        };
    }

    /// The slot that `line` would take: the lowest free way, else the lowest not recently used.
    #[inline]
    pub fn victim(&self, line: LineAddr) -> Slot {
        let first = self.first_slot(line);
        let set = first >> self.way_bits;
        let candidates = [!self.occupied[set], !self.recent[set]]
            .map(|ways| ways & self.all_ways())
            .into_iter()
            .find(|&ways| ways != 0);
        first + candidates.map_or(0, u32::trailing_zeros) as usize
    }

    #[inline]
    pub fn install(&mut self, slot: Slot, line: LineAddr) {
        let (set, way) = self.set_and_way(slot);
        self.keys[slot] = line + 1;
        self.occupied[set] |= way;
        self.touch(slot);
    }

    #[inline]
    pub fn remove(&mut self, slot: Slot) {
        let (set, way) = self.set_and_way(slot);
        self.keys[slot] = 0;
        self.occupied[set] &= !way;
    }

    /// Numbers the slots way by way, so that consecutive lines tend to be neighbours.
    #[inline]
    pub fn transposed(&self, slot: Slot) -> usize {
        (slot & ((1 << self.way_bits) - 1)) * self.sets() + (slot >> self.way_bits)
    }

    #[inline]
    fn set_and_way(&self, slot: Slot) -> (usize, u32) {
        let way = slot & ((1 << self.way_bits) - 1);
        (slot >> self.way_bits, 1 << way)
    }

    #[inline]
    fn all_ways(&self) -> u32 {
        u32::MAX >> (32 - self.ways)
    }
}
