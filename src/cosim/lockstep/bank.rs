//! The steps of the LLC's banks.

use super::assembly::{Message, RequestAssembly};
use super::history::Detail;
use super::wire::{RequestFlit, bank_step};
use super::{Lockstep, show};
use crate::cosim::failure::Checked;
use crate::cosim::{Check, Hazard};
use crate::model::{ByteMask, Cell, LineAddr, Request, Response, Step, WriteBack};

#[derive(Clone, Default)]
pub(super) struct Bank {
    pub assembly: RequestAssembly,
    /// The lines of the requests that wait for memory.
    parked: Vec<LineAddr>,
    /// A flit of the message under way found its line absent.
    missed: bool,
    /// The request that it has performed, and that has yet to have its moment, with its answer.
    acquiring: Option<(Message, Response)>,
    /// The cycle.
    pub last_request_ended: Option<u64>,
}

impl Lockstep {
    pub(super) fn step_bank(&mut self, index: usize, steps: u8, flit: &RequestFlit) -> Checked {
        if steps & (bank_step::PARKED | bank_step::PERFORMED) != 0 && flit.is_wait() {
            self.end_wait(flit.source)?;
        }
        let (shared, bank) = (&mut self.shared, &mut self.banks[index]);
        let flit_line = flit.addr >> shared.layout.line_bytes.trailing_zeros();
        if steps & bank_step::VICTIM != 0 {
            shared.statistics.llc.dirty_evictions += 1;
            self.pins.memory.note_victim(index);
        }
        if let (Some(policy), Some(reads)) = (&mut self.bank_policy, flit.reads_line())
            && steps & (bank_step::PARKED | bank_step::PERFORMED) != 0
        {
            let failure = |problem| Check::Lockstep.failure(format!("bank {index} {problem}"));
            let checked = policy.check(steps, flit_line, reads);
            checked.map_err(|problem| failure(problem).address(flit.addr))?;
        }
        if steps & bank_step::PARKED != 0 {
            bank.parked.push(flit_line);
        }
        if steps & bank_step::PERFORMED == 0 {
            return Ok(());
        }
        if bank.acquiring.is_some() {
            return Err(
                Check::Lockstep.failure(format!("bank {index} goes on before it has acquired"))
            );
        }
        bank.missed |= steps & bank_step::MISSED != 0;
        let message = bank.assembly.push(flit, &shared.layout, &shared.protocol);
        let malformed = |problem| {
            Check::Lockstep
                .failure(format!("at bank {index}, {problem}"))
                .address(flit.addr)
        };
        let Some(message) = message.map_err(malformed)? else {
            return Ok(());
        };

        let sent = self
            .links
            .get_mut(message.source)
            .map(|link| &mut link.sent);
        let is_ours = message.request.target(&shared.protocol) == index;
        if sent
            .filter(|_| is_ours)
            .and_then(|sent| sent.remove(sent.iter().position(|sent| *sent == message)?))
            .is_none()
        {
            let sent = self
                .links
                .get(message.source)
                .into_iter()
                .flat_map(|link| &link.sent);
            let sent: Vec<_> = sent.map(|sent| (sent.request, Some(sent.tag))).collect();
            return Err(shared.wrong_request(
                &format!("bank {index} performs a message that it was not sent"),
                &sent,
                &message,
            ));
        }
        self.count_at_bank(index, &message.request);
        self.perform(index, &message, steps & bank_step::ERROR != 0)
    }

    fn count_at_bank(&mut self, index: usize, request: &Request) {
        let (shared, bank) = (&mut self.shared, &mut self.banks[index]);
        bank.last_request_ended = Some(shared.cycle);
        let missed = std::mem::take(&mut bank.missed);
        let Some(line) = request.line() else { return };
        if missed {
            let llc = &shared.design.llc;
            self.contents
                .use_bank_set((line / llc.banks as u64 % llc.sets as u64) as usize);
        }
        shared.statistics.llc.misses += u64::from(missed);
        shared.statistics.llc.hits += u64::from(!missed);
        if let Request::Evict(bytes) | Request::Bulk(bytes) = request {
            let is_partial = (bytes.mask.count_ones() as usize) < shared.layout.line_bytes;
            shared
                .coverage
                .note(Hazard::PartialWriteBackMissesLlc, missed && is_partial);
        } else {
            bank.parked.retain(|&parked| parked != line);
            shared
                .coverage
                .note(Hazard::LlcHitPassesMiss, !missed && !bank.parked.is_empty());
        }
    }

