//! Streams a source into a trace file.

use std::io::{self, BufWriter, Write};
use std::path::Path;

use flate2::{Compression, write::GzEncoder};
use serde::Serialize;

use super::binary::BinaryWriter;
use super::{Counts, DMA, Event, Sink, Source, TextWriter};
use crate::error::{Error, Result};
use crate::files::AtomicFile;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Format {
    Binary,
    Text,
    /// Text, compressed with gzip
    Gzip,
}

impl Format {
    /// The format that a file's name asks for.
    pub fn of(path: &Path) -> Self {
        match path.extension().map(|ending| ending.to_ascii_lowercase()) {
            Some(ending) if ending == "ntr" => Self::Binary,
            Some(ending) if ending == "gz" => Self::Gzip,
            _ => Self::Text,
        }
    }
}

/// What a saved trace holds.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Summary {
    /// One more than the highest core.
    pub cores: usize,
    pub events: u64,
    #[serde(flatten)]
    pub counts: Counts,
    pub incomplete: bool,
    pub warnings: Vec<String>,
}

/// Writes all of `source` to `file`, in the format that its name asks for, and commits it.
pub fn save(source: &mut dyn Source, mut file: AtomicFile) -> Result<Summary> {
    let path = file.path().to_owned();
    let failed = |error| Error::io("write", &path, error);
    let mut first = Vec::new();
    source.fill(&mut first)?;
    let notes = source.notes();
    let mut copy_to = |sink: &mut dyn Sink| copy(std::mem::take(&mut first), source, sink, failed);
    let summary = match Format::of(&path) {
        Format::Binary => copy_to(&mut BinaryWriter::new(&mut file, &notes).map_err(failed)?)?,
        Format::Text => copy_to(&mut TextWriter::with_notes(&mut file, &notes).map_err(failed)?)?,
        Format::Gzip => {
            let mut gzip = GzEncoder::new(&mut file, Compression::default());
            let text = TextWriter::with_notes(BufWriter::new(&mut gzip), &notes);
            let summary = copy_to(&mut text.map_err(failed)?)?;
            gzip.finish().and_then(Write::flush).map_err(failed)?;
            summary
        }
    };
    file.commit()?;
    Ok(Summary {
        warnings: notes.warnings().to_vec(),
        ..summary
    })
}

/// Reads all of `source`, and writes nothing.
pub fn survey(source: &mut dyn Source) -> Result<Summary> {
    let mut first = Vec::new();
    source.fill(&mut first)?;
    let warnings = source.notes().warnings().to_vec();
    let summary = copy(first, source, &mut Discard, Error::tool)?;
    Ok(Summary {
        warnings,
        ..summary
    })
}

struct Discard;

impl Sink for Discard {
    fn write(&mut self, _: &[Event]) -> io::Result<()> {
        Ok(())
    }

    fn finish(&mut self, _: bool) -> io::Result<()> {
        Ok(())
    }
}

/// Writes `events`, and then the rest of `source`.
fn copy(
    mut events: Vec<Event>,
    source: &mut dyn Source,
    sink: &mut dyn Sink,
    failed: impl Fn(io::Error) -> Error,
) -> Result<Summary> {
    let progress = crate::progress::bar("Events", None);
    let mut summary = Summary::default();
    loop {
        if events.is_empty() {
            summary.incomplete = source.is_incomplete();
            sink.finish(summary.incomplete).map_err(failed)?;
            return Ok(summary);
        }
        sink.write(&events).map_err(&failed)?;
        for event in &events {
            summary.events += u64::from(!event.continued);
            summary.counts.add(event);
            if event.agent != DMA {
                summary.cores = summary.cores.max(usize::from(event.agent) + 1);
            }
        }
        progress.set_position(summary.events);
        events.clear();
        source.fill(&mut events)?;
    }
}
