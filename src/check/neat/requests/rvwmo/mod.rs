//! What RVWMO demands, for all programs. It knows nothing of signatures, flags or snapshots.
//!
//! RVWMO asks for one global order of all accesses. Here a store takes its place in it when it
//! reaches the LLC. A load then needs a place that is after every access that it is ordered after,
//! and at which each byte that it returns is the latest, or is its core's own store still to come.
//! It takes the first such place. Every request is taken to depend on all the loads that were
//! answered before it started, which is the most that any program could ask.

mod pack;
mod version;

use super::monitor::{Monitor, Scene};
use crate::check::MAX_SIZE;
use crate::check::grid::{Grid, Rows};
use crate::check::history::{Byte, FRESH, STALE, line_name};
use crate::check::neat::apply::accepted;
use crate::check::neat::{Action, Body, Neat, State as Caches, byte_at};
use crate::check::system::{Effect, Halt, Property, System};
use crate::model::{
    LineAddr, Operation, OperationKind, Progress, Request, Response, SyncOp, Table,
};
use version::{Holder, OWN, Time, Version};

/// The most bytes in all lines together. Each may need a `Time` of its own.
pub const MAX_BYTES: usize = 6;

#[derive(Clone, Default)]
pub struct Rvwmo([Hart; MAX_SIZE]);

/// The global order, as far as it matters to one core.
#[derive(Clone, Copy, Default)]
struct Hart {
    now: Time,
    /// The first place open to a load that starts now.
    earliest: Time,
    /// By line: what `earliest` was when a load missed there.
    earliest_for_miss: [Option<Time>; MAX_SIZE],
    /// By line and byte: the first place at which the LLC's value may be read.
    fresh_from: [[Time; MAX_SIZE]; MAX_SIZE],
    /// By line and byte: the core's last store there has not reached the LLC.
    is_storing: [[bool; MAX_SIZE]; MAX_SIZE],
    /// By line and byte: a store on its way to the LLC is older than a request with `rel`.
    is_released: [[bool; MAX_SIZE]; MAX_SIZE],
    /// A request with `acq` has followed, so later loads must follow those stores too.
    loads_follow_released: bool,
}

fn broken<T>(message: String) -> Result<T, Halt> {
    Err(Property::Rvwmo.broken(message))
}

impl Hart {
    /// Places a load no earlier than `earliest`, and orders later requests after it.
    fn place_load(
        &mut self,
        read: impl Iterator<Item = (Byte, u8)>,
        earliest: Time,
    ) -> Result<(), Halt> {
        let (mut place, mut first_overwritten) = (earliest, None);
        for (byte, value) in read {
            let (from, until) = match (value.into(), self.is_storing[byte.line][byte.offset]) {
                (Version::Own { is_latest: true }, true) => continue,
                (_, true) => {
                    return broken(format!("a load of {byte} missed its core's own store"));
                }
                (Version::Fresh, _) => (self.fresh_from[byte.line][byte.offset], Time::MAX),
                (Version::Old { from, until }, _) => (from, until),
                (Version::Stale | Version::Own { .. }, _) => (0, 0),
            };
            place = place.max(from);
            if first_overwritten.is_none_or(|(first, _)| until < first) {
                first_overwritten = Some((until, byte));
            }
        }
        if let Some((_, byte)) = first_overwritten.filter(|&(until, _)| until <= place) {
            return broken(format!(
                "a load returned a value of {byte} that was overwritten before an access that it must follow"
            ));
        }
        self.earliest = self.earliest.max(place);
        Ok(())
    }

