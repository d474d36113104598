//! One core's accesses, from its bus through the window to the L1, and their answers back.

use std::collections::VecDeque;

use neat_gen::Design;

use super::counters::Event;
use super::window::{Effect, Prediction, Window};
use crate::cosim::failure::Checked;
use crate::cosim::{Check, CoreOp, CoreRequest, CoreResponse, Failure};

#[derive(Clone, Copy)]
pub struct Access {
    /// Tells it from the others in flight.
    pub id: u8,
    pub request: CoreRequest,
    /// An AXI write takes its place with its address, which may come before its data.
    pub lacks_data: bool,
}

impl Access {
    pub fn new(id: u8, request: CoreRequest) -> Self {
        Self {
            id,
            request,
            lacks_data: false,
        }
    }

    fn failure(&self, problem: &str) -> Box<Failure> {
        let mut failure = Check::Lockstep.failure(format!("`{}` {problem}", self.request));
        failure.address = (self.request.op != CoreOp::Fence).then_some(self.request.addr);
        failure
    }
}

/// A write of COMMAND, until the L1 has answered it.
struct Command {
    access: Access,
    /// What the L1 has yet to take.
    unsent: Option<CoreRequest>,
}

pub struct CorePort {
    /// What has not reached the L1 or the window, oldest first.
    waiting: VecDeque<Access>,
    /// How many requests the L1 has taken and not answered.
    in_l1: usize,
    /// What the bus has yet to answer, in the order in which the answers became known.
    answers: VecDeque<(Access, Prediction)>,
    window: Option<Window>,
    command: Option<Command>,
    /// AXI4-Lite does not order reads with writes, unless rule 13 applies.
    orders_kinds: bool,
}

impl CorePort {
    pub fn new(design: &Design, core: usize) -> Self {
        Self {
            waiting: VecDeque::new(),
            in_l1: 0,
            answers: VecDeque::new(),
            window: Window::new(design, core),
            command: None,
            orders_kinds: design.core.bus != neat_gen::CoreBus::Axi4Lite || design.is_unfenced(),
        }
    }

    /// The core has put an access on its bus.
    #[inline]
    pub fn push(&mut self, access: Access, cycle: u64) {
        self.waiting.push_back(access);
        self.serve_window(cycle);
    }

    /// Gives the oldest write that lacks its data that data. Returns whether there was one.
    pub fn supply_data(&mut self, wdata: u64, enables: u8, cycle: u64) -> bool {
        let Some(access) = self.waiting.iter_mut().find(|access| access.lacks_data) else {
            return false;
        };
        (access.request.wdata, access.request.enables) = (wdata, enables);
        access.lacks_data = false;
        self.serve_window(cycle);
        true
    }

    /// An access to the window waits until all before it are answered, and runs alone.
    #[inline]
    fn serve_window(&mut self, cycle: u64) {
        let Some(window) = &mut self.window else {
            return;
        };
        while self.in_l1 == 0 && self.command.is_none() {
            let is_due = |access: &mut Access| !access.lacks_data && window.holds(&access.request);
            let Some(access) = self.waiting.pop_front_if(is_due) else {
                return;
            };
            match window.access(&access.request, cycle) {
                Effect::Answer(prediction) => self.answers.push_back((access, prediction)),
                Effect::Command(request) => {
                    let unsent = Some(request);
                    self.command = Some(Command { access, unsent });
                }
            }
        }
    }

    /// The L1 takes a request: says which that must be. Where both a read and a write may be next,
    /// `takes_write` tells the design's choice.
    #[inline]
    pub fn send_to_l1(&mut self, takes_write: impl Fn() -> bool) -> Checked<(u8, CoreRequest)> {
        let next = match &mut self.command {
            Some(Command { access, unsent }) => unsent.take().map(|request| (access.id, request)),
            None => self.next_plain(takes_write),
        };
        let (id, request) = next.ok_or_else(|| match self.waiting.front() {
            Some(access) => access.failure("is next, but the L1 takes another request"),
            None => Check::Lockstep.failure("the L1 takes a request that the core did not make"),
        })?;
        if let Some(window) = &mut self.window {
            window.note_request(&request);
        }
        self.in_l1 += 1;
        Ok((id, request))
    }

    #[inline]
    fn next_plain(&mut self, takes_write: impl Fn() -> bool) -> Option<(u8, CoreRequest)> {
        let window = self.window.as_ref();
        let is_plain = |access: &&Access| !window.is_some_and(|w| w.holds(&access.request));
        let is_chosen = |access: &Access| {
            self.orders_kinds || (access.request.op == CoreOp::Store) == takes_write()
        };
        let index = (self.waiting.iter().take_while(is_plain)).position(is_chosen)?;
        if self.waiting[index].lacks_data {
            return None;
        }
        let access = self.waiting.remove(index)?;
        Some((access.id, access.request))
    }

    /// The golden model has answered a request that `send_to_l1` gave it.
    #[inline]
    pub fn answer_from_l1(
        &mut self,
        (id, request): (u8, CoreRequest),
        response: CoreResponse,
        cycle: u64,
    ) {
        self.in_l1 -= 1;
        let (access, response) = match (self.command.take(), &mut self.window) {
            (Some(command), Some(window)) => (command.access, window.end_command(response)),
            _ => (Access::new(id, request), response),
        };
        self.answers
            .push_back((access, Prediction::Exactly(response)));
        self.serve_window(cycle);
    }

    #[inline]
    pub fn count(&mut self, event: impl FnOnce() -> Option<Event>, cycle: u64) {
        if let Some(window) = &mut self.window
            && let Some(event) = event()
        {
            window.counters.add(event, cycle);
        }
    }

    /// The id of the access whose answer has been known longest.
    #[inline]
    pub fn first_answered(&self) -> Option<u8> {
        self.answers.front().map(|(access, _)| access.id)
    }

    /// Drops the answer to access `id`, which the core gave up. Returns whether it was known yet.
    pub fn discard_answer(&mut self, id: u8) -> bool {
        self.take_answer(id).is_some()
    }

    /// The bus answers access `id`.
    #[inline]
    pub fn check_answer(&mut self, id: Option<u8>, actual: CoreResponse, cycle: u64) -> Checked {
        let Some((access, prediction)) = id.and_then(|id| self.take_answer(id)) else {
            return Err(Check::Bus.failure("the core gets a response before any is due"));
        };
        let verdict = match (prediction, &self.window) {
            (Prediction::Counter(read), Some(window)) => window.counters.check(read, actual, cycle),
            (Prediction::Exactly(expected), _) if expected != actual => Err(expected.to_string()),
            _ => Ok(()),
        };
        verdict.map_err(|expected| {
            let failure = access.failure("gets the wrong response");
            failure.values(expected, actual)
        })
    }

    #[inline]
    fn take_answer(&mut self, id: u8) -> Option<(Access, Prediction)> {
        let index = self
            .answers
            .iter()
            .position(|(access, _)| access.id == id)?;
        self.answers.remove(index)
    }
}
