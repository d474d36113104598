//! The paper's answer to a network that loses messages: a core that hears nothing starts again.
//!
//! It gets every benefit of the doubt. The core has kept all that it sent, the bank forgets its
//! count, and no Close or PutAllAck of the first attempt ever arrives.

use serde::Serialize;

use super::super::apply::enabled_if;
use super::super::layout::SPARE;
use super::super::{Action, Body, CoreStep, Neat, State};
use super::{Both, Extension};
use crate::check::MAX_SIZE;
use crate::check::grid::Grid;
use crate::check::system::{Effect, Halt, System};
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

impl Extension for Retry {
    /// By core.
    type State = [Sent; MAX_SIZE];
    type Step = ();

    const COMPLETES: bool = false;

    fn steps(&self, _: &Neat) -> Vec<()> {
        vec![()]
    }

    fn take(
        &self,
        _: &Neat,
        (caches, sent): &mut Both<Self::State>,
        core: usize,
        (): (),
    ) -> Result<Effect, Halt> {
        match self {
            Self::Commit => commit_again(caches, core, &mut sent[core]),
            Self::Signature => lose_signature(caches, core),
        }?;
        Ok(Effect::Changed(0))
    }

    fn apply(
        &self,
        neat: &Neat,
        (caches, sent): &mut Both<Self::State>,
        action: Action,
    ) -> Result<Effect, Halt> {
        let (Self::Commit, Action::Core(core, step)) = (self, action) else {
            return neat.apply(caches, action);
        };
        let before = caches.l1s[core].clone();
        let effect = neat.apply(caches, action)?;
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

    fn pack(&self, neat: &Neat, (_, sent): &Both<Self::State>, grid: &mut Grid) {
        for (core, sent) in sent.iter().enumerate() {
            for byte in neat.options.all_bytes() {
                if let Some(value) = sent[byte.line][byte.offset] {
                    grid.put(neat.row(byte).core(core), SPARE, 1 | value << 1);
                }
            }
        }
    }

    fn unpack(&self, neat: &Neat, grid: &Grid, (_, sent): &mut Both<Self::State>) {
        for (core, sent) in sent.iter_mut().enumerate().take(neat.options.cores) {
            for byte in neat.options.all_bytes() {
                let spare = grid.get(neat.row(byte).core(core), SPARE);
                sent[byte.line][byte.offset] = (spare != 0).then_some(spare >> 1);
            }
        }
    }

    fn describe(&self, _: &Neat, (): ()) -> String {
        match self {
            Self::Commit => "hears nothing, and starts its commit again".into(),
            Self::Signature => "hears nothing, as that Signature is lost".into(),
        }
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
