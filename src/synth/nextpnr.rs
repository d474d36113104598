//! Places and routes a netlist, and reads the timing report.

use std::{collections::BTreeMap, ops::Range, path::PathBuf};

use serde::{Deserialize, Serialize};

use super::{
    Target, port_registers,
    report::{PathStep, Routed, SeedClock, Usage},
    workspace::Workspace,
    yosys::NETLIST_JSON,
};
use crate::{
    error::{Error, Result},
    progress, tools,
};

/// How to place and route. What is `None` takes the target's default.
pub struct Placement {
    pub nextpnr: Option<PathBuf>,
    pub device: Option<String>,
    pub package: Option<String>,
    /// One placement for each. There is at least one.
    pub seeds: Range<u32>,
    /// Time the paths from and to the ports too.
    pub register_ports: bool,
    /// The clock to aim for. Missing it is no error.
    pub mhz: Option<u32>,
    pub effort: Effort,
}

/// How hard the placer tries for a fast clock.
#[derive(Clone, Copy, Default, PartialEq, Eq, Serialize, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub enum Effort {
    /// nextpnr's own settings
    #[default]
    Normal,
    /// Put timing before the length of wires, and settle more slowly; for large designs
    High,
}

impl Effort {
    fn flags(self) -> &'static [&'static str] {
        match self {
            Self::Normal => &[],
            Self::High => &["--placer-heap-timingweight=100", "--placer-heap-alpha=0.03"],
        }
    }
}

/// Each device, with a package that it comes in. The first is the default.
const ECP5_DEVICES: &[(&str, &str)] = &[
    ("85k", "CABGA381"),
    ("45k", "CABGA381"),
    ("25k", "CABGA381"),
    ("12k", "CABGA381"),
];
const ICE40_DEVICES: &[(&str, &str)] = &[
    ("hx8k", "ct256"),
    ("lp8k", "cm225"),
    ("up5k", "sg48"),
    ("hx1k", "tq144"),
];

pub(super) struct Router<'a> {
    program: PathBuf,
    target: Target,
    device: &'static str,
    package: &'a str,
    flags: &'static [&'static str],
    placement: &'a Placement,
}

#[derive(Deserialize)]
struct TimingReport {
    fmax: BTreeMap<String, Clock>,
    utilization: BTreeMap<String, Usage>,
    critical_paths: Vec<CriticalPath>,
}

#[derive(Deserialize)]
struct Clock {
    achieved: f64,
}

#[derive(Deserialize)]
struct CriticalPath {
    from: String,
    to: String,
    path: Vec<Segment>,
}

#[derive(Deserialize)]
struct Segment {
    r#type: String,
    delay: f64,
    net: Option<String>,
    to: Pin,
}

#[derive(Deserialize)]
struct Pin {
    cell: String,
}

impl<'a> Router<'a> {
    /// `None` for a target that has nowhere to be placed.
    pub fn new(target: Target, placement: &'a Placement) -> Result<Option<Self>> {
        let (tool, devices, flags): (_, _, &[_]) = match target {
            Target::Ecp5 => (
                tools::NEXTPNR_ECP5,
                ECP5_DEVICES,
                &["--speed", "6", "--out-of-context"],
            ),
            Target::Ice40 => (tools::NEXTPNR_ICE40, ICE40_DEVICES, &[]),
            Target::Xc7 | Target::Generic => {
                if placement.register_ports
                    || placement.seeds.len() > 1
                    || placement.effort != Effort::Normal
                {
                    let message = "this target is never placed, so it has no clock to measure";
                    return Err(Error::input(message).help(
                        "use `--target ecp5`, or leave out --seeds, --effort and --register-ports",
                    ));
                }
                return Ok(None);
            }
        };
        let wanted = placement.device.as_deref().unwrap_or(devices[0].0);
        let known = devices
            .iter()
            .find(|(device, _)| device.eq_ignore_ascii_case(wanted));
        let Some(&(device, package)) = known else {
            let names: Vec<_> = devices.iter().map(|(device, _)| *device).collect();
            return Err(Error::input(format!("the target has no device {wanted:?}"))
                .help(format!("use one of {}", names.join(", "))));
        };
        let program = tool.find(placement.nextpnr.as_deref())?;
        let package = placement.package.as_deref().unwrap_or(package);
        Ok(Some(Self {
            program,
            target,
            device,
            package,
            flags,
            placement,
        }))
    }

