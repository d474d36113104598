//! The page classification of VIPS. A page only ever moves towards shared and written.

use rustc_hash::FxHashMap;

use super::{Burst, Machine, WriteBitCache, write_bits::Line};
use crate::{
    bits::ones,
    model::LineState,
    sim::{protocols::Request, tally::Cause},
};

#[derive(Clone, Copy, Default)]
struct Page {
    /// A bit for each core that has touched it.
    users: u64,
    written: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Class {
    Private,
    SharedReadOnly,
    SharedReadWrite,
}

impl Page {
    fn class(self) -> Class {
        match (self.users & self.users.wrapping_sub(1) != 0, self.written) {
            (false, _) => Class::Private,
            (true, false) => Class::SharedReadOnly,
            (true, true) => Class::SharedReadWrite,
        }
    }
}

pub struct Pages {
    pages: FxHashMap<u64, Page>,
    /// Lines to a page, as a power of two.
    line_bits: u32,
}

impl Pages {
    pub fn new(machine: &Machine) -> Self {
        Self {
            pages: FxHashMap::default(),
            line_bits: machine.design.sim.page_bytes.ilog2() - machine.design.line_bytes.ilog2(),
        }
    }

    /// Classifies the page of a request whose core holds `copy`. Returns whether it is exempt
    /// from self-invalidation and commit.
    #[inline]
    pub fn touch(
        &mut self,
        machine: &mut Machine,
        caches: &mut [WriteBitCache],
        request: Request,
        copy: Line,
    ) -> bool {
        // A copy shows that the page knows this core, and dirty bytes that it is written.
        let is_news = request.write && copy.exempt && copy.dirty == 0;
        if copy.state != LineState::Invalid && !is_news {
            return copy.exempt;
        }
        let number = request.line >> self.line_bits;
        let page = self.pages.entry(number).or_default();
        let before = *page;
        page.users |= 1 << request.core;
        page.written |= request.write;
        let class = page.class();
        if class != before.class() {
            let others = before.users & !(1 << request.core);
            machine.counters().page_changes += 1;
            machine.send_control(2 * u64::from(others.count_ones()));
            let sim = &machine.design.sim;
            let cycles = sim.page_trap_cycles + sim.llc_cycles + 2 * sim.remote_cycles;
            machine.stall(Cause::PageChange, cycles);
            if class == Class::SharedReadWrite {
                for user in ones(before.users) {
                    self.end_exemption(machine, &mut caches[user], number);
                }
            }
        }
        class != Class::SharedReadWrite
    }

    /// The running core waits while a user of the page writes back its dirty lines. No other
    /// core has a copy of those, so no signature needs to hear of them.
    fn end_exemption(&self, machine: &mut Machine, cache: &mut WriteBitCache, page: u64) {
        let mut burst = Burst::default();
        for line in page << self.line_bits..(page + 1) << self.line_bits {
            if let Some(slot) = cache.lines.tags().find(line) {
                if cache.at(slot).dirty != 0 {
                    cache.stream(machine, slot, &mut burst);
                }
                cache.update(slot, |line| line.exempt = false);
            }
        }
        machine.close(burst, Cause::PageChange);
    }
}
