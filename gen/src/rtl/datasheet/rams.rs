//! Walks the module hierarchy to find every RAM and its shape.
//!
//! It relies on the templates' layout: instances named `u_*`, and blocks shown by indentation.
//! An end-to-end test compares the result with what Yosys elaborates.

use std::sync::LazyLock;

use regex::Regex;
use serde::Serialize;

use super::constants::Scope;

static INSTANCE: LazyLock<Regex> = LazyLock::new(|| {
    let pattern = r"(?m)^( +)([A-Za-z0-9_]+) (?:#\(([^;]*?)\) )?(u_[a-z0-9_]+) \(";
    Regex::new(pattern).expect("a valid pattern")
});

#[derive(Serialize)]
pub(super) struct Ram {
    /// With `*` for the index of a generate loop.
    path: String,
    count: Option<u64>,
    depth: Option<u64>,
    width: Option<u64>,
    lanes: Option<u64>,
}

struct Walk<'a> {
    ram_module: &'a str,
    source: &'a dyn Fn(&str) -> &'a str,
    package: &'a Scope<'a>,
    rams: Vec<Ram>,
}

/// The instances of `ram_module` below `top`. `source` gives a module's text.
pub(super) fn find<'a>(
    top: &str,
    ram_module: &'a str,
    source: &'a dyn Fn(&str) -> &'a str,
    package: &'a Scope<'a>,
) -> Vec<Ram> {
    let mut walk = Walk {
        ram_module,
        source,
        package,
        rams: Vec::new(),
    };
    walk.visit(
        source(top),
        &Scope::new(source(top), Some(package)),
        &[],
        Some(1),
    );
    walk.rams
}

impl Walk<'_> {
    fn visit(&mut self, text: &str, scope: &Scope, path: &[String], count: Option<u64>) {
        for instance in INSTANCE.captures_iter(text) {
            let (mut path, mut count) = (path.to_vec(), count);
            let before = &text[..instance.get_match().start()];
            for (label, bound) in enclosing_loops(before, instance[1].len()) {
                path.push(format!("{label}[*]"));
                count = count
                    .zip(scope.evaluate(bound))
                    .map(|(outer, inner)| outer * inner);
            }
            path.push(instance[4].into());

            let child_text = (self.source)(&instance[2]);
            let mut child = Scope::new(child_text, Some(self.package));
            let parameters = instance.get(3).map_or("", |found| found.as_str());
            for (name, value) in parameters.split(',').filter_map(named_parameter) {
                child.set(name, scope.evaluate(value));
            }
            if &instance[2] == self.ram_module {
                let [depth, width, lanes] = ["Depth", "Width", "Lanes"].map(|p| child.evaluate(p));
                self.rams.push(Ram {
                    path: path.join("."),
                    count,
                    depth,
                    width,
                    lanes,
                });
            } else {
                self.visit(child_text, &child, &path, count);
            }
        }
    }
}

/// Splits `.Name(value)`.
fn named_parameter(text: &str) -> Option<(&str, &str)> {
    let (name, value) = text
        .trim()
        .strip_prefix('.')?
        .strip_suffix(')')?
        .split_once('(')?;
    Some((name.trim(), value))
}

/// The label and bound of each `for (genvar i = 0; i < BOUND; i++) begin : LABEL`, outermost first.
fn enclosing_loops(before: &str, mut indent: usize) -> Vec<(&str, &str)> {
    let mut loops = Vec::new();
    for line in before.lines().rev() {
        let depth = line.len() - line.trim_start().len();
        if (1..indent).contains(&depth) {
            indent = depth;
            let bound = line
                .split_once("genvar")
                .and_then(|(_, rest)| rest.split_once(" < "));
            let bound = bound.and_then(|(_, rest)| rest.split(';').next());
            loops.extend(line.rsplit(" : ").next().zip(bound));
        }
    }
    loops.reverse();
    loops
}
