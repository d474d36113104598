//! A program written against the first release. It names every promised item, and must keep passing.

use std::{collections::HashSet, error};

use neat_gen::{
    Config, Core, CoreBus, Design, Dma, Error, ErrorKind, L1, Llc, Memory, MemoryModel, Network,
    Parameters, Peripheral, Preset, Ram, RamStyle, Region, Rtl, Signature, Variant, Written,
};

const DESIGN: &str = r#"
name = "soc"
cores = 3
variant = "pi-only"
core = { bus = "obi", window_base = 0x2000 }
uncached = [{ base = 0x1000, size = 64 }]
"#;

#[test]
fn a_design_shows_its_parameters() {
    let design: Design = Config::from_toml(DESIGN).unwrap().design().unwrap();
    let Parameters {
        name,
        cores,
        variant,
        address_bits,
        word_bytes,
        line_bytes,
        l1,
        llc,
        signature,
        network,
        memory,
        core,
        dma,
        uncached,
        ..
    } = Parameters::clone(&design);
    assert_eq!(
        (name, cores, variant),
        (String::from("soc"), 3usize, Variant::PiOnly)
    );
    assert_eq!(
        (address_bits, word_bytes, line_bytes),
        (32u32, 4usize, 64usize)
    );
    let L1 {
        size,
        ways,
        sets,
        mshrs,
        progress_cycles,
        write_without_fetch,
        ..
    } = l1;
    assert_eq!((size, [ways, sets, mshrs]), (8192u64, [2usize, 64, 4]));
    assert_eq!((progress_cycles, write_without_fetch), (16384u32, true));
    let Llc {
        size,
        ways,
        banks,
        sets,
        mshrs,
        ..
    } = llc;
    assert_eq!(
        (size, [ways, banks, sets, mshrs]),
        (131_072u64, [4usize, 2, 256, 4])
    );
    let Signature {
        bits,
        hashes,
        slices,
        slice_bits,
        ..
    } = signature;
    assert_eq!([bits, hashes, slices, slice_bits], [1008usize, 2, 64, 15]);
    let (Network { flit_bytes, .. }, Memory { data_bits, .. }) = (network, memory);
    assert_eq!((flit_bytes, data_bits), (16usize, 128u32));
    let Core {
        bus,
        id_bits,
        window_base,
        ..
    } = core;
    assert_eq!(
        (bus, id_bits, window_base),
        (CoreBus::Obi, 4u32, Some(0x2000u64))
    );
    let Dma {
        enabled,
        data_bits,
        id_bits,
        ..
    } = dma;
    assert_eq!((enabled, data_bits, id_bits), (false, 32u32, 4u32));
    let region @ Region {
        base, size, last, ..
    } = uncached[0];
    assert_eq!(
        [base, size, last, Core::WINDOW_BYTES],
        [0x1000u64, 64, 0x103f, 256]
    );
    assert!(region.contains(last) && !design.is_uncached(last + 1));
    assert!(design.config().to_toml().contains("cores = 3"));
}

#[test]
fn choices_have_names() {
    let presets: HashSet<_> = Preset::ALL
        .iter()
        .map(|preset| (*preset, preset.name()))
        .collect();
    assert!(
        presets.is_superset(
            &[
                (Preset::Tiny, "tiny"),
                (Preset::Fpga, "fpga"),
                (Preset::Paper, "paper")
            ]
            .into()
        )
    );
    let variants = Variant::ALL
        .iter()
        .map(|v| (*v, v.name(), v.has_pi(), v.has_signature()));
    let expected = [
        (Variant::Base, "base", false, false),
        (Variant::PiOnly, "pi-only", true, false),
        (Variant::Full, "full", true, true),
    ];
    assert!(variants.eq(expected));
    let buses = [
        CoreBus::Native,
        CoreBus::Axi4Lite,
        CoreBus::Wishbone,
        CoreBus::Obi,
    ];
    assert_eq!(
        buses.map(CoreBus::name),
        ["native", "axi4-lite", "wishbone", "obi"]
    );
    assert_eq!(format!("{} {}", Preset::Tiny, Variant::Full), "tiny full");
}

