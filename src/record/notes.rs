//! What a recording says of itself: what it lacks, and the names of its memory.

use std::io::{Seek, Write};
use std::ops::Range;
use std::process::Command;

use rustc_hash::FxHashMap;

use super::heap::Origin;
use super::modules::Module;
use super::spool::Header;
use crate::trace::{Notes, Symbol};

/// So that a list of a million nodes does not fill the trace with names.
const NAMED_BLOCKS_PER_CALLER: usize = 256;
const LONGEST_NAME: usize = 500;

const REBUILD: &str = "build it with `neat record cc` too";

pub fn of(header: &Header, blocks: &[(Range<u64>, Origin)]) -> Notes {
    let modules = Module::read_all(&header.modules);
    let mut notes = Notes::default();
    for warning in lost_processes(header)
        .into_iter()
        .chain(lost_code(&modules))
    {
        // Each is short and printable, and they are few.
        notes.add_warning(printable(&warning, 2000)).ok();
    }
    // A name that the format cannot hold is left out.
    for symbol in symbols(&modules, blocks) {
        notes.add_symbol(symbol).ok();
    }
    notes
}

fn lost_processes(header: &Header) -> Vec<String> {
    let mut warnings = Vec::new();
    if header.child_worked || header.still_runs {
        let what = if header.child_worked {
            "did work"
        } else {
            "or background process still runs"
        };
        warnings.push(format!(
            "a forked child {what}, and what it does is missing from the trace; run the program in the \
             foreground, with threads in place of processes"
        ));
    }
    if let Some(other) = &header.other_program {
        warnings.push(format!(
            "{} ran too, but only the first instrumented process is in the trace; record each on its own",
            other.display()
        ));
    }
    if header.saw_foreign_thread {
        warnings.push(
            "a thread is missing from the trace, since it ran before instrumented code was loaded or \
             the C library started it; start it later, with pthread_create or thrd_create"
                .into(),
        );
    }
    warnings
}

/// Libraries that only other uninstrumented ones need would add nothing to the advice.
fn lost_code(modules: &[Module]) -> Vec<String> {
    let lost = |module: &Module| {
        let name = &module.name;
        if let Some(function) = &module.uninstrumented_function {
            return Some(format!(
                "{name} has code that is not instrumented, such as {}, whose accesses are missing from \
                 the trace; find its object or static library, and {REBUILD}",
                demangled(vec![function.clone()]).concat()
            ));
        }
        let soname = module.soname.as_ref().unwrap_or(name);
        let users: Vec<_> = modules
            .iter()
            .filter(|user| user.needs.contains(soname))
            .collect();
        let is_direct = users.is_empty() || users.iter().any(|user| user.is_instrumented);
        (is_direct && !module.is_instrumented && !module.is_system_library).then(|| {
            format!(
                "{name} is not instrumented, so its accesses are missing from the trace; {REBUILD}"
            )
        })
    };
    let mut warnings: Vec<_> = modules.iter().filter_map(lost).collect();
    warnings.sort();
    warnings.dedup();
    warnings
}

/// Variables first, then stacks and blocks.
fn symbols(modules: &[Module], blocks: &[(Range<u64>, Origin)]) -> Vec<Symbol> {
    let mut found: Vec<_> = (modules.iter().flat_map(|module| &module.variables))
        .map(|variable| (variable.clone(), None))
        .collect();
    let mut named = FxHashMap::<_, usize>::default();
    for (range, origin) in blocks {
        let count = named.entry(origin).or_default();
        *count += 1;
        let name = match *origin {
            _ if *count > NAMED_BLOCKS_PER_CALLER => None,
            Origin::Stack(_) => Some(String::new()),
            Origin::Caller(addr) => (modules.iter().find_map(|module| module.function_at(addr)))
                .map(|function| function.name.clone()),
        };
        let (addr, size) = (range.start, range.end - range.start);
        found.extend(name.map(|name| (Symbol { addr, size, name }, Some(*origin))));
    }
    let names = demangled(
        found
            .iter()
            .map(|(symbol, _)| symbol.name.clone())
            .collect(),
    );
    let describe = |((symbol, origin), name): ((Symbol, _), String)| Symbol {
        name: match origin {
            None => name,
            Some(Origin::Stack(core)) => format!("(stack of core {core})"),
            Some(Origin::Caller(_)) => format!("(allocated in {name})"),
        },
        ..symbol
    };
    found.into_iter().zip(names).map(describe).collect()
}

/// Names as the source has them: without GCC's suffixes, as in `count.0`, and versions.
fn demangled(names: Vec<String>) -> Vec<String> {
    let stem = |name: &str| match name.find(['.', '@']) {
        Some(end @ 1..) => printable(&name[..end], usize::MAX),
        _ => printable(name, usize::MAX),
    };
    let names: Vec<_> = names.iter().map(|name| stem(name)).collect();
    let has_cxx = names.iter().any(|name| name.starts_with("_Z"));
    let names = has_cxx
        .then(|| through_cxxfilt(&names))
        .flatten()
        .unwrap_or(names);
    names
        .iter()
        .map(|name| printable(name, LONGEST_NAME))
        .collect()
}

/// It comes with the linker. Without it, names stay mangled.
fn through_cxxfilt(names: &[String]) -> Option<Vec<String>> {
    let mut input = tempfile::tempfile().ok()?;
    writeln!(input, "{}", names.join("\n"))
        .and_then(|()| input.rewind())
        .ok()?;
    let output = Command::new("c++filt")
        .arg("--no-params")
        .stdin(input)
        .output()
        .ok()?;
    let lines: Vec<_> = String::from_utf8_lossy(&output.stdout)
        .lines()
        .map(String::from)
        .collect();
    (lines.len() == names.len()).then_some(lines)
}

fn printable(text: &str, most_characters: usize) -> String {
    let shown = |character: char| {
        if character.is_control() {
            '?'
        } else {
            character
        }
    };
    text.chars().take(most_characters).map(shown).collect()
}
