//! Reads the text format: one event a line.

use std::io::Read;

use super::fields::{Fields, quote};
use super::lines::Lines;
use super::source::NO_EVENTS;
use super::{
    Atomic, AtomicKind, BATCH, DMA, Event, MAX_CORES, Notes, Op, Source, TraceError, WideAccess,
};

/// A line of its own that marks the trace of a program that died.
pub const INCOMPLETE: &str = "incomplete";

pub struct TextReader<R> {
    name: String,
    lines: Lines<R>,
    parser: LineParser,
}

impl<R: Read> TextReader<R> {
    pub fn new(name: String, input: R) -> Self {
        Self {
            name,
            lines: Lines::new(input),
            parser: LineParser::default(),
        }
    }
}

impl<R: Read + Send> Source for TextReader<R> {
    fn fill(&mut self, out: &mut Vec<Event>) -> Result<(), TraceError> {
        let full = out.len() + BATCH;
        while out.len() < full {
            self.parser.number += 1;
            let parsed = match self.lines.next() {
                Ok(Some(line)) => self.parser.parse(line, out),
                Ok(None) => break,
                Err(error) => Err(error.to_string()),
            };
            parsed.map_err(|problem| TraceError::new(self.locate(self.parser.number), problem))?;
        }
        match self.parser.has_events || self.parser.incomplete {
            true => Ok(()),
            false => Err(TraceError::new(&self.name, NO_EVENTS)),
        }
    }

    fn locate(&self, position: u64) -> String {
        format!("{}:{position}", self.name)
    }

    fn is_incomplete(&self) -> bool {
        self.parser.incomplete
    }

    fn notes(&self) -> Notes {
        self.parser.notes.clone()
    }
}

#[derive(Default)]
struct LineParser {
    number: u64,
    has_events: bool,
    incomplete: bool,
    notes: Notes,
    value: Vec<u8>,
}

impl LineParser {
    #[inline]
    fn parse(&mut self, line: &[u8], out: &mut Vec<Event>) -> Result<(), String> {
        let mut fields = Fields::new(line);
        let Some(first) = fields.next() else {
            return Ok(());
        };
        let Some(agent) = agent(first) else {
            return self.parse_without_agent(line, first, fields);
        };
        self.has_events = true;
        let name = fields.required("the operation")?;
        if let [letter @ (b'r' | b'w' | b'R' | b'W')] = name {
            let write = letter.eq_ignore_ascii_case(&b'w');
            let position = self.number;
            self.access(write, &mut fields)?.push(agent, position, out);
        } else {
            let op = operation(name, &mut fields)?;
            if agent == DMA && matches!(op, Op::Atomic(_) | Op::Fence { .. }) {
                return Err("`dma` has no atomics or fences; use r, w, acq and rel".into());
            }
            out.push(Event::new(agent, self.number, op));
        }
        fields.finish()
    }

    #[cold]
    fn parse_without_agent(
        &mut self,
        line: &[u8],
        first: &[u8],
        rest: Fields,
    ) -> Result<(), String> {
        if first.eq_ignore_ascii_case(INCOMPLETE.as_bytes()) {
            self.incomplete = true;
            rest.finish()
        } else if !Notes::starts_with(first) {
            Err(explain(line, first, self.has_events))
        } else if self.has_events {
            Err(format!(
                "{} lines come before the first event; move this one up",
                quote(first)
            ))
        } else {
            self.notes.parse(line)
        }
    }

    #[inline]
    fn access(&mut self, write: bool, fields: &mut Fields) -> Result<WideAccess<'_>, String> {
        let addr = fields.hex("the address", 8)?;
        let size = if fields.is_empty() {
            1
        } else {
            fields.decimal("the size")?
        };
        WideAccess::check(addr, size)?;
        let value = if fields.is_empty() {
            None
        } else {
            self.value.resize(size as usize, 0);
            fields.hex_bytes("the value", &mut self.value)?;
            Some(self.value.as_slice())
        };
        Ok(WideAccess {
            write,
            addr,
            size,
            value,
        })
    }
}

#[inline]
fn agent(field: &[u8]) -> Option<u8> {
    match super::fields::decimal(field) {
        Some(core) => (core < MAX_CORES as u64).then_some(core as u8),
        None => field.eq_ignore_ascii_case(b"dma").then_some(DMA),
    }
}

