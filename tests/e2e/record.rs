//! A recorded program behaves as it does alone, and its trace is whole or says what it lacks.

use serde_json::Value;

use crate::support::{Run, Sandbox};

const FILL: &str =
    "int cells[64]; void fill(void) { for (volatile int *p = cells; p < cells + 64;) *p++ = 1; }";
const CALLS_FILL: &str = "void fill(void); int main(void) { fill(); }";

fn sandbox(files: &[(&str, &str)]) -> Sandbox {
    let sandbox = Sandbox::new();
    for (name, text) in files {
        sandbox.write(name, text);
    }
    sandbox
}

fn record(sandbox: &Sandbox, command: &str) -> Value {
    let run = sandbox.neat(&format!("record --json {command}"));
    run.passes().json()
}

#[track_caller]
fn assert_warns(json: &Value, expected: &[&str]) {
    let warnings = json["warnings"].as_array().unwrap();
    assert_eq!(warnings.len(), expected.len(), "{warnings:?}");
    for (warning, expected) in warnings.iter().zip(expected) {
        assert!(warning.as_str().unwrap().contains(expected), "{warning}");
    }
}

#[test]
fn standard_output_is_the_programs_own() {
    let program = "#include <stdio.h>\n#include <stdlib.h>\n\
                   int main(void) { fputs(getenv(\"LD_PRELOAD\") ?: \"no newline\", stdout); }";
    let sandbox = sandbox(&[("app.c", program)]);
    sandbox.neat("record cc app.c -o app").passes();
    let run = sandbox.neat("record ./app").passes().says("Wrote");
    assert_eq!(run.stdout, "no newline");
    let run = sandbox.neat("record --out /dev/stdout ./app").passes();
    assert!(run.stdout.contains("\n0 work") && !run.stdout.contains("newline"));
}

#[test]
fn a_plugin_needs_nothing_from_its_host() {
    let host = "#include <dlfcn.h>\nint answer(void) { return 1; }\nint main(void) {\n\
                void *plugin = dlopen(\"./plugin.so\", RTLD_NOW);\n\
                return ((int (*)(void))dlsym(plugin, \"run\"))() != 12; }";
    let plugin = "#include <vector>\nextern \"C\" int answer() { return 6; }\n\
                  extern \"C\" int run() { static std::vector<int> values(2);\n\
                  #pragma omp parallel for num_threads(2)\n\
                  for (int i = 0; i < 2; i++) values[i] = answer();\n\
                  return values[0] + values[1]; }";
    let sandbox = sandbox(&[("host.c", host), ("plugin.cpp", plugin)]);
    sandbox
        .neat("record c++ -fopenmp -fPIC -shared -Wl,--no-undefined plugin.cpp -o plugin.so")
        .passes();
    sandbox.neat("record cc host.c -o host").passes();
    sandbox.tool("gcc", "host.c -o plain-host").passes();
    sandbox.tool("sh", "-c './host && ./plain-host'").passes();
    let json = record(&sandbox, "./host");
    assert_eq!(json["cores"], 2);
    assert_warns(&json, &[]);
    let json = record(&sandbox, "./plain-host");
    assert_eq!(json["cores"], 2);
    assert_warns(&json, &["plain-host is not instrumented"]);
}

#[test]
fn the_allocator_stays_the_programs_own_whether_linked_or_preloaded() {
    let allocator = "#include <string.h>\nstatic _Alignas(16) char pool[1 << 20]; static size_t used;\n\
        void *malloc(size_t n) { used += (n + 15) & ~15; return pool + used - ((n + 15) & ~15); }\n\
        void *calloc(size_t n, size_t m) { return malloc(n * m); }\n\
        void *realloc(void *p, size_t n) { return p ? memmove(malloc(n), p, n) : malloc(n); }\n\
        void free(void *p) { (void)p; }";
    let program = "#include <stdlib.h>\n\
        int main(void) { char *a = malloc(16); free(a); return malloc(16) != a + 16; }";
    let sandbox = sandbox(&[("bump.c", allocator), ("app.c", program)]);
    sandbox
        .tool("gcc", "-fPIC -shared -fno-builtin bump.c -o libbump.so")
        .passes();
    sandbox
        .neat("record cc app.c -o linked -L. -lbump -Wl,-rpath,.")
        .passes();
    sandbox.neat("record cc app.c -o plain").passes();
    record(&sandbox, "./linked");
    record(&sandbox, "env LD_PRELOAD=./libbump.so ./plain");
    sandbox.neat("record ./plain").exits(1);
}

#[test]
fn a_static_link_is_recorded_even_without_a_cache() {
    let sandbox = sandbox(&[("fill.c", FILL), ("app.c", CALLS_FILL)]);
    let mut link = sandbox.command("record cc -O2 -static app.c fill.c -o app");
    Run::of(link.env("NEAT_CACHE_DIR", "/dev/null/cache")).passes();
    assert_eq!(record(&sandbox, "./app")["writes"], 64);
}

#[test]
fn a_program_may_close_or_use_up_its_descriptors() {
    let program = "#define _GNU_SOURCE\n#include <sys/resource.h>\n#include <unistd.h>\nvoid fill(void);\n\
        int main(int count, char **words) {\n\
        if (count > 1) for (int fd = 3; fd < 1024; fd++) close(fd);\n\
        else setrlimit(RLIMIT_NOFILE, &(struct rlimit){0, 0});\n\
        for (int i = 0; i < 1000; i++) fill(); }";
    let sandbox = sandbox(&[("fill.c", FILL), ("app.c", program)]);
    sandbox.neat("record cc -O2 app.c fill.c -o app").passes();
    for command in ["./app", "./app close"] {
        assert!(record(&sandbox, command)["writes"].as_u64().unwrap() >= 64_000);
    }
}

