//! Turns sources into a shared library.
//!
//! Verilator's makefiles are not used: they refuse paths with spaces, and compile the runtime
//! again for every model. Here each runtime file and precompiled header is a cache entry.

use std::collections::BTreeSet;
use std::ffi::OsStr;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::thread;

use rayon::prelude::*;

use crate::cache::{Cache, entry_name};
use crate::error::{At, Error};
use crate::toolchain::{COMPILER_FLAGS, Toolchain, run};
use crate::verilated::{listed, port_table};

const ADAPTER: &str = include_str!("../cpp/adapter.cpp");
const INSTANCE: &str = include_str!("../cpp/instance.h");
const PRELUDE: &str = include_str!("../cpp/prelude.h");
const LIBRARY: &str = "model.so";
const UNOPTIMIZED: &str = "-O0";
const OPTIMIZED: &str = "-O1";
/// Generated C++ is joined into units of about this size, since each unit parses the headers.
const UNIT_BYTES: u64 = 2 << 20;

/// One input file, held in memory so that what is hashed is what is built.
#[derive(Clone, Debug)]
pub struct Source {
    name: String,
    text: String,
}

impl Source {
    /// Files named `*.svh` or `*.vh` can only be included; the rest are read in order.
    pub fn new(name: impl Into<String>, text: impl Into<String>) -> Self {
        Self {
            name: name.into(),
            text: text.into(),
        }
    }

    fn is_header(&self) -> bool {
        self.name.ends_with(".svh") || self.name.ends_with(".vh")
    }

    fn has_plain_name(&self) -> bool {
        self.name.split('/').all(|part| {
            part.starts_with(|c: char| c.is_ascii_alphanumeric() || c == '_')
                && part
                    .chars()
                    .all(|c| c.is_ascii_alphanumeric() || "_-.".contains(c))
        })
    }
}

/// The trade between building soon and running fast.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Effort {
    /// The C++ is not optimized.
    Quick,
    /// The C++ that runs in every cycle is optimized.
    Optimized,
}

/// A waveform file format.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum WaveFormat {
    /// Value change dump.
    Vcd,
    /// GTKWave's compressed format.
    Fst,
}

/// What to build. Assertions are always on.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Build {
    /// The top module.
    pub top: String,
    /// The files.
    pub sources: Vec<Source>,
    /// Macros, as `NAME` or `NAME=VALUE`.
    pub defines: Vec<String>,
    /// The plain name of a file that the sources write with `$fwrite`, and that nobody wants.
    pub discarded_file: Option<String>,
    /// Lets the model write waves.
    pub waves: Option<WaveFormat>,
    /// Lets the model count the lines that run.
    pub coverage: bool,
    /// How hard to optimize.
    pub effort: Effort,
    /// How many compilers may run at once.
    pub jobs: usize,
    /// Describes the build in [`Cache::entries`].
    pub label: String,
}

impl Build {
    /// An optimized build on all processors, without waves or coverage.
    pub fn new(top: impl Into<String>, sources: Vec<Source>) -> Self {
        let top = top.into();
        Self {
            label: top.clone(),
            top,
            sources,
            defines: Vec::new(),
            discarded_file: None,
            waves: None,
            coverage: false,
            effort: Effort::Optimized,
            jobs: thread::available_parallelism().map_or(1, usize::from),
        }
    }

    /// Whether [`Library::build`](crate::Library::build) would find this build finished.
    pub fn is_cached(&self, tools: &Toolchain, cache: &Cache) -> bool {
        cache.entry(&self.entry_name(tools)).is_some()
    }

    /// The path of the finished library.
    pub(crate) fn library(&self, tools: &Toolchain, cache: &Cache) -> Result<PathBuf, Error> {
        let mut names = BTreeSet::new();
        let misnamed =
            |source: &&Source| !source.has_plain_name() || !names.insert(source.name.clone());
        if let Some(source) = self.sources.iter().find(misnamed) {
            return Err(Error::SourceName(source.name.clone()));
        }
        let entry = cache.get_or_make(&self.entry_name(tools), &self.label, |scratch, out| {
            Builder {
                build: self,
                tools,
                cache,
                dir: &scratch.join("obj"),
            }
            .make(scratch, out)
        })?;
        Ok(entry.join(LIBRARY))
    }

    fn entry_name(&self, tools: &Toolchain) -> String {
        let arguments = self.verilator_arguments();
        let fixed = [
            tools.fingerprint(),
            ADAPTER,
            INSTANCE,
            PRELUDE,
            self.optimization(),
        ];
        let inputs = (fixed.into_iter().chain(COMPILER_FLAGS))
            .chain(
                arguments
                    .iter()
                    .chain(&self.discarded_file)
                    .map(String::as_str),
            )
            .chain(
                self.sources
                    .iter()
                    .flat_map(|source| [&*source.name, &*source.text]),
            );
        entry_name(inputs)
    }

