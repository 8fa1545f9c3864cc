//! Requests and replies as they arrive. The maker signs what it claims, and each sender signs the list of relays so far, so the
//! last attacker to have touched a message is always named in it.

use std::net::Ipv4Addr;
use std::time::Duration;

use skidpad_link::Instant;

use super::allowance::Charge;
use super::claim::{CLAIM, Claim, Proof, Purpose, Trail};
use super::format::Flow;
use super::leash::Passage;
use super::{State, freshness, ranging};
use crate::defence::Context;
use crate::defence::signing::Seal;
use crate::seconds;
use crate::wire::{Body, Incoming, Reader};

/// Every flood is sent with this time to live and no hop count, or a hasty relay could stifle it by spoiling either.
pub const FLOOD_TTL: u8 = 2;
/// A trail keeps so many of its latest relays.
pub const MOST_RELAYS: usize = 48;

/// The vehicle that a request or reply speaks for, and the one that it is meant for.
pub fn ends(body: &Body) -> Option<(Ipv4Addr, Ipv4Addr)> {
    match body {
        Body::Request(request) => Some((request.originator, request.destination)),
        Body::Reply(reply) => Some((reply.destination, reply.originator)),
        _ => None,
    }
}

impl State {
    /// `None` rejects it.
    pub(super) fn hear_discovery(
        &mut self,
        context: &mut Context,
        incoming: &Incoming,
        arrived: Instant,
    ) -> Option<()> {
        (self.sealing.reply, self.sealing.stands_in) = (None, None);
        let (maker, target) = ends(&incoming.message.body)?;
        let (claim, seal, relays) = self.authenticate(context, incoming, maker, arrived)?;
        let (own, is_flood) = (context.address(), incoming.broadcast);
        let flow = Flow { source: target, destination: maker };
        if is_flood && !matches!(claim.purpose, Purpose::Repair { .. }) {
            self.floods_heard[0] = Some(context.now());
            self.floods_heard.rotate_left(1);
        }
        if let Some(word) = &claim.news {
            self.hear_word(context, word);
        }
        match &claim.purpose {
            Purpose::Request { heard } if is_flood && target == own => {
                self.answer(context, &seal.certificate, *heard, claim.terms, relays)
            }
            Purpose::Request { .. } => is_flood.then_some(()),
            Purpose::Answer { .. } if target == own => {
                self.take_path(context, &seal.certificate, claim, relays)
            }
            Purpose::Answer { .. } => {
                self.join_path(context, flow, (claim.time, Instant::ZERO), relays, claim.terms)
            }
            Purpose::Repair { .. } if is_flood => self.hear_repair(context, maker, target, claim),
            Purpose::Patch { .. } if !is_flood => self.hear_patch(context, maker, target, claim, relays),
            Purpose::Repair { .. } | Purpose::Patch { .. } => None,
        }
    }

    /// The claim of a message that is fresh, true and allowed, with its maker's seal and its relays.
    fn authenticate(
        &mut self,
        context: &mut Context,
        incoming: &Incoming,
        maker: Ipv4Addr,
        arrived: Instant,
    ) -> Option<(Claim, Seal, Vec<Ipv4Addr>)> {
        let (now, own, from, body) =
            (context.now(), context.address(), incoming.from, &incoming.message.body);
        let well_formed = match body {
            Body::Request(request) => {
                incoming.broadcast
                    && (request.hop_count, request.destination_number, incoming.ttl) == (0, None, FLOOD_TTL)
                    && !self.proven.contains(&maker)
            }
            _ => !incoming.broadcast,
        };
        if !well_formed || maker == own || self.proven.contains(&from) {
            return None;
        }
        let sealed_claim = incoming.message.extensions.get(CLAIM)?;
        let mut reader = Reader(&sealed_claim);
        let claim = Claim::read(&mut reader)?;
        let (claim_proof, (trail, trail_proof)) = (Proof::read(reader)?, Trail::of(&incoming.message)?);
        if !self.keeps_terms(context, incoming, (&claim, &trail), arrived) {
            return None;
        }
        // A reply needs no leash: it is addressed, and only to a vehicle whose flood was taken.
        let passage = incoming.broadcast.then(|| Passage::of(context, incoming, trail.sent, arrived));
        let is_prompt = passage.is_some_and(|it| self.leash.is_prompt(from, it, now));
        let is_early = self.leash.trusts_clocks() && passage.is_some_and(|it| it.is_early(context));
        let is_in_range = !incoming.broadcast || is_prompt || self.leash.allows(from, now);
        if !is_in_range && !self.leash.trusts_clocks() && arrived == now {
            self.want_call(context, from);
            self.deferred.add(incoming, arrived, now + ranging::ANSWER_WAIT);
        }
        if !is_in_range || !(is_early || self.is_fresh(maker, claim.time, now)) {
            self.call_if_alone(context);
            return None;
        }
        let signers = [(maker, &claim_proof), (from, &trail_proof)];
        let lacking = signers.iter().take(1 + usize::from(from != maker));
        let lacking: Vec<_> =
            lacking.filter(|(it, proof)| self.certificates.lacks(*it, proof)).map(|it| it.0).collect();
        if !lacking.is_empty() {
            if incoming.broadcast && arrived == now {
                self.enquire(context, incoming, &lacking);
            }
            return None;
        }
        if incoming.broadcast && !is_early && self.holds_faint(context, incoming, arrived) {
            return None;
        }

        let seal = self.certificates.seal(maker, claim_proof)?;
        let signer = seal.signer();
        if signer != maker && self.proven.contains(&signer) {
            return None;
        }
        let is_signed = self.signer.verify(context, signer, &claim.signed_bytes(body), &seal).is_ok();
        if is_signed && signer != maker {
            self.convict(context, signer, "signed a message in another's name");
            return None;
        }
        if is_signed {
            self.certificates.learn(&seal.certificate);
        }
        self.check_trail(context, incoming, (&trail, trail_proof), is_prompt)?;
        if !is_signed {
            self.convict(context, from, "vouched for an altered message");
            return None;
        }
        if is_early {
            self.fall_back(context);
        }
        if trail.relays.first().copied().unwrap_or(maker) != from || !self.is_fresh(maker, claim.time, now) {
            return None;
        }
        if !self.leash.trusts_clocks() {
            self.anchors.note(maker, claim.time, now);
        }
        if let Body::Request(request) = body {
            match self.allowance.charge(maker, request.id, claim.time) {
                Charge::Within => {}
                Charge::Stale => return None,
                Charge::Over => {
                    self.convict(context, maker, "started more floods than are allowed");
                    return None;
                }
            }
        }
        Some((claim, seal, trail.relays))
    }

