//! Tells the RVWMO checker of every request and answer of a run.

use neat_gen::{Design, MemoryModel};

use super::Transfer;
use crate::cosim::failure::Checked;
use crate::cosim::image::FaultMap;
use crate::cosim::{
    Check, CoreOp, CoreRequest, CoreResponse, Failure, MAX_OUTSTANDING, RunOptions,
};
use crate::oracle::rvwmo::{Access, Checker, Request, Tally, Target, Ticket, Violation};
use crate::trace::AtomicKind;

/// Under rule 13 it promises more: sequential consistency.
pub fn promises_rvwmo(design: &Design) -> bool {
    design.memory_model == MemoryModel::Rvwmo || design.is_unfenced()
}

pub(super) struct RvwmoMonitor {
    checker: Checker,
    design: Design,
    faults: FaultMap,
    /// By core and slot, with how far its word is shifted in the checker's eight bytes.
    in_flight: Vec<[Option<(Ticket, u64)>; MAX_OUTSTANDING]>,
    /// For each byte of the DMA transfer in flight.
    transfer: Vec<Ticket>,
}

impl RvwmoMonitor {
    pub fn new(design: &Design, options: &RunOptions) -> Self {
        let image = options.image.clone();
        let mut checker = Checker::new(design.cores + 1, move |addr| image.word(addr));
        checker.sequential_agents = if design.is_unfenced() {
            design.cores
        } else {
            0
        };
        Self {
            checker,
            design: design.clone(),
            faults: FaultMap::new(design, options),
            in_flight: vec![[None; MAX_OUTSTANDING]; design.cores],
            transfer: Vec::new(),
        }
    }

    pub fn issue(&mut self, core: usize, slot: usize, request: &CoreRequest, cycle: u64) {
        let ticket = self.issue_for(core, request, cycle);
        self.in_flight[core][slot] = Some((ticket, 8 * (request.addr % 8)));
    }

    pub fn answer(&mut self, core: usize, slot: usize, response: CoreResponse) -> Checked {
        let Some((ticket, shift)) = self.in_flight[core][slot].take() else {
            return Ok(());
        };
        let value = (!response.error).then_some(response.rdata << shift);
        let checked = self.checker.answer(ticket, value);
        checked.map_err(|violation| self.failure(violation))
    }

    /// DMA has no cache, so it is as if it acquired first. Only its bytes are atomic.
    pub fn start_transfer(&mut self, transfer: &Transfer, cycle: u64) -> Checked {
        let agent = self.design.cores;
        let acquire = self.issue_for(agent, &CoreRequest::fence(true, false), cycle);
        let op = if transfer.write {
            CoreOp::Store
        } else {
            CoreOp::Load
        };
        for (offset, &byte) in (0..).zip(&transfer.data) {
            let request = CoreRequest {
                sync: true,
                ..CoreRequest::access(op, 8, transfer.addr + offset, 1, byte.into())
            };
            let ticket = self.issue_for(agent, &request, cycle);
            self.transfer.push(ticket);
        }
        let checked = self.checker.answer(acquire, Some(0));
        checked.map_err(|violation| self.failure(violation))
    }

    pub fn end_transfer(&mut self, transfer: &Transfer) -> Checked {
        let bytes = std::mem::take(&mut self.transfer)
            .into_iter()
            .zip(&transfer.data);
        for (offset, (ticket, &byte)) in (0..).zip(bytes) {
            let value = u64::from(byte) << (8 * ((transfer.addr + offset) % 8));
            let checked = self.checker.answer(ticket, Some(value));
            checked.map_err(|violation| self.failure(violation))?;
        }
        Ok(())
    }

    pub fn finish(&mut self) -> Checked {
        let checked = self.checker.finish();
        checked.map_err(|violation| self.failure(violation))
    }

    pub fn tally(&self) -> Tally {
        self.checker.tally()
    }

