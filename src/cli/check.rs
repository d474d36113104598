//! `neat check`

use clap::builder::{PossibleValuesParser, RangedU64ValueParser, TypedValueParser};
use indicatif::HumanBytes;

use super::{Output, flags};
use crate::check::{
    self, Bug, Limits, MAX_BANKS, MAX_RVWMO_BYTES, MAX_SIZE, Options, Retry, Subject, Verdict,
};
use crate::error::{Error, Result, Status};
use crate::model::{MemoryModel, Rule, Variant};
use crate::{parallel, progress};

const EXAMPLES: &str = "\
Examples:
  neat check --variant full --lines 2 --bytes 1
  neat check --non-blocking --write-without-fetch --atomics --dma --timer
  neat check --requests --non-blocking --atomics
  neat check --memory-model rvwmo --cores 1 --dma --lines 2 --banks 2 --non-blocking
  neat check --memory-model rvwmo --classes --l2
  neat check --without 2";

const MEBIBYTE: u64 = 1 << 20;

/// Explore every state of a tiny system that runs the golden model
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The protocol
    #[arg(long, value_name = "NAME", default_value = "full", value_parser = variants())]
    variant: Subject,

    /// Cores, from 1 to 4 [default: 2]
    #[arg(long, value_name = "N", value_parser = up_to(MAX_SIZE))]
    cores: Option<usize>,

    /// Lines, from 1 to 4
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = up_to(MAX_SIZE))]
    lines: usize,

    /// Bytes in a line, from 1 to 4
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = up_to(MAX_SIZE))]
    bytes: usize,

    /// LLC banks, 1 or 2
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = up_to(MAX_BANKS))]
    banks: usize,

    /// Turn off a rule, such as 2 or release-first, and turn on what makes it matter; for mesi, inv-acks or is-i
    #[arg(long, value_name = "RULE")]
    without: Option<String>,

    /// With rvwmo, add rules 8, 9 and 12 and judge all programs, racy or not
    #[arg(long, value_name = "NAME", default_value = "drf", value_parser = memory_models(), help_heading = "Additions")]
    memory_model: MemoryModel,

    /// Give all the lines of a bank the same signature bit
    #[arg(long, help_heading = "Additions")]
    aliasing: bool,

    /// Drive each L1 by requests with acq and rel, in the order that `neat cosim` enforces
    #[arg(long, help_heading = "Additions")]
    requests: bool,

    /// Apply rule 13 to cores that send no fence and no flag, and demand sequential consistency
    #[arg(long, help_heading = "Additions")]
    unfenced: bool,

    /// Let a core run on under its misses
    #[arg(long, help_heading = "Additions")]
    non_blocking: bool,

    /// Let a store miss allocate its line in PI, with no fetch
    #[arg(long, help_heading = "Additions")]
    write_without_fetch: bool,

    /// Add sync loads and stores, AMOs, compare-and-swap and LR/SC
    #[arg(long, help_heading = "Additions")]
    atomics: bool,

    /// Add the wait for a reservation to break, and --atomics
    #[arg(long, help_heading = "Additions")]
    wait: bool,

    /// Add DMA reads and writes
    #[arg(long, help_heading = "Additions")]
    dma: bool,

    /// Add the progress timer's release and acquire
    #[arg(long, help_heading = "Additions")]
    timer: bool,

    /// Let memory answer any fill or sync request with an error
    #[arg(long, help_heading = "Additions")]
    faults: bool,

    /// Follow racy writes too, and check that they hang nothing and harm no other byte
    #[arg(long, help_heading = "Additions")]
    races: bool,

    /// Let cores call lines private or read-only, and reclassify them; adds --requests
    #[arg(long, help_heading = "Additions")]
    classes: bool,

    /// Put an L1 that writes through in front of each core's cache; adds --requests
    #[arg(long, help_heading = "Additions")]
    l2: bool,

    /// Let a core that hears nothing try again, as the paper advises for a lossy network; this fails
    #[arg(long, value_name = "WHAT", value_enum, help_heading = "Additions")]
    retry: Option<Retry>,

    /// Interleave cores between private steps too, so that counts compare with mesi's
    #[arg(long, help_heading = "Search")]
    all_interleavings: bool,

    /// Turn off every reduction: private steps, symmetry, dead bytes and freshness
    #[arg(long, help_heading = "Search")]
    no_reductions: bool,

    /// Stop as incomplete when the process outgrows this size
    #[arg(long, value_name = "SIZE", default_value = "8GiB", value_parser = memory_size, help_heading = "Search")]
    max_memory: u64,

    /// How many threads search [default: one for each processor]
    #[arg(long, value_name = "N", value_parser = flags::jobs(), help_heading = "Search")]
    jobs: Option<usize>,
}

