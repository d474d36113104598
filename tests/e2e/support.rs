//! Runs the binary and other tools in a scratch folder.

use std::{
    collections::BTreeMap,
    env,
    ffi::OsStr,
    fs,
    path::{Path, PathBuf},
    process::Command,
};

use neat_gen::{Config, Preset, Rtl};
use serde_json::Value;

pub const VARIANTS: [&str; 3] = ["base", "pi-only", "full"];

/// The corners of the design space, as overrides of the `tiny` preset.
pub const CORNERS: &[(&str, &str)] = &[
    ("one_core", "cores=1"),
    ("three_cores", "cores=3 core.fetch=true"),
    ("one_way", "l1.ways=1 llc.ways=1"),
    ("one_set", "l1.size=32 llc.size=64"),
    ("one_bank", "llc.banks=1"),
    ("long_lines", "line_bytes=128 l1.size=512 llc.size=1KiB"),
    ("wide_words", "word_bytes=8"),
    (
        "one_flit",
        "network.flit_bytes=16 core.fetch=true core.fetch_bits=128",
    ),
];

/// The flags for the `tiny` preset with `overrides`, which spaces separate.
pub fn tiny_with(overrides: &str) -> String {
    overrides
        .split_whitespace()
        .fold("--preset tiny".into(), |flags, o| {
            format!("{flags} --set {o}")
        })
}

/// A path in the repository.
pub fn repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// The files below a folder of the repository whose names end in `ending`, in order.
pub fn files_below(folder: &str, ending: &str) -> Vec<PathBuf> {
    let (mut files, mut folders) = (Vec::new(), vec![repository(folder)]);
    while let Some(folder) = folders.pop() {
        for path in fs::read_dir(folder)
            .unwrap()
            .map(|entry| entry.unwrap().path())
        {
            if path.is_dir() {
                folders.push(path);
            } else if path.to_str().unwrap().ends_with(ending) {
                files.push(path);
            }
        }
    }
    files.sort();
    files
}

/// The binary's folder and `.venv/bin`, then `PATH`.
fn search_path() -> std::ffi::OsString {
    let binary = Path::new(env!("CARGO_BIN_EXE_neat"));
    let inherited = env::var_os("PATH").unwrap_or_default();
    env::join_paths(
        [binary.parent().unwrap().into(), repository(".venv/bin")]
            .into_iter()
            .chain(env::split_paths(&inherited)),
    )
    .unwrap()
}

/// An empty folder, removed on drop. Its path has a space, as users' paths do.
pub struct Sandbox {
    folder: tempfile::TempDir,
}

impl Sandbox {
    pub fn new() -> Self {
        Self {
            folder: tempfile::Builder::new()
                .prefix("neat test ")
                .tempdir()
                .unwrap(),
        }
    }

    /// With copies of some of the repository's files.
    pub fn with(files: &[&str]) -> Self {
        let sandbox = Self::new();
        for file in files.iter().map(|file| repository(file)) {
            fs::copy(&file, sandbox.folder.path().join(file.file_name().unwrap())).unwrap();
        }
        sandbox
    }

    /// For tools that run make, which a space breaks.
    pub fn without_space() -> Self {
        Self {
            folder: tempfile::tempdir().unwrap(),
        }
    }

