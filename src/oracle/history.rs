//! The earlier accesses to an aligned eight bytes that a new one could race with.

use smallvec::SmallVec;

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Kind {
    pub write: bool,
    pub atomic: bool,
}

impl Kind {
    fn conflicts_with(self, other: Self) -> bool {
        (self.write || other.write) && !(self.atomic && other.atomic)
    }

    /// Whether everything that conflicts with `other` conflicts with this kind too.
    fn covers(self, other: Self) -> bool {
        (self.write || !other.write) && (!self.atomic || other.atomic)
    }
}

/// An earlier access to some bytes of a word.
#[derive(Clone, Copy)]
struct Stamp {
    epoch: u32,
    agent: u8,
    lanes: u8,
    kind: Kind,
}

/// The bytes on which an access races, and a bit for each agent that it races with.
#[derive(Default)]
pub struct Conflict {
    pub lanes: u8,
    pub agents: u128,
}

#[derive(Default)]
pub struct History {
    stamps: SmallVec<[Stamp; 2]>,
}

impl History {
    /// Records an access by `agent`, whose clock is `now`.
    #[inline]
    pub fn touch(&mut self, agent: usize, now: &[u32], lanes: u8, kind: Kind) -> Conflict {
        let new = Stamp {
            epoch: now[agent],
            agent: agent as u8,
            lanes,
            kind,
        };
        let (mut conflict, mut merged, mut emptied) = (Conflict::default(), false, false);
        for stamp in &mut self.stamps {
            if stamp.epoch > now[usize::from(stamp.agent)] {
                if kind.conflicts_with(stamp.kind) && stamp.lanes & lanes != 0 {
                    conflict.lanes |= stamp.lanes & lanes;
                    conflict.agents |= 1 << stamp.agent;
                }
            } else if (stamp.agent, stamp.epoch, stamp.kind) == (new.agent, new.epoch, kind) {
                stamp.lanes |= lanes;
                merged = true;
            } else if kind.covers(stamp.kind) {
                // Whatever races with the older access races with this one too.
                stamp.lanes &= !lanes;
                emptied |= stamp.lanes == 0;
            }
        }
        if emptied {
            self.stamps.retain(|stamp| stamp.lanes != 0);
        }
        if !merged {
            self.stamps.push(new);
        }
        conflict
    }
}
