//! The events of one block: a tag byte each, then LEB128 numbers. Blocks decode independently.

use crate::trace::{
    Atomic, AtomicKind, DMA, Event, MAX_CORES, MAX_WORK, Op, WideAccess, value_mask,
};

// A tag's low three bits. The upper five are its detail.
const READ: u8 = 0;
const WRITE: u8 = 1;
const WORK: u8 = 2;
const AGENT: u8 = 3;
const ORDER: u8 = 4;
const ATOMIC: u8 = 5;
const FENCE: u8 = 6;
const REGION: u8 = 7;

/// In the detail of an access, in place of the size's logarithm: the size follows.
const ODD_SIZE: u8 = 7;
const HAS_VALUE: u8 = 8;
/// As the detail of `WORK` or `AGENT`: the number follows.
const LARGE: u8 = 31;

/// What events are coded against.
struct Context {
    agent: u8,
    /// Each agent's last address read, and last address written.
    addresses: Vec<[u64; 2]>,
}

impl Default for Context {
    fn default() -> Self {
        Self {
            agent: 0,
            addresses: vec![[0; 2]; 256],
        }
    }
}

impl Context {
    #[inline]
    fn last_address(&mut self, write: bool) -> &mut u64 {
        &mut self.addresses[usize::from(self.agent)][usize::from(write)]
    }
}

fn flags(acq: bool, rel: bool) -> u8 {
    u8::from(acq) | u8::from(rel) << 1
}

#[derive(Default)]
pub struct Encoder {
    bytes: Vec<u8>,
    context: Context,
}

impl Encoder {
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// Appends one input event, given as its pieces.
    pub fn push(&mut self, pieces: &[Event]) {
        let Event { agent, op, .. } = pieces[0];
        if std::mem::replace(&mut self.context.agent, agent) != agent {
            self.small_number(AGENT, agent.into());
        }
        if let Some(access) = WideAccess::join(pieces, &mut Vec::new()) {
            self.access(access);
        }
        match op {
            Op::Read(_) | Op::Write(_) => {}
            Op::Work(count) => self.small_number(WORK, count),
            Op::Acquire(id) | Op::Release(id) => {
                self.tag(ORDER, u8::from(op == Op::Release(id)));
                self.number(id);
            }
            Op::Fence { acq, rel } => self.tag(FENCE, flags(acq, rel)),
            Op::Region(open) => self.tag(REGION, open.into()),
            Op::Atomic(atomic) => {
                self.tag(
                    ATOMIC,
                    flags(atomic.acq, atomic.rel)
                        | u8::from(!atomic.ordered) << 2
                        | (atomic.size.ilog2() as u8) << 3,
                );
                self.bytes.push(atomic.kind as u8);
                self.number(atomic.addr);
                if atomic.kind == AtomicKind::Cas {
                    self.number(atomic.compare);
                }
                if atomic.kind.writes() {
                    self.number(atomic.operand);
                }
            }
        }
    }

    fn access(
        &mut self,
        WideAccess {
            write,
            addr,
            size,
            value,
        }: WideAccess,
    ) {
        let size_code = if size.is_power_of_two() {
            ODD_SIZE.min(size.ilog2() as u8)
        } else {
            ODD_SIZE
        };
        self.tag(
            if write { WRITE } else { READ },
            size_code | value.map_or(0, |_| HAS_VALUE),
        );
        let step =
            addr.wrapping_sub(std::mem::replace(self.context.last_address(write), addr)) as i64;
        self.number((step << 1 ^ step >> 63) as u64);
        if size_code == ODD_SIZE {
            self.number(size);
        }
        self.bytes.extend_from_slice(value.unwrap_or_default());
    }

    fn tag(&mut self, kind: u8, detail: u8) {
        self.bytes.push(kind | detail << 3);
    }

    fn small_number(&mut self, kind: u8, number: u64) {
        self.tag(kind, number.min(LARGE.into()) as u8);
        if number >= u64::from(LARGE) {
            self.number(number);
        }
    }

    fn number(&mut self, mut number: u64) {
        while number >= 0x80 {
            self.bytes.push(number as u8 | 0x80);
            number >>= 7;
        }
        self.bytes.push(number as u8);
    }
}

pub struct Decoder {
    bytes: Vec<u8>,
    next: usize,
    context: Context,
}

