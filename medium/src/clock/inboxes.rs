//! Gathers what each vehicle must be told, and decides whom that wakes.

use std::net::Ipv4Addr;

use skidpad_link::{Beacon, DropCause, Event, Frame, Instant, Interest, Label, Power, VehicleId};

use super::batch::Batch;
use super::beacons::BeaconCounter;
use super::fleet::Call;
use super::floods::Floods;
use super::held::Held;
use super::holds::Holds;
use super::log::{Fact, Log};
use crate::air::Upward;

/// A vehicle is woken when this many events, or this many repeats, wait for it. That bounds memory.
const MOST_WAITING: usize = 64;

/// Where a vehicle's repeat of this number is kept. All vehicles' first few lie together, then their next few, and so on,
/// since most vehicles have only a few.
#[inline]
fn place(vehicle: usize, number: u8, vehicles: usize) -> usize {
    const FEW: usize = 8;
    (usize::from(number) / FEW * vehicles + vehicle) * FEW + usize::from(number) % FEW
}

#[derive(Clone, Copy, PartialEq)]
enum Attention {
    /// Its promises hold.
    Asleep,
    /// It has this place in the next batch.
    Due(u32),
    /// Its turn has been posted, and its answer not yet collected.
    Away,
    /// The same, and the answer can wait.
    Held,
}

/// All that a reception needs to know of a vehicle. It is small, so that a whole city's stay in the cache.
#[derive(Clone, Copy)]
struct Inbox {
    attention: Attention,
    repeats: Interest,
    senders_suffice: bool,
    overheard: Interest,
    beacons: Interest,
    /// It has given a hold, and nothing has come that the hold does not cover.
    holds: bool,
    /// How many it has in `repeats`.
    repeats_waiting: u8,
    events_waiting: bool,
}

pub(super) struct Inboxes {
    inboxes: Vec<Inbox>,
    /// By vehicle: what waits while it is asleep or away.
    events: Vec<Vec<(Instant, Event)>>,
    /// [`MOST_WAITING`] for each vehicle: nanoseconds and sender. Zeros take no memory until they are written.
    repeats: Vec<(u64, u32)>,
    floods: Floods,
    holds: Holds,
    /// Kept for its memory.
    spare: Vec<(Instant, Event)>,
    trust_promises: bool,
    sensitivity_mw: f64,
    /// Of the frame in hand, as a multiple of that.
    power: f64,
    pub next: Batch,
    pub held: Held,
    pub log: Log,
    /// Only in a run with beacons.
    pub beacons: Option<Box<BeaconCounter>>,
}

impl Inboxes {
    pub fn new(count: usize, trust_promises: bool, sensitivity_mw: f64) -> Self {
        let inbox = Inbox {
            attention: Attention::Asleep,
            repeats: Interest::Now,
            senders_suffice: false,
            overheard: Interest::Now,
            beacons: Interest::Now,
            holds: false,
            repeats_waiting: 0,
            events_waiting: false,
        };
        Self {
            inboxes: vec![inbox; count],
            events: vec![Vec::new(); count],
            repeats: vec![(0, 0); count * MOST_WAITING],
            floods: Floods::new(count),
            holds: Holds::default(),
            spare: Vec::new(),
            trust_promises,
            sensitivity_mw,
            power: 0.0,
            next: Batch::default(),
            held: Held::new(count),
            log: Log::default(),
            beacons: None,
        }
    }

    /// Completes the next batch, and begins another in the memory of `spent`.
    pub fn close(&mut self, until: Instant, spent: Batch, ask_holds: bool) -> Batch {
        let mut batch = std::mem::replace(&mut self.next, spent.emptied());
        let count = self.inboxes.len();
        for call in batch.calls() {
            let (vehicle, turn) = (call.vehicle.index(), &mut call.turn);
            let inbox = &mut self.inboxes[vehicle];
            let row = (0..inbox.repeats_waiting).map(|number| self.repeats[place(vehicle, number, count)]);
            turn.repeats.clear();
            turn.repeats.extend(row.map(|(at, from)| (Instant::from_nanos(at), Ipv4Addr::from(from))));
            (turn.until, turn.asks_hold) = (until, ask_holds && self.trust_promises);
            inbox.holds &= call.is_patient();
            inbox.attention = if call.is_patient() { Attention::Held } else { Attention::Away };
            inbox.repeats_waiting = 0;
        }
        batch
    }

