use proptest::{prelude::*, sample::select, test_runner::RngSeed};

use super::*;
use crate::{Design, ErrorKind, Variant};

fn design(toml: &str) -> Result<Design, Error> {
    Config::from_toml(toml)?.design()
}

#[test]
fn presets_have_their_documented_geometry() {
    let geometry = |preset| {
        let d = Config::preset(preset).design().unwrap();
        (
            d.cores,
            d.l1.sets,
            d.llc.sets,
            d.signature.slices,
            d.signature.slice_bits,
        )
    };
    assert_eq!(geometry(Preset::Tiny), (2, 2, 2, 2, 4));
    assert_eq!(geometry(Preset::Fpga), (4, 64, 256, 64, 15));
    assert_eq!(geometry(Preset::Paper), (32, 64, 4096, 64, 15));
}

#[test]
fn every_spelling_of_a_size_means_the_same() {
    for size in [
        "32768",
        "32_768",
        "0x8000",
        "32KiB",
        "32 KiB",
        "32KB",
        "32kb",
        "32k",
        "32768 B",
        "0.03125MiB",
    ] {
        let set = Config::preset(Preset::Fpga)
            .set(&format!("l1.size={size}"))
            .unwrap();
        assert_eq!(set.design().unwrap().l1.size, 32768, "{size}");
        assert_eq!(
            design(&format!("l1.size = '{size}'")).unwrap().l1.size,
            32768,
            "{size}"
        );
    }
}

#[test]
fn later_settings_win_and_only_the_result_must_agree() {
    let config = Config::from_toml("cores = 2\nl1.ways = 3").unwrap();
    assert!(config.design().is_err());
    let config = config.set("cores=5").unwrap().set(" cores = 7 ").unwrap();
    let design = config.set("l1.size=12KiB").unwrap().design().unwrap();
    assert_eq!((design.cores, design.l1.ways, design.l1.sets), (7, 3, 64));
}

#[test]
fn derived_values_follow_later_changes() {
    let base = design("variant = 'Base'").unwrap();
    assert_eq!(
        (
            base.variant,
            base.l1.write_without_fetch,
            base.dma.data_bits
        ),
        (Variant::Base, false, 32)
    );
    let config = base.config().clone().set("variant=pi_only").unwrap();
    let derived = config.set("word_bytes=8").unwrap().design().unwrap();
    assert_eq!(
        (derived.l1.write_without_fetch, derived.dma.data_bits),
        (true, 64)
    );
}

#[test]
fn regions_are_sorted_and_may_end_at_the_last_address() {
    let toml = "address_bits = 64\n[[uncached]]\nbase = 0xFFFFFFFFFFFFF000\nsize = '4KiB'\n\
                [[uncached]]\nbase = '0X40'\nsize = 64";
    let design = design(toml).unwrap();
    let bounds: Vec<_> = design
        .uncached
        .iter()
        .map(|region| (region.base, region.last))
        .collect();
    assert_eq!(bounds, [(0x40, 0x7f), (u64::MAX - 0xfff, u64::MAX)]);
    assert_eq!(
        [0x3f, 0x40, 0x7f, 0x80].map(|a| design.is_uncached(a)),
        [false, true, true, false]
    );
}

#[test]
fn what_init_writes_reads_back_and_its_examples_are_legal() {
    for &preset in Preset::ALL {
        let config = Config::preset(preset);
        let toml = config.to_commented_toml();
        assert_eq!(*design(&toml).unwrap(), *config.design().unwrap());
        if preset == Preset::Linux {
            continue; // It can have no window.
        }

        let optional = ["uncached", "window_base", "data_bits", "fetch_bits"];
        let toml = optional.iter().fold(toml, |toml, key| {
            toml.replace(&format!("# {key} ="), &format!("{key} ="))
        });
        let design = design(&toml).unwrap();
        assert_eq!(
            (design.uncached.len(), design.core.window_base),
            (1, Some(0xf000))
        );
    }
}

#[test]
fn errors_in_files() {
    let too_many = format!("uncached = [{}]", "{},".repeat(17));
    let cases = [
        "corse = 4",
        "[l1]\nszie = '8KiB'",
        "[l1]\ncores = 4",
        "ways = 4",
        "[llc]\nlatency = 4",
        "[signatures]\nbits = 64",
        "l1 = 8192",
        "cores = 2\ncores = 4",
        "cores = 65",
        "cores = -1",
        "cores = 2.5",
        "cores = [2]",
        "cores = 99999999999999999999999",
        "variant = 'pionly'",
        "variant = 'mesi'",
        "memory_model = 'tso'",
        "memory_model = 'rvwmo'\nvariant = 'pi-only'",
        "name = 'my cache'",
        "name = “cache”",
        "cores\u{a0}= 2",
        "line_bytes = 48",
        "word_bytes = 2",
        "[l1]\nsize = 32KB",
        "[l1]\nsize = '32,768'",
        "[l1]\nsize = '32Kb'",
        "[llc]\nsize = '4TiB'",
        "[l1]\nsize = '10KiB'\nways = 2",
        "[l1]\nways = 3",
        "[llc]\nsize = 64",
        "address_bits = 16\n[llc]\nsize = '1MiB'",
        "llc.banks = 16\nsignature.bits = 8",
        "address_bits = 16\nline_bytes = 128\nsignature.bits = 16384",
        "word_bytes = 8\nnetwork.flit_bytes = 4",
        "[dma]\nenabled = true\ndata_bits = 256",
        "[dma]\nenabled = 1",
        "[core]\nearly_index = true\nbus = 'obi'",
        "core.early_index = true\nl1.size = '16KiB'",
        "core.wait_cycles = 7",
        "word_bytes = 8\ncore.cpu = 'cva6'",
        "[peripheral]\ndata_bits = 64",
        "core.window_base = 0X1000",
        "core.window_base = 0x1010",
        "[[uncached]]\nbase = 0x1000",
        "[[uncached]]\nbase = 0x1000\nlength = 64",
        "[[uncached]]\nbase = 0\nsize = 64\n[[uncached]]\nbase = 0x1000\nsize = 100",
        "[[uncached]]\nbase = 0xffff0000\nsize = '1MiB'",
        "uncached = [{ base = 0, size = 256 }, { base = 128, size = 64 }]",
        &too_many,
    ];
    insta::assert_snapshot!(explained(cases.map(design)));
}