    fn optimization(&self) -> &'static str {
        match self.effort {
            Effort::Quick => UNOPTIMIZED,
            Effort::Optimized => OPTIMIZED,
        }
    }

    fn verilator_arguments(&self) -> Vec<String> {
        // The two passes that are off join the slices of a wide port in a chain of concatenations,
        // whose cost grows with the square of their number.
        let mut flags = String::from(
            "--cc --prefix Vtop --Mdir ../obj --assert --no-timing --timescale 1ns/1ns \
             --x-assign unique --x-initial unique -Wno-fatal -Wno-lint -Wno-style \
             -fno-dfg -fno-assemble --output-split 20000 --output-split-cfuncs 2000",
        );
        flags += match self.waves {
            Some(WaveFormat::Vcd) => " --trace --trace-structs",
            Some(WaveFormat::Fst) => " --trace-fst --trace-structs",
            None => "",
        };
        flags += if self.coverage {
            " --coverage-line"
        } else {
            ""
        };
        let files = self.sources.iter().filter(|source| !source.is_header());
        (flags.split_whitespace().map(String::from))
            .chain(["--top-module".to_owned(), self.top.clone()])
            .chain(self.defines.iter().map(|define| format!("-D{define}")))
            .chain(files.map(|source| source.name.clone()))
            .collect()
    }
}

/// Something to compile into one object file.
enum Unit<'a> {
    Runtime {
        stem: &'a str,
    },
    Model {
        index: usize,
        stems: Vec<&'a str>,
        optimization: &'static str,
    },
}

struct Builder<'a> {
    build: &'a Build,
    tools: &'a Toolchain,
    cache: &'a Cache,
    /// Holds the generated C++.
    dir: &'a Path,
}

