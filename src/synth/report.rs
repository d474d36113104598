//! What a synthesis run found.

use std::{collections::BTreeMap, fmt};

use serde::{Deserialize, Serialize};

use super::{Effort, Target, Unit};

#[derive(Serialize)]
pub struct Report {
    pub unit: Unit,
    pub module: String,
    pub target: Target,
    pub yosys: String,
    #[serde(flatten)]
    pub resources: Resources,
    /// The count of each type of cell, from which `resources` is summed.
    pub cells: BTreeMap<String, u64>,
    /// The gates on the longest path, for the generic target.
    pub logic_depth: Option<u32>,
    pub routed: Option<Routed>,
}

#[derive(Debug, Default, PartialEq, Serialize)]
pub struct Resources {
    pub luts: u64,
    /// An ECP5 carry cell takes the place of two LUTs, which `luts` does not count.
    pub carries: u64,
    pub gates: u64,
    pub flip_flops: u64,
    pub ram_blocks: u64,
    pub lut_rams: u64,
    pub multipliers: u64,
}

/// Of several placements, the one with the median clock.
#[derive(Default, Serialize)]
pub struct Routed {
    pub nextpnr: String,
    pub device: String,
    pub package: String,
    pub effort: Effort,
    pub seed: u32,
    pub mhz: f64,
    pub critical_path: Vec<PathStep>,
    pub utilization: BTreeMap<String, Usage>,
    /// Every placement that was made.
    pub seeds: Vec<SeedClock>,
    /// The flip-flops that were put on the ports. Only `utilization` includes them.
    pub port_registers: u64,
}

#[derive(Serialize)]
pub struct SeedClock {
    pub seed: u32,
    pub mhz: f64,
}

#[derive(Serialize)]
pub struct PathStep {
    pub name: String,
    pub arrival_ns: f64,
}

#[derive(Serialize, Deserialize)]
pub struct Usage {
    pub used: u64,
    pub available: u64,
}

impl Resources {
    pub(super) fn count(cells: &BTreeMap<String, u64>) -> Self {
        let mut sum = Self::default();
        for (cell, count) in cells {
            // It is two blocks of 18 Kbit, side by side.
            let count = if cell == "RAMB36E1" {
                2 * count
            } else {
                *count
            };
            *match cell.as_str() {
                "LUT1" | "LUT2" | "LUT3" | "LUT4" | "LUT5" | "LUT6" => &mut sum.luts,
                "INV" | "SB_LUT4" => &mut sum.luts,
                "CCU2C" | "SB_CARRY" | "CARRY4" => &mut sum.carries,
                "DP16KD" | "PDPW16KD" | "RAMB18E1" | "RAMB36E1" | "$mem_v2" => &mut sum.ram_blocks,
                "TRELLIS_DPR16X4" | "SRL16E" | "SRLC32E" => &mut sum.lut_rams,
                "MULT18X18D" | "SB_MAC16" | "DSP48E1" => &mut sum.multipliers,
                "FDRE" | "FDSE" | "FDCE" | "FDPE" => &mut sum.flip_flops,
                cell if cell.starts_with("SB_RAM40_4K") => &mut sum.ram_blocks,
                cell if cell.starts_with("RAM") => &mut sum.lut_rams,
                cell if cell == "TRELLIS_FF" || cell.contains("DFF") => &mut sum.flip_flops,
                cell if cell.starts_with("$_") => &mut sum.gates,
                _ => continue,
            } += count;
        }
        sum
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let sum = &self.resources;
        let fpga = [
            ("LUTs", sum.luts),
            ("carry cells", sum.carries),
            ("flip-flops", sum.flip_flops),
            ("RAM blocks", sum.ram_blocks),
            ("LUT RAMs", sum.lut_rams),
            ("multipliers", sum.multipliers),
        ];
        let generic = [
            ("gates", sum.gates),
            ("flip-flops", sum.flip_flops),
            ("memories", sum.ram_blocks),
        ];
        let (target, rows) = match self.target {
            Target::Ecp5 => ("ECP5", &fpga[..]),
            Target::Ice40 => ("iCE40", &fpga[..4]),
            Target::Xc7 => ("Xilinx 7-series", &fpga[..]),
            Target::Generic => ("generic cells", &generic[..]),
        };
        writeln!(f, "{} in {target}, by {}", self.module, self.yosys)?;
        let depth = self.logic_depth.map(|depth| ("logic depth", depth.into()));
        for (label, count) in rows.iter().copied().chain(depth) {
            writeln!(f, "  {label:<12}{count:>8}")?;
        }
        self.routed
            .iter()
            .try_for_each(|routed| write!(f, "{routed}"))
    }
}

