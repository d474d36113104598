//! `neat cosim`

mod args;
mod live;
mod report;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use neat_gen::{CoreBus, Design};

use super::Output;
use super::output::warn;
use crate::cosim::{
    self, AxeDriver, BuildOptions, Conflict, DirtyUnderDma, Driver, EventDriver, Fabric, Faults,
    LinkFaults, Loaded, LockDriver, Outcome, RunOptions, Simulator, Waiting, Wrapper,
};
use crate::error::{Error, Result, Status};
use crate::files::{AtomicFile, refuse_overwriting};
use crate::{progress, trace};
pub use args::Args;
use live::Live;
use report::Report;

const WORKLOAD_OUTSTANDING: u8 = 8;

pub fn run(args: &Args, output: Output) -> Result<Status> {
    let design = args.design.design()?;
    let outputs = [("--waves", waves(args)), ("--axe", args.axe.as_deref())];
    refuse_overwriting(inputs(args), &outputs)?;
    refuse_idle_flags(args, &design)?;
    let mut options = run_options(args);
    let mut loaded = Loaded::new(&args.environment.load, &design, &mut options.image)?;
    options.symbols = Arc::new(std::mem::take(&mut loaded.symbols));
    refuse_or_warn(loaded.overlap())?;
    if let Some(path) = &args.axe {
        return run_for_axe(args, &design, path, options, output);
    }
    if let Some(waiting) = args.lock {
        return run_lock(args, &design, waiting, options, output);
    }
    let mut driver = args
        .wrapper
        .top
        .is_none()
        .then(|| driver(args, &design, &options))
        .transpose()?;
    let build = build_options(args, &design)?;
    let simulator = build_simulator(&design, &build)?;
    if args.measure_speed {
        let speed =
            simulator.measure_speed(&build, || self::driver(args, &design, &options), &options)?;
        return Output { json: true }.report("neat.speed/1", true, &speed, "");
    }

    if let Some(hidden) = loaded.uncached(&design)
        && !simulator.passes_on_peripheral_port()?
    {
        refuse_or_warn(Some(hidden))?;
    }

    let playing = driver.as_mut().map(|driver| driver as &mut dyn Driver);
    let outcome = run_live(&simulator, playing, &options, output)?;
    let report = Report::new(args, &design, driver.as_ref(), &outcome);
    if let Some(driver) = &driver {
        warn_about_input(driver);
    }
    warn_about_dma(&outcome.statistics.dirty_under_dma, driver.as_ref());
    output.report("neat.cosim/1", outcome.failure.is_none(), &report, &report)
}

/// Refuses a flag that would do nothing, as a pass would then claim more than was checked.
fn refuse_idle_flags(args: &Args, design: &Design) -> Result<()> {
    let around = &args.environment;
    let (has_link, is_native) = (design.link.is_some(), design.core.bus == CoreBus::Native);
    let needs = [
        (
            "--link-fault-one-in",
            around.link_fault_one_in.is_some(),
            has_link,
            "link.enabled=true",
        ),
        (
            "--link-outage",
            around.link_outage.is_some(),
            has_link,
            "link.enabled=true",
        ),
        (
            "--classify",
            around.classify,
            design.classes.is_some(),
            "classes.enabled=true",
        ),
        ("--classify", around.classify, is_native, "core.bus=native"),
        // Without a window, no other bus has an atomic to take a lock with.
        (
            "--lock",
            args.lock.is_some(),
            !design.is_unfenced(),
            "core.window_base=ADDRESS",
        ),
    ];
    match needs
        .into_iter()
        .find(|&(_, is_given, applies, _)| is_given && !applies)
    {
        Some((flag, _, _, key)) => Err(Error::input(format!("{flag} needs a design with {key}"))
            .help(format!("add `--set {key}`, or leave the flag out"))),
        None => Ok(()),
    }
}

fn run_live(
    simulator: &Simulator,
    driver: Option<&mut dyn Driver>,
    options: &RunOptions,
    output: Output,
) -> Result<Outcome> {
    let mut live = Live::new(output);
    let outcome = simulator.run_monitored(driver, options, &mut live);
    live.finish().and(outcome)
}

fn refuse_or_warn(conflict: Option<Conflict>) -> Result<()> {
    match conflict {
        Some(conflict) if conflict.is_fatal => return Err(conflict.error),
        Some(conflict) => warn(conflict.error.message),
        None => {}
    }
    Ok(())
}

fn inputs(args: &Args) -> impl Iterator<Item = &Path> {
    let images = args.environment.load.iter().map(|load| &load.path);
    let files = args.trace.iter().chain(&args.wrapper.source).chain(images);
    files.map(PathBuf::as_path).chain(args.design.file())
}

fn waves(args: &Args) -> Option<&Path> {
    args.waves.as_ref().map(|(path, _)| path.as_path())
}

