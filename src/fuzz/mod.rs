//! Every parser, as a function that must bear any bytes and that asserts what it knows of the result.
//!
//! `make fuzz` runs them under libFuzzer, and `make test` on seeded damage to the same samples.

#[cfg(fuzzing)]
mod libfuzzer;
#[cfg(test)]
mod tests;

use neat_gen::{Config, Preset};
use neat_verilator_tb::verilated;

use crate::{cli, cosim, litmus, record, regress, trace};

struct Parser {
    name: &'static str,
    /// Returns whether the input was accepted.
    read: fn(&[u8]) -> bool,
    /// Inputs that it accepts.
    samples: &'static [&'static [u8]],
}

const PARSERS: &[Parser] = &[
    Parser {
        name: "text-trace",
        read: trace::fuzz::any_trace,
        samples: &[
            include_bytes!("../../tests/formats/every-event.trace"),
            include_bytes!("../../examples/traces/handoff.trace"),
            include_bytes!("../../tests/formats/notes.trace"),
        ],
    },
    Parser {
        name: "binary-trace",
        read: trace::fuzz::any_trace,
        samples: &[
            include_bytes!("../../tests/formats/every-event-v1.ntr"),
            include_bytes!("../../tests/formats/every-event.trace.gz"),
            include_bytes!("../../tests/formats/notes-v2.ntr"),
        ],
    },
    Parser {
        name: "binary-events",
        read: trace::fuzz::binary_events,
        samples: &[b"\x11\x20\x0c\x01\x0b\x04\x01\x50\x20\x01\x02\x03\x04\x4a\x8d\x03\x40\x07\x1e\x0f"],
    },
    Parser {
        name: "binary-notes",
        read: trace::fuzz::binary_notes,
        samples: &[b"warning a child is missing\nsymbol 1040 8 f()::{lambda()#1}::count\n"],
    },
    Parser {
        name: "config",
        read: config,
        samples: &[
            include_bytes!("../../tests/formats/every-key.toml"),
            b"name=soc\nllc.size=32 KiB\nmemory.data_bits=0x40\nuncached=[{base=0x8000,size='1KB'}]",
        ],
    },
    Parser {
        name: "litmus",
        read: litmus::fuzz::test,
        samples: &[
            include_bytes!("../../examples/litmus/SB.litmus"),
            litmus::fuzz::SAMPLE,
        ],
    },
    Parser {
        name: "results",
        read: regress::fuzz::results,
        samples: &[include_bytes!("../../tests/formats/regress-v1.jsonl")],
    },
    Parser {
        name: "spool",
        read: record::fuzz::spool,
        samples: &[record::fuzz::SAMPLE.as_flattened()],
    },
    Parser {
        name: "elf",
        read: cosim::fuzz::elf,
        samples: &[
            include_bytes!("../../tests/programs/elf/sample32.elf"),
            include_bytes!("../../tests/programs/elf/sample64.elf"),
        ],
    },
    Parser {
        name: "flags",
        read: cli::accepts,
        samples: &[
            b"cosim --fault-range 0x80-ff --load a@0x1_00 --waves a.fst --top soc --source a.sv",
            b"regress --shard 3/8 --min-line-coverage 98.5% --workload locks,racy",
            b"sim --trace a --sweep l1.size=1KB,2KB",
            b"check --max-memory 1.5GiB",
        ],
    },
    Parser {
        name: "verilator",
        read: around_verilator,
        samples: &[
            b"VL_IN8(&clk,0,0);\n  VL_OUTW(&q,131,4,4);\nA += \\\n\tone \\\n",
            b"C '\x01f\x02a.sv\x01l\x027\x01n\x023\x01o\x02if' 12\nC '\x01f\x02a.sv\x01l\x027\x01n\x023\x01o\x02if' 9\n",
            b"VL_IN8(&a,0,0); // b\n`ifdef SYNTHESIS\nVL_IN8(&c,0,0);\n`else\nd\n`endif\n",
        ],
    },
];

/// As a file, and as one `--set` a line. A design must survive being written.
fn config(input: &[u8]) -> bool {
    let Ok(text) = neat_gen::text::read_to_string(input, u64::MAX) else {
        return false;
    };
    let assigned = text
        .lines()
        .try_fold(Config::preset(Preset::Tiny), Config::set);
    let mut accepted = false;
    for config in [Config::from_toml(&text), assigned] {
        match config.and_then(|config| config.design()) {
            Ok(design) => {
                let again = Config::from_toml(&design.config().to_toml()).unwrap();
                assert_eq!(*again.design().unwrap(), *design);
                accepted = true;
            }
            Err(error) => assert!(error.help().is_some(), "{error}"),
        }
    }
    accepted
}

/// What Verilator writes, and the `ifdef`s of what it reads.
fn around_verilator(input: &[u8]) -> bool {
    let text = String::from_utf8_lossy(input);
    let lines = |text: &str| text.split('\n').map(str::len).collect::<Vec<_>>();
    assert_eq!(lines(&regress::fuzz::shipped(&text)), lines(&text));
    assert!(!verilated::listed(&text, &["A"]).contains(&""));
    let points = verilated::coverage(&text);
    assert!(points.is_sorted());
    !(points.is_empty() && verilated::port_table(&text).is_empty())
}
