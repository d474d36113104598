//! Reads SystemVerilog with sv-parser, which takes seconds for a design.

use std::{collections::HashMap, panic, thread};

use sv_parser::SyntaxTree;

use crate::{Error, ErrorKind};

const TRACE_MACRO: &str = "NEAT_TRACE";
/// The parser recurses through frames of hundreds of kilobytes. Untouched pages cost nothing.
const STACK_BYTES: usize = 256 << 20;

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
    parse_with(name, text, if traced { &[TRACE_MACRO] } else { &[] })
}

fn parse_with(name: &str, text: &str, macros: &[&str]) -> Result<SyntaxTree, Error> {
    let defines: HashMap<_, _> = macros.iter().map(|&name| (name.into(), None)).collect();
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
    let mode = match macros {
        [] => String::new(),
        _ => format!(" with {}", macros.join(" and ")),
    };
    Err(Error::new(
        ErrorKind::Internal,
        format!("the generated {name} does not parse{mode}: {cause}"),
    ))
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;
    use crate::{Config, CoreBus, Preset, Rtl, Variant};

    const MACROS: [&str; 2] = [TRACE_MACRO, "NEAT_SIMULATION"];

    /// Parses a source as it ships, and again with the macros if it names one.
    fn check(name: &str, text: &str) -> Result<(), Error> {
        let both_ways = || {
            parse_with(name, text, &[])?;
            if MACROS.iter().any(|name| text.contains(name)) {
                parse_with(name, text, &MACROS)?;
            }
            Ok(())
        };
        on_large_stacks(1, both_ways).map(drop)
    }

    #[test]
    fn a_fault_is_found_on_either_side_of_each_macro() {
        for name in MACROS {
            for guard in ["ifdef", "ifndef"] {
                let module =
                    |body| format!("module m;\n`{guard} {name}\n{body}\n`endif\nendmodule\n");
                check("m.sv", &module("logic a;")).unwrap();
                let error = check("m.sv", &module("logic a b;")).unwrap_err();
                assert!(error.message().contains("line 3: logic a b;"), "{error}");
            }
        }
    }

    /// Between them, these take both sides of every choice that a key gives the templates.
    fn designs() -> Vec<String> {
        let ports = "dma.enabled=true core.fetch=true core.window_base=0xf000 \
                     uncached=[{base=0x8000,size=256}]";
        let variants = Variant::ALL.map(|variant| format!("variant={variant}"));
        let buses = CoreBus::ALL.map(|bus| format!("core.bus={} {ports}", bus.name()));
        let others = [
            "l1.write_without_fetch=false l1.progress_cycles=0 word_bytes=8 memory.data_bits=32",
            "memory.data_bits=512 l1.size=4KiB signature.bits=16 core.fetch=true",
            "core.bus=axi4-lite word_bytes=8 uncached=[{base=0,size=64}] core.window_base=0xf000",
            "word_bytes=8 uncached=[{base=0,size=64}] peripheral.data_bits=32 ram.style=macro",
            "l2.size=16KiB classes.enabled=true link.enabled=true classes.private=[{base=0,size=64}]",
            "l2.size=16KiB variant=pi-only",
        ]
        .map(String::from);
        [&variants[..], &buses, &others].concat()
    }

    #[test]
    #[ignore = "slow: make test-slow"]
    fn the_text_of_every_variant_and_option_parses() {
        let mut sources = BTreeSet::new();
        for overrides in designs() {
            let config = (overrides.split(' ')).try_fold(Config::preset(Preset::Tiny), Config::set);
            let design = config.unwrap().design().unwrap();
            let open_network = sources
                .is_empty()
                .then(|| Rtl::render_open_network(&design));
            for rtl in [Rtl::render(&design)].into_iter().chain(open_network) {
                let owned = |(name, text): (&str, &str)| (name.to_owned(), text.to_owned());
                sources.extend(rtl.unwrap().sources().map(owned));
            }
        }
        for (name, text) in sources {
            check(&name, &text).unwrap();
        }
    }
}
