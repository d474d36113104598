//! Measures what the harness costs: a checked run beside bare models that replay its inputs.

use std::fs;

use neat_verilator_tb::{Library, Model, Port, Toolchain};
use serde::Serialize;

use super::build::describe_shipped;
use super::harness::Harness;
use super::ports::is_synthesized;
use super::{BuildOptions, Driver, Outcome, RunOptions, Simulator};
use crate::error::{Error, Result};

/// The three kinds of run take turns, and the fastest of each counts.
const ROUNDS: usize = 3;

/// In seconds of processor time.
#[derive(Serialize)]
pub struct Speed {
    pub cycles: usize,
    /// With every check on, and the input read or generated.
    pub lockstep: f64,
    /// The same Verilated model, alone.
    pub bare: f64,
    /// A model built without the trace, alone.
    pub bare_without_trace_port: f64,
}

/// The inputs of a run, as changes.
#[derive(Default)]
struct Recording {
    /// The name and latest value of each input.
    inputs: Vec<(String, Port, Vec<u8>)>,
    /// For each cycle, a bit for each input that changes.
    changed: Vec<u128>,
    values: Vec<u8>,
}

impl Recording {
    fn add_cycle(&mut self, model: &Model) {
        if self.inputs.is_empty() {
            let is_wanted = |(name, port): &(String, Port)| {
                is_synthesized(name) && model.is_input(*port) && name != "clk_i"
            };
            self.inputs.extend(
                model
                    .ports()
                    .filter(is_wanted)
                    .map(|(name, port)| (name, port, Vec::new())),
            );
        }
        let mut changed = 0;
        for (index, (_, port, latest)) in self.inputs.iter_mut().enumerate() {
            let value = &model.bits(*port).bytes()[..port.width().div_ceil(8)];
            if value != latest {
                value.clone_into(latest);
                self.values.extend(value);
                changed |= 1 << index;
            }
        }
        self.changed.push(changed);
    }

    /// Returns the number of cycles in which a read of memory is on offer.
    fn replay(&self, library: &Library, seed: u64) -> Result<u64> {
        let mut model = library.instantiate(seed)?;
        let inputs = self
            .inputs
            .iter()
            .map(|(name, ..)| Ok(model.port(name)?))
            .collect::<Result<Vec<_>>>()?;
        let (clock, reading) = (model.port("clk_i")?, model.port("m_axi_arvalid")?);
        let (mut values, mut reads) = (&self.values[..], 0);
        for &changed in &self.changed {
            for port in crate::bits::ones(changed).map(|index| inputs[index]) {
                model.set_bits(port, 0, port.width(), values);
                values = &values[port.width().div_ceil(8)..];
            }
            for level in [0, 1] {
                model.set(clock, level);
                model.eval().map_err(Error::tool)?;
            }
            reads += u64::from(model.get(reading) != 0);
        }
        Ok(reads)
    }
}

/// The processor time of this thread that `work` takes, and its result.
fn timed<T>(work: impl FnOnce() -> Result<T>) -> Result<(f64, T)> {
    const CLOCK: &str = "/proc/thread-self/schedstat";
    let now = || {
        let text = fs::read_to_string(CLOCK).map_err(|error| Error::io("read", CLOCK, error))?;
        let nanoseconds = text
            .split(' ')
            .next()
            .and_then(|first| first.parse::<f64>().ok());
        nanoseconds.ok_or_else(|| Error::tool(format!("{CLOCK} holds no time")))
    };
    let start = now()?;
    let result = work()?;
    Ok(((now()? - start) / 1e9, result))
}

fn passed(outcome: Outcome) -> Result<()> {
    outcome.failure.map_or(Ok(()), |failure| {
        Err(Error::input(format!(
            "only a passing run is timed; {failure}"
        )))
    })
}

impl Simulator {
    /// `build` is what this simulator was built with, and `driver` makes the same driver each time.
    pub fn measure_speed<D: Driver>(
        &self,
        build: &BuildOptions,
        driver: impl Fn() -> Result<D>,
        options: &RunOptions,
    ) -> Result<Speed> {
        let mut recording = Recording::default();
        let mut record = |model: &Model| recording.add_cycle(model);
        let mut harness = Harness::new(self, options)?;
        harness.observer = Some(&mut record);
        passed(harness.run(Some(&mut driver()?))?)?;

        let untraced = describe_shipped(&self.design, build)?.swap_remove(0);
        let untraced = Library::build(&untraced, &Toolchain::find()?, &crate::cache::open()?)?;

        let mut best = [f64::INFINITY; 3];
        for _ in 0..ROUNDS {
            let (lockstep, ()) = timed(|| passed(self.run(&mut driver()?, options)?))?;
            let (bare, reads) = timed(|| recording.replay(&self.library, options.seed))?;
            let (barest, same_reads) = timed(|| recording.replay(&untraced, options.seed))?;
            if reads != same_reads {
                return Err(Error::tool(
                    "the design behaves differently without its trace",
                ));
            }
            best = [
                best[0].min(lockstep),
                best[1].min(bare),
                best[2].min(barest),
            ];
        }
        let [lockstep, bare, bare_without_trace_port] = best;
        Ok(Speed {
            cycles: recording.changed.len(),
            lockstep,
            bare,
            bare_without_trace_port,
        })
    }
}
