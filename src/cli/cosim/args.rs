//! The flags of `neat cosim`.

use std::ops::RangeInclusive;
use std::path::PathBuf;

use clap::value_parser;
use neat_verilator_tb::WaveFormat;

use crate::cli::{DesignArgs, flags};
use crate::cosim::{DEFAULT_WATCHDOG, Fabric, Load, MAX_OUTSTANDING, Waiting};
use crate::workload::Workload;

/// Run the RTL under Verilator, in lockstep with the golden model
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  neat cosim --trace lu.trace
  neat cosim --preset tiny --workload locks --fabric reordering --seed 7 --waves run.fst")]
pub struct Args {
    /// Play this trace
    #[arg(long, value_name = "FILE", conflicts_with_all = ["workload", "ops"])]
    pub trace: Option<PathBuf>,

    /// Play a generated workload
    #[arg(long, value_name = "NAME", value_enum, default_value_t = Workload::Random)]
    pub workload: Workload,

    /// Play fully fenced random accesses, and log them to this file for the Axe consistency checker
    #[arg(long, value_name = "FILE")]
    #[arg(conflicts_with_all = ["trace", "workload", "top", "measure_speed", "fault_range", "fault_one_in"])]
    pub axe: Option<PathBuf>,

    /// Have all cores contend for one ticket lock, --ops times in all, and time its hand-offs
    #[arg(long, value_name = "HOW", value_enum)]
    #[arg(conflicts_with_all = ["trace", "workload", "axe", "top", "measure_speed", "fault_range", "fault_one_in"])]
    pub lock: Option<Waiting>,

    /// With --lock, the cycles of work that a core does while it holds the lock
    #[arg(long, value_name = "CYCLES", default_value_t = 0, requires = "lock")]
    pub hold: u32,

    /// The number of events in the workload
    #[arg(long, value_name = "N", default_value_t = 20_000, value_parser = flags::at_least_one())]
    pub ops: u64,

    /// Picks the workload, initial values, latencies and stalls
    #[arg(long, value_name = "N", default_value_t = 1)]
    pub seed: u64,

    /// What carries messages between the caches
    #[arg(long, value_name = "NAME", value_enum, default_value_t)]
    pub fabric: Fabric,

    /// Write waves to this .fst or .vcd file
    #[arg(long, value_name = "FILE", value_parser = waves)]
    pub waves: Option<(PathBuf, WaveFormat)>,

    /// Run the files that `neat gen` wrote to this folder, with any edits
    #[arg(long, value_name = "DIR")]
    pub rtl: Option<PathBuf>,

    /// Also run the text that synthesis reads, and compare its pins with the traced text's in every cycle
    #[arg(long, conflicts_with_all = ["top", "measure_speed"])]
    pub shipped: bool,

    /// Do not optimize the simulator: it builds sooner and runs slower
    #[arg(long)]
    pub quick_build: bool,

    /// How many compilers go side by side [default: one for each processor]
    #[arg(long, value_name = "N", value_parser = flags::jobs())]
    pub jobs: Option<usize>,

    /// For `make bench`: time the run beside bare models that replay its inputs
    #[arg(long, hide = true, conflicts_with_all = ["top", "waves", "quick_build"])]
    pub measure_speed: bool,

    #[command(flatten)]
    pub design: DesignArgs,

    #[command(flatten)]
    pub environment: Environment,

    #[command(flatten)]
    pub wrapper: WrapperArgs,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Environment")]
pub struct Environment {
    /// Requests that each core may have in flight [default: 1 for a trace, 8 for a workload]
    #[arg(long, value_name = "N", value_parser = value_parser!(u8).range(1..=MAX_OUTSTANDING as i64))]
    pub outstanding: Option<u8>,

    /// Mix in odd but harmless requests: extra fences and flushes, empty byte enables, unusual DMA bursts
    #[arg(long)]
    pub noise: bool,

