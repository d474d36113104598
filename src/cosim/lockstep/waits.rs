//! Times each wait: it is held while its core's reservation stands, and not after that, its bound
//! or an interrupt.
//!
//! Memory, a flush or a core that takes no response may stall a bank for any time. So lateness is
//! counted in the chances that the bank has had: cycles with nothing to do, and other requests.

use neat_verilator_tb::Model;

use super::Lockstep;
use super::messages::Link;
use super::wire::RequestFlit;
use crate::cosim::failure::Checked;
use crate::cosim::{Check, Failure, Hazard};
use crate::model::{Request, SyncOp};

/// Enough for a wait to cross the crossbar and the pipeline of a bank that has nothing else to do.
const IDLE_CYCLES: u32 = 32;
/// The requests that may be queued or parked ahead of it, and those that each agent may add.
const OVERTAKERS: usize = 32;
const OVERTAKERS_PER_AGENT: usize = 4;

/// A wait that is sent, and that its bank has not begun to serve.
pub(super) struct Wait {
    core: usize,
    bank: usize,
    address: u64,
    /// The earliest cycle in which it may have reached its bank, and the latest, once that is known.
    earliest: u64,
    latest: Option<u64>,
    was_reserved: bool,
    /// Its bank has, or is about to have, the flit that ends it for an interrupt.
    is_woken: bool,
    since_sent: Chances,
    since_due: Chances,
}

#[derive(Clone, Copy)]
enum Activity {
    Idle,
    Busy,
    EndsRequest,
}

#[derive(Default)]
struct Chances {
    /// In a row.
    idle_cycles: u32,
    requests: usize,
}

impl Chances {
    /// Counts a cycle, and says whether they are now enough.
    fn add(&mut self, activity: Activity, agents: usize) -> bool {
        match activity {
            Activity::Idle => self.idle_cycles += 1,
            Activity::Busy => self.idle_cycles = 0,
            Activity::EndsRequest => (self.idle_cycles, self.requests) = (0, self.requests + 1),
        }
        self.idle_cycles > IDLE_CYCLES || self.requests > OVERTAKERS + OVERTAKERS_PER_AGENT * agents
    }
}

impl Wait {
    #[cold]
    fn failure(&self, problem: &str) -> Box<Failure> {
        let failure = Check::Lockstep.failure(format!("bank {} {problem}", self.bank));
        failure.core(self.core).address(self.address)
    }
}

impl Lockstep {
    /// `core` has sent a wait to `target`. The peripheral port holds none.
    pub(super) fn begin_wait(&mut self, core: usize, flit: &RequestFlit, target: usize) {
        if target < self.banks.len() {
            self.waits.push(Wait {
                core,
                bank: target,
                address: flit.addr,
                earliest: self.shared.cycle,
                latest: None,
                was_reserved: self.llc.holds_wait(&self.shared.protocol, core, target),
                is_woken: false,
                since_sent: Chances::default(),
                since_due: Chances::default(),
            });
        }
    }

    /// `cores` has a bit for each whose `core_wake_i` is high.
    pub(super) fn interrupt_waits(&mut self, cores: u64) {
        self.interrupted |= cores;
        // A link or an outside fabric may take any time, so there it is the flit that counts.
        if self.shared.design.link.is_none() && self.open_network.is_none() {
            for wait in &mut self.waits {
                wait.is_woken |= cores >> wait.core & 1 != 0;
            }
        }
    }

    pub(super) fn send_wake(&mut self, core: usize, bank: usize) -> Checked {
        if self.interrupted >> core & 1 == 0 {
            let failure = Check::Lockstep.failure("a wait is ended, though `core_wake_i` is low");
            return Err(failure.core(core));
        }
        if self.open_network.is_none() {
            for wait in &mut self.waits {
                wait.is_woken |= (wait.core, wait.bank) == (core, bank);
            }
        }
        Ok(())
    }

    /// A bank parks or performs the wait of `core`.
    pub(super) fn end_wait(&mut self, core: usize) -> Checked {
        let Some(index) = self.waits.iter().position(|wait| wait.core == core) else {
            return Ok(());
        };
        let (wait, shared) = (self.waits.remove(index), &mut self.shared);
        let stands = self.llc.holds_wait(&shared.protocol, core, wait.bank);
        (shared.coverage).note(Hazard::WriteEndsWait, wait.was_reserved && !stands);
        let least = u64::from(shared.design.core.wait_cycles / 2);
        let held = shared.cycle - wait.earliest;
        (shared.coverage).note(Hazard::InterruptEndsWait, stands && wait.is_woken);
        if stands && !wait.is_woken && held <= least {
            let failure = wait.failure("ends a wait early, while the reservation stands");
            return Err(failure.values(format!("over {least} cycles"), format!("{held} cycles")));
        }
        Ok(())
    }

    /// Called after the steps of a cycle.
    pub(super) fn check_waits(&mut self, model: &Model) -> Checked {
        let (cycle, layout) = (self.shared.cycle, &self.shared.layout);
        let bound = u64::from(self.shared.design.core.wait_cycles);
        for bank in 0..self.banks.len() {
            if self.waits.iter().all(|wait| wait.bank != bank) {
                continue;
            }
            let activity = self.activity(bank);
            let arrival =
                (self.open_network.as_ref()).map(|links| links.arrival(model, layout, bank));
            for wait in self.waits.iter_mut().filter(|wait| wait.bank == bank) {
                match &arrival {
                    Some(Some(flit)) if flit.is_wake() && flit.source == wait.core => {
                        wait.is_woken = wait.latest.is_some();
                    }
                    _ if wait.latest.is_some() => {}
                    Some(Some(flit)) if flit.is_wait() && flit.source == wait.core => {
                        (wait.earliest, wait.latest) = (cycle, Some(cycle));
                    }
                    // A fabric outside the design may keep it for any time.
                    Some(_) => continue,
                    None => {
                        let has_arrived = wait.since_sent.add(activity, layout.agents);
                        wait.latest = has_arrived.then_some(cycle);
                    }
                }
                let problem = if !self.llc.holds_wait(&self.shared.protocol, wait.core, bank) {
                    "still holds a wait, though the core has no reservation there"
                } else if wait.is_woken {
                    "still holds a wait, though `core_wake_i` was high"
                } else if wait.latest.is_some_and(|arrived| cycle > arrived + bound) {
                    "holds a wait for longer than `core.wait_cycles`"
                } else {
                    continue;
                };
                if wait.since_due.add(activity, layout.agents) {
                    return Err(wait.failure(problem));
                }
            }
        }
        Ok(())
    }

    fn activity(&self, bank: usize) -> Activity {
        if self.banks[bank].last_request_ended == Some(self.shared.cycle) {
            return Activity::EndsRequest;
        }
        let is_work = |request: &Request| {
            request.target(&self.shared.protocol) == bank
                && !matches!(
                    request,
                    Request::Sync {
                        op: SyncOp::Wait,
                        ..
                    }
                )
        };
        let is_busy = self.initializing
            || !self.pins.memory.is_idle()
            || self.links.iter().any(Link::awaits_delivery)
            || self.banks[bank].assembly.is_open()
            || (self.links.iter().flat_map(|link| &link.sent)).any(|sent| is_work(&sent.request));
        if is_busy {
            Activity::Busy
        } else {
            Activity::Idle
        }
    }
}
