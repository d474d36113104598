//! Values of flags that several commands have, so that each takes the same.

use clap::builder::RangedU64ValueParser;

const MOST_JOBS: u64 = 1024;

/// For `--jobs`.
pub fn jobs() -> RangedU64ValueParser<usize> {
    RangedU64ValueParser::new().range(1..=MOST_JOBS)
}

/// For `--ops` and other counts, of which 0 would pass without checking anything.
pub fn at_least_one() -> RangedU64ValueParser<u64> {
    RangedU64ValueParser::new().range(1..)
}
