//! The program and the libraries that it loaded, as their ELF files describe them.

use std::fs;
use std::path::{Path, PathBuf};

use elf::{ElfBytes, abi, endian::AnyEndian, section::SectionHeader};

use crate::trace::Symbol;

/// Defined in `hooks/hooks.c`.
const HOOKS_SECTION: &str = "neat_hooks";
const BASIC_BLOCK_HOOK: &str = "__sanitizer_cov_trace_pc";
/// Start-up code and thunks are shorter.
const SHORTEST_MISSED_FUNCTION: usize = 256;

/// How the names of the compiler's libraries and of allocators start. The runtime stands in front
/// of these, and nobody rebuilds them.
const SYSTEM_LIBRARIES: [&str; 18] = [
    "ld-",
    "ld64.",
    "libc.",
    "libc-",
    "libm.",
    "libm-",
    "libmvec",
    "libdl",
    "libpthread",
    "librt.",
    "libnss_",
    "libgcc_s",
    "libstdc++",
    "libgomp",
    "libatomic",
    "libjemalloc",
    "libtcmalloc",
    "libmimalloc",
];

type Elf<'a> = ElfBytes<'a, AnyEndian>;

/// Addresses are those of the run, and names are still mangled.
#[derive(Default)]
pub struct Module {
    pub name: String,
    /// The name by which other modules ask for it.
    pub soname: Option<String>,
    pub needs: Vec<String>,
    pub is_system_library: bool,
    pub is_instrumented: bool,
    /// Writable ones only, as no others race or are falsely shared.
    pub variables: Vec<Symbol>,
    /// By address.
    pub functions: Vec<Symbol>,
    /// The longest function that an object or archive brought in without hooks.
    pub uninstrumented_function: Option<String>,
}

impl Module {
    /// A file that is gone, or is no ELF file, gives nothing.
    pub fn read(base: u64, path: &Path) -> Option<Self> {
        // The program could have written any path into the spool.
        let bytes = path.is_file().then(|| fs::read(path).ok())??;
        let file = Elf::minimal_parse(&bytes).ok()?;
        let name = path.file_name()?.to_string_lossy().into_owned();
        let mut module = Self {
            is_system_library: SYSTEM_LIBRARIES.iter().any(|start| name.starts_with(start))
                || path
                    .parent()
                    .is_some_and(|folder| folder.ends_with("gconv")),
            name,
            soname: dynamic_strings(&file, abi::DT_SONAME).pop(),
            needs: dynamic_strings(&file, abi::DT_NEEDED),
            is_instrumented: file.section_header_by_name(HOOKS_SECTION).ok()?.is_some(),
            ..Self::default()
        };
        if module.is_instrumented {
            let definitions = definitions(&file)?;
            module.functions = located(&definitions, base, Definition::is_function);
            module.variables = located(&definitions, base, Definition::is_variable);
            module.uninstrumented_function = longest_uninstrumented_function(&file, &definitions);
        }
        Some(module)
    }

    pub fn read_all(loaded: &[(u64, PathBuf)]) -> Vec<Self> {
        (loaded
            .iter()
            .filter_map(|(base, path)| Self::read(*base, path)))
        .collect()
    }

    pub fn function_at(&self, addr: u64) -> Option<&Symbol> {
        let after = self
            .functions
            .partition_point(|function| function.addr <= addr);
        let function = self.functions[..after].last()?;
        (addr - function.addr < function.size).then_some(function)
    }
}

/// A symbol that a file defines, at the address that the file gives.
struct Definition<'a> {
    name: &'a str,
    symbol: elf::symbol::Symbol,
    section: SectionHeader,
    section_name: &'a str,
}

impl Definition<'_> {
    fn is_function(&self) -> bool {
        self.symbol.st_symtype() == abi::STT_FUNC
    }

    fn is_variable(&self) -> bool {
        let is_the_programs = !matches!(self.section_name, HOOKS_SECTION | ".data.rel.ro");
        let is_writable = self.section.sh_flags & u64::from(abi::SHF_WRITE) != 0;
        self.symbol.st_symtype() == abi::STT_OBJECT && is_writable && is_the_programs
    }

    fn contents<'a>(&self, file: &Elf<'a>) -> Option<&'a [u8]> {
        let (section, _) = file.section_data(&self.section).ok()?;
        let offset = self.symbol.st_value.checked_sub(self.section.sh_addr)?;
        section
            .get(offset as usize..)?
            .get(..self.symbol.st_size as usize)
    }
}

