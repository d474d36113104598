//! The entry point of the binary that `scripts/fuzz.sh` builds.

use std::sync::LazyLock;
use std::{env, fs, process};

use super::{PARSERS, Parser};

/// The one that `NEAT_FUZZ` names. Without it, the program lists them all.
static CHOSEN: LazyLock<&Parser> = LazyLock::new(|| {
    let Ok(name) = env::var("NEAT_FUZZ") else {
        PARSERS
            .iter()
            .for_each(|parser| println!("{}", parser.name));
        process::exit(0);
    };
    let chosen = PARSERS.iter().find(|parser| parser.name == name);
    chosen.expect("NEAT_FUZZ names a parser")
});

/// The corpus is the current folder.
fn add_samples() {
    for (number, sample) in CHOSEN.samples.iter().enumerate() {
        fs::write(format!("sample-{number}"), sample).unwrap();
    }
}

libfuzzer_sys::fuzz_target!(init: add_samples(), |input: &[u8]| {
    (CHOSEN.read)(input);
});
