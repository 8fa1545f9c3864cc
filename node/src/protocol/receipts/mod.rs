//! Skidpad's own protocol. A source keeps each packet until the destination's receipt comes. When none does, it
//! audits its path, finds the link at which the packet vanished, and asks for a path around it.
//!
//! AODV floods the requests and returns the replies. Data follows the paths that those leave here. docs/receipts.md
//! has the protocol as a whole.

mod allowance;
mod audit;
mod certificates;
mod claim;
mod deferral;
mod destination;
mod discovery;
mod fading;
mod fields;
mod format;
mod freshness;
mod guard;
mod leash;
mod ranging;
mod relay;
mod repair;
mod routing;
pub(crate) mod saboteur;
mod sealing;
mod settings;
mod source;
mod suspicion;
mod window;
mod word;

use std::collections::{BTreeMap, BTreeSet};
use std::net::Ipv4Addr;

use skidpad_link::Instant;

use crate::defence::Context;
use crate::defence::signing::Signer;
use crate::expiring::Expiring;
use crate::seconds;
use crate::wire::{Body, Incoming, Message, Notice, Outgoing, Reader};
use allowance::Allowance;
use audit::Pending;
use certificates::Certificates;
use claim::{Claim, Purpose};
use deferral::Deferred;
use destination::Receiving;
use fading::Fading;
use format::{Audit, Flow, Testimony};
use freshness::Anchors;
use leash::Leash;
use ranging::Ranging;
use relay::Hop;
use repair::Repair;
pub(crate) use routing::Receipts;
use sealing::Sealing;
use settings::Settings;
use source::Sending;
use suspicion::Suspicion;
use word::Word;

/// What the guard, which judges and seals messages, shares with the routing of data.
struct State {
    settings: Settings,
    /// AODV's, here for each destination.
    buffer_packets: usize,
    signer: Signer,
    certificates: Certificates,
    sealing: Sealing,
    fading: Fading,
    deferred: Deferred,
    leash: Leash,
    ranging: Ranging,
    anchors: Anchors,
    allowance: Allowance,
    /// When the last few floods of others came, oldest first.
    floods_heard: [Option<Instant>; source::FEW_FLOODS],
    suspicion: Suspicion,
    /// Those whose own signature shows that they cheat. No others are accused: a replay or a lossy link can make any
    /// vehicle seem to lose packets.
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

impl State {
    fn new(settings: Settings) -> Self {
        Self {
            buffer_packets: 0,
            signer: Signer::new(settings.sign_ms, settings.verify_ms),
            certificates: Certificates::default(),
            sealing: Sealing::default(),
            leash: Leash::new(seconds(settings.leash_s)),
            fading: Fading::default(),
            deferred: Deferred::default(),
            ranging: Ranging::default(),
            anchors: Anchors::default(),
            allowance: Allowance::new(seconds(1.0 / settings.floods_per_s)),
            floods_heard: Default::default(),
            suspicion: Suspicion::default(),
            proven: BTreeSet::new(),
            news: None,
            sending: BTreeMap::new(),
            receiving: BTreeMap::new(),
            hops: Expiring::default(),
            repairs: BTreeMap::new(),
            replies: Expiring::default(),
            audits: Vec::new(),
            settings,
        }
    }
}

/// Starts a notice on its way along a path.
fn tell(context: &mut Context, neighbour: Ipv4Addr, notice: Notice) {
    context.send(Outgoing { ttl: u8::MAX, ..Outgoing::new(neighbour, notice) });
}

impl State {
    /// `None` if it is malformed, false or of no concern.
    fn hear_notice(&mut self, context: &mut Context, incoming: &Incoming, notice: &Notice) -> Option<()> {
        let mut reader = Reader(&notice.payload);
        match notice.kind {
            format::ENQUIRY => return self.hear_enquiry(context, incoming.from, reader),
            format::CERTIFICATES => return self.hear_certificates(context, incoming.from, &notice.payload),
            format::CALL => return self.hear_call(context, incoming, &notice.payload),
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