    /// Orders every later store after those that have not yet reached the LLC.
    fn release(&mut self, scene: &mut Scene) -> Result<(), Halt> {
        let mut has_left = [[false; MAX_SIZE]; MAX_SIZE];
        (scene.caches).visit_copies(
            scene.core,
            scene.neat.options.bytes,
            |holder, byte, copy| {
                let is_latest = Version::from(*copy) == Version::Own { is_latest: true };
                has_left[byte.line][byte.offset] |= holder == Holder::WriteBack && is_latest;
            },
        );
        for byte in scene.neat.options.all_bytes() {
            // No other agent can tell when a private store takes its place.
            let held = scene.caches.l1s[scene.core].line(byte.line as LineAddr);
            if self.is_storing[byte.line][byte.offset] && !held.exempt {
                if !has_left[byte.line][byte.offset] {
                    return broken(format!("a request with rel passed a store to {byte}"));
                }
                self.is_released[byte.line][byte.offset] = true;
            }
        }
        Ok(())
    }

    fn check_none_is_released(&self, neat: &Neat, later: &str) -> Result<(), Halt> {
        let mut bytes = neat.options.all_bytes();
        match bytes.find(|byte| self.is_released[byte.line][byte.offset]) {
            Some(byte) => broken(format!("{later} passed a released store to {byte}")),
            None => Ok(()),
        }
    }

    /// Hardware could pass these accesses and undo the harm, but Neat has no way to.
    fn check_none_is_passed(
        &self,
        scene: &Scene,
        next: &Operation,
        has_missed: bool,
    ) -> Result<(), Halt> {
        let is_storing = |byte: &Byte| self.is_storing[byte.line][byte.offset];
        if next.kind == OperationKind::Load && self.loads_follow_released {
            self.check_none_is_released(scene.neat, "a load")?;
        }
        for (line, miss) in Table::iter(&scene.sequencers[scene.core].misses) {
            let (earlier, same_line) = (&miss.operation, line == next.access.line);
            if has_missed && same_line {
                continue;
            }
            let orders_loads = next.kind == OperationKind::Fence
                || next.rel
                || earlier.acq
                || scene.neat.options.unfenced;
            let both = earlier.access.mask() & next.access.mask();
            let mut shared = (scene.neat.options.bytes_of(line as usize))
                .filter(|byte| same_line && both >> byte.offset & 1 != 0);
            // Two loads may swap places if they return the same store.
            let is_same_copy = |byte| miss.progress == Progress::Filled || is_storing(&byte);
            let clashes =
                shared.any(|byte| next.kind != OperationKind::Load || !is_same_copy(byte));
            if clashes || (orders_loads && earlier.kind == OperationKind::Load) {
                let line = line_name(line as usize);
                return broken(format!(
                    "a request passed a miss on {line} that it must follow"
                ));
            }
        }
        Ok(())
    }
}

fn bytes_read(neat: &Neat, load: &Operation, value: u64) -> impl Iterator<Item = (Byte, u8)> {
    let bytes = neat.options.bytes_of(load.access.line as usize);
    let enabled = bytes.filter(|byte| load.access.enables >> byte.offset & 1 != 0);
    enabled.map(move |byte| (byte, value.to_le_bytes()[byte.offset]))
}

impl Rvwmo {
    /// Stores to the bytes of `mask` take the next place in the global order. DMA is no core.
    fn place_stores(
        &mut self,
        neat: &Neat,
        caches: &mut Caches,
        writer: Option<usize>,
        line: LineAddr,
        mask: u128,
    ) {
        let is_written = |byte: Byte| byte.line == line as usize && mask >> byte.offset & 1 != 0;
        for (core, hart) in self.0[..neat.options.cores].iter_mut().enumerate() {
            let is_writer = writer == Some(core);
            hart.now += 1;
            caches.visit_copies(core, neat.options.bytes, |_, byte, copy| {
                let from = hart.fresh_from[byte.line][byte.offset];
                let until = hart.now;
                *copy = u8::from(match Version::from(*copy) {
                    other if !is_written(byte) => other,
                    Version::Fresh | Version::Old { .. } if is_writer => Version::Stale,
                    Version::Own { is_latest: true }
                        if is_writer && !hart.is_storing[byte.line][byte.offset] =>
                    {
                        Version::Fresh
                    }
                    Version::Fresh => Version::Old { from, until },
                    other => other,
                });
            });
            for byte in (neat.options.bytes_of(line as usize)).filter(|&byte| is_written(byte)) {
                // A core may read its own store ahead of that store's place.
                hart.fresh_from[byte.line][byte.offset] = if is_writer { 0 } else { hart.now };
                caches.break_links(byte, writer);
            }
        }
    }

