//! Queues, on the machine that is timed like the RTL: a bank takes 5 cycles for a line.

use super::run;
use crate::oracle::flat_memory::design;

/// What the last of eight cores loses when each does `events` with a line `stride` from the last
/// one's, after core 8 has done `setup` with all of them.
fn lost_cycles(protocol: &str, sets: &[&str], stride: u64, setup: &str, events: &str) -> u64 {
    let design = design("fpga", &[&["cores=9", "llc.banks=8"], sets].concat());
    let [one, eight] = [1, 8].map(|cores| {
        let mut trace = String::new();
        for core in 0..cores {
            let address = format!("{:x}", core * stride);
            trace += &format!("8 {}; {core} work 5000;", setup.replace('X', &address));
            for event in events.split(',') {
                trace += &format!("{core} {};", event.replace('X', &address));
            }
        }
        run(&design, protocol, &trace).cycles
    });
    eight - one
}

const ONE_BANK: u64 = 8 * 64;
const EVERY_BANK: u64 = 64;

#[test]
fn a_bank_serves_one_request_at_a_time() {
    for (events, each) in [("r X", 5), ("add X 4 1", 5)] {
        assert_eq!(lost_cycles("neat", &[], ONE_BANK, "r X", events), 7 * each);
        assert_eq!(lost_cycles("neat", &[], EVERY_BANK, "r X", events), 0);
    }
    // Four flits and the closing message.
    let commit = "w X 64,rel 1";
    assert_eq!(lost_cycles("neat", &[], ONE_BANK, "r X", commit), 7 * 5);
    assert_eq!(lost_cycles("neat", &[], EVERY_BANK, "r X", commit), 0);
}

#[test]
fn misses_share_the_memory_port_and_their_banks_mshrs() {
    let lost = |sets, stride| lost_cycles("neat", sets, stride, "work 1", "r X");
    assert_eq!(lost(&[], EVERY_BANK), 7 * 4);
    assert_eq!(lost(&["memory.data_bits=32"], EVERY_BANK), 7 * 16);
    assert_eq!(lost(&["llc.mshrs=1"], ONE_BANK), 7 * (37 + 5 + 4));
}

#[test]
fn an_owner_sends_one_line_at_a_time() {
    assert_eq!(lost_cycles("sarc", &[], EVERY_BANK, "w X", "r X"), 7 * 4);
}

#[test]
fn requests_wait_for_the_fill_of_their_line_and_then_hit() {
    let adds = |each: usize| {
        let round = String::from_iter((0..8).map(|core| format!("{core} add.any 0 4 1;")));
        run(&design("fpga", &["cores=8"]), "neat", &round.repeat(each)).cycles
    };
    assert!(adds(1) >= 34 + 18 + 7 * 5);
    assert_eq!(adds(20) - adds(10), 10 * 8 * 5);
}
