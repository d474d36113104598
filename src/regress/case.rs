//! Runs one test, exactly as `neat cosim` would with the flags that are given here.

use std::ops::RangeInclusive;

use neat_gen::{CoreBus, Design};

use super::mutation::Campaign;
use super::plan::Test;
use crate::cosim::{
    EventDriver, Faults, LinkFaults, MAX_OUTSTANDING, Outcome, RunOptions, Simulator,
};
use crate::error::Result;
use crate::trace::{Counts, Source};

#[derive(Clone, Copy)]
struct Environment {
    outstanding: usize,
    noise: bool,
    memory_latency: Option<u32>,
    fault_one_in: Option<u64>,
}

/// Five consecutive seeds of a workload get one each. With fewer, the next bench gets others.
const ENVIRONMENTS: [Environment; 5] = [
    EAGER,
    Environment {
        noise: true,
        fault_one_in: Some(6),
        ..EAGER
    },
    // Nothing stalls, so everything comes back to back.
    Environment {
        memory_latency: Some(1),
        ..EAGER
    },
    Environment {
        noise: true,
        ..EAGER
    },
    // Cores that wait for each answer, behind slow memory.
    Environment {
        outstanding: 1,
        memory_latency: Some(40),
        ..EAGER
    },
];
const LINK_FAULT_ONE_IN: u64 = 100;
const EAGER: Environment = Environment {
    outstanding: MAX_OUTSTANDING,
    noise: false,
    memory_latency: None,
    fault_one_in: None,
};

#[derive(Clone, Copy)]
pub struct Case<'a> {
    pub design: &'a Design,
    pub simulator: &'a Simulator,
    pub test: Test,
    pub ops: u64,
    /// In a trial of mutants: the live one, if any.
    pub mutant: Option<(&'a Campaign, Option<usize>)>,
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

    /// Plays other events in the test's environment.
    pub fn play(&self, source: Box<dyn Source>, seed: u64) -> Result<(Outcome, Counts)> {
        let options = self.options(seed);
        let mut driver = EventDriver::new(self.design, source, &options);
        driver.read_ahead()?;
        let outcome = self.simulator.run(&mut driver, &options)?;
        Ok((outcome, driver.schedule().counts()))
    }

    /// The flags that give `neat cosim` the same environment.
    pub fn flags(&self) -> Vec<String> {
        let options = self.options(0);
        let flags = [
            ("--outstanding", Some(options.outstanding as u64)),
            ("--memory-latency", options.memory_latency.map(u64::from)),
            ("--fault-one-in", options.faults.one_in),
            ("--link-fault-one-in", options.link_faults.one_in),
            ("--link-outage", options.link_faults.outage),
            ("--watchdog", Some(options.watchdog)),
            ("--max-cycles", options.max_cycles),
        ];
        let words = |(flag, value): (&str, Option<u64>)| Some([flag.into(), value?.to_string()]);
        let switches = [
            ("--noise", options.noise),
            ("--classify", options.classifies),
            ("--strict", options.strict),
            ("--shipped", self.simulator.runs_shipped_text()),
        ];
        let switches = switches.iter().filter(|switch| switch.1);
        let flags = flags.into_iter().filter_map(words).flatten();
        let range = |range: &RangeInclusive<u64>| {
            [
                "--fault-range".into(),
                format!("{:#x}-{:#x}", range.start(), range.end()),
            ]
        };
        flags
            .chain(options.faults.regions.iter().flat_map(range))
            .chain(switches.map(|switch| switch.0.into()))
            .collect()
    }

    fn options(&self, seed: u64) -> RunOptions {
        let turn = self
            .test
            .seed
            .wrapping_add((self.test.workload as usize + 2 * self.test.bench) as u64);
        let environment = ENVIRONMENTS[(turn % ENVIRONMENTS.len() as u64) as usize];
        // Generous, yet a small design shows a hang or a livelock within a second or so.
        let (cores, line_bytes) = (self.design.cores as u64, self.design.line_bytes as u64);
        let (classes, link) = (self.design.classes.as_ref(), self.design.link.as_ref());
        let per_line = 100
            + 4 * line_bytes
            + classes.map_or(0, |classes| classes.page_bytes / line_bytes)
            + link.map_or(0, |link| 100 + u64::from(link.retry_cycles));
        let watchdog = 10_000 + cores * per_line * (self.design.outer().lines() as u64 + 16);
        // Under rule 13 an atomic is three trips to the LLC, made by one core at a time.
        let trips = if self.design.is_unfenced() {
            3 * cores
        } else {
            1
        };
        let limit = self.ops.saturating_mul(trips * (per_line + 50 * cores));
        // A workload uses few peripheral lines, so chance alone might spare them all.
        let refusing =
            (self.design.uncached.first()).filter(|_| environment.fault_one_in.is_some());
        let mut options = RunOptions {
            outstanding: environment.outstanding,
            noise: environment.noise,
            strict: true,
            memory_latency: environment.memory_latency,
            faults: Faults {
                regions: Vec::from_iter(refusing.map(|region| region.base..=region.base)),
                one_in: environment.fault_one_in,
            },
            link_faults: link.map_or_else(LinkFaults::default, |link| LinkFaults {
                one_in: (environment.memory_latency != Some(1)).then_some(LINK_FAULT_ONE_IN),
                // Long enough to be reported, unless the watchdog would see it first.
                outage: Some(2 * u64::from(link.dead_cycles))
                    .filter(|&cycles| environment.noise && cycles < watchdog / 2),
            }),
            classifies: classes.is_some() && self.design.core.bus == CoreBus::Native,
            watchdog,
            max_cycles: Some(limit.saturating_add(2 * watchdog)),
            ..RunOptions::new(seed)
        };
        if let Some((campaign, mutant)) = self.mutant {
            campaign.inject(mutant, &mut options);
        }
        options
    }
}
