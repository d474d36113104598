//! The SystemVerilog templates that neat-gen renders.
