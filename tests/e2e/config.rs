//! How commands choose and read a design. `neat init` shows what they read.

use crate::support::{Sandbox, repository, shape};

const CLEAN: &str =
    "# Größe\ncores = 2\n\n[l1]\nsize = \"32KiB\"\n\n[[uncached]]\nbase = 0xab00\nsize = 256\n";

fn resolved(sandbox: &Sandbox, flags: &str) -> String {
    sandbox
        .neat(&format!("init --force --out resolved.toml {flags}"))
        .passes();
    sandbox.read("resolved.toml")
}

#[test]
fn files_as_people_save_them_read_alike() {
    let sandbox = Sandbox::new();
    let read = |bytes: &[u8]| {
        sandbox.write("design.toml", bytes);
        resolved(&sandbox, "--config design.toml")
    };
    let clean = read(CLEAN.as_bytes());
    assert!(clean.contains("\nsize = \"32KiB\"\n") && clean.contains("base = 0xab00"));

    let windows = format!("\u{feff}{}", CLEAN.replace('\n', "\r\n"));
    let saved = [
        windows.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        windows.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        windows.into_bytes(),
        CLEAN.chars().map(|latin_1| latin_1 as u8).collect(),
        CLEAN.replace(' ', "\t").into_bytes(),
        CLEAN.replace('\n', "\n \n\t").trim_end().into(),
        CLEAN.replace("0xab00", "0xAB00").into_bytes(),
        CLEAN.replace("0xab00", "'0XAB00'").into_bytes(),
        CLEAN.replace("\"32KiB\"", "\"32KB\"").into_bytes(),
        CLEAN.replace("\"32KiB\"", "\"32 KiB\"").into_bytes(),
        CLEAN.replace("\"32KiB\"", "32768").into_bytes(),
    ];
    for bytes in saved {
        assert_eq!(read(&bytes), clean, "{}", String::from_utf8_lossy(&bytes));
    }
}

#[test]
fn neat_toml_is_the_default_and_a_preset_ignores_it() {
    let sandbox = Sandbox::new();
    sandbox.write("neat.toml", "[l1]\nszie = 4096\n");
    sandbox
        .neat("gen")
        .exits(2)
        .says("neat.toml:2:1")
        .says("did you mean `l1.size`?");
    sandbox
        .neat("gen --preset tiny --set l1.ways=3")
        .exits(2)
        .says("set `l1.size` to 48B or 96B");
    sandbox
        .neat("gen --preset tiny --config neat.toml")
        .exits(2)
        .says("cannot be used with");
    sandbox
        .neat("gen --config absent.toml")
        .exits(2)
        .says("cannot read absent.toml");
    assert!(!sandbox.path("rtl").exists());
}

#[test]
fn errors_are_json_when_asked() {
    let sandbox = Sandbox::new();
    let json = sandbox.neat("gen --json --set cores=0").exits(2).json();
    assert_eq!(
        (&json["schema"], &json["status"]),
        (&"neat.error/1".into(), &2.into())
    );
    insta::assert_snapshot!(shape(&json));
    assert_eq!(
        sandbox.neat("gen --json --no-such-flag").exits(2).json()["schema"],
        "neat.error/1"
    );
}

#[test]
fn a_validator_accepts_the_presets_by_the_json_schema_and_refuses_mistakes() {
    let sandbox = Sandbox::new();
    sandbox.write("schema.json", sandbox.neat("schema").passes().stdout);
    let validate = |toml: &str| {
        sandbox.write("design.toml", toml);
        let script = "import json, jsonschema, tomllib; \
            jsonschema.validate(tomllib.load(open(\"design.toml\", \"rb\")), json.load(open(\"schema.json\")))";
        sandbox.tool("python3", &format!("-c '{script}'"))
    };
    for preset in ["tiny", "paper", "linux"] {
        validate(&resolved(&sandbox, &format!("--preset {preset}"))).passes();
    }
    validate(CLEAN).passes();
    for wrong in ["l1.szie = 64", "line_bytes = 48", "l1.size = 'big'"] {
        validate(wrong).exits(1).says("ValidationError");
    }
}

#[test]
fn the_manual_lists_every_hardware_key() {
    let manual = std::fs::read_to_string(repository("docs/configuration.md")).unwrap();
    let json = Sandbox::new().neat("schema --json").passes().json();
    for (name, entry) in json["json_schema"]["properties"].as_object().unwrap() {
        let keys = match entry["properties"].as_object() {
            Some(_) if name == "sim" => continue,
            Some(table) => table.keys().map(|key| format!("{name}.{key}")).collect(),
            None => vec![name.clone()],
        };
        for key in keys {
            assert!(manual.contains(&format!("\n| `{key}` |")), "{key}");
        }
    }
}
