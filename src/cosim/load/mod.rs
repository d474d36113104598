//! The files of `--load`: where their bytes go, and whether they fit there.

mod elf;
mod symbols;

use std::fmt;
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use neat_gen::Design;

use super::Image;
use crate::error::{Error, Result};
#[cfg(any(test, fuzzing))]
pub use elf::fuzz;
pub use symbols::Symbols;

const MAX_FILE_BYTES: u64 = 64 << 20;

/// A raw or ELF file, and the address that its lowest byte is to have.
#[derive(Clone, Debug)]
pub struct Load {
    pub path: PathBuf,
    pub address: Option<u64>,
}

/// Bytes at an address, and then zeros up to `size`.
struct Segment<'a> {
    address: u64,
    bytes: &'a [u8],
    size: u64,
}

/// The addresses that one segment fills.
#[derive(Clone, Copy)]
struct Extent<'a> {
    first: u64,
    last: u64,
    path: &'a Path,
    is_elf: bool,
}

/// What the files have put in memory.
pub struct Loaded<'a> {
    pub symbols: Symbols,
    /// In the order of their first addresses.
    extents: Vec<Extent<'a>>,
}

/// Bytes that no core will see. Raw files have always been allowed that, so for them it is a warning.
pub struct Conflict {
    pub error: Error,
    pub is_fatal: bool,
}

impl<'a> Loaded<'a> {
    /// Writes the files to `image`, in order.
    pub fn new(loads: &'a [Load], design: &Design, image: &mut Image) -> Result<Self> {
        let (mut symbols, mut extents) = (Symbols::default(), Vec::new());
        for Load { path, address } in loads {
            let bytes = read(path)?;
            let is_elf = bytes.starts_with(elf::MAGIC);
            let segments = if is_elf {
                elf::read(&bytes, *address, &mut symbols).map_err(|error| Error {
                    message: format!("{} {}", path.display(), error.message),
                    ..error
                })?
            } else {
                vec![Segment {
                    address: address.unwrap_or(0),
                    bytes: &bytes,
                    size: bytes.len() as u64,
                }]
            };
            for segment in segments {
                segment.check_fit(path, design)?;
                segment.write_to(image);
                extents.extend(segment.size.checked_sub(1).map(|span| Extent {
                    first: segment.address,
                    last: segment.address + span,
                    path,
                    is_elf,
                }));
            }
        }
        extents.sort_by_key(|extent| extent.first);
        Ok(Self { symbols, extents })
    }

    /// The worst of the places that are filled twice.
    pub fn overlap(&self) -> Option<Conflict> {
        let overlaps = self.extents.iter().enumerate().flat_map(|(index, low)| {
            let above = self.extents[index + 1..].iter();
            let within = above.take_while(|high| high.first <= low.last);
            within.map(move |high| (low, high, low.is_elf || high.is_elf))
        });
        let fatal = overlaps.clone().find(|&(.., is_fatal)| is_fatal);
        let (low, high, is_fatal) = fatal.or_else(|| overlaps.clone().next())?;
        let error = Error::input(format!("{low} overlaps {high}"))
            .help("link one of them elsewhere, or move it with FILE@ADDRESS");
        Some(Conflict { error, is_fatal })
    }

    /// For a wrapper with peripherals of its own: the worst of the places that they hide.
    pub fn uncached(&self, design: &Design) -> Option<Conflict> {
        let hidden = self.extents.iter().filter_map(|extent| {
            let mut regions = design.uncached.iter();
            let region = regions.find(|it| it.base <= extent.last && extent.first <= it.last)?;
            Some((extent, region))
        });
        let (extent, region) = hidden.min_by_key(|(extent, _)| !extent.is_elf)?;
        let error = Error::input(format!(
            "{extent} reaches into the uncached region at {:#x}, where the wrapper answers and not memory",
            region.base
        ));
        Some(Conflict {
            error: error.help("put it in cached memory, or have the wrapper pass on `m_axil_*`"),
            is_fatal: extent.is_elf,
        })
    }
}

impl Segment<'_> {
    fn check_fit(&self, path: &Path, design: &Design) -> Result<()> {
        let (name, address, bits) = (path.display(), self.address, design.address_bits);
        if u128::from(address) + u128::from(self.size) <= 1 << bits {
            return Ok(());
        }
        Err(Error::input(format!(
            "{name} does not fit at {address:#x} with {bits} address bits"
        ))
        .help("load it lower, or raise `address_bits`"))
    }

    fn write_to(&self, image: &mut Image) {
        image.load(self.address, self.bytes);
        let stored = self.bytes.len() as u64;
        if self.size > stored {
            let zeros = vec![0; (self.size - stored) as usize];
            image.load(self.address + stored, &zeros);
        }
    }
}

impl fmt::Display for Extent<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { first, last, .. } = self;
        write!(f, "{} ({first:#x}-{last:#x})", self.path.display())
    }
}

fn read(path: &Path) -> Result<Vec<u8>> {
    let check_length = |length: u64| {
        if length <= MAX_FILE_BYTES {
            return Ok(());
        }
        let name = path.display();
        Err(Error::input(format!(
            "{name} is larger than the 64 MiB that --load takes"
        ))
        .help("strip its debugging information, or give each part a --load of its own"))
    };
    let unreadable = |error| Error::io("read", path, error);
    let file = File::open(path).map_err(unreadable)?;
    check_length(file.metadata().map_err(unreadable)?.len())?;
    let mut bytes = Vec::new();
    file.take(MAX_FILE_BYTES + 1)
        .read_to_end(&mut bytes)
        .map_err(unreadable)?;
    // A pipe has no length until it is read.
    check_length(bytes.len() as u64).map(|()| bytes)
}
