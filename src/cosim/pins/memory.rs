//! The memory port and the flush: which bursts the design may make, and what they must carry.

use std::collections::VecDeque;

use neat_gen::Design;
use neat_verilator_tb::{Model, Port};
use rustc_hash::FxHashMap;

use super::channel::Channel;
use crate::bits::ones;
use crate::cosim::Check;
use crate::cosim::axi::BURST_INCR;
use crate::cosim::failure::Checked;
use crate::cosim::lockstep::show;
use crate::cosim::ports::Ports;
use crate::error::Result;
use crate::model::{ByteMask, Heap, LineAddr, Storage, WriteBack};

/// Normal memory, not bufferable.
const CACHE_NORMAL: u64 = 0b0010;
const MAX_BUS_BYTES: usize = 64;

/// Bytes of a line that the LLC has and memory lacks.
struct Dirty {
    bytes: WriteBack,
    /// The cycle of the first write among them.
    since: u64,
}

/// A bank's step that waits until an earlier victim's address shows on the port.
enum Entry {
    Victim,
    Write(Dirty),
}

#[derive(Default)]
struct Bank {
    /// Empty, or a victim first.
    journal: VecDeque<Entry>,
    /// `since` of each burst that awaits its response.
    unanswered: VecDeque<u64>,
    /// The lines of the reads that have not ended, oldest first.
    reading: VecDeque<LineAddr>,
}

struct Beat {
    data: [u8; MAX_BUS_BYTES],
    strobes: u64,
    is_last: bool,
}

pub struct MemoryPort {
    ar: Channel<8>,
    aw: Channel<8>,
    w: Channel<3>,
    r: Channel<2>,
    b: Channel<1>,
    flush_valid: Port,
    flush_ready: Port,
    flush_start: Option<u64>,
    line_bytes: usize,
    bus_bytes: usize,
    dirty: FxHashMap<LineAddr, Dirty>,
    banks: Vec<Bank>,
    /// What each burst must carry whose data has not all come, and the beats that have.
    bursts: VecDeque<WriteBack>,
    beats: VecDeque<Beat>,
}

impl MemoryPort {
    pub fn new(design: &Design, ports: &Ports) -> Result<Self> {
        let addresses = [
            "addr", "id", "len", "size", "burst", "lock", "cache", "prot",
        ];
        let bus_bytes = design.memory.data_bits as usize / 8;
        let data = ["data", "strb", "last"];
        Ok(Self {
            ar: Channel::new(ports, "m_axi_ar", addresses)?,
            aw: Channel::new(ports, "m_axi_aw", addresses)?,
            w: Channel::new(ports, "m_axi_w", data)?,
            r: Channel::new(ports, "m_axi_r", ["id", "last"])?,
            b: Channel::new(ports, "m_axi_b", ["id"])?,
            flush_valid: ports.get("flush_valid_i")?,
            flush_ready: ports.get("flush_ready_o")?,
            flush_start: None,
            line_bytes: design.line_bytes,
            bus_bytes,
            dirty: FxHashMap::default(),
            banks: (0..design.llc.banks).map(|_| Bank::default()).collect(),
            bursts: VecDeque::new(),
            beats: VecDeque::new(),
        })
    }

    /// The golden model's LLC has written `bytes`.
    pub fn note_write(&mut self, bank: usize, bytes: WriteBack, cycle: u64) {
        let written = Dirty {
            bytes,
            since: cycle,
        };
        match &mut self.banks[bank].journal {
            journal if journal.is_empty() => self.merge(written),
            journal => journal.push_back(Entry::Write(written)),
        }
    }

    /// A dirty line of `bank` starts on its way to memory.
    pub fn note_victim(&mut self, bank: usize) {
        self.banks[bank].journal.push_back(Entry::Victim);
    }

    fn merge(&mut self, mut written: Dirty) {
        // A write brings the whole line as it then stands, so only the masks need joining.
        if let Some(earlier) = self.dirty.get(&written.bytes.line) {
            written.bytes.mask |= earlier.bytes.mask;
            written.since = earlier.since;
        }
        self.dirty.insert(written.bytes.line, written);
    }

    /// `is_wanted` says whether a request waits for a line.
    #[inline]
    pub fn observe(
        &mut self,
        model: &Model,
        cycle: u64,
        is_wanted: impl Fn(LineAddr) -> bool,
    ) -> Checked {
        if self.ar.starts_offer(model)? {
            let line = self.check_address(&self.ar, model)?;
            let bank = self.bank_of(line);
            if !is_wanted(line) || self.banks[bank].reading.contains(&line) {
                let failure = self
                    .ar
                    .unprompted("no request needs another read of that line");
                return Err(failure.address(self.address(line)));
            }
            self.banks[bank].reading.push_back(line);
        }
        if self.r.is_transferring(model)
            && let [id, 1] = self.r.values(model)
            && let Some(bank) = self.banks.get_mut(id as usize)
        {
            bank.reading.pop_front();
        }
        if self.aw.starts_offer(model)? {
            self.start_burst(self.check_address(&self.aw, model)?, cycle)?;
            self.check_bursts()?;
        }
        if self.w.starts_offer(model)? {
            self.take_beat(model);
            self.check_bursts()?;
        }
        self.follow_flush(model, cycle)?;
        if self.b.is_transferring(model)
            && let Some(bank) = self.banks.get_mut(self.b.values(model)[0] as usize)
        {
            bank.unanswered.pop_front();
        }
        Ok(())
    }

