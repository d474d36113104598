//! Checks the keys against each other, and derives the geometry.

use super::{
    Config, cores, keys, options, parse,
    value::{GivenRegion, Kind, Value},
};
use crate::{
    Core, CoreBus, Cpu, Dma, Error, L1, Llc, Memory, MemoryModel, Network, Parameters, Peripheral,
    Ram, RamStyle, Region, Signature, Sim, Variant, numbers::Bytes,
};

pub(super) fn parameters(config: &Config) -> Result<Parameters, Error> {
    let count = |path| config.number(path) as usize;
    let bits = |path| config.number(path) as u32;
    let variant = choice(config, "variant", &Variant::ALL, Variant::name);
    let l1 = L1 {
        size: config.number("l1.size"),
        ways: count("l1.ways"),
        sets: config.sets("l1.size", &["l1.ways"])?,
        mshrs: count("l1.mshrs"),
        progress_cycles: options::progress_cycles(config),
        write_without_fetch: variant.has_pi() && config.switch("l1.write_without_fetch"),
    };
    let llc = Llc {
        size: config.number("llc.size"),
        ways: count("llc.ways"),
        banks: count("llc.banks"),
        sets: config.sets("llc.size", &["llc.banks", "llc.ways"])?,
        mshrs: count("llc.mshrs"),
    };
    check_tag_remains(config, "l1.size", "l1.ways")?;
    check_tag_remains(config, "llc.size", "llc.ways")?;
    let l2 = options::l2(config, &l1)?;
    let outer_sets = l2.as_ref().map_or(l1.sets, |l2| l2.sets);
    let uncached = regions(config, "uncached")?;
    let cpu = choice(config, "core.cpu", &Cpu::ALL, Cpu::name);
    let parameters = Parameters {
        name: config.word("name").into(),
        cores: count("cores"),
        variant,
        memory_model: memory_model(config, variant)?,
        address_bits: bits("address_bits"),
        word_bytes: count("word_bytes"),
        line_bytes: count("line_bytes"),
        signature: signature(config, outer_sets, &llc)?,
        network: network(config)?,
        memory: Memory {
            data_bits: bits("memory.data_bits"),
        },
        core: Core {
            bus: choice(config, "core.bus", &CoreBus::ALL, CoreBus::name),
            id_bits: cores::id_bits(bits("core.id_bits"), cpu),
            window_base: window(config)?,
            fetch: config.switch("core.fetch"),
            fetch_bits: port_bits(config, "core.fetch", "core.fetch_bits")?,
            early_index: config.switch("core.early_index"),
            wait_cycles: bits("core.wait_cycles"),
            cpu,
        },
        dma: dma(config)?,
        peripheral: peripheral(config)?,
        ram: Ram {
            style: choice(config, "ram.style", &RamStyle::ALL, RamStyle::name),
        },
        sim: Sim::resolve(config, l2.as_ref())?,
        classes: options::classes(config)?,
        link: options::link(config),
        l1,
        l2,
        llc,
        uncached,
    };
    cores::check(config, &parameters)?;
    options::check_disjoint(config, &parameters)?;
    Ok(parameters)
}

fn choice<T: Copy>(config: &Config, path: &str, all: &[T], name: fn(T) -> &'static str) -> T {
    let chosen = all
        .iter()
        .find(|&&choice| name(choice) == config.word(path));
    *chosen.expect("the table of keys lists only these names")
}

fn memory_model(config: &Config, variant: Variant) -> Result<MemoryModel, Error> {
    let model = config.memory_model();
    if model == MemoryModel::Rvwmo && variant != Variant::Full {
        return Err(config.conflict(
            &["memory_model", "variant"],
            format!(
                "`memory_model` (rvwmo) needs write signatures, which `variant` ({variant}) lacks"
            ),
            "set `variant` to full, or `memory_model` to drf".to_string(),
        ));
    }
    Ok(model)
}

