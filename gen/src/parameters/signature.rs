//! The layout and hash functions of the write signatures.

use serde::Serialize;

/// A hash has this many bits before it is scaled to a slice.
const HASH_BITS: usize = 6;
/// The exponent step of each hash. All are coprime to 63, so each visits all of GF(64)*.
const HASH_STEPS: [usize; 4] = [5, 11, 23, 31];
const WIDEST_SLICE: usize = 32;
const NARROWEST_USEFUL_SLICE: usize = 4;

/// A core's write signature: a Bloom filter cut into slices by the low bits of the line number.
///
/// Slice `s` is kept by bank `s % banks`.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Signature {
    /// A core's budget over all banks.
    pub bits: usize,
    /// The number of hash functions.
    pub hashes: usize,
    /// The number of slices over all banks, a power of two.
    pub slices: usize,
    /// The width of a slice, from 1 to 32.
    pub slice_bits: usize,
    /// Bit `i` of hash `j` is the parity of `(line / slices) & masks[j][i]`.
    #[doc(hidden)]
    pub masks: Vec<[u64; HASH_BITS]>,
}

impl Signature {
    /// One slice for each set of the outer private cache, unless that makes slices too wide to send or too narrow to filter.
    pub(crate) fn slice_count(bits: usize, sets: usize, banks: usize) -> usize {
        let mut slices = sets.max(banks);
        while bits / slices > WIDEST_SLICE {
            slices *= 2;
        }
        while bits / slices < NARROWEST_USEFUL_SLICE && slices > banks {
            slices /= 2;
        }
        slices
    }

    pub(crate) fn new(bits: usize, hashes: usize, slices: usize, key_bits: u32) -> Self {
        let masks = HASH_STEPS[..hashes]
            .iter()
            .map(|&step| masks(step, key_bits))
            .collect();
        Self {
            bits,
            hashes,
            slices,
            slice_bits: bits / slices,
            masks,
        }
    }

    /// The slice that holds a line, given the line's address divided by `line_bytes`.
    #[doc(hidden)]
    #[inline]
    pub fn slice_of(&self, line: u64) -> usize {
        line as usize & (self.slices - 1)
    }

    /// The bits that a line sets in its slice.
    #[doc(hidden)]
    #[inline]
    pub fn bits_of(&self, line: u64) -> u32 {
        let key = line >> self.slices.trailing_zeros();
        self.masks.iter().fold(0, |bits, masks| {
            let parities = masks
                .iter()
                .map(|mask| (key & mask).count_ones() as usize & 1);
            let hash = parities.rev().fold(0, |hash, parity| hash << 1 | parity);
            bits | 1 << ((hash * self.slice_bits) >> HASH_BITS)
        })
    }
}

/// Key bit `k` contributes alpha^((k + 1) * step), so any six neighbouring bits are independent.
fn masks(step: usize, key_bits: u32) -> [u64; HASH_BITS] {
    let mut masks = [0; HASH_BITS];
    let mut element = 1;
    for k in 0..key_bits {
        element = (0..step).fold(element, |element, _| times_alpha(element));
        for (i, mask) in masks.iter_mut().enumerate() {
            *mask |= (element >> i & 1) << k;
        }
    }
    masks
}

/// Multiplies in GF(64), modulo x^6 + x + 1.
fn times_alpha(element: u64) -> u64 {
    let shifted = element << 1;
    if shifted & 0b100_0000 == 0 {
        shifted
    } else {
        shifted ^ 0b100_0011
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn slices_follow_l1_sets_within_the_useful_widths() {
        assert_eq!(Signature::slice_count(1008, 64, 2), 64);
        assert_eq!(Signature::slice_count(1008, 1, 1), 32);
        assert_eq!(Signature::slice_count(1008, 1024, 2), 128);
        assert_eq!(Signature::slice_count(8, 64, 4), 4);
    }

    #[test]
    fn the_first_key_bits_hash_to_powers_of_alpha() {
        // alpha^5 = 0b100000 and alpha^10 = 0b110000, scaled from 64 values to 32 bits.
        let signature = Signature::new(32, 1, 1, 20);
        assert_eq!(
            [0, 1, 2, 3].map(|line| signature.bits_of(line).ilog2()),
            [0, 16, 24, 8]
        );
    }

    #[test]
    fn every_hash_spreads_any_power_of_two_stride_evenly() {
        for step in HASH_STEPS {
            let signature = Signature {
                masks: vec![masks(step, 58)],
                ..Signature::new(32, 1, 1, 58)
            };
            for shift in 0..=52 {
                let mut counts = [0; 32];
                (0..64).for_each(|n| counts[signature.bits_of(n << shift).ilog2() as usize] += 1);
                assert_eq!(counts, [2; 32], "step {step}, stride 2^{shift}");
            }
        }
    }
}
