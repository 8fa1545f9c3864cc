//! The virtual clock: runs the air, posts a turn to each affected vehicle, and collects the answers when they are due.
//!
//! No answer can take effect sooner than one stack latency after its cause, so the air may run that far ahead of any
//! turn. Everything is ordered by time, kind and vehicle, never by when it was learnt, so when turns are posted and
//! collected changes nothing.

mod agenda;
mod batch;
mod beacons;
mod courses;
mod disclosures;
mod fleet;
mod floods;
mod held;
mod holds;
mod inboxes;
mod log;

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use serde::{Deserialize, Serialize};
use skidpad_link::{Action, AttackOrder, DropCause, Event, Instant, Packet, Report, Seed, VehicleId};
use skidpad_traces::Track;

use self::agenda::Agenda;
use self::batch::Batch;
use self::beacons::BeaconCounter;
pub use self::beacons::{Band, BeaconCounting, BeaconCounts};
use self::courses::Courses;
use self::disclosures::Disclosures;
pub use self::fleet::{Call, Fleet};
use self::inboxes::Inboxes;
pub use self::log::{Entry, Fact};
use crate::air::Air;
use crate::timers::Timers;
use crate::{AirCounts, Capture, RadioSettings, Surroundings};

/// What a run cost. Unlike its results, this depends on the shortcuts and on the fleet.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Work {
    pub windows: u64,
    pub wakes: u64,
}

pub struct MediumSetup<'a> {
    pub radio: RadioSettings,
    pub tracks: Arc<[Track]>,
    pub surroundings: Surroundings<'a>,
    /// By vehicle: whose movement it is told, its own included. May be empty. An attacker is always told its own.
    pub followed: Vec<Vec<VehicleId>>,
    pub beacons: Option<BeaconCounting>,
    pub seed: Seed,
    /// Above zero.
    pub stack_latency: Duration,
    pub captures: Vec<Capture>,
    /// Act on vehicles' promises, and use the spatial index.
    pub shortcuts: bool,
}

/// What is known beforehand to happen to a vehicle.
enum Cue {
    Enters,
    Leaves { for_good: bool },
    Attack(Option<AttackOrder>),
    Offer { packet: Packet, payload_bytes: u16 },
}

#[derive(Default)]
struct Presence {
    started: bool,
    on_road: bool,
    gone: bool,
    switched_off: bool,
    /// An order that came while it was off the road.
    missed_order: Option<Event>,
}

pub struct Medium {
    now: Instant,
    tracks: Arc<[Track]>,
    air: Air,
    inboxes: Inboxes,
    presence: Vec<Presence>,
    wakes: Timers,
    script: Agenda<Cue>,
    actions: Agenda<Action>,
    disclosures: Disclosures,
    courses: Courses,
    stack_latency: Duration,
    /// Posted and not yet collected, oldest first.
    away: VecDeque<Batch>,
    /// Kept for their memory.
    spent: Vec<Batch>,
    spent_call: Call,
    work: Work,
}

impl Medium {
    pub fn new(setup: MediumSetup) -> Self {
        let MediumSetup {
            radio,
            tracks,
            surroundings,
            followed,
            beacons,
            seed,
            stack_latency,
            captures,
            shortcuts,
        } = setup;
        let mut script = Agenda::default();
        for (vehicle, track) in tracks.iter().enumerate() {
            for (number, stay) in track.stays.iter().enumerate() {
                script.add(stay.enters, vehicle, Cue::Enters);
                script.add(stay.leaves, vehicle, Cue::Leaves { for_good: number + 1 == track.stays.len() });
            }
        }
        let mut inboxes = Inboxes::new(tracks.len(), shortcuts, radio.sensitivity_mw());
        inboxes.beacons =
            beacons.map(|counting| Box::new(BeaconCounter::new(counting, tracks.clone(), shortcuts)));
        Self {
            now: Instant::ZERO,
            inboxes,
            air: Air::new(radio, tracks.clone(), surroundings, seed, captures, shortcuts),
            presence: tracks.iter().map(|_| Presence::default()).collect(),
            wakes: Timers::new(tracks.len()),
            script,
            actions: Agenda::default(),
            disclosures: Disclosures::default(),
            courses: Courses::new(followed),
            stack_latency,
            away: VecDeque::new(),
            spent: Vec::new(),
            spent_call: Call::default(),
            work: Work::default(),
            tracks,
        }
    }

    /// Everything before this has happened, and nothing at or after it.
    pub fn now(&self) -> Instant {
        self.now
    }

