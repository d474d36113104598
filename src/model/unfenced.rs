//! Rule 13: sequential consistency for a core whose fences never reach the caches.

use super::{
    Class, Operation, OperationKind, Progress, Protocol, Refusal, Rule, Sequencer, Storage, SyncOp,
    Table,
};

impl Operation {
    /// What an L1 makes of a load or a store of such a core.
    ///
    /// A store that others can see is performed at the LLC, and so acquires by rule 9. Loads then
    /// stay in order by rule 8. Without those rules they too must go to the LLC.
    pub fn by_rule_13(self, protocol: &Protocol) -> Self {
        use OperationKind::{Load, Store, Sync};
        let kind = match (self.kind, self.class) {
            (Store, Class::Shared | Class::ReadOnly) => Sync(SyncOp::Store),
            (Load, Class::Shared) if !protocol.is_rvwmo() => Sync(SyncOp::Load),
            (kind, _) => kind,
        };
        // No signature tells of what a device has seen.
        let acq = self.acq || (protocol.is_rvwmo() && protocol.is_uncached(self.access.line));
        Self { kind, acq, ..self }
    }
}

impl<S: Storage> Sequencer<S> {
    /// No fence orders such a core's loads, so nothing passes one that has missed.
    #[inline]
    pub(super) fn keeps_loads_in_order(&self, protocol: &Protocol) -> Result<(), Refusal> {
        let mut progress = self.misses.iter().map(|(_, miss)| miss.progress);
        let may_pass =
            !protocol.is_unfenced || progress.all(|p| matches!(p, Progress::Performed(_)));
        protocol.enforce(Rule::LoadsInOrder, may_pass)
    }
}
