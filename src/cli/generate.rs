//! `neat gen`

use std::path::PathBuf;

use neat_gen::{Design, Rtl, Written};
use serde::Serialize;

use super::{DesignArgs, Output, output::warn};
use crate::{
    error::{Result, Status},
    progress,
};

/// Write the SystemVerilog, its filelist, a C header and a datasheet
#[derive(clap::Args)]
#[command(after_help = "Example:\n  neat gen --preset fpga --set cores=2 --out rtl")]
pub struct Args {
    /// The folder to write to; only files that neat wrote there are ever replaced
    #[arg(long, value_name = "DIR", default_value = "rtl")]
    out: PathBuf,

    #[command(flatten)]
    design: DesignArgs,
}

#[derive(Serialize)]
struct Report<'a> {
    out: String,
    top: String,
    #[serde(flatten)]
    written: Written,
    design: &'a Design,
}

pub fn run(args: Args, output: Output) -> Result<Status> {
    let design = args.design.design()?;
    let written = {
        let _spinner = progress::spinner("Generating");
        Rtl::render(&design)?.write(&args.out)?
    };
    let path = |name: &str| args.out.join(name).display().to_string();
    for name in &written.kept {
        warn(format!(
            "{} is no longer part of the design; it stays, as you edited it",
            path(name)
        ));
    }
    let out = args.out.display().to_string();
    let report = Report {
        out,
        top: format!("{}_top", design.name),
        written,
        design: &design,
    };
    let mut text = format!(
        "Wrote {} files to {}\n  top module  {}\n  filelist    {}\n",
        report.written.files.len(),
        report.out,
        report.top,
        path("neat.f"),
    );
    if !report.written.removed.is_empty() {
        text += &format!("  removed     {}\n", report.written.removed.join(", "));
    }
    output.report("neat.gen/1", true, &report, text)
}
