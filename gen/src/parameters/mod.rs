//! Every key's value, and what follows from them.

mod options;
mod promise;
mod signature;
mod sim;

use std::fmt;

use serde::Serialize;

pub use options::{Classes, L2, Link};
pub use signature::Signature;
pub use sim::{Sim, SimEnergy};

/// The values of a [`Design`](crate::Design), named as in `neat.toml`. Sizes are in bytes.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Parameters {
    /// The prefix of every module and package.
    pub name: String,
    /// The number of cores, each with its own L1.
    pub cores: usize,
    /// The protocol variant.
    pub variant: Variant,
    /// What the caches promise to software.
    pub memory_model: MemoryModel,
    /// The width of a byte address.
    pub address_bits: u32,
    /// The width of a core's data port.
    pub word_bytes: usize,
    /// The size of a cache line.
    pub line_bytes: usize,
    /// The private caches.
    pub l1: L1,
    /// The second private level, if there is one.
    pub l2: Option<L2>,
    /// The shared last-level cache.
    pub llc: Llc,
    /// The write signatures.
    pub signature: Signature,
    /// The interconnect.
    pub network: Network,
    /// The AXI4 port to memory.
    pub memory: Memory,
    /// The ports of the cores.
    pub core: Core,
    /// The coherent DMA port.
    pub dma: Dma,
    /// The AXI4-Lite port that the uncached regions go to.
    pub peripheral: Peripheral,
    /// The RAMs of the caches.
    pub ram: Ram,
    /// The regions that bypass both caches, in address order.
    pub uncached: Vec<Region>,
    /// The classes of memory, if they are enabled.
    pub classes: Option<Classes>,
    /// The links between the cores' caches and the network, if they may lose frames.
    pub link: Option<Link>,
    /// What only the simulator uses.
    #[doc(hidden)]
    #[serde(skip)]
    pub sim: Sim,
}

impl Parameters {
    /// Whether `address` lies in an uncached region.
    pub fn is_uncached(&self, address: u64) -> bool {
        self.uncached.iter().any(|region| region.contains(address))
    }

    /// The private cache that runs the protocol: the L2, or else the L1.
    #[doc(hidden)]
    pub fn outer(&self) -> Geometry {
        let (sets, ways) = match &self.l2 {
            Some(l2) => (l2.sets, l2.ways),
            None => (self.l1.sets, self.l1.ways),
        };
        Geometry { sets, ways }
    }

    /// Whether no fence or atomic of a core reaches the caches, so that rule 13 applies.
    #[doc(hidden)]
    pub fn is_unfenced(&self) -> bool {
        self.core.bus != CoreBus::Native && self.core.window_base.is_none()
    }

    /// The most flits that can be on their way to one L1.
    pub(crate) fn most_response_flits(&self) -> usize {
        let fills = self.l1.mshrs * self.line_bytes / self.network.flit_bytes;
        let (put_acks, put_all_acks, sync_reply) = (self.l1.mshrs, self.llc.banks, 1);
        let slices = self.signature.slices * usize::from(self.variant.has_signature());
        fills + put_acks + put_all_acks + sync_reply + slices
    }

    /// The private and the read-only regions.
    #[doc(hidden)]
    pub fn class_regions(&self) -> impl Iterator<Item = &Region> {
        (self.classes.iter()).flat_map(|classes| classes.private.iter().chain(&classes.read_only))
    }
}

#[doc(hidden)]
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Geometry {
    pub sets: usize,
    pub ways: usize,
}

impl Geometry {
    pub fn lines(self) -> usize {
        self.sets * self.ways
    }
}

/// What an acquire does to the lines of an L1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Variant {
    /// It writes back dirty bytes and invalidates every line.
    Base,
    /// It makes every valid line partially invalid (PI), with no message.
    PiOnly,
    /// It makes PI only the lines in the core's write signature.
    Full,
}

impl Variant {
    /// Every variant, from the simplest.
    pub const ALL: [Self; 3] = [Self::Base, Self::PiOnly, Self::Full];

    /// The name in `neat.toml`.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Base => "base",
            Self::PiOnly => "pi-only",
            Self::Full => "full",
        }
    }

    /// Whether lines can be partially invalid.
    pub fn has_pi(self) -> bool {
        self != Self::Base
    }

    /// Whether the LLC keeps write signatures.
    pub fn has_signature(self) -> bool {
        self == Self::Full
    }
}

impl fmt::Display for Variant {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// What the caches promise to software.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum MemoryModel {
    /// Programs that are free of data races see sequential consistency.
    Drf,
    /// All programs see RISC-V's weak memory ordering.
    Rvwmo,
}

impl MemoryModel {
    #[doc(hidden)]
    pub const ALL: [Self; 2] = [Self::Drf, Self::Rvwmo];

    /// The name in `neat.toml`.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Drf => "drf",
            Self::Rvwmo => "rvwmo",
        }
    }
}

