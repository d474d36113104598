//! The ports of the top module.

use serde::Serialize;

use crate::{Core, CoreBus, Design, MemoryModel};
use Direction::{Input, Output};

/// As the top module sees it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Direction {
    Input,
    Output,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Port {
    pub name: String,
    pub direction: Direction,
    /// Of the whole vector, for a port that every core has.
    pub bits: u32,
}

impl Design {
    /// The ports of the top module in the order of its header, without the trace port.
    #[doc(hidden)]
    pub fn ports(&self) -> Vec<Port> {
        let address = self.address_bits;
        let bit = |name: &str| Port {
            name: name.into(),
            direction: Input,
            bits: 1,
        };
        let mut ports = vec![bit("clk_i"), bit("rst_ni")];
        let of_a_core = one_core(self)
            .into_iter()
            .chain(early_index(self))
            .chain(instruction_port(self))
            .chain(link(self));
        ports.extend(of_a_core.map(|port| Port {
            bits: port.bits * self.cores as u32,
            ..port
        }));
        let memory = Axi {
            address_bits: address,
            data_bits: self.memory.data_bits,
            id_bits: Some(4),
            attributes: &[("lock", 1), ("cache", 4), ("prot", 3)],
        };
        ports.extend(memory.ports("m_axi_", Output));
        if !self.uncached.is_empty() {
            let peripherals = Axi {
                data_bits: self.peripheral.data_bits,
                id_bits: None,
                attributes: &[("prot", 3)],
                ..memory
            };
            ports.extend(peripherals.ports("m_axil_", Output));
        }
        if self.dma.enabled {
            let dma = Axi {
                data_bits: self.dma.data_bits,
                id_bits: Some(self.dma.id_bits),
                attributes: &[],
                ..memory
            };
            ports.extend(dma.ports("s_axi_", Input));
        }
        ports.extend(suffixed(
            "",
            &[
                ("flush_valid", Input, 1),
                ("flush_ready", Output, 1),
                ("error_valid", Output, 1),
                ("error_addr", Output, address),
                ("error_clear", Input, 1),
            ],
        ));
        ports
    }
}

fn one_core(design: &Design) -> Vec<Port> {
    let (address, id) = (design.address_bits, design.core.id_bits);
    let (bytes, word) = (design.word_bytes as u32, 8 * design.word_bytes as u32);
    let mut ports = match design.core.bus {
        CoreBus::Native => suffixed(
            "core_",
            &[
                ("req_valid", Input, 1),
                ("req_ready", Output, 1),
                ("req_id", Input, id),
                ("req_op", Input, 4),
                ("req_acq", Input, 1),
                ("req_rel", Input, 1),
                ("req_sync", Input, 1),
                ("req_addr", Input, address),
                ("req_be", Input, bytes),
                ("req_wdata", Input, word),
                ("req_compare", Input, word),
                ("rsp_valid", Output, 1),
                ("rsp_ready", Input, 1),
                ("rsp_id", Output, id),
                ("rsp_rdata", Output, word),
                ("rsp_error", Output, 1),
            ],
        ),
        CoreBus::Axi4Lite => Axi {
            address_bits: address,
            data_bits: word,
            id_bits: None,
            attributes: &[],
        }
        .ports("s_axil_", Input),
        CoreBus::Wishbone | CoreBus::WishbonePipelined => suffixed(
            "wb_",
            &[
                ("cyc", Input, 1),
                ("stb", Input, 1),
                ("we", Input, 1),
                ("adr", Input, address),
                ("sel", Input, bytes),
                ("dat", Input, word),
                ("stall", Output, 1),
                ("ack", Output, 1),
                ("err", Output, 1),
                ("dat", Output, word),
            ],
        ),
        CoreBus::Obi => suffixed(
            "obi_",
            &[
                ("req", Input, 1),
                ("gnt", Output, 1),
                ("addr", Input, address),
                ("we", Input, 1),
                ("be", Input, bytes),
                ("wdata", Input, word),
                ("rvalid", Output, 1),
                ("rready", Input, 1),
                ("rdata", Output, word),
                ("err", Output, 1),
            ],
        ),
    };
    if design.classes.is_some() && design.core.bus == CoreBus::Native {
        ports.splice(..0, suffixed("core_", &[("req_class", Input, 2)]));
    }
    ports
}

