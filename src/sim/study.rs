//! Inputs x sweep values x protocols: runs them all and collects the results.

use std::path::PathBuf;

use neat_gen::{Config, Design};
use serde::Serialize;

use super::{
    engine::{Outcome, simulate},
    fan_out::fan_out,
    findings::{ProgramFindings, Survey},
    measures::{Measures, Normalized},
    protocols::{BASELINE, Kind},
    tally::Counters,
    waiting::{WaitFinder, Waits},
};
use crate::{
    bits::ones,
    error::{Error, Result},
    progress,
    trace::{self, Counts, Notes, Source},
    workload::Workload,
};

const MOST_SWEEP_VALUES: usize = 64;

pub enum Input {
    Trace {
        name: String,
        path: PathBuf,
    },
    Workload {
        workload: Workload,
        seed: u64,
        ops: u64,
    },
}

impl Input {
    fn name(&self) -> String {
        match self {
            Self::Trace { name, .. } => name.clone(),
            Self::Workload { workload, .. } => workload.to_string(),
        }
    }

    fn open(&self, design: &Design) -> Result<Box<dyn Source>> {
        Ok(match *self {
            Self::Trace { ref path, .. } => trace::open(path)?,
            Self::Workload {
                workload: workload @ (Workload::Dma | Workload::Uncached),
                ..
            } => {
                let problem = format!("workload {workload} needs a port that only the RTL has");
                return Err(Error::input(problem).help("run it with `neat cosim`"));
            }
            Self::Workload {
                workload,
                seed,
                ops,
            } => workload.source(design, seed, ops)?,
        })
    }

    fn is_a_stream(&self) -> bool {
        let Self::Trace { path, .. } = self else {
            return false;
        };
        path.metadata()
            .is_ok_and(|file| !file.is_file() && !file.is_dir())
    }
}

/// The values that one configuration key takes in turn.
#[derive(Clone)]
pub struct Sweep {
    pub key: String,
    pub values: Vec<String>,
}

impl std::str::FromStr for Sweep {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (key, values) = text
            .split_once('=')
            .ok_or("write a key and its values, as in signature.bits=128,512,2048")?;
        let values: Vec<String> = values.split(',').map(|value| value.trim().into()).collect();
        if values.len() > MOST_SWEEP_VALUES {
            return Err(format!("a sweep has at most {MOST_SWEEP_VALUES} values"));
        }
        match key.trim() {
            "variant" => Err("the variants are protocols here; choose them with --protocol".into()),
            key => Ok(Self {
                key: key.into(),
                values,
            }),
        }
    }
}

pub struct Study {
    pub config: Config,
    pub sweep: Option<Sweep>,
    /// At least one.
    pub protocols: Vec<Kind>,
    pub inputs: Vec<Input>,
    pub verify: bool,
    /// How many runs go side by side.
    pub jobs: usize,
}

#[derive(Serialize)]
pub struct Findings {
    /// Summed over the inputs.
    #[serde(flatten)]
    pub counts: Counts,
    pub baseline: &'static str,
    pub sweep_key: Option<String>,
    pub verified: bool,
    pub energy_note: &'static str,
    pub inputs: Vec<InputFindings>,
    /// By input, then sweep value, then protocol.
    pub runs: Vec<Run>,
    /// The design of the first sweep value.
    #[serde(skip)]
    pub design: Design,
}

#[derive(Serialize)]
pub struct InputFindings {
    pub name: String,
    #[serde(flatten)]
    pub counts: Counts,
    #[serde(flatten)]
    pub waits: Waits,
    pub cores: usize,
    pub incomplete: bool,
    pub racy_bytes: Option<u64>,
    /// The worst lines first; absent if MESI did not run.
    pub false_sharing: Option<Vec<SharedLine>>,
    #[serde(flatten)]
    pub program: ProgramFindings,
}

#[derive(Serialize)]
pub struct SharedLine {
    /// In hexadecimal, as JSON numbers lose the low bits of a 64-bit address.
    pub address: String,
    pub symbol: Option<String>,
    pub false_invalidations: u64,
    pub true_invalidations: u64,
    pub cores: Vec<usize>,
}

#[derive(Serialize)]
pub struct Run {
    #[serde(flatten)]
    pub label: Label,
    #[serde(flatten)]
    pub normalized: Normalized,
    #[serde(flatten)]
    pub measures: Measures,
    #[serde(flatten)]
    pub counters: Counters,
}

#[derive(Serialize)]
pub struct Label {
    pub input: String,
    pub sweep_value: Option<String>,
    pub protocol: &'static str,
    /// With one, the figures cover only the run up to it.
    pub violation: Option<String>,
}

impl Findings {
    pub fn passed(&self) -> bool {
        self.runs.iter().all(|run| run.label.violation.is_none())
    }

    pub fn by_input(&self) -> impl Iterator<Item = (&InputFindings, &[Run])> {
        let runs = self.runs.chunks(self.runs.len() / self.inputs.len());
        self.inputs.iter().zip(runs)
    }
}

struct Job<'a> {
    value: Option<&'a str>,
    design: Design,
    kind: Kind,
}

