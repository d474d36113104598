//! Checks that a link is reported dead when one of its wires has been silent, and only then.

use neat_gen::Link;
use neat_verilator_tb::{Model, Port};

use crate::cosim::Check;
use crate::cosim::failure::Checked;
use crate::cosim::ports::Ports;
use crate::error::Result;

/// The cycles by which an end's count of silence may differ from ours.
const SLACK: u64 = 8;
/// The good frames within which the far end's news has come up the wire.
const NEWS_FRAMES: u32 = 24;

#[derive(Clone, Copy, Default)]
struct Health {
    /// The cycles since a good frame came up, and down.
    silence: [u64; 2],
    /// The good frames that have come up while the far end must have been deaf, and since any end
    /// may have been.
    frames_while_deaf: u32,
    frames_since_trouble: u32,
    /// Since the last clear.
    may_be_dead: bool,
    must_be_dead: bool,
}

impl Health {
    fn has_recovered(&self) -> bool {
        self.frames_since_trouble > NEWS_FRAMES
    }
}

pub struct DeadLinks {
    dead: Port,
    clear: Port,
    limit: u64,
    links: Vec<Health>,
    /// What the pins last showed.
    reported: u64,
}

impl DeadLinks {
    pub fn new(cores: usize, link: &Link, ports: &Ports) -> Result<Self> {
        Ok(Self {
            dead: ports.get("link_dead_o")?,
            clear: ports.get("error_clear_i")?,
            limit: link.dead_cycles.into(),
            links: vec![Health::default(); cores],
            reported: 0,
        })
    }

    /// A bit for each core to which a good frame comes up in this cycle, and down.
    pub fn hear(&mut self, heard: [u64; 2]) {
        for (core, link) in self.links.iter_mut().enumerate() {
            let heard = heard.map(|wires| wires >> core & 1 != 0);
            for (silence, heard) in link.silence.iter_mut().zip(heard) {
                *silence = if heard { 0 } else { *silence + 1 };
            }
            let [near_deaf, far_deaf] = link.silence.map(|silence| silence >= self.limit + SLACK);
            let in_trouble = link
                .silence
                .iter()
                .any(|silence| silence + SLACK >= self.limit);
            let count =
                |frames: u32, goes_on| u32::from(goes_on) * frames.saturating_add(heard[0].into());
            link.frames_while_deaf = count(link.frames_while_deaf, far_deaf);
            link.frames_since_trouble = count(link.frames_since_trouble, !in_trouble);
            link.may_be_dead |= in_trouble;
            link.must_be_dead |= near_deaf || link.frames_while_deaf > NEWS_FRAMES;
        }
    }

    /// Returns how many links are newly reported.
    pub fn check(&mut self, model: &Model) -> Checked<u64> {
        let (dead, clears) = (model.get(self.dead), model.get(self.clear) != 0);
        for (core, link) in self.links.iter_mut().enumerate() {
            let problem = match dead >> core & 1 != 0 {
                true if !link.may_be_dead => Some("a link that works is reported dead"),
                false if link.must_be_dead => Some("a dead link is not reported"),
                _ => None,
            };
            if let Some(problem) = problem {
                return Err(Check::Bus.failure(problem).core(core));
            }
            if clears {
                link.must_be_dead = false;
                link.may_be_dead &= !link.has_recovered();
            }
        }
        let before = std::mem::replace(&mut self.reported, dead);
        Ok((dead & !before).count_ones().into())
    }

    /// Whether any link is reported now, and whether all have recovered, so that a clear would last.
    pub fn alarm(&self, model: &Model) -> Option<bool> {
        (model.get(self.dead) != 0).then(|| self.links.iter().all(Health::has_recovered))
    }
}
