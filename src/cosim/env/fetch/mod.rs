//! AXI4 managers on the instruction ports. While the cores run, they read what the cores work on.
//!
//! A read changes no value, so no driver knows of them. `pins` checks every beat.

mod bursts;

use neat_gen::Design;
use neat_verilator_tb::{Model, Port};

use super::Cores;
use crate::bits::ones;
use crate::cosim::RunOptions;
use crate::cosim::noise::{Noise, Stalls};
use crate::cosim::ports::Ports;
use crate::error::Result;
use bursts::Planner;

/// From the start of a burst to the offer of the next, which may so have to wait.
const USUAL_GAP: usize = 128;

#[derive(Clone, Default)]
struct Manager {
    next_offer: u64,
    last_address: u64,
}

pub struct Fetcher {
    arvalid: Port,
    arready: Port,
    /// Address, length, size and kind.
    ar: [Port; 4],
    rvalid: Port,
    rready: Port,
    rlast: Port,
    planner: Planner,
    stalls: Stalls,
    managers: Vec<Manager>,
    // A bit for each core.
    offering: u64,
    just_taken: u64,
    reading: u64,
}

impl Fetcher {
    /// A run with fixed timing measures its trace, so only noise adds fetches to it.
    pub fn is_wanted(design: &Design, options: &RunOptions) -> bool {
        design.core.fetch && (options.noise || options.memory_latency.is_none())
    }

    pub fn new(design: &Design, ports: &Ports) -> Result<Self> {
        let pin = |name| ports.get(&format!("s_fetch_{name}"));
        Ok(Self {
            arvalid: pin("arvalid")?,
            arready: pin("arready")?,
            ar: [
                pin("araddr")?,
                pin("arlen")?,
                pin("arsize")?,
                pin("arburst")?,
            ],
            rvalid: pin("rvalid")?,
            rready: pin("rready")?,
            rlast: pin("rlast")?,
            planner: Planner::new(design),
            stalls: Stalls::default(),
            managers: vec![Manager::default(); design.cores],
            offering: 0,
            just_taken: 0,
            reading: 0,
        })
    }

    pub fn is_idle(&self) -> bool {
        self.offering | self.reading == 0
    }

    pub fn drive(&mut self, model: &mut Model, noise: &mut Noise, cycle: u64, cores: &Cores) {
        // The port must have kept all that it needs of an address.
        for core in ones(std::mem::take(&mut self.just_taken)) {
            self.set_address(model, core, [noise.bits(); 4]);
        }
        let all = u64::MAX >> (64 - self.managers.len());
        let free = if cores.is_finished() { 0 } else { all };
        for core in ones(free & !self.offering) {
            if cycle >= self.managers[core].next_offer {
                self.offer(model, noise, core, cores);
            }
        }
        model.set(self.arvalid, self.offering);
        model.set(self.rready, self.stalls.open(noise, cycle) & all);
    }

    fn offer(&mut self, model: &mut Model, noise: &mut Noise, core: usize, cores: &Cores) {
        let other = noise.below(self.managers.len());
        let near = match noise.below(8) {
            // The same line again shows a port that keeps it, or that mixes up two cores.
            0 | 1 => self.managers[core].last_address,
            2 => self.managers[other].last_address,
            _ => cores.last_address(other),
        };
        let burst = self.planner.draw(near, noise);
        let (length, size) = (burst.beats as u64 - 1, burst.size.ilog2().into());
        self.set_address(model, core, [burst.addr, length, size, burst.kind]);
        self.managers[core].last_address = burst.addr;
        self.offering |= 1 << core;
    }

    fn set_address(&self, model: &mut Model, core: usize, values: [u64; 4]) {
        for (port, value) in self.ar.into_iter().zip(values) {
            let bits = port.width() / self.managers.len();
            model.set_field(port, core * bits, bits, value);
        }
    }

    pub fn sample(&mut self, model: &Model, noise: &mut Noise, cycle: u64) {
        self.reading &= !(model.get(self.rvalid) & model.get(self.rready) & model.get(self.rlast));
        self.just_taken = self.offering & model.get(self.arready);
        self.offering &= !self.just_taken;
        self.reading |= self.just_taken;
        for core in ones(self.just_taken) {
            self.managers[core].next_offer = cycle + noise.delay(USUAL_GAP);
        }
    }
}
