//! The fuzz targets of both trace formats.

use std::io::{Cursor, Write};

use flate2::{Compression, write::DeflateEncoder};

use super::binary::MAGIC;
use super::{Event, Next, Schedule, Sink, Target, TextWriter, from_reader, read_all};

/// Whatever is accepted must survive being written as text, and must be safe to schedule.
pub fn any_trace(input: &[u8]) -> bool {
    let open = |bytes: &[u8]| from_reader(String::new(), Cursor::new(bytes.to_vec()));
    let mut events = Vec::new();
    let Ok(mut source) = open(input) else {
        return false;
    };
    if source.fill(&mut events).is_err() || events.is_empty() {
        return false;
    }
    let mut text = Vec::new();
    let writer = TextWriter::with_notes(&mut text, &source.notes());
    writer.unwrap().write(&events).unwrap();
    let mut reread = open(&text).unwrap();
    reread.fill(&mut Vec::new()).unwrap();
    assert_eq!(reread.notes(), source.notes());
    let again = read_all(open(&text).unwrap()).unwrap();
    let content = |event: &Event| (event.agent, event.op, event.continued);
    assert!(events.iter().map(content).eq(again.iter().map(content)));

    let target = Target {
        cores: 64,
        dma: true,
        address_bits: 16,
        word_bytes: 8,
        uncached: vec![(0x1000, 64)],
        classified: Vec::new(),
        window: Some((0xf000, 256)),
    };
    let mut schedule = Schedule::new(Box::new(events.clone().into_iter()), target);
    for event in events {
        match schedule.next(usize::from(event.agent).min(64)) {
            Ok(Next::Event(taken)) => schedule.done(&taken),
            Ok(other) => panic!("the earliest event is {other:?}"),
            Err(_) => break,
        }
    }
    true
}

/// A binary trace with valid blocks, as mutation alone would never get past a checksum.
struct Blocks(Vec<u8>);

impl Blocks {
    fn new(version: u8) -> Self {
        Self([&MAGIC[..], &[version, 0, 0, 0]].concat())
    }

    fn with(mut self, kind: u8, before: u64, contents: &[u8]) -> Self {
        let mut deflate = DeflateEncoder::new(Vec::new(), Compression::none());
        deflate.write_all(contents).unwrap();
        let payload = if kind == b'E' {
            Vec::new()
        } else {
            deflate.finish().unwrap()
        };
        let length = (payload.len() as u32).to_le_bytes();
        let block = [&[kind][..], &before.to_le_bytes(), &length, &payload].concat();
        self.0
            .extend([&block[..], &crc32fast::hash(&block).to_le_bytes()].concat());
        self
    }
}

pub fn binary_events(input: &[u8]) -> bool {
    let file = Blocks::new(1).with(b'B', 0, input);
    // The reader gives the events that it decoded before it finds the file cut short.
    let mut source = from_reader(String::new(), Cursor::new(file.0.clone())).unwrap();
    let mut events = Vec::new();
    source.fill(&mut events).ok();
    let count = events.last().map_or(0, |event| event.position);
    any_trace(&file.with(b'E', count, &[]).0)
}

pub fn binary_notes(input: &[u8]) -> bool {
    const ONE_WORK_EVENT: &[u8] = b"\x0a";
    let file = Blocks::new(2).with(b'N', 0, input);
    any_trace(&file.with(b'B', 0, ONE_WORK_EVENT).with(b'E', 1, &[]).0)
}
