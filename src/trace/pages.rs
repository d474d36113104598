//! Fits wide addresses into a design's address space, page by page in order of first touch.

use std::ops::RangeInclusive;

use rustc_hash::{FxHashMap, FxHashSet};

use super::Target;

pub const PAGE_BYTES: u64 = 4096;
const RECENT: usize = 256;
/// The window's addresses count as this page, which no address has, so that they move to memory.
const WINDOW_PAGE: u64 = u64::MAX - 1;

/// A page that fits keeps its address, unless a wider one has taken its frame already.
pub struct PageMap {
    frames: u64,
    /// Base and size.
    window: (u64, u64),
    /// Frames that hold regions or the window, which no other page may move into.
    reserved: Vec<RangeInclusive<u64>>,
    frame_of: FxHashMap<u64, u64>,
    taken: FxHashSet<u64>,
    next_free: u64,
    /// A direct-mapped cache of `frame_of`.
    recent: Box<[(u64, u64); RECENT]>,
}

impl PageMap {
    pub fn new(target: &Target) -> Self {
        let regions = target
            .uncached
            .iter()
            .chain(&target.classified)
            .chain(&target.window);
        let frames_of =
            |&(base, size): &(u64, u64)| base / PAGE_BYTES..=(base + (size - 1)) / PAGE_BYTES;
        Self {
            frames: 1 << (target.address_bits - PAGE_BYTES.ilog2()),
            window: target.window.unwrap_or_default(),
            reserved: regions.map(frames_of).collect(),
            frame_of: FxHashMap::default(),
            taken: FxHashSet::default(),
            next_free: 0,
            recent: Box::new([(u64::MAX, 0); RECENT]),
        }
    }

    /// The address in the design, or `None` when every frame is taken.
    #[inline]
    pub fn map(&mut self, addr: u64) -> Option<u64> {
        let page = match addr.wrapping_sub(self.window.0) < self.window.1 {
            true => WINDOW_PAGE,
            false => addr / PAGE_BYTES,
        };
        let slot = page as usize % RECENT;
        if self.recent[slot].0 != page {
            self.recent[slot] = (page, self.frame(page)?);
        }
        Some(self.recent[slot].1 * PAGE_BYTES + addr % PAGE_BYTES)
    }

    /// The input's address for one in the design. Slow: for reports.
    pub fn original(&self, addr: u64) -> u64 {
        let entry = self
            .frame_of
            .iter()
            .find(|&(_, &frame)| frame == addr / PAGE_BYTES);
        let page = match entry {
            Some((&WINDOW_PAGE, _)) => self.window.0 / PAGE_BYTES,
            Some((&page, _)) => page,
            None => return addr,
        };
        page * PAGE_BYTES + addr % PAGE_BYTES
    }

    fn frame(&mut self, page: u64) -> Option<u64> {
        if let Some(&frame) = self.frame_of.get(&page) {
            return Some(frame);
        }
        let stays = page < self.frames && !self.taken.contains(&page);
        let frame = if stays { page } else { self.free_frame()? };
        self.taken.insert(frame);
        self.frame_of.insert(page, frame);
        Some(frame)
    }

    fn free_frame(&mut self) -> Option<u64> {
        while self.next_free < self.frames {
            match self
                .reserved
                .iter()
                .find(|range| range.contains(&self.next_free))
            {
                Some(range) => self.next_free = range.end() + 1,
                None if self.taken.contains(&self.next_free) => self.next_free += 1,
                None => return Some(self.next_free),
            }
        }
        None
    }
}
