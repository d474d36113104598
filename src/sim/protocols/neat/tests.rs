//! The simulator against the golden model. The model follows every call that the engine makes, and
//! must accept their order and end each with the same lines in the same states.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::fmt::Write;

use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::*;
use crate::model::{
    self, L1, Llc, Operation, OperationKind, Outcome, Refusal, Sequencer, SyncOp, WordAccess,
};
use crate::oracle::flat_memory::design;
use crate::sim::{engine::simulate, protocols::Kind};
use crate::trace::from_text;

const LINES: u64 = 12;

/// The model, with a network that delivers at once.
struct Golden {
    protocol: model::Protocol,
    llc: Llc,
    l1s: Vec<L1>,
    sequencers: Vec<Sequencer>,
    /// By core: the kinds and flags of the requests that are still to start.
    programs: Vec<VecDeque<Operation>>,
    /// What came with an atomic's answer. The engine performs that acquire in its next call.
    signature: Option<model::Response>,
    misses: u64,
    committed_lines: u64,
}

thread_local! {
    /// The engine builds its protocol from a plain function, which can capture nothing.
    static GOLDEN: RefCell<Option<Golden>> = const { RefCell::new(None) };
}

fn golden<T>(action: impl FnOnce(&mut Golden) -> T) -> T {
    GOLDEN.with_borrow_mut(|golden| action(golden.as_mut().unwrap()))
}

impl Golden {
    fn step<T>(
        &mut self,
        core: usize,
        step: impl FnOnce(&mut Sequencer, &mut L1, &model::Protocol) -> Outcome<T>,
    ) -> Result<T, Refusal> {
        let outcome = step(
            &mut self.sequencers[core],
            &mut self.l1s[core],
            &self.protocol,
        );
        outcome.map(|step| step.out)
    }

    /// Takes a step that must be allowed, and carries its message there and back.
    #[track_caller]
    fn send<T: Into<Option<model::Request>>>(
        &mut self,
        core: usize,
        step: impl FnOnce(&mut Sequencer, &mut L1, &model::Protocol) -> Outcome<T>,
    ) {
        if let Some(request) = self.step(core, step).unwrap().into()
            && let Some(response) = self.llc.handle(&self.protocol, core, &request).unwrap().out
        {
            self.signature = (self.llc).signature_beside(&self.protocol, core, &request, &response);
            self.step(core, |s, l1, p| s.receive(l1, p, &response))
                .unwrap();
        }
    }

    /// A fence makes no call of its own, so it starts as soon as the model lets it.
    fn start_fences(&mut self, core: usize) {
        while let Some(&next) = self.programs[core].front()
            && self.step(core, |s, l1, p| s.fence(l1, p, &next)).is_ok()
        {
            self.sequencers[core].answer(None).unwrap();
            self.programs[core].pop_front();
        }
    }

    fn next_access(&mut self, request: Request) -> Operation {
        self.start_fences(request.core);
        let offset = request.bytes.trailing_zeros() as u8 & !3;
        let access = WordAccess {
            line: request.line,
            offset,
            enables: (request.bytes >> offset) as u8,
        };
        let next = self.programs[request.core].pop_front().unwrap();
        Operation { access, ..next }
    }

    fn access(&mut self, request: Request, victim: Option<LineAddr>) {
        let (core, operation) = (request.core, self.next_access(request));
        if let Some(victim) = victim {
            self.send(core, |s, l1, p| s.evict(l1, p, victim));
        }
        // The simulator fetches only if it must.
        self.step(core, |s, l1, p| s.allocate(l1, p, &operation))
            .ok();
        let missed = match self.step(core, |s, l1, p| s.hit(l1, p, &operation)) {
            Err(Refusal::Misses) => Some(request.line),
            other => other.map(|_| None).unwrap(),
        };
        if let Some(line) = missed {
            self.misses += 1;
            self.send(core, |s, l1, p| s.miss(l1, p, &operation, false));
            self.step(core, |s, l1, _| s.resume(l1, line)).unwrap();
        }
        self.sequencers[core].answer(missed).unwrap();
    }

    fn atomic(&mut self, request: Request) {
        let (core, operation) = (request.core, self.next_access(request));
        self.send(core, |s, l1, p| s.demote(l1, p, request.line));
        self.send(core, |s, l1, p| s.issue(l1, p, &operation));
        self.sequencers[core].answer(None).unwrap();
    }

    fn commit(&mut self, core: usize) {
        for line in 0..LINES {
            if self.l1s[core].line(line).dirty != 0 {
                self.committed_lines += 1;
                self.send(core, |_, l1, p| l1.commit_line(p, line));
            }
        }
        for bank in 0..self.protocol.banks {
            self.send(core, |_, l1, p| l1.close_bank(p, bank));
        }
    }

    fn release(&mut self, core: usize) {
        self.start_fences(core);
        self.step(core, |s, l1, p| s.begin_release(l1, p)).unwrap();
        self.commit(core);
        self.step(core, Sequencer::end_release).unwrap();
    }

    fn acquire(&mut self, core: usize) {
        if let Some(signature) = self.signature.take() {
            let outcome = self.step(core, |s, l1, p| s.receive(l1, p, &signature));
            return outcome.unwrap();
        }
        self.start_fences(core);
        self.step(core, Sequencer::begin_acquire).unwrap();
        match self.protocol.variant {
            Variant::Base => self.commit(core),
            Variant::PiOnly => {}
            Variant::Full => self.send(core, |_, l1, p| l1.request_signature(p, 0)),
        }
        self.step(core, Sequencer::end_acquire).unwrap();
    }
}