    /// Puts the sources of `neat gen` in `folder`.
    /// Returns their paths in compile order, each followed by a space.
    pub fn render(&self, preset: &str, overrides: &str, folder: &str) -> String {
        let preset = *Preset::ALL
            .iter()
            .find(|known| known.name() == preset)
            .unwrap();
        let config = overrides
            .split_whitespace()
            .try_fold(Config::preset(preset), Config::set);
        let rtl = Rtl::render(&config.unwrap().design().unwrap()).unwrap();
        let write = |(name, text)| {
            self.write(&format!("{folder}/{name}"), text);
            format!("{folder}/{name} ")
        };
        rtl.sources().map(write).collect()
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), contents).unwrap();
    }

    pub fn write_program(&self, name: &str, script: &str) {
        // A child writes it. Another thread's fork could hold our own descriptor open, and a file
        // that is open for writing cannot be run.
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        let mut shell = self.tool_command(
            "sh",
            r##"-c 'printf "#!/bin/sh\n%s\n" "$1" >"$0"; chmod +x "$0"'"##,
        );
        Run::of(shell.arg(self.path(name)).arg(script)).passes();
    }

    /// The name and text of each file in `folder`.
    pub fn contents(&self, folder: &str) -> BTreeMap<String, String> {
        let entries = fs::read_dir(self.path(folder)).unwrap();
        let names = entries.map(|entry| entry.unwrap().file_name().into_string().unwrap());
        names
            .map(|name| (name.clone(), self.read(&format!("{folder}/{name}"))))
            .collect()
    }

    #[track_caller]
    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap_or_else(|error| panic!("{name}: {error}"))
    }

    /// `program` with `arguments`, split as a shell would, ready to run in this folder.
    /// All tests share one build cache.
    pub fn tool_command(&self, program: impl AsRef<OsStr>, arguments: &str) -> Command {
        let mut command = Command::new(program);
        command.args(shlex::split(arguments).unwrap());
        command
            .current_dir(self.folder.path())
            .env("PATH", search_path());
        if env::var_os("NEAT_CACHE_DIR").is_none() {
            let shared = Path::new(env!("CARGO_TARGET_TMPDIR")).join("cache");
            command.env("NEAT_CACHE_DIR", shared);
        }
        command
    }

    pub fn command(&self, arguments: &str) -> Command {
        self.tool_command(env!("CARGO_BIN_EXE_neat"), arguments)
    }

    /// As `command`, for a test that sends signals: a background job inherits some as ignored.
    pub fn interruptible(&self, arguments: &str) -> Command {
        self.tool_command("env", &format!("--default-signal neat {arguments}"))
    }

    pub fn neat(&self, arguments: &str) -> Run {
        Run::of(&mut self.command(arguments))
    }

    pub fn tool(&self, program: &str, arguments: &str) -> Run {
        Run::of(&mut self.tool_command(program, arguments))
    }
}

/// A finished command.
pub struct Run {
    command: String,
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Run {
    pub fn of(command: &mut Command) -> Self {
        let output = command.output().unwrap_or_else(|error| {
            panic!(
                "cannot run {:?}: {error}; `make tools` installs it",
                command.get_program()
            )
        });
        let words = [command.get_program()]
            .into_iter()
            .chain(command.get_args());
        Self {
            command: words
                .map(OsStr::to_string_lossy)
                .collect::<Vec<_>>()
                .join(" "),
            status: output.status.code(),
            stdout: String::from_utf8_lossy(&output.stdout).into_owned(),
            stderr: String::from_utf8_lossy(&output.stderr).into_owned(),
        }
    }

    #[track_caller]
    pub fn exits(self, status: i32) -> Self {
        let tail = &self.stdout[self
            .stdout
            .floor_char_boundary(self.stdout.len().saturating_sub(4000))..];
        assert_eq!(
            self.status,
            Some(status),
            "{}\n{tail}{}",
            self.command,
            self.stderr
        );
        self
    }

    #[track_caller]
    pub fn passes(self) -> Self {
        self.exits(0)
    }

    /// Asserts that stdout or stderr holds `text`.
    #[track_caller]
    pub fn says(self, text: &str) -> Self {
        let said = format!("{}{}", self.stdout, self.stderr);
        assert!(
            said.contains(text),
            "`{}` did not say {text:?}:\n{said}",
            self.command
        );
        self
    }

    /// Stdout, checked to be one object with a documented `schema`, and an `ok` that agrees with the status.
    #[track_caller]
    pub fn json(&self) -> Value {
        let json: Value = serde_json::from_str(&self.stdout)
            .unwrap_or_else(|error| panic!("{error}:\n{}{}", self.stdout, self.stderr));
        let manual = fs::read_to_string(repository("docs/interfaces.md")).unwrap();
        let schema = json["schema"].as_str().unwrap();
        assert!(manual.contains(&format!("| `{schema}` |")), "{schema}");
        assert_eq!(json["ok"], self.status == Some(0), "{json}");
        json
    }
}

/// `json` with each scalar replaced by its type and each array cut to one item, for snapshots.
pub fn shape(json: &Value) -> String {
    fn types(json: &Value) -> Value {
        match json {
            Value::Object(fields) => fields.iter().map(|(k, v)| (k.clone(), types(v))).collect(),
            Value::Array(items) => items.iter().take(1).map(types).collect(),
            Value::String(_) => "string".into(),
            Value::Number(_) => "number".into(),
            Value::Bool(_) => "boolean".into(),
            Value::Null => Value::Null,
        }
    }
    serde_json::to_string_pretty(&types(json)).unwrap()
}
