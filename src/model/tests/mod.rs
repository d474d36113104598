//! A two-core system whose network the tests drive by hand.

mod rules;
mod sequencer;
mod snapshot;
mod sync;
mod tables;

use super::*;

const DMA: usize = 2;
const UNCACHED: LineAddr = 100;

fn word(line: LineAddr, offset: u8) -> WordAccess {
    WordAccess {
        line,
        offset,
        enables: 0xf,
    }
}

struct Rig {
    protocol: Protocol,
    l1: [L1; 2],
    llc: Llc,
}

impl Rig {
    /// Two banks, and a signature in which lines 8 apart alias.
    fn new(variant: Variant, without: Option<Rule>) -> Self {
        let protocol = Protocol {
            variant,
            memory_model: MemoryModel::Drf,
            cores: 2,
            banks: 2,
            word_bytes: 4,
            write_without_fetch: true,
            has_wait: true,
            has_classes: true,
            has_l2: true,
            has_links: false,
            is_unfenced: false,
            signature: SignatureLayout::new(4, |line| 1 << (line / 4 % 2)),
            uncached: std::iter::once(UNCACHED..UNCACHED + 1).collect(),
            without,
        };
        Self {
            l1: [L1::new(&protocol), L1::new(&protocol)],
            llc: Llc::new(&protocol),
            protocol,
        }
    }

    fn full() -> Self {
        Self::new(Variant::Full, None)
    }

    fn attempt<T>(
        &mut self,
        core: usize,
        step: impl FnOnce(&mut L1, &Protocol) -> Outcome<T>,
    ) -> Result<T, Refusal> {
        let before = self.l1[core].clone();
        let outcome = step(&mut self.l1[core], &self.protocol).map(|step| step.out);
        assert!(
            outcome.is_ok() || self.l1[core] == before,
            "a refused step changed the L1"
        );
        outcome
    }

    #[track_caller]
    fn run<T>(&mut self, core: usize, step: impl FnOnce(&mut L1, &Protocol) -> Outcome<T>) -> T {
        self.attempt(core, step).unwrap()
    }

    fn refusal<T>(
        &mut self,
        core: usize,
        step: impl FnOnce(&mut L1, &Protocol) -> Outcome<T>,
    ) -> Option<Refusal> {
        self.attempt(core, step).err()
    }

    fn serve(&mut self, agent: usize, request: &Request) -> Option<Response> {
        self.llc.handle(&self.protocol, agent, request).unwrap().out
    }

    fn deliver(&mut self, core: usize, response: &Response) {
        self.run(core, |l1, p| l1.receive(p, response));
    }

    fn round_trip(&mut self, core: usize, request: &Request) -> Option<Response> {
        self.serve(core, request)
            .inspect(|response| self.deliver(core, response))
    }

    /// Misses, and returns the Data that is then in flight.
    fn start_fill(&mut self, core: usize, access: WordAccess) -> Response {
        let request = self.run(core, |l1, p| l1.load_miss(p, access));
        self.serve(core, &request).unwrap()
    }

    fn read(&mut self, core: usize, access: WordAccess) -> u64 {
        if self.l1[core].load(access).is_err() {
            let data = self.start_fill(core, access);
            self.deliver(core, &data);
        }
        self.l1[core].load(access).unwrap().out
    }

    fn write(&mut self, core: usize, access: WordAccess, value: u64) {
        if self.refusal(core, |l1, p| l1.allocate(p, access.line)) == Some(Refusal::NoSuchStep) {
            let request = self.run(core, |l1, p| l1.store_miss(p, access.line));
            self.round_trip(core, &request);
        }
        self.run(core, |l1, _| l1.store(access, value));
    }

    /// Returns the Evict that is then in flight.
    fn evict_dirty(&mut self, core: usize, line: LineAddr) -> Request {
        self.run(core, |l1, p| l1.evict(p, line)).unwrap()
    }

    fn commit(&mut self, core: usize) {
        self.send_lines(core);
        self.close_banks(core);
    }

    fn send_lines(&mut self, core: usize) {
        let lines: Vec<_> = self.l1[core].lines.keys().copied().collect();
        for line in lines {
            if self.l1[core].line(line).dirty != 0 {
                let bulk = self.run(core, |l1, p| l1.commit_line(p, line));
                self.round_trip(core, &bulk);
            }
        }
    }

    fn close_banks(&mut self, core: usize) {
        for bank in 0..2 {
            if self.l1[core].banks[bank].sent > 0 {
                let close = self.run(core, |l1, p| l1.close_bank(p, bank));
                self.round_trip(core, &close);
            }
        }
    }

    fn release(&mut self, core: usize) {
        self.run(core, L1::begin_release);
        self.commit(core);
        self.run(core, L1::end_release);
    }

    fn acquire(&mut self, core: usize) {
        self.run(core, L1::begin_acquire);
        match self.protocol.variant {
            Variant::Base => self.commit(core),
            Variant::PiOnly => {}
            Variant::Full => {
                let request = self.run(core, |l1, p| l1.request_signature(p, core));
                self.round_trip(core, &request);
            }
        }
        self.run(core, L1::end_acquire);
    }

    fn sync(&mut self, core: usize, access: WordAccess, op: SyncOp, operand: u64) -> u64 {
        if let Some(evict) = self.run(core, |l1, p| l1.demote(p, access.line)) {
            self.round_trip(core, &evict);
        }
        let request = self.run(core, |l1, p| l1.issue_sync(p, access, op, operand));
        match self.round_trip(core, &request) {
            Some(Response::SyncDone { value, .. }) => value,
            other => panic!("{other:?}"),
        }
    }

    fn state(&self, core: usize, line: LineAddr) -> LineState {
        self.l1[core].line(line).state
    }
}
