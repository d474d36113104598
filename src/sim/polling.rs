//! What a core does while it waits: it polls, in its protocol's own way.

use super::{
    hardware::Machine,
    protocols::{Protocol, Request},
};

/// The instructions of a polling loop that touch no memory.
const LOOP_INSTRUCTIONS: u64 = 3;

#[derive(Clone, Copy)]
pub enum Poll {
    /// An atomic load, with or without an acquire.
    Atomic(Request, bool),
    /// An acquire and a plain read.
    Plain(Request),
    /// An acquire and a release.
    UnderLock,
}

/// Accounts for the polls of a core that has just waited for `cycles`, and delays it until the poll
/// that saw the write would have begun.
///
/// A poll that finds nothing new changes no cache, so one is run and stands for all.
pub fn account(machine: &mut Machine, protocol: &mut dyn Protocol, poll: Poll, cycles: u64) {
    if cycles == 0 {
        return;
    }
    let (core, now) = (machine.core, machine.now);
    let counters = std::mem::take(machine.counters());
    match poll {
        Poll::Atomic(request, acquires) => {
            protocol.flagged_atomic(machine, request, acquires, false);
            if acquires && !protocol.carries_acquires() {
                protocol.acquire(machine, core);
            }
        }
        Poll::Plain(request) => {
            protocol.acquire(machine, core);
            protocol.access(machine, request);
        }
        Poll::UnderLock => {
            protocol.acquire(machine, core);
            protocol.release(machine, core);
        }
    }
    let one_poll = std::mem::replace(machine.counters(), counters);
    let period = machine.now - now + LOOP_INSTRUCTIONS;
    let polls = cycles.div_ceil(period);
    machine.tally.polls += polls;
    machine.tally.polling.add(&one_poll, polls);
    machine.now = match poll {
        // A lock goes to whoever asks next, so it does not stand idle until this core would.
        Poll::UnderLock => now,
        _ => now + polls * period - cycles,
    };
}