impl Config {
    /// The one that was asked for, or else the strongest that the variant can keep.
    #[doc(hidden)]
    pub fn memory_model(&self) -> MemoryModel {
        match (self.get("memory_model"), self.word("variant")) {
            (Some(_), _) => choice(self, "memory_model", &MemoryModel::ALL, MemoryModel::name),
            (None, variant) if variant == Variant::Full.name() => MemoryModel::Rvwmo,
            (None, _) => MemoryModel::Drf,
        }
    }

    /// The sets of a cache whose size is a power of two times `factors` times a line.
    pub(super) fn sets(&self, size_key: &str, factors: &[&str]) -> Result<usize, Error> {
        let factors = [factors, &["line_bytes"]].concat();
        let row: u64 = factors.iter().map(|factor| self.number(factor)).product();
        let size = self.number(size_key);
        if size.is_multiple_of(row) && (size / row).is_power_of_two() {
            return Ok((size / row) as usize);
        }
        let product: Vec<_> = factors
            .iter()
            .map(|f| format!("{f} ({})", self.number(f)))
            .collect();
        let product = product.join(" x ");
        let (fault, below) = match (size / row).checked_ilog2() {
            Some(log) => ("is not a power of two times", Some(row << log)),
            None => ("is less than one set of", None),
        };
        let Some(Kind::Size(_, largest)) = keys::find(size_key).map(|key| key.kind) else {
            unreachable!("`{size_key}` is a size")
        };
        let sizes = below
            .into_iter()
            .chain([below.map_or(row, |below| 2 * below)]);
        let sizes: Vec<_> = sizes
            .filter(|&s| s <= largest)
            .map(|s| Bytes(s).to_string())
            .collect();
        Err(self.conflict(
            &[&[size_key], &factors[..]].concat(),
            format!("`{size_key}` ({}) {fault} {product}", Bytes(size)),
            format!("set `{size_key}` to {}", sizes.join(" or ")),
        ))
    }
}

pub(super) fn check_tag_remains(
    config: &Config,
    size_key: &str,
    ways_key: &str,
) -> Result<(), Error> {
    let way = config.number(size_key) / config.number(ways_key);
    let address_bits = config.number("address_bits");
    if u64::from(way.ilog2()) < address_bits {
        return Ok(());
    }
    Err(config.conflict(
        &[size_key, ways_key, "address_bits"],
        format!(
            "one way of `{size_key}` ({}) covers every {address_bits}-bit address, so no tag is left",
            Bytes(way)
        ),
        format!("shrink `{size_key}`, or raise `address_bits` to {}", way.ilog2() + 1),
    ))
}

fn signature(config: &Config, outer_sets: usize, llc: &Llc) -> Result<Signature, Error> {
    let bits = config.number("signature.bits") as usize;
    let slices = Signature::slice_count(bits, outer_sets, llc.banks);
    if bits < slices {
        return Err(config.conflict(
            &["signature.bits", "llc.banks"],
            format!("`signature.bits` ({bits}) leaves no bit for some of the {slices} banks"),
            format!("set `signature.bits` to {slices} or more"),
        ));
    }
    let line_bits = config.number("address_bits") as u32 - config.number("line_bytes").ilog2();
    if line_bits <= slices.ilog2() {
        return Err(config.conflict(
            &["signature.bits", "address_bits", "line_bytes"],
            format!("`signature.bits` ({bits}) gives every line of memory a slice of its own"),
            format!("set `signature.bits` to {} or less", bits / 2),
        ));
    }
    let hashes = config.number("signature.hashes") as usize;
    Ok(Signature::new(
        bits,
        hashes,
        slices,
        line_bits - slices.ilog2(),
    ))
}

fn network(config: &Config) -> Result<Network, Error> {
    let paths = ["network.flit_bytes", "word_bytes", "line_bytes"];
    let [flit, word, line] = paths.map(|path| config.number(path));
    if (word..=line).contains(&flit) {
        return Ok(Network {
            flit_bytes: flit as usize,
        });
    }
    Err(config.conflict(
        &paths,
        format!("`network.flit_bytes` ({flit}) is not between a word ({word}) and a line ({line})"),
        format!("set `network.flit_bytes` to {}", flit.clamp(word, line)),
    ))
}