    fn issue_for(&mut self, agent: usize, request: &CoreRequest, cycle: u64) -> Ticket {
        let &CoreRequest {
            op, addr, acq, rel, ..
        } = request;
        let is_memory = request.enables != 0
            && !request.reclassifies()
            && !self.design.is_uncached(addr)
            && !self.faults.contains(addr);
        let reads_as = if op == CoreOp::Wait { CoreOp::Load } else { op };
        let mut kinds = AtomicKind::NAMED.into_iter().map(|(kind, _)| kind);
        let target = match kinds.find(|&kind| CoreOp::of(kind) == reads_as) {
            None => Target::Fence,
            Some(_) if !is_memory => Target::Device,
            Some(kind) => Target::Memory(Access {
                kind,
                sync: request.sync || !matches!(op, CoreOp::Load | CoreOp::Store),
                word: addr & !7,
                lanes: request.enables << (addr % 8),
                data: request.wdata << (8 * (addr % 8)),
                compare: request.compare << (8 * (addr % 8)),
            }),
        };
        self.checker.issue(Request {
            agent,
            cycle,
            acq,
            rel,
            target,
        })
    }

    #[cold]
    fn failure(&self, violation: Violation) -> Box<Failure> {
        let (problem, evidence) = (violation.problem, violation.evidence.join("\n    "));
        let model = if self.design.is_unfenced() {
            "sequential consistency"
        } else {
            "RVWMO"
        };
        let mut failure =
            Check::Oracle.failure(format!("{model} is broken: {problem}\n    {evidence}"));
        failure.core = Some(violation.agent).filter(|&agent| agent < self.design.cores);
        failure.address(violation.word)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cosim::{BuildOptions, EventDriver, Simulator};
    use crate::oracle::flat_memory::design;
    use crate::trace::{Event, Op, Source, TraceError};
    use crate::workload::Workload;

    /// An acquire after every read and atomic does by force what RVWMO needs.
    struct AlwaysAcquiring(Box<dyn Source>);

    impl Source for AlwaysAcquiring {
        fn fill(&mut self, out: &mut Vec<Event>) -> Result<(), TraceError> {
            let mut events = Vec::new();
            self.0.fill(&mut events)?;
            for event in events {
                out.push(event);
                if let Op::Read(_) | Op::Atomic(_) = event.op {
                    let op = Op::Fence {
                        acq: true,
                        rel: false,
                    };
                    out.push(Event { op, ..event });
                }
            }
            Ok(())
        }

        fn locate(&self, position: u64) -> String {
            self.0.locate(position)
        }
    }

    #[test]
    fn caches_for_race_free_programs_break_rvwmo_unless_they_always_acquire() {
        let design = design("tiny", &["memory_model=drf"]);
        let simulator = Simulator::build(&design, &BuildOptions::default()).unwrap();
        let run = |source, seed| {
            let options = RunOptions {
                outstanding: 8,
                ..RunOptions::new(seed)
            };
            let mut driver = EventDriver::new(&design, source, &options);
            driver.rvwmo = Some(RvwmoMonitor::new(&design, &options));
            let failure = simulator.run(&mut driver, &options).unwrap().failure;
            (failure, driver.rvwmo_tally().unwrap())
        };
        for seed in 1..4 {
            let racy = || {
                Workload::RacyOrdering
                    .source(&design, seed, 10_000)
                    .unwrap()
            };
            let failure = run(racy(), seed).0.unwrap();
            assert!(failure.message.starts_with("RVWMO is broken"), "{failure}");

            let race_free = Workload::Atomics.source(&design, seed, 10_000).unwrap();
            for source in [race_free, Box::new(AlwaysAcquiring(racy()))] {
                let (failure, tally) = run(source, seed);
                assert!(failure.is_none(), "{}", failure.unwrap());
                assert!(
                    tally.loads > 2_000 && tally.ambiguous_loads < tally.loads / 20,
                    "{tally:?}"
                );
            }
        }
    }
}
