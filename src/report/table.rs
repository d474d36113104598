//! A table that prints as aligned text or as HTML.

use std::fmt;

use super::escape;

#[derive(Default)]
pub struct Table {
    /// Each heading, and whether its column holds figures, which align to the right.
    columns: Vec<(String, bool)>,
    rows: Vec<Vec<String>>,
}

impl Table {
    pub fn text_columns<'a>(self, headings: impl IntoIterator<Item = &'a str>) -> Self {
        self.columns(headings, false)
    }

    pub fn figure_columns<'a>(self, headings: impl IntoIterator<Item = &'a str>) -> Self {
        self.columns(headings, true)
    }

    pub fn row(&mut self, cells: impl IntoIterator<Item = String>) {
        let cells: Vec<_> = cells.into_iter().collect();
        debug_assert_eq!(cells.len(), self.columns.len());
        self.rows.push(cells);
    }

    pub(super) fn html(&self) -> String {
        let row = |tag: &str, cells: &[String]| -> String {
            let cells = cells.iter().zip(&self.columns).map(|(cell, (_, figures))| {
                let class = if *figures { " class=\"figure\"" } else { "" };
                format!("<{tag}{class}>{}</{tag}>", escape(cell))
            });
            format!("<tr>{}</tr>\n", cells.collect::<String>())
        };
        let head = row("th", &self.headings());
        let body: String = self.rows.iter().map(|cells| row("td", cells)).collect();
        format!(
            "<div class=\"scroll\"><table>\n<thead>{head}</thead>\n<tbody>\n{body}</tbody></table></div>\n"
        )
    }

    fn columns<'a>(mut self, headings: impl IntoIterator<Item = &'a str>, figures: bool) -> Self {
        let columns = headings
            .into_iter()
            .map(|heading| (heading.into(), figures));
        self.columns.extend(columns);
        self
    }

    fn headings(&self) -> Vec<String> {
        self.columns
            .iter()
            .map(|(heading, _)| heading.clone())
            .collect()
    }
}

impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let headings = self.headings();
        let rows = || [&headings].into_iter().chain(&self.rows);
        let widths: Vec<_> = (0..headings.len())
            .map(|column| {
                rows()
                    .map(|row| row[column].chars().count())
                    .max()
                    .unwrap_or(0)
            })
            .collect();
        for row in rows() {
            let cells = row.iter().zip(&widths).zip(&self.columns);
            let cells = cells.map(|((cell, &width), (_, figures))| match figures {
                true => format!("{cell:>width$}"),
                false => format!("{cell:<width$}"),
            });
            writeln!(f, "{}", cells.collect::<Vec<_>>().join("  ").trim_end())?;
        }
        Ok(())
    }
}
