//! One vehicle on the test bed, and the checks on every answer that it gives.

use std::collections::BTreeMap;
use std::net::Ipv4Addr;

use skidpad_link::{
    Action, Answer, Event, Frame, Instant, Interest, Label, Leg, Packet, PacketId, Report, Turn, VehicleId,
};

use super::STACK_LATENCY;
use crate::Vehicle;

pub(super) struct Station {
    pub vehicle: Vehicle,
    pub on_road: bool,
    pub radio_on: bool,
    pub knows_true_numbers: bool,
    pub claims: Vec<Ipv4Addr>,
    pub answer: Answer,
    seen: BTreeMap<u64, Instant>,
    /// Receptions that wait for the next turn.
    deferred: Vec<(Instant, Event)>,
    repeats: Vec<(Instant, Ipv4Addr)>,
    /// For its first turn.
    legs: Vec<(VehicleId, Leg)>,
    /// How many copies of each data packet the vehicle has yet to account for.
    held: BTreeMap<PacketId, u32>,
}

impl Station {
    pub fn new(vehicle: Vehicle, legs: Vec<(VehicleId, Leg)>) -> Self {
        Self {
            vehicle,
            on_road: false,
            radio_on: false,
            knows_true_numbers: false,
            claims: Vec::new(),
            answer: Answer::default(),
            seen: BTreeMap::new(),
            deferred: Vec::new(),
            repeats: Vec::new(),
            legs,
            held: BTreeMap::new(),
        }
    }

    pub fn is_listening(&self) -> bool {
        self.on_road && self.radio_on
    }

    /// Hands over an event, or with `shortcuts` perhaps not yet. Says whether there is a new answer.
    pub fn offer(&mut self, now: Instant, event: Event, shortcuts: bool) -> bool {
        let interest = match &event {
            Event::Overheard(..) => self.answer.overheard,
            Event::Received(frame, _) if self.is_repeat(now, frame) => self.answer.repeats,
            Event::Beacon { .. } => self.answer.beacons,
            _ => Interest::Now,
        };
        match interest {
            Interest::None if shortcuts => return false,
            Interest::Later if shortcuts => {
                match event {
                    // Here, unlike on the air, two frames can arrive at one instant, and must keep their order.
                    Event::Received(frame, _) if self.answer.senders_suffice && self.deferred.is_empty() => {
                        self.repeats.push((now, frame.from))
                    }
                    event => self.deferred.push((now, event)),
                }
                return false;
            }
            _ => {}
        }
        let before = (self.answer.wake_at, self.answer.repeats, self.answer.overheard);
        let hold = self
            .answer
            .hold
            .filter(|hold| matches!(&event, Event::Received(frame, _) if hold.covers(frame).is_some()));
        self.take_turn(now, Some(event));
        if let Some(hold) = hold.filter(|_| before.0 > now) {
            let answer = &self.answer;
            let late = answer.actions.iter().all(|(at, _)| *at >= now + STACK_LATENCY + hold.lasts);
            let steady = answer.reports.is_empty() && answer.wake_at >= before.0;
            assert!(late && steady, "at {now} a vehicle broke its {hold:?}: {answer:?}");
        }
        if interest != Interest::Now {
            let answer = &self.answer;
            let quiet = answer.actions.is_empty() && answer.reports.is_empty() && answer.seen.is_empty();
            let steady =
                answer.wake_at >= before.0 && (answer.repeats, answer.overheard) == (before.1, before.2);
            assert!(quiet && steady, "at {now} a vehicle broke its promise of {interest:?}: {answer:?}");
        }
        true
    }

    fn is_repeat(&self, now: Instant, frame: &Frame) -> bool {
        let Label::Routing { flood: Some(flood), .. } = frame.packet.label else { return false };
        self.seen.get(&flood.0).is_some_and(|&until| now < until)
    }

    pub fn take_turn(&mut self, now: Instant, event: Option<Event>) {
        let is_census = event == Some(Event::Census);
        match &event {
            Some(Event::Received(frame, _) | Event::Failed(frame) | Event::Recalled(frame)) => {
                self.gain(&frame.packet)
            }
            Some(Event::Tunnelled { packet, .. }) => self.gain(packet),
            _ => {}
        }
        let mut events = std::mem::take(&mut self.deferred);
        events.extend(event.map(|event| (now, event)));
        let until = if is_census { now } else { Instant::from_nanos(now.nanos() + 1) };
        let mut answer = std::mem::take(&mut self.answer);
        let (repeats, legs) = (std::mem::take(&mut self.repeats), std::mem::take(&mut self.legs));
        self.vehicle.take_turn(&mut Turn { events, repeats, legs, until, asks_hold: true }, &mut answer);

        assert!(answer.wake_at >= until, "at {now} a vehicle asked to be woken in the past");
        for (at, report) in &answer.reports {
            assert_eq!(*at, now, "a report is stamped with another time than its cause: {report:?}");
            match report {
                Report::Sent { id, .. } | Report::Duplicated(id) => *self.held.entry(*id).or_default() += 1,
                Report::Delivered(id) | Report::Dropped(id, _) | Report::Holding(id) => {
                    self.part_with(Some(*id))
                }
                _ => {}
            }
        }
        for (at, action) in &answer.actions {
            assert!(
                *at >= now + STACK_LATENCY,
                "an action comes sooner than the stack latency allows: {action:?}"
            );
            if let Action::Transmit(Frame { packet, .. }) | Action::Tunnel { packet, .. } = action {
                self.part_with(packet.label.data());
            }
        }
        if is_census || !self.on_road {
            assert!(self.held.is_empty(), "data packets went missing in a vehicle: {:?}", self.held);
        }
        self.seen.extend(answer.seen.iter().map(|(flood, until)| (flood.0, *until)));
        self.answer = answer;
    }

    fn gain(&mut self, packet: &Packet) {
        if let Some(id) = packet.label.data() {
            *self.held.entry(id).or_default() += 1;
        }
    }

    fn part_with(&mut self, id: Option<PacketId>) {
        let Some(id) = id else { return };
        let copies =
            self.held.remove(&id).unwrap_or_else(|| panic!("a vehicle accounted for {id:?} without a copy"));
        if copies > 1 {
            self.held.insert(id, copies - 1);
        }
    }
}
