//! Synthesis with Yosys, then placement and routing with nextpnr.

mod nextpnr;
mod port_registers;
mod report;
mod workspace;
mod yosys;

use std::path::PathBuf;

use neat_gen::{Cpu, Design};
use serde::Serialize;

use crate::{
    error::{Error, Result},
    progress, tools,
};
pub use nextpnr::{Effort, Placement};
pub use report::Report;
use workspace::Workspace;

/// The part of the design to synthesize.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub enum Unit {
    /// All the caches
    Top,
    /// The caches with their CVA6 cores
    Cluster,
    /// One core's L1, with its L2 and its classes if it has them
    L1,
    /// One LLC bank, with its signature unit
    Bank,
    /// One bank's write signatures
    Signature,
    /// The crossbars of requests and responses
    Network,
    /// Both ends of one core's lossy link
    Link,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub enum Target {
    /// Lattice ECP5
    Ecp5,
    /// Lattice iCE40
    Ice40,
    /// Xilinx 7-series; never placed
    Xc7,
    /// Simple gates, flip-flops and memories; never placed
    Generic,
}

/// A unit's sources in a folder, ready for the tools.
pub struct Flow {
    workspace: Workspace,
    yosys: PathBuf,
    unit: Unit,
    module: String,
}

impl Flow {
    /// `yosys` overrides the search of `PATH`.
    pub fn new(design: &Design, unit: Unit, yosys: Option<PathBuf>) -> Result<Self> {
        let stem = match unit {
            Unit::Top => "top",
            Unit::Cluster if design.core.cpu == Cpu::Cva6 => "cva6_cluster",
            Unit::Cluster => {
                let error = Error::input("the design has no cores");
                return Err(error.help("start from `--preset linux`"));
            }
            Unit::L1 if design.l2.is_some() || design.classes.is_some() => "private_caches",
            Unit::L1 => "l1",
            Unit::Link if design.link.is_some() => "link",
            Unit::Link => {
                let error = Error::input("the design has no lossy links");
                return Err(error.help("add `--set link.enabled=true`"));
            }
            Unit::Bank => "llc_bank",
            Unit::Network => "network",
            Unit::Signature if design.variant.has_signature() => "write_signature",
            Unit::Signature => {
                let message = format!("the {} variant has no signature unit", design.variant);
                return Err(Error::input(message).help("add `--set variant=full`"));
            }
        };
        let yosys = tools::YOSYS.find(yosys.as_deref())?;
        let mut workspace = Workspace::new(design)?;
        if unit == Unit::Cluster {
            for (name, text) in crate::cva6::sources(design, None)? {
                workspace.add_source(&name.replace('/', "-"), &text)?;
            }
        }
        Ok(Self {
            yosys,
            workspace,
            unit,
            module: format!("{}_{stem}", design.name),
        })
    }

    pub fn module(&self) -> &str {
        &self.module
    }

    /// The unit as one Verilog-2005 module, with its arithmetic and RAMs left for a tool to infer.
    pub fn plain_verilog(&self) -> Result<String> {
        let _spinner = progress::spinner("Converting");
        yosys::plain_verilog(self)
    }

    /// Maps the unit to `target`, then places and routes it if there is a `placement`.
    pub fn synthesize(&self, target: Target, placement: Option<&Placement>) -> Result<Report> {
        let router = placement
            .map(|p| nextpnr::Router::new(target, p))
            .transpose()?
            .flatten();
        let mapped = {
            let _spinner = progress::spinner("Synthesizing");
            yosys::map(self, target, placement.is_some_and(|p| p.register_ports))?
        };
        Ok(Report {
            unit: self.unit,
            module: self.module.clone(),
            target,
            resources: report::Resources::count(&mapped.cells),
            logic_depth: mapped.logic_depth,
            cells: mapped.cells,
            yosys: mapped.version,
            routed: router
                .map(|router| router.run(&self.workspace, &self.module))
                .transpose()?,
        })
    }

    /// What [`Flow::synthesize`] mapped, as Verilog.
    pub fn netlist(&self) -> Result<String> {
        self.workspace.read(yosys::NETLIST)
    }

    /// The logs of the tools that have run, one after the other.
    pub fn log(&self) -> String {
        self.workspace.log()
    }
}