impl fmt::Display for Routed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self {
            mhz,
            device,
            package,
            seed,
            ..
        } = self;
        writeln!(
            f,
            "  {:<12}{mhz:>8.2} MHz on {device} {package}, seed {seed}",
            "clock"
        )?;
        if self.seeds.len() > 1 {
            let clocks = self.seeds.iter().map(|each| format!("{:.2}", each.mhz));
            let clocks = Vec::from_iter(clocks).join(", ");
            writeln!(f, "  {:<12}the median of {clocks}", "")?;
        }
        if self.effort == Effort::High {
            writeln!(f, "  {:<12}placed with high effort", "")?;
        }
        if self.port_registers > 0 {
            let count = self.port_registers;
            writeln!(f, "  {:<12}with {count} more flip-flops on the ports", "")?;
        }
        writeln!(f, "Critical path")?;
        for PathStep { name, arrival_ns } in &self.critical_path {
            writeln!(f, "  {arrival_ns:>6.2} ns  {}", source_name(name))?;
        }
        Ok(())
    }
}

/// Yosys names a new net after a nearby signal and each cell between them. Keeps the signal.
fn source_name(net: &str) -> String {
    let cells = [
        "_LUT4",
        "_TRELLIS_",
        "_CCU2C",
        "_PFUMX",
        "_L6MUX",
        "_DP16KD",
        "_SB_",
    ];
    match cells.iter().filter_map(|cell| net.find(cell)).min() {
        Some(end) => format!("near {}", &net[..end]),
        None => net.into(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn cells_of_every_target_are_summed_by_kind() {
        let cells = [
            ("LUT4", 1),
            ("SB_LUT4", 2),
            ("PFUMX", 1000),
            ("CCU2C", 4),
            ("TRELLIS_FF", 10),
            ("SB_DFFESR", 20),
            ("$_SDFFE_PN0P_", 40),
            ("$_NAND_", 5),
            ("DP16KD", 100),
            ("SB_RAM40_4K", 200),
            ("$mem_v2", 400),
            ("TRELLIS_DPR16X4", 6),
            ("MULT18X18D", 7),
        ];
        let sum = Resources::count(&cells.map(|(cell, count)| (cell.into(), count)).into());
        let expected = Resources {
            luts: 3,
            carries: 4,
            gates: 5,
            flip_flops: 70,
            ram_blocks: 700,
            lut_rams: 6,
            multipliers: 7,
        };
        assert_eq!(sum, expected);
    }

    #[test]
    fn xilinx_blocks_are_counted_in_halves_and_apart_from_lut_rams() {
        let cells = [
            ("LUT2", 1),
            ("LUT6", 2),
            ("INV", 4),
            ("MUXF7", 1000),
            ("CARRY4", 5),
            ("FDRE", 10),
            ("FDSE", 20),
            ("RAMB18E1", 1),
            ("RAMB36E1", 100),
            ("RAM32M", 8),
            ("RAM64X1D", 16),
            ("DSP48E1", 3),
        ];
        let sum = Resources::count(&cells.map(|(cell, count)| (cell.into(), count)).into());
        let expected = Resources {
            luts: 7,
            carries: 5,
            gates: 0,
            flip_flops: 30,
            ram_blocks: 201,
            lut_rams: 24,
            multipliers: 3,
        };
        assert_eq!(sum, expected);
    }
}
