//! The flags that choose a design, shared by every command that takes one.

use std::path::{Path, PathBuf};

use clap::builder::{PossibleValuesParser, TypedValueParser};
use neat_gen::{Config, Design, Preset};

use crate::error::Result;

pub const DEFAULT_CONFIG: &str = "neat.toml";

#[derive(Clone, Debug, clap::Args)]
#[command(next_help_heading = "Design")]
pub struct DesignArgs {
    /// Read the design from this file [default: neat.toml, if present]
    #[arg(long, value_name = "FILE", conflicts_with = "preset")]
    pub config: Option<PathBuf>,

    /// Start from a built-in design [default: fpga]
    #[arg(long, value_name = "NAME", value_parser = presets())]
    pub preset: Option<Preset>,

    /// Override one key, as in `--set l1.size=16KiB`; may be repeated
    #[arg(long, value_name = "KEY=VALUE")]
    pub set: Vec<String>,
}

fn presets() -> impl TypedValueParser<Value = Preset> {
    PossibleValuesParser::new(Preset::ALL.iter().map(|preset| preset.name())).try_map(|name| {
        Preset::ALL
            .iter()
            .copied()
            .find(|preset| preset.name() == name)
            .ok_or("no such preset")
    })
}

impl DesignArgs {
    pub fn design(&self) -> Result<Design> {
        Ok(self.configuration()?.design()?)
    }

    /// The keys before they are checked against each other, for commands that change more.
    pub fn configuration(&self) -> Result<Config> {
        let base = match self.file() {
            Some(path) => Config::from_file(path)?,
            None => Config::preset(self.preset.unwrap_or(Preset::Fpga)),
        };
        Ok(self
            .set
            .iter()
            .try_fold(base, |config, assignment| config.set(assignment))?)
    }

    /// Arguments that choose the same design again, not yet quoted for a shell.
    pub fn arguments(&self) -> Vec<String> {
        let base = match self.file() {
            Some(path) => ["--config".into(), path.display().to_string()],
            None => [
                "--preset".into(),
                self.preset.unwrap_or(Preset::Fpga).to_string(),
            ],
        };
        let overrides = self
            .set
            .iter()
            .flat_map(|assignment| ["--set".into(), assignment.clone()]);
        base.into_iter().chain(overrides).collect()
    }

    /// The configuration file, unless the design is a preset.
    pub fn file(&self) -> Option<&Path> {
        let default = Path::new(DEFAULT_CONFIG);
        // A dangling link counts as present: silently building another design would be worse.
        let use_default = self.preset.is_none() && default.symlink_metadata().is_ok();
        self.config.as_deref().or(use_default.then_some(default))
    }
}
