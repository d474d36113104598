//! Adds CVA6, and the generated cluster around it, to the build of a wrapper.

use std::path::Path;

use neat_gen::cva6::DEFINE;
use neat_gen::{Cpu, Design};
use neat_verilator_tb::{Build, Toolchain};

use super::sources::SourceFile;
use crate::error::{Error, Result};

/// Every core logs every instruction there: gigabytes for a boot, and all over each other.
const INSTRUCTION_LOG: &str = "trace_hart_00.dasm";

/// None, unless the design has a cluster.
pub fn sources(design: &Design, rtl_folder: Option<&Path>) -> Result<Vec<SourceFile>> {
    if design.core.cpu != Cpu::Cva6 {
        return Ok(Vec::new());
    }
    check_verilator(&Toolchain::find()?)?;
    crate::cva6::sources(design, rtl_folder)
}

pub(super) fn configure(build: &mut Build) {
    build.defines.push(DEFINE.into());
    build.discarded_file = Some(INSTRUCTION_LOG.into());
}

fn check_verilator(tools: &Toolchain) -> Result<()> {
    if !tools.overruns_wide_constants() {
        return Ok(());
    }
    let fault = "this Verilator miscompiles CVA6: it writes past the end of very wide constants, \
                 such as the core's configuration";
    Err(Error::tool(fault).help(
        "install Verilator 5.048 or later (`micromamba create -p DIR -c conda-forge verilator`), \
         and put its bin folder first on PATH, or set VERILATOR_ROOT",
    ))
}
