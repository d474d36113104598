//! Bit fields of little-endian storage.

/// The value of a port. Reading past its storage panics.
#[derive(Clone, Copy, Debug)]
pub struct Bits<'a>(&'a [u8]);

#[inline(always)]
fn mask(width: usize) -> u64 {
    ((1u128 << width) - 1) as u64
}

/// The last 16 bytes, or all of fewer, and how many bytes come before them.
#[inline(always)]
fn tail(bytes: &[u8]) -> (u128, usize) {
    if let Some(last) = bytes.last_chunk() {
        return (u128::from_le_bytes(*last), bytes.len() - 16);
    }
    let value = match (bytes.first_chunk(), bytes.last_chunk()) {
        (Some(low), Some(high)) => {
            u128::from(u64::from_le_bytes(*high)) << (8 * (bytes.len() - 8))
                | u128::from(u64::from_le_bytes(*low))
        }
        _ => bytes
            .iter()
            .rfold(0, |value, &byte| value << 8 | u64::from(byte))
            .into(),
    };
    (value, 0)
}

impl<'a> Bits<'a> {
    /// Views little-endian bytes.
    #[inline(always)]
    pub fn new(bytes: &'a [u8]) -> Self {
        Self(bytes)
    }

    /// All of the storage; bits past the port's width are 0.
    #[inline(always)]
    pub fn bytes(self) -> &'a [u8] {
        self.0
    }

    /// The `width` bits from `lsb` up; `width` is at most 64.
    #[inline(always)]
    pub fn get(self, lsb: usize, width: usize) -> u64 {
        let (start, shift) = (lsb / 8, lsb % 8);
        match self.0.get(start..).and_then(<[u8]>::first_chunk) {
            Some(window) => (u128::from_le_bytes(*window) >> shift) as u64 & mask(width),
            None => self.get_near_end(lsb, width),
        }
    }

    #[inline]
    fn get_near_end(self, lsb: usize, width: usize) -> u64 {
        assert!(lsb + width <= 8 * self.0.len(), "read outside a port");
        let (window, skipped) = tail(self.0);
        (window >> (lsb - 8 * skipped)) as u64 & mask(width)
    }

    /// Fills `out` with the bits from `lsb` up.
    #[inline]
    pub fn copy_to(self, lsb: usize, out: &mut [u8]) {
        if lsb.is_multiple_of(8) {
            out.copy_from_slice(&self.0[lsb / 8..][..out.len()]);
            return;
        }
        for (index, chunk) in out.chunks_mut(8).enumerate() {
            let word = self.get(lsb + 64 * index, 8 * chunk.len());
            chunk.copy_from_slice(&word.to_le_bytes()[..chunk.len()]);
        }
    }
}

/// Replaces the `width` bits from `lsb` up with the low bits of `value`.
#[inline(always)]
pub(crate) fn put(storage: &mut [u8], lsb: usize, width: usize, value: u64) {
    let start = (lsb / 8).min(storage.len().saturating_sub(16));
    let mut field = u128::from(mask(width)) << (lsb - 8 * start);
    let mut value = u128::from(value) << (lsb - 8 * start) & field;
    if let Some(window) = storage[start..].first_chunk_mut() {
        *window = (u128::from_le_bytes(*window) & !field | value).to_le_bytes();
        return;
    }
    for byte in storage {
        *byte = *byte & !(field as u8) | value as u8;
        field >>= 8;
        value >>= 8;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_field_reads_back_and_leaves_its_neighbours() {
        const VALUE: u64 = 0x9e37_79b9_7f4a_7c15;
        for bytes in [1, 2, 4, 8, 12, 16, 28] {
            for lsb in 0..8 * bytes {
                for width in 1..=64.min(8 * bytes - lsb) {
                    let mut storage = vec![0x5a; bytes];
                    put(&mut storage, lsb, width, VALUE);
                    for bit in 0..8 * bytes {
                        let inside = (lsb..lsb + width).contains(&bit);
                        let expected = if inside {
                            VALUE >> (bit - lsb)
                        } else {
                            0x5a >> (bit % 8)
                        };
                        assert_eq!(storage[bit / 8] >> (bit % 8) & 1, expected as u8 & 1);
                    }
                    assert_eq!(Bits(&storage).get(lsb, width), VALUE & mask(width));
                }
            }
        }
    }

    #[test]
    fn copies_from_any_bit() {
        let mut out = [0; 9];
        Bits(&[0x10, 0x32, 0x54, 0x76, 0x98, 0xba, 0xdc, 0xfe, 0x10, 0x02]).copy_to(4, &mut out);
        assert_eq!(out, [0x21, 0x43, 0x65, 0x87, 0xa9, 0xcb, 0xed, 0x0f, 0x21]);
    }
}
