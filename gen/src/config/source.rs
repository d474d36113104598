//! Where a value came from, so that an error can point at it.

use std::{ops::Range, sync::Arc};

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};

use crate::Error;

/// A configuration file, or one `KEY=VALUE`.
#[derive(Debug)]
pub(super) struct Source {
    pub name: String,
    pub text: String,
}

#[derive(Clone, Debug)]
pub(super) struct Place {
    pub source: Arc<Source>,
    pub span: Range<usize>,
}

impl Place {
    pub fn at(&self, span: Range<usize>) -> Self {
        Self {
            source: self.source.clone(),
            span,
        }
    }

    /// Where the place starts. An error at the end of the text belongs to its last line.
    fn start(&self) -> usize {
        let text = &self.source.text;
        text.floor_char_boundary(self.span.start.min(text.trim_end().len()))
    }

    fn line_start(&self) -> usize {
        self.source.text[..self.start()]
            .rfind('\n')
            .map_or(0, |at| at + 1)
    }

    pub fn line(&self) -> &str {
        self.source.text[self.line_start()..]
            .split('\n')
            .next()
            .unwrap_or_default()
    }

    /// Adds the source line to `error`, with this place underlined.
    pub fn blame(&self, error: Error) -> Error {
        let text = &self.source.text;
        let (start, line_start, line) = (self.start(), self.line_start(), self.line());
        let end = text.ceil_char_boundary(self.span.end.clamp(start, line_start + line.len()));
        let line_number = text[..start].matches('\n').count() + 1;
        if line.len() > LONGEST_SHOWN_LINE {
            return error.with_excerpt(Some(format!(" --> {}:{line_number}", self.source.name)));
        }
        let snippet = Snippet::source(line)
            .line_start(line_number)
            .path(&self.source.name)
            .annotation(AnnotationKind::Primary.span(start - line_start..end - line_start));
        let report = [Group::with_level(Level::ERROR).element(snippet)];
        let renderer = Renderer::plain().term_width(8 * LONGEST_SHOWN_LINE);
        error.with_excerpt(Some(renderer.render(&report)))
    }
}

const LONGEST_SHOWN_LINE: usize = 200;
