//! The Yosys scripts, and what they report.

use std::collections::BTreeMap;

use serde::Deserialize;

use super::{Flow, Target, Unit};
use crate::error::{Error, Result};

pub(super) const NETLIST: &str = "netlist.v";
pub(super) const NETLIST_JSON: &str = "netlist.json";

/// Joins the few modules that the RTL has mapped by themselves.
const FLATTEN: &str = "setattr -mod -unset keep_hierarchy\nflatten\nopt_clean\n";

/// Yosys takes every bit of such a cell to depend on every other. In CVA6 it then sees so many false
/// loops that its `check` does not end.
const SPLIT_SELECTORS: &str = "opt_expr\nopt_clean\nbmuxmap\ndemuxmap\n\
    techmap t:$shiftx t:$shift t:$shl t:$shr\nopt_expr\nopt_clean";

pub(super) struct Mapped {
    pub version: String,
    pub cells: BTreeMap<String, u64>,
    pub logic_depth: Option<u32>,
}

/// The part of Yosys's JSON netlist that counts cells. `stat -json` is malformed in Yosys 0.23.
#[derive(Deserialize)]
struct Netlist {
    creator: String,
    modules: BTreeMap<String, Module>,
}

#[derive(Deserialize)]
struct Module {
    cells: BTreeMap<String, Cell>,
}

#[derive(Deserialize)]
struct Cell {
    r#type: String,
}

pub(super) fn plain_verilog(flow: &Flow) -> Result<String> {
    // Without `-mux_bool`, a RAM's write enable is a wire whose every bit copies its own top bit.
    // Icarus then spends most of its time on those wires.
    let script = format!(
        "prep -flatten -top {}\n{FLATTEN}opt_expr -keepdc -mux_bool\nopt_clean\nwrite_verilog -noattr plain.v\n",
        flow.module
    );
    run(flow, &script)?;
    flow.workspace.read("plain.v")
}

pub(super) fn map(flow: &Flow, target: Target, keep_ports: bool) -> Result<Mapped> {
    let module = &flow.module;
    let synthesis = match target {
        Target::Ecp5 => format!("synth_ecp5 -top {module}"),
        Target::Ice40 => format!("synth_ice40 -top {module}"),
        // A unit is part of a larger design, so it needs no buffers for pins.
        Target::Xc7 => {
            format!("synth_xilinx -family xc7 -flatten -noiopad -noclkbuf -top {module}")
        }
        // `synth` without its `memory_map`, which would turn every RAM into flip-flops.
        Target::Generic => format!(
            "synth -flatten -top {module} -run :fine\n{FLATTEN}opt -full\ntechmap\nopt -fast\nabc\nopt -fast\n\
             splitnets\nopt_clean -purge\ncheck -assert\ntee -o depth.txt ltp -noff t:$mem* %n"
        ),
    };
    // nextpnr-ice40 has no out-of-context mode, and no package has pins for all of the ports.
    let hide_ports = match target {
        Target::Ice40 if !keep_ports => format!("delete -port {module}/x:* {module}/clk_i %d\n"),
        _ => String::new(),
    };
    let outputs =
        format!("write_verilog -noattr {NETLIST}\n{hide_ports}write_json {NETLIST_JSON}\n");
    run(flow, &format!("{synthesis}\n{FLATTEN}stat\n{outputs}"))?;

    let mut netlist: Netlist = flow.workspace.read_json(NETLIST_JSON)?;
    let top = netlist.modules.remove(module);
    let top = top.ok_or_else(|| Error::tool(format!("Yosys wrote no module {module}")))?;
    let mut cells = BTreeMap::new();
    // `$scopeinfo` only remembers the hierarchy that was flattened.
    for cell in top
        .cells
        .into_values()
        .filter(|cell| cell.r#type != "$scopeinfo")
    {
        *cells.entry(cell.r#type).or_default() += 1;
    }
    let logic_depth = match target {
        Target::Generic => longest_path(&flow.workspace.read("depth.txt")?),
        _ => None,
    };
    Ok(Mapped {
        version: netlist
            .creator
            .split(" (")
            .next()
            .unwrap_or_default()
            .into(),
        cells,
        logic_depth,
    })
}

fn run(flow: &Flow, commands: &str) -> Result<()> {
    let sources = flow.workspace.sources.join(" ");
    let read = match flow.unit {
        // Yosys's own front end cannot read CVA6.
        Unit::Cluster => format!(
            "read_slang -j 1 --top {} -D SYNTHESIS -D {} {sources}\n{SPLIT_SELECTORS}",
            flow.module,
            neat_gen::cva6::DEFINE
        ),
        _ => format!("read_verilog -sv -defer {sources}"),
    };
    (flow.workspace).write("script.ys", &format!("{read}\n{commands}"))?;
    flow.workspace.run(&flow.yosys, &["-s", "script.ys"])
}

fn longest_path(report: &str) -> Option<u32> {
    report
        .split_once("(length=")?
        .1
        .split_once(')')?
        .0
        .parse()
        .ok()
}
