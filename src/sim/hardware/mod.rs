//! The parts from which protocols are built.

mod contention;
mod machine;
mod pages;
mod private;
mod queue;
mod signatures;
mod slot_set;
mod tags;
mod write_bits;

pub use contention::Job;
pub use machine::{Burst, Machine, merge};
pub use pages::Pages;
pub use private::{PrivateCache, copy_line};
pub use signatures::Signatures;
pub use slot_set::SlotSet;
pub use tags::Slot;
pub use write_bits::WriteBitCache;
