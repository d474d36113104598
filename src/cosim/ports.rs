//! Finds the ports of the top module, and checks that they fit the design.

use neat_verilator_tb::{Model, Port};
use rustc_hash::FxHashMap;

use crate::error::{Error, Result};

/// Only an instance of the design has a signal of this name.
pub const DESIGN_MARK: &str = "trace_l1_step_o";

/// Whether a port of a traced model is also one of the design as it ships.
pub fn is_synthesized(port: &str) -> bool {
    !(port.starts_with("trace_") || port.starts_with("peek_") || port.contains('.'))
}

/// Each port by name, and whether it is an input. Inside a wrapper, that is not known.
pub struct Ports(FxHashMap<String, (Port, Option<bool>)>);

impl Ports {
    /// Those of the module that was built.
    pub fn of(model: &Model) -> Self {
        let own = model.ports().filter(|(name, _)| !name.contains('.'));
        Self(
            own.map(|(name, port)| (name, (port, Some(model.is_input(port)))))
                .collect(),
        )
    }

    /// Those of the design's top, inside a wrapper. All but the peek port can only be read.
    pub fn within_wrapper(model: &Model) -> Result<Self> {
        let scope_of = |(name, _): (String, Port)| {
            let scope = name.strip_suffix(DESIGN_MARK)?;
            scope.ends_with('.').then(|| scope.to_owned())
        };
        let scopes: Vec<_> = model.ports().filter_map(scope_of).collect();
        let [scope] = &scopes[..] else {
            let count = scopes.len();
            return Err(Error::input(format!(
                "the wrapper holds {count} instances of the design's top module"
            ))
            .help("instantiate it once, under the `name` that the configuration gives"));
        };
        let inner = |(name, port): (String, Port)| {
            let name = name.strip_prefix(scope)?.to_owned();
            Some((name, (port, None)))
        };
        let mut ports: FxHashMap<_, _> = model.ports().filter_map(inner).collect();
        let passed_on = Self::of(model).0.into_iter();
        ports.extend(passed_on.filter(|(name, _)| name.starts_with("peek_")));
        Ok(Self(ports))
    }

    pub fn has(&self, name: &str) -> bool {
        self.0.contains_key(name)
    }

    pub fn input(&self, name: &str, width: usize) -> Result<Port> {
        self.find(name, width, Some(true))
    }

    pub fn output(&self, name: &str, width: usize) -> Result<Port> {
        self.find(name, width, Some(false))
    }

    /// A port of either direction, to watch.
    pub fn pin(&self, name: &str, width: usize) -> Result<Port> {
        self.find(name, width, None)
    }

    fn find(&self, name: &str, width: usize, input: Option<bool>) -> Result<Port> {
        let describe = |width, input| match input {
            Some(true) => format!("a {width}-bit input"),
            Some(false) => format!("a {width}-bit output"),
            None => format!("a {width}-bit port"),
        };
        let found = match self.0.get(name) {
            Some(&(port, is_input))
                if port.width() == width && input.zip(is_input).is_none_or(|(a, b)| a == b) =>
            {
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
