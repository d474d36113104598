//! What `neat cosim` prints.

use std::collections::BTreeMap;
use std::{env, fmt};

use indicatif::HumanCount;
use neat_gen::{Design, Variant};
use serde::Serialize;

use super::Args;
use crate::cosim::{
    EventDriver, Fabric, Failure, HandOffs, Hazard, LockDriver, Outcome, Statistics,
};
use crate::model::{Cell, Protocol};
use crate::oracle::rvwmo::Tally;
use crate::trace::Counts;

#[derive(Serialize)]
pub struct Report<'a> {
    variant: Variant,
    cores: usize,
    fabric: Fabric,
    seed: u64,
    #[serde(flatten)]
    events: Counts,
    racy_bytes: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    rvwmo: Option<Tally>,
    #[serde(skip_serializing_if = "Option::is_none")]
    lock: Option<HandOffs>,
    #[serde(flatten)]
    statistics: &'a Statistics,
    coverage: Covered,
    /// What the RTL printed.
    output: &'a str,
    failure: Option<&'a Failure>,
    /// Repeats the run.
    command: String,
    #[serde(skip)]
    has_events: bool,
}

/// How often each was seen.
#[derive(Serialize)]
struct Covered {
    cells: BTreeMap<&'static str, u64>,
    hazards: BTreeMap<&'static str, u64>,
}

impl<'a> Report<'a> {
    pub fn new(
        args: &Args,
        design: &Design,
        driver: Option<&EventDriver>,
        outcome: &'a Outcome,
    ) -> Self {
        let coverage = &outcome.coverage;
        Self {
            variant: design.variant,
            cores: design.cores,
            fabric: args.fabric,
            seed: args.seed,
            events: driver
                .map(|driver| driver.schedule().counts())
                .unwrap_or_default(),
            racy_bytes: driver.map_or(0, |driver| driver.oracle().racy_bytes()),
            rvwmo: driver.and_then(EventDriver::rvwmo_tally),
            lock: None,
            statistics: &outcome.statistics,
            coverage: Covered {
                cells: Cell::all(&Protocol::from(design))
                    .map(|cell| (cell.name(), coverage.cell(cell)))
                    .collect(),
                hazards: Hazard::all(design, args.fabric)
                    .map(|hazard| (hazard.name(), coverage.hazard(hazard)))
                    .collect(),
            },
            output: &outcome.output,
            failure: outcome.failure.as_deref(),
            command: command(args),
            has_events: driver.is_some(),
        }
    }

    pub fn with_lock(self, driver: &LockDriver) -> Self {
        Self {
            lock: Some(driver.hand_offs()),
            ..self.with_events(driver.counts())
        }
    }

    pub fn with_events(self, events: Counts) -> Self {
        Self {
            events,
            has_events: true,
            ..self
        }
    }
}

/// This run's command, with the defaults that it took from its folder spelt out.
fn command(args: &Args) -> String {
    let typed = env::args_os()
        .skip(1)
        .map(|word| word.to_string_lossy().into_owned());
    let mut words: Vec<_> = ["neat".into()]
        .into_iter()
        .chain(typed.filter(|word| word != "--json"))
        .collect();
    if args.design.config.is_none() && args.design.preset.is_none() {
        words.extend(args.design.arguments().into_iter().take(2));
    }
    if !words
        .iter()
        .any(|word| word == "--seed" || word.starts_with("--seed="))
    {
        words.extend(["--seed".into(), args.seed.to_string()]);
    }
    crate::shell::join(&words)
}

fn ratio(part: u64, whole: u64) -> f64 {
    part as f64 / whole.max(1) as f64
}

