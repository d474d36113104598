//! An L1 in front of each core's cache, which is then its L2. It has one posted store at most.

use super::super::apply::{Written, enabled_if};
use super::super::layout::SPARE;
use super::super::{Action, CoreStep, Neat, byte_at, word_at};
use super::{Both, Extension};
use crate::check::MAX_SIZE;
use crate::check::grid::Grid;
use crate::check::history::{Byte, STALE};
use crate::check::system::{Effect, Halt, System};
use crate::model::InnerCache;

pub struct TwoLevels;

#[derive(Clone, Copy)]
pub enum Step {
    Load(Byte),
    Post(Byte, u8),
    /// The L2 performs the posted store.
    Drain,
}

impl Extension for TwoLevels {
    /// By core.
    type State = [InnerCache; MAX_SIZE];
    type Step = Step;

    fn steps(&self, neat: &Neat) -> Vec<Step> {
        let options = &neat.options;
        let posts = |byte| (options.values().iter()).map(move |&value| Step::Post(byte, value));
        let hits = (options.all_bytes()).flat_map(|byte| posts(byte).chain([Step::Load(byte)]));
        hits.chain([Step::Drain]).collect()
    }

    fn take(
        &self,
        neat: &Neat,
        (caches, inner): &mut Both<Self::State>,
        core: usize,
        step: Step,
    ) -> Result<Effect, Halt> {
        let (inner, l2) = (&mut inner[core], &caches.l1s[core]);
        enabled_if(!caches.timed_out[core] && !neat.is_stalled(l2))?;
        match step {
            Step::Load(byte) => {
                let step = inner.load(l2, word_at(byte))?;
                if caches.history.is_ordered(byte, core) {
                    (caches.history).check_read(&neat.options, byte, step.out as u8)?;
                }
                Ok(Effect::Observed(step.cells.bits()))
            }
            Step::Post(byte, value) => {
                let is_next = inner.posted.is_empty() && l2.pending.is_none();
                enabled_if(is_next && caches.is_free_to_store(byte, core))?;
                let cells = inner.post(l2, word_at(byte), value.into())?.cells;
                neat.record_write(caches, byte, value, Written::InL1(core));
                // The L2's copy is out of date too.
                if let Some(held) = &mut caches.l1s[core].lines[byte.line]
                    && neat.options.reductions
                {
                    held.data[byte.offset] = STALE;
                }
                Ok(Effect::Changed(cells.bits()))
            }
            Step::Drain => {
                let &(access, value) = inner.posted.front().ok_or(Halt::Disabled)?;
                let cells = caches.l1s[core].store(access, value)?.cells;
                inner.posted.pop_front();
                Ok(Effect::Changed(cells.bits()))
            }
        }
    }

    fn apply(
        &self,
        neat: &Neat,
        (caches, inner): &mut Both<Self::State>,
        action: Action,
    ) -> Result<Effect, Halt> {
        let Action::Core(core, step) = action else {
            return neat.apply(caches, action);
        };
        let is_the_timers = step == CoreStep::TimeOut || caches.timed_out[core];
        if !is_the_timers && !step.continues_fence() {
            inner[core].may_forward(&neat.protocol)?;
        }
        // No program can count on the timer's release to publish a store that is still posted.
        let passes_store =
            is_the_timers && step == CoreStep::EndRelease && !inner[core].posted.is_empty();
        let history = caches.history;
        let effect = neat.apply(caches, action)?;
        if passes_store {
            caches.history = history;
        }
        Ok(effect)
    }

    fn pack(&self, neat: &Neat, (_, inner): &Both<Self::State>, grid: &mut Grid) {
        for (core, inner) in inner.iter().enumerate() {
            for &(access, value) in &inner.posted {
                grid.put(neat.row(byte_at(access)).core(core), SPARE, 1 | value << 1);
            }
        }
    }

    fn unpack(&self, neat: &Neat, grid: &Grid, (_, inner): &mut Both<Self::State>) {
        for (core, inner) in inner.iter_mut().enumerate().take(neat.options.cores) {
            for byte in neat.options.all_bytes() {
                let spare = u64::from(grid.get(neat.row(byte).core(core), SPARE));
                inner
                    .posted
                    .extend((spare != 0).then_some((word_at(byte), spare >> 1)));
            }
        }
    }

    fn describe(&self, neat: &Neat, step: Step) -> String {
        match step {
            Step::Load(byte) => format!("loads {byte} from its L1"),
            Step::Post(byte, value) => {
                format!(
                    "{} in its L1",
                    neat.describe_step(CoreStep::Store(byte, value))
                )
            }
            Step::Drain => "performs that store in its L2".into(),
        }
    }
}
