//! Reads rendered text with sv-parser, so that a faulty template cannot reach a user's folder.

use std::{
    collections::HashMap,
    num::NonZero,
    panic,
    sync::atomic::{AtomicUsize, Ordering},
    thread,
};

use sv_parser::SyntaxTree;

use crate::{Error, ErrorKind};

const TRACE_MACRO: &str = "NEAT_TRACE";
/// The parser recurses through frames of hundreds of kilobytes. Untouched pages cost nothing.
const STACK_BYTES: usize = 256 << 20;

/// Parses each source as it ships, and again with the trace port.
pub(super) fn check(sources: &[(&str, &str)]) -> Result<(), Error> {
    let traced = sources
        .iter()
        .filter(|(_, text)| text.contains(TRACE_MACRO));
    let mut jobs: Vec<_> = sources
        .iter()
        .map(|&(name, text)| (name, text, false))
        .collect();
    jobs.extend(traced.map(|&(name, text)| (name, text, true)));
    jobs.sort_by_key(|(_, text, _)| std::cmp::Reverse(text.len()));

    let next = AtomicUsize::new(0);
    let workers = thread::available_parallelism()
        .map_or(1, NonZero::get)
        .min(jobs.len());
    on_large_stacks(workers, || {
        while let Some(&(name, text, traced)) = jobs.get(next.fetch_add(1, Ordering::Relaxed)) {
            parse(name, text, traced)?;
        }
        Ok(())
    })?;
    Ok(())
}

pub(super) fn on_large_stacks<T: Send>(
    threads: usize,
    work: impl Fn() -> Result<T, Error> + Sync,
) -> Result<Vec<T>, Error> {
    thread::scope(|scope| {
        let spawn = |_| {
            thread::Builder::new()
                .stack_size(STACK_BYTES)
                .spawn_scoped(scope, &work)
        };
        let handles = (0..threads)
            .map(spawn)
            .collect::<Result<Vec<_>, _>>()
            .map_err(|error| {
                Error::new(
                    ErrorKind::System,
                    format!("cannot start the SystemVerilog parser: {error}"),
                )
            })?;
        let join = |handle: thread::ScopedJoinHandle<'_, _>| handle.join();
        handles
            .into_iter()
            .map(|h| join(h).unwrap_or_else(|bug| panic::resume_unwind(bug)))
            .collect()
    })
}

/// Call it through [`on_large_stacks`].
pub(super) fn parse(name: &str, text: &str, traced: bool) -> Result<SyntaxTree, Error> {
    let defines: HashMap<_, _> = traced
        .then(|| (TRACE_MACRO.to_string(), None))
        .into_iter()
        .collect();
    let error = match sv_parser::parse_sv_str(text, name, &defines, &[""; 0], false, false) {
        Ok((tree, _)) => return Ok(tree),
        Err(error) => error,
    };
    let cause = match error {
        sv_parser::Error::Parse(Some((_, at))) | sv_parser::Error::Preprocess(Some((_, at))) => {
            let index = text.bytes().take(at).filter(|&byte| byte == b'\n').count();
            format!(
                "line {}: {}",
                index + 1,
                text.lines().nth(index).unwrap_or_default().trim()
            )
        }
        other => other.to_string(),
    };
    let mode = if traced {
        format!(" with {TRACE_MACRO}")
    } else {
        String::new()
    };
    Err(Error::new(
        ErrorKind::Internal,
        format!("the generated {name} does not parse{mode}: {cause}"),
    ))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_fault_is_found_on_either_side_of_the_trace_macro() {
        let module =
            |guard, body| format!("module m;\n`{guard} NEAT_TRACE\n{body}\n`endif\nendmodule\n");
        for guard in ["ifdef", "ifndef"] {
            check(&[("m.sv", &module(guard, "logic a;"))]).unwrap();
            let error = check(&[("m.sv", &module(guard, "logic a b;"))]).unwrap_err();
            assert_eq!(error.kind(), ErrorKind::Internal);
            assert!(error.message().contains("line 3: logic a b;"), "{error}");
        }
    }
}
