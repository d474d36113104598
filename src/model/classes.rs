//! Classes of memory: what software may claim of a line, and how a cache gives a claim up.

use std::fmt;
use std::ops::Range;

use super::{Cell, L1, LineAddr, Outcome, Phase, Protocol, Rule, Storage, Table, step};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Class {
    #[default]
    Shared,
    /// No other core touches the line.
    Private,
    /// Nobody writes it.
    ReadOnly,
}

impl Class {
    pub const ALL: [Self; 3] = [Self::Shared, Self::Private, Self::ReadOnly];
}

impl fmt::Display for Class {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Shared => "shared",
            Self::Private => "private",
            Self::ReadOnly => "read-only",
        })
    }
}

/// The claims that stand on one line. No cache keeps these: software must keep to them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Claims {
    pub class: Class,
    /// A bit for each core that has touched the line, and not reclassified it since.
    pub users: u64,
    /// Of a private line only.
    pub is_written: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FalseClaim {
    WritesReadOnly,
    /// The claims that stand contradict it.
    Contradicts(Claims),
}

impl Claims {
    /// These claims, with that of an access by `core`.
    pub fn with(self, core: usize, class: Class, writes: bool) -> Result<Self, FalseClaim> {
        if class == Class::ReadOnly && writes {
            return Err(FalseClaim::WritesReadOnly);
        }
        let agrees = match (self.class, class) {
            _ if self.users == 0 => true,
            (Class::Private, Class::Private) => self.users == 1 << core,
            // Its owner's copy is exempt either way, and as good as the LLC's.
            (Class::Private, Class::ReadOnly) => !self.is_written,
            (old, new) => old == new,
        };
        let claims = Self {
            class,
            users: self.users | 1 << core,
            is_written: class == Class::Private && (self.is_written || writes),
        };
        agrees
            .then_some(claims)
            .ok_or(FalseClaim::Contradicts(self))
    }

    /// What stands once `core` has reclassified the line.
    pub fn without(self, core: usize) -> Self {
        match self.users & !(1 << core) {
            0 => Self::default(),
            users => Self { users, ..self },
        }
    }

    /// No acquire would drop the copies of an exempt line.
    pub fn allow_dma_write(self) -> bool {
        self.class == Class::Shared
    }
}

impl<S: Storage> L1<S> {
    /// A hit or a miss gives its line its class.
    #[inline]
    pub fn set_class(&mut self, protocol: &Protocol, line: LineAddr, class: Class) {
        if protocol.has_classes
            && let Some(held) = self.lines.get_mut(line)
        {
            held.exempt = class != Class::Shared;
        }
    }

    /// Ends a `reclassify` of `lines`, each of which [`L1::demote`] has given up.
    pub fn end_reclassify(&self, protocol: &Protocol, mut lines: Range<LineAddr>) -> Outcome {
        self.in_phase(Phase::Normal)?;
        let is_given_up = |line| {
            let held = self.line(line);
            held.readable() == 0 && !held.filling && held.evictions == 0
        };
        protocol.enforce(Rule::Reclassify, !self.is_posting && lines.all(is_given_up))?;
        step(Cell::Reclassify, ())
    }
}
