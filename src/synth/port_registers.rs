//! Puts a flip-flop on each bit of a unit's ports, so that the paths through them are timed.
//!
//! They are added to the mapped netlist, so they cannot change how the unit maps, or its area.

use std::collections::BTreeSet;

use serde_json::{Map, Value, json};

use super::Target;

const CLOCK: &str = "clk_i";

/// Replaces every port of a module in Yosys's JSON by flip-flops, but for the clock. Gives their
/// number, or `None` if this is no such module.
pub(super) fn add(module: &mut Value, target: Target) -> Option<u64> {
    let named = module.get("netnames")?.as_object()?.values();
    let mut last_net = named.flat_map(nets).map(|(_, net)| net).max()?;
    let mut ports = std::mem::take(module.get_mut("ports")?.as_object_mut()?);
    let clock_port = ports.remove(CLOCK)?;
    let (_, clock) = nets(&clock_port).next()?;

    let mut registers = Map::new();
    let mut sampled = BTreeSet::new();
    for (name, port) in &ports {
        for (bit, inside) in nets(port) {
            // The far side is left open: nextpnr removes no cell for that.
            last_net += 1;
            let (d, q) = match port["direction"] == "input" {
                true => (last_net, inside),
                false if sampled.insert(inside) => (inside, last_net),
                false => continue,
            };
            let register = flip_flop(target, clock, d, q);
            registers.insert(format!("{name}[{bit}]$register"), register);
        }
    }
    let count = registers.len() as u64;
    module.get_mut("cells")?.as_object_mut()?.extend(registers);
    module["ports"] = json!({ CLOCK: clock_port });
    Some(count)
}

/// Each bit of a wire that is no constant, with the number of its net.
fn nets(wire: &Value) -> impl Iterator<Item = (usize, u64)> {
    let bits = wire["bits"].as_array().into_iter().flatten();
    bits.enumerate()
        .filter_map(|(bit, net)| Some((bit, net.as_u64()?)))
}

fn flip_flop(target: Target, clock: u64, d: u64, q: u64) -> Value {
    match target {
        Target::Ice40 => json!({
            "type": "SB_DFF",
            "port_directions": { "C": "input", "D": "input", "Q": "output" },
            "connections": { "C": [clock], "D": [d], "Q": [q] },
        }),
        _ => json!({
            "type": "TRELLIS_FF",
            // Yosys ends a string with a space if it would otherwise read as a number.
            "parameters": { "CEMUX": "1 ", "CLKMUX": "CLK", "GSR": "DISABLED" },
            "port_directions": { "CLK": "input", "DI": "input", "Q": "output" },
            "connections": { "CLK": [clock], "DI": [d], "Q": [q] },
        }),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_input_and_each_net_of_an_output_gets_one_register() {
        let ports = json!({
            "a_i": { "direction": "input", "bits": [3] },
            "clk_i": { "direction": "input", "bits": [2] },
            "y_o": { "direction": "output", "bits": ["0", 4, 4] },
        });
        let mut module = json!({ "ports": ports, "netnames": ports, "cells": {} });
        assert_eq!(add(&mut module, Target::Ecp5), Some(2));
        assert_eq!(module["ports"], json!({ "clk_i": ports["clk_i"] }));
        let pins = |cell: &str| &module["cells"][cell]["connections"];
        let expected = [
            json!({ "CLK": [2], "DI": [5], "Q": [3] }),
            json!({ "CLK": [2], "DI": [4], "Q": [6] }),
        ];
        assert_eq!(
            [pins("a_i[0]$register"), pins("y_o[1]$register")],
            expected.each_ref()
        );
        assert_eq!(add(&mut json!({}), Target::Ecp5), None);
    }
}