/// The simulator's protocol, with the model behind it.
struct Shadowed(Neat);

impl Shadowed {
    #[track_caller]
    fn follow(&self, core: usize, call: impl FnOnce(&mut Golden)) {
        golden(call);
        let cache = &self.0.caches[core];
        for line in 0..LINES {
            let ours = cache.state_of(cache.lines.find(line));
            let theirs = golden(|golden| *golden.l1s[core].line(line));
            let [ours, theirs] = [(ours.state, ours.dirty), (theirs.state, theirs.dirty)];
            assert_eq!(ours, theirs, "line {line} of core {core}");
        }
    }
}

impl Protocol for Shadowed {
    fn access(&mut self, machine: &mut Machine, request: Request) -> &mut [u8] {
        let lines = &self.0.caches[request.core].lines;
        let is_absent = lines.find(request.line).is_none();
        let victim = lines.victim(request.line).filter(|_| is_absent);
        let victim = victim.map(|slot| lines.line(slot));
        self.0.access(machine, request);
        self.follow(request.core, |golden| golden.access(request, victim));
        &mut []
    }

    fn atomic<'a>(&'a mut self, machine: &'a mut Machine, request: Request) -> &'a mut [u8] {
        self.0.atomic(machine, request);
        self.follow(request.core, |golden| golden.atomic(request));
        &mut []
    }

    fn acquire(&mut self, machine: &mut Machine, core: usize) {
        self.0.acquire(machine, core);
        self.follow(core, |golden| golden.acquire(core));
    }

    fn release(&mut self, machine: &mut Machine, core: usize) {
        self.0.release(machine, core);
        self.follow(core, |golden| golden.release(core));
    }

    fn has_progress_timer(&self) -> bool {
        self.0.has_progress_timer()
    }

    fn metadata_bits(&self, design: &Design) -> MetadataBits {
        self.0.metadata_bits(design)
    }
}

/// A racy trace, and each core's part of it as the model's requests.
fn random_programs(design: &Design) -> (String, Vec<VecDeque<Operation>>) {
    use OperationKind::*;
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    let (mut trace, mut programs) = (String::new(), vec![VecDeque::new(); design.cores]);
    for _ in 0..4000 {
        let (core, size) = (
            rng.random_range(0..design.cores),
            1 << rng.random_range(0..3),
        );
        let address = rng.random_range(0..LINES * design.line_bytes as u64 / size) * size;
        let kinds = [
            Load,
            Load,
            Load,
            Store,
            Store,
            Fence,
            Sync(SyncOp::Load),
            Sync(SyncOp::Swap),
        ];
        let kind = *kinds.choose(&mut rng).unwrap();
        let (rel, acq) = match kind {
            Load | Store => (false, false),
            Fence => *[(true, false), (false, true), (true, true)]
                .choose(&mut rng)
                .unwrap(),
            Sync(_) => rng.random(),
        };
        let flags = [(rel, ".rel"), (acq, ".acq")].map(|(on, name)| if on { name } else { "" });
        let (flags, place) = (flags.concat(), format!("{address:x} {size}"));
        let event = match kind {
            Load => format!("r {place}"),
            Store => format!("w {place}"),
            Fence if rel && acq => "fence".into(),
            Fence => format!("fence{flags}"),
            Sync(SyncOp::Load) => format!("load{flags} {place}"),
            Sync(_) => format!("swap{flags} {place} 1"),
        };
        writeln!(trace, "{core} {event}").unwrap();
        programs[core].push_back(Operation {
            kind,
            rel,
            acq,
            ..Operation::default()
        });
    }
    (trace, programs)
}

#[test]
fn the_model_accepts_every_step_and_agrees_on_every_line() {
    let kind = Kind {
        name: "shadowed",
        build: |machine| Box::new(Shadowed(Neat::new(machine, machine.design.variant))),
    };
    let machines = [
        "l1.progress_cycles=0",
        "cores=3 l1.write_without_fetch=false l1.progress_cycles=300 l1.size=256",
    ];
    for (variant, machine) in Variant::ALL.iter().flat_map(|v| machines.map(|m| (v, m))) {
        let overrides = format!("variant={variant} memory_model=drf {machine}");
        let design = design("tiny", &Vec::from_iter(overrides.split(' ')));
        let (trace, programs) = random_programs(&design);
        let protocol = model::Protocol::from(&design);
        GOLDEN.set(Some(Golden {
            llc: Llc::new(&protocol),
            l1s: vec![L1::new(&protocol); design.cores],
            sequencers: vec![Sequencer::default(); design.cores],
            programs,
            signature: None,
            misses: 0,
            committed_lines: 0,
            protocol,
        }));
        let outcome = simulate(&design, kind, from_text(&trace), false).unwrap();

        let mut golden = GOLDEN.take().unwrap();
        (0..design.cores).for_each(|core| golden.start_fences(core));
        assert!(golden.programs.iter().all(VecDeque::is_empty));
        assert!(!golden.sequencers.iter().any(Sequencer::owes_acquire));
        let counters = outcome.tally.counters;
        assert_eq!(
            (counters.private_misses, counters.committed_lines),
            (golden.misses, golden.committed_lines),
            "{overrides}"
        );
    }
}
