//! The vehicle: applications above a router, driven one turn at a time.

use std::net::Ipv4Addr;

use skidpad_link::{Answer, DropCause, Event, Frame, Instant, Leg, Seed, Turn, VehicleId};

use crate::clock::Clock;
use crate::gps::{Gps, GpsSettings};
use crate::observer::Observer;
use crate::parcel::Data;
use crate::registry::Registry;
use crate::router::Router;
use crate::traffic::Traffic;
use crate::{Route, Setup};

pub struct Vehicle {
    clock: Clock,
    on_road: bool,
    router: Router,
    traffic: Traffic,
    observer: Option<Box<Observer>>,
    registry: Registry,
    id: VehicleId,
    gps: GpsSettings,
    seed: Seed,
    attacks_started: u64,
}

impl Vehicle {
    pub fn new(mut setup: Setup, registry: &Registry) -> Result<Self, String> {
        let clock = std::mem::take(&mut setup.clock);
        setup.stack_latency = clock.at_least(setup.stack_latency);
        setup.flows.iter_mut().for_each(|flow| clock.localise_flow(flow));
        let router = Router::new(&setup, registry)?;
        let traffic = Traffic::new(&setup, router.protocol().data_ttl())?;
        Ok(Self {
            clock,
            on_road: false,
            router,
            traffic,
            observer: setup.observe_every.map(|interval| Box::new(Observer::new(&setup, interval, clock))),
            registry: registry.clone(),
            id: setup.id,
            gps: setup.gps,
            seed: setup.seed,
            attacks_started: 0,
        })
    }

    /// Drains the turn's events, and replaces what `answer` held.
    ///
    /// # Panics
    /// If it is ordered to start an attack that its registry does not accept.
    pub fn take_turn(&mut self, turn: &mut Turn, answer: &mut Answer) {
        if self.clock.is_true() {
            return self.take_local_turn(turn, answer);
        }
        let until = turn.until;
        self.clock.localise(turn);
        self.take_local_turn(turn, answer);
        self.clock.restore(answer);
        // The caller checks the answer against it.
        turn.until = until;
    }

    /// From here inward, all times are by the vehicle's own clock.
    fn take_local_turn(&mut self, turn: &mut Turn, answer: &mut Answer) {
        answer.actions.clear();
        answer.reports.clear();
        answer.seen.clear();
        std::mem::swap(answer, &mut self.router.out.answer);
        if !turn.legs.is_empty() {
            self.learn_legs(&turn.legs);
        }
        let (mut until, repeats) = (turn.until, &mut &turn.repeats[..]);
        for (at, event) in turn.events.drain(..) {
            self.note_repeats(repeats, at);
            if matches!(event, Event::Census) {
                // The census may lie beyond the turn's end, and reports go in time order.
                self.run_timers_before(until.min(at));
                until = Instant::ZERO;
            } else {
                self.run_timers_before(Instant::from_nanos(at.nanos().saturating_add(1)));
            }
            self.router.out.begin(at);
            if let Some(observer) = &mut self.observer {
                let out = &mut self.router.out;
                observer.see_event(at, &event, out.gps.as_deref(), &mut out.answer);
            }
            self.handle(event);
            self.settle();
        }
        self.note_repeats(repeats, Instant::NEVER);
        self.run_timers_before(until);
        std::mem::swap(answer, &mut self.router.out.answer);
        answer.wake_at = self.wake_at();
        self.router.promise(answer);
        answer.hold = (turn.asks_hold && self.observer.is_none()).then(|| self.router.hold()).flatten();
        if let Some(observer) = &mut self.observer {
            observer.end_turn(until, answer);
        }
    }

    #[inline(never)]
    fn learn_legs(&mut self, legs: &[(VehicleId, Leg)]) {
        let out = &mut self.router.out;
        let gps = out.gps.get_or_insert_with(|| Box::new(Gps::new(self.id, self.gps, self.seed)));
        legs.iter().for_each(|&(of, leg)| gps.learn(out.now, of, leg));
    }

