//! Lists every way to break a file.

use std::collections::{HashMap, HashSet};
use std::ops::Range;

use neat_gen::outline::{Construct, Outline};

use super::Mutant;
use crate::regress::digest;

const SWAPPED_OPERATORS: [(&str, &str); 15] = [
    ("&&", "||"),
    ("||", "&&"),
    ("&", "|"),
    ("|", "&"),
    ("^", "|"),
    ("==", "!="),
    ("!=", "=="),
    ("<", "<="),
    ("<=", "<"),
    (">", ">="),
    (">=", ">"),
    ("+", "-"),
    ("-", "+"),
    ("<<", ">>"),
    (">>", "<<"),
];
const FLIPPED_CONSTANTS: [(&str, &str); 4] = [
    ("1'b0", "1'b1"),
    ("1'b1", "1'b0"),
    ("'0", "'1"),
    ("'1", "'0"),
];

/// A mutant, and how to put it behind a condition by inserting text at one place.
#[derive(Clone, Debug)]
pub struct Site {
    pub mutant: Mutant,
    /// The first byte of the expression or statement.
    pub at: usize,
    /// What stands in for the expression; without it, the statement is skipped.
    expression: Option<String>,
}

impl Site {
    pub fn guard(&self, condition: &str) -> String {
        match &self.expression {
            Some(expression) => format!("{condition} ? ({expression}) : "),
            None => format!("if ({condition}) ; else "),
        }
    }
}

/// One change within an expression.
struct Change {
    operator: &'static str,
    bytes: Range<usize>,
    text: &'static str,
}

/// `text` holds only what is synthesized. A function that `constant_words` names runs at
/// elaboration, where there is no selector.
pub fn sites(
    file: &str,
    text: &str,
    outline: &Outline,
    constant_words: &HashSet<&str>,
) -> Vec<Site> {
    let live = without_constants(text, outline, constant_words);
    let mut sites = Vec::new();
    let mut repeats = HashMap::new();
    let mut statement = 0..0;
    for (index, (construct, bytes)) in live.iter().enumerate() {
        let mut add = |operator: &str, statement: &Range<usize>, changed: Option<&Change>| {
            let edited = |whole: &Range<usize>| changed.map(|change| change.apply(text, whole));
            let before = one_line(&text[statement.clone()]);
            let after = edited(statement).unwrap_or_default();
            let key = format!("{file}\n{before}\n{after}");
            let repeat = repeats
                .entry(key.clone())
                .and_modify(|n| *n += 1)
                .or_insert(0);
            let mutant = Mutant {
                id: format!("{:010x}", digest(&format!("{key}\n{repeat}")) >> 24),
                file: file.into(),
                line: text[..bytes.start].matches('\n').count() + 1,
                operator: operator.into(),
                before,
                after,
            };
            sites.push(Site {
                mutant,
                at: bytes.start,
                expression: edited(bytes),
            });
        };
        match construct {
            Construct::ContinuousAssignment | Construct::Connection => statement = bytes.clone(),
            Construct::ProceduralAssignment => {
                statement = bytes.clone();
                add("drop-assignment", bytes, None);
            }
            Construct::Value | Construct::Condition => {
                if !statement.contains(&bytes.start) {
                    statement = whole_lines(text, bytes);
                }
                let within = live[index + 1..]
                    .iter()
                    .take_while(|c| c.1.start < bytes.end);
                for change in changes(text, *construct, bytes, within) {
                    add(change.operator, &statement, Some(&change));
                }
            }
            _ => {}
        }
    }
    sites
}

fn without_constants(text: &str, outline: &Outline, constant_words: &HashSet<&str>) -> Outline {
    let mut skipped_until = 0;
    let mut live = Vec::new();
    for (index, (construct, bytes)) in outline.iter().enumerate() {
        let is_constant = match construct {
            Construct::Parameter | Construct::Constant => true,
            Construct::Function => {
                let name = outline[index..]
                    .iter()
                    .find(|c| c.0 == Construct::FunctionName);
                name.is_some_and(|(_, name)| constant_words.contains(&text[name.clone()]))
            }
            _ => false,
        };
        // Such a signal only tells lint tools that its inputs are left unused on purpose.
        let is_sink = text[bytes.clone()].starts_with("assign unused_");
        if is_constant || is_sink {
            skipped_until = bytes.end.max(skipped_until);
        } else if bytes.start >= skipped_until {
            live.push((*construct, bytes.clone()));
        }
    }
    live
}