impl Builder<'_> {
    fn make(&self, scratch: &Path, out: &Path) -> Result<(), Error> {
        let source_dir = scratch.join("src");
        for source in &self.build.sources {
            write(&source_dir.join(&source.name), &source.text)?;
        }
        self.tools
            .verilate(&source_dir, &self.build.verilator_arguments())?;

        let read = |name| fs::read_to_string(self.dir.join(name)).at(&self.dir.join(name));
        write(&self.dir.join("ports.inc"), &port_table(&read("Vtop.h")?))?;
        write(&self.dir.join("instance.h"), INSTANCE)?;
        write(&self.dir.join("adapter.cpp"), ADAPTER)?;
        let makefile = read("Vtop_classes.mk")?;
        if self.build.coverage {
            self.drop_folded_points(&makefile)?;
        }
        let objects = self.compile_all(self.units(&makefile))?;

        let mut link = self.tools.compiler(self.dir);
        link.args(["-shared", "-s", "-o"])
            .arg(out.join(LIBRARY))
            .args(objects);
        if self.build.waves == Some(WaveFormat::Fst) {
            // Verilator's newer FST writer takes LZ4 from the system.
            let needs_lz4 = self.tools.include_dir().join("fstcpp").exists();
            link.arg("-lz").args(needs_lz4.then_some("-llz4"));
        }
        run(&mut link).map(drop)
    }

    fn drop_folded_points(&self, makefile: &str) -> Result<(), Error> {
        let stems = listed(makefile, &["VM_CLASSES_FAST", "VM_CLASSES_SLOW"]);
        let paths = stems
            .iter()
            .map(|stem| self.dir.join(format!("{stem}.cpp")));
        let read = paths
            .clone()
            .map(|path| fs::read_to_string(&path).at(&path));
        let mut sources = read.collect::<Result<Vec<_>, _>>()?;
        crate::verilated::drop_folded_points(&mut sources);
        (paths.zip(sources)).try_for_each(|(path, source)| write(&path, &source))
    }

    fn units<'m>(&self, makefile: &'m str) -> Vec<Unit<'m>> {
        let mut hot = listed(makefile, &["VM_CLASSES_FAST", "VM_SUPPORT_FAST"]);
        let mut cold = listed(makefile, &["VM_CLASSES_SLOW", "VM_SUPPORT_SLOW"]);
        hot.push("adapter");
        if self.build.effort == Effort::Quick {
            hot.append(&mut cold);
        }
        let runtime = listed(makefile, &["VM_GLOBAL_FAST", "VM_GLOBAL_SLOW"]);
        let mut units: Vec<_> = runtime
            .into_iter()
            .map(|stem| Unit::Runtime { stem })
            .collect();
        for (mut rest, optimization) in [(hot, self.build.optimization()), (cold, UNOPTIMIZED)] {
            while !rest.is_empty() {
                let mut bytes = 0;
                let count = rest.iter().take_while(|stem| {
                    let has_room = bytes < UNIT_BYTES;
                    bytes +=
                        fs::metadata(self.dir.join(format!("{stem}.cpp"))).map_or(0, |m| m.len());
                    has_room
                });
                let count = count.count();
                let stems = rest.drain(..count).collect();
                units.push(Unit::Model {
                    index: units.len(),
                    stems,
                    optimization,
                });
            }
        }
        units
    }

    fn compile_all(&self, units: Vec<Unit>) -> Result<Vec<PathBuf>, Error> {
        let threads = self.build.jobs.clamp(1, units.len());
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
        let pool = pool.map_err(std::io::Error::other).at(self.dir)?;
        let objects = units.iter().par_bridge().map(|unit| self.compile(unit));
        let mut objects = pool.install(|| objects.collect::<Result<Vec<_>, _>>())?;
        objects.sort();
        Ok(objects)
    }

    fn compile(&self, unit: &Unit) -> Result<PathBuf, Error> {
        match unit {
            Unit::Runtime { stem } => {
                let source = self.tools.include_dir().join(format!("{stem}.cpp"));
                let arguments = [
                    OsStr::new("-include"),
                    "prelude.h".as_ref(),
                    "-c".as_ref(),
                    source.as_ref(),
                ];
                let label = format!("Verilator runtime: {stem}");
                Ok(self
                    .shared(&label, OPTIMIZED, &arguments, "runtime.o")?
                    .join("runtime.o"))
            }
            Unit::Model {
                index,
                stems,
                optimization,
            } => {
                let includes: String = stems
                    .iter()
                    .map(|stem| format!("#include \"{stem}.cpp\"\n"))
                    .collect();
                let source = self.dir.join(format!("unit{index}.cpp"));
                write(&source, &(self.switches() + &includes))?;
                run(self.model_compiler(optimization)?.arg("-c").arg(&source))?;
                Ok(source.with_extension("o"))
            }
        }
    }

    fn model_compiler(&self, optimization: &str) -> Result<Command, Error> {
        let label = format!("Verilator runtime: headers at {optimization}");
        let arguments = ["-x", "c++-header", "prelude.h"].map(OsStr::new);
        let headers = self.shared(&label, optimization, &arguments, "prelude.h.gch")?;
        let mut command = self.tools.compiler(self.dir);
        command
            .args([optimization, "-I."])
            .arg("-include")
            .arg(headers.join("prelude.h"));
        Ok(command)
    }

    /// These follow the precompiled header, which they would spoil as flags.
    fn switches(&self) -> String {
        let switches = [
            ("VM_COVERAGE", self.build.coverage),
            ("VM_TRACE", self.build.waves.is_some()),
            ("VM_TRACE_FST", self.build.waves == Some(WaveFormat::Fst)),
        ];
        let switches = switches.map(|(name, on)| format!("#define {name} {}\n", u8::from(on)));
        // The file gets the descriptor 0, and what is written to that is not even formatted.
        let discard = self.build.discarded_file.iter().map(|file| {
            format!(
                "#define VL_FOPEN_NN(name, ...) ((name) == {file:?} ? 0 : VL_FOPEN_NN(name, __VA_ARGS__))\n\
                 #define VL_FWRITEF_NX(file, ...) ((file) ? VL_FWRITEF_NX(file, __VA_ARGS__) : void())\n"
            )
        });
        switches.into_iter().chain(discard).collect()
    }

    /// The cache entry with `prelude.h` and an `output` that serves every model.
    fn shared(
        &self,
        label: &str,
        optimization: &str,
        arguments: &[&OsStr],
        output: &str,
    ) -> Result<PathBuf, Error> {
        let inputs = [self.tools.fingerprint(), PRELUDE, label, optimization];
        self.cache.get_or_make(
            &entry_name(inputs.into_iter().chain(COMPILER_FLAGS)),
            label,
            |_, out| {
                write(&out.join("prelude.h"), PRELUDE)?;
                run(self
                    .tools
                    .compiler(out)
                    .args([optimization, "-o", output])
                    .args(arguments))
                .map(drop)
            },
        )
    }
}

fn write(path: &Path, text: &str) -> Result<(), Error> {
    path.parent()
        .map_or(Ok(()), fs::create_dir_all)
        .and_then(|()| fs::write(path, text))
        .at(path)
}
