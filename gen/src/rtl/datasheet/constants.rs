//! Evaluates the integer constants of generated text: `+ - * /`, `$clog2` and `index_bits`.

use std::{collections::HashMap, sync::LazyLock};

use regex::Regex;

static DEFINITION: LazyLock<Regex> = LazyLock::new(|| {
    Regex::new(r"(?:localparam|parameter) int +([A-Za-z0-9_]+) *= *([^;,]+?) *(?:[;,]|//|\n\))")
        .expect("a valid pattern")
});

/// The constants of a package or of one instance of a module.
pub(super) struct Scope<'a> {
    definitions: HashMap<&'a str, &'a str>,
    overrides: HashMap<&'a str, Option<u64>>,
    package: Option<&'a Scope<'a>>,
}

impl<'a> Scope<'a> {
    pub fn new(text: &'a str, package: Option<&'a Scope<'a>>) -> Self {
        let definitions = DEFINITION
            .captures_iter(text)
            .map(|found| found.extract().1);
        let definitions = definitions.map(|[name, value]| (name, value)).collect();
        Self {
            definitions,
            overrides: HashMap::new(),
            package,
        }
    }

    pub fn set(&mut self, parameter: &'a str, value: Option<u64>) {
        self.overrides.insert(parameter, value);
    }

    /// `None` for anything beyond that subset.
    pub fn evaluate(&self, expression: &str) -> Option<u64> {
        let expression = expression.trim();
        // Splitting at the last of the loosest operators makes them left-associative.
        let operator = ["+-", "*/"]
            .iter()
            .find_map(|set| last_outside_parentheses(expression, set));
        if let Some(at) = operator {
            let left = self.evaluate(&expression[..at])?;
            let right = self.evaluate(&expression[at + 1..])?;
            return match expression.as_bytes()[at] {
                b'+' => left.checked_add(right),
                b'-' => left.checked_sub(right),
                b'*' => left.checked_mul(right),
                _ => left.checked_div(right),
            };
        }
        if let Some((function, argument)) = expression.split_once('(') {
            let argument = self.evaluate(argument.strip_suffix(')')?)?;
            let log = u64::from(argument.next_power_of_two().ilog2());
            return match function.rsplit("::").next()? {
                "" => Some(argument),
                "$clog2" => Some(log),
                "index_bits" => Some(log.max(1)),
                _ => None,
            };
        }
        match (expression.split_once("::"), self.overrides.get(expression)) {
            (Some((_, name)), _) => self.package?.evaluate(name),
            (None, Some(value)) => *value,
            (None, None) => expression
                .parse()
                .ok()
                .or_else(|| self.evaluate(self.definitions.get(expression)?)),
        }
    }
}

fn last_outside_parentheses(expression: &str, operators: &str) -> Option<usize> {
    let mut depth = 0;
    expression.rfind(|c| {
        depth += i32::from(c == ')') - i32::from(c == '(');
        depth == 0 && operators.contains(c)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn precedence_names_and_functions() {
        let package = Scope::new(
            "localparam int B = 4;  // bytes\nlocalparam int W = 8 * B;",
            None,
        );
        let text = "parameter int N = 2,\n localparam int L = p::index_bits(N)\n) (";
        let mut module = Scope::new(text, Some(&package));
        module.set("N", Some(5));
        assert_eq!(
            module.evaluate("(p::W - 2 - 1) * 2 + p::W/8*L - $clog2(1)"),
            Some(70)
        );
        for beyond in ["N > 1 ? 2 : 3", "1 << N", "f(N)", "W"] {
            assert_eq!(module.evaluate(beyond), None, "{beyond}");
        }
    }
}
