//! The network layer of a vehicle. What arrives passes the attack, then the defences, then the protocol; what the
//! protocol sends passes the attack, then the defences' seals.

mod beacons;
mod inbound;
mod outbound;

use std::net::Ipv4Addr;

use rustc_hash::FxHashMap;
use skidpad_link::{
    Action, Answer, AttackOrder, DropCause, FloodKey, Hold, Instant, Interest, Random, Report,
};

use crate::Setup;
use crate::attack::{self, Attack};
use crate::command::Commands;
use crate::defence::{self, Defence, Defences};
use crate::expiring::Expiring;
use crate::lie::Lie;
use crate::outbox::Outbox;
use crate::parcel::{Data, Parcel};
use crate::plugin::Listening;
use crate::protocol::seam::Table;
use crate::protocol::{self, Protocol};
use crate::registry::{Registry, Stack};
use crate::wire::SequenceNumber;

struct Attacker {
    attack: Box<dyn Attack>,
    lie: Option<Lie>,
    accomplices: Vec<Ipv4Addr>,
    random: Random,
    /// Empty, unless the scenario grants it these.
    true_numbers: FxHashMap<Ipv4Addr, SequenceNumber>,
}

/// The interest of the protocol, the defences and the attack in one class of receptions.
#[derive(Clone, Copy)]
struct Ear {
    interest: Interest,
    /// The medium learns of a keener interest only from the next answer, so for one stack latency it may or may not
    /// hand such receptions over. They are not heard, so that it makes no difference.
    open_from: Instant,
}

impl Ear {
    const SHUT: Self = Self { interest: Interest::None, open_from: Instant::ZERO };

    fn set(&mut self, interest: Interest, out: &Outbox) {
        if interest > self.interest {
            self.open_from = out.now + out.stack_latency;
        }
        self.interest = interest;
    }

    #[inline]
    fn is_open(&self, now: Instant) -> bool {
        self.interest != Interest::None && now >= self.open_from
    }
}

pub(crate) struct Router {
    pub out: Outbox,
    protocol: Box<dyn Protocol>,
    message_types: &'static [&'static str],
    /// The protocol's.
    random: Box<Random>,
    floods: Expiring<FloodKey>,
    on_road: bool,
    defences: Defences,
    attacker: Option<Box<Attacker>>,
    commands: Commands,
    repeats: Ear,
    overheard: Ear,
    beacons: Interest,
    /// The protocol's timer, and the earliest of the defences' and the attack's.
    timer: Instant,
    plugin_timer: Instant,
    disclosed: Option<SequenceNumber>,
}

impl Router {
    pub fn new(setup: &Setup, registry: &Registry) -> Result<Self, String> {
        let Stack { protocol: (entry, finish), mut defences } = registry.build_stack(&setup.routing)?;
        if setup.credentials.is_none() && defences.iter().any(|(entry, _)| entry.needs_credentials()) {
            return Err("a defence signs its messages, but the vehicle was given no credentials".into());
        }
        // Nothing should believe a message before its signature is checked, or change one after it is signed.
        defences.sort_by_key(|(entry, _)| !entry.needs_credentials());
        let mut aodv = setup.routing.aodv.clone();
        defences.iter_mut().for_each(|(_, defence)| defence.tune(&mut aodv));
        let defences =
            Defences::new(setup, defences.into_iter().map(|(entry, defence)| (entry.name(), defence)));
        let protocol = finish(setup, aodv);
        let mut out = Outbox::new(setup.id.address(), setup.stack_latency, setup.airtime);
        out.beacons = setup.beacons.clone().map(Box::new);
        Ok(Self {
            out,
            beacons: defences
                .iter()
                .map(|it| it.interest_in_beacons())
                .fold(protocol.interest_in_beacons(), Ord::max),
            protocol,
            message_types: entry.message_types(),
            random: Box::new(setup.seed.child("protocol", 0).random()),
            floods: Expiring::default(),
            on_road: false,
            defences,
            attacker: None,
            commands: Commands::new(),
            repeats: Ear::SHUT,
            overheard: Ear::SHUT,
            timer: Instant::NEVER,
            plugin_timer: Instant::NEVER,
            disclosed: None,
        })
    }

