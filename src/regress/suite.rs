//! Makes a plan from designs, and keeps what it takes to run it.

use std::{env, fs};

use indicatif::BinaryBytes;
use neat_gen::Design;

use super::mutation::Campaign;
use super::plan::{Bench, Configuration, is_name_character};
use super::{MAX_TESTS, Plan, Settings, digest, targets};
use crate::cosim::{self, BuildOptions, Fabric, SourceFile};
use crate::error::{Error, Result};
use crate::workload::Workload;

/// A design to test.
pub struct Candidate {
    pub name: String,
    pub design: Design,
    pub fabrics: Vec<Fabric>,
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
            let cells = targets::cells(&design, fabric).map(|cell| cell.name().into());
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