#[test]
fn every_way_to_count_processors_gives_the_chosen_number() {
    let program = "#define _GNU_SOURCE\n#include <omp.h>\n#include <sched.h>\n#include <stdio.h>\n\
        #include <sys/sysinfo.h>\n#include <unistd.h>\nint main(void) { cpu_set_t set; int team = 0;\n\
        sched_getaffinity(0, sizeof set, &set);\n\
        #pragma omp parallel reduction(+: team)\nteam++;\n\
        printf(\"%ld %d %d %d\", sysconf(_SC_NPROCESSORS_ONLN), get_nprocs(), CPU_COUNT(&set), team);\n\
        CPU_ZERO(&set); CPU_SET(36, &set); return sched_setaffinity(0, sizeof set, &set); }";
    let sandbox = sandbox(&[("app.c", program)]);
    let mut command = sandbox.command("record --processors 37 app.c");
    let run = Run::of(command.env_remove("OMP_NUM_THREADS")).passes();
    assert_eq!(run.stdout, "37 37 37 37");
    sandbox
        .neat("record --processors 65 app.c")
        .exits(2)
        .says("1..=64");
}

#[test]
fn work_in_another_process_is_named_and_sim_repeats_it() {
    let program = "#include <stdio.h>\n#include <sys/wait.h>\n#include <unistd.h>\nvoid fill(void);\n\
        int main(int count, char **words) { char kind = *words[1];\n\
        if (fork()) return kind == 'd' ? 0 : wait(0) < 0;\n\
        if (kind == 'w') fill();\n\
        if (kind == 'e') execlp(\"true\", \"true\", NULL);\n\
        if (kind == 'd') { close(1); close(2); for (int i = 0; i < 6000 && access(\"trace.ntr\", F_OK); i++) usleep(10000); } }";
    let sandbox = sandbox(&[("fill.c", FILL), ("app.c", program)]);
    sandbox.neat("record cc -O2 app.c fill.c -o app").passes();
    assert_warns(&record(&sandbox, "./app daemon"), &["still runs"]);
    assert_warns(&record(&sandbox, "--out e.ntr ./app exec"), &[]);
    assert_warns(
        &record(&sandbox, "--out e.ntr sh -c './app exec; ./app exec'"),
        &["app ran too"],
    );
    assert_warns(
        &record(&sandbox, "--out w.ntr ./app work"),
        &["a forked child did work"],
    );
    sandbox.neat("convert --trace w.ntr --out w.gz").passes();
    let run = sandbox
        .neat("sim --trace w.gz --html w.html --json")
        .passes();
    let json = run.says("warning: w.gz: a forked child").json();
    assert_warns(&json["inputs"][0], &["in the foreground"]);
    assert!(sandbox.read("w.html").contains("a forked child"));
}

#[test]
fn code_that_is_not_instrumented_is_named() {
    let long_fill = format!(
        "int cells[64]; void fill(void) {{ {} }}",
        "cells[7]++;".repeat(40)
    );
    let sandbox = sandbox(&[("fill.c", &long_fill), ("app.c", CALLS_FILL)]);
    sandbox.tool("gcc", "-fPIC -c fill.c").passes();
    sandbox.tool("gcc", "-shared fill.o -o libfill.so").passes();
    for (inputs, warnings) in [
        (
            "-L. -lfill -Wl,-rpath,.",
            &["libfill.so is not instrumented"][..],
        ),
        ("fill.o", &["not instrumented, such as fill,"]),
        ("fill.c", &[]),
    ] {
        sandbox
            .neat(&format!("record cc app.c {inputs} -o app"))
            .passes();
        assert_warns(&record(&sandbox, "./app"), warnings);
    }
}

#[test]
fn findings_name_variables_and_heap_blocks() {
    let program = "#include <pthread.h>\nnamespace stats { alignas(64) volatile int hits[2]; volatile int unguarded; }\n\
        pthread_mutex_t *lock; void open_table() { lock = new pthread_mutex_t(); }\n\
        void *work(void *me) { for (int i = 0; i < 200; i++) { stats::hits[!me] = i; stats::unguarded = i; }\n\
        for (int i = 0; i < 50; i++) { pthread_mutex_lock(lock); stats::hits[!me] = i; pthread_mutex_unlock(lock); } return me; }\n\
        int main() { open_table(); pthread_t other; pthread_create(&other, 0, work, 0); work(&other); pthread_join(other, 0); }";
    let sandbox = sandbox(&[("app.cpp", program)]);
    sandbox.neat("record c++ app.cpp -o app").passes();
    assert_warns(&record(&sandbox, "./app"), &[]);
    let run = sandbox.neat("sim --trace trace.ntr --json").passes();
    let json = run
        .says("races heavily")
        .says("(stats::unguarded), among cores 0-1")
        .json();
    let symbol = |list: &str| json["inputs"][0][list][0]["symbol"].as_str().unwrap();
    assert_eq!(symbol("races"), "stats::unguarded");
    assert_eq!(symbol("contended_locks"), "(allocated in open_table)");
    assert!(symbol("false_sharing").starts_with("stats::hits"));
}
