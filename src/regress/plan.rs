//! What a regression consists of. Results refer to its parts by their numbers.

use std::ops::Range;
use std::path::PathBuf;
use std::str::FromStr;
use std::{env, fmt, fs};

use indicatif::BinaryBytes;
use neat_gen::Design;
use serde::{Deserialize, Serialize};

use super::mutation::{Campaign, Mutant};
use super::{coverage, digest};
use crate::cosim::{self, BuildOptions, Fabric, SourceFile};
use crate::error::{Error, Result};
use crate::workload::Workload;

pub const MAX_TESTS: usize = 1_000_000;

/// A design to test.
pub struct Candidate {
    pub name: String,
    pub design: Design,
    pub fabrics: Vec<Fabric>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Settings {
    /// The first seed of the tests, and the seed of every draw.
    pub seed: u64,
    pub seeds: usize,
    pub ops: u64,
    pub line_coverage: bool,
    pub shrink: bool,
    /// A folder that stands in for the generated files.
    pub rtl: Option<PathBuf>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Plan {
    /// Tells apart builds of this program, and edits of `rtl`.
    pub fingerprint: String,
    #[serde(flatten)]
    pub settings: Settings,
    pub configurations: Vec<Configuration>,
    pub benches: Vec<Bench>,
    pub mutants: Vec<Mutant>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Configuration {
    pub name: String,
    /// The main keys, in a line.
    pub description: String,
    pub toml: String,
}

/// One configuration on one fabric, which is one Verilator build.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Bench {
    pub configuration: usize,
    pub fabric: Fabric,
    pub workloads: Vec<Workload>,
    /// The cells and hazards that can occur on it.
    pub cells: Vec<String>,
    pub hazards: Vec<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Test {
    pub bench: usize,
    pub workload: Workload,
    pub seed: u64,
}

impl Plan {
    /// Bench by bench, so that a shard needs few builds.
    pub fn tests(&self) -> Vec<Test> {
        let mut tests = Vec::new();
        for (bench, Bench { workloads, .. }) in self.benches.iter().enumerate() {
            for &workload in workloads {
                tests.extend((0..self.settings.seeds as u64).map(|offset| Test {
                    bench,
                    workload,
                    seed: self.settings.seed.wrapping_add(offset),
                }));
            }
        }
        tests
    }

    pub fn test_count(&self) -> usize {
        let workloads = self.benches.iter().map(|bench| bench.workloads.len());
        workloads.sum::<usize>().saturating_mul(self.settings.seeds)
    }

    pub fn configuration_of(&self, bench: usize) -> &Configuration {
        &self.configurations[self.benches[bench].configuration]
    }

    pub fn bench_name(&self, bench: usize) -> String {
        let fabric = self.benches[bench].fabric;
        format!("{}.{fabric}", self.configuration_of(bench).name)
    }

    /// Also names the test's trace file.
    pub fn test_name(&self, test: &Test) -> String {
        let bench = self.bench_name(test.bench);
        format!("{bench}.{}.{}", test.workload, test.seed)
    }
}

/// A plan, with what it takes to run it.
pub struct Suite {
    pub plan: Plan,
    designs: Vec<Design>,
    rtl: Option<Vec<SourceFile>>,
    pub(super) campaign: Campaign,
}

impl Suite {
    /// With no `workloads`, each design gets all that fit it.
    pub fn new(
        candidates: Vec<Candidate>,
        workloads: &[Workload],
        settings: Settings,
    ) -> Result<Self> {
        let rtl = settings.rtl.as_deref().map(cosim::read_rtl).transpose()?;
        let plan = Plan {
            fingerprint: fingerprint(rtl.as_deref().unwrap_or_default()),
            settings,
            configurations: Vec::new(),
            benches: Vec::new(),
            mutants: Vec::new(),
        };
        let mut suite = Self {
            plan,
            designs: Vec::new(),
            rtl,
            campaign: Campaign::default(),
        };
        for candidate in candidates {
            suite.add(candidate, workloads)?;
        }
        suite.check(workloads)?;
        Ok(suite)
    }

    pub fn draw_mutants(&mut self, count: usize, jobs: usize) -> Result<()> {
        let benches = 0..self.plan.benches.len();
        let sources = benches.map(|bench| self.sources(bench));
        (self.campaign, self.plan.mutants) =
            Campaign::draw(sources, count, self.plan.settings.seed, jobs)?;
        Ok(())
    }

    pub(super) fn design(&self, bench: usize) -> &Design {
        &self.designs[self.plan.benches[bench].configuration]
    }

    pub(super) fn build_options(&self, bench: usize) -> BuildOptions {
        BuildOptions {
            fabric: self.plan.benches[bench].fabric,
            rtl: self.rtl.clone(),
            ..BuildOptions::default()
        }
    }

    pub(super) fn sources(&self, bench: usize) -> Result<Vec<SourceFile>> {
        cosim::sources(self.design(bench), &self.build_options(bench))
    }

    fn add(&mut self, candidate: Candidate, wanted: &[Workload]) -> Result<()> {
        let design = cosim::without_adapters(&candidate.design)?;
        let mut workloads = Workload::ALL.to_vec();
        workloads.retain(|w| (wanted.is_empty() || wanted.contains(w)) && w.fits(&design));
        for fabric in candidate.fabrics {
            let cells = coverage::cells(&design, fabric).map(|cell| cell.name().into());
            let hazards = cosim::Hazard::all(&design, fabric).map(|hazard| hazard.name().into());
            self.plan.benches.push(Bench {
                configuration: self.designs.len(),
                fabric,
                workloads: workloads.clone(),
                cells: cells.collect(),
                hazards: hazards.collect(),
            });
        }
        self.plan.configurations.push(Configuration {
            name: self.free_name(&candidate.name),
            description: describe(&design),
            toml: design.config().hardware_toml(),
        });
        self.designs.push(design);
        Ok(())
    }

    fn free_name(&self, wish: &str) -> String {
        let plain = wish.replace(|c| !is_name_character(c), "_");
        let is_free = |name: &String| self.plan.configurations.iter().all(|c| c.name != *name);
        let numbered = (2..).map(|number| format!("{plain}-{number}"));
        let mut names = [plain.clone()].into_iter().chain(numbered);
        names.find(is_free).unwrap_or_default()
    }

    fn check(&self, wanted: &[Workload]) -> Result<()> {
        if self.rtl.is_some() && self.designs.len() > 1 {
            return Err(Error::input("--rtl holds the files of one configuration")
                .help("give only the configuration that they were generated from"));
        }
        for workload in wanted {
            if !self.designs.iter().any(|design| workload.fits(design)) {
                // The workload knows what the design lacks.
                workload.source(&self.designs[0], 0, 0)?;
            }
        }
        match self.plan.test_count() {
            ..=MAX_TESTS => Ok(()),
            count => Err(Error::input(format!(
                "that makes {count} tests, and a regression has at most {MAX_TESTS}"
            ))
            .help("lower --seeds, and raise --ops instead")),
        }
    }
}

/// The name of a configuration goes into file names and commands.
pub(super) fn is_name_character(character: char) -> bool {
    character.is_ascii_alphanumeric() || "-_".contains(character)
}

fn fingerprint(rtl: &[SourceFile]) -> String {
    let program = env::current_exe().and_then(fs::read).unwrap_or_default();
    let mut hasher = crc32fast::Hasher::new();
    hasher.update(&program);
    for (_, text) in rtl {
        hasher.update(&digest(text).to_le_bytes());
    }
    format!("{}+{:08x}", env!("CARGO_PKG_VERSION"), hasher.finalize())
}

fn describe(design: &Design) -> String {
    let size = |bytes| BinaryBytes(bytes).to_string().replace(".00", "");
    let (l1, llc) = (&design.l1, &design.llc);
    let mut parts = vec![
        format!("{} x {}", design.cores, design.variant),
        format!("{} B lines", design.line_bytes),
        format!("L1 {} {}-way", size(l1.size), l1.ways),
        format!("LLC {} {}-way {}-bank", size(llc.size), llc.ways, llc.banks),
    ];
    let options = [
        (l1.progress_cycles > 0, "timer"),
        (design.dma.enabled, "DMA"),
        (!design.uncached.is_empty(), "uncached"),
    ];
    parts.extend(options.iter().filter(|o| o.0).map(|o| o.1.to_owned()));
    parts.join(", ")
}

/// One of `count` equal parts of a regression, numbered from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shard {
    pub number: u32,
    pub count: u32,
}

impl Shard {
    pub const WHOLE: Self = Self {
        number: 1,
        count: 1,
    };

    /// Its part of `total` numbered things.
    pub fn part(self, total: usize) -> Range<usize> {
        let boundary = |shards: u32| total * shards as usize / self.count as usize;
        boundary(self.number - 1)..boundary(self.number)
    }
}

impl FromStr for Shard {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let shard = text.split_once('/').and_then(|(number, count)| {
            let (number, count) = (number.trim().parse().ok()?, count.trim().parse().ok()?);
            (1..=count)
                .contains(&number)
                .then_some(Self { number, count })
        });
        shard.ok_or("write I/N with I from 1 to N, as in 3/8")
    }
}

impl fmt::Display for Shard {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.number, self.count)
    }
}
