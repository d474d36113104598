//! `neat gen`

use std::path::PathBuf;

use neat_gen::{Design, Region, Rtl, Written};
use serde::Serialize;
use serde_json::{Value, json};

use super::{DesignArgs, Output, output::warn};
use crate::{
    error::{Result, Status},
    interrupt, progress,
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
struct Report {
    out: String,
    top: String,
    #[serde(flatten)]
    written: Written,
    design: Value,
}

/// The keys and the geometry. Addresses are hexadecimal text, as in all our JSON.
fn described(design: &Design) -> Value {
    let hex = |address: u64| format!("{address:#x}");
    let region = |region: &Region| json!({ "base": hex(region.base), "size": region.size });
    let mut json = json!(**design);
    json["core"]["window_base"] = design.core.window_base.map(hex).into();
    json["uncached"] = design.uncached.iter().map(region).collect();
    if let Some(classes) = &design.classes {
        json["classes"]["private"] = classes.private.iter().map(region).collect();
        json["classes"]["read_only"] = classes.read_only.iter().map(region).collect();
    }
    // The hash functions are free to change.
    if let Some(signature) = json["signature"].as_object_mut() {
        signature.remove("masks");
    }
    json
}

pub fn run(args: Args, output: Output) -> Result<Status> {
    let design = args.design.design()?;
    let written = {
        let _spinner = progress::spinner("Generating");
        let rtl = Rtl::render(&design)?;
        interrupt::with_cleanup(|| rtl.write(&args.out))?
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
        design: described(&design),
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
    text += &format!("Memory model: {}\n", design.memory_model.name());
    text.extend(
        design
            .promise()
            .iter()
            .map(|sentence| format!("  {sentence}\n")),
    );
    output.report("neat.gen/1", true, &report, text)
}
