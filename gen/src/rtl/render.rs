//! Runs the templates.

use std::{
    collections::{BTreeSet, HashMap},
    error::Error as _,
    iter,
};

use regex::Regex;
use serde_json::json;
use tera::{Context, Tera, Value};

use super::{File, cva6};
use crate::interface::declare::Declarations;
use crate::{Cpu, Design, Error, ErrorKind, MemoryModel, Region, numbers::Bytes};

type Templates<'a> = [(&'a str, &'a str)];

/// The top, all that it needs, and the header of a window.
pub(super) fn files(design: &Design, open_network: bool) -> Result<Vec<File>, Error> {
    let has_header = design.core.window_base.is_some();
    let is_root = |path: &str| path == "top.sv.tera" || (has_header && path.ends_with(".h.tera"));
    render(&neat_rtl_templates::all(), is_root, design, open_network).map_err(internal)
}

/// The files that attach the design's cores, if it names any.
pub(super) fn cluster(design: &Design) -> Result<Vec<File>, Error> {
    if design.core.cpu != Cpu::Cva6 {
        return Ok(Vec::new());
    }
    let mut templates = neat_rtl_templates::all();
    templates.retain(|(path, _)| path.starts_with(cva6::TEMPLATES));
    render(&templates, |_| true, design, false).map_err(internal)
}

/// Renders the template `path` alone, with the fields of `facts` beside the design's.
pub(super) fn one(
    path: &str,
    design: &Design,
    facts: &impl serde::Serialize,
) -> Result<String, Error> {
    let mut templates = neat_rtl_templates::all();
    templates.retain(|template| template.0 == path);
    let (tera, mut context) = load(&templates, design, false).map_err(internal)?;
    context.extend(Context::from_serialize(facts).map_err(internal)?);
    Ok(tidy(&tera.render(path, &context).map_err(internal)?))
}

fn internal(error: tera::Error) -> Error {
    let causes = iter::successors(error.source(), |&cause| cause.source());
    let message = causes.fold(error.to_string(), |text, cause| format!("{text}: {cause}"));
    Error::new(ErrorKind::Internal, message)
}

/// What templates know besides the design's own fields.
fn derived(design: &Design, open_network: bool) -> serde_json::Value {
    // An empty region stands in for none, so that every design has the same functions.
    let or_empty = |regions: &[Region]| match regions {
        [] => json!([{ "base": 0, "size": 0 }]),
        some => json!(some),
    };
    let classes = design.classes.as_ref();
    json!({
        "has_pi": design.variant.has_pi(),
        "has_signature": design.variant.has_signature(),
        "rvwmo": design.memory_model == MemoryModel::Rvwmo,
        "unfenced": design.is_unfenced(),
        "has_window": design.core.window_base.is_some(),
        "window_base": design.core.window_base.unwrap_or(0),
        "open_network": open_network,
        "outer": design.outer(),
        "outer_level": if design.l2.is_some() { "l2" } else { "l1" },
        "adapter": design.core.bus.name().replace("axi4-lite", "axil").replace('-', "_"),
        "most_response_flits": design.most_response_flits(),
        "regions": {
            "uncached": or_empty(&design.uncached),
            "private": or_empty(classes.map_or(&[], |classes| &classes.private)),
            "read_only": or_empty(classes.map_or(&[], |classes| &classes.read_only)),
        },
    })
}

fn load(
    templates: &Templates,
    design: &Design,
    open_network: bool,
) -> tera::Result<(Tera, Context)> {
    let mut context = Context::from_serialize(&**design)?;
    context.extend(Context::from_serialize(derived(design, open_network))?);
    context.extend(Context::from_serialize(Declarations::of(
        design,
        open_network,
    ))?);

    let mut tera = Tera::default();
    tera.register_filter("hex", number_filter(|number| format!("{number:x}").into()));
    tera.register_filter(
        "size",
        number_filter(|number| Bytes(number).to_string().into()),
    );
    tera.register_filter("bit", bit_filter);
    let dialect = Dialect::new(&design.name);
    let translated = |&(path, text): &(_, _)| (path, dialect.to_tera(path, text));
    tera.add_raw_templates(templates.iter().map(translated))?;
    Ok((tera, context))
}

