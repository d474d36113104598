//! The datasheet. Its ports and RAMs follow from the design, and a test holds them to what Yosys
//! elaborates.

mod rams;

use serde_json::json;

use super::{File, render};
use crate::{Design, Error};

pub(super) fn file(design: &Design) -> Result<File, Error> {
    let facts = json!({
        "pins": design.ports(false),
        "rams": rams::of(design),
        "promise": design.promise(),
    });
    Ok(File {
        name: format!("{}_datasheet.md", design.name),
        text: render::one("_datasheet.md.tera", design, &facts)?,
    })
}
