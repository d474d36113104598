//! The interface as SystemVerilog, for the templates to put in place.

use std::collections::BTreeMap;

use serde::Serialize;

use super::ports::{self, Group};
use super::{
    CORE_REQUEST, CORE_RESPONSE, Constants, Direction, Layout, REQUEST, RESPONSE, Signal, trace,
};
use crate::Design;

/// The groups that a cluster's own cores take.
const OF_THE_CORES: [&str; 5] = ["clock", "core_bus", "early_index", "wake", "fetch"];

type Texts = BTreeMap<&'static str, String>;

#[derive(Serialize)]
pub(crate) struct Declarations {
    constants: Constants,
    /// By group, and those of the `top` and that a `cluster` passes on, which end their lists.
    ports: Texts,
    /// By group: one core's share, and its connections to the top's vectors, as core `c`.
    core_ports: Texts,
    core_connections: Texts,
    /// Each with the constant of its width.
    structs: Texts,
    trace_signals: String,
}

impl Declarations {
    pub fn of(design: &Design, open_network: bool) -> Self {
        let constants = Constants::of(design);
        let outside = Scope {
            package: format!("{}_pkg::", design.name),
            trace_package: format!("{}_trace_pkg::", design.name),
        };
        let groups = ports::groups(design, open_network);
        let by_group = |text: &dyn Fn(&Group) -> String| -> Texts {
            let texts = groups.iter().map(|group| (group.name, text(group)));
            texts.collect()
        };
        let mut ports = by_group(&|group| outside.ports(&group.signals));
        let passed_on = (groups.iter()).filter(|group| !OF_THE_CORES.contains(&group.name));
        ports.insert("top", outside.port_list(groups.iter()));
        ports.insert("cluster", outside.port_list(passed_on));

        let declare =
            |scope: &Scope, layout: Layout| (layout.name, scope.typedef(&layout, &constants));
        let messages = [CORE_REQUEST, CORE_RESPONSE, REQUEST, RESPONSE];
        let messages = messages.map(|layout| declare(&Scope::default(), layout));
        let steps = trace::LAYOUTS.map(|layout| declare(&outside, layout));
        Self {
            ports,
            core_ports: by_group(&|group| outside.ports(&group.of_one_core)),
            core_connections: by_group(&|group| outside.connections(&group.of_one_core)),
            structs: messages.into_iter().chain(steps).collect(),
            trace_signals: outside.variables(&trace::signals(&constants)),
            constants,
        }
    }
}

/// What stands before the name of each package's constants.
#[derive(Default)]
struct Scope {
    package: String,
    trace_package: String,
}

impl Scope {
    fn product(&self, width: &str) -> String {
        let qualified = |factor: &str| match factor.parse::<usize>() {
            Ok(_) => factor.into(),
            Err(_)
                if trace::LAYOUTS
                    .iter()
                    .any(|layout| layout.constant == factor) =>
            {
                format!("{}{factor}", self.trace_package)
            }
            Err(_) => format!("{}{factor}", self.package),
        };
        let factors = width.split('*').filter(|&factor| factor != "1");
        factors.map(qualified).collect::<Vec<_>>().join("*")
    }

    fn logic(&self, width: &str) -> String {
        match width.parse::<usize>() {
            Ok(1) => "logic".into(),
            Ok(bits) => format!("logic [{}:0]", bits - 1),
            Err(_) => format!("logic [{}-1:0]", self.product(width)),
        }
    }

    fn ports(&self, signals: &[Signal]) -> String {
        let row = |signal: &Signal| {
            let direction = match signal.direction {
                Direction::Input => "input ",
                Direction::Output => "output",
            };
            let kind = format!("    {direction} {}", self.logic(&signal.width));
            vec![kind, format!("{},", signal.name)]
        };
        aligned(signals.iter().map(row).collect())
    }

    fn port_list<'a>(&self, groups: impl Iterator<Item = &'a Group>) -> String {
        let mut lines = Vec::new();
        for group in groups {
            lines.extend((!lines.is_empty() && !group.about.is_empty()).then(String::new));
            lines.extend(group.about.lines().map(|line| format!("    // {line}")));
            lines.push(self.ports(&group.signals));
        }
        lines.join("\n").trim_end_matches(',').into()
    }

    fn connections(&self, signals: &[Signal]) -> String {
        let connect = |Signal { name, width, .. }: &Signal| match self.product(width).as_str() {
            "" => format!("          .{name}({name}[c]),"),
            bits => format!("          .{name}({name}[c*{bits}+:{bits}]),"),
        };
        signals.iter().map(connect).collect::<Vec<_>>().join("\n")
    }

    fn variables(&self, signals: &[Signal]) -> String {
        let row = |signal: &Signal| {
            let kind = format!("  {}", self.logic(&signal.width));
            vec![kind, format!("{};", signal.name)]
        };
        aligned(signals.iter().map(row).collect())
    }

    fn typedef(&self, layout: &Layout, constants: &Constants) -> String {
        let row = |&(name, width, about): &(&str, &str, &str)| {
            let comment = if about.is_empty() { "" } else { " // " };
            let kind = format!("    {}", self.logic(width));
            vec![kind, format!("{name};"), format!("{comment}{about}")]
        };
        format!(
            "  typedef struct packed {{\n{}\n  }} {};\n  localparam int {} = {};",
            aligned(layout.fields.iter().map(row).collect()),
            layout.name,
            layout.constant,
            layout.bits(constants)
        )
    }
}

/// Lines whose cells stand in columns.
fn aligned(rows: Vec<Vec<String>>) -> String {
    let width = |column: usize| rows.iter().map(|row| row[column].len()).max().unwrap_or(0);
    let line = |row: &Vec<String>| {
        let cells = row.iter().enumerate();
        let cells = cells.map(|(column, cell)| format!("{cell:0$}", width(column)));
        cells.collect::<Vec<_>>().join(" ").trim_end().to_owned()
    };
    rows.iter().map(line).collect::<Vec<_>>().join("\n")
}