fn link(design: &Design) -> Vec<Port> {
    let Some(link) = &design.link else {
        return Vec::new();
    };
    let bits_for = |count: usize| count.next_power_of_two().ilog2().max(1) as usize;
    let (flit_bytes, core) = (design.network.flit_bytes, &design.core);
    let agents = design.cores + usize::from(design.dma.enabled) + usize::from(core.fetch);
    let targets = design.llc.banks + usize::from(!design.uncached.is_empty());
    let slices = design.signature.slices * usize::from(design.variant.has_signature());
    // As the package lays out a request with its target, a response, and a frame around either.
    let request = 12 + bits_for(targets) + bits_for(agents) + design.address_bits as usize;
    let request = request + 8 * design.word_bytes + 9 * flit_bytes;
    let response = 9 + usize::from(design.memory_model == MemoryModel::Rvwmo) + 8 * flit_bytes;
    let response = response + bits_for(slices.max(design.line_bytes / flit_bytes));
    let wire = |(prefix, flit_bits): (&str, usize)| {
        let frame = (flit_bits + 34 + 2 * bits_for(2 * link.window)) as u32;
        let signals = [
            ("frame", Output, frame),
            ("ready", Input, 1),
            ("valid", Input, 1),
            ("frame", Input, frame),
        ];
        suffixed(prefix, &signals)
    };
    let wires = [("link_up_", request), ("link_down_", response)].map(wire);
    [wires.concat(), suffixed("link_", &[("dead", Output, 1)])].concat()
}

fn early_index(design: &Design) -> Vec<Port> {
    let signals = [
        ("index_valid", Input, 1),
        ("index", Input, Core::INDEX_BITS),
    ];
    match design.core.early_index {
        true => suffixed("core_", &signals),
        false => Vec::new(),
    }
}

fn instruction_port(design: &Design) -> Vec<Port> {
    let signals = [
        ("arvalid", Input, 1),
        ("arready", Output, 1),
        ("araddr", Input, design.address_bits),
        ("arlen", Input, 8),
        ("arsize", Input, 3),
        ("arburst", Input, 2),
        ("rvalid", Output, 1),
        ("rready", Input, 1),
        ("rdata", Output, design.core.fetch_bits),
        ("rresp", Output, 2),
        ("rlast", Output, 1),
    ];
    let port = |(name, direction, bits)| Port {
        name: format!("s_fetch_{name}"),
        direction,
        bits,
    };
    let signals = signals.into_iter().filter(|_| design.core.fetch);
    signals.map(port).collect()
}

/// Ports whose names end in `_i` or `_o`.
fn suffixed(prefix: &str, signals: &[(&str, Direction, u32)]) -> Vec<Port> {
    let port = |&(name, direction, bits): &(&str, _, _)| Port {
        name: format!(
            "{prefix}{name}_{}",
            if direction == Input { 'i' } else { 'o' }
        ),
        direction,
        bits,
    };
    signals.iter().map(port).collect()
}

#[derive(Clone, Copy)]
struct Axi {
    address_bits: u32,
    data_bits: u32,
    /// AXI4-Lite has no ids, and no bursts.
    id_bits: Option<u32>,
    /// The optional signals of an address channel.
    attributes: &'static [(&'static str, u32)],
}

impl Axi {
    /// `requests` is the direction of the address channels.
    fn ports(self, prefix: &str, requests: Direction) -> Vec<Port> {
        let id = Vec::from_iter(self.id_bits.map(|bits| ("id", bits)));
        let (burst, last): (&[_], &[_]) = match self.id_bits {
            Some(_) => (&[("len", 8), ("size", 3), ("burst", 2)], &[("last", 1)]),
            None => (&[], &[]),
        };
        let (data, strobes) = (("data", self.data_bits), ("strb", self.data_bits / 8));
        let address = [
            &id,
            &[("addr", self.address_bits)][..],
            burst,
            self.attributes,
        ]
        .concat();
        let responses = requests.opposite();
        let channels = [
            ("aw", requests, address.clone()),
            ("w", requests, [&[data, strobes], last].concat()),
            ("b", responses, [&id, &[("resp", 2)][..]].concat()),
            ("ar", requests, address),
            (
                "r",
                responses,
                [&id, &[data, ("resp", 2)][..], last].concat(),
            ),
        ];
        let mut ports = Vec::new();
        for (channel, direction, payload) in channels {
            let handshake = [("valid", direction, 1), ("ready", direction.opposite(), 1)];
            let payload = payload.iter().map(|&(name, bits)| (name, direction, bits));
            let port = |(name, direction, bits)| Port {
                name: format!("{prefix}{channel}{name}"),
                direction,
                bits,
            };
            ports.extend(handshake.into_iter().chain(payload).map(port));
        }
        ports
    }
}

impl Direction {
    fn opposite(self) -> Self {
        match self {
            Input => Output,
            Output => Input,
        }
    }
}
