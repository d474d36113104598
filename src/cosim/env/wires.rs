//! The wires of the lossy links. They delay frames, and lose, repeat or corrupt some.

use std::collections::VecDeque;

use neat_gen::Design;
use neat_verilator_tb::{Model, Port};

use super::dead_links::DeadLinks;
use crate::cosim::failure::Checked;
use crate::cosim::noise::{Noise, Stalls};
use crate::cosim::ports::Ports;
use crate::cosim::statistics::LinkCounts;
use crate::cosim::{Check, RunOptions};
use crate::error::Result;
use crate::trace::mix;

const LATENCY: u64 = 4;
/// A wire that holds this many frames takes no more.
const CAPACITY: usize = 8;
/// The cycle in which an outage begins.
const OUTAGE_START: u64 = 400;
/// Checking every frame's CRC would take longer than simulating it.
const CRC_CHECK_CYCLES: u64 = 16;

#[derive(Clone, Copy, Debug, Default)]
pub struct LinkFaults {
    /// One frame in this many is lost, repeated or corrupted.
    pub one_in: Option<u64>,
    /// For this many cycles, one wire that the seed picks loses every frame.
    pub outage: Option<u64>,
}

#[derive(Clone)]
struct Frame {
    /// In words of 64 bits.
    bits: Vec<u64>,
    due: u64,
    is_good: bool,
}

#[derive(Clone, Default)]
struct Wire {
    frames: VecDeque<Frame>,
    /// Stands on the input while that is not valid: good, and long out of date.
    old: Vec<u64>,
}

/// The wires of all cores, up or down.
struct Direction {
    output: Port,
    ready: Port,
    valid: Port,
    input: Port,
    frame_bits: usize,
    wires: Vec<Wire>,
    stalls: [Stalls; 2],
    /// The core whose wire has the outage.
    broken: Option<usize>,
}

impl Direction {
    fn new(design: &Design, ports: &Ports, name: &str, broken: Option<usize>) -> Result<Self> {
        let pin = |suffix| format!("link_{name}_{suffix}");
        let (cores, output) = (design.cores, ports.get(&pin("frame_o"))?);
        Ok(Self {
            output,
            ready: ports.get(&pin("ready_i"))?,
            valid: ports.get(&pin("valid_i"))?,
            input: ports.get(&pin("frame_i"))?,
            frame_bits: output.width() / cores,
            wires: vec![Wire::default(); cores],
            stalls: Default::default(),
            broken,
        })
    }

    /// The position and width of each word of a core's frame.
    fn words(&self, core: usize) -> impl Iterator<Item = (usize, usize)> + use<> {
        let bits = self.frame_bits;
        (0..bits)
            .step_by(64)
            .map(move |lsb| (core * bits + lsb, (bits - lsb).min(64)))
    }

    /// Returns a bit for each wire that delivers a good frame.
    fn drive(&mut self, model: &mut Model, noise: &mut Noise, cycle: u64) -> u64 {
        let [mut ready, open] = self
            .stalls
            .each_mut()
            .map(|stalls| stalls.open(noise, cycle));
        let (mut valid, mut good) = (0, 0);
        for core in 0..self.wires.len() {
            let words = self.words(core);
            let wire = &mut self.wires[core];
            let is_due = |frame: &mut Frame| frame.due <= cycle && open >> core & 1 != 0;
            let frame = wire.frames.pop_front_if(is_due);
            let bits = frame.as_ref().map_or(&wire.old, |frame| &frame.bits);
            for ((lsb, width), &word) in words.zip(bits) {
                model.set_field(self.input, lsb, width, word);
            }
            ready &= !(u64::from(wire.frames.len() >= CAPACITY) << core);
            if let Some(frame) = frame {
                valid |= 1 << core;
                good |= u64::from(frame.is_good) << core;
                if noise.below(256) == 0 {
                    wire.old = frame.bits;
                }
            }
        }
        model.set(self.ready, ready);
        model.set(self.valid, valid);
        good
    }

