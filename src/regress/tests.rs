use std::collections::{BTreeSet, HashSet};

use super::mutation::sites;
use super::shipped::shipped;
use super::{Shard, random_candidate};

const MODULE: &str = "\
module m (input logic a, b, c, output logic [W-1:0] y);
  localparam int Half = half(W + 1);
  function automatic int half(input int n); half = n >> 1; endfunction
  assign y[W-1] = a || !b && (c | p::q); // a && b
  assign unused_c = a & c;
  n #(.W(W + 1)) u_n (.i({(W - 1){a == b}}), .o(y[0+1]));
  always_ff @(posedge c) begin
    q <= a ? b && c : '0;
    if (q) r <= b;
`ifndef SYNTHESIS
    assert (a && b);
`endif
  end
`ifdef NEAT_TRACE
  assign trace = a && b;
`else
  assign z = 1'b0;
`endif
endmodule
";

#[test]
fn only_synthesized_run_time_logic_is_mutated() {
    let text = shipped(MODULE);
    assert_eq!(text.len(), MODULE.len());
    let outline = neat_gen::outline::read("m.sv", &text).unwrap();
    let sites = sites("m.sv", &text, &outline, &HashSet::from(["half"]));
    let listed = sites.iter().map(|site| &site.mutant);
    let listed = listed.map(|m| format!("{} {}: {}", m.line, m.operator, m.after));
    let expected = [
        "4 swap-operator: assign y[W-1] = a && !b && (c | p::q);",
        "4 drop-operand: assign y[W-1] = 1'b0 || !b && (c | p::q);",
        "4 drop-operand: assign y[W-1] = a || 1'b0;",
        "4 drop-negation: assign y[W-1] = a || b && (c | p::q);",
        "4 swap-operator: assign y[W-1] = a || !b || (c | p::q);",
        "4 drop-operand: assign y[W-1] = a || 1'b1 && (c | p::q);",
        "4 drop-operand: assign y[W-1] = a || !b && 1'b1;",
        "4 swap-operator: assign y[W-1] = a || !b && (c & p::q);",
        "6 swap-operator: .i({(W - 1){a != b}})",
        "8 drop-assignment: ",
        "8 swap-operator: q <= a ? b || c : '0",
        "8 drop-operand: q <= a ? 1'b1 && c : '0",
        "8 drop-operand: q <= a ? b && 1'b1 : '0",
        "8 flip-constant: q <= a ? b && c : '1",
        "9 fix-condition: if (1'b1) r <= b;",
        "9 fix-condition: if (1'b0) r <= b;",
        "9 drop-assignment: ",
        "17 flip-constant: assign z = 1'b1;",
    ];
    assert_eq!(listed.collect::<Vec<_>>(), expected);
    let ids: BTreeSet<_> = sites.iter().map(|site| &site.mutant.id).collect();
    assert_eq!(ids.len(), sites.len());
}

#[test]
fn shards_divide_everything_evenly() {
    for (total, count) in [(0, 1), (3, 8), (100, 7), (64, 64)] {
        let parts: Vec<_> = (1..=count)
            .map(|number| Shard { number, count }.part(total))
            .collect();
        assert!(parts.iter().cloned().flatten().eq(0..total));
        assert!(
            parts
                .iter()
                .all(|part| part.len() <= total.div_ceil(count as usize))
        );
    }
}

#[test]
fn random_configurations_follow_the_seed_and_reach_the_corners() {
    let draw = |seed, number| random_candidate(seed, number, &[]).unwrap().design;
    let toml = |seed, number| draw(seed, number).config().to_toml();
    assert_eq!(toml(1, 1), toml(1, 1));
    assert_ne!(toml(1, 1), toml(2, 1));

    let designs: Vec<_> = (1..=50).map(|number| draw(1, number)).collect();
    let corners: [fn(&neat_gen::Design) -> bool; 10] = [
        |d| d.cores == 1,
        |d| d.cores > 4,
        |d| d.l1.ways == 1,
        |d| d.l1.ways > 4,
        |d| d.l1.sets == 1,
        |d| d.llc.banks == 1,
        |d| d.line_bytes == 128,
        |d| d.network.flit_bytes == d.line_bytes,
        |d| d.address_bits == 64,
        |d| d.dma.enabled && d.uncached.len() == 2,
    ];
    for (index, is_corner) in corners.iter().enumerate() {
        assert!(designs.iter().any(is_corner), "corner {index}");
    }
}

#[test]
fn overrides_hold_in_every_random_configuration() {
    for number in 1..=10 {
        let candidate = random_candidate(1, number, &["line_bytes=16".into()]).unwrap();
        assert_eq!(candidate.design.line_bytes, 16);
    }
}
