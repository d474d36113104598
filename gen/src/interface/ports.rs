//! The ports of the top module, in groups.

use super::Direction::{self, Input, Output};
use super::{Constants, Signal, Width};
use crate::{CoreBus, Design};

type Table = Vec<(String, Direction, Width)>;

/// Ports that belong together.
pub(crate) struct Group {
    /// What templates call it.
    pub name: &'static str,
    /// The comment above it in the top.
    pub about: &'static str,
    /// For a group that every core has: one core's share.
    pub of_one_core: Vec<Signal>,
    pub signals: Vec<Signal>,
}

impl Design {
    /// The ports of the top module, in the order of its header. With `open_network`, it has more
    /// in place of its network.
    #[doc(hidden)]
    pub fn ports(&self, open_network: bool) -> Vec<Signal> {
        let groups = groups(self, open_network).into_iter();
        groups.flat_map(|group| group.signals).collect()
    }
}

pub(crate) fn groups(design: &Design, open_network: bool) -> Vec<Group> {
    let constants = Constants::of(design);
    let signals = |table: &Table, copies: &str| -> Vec<_> {
        let signal = |(name, direction, width): &(String, Direction, Width)| {
            let width = format!("{copies}{width}");
            Signal::new(&constants, name.clone(), *direction, &width)
        };
        table.iter().map(signal).collect()
    };
    let shared = |name, about, table: Table| Group {
        name,
        about,
        of_one_core: Vec::new(),
        signals: signals(&table, ""),
    };
    let per_core = |name, about, table: Table| Group {
        name,
        about,
        of_one_core: signals(&table, ""),
        signals: signals(&table, "Cores*"),
    };
    let (core, dma) = (&design.core, design.dma.enabled);
    let (about_bus, bus) = core_bus(design);
    let peripherals = [PERIPHERAL.writes(), PERIPHERAL.reads()].concat();
    #[rustfmt::skip]
    let groups = [
        (true, shared("clock", "The reset is synchronous.", clock())),
        (true, per_core("core_bus", about_bus, bus)),
        (core.early_index, per_core("early_index", ABOUT_EARLY_INDEX, early_index())),
        (core.wait_cycles > 0, per_core("wake", ABOUT_WAKE, suffixed("core_", &[("wake", Input, "1")]))),
        (core.fetch, per_core("fetch", ABOUT_FETCH, FETCH.reads())),
        (design.link.is_some(), per_core("links", ABOUT_LINKS, links())),
        (true, shared("memory_writes", ABOUT_MEMORY, MEMORY.writes())),
        (true, shared("memory_reads", "", MEMORY.reads())),
        (!design.uncached.is_empty(), shared("peripherals", ABOUT_PERIPHERALS, peripherals)),
        (dma, shared("dma_writes", ABOUT_DMA, DMA.writes())),
        (dma, shared("dma_reads", "", DMA.reads())),
        (open_network, shared("network", "The network is outside.", network())),
        (true, shared("flush", ABOUT_FLUSH, flush())),
        (true, shared("errors", ABOUT_ERRORS, errors())),
    ];
    let present = groups.into_iter().filter(|(is_present, _)| *is_present);
    present.map(|(_, group)| group).collect()
}

const ABOUT_EARLY_INDEX: &str =
    "The page offset of a request that may come in the next cycle. A hit then takes a cycle less.";
const ABOUT_WAKE: &str = "Ends the core's wait, as for an interrupt.";
const ABOUT_FETCH: &str =
    "Instructions. A core reads here what cores have released, past its own L1.";
const ABOUT_LINKS: &str = "\
Each core's two wires: up from its caches to the network, and down. Carry each frame_o that
you take with ready_i to the frame_i of the same name. Frames may be lost, repeated or
corrupted, but not reordered. A dead link is reported until error_clear_i.";
const ABOUT_MEMORY: &str = "Memory. A transaction's ID is the number of its bank.";
const ABOUT_PERIPHERALS: &str = "Peripherals: every access to an uncached region, one at a time.";
const ABOUT_DMA: &str =
    "DMA. It sees what cores have released, and they see its writes when they next acquire.";
