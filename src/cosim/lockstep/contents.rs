//! Compares whole caches, through the peek port, and memory with the model.

use std::collections::BTreeSet;

use neat_gen::Design;
use neat_verilator_tb::{Model, Port};

use super::wire::Peek;
use super::{Lockstep, show};
use crate::bits::ones;
use crate::cosim::env::Ram;
use crate::cosim::failure::Checked;
use crate::cosim::ports::Ports;
use crate::cosim::{Check, Failure};
use crate::error::Result;
use crate::model::{ByteMask, Heap, LineAddr, LineState, Storage};

/// A peek costs about as much as a cycle, so comparing takes about one part in this many.
const CYCLES_PER_PEEK: u64 = 256;

pub(super) struct Contents {
    clock: Port,
    set: Port,
    way: Port,
    l1s: Port,
    banks: Port,
    /// The L1s, and the banks.
    groups: [Group; 2],
    /// The sets of each group that are compared: all of an L1's, and those that any bank has used.
    /// Most of a large LLC is never used, and would take longer to read than the run.
    sets: [BTreeSet<usize>; 2],
    /// For each cache of a group, the lines that it has shown.
    seen: Vec<Vec<LineAddr>>,
}

/// Caches of one shape.
#[derive(Clone, Copy)]
struct Group {
    caches: usize,
    ways: usize,
    due: u64,
    /// A bit for each cache whose comparison waits for it to settle.
    owed: u64,
}

const L1S: usize = 0;
const BANKS: usize = 1;

impl Contents {
    pub fn new(design: &Design, ports: &Ports) -> Result<Self> {
        let group = |caches, ways| Group {
            caches,
            ways,
            due: 0,
            owed: 0,
        };
        Ok(Self {
            clock: ports.get("peek_clk")?,
            set: ports.get("peek_set")?,
            way: ports.get("peek_way")?,
            l1s: ports.get("peek_l1")?,
            banks: ports.get("peek_bank")?,
            groups: [
                group(design.cores, design.outer().ways),
                group(design.llc.banks, design.llc.ways),
            ],
            sets: [(0..design.outer().sets).collect(), BTreeSet::from([0])],
            seen: vec![Vec::new(); design.cores.max(design.llc.banks)],
        })
    }

    pub fn use_bank_set(&mut self, set: usize) {
        self.sets[BANKS].insert(set);
    }

    fn peek(&self, model: &mut Model, set: usize, way: usize) -> Checked {
        model.set(self.set, set as u64);
        model.set(self.way, way as u64);
        for level in [0, 1] {
            model.set(self.clock, level);
            model.probe()?;
        }
        Ok(())
    }
}

impl Lockstep {
    #[inline]
    pub fn is_comparison_due(&self, cycle: u64) -> bool {
        self.contents.groups.iter().any(|group| cycle >= group.due)
    }

    /// Has every cache compared as soon as it is settled.
    pub fn demand_comparison(&mut self) {
        for group in &mut self.contents.groups {
            (group.due, group.owed) = (0, u64::MAX >> (64 - group.caches));
        }
    }

    pub fn owes_comparison(&self) -> bool {
        self.contents.groups.iter().any(|group| group.owed != 0)
    }

    /// Compares the caches that are due and settled.
    pub fn compare_caches(&mut self, model: &mut Model) -> Checked {
        let cycle = self.shared.cycle;
        for index in [L1S, BANKS] {
            let group = self.contents.groups[index];
            if cycle >= group.due {
                let wanted = if group.owed != 0 {
                    group.owed
                } else {
                    u64::MAX >> (64 - group.caches)
                };
                let owed = group.owed & !self.compare_group(model, index, wanted)?;
                let pause = if owed != 0 {
                    1
                } else {
                    CYCLES_PER_PEEK * (self.contents.sets[index].len() * group.ways) as u64
                };
                self.contents.groups[index] = Group {
                    due: cycle + pause,
                    owed,
                    ..group
                };
            }
        }
        Ok(())
    }

    /// Returns a bit for each cache that was compared.
    fn compare_group(&mut self, model: &mut Model, index: usize, mut caches: u64) -> Checked<u64> {
        let (sets, ways) = (
            self.contents.sets[index].clone(),
            self.contents.groups[index].ways,
        );
        let port = if index == L1S {
            self.contents.l1s
        } else {
            self.contents.banks
        };
        self.contents.seen.iter_mut().for_each(Vec::clear);
        for (set, way) in sets
            .into_iter()
            .flat_map(|set| (0..ways).map(move |way| (set, way)))
        {
            self.contents.peek(model, set, way)?;
            for cache in ones(caches) {
                let peek = self.shared.layout.peek(model.bits(port), cache);
                if !peek.settled || (index == BANKS && self.banks[cache].assembly.is_open()) {
                    caches &= !(1 << cache);
                } else if peek.present {
                    self.contents.seen[cache].push(peek.line);
                    if index == L1S {
                        self.compare_l1_line(cache, &peek)
                    } else {
                        self.compare_bank_line(cache, &peek)
                    }?;
                }
            }
            if caches == 0 {
                break;
            }
        }
        for cache in ones(caches) {
            self.compare_line_sets(index, cache)?;
            self.shared.statistics.cache_comparisons += 1;
        }
        Ok(caches)
    }

