//! Who is truly in range.
//!
//! A frame that is recorded and sent again takes two airtimes at least. So one that arrives sooner after the time
//! signed into it came straight from its signer. On a busy channel most frames wait longer than that, and so each
//! such proof is good for a while.
//!
//! If clocks disagree, a frame's lag also holds the difference between two of them. The lag of a frame that went the
//! other way holds the opposite, so the neighbour's echo of that is added. No delay can make either lag smaller.

use std::net::Ipv4Addr;
use std::time::Duration;

use rustc_hash::FxHashMap;
use skidpad_link::Instant;

use super::fading::radio_power_dbm;
use crate::defence::Context;
use crate::wire::Incoming;

/// In microseconds: how much later a frame arrived than its signed time and its airtime explain.
pub type Lag = i32;

/// Two clocks are taken to drift apart this fast. Any more loosens the leash, but a lag is forgotten in time.
const DRIFT_PPM: f64 = 20.0;
const LAG_MEMORY: Duration = Duration::from_secs(30);

/// How a broadcast arrived.
#[derive(Clone, Copy)]
pub struct Passage {
    pub lag: Lag,
    airtime: Lag,
}

impl Passage {
    pub fn of(context: &Context, incoming: &Incoming, sent: Instant, arrived: Instant) -> Self {
        let airtime = context.airtime(&incoming.message);
        let lag = i128::from(arrived.nanos()) - i128::from((sent + airtime).nanos());
        let lag = lag.div_euclid(1000).clamp(Lag::MIN.into(), Lag::MAX.into()) as Lag;
        Self { lag, airtime: airtime.as_micros() as Lag }
    }

    /// Only a clock that is ahead can make a frame that came by radio so early. The leash bears a smaller error.
    pub fn is_early(self, context: &Context) -> bool {
        self.lag < -self.airtime / 4 && radio_power_dbm(context).is_some()
    }
}

/// The least of some lags, which is the nearest to the difference between two clocks.
#[derive(Clone, Copy)]
struct Least {
    lag: Lag,
    since: Instant,
}

impl Least {
    /// What it may have become by drift.
    fn at(self, now: Instant) -> Lag {
        self.lag.saturating_add(((now - self.since).as_secs_f64() * DRIFT_PPM) as Lag)
    }

    fn with(this: Option<Self>, lag: Lag, now: Instant) -> Self {
        this.filter(|it| it.at(now) < lag && now < it.since + LAG_MEMORY).unwrap_or(Self { lag, since: now })
    }
}

struct Ranged {
    /// When it last called.
    heard: Instant,
    /// Of its calls here, and of this vehicle's calls there.
    lag: Least,
    echo: Option<Least>,
}

pub(super) struct Leash {
    /// How long a proof is good for. Zero asks for none.
    memory: Duration,
    proved: FxHashMap<Ipv4Addr, Instant>,
    last_proof: Option<Instant>,
    /// `None` while clocks are trusted.
    ranged: Option<FxHashMap<Ipv4Addr, Ranged>>,
}

impl Leash {
    pub fn new(memory: Duration) -> Self {
        Self { memory, proved: FxHashMap::default(), last_proof: None, ranged: None }
    }

    pub fn trusts_clocks(&self) -> bool {
        self.ranged.is_none()
    }

    pub fn distrust_clocks(&mut self) {
        self.ranged.get_or_insert_default();
    }

    /// Whether a broadcast proves its sender's range, if its time is truly signed.
    pub fn is_prompt(&self, neighbour: Ipv4Addr, passage: Passage, now: Instant) -> bool {
        let echo =
            self.ranged.as_ref().map_or(Some(0), |ranged| ranged.get(&neighbour)?.echo.map(|it| it.at(now)));
        echo.is_some_and(|echo| passage.lag.saturating_add(echo) < passage.airtime)
    }

    pub fn prove(&mut self, neighbour: Ipv4Addr, at: Instant) {
        self.proved.insert(neighbour, at);
        self.last_proof = Some(at);
    }

    pub fn allows(&self, neighbour: Ipv4Addr, now: Instant) -> bool {
        self.has_proved(neighbour, now, self.memory)
    }

    /// Whether a fresh proof is worth the check of a signature.
    pub fn wants_proof(&self, neighbour: Ipv4Addr, now: Instant) -> bool {
        !self.has_proved(neighbour, now, self.memory / 4)
    }

    /// Whether no neighbour at all has a proof.
    pub fn is_alone(&self, now: Instant) -> bool {
        self.last_proof.is_none_or(|last| now >= last + self.memory)
    }

    fn has_proved(&self, neighbour: Ipv4Addr, now: Instant, within: Duration) -> bool {
        self.memory.is_zero() || self.proved.get(&neighbour).is_some_and(|&proved| now < proved + within)
    }

    /// Takes in the lag of a neighbour's call, and its echo of this vehicle's.
    pub fn note_call(&mut self, neighbour: Ipv4Addr, lag: Lag, echo: Option<Lag>, now: Instant) {
        let Some(ranged) = &mut self.ranged else { return };
        let old = ranged.get(&neighbour);
        let (lag, old_echo) = (Least::with(old.map(|it| it.lag), lag, now), old.and_then(|it| it.echo));
        let echo = echo.map(|echo| Least::with(old_echo, echo, now)).or(old_echo);
        ranged.insert(neighbour, Ranged { heard: now, lag, echo });
    }

    /// How many neighbours have called within this time.
    pub fn callers(&self, now: Instant, within: Duration) -> usize {
        self.ranged.iter().flat_map(FxHashMap::values).filter(|it| now < it.heard + within).count()
    }

    /// The lag of each neighbour that has called within this time, in order of address.
    pub fn echoes(&mut self, now: Instant, within: Duration) -> Vec<(Ipv4Addr, Lag)> {
        let Some(ranged) = &mut self.ranged else { return Vec::new() };
        ranged.retain(|_, it| now < it.heard + LAG_MEMORY);
        let recent = ranged.iter().filter(|(_, it)| now < it.heard + within);
        let mut echoes: Vec<_> = recent.map(|(&neighbour, it)| (neighbour, it.lag.at(now))).collect();
        echoes.sort_unstable();
        echoes
    }
}
