//! The clock loop of one run.

use neat_gen::interface::Direction;
use neat_verilator_tb::{CoveragePoint, Model, Port};

use super::core_status::{CoreStatus, ProgramCounter};
use super::driver::{Classifier, Closing, Driver, Unfenced};
use super::env::{Cores, Dma, ErrorPort, Fetcher, Flusher, Links, Memory, Wires};
use super::failure::Checked;
use super::lockstep::Lockstep;
use super::noise::Noise;
use super::ports::Ports;
use super::shipped::Shipped;
use super::watchdog::ProgramWatchdog;
use super::waves;
use super::{
    Check, CoreRequest, Coverage, Fabric, Failure, Levels, Outcome, RunOptions, Simulator,
    Statistics, Stop,
};
use crate::error::{Error, Result};

/// With noise there is only one, which the design promises is enough.
const RESET_CYCLES: u64 = 2;
/// The watchdog looks, and progress is shown, once in this many cycles.
const HOUSEKEEPING_CYCLES: u64 = 256;
const SWEEP: &str = "the caches to finish initializing";

/// Follows a run while it lasts.
pub trait Monitor {
    /// The RTL has printed more.
    fn print(&mut self, bytes: &[u8]) -> Result<()>;
    /// Is called often, and `cores` takes time.
    fn progress(&mut self, cycle: u64, cores: &dyn Fn() -> Vec<ProgramCounter>);
}

impl Simulator {
    /// Runs until `driver` has finished; then every core releases, and all caches and memory are compared.
    pub fn run(&self, driver: &mut dyn Driver, options: &RunOptions) -> Result<Outcome> {
        Harness::new(self, options)?.run(Some(driver))
    }

    /// As [`Simulator::run`]. A wrapper has no driver, and runs until it calls `$finish`.
    pub fn run_monitored(
        &self,
        driver: Option<&mut dyn Driver>,
        options: &RunOptions,
        monitor: &mut dyn Monitor,
    ) -> Result<Outcome> {
        let mut harness = Harness::new(self, options)?;
        harness.monitor = Some(monitor);
        harness.run(driver)
    }

    /// Whether the peripheral port leads to the harness, and not to devices in a wrapper.
    pub fn passes_on_peripheral_port(&self) -> Result<bool> {
        Ok(Ports::of(&self.library.instantiate(0)?, &self.design).has("m_axil_arvalid"))
    }
}

pub(super) struct Harness<'a> {
    simulator: &'a Simulator,
    options: &'a RunOptions,
    pub model: Model,
    shipped: Vec<Shipped>,
    clock: Port,
    reset: Port,
    /// Valid and ready. A wrapper keeps them to itself.
    flush: Option<(Port, Port)>,
    lockstep: Lockstep,
    noise: Noise,
    memory: Memory,
    peripheral: Option<Memory>,
    links: Option<Links>,
    wires: Option<Wires>,
    cores: Option<Cores>,
    dma: Option<Dma>,
    fetcher: Option<Fetcher>,
    error_port: Option<ErrorPort>,
    core_status: CoreStatus,
    /// Only for a wrapper.
    program_watchdog: ProgramWatchdog,
    monitor: Option<&'a mut dyn Monitor>,
    /// What ran up to the first edge, on random initial values. It does not count as covered.
    before_reset: Vec<CoveragePoint>,
    /// Rising edges so far.
    cycle: u64,
    /// The cycle in which the caches became ready.
    start: Option<u64>,
    /// Taken when the driver has finished, so that the closing checks are not counted.
    counts: Option<(Statistics, Coverage)>,
    levels: Option<Levels>,
    /// Sees the pins in every cycle, once they have settled.
    pub observer: Option<&'a mut dyn FnMut(&Model)>,
}

