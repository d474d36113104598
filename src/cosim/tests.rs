//! A lock that plain accesses free and poll, which no trace can play: its loads decide what follows.

use neat_gen::{Config, Preset};
use neat_verilator_tb::Cache;

use super::*;

const LOCK: u64 = 0x1000;
const DATA: u64 = 0x2040;
/// The cycles that a polling core spends on its branch.
const BRANCH_CYCLES: u64 = 2;

/// Core 0 holds the lock until `freed_at`, and core 1 wants it.
#[derive(Default)]
struct Lock {
    freed_at: u64,
    /// For each core, the step of its program and the cycle from which it may take it.
    steps: [(usize, u64); 2],
    taken_at: u64,
    data_read: u64,
}

impl Driver for Lock {
    fn next_request(
        &mut self,
        core: usize,
        _: usize,
        cycle: u64,
    ) -> Result<Poll<CoreRequest>, Stop> {
        let access = |op, addr, value| CoreRequest::access(op, 4, addr, 4, value);
        let programs = [
            [
                access(CoreOp::Store, DATA, 42),
                CoreRequest::fence(false, true),
                access(CoreOp::Store, LOCK, 0),
            ],
            [
                access(CoreOp::Load, LOCK, 0),
                CoreRequest {
                    acq: true,
                    ..access(CoreOp::Swap, LOCK, 1)
                },
                access(CoreOp::Load, DATA, 0),
            ],
        ];
        Ok(match self.steps.get(core) {
            None | Some((3, _)) => Poll::Finished,
            Some(&(_, from)) if cycle < from => Poll::Wait,
            Some(&(step, _)) => Poll::Ready(programs[core][step]),
        })
    }

    fn take_response(
        &mut self,
        core: usize,
        _: usize,
        response: CoreResponse,
        cycle: u64,
    ) -> Result<(), Stop> {
        let step = self.steps[core].0;
        self.steps[core] = match (core, step) {
            (0, 0) => (1, self.freed_at),
            (1, 0 | 1) if response.rdata != 0 => (0, cycle + 1 + BRANCH_CYCLES),
            _ => (step + 1, cycle),
        };
        match (core, step) {
            (1, 1) => self.taken_at = cycle,
            (1, 2) => self.data_read = response.rdata,
            _ => {}
        }
        Ok(())
    }
}

#[test]
fn under_rvwmo_a_core_that_polls_takes_a_freed_lock_within_60_cycles() {
    let config = Config::preset(Preset::Fpga).set("memory_model=rvwmo");
    let design = config.unwrap().design().unwrap();
    let build = BuildOptions {
        quick: true,
        ..BuildOptions::default()
    };
    let cache = Cache::new(concat!(env!("CARGO_MANIFEST_DIR"), "/target/tmp/cache"));
    let simulator = Simulator::build_in(&cache, &design, &build).unwrap();
    let mut options = RunOptions {
        strict: true,
        memory_latency: Some(100),
        max_cycles: Some(5000),
        ..RunOptions::new(1)
    };
    options.image.load(LOCK, &1u32.to_le_bytes());

    // From the offer of the fence to the answer of the swap, at each phase of the polling loop.
    let hand_offs = (800..864).map(|freed_at| {
        let mut lock = Lock {
            freed_at,
            ..Lock::default()
        };
        let failure = simulator.run(&mut lock, &options).unwrap().failure;
        assert!(failure.is_none(), "{failure:?}");
        assert_eq!(lock.data_read, 42);
        lock.taken_at - freed_at
    });
    let cycles: Vec<_> = hand_offs.collect();
    let range = (cycles.iter().min(), cycles.iter().max());
    assert_eq!(range, (Some(&53), Some(&57)));
}
