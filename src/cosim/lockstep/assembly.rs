//! Joins flits into messages, and drops the bits that a kind of message does not use.

use super::wire::{Layout, ReplyFlit, RequestFlit};
use crate::bits::ones;
use crate::cosim::CoreOp;
use crate::cosim::request::lanes;
use crate::model::{Acquires, Heap, Protocol, Request, Storage, Variant, WordAccess, WriteBack};

type Data = <Heap as Storage>::Data;

/// What is wrong with a flit.
pub type Malformed = &'static str;

const GET_LINE: u64 = 0;
const EVICT: u64 = 1;
const BULK: u64 = 2;
const CLOSE: u64 = 3;
const GET_SIGNATURE: u64 = 4;
const SYNC: u64 = 5;
const WAKE: u64 = 6;

const DATA: u64 = 0;
const PUT_ACK: u64 = 1;
const PUT_ALL_ACK: u64 = 2;
const SIGNATURE: u64 = 3;
const SYNC_REPLY: u64 = 4;
const NEWER_DATA: u64 = 5;
const SYNC_AND_SIGNATURE: u64 = 6;

impl RequestFlit<'_> {
    pub fn is_wait(&self) -> bool {
        self.kind == SYNC && self.op == CoreOp::Wait as u64
    }

    pub fn is_wake(&self) -> bool {
        self.kind == WAKE
    }

    /// Whether it needs its line's bytes, if it names a line at all.
    pub fn reads_line(&self) -> Option<bool> {
        match self.kind {
            GET_LINE | SYNC => Some(true),
            EVICT | BULK => Some(false),
            _ => None,
        }
    }
}

impl ReplyFlit<'_> {
    pub fn is_data(&self) -> bool {
        matches!(self.kind, DATA | NEWER_DATA)
    }
}

#[derive(Clone, Copy, PartialEq)]
pub struct Message {
    pub source: usize,
    /// 0 for the kinds whose tag means nothing.
    pub tag: u8,
    pub request: Request,
}

/// The request for a sync or uncached access, with 0 for every operand that it does not use.
pub fn sync_request(
    protocol: &Protocol,
    access: WordAccess,
    op: CoreOp,
    operand: u64,
    compare: u64,
    acquires: Acquires,
) -> Option<Request> {
    let lanes = lanes(access.enables);
    let operand = if op.has_operand() { operand & lanes } else { 0 };
    let op = op.at_llc(compare & lanes)?;
    Some(match protocol.is_uncached(access.line) {
        true => Request::Uncached {
            access,
            op,
            operand,
        },
        false => Request::Sync {
            acquires,
            access,
            op,
            operand,
        },
    })
}

/// An `acquire_e`, in a field that counts only if `applies`.
fn acquires(field: u64, applies: bool) -> Result<Acquires, Malformed> {
    match field & 3 {
        _ if !applies => Ok(Acquires::Never),
        0 => Ok(Acquires::Never),
        1 => Ok(Acquires::IfNewer),
        2 => Ok(Acquires::Always),
        _ => Err("a request acquires in no known way"),
    }
}

/// The flits of one link so far. Only write-backs have more than one.
#[derive(Clone, Default)]
pub struct RequestAssembly {
    /// The kind, source and tag, the bytes, and the offset that the next flit must reach.
    open: Option<((u64, usize, u8), WriteBack, usize)>,
}

impl RequestAssembly {
    pub fn is_open(&self) -> bool {
        self.open.is_some()
    }

    pub fn push(
        &mut self,
        flit: &RequestFlit,
        layout: &Layout,
        protocol: &Protocol,
    ) -> Result<Option<Message>, Malformed> {
        let line = flit.addr >> layout.line_bytes.trailing_zeros();
        let offset = flit.addr as usize & (layout.line_bytes - 1);
        let (tag, request) = match flit.kind {
            EVICT | BULK => {
                let offset = offset & !(layout.flit_bytes - 1);
                let is_private = protocol.has_classes && flit.kind == EVICT && flit.op & 1 != 0;
                return self.push_bytes(flit, layout, line, offset, is_private);
            }
            _ if !flit.last => return Err("a message of one flit is not marked as ended"),
            GET_LINE => {
                let acquires = acquires(flit.op, protocol.is_rvwmo())?;
                (flit.tag, Request::GetLine { line, acquires })
            }
            CLOSE => (
                flit.tag,
                Request::Close {
                    bank: flit.tag.into(),
                    count: (flit.aux & layout.count_mask) as u32,
                },
            ),
            GET_SIGNATURE => (
                flit.tag,
                Request::GetSignature {
                    bank: flit.tag.into(),
                },
            ),
            SYNC => {
                let enables = (flit.mask & ((1 << layout.word_bytes) - 1)) as u8;
                let access = WordAccess {
                    line,
                    offset: (offset & !(layout.word_bytes - 1)) as u8,
                    enables,
                };
                let acquires = acquires(flit.tag.into(), protocol.variant == Variant::Full)?;
                let request = |op| {
                    sync_request(
                        protocol,
                        access,
                        op,
                        flit.data.low(layout.word_bytes),
                        flit.aux,
                        acquires,
                    )
                };
                (
                    0,
                    CoreOp::from_code(flit.op, protocol.has_wait)
                        .and_then(request)
                        .ok_or("a sync request has no operation")?,
                )
            }
            _ => return Err("a request is of no known kind"),
        };
        Ok(Some(Message {
            source: flit.source,
            tag,
            request,
        }))
    }

