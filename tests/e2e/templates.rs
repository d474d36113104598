//! Template logic picks whole lines, blocks and modules, so that a template reads as the RTL does.

use std::fs;

use regex::Regex;

use crate::support::files_below;

/// The lines of a template that break a rule, by number. An include has one rule more.
fn faults(template: &str, is_include: bool) -> Vec<(usize, &'static str)> {
    let regex = |pattern| Regex::new(pattern).unwrap();
    let whole_line_tag = regex(r"^\{% (if|elif|else|endif|for|endfor|include|set) ?[^%]*%\}$");
    let number = regex(r"\{\{ [\w.]+( \| (hex|bit))? \}\}");
    let assignment = regex(r"^[^=]*(<|\||&|\s)=(\s|$)");
    let list_item = regex(r"^(parameter |\w+ += \d+'\w+,?$)");
    let ends_in_operator = regex(r"[-+*/%&|^?:<>=!~]$");
    let starts_with_operator = regex(r"^[-+*/%&|^?:<>=]");
    let logic = regex(r"^(assign|always)|\bu_\w+ \(");

    let mut faults = Vec::new();
    let (mut in_expression, mut in_assignment, mut after_tag) = (false, false, false);
    for (index, line) in template.lines().enumerate() {
        let mut fault = |rule| faults.push((index + 1, rule));
        let line = line.trim();
        if whole_line_tag.is_match(line) {
            if in_expression {
                fault("a tag splits an expression");
            }
            if line.starts_with("{% set") && line.contains(['"', '\'']) {
                fault("a variable holds text");
            }
            after_tag = true;
            continue;
        }
        if line.contains("{%") {
            fault("a tag shares its line");
        } else if number.replace_all(line, "").contains("{{ ") {
            fault("a substitution computes");
        }
        let code = line.split("//").next().unwrap().trim();
        if code.is_empty() || code.starts_with("{#") || code.starts_with("(* ") {
            continue;
        }
        if after_tag && starts_with_operator.is_match(code) {
            fault("a tag splits an expression");
        }
        if is_include && logic.is_match(code) {
            fault("an include holds logic");
        }
        in_assignment |= assignment.is_match(code) && !list_item.is_match(code);
        in_assignment &= !code.ends_with(';') && !code.contains("begin");
        in_expression = in_assignment || (ends_in_operator.is_match(code) && code != ".*");
        after_tag = false;
    }
    faults
}

#[test]
fn every_template_picks_whole_lines() {
    let paths = files_below("rtl-templates/templates", ".sv.tera");
    assert!(!paths.is_empty());
    for path in paths {
        let is_include = path.file_name().unwrap().to_str().unwrap().starts_with('_');
        let faults = faults(&fs::read_to_string(&path).unwrap(), is_include);
        assert_eq!(faults, [], "{}", path.display());
    }
}

#[test]
fn each_way_of_picking_less_is_found() {
    let splits = "a tag splits an expression";
    for (template, rule) in [
        ("a = b{% if c %} && d{% endif %};", "a tag shares its line"),
        ("if (a ||\n{% if b %}", splits),
        ("assign a = {\n  b,\n{% if c %}", splits),
        ("if (a\n{% if b %}\n  || c", splits),
        ("{% set side = \"l1\" %}", "a variable holds text"),
        ("a = {{ b ~ \"_q\" }};", "a substitution computes"),
        ("assign a = b;", "an include holds logic"),
    ] {
        let is_include = rule.contains("include");
        let last = template.lines().count();
        assert_eq!(faults(template, is_include), [(last, rule)], "{template}");
    }
}