/// Names the cause when a line's `first` field is no core.
fn explain(line: &[u8], first: &[u8], after_events: bool) -> String {
    let is_separator = |byte: &u8| matches!(byte, b',' | b';');
    let is_event_but_for_separators = || {
        let spaced = |byte: &u8| if is_separator(byte) { b' ' } else { *byte };
        let spaced: Vec<_> = line.iter().map(spaced).collect();
        let mut events = Vec::new();
        LineParser::default().parse(&spaced, &mut events).is_ok() && !events.is_empty()
    };
    let advice = format!(
        "start the line with a number from 0 to {}, `dma`, or `#` for a comment",
        MAX_CORES - 1
    );
    if line.contains(&0) {
        "the line has NUL bytes, so this is not a text trace".into()
    } else if line.contains(&0x1b) {
        "the line has a terminal's colour codes; save the trace without them".into()
    } else if first.iter().any(is_separator) && is_event_but_for_separators() {
        "separate fields with spaces or tabs, not commas or semicolons; a comment starts with `#`"
            .into()
    } else if after_events || super::fields::decimal(first).is_some() {
        format!("{} is not a core; {advice}", quote(first))
    } else {
        format!(
            "{} is not a core, so this is a heading or not a neat trace; {advice}. An event looks like \
             `0 r 1f40 8`: rewrite another tool's log so, or use `neat record`",
            quote(first)
        )
    }
}

#[inline]
fn operation(name: &[u8], fields: &mut Fields) -> Result<Op, String> {
    let is = |word: &str| name.eq_ignore_ascii_case(word.as_bytes());
    if is("work") {
        let count = fields.decimal("the instruction count")?;
        if count > super::MAX_WORK {
            return Err(format!(
                "`work` takes at most {} instructions; split it",
                super::MAX_WORK
            ));
        }
        Ok(Op::Work(count))
    } else if is("acq") {
        Ok(Op::Acquire(fields.hex("the id", 8)?))
    } else if is("rel") {
        Ok(Op::Release(fields.hex("the id", 8)?))
    } else if is("roi") {
        match fields
            .required("`begin` or `end`")?
            .to_ascii_lowercase()
            .as_slice()
        {
            b"begin" => Ok(Op::Region(true)),
            b"end" => Ok(Op::Region(false)),
            other => Err(format!(
                "`roi` takes `begin` or `end`, not {}",
                quote(other)
            )),
        }
    } else {
        flagged_operation(&name.to_ascii_lowercase(), fields)
    }
}

/// A fence or an atomic: a name, then any of `.acq`, `.rel` and `.any`.
fn flagged_operation(name: &[u8], fields: &mut Fields) -> Result<Op, String> {
    let mut parts = name.split(|&byte| byte == b'.');
    let stem = parts.next().unwrap_or_default();
    let named = AtomicKind::NAMED
        .iter()
        .find(|(_, name)| name.as_bytes() == stem);
    if named.is_none() && stem != b"fence" {
        return Err(format!(
            "unknown operation {}; use r, w, acq, rel, work, roi, fence or an atomic ({})",
            quote(name),
            AtomicKind::NAMED.map(|(_, name)| name).join(", ")
        ));
    }
    let (mut acq, mut rel, mut ordered) = (false, false, true);
    for flag in parts {
        match flag {
            b"acq" => acq = true,
            b"rel" => rel = true,
            b"any" if named.is_some() => ordered = false,
            _ => {
                return Err(format!(
                    "unknown flag {}; use .acq, .rel or, on an atomic, .any",
                    quote(flag)
                ));
            }
        }
    }
    let Some(&(kind, _)) = named else {
        return Ok(Op::Fence {
            acq: acq || !rel,
            rel: rel || !acq,
        });
    };
    let addr = fields.hex("the address", 8)?;
    let size = Atomic::check(addr, fields.decimal("the size")?)?;
    let compare = if kind == AtomicKind::Cas {
        fields.hex("the value to compare", size)?
    } else {
        0
    };
    let operand = if kind.writes() {
        fields.hex("the value", size)?
    } else {
        0
    };
    Ok(Op::Atomic(Atomic {
        kind,
        addr,
        size,
        operand,
        compare,
        acq,
        rel,
        ordered,
    }))
}
