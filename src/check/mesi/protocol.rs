//! The steps of MESI for one line.
//!
//! Shared lines are evicted in silence. The directory serves a shared line at once; for anything
//! that moves ownership it stalls other requests until the requester's Unblock.

use super::state::CacheState::{self, *};
use super::state::{Bug, Cache, Channel, Data, Kind, Line, Message};
use crate::check::MAX_SIZE;
use crate::check::system::{Halt, Property};

macro_rules! transitions {
    ($($transition:ident $name:literal,)*) => {
        #[derive(Clone, Copy)]
        pub enum Transition { $($transition,)* }

        impl Transition {
            pub const NAMES: &[&str] = &[$($name,)*];
        }
    };
}

transitions! {
    Load "load",
    StoreE "e-store", StoreM "m-store",
    LoadMissI "i-load-miss", StoreMissI "i-store-miss", StoreMissS "s-store-miss",
    EvictS "s-evict", EvictE "e-evict", EvictM "m-evict",
    InvS "s-inv", InvIs "is-inv", InvSm "sm-inv", InvStale "stale-inv",
    FwdGetS "owner-fwd-get-s", FwdGetM "owner-fwd-get-m", FwdMi "mi-fwd",
    DataIs "is-data", DataIsI "is-i-data", DataExclusive "is-data-exclusive",
    DataComplete "im-data", DataEarly "im-data-before-acks",
    InvAck "im-inv-ack", LastInvAck "im-last-inv-ack", PutAck "put-ack",
    GetSUnshared "dir-get-s-unshared", GetSShared "dir-get-s-shared", GetSOwned "dir-get-s-owned",
    GetMUnowned "dir-get-m", GetMOwned "dir-get-m-owned",
    Put "dir-put", StalePut "dir-stale-put", Unblock "dir-unblock", CopyBack "dir-copy-back",
}

const NO_DATA: Data = [0; MAX_SIZE];

impl Line {
    pub fn load_miss(&mut self, core: usize) -> Option<Transition> {
        (self.caches[core].state == I).then(|| {
            self.ask(core, Kind::GetS, NO_DATA, Is);
            Transition::LoadMissI
        })
    }

    pub fn store_miss(&mut self, core: usize) -> Option<Transition> {
        let (next, transition) = match self.caches[core].state {
            I => (Im, Transition::StoreMissI),
            S => (Sm, Transition::StoreMissS),
            _ => return None,
        };
        self.ask(core, Kind::GetM, NO_DATA, next);
        Some(transition)
    }

    /// The caller writes the data.
    pub fn store(&mut self, core: usize) -> Option<Transition> {
        let state = &mut self.caches[core].state;
        state
            .can_write()
            .then(|| match std::mem::replace(state, M) {
                E => Transition::StoreE,
                _ => Transition::StoreM,
            })
    }

    pub fn evict(&mut self, core: usize) -> Option<Transition> {
        let (kind, data, transition) = match self.caches[core].state {
            S => {
                self.caches[core].state = I;
                return Some(Transition::EvictS);
            }
            E => (Kind::PutE, NO_DATA, Transition::EvictE),
            M => (Kind::PutM, self.caches[core].data, Transition::EvictM),
            _ => return None,
        };
        self.ask(core, kind, data, Mi);
        Some(transition)
    }

    pub fn deliver(
        &mut self,
        core: usize,
        channel: Channel,
        bug: Option<Bug>,
    ) -> Result<Transition, Halt> {
        if channel == Channel::Request && self.is_busy() {
            return Err(Halt::Disabled);
        }
        let message = self.caches[core].in_flight[channel as usize]
            .take()
            .ok_or(Halt::Disabled)?;
        let transition = match (channel, self.requester) {
            (Channel::Request, _) => Some(self.serve(core, message)),
            (Channel::Forward, Some(requester)) => {
                self.take_forward(core, message.kind, requester, bug)
            }
            (Channel::Response, _) => self.take_response(core, message, bug),
            (Channel::InvAck, Some(requester)) => self.take_inv_ack(requester),
            (Channel::Unblock, Some(requester)) if requester == core => {
                self.requester = None;
                Some(Transition::Unblock)
            }
            (Channel::CopyBack, _) if self.awaits_copy => {
                (self.data, self.awaits_copy) = (message.data, false);
                Some(Transition::CopyBack)
            }
            _ => None,
        };
        transition.filter(|_| !self.overrun).ok_or_else(|| {
            Property::ExpectedMessages.broken(format!(
                "the protocol has no place for this {:?}",
                message.kind
            ))
        })
    }

