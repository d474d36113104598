//! All ports of the top together.

use neat_gen::Design;
use neat_verilator_tb::Model;

use super::{CorePort, DmaPort, FetchPorts, MemoryPort, PeripheralPort};
use crate::cosim::core_bus::{self, Monitor};
use crate::cosim::failure::Checked;
use crate::cosim::ports::Ports;
use crate::error::Result;

pub struct Pins {
    bus: Box<dyn Monitor>,
    pub cores: Vec<CorePort>,
    pub memory: MemoryPort,
    pub peripheral: Option<PeripheralPort>,
    pub dma: Option<DmaPort>,
    pub fetch: Option<FetchPorts>,
}

impl Pins {
    pub fn new(design: &Design, ports: &Ports) -> Result<Self> {
        let peripheral = (!design.uncached.is_empty()).then(|| PeripheralPort::new(design, ports));
        let dma = design.dma.enabled.then(|| DmaPort::new(design, ports));
        let fetch = design.core.fetch.then(|| FetchPorts::new(design, ports));
        Ok(Self {
            bus: core_bus::monitor(design, ports)?,
            cores: (0..design.cores)
                .map(|core| CorePort::new(design, core))
                .collect(),
            memory: MemoryPort::new(design, ports)?,
            peripheral: peripheral.transpose()?,
            dma: dma.transpose()?,
            fetch: fetch.transpose()?,
        })
    }

    /// Before the steps of a cycle. Here and below, cycles count from the end of reset.
    #[inline]
    pub fn take_requests(&mut self, model: &Model, cycle: u64) -> Checked {
        self.bus.take_requests(model, &mut self.cores, cycle)?;
        self.dma.iter_mut().try_for_each(|dma| dma.observe(model))
    }

    /// After the steps of a cycle, since a core may get a response in the cycle that makes it.
    #[inline]
    pub fn check_responses(&mut self, model: &Model, cycle: u64) -> Checked {
        self.bus.check_responses(model, &mut self.cores, cycle)
    }
}