fn up_to(most: usize) -> RangedU64ValueParser<usize> {
    RangedU64ValueParser::new().range(1..=most as u64)
}

fn variants() -> impl TypedValueParser<Value = Subject> {
    let names = Variant::ALL.map(Variant::name).into_iter().chain(["mesi"]);
    PossibleValuesParser::new(names).map(|name| {
        let variant = Variant::ALL
            .into_iter()
            .find(|variant| variant.name() == name);
        variant.map_or(Subject::Mesi(None), |variant| Subject::Neat(variant, None))
    })
}

fn memory_models() -> impl TypedValueParser<Value = MemoryModel> {
    PossibleValuesParser::new(MemoryModel::ALL.map(MemoryModel::name)).map(|name| {
        let mut all = MemoryModel::ALL.into_iter();
        all.find(|model| model.name() == name)
            .expect("clap has checked the name")
    })
}

fn memory_size(text: &str) -> std::result::Result<u64, &'static str> {
    let bytes = neat_gen::size(text).filter(|bytes| *bytes >= MEBIBYTE);
    bytes.ok_or("expected a size of at least 1MiB, such as 512MiB")
}

impl Args {
    fn subject(&self) -> Result<Subject> {
        let Some(without) = &self.without else {
            return Ok(self.variant);
        };
        let choices: Vec<_> = match self.variant {
            Subject::Neat(variant, _) => Rule::ALL
                .iter()
                .filter(|rule| variant == Variant::Full || !rule.is_for_rvwmo())
                .filter(|&&rule| variant.has_pi() || rule != Rule::PostedFirst)
                .map(|&rule| Subject::Neat(variant, Some(rule)))
                .collect(),
            Subject::Mesi(_) => Bug::ALL.map(|bug| Subject::Mesi(Some(bug))).into(),
        };
        let chosen = choices
            .iter()
            .find(|choice| choice.without().as_ref() == Some(without));
        chosen.copied().ok_or_else(|| {
            let names: Vec<_> = choices
                .iter()
                .filter_map(|choice| choice.without())
                .collect();
            Error::input(format!(
                "--without: {} has no rule {without:?}",
                self.variant.name()
            ))
            .help(format!("choose one of {}", names.join(", ")))
        })
    }

    /// Refuses a flag that would do nothing, as a pass would then claim more than was checked.
    fn refuse_idle_flags(&self) -> Result<()> {
        let variant = match self.variant {
            Subject::Neat(variant, _) => Some(variant),
            Subject::Mesi(_) => None,
        };
        let is_neat = variant.is_some();
        let flags = [
            ("--banks", self.banks > 1, is_neat),
            (
                "--aliasing",
                self.aliasing,
                variant.is_some_and(Variant::has_signature),
            ),
            (
                "--write-without-fetch",
                self.write_without_fetch,
                variant.is_some_and(Variant::has_pi),
            ),
            (
                "--memory-model rvwmo",
                self.memory_model == MemoryModel::Rvwmo,
                variant == Some(Variant::Full),
            ),
            ("--unfenced", self.unfenced, variant == Some(Variant::Full)),
            ("--requests", self.requests, is_neat),
            ("--atomics", self.atomics, is_neat),
            ("--wait", self.wait, is_neat),
            ("--dma", self.dma, is_neat),
            ("--timer", self.timer, is_neat),
            ("--faults", self.faults, is_neat),
            ("--classes", self.classes, is_neat),
            ("--l2", self.l2, is_neat),
            ("--retry", self.retry.is_some(), is_neat),
            (
                "--retry signature",
                self.retry == Some(Retry::Signature),
                variant.is_some_and(Variant::has_signature),
            ),
        ];
        if let Some((flag, ..)) = flags.iter().find(|(_, given, applies)| *given && !applies) {
            return Err(
                Error::input(format!("{flag} does not apply to {}", self.variant.name()))
                    .help("leave it out, or use --variant full"),
            );
        }
        if self.aliasing && self.lines <= self.banks {
            return Err(Error::input("--aliasing needs two lines in one bank")
                .help(format!("add --lines {}", self.banks + 1)));
        }
        Ok(())
    }

