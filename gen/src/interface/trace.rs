//! The trace: signals in the top that say what the design does in each cycle.

use super::Direction::{self, Input, Output};
use super::{Constants, Layout, Signal, Width};

/// Declares a struct that ends in flags, and a module with the mask of each. They are listed from
/// bit 0 upward.
macro_rules! steps {
    (
        $layout:ident $module:ident $mask:ty, $name:literal $constant:literal [$($field:expr,)*]
        $($flag:ident $flag_name:literal $about:literal,)*
    ) => {
        pub mod $module {
            #[allow(non_camel_case_types, clippy::upper_case_acronyms)]
            enum Bit { $($flag,)* }
            $(pub const $flag: $mask = 1 << Bit::$flag as u32;)*
        }

        pub const $layout: Layout = Layout {
            name: $name,
            constant: $constant,
            fields: &reversed([$(($flag_name, "1", $about),)* $($field,)*]),
        };
    };
}

const fn reversed<T, const N: usize>(mut items: [T; N]) -> [T; N] {
    items.reverse();
    items
}

steps! {
    L1_STEP l1_step u32, "l1_step_t" "L1StepW" [
        ("zero", "7", ""),
        ("tag", "8", "of `miss`, `fill` and `resumed`"),
        ("bank", "8", "of `close` and `ask_signature`"),
        ("padding", "16", ""),
    ]
    INNER_HIT "inner_hit" "the inner cache answers its oldest request",
    INNER_FORWARD "inner_forward" "or passes it on",
    REQUEST_TAKEN "request_taken" "the core port, as the L1 sees it",
    RESPONSE_TAKEN "response_taken" "",
    RELEASE_BEGIN "release_begin" "",
    COMMIT "commit" "of the line; with `access`, it follows that store as an Evict",
    CLOSE "close" "",
    RELEASE_END "release_end" "",
    EVICT "evict" "the line leaves, clean or dirty",
    DEMOTE "demote" "it gives up its dirty bytes and validity, for a sync request",
    ALLOCATE "allocate" "the request's line enters as PI, without a fetch",
    MISS "miss" "GetLine for the request's line",
    ACCESS "access" "the request's load or store hits",
    SYNC_ISSUE "sync_issue" "",
    FILL "fill" "the last flit of the Data for `tag`, or its error",
    SIGNATURE "signature" "the last slice has been applied",
    SYNC_DONE "sync_done" "the reply to the sync or uncached request",
    RESPOND "respond" "by itself: of a fence, a hopeless SC, or a miss that failed",
    RETIRE "retire" "the request is done, or has moved to an MSHR",
    ACQUIRE_BEGIN "acquire_begin" "not of an acquire that comes with an answer",
    ASK_SIGNATURE "ask_signature" "",
    ACQUIRE_END "acquire_end" "a request with `acq` is answered first, a fence too",
    RESUMED "resumed" "",
    TIMER "timer" "the progress timer ran out",
    INITIALIZING "initializing" "the sweep after reset is under way",
}

steps! {
    BANK_STEP bank_step u8, "bank_step_t" "BankStepW" [("zero", "1", ""),]
    PERFORMED "performed" "the flit takes effect",
    PARKED "parked" "a request starts to wait for its line",
    ERROR "error" "the line's fetch failed, and the request has no effect",
    MISSED "missed" "the flit's line was absent, or the request has waited for it",
    VICTIM "victim" "a dirty line starts on its way to memory",
    INITIALIZING "initializing" "",
    ACQUIRES "acquires" "the moment of rule 11, which follows every bank's other steps",
}

#[rustfmt::skip]
pub const PEEK: Layout = Layout {
    name: "peek_t",
    constant: "PeekW",
    fields: &[
        ("zero", "4", ""),
        ("settled", "1", "no step is half done; else ignore the rest"),
        ("pinned", "1", "a fetch is on: only dirty bytes are known"),
        ("valid", "1", "clean bytes are good: V, or fetched by a bank"),
        ("present", "1", "in an L1, V or PI"),
        ("line", "64", ""),
        ("dirty", "LineBytes", ""),
        ("data", "8*LineBytes", ""),
    ],
};

pub(super) const LAYOUTS: [Layout; 3] = [L1_STEP, BANK_STEP, PEEK];

/// The simulator drives the inputs.
const SIGNALS: [(&str, Direction, Width); 15] = [
    ("trace_l1_step", Output, "Cores*L1StepW"),
    ("trace_l1_line", Output, "Cores*64"),
    ("trace_core_req", Output, "Cores*CoreReqW"),
    ("trace_req_sent", Output, "Agents"),
    ("trace_req_target", Output, "Agents*TargetW"),
    ("trace_req", Output, "Agents*ReqW"),
    ("trace_rsp_delivered", Output, "Agents"),
    ("trace_rsp", Output, "Agents*RspW"),
    ("trace_bank_step", Output, "Banks*BankStepW"),
    ("trace_bank_req", Output, "Banks*ReqW"),
    ("peek_clk", Input, "1"),
    ("peek_set", Input, "32"),
    ("peek_way", Input, "32"),
    ("peek_l1", Output, "Cores*PeekW"),
    ("peek_bank", Output, "Banks*PeekW"),
];

pub fn signals(constants: &Constants) -> Vec<Signal> {
    let signal = |(name, direction, width): (&str, _, _)| {
        Signal::new(constants, name.into(), direction, width)
    };
    SIGNALS.map(signal).into()
}
