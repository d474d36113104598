//! The table of keys. Parsing, `neat init` and the JSON Schema all follow it.

use super::{sim, value::Kind};
use crate::{CoreBus, Error, Variant};

pub(super) const KIB: u64 = 1 << 10;
pub(super) const MIB: u64 = 1 << 20;
pub(super) const GIB: u64 = 1 << 30;

/// One key of `neat.toml`.
#[derive(Debug)]
pub(super) struct Key {
    /// The dotted name.
    pub path: &'static str,
    pub kind: Kind,
    pub fallback: Fallback,
    /// One sentence for users.
    pub about: &'static str,
}

/// What holds when a key is not given.
#[derive(Debug)]
pub(super) enum Fallback {
    /// This value, as `--set` would take it.
    Value(&'static str),
    /// Nothing, or a value that follows from other keys. `neat init` shows the example.
    Unset { example: &'static str },
}

pub(super) const fn key(
    path: &'static str,
    kind: Kind,
    default: &'static str,
    about: &'static str,
) -> Key {
    Key {
        path,
        kind,
        fallback: Fallback::Value(default),
        about,
    }
}

pub(super) const fn optional(
    path: &'static str,
    kind: Kind,
    example: &'static str,
    about: &'static str,
) -> Key {
    Key {
        path,
        kind,
        fallback: Fallback::Unset { example },
        about,
    }
}

const VARIANTS: &[&str] = &[
    Variant::Base.name(),
    Variant::PiOnly.name(),
    Variant::Full.name(),
];
const BUSES: &[&str] = &[
    CoreBus::Native.name(),
    CoreBus::Axi4Lite.name(),
    CoreBus::Wishbone.name(),
    CoreBus::Obi.name(),
];

/// The defaults are the `fpga` preset.
#[rustfmt::skip]
pub(super) const HARDWARE: &[Key] = {
    use Kind::*;
    &[
        key("name", Identifier, "neat", "The prefix of every module and package"),
        key("cores", Count(1, 64), "4", "The number of cores, each with its own L1"),
        key("variant", Choice(VARIANTS), "full", "What an acquire invalidates: all lines, all clean bytes, or only what others wrote"),
        key("address_bits", Count(16, 64), "32", "The width of a byte address"),
        key("word_bytes", PowerOfTwo(4, 8), "4", "The width of a core's data port"),
        key("line_bytes", PowerOfTwo(16, 128), "64", "The size of a cache line"),
        key("l1.size", Size(16, MIB), "8KiB", "The capacity of one L1: a power of two times ways times line_bytes"),
        key("l1.ways", Count(1, 32), "2", "The lines in an L1 set"),
        key("l1.mshrs", Count(1, 16), "4", "The misses that one L1 can have in flight"),
        key("l1.progress_cycles", Count(0, u32::MAX as u64), "16384", "The cycles after which an L1 releases and acquires by itself; 0 is never"),
        key("l1.write_without_fetch", Switch, "true", "Whether a store miss allocates its line without a fetch; the base variant ignores it"),
        key("llc.size", Size(16, GIB), "128KiB", "The capacity of all banks: a power of two times banks times ways times line_bytes"),
        key("llc.ways", Count(1, 32), "4", "The lines in an LLC set"),
        key("llc.banks", PowerOfTwo(1, 16), "2", "The number of banks, interleaved by line"),
        key("llc.mshrs", Count(1, 16), "4", "The misses that one bank can have in flight"),
        key("signature.bits", Count(8, 16 * KIB), "1008", "A core's budget of Bloom filter bits, over all banks"),
        key("signature.hashes", Count(1, 4), "2", "The number of hash functions"),
        key("network.flit_bytes", PowerOfTwo(4, 128), "16", "The data that a link moves in a cycle, from a word to a line"),
        key("memory.data_bits", PowerOfTwo(32, 512), "128", "The data width of the AXI4 port to memory"),
        key("core.bus", Choice(BUSES), "native", "The protocol of the cores' ports"),
        key("core.id_bits", Count(1, 8), "4", "The width of a native request's id"),
        optional("core.window_base", Address, "0xf000", "The address of a 256-byte window for fences, atomics and counters; without it there is no window"),
        key("dma.enabled", Switch, "false", "Whether there is a coherent AXI4 port for DMA"),
        optional("dma.data_bits", PowerOfTwo(32, 1024), "32", "The data width of the DMA port, at most a flit; without it, a word"),
        key("dma.id_bits", Count(1, 16), "4", "The width of the DMA port's ids"),
        optional("uncached", Regions, "[{ base = 0x8000, size = \"4KiB\" }]", "Regions that bypass both caches and go to the peripheral port"),
    ]
};

pub(super) fn all() -> impl Iterator<Item = &'static Key> + Clone {
    HARDWARE.iter().chain(sim::KEYS)
}

pub(super) fn find(path: &str) -> Option<&'static Key> {
    all().find(|key| key.path == path)
}

/// The keys below the table `path`.
pub(super) fn within(path: &str) -> impl Iterator<Item = &'static Key> {
    all().filter(move |key| {
        key.path
            .strip_prefix(path)
            .is_some_and(|rest| rest.starts_with('.'))
    })
}

impl Key {
    /// The table that holds the key (empty at the top level), and its name there.
    pub fn table_and_name(&self) -> (&'static str, &'static str) {
        self.path.rsplit_once('.').unwrap_or(("", self.path))
    }
}

/// Explains why `path` is not a key, and what was probably meant.
pub(super) fn unknown(path: &str) -> Error {
    let list = |keys: Vec<&Key>| {
        keys.iter()
            .map(|key| format!("`{}`", key.path))
            .collect::<Vec<_>>()
            .join(", ")
    };
    let members: Vec<_> = within(path).collect();
    if !members.is_empty() {
        return Error::input(format!("`{path}` is a table, not a single value"))
            .with_help(format!("set its keys: {}", list(members)));
    }
    let error = Error::input(format!("unknown key `{}`", super::source::brief(path)));
    let (table, name) = path.rsplit_once('.').unwrap_or(("", path));
    let siblings: Vec<_> = all()
        .filter(|key| key.table_and_name().0 == table)
        .collect();
    let namesakes: Vec<_> = all().filter(|key| key.table_and_name().1 == name).collect();
    let top_level = namesakes.iter().any(|key| key.path == name);
    error.with_help(if top_level {
        format!("`{name}` belongs at the top of the file, before the first [table]")
    } else if let Some(near) = nearest(path, all().map(|key| key.path)) {
        format!("did you mean `{near}`?")
    } else if !namesakes.is_empty() {
        format!("did you mean one of {}?", list(namesakes))
    } else if !siblings.is_empty() {
        format!("the keys here are {}", list(siblings))
    } else {
        "`neat init` writes a file with every key".to_string()
    })
}

/// The candidate that `word` is most likely a misspelling of.
pub(super) fn nearest<'a>(
    word: &str,
    candidates: impl Iterator<Item = &'a str>,
) -> Option<&'a str> {
    let word = super::source::brief(word).to_lowercase();
    candidates
        .map(|candidate| (strsim::damerau_levenshtein(&word, candidate), candidate))
        .filter(|(distance, candidate)| *distance <= candidate.len().div_ceil(4))
        .min_by_key(|(distance, _)| *distance)
        .map(|(_, candidate)| candidate)
}
