//! A configuration: layers of settings over the defaults, not yet checked against each other.

mod cores;
mod describe;
mod keys;
mod options;
mod parse;
mod resolve;
mod sim;
mod source;
mod spelling;
#[cfg(test)]
mod tests;
mod value;

use std::{fmt, path::Path};

use crate::{Error, Parameters, Variant, text};
use keys::{Fallback, Key};
use source::Place;
use value::Value;

const LONGEST_FILE: u64 = 64 * keys::KIB;

/// A built-in configuration.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Preset {
    /// Two cores with caches of a few lines, so that everything collides.
    Tiny,
    /// Four cores, sized for a mid-range FPGA. Keys that a file leaves out take these values.
    Fpga,
    /// The 32-core machine that the Neat paper evaluates.
    Paper,
    /// Two CVA6 cores under `rvwmo`, which boot Linux.
    Linux,
    /// [`Preset::Paper`] with its private L2s in the RTL too, and not only in the simulator.
    PaperL2,
}

impl Preset {
    /// Every preset.
    pub const ALL: &[Self] = &[
        Self::Tiny,
        Self::Fpga,
        Self::Paper,
        Self::Linux,
        Self::PaperL2,
    ];

    /// The name that `--preset` takes.
    pub fn name(self) -> &'static str {
        match self {
            Self::Tiny => "tiny",
            Self::Fpga => "fpga",
            Self::Paper => "paper",
            Self::Linux => "linux",
            Self::PaperL2 => "paper-l2",
        }
    }

    /// How the preset differs from the defaults.
    fn toml(self) -> &'static str {
        match self {
            Self::Tiny => include_str!("presets/tiny.toml"),
            Self::Fpga => "",
            Self::Paper => include_str!("presets/paper.toml"),
            Self::Linux => include_str!("presets/linux.toml"),
            Self::PaperL2 => concat!(
                include_str!("presets/paper.toml"),
                include_str!("presets/paper-l2.toml")
            ),
        }
    }
}

impl fmt::Display for Preset {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

#[derive(Clone, Debug)]
struct Setting {
    key: &'static Key,
    value: Value,
    /// Absent for what the user did not write.
    place: Option<Place>,
}

/// The keys of `neat.toml`. Each value is in range; [`Config::design`] checks that they agree.
#[derive(Clone, Debug)]
pub struct Config {
    /// At most one for each key, oldest first.
    settings: Vec<Setting>,
}

impl Config {
    /// Starts from a preset.
    pub fn preset(preset: Preset) -> Self {
        let changes = parse::file(preset.name(), preset.toml()).expect("presets are valid");
        Self::defaults().with(changes.into_iter().map(|change| Setting {
            place: None,
            ..change
        }))
    }

    /// Reads a `neat.toml`, in UTF-8 or UTF-16.
    pub fn from_file(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        let text = text::read_file(path, LONGEST_FILE)?;
        Ok(Self::defaults().with(parse::file(&path.display().to_string(), &text)?))
    }

    /// Reads the text of a `neat.toml`.
    pub fn from_toml(text: &str) -> Result<Self, Error> {
        Ok(Self::defaults().with(parse::file("neat.toml", text)?))
    }

    /// Overrides one key, given as `KEY=VALUE` like `l1.size=16KiB`.
    ///
    /// The variants `base` and `pi-only` keep only `drf`, so they also override a file's
    /// `memory_model`.
    pub fn set(mut self, assignment: &str) -> Result<Self, Error> {
        let change = parse::assignment(assignment)?;
        let is_full = matches!(&change.value, Value::Word(word) if word == Variant::Full.name());
        if change.key.path == "variant" && !is_full {
            let is_from_file = |place: &Place| place.source.name != parse::ASSIGNMENT;
            self.settings.retain(|setting| {
                setting.key.path != "memory_model" || !setting.place.iter().any(is_from_file)
            });
        }
        Ok(self.with([change]))
    }

    pub(crate) fn parameters(&self) -> Result<Parameters, Error> {
        resolve::parameters(self)
    }

    fn defaults() -> Self {
        let default = |key: &'static Key| match key.fallback {
            Fallback::Value(text) => Some(Setting {
                key,
                value: parse::built_in(key, text),
                place: None,
            }),
            Fallback::Unset { .. } => None,
        };
        Self {
            settings: keys::all().filter_map(default).collect(),
        }
    }

    fn with(mut self, changes: impl IntoIterator<Item = Setting>) -> Self {
        for change in changes {
            self.settings
                .retain(|setting| setting.key.path != change.key.path);
            self.settings.push(change);
        }
        self
    }

    fn get(&self, path: &str) -> Option<&Value> {
        debug_assert!(
            keys::find(path).is_some(),
            "`{path}` is not in the table of keys"
        );
        let setting = self
            .settings
            .iter()
            .find(|setting| setting.key.path == path);
        setting.map(|setting| &setting.value)
    }

    fn optional_number(&self, path: &str) -> Option<u64> {
        match self.get(path)? {
            Value::Count(number) | Value::Size(number) | Value::Address(number) => Some(*number),
            other => unreachable!("`{path}` holds {other}, not a whole number"),
        }
    }

    fn number(&self, path: &str) -> u64 {
        self.optional_number(path).expect("the key has a default")
    }

    fn real(&self, path: &str) -> f64 {
        match self.get(path) {
            Some(Value::Real(real)) => *real,
            other => unreachable!("`{path}` holds {other:?}, not a real number"),
        }
    }

    fn switch(&self, path: &str) -> bool {
        matches!(self.get(path), Some(Value::Switch(true)))
    }

    fn word(&self, path: &str) -> &str {
        match self.get(path) {
            Some(Value::Word(word)) => word,
            other => unreachable!("`{path}` holds {other:?}, not a word"),
        }
    }

    /// An error about keys that disagree.
    fn conflict(&self, paths: &[&str], message: String, help: String) -> Error {
        self.blame(paths, Error::input(message).with_help(help))
    }

    /// Points `error` at the one of `paths` that the user set last.
    fn blame(&self, paths: &[&str], error: Error) -> Error {
        let involved = self
            .settings
            .iter()
            .filter(|setting| paths.contains(&setting.key.path));
        let places: Vec<_> = involved
            .filter_map(|s| Some((s.key.path, s.place.as_ref()?)))
            .collect();
        let Some((_, newest)) = places.last() else {
            return error;
        };
        // Within one file, order says nothing: prefer the key that the message is about.
        let same_source = |place: &Place| std::sync::Arc::ptr_eq(&place.source, &newest.source);
        let subject = places
            .iter()
            .find(|(path, place)| *path == paths[0] && same_source(place));
        subject.map_or(newest, |(_, place)| place).blame(error)
    }
}
