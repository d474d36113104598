//! What results amount to. This is the JSON of `neat regress`, and what every report shows.

use std::path::{Path, PathBuf};

use serde::Serialize;

use super::coverage::{LineCoverage, ProtocolCoverage, Share};
use super::mutation::{Fate, Mutant};
use super::plan::{Configuration, Test};
use super::store::Finding;
use super::{Equivalents, Results, Shard};
use crate::shell;

/// Percentages below which the regression fails.
#[derive(Clone, Copy, Default)]
pub struct Minimums {
    pub protocol_coverage: Option<f64>,
    pub line_coverage: Option<f64>,
    pub mutants_killed: Option<f64>,
}

#[derive(Clone, Copy, Default, Serialize)]
pub struct Tally {
    pub passed: usize,
    pub failed: usize,
    pub not_run: usize,
    pub cycles: u64,
}

#[derive(Serialize)]
pub struct ConfigurationSummary<'a> {
    #[serde(flatten)]
    pub configuration: &'a Configuration,
    pub tests: Tally,
    pub lines: LineCoverage<'a>,
}

#[derive(Serialize)]
pub struct FailedTest<'a> {
    pub test: String,
    pub check: &'a str,
    pub message: &'a str,
    pub details: &'a str,
    /// The shrunk trace, if there is one.
    #[serde(serialize_with = "as_text")]
    pub trace_file: Option<PathBuf>,
    pub events: Option<usize>,
    pub command: String,
    #[serde(skip)]
    pub trace: Option<&'a str>,
    #[serde(skip)]
    pub config: (PathBuf, &'a str),
    #[serde(skip)]
    pub number: usize,
}

/// Serde would refuse a path that is not UTF-8.
fn as_text<S: serde::Serializer>(path: &Option<PathBuf>, serializer: S) -> Result<S::Ok, S::Error> {
    path.as_deref()
        .map(Path::to_string_lossy)
        .serialize(serializer)
}

#[derive(Serialize)]
pub struct JudgedMutant<'a> {
    #[serde(flatten)]
    pub mutant: &'a Mutant,
    #[serde(flatten)]
    pub fate: &'a Fate,
    /// Why it is equivalent. Only a survivor that changed no cycle count can be.
    pub equivalent: Option<&'a str>,
}

impl JudgedMutant<'_> {
    pub fn is_killed(&self) -> bool {
        matches!(self.fate, Fate::Killed { .. })
    }
}

#[derive(Serialize)]
pub struct Summary<'a> {
    pub tests: Tally,
    /// Why the regression did not pass. Empty if it did.
    pub problems: Vec<String>,
    pub failures: Vec<FailedTest<'a>>,
    pub protocol_coverage: Share,
    pub line_coverage: Share,
    /// Of those that are not equivalent.
    pub mutants_killed: Share,
    pub coverage: ProtocolCoverage<'a>,
    pub configurations: Vec<ConfigurationSummary<'a>>,
    pub mutants: Vec<JudgedMutant<'a>>,
    #[serde(skip)]
    pub(super) results: &'a Results,
    #[serde(skip)]
    pub(super) shard: Shard,
}

impl<'a> Summary<'a> {
    /// Of what `shard` should have run. Commands that replay failures name files in `folder`.
    pub fn new(
        results: &'a Results,
        shard: Shard,
        folder: &Path,
        equivalents: &'a Equivalents,
        minimums: Minimums,
    ) -> Self {
        let plan = &results.plan;
        let configurations = plan.configurations.iter().zip(LineCoverage::of(results));
        let mut configurations: Vec<_> = configurations
            .map(|(configuration, lines)| ConfigurationSummary {
                configuration,
                tests: Tally::default(),
                lines,
            })
            .collect();
        let (mut tests, mut failures) = (Tally::default(), Vec::new());
        for number in shard.part(results.tests.len()) {
            let (test, result) = (&results.tests[number], results.outcomes.get(&number));
            let own = &mut configurations[plan.benches[test.bench].configuration].tests;
            for tally in [&mut tests, own] {
                tally.cycles = tally.cycles.saturating_add(result.map_or(0, |r| r.cycles));
                *match result.map(|result| &result.failure) {
                    Some(None) => &mut tally.passed,
                    Some(Some(_)) => &mut tally.failed,
                    None => &mut tally.not_run,
                } += 1;
            }
            let finding = result.and_then(|result| result.failure.as_ref());
            failures.extend(finding.map(|finding| failed(results, number, finding, folder)));
        }
        failures.sort_by_key(|failure| failure.events.unwrap_or(usize::MAX));

        let (coverage, mutants) = (ProtocolCoverage::of(results), judge(results, equivalents));
        let counted = mutants.iter().filter(|mutant| mutant.equivalent.is_none());
        let mut summary = Self {
            tests,
            problems: Vec::new(),
            failures,
            protocol_coverage: coverage.share(),
            line_coverage: configurations.iter().map(|c| c.lines.share).sum(),
            mutants_killed: Share::of(counted.map(JudgedMutant::is_killed)),
            coverage,
            configurations,
            mutants,
            results,
            shard,
        };
        summary.problems = summary.find_problems(equivalents, minimums);
        summary
    }

