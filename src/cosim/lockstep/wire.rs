//! The bit layout of the trace port, as `pkg` and `trace_pkg` declare it.

use neat_gen::{Design, MemoryModel};
use neat_verilator_tb::Bits;

use crate::model::ByteMask;

pub const TAG_BITS: usize = 4;
pub const TAGS: usize = 1 << TAG_BITS;

/// The bits of `l1_step_t`.
pub mod l1_step {
    pub const ACTIVE: u32 = 1 << 0;
    pub const REQUEST_TAKEN: u32 = 1 << 1;
    pub const RESPONSE_TAKEN: u32 = 1 << 2;
    pub const RELEASE_BEGIN: u32 = 1 << 3;
    pub const COMMIT: u32 = 1 << 4;
    pub const CLOSE: u32 = 1 << 5;
    pub const RELEASE_END: u32 = 1 << 6;
    pub const EVICT: u32 = 1 << 7;
    pub const DEMOTE: u32 = 1 << 8;
    pub const ALLOCATE: u32 = 1 << 9;
    pub const MISS: u32 = 1 << 10;
    pub const ACCESS: u32 = 1 << 11;
    pub const SYNC_ISSUE: u32 = 1 << 12;
    pub const FILL: u32 = 1 << 13;
    pub const SIGNATURE: u32 = 1 << 14;
    pub const SYNC_DONE: u32 = 1 << 15;
    pub const RESPOND: u32 = 1 << 16;
    pub const RETIRE: u32 = 1 << 17;
    pub const ACQUIRE_BEGIN: u32 = 1 << 18;
    pub const ASK_SIGNATURE: u32 = 1 << 19;
    pub const ACQUIRE_END: u32 = 1 << 20;
    pub const RESUMED: u32 = 1 << 21;
    pub const TIMER: u32 = 1 << 22;
    pub const INITIALIZING: u32 = 1 << 23;
    pub const TAG_SHIFT: u32 = 24;
    pub const BANK_SHIFT: u32 = 28;

    /// Whether a store's line is committed by itself, just after the store.
    pub fn writes_through(steps: u32) -> bool {
        steps & (COMMIT | ACCESS) == COMMIT | ACCESS
    }
}

/// The bits of an L1's `trace_line`. An L1 in front of an L2 has its steps above the line.
pub mod l1_line {
    pub const LINE_BITS: usize = 62;
    pub const FORWARD: u64 = 1 << 62;
    pub const HIT: u64 = 1 << 63;
}

/// The bits of `bank_step_t`.
pub mod bank_step {
    pub const PERFORMED: u8 = 1 << 0;
    pub const PARKED: u8 = 1 << 1;
    pub const ERROR: u8 = 1 << 2;
    pub const MISSED: u8 = 1 << 3;
    pub const VICTIM: u8 = 1 << 4;
    pub const INITIALIZING: u8 = 1 << 5;
    pub const ACQUIRES: u8 = 1 << 6;
}

/// The widths that a design's package derives.
#[derive(Clone, Copy)]
pub struct Layout {
    pub agents: usize,
    /// The last agent, if it stands for the instruction ports.
    pub fetch_agent: Option<usize>,
    pub targets: usize,
    pub agent_bits: usize,
    pub target_bits: usize,
    pub request_bits: usize,
    pub reply_bits: usize,
    pub core_request_bits: usize,
    pub peek_bits: usize,
    pub word_bytes: usize,
    pub flit_bytes: usize,
    pub line_bytes: usize,
    /// The bits of `aux` that hold the count of a Close.
    pub count_mask: u64,
    address_bits: usize,
    index_bits: usize,
    /// Whether a `rsp_t` has the field `epoch`.
    has_epoch: bool,
}

fn index_bits(count: usize) -> usize {
    count.next_power_of_two().ilog2().max(1) as usize
}

/// Reads the fields of a packed struct, from the last declared to the first.
struct Fields<'a> {
    bits: Bits<'a>,
    next: usize,
}

impl Fields<'_> {
    #[inline(always)]
    fn take(&mut self, width: usize) -> u64 {
        self.next += width;
        self.bits.get(self.next - width, width)
    }

    #[inline(always)]
    fn flag(&mut self) -> bool {
        self.take(1) != 0
    }

    #[inline(always)]
    fn mask(&mut self, width: usize) -> ByteMask {
        let low = ByteMask::from(self.take(width.min(64)));
        if width > 64 {
            low | ByteMask::from(self.take(width - 64)) << 64
        } else {
            low
        }
    }
}

/// Bytes that stay in their port until they are needed.
#[derive(Clone, Copy)]
pub struct Payload<'a> {
    bits: Bits<'a>,
    lsb: usize,
}

