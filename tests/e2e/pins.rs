//! Faults at the edges of the design, which only a check of its pins can find.

use std::collections::BTreeSet;

use crate::support::{Sandbox, repository};

/// The run reads the number of the live bug from the file `bug`, so one build serves all.
const SELECTOR: &str = r#"package planted;
  function automatic int read_bug();
    int file;
    file = $fopen("bug", "r");
    void'($fscanf(file, "%d", read_bug));
    $fclose(file);
  endfunction
  int bug = read_bug();
endpackage
"#;

/// The body of a top that holds the generated one. `tiny` has two cores, with 4-bit ids.
const BROKEN_TOP: &str = "
  logic [63:0] rdata;
  logic [3:0] awcache;
  logic [1:0] error, drops_flags;
  logic [15:0] is_amo_q[2];
  sound_top u_sound (
      .core_req_acq_i(core_req_acq_i & ~drops_flags),
      .core_req_rel_i(core_req_rel_i & ~drops_flags),
      .core_rsp_rdata_o(rdata),
      .core_rsp_error_o(error),
      .m_axi_awcache(awcache),
      .*
  );
  for (genvar c = 0; c < 2; c++) begin
    wire [3:0] op = core_req_op_i[4*c+:4];
    always_ff @(posedge clk_i) begin
      if (core_req_valid_i[c] && core_req_ready_o[c]) is_amo_q[c][core_req_id_i[4*c+:4]] <= op > 4;
    end
    logic inverts;
    always_comb begin
      inverts = planted::bug == 1 && is_amo_q[c][core_rsp_id_o[4*c+:4]];
`ifndef NEAT_TRACE
`ifdef SYNTHESIS
      inverts |= planted::bug == 5;
`else
      inverts |= planted::bug == 6;
`endif
`endif
    end
    assign core_rsp_rdata_o[32*c+:32] = rdata[32*c+:32] ^ {32{inverts && core_rsp_valid_o[c]}};
    assign drops_flags[c] = planted::bug == 4 && op < 2;
  end
  assign core_rsp_error_o = planted::bug == 2 ? '0 : error;
  assign m_axi_awcache = planted::bug == 3 ? ~awcache : awcache;
endmodule
";

/// For each bug from 1 up, the check that must find it.
const BUGS: [(&str, &str); 7] = [
    (
        "the top inverts the results of AMOs and compare-and-swap",
        "lockstep",
    ),
    ("core_rsp_error_o is tied to 0", "lockstep"),
    ("m_axi_awcache is inverted", "bus"),
    ("the top drops acq and rel from plain accesses", "lockstep"),
    ("a bug without NEAT_TRACE, with SYNTHESIS", "shipped"),
    ("a bug with neither macro", "shipped"),
    ("the window drops acq and rel from atomics", "lockstep"),
];

/// Declares the trace of `top` again, and joins it to that of `u_sound`.
fn passed_on_trace(top: &str) -> String {
    let start = top.find("`ifdef NEAT_TRACE").unwrap();
    let declared = &top[start..start + top[start..].find("`endif").unwrap()];
    let names = regex::Regex::new(r" ((?:trace|peek)_\w+);").unwrap();
    let join = |found: regex::Captures| match &found[1] {
        name @ ("peek_clk" | "peek_set" | "peek_way") => {
            format!("assign u_sound.{name} = {name};\n")
        }
        name => format!("assign {name} = u_sound.{name};\n"),
    };
    let joined: String = names.captures_iter(declared).map(join).collect();
    format!("{declared}{joined}`endif\n")
}

