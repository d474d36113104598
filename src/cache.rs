//! Where builds are kept between runs.

use std::env;
use std::path::PathBuf;

use neat_verilator_tb::Cache;

use crate::error::{Error, Result};

/// The build cache: `NEAT_CACHE_DIR`, or else `neat` in the user's cache folder.
pub fn open() -> Result<Cache> {
    let variable = |name| {
        env::var_os(name)
            .filter(|value| !value.is_empty())
            .map(PathBuf::from)
    };
    let user_cache =
        || variable("XDG_CACHE_HOME").or_else(|| Some(env::home_dir()?.join(".cache")));
    let dir = variable("NEAT_CACHE_DIR").or_else(|| Some(user_cache()?.join("neat")));
    let dir = dir.ok_or_else(|| {
        Error::input("there is no home folder for the build cache").help("set NEAT_CACHE_DIR")
    })?;
    Ok(Cache::new(dir))
}