fn run_for_axe(
    args: &Args,
    design: &Design,
    path: &Path,
    mut options: RunOptions,
    output: Output,
) -> Result<Status> {
    let mut driver = AxeDriver::new(design, args.seed, args.ops, path, &mut options.image)?;
    let simulator = build_simulator(design, &build_options(args, design)?)?;
    let outcome = run_live(&simulator, Some(&mut driver), &options, output)?;
    let report = Report::new(args, design, None, &outcome).with_events(driver.finish()?);
    output.report("neat.cosim/1", outcome.failure.is_none(), &report, &report)
}

fn run_lock(
    args: &Args,
    design: &Design,
    waiting: Waiting,
    mut options: RunOptions,
    output: Output,
) -> Result<Status> {
    let (hold, image) = (args.hold.into(), &mut options.image);
    let mut driver = LockDriver::new(design, waiting, args.ops, hold, args.seed, image)?;
    let simulator = build_simulator(design, &build_options(args, design)?)?;
    let outcome = run_live(&simulator, Some(&mut driver), &options, output)?;
    let report = Report::new(args, design, None, &outcome).with_lock(&driver);
    output.report("neat.cosim/1", outcome.failure.is_none(), &report, &report)
}

/// Builds with a spinner.
pub fn build_simulator(design: &Design, options: &BuildOptions) -> Result<Simulator> {
    let _spinner = progress::spinner("Building with Verilator");
    Simulator::build(design, options)
}

/// Opens the input before the build, so that a mistake in it costs no wait.
fn driver(args: &Args, design: &Design, options: &RunOptions) -> Result<EventDriver> {
    let source = match &args.trace {
        Some(path) => trace::open(path)?,
        None => args.workload.source(design, args.seed, args.ops)?,
    };
    let mut driver = EventDriver::new(design, source, options);
    driver.read_ahead()?;
    Ok(driver)
}

fn build_options(args: &Args, design: &Design) -> Result<BuildOptions> {
    if args.shipped && args.fabric != Fabric::Crossbar {
        return Err(
            Error::input("--shipped runs the top, which holds the crossbar")
                .help("leave out --fabric"),
        );
    }
    let mut sources = cosim::read_sources(&args.wrapper.source)?;
    if args.wrapper.top.is_some() {
        sources.splice(..0, cosim::cva6::sources(design, args.rtl.as_deref())?);
    }
    let options = BuildOptions {
        fabric: args.fabric,
        rtl: args.rtl.as_deref().map(cosim::read_rtl).transpose()?,
        wrapper: args.wrapper.top.clone().map(|top| Wrapper { top, sources }),
        waves: args.waves.as_ref().map(|(_, format)| *format),
        line_coverage: false,
        shipped: args.shipped,
        quick: args.quick_build,
        jobs: args.jobs,
    };
    // Verilator writes the waves itself. This only tries the path before the build.
    AtomicFile::create_if_named(waves(args).filter(|path| path.is_dir() || !path.exists()))?;
    Ok(options)
}

fn run_options(args: &Args) -> RunOptions {
    let around = &args.environment;
    let usual = if args.trace.is_some() {
        1
    } else {
        WORKLOAD_OUTSTANDING
    };
    RunOptions {
        faults: Faults {
            regions: around.fault_range.clone(),
            one_in: around.fault_one_in,
        },
        link_faults: LinkFaults {
            one_in: around.link_fault_one_in,
            outage: around.link_outage,
        },
        classifies: around.classify,
        outstanding: around.outstanding.unwrap_or(usual).into(),
        noise: around.noise,
        strict: around.strict,
        memory_latency: around.memory_latency,
        watchdog: around.watchdog,
        max_cycles: around.max_cycles,
        waves: waves(args).map(Path::to_owned),
        ..RunOptions::new(args.seed)
    }
}

fn warn_about_dma(dirty: &DirtyUnderDma, driver: Option<&EventDriver>) {
    if let Some((core, addr)) = dirty.first {
        let addr = driver.map_or(addr, |driver| driver.schedule().original_address(addr));
        warn(format!(
            "DMA wrote {} bytes that an L1 held dirty, the first at {addr:#x} in core {core}, whose \
             old bytes will hide and overwrite them; release before a device writes a buffer",
            dirty.bytes
        ));
    }
}

fn warn_about_input(driver: &EventDriver) {
    let source = driver.schedule().source();
    let notes = source.notes();
    if let Some(first) = driver.oracle().first_race() {
        let (count, first) = (
            driver.oracle().racy_bytes(),
            driver.schedule().original_address(first),
        );
        let symbol = notes
            .name(first, 1)
            .map_or(String::new(), |name| format!(" ({name})"));
        warn(format!(
            "{count} bytes are in data races, the first at {first:#x}{symbol}; they are only checked to hold some value written to them"
        ));
    }
    notes.warnings().iter().for_each(warn);
    if source.is_incomplete() {
        warn("the trace is incomplete: the recorded program ended early");
    }
}