    fn serve(&mut self, neat: &Neat, caches: &mut Caches, index: usize) -> Result<Effect, Halt> {
        let (core, Body::Request(request)) =
            (caches.network[index].core, &caches.network[index].body)
        else {
            return Err(Halt::Disabled);
        };
        let request = *request;
        let step = neat.serve(caches, index, &request)?;
        let hart = &mut self.0[core];
        match (request, step.out) {
            (Request::Evict(back) | Request::Bulk(back), _) => {
                let bytes = neat.options.bytes_of(back.line as usize);
                for byte in bytes.filter(|byte| back.mask >> byte.offset & 1 != 0) {
                    if !std::mem::take(&mut hart.is_released[byte.line][byte.offset])
                        && !back.is_private
                    {
                        hart.check_none_is_released(neat, &format!("a store to {byte}"))?;
                    }
                    let is_storing = &mut hart.is_storing[byte.line][byte.offset];
                    let value = back.data[byte.offset];
                    if !*is_storing {
                        return broken(format!("a store to {byte} passed an earlier one"));
                    }
                    *is_storing = Version::from(value) != Version::Own { is_latest: true };
                    let stored = &mut caches.llc.line_mut(back.line)[byte.offset];
                    *stored = if *stored == value { FRESH } else { STALE };
                }
                self.place_stores(neat, caches, Some(core), back.line, back.mask);
                let hart = &mut self.0[core];
                if hart.loads_follow_released {
                    hart.earliest = hart.now;
                    hart.loads_follow_released = hart.is_released.as_flattened().contains(&true);
                }
            }
            (Request::Sync { access, op, .. }, Some(Response::SyncDone { value, .. })) => {
                let byte = byte_at(access);
                if hart.is_storing[byte.line][byte.offset] {
                    return broken(format!("a sync request passed a store to {byte}"));
                }
                hart.check_none_is_released(neat, "a sync request")?;
                if !matches!(op, SyncOp::Store | SyncOp::StoreConditional) {
                    hart.place_load([(byte, value as u8)].into_iter(), hart.earliest)?;
                }
                if caches.sync_has_written(core, byte, op, value as u8)? {
                    self.place_stores(neat, caches, Some(core), access.line, access.mask());
                    // It is a load too, or at least has a result that requests can depend on.
                    self.0[core].earliest = self.0[core].now;
                }
            }
            _ => {}
        }
        Ok(Effect::Changed(step.cells.bits()))
    }
}

impl Monitor for Rvwmo {
    const PROPERTY: Property = Property::Rvwmo;
    const ROWS: Rows = Rows {
        system: 3,
        bank: 1,
        line: 2,
        byte: 2,
    };
    const STORE_MARK: u8 = OWN;

    fn start(
        &mut self,
        mut scene: Scene,
        operation: &Operation,
        answer: Option<u64>,
    ) -> Result<bool, Halt> {
        let (hart, byte) = (&mut self.0[scene.core], byte_at(operation.access));
        let (earliest, is_sync) = (
            hart.earliest,
            matches!(operation.kind, OperationKind::Sync(_)),
        );
        if operation.rel {
            hart.release(&mut scene)?;
        }
        hart.check_none_is_passed(&scene, operation, answer.is_none() && !is_sync)?;
        match (operation.kind, answer) {
            (OperationKind::Load, Some(value)) => {
                hart.place_load(bytes_read(scene.neat, operation, value), earliest)?
            }
            (OperationKind::Load, None) => hart.earliest_for_miss[byte.line] = Some(earliest),
            (OperationKind::Store, _) => {
                hart.is_storing[byte.line][byte.offset] = true;
                let bytes = scene.neat.options.bytes;
                (scene.caches).visit_copies(scene.core, bytes, |holder, of, copy| {
                    if (holder, of) == (Holder::WriteBack, byte) {
                        *copy = Version::Own { is_latest: false }.into();
                    }
                });
            }
            _ => {}
        }
        // These order loads after earlier stores and device reads, so after all that has happened.
        if operation.acq || (operation.rel && is_sync) {
            hart.earliest = hart.now;
            hart.loads_follow_released = hart.is_released.as_flattened().contains(&true);
        }
        Ok(hart.earliest != earliest)
    }

