//! The global order in a grid. The caches pack the low bit of each value, and the rest is here.

use super::version::{Holder, OWN, TIME_BITS};
use super::{Hart, Rvwmo};
use crate::check::grid::{Field, Grid, Row};
use crate::check::neat::requests::pack::{FOR_MONITOR, LOADS, STORED};
use crate::check::neat::{Body, Neat, State as Caches};
use crate::model::{Response, Table};

// The system's third row.
const NOW: Field = Field::first(TIME_BITS);
const EARLIEST: Field = NOW.then(TIME_BITS);
const LOADS_FOLLOW: Field = EARLIEST.then(1);

// A line's second row.
const EARLIEST_FOR_MISS: Field = FOR_MONITOR;

// A byte's row.
const RELEASED: Field = STORED.then(1);

// A byte's second row.
const IN_L1: Field = Field::first(2 * TIME_BITS - 1);
const IN_FILL: Field = IN_L1.then(2 * TIME_BITS - 1);
const FRESH_FROM: Field = IN_FILL.then(TIME_BITS);
const STORING: Field = FRESH_FROM.then(1);

impl Rvwmo {
    pub(super) fn pack_harts(&self, neat: &Neat, caches: &Caches, grid: &mut Grid) {
        for (core, hart) in self.0[..neat.options.cores].iter().enumerate() {
            let system = Row::SYSTEM.next().next().core(core);
            grid.put(system, NOW, hart.now);
            grid.put(system, EARLIEST, hart.earliest);
            grid.put(system, LOADS_FOLLOW, hart.loads_follow_released);
            for (line, &earliest) in Table::iter(&hart.earliest_for_miss) {
                let place = neat.shape.line(line as usize).next().core(core);
                grid.put(place, EARLIEST_FOR_MISS, earliest);
            }
            for byte in neat.options.all_bytes() {
                grid.put(
                    neat.row(byte).core(core),
                    RELEASED,
                    hart.is_released[byte.line][byte.offset],
                );
                let place = neat.row(byte).next().core(core);
                grid.put(place, FRESH_FROM, hart.fresh_from[byte.line][byte.offset]);
                grid.put(place, STORING, hart.is_storing[byte.line][byte.offset]);
                if let Some(held) = &caches.l1s[core].lines[byte.line]
                    && held.readable() >> byte.offset & 1 != 0
                {
                    grid.put(place, IN_L1, held.data[byte.offset] >> 1);
                }
            }
        }
        for message in &caches.network {
            if let Body::Response(Response::Data { line, data, .. }) = message.body {
                for byte in neat.options.bytes_of(line as usize) {
                    let place = neat.row(byte).next().core(message.core);
                    grid.put(place, IN_FILL, data[byte.offset] >> 1);
                }
            }
        }
    }

    pub(super) fn unpack_harts(neat: &Neat, caches: &mut Caches, grid: &Grid) -> Self {
        let mut monitor = Self::default();
        for (core, hart) in monitor.0[..neat.options.cores].iter_mut().enumerate() {
            let get = |row: Row, field| grid.get(row.next().core(core), field);
            *hart = Hart {
                now: get(Row::SYSTEM.next(), NOW),
                earliest: get(Row::SYSTEM.next(), EARLIEST),
                loads_follow_released: get(Row::SYSTEM.next(), LOADS_FOLLOW) != 0,
                ..Hart::default()
            };
            for line in 0..neat.options.lines {
                let row = neat.shape.line(line);
                let is_loading = get(row, LOADS) != 0;
                hart.earliest_for_miss[line] = is_loading.then(|| get(row, EARLIEST_FOR_MISS));
            }
            for byte in neat.options.all_bytes() {
                hart.fresh_from[byte.line][byte.offset] = get(neat.row(byte), FRESH_FROM);
                hart.is_storing[byte.line][byte.offset] = get(neat.row(byte), STORING) != 0;
                hart.is_released[byte.line][byte.offset] =
                    grid.has(neat.row(byte).core(core), RELEASED);
            }
            caches.visit_copies(core, neat.options.bytes, |holder, byte, copy| {
                *copy |= match holder {
                    Holder::L1 => get(neat.row(byte), IN_L1) << 1,
                    Holder::Fill => get(neat.row(byte), IN_FILL) << 1,
                    Holder::WriteBack => OWN,
                }
            });
        }
        monitor
    }
}
