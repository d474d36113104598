//! The cache that runs the protocol is written once, as the L1. In a design with an L2 it is that
//! L2, and takes its name.

use std::{borrow::Cow, sync::LazyLock};

use regex::Regex;

use crate::Design;

/// The templates in which "L1" means that cache.
const RENAMED: [&str; 4] = ["l1/", "llc/", "crossbar.", "pkg."];

static NAME: LazyLock<Regex> = LazyLock::new(|| {
    Regex::new(r"(?-u:\b)(neat_l|L)1(_|(?:s|Sets|Ways)?(?-u:\b))").expect("the pattern is valid")
});

pub(super) fn text<'a>(design: &Design, path: &str, text: &'a str) -> Cow<'a, str> {
    match design.l2.is_some() && RENAMED.iter().any(|start| path.starts_with(start)) {
        true => NAME.replace_all(text, "${1}2${2}"),
        false => text.into(),
    }
}

pub(super) fn path(design: &Design, path: &str) -> String {
    match path.strip_prefix("l1/l1") {
        Some(rest) if design.l2.is_some() => format!("l2{rest}"),
        _ => path.into(),
    }
}
