//! Making, answering and relaying route requests (RFC 3561, sections 6.3, 6.5 and 6.6).

use std::net::Ipv4Addr;
use std::time::Duration;

use skidpad_link::{AddressFilter, Hold, Instant};

use super::table::Offer;
use super::{Aodv, draw_delay, lifetime_ms};
use crate::Gratuitous;
use crate::outbox::Outbox;
use crate::protocol::seam::Treatment;
use crate::seconds;
use crate::wire::{Body, Incoming, Origin, Outgoing, Reply, Request};

impl Aodv {
    /// A repeat only tells of the neighbour that sent it. It releases no waiting packet, which keeps the promise
    /// that it can be handed over late.
    #[inline]
    pub fn receive_repeat(&mut self, now: Instant, from: Ipv4Addr) {
        self.neighbours.heard(now, from, &self.timers);
        if self.settings.neighbour_routes
            && from != self.address
            && !self.neighbours.is_blacklisted(now, from)
        {
            self.table.hear(now, from, now, now + self.timers.active_route);
        }
    }

    /// A request that it neither answers nor learns a sought route from is relayed after the next delay that it will draw.
    pub(super) fn foresee_relay(&mut self, now: Instant) -> Hold {
        Hold {
            // A copy that came after the first was forgotten would draw another.
            lasts: draw_delay(&mut self.random.clone(), &self.timers).min(self.timers.path_discovery),
            sought: self.searches.keys().copied().fold(AddressFilter::EMPTY, AddressFilter::with),
            known: self.table.advertised(now).with(self.address),
        }
    }

    fn remember(&mut self, out: &mut Outbox, request: &Request) {
        let until = out.now + self.timers.path_discovery;
        self.seen.insert(out.now, request.flood(), (), until);
        out.answer.seen.push((request.flood(), until));
    }

    pub(super) fn originate(&mut self, out: &mut Outbox, destination: Ipv4Addr, ttl: u8, two_way: bool) {
        self.raise_own_number();
        self.request_id = self.request_id.wrapping_add(1);
        let request = Request {
            gratuitous: match self.settings.gratuitous_replies {
                Gratuitous::Never => false,
                Gratuitous::TwoWay => two_way,
                Gratuitous::Always => true,
            },
            destination_only: self.settings.destination_only,
            hop_count: 0,
            id: self.request_id,
            destination,
            destination_number: self.table.get(out.now, destination).and_then(|entry| entry.number(out.now)),
            originator: self.address,
            originator_number: self.number,
        };
        self.remember(out, &request);
        self.send(out.now, Outgoing { ttl, ..Outgoing::new(Ipv4Addr::BROADCAST, Body::Request(request)) });
    }

    pub(super) fn receive_request(
        &mut self,
        out: &mut Outbox,
        mut request: Request,
        incoming: Incoming,
        treatment: Treatment,
    ) {
        let (now, from, arrived_hop_count) = (out.now, incoming.from, request.hop_count);
        if request.originator == self.address || self.neighbours.is_blacklisted(now, from) {
            return;
        }
        let Some(hop_count) = request.hop_count.checked_add(1) else { return };
        request.hop_count = hop_count;
        self.remember(out, &request);
        let has_way_back = self.learn_way_back(out, &request, from);
        self.learn_neighbour(out, from);
        if !has_way_back || now < self.quiet_until {
            return;
        }

        if treatment.target == Some(self.address) {
            return self.answer_as_destination(now, &request);
        }
        if let Some(target) = treatment.target {
            if treatment.may_answer
                && !request.destination_only
                && self.answer_from_table(now, &request, target)
            {
                return;
            }
            if self.settings.relays_raise_requested_number
                && let Some(stored) = self.table.get(now, target).and_then(|entry| entry.number(now))
            {
                let asked = request.destination_number.unwrap_or(stored);
                request.destination_number = Some(self.settings.number_order.newest(asked, stored));
            }
        }
        if treatment.may_relay && incoming.ttl > 1 {
            let mut outgoing = Outgoing::new(Ipv4Addr::BROADCAST, incoming.message);
            outgoing.message.body = Body::Request(request);
            outgoing.ttl = incoming.ttl - 1;
            outgoing.origin = Origin::Relayed { arrived_hop_count };
            self.send(now, outgoing);
        }
    }

    /// Section 6.5. Says whether there now is a valid route to the originator.
    fn learn_way_back(&mut self, out: &mut Outbox, request: &Request, from: Ipv4Addr) -> bool {
        let now = out.now;
        let lifetime = self.settings.reverse_route_timeout_s.map_or_else(
            || {
                let spent = self.timers.node_traversal * 2 * request.hop_count.into();
                (self.timers.net_traversal * 2).saturating_sub(spent)
            },
            seconds,
        );
        let held_until = self.table.valid(now, request.originator).map_or(now, |entry| entry.valid_until);
        let offer = Offer {
            destination: request.originator,
            next_hop: from,
            hop_count: request.hop_count,
            number: request.originator_number,
            valid_until: held_until.max(now + lifetime),
            checked_at: out.ready,
        };
        self.table.consider(now, &offer);
        if self.settings.every_request_extends_route
            && let Some(back) = self.table.valid(now, request.originator)
        {
            back.extend(offer.valid_until);
        }
        self.finish_search(out, request.originator, Duration::ZERO);
        self.table.valid(now, request.originator).is_some()
    }

    /// Section 6.6.1.
    fn answer_as_destination(&mut self, now: Instant, request: &Request) {
        let asked = request.destination_number.unwrap_or(self.number);
        self.number = self.settings.number_order.newest(self.number, asked);
        if self.settings.reply_raises_number {
            self.raise_own_number();
        }
        let reply = Reply {
            acknowledge: false,
            hop_count: 0,
            destination: self.address,
            destination_number: self.number,
            originator: request.originator,
            lifetime_ms: lifetime_ms(self.timers.my_route),
        };
        self.send_reply(now, reply, None);
    }

    /// Sections 6.6.2 and 6.6.3. Says whether the table had a route fresh enough.
    fn answer_from_table(&mut self, now: Instant, request: &Request, target: Ipv4Addr) -> bool {
        let Some(reply) = self.reply_from_table(now, target, request.originator) else { return false };
        let order = self.settings.number_order;
        if request.destination_number.is_some_and(|asked| order.is_newer(asked, reply.destination_number)) {
            return false;
        }
        self.send_reply(now, reply, None);
        if let Some(onward) = self.table.valid(now, target).map(|entry| entry.next_hop)
            && let Some(back) = self.table.valid(now, request.originator)
        {
            back.add_precursor(onward);
        }
        if request.gratuitous
            && let Some(reply) = self.reply_from_table(now, request.originator, target)
        {
            self.send_reply(now, reply, None);
        }
        true
    }

    fn reply_from_table(&self, now: Instant, destination: Ipv4Addr, originator: Ipv4Addr) -> Option<Reply> {
        let entry = self.table.get(now, destination)?;
        Some(Reply {
            acknowledge: false,
            hop_count: entry.hop_count,
            destination,
            destination_number: entry.advertised_number(now)?,
            originator,
            lifetime_ms: lifetime_ms(entry.valid_until - now),
        })
    }
}