    fn end_miss(
        &mut self,
        scene: Scene,
        operation: &Operation,
        answer: Option<u64>,
    ) -> Result<(), Halt> {
        let (hart, byte) = (&mut self.0[scene.core], byte_at(operation.access));
        match (hart.earliest_for_miss[byte.line].take(), answer) {
            (Some(earliest), Some(value)) => {
                return hart.place_load(bytes_read(scene.neat, operation, value), earliest);
            }
            // A store that has failed is no store.
            (None, None) => hart.is_storing[byte.line][byte.offset] = false,
            _ => {}
        }
        Ok(())
    }

    fn superseded(_: &Neat, copy: u8) -> u8 {
        match copy.into() {
            Version::Own { .. } => Version::Own { is_latest: false }.into(),
            _ => copy,
        }
    }

    fn at_llc(&mut self, neat: &Neat, caches: &mut Caches, action: Action) -> Result<Effect, Halt> {
        match action {
            Action::Deliver(index) => self.serve(neat, caches, index),
            Action::DmaWrite(byte, value) => {
                let step = accepted(neat.write_by_dma(caches, byte, value))?;
                self.place_stores(neat, caches, None, byte.line as LineAddr, 1 << byte.offset);
                Ok(Effect::Changed(step.cells.bits()))
            }
            _ => neat.apply(caches, action),
        }
    }

    /// Renumbers the times so that only their order is left, which keeps the states finite.
    fn settle(&mut self, scene: Scene) -> Result<(), Halt> {
        let (hart, bytes) = (&mut self.0[scene.core], scene.neat.options.bytes);
        let for_misses = hart.earliest_for_miss.into_iter().flatten();
        let earliest = for_misses.fold(hart.earliest, Time::min);
        let (mut overwrites, mut foreign) = (0u32, None);
        (scene.caches).visit_copies(scene.core, bytes, |holder, byte, copy| match Version::from(
            *copy,
        ) {
            Version::Own { .. } => {}
            _ if holder == Holder::WriteBack => foreign = Some(byte),
            Version::Old { until, .. } if until <= earliest => *copy = STALE,
            Version::Old { until, .. } => overwrites |= 1 << until,
            _ => {}
        });
        if let Some(byte) = foreign {
            return broken(format!(
                "{byte} is written back with a value that no store gave it"
            ));
        }
        let rank = |time: Time| (overwrites & ((2 << time) - 1)).count_ones() as Time;
        (scene.caches).visit_copies(scene.core, bytes, |_, _, copy| {
            if let Version::Old { from, until } = Version::from(*copy) {
                let (from, until) = (rank(from), rank(until));
                *copy = Version::Old { from, until }.into();
            }
        });
        let times = [&mut hart.now, &mut hart.earliest].into_iter();
        let times = times.chain(hart.earliest_for_miss.iter_mut().flatten());
        for time in times.chain(hart.fresh_from.as_flattened_mut()) {
            *time = rank(*time);
        }
        Ok(())
    }

    fn pack(&self, neat: &Neat, caches: &Caches, grid: &mut Grid) {
        self.pack_harts(neat, caches, grid);
    }

    fn unpack(neat: &Neat, caches: &mut Caches, grid: &Grid) -> Self {
        Self::unpack_harts(neat, caches, grid)
    }
}
