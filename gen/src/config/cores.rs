//! Checks what an early index, waits and a CVA6 cluster need of the other keys.

use super::Config;
use crate::{Core, CoreBus, Cpu, Error, Parameters, numbers::Bytes};

/// CVA6's physical addresses.
const CVA6_ADDRESS_BITS: u32 = 56;
/// Its requests come from four loads, the walker, the stores and the oldest instruction.
const CVA6_ID_BITS: u32 = 3;
/// A wait takes some cycles to pass a bank's timer.
const SHORTEST_WAIT: u32 = 8;

/// The cluster drives the ids itself, so it takes the bits that it needs.
pub(super) fn id_bits(asked: u32, cpu: Cpu) -> u32 {
    match cpu {
        Cpu::Cva6 => asked.max(CVA6_ID_BITS),
        _ => asked,
    }
}

pub(super) fn check(config: &Config, design: &Parameters) -> Result<(), Error> {
    if design.core.cpu == Cpu::Cva6 {
        check_cva6(config, design)?;
    }
    if design.core.early_index {
        check_early_index(config, design)?;
    }
    let wait_cycles = design.core.wait_cycles;
    if (1..SHORTEST_WAIT).contains(&wait_cycles) {
        return Err(config.conflict(
            &["core.wait_cycles"],
            format!("`core.wait_cycles` ({wait_cycles}) is too short for a bank to time"),
            format!("set it to {SHORTEST_WAIT} or more, or to 0 for no `wait`"),
        ));
    }
    Ok(())
}

fn check_early_index(config: &Config, design: &Parameters) -> Result<(), Error> {
    if design.core.bus != CoreBus::Native {
        return Err(config.conflict(
            &["core.early_index", "core.bus"],
            format!(
                "`core.bus` ({}) has no signal for `core.early_index`",
                design.core.bus.name()
            ),
            "set `core.bus` to native, or `core.early_index` to false".to_string(),
        ));
    }
    let (way, page) = (
        design.l1.size / design.l1.ways as u64,
        1 << Core::INDEX_BITS,
    );
    if way > page {
        return Err(config.conflict(
            &["core.early_index", "l1.size", "l1.ways"],
            format!(
                "`core.early_index` takes the set from a page offset, but one way of `l1.size` ({}) is larger than a page ({})",
                Bytes(way),
                Bytes(page)
            ),
            format!(
                "set `l1.size` to {}, raise `l1.ways`, or set `core.early_index` to false",
                Bytes(page * design.l1.ways as u64)
            ),
        ));
    }
    Ok(())
}

fn check_cva6(config: &Config, design: &Parameters) -> Result<(), Error> {
    let core = &design.core;
    let needs = [
        ("word_bytes", design.word_bytes == 8, "8".into()),
        ("core.bus", core.bus == CoreBus::Native, "native".into()),
        ("core.fetch", core.fetch, "true".into()),
        ("core.fetch_bits", core.fetch_bits == 128, "128".into()),
        (
            "address_bits",
            design.address_bits <= CVA6_ADDRESS_BITS,
            format!("{CVA6_ADDRESS_BITS} or less"),
        ),
    ];
    match needs.into_iter().find(|(_, is_met, _)| !is_met) {
        None => Ok(()),
        Some((key, _, value)) => Err(config.conflict(
            &["core.cpu", key],
            format!("`core.cpu` (cva6) needs `{key}` to be {value}"),
            format!("change `{key}`, or start from the preset `linux`"),
        )),
    }
}
