//! The manual: its `sh` blocks run, and what it names exists.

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

/// Runs each page's blocks that open with `fence`, in one folder. Returns how many lines ran.
fn run_blocks(fence: &str) -> usize {
    let mut lines_run = 0;
    for (_, page) in pages() {
        let sandbox = Sandbox::new();
        for folder in ["examples", "formal", "scripts"] {
            symlink(repository(folder), sandbox.path(folder)).unwrap();
        }
        let blocks = matches(&format!(r"(?ms)^{fence}\n(.*?)^```"), &page);
        for line in blocks.into_iter().flat_map(str::lines) {
            if BUILDS.iter().any(|start| line.starts_with(start)) {
                continue;
            }
            let mut shell = sandbox.tool_command("bash", "-e -o pipefail -c");
            shell
                .arg(line)
                .env("NEAT", "neat")
                .env("BUILD", sandbox.path("build"));
            Run::of(&mut shell).exits(line.contains("# fails:").into());
            lines_run += 1;
        }
    }
    lines_run
}

#[test]
fn the_commands_run() {
    assert!(run_blocks("```sh") > 20);
}

#[test]
#[ignore = "takes minutes and downloads CACTI; `make test-docs` runs it"]
fn the_slow_commands_run() {
    assert!(run_blocks("```sh slow") > 0);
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
    // Verilator's and nextpnr's.
    flags.extend(["--lint-only", "--speed"]);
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
