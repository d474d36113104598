//! The paper's answer to a network that loses messages: a core that hears nothing starts again.
//!
//! It gets every benefit of the doubt. The core has kept all that it sent, the bank forgets its
//! count, and no Close or PutAllAck of the first attempt ever arrives.

use serde::Serialize;

use super::apply::enabled_if;
use super::layout::SPARE;
use super::{Action, Body, CoreStep, Neat, State};
use crate::check::MAX_SIZE;
use crate::check::grid::{Grid, Shape};
use crate::check::system::{Effect, Halt, Property, System};
use crate::model::{BankProgress, LineAddr, Phase, Request, Response, Stage, Tally};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub enum Retry {
    // A commit starts again from its first line.
    Commit,
    // A Signature is lost, and the core asks for it again.
    Signature,
}

/// By line and offset: the value of each byte that a core has sent in this commit.
type Sent = [[Option<u8>; MAX_SIZE]; MAX_SIZE];

/// The caches, and what each core has sent.
type Both = (State, [Sent; MAX_SIZE]);

#[derive(Clone, Copy)]
pub enum Move {
    Again(usize),
    Other(Action),
}

/// No wait need end here, as a core may try again for ever.
pub struct Retrying {
    neat: Neat,
    retry: Retry,
    initial: Both,
}

impl Retrying {
    pub fn new(neat: Neat, retry: Retry) -> Self {
        let initial = (neat.initial.clone(), Default::default());
        Self {
            neat,
            retry,
            initial,
        }
    }
}

impl System for Retrying {
    type State = Both;
    type Action = Move;

    fn shape(&self) -> &Shape {
        self.neat.shape()
    }

    fn initial(&self) -> &Both {
        &self.initial
    }

    fn properties(&self) -> Vec<Property> {
        let mut all = self.neat.properties();
        all.retain(|property| !matches!(property, Property::NoDeadlock | Property::Completion));
        all
    }

    fn transitions(&self) -> Vec<(u32, &'static str)> {
        self.neat.transitions()
    }

    fn actions(&self, (caches, _): &Both) -> impl Iterator<Item = Move> {
        let others = self.neat.actions(caches).map(Move::Other);
        others.chain((0..self.neat.options.cores).map(Move::Again))
    }

    fn is_owed(&self, (caches, _): &Both, action: Move) -> bool {
        matches!(action, Move::Other(action) if self.neat.is_owed(caches, action))
    }

    fn work_left(&self, _: &Both) -> u32 {
        0
    }

    fn apply(&self, (caches, sent): &mut Both, action: Move) -> Result<Effect, Halt> {
        let again = |()| Effect::Changed(0);
        let (core, step) = match (self.retry, action) {
            (Retry::Commit, Move::Again(core)) => {
                return commit_again(caches, core, &mut sent[core]).map(again);
            }
            (Retry::Signature, Move::Again(core)) => {
                return lose_signature(caches, core).map(again);
            }
            (Retry::Commit, Move::Other(Action::Core(core, step))) => (core, step),
            (_, Move::Other(action)) => return self.neat.apply(caches, action),
        };
        let before = caches.l1s[core].clone();
        let effect = self.neat.step_core(caches, core, step)?;
        match step {
            CoreStep::Commit(line) if before.phase == Phase::Commit => {
                let held = before.line(line as LineAddr);
                let is_dirty = |offset| held.dirty >> offset & 1 != 0;
                sent[core][line] = std::array::from_fn(|at| is_dirty(at).then_some(held.data[at]));
            }
            CoreStep::EndRelease => sent[core] = Sent::default(),
            _ => {}
        }
        Ok(effect)
    }

    fn pack(&self, (caches, sent): &Both, grid: &mut Grid) {
        let neat = &self.neat;
        neat.pack(caches, grid);
        for (core, sent) in sent.iter().enumerate() {
            for byte in neat.options.all_bytes() {
                if let Some(value) = sent[byte.line][byte.offset] {
                    grid.put(neat.row(byte).core(core), SPARE, 1 | value << 1);
                }
            }
        }
    }

    fn unpack(&self, grid: &Grid) -> Both {
        let (neat, mut sent) = (&self.neat, <[Sent; MAX_SIZE]>::default());
        for (core, sent) in sent.iter_mut().enumerate().take(neat.options.cores) {
            for byte in neat.options.all_bytes() {
                let spare = grid.get(neat.row(byte).core(core), SPARE);
                sent[byte.line][byte.offset] = (spare != 0).then_some(spare >> 1);
            }
        }
        (neat.unpack(grid), sent)
    }

    fn describe(&self, (before, _): &Both, action: Move, (after, _): &Both) -> (String, String) {
        let core = match action {
            Move::Again(core) => core,
            Move::Other(action) => return self.neat.describe(before, action, after),
        };
        let deed = match self.retry {
            Retry::Commit => "hears nothing, and starts its commit again",
            Retry::Signature => "hears nothing, as that Signature is lost",
        };
        let lost = before.network.len().saturating_sub(after.network.len());
        let told = self.neat.describe_effects(deed.into(), before, lost, after);
        (format!("core {core}"), told)
    }

    fn describe_waiting(&self, (caches, _): &Both) -> String {
        self.neat.describe_waiting(caches)
    }
}

fn commit_again(caches: &mut State, core: usize, sent: &mut Sent) -> Result<(), Halt> {
    enabled_if(*sent != Sent::default())?;
    let l1 = &mut caches.l1s[core];
    for (held, bytes) in l1.lines.iter_mut().zip(std::mem::take(sent)) {
        for (offset, value) in bytes.into_iter().enumerate() {
            if let (Some(held), Some(value)) = (held.as_mut(), value) {
                held.data[offset] = value;
                held.dirty |= 1 << offset;
            }
        }
    }
    l1.banks.fill(BankProgress::default());
    caches.llc.accounts[core].tallies.fill(Tally::default());
    caches.network.retain(|message| {
        let closes = matches!(
            message.body,
            Body::Request(Request::Close { .. }) | Body::Response(Response::PutAllAck { .. })
        );
        message.core != core || !closes
    });
    Ok(())
}

fn lose_signature(caches: &mut State, core: usize) -> Result<(), Halt> {
    let found = caches.network.iter().position(|message| {
        message.core == core && matches!(message.body, Body::Response(Response::Signature { .. }))
    });
    let index = found.ok_or(Halt::Disabled)?;
    caches.network.remove(index);
    caches.l1s[core].signature = Stage::Unasked;
    Ok(())
}
