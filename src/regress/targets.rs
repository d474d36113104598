//! What a regression should reach: cells of the protocol's tables, and points of the RTL.

use std::collections::BTreeMap;

use neat_gen::{CoreBus, Design, MemoryModel};
use neat_verilator_tb::CoveragePoint;
use serde::{Deserialize, Serialize};

use super::shipped::shipped;
use crate::cosim::{Fabric, SourceFile};
use crate::model::{Cell, Feature, Protocol};

/// The cells of the protocol's tables that a design can reach on a fabric.
pub fn cells(design: &Design, fabric: Fabric) -> impl Iterator<Item = Cell> {
    let can_occur = |cell: &Cell| match (cell, cell.feature()) {
        _ if design.is_unfenced() && !is_open_to_rule_13(design, *cell) => false,
        (Cell::WriteThrough, _) => design.l2.is_none(),
        (Cell::LlcCloseEarly | Cell::LlcBulkLast, _) => fabric == Fabric::Reordering,
        (Cell::LlcBreakReservation, _) => design.cores > 1 || design.dma.enabled,
        (Cell::WriteI, _) => !design.l1.write_without_fetch,
        // Only a store without a fetch can make a PI line of one that memory refuses.
        (Cell::FillFailedPi, _) => design.l1.write_without_fetch,
        (_, Feature::Optional) => false,
        (_, Feature::Classes) => {
            let has_private = design
                .classes
                .iter()
                .any(|classes| !classes.private.is_empty());
            design.core.bus == CoreBus::Native || has_private
        }
        (_, Feature::Dma) => design.dma.enabled,
        (_, Feature::Uncached) => !design.uncached.is_empty(),
        (_, Feature::Reordered) => fabric == Fabric::Reordering && design.l1.mshrs > 1,
        (
            _,
            Feature::Plain
            | Feature::Sync
            | Feature::Requests
            | Feature::Shortcut
            | Feature::Faults,
        ) => true,
    };
    let cells: Vec<_> = Cell::all(&Protocol::from(design))
        .filter(can_occur)
        .collect();
    cells.into_iter()
}

/// Whether plain accesses to shared memory are sure to reach the cell, if rule 13 is all they have.
fn is_open_to_rule_13(design: &Design, cell: Cell) -> bool {
    use Cell::*;
    match cell {
        IssueSync | SyncDone | LlcSyncStore | LlcFailure => true,
        ReadI | DataI | ReadV | ReplaceCleanV | ReadMissPi | DataPi | ReplaceCleanPi
        | DemoteClean | SelfInvalidateV | SelfInvalidateKeptV | SelfInvalidatePi | LlcGetLine
        | LlcSyncAcquires | LlcFillAcquires | CarriedSignature | FillAhead | FillFailedI
        | InnerRead => design.memory_model == MemoryModel::Rvwmo,
        LlcSyncLoad => design.memory_model == MemoryModel::Drf,
        _ => matches!(cell.feature(), Feature::Dma | Feature::Uncached),
    }
}

/// A block or branch that Verilator counts.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Point {
    pub file: String,
    pub line: u32,
    pub column: u32,
    pub kind: String,
    /// The line of source.
    pub text: String,
}

/// Picks the points in synthesized text, and whether each ran.
pub struct PointReader(BTreeMap<String, Vec<String>>);

impl PointReader {
    pub fn new(sources: &[SourceFile]) -> Self {
        let lines = |text| shipped(text).lines().map(|l| l.trim().into()).collect();
        let files = sources
            .iter()
            .map(|(name, text)| (name.clone(), lines(text)));
        Self(files.collect())
    }

    pub fn read(&self, counted: Vec<CoveragePoint>) -> (Vec<Point>, Vec<bool>) {
        let read = |point: CoveragePoint| {
            let index = point.line.checked_sub(1)? as usize;
            let text = self.0.get(&point.file)?.get(index)?;
            let kept = Point {
                file: point.file,
                line: point.line,
                column: point.column,
                kind: point.kind,
                text: text.clone(),
            };
            (!text.is_empty()).then_some((kept, point.count > 0))
        };
        counted.into_iter().filter_map(read).unzip()
    }
}