/// A stripped file still has those that it exports.
fn definitions<'a>(file: &Elf<'a>) -> Option<Vec<Definition<'a>>> {
    let (Some(sections), Some(section_names)) = file.section_headers_with_strtab().ok()? else {
        return None;
    };
    let Some((symbols, names)) = file
        .symbol_table()
        .ok()?
        .or(file.dynamic_symbol_table().ok()?)
    else {
        return Some(Vec::new());
    };
    let define = |symbol: elf::symbol::Symbol| {
        let section = sections.get(symbol.st_shndx.into()).ok()?;
        Some(Definition {
            name: names.get(symbol.st_name as usize).ok()?,
            section_name: section_names.get(section.sh_name as usize).ok()?,
            section,
            symbol,
        })
    };
    let defined = symbols
        .iter()
        .filter(|symbol| symbol.st_size > 0 && !symbol.is_undefined());
    Some(defined.filter_map(define).collect())
}

/// By address, and without aliases.
fn located<'a>(
    definitions: &[Definition<'a>],
    base: u64,
    wanted: fn(&Definition<'a>) -> bool,
) -> Vec<Symbol> {
    let locate = |definition: &Definition| Symbol {
        addr: base.wrapping_add(definition.symbol.st_value),
        size: definition.symbol.st_size,
        name: definition.name.into(),
    };
    let mut symbols: Vec<_> = definitions
        .iter()
        .filter(|found| wanted(found))
        .map(locate)
        .collect();
    symbols.sort_by_key(|symbol| symbol.addr);
    symbols.dedup_by_key(|symbol| symbol.addr);
    symbols
}

fn dynamic_strings(file: &Elf, tag: i64) -> Vec<String> {
    let (Ok(Some(entries)), Ok(Some((_, strings)))) = (file.dynamic(), file.dynamic_symbol_table())
    else {
        return Vec::new();
    };
    let entries = entries.iter().filter(|entry| entry.d_tag == tag);
    let found = entries.filter_map(|entry| strings.get(entry.d_val() as usize).ok());
    found.map(String::from).collect()
}

/// Every instrumented function calls the hook of basic blocks. Only x86-64's calls are known here.
fn longest_uninstrumented_function(file: &Elf, definitions: &[Definition]) -> Option<String> {
    const CALL: u8 = 0xe8;
    let hook = definitions
        .iter()
        .find(|found| found.name == BASIC_BLOCK_HOOK);
    let hook = hook
        .filter(|_| file.ehdr.e_machine == abi::EM_X86_64)?
        .symbol
        .st_value;
    let is_missed = |function: &&Definition| {
        let code = function.contents(file).unwrap_or_default();
        let calls_hook = |(at, &[opcode, offset @ ..]): (usize, &[u8; 5])| {
            let next = function.symbol.st_value.wrapping_add(at as u64 + 5);
            opcode == CALL && next.wrapping_add_signed(i32::from_le_bytes(offset).into()) == hook
        };
        code.len() >= SHORTEST_MISSED_FUNCTION && !code.array_windows().enumerate().any(calls_hook)
    };
    let functions =
        (definitions.iter()).filter(|found| found.is_function() && !is_the_compilers(found));
    let longest = functions
        .filter(is_missed)
        .max_by_key(|function| function.symbol.st_size)?;
    Some(longest.name.into())
}

/// Whether the function may be a hook, or a part of a static libgcc or libstdc++.
fn is_the_compilers(function: &Definition) -> bool {
    let is_reserved = match function.name.strip_prefix("_Z") {
        Some(mangled) => {
            // `std`, thunks and clones; or a namespace such as `__gnu_cxx`.
            let scope = mangled.trim_start_matches(['N', 'K']);
            scope.starts_with(['S', 'T', 'G'])
                || scope.trim_start_matches(char::is_numeric).starts_with("__")
        }
        None => function.name.starts_with('_'),
    };
    is_reserved || function.symbol.st_bind() == abi::STB_LOCAL
}
