//! Draws legal configurations that are small enough to build in seconds.

use neat_gen::{Config, Design, Preset};
use rand::{Rng, RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::Candidate;
use crate::cosim::Fabric;
use crate::error::{Error, Result};
use crate::trace::mix;

const ATTEMPTS: usize = 2000;
/// Bounds the ways and request buffers of all caches together, which is what a build's time follows.
const MOST_PARTS: usize = 160;

/// The distributions that keys are drawn from.
trait Distributions: Rng + Sized {
    fn below(&mut self, bound: u64) -> u64 {
        self.random_range(0..bound)
    }

    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.random_range(0..choices.len())]
    }

    /// From 1 to `usual`, and now and then to `most`.
    fn count(&mut self, usual: u64, most: u64) -> u64 {
        let bound = if self.random_ratio(1, 8) { most } else { usual };
        self.random_range(1..=bound)
    }

    fn power_of_two(&mut self, least: u64, most: u64) -> u64 {
        least << self.random_range(0..=(most / least).ilog2())
    }
}

impl<R: Rng> Distributions for R {}

/// The configuration `number` of those that `seed` gives, with `overrides` as in `--set`.
pub fn random_candidate(seed: u64, number: usize, overrides: &[String]) -> Result<Candidate> {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(mix(seed) ^ number as u64);
    let fabric = rng.pick(&[Fabric::Crossbar, Fabric::Reordering]);
    let mut refusal = None;
    for _ in 0..ATTEMPTS {
        let drawn = keys(&mut rng);
        let set = |config: Config, assignment: &String| config.set(assignment);
        let config = drawn.iter().try_fold(Config::preset(Preset::Tiny), set)?;
        if !config.design().is_ok_and(|design| is_modest(&design)) {
            continue;
        }
        let config = overrides.iter().try_fold(config, set)?;
        let with_ports = |design: Design| {
            let drawn = port_keys(&mut rng, &design);
            let mut keys = drawn.iter().chain(overrides);
            let config = keys.try_fold(config.clone(), set)?;
            let options = option_keys(&mut rng, &design);
            options.iter().try_fold(config.design()?, |design, keys| {
                // An option that the other keys rule out is left off.
                let mut keys = keys.iter().chain(overrides);
                let with_option = keys.try_fold(design.config().clone(), set)?.design();
                Ok(with_option.unwrap_or(design))
            })
        };
        match config.design().and_then(with_ports) {
            Ok(design) => {
                return Ok(Candidate {
                    name: format!("random-{number}"),
                    design,
                    fabrics: vec![fabric],
                });
            }
            Err(error) => refusal = Some(error.message()),
        }
    }
    Err(Error::input(format!(
        "no random configuration agrees with --set; for the last one, {}",
        refusal.unwrap_or_default()
    ))
    .help("set fewer keys, or name a configuration file"))
}

fn is_modest(design: &Design) -> bool {
    let (l1, llc) = (&design.l1, &design.llc);
    // A cache costs about as much as eight of its ways.
    let parts = |ways, mshrs| 8 + ways + mshrs;
    design.cores * parts(l1.ways, l1.mshrs) + llc.banks * parts(llc.ways, llc.mshrs) <= MOST_PARTS
}