    /// Also fail if a cache picks another victim than documented, or an L1 fences needlessly or mistimes its timer
    #[arg(long)]
    pub strict: bool,

    /// Give memory this latency, and turn off every random stall
    #[arg(long, value_name = "CYCLES", value_parser = value_parser!(u32).range(1..=100_000))]
    pub memory_latency: Option<u32>,

    /// Make memory refuse the lines of this range, given in hexadecimal; may be repeated
    #[arg(long, value_name = "FIRST-LAST", value_parser = range)]
    pub fault_range: Vec<RangeInclusive<u64>>,

    /// Make memory refuse one line in N, picked by the seed
    #[arg(long, value_name = "N", value_parser = flags::at_least_one())]
    pub fault_one_in: Option<u64>,

    /// Have the links' wires lose, repeat or corrupt one frame in N
    #[arg(long, value_name = "N", value_parser = flags::at_least_one())]
    pub link_fault_one_in: Option<u64>,

    /// Have one wire, picked by the seed, lose every frame for this long
    #[arg(long, value_name = "CYCLES", value_parser = flags::at_least_one())]
    pub link_outage: Option<u64>,

    /// Give each request the class of its page, as the simulator's neat-cla does
    #[arg(long, conflicts_with = "top")]
    pub classify: bool,

    /// Put this ELF or raw file in memory, at a hexadecimal address or else at its own or 0; may be repeated
    #[arg(long, value_name = "FILE[@ADDRESS]", value_parser = load)]
    pub load: Vec<Load>,

    /// Fail after this many cycles without progress
    #[arg(long, value_name = "CYCLES", default_value_t = DEFAULT_WATCHDOG, value_parser = flags::at_least_one())]
    pub watchdog: u64,

    /// Fail if the run takes more cycles than this
    #[arg(long, value_name = "CYCLES", value_parser = flags::at_least_one())]
    pub max_cycles: Option<u64>,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Your own cores")]
pub struct WrapperArgs {
    /// Run this module, which holds the design and cores, until it calls $finish
    #[arg(long, value_name = "MODULE", requires = "source", value_parser = identifier)]
    #[arg(conflicts_with_all = ["trace", "workload", "ops", "fabric", "outstanding"])]
    pub top: Option<String>,

    /// A Verilog or SystemVerilog file that the module needs; may be repeated
    #[arg(long, value_name = "FILE", requires = "top")]
    pub source: Vec<PathBuf>,
}

fn waves(text: &str) -> Result<(PathBuf, WaveFormat), &'static str> {
    let path = PathBuf::from(text);
    match path.extension() {
        Some(extension) if extension.eq_ignore_ascii_case("fst") => Ok((path, WaveFormat::Fst)),
        Some(extension) if extension.eq_ignore_ascii_case("vcd") => Ok((path, WaveFormat::Vcd)),
        _ => Err("the name must end in .fst or .vcd, which picks the format"),
    }
}

fn address(text: &str) -> Option<u64> {
    let digits = text.to_ascii_lowercase().replace('_', "");
    u64::from_str_radix(digits.strip_prefix("0x").unwrap_or(&digits), 16).ok()
}

fn range(text: &str) -> Result<RangeInclusive<u64>, &'static str> {
    let range = text
        .split_once('-')
        .and_then(|(first, last)| Some(address(first)?..=address(last)?));
    range
        .filter(|range| !range.is_empty())
        .ok_or("give the first and last address, as in 0x8000-0x8fff")
}

/// A name may hold `@`, as long as no address follows it.
fn load(text: &str) -> Result<Load, &'static str> {
    let placed = text
        .rsplit_once('@')
        .and_then(|(path, at)| Some((path, Some(address(at)?))));
    let (path, address) = placed.unwrap_or((text, None));
    let path = path.into();
    Ok(Load { path, address })
}

fn identifier(text: &str) -> Result<String, &'static str> {
    let is_plain = text.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_')
        && text.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
    is_plain
        .then(|| text.into())
        .ok_or("give the module's name here, and its file with --source")
}