/// The crate's own example writes a folder.
#[test]
fn rtl_is_text_and_errors_explain() {
    let config = Config::preset(Preset::Tiny).set("name=soc").unwrap();
    let rtl = Rtl::render(&config.design().unwrap()).unwrap();
    let (name, text): (&str, &str) = rtl.sources().next().unwrap();
    assert!(name == "soc_pkg.sv" && text.contains("package soc_pkg;"));

    let written = rtl.write("/dev/null/rtl");
    let lists = written.map(
        |Written {
             files,
             removed,
             kept,
             ..
         }| [files, removed, kept],
    );
    for error in [
        lists.unwrap_err(),
        Config::from_file("absent.toml").unwrap_err(),
    ] {
        let error: Error = error;
        assert!(![ErrorKind::System, ErrorKind::Internal].contains(&error.kind()));
        assert_eq!(
            (error.kind(), error.help()),
            (ErrorKind::Input, Some("check the path"))
        );
        let message = error.message();
        let boxed: Box<dyn error::Error + Send + Sync> = error.into();
        assert!(boxed.to_string().starts_with(&message));
    }
}

#[test]
fn the_peripheral_port_and_the_rams_show_their_parameters() {
    let read = |toml| {
        let design = Config::from_toml(toml).unwrap().design().unwrap();
        let Peripheral { data_bits, .. } = design.peripheral;
        let Ram { style, .. } = design.ram;
        (data_bits, style, style.name())
    };
    assert_eq!(
        read("word_bytes = 8"),
        (64u32, RamStyle::Inferred, "inferred")
    );
    assert_eq!(
        read("word_bytes = 8\nperipheral.data_bits = 32\nram.style = 'macro'"),
        (32, RamStyle::Macro, "macro")
    );
    assert_eq!(CoreBus::WishbonePipelined.name(), "wishbone-pipelined");
}

#[test]
fn the_memory_model_is_drf_unless_asked_for() {
    let read = |toml| {
        let model = Config::from_toml(toml)
            .unwrap()
            .design()
            .unwrap()
            .memory_model;
        (model, model.name())
    };
    assert_eq!(read(""), (MemoryModel::Drf, "drf"));
    assert_eq!(
        read("memory_model = 'rvwmo'"),
        (MemoryModel::Rvwmo, "rvwmo")
    );
}

#[test]
fn a_design_shows_its_instruction_ports() {
    let core = |toml| {
        Config::from_toml(toml)
            .unwrap()
            .design()
            .map(|d| d.core.clone())
    };
    let port = |toml| {
        core(toml).map(
            |Core {
                 fetch, fetch_bits, ..
             }| (fetch, fetch_bits),
        )
    };
    assert_eq!(port("word_bytes = 8").unwrap(), (false, 64u32));
    assert_eq!(
        port("core = { fetch = true, fetch_bits = 128 }").unwrap(),
        (true, 128)
    );
    let error = port("core = { fetch = true, fetch_bits = 256 }").unwrap_err();
    assert!(
        error
            .to_string()
            .contains("`core.fetch_bits` (256) is wider than a flit")
    );
}

#[test]
fn a_design_shows_its_l2_its_classes_and_its_links() {
    use neat_gen::{Classes, L2, Link};

    let plain = Config::preset(Preset::Paper).design().unwrap();
    assert!(plain.l2.is_none() && plain.classes.is_none() && plain.link.is_none());

    let keys = [
        "classes.enabled=true",
        "classes.private=[{base=0x4000,size=64}]",
        "link.enabled=true",
    ];
    let config = keys
        .into_iter()
        .try_fold(Config::preset(Preset::PaperL2), Config::set);
    let design = config.unwrap().design().unwrap();
    let L2 {
        size, ways, sets, ..
    } = design.l2.clone().unwrap();
    assert_eq!((size, [ways, sets]), (262_144u64, [8usize, 512]));
    let Classes {
        page_bytes,
        private,
        read_only,
        ..
    } = design.classes.clone().unwrap();
    assert_eq!(
        (page_bytes, private[0].last, read_only.len()),
        (4096u64, 0x403f, 0)
    );
    let Link {
        window,
        retry_cycles,
        dead_cycles,
        ..
    } = design.link.clone().unwrap();
    assert_eq!(
        (window, retry_cycles, dead_cycles),
        (16usize, 64u32, 65536u32)
    );
}
