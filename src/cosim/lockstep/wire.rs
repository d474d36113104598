//! Reads the trace's structs, as `neat_gen::interface` describes them.

use neat_gen::Design;
pub use neat_gen::interface::trace::bank_step;
use neat_gen::interface::{self, Constants, Field, trace};
use neat_verilator_tb::Bits;

use crate::model::ByteMask;

/// As many as a message's tag can name.
pub const TAGS: usize = 16;

/// The flags of `l1_step_t`.
pub mod l1_step {
    pub use neat_gen::interface::trace::l1_step::*;

    /// Whether a store's line is committed by itself, just after the store.
    pub fn writes_through(steps: u32) -> bool {
        steps & (COMMIT | ACCESS) == COMMIT | ACCESS
    }
}

/// Declares where the named fields of a struct lie.
macro_rules! places {
    ($name:ident: $($field:ident)*) => {
        #[derive(Clone, Copy)]
        struct $name {
            bits: usize,
            $($field: Field,)*
        }

        impl $name {
            fn of(layout: &interface::Layout, constants: &Constants) -> Self {
                Self {
                    bits: layout.bits(constants),
                    $($field: layout.field(constants, stringify!($field)),)*
                }
            }
        }
    };
}

places!(StepPlaces: tag bank);
places!(CoreRequestPlaces: op);
places!(RequestPlaces: data aux mask addr tag source op kind last);
places!(ReplyPlaces: data index tag error epoch kind last);
places!(PeekPlaces: data dirty line present valid pinned settled);

/// The widths that a design's package derives.
#[derive(Clone)]
pub struct Layout {
    pub agents: usize,
    /// The last agent, if it stands for the instruction ports.
    pub fetch_agent: Option<usize>,
    pub targets: usize,
    pub agent_bits: usize,
    pub target_bits: usize,
    pub request_bits: usize,
    pub reply_bits: usize,
    pub word_bytes: usize,
    pub flit_bytes: usize,
    pub line_bytes: usize,
    /// The bits of `aux` that hold the count of a Close.
    pub count_mask: u64,
    step: StepPlaces,
    core_request: CoreRequestPlaces,
    request: RequestPlaces,
    reply: ReplyPlaces,
    peek: PeekPlaces,
}

/// One struct in a vector of them.
#[derive(Clone, Copy)]
struct Packed<'a> {
    bits: Bits<'a>,
    lsb: usize,
}

impl<'a> Packed<'a> {
    #[inline(always)]
    fn at(bits: Bits<'a>, index: usize, width: usize) -> Self {
        let lsb = index * width;
        Self { bits, lsb }
    }

    #[inline(always)]
    fn get(self, field: Field) -> u64 {
        self.bits.get(self.lsb + field.lsb, field.bits)
    }

    #[inline(always)]
    fn flag(self, field: Field) -> bool {
        self.bits.get(self.lsb + field.lsb, 1) != 0
    }

    #[inline(always)]
    fn mask(self, Field { lsb, bits }: Field) -> ByteMask {
        let part = |from, bits| ByteMask::from(self.bits.get(self.lsb + lsb + from, bits));
        if bits > 64 {
            part(0, 64) | part(64, bits - 64) << 64
        } else {
            part(0, bits)
        }
    }

    #[inline(always)]
    fn payload(self, field: Field) -> Payload<'a> {
        let (bits, lsb) = (self.bits, self.lsb + field.lsb);
        Payload { bits, lsb }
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
        let constants = Constants::of(design);
        Self {
            agents: constants["Agents"],
            fetch_agent: design.core.fetch.then_some(constants["Agents"] - 1),
            targets: constants["Targets"],
            agent_bits: constants["AgentW"],
            target_bits: constants["TargetW"],
            request_bits: constants["ReqW"],
            reply_bits: constants["RspW"],
            word_bytes: design.word_bytes,
            flit_bytes: design.network.flit_bytes,
            line_bytes: design.line_bytes,
            count_mask: (design.outer().lines() + 1).next_power_of_two() as u64 - 1,
            step: StepPlaces::of(&trace::L1_STEP, &constants),
            core_request: CoreRequestPlaces::of(&interface::CORE_REQUEST, &constants),
            request: RequestPlaces::of(&interface::REQUEST, &constants),
            reply: ReplyPlaces::of(&interface::RESPONSE, &constants),
            peek: PeekPlaces::of(&trace::PEEK, &constants),
        }
    }

    /// The flags of an `l1_step_t`.
    #[inline(always)]
    pub fn l1_steps(&self, bits: Bits, core: usize) -> u32 {
        let bytes = &bits.bytes()[core * self.step.bits / 8..];
        bytes
            .first_chunk()
            .map_or(0, |&flags| u32::from_le_bytes(flags))
    }

    /// Its other fields.
    #[inline(always)]
    pub fn tag_and_bank(&self, bits: Bits, core: usize) -> (usize, usize) {
        let step = Packed::at(bits, core, self.step.bits);
        (
            step.get(self.step.tag) as usize % TAGS,
            step.get(self.step.bank) as usize,
        )
    }

    /// The `op` of a `core_req_t`.
    pub fn core_op(&self, bits: Bits, core: usize) -> u64 {
        Packed::at(bits, core, self.core_request.bits).get(self.core_request.op)
    }

    #[inline]
    pub fn request_flit<'a>(&self, bits: Bits<'a>, link: usize) -> RequestFlit<'a> {
        let (places, flit) = (&self.request, Packed::at(bits, link, self.request.bits));
        RequestFlit {
            data: flit.payload(places.data),
            aux: flit.get(places.aux),
            mask: flit.mask(places.mask),
            addr: flit.get(places.addr),
            tag: flit.get(places.tag) as u8,
            source: flit.get(places.source) as usize,
            op: flit.get(places.op),
            kind: flit.get(places.kind),
            last: flit.flag(places.last),
        }
    }

    #[inline]
    pub fn reply_flit<'a>(&self, bits: Bits<'a>, link: usize) -> ReplyFlit<'a> {
        let (places, flit) = (&self.reply, Packed::at(bits, link, self.reply.bits));
        ReplyFlit {
            data: flit.payload(places.data),
            index: flit.get(places.index) as usize,
            tag: flit.get(places.tag) as u8,
            error: flit.flag(places.error),
            epoch: flit.flag(places.epoch),
            kind: flit.get(places.kind),
            last: flit.flag(places.last),
        }
    }

    pub fn peek<'a>(&self, bits: Bits<'a>, cache: usize) -> Peek<'a> {
        let (places, peek) = (&self.peek, Packed::at(bits, cache, self.peek.bits));
        Peek {
            data: peek.payload(places.data),
            dirty: peek.mask(places.dirty),
            line: peek.get(places.line),
            present: peek.flag(places.present),
            valid: peek.flag(places.valid),
            pinned: peek.flag(places.pinned),
            settled: peek.flag(places.settled),
        }
    }
}
