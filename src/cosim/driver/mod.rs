//! What plays the cores and the DMA engine.

mod axe;
mod classifier;
mod events;
mod lock;
mod noise;
mod rvwmo;
mod transfers;
mod unfenced;

pub use axe::AxeDriver;
pub(super) use classifier::Classifier;
pub use events::EventDriver;
pub use lock::{HandOffs, LockDriver, Waiting};
pub use rvwmo::promises_rvwmo;
pub(super) use unfenced::Unfenced;

use super::{CoreRequest, CoreResponse, Stop};

pub enum Poll<T> {
    Ready(T),
    /// Ask again in the next cycle.
    Wait,
    Finished,
}

/// Consecutive bytes within 4 KiB that the DMA engine reads or writes.
pub struct Transfer {
    pub write: bool,
    pub addr: u64,
    /// What is written, or room for what is read.
    pub data: Vec<u8>,
}

/// A request keeps its `slot`, which is below [`MAX_OUTSTANDING`](super::MAX_OUTSTANDING), until
/// its response.
pub trait Driver {
    /// Called in each cycle in which the core's port is free and it has a free slot.
    fn next_request(
        &mut self,
        core: usize,
        slot: usize,
        cycle: u64,
    ) -> Result<Poll<CoreRequest>, Stop>;

    fn take_response(
        &mut self,
        core: usize,
        slot: usize,
        response: CoreResponse,
        cycle: u64,
    ) -> Result<(), Stop>;

    /// The LLC has performed the core's sync request, and will answer with the word `value`.
    fn performed(&mut self, _core: usize, _value: u64) -> Result<(), Stop> {
        Ok(())
    }

    /// Called in each cycle. `is_releasing` says whether a core has a release that is posted, or
    /// yet to be. Until it has not, no store that announces the release could leave its L1.
    fn follow_releases(&mut self, _is_releasing: &dyn Fn(usize) -> bool) {}

    /// Called in each cycle in which the design's DMA port is idle.
    fn next_transfer(&mut self, _cycle: u64) -> Result<Poll<Transfer>, Stop> {
        Ok(Poll::Finished)
    }

    fn take_transfer(&mut self, _transfer: Transfer, _error: bool) -> Result<(), Stop> {
        Ok(())
    }

    /// Called last, once every write is in memory. `word` gives the aligned eight bytes at an address.
    fn check_memory(&mut self, _word: &dyn Fn(u64) -> u64) -> Result<(), Stop> {
        Ok(())
    }
}

/// Has each core make a few requests at the end of a run.
pub(super) struct Closing(pub Vec<Vec<CoreRequest>>);

impl Driver for Closing {
    fn next_request(&mut self, core: usize, _: usize, _: u64) -> Result<Poll<CoreRequest>, Stop> {
        Ok(self.0[core].pop().map_or(Poll::Finished, Poll::Ready))
    }

    fn take_response(&mut self, _: usize, _: usize, _: CoreResponse, _: u64) -> Result<(), Stop> {
        Ok(())
    }
}