/// A core's private cache. Line `n` lives in set `n % sets`.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct L1 {
    /// The capacity.
    pub size: u64,
    /// The lines in a set.
    pub ways: usize,
    /// The number of sets, a power of two.
    pub sets: usize,
    /// The misses that can be in flight.
    pub mshrs: usize,
    /// The cycles after which the L1 releases and acquires by itself; 0 is never.
    pub progress_cycles: u32,
    /// Whether a store miss allocates without a fetch. Always false in [`Variant::Base`].
    pub write_without_fetch: bool,
}

/// The shared cache. Line `n` lives in bank `n % banks`, set `n / banks % sets`.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Llc {
    /// The capacity of all banks together.
    pub size: u64,
    /// The lines in a set.
    pub ways: usize,
    /// The number of banks, a power of two.
    pub banks: usize,
    /// The number of sets in one bank, a power of two.
    pub sets: usize,
    /// The misses that one bank can have in flight.
    pub mshrs: usize,
}

/// The interconnect between the L1s and the banks.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Network {
    /// The data that a link moves in one cycle.
    pub flit_bytes: usize,
}

/// The AXI4 manager port to memory.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Memory {
    /// The width of `wdata` and `rdata`.
    pub data_bits: u32,
}

/// The ports that cores connect to.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Core {
    /// The protocol that they speak.
    pub bus: CoreBus,
    /// The width of a native request's id.
    pub id_bits: u32,
    /// The address of the window for fences, atomics and counters, if there is one.
    pub window_base: Option<u64>,
    /// Whether each core also has an instruction port.
    pub fetch: bool,
    /// The width of that port's `rdata`.
    pub fetch_bits: u32,
    /// Whether a native port takes a request's page offset a cycle ahead.
    pub early_index: bool,
    /// The most cycles for which the LLC holds a wait. With 0 there is no such operation.
    pub wait_cycles: u32,
    /// The core for which a cluster is generated too.
    pub cpu: Cpu,
}

impl Core {
    /// The size and alignment of the window.
    pub const WINDOW_BYTES: u64 = 256;
    /// The width of an early index: an offset in a page of 4 KiB.
    pub const INDEX_BITS: u32 = 12;
}

/// A core that the generator can attach.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Cpu {
    /// Only the caches are generated.
    None,
    /// OpenHW Group's CVA6, as RV64IMAC.
    Cva6,
}

impl Cpu {
    pub(crate) const ALL: [Self; 2] = [Self::None, Self::Cva6];

    /// The name in `neat.toml`.
    pub const fn name(self) -> &'static str {
        match self {
            Self::None => "none",
            Self::Cva6 => "cva6",
        }
    }
}

/// The protocol of a core's port.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum CoreBus {
    /// Valid/ready requests and responses with ids, fences and atomics.
    Native,
    /// AXI4-Lite.
    Axi4Lite,
    /// Wishbone B4, one transfer at a time.
    Wishbone,
    /// The Open Bus Interface.
    Obi,
    /// Wishbone B4 in pipelined mode, with several transfers in progress.
    WishbonePipelined,
}

impl CoreBus {
    pub(crate) const ALL: [Self; 5] = [
        Self::Native,
        Self::Axi4Lite,
        Self::Wishbone,
        Self::WishbonePipelined,
        Self::Obi,
    ];

    /// The name in `neat.toml`.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Native => "native",
            Self::Axi4Lite => "axi4-lite",
            Self::Wishbone => "wishbone",
            Self::WishbonePipelined => "wishbone-pipelined",
            Self::Obi => "obi",
        }
    }
}

/// The coherent AXI4 subordinate port.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Dma {
    /// Whether the design has the port.
    pub enabled: bool,
    /// The width of `wdata` and `rdata`.
    pub data_bits: u32,
    /// The width of the AXI ids.
    pub id_bits: u32,
}

/// The AXI4-Lite manager port to peripherals. A design has it if it has an uncached region.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Peripheral {
    /// The width of `wdata` and `rdata`: 32, or a word.
    pub data_bits: u32,
}

/// The RAMs of the caches.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Ram {
    /// What they are made of.
    pub style: RamStyle,
}

/// What the RAMs are made of.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum RamStyle {
    /// Arrays, from which synthesis infers RAM blocks.
    Inferred,
    /// A macro that the user supplies, with registers around it for what macros do not promise.
    Macro,
}

impl RamStyle {
    pub(crate) const ALL: [Self; 2] = [Self::Inferred, Self::Macro];

    /// The name in `neat.toml`.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Inferred => "inferred",
            Self::Macro => "macro",
        }
    }
}

/// A range of addresses, aligned to lines.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Region {
    /// The first address.
    pub base: u64,
    /// The length, never 0.
    pub size: u64,
    /// The last address, which unlike `base + size` cannot overflow.
    pub last: u64,
}

impl Region {
    /// Whether `address` lies in the region.
    pub fn contains(&self, address: u64) -> bool {
        (self.base..=self.last).contains(&address)
    }
}
