//! `neat regress`

use std::path::{Path, PathBuf};

use clap::value_parser;
use neat_gen::Preset;

use super::output::warn;
use super::{DesignArgs, Output, flags};
use crate::cosim::Fabric;
use crate::error::{Error, Result, Status};
use crate::files::{AtomicFile, refuse_overwriting};
use crate::regress::{
    self, Candidate, Equivalents, Minimums, Resources, Results, Settings, Shard, Store, Suite,
    Summary,
};
use crate::workload::Workload;
use crate::{parallel, progress};

/// Co-simulate configurations x workloads x seeds, and report coverage
#[derive(clap::Args)]
#[command(args_conflicts_with_subcommands = true, disable_help_subcommand = true)]
#[command(after_help = "\
Examples:
  neat regress --config neat.toml --mutants 200
  neat regress --random 50 --shard 3/8 --out farm
  neat regress merge farm

Run the same command again to resume an interrupted run.")]
pub struct Args {
    #[command(subcommand)]
    step: Option<Step>,

    /// More configuration files to test
    #[arg(value_name = "FILE")]
    configs: Vec<PathBuf>,

    /// Test this many random configurations, drawn by the seed
    #[arg(long, value_name = "N", value_parser = value_parser!(u16).range(1..=1000))]
    random: Option<u16>,

    /// Play only this workload; may be repeated [default: all that fit the design]
    #[arg(long, value_name = "NAME", value_enum, value_delimiter = ',')]
    workload: Vec<Workload>,

    /// Use only this fabric [default: both, or one of them for each random configuration]
    #[arg(long, value_name = "NAME", value_enum)]
    fabric: Option<Fabric>,

    /// The first seed
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,

    /// How many seeds each workload gets
    #[arg(long, value_name = "N", default_value_t = 5)]
    #[arg(value_parser = value_parser!(u32).range(1..=regress::MAX_TESTS as i64))]
    seeds: u32,

    /// The number of events in each test
    #[arg(long, value_name = "N", default_value_t = 2000, value_parser = flags::at_least_one())]
    ops: u64,

    /// Test the files that `neat gen` wrote to this folder, with any edits
    #[arg(long, value_name = "DIR")]
    rtl: Option<PathBuf>,

    /// Also run the tests on this many mutants of the RTL, drawn by the seed
    #[arg(long, value_name = "N", value_parser = value_parser!(u16).range(1..=10_000))]
    mutants: Option<u16>,

    /// Also run the tests with each pin of the top stuck at 0, stuck at 1 and inverted; or only the pins whose names start with PREFIX
    #[arg(long, value_name = "PREFIX", num_args = 0..=1, require_equals = true)]
    #[arg(default_missing_value = "", conflicts_with = "mutants")]
    pin_faults: Option<String>,

    /// Do not count the RTL's lines, which saves a little time
    #[arg(long)]
    no_line_coverage: bool,

    /// Leave failures at their full length
    #[arg(long)]
    no_shrink: bool,

    /// Run only part I of N, counted from 1; `neat regress merge` joins the parts
    #[arg(long, value_name = "I/N")]
    shard: Option<Shard>,

    /// Discard what an earlier run of this regression finished
    #[arg(long)]
    restart: bool,

    /// Do not optimize the simulators: they build sooner and run slower
    #[arg(long)]
    quick_build: bool,

    /// How many builds or tests go side by side [default: one for each processor]
    #[arg(long, value_name = "N", value_parser = flags::jobs())]
    jobs: Option<usize>,

    #[command(flatten)]
    design: DesignArgs,

    #[command(flatten)]
    report: ReportArgs,
}

#[derive(clap::Subcommand)]
enum Step {
    /// Join the results of shards into one report
    #[command(after_help = "Example:\n  neat regress merge farm --out nightly")]
    Merge {
        /// The folders that the shards wrote to, or .jsonl files in them
        #[arg(value_name = "PATH", required = true)]
        paths: Vec<PathBuf>,

        #[command(flatten)]
        report: ReportArgs,
    },
}

#[derive(clap::Args)]
#[command(next_help_heading = "Report")]
struct ReportArgs {
    /// The folder for results, reports and the traces of failures
    #[arg(long, value_name = "DIR", default_value = "regress")]
    out: PathBuf,

    /// Write the HTML report here [default: report.html in --out; none for a shard]
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,

    /// Write JUnit XML here [default: junit.xml in --out; none for a shard]
    #[arg(long, value_name = "FILE")]
    junit: Option<PathBuf>,

    /// A TOML file that gives the reason for each mutant that is equivalent
    #[arg(long, value_name = "FILE")]
    equivalent: Option<PathBuf>,

    /// Fail below this share of the protocol's cells and hazards
    #[arg(long, value_name = "PERCENT", value_parser = percent)]
    min_protocol_coverage: Option<f64>,

    /// Fail below this share of the RTL's blocks and branches
    #[arg(long, value_name = "PERCENT", value_parser = percent)]
    min_line_coverage: Option<f64>,

    /// Fail below this share of the mutants that are not equivalent
    #[arg(long, value_name = "PERCENT", value_parser = percent)]
    min_mutants_killed: Option<f64>,
}

type ReportFiles = [Option<AtomicFile>; 2];