const CUT_SHORT: &str = "the block ends inside an event";

impl Decoder {
    pub fn new(bytes: Vec<u8>) -> Self {
        Self {
            bytes,
            next: 0,
            context: Context::default(),
        }
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.next == self.bytes.len()
    }

    /// Appends the pieces of the next input event.
    #[inline]
    pub fn decode(&mut self, position: u64, out: &mut Vec<Event>) -> Result<(), String> {
        let mut tag = self.byte()?;
        if tag & 7 == AGENT {
            self.context.agent = match self.small_number(tag >> 3)? {
                agent if agent < MAX_CORES as u64 || agent == u64::from(DMA) => agent as u8,
                agent => return Err(format!("there is no core {agent}")),
            };
            tag = self.byte()?;
        }
        let is_core = self.context.agent != DMA;
        let op = match (tag & 7, tag >> 3) {
            (kind @ (READ | WRITE), detail @ 0..16) => {
                return self.access(kind == WRITE, detail, position, out);
            }
            (WORK, detail) => match self.small_number(detail)? {
                count @ 0..=MAX_WORK => Op::Work(count),
                count => return Err(format!("{count} instructions are past the limit")),
            },
            (ORDER, 0) => Op::Acquire(self.number()?),
            (ORDER, 1) => Op::Release(self.number()?),
            (ATOMIC, detail) if is_core => Op::Atomic(self.atomic(detail)?),
            (FENCE, flags @ 1..=3) if is_core => Op::Fence {
                acq: flags & 1 != 0,
                rel: flags & 2 != 0,
            },
            (REGION, open @ 0..=1) => Op::Region(open == 1),
            _ => return Err(format!("{tag:#04x} starts no event")),
        };
        out.push(Event::new(self.context.agent, position, op));
        Ok(())
    }

    #[inline]
    fn access(
        &mut self,
        write: bool,
        detail: u8,
        position: u64,
        out: &mut Vec<Event>,
    ) -> Result<(), String> {
        let step = self.number()?;
        let last = self.context.last_address(write);
        let addr = last.wrapping_add(step >> 1 ^ (step & 1).wrapping_neg());
        *last = addr;
        let size = if detail & 7 == ODD_SIZE {
            self.number()?
        } else {
            1 << (detail & 7)
        };
        WideAccess::check(addr, size)?;
        let mut value = None;
        if detail & HAS_VALUE != 0 {
            value = Some(
                self.bytes[self.next..]
                    .get(..size as usize)
                    .ok_or(CUT_SHORT)?,
            );
            self.next += size as usize;
        }
        WideAccess {
            write,
            addr,
            size,
            value,
        }
        .push(self.context.agent, position, out);
        Ok(())
    }

    fn atomic(&mut self, detail: u8) -> Result<Atomic, String> {
        let (kind, _) = *AtomicKind::NAMED
            .get(usize::from(self.byte()?))
            .ok_or("an atomic's kind is unknown")?;
        let addr = self.number()?;
        let size = Atomic::check(addr, 1 << (detail >> 3))?;
        let compare = if kind == AtomicKind::Cas {
            self.number()?
        } else {
            0
        };
        let operand = if kind.writes() { self.number()? } else { 0 };
        if compare | operand > value_mask(size) {
            return Err("an atomic's value is too wide".into());
        }
        Ok(Atomic {
            kind,
            addr,
            size,
            operand,
            compare,
            acq: detail & 1 != 0,
            rel: detail & 2 != 0,
            ordered: detail & 4 == 0,
        })
    }

    #[inline]
    fn byte(&mut self) -> Result<u8, &'static str> {
        let byte = *self.bytes.get(self.next).ok_or(CUT_SHORT)?;
        self.next += 1;
        Ok(byte)
    }

    #[inline]
    fn small_number(&mut self, detail: u8) -> Result<u64, &'static str> {
        if detail == LARGE {
            self.number()
        } else {
            Ok(detail.into())
        }
    }

    #[inline]
    fn number(&mut self) -> Result<u64, &'static str> {
        let (mut number, mut shift) = (0, 0);
        loop {
            let byte = self.byte()?;
            if shift == 63 && byte > 1 {
                return Err("a number has more than 64 bits");
            }
            number |= u64::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return Ok(number);
            }
            shift += 7;
        }
    }
}