    pub fn protocol(&self) -> &dyn Protocol {
        &*self.protocol
    }

    pub fn enter(&mut self) {
        self.on_road = true;
        self.with_protocol(|protocol, context| protocol.start(context));
        self.each_defence(|defence, context| defence.start(context));
        self.start_attack();
    }

    pub fn leave(&mut self) {
        for Parcel(data) in self.surrender_data() {
            self.out.lose(&data.packet, DropCause::RadioOff);
        }
        self.protocol.leave();
        self.on_road = false;
    }

    pub fn census(&mut self) {
        for Parcel(data) in self.surrender_data() {
            if let Some(id) = data.packet.label.data() {
                self.out.report(Report::Holding(id));
            }
        }
    }

    fn surrender_data(&mut self) -> Vec<Parcel> {
        let mut held = self.with_protocol(|protocol, context| protocol.surrender_data(context));
        held.extend(self.defences.surrender_data());
        held
    }

    pub fn arm(&mut self, attack: Box<dyn Attack>, order: AttackOrder, random: Random) {
        let (accomplices, true_numbers) = (order.accomplices, FxHashMap::default());
        self.attacker = Some(Box::new(Attacker { attack, lie: None, accomplices, random, true_numbers }));
    }

    pub fn learn_true_numbers(&mut self, numbers: Vec<(Ipv4Addr, u32)>) {
        if let Some(attacker) = &mut self.attacker {
            attacker
                .true_numbers
                .extend(numbers.into_iter().map(|(of, number)| (of, SequenceNumber(number))));
        }
    }

    pub fn start_attack(&mut self) {
        let lie = self.with_attack(|attack, context| {
            attack.start(context);
            attack.lie(context)
        });
        if let Some(attacker) = &mut self.attacker {
            attacker.lie = lie.flatten();
            self.with_protocol(|protocol, context| protocol.lie_changed(context));
        }
    }

    pub fn stop_attack(&mut self) {
        if self.attacker.take().is_some() {
            self.out.act(Action::Radio { on: true });
            self.out.act(Action::Jam(None));
            self.out.act(Action::Claim(Vec::new()));
            if self.on_road {
                self.with_protocol(|protocol, context| protocol.lie_changed(context));
            }
        }
    }

    #[inline]
    pub fn wake_at(&self) -> Instant {
        self.timer.min(self.plugin_timer)
    }

    pub fn run_timers(&mut self) {
        let now = self.out.now;
        // A defence may be holding the reply that makes a retry needless, so it goes first.
        if self.plugin_timer <= now {
            self.each_defence(|defence, context| {
                if defence.wake_at() <= now {
                    defence.timer(context);
                    assert!(
                        defence.wake_at() > now,
                        "a defence's timer must move its wake_at past the present"
                    );
                }
            });
            self.with_attack(|attack, context| {
                if attack.wake_at() <= now {
                    attack.timer(context);
                    assert!(
                        attack.wake_at() > now,
                        "an attack's timer must move its wake_at past the present"
                    );
                }
            });
            self.flush();
        }
        if self.protocol.wake_at() <= now {
            self.with_protocol(|protocol, context| protocol.timer(context));
        }
    }