    /// Takes the promises in an answer, and holds what has come since the turn against them. Its timer may have `rung`.
    pub fn take_back(&mut self, call: &Call, rung: Option<Instant>) {
        let (vehicle, answer, until) = (call.vehicle.index(), &call.answer, call.turn.until);
        let inbox = &mut self.inboxes[vehicle];
        inbox.attention = Attention::Asleep;
        if self.trust_promises {
            (inbox.repeats, inbox.senders_suffice) = (answer.repeats, answer.senders_suffice);
            (inbox.overheard, inbox.beacons) = (answer.overheard, answer.beacons);
            inbox.holds = answer.hold.map(|hold| self.holds.note(vehicle, hold)).is_some();
            for &(flood, forgotten) in answer.seen.iter().filter(|(_, forgotten)| *forgotten > until) {
                self.floods.note(until, vehicle, flood, forgotten);
            }
        }
        let others = self.next.cause;
        if let Some(at) = rung {
            // It may withdraw its promises at that timer, so it gets all that has come, as it came.
            self.wake(self.events[vehicle].first().map_or(at, |&(first, _)| first.min(at)), vehicle);
        } else if std::mem::take(&mut self.inboxes[vehicle].events_waiting) {
            self.offer_again(vehicle);
        }
        // The air has gone on, on the word that nothing before that call's cause would be acted on.
        if let Attention::Due(place) = self.inboxes[vehicle].attention {
            let cause = &mut self.next.calls()[place as usize].cause;
            *cause = call.cause.max(*cause);
            self.next.cause = others.min(*cause);
        }
    }

    fn offer_again(&mut self, vehicle: usize) {
        let mut kept = std::mem::replace(&mut self.events[vehicle], std::mem::take(&mut self.spare));
        for (at, event) in kept.drain(..) {
            let Inbox { overheard, beacons, .. } = self.inboxes[vehicle];
            match event {
                Event::Received(frame, power) => self.offer_frame(at, vehicle, &frame, |_| power),
                Event::Overheard(..) => self.offer(at, vehicle, overheard, |_| event),
                Event::Beacon { .. } => self.offer(at, vehicle, beacons, |_| event),
                _ => self.deliver(at, vehicle, event),
            }
        }
        self.spare = kept;
    }

    pub fn is_due(&self, vehicle: usize) -> bool {
        matches!(self.inboxes[vehicle].attention, Attention::Due(_))
    }

    /// Gives the vehicle a turn on account of something at `cause`. One that is away is seen to when it is back.
    #[inline]
    pub fn wake(&mut self, cause: Instant, vehicle: usize) {
        self.inboxes[vehicle].holds = false;
        self.summon(cause, vehicle);
    }

    /// The same, but its hold stays in force.
    fn summon(&mut self, cause: Instant, vehicle: usize) {
        let (inbox, batch) = (&mut self.inboxes[vehicle], &mut self.next);
        let call = match inbox.attention {
            Attention::Away => return,
            Attention::Held => return self.held.hasten(vehicle, cause),
            Attention::Due(place) => &mut batch.calls()[place as usize],
            Attention::Asleep => {
                inbox.attention = Attention::Due(batch.len() as u32);
                let call = batch.add(VehicleId(vehicle as u32));
                if std::mem::take(&mut inbox.events_waiting) {
                    call.turn.events.append(&mut self.events[vehicle]);
                }
                call
            }
        };
        call.cause = call.cause.min(cause);
        batch.cause = batch.cause.min(cause);
    }

    pub fn deliver(&mut self, now: Instant, vehicle: usize, event: Event) {
        self.wake(now, vehicle);
        self.keep(now, vehicle, event);
    }

    /// Returns how many events the vehicle now has.
    #[inline]
    fn keep(&mut self, now: Instant, vehicle: usize, event: Event) -> usize {
        let inbox = &mut self.inboxes[vehicle];
        let events = match inbox.attention {
            Attention::Due(place) => &mut self.next.calls()[place as usize].turn.events,
            Attention::Asleep | Attention::Away | Attention::Held => {
                inbox.events_waiting = true;
                &mut self.events[vehicle]
            }
        };
        events.push((now, event));
        events.len()
    }

    #[inline]
    fn power(&self) -> Power {
        Power { milliwatts: (self.power * self.sensitivity_mw) as f32 }
    }

    /// Nothing unless the frame is a repeat.
    #[inline(always)]
    fn interest_in_repeat(&self, now: Instant, vehicle: usize, frame: &Frame) -> Option<Interest> {
        let Label::Routing { flood: Some(key), .. } = frame.packet.label else { return None };
        (frame.to.is_broadcast() && self.floods.has_seen(now, vehicle, key))
            .then(|| self.inboxes[vehicle].repeats)
    }

    #[inline(never)]
    fn hear_beacon(&mut self, now: Instant, vehicle: usize, sender: usize, frame: &Frame) {
        match &mut self.beacons {
            Some(counter) if self.power > 0.0 => counter.received(now, vehicle, sender),
            // It came by wire, which is no reception. But a protocol that routes by beacons must learn of the wire.
            Some(counter) if counter.as_routing => {}
            _ => return,
        }
        let interest = self.inboxes[vehicle].beacons;
        if interest != Interest::None
            && let Some(beacon) = Beacon::in_packet(&frame.packet.bytes)
        {
            self.offer(now, vehicle, interest, |power| Event::Beacon { from: frame.from, beacon, power });
        }
    }