fn percent(text: &str) -> Result<f64, &'static str> {
    let number = text.trim_end_matches('%').parse().ok();
    let number = number.filter(|number| (0.0..=100.0).contains(number));
    number.ok_or("give a number from 0 to 100")
}

pub fn run(args: &Args, output: Output) -> Result<Status> {
    if let Some(Step::Merge { paths, report }) = &args.step {
        let results = Results::merge(paths)?;
        let equivalents = report.equivalents()?;
        let files = report.create(Shard::WHOLE, paths.iter().map(PathBuf::as_path))?;
        return report.publish(&results, Shard::WHOLE, &equivalents, files, output);
    }
    let (shard, equivalents) = (
        args.shard.unwrap_or(Shard::WHOLE),
        args.report.equivalents()?,
    );
    let settings = Settings {
        seed: args.seed,
        seeds: args.seeds as usize,
        ops: args.ops,
        line_coverage: !args.no_line_coverage,
        shrink: !args.no_shrink,
        rtl: args.rtl.clone(),
    };
    let mut suite = Suite::new(candidates(args)?, &args.workload, settings)?;
    let configs = args.configs.iter().map(PathBuf::as_path);
    let reports = args
        .report
        .create(shard, configs.chain(args.design.file()))?;
    let resources = Resources {
        jobs: args.jobs.unwrap_or_else(parallel::processors),
        quick_build: args.quick_build,
    };
    if let Some(count) = args.mutants {
        let _spinner = progress::spinner("Drawing mutants");
        suite.draw_mutants(count.into(), resources.jobs)?;
    }
    if let Some(prefix) = &args.pin_faults {
        let _spinner = progress::spinner("Listing pins");
        suite.list_pin_faults(prefix, resources)?;
    }

    let mut store = Store::open(&args.report.out, &suite.plan, shard, args.restart)?;
    if let done @ 1.. = store.results.done() {
        let path = store.path.display();
        warn(format!(
            "keeping {done} results from {path}; --restart discards them"
        ));
    }
    regress::run(&suite, shard, resources, &mut store)?;
    args.report
        .publish(&store.results, shard, &equivalents, reports, output)
}

fn candidates(args: &Args) -> Result<Vec<Candidate>> {
    let in_files = args.configs.iter().map(|path| DesignArgs {
        config: Some(path.clone()),
        preset: None,
        set: args.design.set.clone(),
    });
    let is_named = args.design.config.is_some() || args.design.preset.is_some();
    let is_alone = args.configs.is_empty() && args.random.is_none();
    let chosen = (is_named || is_alone).then(|| args.design.clone());
    let chosen = chosen.into_iter().chain(in_files).map(|choice| {
        let stem = choice.file().and_then(Path::file_stem);
        let preset = choice.preset.unwrap_or(Preset::Fpga).name();
        Ok(Candidate {
            name: stem.map_or(preset.into(), |stem| stem.to_string_lossy().into()),
            design: choice.design()?,
            fabrics: vec![Fabric::Crossbar, Fabric::Reordering],
        })
    });
    let drawn = (1..=args.random.unwrap_or(0))
        .map(|number| regress::random_candidate(args.seed, number.into(), &args.design.set));
    let mut candidates: Vec<_> = chosen.chain(drawn).collect::<Result<_>>()?;
    if let Some(fabric) = args.fabric {
        candidates.iter_mut().for_each(|c| c.fabrics = vec![fabric]);
    }
    Ok(candidates)
}

impl ReportArgs {
    fn equivalents(&self) -> Result<Equivalents> {
        let read = self.equivalent.as_deref().map(Equivalents::read);
        Ok(read.transpose()?.unwrap_or_default())
    }

    /// The HTML and JUnit files. Shards that share a folder would overwrite each other's.
    fn create<'a>(
        &'a self,
        shard: Shard,
        inputs: impl Iterator<Item = &'a Path>,
    ) -> Result<ReportFiles> {
        let [html, junit] =
            [(&self.html, "report.html"), (&self.junit, "junit.xml")].map(|(given, name)| {
                let usual = (shard == Shard::WHOLE).then(|| self.out.join(name));
                given.clone().or(usual)
            });
        let (html, junit) = (html.as_deref(), junit.as_deref());
        let inputs = inputs.chain(self.equivalent.as_deref());
        refuse_overwriting(inputs, &[("--html", html), ("--junit", junit)])?;
        Ok([
            AtomicFile::create_if_named(html)?,
            AtomicFile::create_if_named(junit)?,
        ])
    }

    fn publish(
        &self,
        results: &Results,
        shard: Shard,
        equivalents: &Equivalents,
        files: ReportFiles,
        output: Output,
    ) -> Result<Status> {
        let minimums = Minimums {
            protocol_coverage: self.min_protocol_coverage,
            line_coverage: self.min_line_coverage,
            mutants_killed: self.min_mutants_killed,
        };
        let summary = Summary::new(results, shard, &self.out, equivalents, minimums);
        regress::write_replay_files(&summary)?;
        let mut text = summary.to_string();
        let junit = regress::junit(&summary).map_err(Error::tool)?;
        for (file, contents) in files
            .into_iter()
            .zip([regress::html(&summary).into(), junit])
        {
            let Some(file) = file else { continue };
            text += &format!("Wrote {}\n", file.path().display());
            file.commit_with(contents)?;
        }
        output.report("neat.regress/1", summary.is_ok(), &summary, text)
    }
}