    fn is_fresh(&self, maker: Ipv4Addr, time: Instant, now: Instant) -> bool {
        freshness::is_near(time, now) || (!self.leash.trusts_clocks() && self.anchors.allow(maker, time, now))
    }

    /// Whether a message has come by a way that its maker allows.
    fn keeps_terms(
        &self,
        context: &Context,
        incoming: &Incoming,
        (claim, trail): (&Claim, &Trail),
        arrived: Instant,
    ) -> bool {
        // By a clock that is far behind the maker's, the head start would never end.
        let is_far_behind = arrived + self.clock_margin() < claim.time && !self.leash.trusts_clocks();
        let is_held_back = incoming.broadcast && arrived < self.head_start_ends(claim) && !is_far_behind;
        let is_unwanted = |relay: &Ipv4Addr| {
            *relay == context.address()
                || claim.terms.barred.contains(relay)
                || (is_held_back && claim.terms.doubted.contains(relay))
        };
        trail.relays.len() <= MOST_RELAYS && !trail.relays.iter().any(is_unwanted)
    }

    /// Whether the neighbour that a message came from signed its trail.
    fn check_trail(
        &mut self,
        context: &mut Context,
        incoming: &Incoming,
        (trail, proof): (&Trail, Proof),
        is_prompt: bool,
    ) -> Option<()> {
        let seal = self.certificates.seal(incoming.from, proof)?;
        let to = if incoming.broadcast { Ipv4Addr::BROADCAST } else { context.address() };
        self.signer
            .verify(context, incoming.from, &trail.signed_bytes(&incoming.message, to)?, &seal)
            .ok()?;
        self.certificates.learn(&seal.certificate);
        if is_prompt {
            self.leash.prove(incoming.from, context.now());
        }
        Some(())
    }

    /// A further copy of a flood is worth checking only as a fresh proof of range.
    pub(super) fn hear_repeat(&mut self, context: &mut Context, incoming: &Incoming) -> Option<()> {
        let now = context.now();
        let (trail, proof) =
            self.leash.wants_proof(incoming.from, now).then(|| Trail::of(&incoming.message))??;
        self.leash
            .is_prompt(incoming.from, Passage::of(context, incoming, trail.sent, now), now)
            .then(|| self.check_trail(context, incoming, (&trail, proof), true))?
    }

    fn convict(&mut self, context: &mut Context, vehicle: Ipv4Addr, reason: &str) {
        self.proven.insert(vehicle);
        context.accuse(vehicle, reason);
    }

    /// Once clocks disagree, a doubted vehicle waits this much longer, for the sake of neighbours that are behind.
    pub(super) fn clock_margin(&self) -> Duration {
        seconds(self.settings.head_start_s) / 2
    }

    /// From when a doubted vehicle may relay this flood.
    pub(super) fn head_start_ends(&self, claim: &Claim) -> Instant {
        claim.time + seconds(self.settings.head_start_s)
    }
}
