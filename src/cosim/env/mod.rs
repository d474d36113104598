//! Models of what surrounds the design.
//!
//! In each cycle every model `drive`s its inputs, the design settles, and every model `sample`s
//! the handshakes that the coming edge completes.

mod channel;
mod cores;
mod dead_links;
mod dma;
mod error_port;
mod fetch;
mod flusher;
mod links;
mod memory;
mod ram;
mod wires;

pub use cores::Cores;
pub use dma::Dma;
pub use error_port::ErrorPort;
pub use fetch::Fetcher;
pub use flusher::Flusher;
pub use links::Links;
pub use memory::Memory;
pub use ram::Ram;
pub use wires::{LinkFaults, Wires};
