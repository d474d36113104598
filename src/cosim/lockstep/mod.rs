//! Has the golden model take each step that the trace reports.
//!
//! Requests come from the pins, and the model's answers are expected there; the trace gives the
//! moment of each step and its victim. Every message is followed from the step that owes it, over
//! the link and through the bank, and its answer back to the step that applies it.
//!
//! The checker is passive: it drives only the peek port, so it works whoever plays the cores.

mod assembly;
mod bank;
mod bank_policy;
mod classes;
mod contents;
mod core;
mod dwelling;
mod fences;
mod history;
mod inner;
mod inner_policy;
mod job;
mod messages;
mod open_network;
mod peripherals;
mod policy;
mod progress;
mod replacement;
mod requests;
pub mod show;
mod staleness;
mod waits;
mod wire;

use neat_gen::Design;
use neat_verilator_tb::{Model, Port};
use rustc_hash::FxHashMap;

use self::core::Core;
use super::failure::Checked;
use super::image::FaultMap;
use super::pins::Pins;
use super::ports::{Ports, flags};
use super::{Check, Coverage, Image, RunOptions, Statistics};
use crate::bits::ones;
use crate::error::Result;
use crate::model::{Claims, LineAddr, Llc, Protocol};
use bank::Bank;
use bank_policy::BankPolicy;
use contents::Contents;
use history::History;
use inner::Inner;
use messages::Link;
use open_network::OpenNetwork;
use policy::Policy;
use progress::Progress;
use staleness::Staleness;
use waits::Wait;
pub use wire::{Layout, TAGS};
use wire::{bank_step, l1_step};

struct TracePorts {
    l1_step: Port,
    l1_line: Port,
    /// Only to see whether an AXI4-Lite adapter gives a read or a write its turn.
    core_request: Port,
    sent: Port,
    target: Port,
    request: Port,
    delivered: Port,
    reply: Port,
    bank_step: Port,
    bank_request: Port,
}

impl TracePorts {
    fn new(ports: &Ports) -> Result<Self> {
        let port = |name| ports.get(&format!("trace_{name}"));
        Ok(Self {
            l1_step: port("l1_step")?,
            l1_line: port("l1_line")?,
            core_request: port("core_req")?,
            sent: port("req_sent")?,
            target: port("req_target")?,
            request: port("req")?,
            delivered: port("rsp_delivered")?,
            reply: port("rsp")?,
            bank_step: port("bank_step")?,
            bank_request: port("bank_req")?,
        })
    }
}

/// What the checks of every core and bank share.
struct Shared {
    design: Design,
    protocol: Protocol,
    layout: Layout,
    cycle: u64,
    /// The cycles since the end of reset, as the window counts them.
    uptime: u64,
    progress: Progress,
    statistics: Statistics,
    coverage: Coverage,
    history: History,
    staleness: Staleness,
    /// By core: the cycle of the first write that its signature holds.
    signed_at: Vec<Option<u64>>,
    performed: Vec<(usize, u64)>,
    /// Of each line that some core has a claim on, in a design with classes.
    claims: FxHashMap<LineAddr, Claims>,
}

pub struct Lockstep {
    ports: TracePorts,
    reset: Port,
    pins: Pins,
    open_network: Option<OpenNetwork>,
    shared: Shared,
    cores: Vec<Core>,
    /// By core. Empty unless the run is strict.
    policies: Vec<Policy>,
    /// By agent.
    links: Vec<Link>,
    banks: Vec<Bank>,
    /// Only if the run is strict.
    bank_policy: Option<BankPolicy>,
    waits: Vec<Wait>,
    wake: Option<Port>,
    /// A bit for each core whose `core_wake_i` has ever been high.
    interrupted: u64,
    llc: Llc,
    image: Image,
    faults: FaultMap,
    contents: Contents,
    initializing: bool,
}

