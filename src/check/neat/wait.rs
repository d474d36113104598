//! Judges when the LLC holds a wait, by what the program has done.
//!
//! A wait that is held may time out at any moment. But that must never be the only way on once a
//! wake-up is due, so no state passes in which the timer would hide a lost one.

use super::apply::accepted;
use super::{Inline, Neat, State, byte_at};
use crate::check::history::Byte;
use crate::check::system::{Halt, Property};
use crate::model::{LineAddr, Request, Response, Step, SyncOp};

impl Neat {
    /// The LLC performs and answers `request`, which is at `index` in the network.
    pub(super) fn serve(
        &self,
        state: &mut State,
        index: usize,
        request: &Request<Inline>,
    ) -> Result<Step<Option<Response<Inline>>>, Halt> {
        let core = state.network[index].core;
        let step = accepted(state.llc.handle_in_the_end(&self.protocol, core, request))?;
        state.answer(index, step.out.clone());
        let signature = (step.out.as_ref())
            .and_then(|answer| (state.llc).signature_beside(&self.protocol, core, request, answer));
        state.respond(core, signature);
        if let Request::Sync {
            access,
            op: SyncOp::Wait,
            ..
        } = *request
        {
            self.check_wait(state, core, byte_at(access))?;
        }
        Ok(step)
    }

    fn check_wait(&self, state: &State, core: usize, byte: Byte) -> Result<(), Halt> {
        let bank_of = |byte: Byte| self.protocol.bank_of(byte.line as LineAddr);
        let (bank, history) = (bank_of(byte), &state.history);
        let link = state.links[core].filter(|&linked| bank_of(linked) == bank);
        // A store wakes nobody for certain until it is released.
        let is_unreleased = state.llc.accounts[core].reservation.is_some_and(|word| {
            !history.is_released(Byte {
                line: word.line as usize,
                offset: word.offset.into(),
            })
        });
        let fault = match (state.llc.holds_wait(&self.protocol, core, bank), link) {
            (true, None) if !is_unreleased => {
                "is held, though it follows no LR, or another agent has written the word since"
            }
            (false, Some(linked)) if !history.has_raced(linked) => {
                "is not held, though no other agent has written the word since the LR"
            }
            _ => return Ok(()),
        };
        Err(Property::WakeUps.broken(format!("the wait on {byte} {fault}")))
    }
}