fn keys(rng: &mut impl Rng) -> Vec<String> {
    let word = rng.pick(&[4, 8]);
    let line = rng.pick(&[16, 16, 32, 32, 64, 128]);
    let flit = rng.power_of_two(word, line);
    let (l1_ways, llc_ways) = (rng.count(4, 32), rng.count(4, 32));
    let banks = rng.pick(&[1, 1, 1, 2, 2, 2, 4, 8]);
    let between = 17 + rng.below(47);
    let address_bits = rng.pick(&[16, 32, 64, between, between]);
    let timer = rng.count(8, 8) << rng.below(8);
    let timer = rng.pick(&[0, timer]);
    let variant = rng.pick(&["base", "pi-only", "full", "full"]);
    let memory_model = match variant {
        "full" => rng.pick(&["drf", "rvwmo", "rvwmo"]),
        _ => "drf",
    };
    let numbers = [
        ("cores", rng.count(4, 12)),
        ("address_bits", address_bits),
        ("word_bytes", word),
        ("line_bytes", line),
        ("l1.size", l1_ways * line * rng.power_of_two(1, 32)),
        ("l1.ways", l1_ways),
        ("l1.mshrs", rng.count(4, 16)),
        ("l1.progress_cycles", timer),
        (
            "llc.size",
            banks * llc_ways * line * rng.power_of_two(1, 16),
        ),
        ("llc.ways", llc_ways),
        ("llc.banks", banks),
        ("llc.mshrs", rng.count(4, 16)),
        ("signature.bits", (7 + rng.count(25, 25)) << rng.below(7)),
        ("signature.hashes", rng.count(4, 4)),
        ("network.flit_bytes", flit),
        ("memory.data_bits", rng.power_of_two(32, 512)),
        ("core.id_bits", rng.count(8, 8)),
        ("dma.data_bits", rng.power_of_two(32, 8 * flit)),
        ("dma.id_bits", rng.count(4, 16)),
    ];
    let switches = ["false", "true"];
    let regions = uncached(rng, address_bits, line);
    let adapted = rng.pick(&["axi4-lite", "obi", "wishbone", "wishbone-pipelined"]);
    let bus = rng.pick(&["native", adapted]);
    let words = [
        ("variant", variant),
        ("memory_model", memory_model),
        ("l1.write_without_fetch", rng.pick(&switches)),
        ("dma.enabled", rng.pick(&switches)),
        ("uncached", &regions),
        ("core.bus", bus),
        ("ram.style", rng.pick(&["inferred", "inferred", "macro"])),
    ];
    // The other buses need it for fences, and get rule 13 without it.
    let window = (rng.below(3) < if bus == "native" { 1 } else { 2 }).then(|| {
        let base = rng.below(1 << (address_bits - 8)) << 8;
        format!("core.window_base=\"{base:#x}\"")
    });
    let narrow = (rng.below(2) == 0).then(|| "peripheral.data_bits=32".into());
    let numbers = numbers.iter().map(|(key, value)| format!("{key}={value}"));
    let words = words.iter().map(|(key, value)| format!("{key}={value}"));
    numbers.chain(words).chain(window).chain(narrow).collect()
}

/// One design in three has instruction ports, and one in three has `wait`.
fn port_keys(rng: &mut impl Rng, design: &Design) -> Vec<String> {
    let mut keys = Vec::new();
    if rng.below(3) == 0 {
        let bits = rng.power_of_two(32, 8 * design.network.flit_bytes as u64);
        keys.extend(["core.fetch=true".into(), format!("core.fetch_bits={bits}")]);
    }
    let early_index = "core.early_index=true";
    let with_index = design.config().clone().set(early_index);
    if rng.below(2) == 0 && with_index.is_ok_and(|config| config.design().is_ok()) {
        keys.push(early_index.into());
    }
    if rng.below(3) == 0 {
        let cycles = (8 + rng.below(8)) << rng.below(6);
        keys.push(format!("core.wait_cycles={cycles}"));
    }
    keys
}

/// The keys of an L2, of classes and of lossy links, each for one design in three.
fn option_keys(rng: &mut impl Rng, design: &Design) -> Vec<Vec<String>> {
    let line = design.line_bytes as u64;
    let (ways, sets) = (
        rng.count(4, 8),
        design.l1.sets as u64 * rng.power_of_two(1, 4),
    );
    let l2 = format!("l2.ways={ways} l2.size={}", ways * sets * line);
    let classes = format!(
        "classes.enabled=true classes.page_bytes={}",
        line * rng.power_of_two(2, 32)
    );
    let (window, retry) = (rng.power_of_two(2, 32), 8 + rng.below(100));
    let link = format!(
        "link.enabled=true link.window={window} link.retry_cycles={retry} link.dead_cycles=500"
    );
    let drawn = [l2, classes, link]
        .into_iter()
        .filter(|_| rng.below(3) == 0);
    drawn
        .map(|keys| keys.split(' ').map(String::from).collect())
        .collect()
}

/// Up to two regions: anywhere, or at an end of the address space.
fn uncached(rng: &mut impl Rng, address_bits: u64, line: u64) -> String {
    let lines = 1 << (address_bits - u64::from(line.ilog2()));
    let regions: Vec<_> = (0..rng.pick(&[0, 0, 1, 2]))
        .map(|_| {
            let size = rng.count(8, 64);
            let anywhere = rng.below(lines - size);
            let base = rng.pick(&[0, lines - size, anywhere, anywhere]);
            format!(
                "{{ base = \"{:#x}\", size = {} }}",
                base * line,
                size * line
            )
        })
        .collect();
    format!("[{}]", regions.join(", "))
}