impl Payload<'_> {
    #[inline]
    pub fn low(self, bytes: usize) -> u64 {
        self.bits.get(self.lsb, 8 * bytes)
    }

    #[inline]
    pub fn copy_to(self, out: &mut [u8]) {
        self.bits.copy_to(self.lsb, out);
    }
}

/// A `req_t`.
pub struct RequestFlit<'a> {
    pub data: Payload<'a>,
    pub aux: u64,
    pub mask: ByteMask,
    pub addr: u64,
    pub tag: u8,
    pub source: usize,
    pub op: u64,
    pub kind: u64,
    pub last: bool,
}

/// A `rsp_t`.
pub struct ReplyFlit<'a> {
    pub data: Payload<'a>,
    pub index: usize,
    pub tag: u8,
    pub error: bool,
    pub epoch: bool,
    pub kind: u64,
    pub last: bool,
}

/// A `peek_t`.
pub struct Peek<'a> {
    pub data: Payload<'a>,
    pub dirty: ByteMask,
    pub line: u64,
    pub present: bool,
    pub valid: bool,
    pub pinned: bool,
    pub settled: bool,
}

impl Layout {
    pub fn new(design: &Design) -> Self {
        let agents =
            design.cores + usize::from(design.dma.enabled) + usize::from(design.core.fetch);
        let targets = design.llc.banks + usize::from(!design.uncached.is_empty());
        let (word_bytes, flit_bytes, line_bytes) = (
            design.word_bytes,
            design.network.flit_bytes,
            design.line_bytes,
        );
        let (address_bits, id_bits) = (design.address_bits as usize, design.core.id_bits as usize);
        let slices = if design.variant.has_signature() {
            design.signature.slices
        } else {
            1
        };
        let index = index_bits(slices.max(line_bytes / flit_bytes));
        let class_bits = 2 * usize::from(design.classes.is_some());
        let has_epoch = design.memory_model == MemoryModel::Rvwmo;
        Self {
            agents,
            fetch_agent: design.core.fetch.then_some(agents - 1),
            targets,
            agent_bits: index_bits(agents),
            target_bits: index_bits(targets),
            request_bits: 8
                + index_bits(agents)
                + TAG_BITS
                + address_bits
                + 9 * flit_bytes
                + 8 * word_bytes,
            reply_bits: 5 + usize::from(has_epoch) + TAG_BITS + index + 8 * flit_bytes,
            core_request_bits: class_bits + id_bits + 7 + address_bits + 17 * word_bytes,
            peek_bits: 72 + 9 * line_bytes,
            word_bytes,
            flit_bytes,
            line_bytes,
            count_mask: (design.outer().lines() + 1).next_power_of_two() as u64 - 1,
            address_bits,
            index_bits: index,
            has_epoch,
        }
    }

    /// The `op` of a `core_req_t`.
    pub fn core_op(&self, bits: Bits, core: usize) -> u64 {
        let below = 17 * self.word_bytes + self.address_bits + 3;
        bits.get(core * self.core_request_bits + below, 4)
    }

    #[inline]
    pub fn request_flit<'a>(&self, bits: Bits<'a>, link: usize) -> RequestFlit<'a> {
        let (data, mut fields) = split(bits, link * self.request_bits, self.flit_bytes);
        RequestFlit {
            data,
            aux: fields.take(8 * self.word_bytes),
            mask: fields.mask(self.flit_bytes),
            addr: fields.take(self.address_bits),
            tag: fields.take(TAG_BITS) as u8,
            source: fields.take(self.agent_bits) as usize,
            op: fields.take(4),
            kind: fields.take(3),
            last: fields.flag(),
        }
    }

    #[inline]
    pub fn reply_flit<'a>(&self, bits: Bits<'a>, link: usize) -> ReplyFlit<'a> {
        let (data, mut fields) = split(bits, link * self.reply_bits, self.flit_bytes);
        ReplyFlit {
            data,
            index: fields.take(self.index_bits) as usize,
            tag: fields.take(TAG_BITS) as u8,
            error: fields.flag(),
            epoch: self.has_epoch && fields.flag(),
            kind: fields.take(3),
            last: fields.flag(),
        }
    }

    pub fn peek<'a>(&self, bits: Bits<'a>, cache: usize) -> Peek<'a> {
        let (data, mut fields) = split(bits, cache * self.peek_bits, self.line_bytes);
        Peek {
            data,
            dirty: fields.mask(self.line_bytes),
            line: fields.take(64),
            present: fields.flag(),
            valid: fields.flag(),
            pinned: fields.flag(),
            settled: fields.flag(),
        }
    }
}

/// The data at the low end of a struct, and the fields above it.
#[inline(always)]
fn split(bits: Bits<'_>, lsb: usize, data_bytes: usize) -> (Payload<'_>, Fields<'_>) {
    (
        Payload { bits, lsb },
        Fields {
            bits,
            next: lsb + 8 * data_bytes,
        },
    )
}
