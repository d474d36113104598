//! The constants of the package in which widths are given.

use std::{collections::BTreeMap, ops::Index};

use serde::Serialize;

use super::{CORE_REQUEST, CORE_RESPONSE, REQUEST, RESPONSE, trace};
use crate::{Core, Parameters};

/// By their names in the RTL.
#[derive(Clone, Debug, Serialize)]
pub struct Constants(BTreeMap<&'static str, usize>);

/// The bits that number `count` things. Never 0, so that one thing still gives a legal vector.
fn index_bits(count: usize) -> usize {
    count.next_power_of_two().ilog2().max(1) as usize
}

impl Constants {
    pub fn of(design: &Parameters) -> Self {
        let (core, flit_bytes) = (&design.core, design.network.flit_bytes);
        let agents = design.cores + usize::from(design.dma.enabled) + usize::from(core.fetch);
        let targets = design.llc.banks + usize::from(!design.uncached.is_empty());
        let slices = design.signature.slices * usize::from(design.variant.has_signature());
        let buses = [
            design.memory.data_bits,
            design.peripheral.data_bits,
            design.dma.data_bits,
        ];
        let [memory, peripheral, dma] = buses.map(|bits| bits as usize);
        let mut constants = Self(BTreeMap::from([
            ("Cores", design.cores),
            ("Banks", design.llc.banks),
            ("Agents", agents),
            ("Targets", targets),
            ("AgentW", index_bits(agents)),
            ("TargetW", index_bits(targets)),
            ("AddrW", design.address_bits as usize),
            ("PageOffsetW", Core::INDEX_BITS as usize),
            ("IdW", core.id_bits as usize),
            ("TagW", 4),
            (
                "IndexW",
                index_bits(slices.max(design.line_bytes / flit_bytes)),
            ),
            ("WordBytes", design.word_bytes),
            ("WordW", 8 * design.word_bytes),
            ("FlitBytes", flit_bytes),
            ("FlitW", 8 * flit_bytes),
            ("LineBytes", design.line_bytes),
            ("MemBytes", memory / 8),
            ("MemW", memory),
            ("PeripheralBytes", peripheral / 8),
            ("PeripheralW", peripheral),
            ("DmaBytes", dma / 8),
            ("DmaW", dma),
            ("DmaIdW", design.dma.id_bits as usize),
            ("FetchW", core.fetch_bits as usize),
        ]));
        let messages = [CORE_REQUEST, CORE_RESPONSE, REQUEST, RESPONSE];
        for layout in messages.into_iter().chain(trace::LAYOUTS) {
            let bits = layout.bits(&constants);
            constants.0.insert(layout.constant, bits);
        }
        // Two flags, two sequence numbers and a checksum.
        let window = design.link.as_ref().map_or(1, |link| link.window);
        let header = 2 + 2 * index_bits(2 * window) + 32;
        let (up, down) = (constants["TargetW"] + constants["ReqW"], constants["RspW"]);
        constants.0.extend([
            ("LinkHeaderW", header),
            ("LinkUpW", header + up),
            ("LinkDownW", header + down),
        ]);
        constants
    }

    pub(super) fn evaluate(&self, width: &str) -> usize {
        let value = |factor: &str| factor.parse().unwrap_or_else(|_| self[factor]);
        width.split('*').map(value).product()
    }
}

impl Index<&str> for Constants {
    type Output = usize;

    fn index(&self, name: &str) -> &usize {
        &self.0[name]
    }
}
