//! Runs the text that synthesis reads beside the traced text, and compares their pins.
//!
//! The two start with different random values, so this also shows an output that depends on them.

use neat_gen::Design;
use neat_gen::interface::Direction;
use neat_verilator_tb::{Library, Model, Port};

use super::Check;
use super::failure::Checked;
use super::ports::{Ports, is_synthesized};
use crate::bits::ones;
use crate::error::Result;

/// Those on which the design sends to memory, peripherals and DMA managers.
const AXI_CHANNELS: [&str; 8] = [
    "m_axi_ar",
    "m_axi_aw",
    "m_axi_w",
    "m_axil_ar",
    "m_axil_aw",
    "m_axil_w",
    "s_axi_r",
    "s_axi_b",
];

struct Output {
    name: String,
    traced: Port,
    shipped: Port,
    /// The payload of an AXI channel means nothing without its valid, nor a byte of write data
    /// without its strobe.
    valid: Option<Port>,
    strobes: Option<Port>,
}

pub struct Shipped {
    model: Model,
    /// The traced model's port, and this one's.
    inputs: Vec<(Port, Port)>,
    outputs: Vec<Output>,
    clock: Port,
}

impl Shipped {
    pub fn new(library: &Library, design: &Design, traced: &Model, seed: u64) -> Result<Self> {
        let model = library.instantiate(!seed)?;
        let ports = Ports::of(&model, design);
        let (mut inputs, mut outputs) = (Vec::new(), Vec::new());
        for (name, port) in traced.ports().filter(|(name, _)| is_synthesized(name)) {
            if traced.is_input(port) {
                inputs.push((port, ports.further(&name, port.width(), Direction::Input)?));
            } else {
                let sibling = |prefix: &str, suffix| traced.port(&format!("{prefix}{suffix}")).ok();
                let channel = AXI_CHANNELS
                    .iter()
                    .find(|&&channel| name.starts_with(channel));
                let is_handshake = name.ends_with("valid") || name.ends_with("ready");
                outputs.push(Output {
                    traced: port,
                    shipped: ports.further(&name, port.width(), Direction::Output)?,
                    valid: channel
                        .and_then(|channel| sibling(channel, "valid").filter(|_| !is_handshake)),
                    strobes: (name.strip_suffix("data"))
                        .and_then(|channel| sibling(channel, "strb")),
                    name,
                });
            }
        }
        Ok(Self {
            clock: ports.get("clk_i")?,
            model,
            inputs,
            outputs,
        })
    }

    /// Settles on the inputs that `traced` has, with the clock low.
    pub fn settle(&mut self, traced: &Model) -> Checked {
        for &(from, to) in &self.inputs {
            (self.model).set_bits(to, 0, to.width(), traced.bits(from).bytes());
        }
        Ok(self.model.eval()?)
    }

    pub fn edge(&mut self) -> Checked {
        self.model.set(self.clock, 1);
        Ok(self.model.eval()?)
    }

    pub fn compare(&self, traced: &Model) -> Checked {
        for output in &self.outputs {
            let name = &output.name;
            let expected = traced.bits(output.traced).bytes();
            let actual = self.model.bits(output.shipped).bytes();
            let differs = |strobes| ones(traced.get(strobes)).any(|n| expected[n] != actual[n]);
            if expected != actual
                && output.valid.is_none_or(|valid| traced.get(valid) != 0)
                && output.strobes.is_none_or(differs)
            {
                let failure = Check::Shipped.failure(format!(
                    "{name} differs between the traced text and the one that synthesis reads"
                ));
                return Err(failure.values(hexadecimal(expected), hexadecimal(actual)));
            }
        }
        Ok(())
    }
}

fn hexadecimal(little_endian: &[u8]) -> String {
    let digits = little_endian.iter().rev().map(|byte| format!("{byte:02x}"));
    format!(
        "0x{:0>1}",
        digits.collect::<String>().trim_start_matches('0')
    )
}
