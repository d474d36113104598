//! Builds a design with Verilator, or finds it in the cache.

use neat_gen::{Cpu, Design, Rtl};
use neat_verilator_tb::{self as tb, Build, Cache, Effort, Library, Source, Toolchain, WaveFormat};

use super::ports::is_synthesized;
use super::sources::SourceFile;
use super::{Fabric, taps};
use crate::cache;
use crate::error::{Error, Result};

const SYNTHESIS: &str = "SYNTHESIS";

/// A user's top module, which holds the design and cores of its own.
#[derive(Clone, Debug)]
pub struct Wrapper {
    pub top: String,
    pub sources: Vec<SourceFile>,
}

#[derive(Clone, Debug, Default)]
pub struct BuildOptions {
    pub fabric: Fabric,
    /// Stands in for the generated files.
    pub rtl: Option<Vec<SourceFile>>,
    pub wrapper: Option<Wrapper>,
    pub waves: Option<WaveFormat>,
    pub line_coverage: bool,
    /// Also builds the text that synthesis reads, to run beside the traced one. It is the top
    /// with the crossbar.
    pub shipped: bool,
    /// Leaves the C++ unoptimized, unless an optimized build is in the cache.
    pub quick: bool,
    /// How many compilers may run at once; by default one for each processor.
    pub jobs: Option<usize>,
}

/// A design that is ready to run, any number of times and in any number of threads.
#[derive(Clone)]
pub struct Simulator {
    pub(super) design: Design,
    pub(super) library: Library,
    pub(super) shipped: Vec<Library>,
    pub(super) is_wrapped: bool,
    pub(super) fabric: Fabric,
    pub(super) waves: Option<WaveFormat>,
    pub(super) line_coverage: bool,
}

impl Simulator {
    pub fn build(design: &Design, options: &BuildOptions) -> Result<Self> {
        Self::build_in(&cache::open()?, design, options)
    }

    pub(super) fn build_in(cache: &Cache, design: &Design, options: &BuildOptions) -> Result<Self> {
        let tools = Toolchain::find()?;
        let build = |mut build: Build| {
            if options.quick && !build.is_cached(&tools, cache) {
                build.effort = Effort::Quick;
                build.label += ", quick";
            }
            crate::interrupt::with_cleanup(|| Library::build(&build, &tools, cache))
        };
        let library = build(describe(design, options)?)?;
        let shipped = match options.shipped {
            true => describe_shipped(design, options)?,
            false => Vec::new(),
        };
        Ok(Self {
            design: design.clone(),
            library,
            shipped: shipped.into_iter().map(build).collect::<Result<_, _>>()?,
            is_wrapped: options.wrapper.is_some(),
            fabric: options.fabric,
            waves: options.waves,
            line_coverage: options.line_coverage,
        })
    }

    pub fn runs_shipped_text(&self) -> bool {
        !self.shipped.is_empty()
    }

    /// The name and width of each port that the top has when it is synthesized.
    pub fn pins(&self) -> Result<Vec<(String, usize)>> {
        let model = self.library.instantiate(0)?;
        let pins = model.ports().filter(|(name, _)| is_synthesized(name));
        Ok(pins.map(|(name, port)| (name, port.width())).collect())
    }
}

/// The files of the design on its fabric, in the order that they compile in.
pub fn sources(design: &Design, options: &BuildOptions) -> Result<Vec<SourceFile>> {
    let owned = |rtl: Rtl| -> Vec<SourceFile> {
        rtl.sources()
            .map(|(name, text)| (name.into(), text.into()))
            .collect()
    };
    let mut files = match &options.rtl {
        Some(files) => files.clone(),
        None => owned(Rtl::render(design)?),
    };
    let declaration = format!("module {}", options.fabric.top(design));
    let is_top = |(_, text): &SourceFile| text.contains(&declaration);
    if options.fabric == Fabric::Reordering && !files.iter().any(is_top) {
        let shipped = format!("{}.sv", Fabric::Crossbar.top(design));
        files.retain(|(name, _)| *name != shipped);
        files.extend(
            owned(Rtl::render_open_network(design)?)
                .into_iter()
                .filter(is_top),
        );
    }
    Ok(files)
}

pub(super) fn describe(design: &Design, options: &BuildOptions) -> Result<Build> {
    let (mut top, mut files) = (options.fabric.top(design), sources(design, options)?);
    files.insert(
        0,
        taps::configuration(design, &top, options.wrapper.is_some()),
    );
    if let Some(wrapper) = &options.wrapper {
        top.clone_from(&wrapper.top);
        files.extend(wrapper.sources.iter().cloned());
    }

    let mut build = Build::new(
        top,
        files
            .into_iter()
            .map(|(name, text)| Source::new(name, text))
            .collect(),
    );
    build.defines = vec!["NEAT_TRACE".into(), "NEAT_SIMULATION".into()];
    (build.defines).extend(design.link.as_ref().map(|_| "NEAT_LINKS".into()));
    if options.wrapper.is_some() && design.core.cpu == Cpu::Cva6 {
        super::cva6::configure(&mut build);
    }
    build.waves = options.waves;
    build.coverage = options.line_coverage;
    build.jobs = options.jobs.unwrap_or(build.jobs);
    build.label = format!(
        "{}: {}, cores={}, l1.size={}, llc.size={}",
        build.top, design.variant, design.cores, design.l1.size, design.llc.size
    );
    for (on, note) in [
        (options.rtl.is_some(), ", own RTL"),
        (options.waves.is_some(), ", waves"),
        (options.line_coverage, ", coverage"),
    ] {
        build.label += if on { note } else { "" };
    }
    Ok(build)
}

/// The builds without the trace. Some synthesis tools define `SYNTHESIS` and others do not, so
/// text that tests it is built both ways.
pub(super) fn describe_shipped(design: &Design, options: &BuildOptions) -> Result<Vec<Build>> {
    let plain = BuildOptions {
        rtl: options.rtl.clone(),
        jobs: options.jobs,
        ..BuildOptions::default()
    };
    let tests_macro = |(_, text): &SourceFile| text.contains(SYNTHESIS);
    let mut defines = vec![vec![SYNTHESIS.to_owned()]];
    defines.extend((sources(design, &plain)?.iter().any(tests_macro)).then(Vec::new));
    let traced = describe(design, &plain)?;
    let untraced = |defines| {
        let mut build = traced.clone();
        build.defines = defines;
        build.label += ", as shipped";
        build
    };
    Ok(defines.into_iter().map(untraced).collect())
}

impl From<tb::Error> for Error {
    fn from(error: tb::Error) -> Self {
        match error {
            tb::Error::MissingTool { tool, advice } => {
                Self::tool(format!("{tool} was not found")).help(advice)
            }
            tb::Error::Refused(_) | tb::Error::SourceName(_) | tb::Error::NoPort(_) => {
                Self::input(error)
            }
            tb::Error::Io { path, source } => {
                Self::tool(format!("cannot use {}: {source}", path.display())).help(
                    "free some space, or set NEAT_CACHE_DIR to a folder that you can write to",
                )
            }
            tb::Error::Load(_) => Self::tool(error).help("run `neat cache clear`, and try again"),
            _ => Self::tool(error),
        }
    }
}
