//! Generates SystemVerilog for the Neat cache coherence protocol.
