//! Words for messages and lines in reports.

use super::assembly::Reply;
use crate::model::{ByteMask, Request, Response};

/// The bytes of a line from the lowest address up, in groups of four, with `..` outside `mask`.
pub fn bytes(data: &[u8], mask: ByteMask) -> String {
    let byte = |(index, byte): (usize, &u8)| {
        let gap = if index > 0 && index % 4 == 0 { " " } else { "" };
        if mask >> index & 1 == 0 {
            format!("{gap}..")
        } else {
            format!("{gap}{byte:02x}")
        }
    };
    data.iter().enumerate().map(byte).collect()
}

pub fn request_kind(request: &Request) -> &'static str {
    match request {
        Request::GetLine { .. } => "GetLine",
        Request::Evict(_) => "Evict",
        Request::Bulk(_) => "Bulk",
        Request::Close { .. } => "Close",
        Request::GetSignature { .. } => "GetSignature",
        Request::Sync { .. } => "Sync",
        Request::Uncached { .. } => "Uncached",
    }
}

pub fn request(request: &Request, line_bytes: usize) -> String {
    let address = |line: u64| line * line_bytes as u64;
    let details = match request {
        Request::GetLine { line, .. } => format!("{:#x}", address(*line)),
        Request::Evict(back) | Request::Bulk(back) => {
            format!(
                "{:#x} {}{}",
                address(back.line),
                bytes(&back.data[..line_bytes], back.mask),
                if back.is_private { ", private" } else { "" }
            )
        }
        Request::Close { bank, count } => format!("bank {bank}, count {count}"),
        Request::GetSignature { bank } => format!("bank {bank}"),
        Request::Sync {
            access,
            op,
            operand,
            ..
        }
        | Request::Uncached {
            access,
            op,
            operand,
        } => {
            let addr = address(access.line) + u64::from(access.offset);
            format!(
                "{op:x?} {addr:#x}, enables {:#b}, operand {operand:#x}",
                access.enables
            )
        }
    };
    let acquires = request.acquires().note();
    format!("{} {details}{acquires}", request_kind(request))
}

pub fn reply(reply: &Reply, line_bytes: usize) -> String {
    let note = |is_so, text| if is_so { text } else { "" };
    match *reply {
        Reply::Data { data, newer, epoch } => {
            let data = data.map_or("with an error".into(), |data| {
                bytes(&data[..line_bytes], ByteMask::MAX)
            });
            format!(
                "Data {data}{}{}",
                note(newer, ", newer"),
                note(epoch, ", odd epoch")
            )
        }
        Reply::PutAck => "PutAck".into(),
        Reply::PutAllAck => "PutAllAck".into(),
        Reply::Signature(slices) => format!("Signature {slices:x?}"),
        Reply::Sync {
            value,
            has_signature,
        } => {
            let value = value.map_or("with an error".into(), |value| format!("{value:#x}"));
            format!(
                "SyncDone {value}{}",
                note(has_signature, ", with a Signature")
            )
        }
    }
}

impl<'a> From<&'a Response> for Reply<'a> {
    fn from(response: &'a Response) -> Self {
        match *response {
            Response::Data {
                ref data,
                newer,
                epoch,
                ..
            } => Self::Data {
                data: Some(data),
                newer,
                epoch,
            },
            Response::FillFailed { .. } => Self::Data {
                data: None,
                newer: false,
                epoch: false,
            },
            Response::PutAck { .. } => Self::PutAck,
            Response::PutAllAck { .. } => Self::PutAllAck,
            Response::Signature { ref slices } => Self::Signature(slices),
            Response::SyncDone {
                value,
                has_signature,
            } => Self::Sync {
                value: Some(value),
                has_signature,
            },
            Response::SyncFailed => Self::Sync {
                value: None,
                has_signature: false,
            },
        }
    }
}
