//! Plays an operating system that classifies pages as the simulator's `neat-cla` does.
//!
//! A page is private to the first agent that touches it. At the second it becomes read-only, or
//! shared once it is written. Before it is shared, every core that has used it reclassifies it, as
//! if at an interrupt, and requests to the page wait.

use neat_gen::Design;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use rustc_hash::FxHashMap;

use super::{Driver, Poll, Transfer};
use crate::bits::ones;
use crate::cosim::{
    CoreClass, CoreOp, CoreRequest, CoreResponse, MAX_OUTSTANDING, RunOptions, Stop,
};
use crate::model::Class;
use crate::trace::mix;

/// With noise, one request in this many finds its page as if nobody had touched it. Otherwise a
/// workload's few pages would be shared for nearly all of a run.
const FORGETS_ONE_IN: u32 = 12;

#[derive(Default)]
struct Page {
    /// A bit for each agent that has touched it.
    users: u128,
    is_written: bool,
    /// Requests and transfers, those that reclassify it included.
    in_flight: usize,
    /// Its class has changed, and what was in flight then must end first.
    is_changing: bool,
}

impl Page {
    fn class(&self) -> Class {
        match (self.users.count_ones(), self.is_written) {
            (..=1, _) => Class::Private,
            (_, false) => Class::ReadOnly,
            (_, true) => Class::Shared,
        }
    }
}

#[derive(Clone, Copy, Default)]
struct Slot {
    /// The program's own slot; a `reclassify` of ours has none.
    inner: Option<usize>,
    page: Option<u64>,
}

#[derive(Clone, Default)]
struct Core {
    slots: [Slot; MAX_OUTSTANDING],
    /// A bit for each of the program's slots in use.
    inner_slots: u32,
    /// The program's next request and its slot, while its page changes class.
    held: Option<(CoreRequest, usize)>,
    to_reclassify: Vec<u64>,
    is_finished: bool,
}

pub struct Classifier<'a> {
    program: &'a mut dyn Driver,
    design: Design,
    page_bytes: u64,
    pages: FxHashMap<u64, Page>,
    cores: Vec<Core>,
    held_transfer: Option<Transfer>,
    is_dma_finished: bool,
    noise: Option<Xoshiro256PlusPlus>,
}

impl<'a> Classifier<'a> {
    pub fn new(
        program: &'a mut dyn Driver,
        design: &Design,
        page_bytes: u64,
        options: &RunOptions,
    ) -> Self {
        Self {
            program,
            design: design.clone(),
            page_bytes,
            pages: FxHashMap::default(),
            cores: vec![Core::default(); design.cores],
            held_transfer: None,
            is_dma_finished: !design.dma.enabled,
            noise: (options.noise).then(|| Xoshiro256PlusPlus::seed_from_u64(mix(options.seed))),
        }
    }

    /// The page whose class is ours to give the request.
    fn page_of(&self, request: &CoreRequest) -> Option<u64> {
        let mut regions = self
            .design
            .uncached
            .iter()
            .chain(self.design.class_regions());
        let has_no_class = request.op == CoreOp::Fence
            || request.reclassifies()
            || regions.any(|region| region.contains(request.addr));
        (!has_no_class).then_some(request.addr / self.page_bytes)
    }

    fn pages_of(&self, transfer: &Transfer) -> std::ops::RangeInclusive<u64> {
        let last = transfer.addr + (transfer.data.len() as u64 - 1);
        transfer.addr / self.page_bytes..=last / self.page_bytes
    }

    /// The page's class, if `agent` may use it now.
    fn touch(&mut self, number: u64, agent: usize, writes: bool) -> Option<Class> {
        let page = self.page(number);
        page.is_changing &= page.in_flight > 0;
        if page.is_changing {
            return None;
        }
        let (users, before) = (page.users, page.class());
        page.users |= 1 << agent;
        page.is_written |= writes;
        match page.class() {
            class if class == before => return Some(class),
            Class::Shared => self.change(number, users),
            _ => self.change(number, 0),
        }
        self.touch(number, agent, writes)
    }

    /// Has `users` reclassify the page, and holds back all requests to it meanwhile.
    fn change(&mut self, number: u64, users: u128) {
        let page = self.pages.entry(number).or_default();
        page.is_changing = true;
        // DMA keeps no copies.
        for core in ones(users).filter(|&user| user < self.design.cores) {
            self.cores[core].to_reclassify.push(number);
            page.in_flight += 1;
        }
    }

