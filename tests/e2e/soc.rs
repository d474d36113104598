//! C programs on the PicoRV32 cores of examples/soc, and the header that they use.

use crate::support::{Run, Sandbox, repository};

fn run(sandbox: &Sandbox, arguments: &str) -> Run {
    let mut script = sandbox.tool_command(repository("examples/soc/run"), arguments);
    script
        .env("NEAT", "neat")
        .env("BUILD", sandbox.path("build"));
    Run::of(&mut script)
}

fn programs_are_right_only_with_the_acquire(variant: &str, flags: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    let all = run(&sandbox, &format!("--set variant={variant} {flags}"))
        .passes()
        .says("counter = 100\n")
        .says("turns = 4\n")
        .says("total = 1600\nwrong counts = 0\n")
        .says("sum of entries = 1024\nwrong entries = 0\n")
        .says("items received once = 40\nsum of items = 820\n");
    let passed = format!("Passed: variant {variant}, 4 cores");
    assert_eq!(all.stdout.matches(&passed).count(), 5, "{}", all.stdout);

    let broken = format!("counter --without-acquire --set variant={variant} {flags}");
    run(&sandbox, &broken).exits(1).says("but should be 100");
    sandbox
}

#[test]
#[ignore = "slow: make test-slow"]
fn base() {
    programs_are_right_only_with_the_acquire("base", "");
}

#[test]
#[ignore = "slow: make test-slow"]
fn pi_only() {
    programs_are_right_only_with_the_acquire("pi-only", "");
}

#[test]
#[ignore = "slow: make test-slow"]
fn locks_and_barriers_that_wait() {
    programs_are_right_only_with_the_acquire("full", "--set core.wait_cycles=1024");
}

#[test]
fn full_and_the_handshake_hangs_without_the_timer() {
    let sandbox = programs_are_right_only_with_the_acquire("full", "");
    let timer_off = "handshake --set memory_model=drf --set l1.progress_cycles=0 \
                     -- --watchdog 50000 --quick-build";
    run(&sandbox, timer_off)
        .exits(1)
        .says("FAILED watchdog: the program hangs")
        .says("pc        core 3 at 0x")
        .says(" <work+0x");

    waiting_for_a_clock_is_no_hang(&sandbox);
    an_image_behind_the_wrappers_peripherals_is_refused(&sandbox);
}

#[test]
fn plain_volatile_c_is_right_without_the_window() {
    let all = run(&Sandbox::new(), "--unfenced peterson mailbox").passes();
    assert_eq!(all.stdout.matches("Passed: ").count(), 2);
}

fn waiting_for_a_clock_is_no_hang(sandbox: &Sandbox) {
    sandbox.write(
        "delay.c",
        r#"#include "runtime.h"
void work(uint32_t core) { while (core == 0 && *(volatile uint32_t *)0x10000008 < 20000) {} }
void check(void) {}
"#,
    );
    run(sandbox, "delay.c -- --watchdog 3000").passes();
}

fn an_image_behind_the_wrappers_peripherals_is_refused(sandbox: &Sandbox) {
    let elf = repository("tests/programs/elf/sample32.elf");
    std::fs::copy(elf, sandbox.path("a.elf")).unwrap();
    run(sandbox, "delay.c -- --load a.elf@0xffffff0")
        .exits(2)
        .says("a.elf (0xffffff0-0x10000003) reaches into the uncached region at 0x10000000");
    sandbox.write("a.bin", "raw");
    run(sandbox, "delay.c -- --load a.bin@0x10000000")
        .passes()
        .says("warning: a.bin (0x10000000-0x10000002) reaches into the uncached region");
}

#[test]
fn the_script_refuses_what_it_does_not_know() {
    let sandbox = Sandbox::new();
    run(&sandbox, "countr").exits(2).says("no program");
    run(&sandbox, "--seed 2").exits(2).says("go after --");
}

/// The SoC has 4-byte words and 32-bit addresses, so an array stands in for a wider window.
#[test]
fn the_header_picks_the_half_of_a_wide_word() {
    let sandbox = Sandbox::new();
    let keys = "--set name=my --set word_bytes=8 --set address_bits=48 --set core.window_base=0";
    sandbox
        .neat(&format!("gen --preset tiny --set variant=base {keys}"))
        .passes();
    sandbox.write(
        "use.c",
        r#"#include <assert.h>
static unsigned window[64];
#define MY_WINDOW window
#define MY_PHYSICAL(pointer) ((void)(pointer), 0x1200000034ull)
#include "rtl/my.h"

int main(void) {
    uint32_t word = 0;
    window[0x34 / 4] = 9;
    assert(my_cas(&word, 7, 8, MY_ACQUIRE) == 9);
    assert(window[0x10 / 4] == 0x34 && window[0x14 / 4] == 0x12);
    assert(window[0x1c / 4] == 8 && window[0x24 / 4] == 7 && window[0x28 / 4] == 0xf015);
    return 0;
}
"#,
    );
    for language in ["-x c -std=c99", "-x c++"] {
        let flags = format!("{language} -Wall -Wextra -Wpedantic -Werror use.c -o use");
        sandbox.tool("gcc", &flags).passes();
        Run::of(&mut sandbox.tool_command(sandbox.path("use"), "")).passes();
    }
}
