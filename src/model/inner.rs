//! An L1 in front of an L2. The L2 takes the steps of an [`L1`]: it is the cache that the protocol
//! knows. This one holds only copies of its bytes, so all that it adds is the stores that it has
//! answered and the L2 has yet to perform.

use std::collections::VecDeque;

use super::atomic::lanes;
use super::{
    Cell, L1, LineState, Outcome, Phase, Protocol, Refusal, Rule, Storage, WordAccess, require,
    step,
};

#[derive(Clone, Debug, Default)]
pub struct InnerCache {
    /// With their values, oldest first. Open so that the checker can pack it.
    pub posted: VecDeque<(WordAccess, u64)>,
}

impl InnerCache {
    /// A load that hits: it sees the L2's bytes, under those of the posted stores.
    pub fn load<S: Storage>(&self, l2: &L1<S>, access: WordAccess) -> Outcome<u64> {
        let (mut value, mut unposted) = (0, access);
        for (store, stored) in &self.posted {
            let overlap = store.mask() & access.mask();
            if store.line == access.line && overlap != 0 {
                let enables = (overlap >> access.offset) as u8;
                let placed = stored >> (8 * access.offset.saturating_sub(store.offset))
                    << (8 * store.offset.saturating_sub(access.offset));
                value = value & !lanes(enables) | placed & lanes(enables);
                unposted.enables &= !enables;
            }
        }
        let cell = match unposted.enables == access.enables {
            true => Cell::InnerRead,
            false => Cell::InnerReadPosted,
        };
        step(cell, value | l2.load(unposted)?.out)
    }

    /// A store that hits. The L2 has its line, so it cannot fail there. In `base` an acquire
    /// could drop the line first, so no store is posted.
    pub fn post<S: Storage>(
        &mut self,
        l2: &L1<S>,
        protocol: &Protocol,
        access: WordAccess,
        value: u64,
    ) -> Outcome {
        require(protocol.variant.has_pi(), Refusal::NoSuchStep)?;
        l2.in_phase(Phase::Normal)?;
        let held = l2.line(access.line);
        require(held.state != LineState::Invalid, Refusal::Misses)?;
        require(!held.filling, Refusal::FillInFlight)?;
        self.posted.push_back((access, value));
        step(Cell::InnerWrite, ())
    }

    /// Whether the L2 may start any other request. The timer's fences need not wait.
    pub fn may_forward(&self, protocol: &Protocol) -> Result<(), Refusal> {
        protocol.enforce(Rule::PostedFirst, self.posted.is_empty())
    }
}
