//! The shapes of a design's RAMs.

use serde::Serialize;

use crate::Design;

/// Every instance of the RAM wrapper that has one purpose.
#[derive(Serialize)]
pub(super) struct Ram {
    holds: &'static str,
    count: usize,
    depth: usize,
    width: usize,
    lanes: usize,
}

/// Those of the L1s, then those of the banks.
pub(super) fn of(design: &Design) -> Vec<Ram> {
    let (l1, llc) = (&design.l1, &design.llc);
    let flit_bytes = design.network.flit_bytes;
    let flits = design.line_bytes / flit_bytes;
    let tag_bits =
        |sets: usize| (design.address_bits - (design.line_bytes * sets).ilog2()) as usize;
    // A way of a bank has five flags, the number of its MSHR, and a dirty bit for each flit.
    let mshr_bits = llc.mshrs.next_power_of_two().ilog2().max(1) as usize;
    let (llc_tag_bits, llc_state_bits) = (tag_bits(llc.banks * llc.sets), 5 + mshr_bits + flits);

    let (l1_rows, llc_rows) = (l1.sets * l1.ways * flits, llc.sets * llc.ways * flits);
    let (cores, banks) = (design.cores, llc.banks);
    #[rustfmt::skip]
    let rams = [
        ("L1 tags",        cores, l1.sets,         l1.ways * tag_bits(l1.sets), l1.ways),
        ("L1 data",        cores, l1_rows,         8 * flit_bytes,              flit_bytes),
        ("L1 write bits",  cores, l1.sets * flits, l1.ways * flit_bytes,        l1.ways),
        ("LLC tags",       banks, llc.sets,        llc.ways * llc_tag_bits,     llc.ways),
        ("LLC states",     banks, llc.sets,        llc.ways * llc_state_bits,   1),
        ("LLC data",       banks, llc_rows,        8 * flit_bytes,              flit_bytes),
        ("LLC write bits", banks, llc_rows,        flit_bytes,                  1),
    ];
    let ram = |(holds, count, depth, width, lanes)| Ram {
        holds,
        count,
        depth,
        width,
        lanes,
    };
    rams.map(ram).into()
}
