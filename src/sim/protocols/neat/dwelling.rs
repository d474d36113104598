//! The RTL's guess that a core waits: it *dwells* in a few places. docs/hardware.md has the figures.

const PLACES: usize = 8;
const PLACE_BYTES: u64 = 16;
const HALF_PERIOD: u64 = 128;
/// The half periods before the first release, if the core has written all its places or more.
const LONG_WAIT: u64 = 5;
const CREDITS: u32 = 3;
/// The loads that hit since the last move, and since the last acquire, before a refresh.
const REREADS: u32 = 8;
const POLLS: u32 = 3;

#[derive(Clone, Default)]
pub struct Dwelling {
    /// A byte for each, as the RTL tells only 256 apart.
    places: [u8; PLACES],
    moved_at: u64,
    /// The half periods since then that have been counted.
    half_periods: u64,
    /// The stores that have moved it since the last release.
    written_places: usize,
    credits: u32,
    rereads: u32,
    polls: u32,
}

impl Dwelling {
    /// Returns when a release fell due since the last call, if one did.
    #[inline]
    pub fn catch_up(&mut self, now: u64) -> Option<u64> {
        let passed = now.saturating_sub(self.moved_at) / HALF_PERIOD;
        if passed <= self.half_periods {
            return None;
        }
        let is_producing = self.written_places >= PLACES;
        let next_odd = ((self.half_periods + 1) | 1).max(LONG_WAIT * u64::from(is_producing));
        self.half_periods = passed;
        self.credits = self.credits.max(1);
        (next_odd <= passed).then_some(self.moved_at + next_odd * HALF_PERIOD)
    }

    /// Whether a load that would hit is a refresh instead, if the signature is not empty.
    #[inline]
    pub fn is_polling(&self) -> bool {
        self.rereads >= REREADS && self.polls >= POLLS && self.credits > 0
    }

    /// Notes a plain access to one word, which has ended by `now`.
    #[inline]
    pub fn access(&mut self, addr: u64, write: bool, hit: bool, now: u64) {
        let is_load_hit = hit && !write;
        self.polls = self.polls.saturating_add(is_load_hit.into());
        self.rereads = self.rereads.saturating_add(is_load_hit.into());
        let place = (addr / PLACE_BYTES) as u8;
        if !self.places.contains(&place) {
            self.places.rotate_right(1);
            self.places[0] = place;
            (self.moved_at, self.half_periods, self.rereads) = (now, 0, 0);
            self.written_places += usize::from(write);
            self.spend_credit();
        }
    }

    pub fn spend_credit(&mut self) {
        self.credits = self.credits.saturating_sub(1);
    }

    pub fn release(&mut self) {
        self.written_places = 0;
    }

    pub fn synchronize(&mut self) {
        self.credits = CREDITS;
    }

    pub fn acquire(&mut self) {
        self.polls = 0;
    }
}
