//! The tests as JUnit XML: one suite for each bench.

use std::collections::HashMap;
use std::io;

use quick_xml::Writer;
use quick_xml::events::{BytesDecl, BytesText, Event};

use crate::regress::Summary;
use crate::regress::summary::FailedTest;

type Xml = Writer<Vec<u8>>;

enum Verdict<'a> {
    Passed,
    Failed(&'a FailedTest<'a>),
    /// An error, not a skip: a lost shard must not look green.
    NotRun,
}

struct TestCase<'a> {
    bench: usize,
    name: String,
    verdict: Verdict<'a>,
}

pub fn junit(summary: &Summary) -> io::Result<Vec<u8>> {
    let results = summary.results;
    let failures: HashMap<_, _> = summary.failures.iter().map(|f| (f.number, f)).collect();
    let case = |number: usize| {
        let test = results.tests[number];
        TestCase {
            bench: test.bench,
            name: format!("{}.{}", test.workload, test.seed),
            verdict: match failures.get(&number) {
                Some(failure) => Verdict::Failed(failure),
                None if results.outcomes.contains_key(&number) => Verdict::Passed,
                None => Verdict::NotRun,
            },
        }
    };
    let cases: Vec<_> = summary.shard.part(results.tests.len()).map(case).collect();

    let mut xml = Writer::new_with_indent(Vec::new(), b' ', 2);
    xml.write_event(Event::Decl(BytesDecl::new("1.0", Some("UTF-8"), None)))?;
    group(&mut xml, "testsuites", "neat regress", &cases, |xml| {
        cases
            .chunk_by(|a, b| a.bench == b.bench)
            .try_for_each(|cases| {
                let name = results.plan.bench_name(cases[0].bench);
                group(xml, "testsuite", &name, cases, |xml| {
                    cases
                        .iter()
                        .try_for_each(|case| test_case(xml, &name, case))
                })
            })
    })?;
    xml.get_mut().push(b'\n');
    Ok(xml.into_inner())
}

fn group(
    xml: &mut Xml,
    element: &str,
    name: &str,
    cases: &[TestCase],
    contents: impl FnOnce(&mut Xml) -> io::Result<()>,
) -> io::Result<()> {
    let count = |is_counted: fn(&Verdict) -> bool| {
        let counted = cases.iter().filter(|case| is_counted(&case.verdict));
        counted.count().to_string()
    };
    xml.create_element(element)
        .with_attribute(("name", name))
        .with_attribute(("tests", &*count(|_| true)))
        .with_attribute(("failures", &*count(|v| matches!(v, Verdict::Failed(_)))))
        .with_attribute(("errors", &*count(|v| matches!(v, Verdict::NotRun))))
        .write_inner_content(contents)
        .map(drop)
}

fn test_case(xml: &mut Xml, suite: &str, case: &TestCase) -> io::Result<()> {
    let element = xml.create_element("testcase");
    let element = element.with_attributes([("classname", suite), ("name", &*case.name)]);
    let (tag, kind, message, text) = match case.verdict {
        Verdict::Passed => return element.write_empty().map(drop),
        Verdict::NotRun => ("error", "not-run", "the test has no result", String::new()),
        Verdict::Failed(failure) => {
            let FailedTest {
                details, command, ..
            } = failure;
            let (replay, trace) = (failure.replay(), failure.trace.unwrap_or_default());
            let text = format!("{details}{replay}\n  {command}\n{trace}");
            ("failure", failure.check, failure.message, text)
        }
    };
    let inner = |xml: &mut Xml| {
        xml.create_element(tag)
            .with_attributes([("type", &*legal(kind)), ("message", &*legal(message))])
            .write_text_content(BytesText::new(&legal(&text)))
            .map(drop)
    };
    element.write_inner_content(inner).map(drop)
}

/// XML cannot hold most control characters, not even escaped.
fn legal(text: &str) -> String {
    let is_illegal =
        |c: char| c.is_control() && !"\n\t".contains(c) || c == '\u{fffe}' || c == '\u{ffff}';
    text.replace(is_illegal, "\u{fffd}")
}