/// Renders the roots, and each module or package that a rendered file names.
fn render(
    templates: &Templates,
    is_root: impl Fn(&str) -> bool,
    design: &Design,
    open_network: bool,
) -> tera::Result<Vec<File>> {
    let (tera, context) = load(templates, design, open_network)?;
    let named = |&(path, _): &(_, _)| Some((path, output_name(path, &design.name)?));
    let (mut due, mut unused): (Vec<_>, Vec<_>) = (templates.iter())
        .filter_map(named)
        .partition(|(path, _)| is_root(path));
    let mut files = Vec::new();
    while let Some((path, name)) = due.pop() {
        let text = accept_any_timescale(&tidy(&tera.render(path, &context)?));
        let used = identifiers(&text);
        let is_used = |(_, file): &mut (_, String)| {
            (file.strip_suffix(".sv")).is_some_and(|unit| used.contains(unit))
        };
        due.extend(unused.extract_if(.., is_used));
        files.push(File { name, text });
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

/// Those outside comments.
fn identifiers(source: &str) -> BTreeSet<&str> {
    let code = source.lines().filter_map(|line| line.split("//").next());
    code.flat_map(|code| code.split(|c: char| !c.is_ascii_alphanumeric() && c != '_'))
        .collect()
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

/// Whether a switch is on, a number is not 0, or an option is there.
fn bit_filter(value: &Value, _: &HashMap<String, Value>) -> tera::Result<Value> {
    let is_off = value.is_null() || *value == false || *value == 0;
    Ok(if is_off { "1'b0" } else { "1'b1" }.into())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Config;

    fn rendered(templates: &[(&str, &str)]) -> tera::Result<Vec<(String, String)>> {
        let toml = "name = 'neat_b'\naddress_bits = 64\ncore.window_base = '0xffffffffffffff00'";
        let design = Config::from_toml(toml).unwrap().design().unwrap();
        let is_root = |path: &str| path.starts_with("top") || path.starts_with("neat");
        let files = render(templates, is_root, &design, false)?;
        Ok(files
            .into_iter()
            .map(|file| (file.name, file.text))
            .collect())
    }

    #[test]
    fn what_the_top_names_becomes_prefixed_files_with_packages_first() {
        let files = rendered(&[
            ("_part.tera", "{{ core.window_base | hex }}\n"),
            (
                "top.sv.tera",
                "neat_l1 // neat_dma\n{% if dma.enabled %}\nneat_dma\n{% endif %}\n",
            ),
            (
                "a/l1.sv.tera",
                "neat_a_pkg u_neat_x NEAT_TRACE {{ name }}\n  {% include \"_part.tera\" %}\nend",
            ),
            ("dma.sv.tera", "module"),
            ("neat.h.tera", "NEAT_BASE neat_lock"),
            (
                "a_pkg.sv.tera",
                "neat_pkg::a\n\n{% if open_network %}\nb\n{% endif %}\n\nc",
            ),
            ("pkg.sv.tera", "{{ rvwmo | bit }} {{ l2 | bit }}"),
        ]);
        let expected = [
            ("neat_b_pkg.sv", "1'b1 1'b0\n"),
            ("neat_b_a_pkg.sv", "neat_b_pkg::a\n\nc\n"),
            ("neat_b.h", "NEAT_B_BASE neat_b_lock\n"),
            (
                "neat_b_l1.sv",
                "neat_b_a_pkg u_neat_x NEAT_TRACE neat_b\nffffffffffffff00\nend\n",
            ),
            ("neat_b_top.sv", "neat_b_l1 // neat_b_dma\n"),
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
