//! Actions and messages in words, for counterexamples.

use super::{Action, Body, CoreStep, Neat, State, byte_at};
use crate::check::history::line_name;
use crate::model::{ByteMask, LineAddr, Phase, Request, Response, SyncOp, Table, WriteBack};

fn name(line: LineAddr) -> char {
    line_name(line as usize)
}

pub fn waiting(state: &State) -> String {
    let mut waits = Vec::new();
    for (core, l1) in state.l1s.iter().enumerate() {
        let mut wait = |what: String| waits.push(format!("core {core} waits {what}"));
        if l1.phase != Phase::Normal {
            wait(format!("in {}", l1.phase));
        }
        if l1.is_posting {
            wait("for its release to be acknowledged".into());
        }
        if l1.pending.is_some() {
            wait("for its sync request".into());
        }
        for (line, held) in Table::iter(&l1.lines) {
            if held.filling {
                wait(format!("for the Data of {}", name(line)));
            }
            if held.evictions > 0 {
                wait(format!("for the PutAck of {}", name(line)));
            }
        }
    }
    waits.join(", ")
}

impl Neat {
    pub(super) fn describe_action(
        &self,
        before: &State,
        action: Action,
        after: &State,
    ) -> (String, String) {
        let core = |core| format!("core {core}");
        let (actor, deed) = match action {
            Action::Core(by, step) => (core(by), self.describe_step(step)),
            Action::Deliver(index) | Action::Fail(index) => {
                let message = &before.network[index];
                let text = self.describe_message(&message.body);
                match message.body {
                    Body::Request(_) => (
                        "LLC".into(),
                        format!("receives {text} from core {}", message.core),
                    ),
                    Body::Response(_) => (core(message.core), format!("receives {text}")),
                }
            }
            Action::DmaRead(line) => ("DMA".into(), format!("reads {}", line_name(line))),
            Action::DmaWrite(byte, value) => (
                "DMA".into(),
                format!("writes {byte}={}", self.options.show_value(value)),
            ),
        };
        let delivered = usize::from(matches!(action, Action::Deliver(_) | Action::Fail(_)));
        (actor, self.describe_effects(deed, before, delivered, after))
    }

    /// Adds the lines that changed state and the messages sent. `delivered` left the network.
    pub(super) fn describe_effects(
        &self,
        deed: String,
        before: &State,
        delivered: usize,
        after: &State,
    ) -> String {
        let mut parts = vec![deed];
        for (old, new) in before.l1s.iter().zip(&after.l1s) {
            for line in 0..self.options.lines as LineAddr {
                let (old, new) = (old.line(line).state, new.line(line).state);
                parts.extend((old != new).then(|| format!("{}: {old} -> {new}", name(line))));
            }
        }
        let sent = after.network.iter().skip(before.network.len() - delivered);
        parts.extend(sent.map(|message| format!("sends {}", self.describe_message(&message.body))));
        parts.join("; ")
    }

    pub(super) fn describe_step(&self, step: CoreStep) -> String {
        match step {
            CoreStep::Load { line, enables } => {
                let bytes = self
                    .options
                    .bytes_of(line)
                    .filter(|byte| enables >> byte.offset & 1 != 0);
                bytes.fold("loads".into(), |text, byte| format!("{text} {byte}"))
            }
            CoreStep::Store(byte, value) => {
                format!("stores {byte}={}", self.options.show_value(value))
            }
            CoreStep::LoadMiss(line) | CoreStep::StoreMiss(line) => {
                format!("misses on {}", line_name(line))
            }
            CoreStep::Allocate(line) => format!("allocates {} without a fetch", line_name(line)),
            CoreStep::Evict(line) => format!("evicts {}", line_name(line)),
            CoreStep::WriteThrough(line) => format!("writes {} through", line_name(line)),
            CoreStep::BeginRelease => "begins a release".into(),
            CoreStep::TimeOut => "begins a release, as its timer ran out".into(),
            CoreStep::Commit(line) => format!("commits {}", line_name(line)),
            CoreStep::Close(bank) => format!("closes bank {bank}"),
            CoreStep::EndRelease => "ends the release".into(),
            CoreStep::BeginAcquire => "begins an acquire".into(),
            CoreStep::RequestSignature(bank) => format!("asks bank {bank}"),
            CoreStep::SkipSignature => "sees that its signature is empty".into(),
            CoreStep::EndAcquire => "ends the acquire".into(),
            CoreStep::Demote(line) => format!("demotes {}", line_name(line)),
            CoreStep::Sync(..) => "issues a sync request".into(),
        }
    }

    fn describe_message(&self, body: &Body) -> String {
        let bytes = |line: &LineAddr, data: &[u8], mask| {
            self.options.show_bytes(*line as usize, data, mask)
        };
        match body {
            Body::Request(request) => match request {
                Request::GetLine { line, .. } => {
                    format!("GetLine({}{})", name(*line), request.acquires().note())
                }
                Request::Evict(WriteBack {
                    line, mask, data, ..
                }) => {
                    format!("Evict({})", bytes(line, data, *mask))
                }
                Request::Bulk(WriteBack {
                    line, mask, data, ..
                }) => {
                    format!("Bulk({})", bytes(line, data, *mask))
                }
                Request::Close { bank, count } => format!("Close(bank {bank}, count {count})"),
                Request::GetSignature { bank } => format!("GetSignature(bank {bank})"),
                Request::Sync { access, op, .. } | Request::Uncached { access, op, .. } => {
                    format!(
                        "Sync({} {}{})",
                        self.describe_op(*op),
                        byte_at(*access),
                        request.acquires().note()
                    )
                }
            },
            Body::Response(response) => match response {
                Response::Data {
                    line,
                    data,
                    newer,
                    epoch,
                } => {
                    let flag = if *newer { ", newer" } else { "" };
                    let epoch = if *epoch { ", odd epoch" } else { "" };
                    format!("Data({}{flag}{epoch})", bytes(line, data, ByteMask::MAX))
                }
                Response::FillFailed { line } => format!("FillFailed({})", name(*line)),
                Response::PutAck { line } => format!("PutAck({})", name(*line)),
                Response::PutAllAck { bank } => format!("PutAllAck(bank {bank})"),
                Response::Signature { slices } => {
                    let lines = 0..self.options.lines as LineAddr;
                    let held = lines.filter(|&line| self.protocol.in_signature(slices, line));
                    let lines: String = held.map(name).collect();
                    format!(
                        "Signature({})",
                        if lines.is_empty() { "empty" } else { &lines }
                    )
                }
                Response::SyncDone { .. } => "SyncDone".into(),
                Response::SyncFailed => "SyncFailed".into(),
            },
        }
    }

    fn describe_op(&self, op: SyncOp) -> String {
        match op {
            SyncOp::Load => "load".into(),
            SyncOp::Wait => "wait".into(),
            SyncOp::Store => "store".into(),
            SyncOp::LoadReserved => "LR".into(),
            SyncOp::StoreConditional => "SC".into(),
            SyncOp::CompareAndSwap { expected } => {
                format!("CAS if {}:", self.options.show_value(expected as u8))
            }
            _ => "AMO".into(),
        }
    }
}
