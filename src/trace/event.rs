//! What an agent does: the vocabulary shared by trace files, workloads and their consumers.

use rand::{Rng, SeedableRng};
use rand_xoshiro::SplitMix64;

/// The `agent` of the DMA engine in a [`Source`](super::Source). A
/// [`Schedule`](super::Schedule) renumbers it to the design's core count.
pub const DMA: u8 = u8::MAX;
/// Cores are numbered below this.
pub const MAX_CORES: usize = 64;
/// The widest read or write of one input event.
const MAX_ACCESS_BYTES: u64 = 65536;
/// The most instructions in one `work` event, so that cycle counts cannot overflow.
pub const MAX_WORK: u64 = u32::MAX as u64;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Event {
    pub op: Op,
    /// Line of a text trace, or else the input event's number, from 1.
    pub position: u64,
    /// For an acquire or release: how many of either precede it on its id. Set by the schedule.
    pub turn: u32,
    pub agent: u8,
    /// A further piece of the previous event's access. Counts of input events skip these.
    pub continued: bool,
    /// Set by the simulator, which finds waits. No file holds it.
    pub role: Role,
}

/// What an event does in a wait.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    None,
    /// A poll that failed. No write waits for it.
    FirstPoll,
    /// The poll that sees the awaited write. A plain one waits for the signals on its address.
    LastPoll,
    /// A plain write to a flag that another core polls.
    Signal,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Op {
    Read(Access),
    Write(Access),
    /// Starts once every earlier release of this id is done.
    Acquire(u64),
    Release(u64),
    /// Instructions that touch no memory.
    Work(u64),
    /// A request that is performed at the LLC.
    Atomic(Atomic),
    Fence {
        acq: bool,
        rel: bool,
    },
    /// The region of interest opens (`true`) or closes, for all cores.
    Region(bool),
}

/// One to eight bytes within an aligned eight-byte word. Wider accesses come in pieces.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Access {
    pub addr: u64,
    pub size: u8,
    /// What a write stores or a read expects, with the byte at `addr` lowest.
    pub value: Option<u64>,
}

/// A naturally aligned `sync` request of 1, 2, 4 or 8 bytes. Values have the byte at `addr` lowest.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Atomic {
    pub kind: AtomicKind,
    pub addr: u64,
    pub size: u8,
    pub operand: u64,
    pub compare: u64,
    pub acq: bool,
    pub rel: bool,
    /// Starts only once the earlier ordered atomics on its eight-byte word are done.
    pub ordered: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum AtomicKind {
    Load,
    Store,
    Swap,
    Add,
    And,
    Or,
    Xor,
    Min,
    Max,
    MinU,
    MaxU,
    Cas,
    Lr,
    Sc,
    /// A loop of LR, add and SC that the consumer runs until the SC succeeds.
    LrScAdd,
}

impl AtomicKind {
    /// Every kind with its name in text traces. The index is its code in binary traces.
    pub const NAMED: [(Self, &'static str); 15] = [
        (Self::Load, "load"),
        (Self::Store, "store"),
        (Self::Swap, "swap"),
        (Self::Add, "add"),
        (Self::And, "and"),
        (Self::Or, "or"),
        (Self::Xor, "xor"),
        (Self::Min, "min"),
        (Self::Max, "max"),
        (Self::MinU, "minu"),
        (Self::MaxU, "maxu"),
        (Self::Cas, "cas"),
        (Self::Lr, "lr"),
        (Self::Sc, "sc"),
        (Self::LrScAdd, "lrsc-add"),
    ];

    pub fn name(self) -> &'static str {
        Self::NAMED[self as usize].1
    }

    /// Whether the request has an operand and may change memory.
    pub fn writes(self) -> bool {
        !matches!(self, Self::Load | Self::Lr)
    }
}

impl Atomic {
    /// An ordered atomic with neither `acq` nor `rel`.
    pub fn new(kind: AtomicKind, addr: u64, size: u8, operand: u64) -> Self {
        Self {
            kind,
            addr,
            size,
            operand,
            compare: 0,
            acq: false,
            rel: false,
            ordered: true,
        }
    }

    /// Refuses a size or alignment that no atomic has; returns the size.
    pub fn check(addr: u64, size: u64) -> Result<u8, String> {
        if !matches!(size, 1 | 2 | 4 | 8) {
            return Err(format!("an atomic is 1, 2, 4 or 8 bytes, not {size}"));
        }
        if !addr.is_multiple_of(size) {
            return Err(format!(
                "an atomic of {size} bytes must be aligned to {size}, and {addr:#x} is not"
            ));
        }
        Ok(size as u8)
    }