    fn serve(&mut self, core: usize, message: Message) -> Transition {
        match (message.kind, self.owner) {
            (Kind::GetS, None) if self.sharers.contains(&true) => {
                self.sharers[core] = true;
                self.send(core, Channel::Response, Kind::DataShared, self.data);
                Transition::GetSShared
            }
            (Kind::GetS, None) => {
                (self.owner, self.requester) = (Some(core), Some(core));
                self.send(core, Channel::Response, Kind::DataExclusive, self.data);
                Transition::GetSUnshared
            }
            (Kind::GetS, Some(owner)) => {
                (self.owner, self.requester, self.awaits_copy) = (None, Some(core), true);
                (self.sharers[owner], self.sharers[core]) = (true, true);
                self.send(owner, Channel::Forward, Kind::FwdGetS, NO_DATA);
                Transition::GetSOwned
            }
            (Kind::GetM, None) => {
                (self.owner, self.requester) = (Some(core), Some(core));
                let (sharers, mut acks) = (std::mem::take(&mut self.sharers), 0);
                for sharer in (0..MAX_SIZE).filter(|&other| sharers[other] && other != core) {
                    self.send(sharer, Channel::Forward, Kind::Inv, NO_DATA);
                    acks += 1;
                }
                self.post(
                    core,
                    Channel::Response,
                    Message {
                        kind: Kind::DataToModify,
                        data: self.data,
                        acks,
                    },
                );
                Transition::GetMUnowned
            }
            (Kind::GetM, Some(owner)) => {
                (self.owner, self.requester) = (Some(core), Some(core));
                self.send(owner, Channel::Forward, Kind::FwdGetM, NO_DATA);
                Transition::GetMOwned
            }
            (put, owner) => {
                self.send(core, Channel::Response, Kind::PutAck, NO_DATA);
                if owner != Some(core) {
                    return Transition::StalePut;
                }
                self.owner = None;
                if put == Kind::PutM {
                    self.data = message.data;
                }
                Transition::Put
            }
        }
    }

    fn take_forward(
        &mut self,
        core: usize,
        kind: Kind,
        requester: usize,
        bug: Option<Bug>,
    ) -> Option<Transition> {
        let Cache { state, data, .. } = self.caches[core];
        let (next, transition) = match (kind, state) {
            (Kind::Inv, S) => (I, Transition::InvS),
            (Kind::Inv, Is) if bug != Some(Bug::NoIsI) => (IsI, Transition::InvIs),
            (Kind::Inv, Sm) => (Im, Transition::InvSm),
            (Kind::Inv, I | Is | IsI | Im | Ii) => (state, Transition::InvStale),
            (Kind::FwdGetS, E | M) => (S, Transition::FwdGetS),
            (Kind::FwdGetM, E | M) => (I, Transition::FwdGetM),
            (Kind::FwdGetS | Kind::FwdGetM, Mi) => (Ii, Transition::FwdMi),
            _ => return None,
        };
        self.caches[core].state = next;
        match kind {
            Kind::FwdGetS => {
                self.send(requester, Channel::Response, Kind::DataFromOwner, data);
                self.send(core, Channel::CopyBack, Kind::CopyBack, data);
            }
            Kind::FwdGetM => self.send(requester, Channel::Response, Kind::DataToModify, data),
            _ => self.send(core, Channel::InvAck, Kind::InvAck, NO_DATA),
        }
        Some(transition)
    }

