//! Lets the harness reach signals inside a Verilated design.

use neat_gen::Design;
use neat_gen::interface::{Constants, Direction, Signal, trace};

use super::SourceFile;

/// A Verilator configuration that opens the trace of the module `top`. Inside a wrapper, its pins
/// can be read too.
pub(super) fn configuration(design: &Design, top: &str, is_wrapped: bool) -> SourceFile {
    let tap = |access, Signal { name, .. }: &Signal| {
        format!("public_flat_{access} -module \"{top}\" -var \"{name}\"\n")
    };
    let mut text = String::from("`verilator_config\n");
    for signal in trace::signals(&Constants::of(design)) {
        text += &match signal.direction {
            Direction::Input => tap("rw", &signal),
            Direction::Output => tap("rd", &signal),
        };
    }
    if is_wrapped {
        text.extend(design.ports(false).iter().map(|pin| tap("rd", pin)));
    }
    ("neat_taps.vlt".into(), text)
}