impl Lockstep {
    pub fn new(design: &Design, ports: &Ports, options: &RunOptions) -> Result<Self> {
        let (protocol, layout) = (Protocol::from(design), Layout::new(design));
        Ok(Self {
            ports: TracePorts::new(ports)?,
            reset: ports.get("rst_ni")?,
            pins: Pins::new(design, ports)?,
            open_network: OpenNetwork::find(ports)?,
            cores: (0..design.cores)
                .map(|core| Core::new(core, &protocol, Inner::new(design, options)))
                .collect(),
            policies: (0..design.cores)
                .filter(|_| options.strict)
                .map(|_| Policy::new(design))
                .collect(),
            links: vec![Link::new(design, &protocol); layout.agents],
            banks: vec![Bank::default(); design.llc.banks],
            bank_policy: options.strict.then(|| BankPolicy::new(design)),
            waits: Vec::new(),
            wake: (design.core.wait_cycles > 0)
                .then(|| ports.get("core_wake_i"))
                .transpose()?,
            interrupted: 0,
            llc: Llc::new(&protocol),
            image: options.image.clone(),
            faults: FaultMap::new(design, options),
            contents: Contents::new(design, ports)?,
            initializing: true,
            shared: Shared {
                design: design.clone(),
                cycle: 0,
                uptime: 0,
                progress: Progress::default(),
                statistics: Statistics {
                    l2: design.l2.as_ref().map(|_| Default::default()),
                    classes: design.classes.as_ref().map(|_| Default::default()),
                    ..Statistics::default()
                },
                claims: FxHashMap::default(),
                coverage: Coverage::default(),
                history: History::new(layout.agents, layout.fetch_agent),
                staleness: Staleness::new(&protocol),
                signed_at: vec![None; design.cores],
                performed: Vec::new(),
                protocol,
                layout,
            },
        })
    }

    /// Checks what the coming clock edge makes happen.
    pub fn observe(&mut self, model: &Model, cycle: u64) -> Checked {
        self.shared.cycle = cycle;
        self.shared.performed.clear();
        // A wrapper may hold the design in reset for longer.
        if model.get(self.reset) == 0 {
            return Ok(());
        }
        self.pins.take_requests(model, self.shared.uptime)?;
        if let Some(fetch) = &mut self.pins.fetch {
            self.shared.statistics.traffic.fetch_beats += fetch.observe(model, cycle)?;
        }
        self.observe_peripherals(model)?;
        if let Some(wake) = self.wake {
            self.interrupt_waits(model.get(wake));
        }
        self.follow_trace(model)?;
        self.pins.check_responses(model, self.shared.uptime)?;
        let is_wanted = |line| self.links.iter().any(|link| link.asks_for(line));
        self.pins.memory.observe(model, cycle, is_wanted)?;
        if !self.waits.is_empty() {
            self.check_waits(model)?;
        }
        self.shared.uptime += 1;
        Ok(())
    }