impl<'a> Harness<'a> {
    pub fn new(simulator: &'a Simulator, options: &'a RunOptions) -> Result<Self> {
        let driven = !simulator.is_wrapped;
        let design = &simulator.design;
        let mut model = simulator.library.instantiate(options.seed)?;
        waves::check_room(simulator.waves, options.waves.as_deref())?;
        if let Some(path) = &options.waves {
            model.open_waves(path).map_err(waves::error)?;
        }
        let ports = Ports::of(&model, design);
        if let Some((name, value)) = options.held_input {
            model.set(ports.further(name, 32, Direction::Input)?, value);
        }
        if let Some(fault) = &options.pin_fault {
            model.break_pin(model.port(&fault.port)?, fault.bit, fault.defect);
        }
        let flush = || Ok::<_, Error>((ports.get("flush_valid_i")?, ports.get("flush_ready_o")?));
        let inner = Ports::of_design(&model, design, simulator.is_wrapped)?;
        let shipped = simulator.shipped.iter();
        let shipped = shipped.map(|library| Shipped::new(library, design, &model, options.seed));
        let reorders = simulator.fabric == Fabric::Reordering;
        Ok(Self {
            shipped: shipped.collect::<Result<_>>()?,
            clock: ports.get("clk_i")?,
            reset: ports.get("rst_ni")?,
            flush: driven.then(flush).transpose()?,
            lockstep: Lockstep::new(design, &inner, options)?,
            noise: Noise::new(options),
            memory: Memory::main(design, &ports, options)?,
            peripheral: Memory::peripheral(design, &ports, options)?,
            links: reorders.then(|| Links::new(design, &ports)).transpose()?,
            wires: Wires::new(design, &ports, &inner, options)?,
            cores: driven
                .then(|| Cores::new(design, &ports, options))
                .transpose()?,
            dma: (driven && design.dma.enabled)
                .then(|| Dma::new(design, &ports, options))
                .transpose()?,
            fetcher: (driven && Fetcher::is_wanted(design, options))
                .then(|| Fetcher::new(design, &ports))
                .transpose()?,
            error_port: driven.then(|| ErrorPort::new(design, &ports)).transpose()?,
            core_status: CoreStatus::new(design, &ports, &options.symbols)?,
            program_watchdog: ProgramWatchdog::default(),
            monitor: None,
            before_reset: Vec::new(),
            cycle: 0,
            start: None,
            counts: None,
            levels: options.records_levels.then(|| Levels::new(&model)),
            observer: None,
            simulator,
            options,
            model,
        })
    }

    pub fn run(mut self, driver: Option<&mut dyn Driver>) -> Result<Outcome> {
        let result = self.reset().and_then(|()| match driver {
            Some(driver) => self.drive(driver),
            None => self.watch(),
        });
        self.pass_on_output()?;
        self.model.close_waves().map_err(waves::error)?;
        let failure = match result {
            Ok(()) => None,
            Err(Stop::Failed(failure)) => Some(self.explain(failure)?),
            Err(Stop::Error(error)) => return Err(*error),
        };
        let (mut statistics, mut coverage) = self.counts.take().unwrap_or_else(|| self.count());
        statistics.cache_comparisons = self.lockstep.statistics().cache_comparisons;
        if self.simulator.line_coverage && failure.is_none() {
            coverage.lines = self.model.coverage()?;
            for (point, early) in coverage.lines.iter_mut().zip(&self.before_reset) {
                // Verilator counts the entry to a combinational block only at the start.
                if point.kind != "block" {
                    point.count = point.count.saturating_sub(early.count);
                }
            }
        }
        Ok(Outcome {
            failure,
            statistics,
            coverage,
            levels: self.levels,
            output: self.model.output(),
        })
    }

    fn reset(&mut self) -> Result<(), Stop> {
        for _ in 0..if self.options.noise { 1 } else { RESET_CYCLES } {
            self.settle()?;
            self.edge()?;
            if self.simulator.line_coverage && self.cycle == 1 {
                self.before_reset = self.model.coverage().map_err(Error::from)?;
            }
        }
        self.model.set(self.reset, 1);
        // With noise, the first requests meet the sweep that clears the caches.
        if !self.options.noise {
            self.wait_for_sweep()?;
        }
        Ok(())
    }

