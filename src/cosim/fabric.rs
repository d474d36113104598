//! The two networks on which a design runs.

use std::fmt;

use neat_gen::Design;
use serde::{Deserialize, Serialize};

/// What carries messages between the caches.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub enum Fabric {
    /// The interconnect of the shipped top
    #[default]
    Crossbar,
    /// A model that delays and reorders every message
    Reordering,
}

impl Fabric {
    /// The generated module that is built.
    pub fn top(self, design: &Design) -> String {
        match self {
            Self::Crossbar => format!("{}_top", design.name),
            Self::Reordering => format!("{}_open_top", design.name),
        }
    }
}

impl fmt::Display for Fabric {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Crossbar => "crossbar",
            Self::Reordering => "reordering",
        })
    }
}