    fn forget_now_and_then(&mut self, request: &CoreRequest) {
        let forgets = (self.noise.as_mut()).is_some_and(|rng| rng.random_ratio(1, FORGETS_ONE_IN));
        if let Some(number) = self.page_of(request).filter(|_| forgets) {
            let page = self.page(number);
            page.is_written = false;
            let users = std::mem::take(&mut page.users);
            self.change(number, users);
        }
    }

    /// One that does not lead to the window.
    fn address_in(&self, page: u64) -> u64 {
        let first = page * self.page_bytes;
        match self.design.core.window_base == Some(first) {
            true => first + neat_gen::Core::WINDOW_BYTES,
            false => first,
        }
    }

    fn page(&mut self, number: u64) -> &mut Page {
        self.pages.entry(number).or_default()
    }

    fn hold_next_request(&mut self, core: usize, cycle: u64) -> Result<(), Stop> {
        let state = &mut self.cores[core];
        if state.held.is_some() || state.is_finished {
            return Ok(());
        }
        let slot = state.inner_slots.trailing_ones() as usize;
        match self.program.next_request(core, slot, cycle)? {
            Poll::Ready(request) => {
                state.inner_slots |= 1 << slot;
                state.held = Some((request, slot));
                self.forget_now_and_then(&request);
            }
            Poll::Wait => {}
            Poll::Finished => state.is_finished = true,
        }
        Ok(())
    }
}

impl Driver for Classifier<'_> {
    fn next_request(
        &mut self,
        core: usize,
        slot: usize,
        cycle: u64,
    ) -> Result<Poll<CoreRequest>, Stop> {
        if let Some(page) = self.cores[core].to_reclassify.pop() {
            self.cores[core].slots[slot] = Slot {
                inner: None,
                page: Some(page),
            };
            return Ok(Poll::Ready(CoreRequest::reclassify(self.address_in(page))));
        }
        self.hold_next_request(core, cycle)?;
        let Some((mut request, inner)) = self.cores[core].held else {
            // A core that has finished must still give up its pages to those that have not.
            let is_over = self.is_dma_finished && self.cores.iter().all(|core| core.is_finished);
            return Ok(if is_over { Poll::Finished } else { Poll::Wait });
        };
        let page = self.page_of(&request);
        if let Some(number) = page {
            let Some(class) = self.touch(number, core, request.op.has_operand()) else {
                return Ok(Poll::Wait);
            };
            request.class = CoreClass::Claim(class);
            self.page(number).in_flight += 1;
        }
        self.cores[core].held = None;
        self.cores[core].slots[slot] = Slot {
            inner: Some(inner),
            page,
        };
        Ok(Poll::Ready(request))
    }

    fn take_response(
        &mut self,
        core: usize,
        slot: usize,
        response: CoreResponse,
        cycle: u64,
    ) -> Result<(), Stop> {
        let Slot { inner, page } = self.cores[core].slots[slot];
        if let Some(number) = page {
            self.page(number).in_flight -= 1;
        }
        let Some(inner) = inner else { return Ok(()) };
        self.cores[core].inner_slots &= !(1 << inner);
        self.program.take_response(core, inner, response, cycle)
    }

    fn performed(&mut self, core: usize, value: u64) -> Result<(), Stop> {
        self.program.performed(core, value)
    }

    fn follow_releases(&mut self, is_releasing: &dyn Fn(usize) -> bool) {
        self.program.follow_releases(is_releasing);
    }

    fn next_transfer(&mut self, cycle: u64) -> Result<Poll<Transfer>, Stop> {
        let transfer = match self.held_transfer.take() {
            Some(transfer) => transfer,
            None => match self.program.next_transfer(cycle)? {
                Poll::Ready(transfer) => transfer,
                other => {
                    self.is_dma_finished = matches!(other, Poll::Finished);
                    return Ok(other);
                }
            },
        };
        let (dma, mut pages) = (self.design.cores, self.pages_of(&transfer));
        if !pages.all(|page| self.touch(page, dma, transfer.write).is_some()) {
            self.held_transfer = Some(transfer);
            return Ok(Poll::Wait);
        }
        (self.pages_of(&transfer)).for_each(|number| self.page(number).in_flight += 1);
        Ok(Poll::Ready(transfer))
    }

    fn take_transfer(&mut self, transfer: Transfer, error: bool) -> Result<(), Stop> {
        (self.pages_of(&transfer)).for_each(|number| self.page(number).in_flight -= 1);
        self.program.take_transfer(transfer, error)
    }

    fn check_memory(&mut self, word: &dyn Fn(u64) -> u64) -> Result<(), Stop> {
        self.program.check_memory(word)
    }
}
