//! `neat cache`

use std::fmt::Write;
use std::time::UNIX_EPOCH;

use indicatif::HumanBytes;
use serde_json::json;

use super::Output;
use crate::cache;
use crate::error::{Result, Status};

/// List or clear the builds that are kept between runs
#[derive(clap::Args)]
#[command(after_help = "\
The cache is the folder NEAT_CACHE_DIR, or else `neat` in XDG_CACHE_HOME or ~/.cache.

Example:
  neat cache list && neat cache clear")]
pub struct Args {
    #[arg(value_enum, default_value_t = Action::List)]
    action: Action,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Action {
    /// Show each build and its size
    List,
    /// Remove every build, once those under way have finished
    Clear,
}

pub fn run(args: Args, output: Output) -> Result<Status> {
    let cache = cache::open()?;
    let cleared = args.action == Action::Clear;
    let entries = if cleared {
        cache.clear()
    } else {
        cache.entries()
    }?;
    let bytes: u64 = entries.iter().map(|entry| entry.bytes).sum();

    let mut text = String::new();
    for entry in entries.iter().filter(|_| !cleared) {
        let _ = writeln!(
            text,
            "{:>10}  {}",
            HumanBytes(entry.bytes).to_string(),
            entry.label
        );
    }
    let (verb, place) = if cleared {
        ("Removed ", "from")
    } else {
        ("", "in")
    };
    let _ = write!(
        text,
        "{verb}{} builds, {}, {place} {}",
        entries.len(),
        HumanBytes(bytes),
        cache.dir().display()
    );

    let entries = entries.iter().map(|entry| {
        let built = entry
            .built
            .duration_since(UNIX_EPOCH)
            .unwrap_or_default()
            .as_secs();
        json!({ "name": entry.name, "label": entry.label, "bytes": entry.bytes, "built_unix_seconds": built })
    });
    let dir = cache.dir().display().to_string();
    let data = json!({ "dir": dir, "cleared": cleared, "bytes": bytes, "entries": entries.collect::<Vec<_>>() });
    output.report("neat.cache/1", true, &data, text)
}
