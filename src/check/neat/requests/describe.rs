//! Requests in words, for counterexamples.

use super::monitor::Monitor;
use super::{Move, Requests, State};
use crate::check::history::line_name;
use crate::check::neat::{CoreStep, byte_at, describe};
use crate::model::{Acquire, Carried, Operation, OperationKind, Progress, Table};

pub fn waiting<M>(state: &State<M>) -> String {
    let mut waits = vec![describe::waiting(&state.caches)];
    for (index, sequencer) in state.sequencers.iter().enumerate() {
        for (line, miss) in Table::iter(&sequencer.misses) {
            if miss.progress == Progress::Filled {
                let line = line_name(line as usize);
                waits.push(format!("core {index} waits to perform its miss on {line}"));
            }
        }
        if sequencer.acquire == Acquire::Owed || sequencer.snapshot.is_outdated {
            waits.push(format!("core {index} waits to acquire"));
        }
        if sequencer.snapshot.signature == Carried::Awaited {
            waits.push(format!("core {index} waits for its Signature"));
        }
    }
    for (index, _) in (0..)
        .zip(&state.inner)
        .filter(|(_, inner)| !inner.posted.is_empty())
    {
        waits.push(format!("core {index} waits to perform a posted store"));
    }
    waits.retain(|wait| !wait.is_empty());
    waits.join(", ")
}

impl<M: Monitor> Requests<M> {
    pub(super) fn describe_move(
        &self,
        before: &State<M>,
        action: Move,
        after: &State<M>,
    ) -> (String, String) {
        let (core, deed) = match action {
            Move::Start(core, operation) => (core, self.describe_operation(&operation)),
            Move::Miss(core, operation) => {
                (core, self.describe_operation(&operation) + ", which misses")
            }
            Move::HitInner(core, operation) => {
                (core, self.describe_operation(&operation) + ", in its L1")
            }
            Move::Drain(core) => (core, "performs that store in its L2".into()),
            Move::Reclassify(core, line) => (core, format!("has reclassified {}", line_name(line))),
            Move::Resume(core, line) => (core, format!("performs its miss on {}", line_name(line))),
            Move::Other(action) => {
                return (self.neat).describe_action(&before.caches, action, &after.caches);
            }
        };
        let told = (self.neat).describe_effects(deed, &before.caches, 0, &after.caches);
        (format!("core {core}"), told)
    }

    fn describe_operation(&self, operation: &Operation) -> String {
        let (byte, value) = (byte_at(operation.access), operation.operand as u8);
        let step = |step| self.neat.describe_step(step);
        let deed = match operation.kind {
            OperationKind::Fence => "fences".into(),
            OperationKind::Load => step(CoreStep::Load {
                line: byte.line,
                enables: operation.access.enables,
            }),
            OperationKind::Store => step(CoreStep::Store(byte, value)),
            OperationKind::Sync(op) => step(CoreStep::Sync(byte, op, value)),
        };
        let deed = match self.neat.options.classes && operation.kind != OperationKind::Fence {
            true => format!("{deed} as {}", operation.class),
            false => deed,
        };
        deed + match (operation.rel, operation.acq) {
            (false, false) => "",
            (true, false) => " with rel",
            (false, true) => " with acq",
            (true, true) => " with rel and acq",
        }
    }
}
