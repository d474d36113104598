//! One self-contained HTML page: no script, and nothing to fetch. All text is escaped here.

use super::{Chart, Table, escape};

const STYLE: &str = include_str!("style.css");

pub struct Page {
    title: String,
    sections: Vec<String>,
    body: String,
}

impl Page {
    pub fn new(title: &str) -> Self {
        Self {
            title: escape(title).into(),
            sections: Vec::new(),
            body: String::new(),
        }
    }

    /// Starts a section, to which the top of the page links.
    pub fn section(&mut self, heading: &str) -> &mut Self {
        let (id, heading) = (
            format!("section-{}", self.sections.len() + 1),
            escape(heading),
        );
        self.sections
            .push(format!("<a href=\"#{id}\">{heading}</a>"));
        self.push(format!("<h2 id=\"{id}\">{heading}</h2>\n"))
    }

    pub fn subheading(&mut self, text: &str) -> &mut Self {
        self.push(format!("<h3>{}</h3>\n", escape(text)))
    }

    pub fn paragraph(&mut self, text: &str) -> &mut Self {
        self.push(format!("<p>{}</p>\n", escape(text)))
    }

    /// A green or red notice.
    pub fn verdict(&mut self, passed: bool, text: &str) -> &mut Self {
        let class = if passed { "passed" } else { "failed" };
        self.push(format!(
            "<p class=\"verdict {class}\">{}</p>\n",
            escape(text)
        ))
    }

    /// Preformatted text.
    pub fn code(&mut self, text: &str) -> &mut Self {
        self.push(format!("<pre>{}</pre>\n", escape(text)))
    }

    /// Preformatted text, folded away under `summary`.
    pub fn listing(&mut self, summary: &str, text: &str) -> &mut Self {
        let (summary, text) = (escape(summary), escape(text));
        self.push(format!(
            "<details><summary>{summary}</summary><pre>{text}</pre></details>\n"
        ))
    }

    pub fn table(&mut self, table: &Table) -> &mut Self {
        self.push(table.html())
    }

    pub fn chart(&mut self, chart: &Chart) -> &mut Self {
        self.push(chart.html())
    }

    pub fn finish(self) -> String {
        let Self { title, body, .. } = &self;
        let links = self.sections.join("\n");
        let version = env!("CARGO_PKG_VERSION");
        format!(
            "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
             <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
             <title>{title}</title>\n<style>\n{STYLE}</style>\n</head>\n<body>\n\
             <header><h1>{title}</h1>\n<nav>\n{links}\n</nav></header>\n<main>\n{body}</main>\n\
             <footer>Written by neat {version}</footer>\n</body>\n</html>\n"
        )
    }

    fn push(&mut self, html: String) -> &mut Self {
        self.body += &html;
        self
    }
}