const ABOUT_FLUSH: &str =
    "Hold valid until ready: by then memory has all that was dirty in the LLC.";
const ABOUT_ERRORS: &str = "\
The first write-back that memory refused, held until it is cleared. A dead link raises it
too, and leaves the address as it is.";

fn clock() -> Table {
    vec![("clk_i".into(), Input, "1"), ("rst_ni".into(), Input, "1")]
}

fn core_bus(design: &Design) -> (&'static str, Table) {
    match design.core.bus {
        CoreBus::Native => (
            "Requests take effect in order; only misses are answered out of order.",
            native(design.classes.is_some()),
        ),
        CoreBus::Axi4Lite => (
            "AXI4-Lite. A read and a write are ordered by waiting for the first one's response.",
            [CORE_AXI.writes(), CORE_AXI.reads()].concat(),
        ),
        CoreBus::Wishbone => (
            "Wishbone B4, one transfer at a time. A classic master leaves wb_stall_o open.\n\
             Addresses count bytes.",
            wishbone(),
        ),
        CoreBus::WishbonePipelined => {
            ("Wishbone B4, pipelined. Addresses count bytes.", wishbone())
        }
        CoreBus::Obi => (
            "OBI. Tie obi_rready_i high for a core that has no such signal.",
            obi(),
        ),
    }
}

fn native(has_classes: bool) -> Table {
    let signals = [
        ("req_class", Input, "2"),
        ("req_valid", Input, "1"),
        ("req_ready", Output, "1"),
        ("req_id", Input, "IdW"),
        ("req_op", Input, "4"),
        ("req_acq", Input, "1"),
        ("req_rel", Input, "1"),
        ("req_sync", Input, "1"),
        ("req_addr", Input, "AddrW"),
        ("req_be", Input, "WordBytes"),
        ("req_wdata", Input, "WordW"),
        ("req_compare", Input, "WordW"),
        ("rsp_valid", Output, "1"),
        ("rsp_ready", Input, "1"),
        ("rsp_id", Output, "IdW"),
        ("rsp_rdata", Output, "WordW"),
        ("rsp_error", Output, "1"),
    ];
    suffixed("core_", &signals[usize::from(!has_classes)..])
}

fn wishbone() -> Table {
    let signals = [
        ("cyc", Input, "1"),
        ("stb", Input, "1"),
        ("we", Input, "1"),
        ("adr", Input, "AddrW"),
        ("sel", Input, "WordBytes"),
        ("dat", Input, "WordW"),
        ("stall", Output, "1"),
        ("ack", Output, "1"),
        ("err", Output, "1"),
        ("dat", Output, "WordW"),
    ];
    suffixed("wb_", &signals)
}

fn obi() -> Table {
    let signals = [
        ("req", Input, "1"),
        ("gnt", Output, "1"),
        ("addr", Input, "AddrW"),
        ("we", Input, "1"),
        ("be", Input, "WordBytes"),
        ("wdata", Input, "WordW"),
        ("rvalid", Output, "1"),
        ("rready", Input, "1"),
        ("rdata", Output, "WordW"),
        ("err", Output, "1"),
    ];
    suffixed("obi_", &signals)
}

fn early_index() -> Table {
    let signals = [("index_valid", Input, "1"), ("index", Input, "PageOffsetW")];
    suffixed("core_", &signals)
}

fn links() -> Table {
    let wire = |prefix, frame| {
        let signals = [
            ("frame", Output, frame),
            ("ready", Input, "1"),
            ("valid", Input, "1"),
            ("frame", Input, frame),
        ];
        suffixed(prefix, &signals)
    };
    let dead = suffixed("link_", &[("dead", Output, "1")]);
    [
        wire("link_up_", "LinkUpW"),
        wire("link_down_", "LinkDownW"),
        dead,
    ]
    .concat()
}

