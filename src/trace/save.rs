//! Streams a source into a trace file.

use std::io::{self, BufWriter, Write};
use std::path::Path;

use flate2::{Compression, write::GzEncoder};
use serde::Serialize;

use super::binary::BinaryWriter;
use super::{Counts, DMA, Sink, Source, TextWriter};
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
#[derive(Clone, Copy, Debug, Default, Serialize)]
pub struct Summary {
    /// One more than the highest core.
    pub cores: usize,
    pub events: u64,
    #[serde(flatten)]
    pub counts: Counts,
    pub incomplete: bool,
}

/// Writes all of `source` to `file`, in the format that its name asks for, and commits it.
pub fn save(source: &mut dyn Source, mut file: AtomicFile) -> Result<Summary> {
    let path = file.path().to_owned();
    let failed = |error| Error::io("write", &path, error);
    let summary = match Format::of(&path) {
        Format::Binary => copy(
            source,
            BinaryWriter::new(&mut file).map_err(failed)?,
            failed,
        )?,
        Format::Text => copy(source, TextWriter::new(&mut file), failed)?,
        Format::Gzip => {
            let mut gzip = GzEncoder::new(&mut file, Compression::default());
            let summary = copy(source, TextWriter::new(BufWriter::new(&mut gzip)), failed)?;
            gzip.finish().and_then(Write::flush).map_err(failed)?;
            summary
        }
    };
    file.commit()?;
    Ok(summary)
}

fn copy(
    source: &mut dyn Source,
    mut sink: impl Sink,
    failed: impl Fn(io::Error) -> Error,
) -> Result<Summary> {
    let progress = crate::progress::bar("Writing events", None);
    let mut summary = Summary::default();
    let mut events = Vec::new();
    loop {
        events.clear();
        source.fill(&mut events)?;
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
    }
}
