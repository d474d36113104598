//! Classes of memory. A core gives each access any class that is true, and a page is one line.

use super::super::apply::enabled_if;
use super::super::{Action, Body, CoreStep, Neat};
use super::{Both, Extension};
use crate::check::MAX_SIZE;
use crate::check::grid::{Field, Grid};
use crate::check::history::line_name;
use crate::check::system::{Effect, Halt, System};
use crate::model::{Claims, Class, LineAddr, Request};

// The second row of a line: its shared column, and a core's.
const CLASS: Field = Field::first(2);
const WRITTEN: Field = CLASS.then(1);
const USES: Field = Field::first(1);
const EXEMPT: Field = USES.then(1);
const EVICTS_PRIVATE: Field = EXEMPT.then(1);

pub struct Classes;

#[derive(Clone, Copy)]
pub enum Step {
    Access(CoreStep, Class),
    Demote(usize),
    EndReclassify(usize),
}

/// The line that a step needs a claim on, and whether it writes.
fn touched(step: CoreStep) -> Option<(usize, bool)> {
    match step {
        CoreStep::Load { line, .. } | CoreStep::LoadMiss(line) => Some((line, false)),
        CoreStep::StoreMiss(line) | CoreStep::Allocate(line) => Some((line, true)),
        CoreStep::Store(byte, _) => Some((byte.line, true)),
        CoreStep::Sync(byte, op, _) => Some((byte.line, !op.only_reads())),
        _ => None,
    }
}

impl Extension for Classes {
    /// By line.
    type State = [Claims; MAX_SIZE];
    type Step = Step;

    fn steps(&self, neat: &Neat) -> Vec<Step> {
        let accesses = neat
            .core_steps
            .iter()
            .filter(|&&step| touched(step).is_some());
        let accesses = accesses.flat_map(|&step| Class::ALL.map(|class| Step::Access(step, class)));
        let lines = 0..neat.options.lines;
        let changes = lines.flat_map(|line| [Step::Demote(line), Step::EndReclassify(line)]);
        accesses.chain(changes).collect()
    }

    fn take(
        &self,
        neat: &Neat,
        (caches, claims): &mut Both<Self::State>,
        core: usize,
        step: Step,
    ) -> Result<Effect, Halt> {
        match step {
            Step::Access(step, class) => {
                let (line, writes) = touched(step).ok_or(Halt::Disabled)?;
                let claimed = claims[line].with(core, class, writes);
                let claimed = claimed.map_err(|_| Halt::Disabled)?;
                let (Effect::Observed(fired) | Effect::Changed(fired)) =
                    neat.step_core(caches, core, step)?;
                claims[line] = claimed;
                if !matches!(step, CoreStep::Sync(..)) {
                    caches.l1s[core].set_class(&neat.protocol, line as LineAddr, class);
                }
                Ok(Effect::Changed(fired))
            }
            Step::Demote(line) => neat.step_core(caches, core, CoreStep::Demote(line)),
            Step::EndReclassify(line) => {
                let (l1, page) = (&caches.l1s[core], line as LineAddr..line as LineAddr + 1);
                enabled_if(
                    l1.pending.is_none() && !caches.timed_out[core] && !neat.is_stalled(l1),
                )?;
                let cells = l1.end_reclassify(&neat.protocol, page)?.cells;
                claims[line] = claims[line].without(core);
                Ok(Effect::Changed(cells.bits()))
            }
        }
    }

    fn apply(
        &self,
        neat: &Neat,
        (caches, claims): &mut Both<Self::State>,
        action: Action,
    ) -> Result<Effect, Halt> {
        enabled_if(match action {
            Action::Core(_, step) => touched(step).is_none(),
            Action::DmaRead(line) => claims[line].class != Class::Private,
            Action::DmaWrite(byte, _) => claims[byte.line].allow_dma_write(),
            Action::Deliver(_) | Action::Fail(_) => true,
        })?;
        neat.apply(caches, action)
    }

    fn pack(&self, neat: &Neat, (caches, claims): &Both<Self::State>, grid: &mut Grid) {
        let row_of = |line| neat.shape.line(line).next();
        for (line, claims) in claims.iter().enumerate().take(neat.options.lines) {
            grid.put(row_of(line).shared(), CLASS, claims.class as u8);
            grid.put(row_of(line).shared(), WRITTEN, claims.is_written);
            for (core, l1) in caches.l1s.iter().enumerate() {
                grid.put(row_of(line).core(core), USES, claims.users >> core & 1);
                grid.put(
                    row_of(line).core(core),
                    EXEMPT,
                    l1.line(line as LineAddr).exempt,
                );
            }
        }
        for message in &caches.network {
            if let Body::Request(Request::Evict(bytes)) = &message.body {
                let place = row_of(bytes.line as usize).core(message.core);
                grid.put(place, EVICTS_PRIVATE, bytes.is_private);
            }
        }
    }

    fn unpack(&self, neat: &Neat, grid: &Grid, (caches, claims): &mut Both<Self::State>) {
        let row_of = |line| neat.shape.line(line).next();
        for (line, claims) in claims.iter_mut().enumerate().take(neat.options.lines) {
            claims.class = Class::ALL[usize::from(grid.get(row_of(line).shared(), CLASS))];
            claims.is_written = grid.has(row_of(line).shared(), WRITTEN);
            for (core, l1) in caches.l1s.iter_mut().enumerate() {
                claims.users |= u64::from(grid.get(row_of(line).core(core), USES)) << core;
                if let Some(held) = &mut l1.lines[line] {
                    held.exempt = grid.has(row_of(line).core(core), EXEMPT);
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

    fn describe(&self, neat: &Neat, step: Step) -> String {
        match step {
            Step::Access(step, class) => format!("{}, as {class}", neat.describe_step(step)),
            Step::Demote(line) => neat.describe_step(CoreStep::Demote(line)),
            Step::EndReclassify(line) => format!("has reclassified {}", line_name(line)),
        }
    }
}
