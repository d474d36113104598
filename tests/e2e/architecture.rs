//! ARCHITECTURE.md against the code.

use std::collections::BTreeSet;
use std::fs;

use regex::Regex;

use crate::support::{files_below, repository};

/// The first column of the table under "The binary".
fn layers() -> Vec<String> {
    let page = fs::read_to_string(repository("ARCHITECTURE.md")).unwrap();
    let section = page
        .split("\n## ")
        .find(|section| section.starts_with("The binary"))
        .unwrap();
    let rows = section.lines().filter(|line| line.starts_with("| `"));
    let names = rows.flat_map(|row| row.split('|').nth(1).unwrap().split('`').skip(1).step_by(2));
    names.map(String::from).collect()
}

/// The first name of each path that starts with `crate::`.
fn imports(code: &str) -> BTreeSet<String> {
    let mut code = code.to_owned();
    let inner_list = Regex::new(r"(\w+)::\{[^{}]*\}").unwrap();
    let flatten = |list: &regex::Captures| match &list[1] {
        "crate" => list[0].to_owned(),
        name => name.to_owned(),
    };
    while let flat = inner_list.replace_all(&code, flatten).into_owned()
        && flat != code
    {
        code = flat;
    }
    let paths = Regex::new(r"\bcrate::(?:\{([^}]*)\}|(\w+))").unwrap();
    let lists = paths
        .captures_iter(&code)
        .map(|found| found.extract::<1>().1[0]);
    let names = lists
        .flat_map(|list| list.split(','))
        .filter_map(|path| path.trim().split("::").next());
    names
        .filter(|name| !name.is_empty())
        .map(String::from)
        .collect()
}

#[test]
fn imports_are_found_in_every_form() {
    let code =
        "use crate::{a::{B, c::{D}}, e, f::G,\n}; use crate::h::{I, J}; crate::k::l(super::m::N)";
    assert_eq!(Vec::from_iter(imports(code)), ["a", "e", "f", "h", "k"]);
}

#[test]
fn every_module_is_listed_and_imports_only_those_before_it() {
    let layers = layers();
    let mut found = BTreeSet::new();
    for file in files_below("src", ".rs") {
        let path = file
            .strip_prefix(repository("src"))
            .unwrap()
            .to_str()
            .unwrap();
        if path == "main.rs" || path.contains("tests") {
            continue;
        }
        let module = path.split(['/', '.']).next().unwrap().to_owned();
        let row = layers.iter().position(|name| *name == module);
        let allowed = &layers[..=row.unwrap_or_else(|| panic!("{module} is not listed"))];
        for import in imports(&fs::read_to_string(&file).unwrap()) {
            assert!(allowed.contains(&import), "{path} imports {import}");
        }
        found.insert(module);
    }
    assert_eq!(found, layers.into_iter().collect());
}
