use std::io::{self, Cursor};

use proptest::{collection::vec, prelude::*, sample::select};

use crate::trace::binary::{BinaryWriter, Decoder};
use crate::trace::*;

fn read(bytes: &[u8]) -> Result<Vec<Event>, TraceError> {
    read_all(from_reader("test".into(), Cursor::new(bytes.to_vec()))?)
}

fn fill(mut sink: impl Sink, events: &[Event]) {
    sink.write(events).unwrap();
    sink.finish(false).unwrap();
}

fn as_text(events: &[Event]) -> Vec<u8> {
    let mut bytes = Vec::new();
    fill(TextWriter::new(&mut bytes), events);
    bytes
}

fn as_binary(events: &[Event]) -> Vec<u8> {
    let mut bytes = Vec::new();
    fill(
        BinaryWriter::new(&mut bytes, &Notes::default()).unwrap(),
        events,
    );
    bytes
}

#[test]
fn a_wide_access_is_cut_at_words_and_its_value_is_little_endian() {
    let events = read(b"\n3 w 0x1006 11 0b0a090807060504030201").unwrap();
    let piece = |addr, size, value, continued| Event {
        continued,
        ..Event::new(
            3,
            2,
            Op::Write(Access {
                addr,
                size,
                value: Some(value),
            }),
        )
    };
    let expected = [
        piece(0x1006, 2, 0x0201, false),
        piece(0x1008, 8, 0x0a09_0807_0605_0403, true),
        piece(0x1010, 1, 0x0b, true),
    ];
    assert_eq!(events, expected);
}

#[test]
fn spelling_does_not_change_a_trace() {
    let clean = read(b"0 w 1a 1 f\n1 acq b\n1 add.acq 8 4 c\n0 fence.acq.rel\n").unwrap();
    let messy = "\u{feff}0\tW 0X1A 1 000F#x\r\n  1 ACQ 0xB \r\n1 Add.ACQ 8  4 C # µ\r\n0 FENCE";
    let utf16: Vec<u8> = messy.encode_utf16().flat_map(u16::to_le_bytes).collect();
    assert_eq!(read(messy.as_bytes()).unwrap(), clean);
    assert_eq!(read(&utf16).unwrap(), clean);
}

#[test]
fn mistakes_are_explained() {
    let lines = [
        "0 x 10",
        "64 r 10",
        "core op address",
        "0,r,10",
        "0 r",
        "0 r 1g",
        "0 r 10000000000000000",
        "0 r 10 0x4",
        "0 r 10 0",
        "0 r 10 65537",
        "0 r ffffffffffffffff 2",
        "0 w 10 1 100",
        "0 w 10 1 1 1",
        "0 work 4294967296",
        "0 roi on",
        "0 add 10 3 1",
        "0 add 12 4 1",
        "0 cas 10 4 1",
        "0 load.aq 10 4",
        "dma add 10 4 1",
        "0\u{a0}r 10",
        "\0\0\0\0",
        "BZh91AY",
        "\x1b[1;32m0 r 10",
        "",
        "==7== Lackey, a tool of Valgrind",
        " L 04a2c0,4",
        "core,op,address",
        "0 r 10\nzero r 10, 4",
        "warning",
        "warning \x1b[2J",
        "symbol 10 0 x",
        "symbol ffffffffffffffff 2 x",
        "symbol 10 4",
        "0 r 10\nsymbol 10 4 x",
    ];
    let explain = |line: &str| format!("{line:?}\n  {}", read(line.as_bytes()).unwrap_err());
    insta::assert_snapshot!(lines.map(explain).join("\n"));
}

#[test]
fn a_trace_without_events_is_refused_unless_its_program_died() {
    for bytes in [b"# a comment\n\n".to_vec(), as_binary(&[])] {
        assert!(
            read(&bytes)
                .unwrap_err()
                .problem
                .contains("holds no events")
        );
    }
    assert_eq!(read(b"incomplete").unwrap(), []);
}

fn notes_of(bytes: Vec<u8>) -> Result<Notes, TraceError> {
    let mut source = from_reader("test".into(), Cursor::new(bytes))?;
    source.fill(&mut Vec::new())?;
    Ok(source.notes())
}

#[test]
fn notes_name_addresses_however_they_are_spelled() {
    let text = "WARNING\tlibz  is missing # why\r\n Symbol 0x10 8 f()::{lambda()#1}::n \r\n0 r 0";
    let notes = notes_of(text.into()).unwrap();
    assert_eq!(notes.warnings(), ["libz is missing"]);
    assert_eq!(
        notes.lines().last().unwrap(),
        "symbol 10 8 f()::{lambda()#1}::n\n"
    );
}

#[test]
fn a_range_is_named_by_the_symbols_in_it() {
    let text = "symbol 8 8 b\nsymbol 0 4 a\nsymbol 10 1 c\nsymbol 11 1 d\nsymbol 12 1 e\n0 r 0";
    let notes = notes_of(text.into()).unwrap();
    let names = [(0, 8), (4, 4), (7, 2), (0xf, 2), (0, 64), (0x13, u64::MAX)];
    let names = names.map(|(addr, size)| notes.name(addr, size).unwrap_or_default());
    assert_eq!(names, ["a", "", "b", "b+0x7, c", "a, b, c, d, ...", ""]);
}

#[test]
fn many_notes_span_blocks_and_too_many_are_refused() {
    let text = |symbols: usize| {
        let lines = (0..symbols).map(|addr| format!("symbol {addr:x} 1 {}\n", "x".repeat(4000)));
        lines
            .chain(["0 r 0".into()])
            .collect::<String>()
            .into_bytes()
    };
    let (notes, mut bytes) = (notes_of(text(300)).unwrap(), Vec::new());
    fill(
        BinaryWriter::new(&mut bytes, &notes).unwrap(),
        &read(b"0 r 0").unwrap(),
    );
    assert_eq!(notes_of(bytes).unwrap(), notes);
    let error = notes_of(text(4200)).unwrap_err();
    assert!(error.problem.contains("more than 16777216"), "{error}");
}

