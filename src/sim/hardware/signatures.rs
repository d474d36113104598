//! The write signatures at the LLC, sliced and hashed as in the RTL.

use neat_gen::Variant;

use super::{Job, Machine};
use crate::model::{LineAddr, rules};

pub struct Signatures {
    cores: usize,
    /// Slice by slice, with the cores side by side, as one write enters nearly all of them.
    slices: Vec<u32>,
    /// A bit for each core whose signature is not empty.
    signed: u64,
}

impl Signatures {
    pub fn new(machine: &Machine) -> Self {
        let design = &machine.design;
        Self {
            cores: design.cores,
            slices: vec![0; design.signature.slices * design.cores],
            signed: 0,
        }
    }

    /// Notes that a write of `writer` has reached the LLC.
    #[inline]
    pub fn record(&mut self, machine: &mut Machine, writer: usize, line: LineAddr) {
        let layout = &machine.design.signature;
        let bits = layout.bits_of(line);
        let slices = &mut self.slices[layout.slice_of(line) * self.cores..][..self.cores];
        let mut entered = 0;
        for (core, slice) in slices.iter_mut().enumerate() {
            let enters = rules::enters_signature(Variant::Full, writer, core);
            *slice |= if enters { bits } else { 0 };
            entered += u32::from(enters);
        }
        self.signed |= !(1 << writer);
        machine.counters().signature_accesses += u64::from(entered);
    }

    pub fn is_signed(&self, core: usize) -> bool {
        self.signed >> core & 1 != 0
    }

    /// Whether a line is in a core's signature.
    pub fn holds(&self, machine: &mut Machine, core: usize, line: LineAddr) -> bool {
        machine.counters().signature_accesses += 1;
        let layout = &machine.design.signature;
        let slice = self.slices[layout.slice_of(line) * self.cores + core];
        slice != 0 && layout.bits_of(line) & !slice == 0
    }

    /// Fetches and clears a core's signature, bank by bank as in the paper, and passes on each
    /// non-empty slice with its index. Returns the cycles that it takes.
    pub fn fetch(
        &mut self,
        machine: &mut Machine,
        core: usize,
        mut receive: impl FnMut(&mut Machine, usize, u32),
    ) -> u64 {
        let banks = machine.design.llc.banks;
        let slices = machine.design.signature.slices;
        let (mut flits, mut received, mut delay) = (0, 0, 0);
        for bank in 0..banks {
            let sent = self.take(machine, core, (bank..slices).step_by(banks), &mut receive);
            flits += answer_flits(machine, slices / banks, sent);
            received += sent;
            // In an idle machine the requests leave one behind the other too.
            let lost = machine.queue(bank as LineAddr, Job::Signature(sent));
            delay = lost
                .saturating_sub(machine.contention.cycles_of(bank as u64))
                .max(delay);
        }
        machine.send_control(banks as u64);
        machine.design.sim.llc_cycles + transfer(machine, flits, received) + delay
    }

    /// The same at one moment, over the wire between the banks, for a request to the bank of `line`
    /// (rule 11). Returns the cycles that it adds to that request.
    pub fn fetch_at_once(
        &mut self,
        machine: &mut Machine,
        core: usize,
        line: LineAddr,
        mut receive: impl FnMut(&mut Machine, usize, u32),
    ) -> u64 {
        let (slices, banks) = (machine.design.signature.slices, machine.design.llc.banks);
        let indices = 0..if self.is_signed(core) { slices } else { 0 };
        let sent = self.take(machine, core, indices, &mut receive);
        let flits = if sent == 0 {
            0
        } else {
            answer_flits(machine, slices, sent)
        };
        let wire = if banks > 1 {
            machine.design.sim.wire_cycles
        } else {
            0
        };
        wire + machine.contention.acquire(machine.now, line, sent) + transfer(machine, flits, sent)
    }

    /// Returns how many of the slices were not empty.
    fn take(
        &mut self,
        machine: &mut Machine,
        core: usize,
        indices: impl Iterator<Item = usize>,
        receive: &mut impl FnMut(&mut Machine, usize, u32),
    ) -> u64 {
        let mut sent = 0;
        for index in indices {
            let slice = std::mem::take(&mut self.slices[index * self.cores + core]);
            if slice != 0 {
                receive(machine, index, slice);
                sent += 1;
            }
        }
        self.signed &= !(1 << core);
        machine.counters().signature_accesses += sent;
        sent
    }
}

/// Counts the flits of a signature, and returns their cycles. An L1 tests one slice in each step.
fn transfer(machine: &mut Machine, flits: u64, slices: u64) -> u64 {
    machine.counters().signature_flits += flits;
    machine
        .transfer_cycles(flits)
        .max(machine.contention.cycles_of(slices))
}

/// An answer has the non-empty slices with their numbers, or the bits of all `slices` if that is shorter.
fn answer_flits(machine: &Machine, slices: usize, non_empty: u64) -> u64 {
    let design = &machine.design;
    let slices = slices as u64;
    let width = design.signature.slice_bits as u64;
    let bits = (slices * width).min(non_empty * (width + u64::from(slices.ilog2())));
    (design.sim.header_flits + bits.div_ceil(8 * design.network.flit_bytes as u64)).max(1)
}
