//! A vehicle's own clock. Every time is converted as it enters and leaves the vehicle, so nothing inside can read true
//! time.

use std::time::Duration;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use skidpad_link::{Answer, Event, Flow, Instant, Seed, Turn};

const BILLION: u128 = 1_000_000_000;
const MOST_OFFSET_MS: f64 = 60_000.0;
const MOST_DRIFT_PPM: f64 = 1000.0;

/// How far the vehicles' clocks disagree.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct ClockSettings {
    /// Each vehicle's clock is out by an amount drawn within plus or minus this.
    #[schemars(range(min = 0.0, max = MOST_OFFSET_MS))]
    pub offset_ms: f64,
    /// Each gains or loses at a rate drawn within plus or minus this. 802.11p allows a crystal 20.
    #[schemars(range(min = 0.0, max = MOST_DRIFT_PPM))]
    pub drift_ppm: f64,
}

impl ClockSettings {
    /// The errors are drawn around a clock that is itself ahead and fast by their bounds, which no vehicle can tell.
    /// Thus no clock reads less than zero, and none gives two instants one reading.
    pub fn draw(self, seed: Seed) -> Clock {
        let mut random = seed.random();
        Clock {
            ahead_ns: random.between(0.0, 2e6 * self.offset_ms) as u64,
            gain_ppb: random.between(0.0, 2e3 * self.drift_ppm) as u64,
        }
    }
}

/// The default is true time.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Clock {
    ahead_ns: u64,
    gain_ppb: u64,
}

impl Clock {
    /// Whether some settings could have drawn it.
    pub fn is_possible(self) -> bool {
        self.ahead_ns as f64 <= 2e6 * MOST_OFFSET_MS && self.gain_ppb as f64 <= 2e3 * MOST_DRIFT_PPM
    }

    #[inline]
    pub(crate) fn is_true(self) -> bool {
        self == Self::default()
    }

    /// What it shows at a true time.
    pub(crate) fn reading(self, at: Instant) -> Instant {
        let gained = u128::from(at.nanos()) * u128::from(self.gain_ppb) / BILLION;
        at + Duration::from_nanos(self.ahead_ns + gained as u64)
    }

    /// The first true time at which it shows this or more.
    pub(crate) fn moment(self, reading: Instant) -> Instant {
        if reading == Instant::NEVER {
            return reading;
        }
        let run = u128::from(reading.nanos().saturating_sub(self.ahead_ns));
        Instant::from_nanos((run * BILLION).div_ceil(BILLION + u128::from(self.gain_ppb)) as u64)
    }

    /// A wait by this clock that truly lasts at least `span`, whenever it starts.
    pub(crate) fn at_least(self, span: Duration) -> Duration {
        span + Duration::from_nanos((span.as_nanos() * u128::from(self.gain_ppb)).div_ceil(BILLION) as u64)
    }

    /// A flow starts and stops at the scenario's true times.
    pub(crate) fn localise_flow(self, flow: &mut Flow) {
        (flow.start, flow.stop) = (self.reading(flow.start), self.reading(flow.stop));
    }

    pub(crate) fn localise(self, turn: &mut Turn) {
        if let Some(&(census, Event::Census)) = turn.events.last() {
            turn.until = turn.until.min(census);
        }
        turn.events.iter_mut().for_each(|(at, _)| *at = self.reading(*at));
        turn.repeats.iter_mut().for_each(|(at, _)| *at = self.reading(*at));
        let rate = 1.0 + self.gain_ppb as f64 / 1e9;
        for (_, leg) in &mut turn.legs {
            (leg.starts, leg.ends) = (self.reading(leg.starts), self.reading(leg.ends));
            (leg.east, leg.north) = (leg.east / rate, leg.north / rate);
        }
        // A reading that the clock skips falls due at `until` itself, and so belongs to the next turn.
        if let Some(last) = turn.until.nanos().checked_sub(1) {
            turn.until = self.reading(Instant::from_nanos(last)) + Duration::from_nanos(1);
        }
    }

    pub(crate) fn restore(self, answer: &mut Answer) {
        answer.actions.iter_mut().for_each(|(at, _)| *at = self.moment(*at));
        answer.reports.iter_mut().for_each(|(at, _)| *at = self.moment(*at));
        answer.seen.iter_mut().for_each(|(_, until)| *until = self.moment(*until));
        answer.wake_at = self.moment(answer.wake_at);
        if let Some(hold) = &mut answer.hold {
            // Less than the fastest clock and any rounding leave of it.
            hold.lasts = hold.lasts.saturating_sub(hold.lasts / 100 + Duration::from_micros(1));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const WORST: ClockSettings = ClockSettings { offset_ms: MOST_OFFSET_MS, drift_ppm: MOST_DRIFT_PPM };

    #[test]
    fn a_timer_falls_due_in_the_turn_that_holds_its_true_time_and_no_action_comes_early() {
        let latency = Duration::from_micros(300);
        for clock in (0..5).map(|seed| WORST.draw(Seed::new(seed))) {
            for at in (1..3000).map(|nanos| Instant::from_nanos(7_000_000_000 + nanos)) {
                assert_eq!(clock.moment(clock.reading(at)), at);
                let timer = at + Duration::from_nanos(clock.ahead_ns);
                let due = clock.moment(timer);
                let runs_before = |until| {
                    let mut turn = Turn { until, ..Turn::default() };
                    clock.localise(&mut turn);
                    timer < turn.until
                };
                assert!(!runs_before(due) && runs_before(due + Duration::from_nanos(1)));
                assert!(clock.moment(timer + clock.at_least(latency)) >= due + latency);
            }
            assert_eq!(clock.moment(clock.reading(Instant::NEVER)), Instant::NEVER);
        }
    }

    #[test]
    fn clocks_spread_over_twice_the_bound_and_by_default_are_true() {
        let settings = ClockSettings { offset_ms: 1.0, drift_ppm: 20.0 };
        for (at_s, spread_s) in [(0.0, 2e-3), (1e5, 4.0)] {
            let at = Instant::from_seconds(at_s);
            let readings = || (0..300).map(|seed| settings.draw(Seed::new(seed)).reading(at));
            let spread = readings().max().unwrap() - readings().min().unwrap();
            assert!((0.97..1.001).contains(&(spread.as_secs_f64() / spread_s)), "{spread:?}");
        }
        assert!(ClockSettings::default().draw(Seed::new(1)).is_true());
    }
}
