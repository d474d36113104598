//! The files that tell other tools about the sources.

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
    [
        ("neat.f".into(), list("", "")),
        ("neat.resolved.toml".into(), resolved),
        (
            format!("{name}.core"),
            fusesoc_core(name, &list("      - ", "")),
        ),
        (
            "Bender.yml".into(),
            format!(
                "package:\n  name: \"{name}\"\n\nsources:\n{}",
                list("  - ", "")
            ),
        ),
    ]
    .map(|(name, text)| File { name, text })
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
