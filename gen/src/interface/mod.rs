//! The one description of each port of the top, and of each field that the trace shows. The RTL's
//! declarations, the datasheet and the harness's view of the design are all derived from it.

mod constants;
pub(crate) mod declare;
mod messages;
pub(crate) mod ports;
pub mod trace;

use serde::Serialize;

pub use constants::Constants;
pub use messages::{CORE_REQUEST, CORE_RESPONSE, REQUEST, RESPONSE};

/// A number of bits, as a product of numbers and constants of the package, such as `Cores*AddrW`.
pub type Width = &'static str;

/// As the top module sees it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Direction {
    Input,
    Output,
}

/// A port of the top, or a signal of its trace.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Signal {
    pub name: String,
    pub direction: Direction,
    /// Of the whole vector, for one that every core has.
    pub bits: usize,
    #[serde(skip)]
    width: String,
}

impl Signal {
    fn new(constants: &Constants, name: String, direction: Direction, width: &str) -> Self {
        Self {
            name,
            direction,
            bits: constants.evaluate(width),
            width: width.into(),
        }
    }
}

/// A packed struct.
pub struct Layout {
    name: &'static str,
    /// The constant that holds its width.
    constant: &'static str,
    /// The name, width and meaning of each, from the top bits down.
    fields: &'static [(&'static str, Width, &'static str)],
}

/// Where a field lies in its struct.
#[derive(Clone, Copy, Debug)]
pub struct Field {
    pub lsb: usize,
    pub bits: usize,
}

impl Layout {
    pub fn bits(&self, constants: &Constants) -> usize {
        let widths = self.fields.iter().map(|field| constants.evaluate(field.1));
        widths.sum()
    }

    /// Panics if the struct has no such field.
    pub fn field(&self, constants: &Constants, name: &str) -> Field {
        let mut lsb = 0;
        for &(other, width, _) in self.fields.iter().rev() {
            let bits = constants.evaluate(width);
            if other == name {
                return Field { lsb, bits };
            }
            lsb += bits;
        }
        panic!("{} has no field `{name}`", self.name)
    }
}
