//! `neat doctor`

use std::fmt::Write;

use serde::Serialize;
use serde_json::json;

use super::Output;
use crate::{
    error::{Result, Status},
    progress,
    tools::{self, Tool},
};

/// List the tools that neat uses, and how to get those that are missing
#[derive(clap::Args)]
#[command(after_help = "Example:\n  neat doctor")]
pub struct Args {}

#[derive(Serialize)]
struct Finding {
    name: &'static str,
    /// Whether it is there and runs.
    found: bool,
    path: Option<String>,
    version: Option<String>,
    needed_by: &'static str,
    install: &'static str,
}

fn examine(tool: &Tool) -> Finding {
    let path = tool.find(None).ok();
    let version = path.as_deref().and_then(tools::version);
    Finding {
        name: tool.name,
        found: version.is_some(),
        path: path.map(|path| path.display().to_string()),
        version,
        needed_by: tool.needed_by,
        install: tool.install,
    }
}

/// Every tool is optional, so a missing one is a finding and not a failure.
pub fn run(_: Args, output: Output) -> Result<Status> {
    let findings = {
        let _spinner = progress::spinner("Looking for tools");
        tools::ALL.map(examine)
    };
    let mut text = String::new();
    for Finding {
        name,
        path,
        version,
        needed_by,
        install,
        ..
    } in &findings
    {
        let fix = format!("needed by {needed_by}; get it with `{install}`");
        let (state, detail) = match (path, version) {
            (Some(path), Some(version)) => ("found", format!("{path}: {version}")),
            (Some(path), None) => ("broken", format!("{path} does not run; {fix}")),
            (None, _) => ("missing", fix),
        };
        writeln!(text, "{name:<14} {state:<8} {detail}").ok();
    }
    text += "init, gen, check and sim need none of these.";
    output.report("neat.doctor/1", true, &json!({ "tools": findings }), text)
}
