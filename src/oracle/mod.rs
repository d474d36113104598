//! The last-write oracle: what each read must return, judged with no knowledge of caches.
//!
//! Tell it of each agent's events in program order. Across agents, follow the run:
//!
//! - a write, before anyone can see it, and a read when it is issued;
//! - a release, before the acquires that wait for it;
//! - an atomic, in the order in which atomics were performed.
//!
//! A read's answer may be checked any time later. A write that races with it and could have
//! changed the answer has been reported by then, whatever its place in the trace.
//!
//! Every access lies within an aligned eight bytes, and its value has the byte at `addr` lowest.

mod clocks;
#[cfg(test)]
pub mod flat_memory;
mod history;
pub mod rvwmo;
mod shadow;
#[cfg(test)]
mod tests;

use crate::trace::{Access, Atomic, AtomicKind, mix, value_mask};
pub use clocks::Clocks;
use history::Kind;
pub use history::{History, Kind as AccessKind};
use shadow::{Shadow, Word, each_lane};

/// Arbitrary contents for the aligned eight bytes at `addr`, before any write.
pub fn seeded_word(seed: u64, addr: u64) -> u64 {
    mix(mix(seed) ^ addr)
}

/// A read that has been issued, with what it must return unless it races.
#[derive(Clone, Copy, Debug)]
pub struct PendingRead {
    access: Access,
    last_written: u64,
}

/// A value that the memory system must not have returned.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{size} bytes at {addr:#x}: expected {expected:#x}, got {actual:#x}: {promise}")]
pub struct Violation {
    pub addr: u64,
    pub size: u8,
    pub expected: u64,
    pub actual: u64,
    pub promise: Promise,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Promise {
    #[error("a race-free read returns the last write")]
    LastWrite,
    #[error("the trace expects another value than the last one written")]
    TraceValue,
    #[error("the trace expects a value in bytes that it never wrote, and memory starts arbitrary")]
    Unwritten,
    #[error("a racy byte holds some value that was written to it")]
    RacyByte,
    #[error("an SC fails without an unbroken reservation")]
    Reservation,
}

pub struct Oracle {
    clocks: Clocks,
    shadow: Shadow,
    /// The address of each agent's LR, until another's atomic write meets its bytes.
    reservations: Vec<Option<(u64, u8)>>,
    racy_bytes: u64,
    first_race: Option<u64>,
}

impl Oracle {
    /// `initial` gives the aligned eight bytes at an address before any write.
    pub fn new(agents: usize, initial: impl Fn(u64) -> u64 + Send + 'static) -> Self {
        Self {
            clocks: Clocks::new(agents),
            shadow: Shadow::new(Box::new(initial)),
            reservations: vec![None; agents],
            racy_bytes: 0,
            first_race: None,
        }
    }

    #[inline]
    pub fn write(&mut self, agent: usize, addr: u64, size: u8, value: u64) {
        let word = self.touch(
            agent,
            addr,
            size,
            Kind {
                write: true,
                atomic: false,
            },
        );
        word.store(lanes(addr, size), value << shift(addr));
    }

    /// Issues a read. A value in `access` is the trace's own expectation, and is checked too.
    #[inline]
    pub fn read(&mut self, agent: usize, access: Access) -> PendingRead {
        let word = self.touch(
            agent,
            access.addr,
            access.size,
            Kind {
                write: false,
                atomic: false,
            },
        );
        PendingRead {
            access,
            last_written: word.value >> shift(access.addr) & value_mask(access.size),
        }
    }

    #[inline]
    pub fn check(&mut self, read: PendingRead, actual: u64) -> Result<(), Violation> {
        let actual = actual & value_mask(read.access.size);
        if actual == read.last_written && read.access.value.is_none_or(|stated| stated == actual) {
            return Ok(());
        }
        self.check_bytes(read, actual)
    }

    /// A release, with the `turn` that the schedule gave it.
    pub fn release(&mut self, agent: usize, id: u64, turn: u32) {
        self.clocks.release(agent, id, turn);
    }

    /// An acquire, with the `turn` that the schedule gave it.
    pub fn acquire(&mut self, agent: usize, id: u64, turn: u32) {
        self.clocks.acquire(agent, id, turn);
    }

    /// A fence orders agents only together with atomics, as in C11.
    pub fn fence(&mut self, agent: usize, acq: bool, rel: bool) {
        self.clocks.fence(agent, acq, rel);
    }

