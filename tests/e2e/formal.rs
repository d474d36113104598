//! The formal proofs pass on the generated RTL, and each fails on a broken copy.

use crate::support::{Run, Sandbox, repository, tiny_with};

/// SymbiYosys's exit status for a counterexample, as opposed to an error.
const DISPROVED: i32 = 2;

struct Fault {
    file: &'static str,
    right: &'static str,
    wrong: &'static str,
}

const PROOFS: &[(&str, &[Fault])] = &[
    (
        "fifo",
        &[Fault {
            file: "fifo",
            right: ".write_i(level_o != LevelW'(Depth))",
            wrong: ".write_i(1'b1)",
        }],
    ),
    (
        "flit_queue",
        &[Fault {
            file: "flit_queue",
            right: ".write_i(!at_least_o[4])",
            wrong: ".write_i(!at_least_o[3])",
        }],
    ),
    (
        "arbiter",
        // A fixed priority starves the last input.
        &[Fault {
            file: "arbiter",
            right: "next_in_turn = request_i & after_owner",
            wrong: "next_in_turn = '0",
        }],
    ),
    (
        "parking_arbiter",
        // The grant moves on in the middle of a message.
        &[Fault {
            file: "parking_arbiter",
            right: "!locked_q && grant_o == '0",
            wrong: "grant_o == '0",
        }],
    ),
    (
        "crossbar",
        &[Fault {
            file: "crossbar",
            right: "= room ? grant : '0",
            wrong: "= grant",
        }],
    ),
    (
        "write_signature",
        &[
            // The clear wins over an insert that meets it.
            Fault {
                file: "write_signature",
                right: "state_q == StClaim && (merging_q & fetching_i) == '0",
                wrong: "state_q == StClaim",
            },
            Fault {
                file: "signature_rows",
                right: "row_bits_o | merge_bits_i",
                wrong: "merge_bits_i",
            },
        ],
    ),
    (
        "commit_counter",
        // The closing message is acknowledged at once.
        &[Fault {
            file: "commit_counter",
            right: "close_i ? balance == count_i",
            wrong: "close_i ? 1'b1",
        }],
    ),
    (
        "link",
        &[
            // A repeated flit is taken twice.
            Fault {
                file: "link_receiver",
                right: "arrives_i && seq_i == expected_q",
                wrong: "arrives_i",
            },
            Fault {
                file: "link_end",
                right: " && arrived_checksum_q == due_checksum",
                wrong: "",
            },
            // A lost flit is never sent again.
            Fault {
                file: "link_sender",
                right: "else if (retries)",
                wrong: "else if (1'b0)",
            },
        ],
    ),
    (
        "link_checksum",
        // Each bit of the body changes only one bit of the sum.
        &[Fault {
            file: "link_checksum",
            right: "32'h1edc6f41",
            wrong: "32'h1",
        }],
    ),
];

fn small_design() -> Sandbox {
    let sandbox = Sandbox::new();
    let design = tiny_with(
        "cores=3 l1.size=128 signature.bits=16 \
         link.enabled=true link.window=2 link.retry_cycles=8 link.dead_cycles=64",
    );
    sandbox.neat(&format!("gen {design}")).passes();
    sandbox
}

fn prove(sandbox: &Sandbox, proof: &str) -> Run {
    Run::of(&mut sandbox.tool_command(repository("formal/prove.sh"), proof))
}

#[test]
fn each_proof_passes() {
    let sandbox = small_design();
    for (proof, _) in PROOFS {
        prove(&sandbox, proof).passes().says("Property proved");
    }
}

#[test]
#[ignore = "slow: make test-slow"]
fn each_proof_fails_on_a_broken_copy() {
    let sandbox = small_design();
    for (proof, faults) in PROOFS {
        for fault in *faults {
            let file = format!("rtl/neat_{}.sv", fault.file);
            let right = sandbox.read(&file);
            assert!(right.contains(fault.right), "{file}: no `{}`", fault.right);
            sandbox.write(&file, right.replace(fault.right, fault.wrong));
            prove(&sandbox, proof).exits(DISPROVED).says("DONE (FAIL");
            sandbox.write(&file, right);
        }
    }
}