    #[inline]
    fn follow_trace(&mut self, model: &Model) -> Checked {
        let mut initializing = false;

        for agent in ones(flags(model, self.ports.delivered)) {
            let flit = self
                .shared
                .layout
                .reply_flit(model.bits(self.ports.reply), agent);
            self.deliver(agent, &flit)
                .map_err(|failure| self.blame(agent, failure))?;
        }
        let all_steps = model.bits(self.ports.l1_step);
        for (core, link) in self.cores.iter_mut().zip(&mut self.links) {
            let steps = self.shared.layout.l1_steps(all_steps, core.index);
            initializing |= steps & l1_step::INITIALIZING != 0;
            if steps & !l1_step::INITIALIZING != 0 {
                let (index, shared) = (core.index, &mut self.shared);
                let port = &mut self.pins.cores[index];
                let mut step = |core: &mut Core, shared: &mut Shared| {
                    core.step(steps, (model, &self.ports), port, link, &self.llc, shared)
                };
                match self.policies.get_mut(index) {
                    None => step(core, shared),
                    Some(policy) => {
                        let line = model.bits(self.ports.l1_line).get(64 * index, 64);
                        // A broken rule of the protocol is the better explanation.
                        let verdict = policy.check(core, steps, line, shared);
                        let stepped = step(core, shared);
                        policy.follow(core, shared.uptime);
                        stepped.and(verdict)
                    }
                }
                .map_err(|failure| failure.core(index))?;
            }
        }
        for agent in ones(flags(model, self.ports.sent)) {
            let flit = self
                .shared
                .layout
                .request_flit(model.bits(self.ports.request), agent);
            let width = self.shared.layout.target_bits;
            let target = model.bits(self.ports.target).get(agent * width, width);
            if flit.is_wake() {
                self.send_wake(agent, target as usize)?;
                continue;
            }
            self.send(agent, &flit, target as usize)
                .map_err(|failure| self.blame(agent, failure))?;
            if flit.is_wait() {
                self.begin_wait(agent, &flit, target as usize);
            }
        }
        // Writes in the cycle of a moment come before it, so its bank is followed last.
        let steps = &model.bits(self.ports.bank_step).bytes()[..self.banks.len()];
        for has_moment in [false, true] {
            for (bank, &steps) in steps.iter().enumerate() {
                if steps != 0 && (steps & bank_step::ACQUIRES != 0) == has_moment {
                    initializing |= steps & bank_step::INITIALIZING != 0;
                    let flit = self
                        .shared
                        .layout
                        .request_flit(model.bits(self.ports.bank_request), bank);
                    self.step_bank(bank, steps, &flit)
                        .and_then(|()| self.step_moment(bank, has_moment))
                        .map_err(|failure| self.blame(flit.source, failure))?;
                }
            }
        }
        self.initializing = initializing;
        Ok(())
    }

    fn blame(&self, agent: usize, failure: Box<super::Failure>) -> Box<super::Failure> {
        if agent < self.cores.len() {
            failure.core(agent)
        } else {
            failure
        }
    }

    pub fn is_initializing(&self) -> bool {
        self.initializing
    }

    /// A request may be answered before its acquire runs, or its release is acknowledged.
    pub fn is_fencing(&self) -> bool {
        (self.cores.iter()).any(|core| core.sequencer.owes_acquire() || core.is_releasing())
    }

    pub fn is_releasing(&self, core: usize) -> bool {
        self.cores[core].is_releasing()
    }

    /// The sync requests that took effect in the last cycle: the core, and its answer.
    pub fn performed(&self) -> &[(usize, u64)] {
        &self.shared.performed
    }

    /// The last cycle in which the cores' program moved on.
    pub fn last_progress(&self) -> u64 {
        self.shared.progress.last
    }

    pub fn statistics(&self) -> &Statistics {
        &self.shared.statistics
    }

    pub fn coverage(&self) -> &Coverage {
        &self.shared.coverage
    }

    pub fn history(&self, line: Option<u64>, core: Option<usize>) -> Vec<String> {
        self.shared.history.tell(line, core, self.cores.len())
    }

    /// Each agent may have a limit of its own.
    pub fn check_progress(&self, cycle: u64, limit_of: impl Fn(usize) -> u64) -> Checked {
        for core in &self.cores {
            let limit = limit_of(core.index);
            if cycle - core.last_step > limit
                && let Some((work, address)) = core.unfinished_work()
            {
                let mut failure = Check::Watchdog.failure(format!(
                    "the design hangs: {work} has not moved for {limit} cycles"
                ));
                failure.address = address;
                return Err(failure.core(core.index));
            }
        }
        let limit = limit_of(self.cores.len());
        (self.pins.fetch.iter()).try_for_each(|fetch| fetch.check_progress(cycle, limit))
    }
}

impl Shared {
    fn address(&self, line: u64) -> u64 {
        line.wrapping_mul(self.layout.line_bytes as u64)
    }
}
