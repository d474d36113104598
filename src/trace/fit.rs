//! What a design offers to events, and what it lacks for those that do not fit it.

use neat_gen::{Core, Design};
use rustc_hash::FxHashSet;

use super::pages::{PAGE_BYTES, PageMap};
use super::{DMA, Event, Op};

/// What the events must fit.
#[derive(Clone, Debug)]
pub struct Target {
    pub cores: usize,
    /// Whether there is a DMA engine, which is agent number `cores`.
    pub dma: bool,
    pub address_bits: u32,
    /// The widest atomic.
    pub word_bytes: u8,
    /// Base and size of each uncached region.
    pub uncached: Vec<(u64, u64)>,
    /// Base and size of each private or read-only region.
    pub classified: Vec<(u64, u64)>,
    /// Base and size of the addresses that lead to registers instead of memory.
    pub window: Option<(u64, u64)>,
}

impl Target {
    pub fn of(design: &Design) -> Self {
        let regions = design.uncached.iter();
        Self {
            cores: design.cores,
            dma: design.dma.enabled,
            address_bits: design.address_bits,
            word_bytes: design.word_bytes as u8,
            uncached: regions.map(|region| (region.base, region.size)).collect(),
            classified: design
                .class_regions()
                .map(|region| (region.base, region.size))
                .collect(),
            window: (design.core.window_base).map(|base| (base, Core::WINDOW_BYTES)),
        }
    }

    pub(super) fn is_uncached(&self, addr: u64) -> bool {
        (self.uncached.iter()).any(|&(base, size)| addr.wrapping_sub(base) < size)
    }
}

/// All that a target lacks, so that one message can name every key to set.
#[derive(Default)]
pub(super) struct Shortfall {
    highest_core: Option<u8>,
    dma: bool,
    widest_atomic: Option<u8>,
    unmapped_pages: FxHashSet<u64>,
}

impl Shortfall {
    /// `event` is as the input has it.
    pub fn add(&mut self, event: &Event, target: &Target, pages: &mut PageMap) {
        match event.agent {
            DMA => self.dma = !target.dma,
            core if usize::from(core) < target.cores => {}
            core => self.highest_core = self.highest_core.max(Some(core)),
        }
        let addr = match event.op {
            Op::Read(access) | Op::Write(access) => access.addr,
            Op::Atomic(atomic) => {
                let too_wide = Some(atomic.size).filter(|&size| size > target.word_bytes);
                self.widest_atomic = self.widest_atomic.max(too_wide);
                atomic.addr
            }
            _ => return,
        };
        if pages.map(addr).is_none() {
            self.unmapped_pages.insert(addr / PAGE_BYTES);
        }
    }

    /// The causes, then the flags that mend them all.
    pub fn explain(&self, target: &Target) -> String {
        let (cores, bits) = (target.cores, target.address_bits);
        let mut lacks = Vec::new();
        if let Some(core) = self.highest_core {
            let cause = format!("the trace uses core {core}, but the design has `cores = {cores}`");
            lacks.push((cause, format!("cores={}", core + 1)));
        }
        if self.dma {
            let cause = "the design has no DMA port";
            lacks.push((cause.into(), "dma.enabled=true".into()));
        }
        if let Some(size) = self.widest_atomic {
            let cause = format!("an atomic of {size} bytes is wider than the design's word");
            lacks.push((cause, "word_bytes=8".into()));
        }
        if !self.unmapped_pages.is_empty() {
            let cause = format!(
                "the trace touches more {PAGE_BYTES}-byte pages than {bits} address bits hold"
            );
            let overflow_bits = (self.unmapped_pages.len() as u64 * PAGE_BYTES).ilog2();
            let enough = (bits + 8).max(overflow_bits + 2);
            lacks.push((cause, format!("address_bits={enough}")));
        }
        let (causes, settings): (Vec<_>, Vec<_>) = lacks.into_iter().unzip();
        let (causes, settings) = (causes.join("; "), settings.join(" --set "));
        format!("{causes}; add `--set {settings}`")
    }
}
