//! A libFuzzer target for each parser. `scripts/fuzz.sh` builds and runs it.
//!
//! The `neat` package has no library, so the parsers' modules are included by path.
#![no_main]
#![expect(
    dead_code,
    unused_imports,
    reason = "only the parsers of these modules are called"
)]

#[path = "../src/error.rs"]
mod error;
#[path = "../src/files.rs"]
mod files;
#[path = "../src/litmus/program/mod.rs"]
mod litmus;
#[path = "../src/progress.rs"]
mod progress;
#[path = "../src/trace/mod.rs"]
mod trace;

use std::io::{Cursor, Write};
use std::sync::LazyLock;

use flate2::{Compression, write::DeflateEncoder};
use neat_gen::{Config, Preset};
use trace::{Next, Schedule, Sink, Target, TextWriter};

static PARSER: LazyLock<fn(&[u8])> =
    LazyLock::new(|| match std::env::var("NEAT_FUZZ").as_deref() {
        Ok("text-trace" | "binary-trace") => any_trace,
        Ok("binary-events") => binary_events,
        Ok("config") => config,
        Ok("litmus") => litmus,
        other => panic!("NEAT_FUZZ names no parser: {other:?}"),
    });

libfuzzer_sys::fuzz_target!(|input: &[u8]| PARSER(input));

/// Whatever is accepted must survive being written as text, and must be safe to schedule.
fn any_trace(input: &[u8]) {
    let open = |bytes: &[u8]| trace::from_reader(String::new(), Cursor::new(bytes.to_vec()));
    let mut events = Vec::new();
    if open(input)
        .and_then(|mut source| source.fill(&mut events))
        .is_err()
        || events.is_empty()
    {
        return;
    }
    let mut text = Vec::new();
    TextWriter::new(&mut text).write(&events).unwrap();
    let again = trace::read_all(open(&text).unwrap()).unwrap();
    let content = |event: &trace::Event| (event.agent, event.op, event.continued);
    assert!(events.iter().map(content).eq(again.iter().map(content)));

    let target = Target {
        cores: 64,
        dma: true,
        address_bits: 16,
        word_bytes: 8,
        uncached: vec![(0x1000, 64)],
    };
    let mut schedule = Schedule::new(Box::new(events.clone().into_iter()), target);
    for event in events {
        match schedule.next(usize::from(event.agent).min(64)) {
            Ok(Next::Event(taken)) => schedule.done(&taken),
            Ok(other) => panic!("the earliest event is {other:?}"),
            Err(_) => return,
        }
    }
}

/// Wraps the input in a valid block, as mutation alone would never get past the checksum.
fn binary_events(input: &[u8]) {
    let mut deflate = DeflateEncoder::new(Vec::new(), Compression::none());
    deflate.write_all(input).unwrap();
    let payload = deflate.finish().unwrap();
    let mut file = b"\x89NEAT\r\n\x1a\x01\0\0\0".to_vec();
    let mut append = |kind: u8, before: u64, payload: &[u8]| {
        let block = [
            &[kind][..],
            &before.to_le_bytes(),
            &(payload.len() as u32).to_le_bytes(),
            payload,
        ]
        .concat();
        file.extend([&block[..], &crc32fast::hash(&block).to_le_bytes()].concat());
        file.clone()
    };
    // The reader gives the events that it decoded before it finds the file cut short.
    let mut source =
        trace::from_reader(String::new(), Cursor::new(append(b'B', 0, &payload))).unwrap();
    let mut events = Vec::new();
    source.fill(&mut events).ok();
    any_trace(&append(
        b'E',
        events.last().map_or(0, |event| event.position),
        &[],
    ));
}

fn config(input: &[u8]) {
    let Ok(text) = neat_gen::text::read_to_string(input, u64::MAX) else {
        return;
    };
    let assigned = text
        .lines()
        .try_fold(Config::preset(Preset::Tiny), |config, line| {
            config.set(line)
        });
    for config in [Config::from_toml(&text), assigned] {
        match config.and_then(|config| config.design()) {
            Ok(design) => assert_eq!(
                *Config::from_toml(&design.config().to_toml())
                    .unwrap()
                    .design()
                    .unwrap(),
                *design
            ),
            Err(error) => assert!(!error.message().is_empty()),
        }
    }
}

/// Also interprets the start of each thread, with the input's bytes as the values that it reads.
fn litmus(input: &[u8]) {
    let Ok(test) = litmus::parse(&String::from_utf8_lossy(input)) else {
        return;
    };
    let mut harts = test.harts.clone();
    for (thread, hart) in harts.iter_mut().enumerate() {
        for &value in input.iter().rev().take(16) {
            if hart.advance(&test, thread).is_ok() {
                hart.retire(&test, thread, value.into());
            }
        }
    }
    test.outcome(&harts, &test.memory);
}
