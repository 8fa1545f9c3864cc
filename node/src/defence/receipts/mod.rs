//! Skidpad's own defence. A source keeps each packet until the destination's receipt comes. When none does, it
//! audits its path, finds the link at which the packet vanished, and asks for a path around it.
//!
//! AODV floods the requests and returns the replies. Data follows the paths that those leave here. docs/receipts.md
//! has the protocol as a whole.

mod allowance;
mod audit;
mod certificates;
pub(crate) mod claim;
mod destination;
mod discovery;
mod fields;
pub(crate) mod format;
mod leash;
mod relay;
mod repair;
mod sealing;
mod settings;
mod source;
mod suspicion;
mod window;
mod word;

use std::collections::{BTreeMap, BTreeSet};
use std::net::Ipv4Addr;

use skidpad_link::{DropCause, Instant, Interest};

use super::signing::Signer;
use super::{Context, Defence, Listening, Parcel, Verdict, signing};
use crate::expiring::Expiring;
use crate::wire::{Body, Datagram, Incoming, Message, Notice, Origin, Outgoing, Reader};
use crate::{AodvSettings, Gratuitous, LinkSensing, Plugin, Route, seconds};
use allowance::Allowance;
use audit::Pending;
use certificates::Certificates;
use claim::{Claim, Purpose};
use destination::Receiving;
use format::{Audit, Flow, Testimony};
use leash::Leash;
use relay::Hop;
use repair::Repair;
use sealing::Sealing;
use settings::Settings;
use source::Sending;
use suspicion::Suspicion;
use word::Word;

pub struct Receipts {
    settings: Settings,
    /// AODV's, here for each destination.
    buffer_packets: usize,
    signer: Signer,
    certificates: Certificates,
    sealing: Sealing,
    leash: Leash,
    allowance: Allowance,
    /// When the last few floods of others came, oldest first.
    floods_heard: [Option<Instant>; source::FEW_FLOODS],
    suspicion: Suspicion,
    /// On the strength of that.
    accused: Vec<Ipv4Addr>,
    /// Those whose own signature shows that they cheat.
    proven: BTreeSet<Ipv4Addr>,
    /// For this vehicle's next flood to pass on.
    news: Option<Word>,
    /// As a source, by destination.
    sending: BTreeMap<Ipv4Addr, Sending>,
    /// As a destination, by source.
    receiving: BTreeMap<Ipv4Addr, Receiving>,
    /// As a relay.
    hops: Expiring<Flow, Hop>,
    repairs: BTreeMap<Flow, Repair>,
    /// Where the reply went that made each path.
    replies: Expiring<(Flow, Instant), Option<Ipv4Addr>>,
    audits: Vec<Pending>,
}

const OWN_SIGNATURES: &str = "each has its own signatures and its own rules for replies";
const OWN_DISCOVERY: &str = "receipts decides by itself what is asked for and which reply is used";

impl Plugin for Receipts {
    const NAME: &'static str = "receipts";
    const SUMMARY: &'static str = "Skidpad's own: keeps data until the destination's receipt comes, and routes around the link that loses it";
    const NEEDS_CREDENTIALS: bool = true;
    const CONFLICTS: &'static [(&'static str, &'static str)] = &[
        ("saodv", OWN_SIGNATURES),
        ("aran", OWN_SIGNATURES),
        ("crc-threshold", OWN_DISCOVERY),
        ("walk-about", OWN_DISCOVERY),
        ("dynamic-threshold", OWN_DISCOVERY),
    ];
    type Settings = Settings;

    fn new(settings: Settings) -> Result<Self, String> {
        Ok(Self {
            buffer_packets: 0,
            signer: Signer::new(settings.sign_ms, settings.verify_ms),
            certificates: Certificates::default(),
            sealing: Sealing::default(),
            leash: Leash::new(seconds(settings.leash_s)),
            allowance: Allowance::new(seconds(1.0 / settings.floods_per_s)),
            floods_heard: Default::default(),
            suspicion: Suspicion::default(),
            accused: Vec::new(),
            proven: BTreeSet::new(),
            news: None,
            sending: BTreeMap::new(),
            receiving: BTreeMap::new(),
            hops: Expiring::default(),
            repairs: BTreeMap::new(),
            replies: Expiring::default(),
            audits: Vec::new(),
            settings,
        })
    }
}