fn dma(config: &Config) -> Result<Dma, Error> {
    Ok(Dma {
        enabled: config.switch("dma.enabled"),
        data_bits: port_bits(config, "dma.enabled", "dma.data_bits")?,
        id_bits: config.number("dma.id_bits") as u32,
    })
}

/// The data width of an optional port to the LLC: a word by default, and at most a flit.
fn port_bits(config: &Config, switch_key: &str, bits_key: &str) -> Result<u32, Error> {
    let word_bits = 8 * config.number("word_bytes");
    let bits = config.optional_number(bits_key).unwrap_or(word_bits);
    let flit_bits = 8 * config.number("network.flit_bytes");
    if config.switch(switch_key) && bits > flit_bits {
        return Err(config.conflict(
            &[bits_key, "network.flit_bytes"],
            format!("`{bits_key}` ({bits}) is wider than a flit ({flit_bits} bits)"),
            format!("set `{bits_key}` to {flit_bits}, or raise `network.flit_bytes`"),
        ));
    }
    Ok(bits as u32)
}

fn peripheral(config: &Config) -> Result<Peripheral, Error> {
    let word_bits = 8 * config.number("word_bytes");
    let data_bits = config
        .optional_number("peripheral.data_bits")
        .unwrap_or(word_bits);
    if data_bits > word_bits {
        return Err(config.conflict(
            &["peripheral.data_bits", "word_bytes"],
            format!("`peripheral.data_bits` ({data_bits}) is wider than a word ({word_bits} bits)"),
            format!("set `peripheral.data_bits` to {word_bits}, or raise `word_bytes`"),
        ));
    }
    Ok(Peripheral {
        data_bits: data_bits as u32,
    })
}

/// Checks that a range is aligned and can be addressed.
fn range(
    config: &Config,
    what: &str,
    base: u64,
    size: u64,
    alignment: u64,
) -> Result<Region, Error> {
    let what = format!("{what} of {} at {base:#x}", Bytes(size));
    if !base.is_multiple_of(alignment) || !size.is_multiple_of(alignment) {
        return Err(
            Error::input(format!("{what} is not aligned to {alignment} bytes")).with_help(format!(
                "make it start and end at multiples of {alignment:#x}"
            )),
        );
    }
    let bits = config.number("address_bits");
    let highest = u64::MAX >> (64 - bits);
    match base.checked_add(size - 1).filter(|&last| last <= highest) {
        Some(last) => Ok(Region { base, size, last }),
        None => Err(
            Error::input(format!("{what} ends past the last {bits}-bit address"))
                .with_help(format!("make it end at or before {highest:#x}")),
        ),
    }
}

fn window(config: &Config) -> Result<Option<u64>, Error> {
    let base = config.optional_number("core.window_base");
    if let Some(base) = base {
        range(
            config,
            "the window",
            base,
            Core::WINDOW_BYTES,
            Core::WINDOW_BYTES,
        )
        .map_err(|error| config.blame(&["core.window_base"], error))?;
    }
    Ok(base)
}

/// The regions of the key `path`, in address order.
pub(super) fn regions(config: &Config, path: &str) -> Result<Vec<Region>, Error> {
    let Some(Value::Regions(given)) = config.get(path) else {
        return Ok(Vec::new());
    };
    let kind = parse::adjective(path);
    let mut given: Vec<_> = given.iter().collect();
    given.sort_by_key(|region| region.base);
    let mut regions = Vec::<Region>::new();
    for GivenRegion { base, size, place } in given {
        if let Some(below) = regions.last().filter(|below| below.contains(*base)) {
            let message = format!(
                "the {kind} regions at {:#x} and {base:#x} overlap",
                below.base
            );
            let help = format!("merge them, or start this one after {:#x}", below.last);
            return Err(place.blame(Error::input(message).with_help(help)));
        }
        let region = range(
            config,
            &format!("the {kind} region"),
            *base,
            *size,
            config.number("line_bytes"),
        );
        regions.push(region.map_err(|error| place.blame(error))?);
    }
    Ok(regions)
}
