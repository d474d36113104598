//! All cores contend for one ticket lock, as the C header's does, and count inside it.

use neat_gen::Design;
use serde::Serialize;

use super::{Driver, Poll};
use crate::cosim::{Check, CoreOp, CoreRequest, CoreResponse, Image, Stop};
use crate::error::{Error, Result};
use crate::trace::Counts;
use crate::workload;

const VALUE_BYTES: u8 = 4;

/// What a core does until its turn comes.
#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum Waiting {
    /// Load the lock at the LLC again and again
    Spin,
    /// Reserve it, and wait until it is written (needs core.wait_cycles)
    Wait,
}

/// The request that a core makes next, or has in flight.
#[derive(Clone, Copy, PartialEq)]
enum Stage {
    TakeTicket,
    Look,
    Wait,
    Acquire,
    Read,
    Write,
    Unlock,
}

#[derive(Clone, Copy)]
struct Core {
    stage: Stage,
    is_in_flight: bool,
    busy_until: u64,
    ticket: u64,
    /// The ticket that it takes to be served.
    serving: u64,
}

/// A hand-off lasts from the offer of an unlock until the next holder learns that it is served.
#[derive(Clone, Copy, Default, Serialize)]
pub struct HandOffs {
    pub hand_offs: u64,
    /// Of all together.
    pub hand_off_cycles: u64,
}

pub struct LockDriver {
    waiting: Waiting,
    hold_cycles: u64,
    word_bytes: usize,
    /// The addresses of the lock's two words, and of the count that it guards.
    next: u64,
    serving: u64,
    count: u64,
    cores: Vec<Core>,
    sections: u64,
    tickets_left: u64,
    unlocked_at: Option<u64>,
    hand_offs: HandOffs,
    counts: Counts,
}

impl LockDriver {
    /// Clears the lock and the count in `image`.
    pub fn new(
        design: &Design,
        waiting: Waiting,
        sections: u64,
        hold_cycles: u64,
        seed: u64,
        image: &mut Image,
    ) -> Result<Self> {
        if waiting == Waiting::Wait && design.core.wait_cycles == 0 {
            return Err(
                Error::input("--lock wait needs a design with the operation `wait`")
                    .help("add --set core.wait_cycles=1024, or use --lock spin"),
            );
        }
        if u32::try_from(sections).is_err() {
            return Err(Error::input(format!("the lock has no {sections} tickets"))
                .help(format!("keep --ops at most {}", u32::MAX)));
        }
        let lines = workload::colliding_lines(design, seed, 0)?;
        let [next, serving, count] = [lines[0], lines[0] + u64::from(VALUE_BYTES), lines[1]];
        for addr in [next, serving, count] {
            image.load(addr, &[0; VALUE_BYTES as usize]);
        }
        let core = Core {
            stage: Stage::TakeTicket,
            is_in_flight: false,
            busy_until: 0,
            ticket: 0,
            serving: 0,
        };
        Ok(Self {
            waiting,
            hold_cycles,
            word_bytes: design.word_bytes,
            next,
            serving,
            count,
            cores: vec![core; design.cores],
            sections,
            tickets_left: sections,
            unlocked_at: None,
            hand_offs: HandOffs::default(),
            counts: Counts::default(),
        })
    }

    pub fn hand_offs(&self) -> HandOffs {
        self.hand_offs
    }

    pub fn counts(&self) -> Counts {
        self.counts
    }

    fn request(&self, core: &Core) -> CoreRequest {
        let plain =
            |op, addr, value| CoreRequest::access(op, self.word_bytes, addr, VALUE_BYTES, value);
        let sync = |op, addr, value| CoreRequest {
            sync: true,
            ..plain(op, addr, value)
        };
        match core.stage {
            Stage::TakeTicket => sync(CoreOp::Add, self.next, 1),
            Stage::Look if self.waiting == Waiting::Spin => sync(CoreOp::Load, self.serving, 0),
            Stage::Look => sync(CoreOp::Lr, self.serving, 0),
            Stage::Wait => sync(CoreOp::Wait, self.serving, 0),
            Stage::Acquire => CoreRequest::fence(true, false),
            Stage::Read => plain(CoreOp::Load, self.count, 0),
            Stage::Write => plain(CoreOp::Store, self.count, core.ticket + 1),
            Stage::Unlock => CoreRequest {
                rel: true,
                ..sync(CoreOp::Add, self.serving, 1)
            },
        }
    }

    fn check_count(&self, expected: u64, actual: u64) -> Result<(), Stop> {
        if actual == expected {
            return Ok(());
        }
        let failure = Check::Oracle.failure("the count under the lock is wrong");
        Err(failure.address(self.count).values(expected, actual).into())
    }
}

impl Driver for LockDriver {
    fn next_request(
        &mut self,
        index: usize,
        _: usize,
        cycle: u64,
    ) -> Result<Poll<CoreRequest>, Stop> {
        let core = self.cores[index];
        if core.is_in_flight || cycle < core.busy_until {
            return Ok(Poll::Wait);
        }
        match core.stage {
            Stage::TakeTicket if self.tickets_left == 0 => return Ok(Poll::Finished),
            Stage::TakeTicket => self.tickets_left -= 1,
            Stage::Unlock => self.unlocked_at = Some(cycle),
            _ => {}
        }
        *match core.stage {
            Stage::Acquire => &mut self.counts.fences,
            Stage::Read => &mut self.counts.reads,
            Stage::Write => &mut self.counts.writes,
            _ => &mut self.counts.atomics,
        } += 1;
        self.cores[index].is_in_flight = true;
        Ok(Poll::Ready(self.request(&core)))
    }

    fn take_response(
        &mut self,
        index: usize,
        _: usize,
        response: CoreResponse,
        cycle: u64,
    ) -> Result<(), Stop> {
        let mut core = self.cores[index];
        // Only the enabled half of a wide word is not 0.
        let value = u64::from((response.rdata | response.rdata >> 32) as u32);
        core.stage = match core.stage {
            Stage::TakeTicket => {
                (core.ticket, core.serving) = (value, value.wrapping_sub(1));
                Stage::Look
            }
            Stage::Look | Stage::Wait if value == core.ticket => {
                if let Some(unlocked_at) = self.unlocked_at.take() {
                    self.hand_offs.hand_offs += 1;
                    self.hand_offs.hand_off_cycles += cycle - unlocked_at;
                }
                Stage::Acquire
            }
            Stage::Look if self.waiting == Waiting::Wait && value == core.serving => Stage::Wait,
            Stage::Look | Stage::Wait => {
                core.serving = value;
                Stage::Look
            }
            Stage::Acquire => Stage::Read,
            Stage::Read => {
                self.check_count(core.ticket, value)?;
                core.busy_until = cycle + 1 + self.hold_cycles;
                Stage::Write
            }
            Stage::Write => Stage::Unlock,
            Stage::Unlock => Stage::TakeTicket,
        };
        core.is_in_flight = false;
        self.cores[index] = core;
        Ok(())
    }

    fn check_memory(&mut self, word: &dyn Fn(u64) -> u64) -> Result<(), Stop> {
        self.check_count(self.sections, (word(self.count) as u32).into())
    }
}
