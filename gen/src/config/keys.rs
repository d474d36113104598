//! The table of keys. Parsing, `neat init` and the JSON Schema all follow it.

use super::{
    spelling::{brief, nearest},
    value::Kind,
};
use crate::{CoreBus, Cpu, Error, MemoryModel, RamStyle, Variant};

pub(super) const KIB: u64 = 1 << 10;
const MIB: u64 = 1 << 20;
const GIB: u64 = 1 << 30;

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

const fn key(path: &'static str, kind: Kind, default: &'static str, about: &'static str) -> Key {
    Key {
        path,
        kind,
        fallback: Fallback::Value(default),
        about,
    }
}

const fn optional(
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
const MEMORY_MODELS: &[&str] = &[MemoryModel::Drf.name(), MemoryModel::Rvwmo.name()];
const BUSES: &[&str] = &[
    CoreBus::Native.name(),
    CoreBus::Axi4Lite.name(),
    CoreBus::Wishbone.name(),
    CoreBus::WishbonePipelined.name(),
    CoreBus::Obi.name(),
];
const CPUS: &[&str] = &[Cpu::None.name(), Cpu::Cva6.name()];
const RAM_STYLES: &[&str] = &[RamStyle::Inferred.name(), RamStyle::Macro.name()];

/// The defaults are the `fpga` preset.
#[rustfmt::skip]
pub(super) const HARDWARE: &[Key] = {
    use Kind::*;
    &[
        key("name", Identifier, "neat", "The prefix of every module and package"),
        key("cores", Count(1, 64), "4", "The number of cores, each with its own L1"),
        key("variant", Choice(VARIANTS), "full", "What an acquire invalidates: all lines, all clean bytes, or only what others wrote"),
        optional("memory_model", Choice(MEMORY_MODELS), "rvwmo", "Whether all programs see RISC-V's memory model, or only those without data races are served; without it, rvwmo, but drf for the variants base and pi-only"),
        key("address_bits", Count(16, 64), "32", "The width of a byte address"),
        key("word_bytes", PowerOfTwo(4, 8), "4", "The width of a core's data port"),
        key("line_bytes", PowerOfTwo(16, 128), "64", "The size of a cache line"),
        key("l1.size", Size(16, MIB), "8KiB", "The capacity of one L1: a power of two times ways times line_bytes"),
        key("l1.ways", Count(1, 32), "2", "The lines in an L1 set"),
        key("l1.mshrs", Count(1, 16), "4", "The misses that one L1 can have in flight"),
        key("l1.progress_cycles", Count(0, u32::MAX as u64), "16384", "The cycles after which an L1 releases and acquires by itself; 0 is never"),
        key("l1.write_without_fetch", Switch, "true", "Whether a store miss allocates its line without a fetch; the base variant ignores it"),
        key("l2.size", Size(0, 4 * MIB), "0", "The capacity of a core's private L2, which includes its L1; 0 is none"),
        key("l2.ways", Count(1, 32), "8", "The lines in an L2 set"),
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
        key("core.fetch", Switch, "false", "Whether each core has a read-only AXI4 port that refills its instruction cache from the LLC"),
        optional("core.fetch_bits", PowerOfTwo(32, 1024), "32", "The data width of an instruction port, at most a flit; without it, a word"),
        key("core.early_index", Switch, "false", "Whether a native port takes a request's page offset a cycle ahead, for cores that translate addresses"),
        key("core.wait_cycles", Count(0, 65536), "0", "The most cycles for which the LLC holds a core's `wait`, from 8; with 0 there is no such operation"),
        key("core.cpu", Choice(CPUS), "none", "The core for which a cache subsystem and a cluster top are written too"),
        key("dma.enabled", Switch, "false", "Whether there is a coherent AXI4 port for DMA"),
        optional("dma.data_bits", PowerOfTwo(32, 1024), "32", "The data width of the DMA port, at most a flit; without it, a word"),
        key("dma.id_bits", Count(1, 16), "4", "The width of the DMA port's ids"),
        optional("peripheral.data_bits", PowerOfTwo(32, 64), "32", "The data width of the peripheral port, at most a word; without it, a word"),
        key("ram.style", Choice(RAM_STYLES), "inferred", "Whether synthesis infers the RAMs, or they are built around a macro that you supply"),
        key("classes.enabled", Switch, "false", "Whether memory can be private or read-only, which acquires and releases then skip"),
        key("classes.page_bytes", PowerOfTwo(32, 64 * KIB), "4096", "The memory that one `reclassify` covers, at least two lines"),
        optional("classes.private", Regions, "[{ base = 0x4000, size = \"4KiB\" }]", "Regions in which one core at a time uses each line, such as stacks"),
        optional("classes.read_only", Regions, "[{ base = 0x1000, size = \"4KiB\" }]", "Regions that no core writes, such as code and constants"),
        key("link.enabled", Switch, "false", "Whether each core reaches the network over wires of yours that may lose, repeat or corrupt frames"),
        key("link.window", PowerOfTwo(2, 256), "16", "The flits that a link may send before the first is acknowledged"),
        key("link.retry_cycles", Count(8, 65536), "64", "The cycles without an acknowledgement after which a link sends again; set it above a round trip"),
        key("link.dead_cycles", Count(64, u32::MAX as u64), "65536", "The cycles without a good frame after which a link raises the error port"),
        optional("uncached", Regions, "[{ base = 0x8000, size = \"4KiB\" }]", "Regions that bypass both caches and go to the peripheral port"),
    ]
};

const LONGEST_LATENCY: u64 = 1_000_000;
const MOST_ENERGY: f64 = 1e6;

/// The timing defaults are the RTL's, with a 20-cycle memory. docs/energy.md derives the rest.
#[rustfmt::skip]
const SIM: &[Key] = {
    use Kind::*;
    &[
        key("sim.clock_mhz", Count(1, 100_000), "1600", "The clock, which turns cycles into static energy"),
        key("sim.l1_cycles", Count(1, LONGEST_LATENCY), "3", "The cycles from an access that hits in the L1 to the next"),
        key("sim.l2_size", Size(0, 4 * MIB), "0", "The capacity of an L2 that is only simulated, unless the design has one; 0 is none"),
        key("sim.l2_ways", Count(1, 32), "8", "The lines in a set of that L2"),
        key("sim.l2_cycles", Count(1, LONGEST_LATENCY), "10", "The latency of an L2 hit"),
        key("sim.llc_cycles", Count(1, LONGEST_LATENCY), "14", "The latency of an LLC hit"),
        key("sim.memory_cycles", Count(0, LONGEST_LATENCY), "37", "What an LLC miss adds"),
        key("sim.eviction_cycles", Count(0, LONGEST_LATENCY), "4", "What the eviction of a dirty line adds to an access"),
        key("sim.remote_cycles", Count(0, LONGEST_LATENCY), "5", "The one-way latency to another core's cache"),
        key("sim.wire_cycles", Count(0, LONGEST_LATENCY), "2", "What the wire between the banks adds to an acquire of neat-rvwmo"),
        key("sim.link_bytes_per_cycle", Real(4096.0), "16", "The bandwidth between a core and the LLC, at least 0.01"),
        key("sim.header_flits", Count(0, 4), "0", "The flits that a message needs besides its data"),
        key("sim.write_through_entries", Count(1, 1024), "10", "The lines in the write-through buffer of VIPS"),
        key("sim.page_bytes", PowerOfTwo(128, 2 * MIB), "4096", "The size of a page, for page classification"),
        key("sim.page_trap_cycles", Count(0, LONGEST_LATENCY), "0", "What software adds to a page's change of class"),
        key("sim.energy.l1_access_pj", Real(MOST_ENERGY), "10.8", "Picojoules for an L1 access"),
        key("sim.energy.l2_access_pj", Real(MOST_ENERGY), "79.4", "Picojoules for an L2 access"),
        key("sim.energy.llc_access_pj", Real(MOST_ENERGY), "301", "Picojoules for an access to the LLC or a directory"),
        key("sim.energy.signature_access_pj", Real(MOST_ENERGY), "0.16", "Picojoules to update, read or test a signature slice"),
        key("sim.energy.network_byte_pj", Real(MOST_ENERGY), "4.77", "Picojoules to move a byte across the chip"),
        key("sim.energy.memory_byte_pj", Real(MOST_ENERGY), "112", "Picojoules to read or write a byte of memory"),
        key("sim.energy.private_bit_nw", Real(MOST_ENERGY), "73.5", "Nanowatts that a bit of a private cache leaks"),
        key("sim.energy.shared_bit_nw", Real(MOST_ENERGY), "14.7", "Nanowatts that a bit of the LLC or a directory leaks"),
    ]
};

pub(super) fn all() -> impl Iterator<Item = &'static Key> + Clone {
    HARDWARE.iter().chain(SIM)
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
    let error = Error::input(format!("unknown key `{}`", brief(path)));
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
