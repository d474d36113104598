//! Watches one AXI channel.

use neat_verilator_tb::{Model, Port};

use super::expect_pin;
use crate::cosim::Check;
use crate::cosim::failure::Checked;
use crate::cosim::ports::Ports;
use crate::error::Result;

/// A channel with `N` signals besides its handshake.
pub struct Channel<const N: usize> {
    /// What each signal's name starts with, as in `m_axi_ar`.
    prefix: &'static str,
    suffixes: [&'static str; N],
    valid: Port,
    ready: Port,
    pub payload: [Port; N],
    /// The payload that was offered and not taken in the last cycle.
    stalled: Option<Vec<u8>>,
}

impl<const N: usize> Channel<N> {
    pub fn new(ports: &Ports, prefix: &'static str, suffixes: [&'static str; N]) -> Result<Self> {
        let pin = |suffix| ports.get(&format!("{prefix}{suffix}"));
        let valid = pin("valid")?;
        let mut payload = [valid; N];
        for (port, suffix) in payload.iter_mut().zip(suffixes) {
            *port = pin(suffix)?;
        }
        Ok(Self {
            prefix,
            suffixes,
            valid,
            ready: pin("ready")?,
            payload,
            stalled: None,
        })
    }

    #[inline]
    pub fn is_transferring(&self, model: &Model) -> bool {
        model.get(self.valid) & model.get(self.ready) != 0
    }

    /// Whether an offer starts in this cycle. Fails if one was withdrawn or changed.
    #[inline]
    pub fn starts_offer(&mut self, model: &Model) -> Checked<bool> {
        let is_valid = model.get(self.valid) != 0;
        if is_valid || self.stalled.is_some() {
            self.follow_offer(model, is_valid)
        } else {
            Ok(false)
        }
    }

    fn follow_offer(&mut self, model: &Model, is_valid: bool) -> Checked<bool> {
        let payload = || (self.payload.iter()).flat_map(|&port| model.bits(port).bytes());
        let is_new = self.stalled.is_none();
        if (self.stalled.as_ref()).is_some_and(|held| !is_valid || !payload().eq(held)) {
            return Err(Check::Bus.failure(format!(
                "{0}* changed while {0}valid waited for {0}ready",
                self.prefix
            )));
        }
        if model.get(self.ready) != 0 {
            self.stalled = None;
        } else if is_new {
            self.stalled = Some(payload().copied().collect());
        }
        Ok(is_new)
    }

    /// The low 64 bits of each signal.
    #[inline]
    pub fn values(&self, model: &Model) -> [u64; N] {
        self.payload.map(|port| model.get(port))
    }

    /// Compares each signal that has a prediction.
    pub fn expect(&self, model: &Model, predictions: [Option<u64>; N]) -> Checked {
        let signals = self.suffixes.iter().zip(self.values(model));
        for ((suffix, actual), expected) in signals.zip(predictions) {
            let name = format_args!("{}{suffix}", self.prefix);
            expect_pin(name, expected.unwrap_or(actual), actual)?;
        }
        Ok(())
    }

    /// The failure for an offer that nothing accounts for.
    pub fn unprompted(&self, reason: &str) -> Box<crate::cosim::Failure> {
        Check::Bus.failure(format!("{}valid rises, but {reason}", self.prefix))
    }
}
