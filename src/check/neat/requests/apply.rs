//! Moves, as calls to the sequencer and then to the monitor.

use super::monitor::{Monitor, Scene};
use super::{Move, Requests, State};
use crate::check::neat::apply::{TIMER, accepted, enabled_if};
use crate::check::neat::{Action, Body, CoreStep};
use crate::check::system::{Effect, Halt};
use crate::model::{
    Acquire, Carried, LineAddr, Operation, OperationKind, Phase, Response, WordAccess,
};

impl<M> State<M> {
    /// Only differences between epochs matter, and only while an answer is on its way.
    fn forget_epoch(&mut self, core: usize) {
        let sequencer = &mut self.sequencers[core];
        if sequencer.may_lead() && sequencer.current.is_none() {
            sequencer.snapshot.signature = Carried::Unknown;
        }
        if std::mem::take(&mut sequencer.snapshot.epoch) {
            self.caches.llc.accounts[core].epoch ^= true;
            for message in self
                .caches
                .network
                .iter_mut()
                .filter(|sent| sent.core == core)
            {
                if let Body::Response(Response::Data { epoch, .. }) = &mut message.body {
                    *epoch ^= true;
                }
            }
        }
    }
}

impl<M: Monitor> Requests<M> {
    pub(super) fn apply_move(&self, state: &mut State<M>, action: Move) -> Result<Effect, Halt> {
        if self.neat.options.l2 {
            self.may_reach_l2(state, action)?;
        }
        let pages = state.pages;
        let is_new_claim = self.neat.options.classes && state.pages.admit(action)?;
        let effect = match action {
            Move::HitInner(core, operation) => self.hit_inner(state, core, &operation),
            Move::Drain(core) => self.drain(state, core),
            Move::Reclassify(core, line) => self.reclassify(state, core, line),
            Move::Start(core, operation) => self.start(state, core, &operation),
            Move::Miss(core, operation) => self.miss(state, core, &operation),
            Move::Resume(core, line) => self.resume(state, core, line),
            Move::Other(Action::Core(core, step)) => self.step_l1(state, core, step),
            Move::Other(Action::Deliver(index)) => self.deliver(state, index),
            Move::Other(action) => state.monitor.at_llc(&self.neat, &mut state.caches, action),
        };
        // A move that is disabled must leave the state as it was.
        let effect = match effect.inspect_err(|_| state.pages = pages)? {
            Effect::Observed(fired) if is_new_claim => Effect::Changed(fired),
            other => other,
        };
        if matches!(effect, Effect::Changed(_)) {
            for core in 0..self.neat.options.cores {
                state.forget_epoch(core);
                let (monitor, scene) = self.scene(state, core);
                monitor.settle(scene)?;
            }
        }
        Ok(effect)
    }