    /// What it stores when memory holds `old`, if anything. An SC is taken to succeed.
    pub fn apply(&self, old: u64) -> Option<u64> {
        let mask = value_mask(self.size);
        let (old, operand) = (old & mask, self.operand & mask);
        let signed = |value: &u64| (value << (64 - 8 * u32::from(self.size))) as i64;
        Some(match self.kind {
            AtomicKind::Load | AtomicKind::Lr => return None,
            AtomicKind::Cas if old != self.compare & mask => return None,
            AtomicKind::Store | AtomicKind::Swap | AtomicKind::Cas | AtomicKind::Sc => operand,
            AtomicKind::Add | AtomicKind::LrScAdd => old.wrapping_add(operand) & mask,
            AtomicKind::And => old & operand,
            AtomicKind::Or => old | operand,
            AtomicKind::Xor => old ^ operand,
            AtomicKind::Min => std::cmp::min_by_key(old, operand, signed),
            AtomicKind::Max => std::cmp::max_by_key(old, operand, signed),
            AtomicKind::MinU => old.min(operand),
            AtomicKind::MaxU => old.max(operand),
        })
    }
}

impl Access {
    /// What a write at `position` stores: its value, or else a pseudo-random one.
    pub fn stored_value(&self, position: u64) -> u64 {
        self.value
            .unwrap_or_else(|| mix(mix(position) ^ self.addr) & value_mask(self.size))
    }
}

impl Event {
    pub fn new(agent: u8, position: u64, op: Op) -> Self {
        Self {
            op,
            position,
            turn: 0,
            agent,
            continued: false,
            role: Role::None,
        }
    }
}

/// A read or write as the input states it, before it is cut into [`Access`] pieces.
#[derive(Clone, Copy)]
pub struct WideAccess<'a> {
    pub write: bool,
    pub addr: u64,
    pub size: u64,
    /// Little-endian, `size` bytes long.
    pub value: Option<&'a [u8]>,
}

impl<'a> WideAccess<'a> {
    /// Puts the pieces of one input event together again, if it is a read or write.
    pub fn join(pieces: &[Event], value: &'a mut Vec<u8>) -> Option<Self> {
        let (Op::Read(first) | Op::Write(first)) = pieces[0].op else {
            return None;
        };
        let mut size = 0;
        value.clear();
        for piece in pieces {
            if let Op::Read(access) | Op::Write(access) = piece.op {
                size += u64::from(access.size);
                if let Some(piece_value) = access.value {
                    value.extend_from_slice(&piece_value.to_le_bytes()[..access.size.into()]);
                }
            }
        }
        let write = matches!(pieces[0].op, Op::Write(_));
        Some(Self {
            write,
            addr: first.addr,
            size,
            value: (value.len() as u64 == size).then_some(value),
        })
    }

    /// Refuses what is past the limits of an access.
    #[inline]
    pub fn check(addr: u64, size: u64) -> Result<(), String> {
        if !(1..=MAX_ACCESS_BYTES).contains(&size) {
            return Err(format!(
                "an access is 1 to {MAX_ACCESS_BYTES} bytes, not {size}"
            ));
        }
        match addr.checked_add(size - 1) {
            Some(_) => Ok(()),
            None => Err(format!(
                "{size} bytes at {addr:#x} run past the last 64-bit address"
            )),
        }
    }

    #[inline]
    pub fn push(self, agent: u8, position: u64, out: &mut Vec<Event>) {
        let mut offset = 0;
        while offset < self.size {
            let addr = self.addr + offset;
            let size = (8 - addr % 8).min(self.size - offset);
            let value = self.value.map(|bytes| {
                let piece = &bytes[offset as usize..][..size as usize];
                piece
                    .iter()
                    .rfold(0, |value, &byte| value << 8 | u64::from(byte))
            });
            let access = Access {
                addr,
                size: size as u8,
                value,
            };
            let op = if self.write {
                Op::Write(access)
            } else {
                Op::Read(access)
            };
            out.push(Event {
                continued: offset > 0,
                ..Event::new(agent, position, op)
            });
            offset += size;
        }
    }
}

/// Groups events into input events: each with its further pieces.
pub fn input_events(events: &[Event]) -> impl Iterator<Item = &[Event]> {
    events.chunk_by(|_, next| next.continued)
}

/// Ones in the low `size` bytes, for a size of 1 to 8.
#[inline]
pub fn value_mask(size: u8) -> u64 {
    u64::MAX >> (64 - 8 * u32::from(size))
}

/// A stateless hash, for values that must look random. Stored traces depend on it.
#[inline]
pub fn mix(value: u64) -> u64 {
    SplitMix64::seed_from_u64(value).next_u64()
}
