//! Merges the cores' streams into one trace.
//!
//! Synchronization keeps the order that it had. Between it, cores take short turns, so that a
//! reader finds every core's next event nearby, however the host scheduled the threads.

use std::collections::{BTreeSet, VecDeque};
use std::io;

use super::heap::{self, History};
use super::notes;
use super::reuse::{Handover, Point};
use super::spool::{self, Header, Record, Spool, Stream};
use crate::error::Result;
use crate::trace::{
    Atomic, AtomicKind, BATCH, Event, Notes, Op, Source, TraceError, WideAccess, value_mask,
};

/// The instructions that a core runs before the next one's turn.
const TURN: i64 = 256;
/// Plus a core's number, the id that its frees release. Lower ids start and end threads.
const HEAP_ID: u64 = 0x100;

struct Core<'a> {
    stream: Stream<'a>,
    head: Option<Record>,
    merged: u64,
    /// Instructions left in its turn; a long run of work overdraws it.
    credit: i64,
    /// The points at which it freed memory that another core reuses.
    frees: BTreeSet<u64>,
    reuses: VecDeque<Handover>,
}

pub struct Merge<'a> {
    cores: Vec<Core<'a>>,
    next_ticket: u64,
    position: u64,
    incomplete: bool,
    notes: Notes,
}

impl<'a> Merge<'a> {
    pub fn new(spool: &'a Spool, header: &Header) -> Result<Self> {
        let (cores, history) = Self::open_cores(spool).map_err(spool::unreadable)?;
        Ok(Self {
            cores,
            next_ticket: 0,
            position: 0,
            incomplete: !header.finished,
            notes: notes::of(header, &history.blocks),
        })
    }

    fn open_cores(spool: &'a Spool) -> io::Result<(Vec<Core<'a>>, History)> {
        let (mut cores, mut heaps) = (Vec::new(), Vec::new());
        for [mut stream, heap] in spool.streams()? {
            let head = stream.next()?;
            cores.push(Core {
                stream,
                head,
                merged: 0,
                credit: 0,
                frees: BTreeSet::new(),
                reuses: VecDeque::new(),
            });
            heaps.push(heap);
        }
        let history = heap::history(heaps)?;
        for &handover in &history.handovers {
            cores[handover.freed.core]
                .frees
                .insert(handover.freed.records);
            cores[handover.reused.core].reuses.push_back(handover);
        }
        Ok((cores, history))
    }

    fn emit(&mut self, core: usize, op: Op, out: &mut Vec<Event>) {
        self.position += 1;
        out.push(Event::new(core as u8, self.position, op));
    }

    fn has_reached(&self, point: Point) -> bool {
        let core = &self.cores[point.core];
        core.merged >= point.records || core.head.is_none()
    }

    fn is_ready(&self, core: &Core) -> bool {
        let mut reuses = core
            .reuses
            .iter()
            .take_while(|reuse| reuse.reused.records <= core.merged);
        core.head
            .is_some_and(|head| head.ticket.is_none_or(|ticket| ticket <= self.next_ticket))
            && reuses.all(|reuse| self.has_reached(reuse.freed))
    }

    /// Gives every ready core a turn. Returns whether any has records left.
    fn round(&mut self, out: &mut Vec<Event>) -> Result<bool, String> {
        let ready = self.cores.iter().filter(|core| self.is_ready(core));
        let Some(most_credit) = ready.map(|core| core.credit).max() else {
            // A thread that was killed may have taken a ticket that it never wrote down.
            let tickets = self.cores.iter().filter_map(|core| core.head?.ticket);
            return match tickets.filter(|&ticket| ticket > self.next_ticket).min() {
                Some(ticket) => {
                    self.next_ticket = ticket;
                    Ok(true)
                }
                None if self.cores.iter().all(|core| core.head.is_none()) => Ok(false),
                None => Err(OVERWRITTEN.into()),
            };
        };
        for index in 0..self.cores.len() {
            let core = &mut self.cores[index];
            core.credit = (core.credit + TURN - most_credit).min(TURN);
            while self.cores[index].credit > 0 && self.is_ready(&self.cores[index]) {
                self.advance(index, out)?;
            }
        }
        Ok(true)
    }

    fn advance(&mut self, index: usize, out: &mut Vec<Event>) -> Result<(), String> {
        let merged = self.cores[index].merged;
        while let Some(reuse) = self.cores[index]
            .reuses
            .pop_front_if(|reuse| reuse.reused.records <= merged)
        {
            self.emit(index, Op::Acquire(HEAP_ID + reuse.freed.core as u64), out);
        }
        let core = &mut self.cores[index];
        let next = core.stream.next().map_err(|error| error.to_string())?;
        let Some(record) = std::mem::replace(&mut core.head, next) else {
            return Ok(());
        };
        let work = record.fields >> 24;
        core.merged += 1;
        core.credit -= 1 + work as i64;
        let frees_here = core.frees.remove(&core.merged);
        self.next_ticket = self
            .next_ticket
            .saturating_add(record.ticket.is_some().into());
        if work > 0 {
            self.emit(index, Op::Work(work), out);
        }
        self.translate(index, record, out)?;
        if frees_here {
            self.emit(index, Op::Release(HEAP_ID + index as u64), out);
        }
        Ok(())
    }

    fn translate(
        &mut self,
        core: usize,
        record: Record,
        out: &mut Vec<Event>,
    ) -> Result<(), String> {
        let Record {
            tag, address: addr, ..
        } = record;
        let detail = record.fields & 0xff_ffff;
        let op = match tag {
            spool::READ | spool::WRITE => {
                // A wild pointer's access is recorded before it kills the program.
                if WideAccess::check(addr, detail).is_ok() {
                    self.position += 1;
                    let access = WideAccess {
                        write: tag == spool::WRITE,
                        addr,
                        size: detail,
                        value: None,
                    };
                    access.push(core as u8, self.position, out);
                }
                return Ok(());
            }
            spool::FENCE if detail & 3 != 0 => Op::Fence {
                acq: detail & 1 != 0,
                rel: detail & 2 != 0,
            },
            spool::ACQUIRE => Op::Acquire(addr),
            spool::RELEASE => Op::Release(addr),
            spool::REGION => Op::Region(detail != 0),
            spool::ATOMIC => {
                let (kind, _) = *AtomicKind::NAMED
                    .get(detail as usize & 0xff)
                    .ok_or(OVERWRITTEN)?;
                let size = Atomic::check(addr, detail >> 16)?;
                let operand = if kind.writes() { record.extra } else { 0 };
                let relaxed = Atomic::new(kind, addr, size, operand & value_mask(size));
                Op::Atomic(Atomic {
                    acq: detail & 0x100 != 0,
                    rel: detail & 0x200 != 0,
                    ..relaxed
                })
            }
            _ => return Err(OVERWRITTEN.into()),
        };
        self.emit(core, op, out);
        Ok(())
    }
}

const OVERWRITTEN: &str = "the program wrote over the recorder's memory; look for a stray pointer";

impl Source for Merge<'_> {
    fn fill(&mut self, out: &mut Vec<Event>) -> Result<(), TraceError> {
        let full = out.len() + BATCH;
        while out.len() < full
            && self
                .round(out)
                .map_err(|problem| TraceError::new(self.locate(self.position + 1), problem))?
        {
        }
        Ok(())
    }

    fn locate(&self, position: u64) -> String {
        format!("recorded event {position}")
    }

    fn is_incomplete(&self) -> bool {
        self.incomplete
    }

    fn notes(&self) -> Notes {
        self.notes.clone()
    }
}
