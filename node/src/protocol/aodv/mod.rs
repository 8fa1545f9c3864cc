//! AODV (RFC 3561) for unicast on one interface. It knows of no defence and no attack: messages are handed to it
//! once they have passed those, and what it wants sent is queued as [`Output`] for them to see.

mod discovery;
mod errors;
mod forwarding;
mod neighbours;
mod replies;
mod requests;
mod seam;
mod table;

use std::collections::{BTreeMap, VecDeque};
use std::net::Ipv4Addr;
use std::time::Duration;

use skidpad_link::{FloodKey, Instant, Random};

use discovery::{HopTimes, Search};
use neighbours::Neighbours;
pub(crate) use seam::Plain;
use table::Table;

use super::buffer::Buffer;
use super::rate_limit::RateLimit;
use super::seam::{Output, Treatment};
use crate::Setup;
use crate::expiring::Expiring;
use crate::outbox::Outbox;
use crate::seconds;
use crate::setup::aodv::{AodvSettings, Timers};
use crate::wire::{Body, Incoming, Origin, Outgoing, SequenceNumber};

pub(crate) struct Aodv {
    address: Ipv4Addr,
    settings: AodvSettings,
    timers: Timers,
    random: Random,
    number: SequenceNumber,
    request_id: u32,
    table: Table,
    seen: Expiring<FloodKey>,
    buffer: Buffer,
    searches: BTreeMap<Ipv4Addr, Search>,
    /// The earliest that any search is due.
    search_timer: Instant,
    hop_times: Expiring<Ipv4Addr, HopTimes>,
    neighbours: Neighbours,
    request_limit: RateLimit,
    error_limit: RateLimit,
    /// The end of the wait after a reboot (section 6.13).
    quiet_until: Instant,
    has_left: bool,
    outputs: VecDeque<Output>,
}

impl Aodv {
    pub fn new(setup: &Setup, settings: AodvSettings) -> Self {
        let timers = Timers::of(&settings);
        Self {
            address: setup.id.address(),
            random: setup.seed.child("aodv", 0).random(),
            number: SequenceNumber(settings.first_sequence_number),
            request_id: 0,
            table: Table::new(timers.delete_period, settings.number_order),
            seen: Expiring::default(),
            buffer: Buffer::new(settings.buffer_packets.into(), seconds(settings.buffer_timeout_s)),
            searches: BTreeMap::new(),
            search_timer: Instant::NEVER,
            hop_times: Expiring::default(),
            neighbours: Neighbours::default(),
            request_limit: RateLimit::new(settings.requests_per_s),
            error_limit: RateLimit::new(settings.errors_per_s),
            quiet_until: Instant::ZERO,
            has_left: false,
            outputs: VecDeque::new(),
            timers,
            settings,
        }
    }

    /// Takes a message that is not a repeat. `treatment` matters only to a request.
    fn receive_message(&mut self, out: &mut Outbox, incoming: Incoming, treatment: Treatment) {
        let from = incoming.from;
        self.neighbours.heard(out.now, from, &self.timers);
        match incoming.message.body {
            Body::Request(request) => self.receive_request(out, request, incoming, treatment),
            Body::Reply(hello) if incoming.broadcast => self.receive_hello(out, from, &hello),
            Body::Reply(reply) => self.receive_reply(out, reply, incoming),
            Body::Error(error) => self.receive_error(out, from, &error),
            Body::ReplyAck => self.neighbours.acknowledged(from),
            Body::Notice(_) => {}
        }
    }

    fn raise_own_number(&mut self) {
        let step = u32::from(self.settings.sequence_step.max(1));
        self.number = self.number.plus(step - self.number.0 % step);
    }

    fn send(&mut self, now: Instant, mut outgoing: Outgoing) {
        if outgoing.to.is_broadcast() {
            if outgoing.origin != Origin::Own || self.settings.jitter_own_broadcasts {
                outgoing.delay = draw_delay(&mut self.random, &self.timers);
            }
            self.neighbours.broadcast(now, &self.timers);
        }
        self.outputs.push_back(Output::Message(outgoing, None));
    }
}

/// Before a broadcast.
fn draw_delay(random: &mut Random, timers: &Timers) -> Duration {
    Duration::from_nanos(random.below(timers.jitter.as_nanos() as u64))
}

/// A span of time as the lifetime field of a reply.
fn lifetime_ms(span: Duration) -> u32 {
    u32::try_from(span.as_millis()).unwrap_or(u32::MAX)
}
