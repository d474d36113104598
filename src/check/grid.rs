//! A packed state whose layout shows its symmetries.
//!
//! A grid has a column for each core, and one that they share. Its rows nest: first the whole
//! system, then each bank, after each bank its lines, and after each line its bytes. So swapping
//! cores swaps columns, and swapping banks, lines or bytes swaps blocks of rows.

use smallvec::SmallVec;

use super::{MAX_BANKS, MAX_SIZE, Options};

const SHARED_BITS: usize = 4;
const COLUMN_BITS: usize = 14;
const MAX_SYSTEM_ROWS: usize = 3;
const MAX_LINE_ROWS: usize = 2;
const MAX_ROWS: usize = MAX_SYSTEM_ROWS + MAX_BANKS + MAX_SIZE * (MAX_LINE_ROWS + MAX_SIZE);

/// A grid as bytes, the same for all grids that are symmetric.
pub type Key = SmallVec<[u8; 32]>;

/// Some bits of a column.
#[derive(Clone, Copy)]
pub struct Field {
    shift: usize,
    width: usize,
}

impl Field {
    pub const fn first(width: usize) -> Self {
        Self { shift: 0, width }
    }

    /// The field after this one.
    pub const fn then(self, width: usize) -> Self {
        let shift = self.shift + self.width;
        assert!(shift + width <= COLUMN_BITS);
        Self { shift, width }
    }
}

/// A row and a column.
#[derive(Clone, Copy)]
pub struct Place {
    row: usize,
    shift: usize,
}

#[derive(Clone, Copy)]
pub struct Row(usize);

impl Row {
    pub const SYSTEM: Self = Self(0);

    pub fn core(self, core: usize) -> Place {
        Place {
            row: self.0,
            shift: SHARED_BITS + core * COLUMN_BITS,
        }
    }

    /// The shared column, which has four bits.
    pub fn shared(self) -> Place {
        Place {
            row: self.0,
            shift: 0,
        }
    }

    pub fn next(self) -> Self {
        Self(self.0 + 1)
    }
}

#[derive(Clone, Default)]
pub struct Grid {
    rows: [u64; MAX_ROWS],
    overflowed: bool,
}

impl Grid {
    /// Fills an empty field. Anything else would lose part of the state, and marks the grid.
    #[inline]
    pub fn put(&mut self, place: Place, field: Field, value: impl Into<u64>) {
        let value = value.into();
        self.overflowed |= (value >> field.width != 0) | (self.get(place, field) != 0);
        self.rows[place.row] |= value << (place.shift + field.shift);
    }

    #[inline]
    pub fn get(&self, place: Place, field: Field) -> u8 {
        (self.rows[place.row] >> (place.shift + field.shift)) as u8 & ((1 << field.width) - 1)
    }

    #[inline]
    pub fn has(&self, place: Place, field: Field) -> bool {
        self.get(place, field) != 0
    }
}

/// How many rows each part has for itself.
#[derive(Clone, Copy)]
pub struct Rows {
    pub system: usize,
    pub bank: usize,
    pub line: usize,
    pub byte: usize,
}

impl Rows {
    pub const SINGLE: Self = Self {
        system: 1,
        bank: 1,
        line: 1,
        byte: 1,
    };
}

/// The rows and columns of one configuration.
pub struct Shape {
    banks: Vec<usize>,
    lines: Vec<usize>,
    own: Rows,
    /// The rows of all the bytes of a line.
    byte_rows: usize,
    rows: usize,
    row_bytes: usize,
    /// Every order of the cores; none if symmetry is off.
    orders: Vec<Vec<usize>>,
}

impl Shape {
    pub fn new(options: &Options, own: Rows) -> Self {
        let (mut banks, mut lines, mut rows) = (Vec::new(), vec![0; options.lines], own.system);
        let byte_rows = options.bytes * own.byte;
        for bank in 0..options.banks {
            banks.push(rows);
            rows += own.bank;
            for line in lines.iter_mut().skip(bank).step_by(options.banks) {
                *line = rows;
                rows += own.line + byte_rows;
            }
        }
        Self {
            banks,
            lines,
            own,
            byte_rows,
            rows,
            row_bytes: (SHARED_BITS + options.cores * COLUMN_BITS).div_ceil(8),
            orders: if options.reductions {
                permutations(options.cores)
            } else {
                Vec::new()
            },
        }
    }

