//! `neat schema`

use neat_gen::Config;
use serde_json::json;

use super::Output;
use crate::error::{Result, Status};

/// Print the JSON Schema of neat.toml, for editors
#[derive(clap::Args)]
#[command(after_help = "Example:\n  neat schema > neat.schema.json")]
pub struct Args {}

pub fn run(_: Args, output: Output) -> Result<Status> {
    let schema = Config::json_schema();
    output.report(
        "neat.schema/1",
        true,
        &json!({ "json_schema": schema }),
        format!("{schema:#}"),
    )
}
