//! Names an address of code by the symbols of the loaded ELF files.

/// C++ names can run to pages.
const MAX_NAME_BYTES: usize = 200;

#[derive(Debug, Default)]
pub struct Symbols(Vec<Table>);

/// The symbols of one file.
#[derive(Debug)]
pub(super) struct Table {
    pub code: Vec<Code>,
    pub symbols: Vec<Symbol>,
    /// Each ends in a zero.
    pub names: Vec<u8>,
}

/// An executable segment.
#[derive(Debug)]
pub(super) struct Code {
    /// The address that the symbols assume.
    pub linked: u64,
    pub loaded: u64,
    pub size: u64,
    /// Whether it may also run at `linked`, as a kernel does once paging is on.
    pub runs_as_linked: bool,
}

#[derive(Debug)]
pub(super) struct Symbol {
    pub address: u64,
    /// 0 for a label, which reaches to the next symbol.
    pub size: u64,
    /// An offset in the table's names.
    pub name: usize,
}

impl Symbols {
    pub(super) fn extend(&mut self, table: Option<Table>) {
        self.0.extend(table);
    }

    /// Such as `main+0x1c`.
    pub fn name(&self, pc: u64) -> Option<String> {
        self.0.iter().find_map(|table| table.name(pc))
    }
}

impl Code {
    /// `pc` as the symbols have it, if it is in this segment.
    fn linked_address(&self, pc: u64) -> Option<u64> {
        let offset_from = |start| pc.checked_sub(start).filter(|&offset| offset < self.size);
        let paged = offset_from(self.linked).filter(|_| self.runs_as_linked);
        self.linked.checked_add(paged.or(offset_from(self.loaded))?)
    }
}

impl Table {
    fn name(&self, pc: u64) -> Option<String> {
        let within = |code: &Code| Some(code.linked..=code.linked_address(pc)?);
        let before = self.code.iter().find_map(within)?;
        let candidates = self.symbols.iter();
        let nearest = candidates
            .filter(|symbol| before.contains(&symbol.address))
            .max_by_key(|symbol| (symbol.address, symbol.size))?;
        let offset = before.end() - nearest.address;
        if nearest.size != 0 && offset >= nearest.size {
            return None;
        }
        let name = self.names[nearest.name..].split(|&byte| byte == 0).next()?;
        let name = name[..name.len().min(MAX_NAME_BYTES)].escape_ascii();
        Some(match offset {
            0 => name.to_string(),
            _ => format!("{name}+{offset:#x}"),
        })
    }
}
