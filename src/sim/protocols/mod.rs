//! The protocols. A new one is a file that implements [`Protocol`], and a row of [`ALL`].

mod denovo;
mod mesi;
mod neat;
mod sarc;
mod vips;

use neat_gen::{Design, Variant};

use super::hardware::Machine;
use crate::model::{ByteMask, LineAddr};
use {
    denovo::DeNovo,
    mesi::Mesi,
    neat::{Neat, Rvwmo},
    sarc::Sarc,
    vips::Vips,
};

/// An access to some bytes of one line.
#[derive(Clone, Copy)]
pub struct Request {
    pub core: usize,
    pub line: LineAddr,
    pub bytes: ByteMask,
    pub write: bool,
}

/// Storage that only coherence needs, over the whole chip.
pub struct MetadataBits {
    pub private: u64,
    pub shared: u64,
}

/// Each call runs to its end, and charges its time and messages to the machine.
pub trait Protocol {
    /// Returns the copy of the line that the core then reads or writes.
    fn access(&mut self, machine: &mut Machine, request: Request) -> &mut [u8];

    /// Returns the one up-to-date copy of the line, on which the atomic is then performed.
    fn atomic<'a>(&'a mut self, machine: &'a mut Machine, request: Request) -> &'a mut [u8] {
        self.access(machine, request)
    }

    /// The same, for an atomic whose flags matter. Its release has been performed.
    fn flagged_atomic<'a>(
        &'a mut self,
        machine: &'a mut Machine,
        request: Request,
        _acq: bool,
        _rel: bool,
    ) -> &'a mut [u8] {
        self.atomic(machine, request)
    }

    /// Whether that performs the atomic's acquire too.
    fn carries_acquires(&self) -> bool {
        false
    }

    /// Says that the core's last release and acquire were one request.
    fn join_fences(&mut self, _core: usize) {}

    /// When the core's last release is acknowledged, if it may end before that. No store could
    /// tell another core of the release any sooner.
    fn posted_until(&self, _core: usize) -> u64 {
        0
    }

    fn acquire(&mut self, _machine: &mut Machine, _core: usize) {}

    fn release(&mut self, _machine: &mut Machine, _core: usize) {}

    /// Whether the core releases and acquires by itself after `l1.progress_cycles`.
    fn has_progress_timer(&self) -> bool {
        false
    }

    fn metadata_bits(&self, design: &Design) -> MetadataBits;
}

#[derive(Clone, Copy)]
pub struct Kind {
    pub name: &'static str,
    pub build: fn(&Machine) -> Box<dyn Protocol>,
}

/// The protocol to which results are normalized, and which finds false sharing.
pub const BASELINE: &str = "mesi";

/// What runs unless others are named: the paper's eight configurations, and the design's own.
pub fn usual(model: neat_gen::MemoryModel) -> &'static [Kind] {
    &ALL[..8 + usize::from(model == neat_gen::MemoryModel::Rvwmo)]
}

/// The paper's configurations in its order, then the others.
#[rustfmt::skip]
pub const ALL: &[Kind] = &[
    Kind { name: BASELINE,       build: |m| Box::new(Mesi::new(m)) },
    Kind { name: "sarc",         build: |m| Box::new(Sarc::new(m)) },
    Kind { name: "vips-unopt",   build: |m| Box::new(Vips::new(m)) },
    Kind { name: "vips-cla",     build: |m| Box::new(Vips::new(m).classifying_pages(m)) },
    Kind { name: "neat-base",    build: |m| Box::new(Neat::new(m, Variant::Base)) },
    Kind { name: "neat-pi-only", build: |m| Box::new(Neat::new(m, Variant::PiOnly)) },
    Kind { name: "neat",         build: |m| Box::new(Neat::new(m, Variant::Full)) },
    Kind { name: "neat-cla",     build: |m| Box::new(Neat::new(m, Variant::Full).classifying_pages(m)) },
    Kind { name: "neat-rvwmo",   build: |m| Box::new(Rvwmo::new(m)) },
    Kind { name: "denovo",       build: |m| Box::new(DeNovo::new(m)) },
];

/// The lines of all L1s and L2s.
fn private_lines(design: &Design) -> u64 {
    design.cores as u64 * (design.l1.size + design.sim.l2_size) / design.line_bytes as u64
}

fn line_address_bits(design: &Design) -> u64 {
    u64::from(design.address_bits - design.line_bytes.ilog2())
}

/// The bits that tell `values` values apart.
fn bits_for(values: u64) -> u64 {
    values.next_power_of_two().ilog2().into()
}
