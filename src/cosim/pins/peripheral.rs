//! The peripheral port: the transfers that each uncached access must make, and its result.

use std::collections::VecDeque;

use neat_gen::Design;
use neat_verilator_tb::Model;

use super::channel::Channel;
use super::expect_pin;
use crate::cosim::axi;
use crate::cosim::failure::Checked;
use crate::cosim::ports::Ports;
use crate::cosim::request::lanes;
use crate::error::Result;
use crate::model::{Response, WordAccess};

const HALF_WORD_BYTES: u64 = 4;

struct Transfer {
    core: usize,
    addr: u64,
    strobes: u8,
    /// For a write.
    wdata: Option<u64>,
    /// The bits of the core's word below this transfer's.
    shift: u64,
    is_last: bool,
}

pub struct PeripheralPort {
    ar: Channel<2>,
    aw: Channel<2>,
    w: Channel<2>,
    r: Channel<2>,
    b: Channel<1>,
    line_bytes: u64,
    /// A word is two transfers wide.
    is_narrow: bool,
    /// The first is under way.
    transfers: VecDeque<Transfer>,
    /// Whether it has been offered on AR or AW, and on W.
    has_address: bool,
    has_data: bool,
    /// What the access's transfers have read so far.
    value: u64,
}

impl PeripheralPort {
    pub fn new(design: &Design, ports: &Ports) -> Result<Self> {
        let addresses = ["addr", "prot"];
        let bits = design.peripheral.data_bits as usize;
        Ok(Self {
            ar: Channel::new(ports, "m_axil_ar", addresses)?,
            aw: Channel::new(ports, "m_axil_aw", addresses)?,
            w: Channel::new(ports, "m_axil_w", ["data", "strb"])?,
            r: Channel::new(ports, "m_axil_r", ["data", "resp"])?,
            b: Channel::new(ports, "m_axil_b", ["resp"])?,
            line_bytes: design.line_bytes as u64,
            is_narrow: bits < 8 * design.word_bytes,
            transfers: VecDeque::new(),
            has_address: false,
            has_data: false,
            value: 0,
        })
    }

    /// A load, or a store of `wdata`, reaches the port.
    pub fn push(&mut self, core: usize, access: WordAccess, wdata: Option<u64>) {
        let word = access.line * self.line_bytes + u64::from(access.offset);
        let (low, high) = (access.enables & 0xf, access.enables >> 4);
        let mut push = |offset, strobes, shift: u64, is_last| {
            self.transfers.push_back(Transfer {
                core,
                addr: word + offset,
                strobes,
                wdata: wdata.map(|wdata| wdata >> shift),
                shift,
                is_last,
            });
        };
        let is_high_only = low == 0 && high != 0;
        if !self.is_narrow {
            let offset = if is_high_only { HALF_WORD_BYTES } else { 0 };
            return push(offset, access.enables, 0, true);
        }
        if !is_high_only {
            push(0, low, 0, high == 0);
        }
        if high != 0 {
            push(HALF_WORD_BYTES, high, 8 * HALF_WORD_BYTES, true);
        }
    }

    /// Returns the core whose access ends in this cycle, and the response that it must get.
    #[inline]
    pub fn observe(&mut self, model: &Model) -> Checked<Option<(usize, Response)>> {
        const UNPROMPTED: &str = "no access is waiting for that";
        for (channel, is_write) in [(&mut self.ar, false), (&mut self.aw, true)] {
            if channel.starts_offer(model)? {
                let is_due =
                    |next: &&Transfer| next.wdata.is_some() == is_write && !self.has_address;
                let transfer = self.transfers.front().filter(is_due);
                let addr = transfer.ok_or_else(|| channel.unprompted(UNPROMPTED))?.addr;
                let checked = channel.expect(model, [Some(addr), Some(0)]);
                checked.map_err(|failure| failure.address(addr))?;
                self.has_address = true;
            }
        }
        if self.w.starts_offer(model)? {
            let transfer = self.transfers.front().filter(|_| !self.has_data);
            let write = transfer.and_then(|transfer| Some((transfer.wdata?, transfer.strobes)));
            let (wdata, strobes) = write.ok_or_else(|| self.w.unprompted(UNPROMPTED))?;
            self.w.expect(model, [None, Some(strobes.into())])?;
            let actual = self.w.values(model)[0];
            let enabled = lanes(strobes);
            expect_pin("m_axil_wdata", wdata & enabled, actual & enabled)?;
            self.has_data = true;
        }
        Ok(if self.r.is_transferring(model) {
            let [rdata, response] = self.r.values(model);
            self.end_transfer(rdata, response)
        } else if self.b.is_transferring(model) {
            self.end_transfer(0, self.b.values(model)[0])
        } else {
            None
        })
    }

    /// The first error ends the access.
    fn end_transfer(&mut self, rdata: u64, response: u64) -> Option<(usize, Response)> {
        let transfer = self.transfers.pop_front()?;
        (self.has_address, self.has_data) = (false, false);
        self.value |= (rdata & lanes(transfer.strobes)) << transfer.shift;
        if !transfer.is_last && !axi::is_error(response) {
            return None;
        }
        self.transfers.pop_front_if(|_| !transfer.is_last);
        let value = std::mem::take(&mut self.value);
        let response = match axi::is_error(response) {
            true => Response::SyncFailed,
            false => Response::SyncDone {
                value,
                has_signature: false,
            },
        };
        Some((transfer.core, response))
    }
}
