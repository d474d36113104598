//! Reads what Verilator wrote: the ports of the top class, the files to compile, and coverage.

use std::collections::HashSet;
use std::fmt::Write;

use crate::CoveragePoint;

/// Turns the port declarations of `Vtop.h`, such as `VL_INW(&data_i,127,0,4);`, into the
/// `PORT` lines of `adapter.cpp`. Unpacked arrays are left out.
pub fn port_table(header: &str) -> String {
    let mut table = String::new();
    for (name, bits, is_input) in header.lines().filter_map(port) {
        let _ = writeln!(table, "PORT({name}, {bits}, {is_input})");
    }
    table
}

fn port(line: &str) -> Option<(&str, usize, bool)> {
    let (kind, arguments) = line.trim().strip_prefix("VL_")?.split_once("(&")?;
    let is_input = kind.starts_with("IN");
    if kind.contains('(') || !(is_input || kind.starts_with("OUT")) {
        return None;
    }
    let mut arguments = arguments.strip_suffix(");")?.split(',');
    let name = arguments.next()?;
    let mut bound = || arguments.next()?.trim().parse::<i32>().ok();
    Some((name, bound()?.abs_diff(bound()?) as usize + 1, is_input))
}

/// The file stems that `Vtop_classes.mk` lists in any of `variables`.
pub fn listed<'a>(makefile: &'a str, variables: &[&str]) -> Vec<&'a str> {
    let mut stems = Vec::new();
    let mut inside = false;
    for line in makefile.lines() {
        match line.split_whitespace().next() {
            Some(word) if !line.starts_with(char::is_whitespace) => {
                inside = variables.contains(&word)
            }
            Some(stem) if inside => stems.push(stem),
            _ => {}
        }
    }
    stems
}

/// Takes out of generated C++ the coverage points that nothing counts. Verilator declares a point
/// before it folds constants, and keeps it even if a parameter then rules its block out.
pub fn drop_folded_points(sources: &mut [String]) {
    fn counter(line: &str) -> Option<&str> {
        let rest = line.split_once("__Vcoverage")?.1;
        (rest.split(|c: char| !c.is_ascii_digit())).find(|number| !number.is_empty())
    }
    /// The file, line and column of a declaration.
    fn place(line: &str) -> Option<String> {
        let arguments = line.split_once("->__vlCoverInsert(")?.1.split_once('"')?.1;
        Some(arguments.split(',').take(3).collect())
    }
    let lines = || sources.iter().flat_map(|source| source.lines());
    let counts = lines().filter(|line| place(line).is_none());
    let counted: HashSet<_> = counts.filter_map(counter).collect();
    let live = lines().filter(|line| counter(line).is_some_and(|n| counted.contains(n)));
    let live: HashSet<_> = live.filter_map(place).collect();
    for source in sources {
        let is_kept = |line: &&str| place(line).is_none_or(|place| live.contains(&place));
        *source = source.split_inclusive('\n').filter(is_kept).collect();
    }
}

/// Reads a `coverage.dat`, whose records are `C '<\x01 key \x02 value>...' COUNT`.
pub fn coverage(text: &str) -> Vec<CoveragePoint> {
    let mut points: Vec<_> = text.lines().filter_map(point).collect();
    points.sort();
    points.dedup_by(|next, kept| {
        let same = (&next.file, next.line, next.column, &next.kind)
            == (&kept.file, kept.line, kept.column, &kept.kind);
        if same {
            kept.count = kept.count.saturating_add(next.count);
        }
        same
    });
    points
}

fn point(record: &str) -> Option<CoveragePoint> {
    let (fields, count) = record.strip_prefix("C '")?.rsplit_once("' ")?;
    let field = |key: &str| {
        fields
            .split('\x01')
            .find_map(|field| field.strip_prefix(key)?.strip_prefix('\x02'))
    };
    Some(CoveragePoint {
        file: field("f")?.to_owned(),
        line: field("l")?.parse().ok()?,
        column: field("n")
            .and_then(|column| column.parse().ok())
            .unwrap_or(0),
        kind: field("o")?.to_owned(),
        count: count.parse().ok()?,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_packed_ports_only() {
        let header = "VL_IN8(&clk,0,0);\n  VL_OUTW(&q,131,4,4);\nVL_IN8((&rows)[2],7,0);\nVL_UNCOPYABLE(Vtop);";
        assert_eq!(
            port_table(header),
            "PORT(clk, 1, true)\nPORT(q, 128, false)\n"
        );
    }

    #[test]
    fn reads_makefile_lists() {
        let makefile =
            "A += \\\n\tone \\\n  two \\\n\n# note\nB += \\\n\tthree \\\n\nC += \\\n\tfour \\\n";
        assert_eq!(listed(makefile, &["A", "C"]), ["one", "two", "four"]);
    }
}
