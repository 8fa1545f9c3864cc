//! The settings of `receipts`.

use std::time::Duration;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::defence::signing;
use crate::seconds;

/// Added to the hops of a path in the wait for what should come back, for the queues at its ends.
const SPARE_HOPS: usize = 3;
/// A longer path gets no more time than this one, or an attacker could buy delay by making relays up.
const MOST_HOPS_AWAITED: usize = 10;
/// And its backlog goes no slower than on this one.
const MOST_HOPS_PACED: u32 = 20;

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    /// The most packets that a source has under way to one destination without a receipt.
    #[schemars(range(min = 1, max = 128))]
    pub(super) window_packets: u8,
    /// The longest that a destination holds a receipt back.
    #[schemars(range(min = 0.0, max = 10.0))]
    pub(super) batch_s: f64,
    /// The time allowed for each hop of an audit, there and back. A receipt is overdue after half of it.
    #[schemars(range(min = 0.001, max = 10.0))]
    pub(super) hop_wait_s: f64,
    /// How long a source goes on trying to deliver a packet.
    #[schemars(range(min = 0.001, max = 3600.0))]
    pub(super) keep_s: f64,
    /// The gap between the packets of a backlog on a path of ten hops. It goes with the square of the hops.
    #[schemars(range(min = 0.0, max = 10.0))]
    pub(super) backlog_gap_s: f64,
    /// The wait for the answer to a first request. It doubles with each further one.
    #[schemars(range(min = 0.01, max = 3600.0))]
    pub(super) first_wait_s: f64,
    /// The longest that this wait becomes. It is half of that where few floods are heard.
    #[schemars(range(min = 0.01, max = 3600.0))]
    pub(super) longest_wait_s: f64,
    /// How long two requests in three are relayed for. The third goes as far as it can in 2 s.
    #[schemars(range(min = 0.01, max = 2.0))]
    pub(super) near_s: f64,
    /// The floods that one identity may start each second, beyond a burst of ten.
    #[schemars(range(min = 0.01, max = 1000.0))]
    pub(super) floods_per_s: f64,
    /// The most jitter on a flood, in place of AODV's. With less, more frames wait for the channel and prove no range.
    #[schemars(range(min = 0.0, max = 1.0))]
    pub(super) jitter_s: f64,
    /// Where the channel fades, `hop_wait_s`, `near_s`, `repair_wait_s` and the time for an excuse are so many times as long.
    #[schemars(range(min = 1.0, max = 10.0))]
    fading_patience: f64,
    /// Where it fades, a copy of a flood is faint if it is less than this above the radio's sensitivity.
    #[schemars(range(min = 0.1, max = 40.0))]
    pub(super) faint_db: f64,
    /// How long the faintest copy waits for a better one. 0 takes the first.
    #[schemars(range(min = 0.0, max = 1.0))]
    pub(super) faint_wait_s: f64,
    /// The same on a steady channel, for a copy from a neighbour that is moving out of range.
    #[schemars(range(min = 0.0, max = 1.0))]
    pub(super) receding_wait_s: f64,
    /// How long a neighbour counts as in range once it has proved that. 0 asks for no proof.
    #[schemars(range(min = 0.0, max = 3600.0))]
    pub(super) leash_s: f64,
    /// The mean time between a vehicle's routine calls, by which neighbours prove their range once clocks are found to disagree.
    #[schemars(range(min = 0.1, max = 60.0))]
    pub(super) call_gap_s: f64,
    /// A relay takes the extensions of other defences off a message if they are longer than this together.
    #[schemars(range(min = 0, max = 2000))]
    pub(super) other_extensions_bytes: u16,
    /// How long a doubted vehicle must hold a flood back.
    #[schemars(range(min = 0.0, max = 1.5))]
    pub(super) head_start_s: f64,
    /// How long a relay tries to repair a path before it reports a break. 0 never tries.
    #[schemars(range(min = 0.0, max = 2.0))]
    pub(super) repair_wait_s: f64,
    /// The virtual time to make a signature.
    #[schemars(range(min = 0.0, max = 1000.0))]
    pub(super) sign_ms: f64,
    /// The virtual time to check a signature or agree a key, and again for a certificate not met lately.
    #[schemars(range(min = 0.0, max = 1000.0))]
    pub(super) verify_ms: f64,
    /// As the vehicle finds for itself.
    #[serde(skip)]
    pub(super) is_fading: bool,
}

