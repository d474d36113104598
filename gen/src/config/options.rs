//! Checks the keys of the private L2, the classes of memory and the lossy links.

use super::{Config, resolve};
use crate::{Classes, Error, L1, L2, Link, Parameters, Region, numbers::Bytes};

const CLASS_REGIONS: [&str; 2] = ["classes.private", "classes.read_only"];
/// The L1 needs a few cycles in a row without a fence to pass a request on, and the timer's release
/// and acquire may halve its period.
const SHORTEST_TIMER_WITH_L2: u32 = 16;

impl Config {
    /// Whether `table` holds the keys of an option that is off.
    pub(super) fn is_unused_option(&self, table: &str) -> bool {
        match table {
            "l2" => self.number("l2.size") == 0,
            "classes" => !self.switch("classes.enabled"),
            "link" => !self.switch("link.enabled"),
            _ => false,
        }
    }
}

pub(super) fn progress_cycles(config: &Config) -> u32 {
    match config.number("l1.progress_cycles") as u32 {
        cycles @ 1.. if !config.is_unused_option("l2") => cycles.max(SHORTEST_TIMER_WITH_L2),
        cycles => cycles,
    }
}

pub(super) fn l2(config: &Config, l1: &L1) -> Result<Option<L2>, Error> {
    if config.is_unused_option("l2") {
        return Ok(None);
    }
    let (size, ways) = (config.number("l2.size"), config.number("l2.ways"));
    let sets = config.sets("l2.size", &["l2.ways"])?;
    if size < l1.size || sets < l1.sets {
        let row = ways * config.number("line_bytes");
        let least = row
            * l1.size
                .div_ceil(row)
                .next_power_of_two()
                .max(l1.sets as u64);
        return Err(config.conflict(
            &["l2.size", "l2.ways", "l1.size", "l1.ways"],
            format!(
                "`l2.size` ({} in {sets} sets) cannot include an L1 of {} in {} sets",
                Bytes(size),
                Bytes(l1.size),
                l1.sets
            ),
            format!(
                "set `l2.size` to {} or more, or to 0 for no L2",
                Bytes(least)
            ),
        ));
    }
    resolve::check_tag_remains(config, "l2.size", "l2.ways")?;
    let ways = ways as usize;
    Ok(Some(L2 { size, ways, sets }))
}

pub(super) fn classes(config: &Config) -> Result<Option<Classes>, Error> {
    let [private, read_only] = CLASS_REGIONS.map(|path| resolve::regions(config, path));
    let (private, read_only) = (private?, read_only?);
    if config.is_unused_option("classes") {
        let mut lists = CLASS_REGIONS.into_iter().zip([private, read_only]);
        return match lists.find(|(_, regions)| !regions.is_empty()) {
            None => Ok(None),
            Some((path, _)) => Err(config.conflict(
                &[path, "classes.enabled"],
                format!("`{path}` has regions, but `classes.enabled` is false"),
                format!("set `classes.enabled` to true, or leave out `{path}`"),
            )),
        };
    }
    let paths = ["classes.page_bytes", "line_bytes", "address_bits"];
    let [page_bytes, line_bytes, address_bits] = paths.map(|path| config.number(path));
    let (least, most) = (2 * line_bytes, 1 << (address_bits - 1));
    if !(least..=most).contains(&page_bytes) {
        return Err(config.conflict(
            &paths,
            format!("`classes.page_bytes` ({page_bytes}) is not between two lines and half of all addresses"),
            format!("set `classes.page_bytes` to {}", page_bytes.clamp(least, most)),
        ));
    }
    Ok(Some(Classes {
        page_bytes,
        private,
        read_only,
    }))
}

pub(super) fn link(config: &Config) -> Option<Link> {
    config.switch("link.enabled").then(|| Link {
        window: config.number("link.window") as usize,
        retry_cycles: config.number("link.retry_cycles") as u32,
        dead_cycles: config.number("link.dead_cycles") as u32,
    })
}

/// Refuses regions that would give a line two classes.
pub(super) fn check_disjoint(config: &Config, design: &Parameters) -> Result<(), Error> {
    let Some(classes) = &design.classes else {
        return Ok(());
    };
    let private = (CLASS_REGIONS[0], &classes.private[..]);
    let read_only = (CLASS_REGIONS[1], &classes.read_only[..]);
    let uncached = ("uncached", &design.uncached[..]);
    for ((path, regions), (other_path, others)) in [
        (private, read_only),
        (private, uncached),
        (read_only, uncached),
    ] {
        for region in regions {
            let overlaps = |other: &&Region| other.base <= region.last && region.base <= other.last;
            if let Some(other) = others.iter().find(overlaps) {
                return Err(config.conflict(
                    &[path, other_path],
                    format!(
                        "the region at {:#x} of `{path}` overlaps that at {:#x} of `{other_path}`",
                        region.base, other.base
                    ),
                    "shrink or move one of them".into(),
                ));
            }
        }
    }
    Ok(())
}
