//! An L1 in front of each core's cache, which is then its L2. It has one posted store at most.

use super::monitor::Monitor;
use super::pack::{ENABLED, STORED};
use super::{Move, Requests, State};
use crate::check::grid::Grid;
use crate::check::neat::apply::enabled_if;
use crate::check::neat::{Action, CoreStep, byte_at, word_at};
use crate::check::system::{Effect, Halt};
use crate::model::{Operation, OperationKind};

impl<M: Monitor> Requests<M> {
    /// Only the fences that no request has asked for may pass a posted store.
    pub(super) fn may_reach_l2(&self, state: &State<M>, action: Move) -> Result<(), Halt> {
        let core = match action {
            Move::Other(Action::Core(_, CoreStep::TimeOut | CoreStep::BeginAcquire)) => {
                return Ok(());
            }
            Move::Other(Action::Core(core, step)) if !step.continues_fence() => core,
            Move::Start(core, _) | Move::Reclassify(core, _) => core,
            // A grid has no room for both on one line, even with the rule off.
            Move::Miss(core, operation) => {
                let mut posted = state.inner[core].posted.iter();
                enabled_if(posted.all(|(access, _)| access.line != operation.access.line))?;
                core
            }
            _ => return Ok(()),
        };
        Ok(state.inner[core].may_forward(&self.neat.protocol)?)
    }

    /// The L1 answers a load, or answers and posts a store.
    pub(super) fn hit_inner(
        &self,
        state: &mut State<M>,
        core: usize,
        operation: &Operation,
    ) -> Result<Effect, Halt> {
        self.would_start(state, core, operation)?;
        let (protocol, byte) = (&self.neat.protocol, byte_at(operation.access));
        let (sequencer, inner) = (&state.sequencers[core], &mut state.inner[core]);
        sequencer.may_start(protocol, operation)?;
        let l2 = &state.caches.l1s[core];
        if operation.kind == OperationKind::Load {
            let step = inner.load(l2, operation.access)?;
            let (monitor, scene) = self.scene(state, core);
            return Ok(match monitor.start(scene, operation, Some(step.out))? {
                true => Effect::Changed(step.cells.bits()),
                false => Effect::Observed(step.cells.bits()),
            });
        }
        enabled_if(inner.posted.is_empty() && sequencer.misses[byte.line].is_none())?;
        let step = inner.post(l2, protocol, operation.access, operation.operand)?;
        let (monitor, scene) = self.scene(state, core);
        monitor.start(scene, operation, Some(0))?;
        if let Some(held) = &mut state.caches.l1s[core].lines[byte.line] {
            let copy = &mut held.data[byte.offset];
            *copy = M::superseded(&self.neat, *copy);
        }
        Ok(Effect::Changed(step.cells.bits()))
    }

    /// The L2 performs the posted store.
    pub(super) fn drain(&self, state: &mut State<M>, core: usize) -> Result<Effect, Halt> {
        let &(access, operand) = state.inner[core].posted.front().ok_or(Halt::Disabled)?;
        enabled_if(!state.caches.timed_out[core])?;
        let store = Operation {
            kind: OperationKind::Store,
            access,
            operand,
            class: state.pages.class_of(access.line as usize),
            ..Operation::default()
        };
        let (sequencer, l2) = (&mut state.sequencers[core], &mut state.caches.l1s[core]);
        let cells = sequencer.hit(l2, &self.neat.protocol, &store)?.cells;
        sequencer.answer(None)?;
        state.inner[core].posted.pop_front();
        Ok(Effect::Changed(cells.bits()))
    }

    /// In the fields of a miss, which its line cannot have.
    pub(super) fn pack_posted(&self, state: &State<M>, grid: &mut Grid) {
        for (core, inner) in state.inner.iter().enumerate() {
            for &(access, value) in &inner.posted {
                let place = self.neat.row(byte_at(access)).core(core);
                grid.put(place, ENABLED, true);
                grid.put(place, STORED, value & 1);
            }
        }
    }

    pub(super) fn unpack_posted(&self, grid: &Grid, state: &mut State<M>) {
        for (core, inner) in state.inner.iter_mut().enumerate() {
            for byte in self.neat.options.all_bytes() {
                let place = self.neat.row(byte).core(core);
                if grid.has(place, ENABLED) && state.sequencers[core].misses[byte.line].is_none() {
                    let value = grid.get(place, STORED) | M::STORE_MARK;
                    inner.posted.push_back((word_at(byte), value.into()));
                }
            }
        }
    }
}
