//! What a regression consists of. Results refer to its parts by their numbers.

use std::fmt;
use std::ops::Range;
use std::path::PathBuf;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use super::mutation::Mutant;
use crate::cosim::Fabric;
use crate::workload::Workload;

pub const MAX_TESTS: usize = 1_000_000;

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

/// The name of a configuration goes into file names and commands.
pub(super) fn is_name_character(character: char) -> bool {
    character.is_ascii_alphanumeric() || "-_".contains(character)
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
