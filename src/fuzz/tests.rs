use proptest::{collection::vec, prelude::*, sample::Index, test_runner::TestRunner};

use super::PARSERS;
use crate::seeded;

#[test]
fn every_parser_accepts_its_samples_and_bears_their_damage() {
    let byte = prop_oneof![any::<u8>(), b'0'..=b'9', 0..8u8];
    let splice = (any::<Index>(), 0..4usize, vec(byte, 0..4));
    let damage = vec(splice, 1..4);
    for parser in PARSERS {
        for sample in parser.samples {
            assert!(
                (parser.read)(sample),
                "{}: {}",
                parser.name,
                sample.escape_ascii()
            );
            let outcome = TestRunner::new(seeded()).run(&damage, |splices| {
                let mut input = sample.to_vec();
                for (at, cut, new) in splices {
                    let at = at.index(input.len());
                    input.splice(at..input.len().min(at + cut), new);
                }
                (parser.read)(&input);
                Ok(())
            });
            outcome.unwrap_or_else(|failure| panic!("{}: {failure}", parser.name));
        }
    }
}
