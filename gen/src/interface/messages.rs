//! What passes between a core and its L1, and over the network.

use super::Layout;

#[rustfmt::skip]
pub const CORE_REQUEST: Layout = Layout {
    name: "core_req_t",
    constant: "CoreReqW",
    fields: &[
        ("page_class", "2", "a class_e"),
        ("id", "IdW", ""),
        ("op", "4", "an op_e"),
        ("acq", "1", "acquire (self-invalidate) after this request"),
        ("rel", "1", "release (commit) before it"),
        ("sync", "1", "perform it at the LLC; atomics always are"),
        ("addr", "AddrW", "the bits within a word are ignored"),
        ("be", "WordBytes", ""),
        ("wdata", "WordW", ""),
        ("compare", "WordW", "what OpCas expects"),
    ],
};

#[rustfmt::skip]
pub const CORE_RESPONSE: Layout = Layout {
    name: "core_rsp_t",
    constant: "CoreRspW",
    fields: &[
        ("id", "IdW", ""),
        ("error", "1", ""),
        ("rdata", "WordW", "0 in disabled lanes, and for stores, fences and errors"),
    ],
};

#[rustfmt::skip]
pub const REQUEST: Layout = Layout {
    name: "req_t",
    constant: "ReqW",
    fields: &[
        ("last", "1", ""),
        ("kind", "3", "a req_kind_e"),
        ("op", "4", "an op_e"),
        ("source", "AgentW", ""),
        ("tag", "TagW", "comes back with the response"),
        ("addr", "AddrW", ""),
        ("mask", "FlitBytes", "the bytes of data that count"),
        ("aux", "WordW", ""),
        ("data", "FlitW", ""),
    ],
};

#[rustfmt::skip]
pub const RESPONSE: Layout = Layout {
    name: "rsp_t",
    constant: "RspW",
    fields: &[
        ("last", "1", ""),
        ("kind", "3", "a rsp_kind_e"),
        ("epoch", "1", "of Data, under RVWMO: the parity of the core's RspSignatures"),
        ("error", "1", ""),
        ("tag", "TagW", ""),
        ("index", "IndexW", ""),
        ("data", "FlitW", ""),
    ],
};