#[test]
fn errors_in_options() {
    let cases = [
        "l2.size = '4KiB'",
        "l2 = { size = '8KiB', ways = 8 }",
        "classes = { enabled = true, page_bytes = 64 }",
        "classes.private = [{ base = 0, size = 64 }]",
        "[classes]\nenabled = true\nprivate = [{ base = 0, size = 256 }]\nread_only = [{ base = 64, size = 64 }]",
        "link.window = 3",
    ];
    insta::assert_snapshot!(explained(cases.map(design)));
}

#[test]
fn errors_in_assignments() {
    let set = |assignment| {
        Config::from_toml("l1.size = '4KiB'")?
            .set(assignment)?
            .design()
    };
    let cases = [
        "cores",
        "cores=",
        "l1.way=4",
        "l1=4",
        "l1.ways=3",
        "uncached=[{base=0,size=x}]",
    ];
    insta::assert_snapshot!(explained(cases.map(set)));
}

fn explained(results: impl IntoIterator<Item = Result<Design, Error>>) -> String {
    let errors = results
        .into_iter()
        .map(|result| result.expect_err("each case is wrong"));
    let checked = errors.inspect(|error| assert_eq!(error.kind(), ErrorKind::Input));
    checked.map(|error| format!("{error}\n\n")).collect()
}

/// Values of every kind, most of them legal for some key and many at a limit.
fn value() -> impl Strategy<Value = String> {
    let words = [
        "true", "false", "base", "obi", "x", "", "-1", "nan", "1e400", "[]", "{}", "\"", "1.5K",
    ];
    prop_oneof![
        (0..70u32).prop_map(|n| n.to_string()),
        (0..66u32).prop_map(|log| (1u128 << log).to_string()),
        select(words.to_vec()).prop_map(String::from),
        "[0-9._]{0,24} ?[kKMGTµ]?i?[bB]?",
        (0..64u32, 0..64u32).prop_map(|(a, b)| format!(
            "[{{base={},size={}}}]",
            u64::MAX << a,
            1u64 << b
        )),
        "\\PC{0,12}",
    ]
}

/// Either outcome is fine, so long as an error has its fix and a design survives a round trip.
fn check(result: Result<Design, Error>) {
    match result {
        Err(error) => assert!(
            error.kind() == ErrorKind::Input && error.help().is_some(),
            "{error}"
        ),
        Ok(first) => {
            assert_eq!(*design(&first.config().to_toml()).unwrap(), *first);
            let (l1, llc, signature) = (&first.l1, &first.llc, &first.signature);
            assert_eq!((l1.sets * l1.ways * first.line_bytes) as u64, l1.size);
            assert_eq!(
                (llc.sets * llc.ways * llc.banks * first.line_bytes) as u64,
                llc.size
            );
            assert!(signature.slices * signature.slice_bits <= signature.bits);
            assert!(signature.slices >= llc.banks && (1..=32).contains(&signature.slice_bits));
        }
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn any_assignments_give_a_design_or_advice(
        assignments in prop::collection::vec((select(keys::all().collect::<Vec<_>>()), value()), 0..40),
    ) {
        let mut config = Config::preset(Preset::Fpga);
        for (key, value) in assignments {
            let changed = config.clone().set(&format!("{}={value}", key.path));
            let result = changed.and_then(|changed| changed.design());
            config = result.as_ref().map_or(config, |design| design.config().clone());
            check(result);
        }
    }

    #[test]
    fn any_damage_to_a_file_gives_a_design_or_advice(
        edits in prop::collection::vec(
            (any::<prop::sample::Index>(), 0..8usize, prop_oneof![value(), "[\\[\\]{}=.,'\"#\n\t\r\0é ]{0,4}"]),
            1..4,
        ),
    ) {
        let mut toml = Config::preset(Preset::Tiny).to_toml() + "[[uncached]]\nbase = 0\nsize = 64";
        for (at, length, insertion) in edits {
            let start = toml.floor_char_boundary(at.index(toml.len()));
            toml.replace_range(start..toml.ceil_char_boundary(start + length), &insertion);
        }
        check(design(&toml));
    }
}
