//! Mutants of the RTL that are made by hand.

use crate::support::{Run, Sandbox};

/// The generated RTL, with one expression edited.
pub struct Broken {
    sandbox: Sandbox,
    design: &'static str,
}

impl Broken {
    /// In the expression that follows `head` in module `module`, replaces `from` by `to`; an
    /// empty `from` stands for all of it.
    pub fn of(design: &'static str, module: &str, head: &str, from: &str, to: &str) -> Self {
        let sandbox = Sandbox::new();
        sandbox.neat(&format!("gen {design}")).passes();

        let file = format!("rtl/neat_{module}.sv");
        let mut text = sandbox.read(&file);
        let start = text
            .find(head)
            .unwrap_or_else(|| panic!("{file} has no `{head}`"))
            + head.len();
        let mut depth = 0;
        let length = text[start..].find(|c| {
            depth += i32::from(c == '(') - i32::from(c == ')');
            depth < 0 || c == ';'
        });
        let range = start..start + length.unwrap();
        let old = &text[range.clone()];
        assert!(
            old.contains(from),
            "`{head}{old}` in {file} has no `{from}`"
        );
        text.replace_range(
            range,
            &if from.is_empty() {
                to.into()
            } else {
                old.replace(from, to)
            },
        );
        sandbox.write(&file, text);
        Self { sandbox, design }
    }

    pub fn fails_on(&self, flags: &str, trace: &str) -> Run {
        self.sandbox.write("a.trace", trace.replace("; ", "\n"));
        self.fails_with(&format!("--trace a.trace {flags}"))
    }

    pub fn fails_with(&self, flags: &str) -> Run {
        let Self { sandbox, design } = self;
        let command = format!("cosim {design} --rtl rtl --quick-build {flags}");
        sandbox.neat(&command).exits(1)
    }
}
