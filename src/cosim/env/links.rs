//! The reordering fabric: it holds each message for a random time, so any may overtake any other.

use neat_gen::Design;
use neat_verilator_tb::{Model, Port};

use crate::bits::ones;
use crate::cosim::Check;
use crate::cosim::failure::Checked;
use crate::cosim::lockstep::Layout;
use crate::cosim::noise::{Noise, Stalls};
use crate::cosim::ports::{Ports, flags, set_flags};
use crate::error::Result;

const USUAL_DELAY: usize = 16;
/// No legal message has more: a signature may have a flit for each of its bits.
const MAX_FLITS: usize = 1 << 14;

/// Flits, each in whole words.
type Message = Vec<u64>;

#[derive(Clone, Default)]
struct Receiver {
    /// Each with the cycle from which it may be delivered.
    waiting: Vec<(u64, Message)>,
    current: Message,
    /// The words of `current` that have been offered.
    offered: usize,
}

struct Direction {
    in_valid: Port,
    in_ready: Port,
    in_route: Port,
    in_flit: Port,
    out_valid: Port,
    out_ready: Port,
    out_flit: Port,
    flit_bits: usize,
    route_bits: usize,
    in_stalls: Stalls,
    out_stalls: Stalls,
    /// Each sender's unfinished message.
    partial: Vec<Message>,
    receivers: Vec<Receiver>,
    spare: Vec<Message>,
    /// A bit for each receiver that has a flit on offer.
    offering: u128,
    /// A bit for each receiver that has flits to come.
    loaded: u128,
}

/// One end of a direction: the start of its ports' names, and how many links it has.
type End = (&'static str, usize);

impl Direction {
    fn new(
        ports: &Ports,
        (from, senders): End,
        (to, receivers): End,
        route: &str,
        route_bits: usize,
        flit_bits: usize,
    ) -> Result<Self> {
        Ok(Self {
            in_valid: ports.get(&format!("{from}_valid_o"))?,
            in_ready: ports.get(&format!("{from}_ready_i"))?,
            in_route: ports.get(&format!("{from}_{route}_o"))?,
            in_flit: ports.get(&format!("{from}_o"))?,
            out_valid: ports.get(&format!("{to}_valid_i"))?,
            out_ready: ports.get(&format!("{to}_ready_o"))?,
            out_flit: ports.get(&format!("{to}_i"))?,
            flit_bits,
            route_bits,
            in_stalls: Stalls::default(),
            out_stalls: Stalls::default(),
            partial: vec![Message::new(); senders],
            receivers: vec![Receiver::default(); receivers],
            spare: Vec::new(),
            offering: 0,
            loaded: 0,
        })
    }

    /// The position and width of each word of the flit on link `link`.
    fn words(&self, link: usize) -> impl Iterator<Item = (usize, usize)> + use<> {
        let bits = self.flit_bits;
        (0..bits.div_ceil(64))
            .map(move |word| (link * bits + 64 * word, (bits - 64 * word).min(64)))
    }

    fn drive(&mut self, model: &mut Model, noise: &mut Noise, cycle: u64) {
        let widen = |open: u64| u128::from(open) << 64 | u128::from(open);
        set_flags(
            model,
            self.in_ready,
            widen(self.in_stalls.open(noise, cycle)),
        );
        for link in ones(self.loaded & !self.offering & widen(self.out_stalls.open(noise, cycle))) {
            let words = self.words(link);
            let receiver = &mut self.receivers[link];
            if receiver.offered == receiver.current.len() {
                let Some(index) = receiver.waiting.iter().position(|(due, _)| *due <= cycle) else {
                    continue;
                };
                let (_, message) = receiver.waiting.swap_remove(index);
                self.spare
                    .push(std::mem::replace(&mut receiver.current, message));
                receiver.offered = 0;
            }
            for (lsb, width) in words {
                model.set_field(
                    self.out_flit,
                    lsb,
                    width,
                    receiver.current[receiver.offered],
                );
                receiver.offered += 1;
            }
            self.offering |= 1 << link;
            if receiver.offered == receiver.current.len() && receiver.waiting.is_empty() {
                self.loaded &= !(1 << link);
            }
        }
        set_flags(model, self.out_valid, self.offering);
    }

    fn sample(&mut self, model: &Model, noise: &mut Noise, cycle: u64) -> Checked {
        self.offering &= !flags(model, self.out_ready);
        let flits = model.bits(self.in_flit);
        for link in ones(flags(model, self.in_valid) & flags(model, self.in_ready)) {
            let words = self.words(link);
            self.partial[link].extend(words.map(|(lsb, width)| flits.get(lsb, width)));
            if flits.get((link + 1) * self.flit_bits - 1, 1) == 0 {
                if self.partial[link].len() > MAX_FLITS * self.flit_bits.div_ceil(64) {
                    return Err(Check::Bus.failure(format!("a message on link {link} never ends")));
                }
                continue;
            }
            let route = model
                .bits(self.in_route)
                .get(link * self.route_bits, self.route_bits) as usize;
            let receiver = self.receivers.get_mut(route);
            let receiver = receiver.ok_or_else(|| {
                Check::Bus.failure(format!(
                    "a message goes to link {route}, which does not exist"
                ))
            })?;
            let mut empty = self.spare.pop().unwrap_or_default();
            empty.clear();
            receiver.waiting.push((
                cycle + 1 + noise.delay(USUAL_DELAY),
                std::mem::replace(&mut self.partial[link], empty),
            ));
            self.loaded |= 1 << route;
        }
        Ok(())
    }
}

pub struct Links([Direction; 2]);

impl Links {
    pub fn new(design: &Design, ports: &Ports) -> Result<Self> {
        let Layout {
            agents,
            targets,
            agent_bits,
            target_bits,
            request_bits,
            reply_bits,
            ..
        } = Layout::new(design);
        Ok(Self([
            Direction::new(
                ports,
                ("agent_req", agents),
                ("target_req", targets),
                "target",
                target_bits,
                request_bits,
            )?,
            Direction::new(
                ports,
                ("target_rsp", targets),
                ("agent_rsp", agents),
                "agent",
                agent_bits,
                reply_bits,
            )?,
        ]))
    }

    pub fn drive(&mut self, model: &mut Model, noise: &mut Noise, cycle: u64) {
        self.0
            .iter_mut()
            .for_each(|direction| direction.drive(model, noise, cycle));
    }

    pub fn sample(&mut self, model: &Model, noise: &mut Noise, cycle: u64) -> Checked {
        self.0
            .iter_mut()
            .try_for_each(|direction| direction.sample(model, noise, cycle))
    }
}