    /// Ends an event or a timer: sends what it caused, and notes what the defences and the attack now wait for.
    #[inline]
    pub fn settle(&mut self) {
        self.flush();
        self.timer = self.protocol.wake_at();
        self.disclose_number();
        let attack = self.attacker.as_ref().map(|it| (it.attack.wake_at(), it.attack.listening()));
        let plugins =
            self.defences.iter().map(|defence| (defence.wake_at(), defence.listening())).chain(attack);
        let (mut timer, mut all) =
            (Instant::NEVER, Listening { repeats: Interest::None, ..self.protocol.listening() });
        for (wake_at, listening) in plugins {
            timer = timer.min(wake_at);
            all.repeats = all.repeats.max(listening.repeats);
            all.overheard = all.overheard.max(listening.overheard);
        }
        self.plugin_timer = timer;
        self.repeats.set(all.repeats, &self.out);
        self.overheard.set(all.overheard, &self.out);
    }

    /// For attackers that are granted it. It waits for no signature, so that numbers are disclosed in the order in which they were taken.
    fn disclose_number(&mut self) {
        if let Some(number) = self.protocol.own_number()
            && self.disclosed.replace(number) != Some(number)
        {
            self.out.answer.actions.push((self.out.now + self.out.stack_latency, Action::Disclose(number.0)));
        }
    }

    /// Fills in what the vehicle does not need waking for.
    pub fn promise(&self, answer: &mut Answer) {
        let own =
            self.protocol.discovery().map_or(Interest::None, |discovery| discovery.interest_in_repeats());
        let whole = self.repeats.interest.max(self.protocol.interest_in_routine());
        answer.repeats = whole.max(own);
        answer.senders_suffice = whole == Interest::None;
        answer.overheard = self.overheard.interest;
        answer.beacons = self.beacons;
    }

    /// Only the protocol can foresee what it will do, so there is none beside a defence or an attack.
    pub fn hold(&mut self) -> Option<Hold> {
        let is_alone = self.on_road && self.attacker.is_none() && self.defences.len() == 0;
        is_alone.then(|| self.protocol.hold(self.out.now)).flatten()
    }

    #[inline]
    fn with_protocol<R>(&mut self, hook: impl FnOnce(&mut dyn Protocol, &mut protocol::Context) -> R) -> R {
        let Self { out, protocol, commands, defences, random, message_types, floods, attacker, .. } = self;
        let attacker = attacker.as_deref();
        let (lie, true_numbers) =
            (attacker.and_then(|it| it.lie.as_ref()), attacker.map(|it| &it.true_numbers));
        hook(
            &mut **protocol,
            &mut protocol::Context {
                out,
                commands,
                defences,
                random,
                message_types,
                floods,
                lie,
                true_numbers,
            },
        )
    }

    fn with_defence<R>(
        &mut self,
        place: usize,
        hook: impl FnOnce(&mut dyn Defence, &mut defence::Context) -> R,
    ) -> R {
        self.defences.call(place, (&mut self.out, &Table(&*self.protocol), &mut self.commands), hook)
    }

    fn each_defence(&mut self, mut hook: impl FnMut(&mut dyn Defence, &mut defence::Context)) {
        for place in 0..self.defences.len() {
            self.with_defence(place, &mut hook);
        }
    }

    /// Offers a data packet to each defence in turn. Returns it if none keeps it.
    fn offer(
        &mut self,
        data: Data,
        hook: impl Fn(&mut dyn Defence, &mut defence::Context, Parcel) -> Option<Parcel>,
    ) -> Option<Data> {
        let left = (0..self.defences.len()).try_fold(Parcel(data), |parcel, place| {
            self.with_defence(place, |defence, context| hook(defence, context, parcel))
        });
        left.map(|parcel| parcel.0)
    }

    /// `None` in an honest vehicle.
    #[inline]
    fn with_attack<R>(&mut self, hook: impl FnOnce(&mut dyn Attack, &mut attack::Context) -> R) -> Option<R> {
        let Attacker { attack, accomplices, random, true_numbers, .. } = &mut **self.attacker.as_mut()?;
        let mut context = attack::Context {
            out: &mut self.out,
            routes: &Table(&*self.protocol),
            defences: &self.defences,
            commands: &mut self.commands,
            random,
            accomplices,
            true_numbers,
        };
        Some(hook(&mut **attack, &mut context))
    }
}
