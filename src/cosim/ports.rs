//! Finds the ports of the top module, and checks that they fit the design.

use neat_verilator_tb::{Model, Port};
use rustc_hash::FxHashMap;

use crate::error::{Error, Result};

pub struct Ports(FxHashMap<String, (Port, bool)>);

impl Ports {
    pub fn of(model: &Model) -> Self {
        Self(
            model
                .ports()
                .map(|(name, port)| (name, (port, model.is_input(port))))
                .collect(),
        )
    }

    pub fn has(&self, name: &str) -> bool {
        self.0.contains_key(name)
    }

    pub fn input(&self, name: &str, width: usize) -> Result<Port> {
        self.find(name, width, true)
    }

    pub fn output(&self, name: &str, width: usize) -> Result<Port> {
        self.find(name, width, false)
    }

    fn find(&self, name: &str, width: usize, input: bool) -> Result<Port> {
        let describe =
            |width, input| format!("a {width}-bit {}", if input { "input" } else { "output" });
        let found = match self.0.get(name) {
            Some(&(port, is_input)) if (port.width(), is_input) == (width, input) => {
                return Ok(port);
            }
            Some(&(port, is_input)) => describe(port.width(), is_input),
            None => "missing".into(),
        };
        let message = format!(
            "the top module's port `{name}` is {found}, but must be {}",
            describe(width, input)
        );
        Err(Error::input(message).help(
            "give the configuration that the RTL was generated from; \
             a wrapper passes on the trace, peek and memory ports under their own names",
        ))
    }
}

/// A port with one bit for each agent, of which there may be 65.
#[inline(always)]
pub fn flags(model: &Model, port: Port) -> u128 {
    let high = if port.width() > 64 {
        model.bits(port).get(64, port.width() - 64)
    } else {
        0
    };
    u128::from(high) << 64 | u128::from(model.get(port))
}

#[inline(always)]
pub fn set_flags(model: &mut Model, port: Port, flags: u128) {
    model.set(port, flags as u64);
    if port.width() > 64 {
        model.set_field(port, 64, port.width() - 64, (flags >> 64) as u64);
    }
}
