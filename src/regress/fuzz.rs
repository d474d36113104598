//! The fuzz target of stored results.

use std::path::Path;

use quick_xml::{Reader, events::Event};

pub use super::shipped::shipped;
use super::{Equivalents, Minimums, Results, Shard, Summary, html, junit};

/// So that a run takes milliseconds.
const MOST_TESTS: usize = 1000;

/// Whatever is accepted must give every report, and name no file outside its folder.
pub fn results(input: &[u8]) -> bool {
    let mut merged = None;
    let read = Results::merge_file(&mut merged, input, Path::new("input"));
    let Some((results, _)) =
        merged.filter(|(results, _)| read.is_ok() && results.tests.len() <= MOST_TESTS)
    else {
        return false;
    };
    let (folder, equivalents) = (Path::new("out"), Equivalents::default());
    let summary = Summary::new(
        &results,
        Shard::WHOLE,
        folder,
        &equivalents,
        Minimums::default(),
    );
    for failure in &summary.failures {
        for file in failure.trace_file.iter().chain([&failure.config.0]) {
            assert_eq!(file.parent(), Some(&*folder.join("failures")));
        }
    }
    assert!(
        summary
            .to_string()
            .contains(if summary.is_ok() { "Passed" } else { "FAILED" })
    );
    assert!(!html(&summary).contains("<script"));
    serde_json::to_string(&summary).unwrap();
    let xml = String::from_utf8(junit(&summary).unwrap()).unwrap();
    let mut reader = Reader::from_str(&xml);
    while reader.read_event().unwrap() != Event::Eof {}
    true
}