    /// Whether no bank has a flush to do, or anything to wait for from memory.
    pub fn is_idle(&self) -> bool {
        let is_idle = |bank: &Bank| {
            bank.journal.is_empty() && bank.unanswered.is_empty() && bank.reading.is_empty()
        };
        self.flush_start.is_none() && self.banks.iter().all(is_idle)
    }

    fn address(&self, line: LineAddr) -> u64 {
        line * self.line_bytes as u64
    }

    fn bank_of(&self, line: LineAddr) -> usize {
        (line % self.banks.len() as u64) as usize
    }

    fn beat_bytes(&self) -> usize {
        self.bus_bytes.min(self.line_bytes)
    }

    /// A burst is one whole line. Returns that line.
    fn check_address(&self, channel: &Channel<8>, model: &Model) -> Checked<LineAddr> {
        let line = channel.values(model)[0] / self.line_bytes as u64;
        let expected = [
            self.address(line),
            self.bank_of(line) as u64,
            (self.line_bytes / self.beat_bytes() - 1) as u64,
            self.beat_bytes().ilog2().into(),
            BURST_INCR,
            0,
            CACHE_NORMAL,
            0,
        ];
        let checked = channel.expect(model, expected.map(Some));
        checked.map_err(|failure| failure.address(self.address(line)))?;
        Ok(line)
    }

    fn start_burst(&mut self, line: LineAddr, cycle: u64) -> Checked {
        let bank = self.bank_of(line);
        if self.banks[bank].journal.pop_front().is_none() {
            let failure = self.aw.unprompted("its bank has evicted no line");
            return Err(failure.address(self.address(line)));
        }
        // A sync write that enables no byte leaves a line dirty, with nothing to write.
        let Dirty { bytes, since } = self.dirty.remove(&line).unwrap_or(Dirty {
            bytes: no_bytes(line),
            since: cycle,
        });
        self.bursts.push_back(bytes);
        self.banks[bank].unanswered.push_back(since);
        let is_write = |entry: &mut Entry| matches!(entry, Entry::Write(_));
        while let Some(Entry::Write(written)) = self.banks[bank].journal.pop_front_if(is_write) {
            self.merge(written);
        }
        Ok(())
    }

    fn take_beat(&mut self, model: &Model) {
        let [_, strobes, last] = self.w.values(model);
        let mut data = [0; MAX_BUS_BYTES];
        (model.bits(self.w.payload[0])).copy_to(0, &mut data[..self.bus_bytes]);
        self.beats.push_back(Beat {
            data,
            strobes,
            is_last: last != 0,
        });
    }

    /// Compares each burst whose address and beats have all been offered.
    fn check_bursts(&mut self) -> Checked {
        let (beat_bytes, line_bytes) = (self.beat_bytes(), self.line_bytes);
        let beats = line_bytes / beat_bytes;
        while let Some(expected) = self.bursts.pop_front_if(|_| self.beats.len() >= beats) {
            let addr = self.address(expected.line);
            let fail = |problem| {
                let message = format!("the write of the line at {addr:#x} {problem}");
                Check::Bus.failure(message).address(addr)
            };
            let first_lane = addr as usize % self.bus_bytes;
            let mut actual = no_bytes(expected.line);
            for (index, beat) in self.beats.drain(..beats).enumerate() {
                let strobes = beat.strobes >> first_lane & u64::MAX >> (64 - beat_bytes);
                if beat.is_last != (index + 1 == beats) {
                    return Err(fail("has the wrong WLAST"));
                } else if strobes << first_lane != beat.strobes {
                    return Err(fail("has strobes outside its lanes"));
                }
                actual.mask |= ByteMask::from(strobes) << (index * beat_bytes);
                actual.data[index * beat_bytes..][..beat_bytes]
                    .copy_from_slice(&beat.data[first_lane..][..beat_bytes]);
            }
            let differs = |byte: usize| actual.data[byte] != expected.data[byte];
            if actual.mask != expected.mask || ones(expected.mask).any(differs) {
                let tell = |bytes: &WriteBack| show::bytes(&bytes.data[..line_bytes], bytes.mask);
                let failure = fail("does not carry its dirty bytes");
                return Err(failure.values(tell(&expected), tell(&actual)));
            }
        }
        Ok(())
    }

    #[inline]
    fn follow_flush(&mut self, model: &Model, cycle: u64) -> Checked {
        if model.get(self.flush_valid) == 0 {
            self.flush_start = None;
        } else {
            self.flush_start.get_or_insert(cycle);
        }
        match model.get(self.flush_ready) {
            0 => Ok(()),
            _ => self.end_flush(),
        }
    }

    /// Memory must have acknowledged every byte that was dirty when the flush began.
    fn end_flush(&mut self) -> Checked {
        let start = (self.flush_start.take())
            .ok_or_else(|| Check::Bus.failure("flush_ready_o is high without flush_valid_i"))?;
        let in_llc = self.dirty.values().map(|dirty| dirty.since);
        let entries = self.banks.iter().flat_map(|bank| &bank.journal);
        let journalled = entries.filter_map(|entry| match entry {
            Entry::Write(dirty) => Some(dirty.since),
            Entry::Victim => None,
        });
        let on_the_bus = self.banks.iter().flat_map(|bank| &bank.unanswered);
        let mut unsaved = in_llc.chain(journalled).chain(on_the_bus.copied());
        match unsaved.any(|since| since < start) {
            true => Err(Check::Bus.failure("a flush ends before memory has every dirty byte")),
            false => Ok(()),
        }
    }
}

fn no_bytes(line: LineAddr) -> WriteBack {
    WriteBack {
        is_private: false,
        line,
        mask: 0,
        data: Heap::ZEROS,
    }
}
