//! Tracks who last touched each byte, to tell which accesses would race and with whom.

use std::ops::Range;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Use {
    Read,
    Write,
    Atomic,
}

/// Agents that used a byte in one way, none of them later than `position`.
#[derive(Clone, Copy, Default)]
struct Users {
    agents: u128,
    position: u64,
}

pub struct Ordering {
    /// For each byte, its users since the last write, by [`Use`].
    bytes: Vec<[Users; 3]>,
    /// `known[a][b]`: what `b` did before this position is ordered before `a`'s next event.
    known: Vec<Vec<u64>>,
    /// Each agent's row of `known` at its last release.
    released: Vec<Vec<u64>>,
}

impl Ordering {
    pub fn new(agents: usize, bytes: usize) -> Self {
        let known = vec![vec![0; agents]; agents];
        Self {
            bytes: vec![Default::default(); bytes],
            released: known.clone(),
            known,
        }
    }

    /// An agent that this access would race with, and whether it has yet to release.
    pub fn rival(&self, agent: usize, byte: usize, how: Use) -> Option<(usize, bool)> {
        let conflicting = [Use::Read, Use::Write, Use::Atomic]
            .into_iter()
            .filter(|&other| how == Use::Write || other != how);
        conflicting
            .map(|other| self.bytes[byte][other as usize])
            .find_map(|users| {
                let others = users.agents & !(1 << agent);
                let span: Range<usize> =
                    others.trailing_zeros() as usize..128 - others.leading_zeros() as usize;
                let rival = span.into_iter().find(|&other| {
                    others >> other & 1 != 0 && self.known[agent][other] <= users.position
                })?;
                Some((rival, self.released[rival][rival] <= users.position))
            })
    }

    pub fn record(&mut self, agent: usize, byte: usize, how: Use, position: u64) {
        if how == Use::Write {
            self.bytes[byte] = Default::default();
        }
        let users = &mut self.bytes[byte][how as usize];
        *users = Users {
            agents: users.agents | 1 << agent,
            position,
        };
    }

    pub fn release(&mut self, agent: usize, position: u64) {
        self.known[agent][agent] = position;
        self.released[agent].clone_from(&self.known[agent]);
    }

    pub fn acquire(&mut self, agent: usize, from: usize) {
        for (known, released) in self.known[agent].iter_mut().zip(&self.released[from]) {
            *known = (*known).max(*released);
        }
    }
}
