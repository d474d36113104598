//! What a design promises to software, and asks of it, in words.

use super::{CoreBus, Cpu, MemoryModel, Parameters};

impl Parameters {
    /// A sentence each, for `neat gen` and the datasheet.
    #[doc(hidden)]
    pub fn promise(&self) -> Vec<&'static str> {
        let is_rvwmo = self.memory_model == MemoryModel::Rvwmo;
        if self.is_unfenced() {
            let cost = match is_rvwmo {
                true => "Each store to shared memory goes to the LLC.",
                false => {
                    "Each access to shared memory goes to the LLC; under rvwmo, loads would hit."
                }
            };
            let promise = "Every program sees sequential consistency, with no fence and no header.";
            return [promise, cost]
                .into_iter()
                .chain(self.without_timer())
                .collect();
        }
        let promise = match is_rvwmo {
            true => "Every program sees RISC-V's memory model.",
            false => "Only programs without data races get right values: RCU, for one, does not.",
        };
        let duty = match (self.core.cpu, self.core.bus) {
            (Cpu::Cva6, _) => {
                "The cluster passes on its cores' fences, so software needs no change."
            }
            (_, CoreBus::Native) => {
                "Each core must send its fences, .aq and .rl as its requests' flags."
            }
            _ => "This bus carries no fence, so software must synchronize through the C header.",
        };
        [promise, duty]
            .into_iter()
            .chain(self.without_timer())
            .collect()
    }

    fn without_timer(&self) -> Option<&'static str> {
        (self.l1.progress_cycles == 0).then_some(
            "The progress timer is off, so a loop that polls with plain loads may never end.",
        )
    }
}
