//! `neat completions`

use clap::CommandFactory;
use clap_complete::Shell;
use serde_json::json;

use super::{Cli, Output};
use crate::error::{Result, Status};

/// Print a completion script for a shell
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  neat completions bash > ~/.local/share/bash-completion/completions/neat"
)]
pub struct Args {
    /// The shell to complete in
    shell: Shell,
}

pub fn run(args: Args, output: Output) -> Result<Status> {
    // clap_complete panics when a write fails, so it gets a buffer.
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut Cli::command(), "neat", &mut script);
    let script = String::from_utf8_lossy(&script);
    let data = json!({ "shell": args.shell.to_string(), "script": script });
    output.report("neat.completions/1", true, &data, &script)
}
