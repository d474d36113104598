//! Follows each message over its link, and the answer back.

use std::collections::VecDeque;
use std::mem::discriminant;

use neat_gen::Design;

use super::assembly::{Message, Reply, ReplyAssembly, RequestAssembly};
use super::history::Detail;
use super::wire::{ReplyFlit, RequestFlit};
use super::{Lockstep, Shared, show};
use crate::cosim::failure::Checked;
use crate::cosim::request::lanes;
use crate::cosim::{Check, Failure};
use crate::model::{LineAddr, Protocol, Request, Response, SyncOp};

/// A response on its way.
#[derive(Clone)]
struct Answer {
    tag: u8,
    response: Response,
    /// For a sync request: the bits of the value that mean something.
    lanes: u64,
}

/// An agent's messages, at each stage of their round trip.
#[derive(Clone)]
pub(super) struct Link {
    /// What its steps have yet to send, with the tag if the step fixed one.
    owed: VecDeque<(Request, Option<u8>)>,
    outgoing: RequestAssembly,
    pub sent: VecDeque<Message>,
    /// What is on its way to the peripheral port, or being served there.
    pub uncached: Option<Request>,
    answers: VecDeque<Answer>,
    incoming: ReplyAssembly,
    /// Delivered, and not yet applied by a step.
    arrived: Vec<Response>,
    /// The tag of the Data of which some flits have come, until a step applies it.
    arriving: Option<u8>,
    /// A step has applied the message that is still coming in.
    is_applied_early: bool,
}

impl Link {
    pub fn new(design: &Design, protocol: &Protocol) -> Self {
        Self {
            owed: VecDeque::new(),
            outgoing: RequestAssembly::default(),
            sent: VecDeque::new(),
            uncached: None,
            answers: VecDeque::new(),
            incoming: ReplyAssembly::new(protocol, design.signature.slice_bits),
            arrived: Vec::new(),
            arriving: None,
            is_applied_early: false,
        }
    }

    pub fn owe(&mut self, request: Request, tag: Option<u8>) {
        self.owed.push_back((request, tag));
    }

    pub fn await_answer(&mut self, tag: u8, request: &Request, response: Response) {
        self.answers.push_back(Answer {
            tag,
            response,
            lanes: result_lanes(request),
        });
    }

    /// Whether a response is on its way, which may stall a bank.
    pub fn awaits_delivery(&self) -> bool {
        !self.answers.is_empty()
    }

    /// Whether a request that needs the line's bytes waits for the LLC.
    pub fn asks_for(&self, line: LineAddr) -> bool {
        self.sent.iter().any(|sent| match sent.request {
            Request::GetLine { line: asked, .. } => asked == line,
            Request::Sync { access, .. } => access.line == line,
            _ => false,
        })
    }

    pub fn take_arrived(&mut self, wanted: impl Fn(&Response) -> bool) -> Option<Response> {
        let index = self.arrived.iter().position(wanted)?;
        Some(self.arrived.swap_remove(index))
    }

    /// What the LLC owes for the Data that has begun to come. Its flits are still checked.
    pub fn take_arriving(&mut self, wanted: impl Fn(&Response) -> bool) -> Option<Response> {
        let tag = self.arriving.take()?;
        let is_it = |answer: &&Answer| answer.tag == tag && wanted(&answer.response);
        self.is_applied_early = true;
        Some(self.answers.iter().find(is_it)?.response.clone())
    }
}

/// The bits of a sync request's reply that the core gets.
fn result_lanes(request: &Request) -> u64 {
    match request {
        Request::Sync { access, op, .. } | Request::Uncached { access, op, .. }
            if *op != SyncOp::Store =>
        {
            lanes(access.enables)
        }
        _ => 0,
    }
}

impl Shared {
    /// Reports `actual` beside the one of the `candidates` that it is most like.
    #[cold]
    pub(super) fn wrong_request(
        &self,
        problem: &str,
        candidates: &[(Request, Option<u8>)],
        actual: &Message,
    ) -> Box<Failure> {
        let line = actual.request.line();
        let difference = |(request, _): &&(Request, _)| {
            (
                discriminant(request) != discriminant(&actual.request),
                request.line() != line,
            )
        };
        let tell = |&(request, tag): &(Request, Option<u8>)| {
            show::request(&request, self.layout.line_bytes)
                + &tag.map_or(String::new(), |tag| format!(", tag {tag}"))
        };
        let expected = candidates
            .iter()
            .min_by_key(difference)
            .map_or("no message".into(), tell);
        let mut failure = Check::Lockstep
            .failure(problem)
            .values(expected, tell(&(actual.request, Some(actual.tag))));
        failure.address = line.map(|line| self.address(line));
        failure
    }
}