    /// When something next happens.
    pub fn next(&self) -> Instant {
        self.next_event().min(self.first_cause() + self.stack_latency)
    }

    /// Starts an attack at `at`, or with no order stops one. `at` must not have passed.
    pub fn order(&mut self, at: Instant, vehicle: VehicleId, order: Option<AttackOrder>) {
        assert!(at >= self.now, "an order for {at} came at {}", self.now);
        self.script.add(at, vehicle.index(), Cue::Attack(order));
    }

    /// Has the vehicle send a real program's packet at `at`, which must not have passed.
    pub fn offer(&mut self, at: Instant, vehicle: VehicleId, packet: Packet, payload_bytes: u16) {
        assert!(at >= self.now, "a packet for {at} came at {}", self.now);
        self.script.add(at, vehicle.index(), Cue::Offer { packet, payload_bytes });
    }

    /// Runs the air for one window, which ends at `limit` or sooner, and appends to `log` in time order. The log may lag
    /// by a stack latency, except when the window reaches `limit`.
    pub fn step(
        &mut self,
        limit: Instant,
        fleet: &mut dyn Fleet,
        log: &mut Vec<Entry>,
    ) -> Result<(), String> {
        // The air has come this far, even if a vehicle now fails.
        self.now =
            self.run_air(limit.min(self.first_cause_away() + self.stack_latency), fleet.worth_posting());
        if self.now == limit {
            return self.settle(fleet, log);
        }
        self.post(fleet)?;
        while self.first_cause_away() + self.stack_latency <= self.now {
            self.collect(fleet)?;
        }
        while self.inboxes.held.next() < self.now {
            self.collect_held(fleet)?;
        }
        self.inboxes.log.release(self.first_cause(), log);
        Ok(())
    }

    /// Has every vehicle catch up with the air, and the log with them.
    pub fn settle(&mut self, fleet: &mut dyn Fleet, log: &mut Vec<Entry>) -> Result<(), String> {
        self.post(fleet)?;
        while !self.away.is_empty() || !self.inboxes.held.is_empty() {
            if self.away.is_empty() { self.collect_held(fleet) } else { self.collect(fleet) }?;
            self.post(fleet)?;
        }
        self.inboxes.log.release(Instant::NEVER, log);
        Ok(())
    }

    /// Stops at `limit`, when an answer would be needed, or between two instants once `enough` vehicles are due.
    fn run_air(&mut self, limit: Instant, enough: usize) -> Instant {
        let (mut last, latency) = (None, self.stack_latency);
        loop {
            let (now, due) = (self.next_event(), &self.inboxes.next);
            // A held answer is fetched early, so that the vehicle's next turn has the latency to itself.
            let ends = limit.min(due.cause + latency).min(self.inboxes.held.next() + Duration::from_nanos(1));
            if now >= ends || due.len() >= enough && last != Some(now) {
                return now.min(ends);
            }
            last = Some(now);
            // A timer comes first, so that a vehicle with one due is never held to a promise it may withdraw.
            if self.wakes.next() == now {
                let vehicle = self.wakes.first();
                self.wakes.clear(vehicle);
                self.inboxes.wake(now, vehicle);
            } else if let Some((vehicle, cue)) = self.script.take(now) {
                self.follow(now, vehicle, cue);
            } else if self.air.next() == now {
                self.air.step(&mut self.inboxes);
            } else if let Some((vehicle, action)) = self.actions.take(now) {
                self.carry_out(now, vehicle, action);
            }
        }
    }

    #[inline]
    fn next_event(&self) -> Instant {
        self.wakes.next().min(self.script.next()).min(self.air.next()).min(self.actions.next())
    }

    fn first_cause_away(&self) -> Instant {
        self.away.iter().map(|batch| batch.cause).min().unwrap_or(Instant::NEVER)
    }

    /// Of all turns whose answers are not in.
    fn first_cause(&self) -> Instant {
        self.first_cause_away().min(self.inboxes.next.cause).min(self.inboxes.held.next())
    }