fn changes<'a>(
    text: &str,
    root: Construct,
    whole: &Range<usize>,
    within: impl Iterator<Item = &'a (Construct, Range<usize>)>,
) -> Vec<Change> {
    let mut changes: Vec<Change> = Vec::new();
    let mut add = |operator, bytes: Range<usize>, text| {
        if !changes.iter().any(|c| c.bytes == bytes && c.text == text) {
            changes.push(Change {
                operator,
                bytes,
                text,
            });
        }
    };
    if root == Construct::Condition {
        add("fix-condition", whole.clone(), "1'b1");
        add("fix-condition", whole.clone(), "1'b0");
    }
    for (construct, bytes) in within {
        let token = &text[bytes.clone()];
        let (operator, table): (_, &[_]) = match construct {
            Construct::BinaryOperator => ("swap-operator", &SWAPPED_OPERATORS),
            Construct::Literal => ("flip-constant", &FLIPPED_CONSTANTS),
            Construct::UnaryOperator => ("drop-negation", &[("!", ""), ("~", "")]),
            _ => continue,
        };
        if let Some(&(_, other)) = table.iter().find(|row| row.0 == token) {
            add(operator, bytes.clone(), other);
        }
        if let "&&" | "||" = token {
            let neutral = if token == "&&" { "1'b1" } else { "1'b0" };
            for operand in operands(text, whole, bytes) {
                add("drop-operand", operand, neutral);
            }
        }
    }
    changes
}

/// The two sides of an `&&` or `||`. sv-parser knows no precedence, so they are found in the text.
fn operands(text: &str, whole: &Range<usize>, operator: &Range<usize>) -> [Range<usize>; 2] {
    let (bytes, own) = (text.as_bytes(), text.as_bytes()[operator.start]);
    let is_doubled =
        |at: usize| bytes[at - 1] == bytes[at] || bytes.get(at + 1) == Some(&bytes[at]);
    let boundary = |places: &mut dyn Iterator<Item = usize>, opens: &[u8], closes: &[u8]| {
        let mut depth = 0;
        for at in places {
            match bytes[at] {
                byte if opens.contains(&byte) => depth += 1,
                byte if depth > 0 => depth -= i32::from(closes.contains(&byte)),
                byte if closes.contains(&byte) || b"?,".contains(&byte) => return Some(at),
                b':' if !is_doubled(at) => return Some(at),
                byte if (byte == b'|' || byte == own) && is_doubled(at) => return Some(at),
                _ => {}
            }
        }
        None
    };
    let start = boundary(&mut (whole.start..operator.start).rev(), b")]}", b"([{");
    let end = boundary(&mut (operator.end..whole.end), b"([{", b")]}");
    let left = start.map_or(whole.start, |at| at + 1)..operator.start;
    [left, operator.end..end.unwrap_or(whole.end)].map(|side| trimmed(text, side))
}

impl Change {
    fn apply(&self, text: &str, whole: &Range<usize>) -> String {
        let (before, after) = (whole.start..self.bytes.start, self.bytes.end..whole.end);
        one_line(&[&text[before], self.text, &text[after]].concat())
    }
}

fn whole_lines(text: &str, bytes: &Range<usize>) -> Range<usize> {
    let start = text[..bytes.start].rfind('\n').map_or(0, |at| at + 1);
    let end = text[bytes.end..]
        .find('\n')
        .map_or(text.len(), |at| bytes.end + at);
    start..end
}

fn trimmed(text: &str, bytes: Range<usize>) -> Range<usize> {
    let start = bytes.end - text[bytes.clone()].trim_start().len();
    start..start + text[bytes].trim().len()
}

fn one_line(text: &str) -> String {
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}
