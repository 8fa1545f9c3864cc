//! One exchange between the medium and a vehicle: a [`Turn`] goes in and an [`Answer`] comes out.
//!
//! A vehicle's behaviour must not depend on how its events are cut into turns.

use std::net::Ipv4Addr;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::codec::{self, Malformed, Reader};
use crate::{Beacon, FloodKey, Frame, Hold, Instant, Leg, Packet, Power, Report, VehicleId};

/// What happened to a vehicle since its last turn.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Turn {
    /// In time order, and all before `until` except a census. Before each, the vehicle runs its timers due at or
    /// before that event, each at its own time. A census runs no timer.
    pub events: Vec<(Instant, Event)>,
    /// When repeats came, and from whom, while the vehicle said that [`Answer::senders_suffice`]. In time order, and
    /// each before any event of the same instant.
    pub repeats: Vec<(Instant, Ipv4Addr)>,
    /// The legs begun by `until` that it has not had yet: its own, and those of others whom it may look up. Empty in a
    /// run that needs no positions.
    pub legs: Vec<(VehicleId, Leg)>,
    /// After the events, the vehicle runs its timers due strictly before this.
    pub until: Instant,
    /// The medium has a use for an [`Answer::hold`].
    pub asks_hold: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Event {
    /// The vehicle is on the road, with its radio on. Always its first event.
    Entered,
    /// It is off the road, perhaps for good: it drops what it holds and does nothing until it enters again.
    Left,
    /// A frame for this vehicle, for an address it has claimed, or for everyone.
    Received(Frame, Power),
    /// A data frame between two others.
    Overheard(Frame, Power),
    /// A beacon, in place of the frame that carried it.
    Beacon {
        from: Ipv4Addr,
        beacon: Beacon,
        power: Power,
    },
    /// The radio gave up on this frame after its retries, and hands it back.
    Failed(Frame),
    /// This frame was still queued when [`Action::Recall`] took effect.
    Recalled(Frame),
    /// An accomplice sent this outside the radio channel.
    Tunnelled {
        from: Ipv4Addr,
        packet: Packet,
    },
    /// A real program on this vehicle sent this. The vehicle now has the packet's one copy.
    Offered(Packet),
    /// Turn attacker, in place of any attack under way.
    StartAttack(Box<AttackOrder>),
    StopAttack,
    /// The latest [`Action::Disclose`] of these vehicles. Only an attacker that is granted it is told.
    Disclosed(Vec<(Ipv4Addr, u32)>),
    /// The run is over: report every data packet still held. Always the last event.
    Census,
}

/// All that an attacker is told.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct AttackOrder {
    pub kind: String,
    /// The attack's own settings, as a JSON object.
    pub settings: String,
    /// The others given the same order, in ascending order.
    pub accomplices: Vec<Ipv4Addr>,
    /// It is also told what vehicles disclose, which no real attacker could know.
    pub knows_true_numbers: bool,
}

/// What a vehicle did in its turn.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Answer {
    /// Each is stamped with when it takes effect: at least the stack latency after its cause. Actions with the
    /// same stamp take effect in the order given.
    pub actions: Vec<(Instant, Action)>,
    /// Each is stamped with the time of its cause, so they are in time order.
    pub reports: Vec<(Instant, Report)>,
    /// The next timer, at or after the turn's `until`; or [`Instant::NEVER`].
    pub wake_at: Instant,
    /// Floods newly seen: a further copy received strictly before the given time is a repeat.
    pub seen: Vec<(FloodKey, Instant)>,
    /// What a repeat means to the vehicle, until its next answer.
    pub repeats: Interest,
    /// Of a repeat that can wait, it needs only the time and the sender.
    pub senders_suffice: bool,
    /// What a frame between two others means to it, until its next answer.
    pub overheard: Interest,
    /// What a beacon means to it. This never changes.
    pub beacons: Interest,
    /// Until its next answer.
    pub hold: Option<Hold>,
}

impl Default for Answer {
    fn default() -> Self {
        Self {
            actions: Vec::new(),
            reports: Vec::new(),
            wake_at: Instant::NEVER,
            seen: Vec::new(),
            repeats: Interest::Now,
            senders_suffice: false,
            overheard: Interest::None,
            beacons: Interest::None,
            hold: None,
        }
    }
}

// These are written and read for every wake, so they reuse the reader's memory, where serde would allocate.
impl Turn {
    pub fn write(&self, bytes: &mut Vec<u8>) {
        codec::encode_into(
            &(&self.events, &self.legs, self.until, self.asks_hold, self.repeats.len() as u32),
            bytes,
        );
        for (at, from) in &self.repeats {
            bytes.extend_from_slice(&at.nanos().to_le_bytes());
            bytes.extend_from_slice(&from.octets());
        }
    }

    pub fn read(&mut self, reader: &mut Reader) -> Result<(), Malformed> {
        reader.refill(&mut self.events)?;
        reader.refill(&mut self.legs)?;
        let count: u32;
        (self.until, self.asks_hold, count) = reader.take()?;
        self.repeats.clear();
        for _ in 0..count {
            let at = Instant::from_nanos(u64::from_le_bytes(reader.bytes()?));
            self.repeats.push((at, Ipv4Addr::from(reader.bytes::<4>()?)));
        }
        Ok(())
    }
}

impl Answer {
    pub fn write(&self, bytes: &mut Vec<u8>) {
        codec::encode_into(self, bytes);
    }

    pub fn read(&mut self, reader: &mut Reader) -> Result<(), Malformed> {
        reader.refill(&mut self.actions)?;
        reader.refill(&mut self.reports)?;
        self.wake_at = reader.take()?;
        reader.refill(&mut self.seen)?;
        (self.repeats, self.senders_suffice, self.overheard, self.beacons, self.hold) = reader.take()?;
        Ok(())
    }
}

/// A vehicle's promise about a class of receptions, which lets the medium wake it less often. The medium is free to
/// deliver them at once all the same, and the result must not differ.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Interest {
    /// They change nothing at all, and need never arrive.
    None,
    /// They may change its tables, but cause no action, no report, no earlier timer and no other promise. They can
    /// wait for its next turn.
    Later,
    /// They may need an answer.
    Now,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Action {
    /// Queue a frame at the radio.
    Transmit(Frame),
    /// Hand back every frame still queued for this next hop.
    Recall { next_hop: Ipv4Addr },
    /// Switch the radio on or off. Off loses what is queued.
    Radio { on: bool },
    /// Besides its own address, receive and acknowledge frames for exactly these.
    Claim(Vec<Ipv4Addr>),
    /// Pass a packet to an accomplice outside the radio channel. It is lost if that vehicle is off the road.
    Tunnel { to: Ipv4Addr, packet: Packet },
    /// The vehicle's own sequence number is now this. The medium tells only attackers that are granted it.
    Disclose(u32),
    /// Send noise in place of frames, or stop. A change loses what is queued, and switching off ends it.
    Jam(Option<Jamming>),
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Jamming {
    Constant,
    /// From this long after the start of each frame that it senses, to that frame's end.
    Reactive {
        after: Duration,
    },
}