    /// Asks every vehicle, radio and pending action which data packets it holds. Nothing may follow.
    pub fn census(&mut self, fleet: &mut dyn Fleet, log: &mut Vec<Entry>) -> Result<(), String> {
        self.settle(fleet, log)?;
        let now = self.now;
        let pending = self.actions.iter().filter_map(|(vehicle, action)| match action {
            Action::Transmit(frame) => Some((vehicle, &frame.packet)),
            Action::Tunnel { packet, .. } => Some((vehicle, packet)),
            Action::Recall { .. }
            | Action::Radio { .. }
            | Action::Claim(_)
            | Action::Disclose(_)
            | Action::Jam(_) => None,
        });
        for (vehicle, packet) in
            self.air.held().map(|(vehicle, frame)| (vehicle, &frame.packet)).chain(pending)
        {
            self.inboxes.log.note(now, vehicle, packet, |id| Fact::Report(Report::Holding(id)));
        }
        for (vehicle, presence) in self.presence.iter().enumerate() {
            if presence.started && !presence.gone {
                self.inboxes.deliver(now, vehicle, Event::Census);
            }
        }
        self.settle(fleet, log)
    }

    pub fn counts(&self) -> AirCounts {
        let mut counts = self.air.counts(self.now);
        self.inboxes.beacons.iter().for_each(|counter| counter.add_to(&mut counts));
        counts
    }

    pub fn beacons(&self) -> BeaconCounts {
        self.inboxes.beacons.as_ref().map(|counter| counter.counts.clone()).unwrap_or_default()
    }

    /// A hash of every frame so far, with its time and sender.
    pub fn digest(&self) -> u128 {
        self.air.digest()
    }

    pub fn work(&self) -> Work {
        self.work
    }

    pub fn flush_captures(&mut self) -> std::io::Result<()> {
        self.air.flush_captures()
    }

    fn follow(&mut self, now: Instant, vehicle: usize, cue: Cue) {
        let presence = &mut self.presence[vehicle];
        match cue {
            Cue::Enters => {
                presence.on_road = true;
                self.inboxes.deliver(now, vehicle, Event::Entered);
                if let Some(order) = presence.missed_order.take() {
                    self.inboxes.deliver(now, vehicle, order);
                }
            }
            Cue::Leaves { for_good } => {
                (presence.on_road, presence.gone) = (false, for_good);
                self.inboxes.deliver(now, vehicle, Event::Left);
            }
            Cue::Attack(order) => {
                self.inboxes.log.add(
                    now,
                    vehicle,
                    Fact::Ordered(order.as_ref().map(|order| order.kind.clone())),
                );
                self.courses.follow_itself(now, VehicleId(vehicle as u32));
                self.disclosures.grant(vehicle, order.as_ref().is_some_and(|order| order.knows_true_numbers));
                let event = order.map_or(Event::StopAttack, |order| Event::StartAttack(Box::new(order)));
                if presence.on_road {
                    self.inboxes.deliver(now, vehicle, event);
                } else {
                    presence.missed_order = Some(event);
                }
            }
            Cue::Offer { packet, payload_bytes } => {
                self.inboxes
                    .log
                    .note(now, vehicle, &packet, |id| Fact::Report(Report::Sent { id, payload_bytes }));
                return match presence.on_road {
                    true => self.inboxes.deliver(now, vehicle, Event::Offered(packet)),
                    false => self.inboxes.log.note_drop(now, vehicle, &packet, DropCause::RadioOff),
                };
            }
        }
        if presence.on_road
            && let Some(briefing) = self.disclosures.briefing(vehicle)
        {
            self.inboxes.deliver(now, vehicle, briefing);
        }
        self.power_radio(now, vehicle);
    }

    fn power_radio(&mut self, now: Instant, vehicle: usize) {
        let presence = &self.presence[vehicle];
        if let Some(counter) = &mut self.inboxes.beacons {
            counter.on_road[vehicle] = presence.on_road;
        }
        self.air.switch(now, vehicle, presence.on_road && !presence.switched_off, &mut self.inboxes);
    }

    fn carry_out(&mut self, now: Instant, vehicle: usize, action: Action) {
        match action {
            Action::Transmit(frame) => {
                if let Some(counter) = self.inboxes.counter_of(&frame)
                    && self.presence[vehicle].on_road
                    && !self.presence[vehicle].switched_off
                {
                    counter.handed_over(&frame);
                }
                if frame.from != VehicleId(vehicle as u32).address() {
                    self.inboxes.log.add(now, vehicle, Fact::Posed(frame.from));
                }
                self.air.transmit(now, vehicle, frame, &mut self.inboxes);
            }
            Action::Recall { next_hop } => self.air.recall(now, vehicle, next_hop, &mut self.inboxes),
            Action::Claim(addresses) => {
                self.inboxes.log.add(now, vehicle, Fact::Claimed(addresses.clone()));
                self.air.claim(vehicle, addresses);
            }
            Action::Radio { on } => {
                self.presence[vehicle].switched_off = !on;
                self.power_radio(now, vehicle);
            }
            Action::Jam(jamming) => self.air.jam(now, vehicle, jamming, &mut self.inboxes),
            Action::Tunnel { to, packet } => self.tunnel(now, vehicle, VehicleId::with_address(to), packet),
            Action::Disclose(number) => {
                for (attacker, news) in self.disclosures.note(vehicle, number) {
                    if self.presence[attacker].on_road {
                        self.inboxes.deliver(now, attacker, news);
                    }
                }
            }
        }
    }

