//! The constants that every step consults.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use neat_gen::{Design, MemoryModel, Variant};

use super::{LineAddr, Refusal, Rule, require};

/// Where a line stands in a write signature.
#[derive(Clone)]
pub struct SignatureLayout {
    slices: usize,
    bits_of: Arc<dyn Fn(LineAddr) -> u32 + Send + Sync>,
}

impl SignatureLayout {
    /// A line sets `bits_of(line)`, which is never 0, in slice `line % slices`.
    /// `slices` is a power of two and at least the number of banks.
    pub fn new(slices: usize, bits_of: impl Fn(LineAddr) -> u32 + Send + Sync + 'static) -> Self {
        Self {
            slices,
            bits_of: Arc::new(bits_of),
        }
    }
}

impl fmt::Debug for SignatureLayout {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} slices", self.slices)
    }
}

/// One instance of the protocol.
#[derive(Clone, Debug)]
pub struct Protocol {
    pub variant: Variant,
    pub memory_model: MemoryModel,
    /// Cores are agents `0..cores`; DMA is agent `cores`.
    pub cores: usize,
    /// A power of two.
    pub banks: usize,
    pub word_bytes: usize,
    /// Whether a store miss may allocate its line in PI. `base` ignores it.
    pub write_without_fetch: bool,
    /// Whether cores may send `SyncOp::Wait`.
    pub has_wait: bool,
    /// Whether lines may be private or read-only.
    pub has_classes: bool,
    /// Whether the cache that takes the steps is an L2, behind an [`InnerCache`](super::InnerCache).
    pub has_l2: bool,
    /// Whether the L1s are behind links, which only messages cross.
    pub has_links: bool,
    /// Whether the cores' fences never reach the caches, so that rule 13 applies.
    pub is_unfenced: bool,
    pub signature: SignatureLayout,
    /// The lines that go past both caches.
    pub uncached: Vec<Range<LineAddr>>,
    /// The rule that is turned off, to show what it prevents.
    pub without: Option<Rule>,
}

impl From<&Design> for Protocol {
    fn from(design: &Design) -> Self {
        let signature = design.signature.clone();
        let line_of = |address| address / design.line_bytes as u64;
        let lines = |region: &neat_gen::Region| line_of(region.base)..line_of(region.last) + 1;
        Self {
            variant: design.variant,
            memory_model: design.memory_model,
            cores: design.cores,
            banks: design.llc.banks,
            word_bytes: design.word_bytes,
            write_without_fetch: design.l1.write_without_fetch,
            has_wait: design.core.wait_cycles > 0,
            has_classes: design.classes.is_some(),
            has_l2: design.l2.is_some(),
            has_links: design.link.is_some(),
            is_unfenced: design.is_unfenced(),
            signature: SignatureLayout::new(signature.slices, move |line| signature.bits_of(line)),
            uncached: design.uncached.iter().map(lines).collect(),
            without: None,
        }
    }
}

impl Protocol {
    pub fn bank_of(&self, line: LineAddr) -> usize {
        line as usize & (self.banks - 1)
    }

    pub fn dma_agent(&self) -> usize {
        self.cores
    }

    pub fn is_uncached(&self, line: LineAddr) -> bool {
        self.uncached.iter().any(|lines| lines.contains(&line))
    }

    pub fn allocates_without_fetch(&self) -> bool {
        self.write_without_fetch && self.variant != Variant::Base
    }

    pub fn is_rvwmo(&self) -> bool {
        self.memory_model == MemoryModel::Rvwmo
    }

    /// Whether a release ends before it is acknowledged (rule 12).
    pub fn posts_releases(&self) -> bool {
        self.is_rvwmo()
    }

    /// The slices of one core's signature, over all banks.
    pub fn slices(&self) -> usize {
        self.signature.slices
    }

    /// A line's slice, and its bits there.
    pub fn signature_place(&self, line: LineAddr) -> (usize, u32) {
        let slice = line as usize & (self.signature.slices - 1);
        (slice, (self.signature.bits_of)(line))
    }

    /// Whether a signature holds the line, or seems to.
    pub fn in_signature(&self, slices: &[u32], line: LineAddr) -> bool {
        let (slice, bits) = self.signature_place(line);
        slices[slice] & bits == bits
    }

    pub fn keeps(&self, rule: Rule) -> bool {
        self.without != Some(rule)
    }

    pub(super) fn enforce(&self, rule: Rule, holds: bool) -> Result<(), Refusal> {
        require(holds || !self.keeps(rule), Refusal::Rule(rule))
    }
}
