//! The encodings and burst arithmetic of AXI4.

pub const BURST_FIXED: u64 = 0;
pub const BURST_INCR: u64 = 1;
pub const BURST_WRAP: u64 = 2;
pub const BURST_RESERVED: u64 = 3;

pub const RESP_OKAY: u64 = 0;
pub const RESP_SLVERR: u64 = 2;

/// No flit is wider, and so no beat.
pub const MAX_BUS_BYTES: usize = 128;

/// Whether a response is SLVERR or DECERR.
pub fn is_error(response: u64) -> bool {
    response & RESP_SLVERR != 0
}

/// The response of a subordinate port of the design.
pub fn response(is_error: bool) -> u64 {
    if is_error { RESP_SLVERR } else { RESP_OKAY }
}

#[derive(Clone, Copy)]
pub struct Burst {
    pub id: u64,
    pub addr: u64,
    pub beats: usize,
    /// The bytes in a beat, a power of two.
    pub size: usize,
    pub kind: u64,
}

impl Burst {
    /// From the values of AxID, AxADDR, AxLEN, AxSIZE and AxBURST.
    pub fn decode([id, addr, len, size, kind]: [u64; 5]) -> Self {
        Self {
            id,
            addr,
            beats: len as usize + 1,
            size: 1 << size,
            kind,
        }
    }

    pub fn is_legal(&self, bus_bytes: usize) -> bool {
        let wraps_legally =
            matches!(self.beats, 2 | 4 | 8 | 16) && self.addr.is_multiple_of(self.size as u64);
        self.size <= bus_bytes
            && self.kind != BURST_RESERVED
            && (self.kind != BURST_WRAP || wraps_legally)
    }

    /// The address of a beat's first byte, and how many it carries.
    pub fn beat(&self, beat: usize) -> (u64, usize) {
        let (size, whole) = (self.size as u64, (self.size * self.beats) as u64);
        let next = (self.addr - self.addr % size).wrapping_add(size * beat as u64);
        let addr = match self.kind {
            BURST_INCR if beat > 0 => next,
            BURST_WRAP => (self.addr - self.addr % whole).wrapping_add(next % whole),
            _ => self.addr,
        };
        (addr, (size - addr % size) as usize)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn beats_follow_the_kind_of_burst() {
        let beats = |addr, kind| {
            let burst = Burst::decode([0, addr, 3, 2, kind]);
            [0, 1, 2, 3].map(|beat| burst.beat(beat))
        };
        assert_eq!(beats(0x19, BURST_FIXED), [(0x19, 3); 4]);
        assert_eq!(
            beats(0x19, BURST_INCR),
            [(0x19, 3), (0x1c, 4), (0x20, 4), (0x24, 4)]
        );
        assert_eq!(
            beats(0x18, BURST_WRAP),
            [(0x18, 4), (0x1c, 4), (0x10, 4), (0x14, 4)]
        );
    }
}