    /// An atomic as it is performed, flags included. `returned` is the old value; for an SC, 0 if
    /// it succeeded; for a store, anything.
    pub fn atomic(
        &mut self,
        agent: usize,
        atomic: &Atomic,
        returned: u64,
    ) -> Result<(), Violation> {
        let Atomic {
            kind, addr, size, ..
        } = *atomic;
        let failed = kind == AtomicKind::Sc && returned != 0;
        let stored = atomic.apply(returned).filter(|_| !failed);
        if kind != AtomicKind::Store {
            self.clocks.observe(agent, addr);
        }
        // An acquiring atomic is itself ordered after the release that it reads from.
        self.fence(agent, atomic.acq, false);
        let word = self.touch(
            agent,
            addr,
            size,
            Kind {
                write: stored.is_some(),
                atomic: true,
            },
        );
        let last_written = word.value >> shift(addr) & value_mask(size);
        self.fence(agent, false, atomic.rel);
        if !matches!(kind, AtomicKind::Store | AtomicKind::Sc) {
            self.check(
                PendingRead {
                    access: Access {
                        addr,
                        size,
                        value: None,
                    },
                    last_written,
                },
                returned,
            )?;
        }
        self.track_reservations(agent, atomic, stored.is_some())?;
        if let Some(value) = stored {
            self.shadow
                .word(addr)
                .store(lanes(addr, size), value << shift(addr));
            self.clocks.publish(agent, addr);
        }
        Ok(())
    }

    /// Checks every written byte once all agents have released. `memory` gives the aligned eight
    /// bytes at an address.
    pub fn check_memory(&mut self, mut memory: impl FnMut(u64) -> u64) -> Result<(), Violation> {
        self.shadow
            .written_words()
            .into_iter()
            .try_for_each(|addr| {
                let access = Access {
                    addr,
                    size: 8,
                    value: None,
                };
                let last_written = self.shadow.word(addr).value;
                self.check(
                    PendingRead {
                        access,
                        last_written,
                    },
                    memory(addr),
                )
            })
    }

    /// How many distinct bytes have been in a race.
    pub fn racy_bytes(&self) -> u64 {
        self.racy_bytes
    }

    /// The address of the first byte that was found in a race.
    pub fn first_race(&self) -> Option<u64> {
        self.first_race
    }

    #[inline]
    fn touch(&mut self, agent: usize, addr: u64, size: u8, kind: Kind) -> &mut Word {
        let word = self.shadow.word(addr);
        let newly_racy = word.touch(agent, self.clocks.now(agent), lanes(addr, size), kind);
        if newly_racy != 0 {
            self.racy_bytes += u64::from(newly_racy.count_ones());
            self.first_race
                .get_or_insert(addr & !7 | u64::from(newly_racy.trailing_zeros()));
        }
        word
    }

    #[cold]
    fn check_bytes(&mut self, read: PendingRead, actual: u64) -> Result<(), Violation> {
        let Access {
            addr,
            size,
            value: stated,
        } = read.access;
        let word = self.shadow.word(addr);
        for lane in each_lane(lanes(addr, size)) {
            let byte = |value: u64| (value << shift(addr) >> (8 * lane)) as u8;
            let (expected, promise) = match stated {
                _ if word.racy >> lane & 1 != 0 => {
                    if word.may_have_held(lane, byte(actual)) {
                        continue;
                    }
                    (read.last_written, Promise::RacyByte)
                }
                _ if byte(actual) != byte(read.last_written) => {
                    (read.last_written, Promise::LastWrite)
                }
                Some(stated) if byte(actual) != byte(stated) => {
                    let written = word.written >> lane & 1 != 0;
                    (
                        stated,
                        if written {
                            Promise::TraceValue
                        } else {
                            Promise::Unwritten
                        },
                    )
                }
                _ => continue,
            };
            return Err(Violation {
                addr,
                size,
                expected,
                actual,
                promise,
            });
        }
        Ok(())
    }

    fn track_reservations(
        &mut self,
        agent: usize,
        atomic: &Atomic,
        wrote: bool,
    ) -> Result<(), Violation> {
        let Atomic {
            kind, addr, size, ..
        } = *atomic;
        if kind == AtomicKind::Lr {
            self.reservations[agent] = Some((addr, size));
        }
        if kind == AtomicKind::Sc {
            let reserved = self.reservations[agent]
                .take()
                .is_some_and(|(held, _)| held / 8 == addr / 8);
            if wrote && !reserved {
                return Err(Violation {
                    addr,
                    size,
                    expected: 1,
                    actual: 0,
                    promise: Promise::Reservation,
                });
            }
        }
        if wrote {
            for (holder, reservation) in self.reservations.iter_mut().enumerate() {
                reservation.take_if(|&mut (held, held_size)| {
                    holder != agent
                        && held / 8 == addr / 8
                        && lanes(held, held_size) & lanes(addr, size) != 0
                });
            }
        }
        Ok(())
    }
}

/// A bit for each byte of an aligned eight that an access touches.
#[inline]
pub fn lanes(addr: u64, size: u8) -> u8 {
    (((1u16 << size) - 1) << (addr % 8)) as u8
}

#[inline]
fn shift(addr: u64) -> u64 {
    8 * (addr % 8)
}
