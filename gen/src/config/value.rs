//! The kinds of value that keys take, and how each is read and shown.

use std::fmt;

use super::{
    source::Place,
    spelling::{brief, nearest},
};
use crate::{
    Error,
    numbers::{Bytes, integer, size},
};

pub(super) const LONGEST_NAME: usize = 48;

/// What a key accepts. Ranges include both ends.
#[derive(Clone, Copy, Debug)]
pub(super) enum Kind {
    Count(u64, u64),
    PowerOfTwo(u64, u64),
    /// Bytes, with an optional unit.
    Size(u64, u64),
    /// A number with a fraction, from 0.
    Real(f64),
    Address,
    Switch,
    Identifier,
    Choice(&'static [&'static str]),
    Regions,
}

#[derive(Clone, Debug)]
pub(super) enum Value {
    Count(u64),
    Size(u64),
    Address(u64),
    Real(f64),
    Switch(bool),
    Word(String),
    Regions(Vec<GivenRegion>),
}

#[derive(Clone, Debug)]
pub(super) struct GivenRegion {
    pub base: u64,
    pub size: u64,
    pub place: Place,
}

impl Kind {
    /// Reads the scalar `text` as the value of the key `path`.
    pub fn read(self, path: &str, text: &str) -> Result<Value, Error> {
        let text = text.trim();
        let refuse = || {
            let given = if text.is_empty() {
                "empty".into()
            } else {
                format!("`{}`", brief(text))
            };
            Error::input(format!("`{path}` cannot be {given}")).with_help(format!("use {self}"))
        };
        let within = |number: Option<u64>, low, high| number.filter(|n| (low..=high).contains(n));
        match self {
            Self::Count(low, high) => within(integer(text), low, high).map(Value::Count),
            Self::PowerOfTwo(low, high) => within(integer(text), low, high)
                .filter(|n| n.is_power_of_two())
                .map(Value::Count),
            Self::Size(low, high) => match ambiguity(text) {
                Some(cause) => return Err(refuse().with_help(cause)),
                None => within(size(text), low, high).map(Value::Size),
            },
            Self::Real(high) => {
                let real = text.replace('_', "").parse::<f64>().ok();
                real.filter(|real| (0.0..=high).contains(real))
                    .map(Value::Real)
            }
            Self::Address => integer(text).map(Value::Address),
            Self::Switch => text.to_lowercase().parse().ok().map(Value::Switch),
            Self::Identifier => is_identifier(text).then(|| Value::Word(text.into())),
            Self::Choice(choices) => {
                let word = text.to_lowercase().replace('_', "-");
                match nearest(&word, choices.iter().copied()) {
                    Some(near) if near != word => {
                        return Err(refuse().with_help(format!("did you mean `{near}`?")));
                    }
                    same => same.map(|word| Value::Word(word.into())),
                }
            }
            Self::Regions => None,
        }
        .ok_or_else(refuse)
    }
}

impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Count(low, high) => write!(f, "a whole number from {low} to {high}"),
            Self::PowerOfTwo(low, high) if high == 2 * low => write!(f, "{low} or {high}"),
            Self::PowerOfTwo(low, high) => write!(f, "a power of two from {low} to {high}"),
            Self::Size(_, u64::MAX) => f.write_str("a size such as 4096 or \"4KiB\""),
            Self::Size(low, high) => write!(f, "a size from {} to {}", Bytes(low), Bytes(high)),
            Self::Real(high) => write!(f, "a number from 0 to {high}"),
            Self::Address => f.write_str("an address such as 0x8000"),
            Self::Switch => f.write_str("true or false"),
            Self::Identifier => write!(
                f,
                "up to {LONGEST_NAME} ASCII letters, digits and single inner underscores, a letter first"
            ),
            Self::Choice(choices) => write!(f, "one of {}", choices.join(", ")),
            Self::Regions => f.write_str("a list of tables, each with `base` and `size`"),
        }
    }
}

/// As TOML.
impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Count(count) => write!(f, "{count}"),
            Self::Size(bytes) => write!(f, "\"{}\"", Bytes(*bytes)),
            // TOML's integers are signed.
            Self::Address(address) if address >> 63 == 1 => write!(f, "\"{address:#x}\""),
            Self::Address(address) => write!(f, "{address:#x}"),
            Self::Real(real) => write!(f, "{real:?}"),
            Self::Switch(on) => write!(f, "{on}"),
            Self::Word(word) => write!(f, "\"{word}\""),
            Self::Regions(regions) => {
                let region = |&GivenRegion { base, size, .. }| {
                    format!(
                        "{{ base = {}, size = {} }}",
                        Self::Address(base),
                        Self::Size(size)
                    )
                };
                write!(
                    f,
                    "[{}]",
                    regions.iter().map(region).collect::<Vec<_>>().join(", ")
                )
            }
        }
    }
}

/// Verilator mangles a double underscore, and the name is always followed by one underscore.
fn is_identifier(text: &str) -> bool {
    let is_part = |part: &str| !part.is_empty() && part.chars().all(|c| c.is_ascii_alphanumeric());
    text.len() <= LONGEST_NAME
        && text.starts_with(|c: char| c.is_ascii_alphabetic())
        && text.split('_').all(is_part)
}

fn ambiguity(size: &str) -> Option<&'static str> {
    let bit_units = ["Kb", "Mb", "Gb", "Kib", "Mib", "Gib", "bit", "bits"];
    if size.contains(',') {
        Some("a comma could group thousands or start a fraction: write 32768 or \"1.5MiB\"")
    } else if bit_units.iter().any(|unit| size.ends_with(unit)) {
        Some("that unit could mean bits, and sizes are in bytes: write KiB, MiB or GiB")
    } else {
        None
    }
}
