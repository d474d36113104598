use crate::trace::*;

fn schedule(trace: &str) -> Schedule {
    let target = Target {
        cores: 3,
        dma: false,
        address_bits: 16,
        word_bytes: 4,
        uncached: vec![(0x1000, 64)],
        classified: Vec::new(),
        window: Some((0xf000, 256)),
    };
    Schedule::new(from_text(trace), target)
}

#[track_caller]
fn take(schedule: &mut Schedule, core: usize) -> Event {
    match schedule.next(core).unwrap() {
        Next::Event(event) => event,
        other => panic!("core {core} is {other:?}"),
    }
}

#[test]
fn an_acquire_waits_for_every_earlier_release_of_its_id_and_no_other() {
    let mut schedule = schedule("0 rel 1\n2 rel 1\n2 rel 2\n1 acq 1\n0 rel 1");
    let (first, later) = (take(&mut schedule, 0), take(&mut schedule, 0));
    let second = take(&mut schedule, 2);
    for release in [first, later, second] {
        assert_eq!(schedule.next(1).unwrap(), Next::Blocked);
        assert_eq!(schedule.take_woken(), 0);
        schedule.done(&release);
    }
    assert_eq!(schedule.take_woken(), 0b10);
    assert_eq!(take(&mut schedule, 1).turn, 2);
    assert_eq!(schedule.next(1).unwrap(), Next::Finished);
}

#[test]
fn atomics_on_one_word_keep_their_order_unless_marked_any() {
    let mut schedule = schedule("0 add 8 4 1\n1 add.any 8 4 1\n1 add 10 4 1\n1 load c 4");
    let first = take(&mut schedule, 0);
    take(&mut schedule, 1);
    take(&mut schedule, 1);
    assert_eq!(schedule.next(1).unwrap(), Next::Blocked);
    schedule.done(&first);
    assert_eq!(take(&mut schedule, 1).position, 4);
}

#[test]
fn the_look_ahead_is_bounded_and_a_starved_core_is_woken() {
    let lookahead = from_text("#").lookahead();
    let mut schedule = schedule(&("0 r 0\n".repeat(lookahead + 3 * BATCH) + "1 w 0"));
    assert_eq!(schedule.next(1).unwrap(), Next::Starved);
    assert_eq!(schedule.counts().reads, lookahead as u64);
    while schedule.take_woken() != 0b10 {
        take(&mut schedule, 0);
    }
    assert!(matches!(take(&mut schedule, 1).op, Op::Write(_)));
}

#[test]
fn wide_pages_take_free_frames_in_order_of_first_touch() {
    let mut schedule =
        schedule("0 r 2004\n0 r 7ff00008\n0 r 5000a010\n0 r 7ff00fff\n0 r 14\n0 r 1020");
    let addresses = [(); 6].map(|()| match take(&mut schedule, 0).op {
        Op::Read(access) => access.addr,
        other => panic!("{other:?}"),
    });
    // Frame 1 is uncached and frame 2 is taken; page 0 finds its own frame gone.
    assert_eq!(addresses, [0x2004, 0x0008, 0x3010, 0x0fff, 0x4014, 0x1020]);
    assert_eq!(schedule.original_address(0x3011), 0x5000_a011);
}

#[test]
fn events_that_do_not_fit_the_design_say_what_to_set() {
    let cases = [
        ("3 r 0", "--set cores=4"),
        ("dma r 0", "--set dma.enabled=true"),
        ("0 add 0 8 1", "--set word_bytes=8"),
        ("0 add 1000 4 1", "is uncached"),
        ("0 r 100000 65536", "--set address_bits=24"),
    ];
    for (line, advice) in cases {
        let error = schedule(&format!("# comment\n{line}")).next(0).unwrap_err();
        assert_eq!(error.place, "test:2");
        assert!(error.problem.contains(advice), "{error}");
    }
}

#[test]
fn one_message_names_every_key_that_the_trace_needs() {
    let filler = "0 r 0\n".repeat(2 * BATCH);
    let trace = format!("3 r 0\n{filler}dma r 0\n0 add 8 8 1\n5 r 100000 65536");
    let error = schedule(&trace).next(0).unwrap_err();
    assert_eq!(error.place, "test:1");
    let advice = "`--set cores=6 --set dma.enabled=true --set word_bytes=8 --set address_bits=24`";
    assert!(error.problem.ends_with(advice), "{error}");
}

#[test]
fn addresses_in_the_window_move_to_memory_and_their_neighbours_stay() {
    let mut schedule = schedule("0 r f0f8 16");
    let addresses = [(); 2].map(|()| match take(&mut schedule, 0).op {
        Op::Read(access) => access.addr,
        other => panic!("{other:?}"),
    });
    assert_eq!(addresses, [0x00f8, 0xf100]);
    assert_eq!(schedule.original_address(0xf8), 0xf0f8);
}
