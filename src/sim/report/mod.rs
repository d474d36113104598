//! Findings as text, CSV and HTML.

mod html;
mod places;

use indicatif::BinaryBytes;

use super::study::{Findings, InputFindings, Run};
use crate::report::{Table, grouped, rounded};
pub use html::html;

const MANY_REPEATED_LOADS: u64 = 1000;

pub fn text(findings: &Findings) -> String {
    let mut text = format!("{}\n", machine(findings));
    for (input, runs) in findings.by_input() {
        text += &format!(
            "\n{}: {}\n\n{}",
            input.name,
            events(input),
            results(findings, runs)
        );
        text += &places::text(input);
    }
    text += &format!("\n{}\n{}\n", normalization(findings), findings.energy_note);
    text + &verdicts(findings).join("\n")
}

pub fn csv(findings: &Findings) -> csv::Result<Vec<u8>> {
    let mut writer = csv::Writer::from_writer(Vec::new());
    for run in &findings.runs {
        writer.serialize((&run.label, run.normalized, run.measures, run.counters))?;
    }
    writer
        .into_inner()
        .map_err(|error| error.into_error().into())
}

/// What makes the figures less than they seem.
pub fn warnings(findings: &Findings) -> Vec<String> {
    let mut warnings = Vec::new();
    let has_run = |name| findings.runs.iter().any(|run| run.label.protocol == name);
    let is_rvwmo = findings.design.memory_model == neat_gen::MemoryModel::Rvwmo;
    if is_rvwmo && has_run("neat") && !has_run("neat-rvwmo") {
        warnings.push(
            "`neat` is the protocol under drf; for this design add --protocol neat-rvwmo".into(),
        );
    }
    for input in &findings.inputs {
        let name = &input.name;
        if input.incomplete {
            warnings.push(format!(
                "{name} is incomplete: the recorded program died early"
            ));
        }
        if input.waits.plain_waits != 0 {
            warnings.push(format!(
                "{name} polls plain variables, so the order of its cores is a guess, and each \
                 such flag was given a release and an acquire; make the flags atomic"
            ));
        }
        let loads = input.waits.repeated_loads;
        if loads >= MANY_REPEATED_LOADS && 4 * loads >= input.counts.atomics {
            warnings.push(format!(
                "{name} repeats {} atomic loads in loops that store, or that no write ends; they \
                 are replayed as work, so if they wait, the figures are wrong: make them block",
                grouped(loads)
            ));
        }
        warnings.extend(places::warnings(input));
    }
    warnings
}

fn verdicts(findings: &Findings) -> Vec<String> {
    if findings.verified && findings.passed() {
        return vec!["Verified: every run passed the last-write oracle.".into()];
    }
    let failure = |run: &Run| {
        let violation = run.label.violation.as_ref()?;
        let setting = findings
            .sweep_key
            .as_ref()
            .zip(run.label.sweep_value.as_ref());
        let setting = setting.map(|(key, value)| format!(" with {key}={value}"));
        Some(format!(
            "FAILED: {}{}: {violation}",
            run.label.protocol,
            setting.unwrap_or_default()
        ))
    };
    findings.runs.iter().filter_map(failure).collect()
}

fn machine(findings: &Findings) -> String {
    let design = &findings.design;
    let sim = &design.sim;
    let level = |name: &str, size: u64, cycles: u64| {
        let size = BinaryBytes(size).to_string().replace(".00", "");
        format!("{size} {name} ({cycles} cycles)")
    };
    let l2 = match sim.l2_size {
        0 => "no L2".into(),
        size => level("L2", size, sim.l2_cycles),
    };
    format!(
        "{} cores, {}, {l2}, {}, memory (+{} cycles)",
        design.cores,
        level("L1", design.l1.size, sim.l1_cycles),
        level("LLC", design.llc.size, sim.llc_cycles),
        sim.memory_cycles
    )
}

fn normalization(findings: &Findings) -> String {
    let baseline = findings.baseline;
    match (&findings.sweep_key, &findings.runs[0].label.sweep_value) {
        (Some(key), Some(value)) => {
            format!("Time, traffic and energy are relative to {baseline} with {key}={value}.")
        }
        _ => format!("Time, traffic and energy are relative to {baseline}."),
    }
}

fn events(input: &InputFindings) -> String {
    let counts = input.counts;
    let rare = [
        (counts.atomics, "atomics"),
        (counts.fences, "fences"),
        (input.waits.waits, "polling loops"),
    ];
    let kinds = [
        (input.cores as u64, "cores"),
        (counts.reads, "reads"),
        (counts.writes, "writes"),
        (counts.acquires, "acquires"),
        (counts.releases, "releases"),
    ];
    let kinds = kinds
        .into_iter()
        .chain(rare.into_iter().filter(|&(count, _)| count > 0));
    let kinds = kinds.map(|(count, kind)| {
        let kind = if count == 1 {
            kind.trim_end_matches('s')
        } else {
            kind
        };
        format!("{} {kind}", grouped(count))
    });
    kinds.collect::<Vec<_>>().join(", ")
}

fn results(findings: &Findings, runs: &[Run]) -> Table {
    let labels = findings
        .sweep_key
        .as_deref()
        .into_iter()
        .chain(["protocol"]);
    let has_polls = runs.iter().any(|run| run.measures.polls != 0);
    let mut table = Table::default()
        .text_columns(labels)
        .figure_columns([
            "cycles",
            "time",
            "misses",
            "traffic",
            "energy",
            "self-inv/acq",
            "commit/rel",
            "metadata Kib",
        ])
        .figure_columns(has_polls.then_some("polling flits"));
    let ratio = |ratio: Option<f64>| ratio.map_or("-".into(), |ratio| format!("{ratio:.3}"));
    let mean = |mean: Option<f64>| mean.map_or("-".into(), rounded);
    for run in runs {
        table.row(
            run.label
                .sweep_value
                .clone()
                .into_iter()
                .chain([
                    run.label.protocol.into(),
                    grouped(run.measures.cycles),
                    ratio(run.normalized.normalized_cycles),
                    grouped(run.counters.private_misses),
                    ratio(run.normalized.normalized_flits),
                    ratio(run.normalized.normalized_energy),
                    mean(run.measures.self_invalidated_per_acquire),
                    mean(run.measures.committed_per_release),
                    rounded(run.measures.metadata_bits() as f64 / 1024.0),
                ])
                .chain(has_polls.then(|| grouped(run.measures.polling_flits))),
        );
    }
    table
}
