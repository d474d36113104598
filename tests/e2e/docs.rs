//! The manual: its `sh` blocks run and print what it shows, and what it names exists.

use std::collections::BTreeSet;
use std::fs;
use std::os::unix::fs::symlink;
use std::path::{Path, PathBuf};

use regex::Regex;

use crate::support::{Run, Sandbox, files_below, repository};

/// Lines that build or install `neat` itself. `.ci/run` and `make check-package` run those.
const BUILDS: [&str; 2] = ["make ", "cargo install "];

fn pages() -> Vec<(PathBuf, String)> {
    let mut paths = vec![repository("README.md"), repository("ARCHITECTURE.md")];
    for folder in ["docs", "examples", "rtl-templates"] {
        paths.extend(files_below(folder, ".md"));
    }
    let read = |path: PathBuf| (path.clone(), fs::read_to_string(path).unwrap());
    paths.into_iter().map(read).collect()
}

/// The first group of each match.
fn matches<'a>(pattern: &str, text: &'a str) -> Vec<&'a str> {
    let pattern = Regex::new(pattern).unwrap();
    let found = pattern.captures_iter(text);
    found
        .map(|groups| groups.get(1).unwrap().as_str())
        .collect()
}

/// Runs a block's commands, each a line or a here-document. Returns what each printed.
fn run_commands(sandbox: &Sandbox, block: &str) -> Vec<String> {
    let run = |command: &str| {
        let mut shell = sandbox.tool_command("bash", "-e -o pipefail -c");
        shell
            .arg(command)
            .env("NEAT", "neat")
            .env("BUILD", sandbox.path("build"));
        let run = Run::of(&mut shell).exits(command.contains("# fails:").into());
        run.stdout
    };
    matches(r"(?m)^(.*<<EOF\n(?s:.*?)^EOF$|.+)", block)
        .into_iter()
        .filter(|command| !BUILDS.iter().any(|start| command.starts_with(start)))
        .map(run)
        .collect()
}

/// The lines of `shown` were printed, in that order. Decimal numbers and spacing may differ, and a
/// line `...` stands for others.
fn assert_printed(shown: &str, printed: &str) {
    let word = |word: &str| word.parse::<f64>().map_or(word, |_| "N").to_owned();
    let words = |line: &str| -> Vec<_> { line.split([' ', ',']).map(word).collect() };
    let text = |line: &str| words(line).concat();
    let mut rest = printed.lines().map(text);
    for line in shown.lines().filter(|line| line.trim() != "...") {
        let found = rest.any(|printed| printed == text(line));
        assert!(found, "the manual shows {line:?}, but got:\n{printed}");
    }
}

/// Runs each page's blocks of that `language`, in one folder, and holds each `text output` block to
/// the command before it. Returns how many commands ran.
fn run_blocks(language: &str) -> usize {
    let mut commands_run = 0;
    for (_, page) in pages() {
        let sandbox = Sandbox::new();
        for folder in ["examples", "formal", "scripts"] {
            symlink(repository(folder), sandbox.path(folder)).unwrap();
        }
        let mut outputs = Vec::new();
        for block in matches(r"(?ms)^```(.*?)^```", &page) {
            let (kind, body) = block.split_once('\n').unwrap();
            if kind == language {
                outputs = run_commands(&sandbox, body);
                commands_run += outputs.len();
            } else if let ("text output", Some(printed)) = (kind, outputs.last()) {
                assert_printed(body, printed);
            } else {
                outputs.clear();
            }
        }
    }
    commands_run
}

#[test]
fn the_commands_run() {
    assert!(run_blocks("sh") > 20);
}

#[test]
#[ignore = "takes minutes and downloads CACTI; `make test-docs` runs it"]
fn the_slow_commands_run() {
    assert!(run_blocks("sh slow") > 0);
}

#[test]
fn every_flag_and_make_target_exists() {
    let helps = files_below("tests/e2e/snapshots", ".snap").into_iter();
    let helps = helps.filter(|path| path.to_str().unwrap().contains("cli__help"));
    let helps: String = helps
        .map(|path| fs::read_to_string(path).unwrap())
        .collect();
    let mut flags: BTreeSet<_> = matches(r"(?m)^ +(?:-\w, )?(--[\w-]+)", &helps)
        .into_iter()
        .collect();
    flags.extend(matches(r"\[alias(?:es)?: (--[\w-]+)", &helps));
    // Verilator's and nextpnr's.
    flags.extend(["--lint-only", "--speed", "--placer-heap-timingweight"]);
    let makefile = fs::read_to_string(repository("Makefile")).unwrap();
    let targets = matches(r"(?m)^([\w.-]+):", &makefile);
    for (path, page) in pages() {
        for flag in matches(r"`(--[\w-]+)", &page) {
            assert!(flags.contains(flag), "{path:?}: {flag}");
        }
        for target in matches(r"(?m)(?:^|`)make ([a-z][\w.-]*)(?:`| +#| [A-Z]+=|$)", &page) {
            assert!(targets.contains(&target), "{path:?}: make {target}");
        }
    }
}

/// As GitHub makes them from headings.
fn anchors(page: &Path) -> Vec<String> {
    let anchor = |heading: &str| {
        let kept = heading.replace(|c: char| !c.is_alphanumeric() && !" -".contains(c), "");
        kept.to_lowercase().replace(' ', "-")
    };
    let text = fs::read_to_string(page).unwrap();
    matches(r"(?m)^#+ (.*)", &text)
        .into_iter()
        .map(anchor)
        .collect()
}

#[test]
fn every_link_and_path_leads_somewhere_and_the_readme_lists_every_page() {
    for (path, page) in pages() {
        for link in matches(r"\]\(([^):]+)\)", &page) {
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() {
                path.clone()
            } else {
                path.with_file_name(file)
            };
            assert!(target.exists(), "{path:?}: {link}");
            assert!(
                anchor.is_empty() || anchors(&target).contains(&anchor.into()),
                "{path:?}: {link}"
            );
        }
        let folders = "docs|examples|formal|gen|rtl-templates|scripts|src|tests|verilator-tb";
        for named in matches(&format!(r"`((?:{folders})/[\w./-]*)[ `]"), &page) {
            assert!(repository(named).exists(), "{path:?}: {named}");
        }
    }
    let readme = fs::read_to_string(repository("README.md")).unwrap();
    for page in files_below("docs", ".md") {
        let link = format!("(docs/{})", page.file_name().unwrap().display());
        assert!(readme.contains(&link), "{link}");
    }
}
