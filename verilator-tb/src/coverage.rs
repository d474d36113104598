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

/// Reads a `coverage.dat`, whose records are `C '<\x01 key \x02 value>...' COUNT`.
pub(crate) fn parse(text: &str) -> Vec<CoveragePoint> {
    let mut points: Vec<_> = text.lines().filter_map(point).collect();
    points.sort();
    points.dedup_by(|next, kept| {
        let same = (&next.file, next.line, next.column, &next.kind)
            == (&kept.file, kept.line, kept.column, &kept.kind);
        if same {
            kept.count += next.count;
        }
        same
    });
    points
}

fn point(record: &str) -> Option<CoveragePoint> {
    let (fields, count) = record.strip_prefix("C '")?.rsplit_once("' ")?;
    let field = |key: &str| {
        fields
            .split('\x01')
            .find_map(|field| field.strip_prefix(key)?.strip_prefix('\x02'))
    };
    Some(CoveragePoint {
        file: field("f")?.to_owned(),
        line: field("l")?.parse().ok()?,
        column: field("n")
            .and_then(|column| column.parse().ok())
            .unwrap_or(0),
        kind: field("o")?.to_owned(),
        count: count.parse().ok()?,
    })
}