    fn options(&self, subject: Subject) -> Options {
        let (has_pi, rule) = match subject {
            Subject::Neat(variant, rule) => (variant.has_pi(), rule),
            Subject::Mesi(_) => (false, None),
        };
        // One core, with DMA for the other agents, shows what these rules prevent, and is quick.
        let shows_rvwmo = rule.is_some_and(Rule::is_for_rvwmo);
        let unfenced = self.unfenced || rule == Some(Rule::LoadsInOrder);
        let is_rvwmo = shows_rvwmo || unfenced || self.memory_model == MemoryModel::Rvwmo;
        let at_least_two = |given: usize, is_needed| given.max(1 + usize::from(is_needed));
        let wait = self.wait || rule == Some(Rule::WakeUp);
        Options {
            cores: self.cores.unwrap_or(if shows_rvwmo { 1 } else { 2 }),
            lines: at_least_two(self.lines, shows_rvwmo),
            bytes: self.bytes,
            banks: at_least_two(self.banks, rule == Some(Rule::OneMoment)),
            memory_model: if is_rvwmo {
                MemoryModel::Rvwmo
            } else {
                MemoryModel::Drf
            },
            aliasing: self.aliasing,
            requests: self.requests
                || self.classes
                || self.l2
                || is_rvwmo
                || rule.is_some_and(Rule::orders_requests),
            unfenced,
            non_blocking: self.non_blocking || rule.is_some_and(Rule::guards_misses),
            write_without_fetch: self.write_without_fetch
                || (has_pi && rule == Some(Rule::OneWriteBackPerLine)),
            atomics: self.atomics
                || wait
                || unfenced
                || matches!(rule, Some(Rule::SyncWriteAcquires | Rule::OneMoment)),
            wait,
            dma: self.dma || shows_rvwmo,
            timer: self.timer,
            faults: self.faults,
            races: self.races || is_rvwmo,
            classes: self.classes || rule == Some(Rule::Reclassify),
            l2: self.l2 || rule == Some(Rule::PostedFirst),
            retry: self.retry,
            reductions: !self.no_reductions,
            all_interleavings: self.all_interleavings || self.no_reductions,
        }
    }
}

fn refuse_beyond_rvwmo(options: &Options) -> Result<()> {
    if !options.reductions {
        return Err(Error::input(
            "--no-reductions does not apply to rvwmo, which follows stores and not values",
        )
        .help("leave it out, or use --all-interleavings"));
    }
    let bytes = options.lines * options.bytes;
    if bytes > MAX_RVWMO_BYTES {
        let problem =
            format!("rvwmo is checked on at most {MAX_RVWMO_BYTES} bytes in all, not {bytes}");
        return Err(Error::input(problem).help("lower --lines or --bytes"));
    }
    Ok(())
}

/// `--retry` exists to fail, which it does on bare L1s. Nothing is learnt from adding to them.
fn refuse_beyond_retry(options: &Options) -> Result<()> {
    match options.retry.is_some() && (options.requests || options.wait || options.races) {
        true => Err(Error::input("--retry shows a fault of the bare protocol")
            .help("leave out what adds requests, waits or races")),
        false => Ok(()),
    }
}

pub fn run(args: Args, output: Output) -> Result<Status> {
    args.refuse_idle_flags()?;
    let subject = args.subject()?;
    let options = args.options(subject);
    refuse_beyond_retry(&options)?;
    if options.memory_model == MemoryModel::Rvwmo {
        refuse_beyond_rvwmo(&options)?;
    }
    let limits = Limits {
        jobs: args.jobs.unwrap_or_else(parallel::processors),
        memory_bytes: args.max_memory,
    };
    let bar = progress::bar("States", None);
    let report = check::run(subject, &options, limits, |states, memory| {
        bar.set_position(states);
        bar.set_message(HumanBytes(memory).to_string());
    });
    drop(bar);
    output.report(
        "neat.check/1",
        report.verdict == Verdict::Passed,
        &report,
        &report,
    )
}
