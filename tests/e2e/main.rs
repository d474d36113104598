//! End-to-end tests through the `neat` binary. They share one executable, which links once.

mod check;
mod sim;
mod support;
mod traces;