impl Study {
    pub fn run(&self) -> Result<Findings> {
        let jobs = self.jobs()?;
        // A wrong path is reported before the inputs ahead of it have run.
        for input in self.inputs.iter().filter(|input| !input.is_a_stream()) {
            input.open(&jobs[0].design)?;
        }
        let baseline = self
            .protocols
            .iter()
            .position(|kind| kind.name == BASELINE)
            .unwrap_or(0);
        let mut findings = Findings {
            counts: Counts::default(),
            baseline: self.protocols[baseline].name,
            sweep_key: self.sweep.as_ref().map(|sweep| sweep.key.clone()),
            verified: self.verify,
            energy_note: "Energy is an estimate from the table [sim.energy], not McPAT.",
            inputs: Vec::new(),
            runs: Vec::new(),
            design: jobs[0].design.clone(),
        };
        for input in &self.inputs {
            let mut finder = None;
            let survey = Survey::new(jobs[0].design.cores, self.verify);
            let (outcomes, incomplete) = self.run_input(input, &jobs, &mut finder, &survey)?;
            let program = survey.finish();
            let (job, outcome) = (&jobs[baseline], &outcomes[baseline]);
            let reference = Measures::of(&job.design, outcome);
            let (counts, waits) = finder.map_or((outcome.counts, Waits::default()), |finder| {
                (finder.counts, finder.waits)
            });
            add_counts(&mut findings.counts, counts);
            findings.inputs.push(InputFindings {
                name: input.name(),
                counts,
                waits,
                cores: outcome.cores_used,
                incomplete,
                racy_bytes: outcome.racy_bytes,
                false_sharing: (job.kind.name == BASELINE)
                    .then(|| worst_lines(outcome, &job.design, &program.notes)),
                program,
            });
            let runs = jobs.iter().zip(outcomes).map(|(job, outcome)| {
                let measures = Measures::of(&job.design, &outcome);
                Run {
                    label: Label {
                        input: input.name(),
                        sweep_value: job.value.map(String::from),
                        protocol: job.kind.name,
                        violation: outcome.violation,
                    },
                    normalized: Normalized::of(&measures, &reference),
                    measures,
                    counters: outcome.tally.counters,
                }
            });
            findings.runs.extend(runs);
        }
        Ok(findings)
    }

    /// Reports a wrong key or value before any time is spent on the inputs.
    pub fn check(&self) -> Result<()> {
        self.jobs().map(drop)
    }

    fn jobs(&self) -> Result<Vec<Job<'_>>> {
        // The protocol names the variant; any other would mask keys that `full` has.
        let config = self.config.clone().set("variant=full")?;
        let mut points = Vec::new();
        match &self.sweep {
            None => points.push((None, config.design()?)),
            Some(Sweep { key, values }) => {
                for value in values {
                    let config = config.clone().set(&format!("{key}={value}"))?;
                    points.push((Some(value.as_str()), config.design()?));
                }
            }
        }
        let jobs = points.iter().flat_map(|(value, design)| {
            self.protocols.iter().map(|&kind| Job {
                value: *value,
                design: design.clone(),
                kind,
            })
        });
        Ok(jobs.collect())
    }

    /// Returns an outcome for each job, and whether the recorded program died early. A trace
    /// leaves the `finder` of its waits; a workload has none.
    fn run_input(
        &self,
        input: &Input,
        jobs: &[Job],
        finder: &mut Option<WaitFinder>,
        survey: &Survey,
    ) -> Result<(Vec<Outcome>, bool)> {
        if input.is_a_stream() && jobs.len() > self.jobs {
            let problem = format!("{} can be read only once", input.name());
            return Err(Error::input(problem)
                .help(format!("save it to a file, or add --jobs {}", jobs.len())));
        }
        // A workload is made to fit each design, so designs cannot share one.
        let share = |a: &Job, b: &Job| matches!(input, Input::Trace { .. }) || a.value == b.value;
        let passes: Vec<_> = jobs
            .chunk_by(share)
            .flat_map(|jobs| jobs.chunks(self.jobs))
            .collect();
        let progress = progress::bar(&format!("Simulating {}, events:", input.name()), None);
        let (mut outcomes, mut incomplete) = (Vec::new(), false);
        for (number, pass) in passes.iter().enumerate() {
            progress.set_position(0);
            progress.set_message(format!("pass {} of {}", number + 1, passes.len()));
            let consumers = pass
                .iter()
                .map(|job| |source| simulate(&job.design, job.kind, source, self.verify));
            *finder = matches!(input, Input::Trace { .. }).then(WaitFinder::new);
            let source = input.open(&pass[0].design)?;
            let source = if number == 0 {
                survey.watch(source)
            } else {
                source
            };
            let (results, died) = fan_out(source, finder.as_mut(), consumers, &progress)?;
            incomplete |= died;
            for result in results {
                outcomes.push(result?);
            }
        }
        Ok((outcomes, incomplete))
    }
}

fn add_counts(sum: &mut Counts, more: Counts) {
    sum.reads += more.reads;
    sum.writes += more.writes;
    sum.acquires += more.acquires;
    sum.releases += more.releases;
    sum.atomics += more.atomics;
    sum.fences += more.fences;
}

fn worst_lines(outcome: &Outcome, design: &Design, notes: &Notes) -> Vec<SharedLine> {
    let lines = outcome
        .false_sharing
        .iter()
        .map(|(address, sharing)| SharedLine {
            address: format!("{address:#x}"),
            symbol: notes.name(*address, design.line_bytes as u64),
            false_invalidations: sharing.false_invalidations,
            true_invalidations: sharing.true_invalidations,
            cores: ones(sharing.cores).collect(),
        });
    lines.collect()
}
