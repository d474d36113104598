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

/// The positions of the ones in `bits`, ascending.
#[inline]
pub fn ones(mut bits: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lowest = (bits != 0).then(|| bits.trailing_zeros() as usize);
        bits &= bits.wrapping_sub(1);
        lowest
    })
}
