//! What each port of the top must do, by the manual and by its bus's rules.
//!
//! These models only watch, so they work whoever drives the inputs. What they see on the inputs is
//! all that the golden model is told; what it answers, they expect on the outputs.

mod channel;
mod core_port;
mod counters;
mod dma;
mod fetch;
mod memory;
mod peripheral;
mod top;
mod window;

pub use core_port::{Access, CorePort};
pub use counters::Event;
use dma::DmaPort;
use fetch::FetchPorts;
use memory::MemoryPort;
use peripheral::PeripheralPort;
pub use top::Pins;

use super::Check;
use super::failure::Checked;

/// Fails unless the pin `name` has the value that the manual gives it.
#[inline]
fn expect_pin(name: impl std::fmt::Display, expected: u64, actual: u64) -> Checked {
    if actual == expected {
        return Ok(());
    }
    let failure = Check::Bus.failure(format!("{name} has the wrong value"));
    Err(failure.values(format!("{expected:#x}"), format!("{actual:#x}")))
}
