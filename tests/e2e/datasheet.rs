//! The datasheet's ports and RAMs are those that Yosys elaborates.

use std::collections::BTreeMap;

use serde_json::Value;

use crate::support::{Sandbox, tiny_with};

/// Every bus and optional port. Sizes differ where they can, so that none can stand in for another.
const DESIGNS: [&str; 6] = [
    "cores=3 core.id_bits=5 l1.ways=3 l1.size=768 llc.ways=5 llc.size=5KiB llc.mshrs=3 \
     line_bytes=64 network.flit_bytes=16 memory.data_bits=256 address_bits=23 \
     dma.enabled=true dma.data_bits=64 dma.id_bits=7 uncached=[{base=0x8000,size=256}] \
     core.fetch=true core.fetch_bits=128 core.early_index=true",
    "core.bus=axi4-lite variant=base word_bytes=8 llc.banks=1 llc.mshrs=1 \
     uncached=[{base=0x8000,size=256}]",
    "core.bus=wishbone variant=pi-only word_bytes=8 l1.size=32 llc.size=64 llc.mshrs=16",
    "core.bus=obi cores=1 l1.ways=1 llc.ways=1 llc.banks=4 network.flit_bytes=16",
    "core.bus=wishbone-pipelined word_bytes=8 peripheral.data_bits=32 ram.style=macro \
     uncached=[{base=0x8000,size=256}]",
    "l2.size=768 l2.ways=3 classes.enabled=true link.enabled=true link.window=8",
];

/// How many RAMs there are of each depth, width and number of lanes.
type Rams = BTreeMap<[u64; 3], u64>;

#[test]
fn ports_and_rams_are_those_of_the_elaborated_design() {
    for overrides in DESIGNS {
        let sandbox = Sandbox::new();
        sandbox
            .neat(&format!("gen {}", tiny_with(overrides)))
            .passes();
        let modules = elaborate(&sandbox);
        let datasheet = sandbox.read("rtl/neat_datasheet.md");

        let ports = modules["neat_top"]["ports"].as_object().unwrap();
        let ports = ports.iter().map(|(name, port)| {
            let bits = port["bits"].as_array().unwrap().len();
            format!(
                "`{name}` | {} | {bits}",
                port["direction"].as_str().unwrap()
            )
        });
        let mut ports: Vec<_> = ports.collect();
        let mut listed = rows(&datasheet, "Ports");
        ports.sort_unstable();
        listed.sort_unstable();
        assert_eq!(listed, ports, "{overrides}");

        let (mut listed, mut rams) = (Rams::new(), Rams::new());
        for row in rows(&datasheet, "RAMs") {
            let numbers = row.split(" | ").skip(1).map(|cell| cell.parse().unwrap());
            let [count, shape @ ..]: [u64; 4] = Vec::from_iter(numbers).try_into().unwrap();
            *listed.entry(shape).or_default() += count;
        }
        count_rams(&modules, "neat_top", &mut rams);
        assert!(!rams.is_empty());
        assert_eq!(listed, rams, "{overrides}");
    }
}

/// The modules of the design in `rtl`.
fn elaborate(sandbox: &Sandbox) -> Value {
    let filelist = sandbox.read("rtl/neat.f");
    let sources: String = filelist
        .lines()
        .map(|file| format!(" rtl/{file}"))
        .collect();
    let script = format!(
        "read_verilog -sv -defer{sources}; hierarchy -top neat_top; proc -noopt; write_json top.json"
    );
    sandbox.tool("yosys", &format!("-q -p '{script}'")).passes();
    serde_json::from_str::<Value>(&sandbox.read("top.json")).unwrap()["modules"].take()
}

/// The body of the first table under a heading.
fn rows<'a>(datasheet: &'a str, heading: &str) -> Vec<&'a str> {
    let (_, section) = datasheet.split_once(&format!("## {heading}\n")).unwrap();
    let table = section.lines().skip_while(|line| !line.starts_with("|-"));
    let cells = |line: &'a str| line.strip_prefix("| ")?.strip_suffix(" |");
    table.skip(1).map_while(cells).collect()
}

fn count_rams(modules: &Value, name: &str, rams: &mut Rams) {
    let module = &modules[name];
    let source = module["attributes"]["src"].as_str();
    if source.is_some_and(|source| source.starts_with("rtl/neat_ram.sv")) {
        let value = |name| {
            let bits = module["parameter_default_values"][name].as_str().unwrap();
            u64::from_str_radix(bits, 2).unwrap()
        };
        *rams
            .entry(["Depth", "Width", "Lanes"].map(value))
            .or_default() += 1;
    }
    for (_, cell) in module["cells"].as_object().into_iter().flatten() {
        count_rams(modules, cell["type"].as_str().unwrap(), rams);
    }
}