    /// The counter, if the frame is one for it.
    #[inline]
    pub fn counter_of(&mut self, frame: &Frame) -> Option<&mut BeaconCounter> {
        self.beacons.as_deref_mut().filter(|_| matches!(frame.packet.label, Label::Beacon))
    }

    #[inline(always)]
    fn offer_frame(
        &mut self,
        now: Instant,
        vehicle: usize,
        frame: &Frame,
        power: impl FnOnce(&Self) -> Power,
    ) {
        let interest = match self.interest_in_repeat(now, vehicle, frame) {
            Some(interest) => interest,
            None => return self.offer_news(now, vehicle, frame, power(self)),
        };
        let (count, inbox) = (self.inboxes.len(), &mut self.inboxes[vehicle]);
        if interest == Interest::Later && inbox.senders_suffice && inbox.attention == Attention::Asleep {
            self.repeats[place(vehicle, inbox.repeats_waiting, count)] = (now.nanos(), frame.from.into());
            inbox.repeats_waiting += 1;
            if usize::from(inbox.repeats_waiting) == MOST_WAITING {
                self.wake(now, vehicle);
            }
        } else {
            let power = power(self);
            self.offer(now, vehicle, interest, |_| Event::Received(frame.clone(), power));
        }
    }

    /// A frame that is not known to be a repeat.
    fn offer_news(&mut self, now: Instant, vehicle: usize, frame: &Frame, power: Power) {
        let respite = self.inboxes[vehicle].holds.then(|| self.holds.respite(vehicle, frame)).flatten();
        respite.inspect(|&respite| self.summon(now + respite, vehicle));
        let interest = if respite.is_some() { Interest::Later } else { Interest::Now };
        self.offer(now, vehicle, interest, |_| Event::Received(frame.clone(), power));
    }

    /// A vehicle that is due or away may withdraw its promise in that very turn, unless it holds, so nothing is kept
    /// from it.
    #[inline]
    fn offer(
        &mut self,
        now: Instant,
        vehicle: usize,
        interest: Interest,
        event: impl FnOnce(Power) -> Event,
    ) {
        match interest {
            Interest::Now => self.deliver(now, vehicle, event(self.power())),
            Interest::None
                if self.inboxes[vehicle].attention == Attention::Asleep || self.inboxes[vehicle].holds => {}
            Interest::None | Interest::Later => {
                if self.keep(now, vehicle, event(self.power())) >= MOST_WAITING {
                    self.wake(now, vehicle);
                }
            }
        }
    }
}

impl Upward for Inboxes {
    #[inline]
    fn measured(&mut self, power: f64) {
        self.power = power;
    }

    #[inline]
    fn received(&mut self, now: Instant, vehicle: usize, sender: usize, frame: &Frame) {
        if let Label::Beacon = frame.packet.label {
            return self.hear_beacon(now, vehicle, sender, frame);
        }
        let (from, by_wire) = (VehicleId(sender as u32), self.power == 0.0);
        let copy = |id| if by_wire { Fact::Tunnelled { id, from } } else { Fact::Copied { id, from } };
        self.log.note(now, vehicle, &frame.packet, copy);
        self.offer_frame(now, vehicle, frame, Self::power);
    }

    #[inline]
    fn overheard(&mut self, now: Instant, vehicle: usize, frame: &Frame) {
        self.offer(now, vehicle, self.inboxes[vehicle].overheard, |power| {
            Event::Overheard(frame.clone(), power)
        });
    }

    fn sent(&mut self, now: Instant, vehicle: usize, frame: Frame) {
        if let Some(counter) = self.counter_of(&frame) {
            counter.finished(now, vehicle, true);
        } else if frame.to.is_broadcast() {
            // Nothing says that anyone got it. If someone did, what becomes of that copy counts instead.
            self.log.note_drop(now, vehicle, &frame.packet, DropCause::LinkFailure);
        } else {
            self.log.note(now, vehicle, &frame.packet, Fact::Released);
        }
    }

    fn failed(&mut self, now: Instant, vehicle: usize, frame: Frame) {
        self.deliver(now, vehicle, Event::Failed(frame));
    }

    fn recalled(&mut self, now: Instant, vehicle: usize, frame: Frame) {
        self.deliver(now, vehicle, Event::Recalled(frame));
    }

    fn dropped(&mut self, now: Instant, vehicle: usize, frame: Frame, cause: DropCause) {
        if let Some(counter) = self.counter_of(&frame).filter(|_| cause == DropCause::QueueFull) {
            counter.finished(now, vehicle, false);
        }
        self.log.note_drop(now, vehicle, &frame.packet, cause);
    }
}
