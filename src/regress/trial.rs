//! Runs the regression's tests on a mutant, until one fails.

use std::sync::OnceLock;

use super::case::Case;
use super::mutation::{Campaign, Fate};
use super::plan::Test;
use super::{Resources, Suite};
use crate::cosim::{BuildOptions, Coverage, Outcome, Simulator};
use crate::error::{Error, Result, Status};

pub struct Trial<'a> {
    suite: &'a Suite,
    campaign: &'a Campaign,
    /// For each bench.
    simulators: Vec<OnceLock<Simulator>>,
    /// Each test, with its outcome when no mutant is live.
    tests: Vec<(Test, OnceLock<Result<Outcome>>)>,
}

impl<'a> Trial<'a> {
    pub fn new(suite: &'a Suite, campaign: &'a Campaign, resources: Resources) -> Result<Self> {
        let benches = suite.plan.benches.len();
        let simulators: Vec<_> = (0..benches).map(|_| OnceLock::new()).collect();
        resources.for_each(benches, |bench| {
            let (design, options) = (suite.design(bench), suite.build_options(bench));
            let options = match campaign {
                Campaign::Pins(_) => options,
                Campaign::Statements(placement) => {
                    let top = options.fabric.top(design);
                    BuildOptions {
                        rtl: Some(placement.instrument(bench, suite.sources(bench)?, &top)?),
                        line_coverage: false,
                        ..suite.build_options_with_shipped(bench)
                    }
                }
            };
            let simulator = Simulator::build(design, &resources.share(benches, options))?;
            simulators[bench].get_or_init(|| simulator);
            Ok(())
        })?;
        // Every workload and bench gets an early turn, since few mutants need a second seed.
        let mut tests = suite.plan.tests();
        let first_seed = suite.plan.settings.seed;
        tests.sort_by_key(|test| {
            let workloads = suite.plan.benches[test.bench].workloads.len();
            let round = (test.workload as usize + 5 * test.bench) % workloads;
            (test.seed.wrapping_sub(first_seed), round)
        });
        Ok(Self {
            suite,
            campaign,
            simulators,
            tests: tests.into_iter().map(|t| (t, OnceLock::new())).collect(),
        })
    }

    pub fn judge(&self, mutant: usize) -> Result<Fate> {
        let mut changes_timing = false;
        for (test, baseline) in &self.tests {
            if !self.campaign.has(test.bench, mutant) {
                continue;
            }
            let baseline = baseline.get_or_init(|| self.baseline(*test));
            let baseline = baseline.as_ref().map_err(Error::clone)?;
            if !self.campaign.may_change(mutant, baseline) {
                continue;
            }
            let outcome = self.run(*test, Some(mutant))?;
            if let Some(failure) = outcome.failure {
                return Ok(Fate::Killed {
                    test: self.suite.plan.test_name(test),
                    check: failure.check.to_string(),
                });
            }
            changes_timing |= outcome.statistics.cycles != baseline.statistics.cycles;
        }
        Ok(Fate::Survived { changes_timing })
    }

    /// A failure counts against a mutant only because the same build passes without it.
    fn baseline(&self, test: Test) -> Result<Outcome> {
        let outcome = self.run(test, None)?;
        let Some(failure) = &outcome.failure else {
            return Ok(Outcome {
                coverage: Coverage::default(),
                ..outcome
            });
        };
        let name = self.suite.plan.test_name(&test);
        Err(Error {
            status: Status::Failed,
            message: format!("{name} fails with no mutant live: {}", failure.message),
            help: Some("get the regression to pass without --mutants first".into()),
        })
    }

    fn run(&self, test: Test, mutant: Option<usize>) -> Result<Outcome> {
        let case = Case {
            design: self.suite.design(test.bench),
            simulator: self.simulators[test.bench].wait(),
            test,
            ops: self.suite.plan.settings.ops,
            mutant: Some((self.campaign, mutant)),
        };
        Ok(case.run()?.0)
    }
}
