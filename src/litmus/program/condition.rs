//! The question that a test asks of its final state.

use super::symbols::{Location, Symbols};
use super::tokens::{Cursor, Parsed};

const MAX_DEPTH: usize = 200;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Quantifier {
    Exists,
    NotExists,
    Forall,
}

pub struct Condition {
    pub quantifier: Quantifier,
    /// As it is printed.
    pub text: String,
    pub(super) proposition: Proposition,
}

pub enum Proposition {
    Equals(Location, u64),
    Not(Box<Self>),
    All(Vec<Self>),
    Any(Vec<Self>),
}

impl Condition {
    /// A test without a condition asks nothing.
    pub(super) fn parse(cursor: &mut Cursor, symbols: &mut Symbols) -> Parsed<Self> {
        if cursor.is_empty() {
            return Ok(Self {
                quantifier: Quantifier::Forall,
                text: "forall (true)".into(),
                proposition: Proposition::TRUE,
            });
        }
        let text = spell(*cursor);
        let quantifier = if cursor.eat("forall") {
            Quantifier::Forall
        } else {
            let negated = cursor.eat("~") || cursor.eat("not");
            cursor.expect("exists")?;
            if negated {
                Quantifier::NotExists
            } else {
                Quantifier::Exists
            }
        };
        Ok(Self {
            quantifier,
            text,
            proposition: Proposition::parse(cursor, symbols, 0)?,
        })
    }
}

fn spell(mut cursor: Cursor) -> String {
    let mut text = String::new();
    while !cursor.is_empty() {
        match cursor.take().text {
            word @ ("/\\" | "\\/" | "=>") => text += &format!(" {word} "),
            word @ ("exists" | "forall" | "not") => text += &format!("{word} "),
            ";" => {}
            word => text += word,
        }
    }
    text
}

impl Proposition {
    pub(super) const TRUE: Self = Self::All(Vec::new());

    pub(super) fn holds(&self, symbols: &Symbols, value_of: &impl Fn(Location) -> u64) -> bool {
        match self {
            Self::Equals(location, value) => {
                let kind = symbols.type_of(*location);
                kind.extend(value_of(*location)) == kind.extend(*value)
            }
            Self::Not(inner) => !inner.holds(symbols, value_of),
            Self::All(parts) => parts.iter().all(|part| part.holds(symbols, value_of)),
            Self::Any(parts) => parts.iter().any(|part| part.holds(symbols, value_of)),
        }
    }

    pub(super) fn add_locations(&self, locations: &mut Vec<Location>) {
        match self {
            Self::Equals(location, _) => locations.push(*location),
            Self::Not(inner) => inner.add_locations(locations),
            Self::All(parts) | Self::Any(parts) => {
                parts.iter().for_each(|part| part.add_locations(locations))
            }
        }
    }

    /// From the loosest operator to the tightest: `=>`, `\/`, `/\`, `not`.
    pub(super) fn parse(cursor: &mut Cursor, symbols: &mut Symbols, depth: usize) -> Parsed<Self> {
        let mut any = Vec::new();
        while any.is_empty() || cursor.eat("\\/") {
            let mut all = Vec::new();
            while all.is_empty() || cursor.eat("/\\") {
                all.push(Self::operand(cursor, symbols, depth + 1)?);
            }
            any.push(Self::All(all));
        }
        if cursor.eat("=>") {
            any = vec![
                Self::Any(any).negated(),
                Self::parse(cursor, symbols, depth + 1)?,
            ];
        }
        Ok(Self::Any(any))
    }

    fn operand(cursor: &mut Cursor, symbols: &mut Symbols, depth: usize) -> Parsed<Self> {
        if depth > MAX_DEPTH {
            return Err(cursor
                .peek(0)
                .error(format!("a condition nests at most {MAX_DEPTH} deep")));
        }
        if cursor.eat("not") || cursor.eat("~") {
            return Ok(Self::operand(cursor, symbols, depth + 1)?.negated());
        }
        if cursor.eat("(") {
            let inner = Self::parse(cursor, symbols, depth)?;
            cursor.expect(")")?;
            return Ok(inner);
        }
        if cursor.eat("true") {
            return Ok(Self::TRUE);
        }
        if cursor.eat("false") {
            return Ok(Self::TRUE.negated());
        }
        let location = symbols.location(cursor)?;
        let differs = cursor.eat("!=") || cursor.eat("<>");
        if !differs {
            cursor.expect("=")?;
        }
        let equals = Self::Equals(location, symbols.value(cursor)?);
        Ok(if differs { equals.negated() } else { equals })
    }

    fn negated(self) -> Self {
        Self::Not(Box::new(self))
    }
}