    fn push_bytes(
        &mut self,
        flit: &RequestFlit,
        layout: &Layout,
        line: u64,
        offset: usize,
        is_private: bool,
    ) -> Result<Option<Message>, Malformed> {
        let header = (
            flit.kind,
            flit.source,
            if flit.kind == EVICT { flit.tag } else { 0 },
        );
        let (first, bytes, end) = self.open.get_or_insert((
            header,
            WriteBack {
                line,
                mask: 0,
                data: Heap::ZEROS,
                is_private,
            },
            0,
        ));
        if (*first, bytes.line, bytes.is_private) != (header, line, is_private) || offset < *end {
            return Err("the flits of a write-back are mixed with others, or out of order");
        }
        if flit.mask == 0 {
            return Err("a write-back has a flit with no dirty byte");
        }
        *end = offset + layout.flit_bytes;
        bytes.mask |= flit.mask << offset;
        let data = &mut bytes.data[offset..*end];
        flit.data.copy_to(data);
        ones(!flit.mask & u128::MAX >> (128 - layout.flit_bytes)).for_each(|clean| data[clean] = 0);
        Ok(self
            .open
            .take_if(|_| flit.last)
            .map(|((kind, source, tag), bytes, _)| Message {
                source,
                tag,
                request: if kind == EVICT {
                    Request::Evict(bytes)
                } else {
                    Request::Bulk(bytes)
                },
            }))
    }
}

/// A response as the link carries it: with a tag in place of a line.
#[derive(Clone, Debug, PartialEq)]
pub enum Reply<'a> {
    Data {
        /// `None` for an error.
        data: Option<&'a Data>,
        newer: bool,
        epoch: bool,
    },
    PutAck,
    PutAllAck,
    Signature(&'a [u32]),
    Sync {
        /// `None` for an error.
        value: Option<u64>,
        has_signature: bool,
    },
}

#[derive(Clone)]
pub struct ReplyAssembly {
    /// The kind, tag and epoch of an unfinished message.
    open: Option<(u64, u8, bool)>,
    data: Data,
    /// A bit for each flit of `data` that has come.
    received: u64,
    slices: Vec<u32>,
    slice_mask: u32,
}

impl ReplyAssembly {
    pub fn new(protocol: &Protocol, slice_bits: usize) -> Self {
        let slices = vec![0; protocol.slices()];
        Self {
            open: None,
            data: Heap::ZEROS,
            received: 0,
            slices,
            slice_mask: u32::MAX >> (32 - slice_bits.clamp(1, 32)),
        }
    }

    pub fn push(
        &mut self,
        flit: &ReplyFlit,
        layout: &Layout,
    ) -> Result<Option<Reply<'_>>, Malformed> {
        let header = (flit.kind, flit.tag, flit.epoch);
        match std::mem::replace(&mut self.open, (!flit.last).then_some(header)) {
            Some(open) if open != header => return Err("the flits of two responses are mixed"),
            None if flit.kind == SIGNATURE => self.slices.fill(0),
            None => self.received = 0,
            Some(_) => {}
        }
        let flits = layout.line_bytes / layout.flit_bytes;
        let (newer, epoch) = (flit.kind == NEWER_DATA, flit.epoch);
        let reply = match flit.kind {
            DATA if flit.error && self.received == 0 && flit.last => Reply::Data {
                data: None,
                newer,
                epoch,
            },
            DATA | NEWER_DATA => {
                if flit.error || flit.index >= flits || self.received >> flit.index & 1 != 0 {
                    return Err("Data has a flit too many, or an error among its flits");
                }
                self.received |= 1 << flit.index;
                flit.data
                    .copy_to(&mut self.data[flit.index * layout.flit_bytes..][..layout.flit_bytes]);
                if flit.last && self.received.count_ones() as usize != flits {
                    return Err("Data lacks a flit");
                }
                Reply::Data {
                    data: Some(&self.data),
                    newer,
                    epoch,
                }
            }
            SIGNATURE => {
                let bits = flit.data.low(4) as u32 & self.slice_mask;
                match self.slices.get_mut(flit.index) {
                    _ if bits == 0 => {}
                    Some(slice) if *slice == 0 => *slice = bits,
                    _ => return Err("a signature has a slice twice"),
                }
                Reply::Signature(&self.slices)
            }
            _ if !flit.last => return Err("a response of one flit is not marked as ended"),
            PUT_ACK => Reply::PutAck,
            PUT_ALL_ACK => Reply::PutAllAck,
            SYNC_REPLY | SYNC_AND_SIGNATURE => Reply::Sync {
                value: (!flit.error).then(|| flit.data.low(layout.word_bytes)),
                has_signature: flit.kind == SYNC_AND_SIGNATURE,
            },
            _ => return Err("a response is of no known kind"),
        };
        Ok(flit.last.then_some(reply))
    }
}