    fn take_response(
        &mut self,
        core: usize,
        message: Message,
        bug: Option<Bug>,
    ) -> Option<Transition> {
        let cache = &mut self.caches[core];
        cache.acks_due += message.acks as i8;
        let (next, transition) = match (message.kind, cache.state) {
            (Kind::PutAck, Mi | Ii) => (I, Transition::PutAck),
            (Kind::DataShared | Kind::DataFromOwner, Is) => (S, Transition::DataIs),
            (Kind::DataShared | Kind::DataFromOwner, IsI) => (I, Transition::DataIsI),
            (Kind::DataExclusive, Is | IsI) => (E, Transition::DataExclusive),
            (Kind::DataToModify, Im | Sm) if cache.acks_due == 0 || bug == Some(Bug::NoInvAcks) => {
                (M, Transition::DataComplete)
            }
            (Kind::DataToModify, Im | Sm) => (ImA, Transition::DataEarly),
            _ => return None,
        };
        (cache.state, cache.data) = (next, message.data);
        if next.can_write() || message.kind == Kind::DataFromOwner {
            self.send(core, Channel::Unblock, Kind::Unblock, NO_DATA);
        }
        Some(transition)
    }

    fn take_inv_ack(&mut self, core: usize) -> Option<Transition> {
        let cache = &mut self.caches[core];
        cache.acks_due -= 1;
        match cache.state {
            ImA if cache.acks_due == 0 => {
                cache.state = M;
                self.send(core, Channel::Unblock, Kind::Unblock, NO_DATA);
                Some(Transition::LastInvAck)
            }
            Im | Sm | ImA => Some(Transition::InvAck),
            _ => None,
        }
    }

    fn ask(&mut self, core: usize, kind: Kind, data: Data, next: CacheState) {
        self.caches[core].state = next;
        self.send(core, Channel::Request, kind, data);
    }

    fn send(&mut self, core: usize, channel: Channel, kind: Kind, data: Data) {
        self.post(
            core,
            channel,
            Message {
                kind,
                data,
                acks: 0,
            },
        );
    }

    fn post(&mut self, core: usize, channel: Channel, message: Message) {
        self.overrun |= self.caches[core].in_flight[channel as usize]
            .replace(message)
            .is_some();
    }

    pub fn is_busy(&self) -> bool {
        self.requester.is_some() || self.awaits_copy
    }

    /// Every copy of the line's bytes, wherever it is.
    pub fn copies(&mut self) -> impl Iterator<Item = &mut Data> {
        let in_caches = self.caches.iter_mut().flat_map(|cache| {
            cache
                .in_flight
                .iter_mut()
                .flatten()
                .map(|message| &mut message.data)
                .chain([&mut cache.data])
        });
        in_caches.chain([&mut self.data])
    }

    /// A message weighs more than all that it can cause.
    pub fn work_left(&self) -> u32 {
        const BY_CHANNEL: [u32; Channel::ALL.len()] = [40, 8, 4, 2, 1, 1];
        let of_cache = |cache: &Cache| {
            let messages = cache
                .in_flight
                .iter()
                .zip(BY_CHANNEL)
                .filter(|(slot, _)| slot.is_some());
            messages.map(|(_, weight)| weight).sum::<u32>() + u32::from(cache.state.is_transient())
        };
        self.caches.iter().map(of_cache).sum::<u32>() + u32::from(self.is_busy())
    }

    pub fn message(&self, core: usize, channel: Channel) -> Option<String> {
        self.caches[core].in_flight[channel as usize].map(|message| format!("{:?}", message.kind))
    }

    /// The cache that a message goes to; none for the directory.
    pub fn receiver(&self, core: usize, channel: Channel) -> Option<usize> {
        match channel {
            Channel::Forward | Channel::Response => Some(core),
            Channel::InvAck => self.requester,
            Channel::Request | Channel::Unblock | Channel::CopyBack => None,
        }
    }
}
