//! A request from a core's port, beside the model's view of it.

use super::Shared;
use super::history::Detail;
use crate::cosim::failure::Checked;
use crate::cosim::request::lanes;
use crate::cosim::{Check, CoreOp, CoreRequest, Failure};
use crate::model::{LineAddr, Operation, OperationKind, Refusal, WordAccess};

/// Where the oldest request stands in the L1's pipeline.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Stage {
    Waiting,
    Allocated,
    /// It is answered, or has moved to the request buffer.
    Left,
}

#[derive(Clone, Copy)]
pub(super) struct Job {
    pub id: u8,
    pub request: CoreRequest,
    pub operation: Operation,
    pub is_uncached: bool,
    pub stage: Stage,
    /// A store that the L1 has answered, on its way to the L2.
    pub is_posted: bool,
}

impl Job {
    pub fn new(id: u8, request: CoreRequest, shared: &Shared) -> Self {
        let (line_bytes, protocol) = (shared.layout.line_bytes, &shared.protocol);
        let access = WordAccess {
            line: request.addr >> line_bytes.trailing_zeros(),
            offset: (request.addr & (line_bytes as u64 - 1)) as u8,
            enables: request.enables,
        };
        let lanes = lanes(request.enables);
        let is_uncached = protocol.is_uncached(access.line);
        let is_plain = !request.sync && !is_uncached;
        let kind = match request.op {
            // Its lines are given up by steps of their own.
            _ if request.reclassifies() => OperationKind::Fence,
            CoreOp::Load if is_plain => OperationKind::Load,
            CoreOp::Store if is_plain => OperationKind::Store,
            op => (op.at_llc(request.compare & lanes))
                .map_or(OperationKind::Fence, OperationKind::Sync),
        };
        let mut operation = Operation {
            kind,
            access,
            operand: request.wdata & if request.op.has_operand() { lanes } else { 0 },
            rel: request.rel,
            acq: request.acq,
            class: shared.class_of(&request),
        };
        if protocol.is_unfenced {
            operation = operation.by_rule_13(protocol);
        }
        Self {
            id,
            request,
            operation,
            is_uncached,
            stage: Stage::Waiting,
            is_posted: false,
        }
    }

    pub fn line(&self) -> LineAddr {
        self.operation.access.line
    }

    #[cold]
    pub fn failure(&self, problem: &str) -> Box<Failure> {
        let mut failure = Check::Lockstep.failure(format!("`{}` {problem}", self.request));
        failure.address = (self.request.op != CoreOp::Fence).then_some(self.request.addr);
        failure
    }

    #[cold]
    pub fn refused(&self, what: &str, refusal: Refusal) -> Box<Failure> {
        self.failure(&format!("cannot take the step `{what}`: {refusal}"))
    }

    #[inline]
    pub fn require(&self, holds: bool, problem: &str) -> Checked {
        if holds {
            Ok(())
        } else {
            Err(self.failure(problem))
        }
    }

    pub fn detail(&self, value: u64) -> Detail {
        Detail::Word {
            offset: self.operation.access.offset,
            enables: self.operation.access.enables,
            value,
        }
    }
}
