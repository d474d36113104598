//! The names in a test: variables, registers and labels, with their addresses and types.

use std::collections::BTreeMap;

use super::tokens::{Cursor, Parsed, Token};

pub const MAX_VARIABLES: usize = 32;

/// Variables and code have made-up addresses, which fit 31 bits and look like no small number.
const DATA_BASE: u64 = 0x5da7_0000;
const CODE_BASE: u64 = 0x5c0d_0000;
/// Far enough apart that a stray offset reaches no other variable.
const SPACING: u64 = 0x100;

const REGISTER_NAMES: [&str; 32] = [
    "zero", "ra", "sp", "gp", "tp", "t0", "t1", "t2", "s0", "s1", "a0", "a1", "a2", "a3", "a4",
    "a5", "a6", "a7", "s2", "s3", "s4", "s5", "s6", "s7", "s8", "s9", "s10", "s11", "t3", "t4",
    "t5", "t6",
];

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Location {
    Register { thread: usize, register: u8 },
    Variable(usize),
}

/// An integer type, of a location or of an access.
#[derive(Clone, Copy, Debug)]
pub struct Type {
    pub bytes: u8,
    pub signed: bool,
}

impl Type {
    pub const INT: Self = Self {
        bytes: 4,
        signed: true,
    };
    pub const LONG: Self = Self {
        bytes: 8,
        signed: true,
    };

    pub fn named(name: &str) -> Option<Self> {
        let (bytes, signed) = match name {
            "char" | "int8_t" => (1, true),
            "uint8_t" => (1, false),
            "short" | "int16_t" => (2, true),
            "uint16_t" => (2, false),
            "int" | "int32_t" => (4, true),
            "uint32_t" => (4, false),
            "long" | "int64_t" | "intptr_t" => (8, true),
            "uint64_t" | "uintptr_t" => (8, false),
            _ => return None,
        };
        Some(Self { bytes, signed })
    }

    /// The low bytes of `value`, extended to 64 bits.
    pub fn extend(self, value: u64) -> u64 {
        let unused = 64 - 8 * u32::from(self.bytes);
        if self.signed {
            ((value << unused) as i64 >> unused) as u64
        } else {
            value << unused >> unused
        }
    }
}

#[derive(Default)]
pub struct Symbols {
    pub(super) variables: Vec<String>,
    pub(super) types: BTreeMap<Location, Type>,
    /// For each thread, the instruction that each label names.
    pub(super) labels: Vec<BTreeMap<String, usize>>,
}

impl Symbols {
    /// The variable and the offset in it, if `size` bytes at `address` lie within one.
    pub(super) fn resolve(&self, address: u64, size: u8) -> Option<(usize, u64)> {
        let from_base = address.checked_sub(DATA_BASE)?;
        let (index, offset) = ((from_base / SPACING) as usize, from_base % SPACING);
        (index < self.variables.len() && offset + u64::from(size) <= 8).then_some((index, offset))
    }

    pub(super) fn code_address(instruction: usize) -> u64 {
        CODE_BASE + 4 * instruction as u64
    }

    pub(super) fn instruction_at(address: u64) -> Option<usize> {
        address
            .checked_sub(CODE_BASE)
            .filter(|offset| offset % 4 == 0)
            .map(|offset| (offset / 4) as usize)
    }

    /// As in herd, a variable that is not declared is an `int`.
    pub(super) fn type_of(&self, location: Location) -> Type {
        let default = if matches!(location, Location::Variable(_)) {
            Type::INT
        } else {
            Type::LONG
        };
        self.types.get(&location).copied().unwrap_or(default)
    }

    pub(super) fn show(&self, location: Location, value: u64) -> String {
        let name = match location {
            Location::Register { thread, register } => format!("{thread}:x{register}"),
            Location::Variable(index) => self.variables[index].clone(),
        };
        let kind = self.type_of(location);
        let value = kind.extend(value);
        match self.resolve(value, 8) {
            Some((index, _)) => format!("{name}={};", self.variables[index]),
            None if kind.signed => format!("{name}={};", value as i64),
            None => format!("{name}={value};"),
        }
    }

    /// `0:x5`, `P0:a1`, `x` or `[x]`.
    pub(super) fn location(&mut self, cursor: &mut Cursor) -> Parsed<Location> {
        if cursor.peek(1).is(":") {
            return Ok(Location::Register {
                thread: self.thread(cursor)?,
                register: register(cursor.take())?,
            });
        }
        let bracketed = cursor.eat("[");
        let index = self.variable(cursor.take())?;
        if bracketed {
            cursor.expect("]")?;
        } else if cursor.peek(0).is("[") {
            return Err(cursor
                .peek(0)
                .error("arrays are not supported; use a variable for each element"));
        }
        Ok(Location::Variable(index))
    }

    /// A number, a variable's address (`x` or `&x`), or a label's (`P1:L`).
    pub(super) fn value(&mut self, cursor: &mut Cursor) -> Parsed<u64> {
        if cursor.peek(1).is(":") {
            let (thread, label) = (self.thread(cursor)?, cursor.take());
            let instruction = self.labels[thread]
                .get(label.text)
                .ok_or_else(|| label.expected("a label of that thread"))?;
            return Ok(Self::code_address(*instruction));
        }
        if cursor.eat("&") || cursor.peek(0).is_name() {
            return Ok(DATA_BASE + SPACING * self.variable(cursor.take())? as u64);
        }
        cursor.take().number()
    }

    /// `1:` or `P1:`.
    fn thread(&self, cursor: &mut Cursor) -> Parsed<usize> {
        let (token, threads) = (cursor.take(), self.labels.len());
        cursor.expect(":")?;
        let number = token
            .text
            .strip_prefix(['P', 'p'])
            .unwrap_or(token.text)
            .parse()
            .ok();
        number
            .filter(|&thread| thread < threads)
            .ok_or_else(|| token.expected(&format!("a thread below {threads}")))
    }

    fn variable(&mut self, token: Token) -> Parsed<usize> {
        if !token.is_name() {
            return Err(token.expected("a variable or THREAD:REGISTER"));
        }
        if let Some(index) = self.variables.iter().position(|name| name == token.text) {
            return Ok(index);
        }
        if self.variables.len() == MAX_VARIABLES {
            return Err(token.error(format!("a test has at most {MAX_VARIABLES} variables")));
        }
        self.variables.push(token.text.into());
        Ok(self.variables.len() - 1)
    }
}

pub fn register(token: Token) -> Parsed<u8> {
    let numbered = || {
        token
            .text
            .strip_prefix(['x', 'X'])?
            .parse()
            .ok()
            .filter(|&number| number < 32)
    };
    let named = REGISTER_NAMES
        .iter()
        .position(|name| token.is(name))
        .or(token.is("fp").then_some(8));
    named
        .or_else(numbered)
        .map(|number| number as u8)
        .ok_or_else(|| token.expected("a register"))
}
