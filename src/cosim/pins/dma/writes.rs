//! A write goes to the LLC as one message for each flit. It is answered, and the next write begins,
//! once all of them are acknowledged.

use std::collections::VecDeque;

use neat_verilator_tb::Model;

use super::{Beat, MAX_BUS_BYTES, Shape};
use crate::bits::ones;
use crate::cosim::axi::{self, Burst};
use crate::cosim::failure::Checked;
use crate::cosim::pins::channel::Channel;
use crate::cosim::ports::Ports;
use crate::error::Result;
use crate::model::{Heap, Request, Storage, WriteBack};

const NO_BYTES: WriteBack = WriteBack {
    is_private: false,
    line: 0,
    mask: 0,
    data: Heap::ZEROS,
};

/// A burst whose beats have all come.
struct Closed {
    id: u64,
    is_refused: bool,
    /// How many flits had been gathered by its end.
    flits: u64,
}

pub(super) struct Writes {
    w: Channel<2>,
    b: Channel<2>,
    /// The beats whose data has not come, and data that came before its address.
    beats: VecDeque<Beat>,
    data: VecDeque<([u8; MAX_BUS_BYTES], u128)>,
    /// The flit that is being gathered, and whether its burst has had a beat refused.
    flit: WriteBack,
    is_refused: bool,
    /// Each with the number of the first flit of its burst.
    unsent: VecDeque<(WriteBack, u64)>,
    /// Counts of flits: before the burst that is being gathered, and in all.
    before_burst: u64,
    sent: u64,
    acknowledged: u64,
    closed: VecDeque<Closed>,
}

impl Writes {
    pub fn new(ports: &Ports) -> Result<Self> {
        Ok(Self {
            w: Channel::new(ports, "s_axi_w", ["data", "strb"])?,
            b: Channel::new(ports, "s_axi_b", ["id", "resp"])?,
            beats: VecDeque::new(),
            data: VecDeque::new(),
            flit: NO_BYTES,
            is_refused: false,
            unsent: VecDeque::new(),
            before_burst: 0,
            sent: 0,
            acknowledged: 0,
            closed: VecDeque::new(),
        })
    }

    pub fn start(&mut self, burst: Burst, shape: &Shape) {
        self.beats.extend(shape.beats(burst, shape.flit_bytes));
    }

    #[inline]
    pub fn take_data(&mut self, model: &Model, shape: &Shape) {
        if self.w.is_transferring(model) {
            let [data, strobes] = self.w.payload;
            let mut bytes = [0; MAX_BUS_BYTES];
            model.bits(data).copy_to(0, &mut bytes[..shape.bus_bytes]);
            let strobes = crate::cosim::ports::flags(model, strobes);
            self.data.push_back((bytes, strobes));
        }
        while !self.data.is_empty()
            && let Some(beat) = self.beats.pop_front()
            && let Some((bytes, strobes)) = self.data.pop_front()
        {
            self.gather(&beat, &bytes, strobes, shape);
        }
    }

    fn gather(&mut self, beat: &Beat, bytes: &[u8], strobes: u128, shape: &Shape) {
        self.is_refused |= beat.is_refused;
        if !beat.is_refused {
            let first = (beat.addr as usize % shape.line_bytes) & !(shape.bus_bytes - 1);
            self.flit.line = beat.addr / shape.line_bytes as u64;
            self.flit.mask |= strobes << first;
            ones(strobes).for_each(|lane| self.flit.data[first + lane] = bytes[lane]);
        }
        if beat.ends_message && self.flit.mask != 0 {
            let flit = std::mem::replace(&mut self.flit, NO_BYTES);
            self.unsent.push_back((flit, self.before_burst));
        }
        if beat.is_last {
            self.before_burst = self.sent + self.unsent.len() as u64;
            self.closed.push_back(Closed {
                id: beat.id,
                is_refused: std::mem::take(&mut self.is_refused),
                flits: self.before_burst,
            });
        }
    }

    pub fn send(&mut self, bytes: &WriteBack) -> Result<(), Box<Option<Request>>> {
        // Any sooner, it could overtake a flit of an earlier burst.
        let due = (self.unsent).pop_front_if(|(_, first)| *first <= self.acknowledged);
        let due = due.map(|(flit, _)| flit);
        if due.as_ref() != Some(bytes) {
            return Err(Box::new(due.map(Request::Evict)));
        }
        self.sent += 1;
        Ok(())
    }

    pub fn acknowledge(&mut self) {
        self.acknowledged += 1;
    }

    #[inline]
    pub fn check_response(&mut self, model: &Model) -> Checked {
        if !self.b.starts_offer(model)? {
            return Ok(());
        }
        let burst = (self.closed).pop_front_if(|burst| burst.flits <= self.acknowledged);
        let burst = burst.ok_or_else(|| self.b.unprompted("the LLC does not yet have a write"))?;
        let response = axi::response(burst.is_refused);
        self.b.expect(model, [Some(burst.id), Some(response)])
    }
}
