//! Rule 11 at the LLC: all banks fetch and clear a core's signature in one step.

use super::{
    Acquires, Buffer, Cell, Cells, LineAddr, Llc, Protocol, Request, Response, Rule, Storage,
};

impl<S: Storage> Llc<S> {
    /// Whether the core's signature is not empty. An L1 has this on a wire.
    pub fn is_signed(&self, core: usize) -> bool {
        self.accounts[core].signature.iter().any(|&bits| bits != 0)
    }

    /// Whether the LLC acquires for `agent` in the step that performs `request`, if that is next.
    pub fn acquires_with(&self, protocol: &Protocol, agent: usize, request: &Request<S>) -> bool {
        match (request.acquires(), request.line()) {
            (Acquires::IfNewer, Some(line)) => self.is_newer(protocol, agent, line),
            (acquires, _) => acquires == Acquires::Always,
        }
    }

    /// The second half of the step that has answered `request` with `answer`: the Signature that is
    /// sent beside that, if any. Only other banks' steps may come between the halves.
    pub fn signature_beside(
        &mut self,
        protocol: &Protocol,
        agent: usize,
        request: &Request<S>,
        answer: &Response<S>,
    ) -> Option<Response<S>> {
        let home = request.target(protocol);
        self.owes_signature(protocol, agent, answer).then(|| {
            let is_asked_now = |bank| bank == home || !is_asked_early(protocol, request);
            self.send_signature(protocol, agent, is_asked_now)
        })
    }

    /// Whether that second half has anything to do.
    pub fn owes_signature(&self, protocol: &Protocol, agent: usize, answer: &Response<S>) -> bool {
        match *answer {
            Response::Data { epoch, .. } => epoch != self.epoch(protocol, agent),
            Response::SyncDone { has_signature, .. } => has_signature,
            _ => false,
        }
    }

    /// Without rule 11: what the other banks answer, if they are asked as a sync request leaves.
    pub fn ask_early(
        &mut self,
        protocol: &Protocol,
        core: usize,
        request: &Request<S>,
    ) -> Option<S::Buffer<u32>> {
        let home = request.target(protocol);
        is_asked_early(protocol, request).then(|| self.take(protocol, core, |bank| bank != home))
    }

    pub(super) fn send_signature(
        &mut self,
        protocol: &Protocol,
        core: usize,
        of_bank: impl Fn(usize) -> bool,
    ) -> Response<S> {
        self.accounts[core].epoch ^= protocol.is_rvwmo();
        let slices = self.take(protocol, core, of_bank);
        Response::Signature { slices }
    }

    /// The Data that answers a GetLine.
    pub(super) fn read(
        &self,
        protocol: &Protocol,
        agent: usize,
        line: LineAddr,
        request: &Request<S>,
    ) -> (Response<S>, Cells) {
        let acquires = self.acquires_with(protocol, agent, request);
        let newer = !acquires && self.is_newer(protocol, agent, line);
        let data = Response::Data {
            line,
            data: self.line(line),
            newer,
            epoch: self.epoch(protocol, agent) ^ acquires,
        };
        let cells = Cells::from(acquires.then_some(Cell::LlcFillAcquires));
        (data, cells | newer.then_some(Cell::LlcNewer))
    }

    fn take(
        &mut self,
        protocol: &Protocol,
        core: usize,
        of_bank: impl Fn(usize) -> bool,
    ) -> S::Buffer<u32> {
        let mut slices: S::Buffer<u32> = Buffer::of_defaults(protocol.slices());
        for (slice, bits) in self.accounts[core].signature.iter_mut().enumerate() {
            if of_bank(protocol.bank_of(slice as LineAddr)) {
                slices[slice] = std::mem::take(bits);
            }
        }
        slices
    }

    fn epoch(&self, protocol: &Protocol, agent: usize) -> bool {
        agent != protocol.dma_agent() && self.accounts[agent].epoch
    }

    /// Rule 8: whether the line may have been written since the core's snapshot.
    fn is_newer(&self, protocol: &Protocol, agent: usize, line: LineAddr) -> bool {
        protocol.is_rvwmo()
            && protocol.keeps(Rule::NewerAnswerAcquires)
            && agent != protocol.dma_agent()
            && protocol.in_signature(&self.accounts[agent].signature, line)
    }
}

fn is_asked_early<S: Storage>(protocol: &Protocol, request: &Request<S>) -> bool {
    let is_sync = matches!(request, Request::Sync { .. });
    is_sync && request.acquires() == Acquires::Always && !protocol.keeps(Rule::OneMoment)
}
