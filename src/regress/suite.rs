//! Makes a plan from designs, and keeps what it takes to run it.

use std::collections::HashMap;
use std::{env, fs};

use indicatif::BinaryBytes;
use neat_gen::{CoreBus, Design};

use super::mutation::{Campaign, Placement, pins};
use super::plan::{Bench, Configuration, is_name_character};
use super::{MAX_TESTS, Plan, Resources, Settings, digest, targets};
use crate::cosim::{self, BuildOptions, Fabric, Simulator, SourceFile};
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
    pub(super) campaign: Option<Campaign>,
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
            campaign: None,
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
        let (placement, mutants) = Placement::draw(sources, count, self.plan.settings.seed, jobs)?;
        (self.campaign, self.plan.mutants) = (Some(Campaign::Statements(placement)), mutants);
        Ok(())
    }

    /// Makes a mutant of each fault of each pin of the top whose name starts with `prefix`.
    pub fn list_pin_faults(&mut self, prefix: &str, resources: Resources) -> Result<()> {
        let (mut faults, mut numbers) = (Vec::new(), HashMap::new());
        for bench in 0..self.plan.benches.len() {
            // The other top has the links for pins.
            if self.plan.benches[bench].fabric != Fabric::Crossbar {
                continue;
            }
            let (design, options) = (self.design(bench), self.build_options(bench));
            let top = format!("{}.sv", Fabric::Crossbar.top(design));
            let source = self.sources(bench)?.into_iter().find(|file| file.0 == top);
            let source = source.unwrap_or((top, String::new()));
            let mut ports = Simulator::build(design, &resources.share(1, options))?.pins()?;
            ports.retain(|(port, _)| port.starts_with(prefix));
            for (fault, mutant) in ports
                .iter()
                .flat_map(|port| pins::faults(&port.0, port.1, &source))
            {
                let number = *numbers.entry(mutant.id.clone()).or_insert_with(|| {
                    self.plan.mutants.push(mutant);
                    faults.push((fault, Vec::new()));
                    faults.len() - 1
                });
                faults[number].1.push(bench);
            }
        }
        if faults.is_empty() {
            let message = format!("no test has a top with a pin whose name starts with `{prefix}`");
            return Err(
                Error::input(message).help("use the crossbar, and a name from the datasheet")
            );
        }
        self.campaign = Some(Campaign::Pins(faults));
        Ok(())
    }

    pub(super) fn design(&self, bench: usize) -> &Design {
        &self.designs[self.plan.benches[bench].configuration]
    }

    pub(super) fn build_options(&self, bench: usize) -> BuildOptions {
        BuildOptions {
            fabric: self.plan.benches[bench].fabric,
            rtl: self.rtl.clone(),
            line_coverage: self.plan.settings.line_coverage,
            ..BuildOptions::default()
        }
    }

    /// Also runs the text that synthesis reads where the bench has it: its top holds the crossbar.
    pub(super) fn build_options_with_shipped(&self, bench: usize) -> BuildOptions {
        let options = self.build_options(bench);
        BuildOptions {
            shipped: options.fabric == Fabric::Crossbar,
            ..options
        }
    }

    pub(super) fn sources(&self, bench: usize) -> Result<Vec<SourceFile>> {
        cosim::sources(self.design(bench), &self.build_options(bench))
    }

    fn add(&mut self, candidate: Candidate, wanted: &[Workload]) -> Result<()> {
        let design = candidate.design;
        let mut workloads = Workload::ALL.to_vec();
        let is_default = |w| {
            wanted.is_empty() && (w != Workload::RacyOrdering || cosim::promises_rvwmo(&design))
        };
        workloads.retain(|&w| (is_default(w) || wanted.contains(&w)) && w.fits(&design));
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
        (design.core.fetch, "fetch"),
        (!design.uncached.is_empty(), "uncached"),
        (design.core.bus != CoreBus::Native, design.core.bus.name()),
        (design.core.window_base.is_some(), "window"),
        (design.l2.is_some(), "L2"),
        (design.classes.is_some(), "classes"),
        (design.link.is_some(), "lossy links"),
    ];
    parts.extend(options.iter().filter(|o| o.0).map(|o| o.1.to_owned()));
    parts.join(", ")
}
