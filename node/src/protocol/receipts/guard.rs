//! The part of `receipts` that judges and seals messages. It stands in line with the defences, so that others can be
//! listed beside it.

use std::cell::RefCell;
use std::net::Ipv4Addr;
use std::rc::Rc;

use skidpad_link::{Instant, Interest};

use super::destination::Receiving;
use super::word::Word;
use super::{State, format, freshness, relay};
use crate::defence::{Context, Defence, Listening, Verdict, signing};
use crate::wire::{Body, Datagram, Incoming, Message, Notice, Origin, Outgoing, Reader};
use crate::{AodvSettings, Gratuitous, LinkSensing, Route};

/// The router never calls this and the routing at once, so the state is always free.
pub(super) struct Guard(pub Rc<RefCell<State>>);

impl Defence for Guard {
    fn tune(&mut self, aodv: &mut AodvSettings) {
        let state = &mut *self.0.borrow_mut();
        signing::trust_only_signed_fields(aodv);
        aodv.destination_only = true;
        aodv.gratuitous_replies = Gratuitous::Never;
        aodv.relay_every_reply = true;
        aodv.acknowledge_replies = false;
        aodv.jitter_s = state.settings.jitter_s;
        // A relay wants enough left for the rest of the path, which an attacker can pad.
        aodv.data_ttl = u8::MAX;
        aodv.link_sensing = LinkSensing::LinkLayer;
        // Paths are numbered by the clock, so a vehicle that has forgotten them cannot close a loop.
        aodv.reboot_on_return = false;
        // Otherwise a flood could be replayed while it is still fresh.
        let memory = aodv.path_discovery_time().max(2 * freshness::FRESHNESS);
        aodv.path_discovery_time_s = Some(memory.as_secs_f64());
        state.buffer_packets = aodv.buffer_packets.into();
    }

    fn start(&mut self, _: &mut Context) {
        self.0.borrow_mut().audits.clear();
    }

    fn alarm(&self, suspect: Ipv4Addr) -> Option<Notice> {
        Some(Notice { kind: format::SLANDER, payload: suspect.octets().into() })
    }

    fn listening(&self) -> Listening {
        Listening { repeats: Interest::Later, ..Listening::NOTHING }
    }

    fn repeat(&mut self, context: &mut Context, incoming: &Incoming) {
        let state = &mut *self.0.borrow_mut();
        state.note_power(context, incoming.from);
        state.hear_repeat(context, incoming);
    }

    fn resolve(&self, alias: Ipv4Addr, _: &dyn Fn(Ipv4Addr) -> bool) -> Option<Ipv4Addr> {
        self.0.borrow().sealing.stands_in.or(Some(alias))
    }

    fn may_answer(&self, _: Instant, _: Ipv4Addr, _: &Route) -> bool {
        false
    }

    fn inspect(&mut self, context: &mut Context, incoming: &Incoming) -> Verdict {
        let state = &mut *self.0.borrow_mut();
        state.note_power(context, incoming.from);
        let accepted = match &incoming.message.body {
            Body::Notice(notice) => {
                state.hear_notice(context, incoming, notice);
                true
            }
            Body::Request(_) | Body::Reply(_) => {
                state.hear_discovery(context, incoming, context.now()).is_some()
            }
            Body::Error(_) | Body::ReplyAck => false,
        };
        if accepted { Verdict::Accept } else { Verdict::Reject }
    }

    fn seal(&mut self, context: &mut Context, outgoing: &mut Outgoing) -> bool {
        let state = &mut *self.0.borrow_mut();
        match &mut outgoing.message.body {
            Body::Request(_) | Body::Reply(_) => state.seal_discovery(context, outgoing).is_some(),
            Body::Notice(notice) if notice.kind == format::CHANGE && outgoing.origin != relay::PASSED_ON => {
                state.seal_change(context, notice).is_some()
            }
            Body::Notice(notice) if notice.kind == format::SLANDER => {
                Reader(&notice.payload)
                    .address()
                    .into_iter()
                    .for_each(|victim| state.slander(context, victim));
                false
            }
            Body::Notice(notice) if notice.kind == format::RUMOUR => {
                if let Some(word) = Word::read(&mut Reader(&notice.payload)) {
                    state.spread(context, word);
                }
                false
            }
            Body::Notice(_) => true,
            // Changes take the place of AODV's errors.
            Body::Error(_) | Body::ReplyAck => matches!(outgoing.origin, Origin::Forged | Origin::Blind),
        }
    }

    fn admit_data(&mut self, context: &mut Context, from: Ipv4Addr, data: &Datagram) -> bool {
        if data.destination == context.address() {
            self.0.borrow_mut().note_arrival(context, from, data);
        }
        true
    }

    fn message_returned(&mut self, context: &mut Context, _: Ipv4Addr, message: &Message) {
        self.0.borrow_mut().lose_message(context, message);
    }

    fn wake_at(&self) -> Instant {
        let state = &*self.0.borrow();
        let sources = state.sending.values().map(|it| it.due);
        let destinations = state.receiving.values().filter_map(Receiving::due);
        let relays = state.audits.iter().map(|it| it.due).chain(state.repairs.values().map(|it| it.due));
        sources
            .chain(destinations)
            .chain(relays)
            .chain(state.ranging.due)
            .chain(state.deferred.due())
            .min()
            .unwrap_or(Instant::NEVER)
    }

    fn timer(&mut self, context: &mut Context) {
        let state = &mut *self.0.borrow_mut();
        state.take_due_copy(context);
        state.run_destination_timers(context);
        state.end_due_repairs(context);
        state.end_due_audits(context);
        let now = context.now();
        while let Some((&destination, _)) = state.sending.iter().find(|(_, sending)| sending.due <= now) {
            state.advance(context, destination);
        }
        state.call_if_due(context);
    }
}