    fn tunnel(&mut self, now: Instant, sender: usize, to: Option<VehicleId>, packet: Packet) {
        let on_road = |to: &VehicleId| self.presence.get(to.index()).is_some_and(|presence| presence.on_road);
        let Some(to) = to.filter(on_road) else {
            return self.inboxes.log.note_drop(now, sender, &packet, DropCause::RadioOff);
        };
        let from = VehicleId(sender as u32);
        self.inboxes.log.note(now, to.index(), &packet, |id| Fact::Tunnelled { id, from });
        self.inboxes.log.note(now, sender, &packet, Fact::Released);
        self.inboxes.deliver(now, to.index(), Event::Tunnelled { from: from.address(), packet });
    }

    fn post(&mut self, fleet: &mut dyn Fleet) -> Result<(), String> {
        if self.inboxes.next.len() == 0 {
            return Ok(());
        }
        let mut batch =
            self.inboxes.close(self.now, self.spent.pop().unwrap_or_default(), fleet.takes_patient_calls());
        self.work.windows += 1;
        self.work.wakes += batch.len() as u64;
        for call in batch.calls() {
            self.courses.tell(&self.tracks, call.vehicle, &mut call.turn);
            if !std::mem::replace(&mut self.presence[call.vehicle.index()].started, true) {
                fleet.start(call.vehicle)?;
            }
        }
        fleet.post(batch.calls())?;
        batch.shed_patient(|call| self.inboxes.held.add(call));
        match batch.len() {
            0 => self.spent.push(batch),
            _ => self.away.push_back(batch),
        }
        Ok(())
    }

    /// Takes the answers to the oldest batch.
    fn collect(&mut self, fleet: &mut dyn Fleet) -> Result<(), String> {
        let Some(mut batch) = self.away.pop_front() else { return Ok(()) };
        fleet.collect(batch.calls())?;
        let cause = batch.cause;
        batch.calls().iter_mut().try_for_each(|call| self.take_answer(call, cause, fleet))?;
        self.spent.push(batch);
        Ok(())
    }

    /// Takes the answer to the held call with the earliest cause.
    fn collect_held(&mut self, fleet: &mut dyn Fleet) -> Result<(), String> {
        let mut call = std::mem::take(&mut self.spent_call);
        self.inboxes.held.take_first(&mut call);
        fleet.collect(std::slice::from_mut(&mut call))?;
        let cause = call.cause;
        self.take_answer(&mut call, cause, fleet)?;
        self.spent_call = call;
        Ok(())
    }

    /// The log may have been released up to `logged`.
    #[inline]
    fn take_answer(&mut self, call: &mut Call, logged: Instant, fleet: &mut dyn Fleet) -> Result<(), String> {
        let (vehicle, index, answer, now) = (call.vehicle, call.vehicle.index(), &mut call.answer, self.now);
        let wake_at = answer.wake_at;
        if wake_at < call.turn.until
            || answer.actions.iter().any(|(at, _)| *at < now)
            || answer.reports.iter().any(|(at, _)| *at < logged)
        {
            return Err(format!(
                "vehicle {} acted in the past at {now}: a protocol, defence or attack answered a reception that it \
                 had said could wait",
                self.tracks[index].name
            ));
        }
        for (at, action) in answer.actions.drain(..) {
            self.actions.add(at, index, action);
        }
        self.inboxes.log.add_reports(vehicle, answer.reports.drain(..));
        self.inboxes.take_back(call, (wake_at < now).then_some(wake_at));
        if wake_at < now {
            self.wakes.clear(index);
        } else if self.presence[index].gone && !self.inboxes.is_due(index) {
            self.wakes.clear(index);
            fleet.retire(vehicle)?;
        } else {
            self.wakes.set(index, wake_at, false);
        }
        Ok(())
    }
}
