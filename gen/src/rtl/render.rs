//! Runs the templates.

use std::{collections::HashMap, error::Error as _, iter};

use regex::Regex;
use tera::{Context, Tera, Value};

use super::{File, cva6, outer};
use crate::{Cpu, Design, Error, ErrorKind, MemoryModel, numbers::Bytes};

type Templates<'a> = [(&'a str, &'a str)];

pub(super) fn files(design: &Design, open_links: bool) -> Result<Vec<File>, Error> {
    let mut templates = neat_rtl_templates::all();
    templates.retain(|(path, _)| !path.starts_with(cva6::TEMPLATES));
    render(&templates, design, open_links).map_err(internal)
}

/// The files that attach the design's cores, if it names any.
pub(super) fn cluster(design: &Design) -> Result<Vec<File>, Error> {
    if design.core.cpu != Cpu::Cva6 {
        return Ok(Vec::new());
    }
    let mut templates = neat_rtl_templates::all();
    let is_include = |path| output_name(path, &design.name).is_none();
    templates.retain(|(path, _)| path.starts_with(cva6::TEMPLATES) || is_include(path));
    render(&templates, design, false).map_err(internal)
}

/// Renders the template `path` alone, with the fields of `facts` beside the design's.
pub(super) fn one(
    path: &str,
    design: &Design,
    facts: &impl serde::Serialize,
) -> Result<String, Error> {
    let mut templates = neat_rtl_templates::all();
    templates.retain(|template| template.0 == path);
    let (tera, mut context) = load(&templates, design).map_err(internal)?;
    context.extend(Context::from_serialize(facts).map_err(internal)?);
    Ok(tidy(&tera.render(path, &context).map_err(internal)?))
}

fn internal(error: tera::Error) -> Error {
    let causes = iter::successors(error.source(), |&cause| cause.source());
    let message = causes.fold(error.to_string(), |text, cause| format!("{text}: {cause}"));
    Error::new(ErrorKind::Internal, message)
}

fn load(templates: &Templates, design: &Design) -> tera::Result<(Tera, Context)> {
    let mut context = Context::from_serialize(&**design)?;
    context.insert("has_pi", &design.variant.has_pi());
    context.insert("has_signature", &design.variant.has_signature());
    context.insert("rvwmo", &(design.memory_model == MemoryModel::Rvwmo));
    context.insert("outer", &design.outer());

    let mut tera = Tera::default();
    tera.register_filter("hex", number_filter(|number| format!("{number:x}").into()));
    tera.register_filter(
        "size",
        number_filter(|number| Bytes(number).to_string().into()),
    );
    let dialect = Dialect::new(&design.name);
    tera.add_raw_templates(templates.iter().map(|&(path, text)| {
        (
            path,
            dialect.to_tera(path, &outer::text(design, path, text)),
        )
    }))?;
    Ok((tera, context))
}

fn render(templates: &Templates, design: &Design, open_links: bool) -> tera::Result<Vec<File>> {
    let (tera, mut context) = load(templates, design)?;
    context.insert("open_links", &open_links);
    let mut files = Vec::new();
    for (path, _) in templates {
        let Some(name) = output_name(&outer::path(design, path), &design.name) else {
            continue;
        };
        let text = tera.render(path, &context)?;
        if !text.trim().is_empty() {
            files.push(File {
                text: accept_any_timescale(&tidy(&text)),
                name,
            });
        }
    }
    let main_package = format!("{}_pkg.sv", design.name);
    files.sort_by_cached_key(|File { name, .. }| {
        (
            *name != main_package,
            !name.ends_with("_pkg.sv"),
            name.clone(),
        )
    });
    Ok(files)
}

/// `l1/l1.sv.tera` gives `NAME_l1.sv`, `neat.h.tera` gives `NAME.h`, and `_part.tera` no file.
fn output_name(path: &str, name: &str) -> Option<String> {
    let file = path.rsplit('/').next()?.strip_suffix(".tera")?;
    if path.starts_with(cva6::SEAM) {
        return Some(file.into());
    }
    match file.strip_prefix("neat.") {
        Some(extension) => Some(format!("{name}.{extension}")),
        None => (!file.starts_with('_')).then(|| format!("{name}_{file}")),
    }
}

/// What lets a template read as plain SystemVerilog or C.
struct Dialect<'a> {
    name: &'a str,
    tag_line: Regex,
    prefix: Regex,
    macro_prefix: Regex,
}

