//! Reads the loadable segments and the symbols of an ELF file.

use elf::abi::{PF_X, PT_LOAD, SHN_ABS, SHT_SYMTAB, STT_FUNC, STT_NOTYPE};
use elf::endian::AnyEndian;
use elf::segment::ProgramHeader;
use elf::{ElfBytes, ParseError};

use super::Segment;
use super::symbols::{Code, Symbol, Symbols, Table};
use crate::error::{Error, Result};

pub const MAGIC: &[u8] = b"\x7fELF";
/// For all of a file's segments, with their zeros.
const MAX_MEMORY_BYTES: u128 = 256 << 20;

type File<'a> = ElfBytes<'a, AnyEndian>;

/// The segments at their physical addresses, or all moved so that the lowest is at `address`.
/// The file's name is to go before the message of an error.
pub fn read<'a>(
    bytes: &'a [u8],
    address: Option<u64>,
    symbols: &mut Symbols,
) -> Result<Vec<Segment<'a>>> {
    let file = File::minimal_parse(bytes).map_err(unreadable)?;
    let headers = file.segments().into_iter().flatten();
    let headers: Vec<_> = headers
        .filter(|header| header.p_type == PT_LOAD && header.p_memsz > 0)
        .collect();
    let Some(lowest) = headers.iter().map(|header| header.p_paddr).min() else {
        return Err(Error::input("is an ELF file with nothing to load")
            .help("give the linked program, and not an object file"));
    };
    let sizes = headers.iter().map(|header| u128::from(header.p_memsz));
    if sizes.sum::<u128>() > MAX_MEMORY_BYTES {
        return Err(
            Error::input("fills more than the 256 MiB that --load takes")
                .help("keep the heap and the stacks out of its segments"),
        );
    }

    let (mut segments, mut code) = (Vec::new(), Vec::new());
    for header in &headers {
        let segment = segment(&file, header, lowest, address.unwrap_or(lowest))?;
        code.extend((header.p_flags & PF_X != 0).then_some(Code {
            linked: header.p_vaddr,
            loaded: segment.address,
            size: segment.size,
            runs_as_linked: header.p_vaddr != header.p_paddr || header.p_paddr == segment.address,
        }));
        segments.push(segment);
    }
    symbols.extend(table(&file, code).map_err(unreadable)?);
    Ok(segments)
}

/// The segment, when the file's address `from` moves to `to`.
fn segment<'a>(file: &File<'a>, header: &ProgramHeader, from: u64, to: u64) -> Result<Segment<'a>> {
    if header.p_filesz > header.p_memsz {
        return Err(damaged("a segment holds more bytes than its size"));
    }
    let address = to.checked_add(header.p_paddr - from).ok_or_else(|| {
        Error::input(format!("does not fit at {to:#x} in 64 bits")).help("load it lower")
    })?;
    // The offset of a segment that is all zeros may lie anywhere.
    let bytes = match header.p_filesz {
        0 => &[],
        _ => file.segment_data(header).map_err(unreadable)?,
    };
    Ok(Segment {
        address,
        bytes,
        size: header.p_memsz,
    })
}

fn table(file: &File, code: Vec<Code>) -> Result<Option<Table>, ParseError> {
    let (Some(sections), Some((entries, _))) = (file.section_headers(), file.symbol_table()?)
    else {
        return Ok(None);
    };
    let own = sections.iter().find(|it| it.sh_type == SHT_SYMTAB);
    let names = sections.get(own.map_or(0, |own| own.sh_link as usize))?;
    let names = file.section_data(&names)?.0;
    let symbols = entries.iter().filter_map(|entry| {
        let name = entry.st_name as usize;
        // `$x` marks where instructions start, and `.L1` is a compiler's label.
        let is_named = !matches!(names.get(name)?, 0 | b'$' | b'.');
        let is_code = matches!(entry.st_symtype(), STT_FUNC | STT_NOTYPE);
        let is_placed = !entry.is_undefined() && entry.st_shndx != SHN_ABS;
        (is_named && is_code && is_placed).then_some(Symbol {
            address: entry.st_value,
            size: entry.st_size,
            name,
        })
    });
    Ok(Some(Table {
        code,
        symbols: symbols.collect(),
        names: names.to_vec(),
    }))
}

fn unreadable(error: ParseError) -> Error {
    match error {
        ParseError::SliceReadError((_, end)) => Error::input(format!(
            "is a truncated ELF file: it should have at least {end} bytes"
        ))
        .help("copy or link it again"),
        _ => damaged(error),
    }
}

fn damaged(cause: impl std::fmt::Display) -> Error {
    Error::input(format!("is a damaged ELF file: {cause}")).help("copy or link it again")
}

#[cfg(any(test, fuzzing))]
pub mod fuzz {
    use super::{MAX_MEMORY_BYTES, Symbols, read};

    /// Where the file says, and moved. Both ends of each segment are looked up.
    pub fn elf(input: &[u8]) -> bool {
        let accepted = [None, Some(1 << 63)].map(|address| {
            let mut symbols = Symbols::default();
            let segments = read(input, address, &mut symbols);
            let segments = segments.inspect_err(|error| assert!(error.help.is_some(), "{error}"));
            for segment in segments.iter().flatten() {
                assert!(segment.address >= address.unwrap_or(0));
                assert!(segment.bytes.len() as u64 <= segment.size);
                assert!((1..=MAX_MEMORY_BYTES).contains(&segment.size.into()));
                for offset in [0, segment.size - 1] {
                    let name = symbols.name(segment.address.wrapping_add(offset));
                    assert!(!name.is_some_and(|name| name.contains(char::is_control)));
                }
            }
            segments.is_ok()
        });
        accepted[0]
    }
}
