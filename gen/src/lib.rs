//! Generates SystemVerilog for caches that use the Neat coherence protocol.
//!
//! This is the library behind `neat gen`. A [`Config`] holds the keys of `neat.toml`, a [`Design`] is
//! a configuration whose keys agree, and [`Rtl`] is its text. No outside tool is needed.
//!
//! The items that this documentation hides serve the `neat` binary of the same version, and nobody else.
//!
//! ## In a build script
//!
//! ```rust
//! use std::{env, error::Error, path::Path};
//!
//! use neat_gen::{Config, Rtl};
//!
//! fn main() -> Result<(), Box<dyn Error>> {
//! #   let folder = tempfile::tempdir()?;
//! #   env::set_current_dir(&folder)?;
//! #   std::fs::write("neat.toml", "variant = 'pi-only'")?;
//! #   // SAFETY: this example is a process of its own, with one thread so far.
//! #   unsafe { env::set_var("OUT_DIR", folder.path()) };
//!     println!("cargo::rerun-if-changed=neat.toml");
//!     let design = Config::from_file("neat.toml")?.set("cores=2")?.design()?;
//!
//!     let rtl = Path::new(&env::var("OUT_DIR")?).join("rtl");
//!     Rtl::render(&design)?.write(&rtl)?;
//!     println!("cargo::rustc-env=NEAT_FILELIST={}", rtl.join("neat.f").display());
//! #   assert!(std::fs::read_to_string(rtl.join("neat.f"))?.starts_with("neat_pkg.sv\n"));
//! #   assert!(std::fs::read_to_string(rtl.join("neat_pkg.sv"))?.contains("Cores = 2;"));
//!     Ok(())
//! }
//! ```

#![forbid(unsafe_code)]
#![warn(missing_docs)]

mod config;
mod design;
mod error;
#[doc(hidden)]
pub mod interface;
mod numbers;
mod parameters;
mod rtl;
#[doc(hidden)]
pub mod text;

pub use config::{Config, Preset};
pub use design::Design;
pub use error::{Error, ErrorKind};
pub use parameters::{
    Classes, Core, CoreBus, Cpu, Dma, L1, L2, Link, Llc, Memory, MemoryModel, Network, Parameters,
    Peripheral, Ram, RamStyle, Region, Signature, Variant,
};
pub use rtl::{Rtl, Written};
#[doc(hidden)]
pub use {
    numbers::size,
    parameters::{Geometry, Sim, SimEnergy},
};

#[doc(hidden)]
pub use rtl::cva6;
#[cfg(feature = "parser")]
#[doc(hidden)]
pub use rtl::outline;
