//! Memory operations, and the pairs of them that must be in order whatever the loads return.
//!
//! A request stands for the strongest instruction that could have sent it. Rules have the numbers of
//! the manual's section "Preserved Program Order".

use std::fmt;

use super::{Access, Request, Tick};
use crate::trace::{AtomicKind, value_mask};

/// The agent of the store that gives a word its first value.
pub const NOBODY: usize = usize::MAX;

/// How many fences of an agent have ordered each kind of pair.
#[derive(Clone, Copy, Default)]
pub struct Fences {
    read_any: u64,
    write_write: u64,
    write_read: u64,
}

impl Fences {
    /// With no flag it is `fence r,rw`, with `rel` it is `fence.tso`, and with both `fence rw,rw`.
    pub fn add(&mut self, acq: bool, rel: bool) {
        self.read_any += 1;
        self.write_write += u64::from(rel);
        self.write_read += u64::from(rel && acq);
    }
}

#[derive(Clone, Copy)]
pub struct Operation {
    pub agent: usize,
    pub kind: AtomicKind,
    pub word: u64,
    pub lanes: u8,
    pub read: Option<u64>,
    pub written: Option<u64>,
    pub acq: bool,
    pub rel: bool,
    pub sync: bool,
    pub fences: Fences,
    /// The LR of an SC.
    pub paired: Option<Tick>,
    pub cycle: u64,
    pub issued: Tick,
    pub answered: Tick,
    /// Its place in the global order is between these. A load may be stale back to the last acquire,
    /// and a plain store may stay private until the next release is complete.
    pub earliest: Tick,
    pub latest: Tick,
    /// The store that it read in each lane, where that is certain.
    pub sources: [Option<Tick>; 8],
    /// It also stands for forgotten stores of its agent to the same bytes.
    pub hides_earlier: bool,
}

impl Operation {
    /// An SC that fails is no operation.
    pub fn new(
        request: Request,
        access: Access,
        issued: Tick,
        answered: Tick,
        value: u64,
    ) -> Option<Self> {
        let (read, written) = access.effect(value);
        read.or(written)?;
        let is_private = written.is_some() && !access.sync;
        Some(Self {
            agent: request.agent,
            kind: access.kind,
            lanes: access.lanes,
            read,
            written,
            // No instruction is a plain store that acquires, or a plain load that releases.
            acq: request.acq && !is_private,
            rel: request.rel && (written.is_some() || access.sync),
            sync: access.sync,
            cycle: request.cycle,
            issued,
            answered,
            earliest: if written.is_some() { issued } else { 0 },
            latest: if is_private { Tick::MAX } else { answered },
            ..Self::initial(access.word, 0)
        })
    }

    pub fn initial(word: u64, value: u64) -> Self {
        Self {
            agent: NOBODY,
            kind: AtomicKind::Store,
            word,
            lanes: u8::MAX,
            read: None,
            written: Some(value),
            acq: false,
            rel: false,
            sync: false,
            fences: Fences::default(),
            paired: None,
            cycle: 0,
            issued: 0,
            answered: 0,
            earliest: 0,
            latest: 0,
            sources: [None; 8],
            hides_earlier: false,
        }
    }

    pub fn touches(&self, lane: usize) -> bool {
        self.lanes >> lane & 1 != 0
    }

    pub fn is_in_program_before(&self, later: &Self) -> bool {
        self.agent == later.agent && self.issued < later.issued
    }

    /// Why it precedes `b`, which was issued later, if it must. `is_forwarded` says whether a store
    /// is one of its agent's that came after it.
    pub fn must_precede(
        &self,
        b: &Self,
        is_forwarded: impl Fn(Tick) -> bool,
    ) -> Option<&'static str> {
        let preserved = self
            .is_in_program_before(b)
            .then(|| self.preserved_before(b, is_forwarded));
        let in_time = (self.latest < b.earliest).then_some("it was visible to all by then");
        preserved.flatten().or(in_time)
    }

    fn preserved_before(
        &self,
        b: &Self,
        is_forwarded: impl Fn(Tick) -> bool,
    ) -> Option<&'static str> {
        let a = self;
        let (a_reads, a_writes) = (a.read.is_some(), a.written.is_some());
        let overlaps = a.word == b.word && a.lanes & b.lanes != 0;
        let reads_another_store = |(first, second): (&Option<Tick>, &Option<Tick>)| {
            first
                .zip(*second)
                .is_some_and(|(first, second)| first != second && !is_forwarded(second))
        };
        let is_fenced = (a_reads && a.fences.read_any < b.fences.read_any)
            || (a_writes && b.written.is_some() && a.fences.write_write < b.fences.write_write)
            || (a_writes && a.fences.write_read < b.fences.write_read);
        Some(if overlaps && b.written.is_some() {
            "rule 1, a store to the same bytes"
        } else if overlaps && a.sources.iter().zip(&b.sources).any(reads_another_store) {
            "rule 2, loads of the same bytes"
        } else if is_fenced {
            "rule 4, a fence"
        } else if a.acq {
            "rule 5, an acquire"
        } else if b.rel {
            "rule 6, a release"
        } else if a.sync && a.rel && b.sync && b.acq {
            "rule 7, a release and an acquire"
        } else if b.paired == Some(a.issued) {
            "rule 8, an LR and its SC"
        } else if (a_reads || a.kind == AtomicKind::Sc) && a.answered < b.issued {
            // The pins show no dependencies, so the caches must honour all that there could be.
            "rules 9 to 13, what follows its answer may depend on it"
        } else {
            return None;
        })
    }
}

impl fmt::Display for Operation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let first = self.lanes.trailing_zeros();
        let size = (u8::BITS - self.lanes.leading_zeros() - first) as u8;
        let addr = self.word + u64::from(first);
        if self.agent == NOBODY {
            write!(f, "the initial store at {addr:#x}")?;
        } else {
            let (agent, cycle, kind) = (self.agent, self.cycle, self.kind.name());
            write!(
                f,
                "core {agent}, cycle {cycle}: {size}-byte {kind} at {addr:#x}"
            )?;
        }
        for (verb, value) in [("reads", self.read), ("writes", self.written)] {
            if let Some(value) = value {
                write!(f, " {verb} {:#x}", value >> (8 * first) & value_mask(size))?;
            }
        }
        Ok(())
    }
}
