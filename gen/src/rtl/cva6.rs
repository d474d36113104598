//! The files of a CVA6 cluster: the generated ones, among those of the core itself.

use super::{File, Rtl};

/// The templates of the cluster. Those in `SEAM` give files with the names that CVA6 asks for.
pub(super) const TEMPLATES: &str = "cva6/";
pub(super) const SEAM: &str = "cva6/seam/";

/// The variable that names CVA6's folder.
pub const FOLDER_VARIABLE: &str = "CVA6_DIR";
/// The macro that makes CVA6 show the instructions that it retires.
pub const DEFINE: &str = "RVFI_TRACE";

const CONFIG_PACKAGE: &str = "cva6_config_pkg.sv";

/// Folders of CVA6 4.2.0, each with the stems of the files that the cluster needs, packages first.
const CORE_FILES: &[(&str, &str)] = &[
    ("core/include", "riscv_pkg"),
    ("corev_apu/riscv-dbg/src", "dm_pkg"),
    ("corev_apu/axi/src", "axi_pkg"),
    (
        "core/include",
        "ariane_pkg ariane_rvfi_pkg ariane_axi_pkg wt_cache_pkg cvxif_pkg",
    ),
    (
        "common/submodules/common_cells/src",
        "cf_math_pkg fifo_v3 lfsr lzc rr_arb_tree unread popcount",
    ),
    (
        "core/frontend",
        "btb bht ras instr_scan instr_queue frontend",
    ),
    ("core/cache_subsystem", "cva6_icache"),
    ("core/pmp/src", "pmp pmp_entry"),
    ("core/mmu_sv39", "mmu ptw tlb"),
    (
        "core",
        "alu amo_buffer ariane_regfile_ff branch_unit commit_stage compressed_decoder controller \
         csr_buffer csr_regfile decoder ex_stage id_stage instr_realign issue_read_operands \
         issue_stage lsu_bypass mult multiplier perf_counters re_name \
         scoreboard serdiv store_buffer store_unit cva6",
    ),
];

/// A file that a cluster needs besides those of the caches.
#[derive(Clone, Debug)]
pub enum Source<'a> {
    /// Its name and text.
    Generated(&'a str, &'a str),
    /// Its path in CVA6's folder.
    Core(String),
}

impl Rtl {
    /// What follows [`Rtl::sources`] to make a CVA6 cluster, in the order that it compiles in.
    /// It is empty for a design without one.
    #[doc(hidden)]
    pub fn cva6_sources(&self) -> Vec<Source<'_>> {
        let (first, last): (Vec<_>, Vec<_>) =
            (self.cluster.iter()).partition(|file| file.name == CONFIG_PACKAGE);
        if first.is_empty() {
            return Vec::new();
        }
        let core = CORE_FILES.iter().flat_map(|(folder, stems)| {
            (stems.split(' ')).map(move |stem| Source::Core(format!("{folder}/{stem}.sv")))
        });
        (first.into_iter().map(generated).chain(core))
            .chain(last.into_iter().map(generated))
            .collect()
    }
}

fn generated(file: &File) -> Source<'_> {
    Source::Generated(&file.name, &file.text)
}

/// The path of each of [`Rtl::cva6_sources`], from the generated folder.
pub(super) fn paths(rtl: &Rtl) -> Vec<String> {
    let path = |source| match source {
        Source::Generated(name, _) => String::from(name),
        Source::Core(path) => format!("${{{FOLDER_VARIABLE}}}/{path}"),
    };
    rtl.cva6_sources().into_iter().map(path).collect()
}

/// The filelist of the whole cluster.
pub(super) fn filelist(rtl: &Rtl) -> Option<File> {
    let caches = rtl.sources().map(|(name, _)| name.into());
    let files: String = caches.chain(paths(rtl)).map(|path| path + "\n").collect();
    (!rtl.cluster.is_empty()).then(|| File {
        name: "cva6.f".into(),
        text: format!("+define+{DEFINE}\n{files}"),
    })
}
