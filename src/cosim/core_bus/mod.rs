//! The buses that cores connect by. Each has a [`Manager`], which plays the cores' side of it, and
//! a [`Monitor`], which watches both sides.

mod axi_lite;
mod early_index;
mod native;
mod obi;
mod signals;
mod wishbone;

use std::collections::VecDeque;

use neat_gen::{CoreBus, Design};
use neat_verilator_tb::Model;

use super::failure::Checked;
use super::noise::Noise;
use super::pins::CorePort;
use super::ports::Ports;
use super::{CoreRequest, CoreResponse, RunOptions};
use crate::error::{Error, Result};

/// One access on a core's bus. Only the native bus carries more than plain loads and stores.
#[derive(Clone, Copy)]
pub struct Step {
    pub request: CoreRequest,
    /// The driver's request that it is a part of. Noise has none, and may be given up.
    pub slot: Option<u8>,
    /// Its data is that request's result.
    pub is_result: bool,
}

/// The steps that each core has yet to offer.
pub struct Queues {
    steps: Vec<VecDeque<Step>>,
    /// A bit for each core that has any.
    pub waiting: u64,
}

impl Queues {
    pub fn new(cores: usize) -> Self {
        Self {
            steps: vec![VecDeque::new(); cores],
            waiting: 0,
        }
    }

    #[inline]
    pub fn push(&mut self, core: usize, step: Step) {
        self.steps[core].push_back(step);
        self.waiting |= 1 << core;
    }

    fn front(&self, core: usize) -> Option<Step> {
        self.steps[core].front().copied()
    }

    #[inline]
    fn pop(&mut self, core: usize) -> Option<Step> {
        let step = self.steps[core].pop_front();
        self.waiting &= !(u64::from(self.steps[core].is_empty()) << core);
        step
    }
}

/// A core, one of its steps that has ended, and the response.
pub type Ended = (usize, Step, CoreResponse);

pub trait Manager {
    /// A bit for each core that cannot offer a step in this cycle.
    fn busy(&self) -> u64;

    /// Offers the steps of each core so that they take effect in order.
    fn drive(&mut self, model: &mut Model, noise: &mut Noise, cycle: u64, queues: &mut Queues);

    /// Follows the handshakes. The monitor has checked them.
    fn sample(&mut self, model: &Model, ended: &mut Vec<Ended>);
}

pub trait Monitor {
    /// Tells `cores` of the accesses that start in this cycle.
    fn take_requests(&mut self, model: &Model, cores: &mut [CorePort], cycle: u64) -> Checked;

    /// Holds the responses of this cycle to what `cores` predict.
    fn check_responses(&mut self, model: &Model, cores: &mut [CorePort], cycle: u64) -> Checked;
}

pub fn manager(design: &Design, ports: &Ports, options: &RunOptions) -> Result<Box<dyn Manager>> {
    Ok(match design.core.bus {
        CoreBus::Native => Box::new(native::NativeManager::new(design, ports, options)?),
        CoreBus::Axi4Lite => Box::new(axi_lite::AxiManager::new(design, ports, options)?),
        CoreBus::Obi => Box::new(obi::ObiManager::new(design, ports, options)?),
        CoreBus::Wishbone | CoreBus::WishbonePipelined => {
            Box::new(wishbone::WishboneManager::new(design, ports, options)?)
        }
        other => return Err(unknown(other)),
    })
}

pub fn monitor(design: &Design, ports: &Ports) -> Result<Box<dyn Monitor>> {
    Ok(match design.core.bus {
        CoreBus::Native => Box::new(native::NativeMonitor::new(design, ports)?),
        CoreBus::Axi4Lite => Box::new(axi_lite::AxiMonitor::new(design, ports)?),
        CoreBus::Obi => Box::new(obi::ObiMonitor::new(design, ports)?),
        CoreBus::Wishbone | CoreBus::WishbonePipelined => {
            Box::new(wishbone::WishboneMonitor::new(design, ports)?)
        }
        other => return Err(unknown(other)),
    })
}

fn unknown(bus: CoreBus) -> Error {
    Error::tool(format!("the harness has no model of the bus {bus:?}"))
}