    pub fn is_ok(&self) -> bool {
        self.problems.is_empty()
    }

    fn find_problems(&self, equivalents: &Equivalents, minimums: Minimums) -> Vec<String> {
        let mut problems = Vec::new();
        let tests = self.shard.part(self.results.tests.len()).len();
        let mutants = self.shard.part(self.results.plan.mutants.len()).len();
        for (count, total, what) in [
            (self.tests.failed, tests, "tests failed"),
            (self.tests.not_run, tests, "tests have no result"),
            (
                mutants - self.mutants.len(),
                mutants,
                "mutants have no result",
            ),
        ] {
            problems.extend((count > 0).then(|| format!("{count} of {total} {what}")));
        }
        for JudgedMutant {
            mutant, equivalent, ..
        } in &self.mutants
        {
            if equivalent.is_none() && equivalents.reason(&mutant.id).is_some() {
                let id = &mutant.id;
                problems.push(format!(
                    "mutant {id} is listed as equivalent, but changes a run"
                ));
            }
        }
        // One shard says nothing of the whole.
        if self.shard == Shard::WHOLE {
            for (what, share, minimum) in [
                (
                    "protocol coverage",
                    self.protocol_coverage,
                    minimums.protocol_coverage,
                ),
                ("line coverage", self.line_coverage, minimums.line_coverage),
                (
                    "mutants killed",
                    self.mutants_killed,
                    minimums.mutants_killed,
                ),
            ] {
                let missed = minimum.filter(|&minimum| !share.is_at_least(minimum));
                problems
                    .extend(missed.map(|minimum| format!("{what}: {share} is below {minimum}%")));
            }
        }
        problems
    }
}

fn judge<'a>(results: &'a Results, equivalents: &'a Equivalents) -> Vec<JudgedMutant<'a>> {
    let judge = |(&number, fate): (&usize, &'a Fate)| {
        let mutant = &results.plan.mutants[number];
        let is_silent = *fate
            == Fate::Survived {
                changes_timing: false,
            };
        JudgedMutant {
            mutant,
            fate,
            equivalent: equivalents.reason(&mutant.id).filter(|_| is_silent),
        }
    };
    let mut mutants: Vec<_> = results.fates.iter().map(judge).collect();
    mutants.sort_by_key(|judged| (&judged.mutant.file, judged.mutant.line));
    mutants
}

fn failed<'a>(
    results: &'a Results,
    number: usize,
    finding: &'a Finding,
    folder: &Path,
) -> FailedTest<'a> {
    let (plan, test) = (&results.plan, &results.tests[number]);
    let Test {
        bench, workload, ..
    } = *test;
    let (name, configuration) = (plan.test_name(test), plan.configuration_of(bench));
    let folder = folder.join("failures");
    let config_file = folder.join(format!("{}.toml", configuration.name));
    let trace = finding.trace.as_deref();
    let trace_file = trace.map(|_| folder.join(format!("{name}.trace")));

    let shown = |path: &PathBuf| path.display().to_string();
    let generated = |value: String| trace.is_none().then_some(value);
    let flags = [
        ("--config", Some(shown(&config_file))),
        ("--rtl", plan.settings.rtl.as_ref().map(shown)),
        ("--trace", trace_file.as_ref().map(shown)),
        ("--workload", generated(workload.to_string())),
        ("--ops", generated(plan.settings.ops.to_string())),
        ("--seed", Some(finding.seed.to_string())),
        ("--fabric", Some(plan.benches[bench].fabric.to_string())),
    ];
    let mut words = vec!["neat".to_owned(), "cosim".to_owned()];
    for (flag, value) in flags {
        words.extend(value.into_iter().flat_map(|value| [flag.into(), value]));
    }
    words.extend_from_slice(&finding.flags);
    FailedTest {
        test: name,
        check: &finding.check,
        message: &finding.message,
        details: &finding.details,
        trace_file,
        events: trace.map(|trace| trace.lines().count()),
        command: shell::join(&words),
        trace,
        config: (config_file, &configuration.toml),
        number,
    }
}
