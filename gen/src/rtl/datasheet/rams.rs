//! The shapes of a design's RAMs.

use serde::Serialize;

use crate::{Cpu, Design, interface::Constants};

/// Every instance of the RAM wrapper that has one purpose.
#[derive(Serialize)]
pub(super) struct Ram {
    holds: String,
    count: usize,
    depth: usize,
    width: usize,
    lanes: usize,
}

/// Those of the cores, the private caches and their links, then those of the banks.
pub(super) fn of(design: &Design) -> Vec<Ram> {
    let (l1, outer, llc) = (&design.l1, design.outer(), &design.llc);
    let flit_bytes = design.network.flit_bytes;
    let flits = design.line_bytes / flit_bytes;
    let tag_bits =
        |sets: usize| (design.address_bits - (design.line_bytes * sets).ilog2()) as usize;
    // A way of a bank has five flags, the number of its MSHR, and a dirty bit for each flit.
    let mshr_bits = llc.mshrs.next_power_of_two().ilog2().max(1) as usize;
    let (llc_tag_bits, llc_state_bits) = (tag_bits(llc.banks * llc.sets), 5 + mshr_bits + flits);

    let (cores, banks) = (design.cores, llc.banks);
    let ram = |level: &str, (holds, count, depth, width, lanes): (&str, _, _, _, _)| Ram {
        holds: format!("{level} {holds}"),
        count,
        depth,
        width,
        lanes,
    };
    let tags = |sets, ways| ("tags", cores, sets, ways * tag_bits(sets), ways);
    let data = |count, lines| ("data", count, lines * flits, 8 * flit_bytes, flit_bytes);

    let mut rams = Vec::new();
    if design.core.cpu == Cpu::Cva6 {
        // Its instruction cache has four ways of 256 lines.
        let ways = [("tags", 6), ("data", 16)];
        let shape = |(holds, bytes)| (holds, 4 * cores, 256, 8 * bytes, bytes);
        rams.extend(ways.map(|way| ram("CVA6 instruction", shape(way))));
    }
    if design.l2.is_some() {
        let inner = [tags(l1.sets, l1.ways), data(cores, l1.sets * l1.ways)];
        rams.extend(inner.map(|shape| ram("L1", shape)));
    }
    let level = if design.l2.is_some() { "L2" } else { "L1" };
    let private = [
        tags(outer.sets, outer.ways),
        data(cores, outer.lines()),
        (
            "write bits",
            cores,
            outer.sets * flits,
            outer.ways * flit_bytes,
            outer.ways,
        ),
    ];
    rams.extend(private.map(|shape| ram(level, shape)));
    if design.link.is_some() {
        let (depth, width) = (design.most_response_flits(), Constants::of(design)["RspW"]);
        rams.push(ram("Link", ("backlog", cores, depth, width, 1)));
    }
    let shared = [
        ("tags", banks, llc.sets, llc.ways * llc_tag_bits, llc.ways),
        ("states", banks, llc.sets, llc.ways * llc_state_bits, 1),
        data(banks, llc.sets * llc.ways),
        (
            "write bits",
            banks,
            llc.sets * llc.ways * flits,
            flit_bytes,
            1,
        ),
    ];
    rams.extend(shared.map(|shape| ram("LLC", shape)));
    rams
}
