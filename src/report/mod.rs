//! What reports are made of: tables for a terminal or a page, bar charts, and the page itself.

mod chart;
mod page;
mod table;

pub use chart::{Bar, Chart, Panel};
pub use page::Page;
pub use table::Table;

/// A count with its thousands grouped.
pub fn grouped(count: u64) -> String {
    indicatif::HumanCount(count).to_string()
}

/// A figure to about three significant digits.
pub fn rounded(figure: f64) -> String {
    match figure {
        0.0 => "0".into(),
        ..9.995 => format!("{figure:.2}"),
        ..99.95 => format!("{figure:.1}"),
        _ => grouped(figure.round() as u64),
    }
}

/// Makes text safe in an HTML element or a quoted attribute.
fn escape(text: &str) -> std::borrow::Cow<'_, str> {
    quick_xml::escape::escape(text)
}
