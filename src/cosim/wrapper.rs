//! A user's top module, which holds the design and cores of its own.

use neat_gen::Design;

use super::ports::DESIGN_MARK;
use super::{Fabric, SourceFile};

#[derive(Clone, Debug)]
pub struct Wrapper {
    pub top: String,
    pub sources: Vec<SourceFile>,
}

impl Wrapper {
    /// A wrapper need not know of the trace, but one that names its ports needs them to exist.
    fn names_trace_ports(&self) -> bool {
        (self.sources.iter()).any(|(_, text)| text.contains(DESIGN_MARK))
    }

    pub(super) fn defines(&self) -> Option<String> {
        (!self.names_trace_ports()).then(|| "NEAT_TRACE_INTERNAL".into())
    }

    /// A Verilator configuration that lets the harness reach the pins of the design's top.
    pub(super) fn taps(&self, design: &Design) -> SourceFile {
        let top = Fabric::Crossbar.top(design);
        let tap =
            |access, pins| format!("public_flat_{access} -module \"{top}\" -var \"{pins}\"\n");
        let mut text = String::from("`verilator_config\n");
        text.extend(["*_i", "*_o", "m_axi*", "s_axi*", "rst_ni"].map(|pins| tap("rd", pins)));
        text.extend(design.core.fetch.then(|| tap("rd", "s_fetch_*")));
        text.extend((!self.names_trace_ports()).then(|| tap("rw", "peek_*_i")));
        ("neat_taps.vlt".into(), text)
    }
}
