//! Finds the ports of the top module, and checks that they fit the design.

use neat_gen::Design;
use neat_gen::interface::{Constants, Direction, trace};
use neat_verilator_tb::{Model, Port};
use rustc_hash::FxHashMap;

use crate::error::{Error, Result};

/// Only an instance of the design has a signal of this name.
const DESIGN_MARK: &str = "trace_l1_step";

/// Whether a signal of a traced model is one of its ports, and so of the design as it ships.
pub fn is_synthesized(signal: &str) -> bool {
    !signal.contains('.')
}

pub struct Ports {
    /// Each by name, and whether it is an input. Of a signal inside, that is not known.
    found: FxHashMap<String, (Port, Option<bool>)>,
    /// As the design describes them: the width, and the direction.
    described: FxHashMap<String, (usize, Direction)>,
}

impl Ports {
    /// Those of the module that was built.
    pub fn of(model: &Model, design: &Design) -> Self {
        let own = model.ports().filter(|(name, _)| is_synthesized(name));
        let signals = [design.ports(true), trace::signals(&Constants::of(design))].concat();
        Self {
            found: own
                .map(|(name, port)| (name, (port, Some(model.is_input(port)))))
                .collect(),
            described: (signals.into_iter())
                .map(|signal| (signal.name, (signal.bits, signal.direction)))
                .collect(),
        }
    }

    /// Those of the design's top, and its trace. Inside a wrapper, its ports can only be read.
    pub fn of_design(model: &Model, design: &Design, is_wrapped: bool) -> Result<Self> {
        let scope_of = |(name, _): (String, Port)| {
            let scope = name.strip_suffix(DESIGN_MARK)?;
            scope.ends_with('.').then(|| scope.to_owned())
        };
        let scopes: Vec<_> = model.ports().filter_map(scope_of).collect();
        let [scope] = &scopes[..] else {
            let count = scopes.len();
            return Err(match is_wrapped {
                true => Error::input(format!(
                    "the wrapper holds {count} instances of the design's top module"
                ))
                .help("instantiate it once, under the `name` that the configuration gives"),
                false => Error::input("the top module has no trace that this version can read")
                    .help("run `neat gen` again, and redo your edits"),
            });
        };
        let inner = |(name, port): (String, Port)| {
            let name = name.strip_prefix(scope)?.to_owned();
            Some((name, (port, None)))
        };
        let mut ports = Self::of(model, design);
        ports.found.retain(|_, _| !is_wrapped);
        ports.found.extend(model.ports().filter_map(inner));
        Ok(ports)
    }

    pub fn has(&self, name: &str) -> bool {
        self.found.contains_key(name)
    }

    /// One that the design describes.
    pub fn get(&self, name: &str) -> Result<Port> {
        let (width, direction) = self.described[name];
        self.further(name, width, direction)
    }

    /// One that a wrapper or a mutation adds.
    pub fn further(&self, name: &str, width: usize, direction: Direction) -> Result<Port> {
        let describe = |width, input| match input {
            Some(true) => format!("a {width}-bit input"),
            Some(false) => format!("a {width}-bit output"),
            None => format!("a {width}-bit port"),
        };
        let input = direction == Direction::Input;
        let found = match self.found.get(name) {
            Some(&(port, is_input))
                if port.width() == width && is_input.is_none_or(|is_input| is_input == input) =>
            {
                return Ok(port);
            }
            Some(&(port, is_input)) => describe(port.width(), is_input),
            None => "missing".into(),
        };
        let message = format!(
            "the top module's port `{name}` is {found}, but must be {}",
            describe(width, Some(input))
        );
        Err(Error::input(message).help(
            "give the configuration that the RTL was generated from; \
             a wrapper passes on the clock, the reset and the memory port under their own names",
        ))
    }
}

/// A port with one bit for each agent, of which there may be 66.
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
