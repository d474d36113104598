//! The bytes behind a memory port.

use rustc_hash::FxHashMap;

use crate::cosim::Image;

/// No beat is wider.
pub const BLOCK: usize = 64;

/// Holds only the blocks that were written.
pub struct Ram {
    image: Image,
    blocks: FxHashMap<u64, [u8; BLOCK]>,
}

fn block_of(addr: u64) -> u64 {
    addr & !(BLOCK as u64 - 1)
}

fn initial(image: &Image, base: u64) -> [u8; BLOCK] {
    let mut block = [0; BLOCK];
    image.read(base, &mut block);
    block
}

impl Ram {
    pub fn new(image: Image) -> Self {
        Self {
            image,
            blocks: FxHashMap::default(),
        }
    }

    pub fn read(&self, mut addr: u64, mut out: &mut [u8]) {
        while !out.is_empty() {
            let base = block_of(addr);
            let block = self
                .blocks
                .get(&base)
                .copied()
                .unwrap_or_else(|| initial(&self.image, base));
            let from = &block[addr as usize % BLOCK..];
            let (part, rest) = out.split_at_mut(from.len().min(out.len()));
            part.copy_from_slice(&from[..part.len()]);
            (addr, out) = (addr.wrapping_add(part.len() as u64), rest);
        }
    }

    /// The eight bytes at `addr`.
    pub fn word(&self, addr: u64) -> u64 {
        let mut bytes = [0; 8];
        self.read(addr, &mut bytes);
        u64::from_le_bytes(bytes)
    }

    /// The bytes from `addr` to the end of its block.
    pub fn bytes_mut(&mut self, addr: u64) -> &mut [u8] {
        let base = block_of(addr);
        &mut self
            .blocks
            .entry(base)
            .or_insert_with(|| initial(&self.image, base))[addr as usize % BLOCK..]
    }

    /// The first and last address of each block that was written.
    pub fn written(&self) -> impl Iterator<Item = (u64, u64)> {
        self.blocks
            .keys()
            .map(|&base| (base, base + (BLOCK as u64 - 1)))
    }
}
