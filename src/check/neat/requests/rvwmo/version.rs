//! Which store a copy of a byte comes from. This is the value that the caches carry.

use crate::check::history::{Byte, FRESH, STALE};
use crate::check::neat::{Body, State as Caches};
use crate::model::{LineAddr, Request, Response, WriteBack};

/// A point in the global memory order. Each core counts for itself, and only the points that it can
/// still tell apart: those at which a byte that it has a copy of was overwritten.
pub type Time = u8;

/// Set in a store's value until the store has reached the LLC.
pub const OWN: u8 = 2;
pub const TIME_BITS: usize = 3;

#[derive(Clone, Copy, PartialEq)]
pub enum Version {
    /// No load of this core may return it any more.
    Stale,
    /// The last store that reached the LLC.
    Fresh,
    /// The core's own store, not yet at the LLC.
    Own { is_latest: bool },
    /// It was the LLC's value from one time until, but not at, another.
    Old { from: Time, until: Time },
}

impl From<u8> for Version {
    fn from(value: u8) -> Self {
        match (value >> TIME_BITS, value & ((1 << TIME_BITS) - 1)) {
            (0, STALE) => Self::Stale,
            (0, FRESH) => Self::Fresh,
            (0, own) => Self::Own {
                is_latest: own & 1 != 0,
            },
            (until, from) => Self::Old { from, until },
        }
    }
}

impl From<Version> for u8 {
    fn from(version: Version) -> Self {
        match version {
            Version::Stale => STALE,
            Version::Fresh => FRESH,
            Version::Own { is_latest } => OWN | u8::from(is_latest),
            Version::Old { from, until } => until << TIME_BITS | from,
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Holder {
    L1,
    Fill,
    WriteBack,
}

impl Caches {
    /// Calls `visit` with each copy of the first `bytes` of a line that is in a core's L1, or on its
    /// way to it or from it.
    pub(super) fn visit_copies(
        &mut self,
        core: usize,
        bytes: usize,
        mut visit: impl FnMut(Holder, Byte, &mut u8),
    ) {
        let mut visit_line = |holder, line: LineAddr, data: &mut [u8], mask: u128| {
            for offset in (0..bytes).filter(|offset| mask >> offset & 1 != 0) {
                let line = line as usize;
                visit(holder, Byte { line, offset }, &mut data[offset]);
            }
        };
        for (line, held) in (0..).zip(&mut self.l1s[core].lines) {
            if let Some(held) = held {
                let mask = held.readable();
                visit_line(Holder::L1, line, &mut held.data, mask);
            }
        }
        for message in self.network.iter_mut().filter(|sent| sent.core == core) {
            match &mut message.body {
                Body::Response(Response::Data { line, data, .. }) => {
                    visit_line(Holder::Fill, *line, data, u128::MAX)
                }
                Body::Request(
                    Request::Evict(WriteBack {
                        line, mask, data, ..
                    })
                    | Request::Bulk(WriteBack {
                        line, mask, data, ..
                    }),
                ) => visit_line(Holder::WriteBack, *line, data, *mask),
                _ => {}
            }
        }
    }
}
