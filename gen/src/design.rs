//! A validated design.

use std::{ops::Deref, sync::Arc};

use crate::{Config, Error, Parameters};

/// A configuration that is known to describe hardware that can be built.
///
/// It dereferences to its [`Parameters`], read-only, and is cheap to clone.
#[derive(Clone, Debug)]
pub struct Design {
    parameters: Arc<Parameters>,
    config: Arc<Config>,
}

impl Config {
    /// Checks the keys against each other, and derives the rest.
    pub fn design(&self) -> Result<Design, Error> {
        Ok(Design {
            parameters: Arc::new(self.parameters()?),
            config: Arc::new(self.clone()),
        })
    }
}

impl Design {
    /// The configuration that gave this design. Clone it to derive another.
    pub fn config(&self) -> &Config {
        &self.config
    }
}

impl Deref for Design {
    type Target = Parameters;

    fn deref(&self) -> &Parameters {
        &self.parameters
    }
}
