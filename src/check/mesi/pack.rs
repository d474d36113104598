//! A MESI state as a grid, and back.

use super::state::{CacheState, Channel, Data, Message};
use super::{Mesi, State};
use crate::check::MAX_SIZE;
use crate::check::grid::{Field, Grid};
use crate::check::history::{LLC_VALUE, ORDERED};

// A line's first row: the cache and the directory.
const AWAITS_COPY: Field = Field::first(1);
const STATE: Field = Field::first(4);
/// Offset by `MAX_SIZE`, as it may be negative.
const ACKS_DUE: Field = STATE.then(3);
const SHARER: Field = ACKS_DUE.then(1);
const OWNER: Field = SHARER.then(1);
const REQUESTER: Field = OWNER.then(1);

// Its second row: by channel, 0 or one more than the message's place among the channel's kinds.
const REQUEST: Field = Field::first(3);
const FORWARD: Field = REQUEST.then(2);
const RESPONSE: Field = FORWARD.then(3);
const INV_ACK: Field = RESPONSE.then(1);
const UNBLOCK: Field = INV_ACK.then(1);
const COPY_BACK: Field = UNBLOCK.then(1);
const RESPONSE_ACKS: Field = COPY_BACK.then(2);

// A byte's row.
const VALUE: Field = ORDERED.then(1);
const REQUEST_VALUE: Field = VALUE.then(1);
const RESPONSE_VALUE: Field = REQUEST_VALUE.then(1);
const COPY_BACK_VALUE: Field = RESPONSE_VALUE.then(1);

/// Each channel's kind, and its data if it can carry any.
const SLOTS: [(Channel, Field, Option<Field>); Channel::ALL.len()] = [
    (Channel::Request, REQUEST, Some(REQUEST_VALUE)),
    (Channel::Forward, FORWARD, None),
    (Channel::Response, RESPONSE, Some(RESPONSE_VALUE)),
    (Channel::InvAck, INV_ACK, None),
    (Channel::Unblock, UNBLOCK, None),
    (Channel::CopyBack, COPY_BACK, Some(COPY_BACK_VALUE)),
];

impl Mesi {
    pub(super) fn pack_state(&self, state: &State, grid: &mut Grid) {
        state.history.pack(&self.options, &self.shape, grid);
        for (index, line) in self.lines(state).iter().enumerate() {
            let row = self.shape.line(index);
            let bytes = || (0..self.options.bytes).map(|byte| (byte, self.shape.byte(index, byte)));
            grid.put(row.shared(), AWAITS_COPY, line.awaits_copy);
            bytes().for_each(|(byte, row)| grid.put(row.shared(), LLC_VALUE, line.data[byte]));
            for (core, cache) in line.caches[..self.options.cores].iter().enumerate() {
                let put_data = |grid: &mut Grid, field, data: Data| {
                    bytes().for_each(|(byte, row)| grid.put(row.core(core), field, data[byte]));
                };
                grid.put(row.core(core), STATE, cache.state as u8);
                grid.put(
                    row.core(core),
                    ACKS_DUE,
                    (cache.acks_due + MAX_SIZE as i8) as u8,
                );
                grid.put(row.core(core), SHARER, line.sharers[core]);
                grid.put(row.core(core), OWNER, line.owner == Some(core));
                grid.put(row.core(core), REQUESTER, line.requester == Some(core));
                if cache.state.holds_data() || !self.options.reductions {
                    put_data(grid, VALUE, cache.data);
                }
                for (channel, kind, data) in SLOTS {
                    let Some(message) = cache.in_flight[channel as usize] else {
                        continue;
                    };
                    let earlier = channel
                        .kinds()
                        .iter()
                        .take_while(|&&kind| kind != message.kind);
                    grid.put(row.next().core(core), kind, earlier.count() as u64 + 1);
                    if let Some(data) = data {
                        put_data(grid, data, message.data);
                    }
                    if channel == Channel::Response {
                        grid.put(row.next().core(core), RESPONSE_ACKS, message.acks);
                    }
                }
            }
        }
    }

    pub(super) fn unpack_state(&self, grid: &Grid, state: &mut State) {
        state.history.unpack(&self.options, &self.shape, grid);
        for (index, line) in state.lines[..self.options.lines].iter_mut().enumerate() {
            let row = self.shape.line(index);
            let marked =
                |field| (0..self.options.cores).find(|&core| grid.has(row.core(core), field));
            (line.owner, line.requester) = (marked(OWNER), marked(REQUESTER));
            line.awaits_copy = grid.has(row.shared(), AWAITS_COPY);
            for byte in 0..self.options.bytes {
                line.data[byte] = grid.get(self.shape.byte(index, byte).shared(), LLC_VALUE);
            }
            for (core, cache) in line.caches[..self.options.cores].iter_mut().enumerate() {
                let get_data = |field| {
                    let mut data = Data::default();
                    for byte in self.options.bytes_of(index) {
                        data[byte.offset] =
                            grid.get(self.shape.byte(index, byte.offset).core(core), field);
                    }
                    data
                };
                line.sharers[core] = grid.has(row.core(core), SHARER);
                cache.state = CacheState::ALL[usize::from(grid.get(row.core(core), STATE))];
                cache.acks_due = grid.get(row.core(core), ACKS_DUE) as i8 - MAX_SIZE as i8;
                cache.data = get_data(VALUE);
                for (channel, kind, data) in SLOTS {
                    let get = |field| grid.get(row.next().core(core), field);
                    cache.in_flight[channel as usize] =
                        get(kind).checked_sub(1).map(|kind| Message {
                            kind: channel.kinds()[usize::from(kind)],
                            data: data.map(get_data).unwrap_or_default(),
                            acks: if channel == Channel::Response {
                                get(RESPONSE_ACKS)
                            } else {
                                0
                            },
                        });
                }
            }
        }
    }
}
