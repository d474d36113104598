//! Holds software to what it claims of each line. The caches believe every claim.

use super::core::Core;
use super::history::Detail;
use super::job::Job;
use super::{Lockstep, Shared};
use crate::bits::ones;
use crate::cosim::failure::Checked;
use crate::cosim::{Check, CoreClass, CoreRequest, Failure};
use crate::model::{Claims, Class, FalseClaim, LineAddr, OperationKind, WriteBack};

fn false_claim(deed: &str, standing: Claims) -> Box<Failure> {
    let users: Vec<_> = ones(standing.users).map(|core| core.to_string()).collect();
    let (noun, verb) = if users.len() == 1 {
        ("core", "has")
    } else {
        ("cores", "have")
    };
    Check::Lockstep.failure(format!(
        "false claim: {deed}, but {noun} {} {verb} used that line as {}, and not reclassified it",
        users.join(", "),
        standing.class
    ))
}

impl Shared {
    /// The class on the pins, or else that of the region.
    #[inline]
    pub(super) fn class_of(&self, request: &CoreRequest) -> Class {
        let Some(classes) = &self.design.classes else {
            return Class::Shared;
        };
        let is_in = |regions: &[neat_gen::Region]| {
            regions.iter().any(|region| region.contains(request.addr))
        };
        match request.class {
            CoreClass::NONE if is_in(&classes.private) => Class::Private,
            CoreClass::NONE if is_in(&classes.read_only) => Class::ReadOnly,
            CoreClass::Claim(class) => class,
            CoreClass::Change => Class::Shared,
        }
    }

    /// Adds the claim of a request that has taken effect.
    pub(super) fn claim(&mut self, core: usize, job: &Job) -> Checked {
        let Some(counts) = &mut self.statistics.classes else {
            return Ok(());
        };
        if job.operation.kind == OperationKind::Fence || self.protocol.is_uncached(job.line()) {
            return Ok(());
        }
        let (class, writes) = (job.operation.class, job.request.op.has_operand());
        counts.private_accesses += u64::from(class == Class::Private);
        counts.read_only_accesses += u64::from(class == Class::ReadOnly);
        let claims = self.claims.entry(job.line()).or_default();
        *claims = claims.with(core, class, writes).map_err(|fault| {
            let (verb, addr) = (if writes { "writes" } else { "reads" }, job.request.addr);
            let deed = format!("core {core} {verb} {addr:#x} as {class}");
            match fault {
                FalseClaim::WritesReadOnly => {
                    Check::Lockstep.failure(format!("false claim: {deed}"))
                }
                FalseClaim::Contradicts(standing) => false_claim(&deed, standing),
            }
            .address(addr)
        })?;
        Ok(())
    }

    pub(super) fn check_dma_write(&self, bytes: &WriteBack) -> Checked {
        let Some(&standing) = self
            .claims
            .get(&bytes.line)
            .filter(|claims| !claims.allow_dma_write())
        else {
            return Ok(());
        };
        let addr = self.address(bytes.line) + u64::from(bytes.mask.trailing_zeros());
        Err(false_claim(&format!("DMA writes {addr:#x}"), standing).address(addr))
    }

    fn page_lines(&self) -> LineAddr {
        let classes = self.design.classes.as_ref();
        classes.map_or(1, |classes| {
            classes.page_bytes / self.layout.line_bytes as u64
        })
    }
}

impl Core {
    pub(super) fn end_reclassify(&mut self, job: &Job, shared: &mut Shared) -> Checked {
        let first = job.line() - job.line() % shared.page_lines();
        let page = first..first + shared.page_lines();
        let outcome = self.l1.end_reclassify(&shared.protocol, page.clone());
        shared.accept_for(self.index, job, "reclassify", Detail::None, outcome)?;
        for line in page {
            if let Some(claims) = shared.claims.get_mut(&line) {
                *claims = claims.without(self.index);
            }
        }
        (shared.statistics.classes.iter_mut()).for_each(|counts| counts.reclassifications += 1);
        Ok(())
    }
}

impl Lockstep {
    /// The aligned eight bytes at `addr`, as `word` of memory is under any L1's dirty private bytes.
    pub fn with_private_bytes(&self, addr: u64, word: u64) -> u64 {
        let line_bytes = self.shared.layout.line_bytes as u64;
        let (offset, mut bytes) = ((addr % line_bytes) as usize, word.to_le_bytes());
        let copies = self
            .cores
            .iter()
            .map(|core| core.l1.line(addr / line_bytes));
        for held in copies.filter(|held| held.exempt) {
            for byte in ones((held.dirty >> offset) as u8) {
                bytes[byte] = held.data[offset + byte];
            }
        }
        u64::from_le_bytes(bytes)
    }

    /// For each core, an address in each page of which it holds dirty private lines.
    pub fn dirty_pages(&self) -> Vec<Vec<u64>> {
        let pages_of = |core: &Core| {
            let dirty = core
                .l1
                .lines
                .iter()
                .filter(|(_, held)| held.exempt && held.dirty != 0);
            let mut lines: Vec<_> = dirty.map(|(&line, _)| line).collect();
            lines.sort_unstable();
            lines.dedup_by_key(|line| *line / self.shared.page_lines());
            lines
                .into_iter()
                .map(|line| self.shared.address(line))
                .collect()
        };
        self.cores.iter().map(pages_of).collect()
    }
}
