//! End-to-end tests through the `neat` binary. They share one executable, which links once.

mod buses;
mod check;
mod formal;
mod sim;
mod soc;
mod cli;
mod config;
mod generate;
mod lint;
mod sim;
mod soc;
mod support;
mod synth;
mod traces;