    /// No line is held twice, and an L1 lacks none of the model's.
    fn compare_line_sets(&mut self, group: usize, cache: usize) -> Checked {
        self.contents.seen[cache].sort_unstable();
        let seen = &self.contents.seen[cache];
        if let Some(twice) = seen.windows(2).find(|pair| pair[0] == pair[1]) {
            return Err(self.difference(group, cache, twice[0], "holds a line twice"));
        }
        let lines = self
            .cores
            .get(cache)
            .filter(|_| group == L1S)
            .into_iter()
            .flat_map(|core| &core.l1.lines);
        let lost = lines.filter(|(line, held)| {
            held.state != LineState::Invalid && seen.binary_search(line).is_err()
        });
        match lost.min_by_key(|(line, _)| **line) {
            Some((&line, held)) => Err(self
                .difference(group, cache, line, "has lost a line")
                .values(held.state, LineState::Invalid)),
            None => Ok(()),
        }
    }

    fn compare_l1_line(&self, core: usize, peek: &Peek) -> Checked {
        let held = self.cores[core].l1.line(peek.line);
        let state = if peek.valid {
            LineState::Valid
        } else {
            LineState::PartiallyInvalid
        };
        if (state, peek.dirty) != (held.state, held.dirty) {
            let tell = |state, dirty| format!("{state}, write bits {dirty:#x}");
            let failure = self.difference(L1S, core, peek.line, "holds a line in the wrong state");
            return Err(failure.values(tell(held.state, held.dirty), tell(state, peek.dirty)));
        }
        self.compare_bytes(L1S, core, peek, &held.data)
    }

    fn compare_bank_line(&self, bank: usize, peek: &Peek) -> Checked {
        if self.shared.protocol.bank_of(peek.line) != bank {
            return Err(self.difference(BANKS, bank, peek.line, "holds a line of another bank"));
        }
        self.compare_bytes(BANKS, bank, peek, &self.flat_line(peek.line))
    }

    /// What the LLC and memory together hold of a line.
    fn flat_line(&self, line: LineAddr) -> <Heap as Storage>::Data {
        let mut data = self.llc.line(line);
        if !self.llc.holds(line) {
            self.image.read(
                self.shared.address(line),
                &mut data[..self.shared.layout.line_bytes],
            );
        }
        data
    }

    fn compare_bytes(&self, group: usize, cache: usize, peek: &Peek, expected: &[u8]) -> Checked {
        let line_bytes = self.shared.layout.line_bytes;
        let (mut actual, expected) = (Heap::ZEROS, &expected[..line_bytes]);
        let actual = &mut actual[..line_bytes];
        peek.data.copy_to(actual);
        let known = if peek.valid && !peek.pinned {
            ByteMask::MAX >> (128 - line_bytes)
        } else {
            peek.dirty
        };
        if actual == expected || ones(known).all(|byte| actual[byte] == expected[byte]) {
            return Ok(());
        }
        let failure = self.difference(group, cache, peek.line, "holds the wrong bytes");
        Err(failure.values(show::bytes(expected, known), show::bytes(actual, known)))
    }

    fn difference(
        &self,
        group: usize,
        cache: usize,
        line: LineAddr,
        problem: &str,
    ) -> Box<Failure> {
        let failure = match group {
            L1S => Check::Contents
                .failure(format!("the L1 {problem}"))
                .core(cache),
            _ => Check::Contents.failure(format!("bank {cache} {problem}")),
        };
        failure.address(self.shared.address(line))
    }

    /// After a flush, memory alone holds every line that the model or the design has written.
    pub fn compare_memory(&self, ram: &Ram) -> Checked {
        let line_bytes = self.shared.layout.line_bytes;
        let written = ram
            .written()
            .flat_map(|(first, last)| first / line_bytes as u64..=last / line_bytes as u64);
        let lines = self.llc.lines().map(|(line, _)| line).chain(written);
        let contents = lines
            .filter(|&line| !self.faults.contains(self.shared.address(line)))
            .map(|line| {
                let mut actual = Heap::ZEROS;
                ram.read(self.shared.address(line), &mut actual[..line_bytes]);
                (line, self.flat_line(line), actual)
            });
        let Some((line, expected, actual)) = contents
            .filter(|(_, expected, actual)| expected != actual)
            .min()
        else {
            return Ok(());
        };
        let tell = |data: &[u8]| show::bytes(&data[..line_bytes], ByteMask::MAX);
        let failure = Check::Contents.failure("memory holds the wrong bytes after the final flush");
        Err(failure
            .address(self.shared.address(line))
            .values(tell(&expected), tell(&actual)))
    }
}