    pub fn bank(&self, bank: usize) -> Row {
        Row(self.banks[bank])
    }

    pub fn line(&self, line: usize) -> Row {
        Row(self.lines[line])
    }

    pub fn byte(&self, line: usize, byte: usize) -> Row {
        Row(self.lines[line] + self.own.line + byte * self.own.byte)
    }

    /// The bytes of the least grid that is symmetric to this one, unless it overflowed.
    pub fn key_of(&self, grid: &Grid) -> Option<Key> {
        if grid.overflowed {
            return None;
        }
        let rows = &grid.rows[..self.rows];
        let (mut least, mut candidate) = (grid.rows, grid.rows);
        let (mut least, mut candidate) = (&mut least[..self.rows], &mut candidate[..self.rows]);
        for (index, order) in self.orders.iter().enumerate() {
            // The first order is the identity, which `candidate` already holds.
            if index > 0 {
                for (to, &from) in candidate.iter_mut().zip(rows) {
                    *to = reorder_columns(from, order);
                }
            }
            self.sort_rows(candidate);
            if index == 0 || candidate < least {
                std::mem::swap(&mut least, &mut candidate);
            }
        }
        let mut bytes = [0; 8 * MAX_ROWS];
        for (index, row) in least.iter().enumerate() {
            // The next row overwrites this one's spare bytes: a copy of fixed length is quicker.
            bytes[index * self.row_bytes..][..8].copy_from_slice(&row.to_le_bytes());
        }
        Some(Key::from_slice(&bytes[..self.rows * self.row_bytes]))
    }

    pub fn grid_of(&self, key: &Key) -> Grid {
        let mut grid = Grid::default();
        for (row, bytes) in grid.rows.iter_mut().zip(key.chunks(self.row_bytes)) {
            *row = bytes
                .iter()
                .rev()
                .fold(0, |row, &byte| row << 8 | u64::from(byte));
        }
        grid
    }

    fn sort_rows(&self, rows: &mut [u64]) {
        for &line in &self.lines {
            sort_blocks(
                &mut rows[line + self.own.line..][..self.byte_rows],
                self.own.byte,
            );
        }
        for (bank, &start) in self.banks.iter().enumerate() {
            let end = self.banks.get(bank + 1).map_or(self.rows, |&next| next);
            sort_blocks(
                &mut rows[start + self.own.bank..end],
                self.own.line + self.byte_rows,
            );
        }
        if self.banks.len() > 1 && self.lines.len().is_multiple_of(self.banks.len()) {
            sort_blocks(&mut rows[self.own.system..], self.banks[1] - self.banks[0]);
        }
    }
}

fn reorder_columns(row: u64, order: &[usize]) -> u64 {
    let shift = |core| SHARED_BITS + core * COLUMN_BITS;
    let columns = order.iter().enumerate();
    columns.fold(row & ((1 << SHARED_BITS) - 1), |new, (to, &from)| {
        new | (row >> shift(from) & ((1 << COLUMN_BITS) - 1)) << shift(to)
    })
}

/// An insertion sort of blocks of `size` rows.
#[inline]
fn sort_blocks(rows: &mut [u64], size: usize) {
    let mut next = size;
    while next < rows.len() {
        let mut at = next;
        while at > 0 {
            let (before, block) = rows[at - size..at + size].split_at_mut(size);
            if before <= block {
                break;
            }
            before.swap_with_slice(block);
            at -= size;
        }
        next += size;
    }
}

/// The identity comes first.
fn permutations(count: usize) -> Vec<Vec<usize>> {
    (0..count).fold(vec![Vec::new()], |shorter, item| {
        let insertions = |order: Vec<usize>| {
            (0..=item)
                .rev()
                .map(move |at| [&order[..at], &[item], &order[at..]].concat())
        };
        shorter.into_iter().flat_map(insertions).collect()
    })
}