    fn wait_for_sweep(&mut self) -> Result<(), Stop> {
        self.wait(SWEEP, |harness| harness.start.is_some())
    }

    fn drive(&mut self, driver: &mut dyn Driver) -> Result<(), Stop> {
        let (design, options) = (&self.simulator.design, self.options);
        match design.classes.as_ref().filter(|_| options.classifies) {
            Some(classes) => self.play(&mut Classifier::new(
                driver,
                design,
                classes.page_bytes,
                options,
            )),
            None if design.is_unfenced() => self.play(&mut Unfenced::new(driver, design)),
            None => self.play(driver),
        }?;
        if self.start.is_none() {
            self.wait_for_sweep()?;
        }
        self.wait_for_fences()?;
        self.counts = Some(self.count());
        self.compare_caches()?;
        // Under rule 13 only private bytes are left, and nothing can make a core give them up.
        if !design.is_unfenced() {
            self.write_everything_back()?;
            self.wait_for_fences()?;
        }
        if let Some((valid, ready)) = self.flush {
            self.model.set(valid, 1);
            self.wait("the flush", |harness| harness.model.get(ready) != 0)?;
            self.tick(None)?;
            self.model.set(valid, 0);
        }
        self.lockstep.compare_memory(self.memory.ram())?;
        self.compare_caches()?;
        self.wait("the error port", |harness| {
            harness.error_port.as_ref().is_none_or(ErrorPort::is_idle)
        })?;
        driver.check_memory(&|addr| match &self.peripheral {
            Some(peripheral) if self.simulator.design.is_uncached(addr) => {
                peripheral.ram().word(addr)
            }
            _ => (self.lockstep).with_private_bytes(addr, self.memory.ram().word(addr)),
        })
    }

    fn wait_for_fences(&mut self) -> Result<(), Stop> {
        if !self.lockstep.is_fencing() {
            return Ok(());
        }
        self.wait("the last release or acquire", |harness| {
            !harness.lockstep.is_fencing()
        })
    }

    /// Every core releases, and gives up the private lines that this leaves dirty.
    fn write_everything_back(&mut self) -> Result<(), Stop> {
        let release = vec![CoreRequest::fence(false, true)];
        self.play(&mut Closing(vec![release; self.simulator.design.cores]))?;
        let pages = self.lockstep.dirty_pages();
        if pages.iter().all(Vec::is_empty) {
            return Ok(());
        }
        let give_up = |pages: Vec<u64>| pages.into_iter().map(CoreRequest::reclassify).collect();
        self.play(&mut Closing(pages.into_iter().map(give_up).collect()))
    }

    fn play(&mut self, driver: &mut dyn Driver) -> Result<(), Stop> {
        self.cores.iter_mut().for_each(Cores::restart);
        self.dma.iter_mut().for_each(Dma::restart);
        let flush = self.flush.filter(|_| self.options.noise);
        let mut flusher =
            flush.map(|(valid, ready)| Flusher::new(&self.simulator.design, valid, ready));
        loop {
            let is_over = self.cores.iter().all(Cores::is_finished)
                && self.dma.iter().all(Dma::is_finished)
                && self.fetcher.iter().all(Fetcher::is_idle);
            if is_over && flusher.iter().all(|flusher| flusher.is_idle(&self.model)) {
                return Ok(());
            }
            self.tick(Some(driver))?;
            if let Some(flusher) = &mut flusher {
                flusher.follow(&mut self.model, &mut self.noise, !is_over);
                flusher.check_progress(self.options.watchdog)?;
            }
        }
    }

    fn watch(&mut self) -> Result<(), Stop> {
        while !self.model.finished() {
            self.tick(None)?;
            let all_sleep = self.core_status.all_sleep(&self.model);
            if self.start.is_some() {
                (self.program_watchdog).follow(self.lockstep.last_progress(), all_sleep);
            }
        }
        // The cores cannot be stopped, so only the caches that happen to be settled are compared.
        self.lockstep.demand_comparison();
        Ok(self.lockstep.compare_caches(&mut self.model)?)
    }