/// Starts a notice on its way along a path.
fn tell(context: &mut Context, neighbour: Ipv4Addr, notice: Notice) {
    context.send(Outgoing { ttl: u8::MAX, ..Outgoing::new(neighbour, notice) });
}

impl Receipts {
    /// `None` if it is malformed, false or of no concern.
    fn hear_notice(&mut self, context: &mut Context, incoming: &Incoming, notice: &Notice) -> Option<()> {
        let mut reader = Reader(&notice.payload);
        match notice.kind {
            format::ENQUIRY => return self.hear_enquiry(context, incoming.from, reader),
            format::CERTIFICATES => return self.hear_certificates(context, incoming.from, &notice.payload),
            _ => {}
        }
        let flow = Flow::read(&mut reader)?;
        let own = context.address();
        match notice.kind {
            format::RECEIPT if flow.source == own => self.hear_receipt(context, flow, notice, reader),
            format::RECEIPT => self.pass_back(context, flow, incoming),
            format::AUDIT => self.hear_audit(context, incoming.from, Audit::read(flow, &mut reader)?),
            format::TESTIMONY => self.hear_testimony(context, flow, Testimony::read(&mut reader)?),
            format::CHANGE if flow.source == own => self.hear_change(context, flow, reader),
            format::CHANGE => self.relay_change(context, flow, incoming, reader),
            _ => None,
        }
    }

    /// The radio could not deliver a message.
    fn lose_message(&mut self, context: &mut Context, message: &Message) -> Option<()> {
        match &message.body {
            Body::Notice(Notice { kind: format::AUDIT, payload }) => {
                let mut reader = Reader(payload);
                self.lose_audit(context, &Audit::read(Flow::read(&mut reader)?, &mut reader)?)
            }
            Body::Reply(reply) => {
                let claim = Claim::of(message).filter(|it| matches!(it.purpose, Purpose::Answer { .. }))?;
                let flow = Flow { source: reply.originator, destination: reply.destination };
                self.note_reply(context.now(), flow, claim.time, None);
                (flow.destination == context.address()).then(|| self.stop_watching(flow.source))?
            }
            _ => None,
        }
    }
}

impl Defence for Receipts {
    fn tune(&mut self, aodv: &mut AodvSettings) {
        signing::trust_only_signed_fields(aodv);
        aodv.destination_only = true;
        aodv.gratuitous_replies = Gratuitous::Never;
        aodv.relay_every_reply = true;
        aodv.acknowledge_replies = false;
        aodv.jitter_s = self.settings.jitter_s;
        // A relay wants enough left for the rest of the path, which an attacker can pad.
        aodv.data_ttl = u8::MAX;
        aodv.link_sensing = LinkSensing::LinkLayer;
        // Paths are numbered by the clock, so a vehicle that has forgotten them cannot close a loop.
        aodv.reboot_on_return = false;
        // Otherwise a flood could be replayed while it is still fresh.
        let memory = aodv.path_discovery_time().max(discovery::FRESHNESS);
        aodv.path_discovery_time_s = Some(memory.as_secs_f64());
        self.buffer_packets = aodv.buffer_packets.into();
    }

    fn start(&mut self, _: &mut Context) {
        self.audits.clear();
    }

    fn alarm(&self, suspect: Ipv4Addr) -> Option<Notice> {
        Some(Notice { kind: format::SLANDER, payload: suspect.octets().into() })
    }

    fn listening(&self) -> Listening {
        Listening { repeats: Interest::Later, ..Listening::NOTHING }
    }

