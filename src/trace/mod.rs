//! Memory traces: events, the files that hold them, and the order in which agents may run them.

mod binary;
mod event;
mod fields;
mod fit;
#[cfg(any(test, fuzzing))]
pub mod fuzz;
mod lines;
mod notes;
mod open;
mod pages;
mod save;
mod schedule;
mod source;
#[cfg(test)]
mod tests;
mod text;
mod text_writer;

pub use event::{
    Access, Atomic, AtomicKind, DMA, Event, MAX_CORES, MAX_WORK, Op, Role, WideAccess,
    input_events, mix, value_mask,
};
pub use fit::Target;
pub use notes::{Notes, Symbol};
pub use open::{from_reader, open};
pub use pages::PAGE_BYTES;
pub use save::{Format, Summary, save, survey};
pub use schedule::{Gate, Next, Schedule};
#[cfg(any(test, fuzzing))]
pub use source::read_all;
pub use source::{BATCH, Counts, Sink, Source, TraceError};
pub use text_writer::TextWriter;

#[cfg(test)]
pub fn from_text(text: &str) -> Box<dyn Source> {
    from_reader("test".into(), std::io::Cursor::new(text.to_owned())).unwrap()
}