impl Default for Settings {
    /// The waits are long enough for a channel busy with floods. Shorter ones take congestion for loss, and answer
    /// it with more floods.
    fn default() -> Self {
        Self {
            window_packets: 12,
            batch_s: 0.75,
            hop_wait_s: 0.12,
            keep_s: 30.0,
            backlog_gap_s: 0.13,
            first_wait_s: 1.2,
            longest_wait_s: 4.0,
            near_s: 0.3,
            floods_per_s: 0.5,
            jitter_s: 0.025,
            fading_patience: 2.5,
            faint_db: 5.0,
            faint_wait_s: 0.05,
            receding_wait_s: 0.1,
            leash_s: 12.0,
            call_gap_s: 3.0,
            other_extensions_bytes: 32,
            head_start_s: 0.4,
            repair_wait_s: 0.2,
            sign_ms: signing::DEFAULT_SIGN_MS,
            verify_ms: signing::DEFAULT_VERIFY_MS,
            is_fading: false,
        }
    }
}

impl Settings {
    pub(super) fn patience(&self) -> f64 {
        if self.is_fading { self.fading_patience } else { 1.0 }
    }

    /// One of the waits that fading lengthens.
    pub(super) fn wait(&self, steady_s: f64) -> Duration {
        seconds(steady_s * self.patience())
    }

    /// How long the vehicle at this place on a path with so many relays waits for a testimony from further on. Each
    /// must outwait the next, or it charges an honest link. A long path's time goes mostly to its first hops, since
    /// made-up relays come after their maker.
    pub(super) fn audit_wait(&self, place: usize, relays: usize) -> Duration {
        let hop_wait = self.wait(self.hop_wait_s);
        let further = (relays + 1).saturating_sub(place) as u32;
        let wait = if relays < MOST_HOPS_AWAITED {
            hop_wait * further
        } else {
            hop_wait * MOST_HOPS_AWAITED.pow(2) as u32 * further
                / ((relays + 1) * (place + MOST_HOPS_AWAITED)) as u32
        };
        // At its start the audit may wait behind a frame that the radio is still trying.
        if place == 0 { wait + hop_wait } else { wait }
    }

    /// The wait for a receipt, or for the first packet after a reply.
    pub(super) fn round_trip(&self, relays: usize) -> Duration {
        self.wait(self.hop_wait_s) * (MOST_HOPS_AWAITED.min(relays + 1) + SPARE_HOPS) as u32 / 2
    }

    /// A packet costs the channel more, and delays other packets more, the more hops it takes.
    pub(super) fn backlog_gap(&self, relays: usize) -> Duration {
        seconds(self.backlog_gap_s) * (relays as u32 + 1).min(MOST_HOPS_PACED).pow(2) / 100
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::protocol::receipts::discovery::MOST_RELAYS;

    #[test]
    fn made_up_relays_neither_put_an_audit_off_nor_rush_the_first_hops() {
        let settings = Settings::default();
        let hop_wait = seconds(settings.hop_wait_s);
        for relays in 1..=MOST_RELAYS {
            assert!(settings.audit_wait(0, relays) <= hop_wait * 11);
            for place in 0..=relays {
                let (wait, next) =
                    (settings.audit_wait(place, relays), settings.audit_wait(place + 1, relays));
                let least = if place < 5 { hop_wait / 2 } else { Duration::ZERO };
                assert!(wait > next + least, "place {place} of {relays}");
            }
        }
    }
}
