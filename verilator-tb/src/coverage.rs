//! Verilator's line coverage.

/// A block or branch of the sources, and how often it ran in all instances together.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub struct CoveragePoint {
    /// The name of the [`Source`](crate::Source).
    pub file: String,
    /// Where the block starts.
    pub line: u32,
    /// Tells apart the blocks of one line.
    pub column: u32,
    /// Verilator's word for it, such as `if`, `else`, `case` or `block`.
    pub kind: String,
    /// How often it ran.
    pub count: u64,
}
