//! The datasheet. Its ports and RAMs are read from the rendered sources, not described twice.

mod constants;
mod ports;
mod rams;

use serde_json::json;

use super::{File, Rtl, render};
use crate::Error;
use constants::Scope;

pub(super) fn file(rtl: &Rtl) -> Result<File, Error> {
    let name = &rtl.design.name;
    let source = |module: &str| {
        let found = rtl
            .sources()
            .find(|(file, _)| file.strip_suffix(".sv") == Some(module));
        found.map_or("", |(_, text)| text)
    };
    let top = format!("{name}_top");
    let package = Scope::new(source(&format!("{name}_pkg")), None);
    let facts = json!({
        "ports": ports::read(source(&top), &package)?,
        "rams": rams::find(&top, &format!("{name}_ram"), &source, &package),
    });
    let text = render::one("_datasheet.md.tera", &rtl.design, &facts)?;
    Ok(File {
        name: format!("{name}_datasheet.md"),
        text,
    })
}
