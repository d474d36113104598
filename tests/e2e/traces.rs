//! `neat convert` and `neat record`.

use std::fs;
use std::io::{BufRead, BufReader};
use std::os::unix::process::CommandExt;
use std::process::Stdio;

use crate::support::{Run, Sandbox, shape};

#[test]
fn a_cut_trace_is_refused_with_its_position_and_nothing_is_written() {
    let sandbox = Sandbox::with(&["examples/traces/server.ntr"]);
    sandbox
        .neat("convert --trace server.ntr --out server.gz")
        .passes();
    for (name, place) in [
        ("server.ntr", "server.ntr: byte 12, after event 0"),
        ("server.gz", "gzip data"),
    ] {
        sandbox.write(name, &fs::read(sandbox.path(name)).unwrap()[..9000]);
        sandbox
            .neat(&format!("convert --trace {name} --out x"))
            .exits(2)
            .says(place)
            .says("cut short");
        assert!(!sandbox.path("x").exists());
    }
}

#[test]
fn the_wrapper_works_as_cc_with_objects_and_shared_libraries() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "part.c",
        "int cells[64]; void touch(int n) { for (volatile int *p = cells; n--;) *p++ = 1; }",
    );
    sandbox.write("app.c", "#include <stdio.h>\nvoid touch(int); int main(void) { touch(37); return puts(\"done\") < 0; }");
    let makefile = "CFLAGS = -O2 -flto\nLDFLAGS = -Wl,-rpath,.\napp: app.o part.so\n\
                    part.so: part.c\n\t$(CC) $(CFLAGS) -fPIC -shared $< -o $@\n";
    sandbox.write("Makefile", makefile);
    let wrapper = format!(
        "{} record cc",
        shlex::try_quote(env!("CARGO_BIN_EXE_neat")).unwrap()
    );
    Run::of(sandbox.tool_command("make", "").env("CC", wrapper)).passes();
    sandbox
        .tool(sandbox.path("app").to_str().unwrap(), "")
        .passes()
        .says("done");
    let json = sandbox.neat("record --json ./app").passes().json();
    assert_eq!((&json["writes"], &json["cores"]), (&37.into(), &1.into()));
    insta::assert_snapshot!(shape(&json));
}

#[test]
fn a_program_that_dies_leaves_an_incomplete_trace_with_its_last_access() {
    let sandbox = Sandbox::with(&["tests/programs/handoffs.c"]);
    sandbox
        .neat("record cc -O2 -pthread handoffs.c -o app")
        .passes();
    let json = sandbox.neat("record --json ./app crash").exits(1).json();
    assert_eq!(
        (&json["signal"], &json["incomplete"]),
        (&9.into(), &true.into())
    );
    sandbox
        .neat("convert --trace trace.ntr --out crash.trace")
        .passes()
        .says("incomplete");
    assert!(sandbox.read("crash.trace").ends_with(" 100\nincomplete\n"));

    let mut command = sandbox.interruptible("record --out stopped.trace ./app serve");
    let mut recorder = command
        .process_group(0)
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    BufReader::new(recorder.stdout.as_mut().unwrap())
        .read_line(&mut String::new())
        .unwrap();
    sandbox
        .tool("bash", &format!("-c 'kill -INT -- -{}'", recorder.id()))
        .passes();
    assert_eq!(recorder.wait().unwrap().code(), Some(1));
    assert!(sandbox.read("stopped.trace").ends_with("incomplete\n"));

    sandbox
        .neat("record --out x.ntr ./app crowd")
        .exits(2)
        .says("more than 64 threads");
    assert!(!sandbox.path("x.ntr").exists());
}

#[test]
fn mistakes_in_recording_say_what_to_do() {
    let sandbox = Sandbox::new();
    sandbox.write("bad.c", "int main(");
    sandbox
        .neat("record true")
        .exits(2)
        .says("is not instrumented")
        .says("neat record cc");
    sandbox
        .neat("record ./missing")
        .exits(2)
        .says("cannot run ./missing");
    sandbox
        .neat("record bad.c")
        .exits(2)
        .says("does not compile");
    sandbox
        .neat("record --out bad.c bad.c")
        .exits(2)
        .says("would replace bad.c");
    sandbox
        .neat("record cc -fsanitize=address bad.c")
        .exits(2)
        .says("-fsanitize=address");
    Run::of(
        sandbox
            .command("record bad.c")
            .env("NEAT_CC", "no-such-gcc"),
    )
    .exits(3)
    .says("apt install gcc");
    assert_eq!(fs::read_dir(sandbox.path("")).unwrap().count(), 1);
}
