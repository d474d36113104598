//! Mechanical faults in the RTL, to measure what the regression would notice.
//!
//! All mutants of a bench go into one build, each behind a test of one selector, so a campaign
//! needs no more builds than the regression itself.

mod equivalents;
mod operators;

use std::collections::{BTreeMap, HashMap, HashSet};

use neat_gen::outline::{self, Construct, Outline};
use serde::{Deserialize, Serialize};

use super::digest;
use super::shipped::shipped;
use crate::cosim::SourceFile;
use crate::error::{Error, Result};
use crate::parallel;
use crate::trace::mix;
pub use equivalents::Equivalents;
use operators::Site;
pub(super) use operators::sites;

/// The input that is added to the top. Mutant `n` of the plan is live while it is `n + 1`.
pub const SELECTOR: &str = "mutant_i";
const LIVE: &str = "mutant_pkg::live";
const PACKAGE: &str = "package mutant_pkg;\n  int unsigned live;\nendpackage\n";

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Mutant {
    /// Follows from the file, the statement and the change, so edits elsewhere keep it.
    pub id: String,
    pub file: String,
    /// In the first configuration that has it.
    pub line: usize,
    pub operator: String,
    pub before: String,
    pub after: String,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "fate", rename_all = "kebab-case")]
pub enum Fate {
    Killed {
        test: String,
        check: String,
    },
    /// If it changes how long some test takes, it is certainly not equivalent.
    Survived {
        changes_timing: bool,
    },
}

/// Where the drawn mutants are. A mutant is in every bench that has its statement.
#[derive(Default)]
pub struct Campaign {
    /// For each bench: the index of a file, a site in it, and the mutant's number.
    placed: Vec<Vec<(usize, Site, usize)>>,
}

impl Campaign {
    /// Draws `count` of all the mutants of `benches`, each with the same chance.
    pub fn draw(
        benches: impl Iterator<Item = Result<Vec<SourceFile>>>,
        count: usize,
        seed: u64,
        jobs: usize,
    ) -> Result<(Self, Vec<Mutant>)> {
        let mut outlines = HashMap::new();
        let mut ranked = BTreeMap::new();
        let mut found = Vec::new();
        for sources in benches {
            let sites = bench_sites(&sources?, &mut outlines, jobs)?;
            for (_, site) in &sites {
                let rank = mix(mix(seed) ^ digest(&site.mutant.id));
                ranked.entry(rank).or_insert_with(|| site.mutant.clone());
            }
            found.push(sites);
        }
        let mutants: Vec<_> = ranked.into_values().take(count).collect();
        let numbers: HashMap<_, _> = mutants.iter().map(|m| &m.id).zip(0..).collect();
        let place = |(file, site): (usize, Site)| {
            let number = *numbers.get(&site.mutant.id)?;
            Some((file, site, number))
        };
        let placed = found.into_iter();
        let placed = placed.map(|sites| sites.into_iter().filter_map(place).collect());
        let placed = placed.collect();
        Ok((Self { placed }, mutants))
    }

    pub fn has(&self, bench: usize, mutant: usize) -> bool {
        self.placed[bench].iter().any(|place| place.2 == mutant)
    }

    /// Puts a bench's mutants into its sources. Lines keep their numbers.
    pub fn instrument(
        &self,
        bench: usize,
        mut sources: Vec<SourceFile>,
        top: &str,
    ) -> Result<Vec<SourceFile>> {
        let mut placed: Vec<_> = self.placed[bench].iter().collect();
        placed.sort_by_key(|(_, site, _)| std::cmp::Reverse(site.at));
        for (file, site, number) in placed {
            let guard = site.guard(&format!("{LIVE} == {}", number + 1));
            sources[*file].1.insert_str(site.at, &guard);
        }
        let header = format!("module {top} (");
        let top_file = sources.iter_mut().find(|(_, text)| text.contains(&header));
        let (_, text) = top_file
            .ok_or_else(|| Error::input(format!("no file has `{header}`, which mutants need")))?;
        // Not a clocked copy: a mutant must be live from the first cycle of reset.
        *text = text
            .replacen(
                &header,
                &format!("{header}input int unsigned {SELECTOR},"),
                1,
            )
            .replacen(
                "endmodule",
                &format!("initial {LIVE} = {SELECTOR}; endmodule"),
                1,
            );
        sources.insert(0, ("mutant_pkg.sv".into(), PACKAGE.into()));
        Ok(sources)
    }
}

/// Every site of a bench, with the index of its file. `outlines` saves parsing a text twice.
fn bench_sites(
    sources: &[SourceFile],
    outlines: &mut HashMap<String, Outline>,
    jobs: usize,
) -> Result<Vec<(usize, Site)>> {
    let texts: Vec<_> = sources.iter().map(|(_, text)| shipped(text)).collect();
    let files = sources.iter().zip(&texts);
    let unread: Vec<_> = files
        .filter(|(_, text)| !outlines.contains_key(*text))
        .collect();
    let read = parallel::map(&unread, Some(jobs), |((name, _), text)| {
        outline::read(name, text)
    });
    for ((_, text), outline) in unread.into_iter().zip(read) {
        outlines.insert(text.clone(), outline?);
    }
    let mut constant_words = HashSet::new();
    for text in &texts {
        let constants = outlines[text]
            .iter()
            .filter(|c| c.0 == Construct::Parameter);
        constant_words.extend(constants.flat_map(|(_, bytes)| words(&text[bytes.clone()])));
    }
    let mut found = Vec::new();
    for (file, ((name, _), text)) in sources.iter().zip(&texts).enumerate() {
        // The reordering fabric leaves the crossbar out.
        let module = name.trim_end_matches(".sv");
        let users = texts
            .iter()
            .filter(|text| words(text).any(|word| word == module));
        if module.ends_with("_top") || users.count() > 1 {
            let sites = sites(name, text, &outlines[text], &constant_words);
            found.extend(sites.into_iter().map(|site| (file, site)));
        }
    }
    Ok(found)
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| !c.is_ascii_alphanumeric() && c != '_')
}
