//! The build cache, under a kill and under two runs at once.

use std::os::unix::process::CommandExt;
use std::process::{Command, Stdio};
use std::time::Duration;
use std::{fs, thread};

use super::TINY;
use crate::support::{Run, Sandbox, shape};

#[test]
fn a_cold_cache_survives_a_kill_and_is_shared_listed_and_cleared() {
    let sandbox = Sandbox::new();
    sandbox.write("my cache/notes.txt", "mine");
    let neat = |arguments: &str| {
        let mut command = sandbox.command(arguments);
        command.env("NEAT_CACHE_DIR", "my cache");
        command
    };
    let names = || -> Vec<String> {
        let entries = fs::read_dir(sandbox.path("my cache")).unwrap();
        entries
            .map(|entry| entry.unwrap().file_name().into_string().unwrap())
            .collect()
    };
    let scratch_folders = || {
        names()
            .iter()
            .filter(|name| name.contains("scratch"))
            .count()
    };
    let cosim = format!("cosim {TINY} --set cores=1 --quick-build --ops 100");

    // With two scratch folders, the model's and the runtime's, a compiler is at work.
    let mut killed = neat(&cosim)
        .process_group(0)
        .stdout(Stdio::null())
        .spawn()
        .unwrap();
    while scratch_folders() < 2 {
        assert!(
            killed.try_wait().unwrap().is_none(),
            "the build ended unseen"
        );
        thread::sleep(Duration::from_millis(10));
    }
    Run::of(Command::new("sh").args(["-c", &format!("kill -KILL -{}", killed.id())])).passes();
    killed.wait().unwrap();
    assert!(scratch_folders() >= 2);

    thread::scope(|scope| {
        for _ in 0..2 {
            scope.spawn(|| Run::of(&mut neat(&cosim)).passes());
        }
    });
    assert_eq!(scratch_folders(), 0);

    let listed = Run::of(&mut neat("cache")).passes().stdout;
    assert_eq!(
        listed.matches("neat_top: full, cores=1").count(),
        1,
        "{listed}"
    );
    insta::assert_snapshot!(shape(
        &Run::of(&mut neat("cache list --json")).passes().json()
    ));
    Run::of(&mut neat("cache clear")).passes().says("Removed");
    assert_eq!(names(), ["notes.txt"]);
}
