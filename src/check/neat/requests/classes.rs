//! Classes of memory. A core gives each access any class that is true, and a page is one line.

use super::monitor::Monitor;
use super::pack::FOR_MONITOR;
use super::{Move, Requests, State};
use crate::check::MAX_SIZE;
use crate::check::grid::{Field, Grid};
use crate::check::neat::apply::enabled_if;
use crate::check::neat::{Action, Body};
use crate::check::system::{Effect, Halt};
use crate::model::{Claims, Class, LineAddr, Operation, OperationKind, Request};

// The second row of a line: its shared column, and a core's.
const CLASS: Field = Field::first(2);
const WRITTEN: Field = CLASS.then(1);
const USES: Field = FOR_MONITOR.then(1);
const EXEMPT: Field = USES.then(1);
const EVICTS_PRIVATE: Field = EXEMPT.then(1);
const UNAWARE: Field = EVICTS_PRIVATE.then(1);

/// What software keeps to, by line.
#[derive(Clone, Copy, Default)]
pub struct Pages {
    claims: [Claims; MAX_SIZE],
    /// A bit for each core that has not acquired since another gave the line up. Under RVWMO it
    /// may not use the line: a private write is in no signature, so it orders nothing by itself.
    unaware: [u8; MAX_SIZE],
}

/// The operation in each class that it may have.
pub fn with_classes(operation: Operation, has_classes: bool) -> impl Iterator<Item = Operation> {
    let is_classified = has_classes && operation.kind != OperationKind::Fence;
    let classes = Class::ALL
        .into_iter()
        .take(if is_classified { 3 } else { 1 });
    classes.map(move |class| Operation { class, ..operation })
}

impl Pages {
    pub fn class_of(&self, line: usize) -> Class {
        self.claims[line].class
    }

    /// Adds the claim that a move makes, or disables it if that is false. Says whether it was new.
    pub fn admit(&mut self, action: Move) -> Result<bool, Halt> {
        let before = self.claims;
        match action {
            Move::Other(Action::DmaRead(line)) => {
                enabled_if(self.class_of(line) != Class::Private)?
            }
            Move::Other(Action::DmaWrite(byte, _)) => {
                enabled_if(self.claims[byte.line].allow_dma_write())?
            }
            _ => {}
        }
        let Some((core, operation)) = action.request() else {
            return Ok(false);
        };
        let writes = match operation.kind {
            OperationKind::Fence => None,
            OperationKind::Sync(op) => Some(!op.only_reads()),
            kind => Some(kind == OperationKind::Store),
        };
        if let Some(writes) = writes {
            let line = operation.access.line as usize;
            enabled_if(self.unaware[line] >> core & 1 == 0)?;
            let claimed = self.claims[line].with(core, operation.class, writes);
            self.claims[line] = claimed.map_err(|_| Halt::Disabled)?;
        }
        if operation.acq {
            self.unaware
                .iter_mut()
                .for_each(|cores| *cores &= !(1 << core));
        }
        Ok(self.claims != before)
    }
}

impl<M: Monitor> Requests<M> {
    /// The end of a `reclassify`, whose line a demotion has given up.
    pub(super) fn reclassify(
        &self,
        state: &mut State<M>,
        core: usize,
        line: usize,
    ) -> Result<Effect, Halt> {
        let (protocol, fence) = (&self.neat.protocol, Operation::default());
        self.would_start(state, core, &fence)?;
        state.sequencers[core].may_start(protocol, &fence)?;
        let page = line as LineAddr..line as LineAddr + 1;
        let cells = state.caches.l1s[core].end_reclassify(protocol, page)?.cells;
        let Pages { claims, unaware } = &mut state.pages;
        if protocol.is_rvwmo() && claims[line].is_written && claims[line].users == 1 << core {
            unaware[line] = ((1 << protocol.cores) - 1) & !(1 << core);
        }
        claims[line] = claims[line].without(core);
        Ok(Effect::Changed(cells.bits()))
    }

    pub(super) fn pack_classes(&self, State { caches, pages, .. }: &State<M>, grid: &mut Grid) {
        let row_of = |line| self.neat.shape.line(line).next();
        for (line, claims) in pages
            .claims
            .iter()
            .enumerate()
            .take(self.neat.options.lines)
        {
            grid.put(row_of(line).shared(), CLASS, claims.class as u8);
            grid.put(row_of(line).shared(), WRITTEN, claims.is_written);
            for (core, l1) in caches.l1s.iter().enumerate() {
                let place = row_of(line).core(core);
                grid.put(place, USES, claims.users >> core & 1);
                grid.put(place, UNAWARE, pages.unaware[line] >> core & 1);
                grid.put(place, EXEMPT, l1.line(line as LineAddr).exempt);
            }
        }
        for message in &caches.network {
            if let Body::Request(Request::Evict(bytes)) = &message.body {
                let place = row_of(bytes.line as usize).core(message.core);
                grid.put(place, EVICTS_PRIVATE, bytes.is_private);
            }
        }
    }

    pub(super) fn unpack_classes(&self, grid: &Grid, State { caches, pages, .. }: &mut State<M>) {
        let row_of = |line| self.neat.shape.line(line).next();
        for (line, claims) in pages
            .claims
            .iter_mut()
            .enumerate()
            .take(self.neat.options.lines)
        {
            claims.class = Class::ALL[usize::from(grid.get(row_of(line).shared(), CLASS))];
            claims.is_written = grid.has(row_of(line).shared(), WRITTEN);
            for (core, l1) in caches.l1s.iter_mut().enumerate() {
                let place = row_of(line).core(core);
                claims.users |= u64::from(grid.get(place, USES)) << core;
                pages.unaware[line] |= grid.get(place, UNAWARE) << core;
                if let Some(held) = &mut l1.lines[line] {
                    held.exempt = grid.has(place, EXEMPT);
                }
            }
        }
        for message in &mut caches.network {
            if let Body::Request(Request::Evict(bytes)) = &mut message.body {
                let place = row_of(bytes.line as usize).core(message.core);
                bytes.is_private = grid.has(place, EVICTS_PRIVATE);
            }
        }
    }
}