impl fmt::Display for Report<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(failure) = self.failure {
            return write!(f, "FAILED {failure}Reproduce it with:\n  {}", self.command);
        }
        let Statistics {
            cycles,
            l1,
            l2,
            llc,
            classes,
            link,
            traffic,
            cache_comparisons,
            ..
        } = self.statistics;
        let n = HumanCount;
        let fabric = self.fabric;
        writeln!(
            f,
            "Passed: variant {}, {} core{}, {fabric} fabric, seed {}",
            self.variant,
            self.cores,
            if self.cores == 1 { "" } else { "s" },
            self.seed
        )?;
        let mut row = |name: &str, text: String| writeln!(f, "  {name:<11}{text}");
        let Counts {
            reads,
            writes,
            acquires,
            releases,
            atomics,
            fences,
        } = self.events;
        if self.has_events {
            let (reads, writes, acquires, releases) =
                (n(reads), n(writes), n(acquires), n(releases));
            let plain =
                format!("{reads} reads, {writes} writes, {acquires} acquires, {releases} releases");
            let more = format!(", {} atomics, {} fences", n(atomics), n(fences));
            row(
                "events",
                plain + if atomics + fences > 0 { &more } else { "" },
            )?;
        }
        row("cycles", n(*cycles).to_string())?;
        if let Some(lock) = self.lock {
            let each = ratio(lock.hand_off_cycles, lock.hand_offs);
            row(
                "lock",
                format!("{} hand-offs, of {each:.1} cycles each", n(lock.hand_offs)),
            )?;
        }
        let (level, hits) = match l2 {
            Some(l2) => {
                row("L1", format!("{} hits", n(l1.hits)))?;
                ("L2", l2.hits)
            }
            None => ("L1", l1.hits),
        };
        let miss_rate = 100.0 * ratio(l1.misses, hits + l1.misses + l1.writes_without_fetch);
        let unfetched = n(l1.writes_without_fetch);
        row(
            level,
            format!(
                "{} hits, {} misses ({miss_rate:.1}%), {unfetched} writes without a fetch",
                n(hits),
                n(l1.misses)
            ),
        )?;
        row(
            "LLC",
            format!("{} hits, {} misses", n(llc.hits), n(llc.misses)),
        )?;
        let invalidated = ratio(l1.self_invalidated_lines, l1.performed_acquires);
        row(
            "acquires",
            format!(
                "{}, {invalidated:.1} lines self-invalidated by each",
                n(l1.performed_acquires)
            ),
        )?;
        row(
            "releases",
            format!(
                "{}, {:.1} lines committed by each",
                n(l1.performed_releases),
                ratio(
                    l1.committed_lines - l1.committed_lines_by_acquires,
                    l1.performed_releases
                )
            ),
        )?;
        if self.variant.has_signature() {
            let (wrong, all) = (
                n(l1.signature_false_positives),
                n(l1.self_invalidated_lines),
            );
            row(
                "signatures",
                format!("{wrong} false positives in {all} self-invalidated lines"),
            )?;
        }
        if let Some(classes) = classes {
            let (private, read_only) = (n(classes.private_accesses), n(classes.read_only_accesses));
            let changes = n(classes.reclassifications);
            row(
                "classes",
                format!(
                    "{private} private and {read_only} read-only accesses, {changes} reclassifications"
                ),
            )?;
        }
        if let Some(link) = link {
            let [frames, dropped, duplicated, corrupted, dead] = [
                link.frames,
                link.dropped,
                link.duplicated,
                link.corrupted,
                link.dead_reports,
            ]
            .map(n);
            row(
                "links",
                format!(
                    "{frames} frames: {dropped} dropped, {duplicated} duplicated, {corrupted} corrupted; {dead} reports of a dead link"
                ),
            )?;
        }
        row(
            "network",
            format!(
                "{} request flits, {} response flits",
                n(traffic.request_flits),
                n(traffic.response_flits)
            ),
        )?;
        row(
            "memory",
            format!(
                "{} bytes read, {} written",
                n(traffic.memory_bytes_read),
                n(traffic.memory_bytes_written)
            ),
        )?;
        if l1.errors > 0 {
            row("errors", format!("{} error responses", n(l1.errors)))?;
        }
        row(
            "checked",
            format!(
                "every step, and a whole cache {} times",
                n(*cache_comparisons)
            ),
        )
    }
}