    pub(super) fn scene<'a>(
        &'a self,
        state: &'a mut State<M>,
        core: usize,
    ) -> (&'a mut M, Scene<'a>) {
        let scene = Scene {
            neat: &self.neat,
            caches: &mut state.caches,
            sequencers: &state.sequencers,
            core,
        };
        (&mut state.monitor, scene)
    }

    /// The limits that are the core's own, not the protocol's.
    pub(super) fn would_start(
        &self,
        state: &State<M>,
        core: usize,
        operation: &Operation,
    ) -> Result<(), Halt> {
        // A fence that starts during a release does what it would do just after it.
        let is_busy = state.caches.l1s[core].phase == Phase::Commit || state.caches.timed_out[core];
        enabled_if(!is_busy && !self.is_stalled(state, core))?;
        enabled_if(M::allows(&self.neat, &state.caches, core, operation))
    }

    fn start(
        &self,
        state: &mut State<M>,
        core: usize,
        operation: &Operation,
    ) -> Result<Effect, Halt> {
        self.would_start(state, core, operation)?;
        let (protocol, l1) = (&self.neat.protocol, &mut state.caches.l1s[core]);
        let sequencer = &mut state.sequencers[core];
        let was_released = sequencer.released;
        // Likewise one that is answered ahead of its release.
        enabled_if(was_released || !operation.rel || !protocol.posts_releases())?;
        let (cells, answer) = match operation.kind {
            OperationKind::Fence => (sequencer.fence(l1, protocol, operation)?.cells, Some(0)),
            OperationKind::Load | OperationKind::Store => {
                let step = sequencer.hit(l1, protocol, operation)?;
                (step.cells, Some(step.out))
            }
            OperationKind::Sync(_) => {
                let step = sequencer.issue(l1, protocol, operation)?;
                if let Some(slices) = state.caches.llc.ask_early(protocol, core, &step.out) {
                    l1.self_invalidate(protocol, |line| protocol.in_signature(&slices, line));
                }
                (state.caches.send(core, step), None)
            }
        };
        let (monitor, scene) = self.scene(state, core);
        let is_noted = monitor.start(scene, operation, answer)?;
        self.answer_if_performed(state, core, None)?;
        let only_looks = matches!(operation.kind, OperationKind::Fence | OperationKind::Load);
        let leaves_a_trace = is_noted || was_released || operation.rel || operation.acq;
        Ok(match only_looks && !leaves_a_trace {
            true => Effect::Observed(cells.bits()),
            false => Effect::Changed(cells.bits()),
        })
    }

    fn miss(
        &self,
        state: &mut State<M>,
        core: usize,
        operation: &Operation,
    ) -> Result<Effect, Halt> {
        self.would_start(state, core, operation)?;
        let l1 = &mut state.caches.l1s[core];
        let sequencer = &mut state.sequencers[core];
        let step = sequencer.miss(l1, &self.neat.protocol, operation, sequencer.may_lead())?;
        let cells = state.caches.send(core, step);
        let (monitor, scene) = self.scene(state, core);
        monitor.start(scene, operation, None)?;
        Ok(Effect::Changed(cells.bits()))
    }

    fn resume(&self, state: &mut State<M>, core: usize, line: usize) -> Result<Effect, Halt> {
        let step = state.sequencers[core].resume(&mut state.caches.l1s[core], line as LineAddr)?;
        self.answer_if_performed(state, core, Some(line))?;
        Ok(Effect::Changed(step.cells.bits()))
    }

    fn deliver(&self, state: &mut State<M>, index: usize) -> Result<Effect, Halt> {
        let (message, protocol) = (&state.caches.network[index], &self.neat.protocol);
        let Body::Response(response) = &message.body else {
            return (state.monitor).at_llc(&self.neat, &mut state.caches, Action::Deliver(index));
        };
        let (core, l1) = (message.core, &mut state.caches.l1s[message.core]);
        let step = accepted(state.sequencers[core].receive(l1, protocol, response))?;
        state.caches.answer(index, None);
        for missed in (0..self.neat.options.lines).map(Some).chain([None]) {
            self.answer_if_performed(state, core, missed)?;
        }
        Ok(Effect::Changed(step.cells.bits()))
    }

    fn step_l1(&self, state: &mut State<M>, core: usize, step: CoreStep) -> Result<Effect, Halt> {
        enabled_if(!self.is_stalled(state, core) || matches!(step, CoreStep::Close(_)))?;
        enabled_if(self.neat.core_would_try(&state.caches, core, step))?;
        let (protocol, caches) = (&self.neat.protocol, &mut state.caches);
        let (sequencer, l1) = (&mut state.sequencers[core], &mut caches.l1s[core]);
        let cells = match step {
            CoreStep::Allocate(line) => {
                // Its bytes are chosen when it hits.
                let store = Operation {
                    kind: OperationKind::Store,
                    access: WordAccess {
                        line: line as LineAddr,
                        ..WordAccess::default()
                    },
                    ..Operation::default()
                };
                sequencer.allocate(l1, protocol, &store)?.cells
            }
            CoreStep::Evict(line) => {
                let step = sequencer.evict(l1, protocol, line as LineAddr)?;
                caches.send(core, step)
            }
            CoreStep::Demote(line) => {
                let step = sequencer.demote(l1, protocol, line as LineAddr)?;
                caches.send(core, step)
            }
            // The request that it is for is chosen when it has ended.
            CoreStep::BeginRelease => sequencer.begin_release(l1, protocol)?.cells,
            CoreStep::TimeOut => {
                let cells = sequencer.begin_release(l1, protocol)?.cells;
                caches.timed_out[core] = true;
                return Ok(Effect::Changed(cells.bits() | 1 << TIMER));
            }
            CoreStep::EndRelease => {
                let cells = sequencer.end_release(l1, protocol)?.cells;
                // No program can count on the timer's release to publish a store that is posted.
                if state
                    .inner
                    .get(core)
                    .is_none_or(|inner| inner.posted.is_empty())
                {
                    M::release(caches, core);
                }
                cells
            }
            CoreStep::BeginAcquire => {
                let is_outdated = sequencer.snapshot.is_outdated;
                let is_owed = sequencer.acquire == Acquire::Owed || is_outdated;
                enabled_if(is_owed || caches.timed_out[core])?;
                let cells = sequencer.begin_acquire(l1, protocol)?.cells;
                M::acquire(caches, core);
                caches.timed_out[core] = false;
                cells
            }
            CoreStep::EndAcquire => sequencer.end_acquire(l1, protocol)?.cells,
            _ => return self.neat.step_core(caches, core, step),
        };
        Ok(Effect::Changed(cells.bits()))
    }

    /// No other core can tell when an answer is given, and an earlier one lets more depend on it.
    /// So it is given at once.
    fn answer_if_performed(
        &self,
        state: &mut State<M>,
        core: usize,
        missed: Option<usize>,
    ) -> Result<(), Halt> {
        let sequencer = &mut state.sequencers[core];
        let started = missed.map_or(sequencer.current, |line| sequencer.misses[line]);
        let answer = sequencer.answer(missed.map(|line| line as LineAddr));
        let (Some(started), Ok(answer)) = (started, answer) else {
            return Ok(());
        };
        if missed.is_some() {
            let (monitor, scene) = self.scene(state, core);
            monitor.end_miss(scene, &started.operation, answer)?;
        }
        if started.operation.acq {
            M::acquire(&mut state.caches, core);
        }
        Ok(())
    }
}