#[test]
fn planted_bugs_fail_the_regression() {
    let sandbox = Sandbox::new();
    let window = "core.window_base=0xf000";
    let files = sandbox.render("tiny", window, "rtl");
    sandbox.write(
        "rtl/neat.f",
        "planted.sv".to_owned() + &files.replace("rtl/", "\n"),
    );
    sandbox.write("rtl/planted.sv", SELECTOR);

    let top = sandbox.read("rtl/neat_top.sv");
    let header = &top[..top.find("\n);\n").unwrap()];
    let sound = top.replace("module neat_top", "module sound_top");
    let trace = passed_on_trace(&top);
    sandbox.write(
        "rtl/neat_top.sv",
        format!("{header}\n);\n{trace}{BROKEN_TOP}{sound}"),
    );

    let mut registers = sandbox.read("rtl/neat_window_registers.sv");
    for flag in ["acq", "rel"] {
        let assignment = format!("assign command.{flag} = ");
        assert!(registers.contains(&assignment));
        let guard = "(planted::bug != 7 || !command.sync) && ";
        registers = registers.replace(&assignment, &format!("{assignment}{guard}"));
    }
    sandbox.write("rtl/neat_window_registers.sv", registers);

    let regress = |bug: usize| {
        sandbox.write("bug", bug.to_string());
        sandbox.neat(&format!(
            "regress --preset tiny --set {window} --rtl rtl --fabric crossbar --workload atomics \
             --ops 200 --quick-build --no-line-coverage --no-shrink --restart --json"
        ))
    };
    regress(0).passes();
    for (bug, (what, check)) in (1..).zip(BUGS) {
        let json = regress(bug).exits(1).json();
        let failures = json["failures"].as_array().unwrap();
        let checks: BTreeSet<_> = failures
            .iter()
            .map(|f| f["check"].as_str().unwrap())
            .collect();
        assert_eq!(checks, BTreeSet::from([check]), "{what}");
        let replay = failures[0]["command"].as_str().unwrap();
        let replay = format!("{} --quick-build", replay.strip_prefix("neat ").unwrap());
        sandbox
            .neat(&replay)
            .exits(1)
            .says(&format!("FAILED {check}"));
    }
}

/// Runs a design of examples/regress with each fault of each pin that starts with `prefix`.
fn every_pin_fault_is_found_or_explained(design: &str, prefix: &str, pins: u64) {
    let sandbox = Sandbox::with(&[
        &format!("examples/regress/{design}.toml"),
        "examples/regress/harmless-pin-faults.toml",
    ]);
    let run = sandbox.neat(&format!(
        "regress {design}.toml --pin-faults={prefix} --equivalent harmless-pin-faults.toml \
         --min-mutants-killed 100 --fabric crossbar --ops 500 --no-line-coverage --json"
    ));
    let json = run.json();
    let faults = json["mutants"].as_array().unwrap();
    let missed = faults
        .iter()
        .filter(|fault| fault["fate"] != "killed" && fault["equivalent"].is_null());
    let missed: Vec<_> = missed.map(|fault| &fault["id"]).collect();
    assert!(missed.is_empty(), "{missed:?}");
    assert_eq!(faults.len() as u64, 3 * pins);
    run.passes();
}

#[test]
fn the_strobes_selects_and_stalls_of_pipelined_wishbone() {
    every_pin_fault_is_found_or_explained("wishbone-pipelined", "wb_s", 12);
}

#[test]
#[ignore = "slow: make pin-faults"]
fn every_pin_of_the_native_top() {
    every_pin_fault_is_found_or_explained("full", "", 922);
}

#[test]
#[ignore = "slow: make pin-faults"]
fn every_pin_of_axi4_lite() {
    every_pin_fault_is_found_or_explained("axi4-lite", "s_axil_", 364);
}

#[test]
#[ignore = "slow: make pin-faults"]
fn every_pin_of_obi() {
    every_pin_fault_is_found_or_explained("obi", "obi_", 220);
}

#[test]
#[ignore = "slow: make pin-faults"]
fn every_pin_of_classic_wishbone() {
    every_pin_fault_is_found_or_explained("wishbone", "wb_", 180);
}

#[test]
#[ignore = "slow: make pin-faults"]
fn every_pin_of_pipelined_wishbone() {
    every_pin_fault_is_found_or_explained("wishbone-pipelined", "wb_", 180);
}

#[test]
#[ignore = "slow: make pin-faults"]
fn every_pin_of_the_instruction_ports() {
    every_pin_fault_is_found_or_explained("rvwmo", "s_fetch_", 216);
}

#[test]
fn a_wrapper_may_include_a_file_from_a_folder() {
    let wrapper = repository("tests/programs/wrapper/scripted.sv");
    let sandbox = Sandbox::new();
    let mut command =
        sandbox.command("cosim --preset tiny --quick-build --json --top soc --source");
    let json = crate::support::Run::of(command.arg(wrapper))
        .passes()
        .json();
    assert_eq!(json["l1"]["misses"], 2);
    assert!(json["cache_comparisons"].as_u64().unwrap() >= 4);
}