    fn perform(&mut self, bank: usize, message: &Message, fails: bool) -> Checked {
        let Message {
            source,
            tag,
            ref request,
        } = *message;
        let (shared, line) = (&mut self.shared, request.line());
        if let Some(line) = line.filter(|&line| !self.llc.holds(line)) {
            self.image.read(
                shared.address(line),
                &mut self.llc.line_mut(line)[..shared.layout.line_bytes],
            );
        }
        let before =
            matches!(request, Request::Sync { .. }).then(|| line.map(|line| self.llc.line(line)));
        // To the protocol, a read for an instruction port is one more read by DMA.
        let is_fetch = Some(source) == shared.layout.fetch_agent;
        let agent = source.min(shared.protocol.dma_agent());
        let acquires = !fails && self.llc.acquires_with(&shared.protocol, agent, request);
        let outcome = match line {
            // `end_wait` has judged whether a wait's time is up.
            _ if !fails => self.llc.handle_in_the_end(&shared.protocol, agent, request),
            Some(line) if self.faults.contains(shared.address(line)) => {
                let outcome = self.llc.fail(&shared.protocol, agent, request);
                outcome.map(|step| Step {
                    cells: step.cells,
                    out: Some(step.out),
                })
            }
            _ => {
                return Err(shared.wrong_request(
                    "the bank reports an error that memory did not give",
                    &[],
                    message,
                ));
            }
        };
        let cells = outcome.as_ref().map(|step| step.cells).unwrap_or_default();
        let response = shared.accept(
            source,
            show::request_kind(request),
            line,
            Detail::AtLlc,
            outcome,
        )?;
        shared.coverage.note(
            Hazard::CloseOvertakesWriteBack,
            cells.contains(Cell::LlcCloseEarly),
        );
        if before.is_some_and(|before| before != line.map(|line| self.llc.line(line))) {
            shared.progress.change(shared.cycle);
        }

        const SYNC_WRITES: [Cell; 4] = [
            Cell::LlcSyncStore,
            Cell::LlcAmo,
            Cell::LlcCasSuccess,
            Cell::LlcScSuccess,
        ];
        if let Request::Evict(bytes) = request
            && agent == shared.protocol.dma_agent()
        {
            shared.check_dma_write(bytes)?;
        }
        match request {
            Request::Evict(bytes) | Request::Bulk(bytes) => {
                self.note_write(source, bank, bytes.line, bytes.mask)
            }
            Request::Sync { access, .. }
                if access.enables != 0 && SYNC_WRITES.iter().any(|&cell| cells.contains(cell)) =>
            {
                self.note_write(source, bank, access.line, access.mask());
            }
            _ => {}
        }
        let Some(response) = response else {
            return Ok(());
        };
        if acquires {
            self.banks[bank].acquiring = Some((*message, response.clone()));
        }
        if let Response::SyncDone { value, .. } = response {
            self.shared.performed.push((source, value));
        }
        if let Some(fetch) = self.pins.fetch.as_mut().filter(|_| is_fetch) {
            fetch.answer(&response, tag);
        }
        let tag = match response {
            Response::PutAllAck { .. } => bank as u8,
            Response::Signature { .. } => 0,
            _ => tag,
        };
        self.links[source].await_answer(tag, request, response);
        Ok(())
    }

    /// Rule 11. The moment of a fill may follow its flits, since its bank does nothing meanwhile.
    pub(super) fn step_moment(&mut self, index: usize, has_moment: bool) -> Checked {
        let fail = |problem| Err(Check::Lockstep.failure(format!("bank {index} {problem}")));
        let is_fill = |message: &Message| matches!(message.request, Request::GetLine { .. });
        let due =
            (self.banks[index].acquiring).take_if(|(message, _)| has_moment || !is_fill(message));
        let (
            Message {
                source, request, ..
            },
            answer,
        ) = match due {
            Some(due) if has_moment => due,
            Some(_) => return fail("performs a request without its acquire"),
            None if has_moment => return fail("acquires for a request that does not"),
            None => return Ok(()),
        };
        let shared = &mut self.shared;
        if let Some(signature) =
            self.llc
                .signature_beside(&shared.protocol, source, &request, &answer)
        {
            self.links[source].await_answer(0, &request, signature);
        }
        shared.staleness.fetch(source);
        shared.signed_at[source] = None;
        Ok(())
    }

    /// Counts the bytes of a DMA write that software should have released first.
    fn note_dirty_copies(&mut self, line: LineAddr, mask: ByteMask) {
        let address = self.shared.address(line);
        let found = &mut self.shared.statistics.dirty_under_dma;
        let mut hidden = 0;
        for core in &self.cores {
            let dirty = core.l1.line(line).dirty & mask;
            if dirty != 0 {
                let first = address + u64::from(dirty.trailing_zeros());
                found.first.get_or_insert((core.index, first));
                hidden |= dirty;
            }
        }
        found.bytes += u64::from(hidden.count_ones());
    }

    fn note_write(&mut self, writer: usize, bank: usize, line: LineAddr, mask: ByteMask) {
        if writer == self.cores.len() {
            self.note_dirty_copies(line, mask);
        }
        let (shared, data) = (&mut self.shared, self.llc.line(line));
        (self.pins.memory).note_write(
            bank,
            WriteBack {
                line,
                mask,
                data,
                is_private: false,
            },
            shared.cycle,
        );
        if shared.design.variant.has_signature() {
            shared.coverage.note(
                Hazard::WriteMeetsSignatureFetch,
                shared.staleness.write(writer, line),
            );
            for (core, at) in shared.signed_at.iter_mut().enumerate() {
                if at.is_none() && core != writer && self.llc.is_signed(core) {
                    *at = Some(shared.cycle);
                }
            }
        }
        let mut others = self
            .llc
            .accounts
            .iter()
            .enumerate()
            .filter(|(core, _)| *core != writer);
        let survives =
            others.any(|(_, account)| account.reservation.is_some_and(|word| word.line == line));
        shared
            .coverage
            .note(Hazard::ReservationMeetsFalseSharing, survives);
    }
}
