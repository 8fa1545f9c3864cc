//! What the power of a neighbour's messages tells of its link. The first copy of a flood tends to come over the longest
//! link, so a faint one waits and is taken only if no better one comes: on a steady channel if its sender is moving away,
//! and always on one that fades. There frames also take many attempts, so everything is given more time before it counts
//! as lost.

use std::net::Ipv4Addr;
use std::time::Duration;

use skidpad_link::Instant;

use super::{Settings, State};
use crate::defence::Context;
use crate::expiring::Expiring;
use crate::seconds;
use crate::wire::Incoming;

/// On a steady channel, a link with less margin than this has a second or two left if its ends are parting.
const RECEDING_DB: f64 = 2.0;
/// Of that wait, for a neighbour that may be coming or going.
const STRANGERS_SHARE: f64 = 0.4;
/// Movement changes a neighbour's power in one direction for longer than this.
const TREND_MEMORY: Duration = Duration::from_secs(4);
/// A smaller step has no direction.
const LEAST_STEP_DB: f64 = 0.5;
/// The share of turns is averaged over about so many steps. Fading makes it about a half, and movement next to nothing.
const STEPS_AVERAGED: f64 = 32.0;
const FADES_ABOVE: f64 = 0.25;
const STEADY_BELOW: f64 = 0.1;

#[derive(Default)]
pub(super) struct Fading {
    /// The weakest that this vehicle's radio is made to decode.
    pub sensitivity_dbm: f64,
    /// An attacker that races for routes takes any copy at once.
    pub is_in_a_race: bool,
    /// Each neighbour's last power, and the step to it.
    trends: Expiring<Ipv4Addr, (f64, Option<f64>)>,
    /// The share of steps that turned back.
    turns: f64,
    is_seen: bool,
}

/// `None` for what came by a tunnel or a wire.
pub fn radio_power_dbm(context: &Context) -> Option<f64> {
    context.received_power_dbm().filter(|dbm| dbm.is_finite())
}

impl Fading {
    /// How long a copy of a flood should wait, whose power has just been noted.
    fn wait(&self, now: Instant, neighbour: Ipv4Addr, settings: &Settings) -> Duration {
        let Some(&(dbm, step)) = self.trends.get(now, &neighbour) else { return Duration::ZERO };
        let (margin_db, longest_s) = match step {
            _ if self.is_seen => (settings.faint_db, settings.faint_wait_s),
            Some(step) if step >= 0.0 => return Duration::ZERO,
            Some(_) => (RECEDING_DB, settings.receding_wait_s),
            None => (RECEDING_DB, settings.receding_wait_s * STRANGERS_SHARE),
        };
        seconds(longest_s * (1.0 - (dbm - self.sensitivity_dbm) / margin_db).clamp(0.0, 1.0))
    }

    fn note(&mut self, now: Instant, neighbour: Ipv4Addr, dbm: f64) {
        let last = self.trends.get(now, &neighbour).copied();
        let step = last.map(|(last_dbm, _)| dbm - last_dbm);
        self.trends.insert(now, neighbour, (dbm, step), now + TREND_MEMORY);
        if let Some((step, before)) = step.zip(last.and_then(|(_, step)| step)) {
            let is_turn = step * before < 0.0 && step.abs().min(before.abs()) > LEAST_STEP_DB;
            self.turns += (f64::from(is_turn) - self.turns) / STEPS_AVERAGED;
            self.is_seen = self.turns > if self.is_seen { STEADY_BELOW } else { FADES_ABOVE };
        }
    }
}

impl State {
    /// Learns from the message in hand whether the channel fades.
    pub(super) fn note_power(&mut self, context: &Context, neighbour: Ipv4Addr) {
        if let Some(dbm) = radio_power_dbm(context) {
            self.fading.note(context.now(), neighbour, dbm);
            self.settings.is_fading = self.fading.is_seen;
        }
    }

    /// Whether it keeps the copy in hand for later.
    pub(super) fn holds_faint(&mut self, context: &Context, incoming: &Incoming, arrived: Instant) -> bool {
        if self.fading.is_in_a_race || radio_power_dbm(context).is_none() {
            return false;
        }
        let wait = self.fading.wait(context.now(), incoming.from, &self.settings);
        !wait.is_zero() && self.deferred.add(incoming, arrived, context.now() + wait)
    }
}

#[cfg(test)]
mod tests {
    use skidpad_link::Seed;

    use super::*;

    #[test]
    fn on_a_steady_channel_a_faint_copy_waits_unless_its_sender_is_coming_nearer() {
        let (mut fading, settings) =
            (Fading { sensitivity_dbm: -90.0, ..Fading::default() }, Settings::default());
        let waits_ms = [-89.5, -89.0, -89.0, -80.0, -85.0, -89.0].map(|dbm| {
            fading.note(Instant::ZERO, Ipv4Addr::LOCALHOST, dbm);
            (fading.wait(Instant::ZERO, Ipv4Addr::LOCALHOST, &settings).as_secs_f64() * 1e3).round()
        });
        assert_eq!(waits_ms, [30.0, 0.0, 0.0, 0.0, 0.0, 50.0]);
    }

    #[test]
    fn fading_is_told_from_a_vehicle_that_passes_and_is_forgotten_when_it_ends() {
        let (mut fading, mut random) = (Fading::default(), Seed::new(1).random());
        let mut frames = 0..;
        let mut drive = |gain: &mut dyn FnMut() -> f64| {
            let mut seen = Vec::new();
            for frame in frames.by_ref().take(200) {
                let metres = 5.0 + (f64::from(frame % 50) * 10.0 - 250.0).abs();
                let dbm = 10.0 * libm::log10(gain() / metres.powi(4));
                fading.note(Instant::from_seconds(f64::from(frame) / 2.0), Ipv4Addr::LOCALHOST, dbm);
                seen.push(fading.is_seen);
            }
            seen
        };
        assert!(!drive(&mut || 1.0).contains(&true));
        assert!(!drive(&mut || random.gamma(3.0))[60..].contains(&false));
        assert!(!drive(&mut || 1.0)[100..].contains(&true));
    }
}
