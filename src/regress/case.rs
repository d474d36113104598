//! Runs one test, exactly as `neat cosim` would with the flags that are given here.

use neat_gen::Design;

use super::plan::Test;
use crate::cosim::{EventDriver, Faults, MAX_OUTSTANDING, Outcome, RunOptions, Simulator};
use crate::error::Result;
use crate::trace::{Counts, Source};

#[derive(Clone, Copy)]
struct Surroundings {
    outstanding: usize,
    strays: bool,
    memory_latency: Option<u32>,
    fault_one_in: Option<u64>,
}

/// Five consecutive seeds of a workload get one each. With fewer, the next bench gets others.
const SURROUNDINGS: [Surroundings; 5] = [
    EAGER,
    Surroundings {
        strays: true,
        fault_one_in: Some(6),
        ..EAGER
    },
    // Nothing stalls, so everything comes back to back.
    Surroundings {
        memory_latency: Some(1),
        ..EAGER
    },
    Surroundings {
        strays: true,
        ..EAGER
    },
    // Cores that wait for each answer, behind slow memory.
    Surroundings {
        outstanding: 1,
        memory_latency: Some(40),
        ..EAGER
    },
];
const EAGER: Surroundings = Surroundings {
    outstanding: MAX_OUTSTANDING,
    strays: false,
    memory_latency: None,
    fault_one_in: None,
};

#[derive(Clone, Copy)]
pub struct Case<'a> {
    pub design: &'a Design,
    pub simulator: &'a Simulator,
    pub test: Test,
    pub ops: u64,
    /// The mutant that is live in a build of mutants.
    pub selector: Option<u32>,
}

impl Case<'_> {
    pub fn source(&self) -> Result<Box<dyn Source>> {
        let Test { workload, seed, .. } = self.test;
        Ok(workload.source(self.design, seed, self.ops)?)
    }

    /// Also returns how many events the run had read when it ended.
    pub fn run(&self) -> Result<(Outcome, Counts)> {
        self.play(self.source()?, self.test.seed)
    }

    /// Plays other events in the test's surroundings.
    pub fn play(&self, source: Box<dyn Source>, seed: u64) -> Result<(Outcome, Counts)> {
        let options = self.options(seed);
        let mut driver = EventDriver::new(self.design, source, &options);
        driver.read_ahead()?;
        let outcome = self.simulator.run(&mut driver, &options)?;
        Ok((outcome, driver.schedule().counts()))
    }

    /// The flags that give `neat cosim` the same surroundings.
    pub fn flags(&self) -> Vec<String> {
        let options = self.options(0);
        let flags = [
            ("--outstanding", Some(options.outstanding as u64)),
            ("--memory-latency", options.memory_latency.map(u64::from)),
            ("--fault-one-in", options.faults.one_in),
            ("--watchdog", Some(options.watchdog)),
            ("--max-cycles", options.max_cycles),
        ];
        let words = |(flag, value): (&str, Option<u64>)| Some([flag.into(), value?.to_string()]);
        let switches = [("--strays", options.strays), ("--strict", options.strict)];
        let switches = switches.iter().filter(|switch| switch.1);
        let flags = flags.into_iter().filter_map(words).flatten();
        flags
            .chain(switches.map(|switch| switch.0.into()))
            .collect()
    }

    fn options(&self, seed: u64) -> RunOptions {
        let turn = self
            .test
            .seed
            .wrapping_add((self.test.workload as usize + 2 * self.test.bench) as u64);
        let surroundings = SURROUNDINGS[(turn % SURROUNDINGS.len() as u64) as usize];
        // Generous, yet a small design shows a hang or a livelock within a second or so.
        let (cores, line_bytes) = (self.design.cores as u64, self.design.line_bytes as u64);
        let per_line = 100 + 4 * line_bytes;
        let watchdog = 10_000 + cores * per_line * (self.design.l1.size / line_bytes + 16);
        let limit = self.ops.saturating_mul(per_line + 50 * cores);
        RunOptions {
            outstanding: surroundings.outstanding,
            strays: surroundings.strays,
            strict: true,
            memory_latency: surroundings.memory_latency,
            faults: Faults {
                regions: Vec::new(),
                one_in: surroundings.fault_one_in,
            },
            watchdog,
            max_cycles: Some(limit.saturating_add(2 * watchdog)),
            held_input: self.selector.map(|n| (super::mutation::SELECTOR, n.into())),
            ..RunOptions::new(seed)
        }
    }
}