    /// Takes those up to and including `end` off the front of `repeats`.
    #[inline]
    fn note_repeats(&mut self, repeats: &mut &[(Instant, Ipv4Addr)], end: Instant) {
        while let Some(&(first, _)) = repeats.first().filter(|(at, _)| *at <= end) {
            self.run_timers_before(Instant::from_nanos(first.nanos().saturating_add(1)));
            // A repeat brings no timer forward, so all before the next one can go together.
            let timer = self.wake_at();
            let run;
            (run, *repeats) = repeats.split_at(repeats.partition_point(|&(at, _)| at <= end && at < timer));
            self.router.note_repeats(run);
        }
    }

    pub(crate) fn route(&self, now: Instant, destination: Ipv4Addr) -> Option<Route> {
        self.router.protocol().route_to(self.clock.reading(now), destination)
    }

    /// A timer that fell due off the road is due at once.
    #[inline]
    fn wake_at(&self) -> Instant {
        match self.on_road {
            true => self.router.wake_at().min(self.traffic.wake_at()).max(self.router.out.now),
            false => Instant::NEVER,
        }
    }

    #[inline]
    fn run_timers_before(&mut self, end: Instant) {
        while self.wake_at() < end {
            self.router.out.begin(self.wake_at());
            self.router.run_timers();
            if self.traffic.run_timers(&mut self.router.out) {
                self.router.send_beacon();
            }
            self.settle();
        }
    }

    #[inline]
    fn settle(&mut self) {
        while let Some(data) = self.traffic.next_packet() {
            self.router.route(None, data);
        }
        self.router.settle();
        if let Some(observer) = &mut self.observer {
            let out = &mut self.router.out;
            observer.see_actions(out.now, out.gps.as_deref(), &mut out.answer);
        }
    }

    fn handle(&mut self, event: Event) {
        let on_road = self.on_road;
        match event {
            Event::Received(frame, power) if on_road => {
                self.router.out.measure(power);
                let arrived = self.router.receive(frame);
                self.deliver(arrived);
            }
            Event::Tunnelled { from, packet } if on_road => {
                let arrived = self.router.receive_tunnelled(from, packet);
                self.deliver(arrived);
            }
            Event::Overheard(frame, power) if on_road => {
                self.router.out.measure(power);
                self.router.overhear(&frame);
            }
            Event::Beacon { from, beacon, power } if on_road => {
                self.router.out.measure(power);
                self.router.hear_beacon(from, &beacon);
            }
            Event::Failed(frame) if on_road => self.router.take_back(frame, true),
            Event::Recalled(frame) if on_road => self.router.take_back(frame, false),
            Event::Offered(packet) if on_road => self.traffic.offer(&mut self.router.out, packet),
            Event::Overheard(..) | Event::Beacon { .. } => {}
            Event::Received(Frame { packet, .. }, _)
            | Event::Failed(Frame { packet, .. })
            | Event::Recalled(Frame { packet, .. })
            | Event::Offered(packet)
            | Event::Tunnelled { packet, .. } => self.router.out.lose(&packet, DropCause::RadioOff),
            Event::Entered => {
                self.router.enter();
                self.traffic.resume(self.router.out.now);
                self.on_road = true;
            }
            Event::Left => {
                self.router.leave();
                self.on_road = false;
            }
            Event::StartAttack(order) => {
                let attack = self.registry.build_attack(&order.kind, &order.settings);
                let attack =
                    attack.unwrap_or_else(|problem| panic!("an unchecked attack was ordered: {problem}"));
                self.router.stop_attack();
                self.router.arm(attack, *order, self.seed.child("attack", self.attacks_started).random());
                self.attacks_started += 1;
                if on_road {
                    self.router.start_attack();
                }
            }
            Event::StopAttack => self.router.stop_attack(),
            Event::Disclosed(numbers) => self.router.learn_true_numbers(numbers),
            Event::Census => self.router.census(),
        }
    }

    #[inline]
    fn deliver(&mut self, arrived: Option<Data>) {
        if let Some(data) = arrived {
            self.traffic.receive(&mut self.router.out, &data);
        }
    }
}
