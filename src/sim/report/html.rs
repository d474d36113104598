//! The HTML report: the paper's plots and table, and the places of false sharing, contention and races.

use super::{events, machine, normalization, places, results, verdicts, warnings};
use crate::{
    report::{Bar, Chart, Page, Panel},
    sim::study::{Findings, Run},
};

/// How a plot's bars are scaled.
#[derive(Clone, Copy)]
enum Scale {
    Absolute,
    /// The parts share out this ratio to the baseline.
    Ratio(fn(&Run) -> Option<f64>),
}

type Series = (&'static str, fn(&Run) -> f64);

struct Plot {
    heading: &'static str,
    about: &'static str,
    scale: Scale,
    series: &'static [Series],
}

const PLOTS: &[Plot] = &[
    Plot {
        heading: "Execution time",
        about: "The cycles until the last core ends, divided as the cores spend their time. \
                The dashed line is the baseline.",
        scale: Scale::Ratio(|run| run.normalized.normalized_cycles),
        series: &[
            ("work", |run| run.counters.work_cycles as f64),
            ("hits", |run| run.counters.hit_cycles as f64),
            ("misses", |run| run.counters.miss_cycles as f64),
            ("acquires", |run| run.counters.acquire_cycles as f64),
            ("releases", |run| run.counters.release_cycles as f64),
            ("page changes", |run| run.counters.page_change_cycles as f64),
            ("waiting for other cores", |run| {
                run.measures.wait_cycles as f64
            }),
        ],
    },
    Plot {
        heading: "Energy",
        about: "Caches, interconnect and memory. An estimate from a cost for each event, not McPAT.",
        scale: Scale::Ratio(|run| run.normalized.normalized_energy),
        series: &[
            ("static", |run| run.measures.static_energy_nj),
            ("dynamic", |run| run.measures.dynamic_energy_nj),
            ("write signatures", |run| run.measures.signature_energy_nj),
        ],
    },
    Plot {
        heading: "Dynamic energy",
        about: "The same without leakage, which follows the time and hides the rest.",
        scale: Scale::Ratio(|run| run.normalized.normalized_dynamic_energy),
        series: &[
            ("caches, interconnect and memory", |run| {
                run.measures.dynamic_energy_nj
            }),
            ("write signatures", |run| run.measures.signature_energy_nj),
        ],
    },
    Plot {
        heading: "Traffic",
        about: "Flits on the chip.",
        scale: Scale::Ratio(|run| run.normalized.normalized_flits),
        series: &[
            ("data", |run| run.counters.data_flits as f64),
            ("control", |run| run.counters.control_flits as f64),
            ("write signatures", |run| {
                run.counters.signature_flits as f64
            }),
        ],
    },
    Plot {
        heading: "Misses",
        about: "Accesses that a core's own caches could not serve.",
        scale: Scale::Absolute,
        series: &[
            ("served by the LLC or memory", |run| {
                (run.counters.private_misses - run.counters.remote_misses) as f64
            }),
            ("involving another core", |run| {
                run.counters.remote_misses as f64
            }),
        ],
    },
    Plot {
        heading: "Self-invalidation",
        about: "Lines invalidated, fully or partially, in the mean acquire.",
        scale: Scale::Absolute,
        series: &[("lines", |run| {
            run.measures.self_invalidated_per_acquire.unwrap_or(0.0)
        })],
    },
    Plot {
        heading: "Commits",
        about: "Lines written back at acquires and releases, or written through, for each release.",
        scale: Scale::Absolute,
        series: &[("lines", |run| {
            run.measures.committed_per_release.unwrap_or(0.0)
        })],
    },
];

pub fn html(findings: &Findings) -> String {
    let mut page = Page::new("Coherence protocols compared");
    page.paragraph(&format!(
        "{}. {}",
        machine(findings),
        normalization(findings)
    ));
    for verdict in verdicts(findings) {
        page.verdict(findings.passed(), &verdict);
    }
    for warning in warnings(findings) {
        page.paragraph(&format!("Warning: {warning}."));
    }
    for plot in PLOTS {
        page.section(plot.heading)
            .paragraph(plot.about)
            .chart(&plot.chart(findings));
    }
    page.section("False sharing").paragraph(
        "Under MESI a write takes a line from the other cores that hold it. That invalidation is \
         false if the loser had not used the written bytes since it got the line.",
    );
    for input in &findings.inputs {
        page.subheading(&input.name);
        match input.false_sharing.as_deref() {
            None => page.paragraph("Not measured: add --protocol mesi."),
            Some([]) => page.paragraph("None."),
            Some(lines) => page.table(&places::table(lines)),
        };
    }
    page.section("Contended locks and atomics").paragraph(
        "A handoff is an acquire by another core than the last to release. It waits if it would \
         come too early on a machine without misses.",
    );
    for input in &findings.inputs {
        list(&mut page, &input.name, &input.program.contended_locks);
    }
    page.section("Races").paragraph(
        "Accesses that no release and acquire order. Without --verify, a large program is sampled.",
    );
    for input in &findings.inputs {
        list(&mut page, &input.name, &input.program.races.races);
    }
    page.section("Figures");
    for (input, runs) in findings.by_input() {
        page.subheading(&input.name)
            .paragraph(&events(input))
            .table(&results(findings, runs));
    }
    page.listing(
        "The configuration, as neat.toml",
        &findings.design.config().to_toml(),
    );
    page.finish()
}

fn list(page: &mut Page, input: &str, found: &[impl places::Place]) {
    page.subheading(input);
    match found {
        [] => page.paragraph("None found."),
        _ => page.table(&places::table(found)),
    };
}

impl Plot {
    /// A panel for each input; in a sweep, for each input and protocol.
    fn chart(&self, findings: &Findings) -> Chart {
        let mut panels = Vec::new();
        for (input, runs) in findings.by_input() {
            let Some(key) = &findings.sweep_key else {
                panels.push(self.panel(input.name.clone(), runs.iter()));
                continue;
            };
            let protocols = 1 + runs[1..]
                .iter()
                .take_while(|run| run.label.protocol != runs[0].label.protocol)
                .count();
            for (index, first) in runs[..protocols].iter().enumerate() {
                let title = format!("{}: {}, by {key}", input.name, first.label.protocol);
                panels.push(self.panel(title, runs[index..].iter().step_by(protocols)));
            }
        }
        let is_ratio = matches!(self.scale, Scale::Ratio(_));
        Chart {
            series: self.series.iter().map(|&(name, _)| name).collect(),
            reference: is_ratio.then_some(1.0),
            common_scale: findings.inputs.len() == 1,
            panels,
        }
    }

    fn panel<'a>(&self, title: String, runs: impl Iterator<Item = &'a Run>) -> Panel {
        let bars = runs.map(|run| self.bar(run)).collect();
        Panel { title, bars }
    }

    fn bar(&self, run: &Run) -> Bar {
        let parts = self.series.iter().map(|(_, part)| part(run));
        let total: f64 = parts.clone().sum();
        let factor = match self.scale {
            Scale::Ratio(ratio) if total > 0.0 => ratio(run).unwrap_or(0.0) / total,
            _ => 1.0,
        };
        Bar {
            label: run
                .label
                .sweep_value
                .as_deref()
                .unwrap_or(run.label.protocol)
                .into(),
            parts: parts.map(|part| part * factor).collect(),
        }
    }
}