    /// Places the netlist once for each seed, and gives the placement with the median clock.
    pub fn run(self, workspace: &Workspace, module: &str) -> Result<Routed> {
        let port_registers = match self.placement.register_ports {
            true => self.register_ports(workspace, module)?,
            false => 0,
        };
        let seeds = self.placement.seeds.clone();
        let placed = seeds.map(|seed| self.place(workspace, seed));
        let mut placed = placed.collect::<Result<Vec<_>>>()?;
        let clock_of = |&Routed { seed, mhz, .. }: &Routed| SeedClock { seed, mhz };
        let seeds = placed.iter().map(clock_of).collect();
        placed.sort_by(|a, b| a.mhz.total_cmp(&b.mhz));
        Ok(Routed {
            nextpnr: tools::version(&self.program).unwrap_or_default(),
            seeds,
            port_registers,
            // Of two middle ones the slower, so that the figure is one that was reached.
            ..placed.swap_remove((placed.len() - 1) / 2)
        })
    }

    fn register_ports(&self, workspace: &Workspace, module: &str) -> Result<u64> {
        let mut netlist: serde_json::Value = workspace.read_json(NETLIST_JSON)?;
        let count = (netlist.pointer_mut(&format!("/modules/{module}")))
            .and_then(|module| port_registers::add(module, self.target))
            .ok_or_else(|| Error::tool(format!("Yosys wrote no ports for {module}")))?;
        workspace.write(NETLIST_JSON, &netlist.to_string())?;
        Ok(count)
    }

    fn place(&self, workspace: &Workspace, seed: u32) -> Result<Routed> {
        let _spinner = progress::spinner(&format!("Placing and routing with seed {seed}"));
        let mut settings = vec![
            format!("--{}", self.device),
            format!("--package={}", self.package),
            format!("--seed={seed}"),
            format!("--json={NETLIST_JSON}"),
        ];
        settings.extend(self.placement.mhz.map(|mhz| format!("--freq={mhz}")));
        let mut arguments = vec!["--timing-allow-fail", "--report=timing.json"];
        arguments.extend(
            settings
                .iter()
                .map(String::as_str)
                .chain(self.flags.iter().copied()),
        );
        arguments.extend(self.placement.effort.flags());
        workspace.run(&self.program, &arguments).map_err(|error| {
            if !error.message.contains("Unable to") && !error.message.contains("Failed to expand") {
                return error;
            }
            error.help("the unit may not fit: try a larger --device, smaller caches, or --no-route")
        })?;

        let mut report: TimingReport = workspace.read_json("timing.json")?;
        report.utilization.retain(|_, usage| usage.used > 0);
        let clocked = report
            .critical_paths
            .iter()
            .find(|p| p.from == p.to && p.from != "<async>");
        let mhz = report
            .fmax
            .values()
            .map(|clock| clock.achieved)
            .reduce(f64::min);
        let (Some(mhz), Some(critical)) = (mhz, clocked) else {
            return Err(Error::tool(
                "nextpnr found no path from one register to another",
            ));
        };
        Ok(Routed {
            device: self.device.into(),
            package: self.package.into(),
            effort: self.placement.effort,
            seed,
            mhz: hundredths(mhz),
            critical_path: steps(&critical.path),
            utilization: report.utilization,
            ..Routed::default()
        })
    }
}

/// One step for each net, with the logic before it, then one for the cell that ends the path.
fn steps(segments: &[Segment]) -> Vec<PathStep> {
    let mut elapsed = 0.0;
    let mut steps = Vec::new();
    for (index, segment) in segments.iter().enumerate() {
        elapsed += segment.delay;
        let name = match &segment.net {
            Some(net) if segment.r#type == "routing" => net,
            _ if index + 1 == segments.len() => &segment.to.cell,
            _ => continue,
        };
        steps.push(PathStep {
            name: name.clone(),
            arrival_ns: hundredths(elapsed),
        });
    }
    steps
}

fn hundredths(value: f64) -> f64 {
    (value * 100.0).round() / 100.0
}