fn network() -> Table {
    let signals = [
        ("agent_req_valid", Output, "Agents"),
        ("agent_req_ready", Input, "Agents"),
        ("agent_req_target", Output, "Agents*TargetW"),
        ("agent_req", Output, "Agents*ReqW"),
        ("target_req_valid", Input, "Targets"),
        ("target_req_ready", Output, "Targets"),
        ("target_req", Input, "Targets*ReqW"),
        ("target_rsp_valid", Output, "Targets"),
        ("target_rsp_ready", Input, "Targets"),
        ("target_rsp_agent", Output, "Targets*AgentW"),
        ("target_rsp", Output, "Targets*RspW"),
        ("agent_rsp_valid", Input, "Agents"),
        ("agent_rsp_ready", Output, "Agents"),
        ("agent_rsp", Input, "Agents*RspW"),
    ];
    suffixed("", &signals)
}

fn flush() -> Table {
    suffixed("flush_", &[("valid", Input, "1"), ("ready", Output, "1")])
}

fn errors() -> Table {
    let signals = [
        ("valid", Output, "1"),
        ("addr", Output, "AddrW"),
        ("clear", Input, "1"),
    ];
    suffixed("error_", &signals)
}

/// Ports whose names end in `_i` or `_o`.
fn suffixed(prefix: &str, signals: &[(&str, Direction, Width)]) -> Table {
    let port = |&(name, direction, width): &(&str, _, _)| {
        let suffix = if direction == Input { 'i' } else { 'o' };
        (format!("{prefix}{name}_{suffix}"), direction, width)
    };
    signals.iter().map(port).collect()
}

type Payload = &'static [(&'static str, Width)];

struct Axi {
    prefix: &'static str,
    /// The direction of the address channels.
    requests: Direction,
    data: Width,
    strobes: Width,
    id: Payload,
    /// What follows an address, and what follows a beat's data.
    burst: Payload,
    last: Payload,
    attributes: Payload,
}

const CORE_AXI: Axi = Axi {
    prefix: "s_axil_",
    requests: Input,
    data: "WordW",
    strobes: "WordBytes",
    id: &[],
    burst: &[],
    last: &[],
    attributes: &[],
};
const PERIPHERAL: Axi = Axi {
    prefix: "m_axil_",
    requests: Output,
    data: "PeripheralW",
    strobes: "PeripheralBytes",
    attributes: &[("prot", "3")],
    ..CORE_AXI
};
const FETCH: Axi = Axi {
    prefix: "s_fetch_",
    data: "FetchW",
    burst: &[("len", "8"), ("size", "3"), ("burst", "2")],
    last: &[("last", "1")],
    ..CORE_AXI
};
const DMA: Axi = Axi {
    prefix: "s_axi_",
    data: "DmaW",
    strobes: "DmaBytes",
    id: &[("id", "DmaIdW")],
    ..FETCH
};
const MEMORY: Axi = Axi {
    prefix: "m_axi_",
    requests: Output,
    data: "MemW",
    strobes: "MemBytes",
    id: &[("id", "4")],
    attributes: &[("lock", "1"), ("cache", "4"), ("prot", "3")],
    ..FETCH
};

impl Axi {
    fn writes(&self) -> Table {
        let data = [("data", self.data), ("strb", self.strobes)];
        let w = self.channel("w", self.requests, &[&data, self.last]);
        let b = self.channel("b", self.requests.opposite(), &[self.id, &[("resp", "2")]]);
        [self.addresses("aw"), w, b].concat()
    }

    fn reads(&self) -> Table {
        let data = [("data", self.data), ("resp", "2")];
        let r = self.channel("r", self.requests.opposite(), &[self.id, &data, self.last]);
        [self.addresses("ar"), r].concat()
    }

    fn addresses(&self, name: &str) -> Table {
        let payload = [self.id, &[("addr", "AddrW")], self.burst, self.attributes];
        self.channel(name, self.requests, &payload)
    }

    fn channel(&self, channel: &str, direction: Direction, payload: &[&[(&str, Width)]]) -> Table {
        let handshake = [
            ("valid", direction, "1"),
            ("ready", direction.opposite(), "1"),
        ];
        let payload = payload.concat().into_iter();
        let payload = payload.map(|(name, width)| (name, direction, width));
        let port = |(name, direction, width)| {
            (format!("{}{channel}{name}", self.prefix), direction, width)
        };
        handshake.into_iter().chain(payload).map(port).collect()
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