    fn repeat(&mut self, context: &mut Context, incoming: &Incoming) {
        self.hear_repeat(context, incoming);
    }

    fn resolve(&self, alias: Ipv4Addr, _: &dyn Fn(Ipv4Addr) -> bool) -> Option<Ipv4Addr> {
        self.sealing.stands_in.or(Some(alias))
    }

    fn may_answer(&self, _: Instant, _: Ipv4Addr, _: &Route) -> bool {
        false
    }

    fn inspect(&mut self, context: &mut Context, incoming: &Incoming) -> Verdict {
        let accepted = match &incoming.message.body {
            Body::Notice(notice) => {
                self.hear_notice(context, incoming, notice);
                true
            }
            Body::Request(_) | Body::Reply(_) => {
                self.hear_discovery(context, incoming, context.now()).is_some()
            }
            Body::Error(_) | Body::ReplyAck => false,
        };
        if accepted { Verdict::Accept } else { Verdict::Reject }
    }

    fn seal(&mut self, context: &mut Context, outgoing: &mut Outgoing) -> bool {
        match &mut outgoing.message.body {
            Body::Request(_) | Body::Reply(_) => self.seal_discovery(context, outgoing).is_some(),
            Body::Notice(notice) if notice.kind == format::CHANGE && outgoing.origin != relay::PASSED_ON => {
                self.seal_change(context, notice).is_some()
            }
            Body::Notice(notice) if notice.kind == format::SLANDER => {
                Reader(&notice.payload)
                    .address()
                    .into_iter()
                    .for_each(|victim| self.slander(context, victim));
                false
            }
            Body::Notice(_) => true,
            // Changes take the place of AODV's errors.
            Body::Error(_) | Body::ReplyAck => matches!(outgoing.origin, Origin::Forged | Origin::Blind),
        }
    }

    fn admit_data(&mut self, context: &mut Context, from: Ipv4Addr, data: &Datagram) -> bool {
        if data.destination == context.address() {
            self.note_arrival(context, from, data);
        }
        true
    }

    fn take_data(&mut self, context: &mut Context, from: Ipv4Addr, parcel: Parcel) -> Option<Parcel> {
        if from == context.address() && parcel.header().source == from {
            self.keep(context, parcel);
        } else {
            self.relay_data(context, Some(from), parcel);
        }
        None
    }

    fn take_back(&mut self, context: &mut Context, next_hop: Ipv4Addr, parcel: Parcel) -> Option<Parcel> {
        let flow = Flow::of(&parcel.header());
        if flow.source == context.address() {
            context.discard(parcel, DropCause::LinkFailure);
            self.lose_first_hop(context, flow.destination, next_hop);
        } else {
            self.lose_next_hop(context, flow, next_hop);
            self.relay_data(context, None, parcel);
        }
        None
    }

    fn message_returned(&mut self, context: &mut Context, _: Ipv4Addr, message: &Message) {
        self.lose_message(context, message);
    }

    fn surrender_data(&mut self) -> Vec<Parcel> {
        let held = std::mem::take(&mut self.repairs).into_values().flat_map(|repair| repair.held);
        held.chain(self.sending.values_mut().flat_map(Sending::surrender)).collect()
    }

    fn wake_at(&self) -> Instant {
        let sources = self.sending.values().map(|it| it.due);
        let destinations = self.receiving.values().filter_map(Receiving::due);
        let relays = self.audits.iter().map(|it| it.due).chain(self.repairs.values().map(|it| it.due));
        sources.chain(destinations).chain(relays).min().unwrap_or(Instant::NEVER)
    }

    fn timer(&mut self, context: &mut Context) {
        self.run_destination_timers(context);
        self.end_due_repairs(context);
        self.end_due_audits(context);
        let now = context.now();
        while let Some((&destination, _)) = self.sending.iter().find(|(_, sending)| sending.due <= now) {
            self.advance(context, destination);
        }
    }
}
