//! The write signatures at the LLC, sliced and hashed as in the RTL.

use neat_gen::Variant;

use super::{Job, Machine};
use crate::model::{LineAddr, rules};

pub struct Signatures {
    cores: usize,
    /// Slice by slice, with the cores side by side, as one write enters nearly all of them.
    slices: Vec<u32>,
}

impl Signatures {
    pub fn new(machine: &Machine) -> Self {
        let design = &machine.design;
        Self {
            cores: design.cores,
            slices: vec![0; design.signature.slices * design.cores],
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
        machine.counters().signature_accesses += u64::from(entered);
    }

    /// Whether a line is in a core's signature.
    pub fn holds(&self, machine: &mut Machine, core: usize, line: LineAddr) -> bool {
        machine.counters().signature_accesses += 1;
        let layout = &machine.design.signature;
        let slice = self.slices[layout.slice_of(line) * self.cores + core];
        slice != 0 && layout.bits_of(line) & !slice == 0
    }

    /// Fetches and clears a core's signature, and passes on each non-empty slice with its index.
    /// Returns the cycles that it takes.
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
            let mut sent = 0;
            for index in (bank..slices).step_by(banks) {
                let slice = std::mem::take(&mut self.slices[index * self.cores + core]);
                if slice != 0 {
                    receive(machine, index, slice);
                    sent += 1;
                }
            }
            machine.counters().signature_accesses += sent;
            flits += answer_flits(machine, sent);
            received += sent;
            // In an idle machine the requests leave one behind the other too.
            let lost = machine.queue(bank as LineAddr, Job::Signature(sent));
            delay = lost
                .saturating_sub(machine.contention.cycles_of(bank as u64))
                .max(delay);
        }
        machine.send_control(banks as u64);
        machine.counters().signature_flits += flits;
        // An L1 tests one slice in each step.
        let transfer = machine
            .transfer_cycles(flits)
            .max(machine.contention.cycles_of(received));
        machine.design.sim.llc_cycles + transfer + delay
    }
}

/// A bank sends its non-empty slices with their numbers, or all of its bits if that is shorter.
fn answer_flits(machine: &Machine, non_empty: u64) -> u64 {
    let design = &machine.design;
    let slices = (design.signature.slices / design.llc.banks) as u64;
    let width = design.signature.slice_bits as u64;
    let bits = (slices * width).min(non_empty * (width + u64::from(slices.ilog2())));
    (design.sim.header_flits + bits.div_ceil(8 * design.network.flit_bytes as u64)).max(1)
}
