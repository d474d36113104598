//! The parts from which protocols are built.

mod machine;
mod pages;
mod private;
mod signatures;
mod slot_set;
mod tags;
mod write_bits;

pub use machine::{Burst, Machine};
pub use pages::Pages;
pub use private::{PrivateCache, copy_line};
pub use signatures::Signatures;
pub use slot_set::SlotSet;
pub use tags::Slot;
pub use write_bits::WriteBitCache;
