//! `neat init`

use std::path::PathBuf;

use neat_gen::Preset;
use serde_json::json;

use super::{DesignArgs, Output, design::DEFAULT_CONFIG};
use crate::{
    error::{Error, Result, Status},
    files,
};

/// Write a neat.toml that explains every key
#[derive(clap::Args)]
#[command(after_help = "Example:\n  neat init --preset fpga --set cores=2")]
pub struct Args {
    /// Where to write the configuration
    #[arg(long, value_name = "FILE", default_value = DEFAULT_CONFIG)]
    out: PathBuf,

    /// Replace the file if it exists
    #[arg(long)]
    force: bool,

    #[command(flatten)]
    design: DesignArgs,
}

pub fn run(mut args: Args, output: Output) -> Result<Status> {
    let path = args.out.display().to_string();
    if args.out.is_file() && !args.force && !files::is_stdout(&args.out) {
        return Err(Error::input(format!("{path} already exists"))
            .help("edit it, name another file with --out, or replace it with --force"));
    }
    // The neat.toml that is being replaced is no starting point.
    args.design.preset.get_or_insert(Preset::Fpga);
    let keys = args.design.design()?.config().to_commented_toml();
    let heading = "# A Neat design. Any key may be left out, or overridden with --set KEY=VALUE.";
    files::write_atomically(&args.out, format!("{heading}\n{keys}"))?;
    output.written(
        &args.out,
        "neat.init/1",
        &json!({ "out": path }),
        format!("Wrote {path}"),
    )
}