    fn sample(
        &mut self,
        model: &Model,
        noise: &mut Noise,
        cycle: u64,
        faults: LinkFaults,
        counts: &mut LinkCounts,
    ) -> Checked {
        let is_out = cycle
            .checked_sub(OUTAGE_START)
            .is_some_and(|since| since < faults.outage.unwrap_or(0));
        for core in crate::bits::ones(model.get(self.ready)) {
            let word = |(lsb, width)| model.bits(self.output).get(lsb, width);
            let mut frame = Frame {
                bits: self.words(core).map(word).collect(),
                due: cycle + LATENCY,
                is_good: true,
            };
            if cycle.is_multiple_of(CRC_CHECK_CYCLES) && !frame.is_sealed(self.frame_bits) {
                let problem = format!("a frame on the link of core {core} has a wrong CRC-32C");
                return Err(Check::Bus.failure(problem));
            }
            let frames = &mut self.wires[core].frames;
            counts.frames += 1;
            let is_struck = (faults.one_in).is_some_and(|odds| noise.bits().is_multiple_of(odds));
            match is_struck.then(|| noise.below(3)) {
                fault if fault == Some(0) || (is_out && self.broken == Some(core)) => {
                    counts.dropped += 1;
                    continue;
                }
                Some(1) => {
                    counts.duplicated += 1;
                    frames.push_back(frame.clone());
                }
                Some(_) => {
                    counts.corrupted += 1;
                    frame.corrupt(noise, self.frame_bits);
                }
                None => {}
            }
            frames.push_back(frame);
        }
        Ok(())
    }
}

impl Frame {
    /// Whether its low 32 bits are the inverted CRC of the rest, which is no whole number of bytes.
    /// The first frame after reset is all zeros instead.
    fn is_sealed(&self, width: usize) -> bool {
        const CASTAGNOLI: u32 = 0x1edc_6f41;
        let crc = (32..width).rev().fold(0u32, |crc, bit| {
            let carry = ((self.bits[bit / 64] >> (bit % 64)) as u32 & 1) ^ (crc >> 31);
            (crc << 1) ^ (carry * CASTAGNOLI)
        });
        self.bits[0] as u32 == !crc || self.bits.iter().all(|&word| word == 0)
    }

    /// Flips one bit, or any of up to 64 in a row.
    fn corrupt(&mut self, noise: &mut Noise, width: usize) {
        let first = noise.below(width);
        let burst = if noise.below(2) == 0 {
            1
        } else {
            noise.bits() | 1
        };
        for bit in crate::bits::ones(burst)
            .map(|bit| first + bit)
            .filter(|&bit| bit < width)
        {
            self.bits[bit / 64] ^= 1 << (bit % 64);
        }
        self.is_good = false;
    }
}

pub struct Wires {
    /// Up, and down.
    directions: [Direction; 2],
    faults: LinkFaults,
    pub dead_links: DeadLinks,
    pub counts: LinkCounts,
}

impl Wires {
    /// A wrapper that does not pass on the links' ports has wires of its own. `inner` are the
    /// design's ports in any case.
    pub fn new(
        design: &Design,
        ports: &Ports,
        inner: &Ports,
        options: &RunOptions,
    ) -> Result<Option<Self>> {
        let LinkFaults { one_in, outage } = options.link_faults;
        let is_wanted = ports.has("link_up_frame_o") || one_in.or(outage).is_some();
        let Some(link) = design.link.as_ref().filter(|_| is_wanted) else {
            return Ok(None);
        };
        let broken = mix(options.seed) as usize % (2 * design.cores);
        let direction = |index, name| {
            let core = (broken % 2 == index).then_some(broken / 2);
            Direction::new(design, ports, name, core)
        };
        Ok(Some(Self {
            directions: [direction(0, "up")?, direction(1, "down")?],
            faults: options.link_faults,
            dead_links: DeadLinks::new(design.cores, link, inner)?,
            counts: LinkCounts::default(),
        }))
    }

    /// For how many cycles a wire of this core loses every frame.
    pub fn outage_of(&self, core: usize) -> u64 {
        let is_broken = self
            .directions
            .iter()
            .any(|wires| wires.broken == Some(core));
        self.faults.outage.filter(|_| is_broken).unwrap_or(0)
    }

    pub fn drive(&mut self, model: &mut Model, noise: &mut Noise, cycle: u64) {
        let heard = self
            .directions
            .each_mut()
            .map(|wires| wires.drive(model, noise, cycle));
        self.dead_links.hear(heard);
    }

    pub fn sample(&mut self, model: &Model, noise: &mut Noise, cycle: u64) -> Checked {
        for direction in &mut self.directions {
            direction.sample(model, noise, cycle, self.faults, &mut self.counts)?;
        }
        self.counts.dead_reports += self.dead_links.check(model)?;
        Ok(())
    }
}
