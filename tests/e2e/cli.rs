//! What all commands share: help, and the small commands.

use crate::support::{Run, Sandbox, shape};

/// The names under `Commands:` in a help text.
fn subcommands(help: &str) -> Vec<&str> {
    let list = help.lines().skip_while(|line| *line != "Commands:").skip(1);
    let names = list.map_while(|line| line.split_whitespace().next());
    names.filter(|name| *name != "help").collect()
}

#[test]
fn every_command_has_help_with_an_example() {
    let sandbox = Sandbox::new();
    let help = sandbox.neat("--help").passes().stdout;
    assert!(subcommands(&help).contains(&"gen"));
    insta::assert_snapshot!("help", help);
    let mut commands: Vec<_> = subcommands(&help).into_iter().map(String::from).collect();
    while let Some(command) = commands.pop() {
        let help = sandbox.neat(&format!("{command} --help")).passes().stdout;
        let (_, examples) = help
            .split_once("\nExample")
            .unwrap_or_else(|| panic!("{help}"));
        assert!(examples.contains(&format!("neat {command}")), "{help}");
        commands.extend(
            subcommands(&help)
                .iter()
                .map(|sub| format!("{command} {sub}")),
        );
        let name = command.replace(' ', "_").replace('+', "x");
        insta::assert_snapshot!(format!("help_{name}"), help);
    }
    sandbox.neat("").exits(2).says("Usage:");
}

#[test]
fn the_json_of_the_small_commands() {
    let sandbox = Sandbox::with(&["examples/traces/handoff.trace"]);
    let commands = [
        "init",
        "convert --trace handoff.trace --out a.ntr",
        "synth --preset tiny --unit signature --yosys yosys --verilog a.v",
        "completions fish",
    ];
    let shapes = commands.map(|command| {
        let json = sandbox.neat(&format!("{command} --json")).passes().json();
        format!("{} {}", json["schema"], shape(&json))
    });
    insta::assert_snapshot!(shapes.join("\n"));
}

#[test]
fn doctor_tells_found_broken_and_missing_tools_apart() {
    let sandbox = Sandbox::new();
    for (tool, script) in [("yosys", "echo Yosys 9.9"), ("nextpnr-ice40", "exit 1")] {
        sandbox.write_program(tool, script);
    }
    let doctor = |flags: &str| {
        let mut command = sandbox.command(&format!("doctor {flags}"));
        Run::of(
            command
                .env("PATH", sandbox.path(""))
                .env_remove("VERILATOR_ROOT")
                .env_remove("CXX"),
        )
        .passes()
    };
    insta::assert_snapshot!(
        doctor("")
            .stdout
            .replace(sandbox.path("").to_str().unwrap(), "BIN/")
    );
    insta::assert_snapshot!("doctor_json", shape(&doctor("--json").json()));

    let json = sandbox.neat("doctor --json").passes().json();
    assert_eq!(
        (&json["tools"][0]["name"], &json["tools"][0]["found"]),
        (&"verilator".into(), &true.into())
    );
}

#[test]
fn bash_completes_a_preset() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "neat.bash",
        sandbox.neat("completions bash").passes().stdout,
    );
    let script = "source neat.bash; COMP_WORDS=(neat gen --preset fp); COMP_CWORD=3; \
                  _neat neat fp --preset; echo ${COMPREPLY[@]}";
    assert_eq!(
        sandbox
            .tool("bash", &format!("-c '{script}'"))
            .passes()
            .stdout,
        "fpga\n"
    );
}
