//! The findings that have a place in the program: races, locks and falsely shared lines.

use crate::report::{Table, grouped};
use crate::sim::findings::{Lock, Race};
use crate::sim::study::{InputFindings, SharedLine};

/// One finding: where it is, and its figures.
pub(super) trait Place {
    const ADDRESS_HEADING: &str;
    const FIGURE_HEADINGS: &[&str];

    fn address(&self) -> &str;
    fn symbol(&self) -> Option<&str>;
    fn cores(&self) -> &[usize];
    fn figures(&self) -> Vec<u64>;
}

macro_rules! place {
    ($finding:ty, $address:literal, $($heading:literal: $figure:ident),*) => {
        impl Place for $finding {
            const ADDRESS_HEADING: &str = $address;
            const FIGURE_HEADINGS: &[&str] = &[$($heading),*];

            fn address(&self) -> &str {
                &self.address
            }
            fn symbol(&self) -> Option<&str> {
                self.symbol.as_deref()
            }
            fn cores(&self) -> &[usize] {
                &self.cores
            }
            fn figures(&self) -> Vec<u64> {
                vec![$(self.$figure),*]
            }
        }
    };
}

place!(SharedLine, "line", "false invalidations": false_invalidations, "true invalidations": true_invalidations);
place!(Race, "address", "bytes": bytes, "racing accesses": accesses);
place!(Lock, "address", "acquires": acquires, "handoffs": handoffs, "waits": waits);

pub(super) fn table<P: Place>(places: &[P]) -> Table {
    let has_symbols = places.iter().any(|place| place.symbol().is_some());
    let mut table = Table::default()
        .text_columns([P::ADDRESS_HEADING])
        .figure_columns(P::FIGURE_HEADINGS.iter().copied())
        .text_columns(["cores"])
        .text_columns(has_symbols.then_some("symbol"));
    for place in places {
        let mut cells = vec![place.address().to_owned()];
        cells.extend(place.figures().into_iter().map(grouped));
        cells.push(core_ranges(place.cores()));
        cells.extend(has_symbols.then(|| place.symbol().unwrap_or("-").into()));
        table.row(cells);
    }
    table
}

/// The worst few of each kind, for the terminal.
pub(super) fn text(input: &InputFindings) -> String {
    fn worst<P: Place>(title: &str, places: &[P]) -> String {
        match &places[..places.len().min(3)] {
            [] => String::new(),
            places => format!("\n{title}:\n{}", table(places)),
        }
    }
    let lines = input.false_sharing.as_deref().unwrap_or_default();
    worst("Most false sharing under mesi", lines)
        + &worst(
            "Most contended locks and atomics",
            &input.program.contended_locks,
        )
        + &worst("Most racing accesses", &input.program.races.races)
}

/// What the recording lacks, and any race under `--verify` or heavy racing without it.
pub(super) fn warnings(input: &InputFindings) -> Vec<String> {
    let (name, races) = (&input.name, &input.program.races);
    let mut warnings: Vec<_> = (input.program.warnings.iter())
        .map(|warning| format!("{name}: {warning}"))
        .collect();
    let place = races.races.first().map_or(String::new(), |race| {
        let symbol = race.symbol.as_ref().map(|symbol| format!(" ({symbol})"));
        let (address, cores) = (&race.address, core_ranges(&race.cores));
        format!(
            ", most often at {address}{}, among cores {cores}",
            symbol.unwrap_or_default()
        )
    });
    if let Some(bytes @ 1..) = input.racy_bytes {
        let bytes = grouped(bytes);
        warnings.push(format!(
            "{name} has data races on {bytes} bytes{place}; they may hold any value written to them"
        ));
    }
    if races.races_heavily {
        let at_least = if races.races_sampled { "at least " } else { "" };
        warnings.push(format!(
            "{name} races heavily, on {at_least}{} bytes{place}; protocols that act only at acquires \
             and releases may look better than they are, so synchronize with locks or atomics that the \
             trace shows",
            grouped(races.bytes_found)
        ));
    }
    warnings
}

fn core_ranges(cores: &[usize]) -> String {
    let ranges = cores.chunk_by(|a, b| a + 1 == *b).map(|range| match range {
        [first, .., last] => format!("{first}-{last}"),
        _ => range[0].to_string(),
    });
    ranges.collect::<Vec<_>>().join(", ")
}
