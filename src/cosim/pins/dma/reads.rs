//! A read asks for each line that it enters, and its beats come in order.

use std::collections::VecDeque;

use neat_verilator_tb::Model;

use super::{Beat, MAX_BUS_BYTES, Shape};
use crate::cosim::Check;
use crate::cosim::axi::{self, Burst};
use crate::cosim::failure::Checked;
use crate::cosim::lockstep::show;
use crate::cosim::pins::channel::Channel;
use crate::cosim::ports::Ports;
use crate::error::Result;
use crate::model::{ByteMask, Heap, LineAddr, Request, Storage};

type Data = <Heap as Storage>::Data;

#[derive(PartialEq)]
enum Line {
    Unasked(LineAddr),
    Asked { tag: u8 },
    Arrived(Data),
    Failed,
}

pub(super) struct Reads {
    r: Channel<4>,
    beats: VecDeque<Beat>,
    /// One for each run of beats that share a message.
    lines: VecDeque<Line>,
}

impl Reads {
    pub fn new(ports: &Ports) -> Result<Self> {
        let signals = ["data", "id", "resp", "last"];
        Ok(Self {
            r: Channel::new(ports, "s_axi_r", signals)?,
            beats: VecDeque::new(),
            lines: VecDeque::new(),
        })
    }

    pub fn start(&mut self, burst: Burst, shape: &Shape) {
        for beat in shape.beats(burst, shape.line_bytes) {
            if beat.ends_message {
                self.lines.push_back(match beat.is_refused {
                    true => Line::Failed,
                    false => Line::Unasked(beat.addr / shape.line_bytes as u64),
                });
            }
            self.beats.push_back(beat);
        }
    }

    pub fn send(&mut self, asked: LineAddr, tag: u8) -> Result<(), Box<Option<Request>>> {
        for next in &mut self.lines {
            match *next {
                Line::Unasked(line) if line == asked => *next = Line::Asked { tag },
                Line::Unasked(line) => return Err(Box::new(Some(Request::get_line(line)))),
                _ => continue,
            }
            return Ok(());
        }
        Err(Box::new(None))
    }

    pub fn receive(&mut self, tag: u8, data: Option<Data>) {
        if let Some(line) = (self.lines.iter_mut()).find(|line| **line == Line::Asked { tag }) {
            *line = data.map_or(Line::Failed, Line::Arrived);
        }
    }

    #[inline]
    pub fn check_response(&mut self, model: &Model, shape: &Shape) -> Checked {
        if !self.r.starts_offer(model)? {
            return Ok(());
        }
        let (beat, data) = match (self.beats.pop_front(), self.lines.front()) {
            (Some(beat), Some(Line::Arrived(data))) => (beat, Some(data)),
            (Some(beat), Some(Line::Failed)) => (beat, None),
            _ => return Err(self.r.unprompted("no read has its data")),
        };
        let checked = self.check_beat(model, shape, &beat, data);
        self.lines.pop_front_if(|_| beat.ends_message);
        checked.map_err(|failure| failure.address(beat.addr))
    }

    fn check_beat(
        &self,
        model: &Model,
        shape: &Shape,
        beat: &Beat,
        line: Option<&Data>,
    ) -> Checked {
        let response = axi::response(line.is_none());
        let framing = [
            None,
            Some(beat.id),
            Some(response),
            Some(beat.is_last.into()),
        ];
        self.r.expect(model, framing)?;

        let mut bus = [0; MAX_BUS_BYTES];
        (model.bits(self.r.payload[0])).copy_to(0, &mut bus[..shape.bus_bytes]);
        let (expected, actual) = match line {
            Some(line) => (
                &line[beat.addr as usize % shape.line_bytes..][..beat.bytes],
                &bus[beat.addr as usize % shape.bus_bytes..][..beat.bytes],
            ),
            // A failed beat must not leak an earlier one's data.
            None => (
                &[0; MAX_BUS_BYTES][..shape.bus_bytes],
                &bus[..shape.bus_bytes],
            ),
        };
        if actual == expected {
            return Ok(());
        }
        let tell = |bytes| show::bytes(bytes, ByteMask::MAX);
        let failure = Check::Lockstep.failure("a DMA read gets the wrong bytes");
        Err(failure.values(tell(expected), tell(actual)))
    }
}
