//! The last steps of each line and core, in a fixed amount of memory.

use crate::model::LineAddr;

/// Lines share rings by a hash of their address.
const LINE_RINGS: usize = 512;
const RING: usize = 16;

/// A number that tells more about a step.
#[derive(Clone, Copy, Default)]
pub enum Detail {
    #[default]
    None,
    Word {
        offset: u8,
        enables: u8,
        value: u64,
    },
    DirtyBytes(u32),
    Bank(usize),
    /// The step is the LLC's, for a request of the agent.
    AtLlc,
}

#[derive(Clone, Copy, Default)]
struct Entry {
    serial: u64,
    cycle: u64,
    line: LineAddr,
    agent: usize,
    what: &'static str,
    detail: Detail,
}

#[derive(Clone, Default)]
struct Ring {
    entries: [Entry; RING],
    next: usize,
}

pub struct History {
    /// One for each hash of a line, then one for each agent.
    rings: Vec<Ring>,
    fetch_agent: Option<usize>,
    serial: u64,
}

fn ring_of(line: Option<LineAddr>, agent: usize) -> usize {
    let hash = |line: u64| {
        (line.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (64 - LINE_RINGS.ilog2())) as usize
    };
    line.map_or(LINE_RINGS + agent, hash)
}

impl History {
    pub fn new(agents: usize, fetch_agent: Option<usize>) -> Self {
        Self {
            rings: vec![Ring::default(); LINE_RINGS + agents],
            fetch_agent,
            serial: 0,
        }
    }

    #[inline]
    pub fn add(
        &mut self,
        cycle: u64,
        agent: usize,
        line: Option<LineAddr>,
        what: &'static str,
        detail: Detail,
    ) {
        self.serial += 1;
        let ring = &mut self.rings[ring_of(line, agent)];
        ring.entries[ring.next] = Entry {
            serial: self.serial,
            cycle,
            line: line.unwrap_or(0),
            agent,
            what,
            detail,
        };
        ring.next = (ring.next + 1) % RING;
    }

    /// The steps that touched `line`, among the fences of `core`.
    pub fn tell(&self, line: Option<LineAddr>, core: Option<usize>, cores: usize) -> Vec<String> {
        let of_line = line.iter().flat_map(|&line| {
            self.rings[ring_of(Some(line), 0)]
                .entries
                .iter()
                .filter(move |entry| entry.line == line)
        });
        let of_core = core
            .iter()
            .flat_map(|&core| &self.rings[ring_of(None, core)].entries);
        let mut entries: Vec<_> = of_line
            .chain(of_core)
            .filter(|entry| entry.serial > 0)
            .collect();
        entries.sort_by_key(|entry| entry.serial);
        let tell = |entry: &&Entry| entry.tell(cores, self.fetch_agent);
        entries.iter().map(tell).collect()
    }
}

impl Entry {
    fn tell(&self, cores: usize, fetch_agent: Option<usize>) -> String {
        let Self { cycle, what, .. } = self;
        let agent = if self.agent < cores {
            format!("core {}", self.agent)
        } else if Some(self.agent) == fetch_agent {
            "an instruction port".into()
        } else {
            "DMA".into()
        };
        let (actor, detail) = match self.detail {
            Detail::None => (agent, String::new()),
            Detail::Word {
                offset,
                enables,
                value,
            } => (
                agent,
                format!(" {value:#x} at offset {offset}, enables {enables:#b}"),
            ),
            Detail::DirtyBytes(count) => (agent, format!(", {count} bytes dirty")),
            Detail::Bank(bank) => (agent, format!(" bank {bank}")),
            Detail::AtLlc => ("LLC".into(), format!(" from {agent}")),
        };
        format!("{cycle:>9}  {actor:<7}  {what}{detail}")
    }
}
