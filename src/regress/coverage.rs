//! How much of its targets a regression reached.

use std::collections::BTreeMap;

use serde::Serialize;

use super::Results;
use super::targets::Point;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
pub struct Share {
    pub reached: usize,
    pub total: usize,
}

impl Share {
    pub fn of(reached: impl IntoIterator<Item = bool>) -> Self {
        let one = |reached| Self {
            reached: usize::from(reached),
            total: 1,
        };
        reached.into_iter().map(one).sum()
    }

    pub fn is_at_least(self, percent: f64) -> bool {
        self.total > 0 && 100.0 * self.reached as f64 >= percent * self.total as f64
    }
}

impl std::iter::Sum for Share {
    fn sum<I: Iterator<Item = Self>>(shares: I) -> Self {
        shares.fold(Self::default(), |sum, share| Self {
            reached: sum.reached + share.reached,
            total: sum.total + share.total,
        })
    }
}

impl std::fmt::Display for Share {
    /// Rounds down, so that only everything is 100%.
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let Self { reached, total } = self;
        match (1000 * reached).checked_div(*total) {
            Some(share) => write!(f, "{reached} of {total} ({}.{}%)", share / 10, share % 10),
            None => f.write_str("none"),
        }
    }
}

/// How often the tests that passed met each cell and hazard.
#[derive(Default, Serialize)]
pub struct ProtocolCoverage<'a> {
    pub cells: BTreeMap<&'a str, u64>,
    pub hazards: BTreeMap<&'a str, u64>,
}

impl<'a> ProtocolCoverage<'a> {
    pub fn of(results: &'a Results) -> Self {
        fn add<'a>(totals: &mut BTreeMap<&'a str, u64>, names: &'a [String], counts: &[u64]) {
            for (index, name) in names.iter().enumerate() {
                let total = totals.entry(name).or_default();
                *total = total.saturating_add(counts.get(index).copied().unwrap_or(0));
            }
        }
        let mut sum = Self::default();
        for (test, result) in results.finished() {
            let bench = &results.plan.benches[test.bench];
            add(&mut sum.cells, &bench.cells, &result.cells);
            add(&mut sum.hazards, &bench.hazards, &result.hazards);
        }
        sum
    }

    pub fn share(&self) -> Share {
        Share::of(self.all().map(|(_, count)| count > 0))
    }

    pub fn missed(&self) -> Vec<&'a str> {
        let missed = self.all().filter(|&(_, count)| count == 0);
        missed.map(|(name, _)| name).collect()
    }

    fn all(&self) -> impl Iterator<Item = (&'a str, u64)> {
        let all = self.cells.iter().chain(&self.hazards);
        all.map(|(&name, &count)| (name, count))
    }
}

/// Each configuration has text of its own, so each is counted by itself.
#[derive(Default, Serialize)]
pub struct LineCoverage<'a> {
    #[serde(flatten)]
    pub share: Share,
    pub missed: Vec<&'a Point>,
}

impl<'a> LineCoverage<'a> {
    /// One for each configuration.
    pub fn of(results: &'a Results) -> Vec<Self> {
        let mut by_bench: BTreeMap<usize, Vec<bool>> = BTreeMap::new();
        for (test, result) in results.finished() {
            let (Some(missed), Some(points)) =
                (&result.missed_points, results.points.get(&test.bench))
            else {
                continue;
            };
            let ran = by_bench.entry(test.bench).or_default();
            ran.resize(points.len(), false);
            for (index, ran) in ran.iter_mut().enumerate() {
                *ran |= missed.binary_search(&index).is_err();
            }
        }
        let mut tables = vec![BTreeMap::<_, bool>::new(); results.plan.configurations.len()];
        for (bench, ran) in by_bench {
            let table = &mut tables[results.plan.benches[bench].configuration];
            for (point, ran) in results.points[&bench].iter().zip(ran) {
                *table.entry(point).or_default() |= ran;
            }
        }
        let count = |table: BTreeMap<&'a Point, bool>| Self {
            share: Share::of(table.values().copied()),
            missed: table
                .iter()
                .filter(|row| !row.1)
                .map(|row| *row.0)
                .collect(),
        };
        tables.into_iter().map(count).collect()
    }
}