impl Lockstep {
    /// An agent hands a flit to the network.
    pub(super) fn send(&mut self, agent: usize, flit: &RequestFlit, target: usize) -> Checked {
        let (shared, link) = (&mut self.shared, &mut self.links[agent]);
        shared.statistics.traffic.request_flits += 1;
        let message = link.outgoing.push(flit, &shared.layout, &shared.protocol);
        let Some(message) =
            message.map_err(|problem| Check::Lockstep.failure(problem).address(flit.addr))?
        else {
            return Ok(());
        };
        let is_fetch = Some(agent) == shared.layout.fetch_agent;
        if let Some(fetch) = self.pins.fetch.as_mut().filter(|_| is_fetch) {
            fetch.send(&message.request, message.tag).map_err(|due| {
                let due = Vec::from_iter(due.map(|request| (request, Some(message.tag))));
                let problem = "an instruction port sends the wrong message";
                shared.wrong_request(problem, &due, &message)
            })?;
        } else if let Some(dma) = self.pins.dma.as_mut().filter(|_| agent == self.cores.len()) {
            dma.send(&message.request, message.tag).map_err(|due| {
                let due = Vec::from_iter(due.map(|request| (request, None)));
                shared.wrong_request("the DMA port sends the wrong message", &due, &message)
            })?;
        } else {
            let is_it = |(request, tag): &(Request, Option<u8>)| {
                *request == message.request && tag.is_none_or(|tag| tag == message.tag)
            };
            match link.owed.iter().position(is_it) {
                Some(index) => link.owed.remove(index),
                None => {
                    return Err(shared.wrong_request(
                        "the L1 sends the wrong message",
                        link.owed.make_contiguous(),
                        &message,
                    ));
                }
            };
        }
        let route = (agent, message.request.target(&shared.protocol));
        if (message.source, target) != route {
            let tell = |(source, target)| format!("from agent {source} to target {target}");
            let failure = Check::Lockstep.failure(format!(
                "{} is misaddressed",
                show::request_kind(&message.request)
            ));
            return Err(failure.values(tell(route), tell((message.source, target))));
        }
        match message.request {
            Request::Uncached { .. } => self.send_uncached(agent, message.request),
            _ => link.sent.push_back(message),
        }
        Ok(())
    }

    /// The network hands a flit to an agent.
    pub(super) fn deliver(&mut self, agent: usize, flit: &ReplyFlit) -> Checked {
        let (shared, link) = (&mut self.shared, &mut self.links[agent]);
        shared.statistics.traffic.response_flits += 1;
        let reply = link.incoming.push(flit, &shared.layout);
        let reply = reply.map_err(|problem| Check::Lockstep.failure(problem))?;
        let is_due = flit.is_data() && !flit.last && !link.is_applied_early;
        link.arriving = is_due.then_some(flit.tag);
        let Some(reply) = reply else {
            return Ok(());
        };
        let response = match_answer(&mut link.answers, &reply, flit, shared)?;
        if std::mem::take(&mut link.is_applied_early) || Some(agent) == shared.layout.fetch_agent {
            return Ok(());
        }
        let Some(core) = self.cores.get_mut(agent) else {
            (self.pins.dma.iter_mut()).for_each(|dma| dma.receive(&response, flit.tag));
            return Ok(());
        };
        let (what, line, detail) = match response {
            Response::PutAck { line } => {
                core.note_put_ack(line, shared);
                ("PutAck", Some(line), Detail::None)
            }
            Response::PutAllAck { bank } => ("PutAllAck from", None, Detail::Bank(bank)),
            _ => {
                link.arrived.push(response);
                return Ok(());
            }
        };
        let outcome = core.l1.receive(&shared.protocol, &response);
        shared.accept(agent, what, line, detail, outcome)
    }
}

/// Takes the answer that `reply` must be, and checks that it is.
fn match_answer(
    answers: &mut VecDeque<Answer>,
    reply: &Reply,
    last_flit: &ReplyFlit,
    shared: &Shared,
) -> Checked<Response> {
    let tag = if matches!(reply, Reply::Sync { .. } | Reply::Signature(_)) {
        0
    } else {
        last_flit.tag
    };
    let is_it = |answer: &Answer| {
        answer.tag == tag && discriminant(&Reply::from(&answer.response)) == discriminant(reply)
    };
    let tell = |reply: &Reply| show::reply(reply, shared.layout.line_bytes);
    let Some(answer) = answers
        .iter()
        .position(is_it)
        .and_then(|index| answers.remove(index))
    else {
        let awaited = answers.front().map(|answer| {
            format!(
                "{}, tag {}",
                tell(&Reply::from(&answer.response)),
                answer.tag
            )
        });
        let failure = Check::Lockstep.failure("a response arrives that the LLC does not owe");
        return Err(failure.values(
            awaited.unwrap_or("no response".into()),
            format!("{}, tag {tag}", tell(reply)),
        ));
    };
    let expected = Reply::from(&answer.response);
    let mut meant = reply.clone();
    if let Reply::Sync {
        value: Some(value), ..
    } = &mut meant
    {
        *value &= answer.lanes;
    }
    if meant == expected {
        return Ok(answer.response);
    }
    let mut failure = Check::Lockstep
        .failure("the wrong response arrives")
        .values(tell(&expected), tell(reply));
    if let Response::Data { line, .. } | Response::FillFailed { line } = answer.response {
        failure.address = Some(shared.address(line));
    }
    Err(failure)
}
