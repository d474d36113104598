//! The cores: they take requests from the driver, and make them on the design's core bus.

mod software;

use neat_gen::Design;
use neat_verilator_tb::{Model, Port};

use crate::bits::ones;
use crate::cosim::core_bus::{self, Ended, Manager, Queues};
use crate::cosim::failure::Checked;
use crate::cosim::noise::Noise;
use crate::cosim::ports::Ports;
use crate::cosim::request::lanes;
use crate::cosim::{
    Check, CoreOp, CoreRequest, CoreResponse, Driver, MAX_OUTSTANDING, Poll, RunOptions, Stop,
};
use crate::error::Result;
use software::Software;

/// Under noise, the cycles between a core's interrupts, on average.
const INTERRUPT_PERIOD: usize = 128;

/// A request of the driver, which may take several steps on the bus.
#[derive(Clone, Copy)]
struct Slot {
    request: CoreRequest,
    steps_left: usize,
    response: CoreResponse,
}

#[derive(Clone, Default)]
struct Core {
    /// A bit for each slot in use.
    used: u32,
    slots: [Option<Slot>; MAX_OUTSTANDING],
    /// Of all slots, and noise.
    steps_left: usize,
    /// The cycle of the last response, or of the request that ended an idle time.
    last_progress: u64,
    last_address: u64,
}

pub struct Cores {
    manager: Box<dyn Manager>,
    software: Software,
    /// `core_wake_i`, and whether the cores get interrupts.
    wake: Option<(Port, bool)>,
    queues: Queues,
    ended: Vec<Ended>,
    slots: usize,
    cores: Vec<Core>,
    // A bit for each core.
    running: u64,
    waiting: u64,
    full: u64,
}

impl Cores {
    pub fn new(design: &Design, ports: &Ports, options: &RunOptions) -> Result<Self> {
        let wake = (design.core.wait_cycles > 0).then(|| ports.get("core_wake_i"));
        Ok(Self {
            wake: wake.transpose()?.map(|port| (port, options.noise)),
            manager: core_bus::manager(design, ports, options)?,
            software: Software::new(design, options),
            queues: Queues::new(design.cores),
            ended: Vec::new(),
            slots: options.outstanding.clamp(1, MAX_OUTSTANDING),
            cores: vec![Core::default(); design.cores],
            running: 0,
            waiting: 0,
            full: 0,
        })
    }

    /// Starts on a new driver.
    pub fn restart(&mut self) {
        self.running = u64::MAX >> (64 - self.cores.len());
    }

    pub fn is_finished(&self) -> bool {
        self.running | self.waiting == 0
    }

    /// That of the core's latest access.
    pub fn last_address(&self, core: usize) -> u64 {
        self.cores[core].last_address
    }

    /// Without a driver, the cores are idle.
    pub fn drive(
        &mut self,
        model: &mut Model,
        noise: &mut Noise,
        cycle: u64,
        driver: Option<&mut (dyn Driver + '_)>,
    ) -> Result<(), Stop> {
        if let Some(driver) = driver {
            let occupied = self.full | self.queues.waiting | self.manager.busy();
            for core in ones(self.running & !occupied) {
                let slot = self.cores[core].used.trailing_ones() as usize;
                match driver.next_request(core, slot, cycle)? {
                    Poll::Ready(request) => self.start(noise, core, slot, request, cycle),
                    Poll::Wait => {}
                    Poll::Finished => self.running &= !(1 << core),
                }
            }
        }
        if let Some((port, interrupts)) = self.wake {
            let core = interrupts.then(|| noise.below(INTERRUPT_PERIOD.max(self.cores.len())));
            model.set(
                port,
                core.filter(|&core| core < self.cores.len())
                    .map_or(0, |core| 1 << core),
            );
        }
        self.manager.drive(model, noise, cycle, &mut self.queues);
        Ok(())
    }

    fn start(
        &mut self,
        noise: &mut Noise,
        core: usize,
        slot: usize,
        request: CoreRequest,
        cycle: u64,
    ) {
        let state = &mut self.cores[core];
        if state.steps_left == 0 {
            state.last_progress = cycle;
        }
        if request.op != CoreOp::Fence {
            state.last_address = request.addr;
        }
        let mut steps_left = 0;
        for &step in self.software.steps(core, slot as u8, &request, noise) {
            self.queues.push(core, step);
            state.steps_left += 1;
            steps_left += usize::from(step.slot.is_some());
        }
        state.used |= 1 << slot;
        state.slots[slot] = Some(Slot {
            request,
            steps_left,
            response: CoreResponse::default(),
        });
        self.waiting |= 1 << core;
        self.full |= u64::from(state.used == (1 << self.slots) - 1) << core;
    }

    pub fn sample(
        &mut self,
        model: &Model,
        cycle: u64,
        driver: &mut dyn Driver,
    ) -> Result<(), Stop> {
        self.manager.sample(model, &mut self.ended);
        for (core, step, response) in self.ended.drain(..) {
            let state = &mut self.cores[core];
            state.last_progress = cycle;
            state.steps_left -= 1;
            self.waiting &= !(u64::from(state.steps_left == 0) << core);
            let Some(index) = step.slot.map(usize::from) else {
                continue;
            };
            let finished = state.slots[index].take_if(|slot| {
                slot.steps_left -= 1;
                slot.response.error |= response.error;
                if step.is_result {
                    slot.response.rdata = response.rdata & lanes(slot.request.enables);
                }
                slot.steps_left == 0
            });
            if let Some(slot) = finished {
                state.used &= !(1 << index);
                self.full &= !(1 << core);
                driver.take_response(core, index, slot.response, cycle)?;
            }
        }
        Ok(())
    }

    pub fn check_progress(&self, cycle: u64, limit_of: impl Fn(usize) -> u64) -> Checked {
        let is_stuck = |core: &usize| cycle - self.cores[*core].last_progress > limit_of(*core);
        let Some(core) = ones(self.waiting).find(is_stuck) else {
            return Ok(());
        };
        let request = self.cores[core].slots.iter().flatten().next();
        let request = request.map(|slot| slot.request);
        let what = request.map_or("an access".into(), |request| format!("`{request}`"));
        let limit = limit_of(core);
        let message = format!("the design hangs: no answer to {what} for {limit} cycles");
        let mut failure = Check::Watchdog.failure(message).core(core);
        failure.address = request.filter(|r| r.op != CoreOp::Fence).map(|r| r.addr);
        Err(failure)
    }
}
