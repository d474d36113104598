//! Draws bursts for an instruction port: mostly a cache's refills, then every other kind, and some
//! that the port must refuse.

use neat_gen::{Design, Region};

use crate::cosim::axi::{
    BURST_FIXED, BURST_INCR, BURST_RESERVED, BURST_WRAP, Burst, MAX_BUS_BYTES,
};
use crate::cosim::noise::Noise;
use crate::trace::PAGE_BYTES;

const MAX_BEATS: usize = 256;

pub struct Planner {
    bus_bytes: usize,
    line_bytes: usize,
    uncached: Vec<Region>,
}

impl Planner {
    pub fn new(design: &Design) -> Self {
        Self {
            bus_bytes: design.core.fetch_bits as usize / 8,
            line_bytes: design.line_bytes,
            uncached: design.uncached.clone(),
        }
    }

    /// Most start in the line of `near`. Address bits that the design lacks hold anything.
    pub fn draw(&self, near: u64, noise: &mut Noise) -> Burst {
        let narrowing = noise.below(3) / 2 * noise.below(self.bus_bytes.ilog2() as usize + 1);
        let size = self.bus_bytes >> narrowing;
        let addr = self.address(near, noise);
        let mut burst = Burst {
            id: 0,
            addr: addr & !(size as u64 - 1),
            beats: 1 << noise.below(3),
            size,
            kind: BURST_INCR,
        };
        match noise.below(16) {
            0..4 => (burst.kind, burst.beats) = (BURST_WRAP, 2 << noise.below(4)),
            4 | 5 => (burst.addr, burst.beats) = (addr, 1 + noise.below(16)),
            6 => (burst.addr, burst.kind) = (addr, BURST_FIXED),
            7 if noise.below(2) == 0 => (burst.size, burst.beats) = (1, 1 + noise.below(MAX_BEATS)),
            8 | 9 => self.spoil(&mut burst, noise),
            _ => {}
        }
        burst
    }

    fn address(&self, near: u64, noise: &mut Noise) -> u64 {
        let offset = noise.below(self.line_bytes) as u64;
        match noise.below(16) {
            0 => noise.bits(),
            1 => (near | (PAGE_BYTES - 1)) - offset,
            2 | 3 if !self.uncached.is_empty() => {
                let Region { base, last, .. } = self.uncached[noise.below(self.uncached.len())];
                [base.wrapping_sub(1), last][noise.below(2)].wrapping_sub(offset)
            }
            _ => near ^ offset,
        }
    }

    /// Breaks a rule of AXI4.
    fn spoil(&self, burst: &mut Burst, noise: &mut Noise) {
        match noise.below(4) {
            0 if self.bus_bytes < MAX_BUS_BYTES => {
                let doublings = (MAX_BUS_BYTES / self.bus_bytes).ilog2() as usize;
                burst.size = self.bus_bytes << (1 + noise.below(doublings));
            }
            1 => (burst.kind, burst.beats) = (BURST_WRAP, [1, 3, 5, 7, 15, 18][noise.below(6)]),
            2 if burst.size > 1 => {
                (burst.kind, burst.beats) = (BURST_WRAP, 2 << noise.below(4));
                burst.addr += 1 << noise.below(burst.size.ilog2() as usize);
            }
            _ => burst.kind = BURST_RESERVED,
        }
    }
}
