//! Legal requests that no trace makes, and that change nothing that a program could see.

use neat_gen::{Design, Region};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::cosim::{CoreOp, CoreRequest, RunOptions, window};
use crate::trace::mix;

/// LR and SC would disturb the program's reservations.
const OPS: [CoreOp; 12] = {
    use CoreOp::*;
    [
        Load, Store, Cas, Swap, Add, And, Or, Xor, Min, Max, Minu, Maxu,
    ]
};
const RECENT: usize = 8;

pub(super) struct NoiseRequests {
    rng: Xoshiro256PlusPlus,
    word_bytes: usize,
    line_bytes: u64,
    last_address: u64,
    uncached: Vec<Region>,
    window_base: Option<u64>,
    has_wait: bool,
    /// Only in a design with classes.
    class_regions: Option<Vec<Region>>,
    /// For each core, the word of the program's LR, until its SC.
    reserved: Vec<Option<u64>>,
    /// Addresses that any core has used.
    recent: [u64; RECENT],
    /// For each core, a bit for each slot that holds one of these.
    in_flight: Vec<u32>,
}

impl NoiseRequests {
    pub fn new(design: &Design, options: &RunOptions) -> Option<Self> {
        options.noise.then(|| Self {
            rng: Xoshiro256PlusPlus::seed_from_u64(mix(!options.seed)),
            word_bytes: design.word_bytes,
            line_bytes: design.line_bytes as u64,
            last_address: u64::MAX >> (64 - design.address_bits),
            uncached: design.uncached.clone(),
            window_base: design.core.window_base,
            has_wait: design.core.wait_cycles > 0,
            class_regions: (design.classes.as_ref())
                .map(|_| design.class_regions().copied().collect()),
            reserved: vec![None; design.cores],
            recent: [0; RECENT],
            in_flight: vec![0; design.cores],
        })
    }

    /// Now and then adds an acquire or a release to one of the program's requests.
    pub fn adorn(&mut self, request: &mut CoreRequest) {
        request.acq |= self.below(48) == 0;
        request.rel |= self.below(48) == 0;
        if request.op != CoreOp::Fence {
            self.recent[self.below(RECENT as u64) as usize] = request.addr;
        }
    }

    /// Sees every request of the core.
    pub fn follow(&mut self, core: usize, request: &CoreRequest) {
        if let CoreOp::Lr | CoreOp::Sc = request.op {
            self.reserved[core] = (request.op == CoreOp::Lr).then_some(request.addr);
        }
    }

    /// Now and then a request to send before the core's next one.
    pub fn draw(&mut self, core: usize, slot: usize) -> Option<CoreRequest> {
        let reserved = self.reserved[core].filter(|_| self.has_wait);
        if self.below(if reserved.is_some() { 4 } else { 8 }) != 0 {
            return None;
        }
        let word = self.below(self.line_bytes) & !(self.word_bytes as u64 - 1);
        let mut request = CoreRequest {
            op: CoreOp::Load,
            sync: self.below(4) == 0,
            addr: self.recent[self.below(RECENT as u64) as usize] ^ word,
            enables: self.below(1 << self.word_bytes) as u8,
            wdata: self.below(u64::MAX),
            compare: 0,
            ..CoreRequest::fence(self.below(6) == 0, self.below(6) == 0)
        };
        if self.below(4) == 0 {
            // A line nearby, which the program may never touch, and memory may refuse.
            request.addr ^= self.below(16) * self.line_bytes;
        }
        match self.below(8) {
            0 => request.op = CoreOp::Fence,
            1 => (request.op, request.enables) = (CoreOp::Store, 0),
            2 => (request.op, request.enables) = (OPS[self.below(12) as usize], 0),
            3 if !self.uncached.is_empty() => {
                let region = self.below(self.uncached.len() as u64) as usize;
                request.addr = self.uncached[region].base + word;
                request.op = OPS[self.below(12) as usize];
                if request.op == CoreOp::Store {
                    request.enables = 0;
                }
            }
            4 if !self.uncached.is_empty() => {
                let region = self.below(self.uncached.len() as u64) as usize;
                let Region { base, last, .. } = self.uncached[region];
                let neighbours = [base.wrapping_sub(self.line_bytes), last.wrapping_add(1)];
                request.addr = (neighbours[self.below(2) as usize] & self.last_address) + word;
            }
            // It writes only what is there already.
            5 => (request.op, request.compare) = (CoreOp::Cas, request.wdata),
            6 if self.has_wait => request.op = CoreOp::Wait,
            _ => {}
        }
        if let Some(addr) = reserved
            && self.below(2) == 0
        {
            (request.op, request.addr) = (CoreOp::Wait, addr);
        }
        if let Some(regions) = &self.class_regions {
            // Any access there could be a false claim.
            let is_classified = regions.iter().any(|region| region.contains(request.addr));
            if is_classified || self.below(16) == 0 {
                request = CoreRequest {
                    acq: request.acq,
                    rel: request.rel,
                    ..CoreRequest::reclassify(request.addr)
                };
            }
        }
        if (self.window_base).is_some_and(|base| window::is_addressed(base, &request)) {
            return None;
        }
        self.in_flight[core] |= 1 << slot;
        Some(request)
    }

    pub fn answered(&mut self, core: usize, slot: usize) {
        self.in_flight[core] &= !(1 << slot);
    }

    /// An L1 answers every earlier request before it sends a sync request. So while one of
    /// these is in flight, what the LLC performs is not the program's.
    pub fn is_in_flight(&self, core: usize) -> bool {
        self.in_flight[core] != 0
    }

    fn below(&mut self, bound: u64) -> u64 {
        self.rng.random_range(0..bound)
    }
}
