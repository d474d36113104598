//! Plays the DMA engine's events, one transfer at a time.

use super::{EventDriver, Poll, Transfer};
use crate::cosim::failure::Checked;
use crate::cosim::{Check, Stop};
use crate::trace::{Event, Op, PAGE_BYTES};

impl EventDriver {
    /// Nothing is in flight here, so acquires and releases are done at once.
    pub(super) fn gather_transfer(&mut self, cycle: u64) -> Result<Poll<Transfer>, Stop> {
        let agent = self.dma.agent;
        while self.dma.busy_until <= cycle {
            let event = match self.next_event(agent)? {
                Poll::Ready(event) => event,
                Poll::Wait => break,
                Poll::Finished => return Ok(Poll::Finished),
            };
            match event.op {
                Op::Read(access) | Op::Write(access) => {
                    return Ok(Poll::Ready(self.join_pieces(event, access.addr)));
                }
                Op::Acquire(id) => self.oracle.acquire(agent, id, event.turn),
                Op::Release(id) => self.oracle.release(agent, id, event.turn),
                Op::Work(cycles) => self.dma.busy_until = cycle + cycles,
                Op::Atomic(_) | Op::Fence { .. } | Op::Region(_) => {}
            }
            self.schedule.done(&event);
        }
        Ok(Poll::Wait)
    }

    /// Joins the pieces of an access, up to the end of the page.
    fn join_pieces(&mut self, first: Event, addr: u64) -> Transfer {
        let mut transfer = Transfer {
            write: matches!(first.op, Op::Write(_)),
            addr,
            data: Vec::new(),
        };
        let mut next = Some(first);
        while let Some(
            event @ Event {
                op: Op::Read(access) | Op::Write(access),
                ..
            },
        ) = next
        {
            let read = self.announce(&event);
            self.dma.pieces.push((event, access, read));
            let value = if transfer.write {
                access.stored_value(event.position)
            } else {
                0
            };
            transfer
                .data
                .extend(&value.to_le_bytes()[..access.size.into()]);
            if access.addr % PAGE_BYTES + u64::from(access.size) == PAGE_BYTES {
                break;
            }
            let end = access.addr + u64::from(access.size);
            next = self.schedule.next_piece(self.dma.agent, end);
        }
        transfer
    }

    pub(super) fn check_transfer(&mut self, transfer: &Transfer, error: bool) -> Checked {
        let pieces = std::mem::take(&mut self.dma.pieces);
        let is_faulty = (pieces.iter()).any(|(_, access, _)| self.faults.contains(access.addr));
        let problem = match (error, is_faulty) {
            (true, false) => Some("a DMA transfer to sound memory was answered with an error"),
            (false, true) if !transfer.write => Some("a DMA read of faulty memory gave no error"),
            _ => None,
        };
        if let Some(problem) = problem {
            let failure = Check::Oracle.failure(problem);
            return Err(self.blame(&pieces[0].0, failure.address(transfer.addr)));
        }
        for (event, access, read) in pieces {
            let bytes =
                &transfer.data[(access.addr - transfer.addr) as usize..][..access.size.into()];
            let value = bytes
                .iter()
                .rfold(0, |value, &byte| value << 8 | u64::from(byte));
            if let Some(read) = read {
                self.oracle
                    .check(read, value)
                    .map_err(|violation| self.violation(Some(&event), violation))?;
            }
        }
        Ok(())
    }
}
