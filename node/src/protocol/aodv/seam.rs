//! AODV as the router sees it.

use std::net::Ipv4Addr;

use skidpad_link::{DropCause, FloodKey, Hold, Instant, Interest};

use super::Aodv;
use super::neighbours::Neighbours;
use crate::outbox::Outbox;
use crate::parcel::Parcel;
use crate::protocol::context::{Context, Heard};
use crate::protocol::seam::{BuiltOnAodv, Discovery, Output, Protocol, Treatment};
use crate::routes::{Route, Routes};
use crate::wire::{self, Body, Incoming, NumberOrder, SequenceNumber};
use crate::{AODV, AodvSettings, LinkSensing, NoSettings, Plugin, Setup};

/// AODV with nothing built on it.
pub(crate) struct Plain;

impl Plugin for Plain {
    const NAME: &'static str = AODV;
    const SUMMARY: &'static str = "Ad hoc on-demand distance vector routing, RFC 3561";
    type Settings = NoSettings;

    fn new(_: NoSettings) -> Result<Self, String> {
        Ok(Self)
    }
}

impl BuiltOnAodv for Plain {
    fn finish(self, setup: &Setup, settings: AodvSettings) -> Box<dyn Protocol> {
        Box::new(Aodv::new(setup, settings))
    }
}

impl Protocol for Aodv {
    fn data_ttl(&self) -> u8 {
        self.settings.data_ttl
    }

    fn start(&mut self, context: &mut Context) {
        if self.has_left && self.settings.reboot_on_return {
            self.quiet_until = context.now() + self.timers.delete_period;
        }
    }

    fn leave(&mut self) {
        self.has_left = true;
        self.searches.clear();
        self.search_timer = Instant::NEVER;
        self.neighbours = Neighbours::default();
        if self.settings.reboot_on_return {
            self.table.clear();
        }
    }

    /// Its messages come through [`Discovery::accept`], once the defences have judged them.
    fn receive(&mut self, context: &mut Context, heard: &Heard) -> bool {
        if !wire::is_message(&heard.frame.packet.bytes) {
            self.note_data(context.now(), heard.from(), &heard.header);
        }
        false
    }

    fn route(&mut self, context: &mut Context, from: Option<Ipv4Addr>, Parcel(data): Parcel) {
        match from {
            Some(from) => self.relay_data(context.out, from, data),
            None => drop(self.route_data(context.out, data, DropCause::NoRoute)),
        }
    }

    fn data_returned(
        &mut self,
        context: &mut Context,
        next_hop: Ipv4Addr,
        Parcel(data): Parcel,
        failed: bool,
    ) {
        match failed {
            true => self.data_failed(context.out, next_hop, data),
            false => self.data_recalled(context.out, data),
        }
    }

    fn surrender_data(&mut self, context: &mut Context) -> Vec<Parcel> {
        self.buffer.take(context.out, |_| true).into_iter().map(Parcel).collect()
    }

    fn avoid(&mut self, context: &mut Context, neighbour: Ipv4Addr) {
        self.route_round(context.out, neighbour);
    }

    fn route_to(&self, now: Instant, destination: Ipv4Addr) -> Option<Route> {
        self.table.route(now, destination)
    }

    fn wake_at(&self) -> Instant {
        self.search_timer.min(self.neighbours.wake_at())
    }

    fn timer(&mut self, context: &mut Context) {
        self.run_neighbour_timers(context.out);
        self.run_search_timers(context.out);
    }

    fn hold(&mut self, now: Instant) -> Option<Hold> {
        Some(self.foresee_relay(now))
    }

    fn discovery(&self) -> Option<&dyn Discovery> {
        Some(self)
    }

    fn discovery_mut(&mut self) -> Option<&mut dyn Discovery> {
        Some(self)
    }
}

impl Routes for Aodv {
    fn route(&self, now: Instant, destination: Ipv4Addr) -> Option<Route> {
        self.table.route(now, destination)
    }

    fn has_seen(&self, now: Instant, flood: FloodKey) -> bool {
        self.seen.contains(now, &flood)
    }

    fn number_order(&self) -> NumberOrder {
        self.settings.number_order
    }
}

impl Discovery for Aodv {
    fn accept(&mut self, out: &mut Outbox, incoming: Incoming, treatment: Treatment) {
        self.receive_message(out, incoming, treatment);
    }

    fn note_repeats(&mut self, repeats: &[(Instant, Ipv4Addr)]) {
        self.table.fetch(repeats.iter().map(|&(_, from)| from));
        repeats.iter().for_each(|&(now, from)| self.receive_repeat(now, from));
    }

    fn interest_in_repeats(&self) -> Interest {
        let listens = self.settings.neighbour_routes || self.settings.link_sensing != LinkSensing::LinkLayer;
        if listens { Interest::Later } else { Interest::None }
    }

    fn message_failed(&mut self, out: &mut Outbox, next_hop: Ipv4Addr, body: &Body) {
        self.lose_message(out, next_hop, body);
    }

    fn probe(&mut self, out: &mut Outbox, destination: Ipv4Addr) {
        self.originate(out, destination, self.settings.net_diameter_hops, false);
    }

    fn postpone(&mut self, now: Instant, destination: Ipv4Addr, until: Instant) {
        self.postpone_search(now, destination, until);
    }

    fn forget(&mut self, destination: Ipv4Addr) {
        self.table.remove(destination);
    }

    fn own_number(&self) -> SequenceNumber {
        self.number
    }

    fn next_output(&mut self) -> Option<Output> {
        self.outputs.pop_front()
    }
}
