//! The trace-driven simulator that compares protocols, after the paper's methodology.
//!
//! [`study`] decodes each input once, takes out its [`waiting`], and hands it to several
//! [`engine`]s side by side. An engine runs one of the [`protocols`], which are built from the parts in [`hardware`].

mod clocks;
mod engine;
mod fan_out;
mod findings;
mod hardware;
mod measures;
mod polling;
pub mod protocols;
mod region;
pub mod report;
mod staged;
mod study;
mod tally;
#[cfg(test)]
mod tests;
mod timers;
mod verifier;
mod waiting;

pub use study::{Input, Study, Sweep};
