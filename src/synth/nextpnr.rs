//! Places and routes a netlist, and reads the timing report.

use std::{collections::BTreeMap, path::PathBuf};

use serde::Deserialize;

use super::{
    Target,
    report::{PathStep, Routed, Usage},
    workspace::Workspace,
    yosys::NETLIST_JSON,
};
use crate::{
    error::{Error, Result},
    tools,
};

/// How to place and route. What is `None` takes the target's default.
pub struct Placement {
    pub nextpnr: Option<PathBuf>,
    pub device: Option<String>,
    pub package: Option<String>,
    pub seed: u32,
    /// The clock to aim for. Missing it is no error.
    pub mhz: Option<u32>,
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
            Target::Generic => return Ok(None),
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
            device,
            package,
            flags,
            placement,
        }))
    }

    pub fn run(self, workspace: &Workspace) -> Result<Routed> {
        let mut settings = vec![
            format!("--{}", self.device),
            format!("--package={}", self.package),
            format!("--seed={}", self.placement.seed),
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
            seed: self.placement.seed,
            mhz: hundredths(mhz),
            critical_path: steps(&critical.path),
            utilization: report.utilization,
            nextpnr: tools::version(&self.program).unwrap_or_default(),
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
