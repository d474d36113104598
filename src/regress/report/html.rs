//! The report as one page.

use std::collections::BTreeMap;

use crate::regress::Summary;
use crate::regress::coverage::Share;
use crate::regress::summary::JudgedMutant;
use crate::report::{Bar, Chart, Page, Panel, Table, grouped};

/// The rest are in the JUnit file.
const FAILURES_SHOWN: usize = 100;
const COVERAGE_COLUMNS: usize = 3;

pub fn html(summary: &Summary) -> String {
    let mut page = Page::new("Neat regression");
    page.verdict(summary.is_ok(), &summary.verdict());
    let mut figures = Table::default().text_columns(["Measure", "Result"]);
    for (name, value) in summary.figures() {
        figures.row([name.into(), value]);
    }
    page.table(&figures);
    if !summary.failures.is_empty() {
        failures(&mut page, summary);
    }
    configurations(&mut page, summary);
    protocol_coverage(&mut page, summary);
    if summary.line_coverage.total > 0 {
        line_coverage(&mut page, summary);
    }
    if !summary.mutants.is_empty() {
        mutants(&mut page, summary);
    }
    page.finish()
}

fn failures(page: &mut Page, summary: &Summary) {
    page.section("Failures").paragraph(&format!(
        "The shortest come first, up to {FAILURES_SHOWN}. \
         A test is named by its configuration, fabric, workload and seed."
    ));
    for failure in summary.failures.iter().take(FAILURES_SHOWN) {
        page.subheading(&failure.test)
            .verdict(false, &format!("{}: {}", failure.check, failure.message))
            .paragraph(&failure.replay())
            .code(&failure.command)
            .listing("Details", failure.details);
        if let Some(trace) = failure.trace {
            page.listing("Trace", trace);
        }
    }
}

fn configurations(page: &mut Page, summary: &Summary) {
    let settings = &summary.results.plan.settings;
    page.section("Configurations").paragraph(&format!(
        "Events in each test: {}. Seeds for each workload: {}, starting at {}.",
        grouped(settings.ops),
        settings.seeds,
        settings.seed
    ));
    let mut table = Table::default()
        .text_columns(["Name", "Design"])
        .figure_columns([
            "Passed",
            "Failed",
            "Not run",
            "Cycles",
            "Blocks and branches",
        ]);
    let mut keys = String::new();
    for entry in &summary.configurations {
        let (configuration, tests) = (entry.configuration, entry.tests);
        table.row([
            configuration.name.clone(),
            configuration.description.clone(),
            tests.passed.to_string(),
            tests.failed.to_string(),
            tests.not_run.to_string(),
            grouped(tests.cycles),
            entry.lines.share.to_string(),
        ]);
        keys += &format!("# {}.toml\n{}\n", configuration.name, configuration.toml);
    }
    page.table(&table).listing("Every key", &keys);
}

fn protocol_coverage(page: &mut Page, summary: &Summary) {
    page.section("Protocol coverage").paragraph(
        "How often the passing tests met each cell of the protocol's tables, and each situation \
         in which a rule matters. What none of these designs and fabrics has is left out.",
    );
    match summary.coverage.missed().as_slice() {
        [] => page.verdict(true, "Every cell and hazard was met."),
        missed => page.verdict(false, &format!("Never met: {}.", missed.join(", "))),
    };
    let coverage = &summary.coverage;
    for (heading, counts) in [("Cells", &coverage.cells), ("Hazards", &coverage.hazards)] {
        let share = Share::of(counts.values().map(|&count| count > 0));
        page.subheading(&format!("{heading}: {share}"))
            .table(&in_columns(counts));
    }
}

fn in_columns(counts: &BTreeMap<&str, u64>) -> Table {
    let mut table = (0..COVERAGE_COLUMNS).fold(Table::default(), |table, _| {
        table.text_columns(["Name"]).figure_columns(["Times"])
    });
    let entries: Vec<_> = counts.iter().collect();
    let rows = entries.len().div_ceil(COVERAGE_COLUMNS);
    for row in 0..rows {
        let cells = |column: usize| match entries.get(column * rows + row) {
            Some(&(name, &count)) => [name.to_string(), grouped(count)],
            None => Default::default(),
        };
        table.row((0..COVERAGE_COLUMNS).flat_map(cells));
    }
    table
}

fn line_coverage(page: &mut Page, summary: &Summary) {
    page.section("Line coverage").paragraph(
        "Verilator's blocks and branches in the synthesized text that no passing test ran. \
         Line numbers are those of the generated files.",
    );
    for entry in &summary.configurations {
        let missed = entry.lines.missed.iter();
        let missed: String = missed
            .map(|p| format!("{}:{} ({})  {}\n", p.file, p.line, p.kind, p.text))
            .collect();
        let heading = format!("{}: {}", entry.configuration.name, entry.lines.share);
        match missed.is_empty() {
            true => page.paragraph(&heading),
            false => page.listing(&heading, &missed),
        };
    }
}

fn mutants(page: &mut Page, summary: &Summary) {
    const GROUPS: [&str; 3] = ["Killed", "Equivalent", "Survived"];
    let group_of = |mutant: &JudgedMutant| match mutant.equivalent {
        _ if mutant.is_killed() => 0,
        Some(_) => 1,
        None => 2,
    };
    let panel = |title: &str, key: for<'m> fn(&'m JudgedMutant) -> &'m str| {
        let mut counts = BTreeMap::<_, [f64; GROUPS.len()]>::new();
        for mutant in &summary.mutants {
            counts.entry(key(mutant)).or_default()[group_of(mutant)] += 1.0;
        }
        let bars = counts.into_iter().map(|(label, parts)| Bar {
            label: label.into(),
            parts: parts.into(),
        });
        Panel {
            title: title.into(),
            bars: bars.collect(),
        }
    };
    page.section("Mutants")
        .paragraph("Each is one mechanical change to the RTL. A test that fails on it kills it.")
        .chart(&Chart {
            series: GROUPS.into(),
            reference: None,
            common_scale: false,
            panels: vec![
                panel("By file", |judged| &judged.mutant.file),
                panel("By change", |judged| &judged.mutant.operator),
            ],
        });
    for (group, name) in GROUPS.iter().enumerate().rev() {
        let members = summary.mutants.iter().filter(|m| group_of(m) == group);
        let members: Vec<_> = members.map(ToString::to_string).collect();
        let heading = format!("{name}: {}", members.len());
        match group {
            _ if members.is_empty() => page.paragraph(&heading),
            2 => page.subheading(&heading).code(&members.concat()),
            _ => page.listing(&heading, &members.concat()),
        };
    }
}
