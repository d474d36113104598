//! Writes the text format.

use std::io::{self, Write};

use super::text::INCOMPLETE;
use super::{Atomic, AtomicKind, DMA, Event, Notes, Op, Sink, WideAccess};

pub struct TextWriter<W> {
    out: W,
    value: Vec<u8>,
}

impl<W: Write> TextWriter<W> {
    /// `out` should be buffered.
    pub fn new(out: W) -> Self {
        Self {
            out,
            value: Vec::new(),
        }
    }

    /// Starts with `notes`.
    pub fn with_notes(mut out: W, notes: &Notes) -> io::Result<Self> {
        (notes.lines()).try_for_each(|line| out.write_all(line.as_bytes()))?;
        Ok(Self::new(out))
    }

    fn line(&mut self, pieces: &[Event]) -> io::Result<()> {
        let out = &mut self.out;
        match pieces[0].agent {
            DMA => write!(out, "dma ")?,
            core => write!(out, "{core} ")?,
        }
        if let Some(access) = WideAccess::join(pieces, &mut self.value) {
            write!(
                out,
                "{} {:x} {}",
                if access.write { 'w' } else { 'r' },
                access.addr,
                access.size
            )?;
            if let Some(value) = access.value {
                write!(out, " ")?;
                value
                    .iter()
                    .rev()
                    .try_for_each(|byte| write!(out, "{byte:02x}"))?;
            }
        }
        match pieces[0].op {
            Op::Read(_) | Op::Write(_) => {}
            Op::Acquire(id) => write!(out, "acq {id:x}")?,
            Op::Release(id) => write!(out, "rel {id:x}")?,
            Op::Work(count) => write!(out, "work {count}")?,
            Op::Region(open) => write!(out, "roi {}", if open { "begin" } else { "end" })?,
            Op::Fence { acq, rel } => write!(out, "fence{}", flags(acq, rel))?,
            Op::Atomic(Atomic {
                kind,
                addr,
                size,
                operand,
                compare,
                acq,
                rel,
                ordered,
            }) => {
                let any = if ordered { "" } else { ".any" };
                write!(
                    out,
                    "{}{}{any} {addr:x} {size}",
                    kind.name(),
                    flags(acq, rel)
                )?;
                if kind == AtomicKind::Cas {
                    write!(out, " {compare:x}")?;
                }
                if kind.writes() {
                    write!(out, " {operand:x}")?;
                }
            }
        }
        writeln!(out)
    }
}

fn flags(acq: bool, rel: bool) -> &'static str {
    match (acq, rel) {
        (false, false) => "",
        (true, false) => ".acq",
        (false, true) => ".rel",
        (true, true) => ".acq.rel",
    }
}

impl<W: Write> Sink for TextWriter<W> {
    fn write(&mut self, events: &[Event]) -> io::Result<()> {
        super::input_events(events).try_for_each(|pieces| self.line(pieces))
    }

    fn finish(&mut self, incomplete: bool) -> io::Result<()> {
        if incomplete {
            writeln!(self.out, "{INCOMPLETE}")?;
        }
        self.out.flush()
    }
}
