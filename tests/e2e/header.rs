//! The C header by itself. `soc` and `buses` run it on the hardware.

use crate::support::{Run, Sandbox, tiny_with};

const STRICT: &str = "-I rtl -Wall -Wextra -Wpedantic -Werror";

fn generate(sandbox: &Sandbox, overrides: &str) {
    sandbox
        .neat(&format!("gen {}", tiny_with(overrides)))
        .passes();
}

#[test]
fn failures_show_and_a_context_is_restored() {
    let sandbox = Sandbox::with(&["tests/programs/header.c"]);
    for (keys, language) in [
        ("word_bytes=4", "c -std=c99"),
        ("word_bytes=8", "c++"),
        ("word_bytes=4 core.wait_cycles=64", "c++"),
        ("word_bytes=8 core.wait_cycles=64", "c -std=c99"),
        ("classes.enabled=true address_bits=40", "c -std=c99"),
    ] {
        generate(&sandbox, &format!("{keys} core.window_base=0xf000"));
        let flags = format!("{STRICT} -x {language} header.c -o header");
        sandbox.tool("gcc", &flags).passes();
        Run::of(&mut sandbox.tool_command(sandbox.path("header"), "")).passes();
    }
}

#[test]
fn a_window_that_a_pointer_cannot_reach_does_not_compile() {
    let sandbox = Sandbox::new();
    let program = "#include \"neat.h\"\nuint32_t me(void) { return neat_core(); }\n";
    sandbox.write("use.c", program);
    let compile = |flags: &str| {
        let flags = format!("{STRICT} -ffreestanding -fsyntax-only {flags} use.c");
        sandbox.tool("riscv64-unknown-elf-gcc", &flags)
    };
    let rv32 = "-march=rv32i -mabi=ilp32";

    generate(&sandbox, "address_bits=40 core.window_base=0xffffff00");
    compile(rv32).passes();

    generate(&sandbox, "address_bits=40 core.window_base=0x100000000");
    compile(rv32)
        .exits(1)
        .says("cannot reach the window at 0x100000000");
    compile(&format!("{rv32} -DNEAT_WINDOW=0x20000000u")).passes();
    compile("-march=rv64i -mabi=lp64").passes();
}