    /// Compares every cache, waiting for those that are in the middle of a step.
    fn compare_caches(&mut self) -> Result<(), Stop> {
        self.lockstep.demand_comparison();
        self.wait("every cache to settle", |harness| {
            !harness.lockstep.owes_comparison()
        })
    }

    /// The sweep after reset and the flush visit every line, and may write each to memory.
    fn patience(&self) -> u64 {
        let design = &self.simulator.design;
        let per_line =
            design.line_bytes as u64 + u64::from(self.options.memory_latency.unwrap_or(0));
        (self.options.watchdog)
            .saturating_add(per_line * design.llc.size / design.line_bytes as u64)
            .saturating_add(self.options.link_faults.outage.unwrap_or(0))
    }

    fn out_of_patience(&self, what: &str) -> Box<Failure> {
        Check::Watchdog.failure(format!("waited {} cycles for {what}", self.patience()))
    }

    /// Runs at least one cycle, with idle cores.
    fn wait(&mut self, what: &str, is_over: impl Fn(&Self) -> bool) -> Result<(), Stop> {
        for _ in 0..self.patience() {
            self.tick(None)?;
            if is_over(self) {
                return Ok(());
            }
        }
        Err(self.out_of_patience(what).into())
    }

    fn tick(&mut self, mut driver: Option<&mut (dyn Driver + '_)>) -> Result<(), Stop> {
        let (model, noise, cycle) = (&mut self.model, &mut self.noise, self.cycle);
        if let Some(cores) = &mut self.cores {
            cores.drive(model, noise, cycle, driver.as_deref_mut())?;
        }
        if let (Some(dma), Some(driver)) = (&mut self.dma, &mut driver) {
            dma.drive(model, noise, cycle, *driver)?;
        }
        if let (Some(fetcher), Some(cores)) = (&mut self.fetcher, &self.cores) {
            fetcher.drive(model, noise, cycle, cores);
        }
        self.memory.drive(model, noise, cycle);
        if let Some(peripheral) = &mut self.peripheral {
            peripheral.drive(model, noise, cycle);
        }
        if let Some(links) = &mut self.links {
            links.drive(model, noise, cycle);
        }
        if let Some(wires) = &mut self.wires {
            wires.drive(model, noise, cycle);
        }

        self.settle()?;

        let (model, noise) = (&self.model, &mut self.noise);
        self.lockstep.observe(model, cycle)?;
        (self.shipped.iter()).try_for_each(|shipped| shipped.compare(model))?;
        let refused = self.memory.sample(model, noise, cycle);
        if let Some(peripheral) = &mut self.peripheral {
            peripheral.sample(model, noise, cycle);
        }
        if let Some(links) = &mut self.links {
            links.sample(model, noise, cycle)?;
        }
        if let Some(wires) = &mut self.wires {
            wires.sample(model, noise, cycle)?;
        }
        if let Some(fetcher) = &mut self.fetcher {
            fetcher.sample(model, noise, cycle);
        }
        if let (Some(cores), Some(driver)) = (&mut self.cores, driver) {
            for &(core, value) in self.lockstep.performed() {
                driver.performed(core, value)?;
            }
            cores.sample(model, cycle, driver)?;
            driver.follow_releases(&|core| self.lockstep.is_releasing(core));
            if let Some(dma) = &mut self.dma {
                dma.sample(model, cycle, driver)?;
            }
        }

        self.edge()?;

        if self.start.is_none() && !self.lockstep.is_initializing() {
            self.start = Some(self.cycle);
        }
        if let Some(error_port) = &mut self.error_port {
            let alarm = (self.wires.as_ref()).and_then(|wires| wires.dead_links.alarm(&self.model));
            error_port.follow(&mut self.model, refused, alarm, cycle)?;
        }
        if self.start.is_some() && self.lockstep.is_comparison_due(cycle) {
            self.lockstep.compare_caches(&mut self.model)?;
        }
        if self.cycle.is_multiple_of(HOUSEKEEPING_CYCLES) {
            self.pass_on_output()?;
            if let Some(monitor) = &mut self.monitor {
                monitor.progress(self.cycle, &|| {
                    self.core_status.program_counters(&self.model)
                });
            }
            waves::check_room(self.simulator.waves, self.options.waves.as_deref())?;
            self.check_progress()?;
        }
        Ok(())
    }

    fn pass_on_output(&mut self) -> Result<()> {
        let Some(monitor) = &mut self.monitor else {
            return Ok(());
        };
        match &self.model.take_output()[..] {
            [] => Ok(()),
            bytes => monitor.print(bytes),
        }
    }

    #[inline]
    fn eval(&mut self) -> Checked {
        self.model.eval()?;
        (self.levels.iter_mut()).for_each(|levels| levels.note(&self.model));
        Ok(())
    }

    #[inline]
    fn settle(&mut self) -> Checked {
        self.model.set(self.clock, 0);
        self.eval()?;
        if let Some(observer) = &mut self.observer {
            observer(&self.model);
        }
        (self.shipped.iter_mut()).try_for_each(|shipped| shipped.settle(&self.model))
    }

    #[inline]
    fn edge(&mut self) -> Checked {
        self.model.set(self.clock, 1);
        self.eval()?;
        self.cycle += 1;
        self.shipped.iter_mut().try_for_each(Shipped::edge)
    }

    fn check_progress(&self) -> Checked {
        let (start, limit) = match self.start {
            Some(start) => (start, self.options.watchdog),
            None if self.cycle > self.patience() => return Err(self.out_of_patience(SWEEP)),
            None => return Ok(()),
        };
        if let Some(max) = self
            .options
            .max_cycles
            .filter(|&max| self.cycle - start > max)
        {
            return Err(Check::Watchdog.failure(format!("the run did not end within {max} cycles")));
        }
        if self.cycle - start <= limit {
            return Ok(());
        }
        // A request may be a wait, or be behind one.
        let limit_for_cores = limit.saturating_add(self.simulator.design.core.wait_cycles.into());
        // An outage excuses its own core, and no other.
        let limit_of = |core| {
            let outage = self.wires.as_ref().map_or(0, |wires| wires.outage_of(core));
            limit_for_cores.saturating_add(outage)
        };
        self.lockstep.check_progress(self.cycle, limit_of)?;
        match &self.cores {
            Some(cores) => {
                cores.check_progress(self.cycle, limit_of)?;
                self.dma
                    .iter()
                    .try_for_each(|dma| dma.check_progress(self.cycle, limit))
            }
            None => self.program_watchdog.check(limit),
        }
    }

    fn count(&self) -> (Statistics, Coverage) {
        let mut statistics = self.lockstep.statistics().clone();
        statistics.cycles = self.cycle - self.start.unwrap_or(self.cycle);
        statistics.traffic.memory_bytes_read = self.memory.bytes_read;
        statistics.traffic.memory_bytes_written = self.memory.bytes_written;
        statistics.link = self.wires.as_ref().map(|wires| wires.counts.clone());
        (statistics, self.lockstep.coverage().clone())
    }

    fn explain(&self, mut failure: Box<Failure>) -> Result<Box<Failure>> {
        // The writer of the waves reports a full disk as the RTL reports an assertion.
        if failure.check == Check::Assertion && failure.message.starts_with("VerilatedVcd") {
            return Err(waves::error(&failure.message));
        }
        let line_bytes = self.simulator.design.line_bytes as u64;
        let line = failure.address.map(|addr| addr / line_bytes);
        failure.cycle = self.cycle;
        failure.address = line.map(|line| line * line_bytes);
        failure.history = self.lockstep.history(line, failure.core);
        failure.program_counters = self.core_status.program_counters(&self.model);
        if let Some(core) = failure.core {
            failure.program_counters.retain(|pc| pc.core == core);
        }
        Ok(failure)
    }
}