impl<'a> Dialect<'a> {
    fn new(name: &'a str) -> Self {
        let regex = |pattern| Regex::new(pattern).expect("the patterns below are valid");
        Self {
            name,
            tag_line: regex(
                r"(?m)^[ \t]*(\{%(?:[^%\n]|%[^}\n])*%\}|\{#(?:[^#]|#[^}])*#\})[ \t]*\n",
            ),
            prefix: regex(r"(?-u:\b)neat_"),
            macro_prefix: regex(r"(?-u:\b)NEAT_"),
        }
    }

    /// Makes a line with only a tag vanish whole, and gives identifiers the design's prefix.
    fn to_tera(&self, path: &str, template: &str) -> String {
        let text = self.tag_line.replace_all(template, "$1");
        let text = self.prefix.replace_all(&text, format!("{}_", self.name));
        // SystemVerilog's `NEAT_` macros are switches that all designs share.
        if !path.ends_with(".h.tera") {
            return text.into_owned();
        }
        self.macro_prefix
            .replace_all(&text, format!("{}_", self.name.to_uppercase()))
            .into_owned()
    }
}

/// Removes the runs of blank lines and the trailing spaces that absent sections leave.
fn tidy(text: &str) -> String {
    let mut tidy = String::with_capacity(text.len());
    for line in text.trim().lines().map(str::trim_end) {
        if !(line.is_empty() && tidy.ends_with("\n\n")) {
            tidy.extend([line, "\n"]);
        }
    }
    tidy
}

/// Verilator refuses a design in which only some modules have a timescale. Declaring one here would
/// fail the test benches that have none, and a `timescale` directive would also change the delays of
/// the files after it. The RTL has no delays, so it waives the warning for its own modules.
fn accept_any_timescale(text: &str) -> String {
    const WAIVER: &str =
        "/* verilator lint_off TIMESCALEMOD */  // no delays: any timescale will do\n";
    let opens_unit = |line: &str| line.starts_with("module ") || line.starts_with("package ");
    text.split_inclusive('\n')
        .flat_map(|line| [if opens_unit(line) { WAIVER } else { "" }, line])
        .collect()
}

fn number_filter(apply: fn(u64) -> Value) -> impl tera::Filter {
    move |value: &Value, _: &HashMap<String, Value>| {
        value
            .as_u64()
            .map(apply)
            .ok_or_else(|| format!("{value} is not an unsigned integer").into())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Config;

    fn rendered(templates: &[(&str, &str)]) -> tera::Result<Vec<(String, String)>> {
        let toml = "name = 'neat_b'\naddress_bits = 64\ncore.window_base = '0xffffffffffffff00'";
        let design = Config::from_toml(toml).unwrap().design().unwrap();
        let files = render(templates, &design, false)?;
        Ok(files
            .into_iter()
            .map(|file| (file.name, file.text))
            .collect())
    }

    #[test]
    fn templates_become_prefixed_files_with_packages_first() {
        let files = rendered(&[
            ("_part.tera", "{{ core.window_base | hex }}\n"),
            (
                "a/l1.sv.tera",
                "neat_l1 u_neat_x NEAT_TRACE {{ name }}\n  {% include \"_part.tera\" %}\nend",
            ),
            ("dma.sv.tera", "{% if dma.enabled %}\nmodule\n{% endif %}\n"),
            ("neat.h.tera", "NEAT_BASE neat_lock"),
            (
                "a_pkg.sv.tera",
                "a\n\n{% if open_links %}\nb\n{% endif %}\n\nc",
            ),
            ("pkg.sv.tera", "p"),
        ]);
        let expected = [
            ("neat_b_pkg.sv", "p\n"),
            ("neat_b_a_pkg.sv", "a\n\nc\n"),
            ("neat_b.h", "NEAT_B_BASE neat_b_lock\n"),
            (
                "neat_b_l1.sv",
                "neat_b_l1 u_neat_x NEAT_TRACE neat_b\nffffffffffffff00\nend\n",
            ),
        ];
        assert_eq!(
            files.unwrap(),
            expected.map(|(name, text)| (name.into(), text.into()))
        );
    }

    #[test]
    fn an_undefined_variable_is_an_error() {
        assert!(rendered(&[("top.sv.tera", "{{ l1.set }}")]).is_err());
    }
}