#[test]
fn an_endless_line_is_refused() {
    let endless = from_reader("test".into(), io::repeat(b'7')).unwrap();
    assert!(
        read_all(endless)
            .unwrap_err()
            .problem
            .contains("longer than 262144 bytes")
    );
}

#[test]
fn every_cut_and_every_flipped_bit_of_a_binary_trace_is_refused_with_its_place() {
    let bytes = as_binary(&read(b"0 w 10 4 1\n0 rel 1\n1 acq 1\n1 r 10 4").unwrap());
    let refused = |bytes: &[u8]| assert!(read(bytes).unwrap_err().place.starts_with("test: byte "));
    (1..bytes.len()).for_each(|length| refused(&bytes[..length]));
    refused(&[&bytes[..], &[0]].concat());
    for bit in 8..8 * bytes.len() {
        let mut flipped = bytes.clone();
        flipped[bit / 8] ^= 1 << (bit % 8);
        refused(&flipped);
    }
}

#[test]
fn a_long_trace_spans_blocks_and_misses_a_lost_one() {
    let event = |n| Event::new(n as u8 % 3, n, Op::Release(mix(n)));
    let events: Vec<_> = (1..60_000).map(event).collect();
    let bytes = as_binary(&events);
    assert_eq!(read(&bytes).unwrap(), events);
    let second_block = 12 + 17 + u32::from_le_bytes(bytes[21..25].try_into().unwrap()) as usize;
    let error = read(&[&bytes[..12], &bytes[second_block..]].concat()).unwrap_err();
    assert!(error.problem.contains("a block is missing"), "{error}");
}

fn any_line() -> impl Strategy<Value = String> {
    let address = || prop_oneof![0..64u64, 0..u64::MAX - 64];
    let access = (
        select(&["r", "w"]),
        address(),
        vec(any::<u8>(), 1..40),
        any::<bool>(),
    )
        .prop_map(|(op, addr, value, stated)| {
            let digits: String = value
                .iter()
                .filter(|_| stated)
                .map(|byte| format!("{byte:02x}"))
                .collect();
            format!("{op} {addr:x} {} {digits}", value.len())
        });
    let flags = select(&["", ".acq", ".rel.any", ".acq.rel"]);
    let atomic = (
        select(&AtomicKind::NAMED),
        flags,
        address(),
        select(&[1, 2, 4, 8]),
        any::<[u64; 2]>(),
    )
        .prop_map(|((kind, name), flags, addr, size, values)| {
            let count = usize::from(kind.writes()) + usize::from(kind == AtomicKind::Cas);
            let values: String = values[..count]
                .iter()
                .map(|value| format!(" {:x}", value & value_mask(size)))
                .collect();
            format!("{name}{flags} {:x} {size}{values}", addr & !7)
        });
    let other = (
        select(&["acq", "rel", "work"]),
        prop_oneof![0..40u32, any::<u32>()],
    )
        .prop_map(|(op, n)| format!("{op} {n}"));
    (0..64u8, prop_oneof![access, atomic, other])
        .prop_map(|(core, event)| format!("{core} {event}\n"))
}

proptest! {
    #![proptest_config(crate::seeded())]

    #[test]
    fn both_formats_give_back_what_was_written(lines in vec(any_line(), 1..30)) {
        let events = read(lines.concat().as_bytes()).unwrap();
        prop_assert_eq!(&read(&as_text(&events)).unwrap(), &events);
        prop_assert_eq!(&read(&as_binary(&events)).unwrap(), &events);
    }

    #[test]
    fn a_damaged_line_is_read_or_named(lines in vec(any_line(), 3), at in 0..30usize, noise in "[ -~]{1,3}") {
        let mut damaged = lines[1].clone();
        damaged.insert_str(at.min(damaged.len() - 1), &noise);
        match read([lines[0].as_str(), &damaged, &lines[2]].concat().as_bytes()) {
            Ok(events) => prop_assert_eq!(events.last().unwrap().position, 3),
            Err(error) => prop_assert_eq!(error.place, "test:2"),
        }
    }

    #[test]
    fn whatever_a_block_decodes_to_is_valid_as_text(block in vec(any::<u8>(), 0..40)) {
        let (mut decoder, mut events) = (Decoder::new(block), Vec::new());
        let decoded = (1..).take_while(|&position| decoder.decode(position, &mut events).is_ok()).count();
        prop_assert_eq!(input_events(&events).count(), decoded);
        prop_assume!(decoded > 0);
        prop_assert_eq!(read(&as_text(&events)).unwrap(), events);
    }
}

#[test]
fn atomics_compute_on_their_own_width() {
    let apply = |kind, old, operand| {
        Atomic {
            compare: 7,
            ..Atomic::new(kind, 0, 1, operand)
        }
        .apply(old)
    };
    assert_eq!(apply(AtomicKind::Add, 0xff, 2), Some(1));
    assert_eq!(apply(AtomicKind::Min, 0x80, 1), Some(0x80));
    assert_eq!(apply(AtomicKind::MinU, 0x80, 1), Some(1));
    assert_eq!(apply(AtomicKind::Max, 0x80, 1), Some(1));
    assert_eq!(apply(AtomicKind::Cas, 7, 1), Some(1));
    assert_eq!(apply(AtomicKind::Cas, 6, 1), None);
}
