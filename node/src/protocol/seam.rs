//! What the router asks of a routing protocol.

use std::net::Ipv4Addr;
use std::time::Duration;

use skidpad_link::{Beacon, DropCause, FloodKey, Hold, Instant, Interest, ReplyId};

use super::context::{Context, Heard};
use crate::defence::Defence;
use crate::outbox::Outbox;
use crate::parcel::{Data, Parcel};
use crate::plugin::{Plugin, timer_and_ears};
use crate::routes::{Route, Routes};
use crate::wire::{Body, Incoming, NumberOrder, Outgoing, SequenceNumber};
use crate::{AodvSettings, Setup};

/// A routing protocol, as it runs in one vehicle. Only [`Protocol::route`] has no default.
///
/// Data has passed the attack and the defences before a protocol is given it. A protocol must be deterministic: take
/// time and randomness from its [`Context`], and never act in the order of a hash map.
#[allow(unused_variables)]
pub trait Protocol {
    /// The names under which its messages are counted: at most seven, in snake case.
    fn message_types() -> &'static [&'static str]
    where
        Self: Sized,
    {
        &[]
    }

    /// The time to live with which this vehicle's data packets set out.
    fn data_ttl(&self) -> u8 {
        64
    }

    /// The vehicle comes on the road, for the first time or again.
    fn start(&mut self, context: &mut Context) {}

    /// The vehicle leaves the road, having surrendered its data. No timer runs until it is back.
    fn leave(&mut self) {}

    /// Sees every packet that is sent to this vehicle or to all. Returns whether it is one of the protocol's own
    /// messages, which go no further.
    fn receive(&mut self, context: &mut Context, heard: &Heard) -> bool {
        false
    }

    /// A data packet for another vehicle needs a next hop. It is `from` a neighbour, or else this vehicle's own.
    fn route(&mut self, context: &mut Context, from: Option<Ipv4Addr>, parcel: Parcel);

    /// A data packet for this vehicle has come. Returns it for the application, without any header of the protocol's.
    fn arrive(&mut self, context: &mut Context, from: Ipv4Addr, parcel: Parcel) -> Option<Parcel> {
        Some(parcel)
    }

    /// The radio hands a data packet back: it `failed` after all its retries, or it was [recalled](Context::recall).
    fn data_returned(&mut self, context: &mut Context, next_hop: Ipv4Addr, parcel: Parcel, failed: bool) {
        context.discard(parcel, DropCause::LinkFailure);
    }

    /// The radio gave up on one of the protocol's messages.
    fn message_failed(&mut self, context: &mut Context, message: &Heard) {}

    /// Gives up every data packet that it keeps, as the vehicle leaves the road or the run ends.
    fn surrender_data(&mut self, context: &mut Context) -> Vec<Parcel> {
        Vec::new()
    }

    /// A defence asks that no more data go through this neighbour.
    fn avoid(&mut self, context: &mut Context, neighbour: Ipv4Addr) {}

    /// What defences, attacks and tests are shown of its table.
    fn route_to(&self, now: Instant, destination: Ipv4Addr) -> Option<Route> {
        None
    }

    timer_and_ears!(Context);

    /// A packet between two others, if it listens for those.
    fn overhear(&mut self, context: &mut Context, heard: &Heard) {}

    /// The vehicle is about to send a beacon with this position.
    #[doc(hidden)]
    fn announce(&mut self, context: &mut Context, position: &mut skidpad_link::Position) {}

    /// An attack has begun or ended in this vehicle, on the road.
    #[doc(hidden)]
    fn lie_changed(&mut self, context: &mut Context) {}

    /// Sends the one message about `destination` that costs the network most, whatever the rate limits.
    #[doc(hidden)]
    fn flood(&mut self, context: &mut Context, destination: Ipv4Addr) {}

    /// For attackers that are granted it.
    #[doc(hidden)]
    fn own_number(&self) -> Option<SequenceNumber> {
        self.discovery().map(Discovery::own_number)
    }

    /// What neighbours' routine broadcasts mean to it until its next turn, if it has said that it expects them.
    #[doc(hidden)]
    fn interest_in_routine(&self) -> Interest {
        Interest::None
    }

    /// For how long its answer to the next request can wait. It is asked only if no plugin has a say in that.
    #[doc(hidden)]
    fn hold(&mut self, now: Instant) -> Option<Hold> {
        None
    }

    /// What a beacon means to it. It is asked once. See [`Listening`](super::Listening) for the promise of [`Interest::Later`].
    fn interest_in_beacons(&self) -> Interest {
        Interest::None
    }

    /// A neighbour's beacon that no defence has doubted, if it has an interest in those.
    fn beacon(&mut self, context: &mut Context, from: Ipv4Addr, beacon: &Beacon) {}

    #[doc(hidden)]
    fn discovery(&self) -> Option<&dyn Discovery> {
        None
    }

    #[doc(hidden)]
    fn discovery_mut(&mut self) -> Option<&mut dyn Discovery> {
        None
    }
}

