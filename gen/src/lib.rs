//! Generates SystemVerilog for the Neat cache coherence protocol.

#![forbid(unsafe_code)]
#![warn(missing_docs)]

mod config;
mod design;
mod error;
mod rtl;
mod signature;
#[doc(hidden)]
pub mod text;

pub use config::{Config, Preset, sim::*};
pub use design::{
    Core, CoreBus, Design, Dma, L1, Llc, Memory, Network, Parameters, Region, Variant,
};
pub use error::{Error, ErrorKind};
pub use rtl::{Rtl, Written};
pub use signature::Signature;
