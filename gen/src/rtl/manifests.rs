//! The files that tell other tools about the sources.

use super::cva6::{self, DEFINE};
use super::{File, Rtl};

pub(super) fn files(rtl: &Rtl) -> [File; 4] {
    let name = &rtl.design.name;
    let list = |before: &str, after: &str| -> String {
        rtl.sources()
            .map(|(file, _)| format!("{before}{file}{after}\n"))
            .collect()
    };
    let resolved = format!(
        "# The configuration of these files. `neat gen --config` with it writes them again.\n\n{}",
        rtl.design.config().hardware_toml()
    );
    let cluster = cva6::paths(rtl);
    let cluster = String::from_iter(cluster.iter().map(|path| format!("      - \"{path}\"\n")));
    let [cluster_fileset, cluster_target, cluster_group] = match cluster.is_empty() {
        true => Default::default(),
        false => cluster_entries(name, &cluster),
    };
    [
        ("neat.f".into(), list("", "")),
        ("neat.resolved.toml".into(), resolved),
        (
            format!("{name}.core"),
            fusesoc_core(name, &(list("      - ", "") + &cluster_fileset)) + &cluster_target,
        ),
        (
            "Bender.yml".into(),
            format!(
                "package:\n  name: \"{name}\"\n\nsources:\n{}{cluster_group}",
                list("  - ", "")
            ),
        ),
    ]
    .map(|(name, text)| File { name, text })
}

/// The fileset and the target `cva6` of FuseSoC, and that target of Bender.
fn cluster_entries(name: &str, files: &str) -> [String; 3] {
    let fileset = format!("  cva6:\n    file_type: systemVerilogSource\n    files:\n{files}");
    let target = format!(
        "  cva6:
    filesets: [rtl, cva6]
    toplevel: {name}_cva6_cluster
    parameters: [{DEFINE}]
    flow: lint
    flow_options:
      tool: verilator
      verilator_options: [-Wno-fatal]

parameters:
  {DEFINE}:
    datatype: bool
    default: true
    paramtype: vlogdefine
"
    );
    let group = format!("  - target: cva6\n    defines:\n      {DEFINE}: ~\n    files:\n{files}");
    [fileset, target, group]
}

fn fusesoc_core(name: &str, files: &str) -> String {
    format!(
        r#"CAPI=2:
name: "neat:cache:{name}:0"
description: Coherent caches that use the Neat protocol

filesets:
  rtl:
    file_type: systemVerilogSource
    files:
{files}
targets:
  default:
    filesets: [rtl]
    toplevel: {name}_top
  lint:
    filesets: [rtl]
    toplevel: {name}_top
    flow: lint
    flow_options:
      tool: verilator
      verilator_options: [-Wall]
"#
    )
}