/// The part of a protocol that finds routes by the requests and replies of [`crate::wire`], which defences judge and
/// attacks forge. The router shows each to those on its way in and out.
pub trait Discovery: Routes {
    /// Takes a message that is not a repeat. `treatment` matters only to a request.
    fn accept(&mut self, out: &mut Outbox, incoming: Incoming, treatment: Treatment);
    /// Further copies of requests came at these times from these neighbours.
    fn note_repeats(&mut self, repeats: &[(Instant, Ipv4Addr)]);
    fn interest_in_repeats(&self) -> Interest;
    fn message_failed(&mut self, out: &mut Outbox, next_hop: Ipv4Addr, body: &Body);
    /// Floods one request, outside any search and its rate limit.
    fn probe(&mut self, out: &mut Outbox, destination: Ipv4Addr);
    /// Sends no further request for `destination` before `until`.
    fn postpone(&mut self, now: Instant, destination: Ipv4Addr, until: Instant);
    /// Erases a route together with its number.
    fn forget(&mut self, destination: Ipv4Addr);
    fn own_number(&self) -> SequenceNumber;
    fn next_output(&mut self) -> Option<Output>;
}

/// What the attack and the defences have decided about a request.
#[derive(Clone, Copy, Debug, Default)]
pub struct Treatment {
    /// Whom it asks for, if this vehicle can tell.
    pub target: Option<Ipv4Addr>,
    /// Whether to answer from the table, for another.
    pub may_answer: bool,
    pub may_relay: bool,
}

/// Something for the radio.
pub enum Output {
    /// With the id of the reply that it relays, if it does.
    Message(Outgoing, Option<ReplyId>),
    Data {
        next_hop: Ipv4Addr,
        data: Data,
        delay: Duration,
    },
}

/// A protocol's table, as defences and attacks read it.
pub(crate) struct Table<'a>(pub &'a dyn Protocol);

impl Routes for Table<'_> {
    fn route(&self, now: Instant, destination: Ipv4Addr) -> Option<Route> {
        self.0.route_to(now, destination)
    }

    fn has_seen(&self, now: Instant, flood: FloodKey) -> bool {
        self.0.discovery().is_some_and(|discovery| discovery.has_seen(now, flood))
    }

    fn number_order(&self) -> NumberOrder {
        self.0.discovery().map_or(NumberOrder::Signed, Routes::number_order)
    }
}

/// A protocol that takes `[routing.aodv]`, which it can do only once the defences have tuned that.
pub(crate) trait BuiltOnAodv: Plugin {
    /// Whether it has a [guard](Self::guard), and so can be listed as a defence too.
    const GUARDED: bool = false;

    /// The part of it that judges and seals messages, in line with the defences.
    fn guard(&self) -> Option<Box<dyn Defence>> {
        None
    }

    fn finish(self, setup: &Setup, settings: AodvSettings) -> Box<dyn Protocol>;
}
