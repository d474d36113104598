//! What a trace says of itself, ahead of its events: warnings, and names for addresses.
//!
//! Both formats hold a note as one line of text.

use std::collections::BTreeMap;

use super::fields::{Fields, quote};

/// Of one warning or name.
const MAX_TEXT_BYTES: usize = 4096;
/// Of all notes, as [`Notes::lines`] gives them.
const MAX_NOTES_BYTES: usize = 16 << 20;

const NAMES_SHOWN: usize = 4;

const WARNING: &str = "warning";
const SYMBOL: &str = "symbol";

#[derive(Clone, Debug, Default)]
pub struct Notes {
    warnings: Vec<String>,
    /// By address, and then in the order given.
    symbols: BTreeMap<(u64, usize), Symbol>,
    bytes: usize,
}

/// A variable, or another range of memory with a name.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Symbol {
    pub addr: u64,
    pub size: u64,
    pub name: String,
}

impl Symbol {
    fn line(&self) -> String {
        format!("{SYMBOL} {:x} {} {}\n", self.addr, self.size, self.name)
    }
}

impl PartialEq for Notes {
    fn eq(&self, other: &Self) -> bool {
        self.lines().eq(other.lines())
    }
}

impl Notes {
    /// What the recording lacks.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The symbol that starts last at or before `addr`, if it reaches that far.
    pub fn symbol_at(&self, addr: u64) -> Option<&Symbol> {
        let (_, symbol) = self.symbols.range(..=(addr, usize::MAX)).next_back()?;
        (addr - symbol.addr < symbol.size).then_some(symbol)
    }

    /// The symbols in `size` bytes at `addr`, as in `table+0x38, hits`.
    pub fn name(&self, addr: u64, size: u64) -> Option<String> {
        let first = self.symbol_at(addr).map(|symbol| match addr - symbol.addr {
            0 => symbol.name.clone(),
            offset => format!("{}+{offset:#x}", symbol.name),
        });
        let later = self.symbols.range((addr, usize::MAX)..);
        let later =
            later.map_while(|(_, symbol)| (symbol.addr - addr < size).then(|| symbol.name.clone()));
        let mut names: Vec<_> = first
            .into_iter()
            .chain(later)
            .take(NAMES_SHOWN + 1)
            .collect();
        if let Some(one_too_many) = names.get_mut(NAMES_SHOWN) {
            *one_too_many = "...".into();
        }
        (!names.is_empty()).then(|| names.join(", "))
    }

    pub fn add_warning(&mut self, warning: String) -> Result<(), String> {
        check_text("the warning", &warning)?;
        self.count(&warning_line(&warning))?;
        self.warnings.push(warning);
        Ok(())
    }

    pub fn add_symbol(&mut self, symbol: Symbol) -> Result<(), String> {
        check_text("the name", &symbol.name)?;
        if symbol.size == 0 || symbol.addr.checked_add(symbol.size - 1).is_none() {
            return Err("a symbol has at least one byte, and ends within 64-bit addresses".into());
        }
        self.count(&symbol.line())?;
        self.symbols
            .insert((symbol.addr, self.symbols.len()), symbol);
        Ok(())
    }

    fn count(&mut self, line: &str) -> Result<(), String> {
        if self.bytes + line.len() > MAX_NOTES_BYTES {
            return Err(format!(
                "warnings and symbols take more than {MAX_NOTES_BYTES} bytes; leave some out"
            ));
        }
        self.bytes += line.len();
        Ok(())
    }

    /// Each with its line ending.
    pub(super) fn lines(&self) -> impl Iterator<Item = String> {
        let warnings = self.warnings.iter().map(|warning| warning_line(warning));
        warnings.chain(self.symbols.values().map(Symbol::line))
    }

    /// Whether a line that starts with this field is a note.
    pub(super) fn starts_with(field: &[u8]) -> bool {
        [WARNING, SYMBOL]
            .iter()
            .any(|word| field.eq_ignore_ascii_case(word.as_bytes()))
    }

    pub(super) fn parse(&mut self, line: &[u8]) -> Result<(), String> {
        let mut fields = Fields::new(line);
        match fields.next().unwrap_or_default() {
            word if word.eq_ignore_ascii_case(WARNING.as_bytes()) => {
                self.add_warning(fields.text("the warning")?)
            }
            word if word.eq_ignore_ascii_case(SYMBOL.as_bytes()) => self.add_symbol(Symbol {
                addr: fields.hex("the address", 8)?,
                size: fields.decimal("the size")?,
                name: fields.text("the name")?,
            }),
            other => Err(format!("{} is not a note", quote(other))),
        }
    }
}

fn warning_line(warning: &str) -> String {
    format!("{WARNING} {warning}\n")
}

/// Notes are printed, so they must not be able to steer a terminal.
fn check_text(what: &str, text: &str) -> Result<(), String> {
    if text.is_empty() {
        Err(format!("{what} is missing at the end of the line"))
    } else if text.len() > MAX_TEXT_BYTES {
        Err(format!(
            "{what} is longer than {MAX_TEXT_BYTES} bytes; shorten it"
        ))
    } else if text.contains(char::is_control) {
        Err(format!("{what} has a control character; remove it"))
    } else {
        Ok(())
    }
}
