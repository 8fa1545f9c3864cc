//! The timing of 802.11b and 802.11p.

use std::time::Duration;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use skidpad_link::Airtime;

use crate::RadioSettings;

/// A data header with its checksum (28) and LLC/SNAP (8).
pub(crate) const DATA_OVERHEAD_BYTES: usize = 36;
/// A CTS is as long.
pub(crate) const ACK_BYTES: usize = 14;
pub(crate) const RTS_BYTES: usize = 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub enum Standard {
    /// DSSS with the long preamble.
    #[serde(rename = "802.11b")]
    B,
    /// OFDM on a 10 MHz channel, with plain DCF.
    #[serde(rename = "802.11p")]
    P,
}

pub(crate) struct Constants {
    pub name: &'static str,
    slot_us: u64,
    sifs_us: u64,
    least_window: u32,
    /// Slowest first.
    pub rates_mbps: &'static [f64],
    pub data_rate_mbps: f64,
    pub basic_rate_mbps: f64,
    pub frequency_mhz: f64,
}

impl Standard {
    pub(crate) const fn constants(self) -> Constants {
        match self {
            Self::B => Constants {
                name: "802.11b",
                slot_us: 20,
                sifs_us: 10,
                least_window: 31,
                rates_mbps: &[1.0, 2.0, 5.5, 11.0],
                data_rate_mbps: 2.0,
                basic_rate_mbps: 1.0,
                frequency_mhz: 914.0,
            },
            Self::P => Constants {
                name: "802.11p",
                slot_us: 13,
                sifs_us: 32,
                least_window: 15,
                rates_mbps: &[3.0, 4.5, 6.0, 9.0, 12.0, 18.0, 24.0, 27.0],
                data_rate_mbps: 6.0,
                basic_rate_mbps: 6.0,
                frequency_mhz: 5890.0,
            },
        }
    }

    /// The time on the air of a frame of `bytes`, preamble included.
    pub(crate) fn airtime(self, bytes: usize, rate: Rate) -> Duration {
        let (bits, half_megabits) = (8 * bytes as u64, u64::from(rate.0));
        Duration::from_micros(match self {
            Self::B => 192 + (2 * bits).div_ceil(half_megabits),
            // Symbols of 8 µs carry 16 service bits, the frame and 6 tail bits.
            Self::P => 40 + 8 * (22 + bits).div_ceil(4 * half_megabits),
        })
    }
}

/// A bit rate in steps of 500 kb/s, as radiotap has it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Rate(pub u8);

impl Rate {
    fn from_mbps(mbps: f64) -> Self {
        Self((2.0 * mbps) as u8)
    }
}

impl RadioSettings {
    /// Right to within one symbol.
    pub fn broadcast_airtime(&self) -> Airtime {
        const SPAN_BYTES: u32 = 2000;
        let rate = Rate::from_mbps(self.basic_rate_mbps());
        let [fixed, longest] =
            [0, SPAN_BYTES].map(|bytes| self.standard.airtime(DATA_OVERHEAD_BYTES + bytes as usize, rate));
        Airtime { fixed, per_byte: (longest - fixed) / SPAN_BYTES }
    }
}

/// What the MAC needs to know of its physical layer.
pub(crate) struct Timing {
    pub standard: Standard,
    pub data_rate: Rate,
    pub basic_rate: Rate,
    pub slot_nanos: u64,
    pub sifs: Duration,
    pub difs: Duration,
    pub eifs: Duration,
    /// SIFS and the airtime of an ACK or a CTS.
    pub response: Duration,
    pub sensing_delay: Duration,
    pub least_window: u32,
    pub most_window: u32,
}

impl Timing {
    pub fn new(settings: &RadioSettings) -> Self {
        let (standard, constants) = (settings.standard, settings.standard.constants());
        let basic_rate = Rate::from_mbps(settings.basic_rate_mbps());
        let sifs = Duration::from_micros(constants.sifs_us);
        let difs = sifs + Duration::from_micros(2 * constants.slot_us);
        Self {
            standard,
            data_rate: Rate::from_mbps(settings.data_rate_mbps()),
            basic_rate,
            slot_nanos: 1000 * constants.slot_us,
            sifs,
            difs,
            eifs: sifs + standard.airtime(ACK_BYTES, Rate::from_mbps(constants.rates_mbps[0])) + difs,
            response: sifs + standard.airtime(ACK_BYTES, basic_rate),
            sensing_delay: Duration::from_nanos((1e3 * settings.sensing_delay_us).round() as u64),
            least_window: constants.least_window,
            most_window: 1023,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_spaces_between_frames_are_the_standards() {
        for (standard, difs, eifs) in [(Standard::B, 50, 364), (Standard::P, 58, 178)] {
            let timing = Timing::new(&RadioSettings { standard, ..RadioSettings::default() });
            assert_eq!((timing.difs.as_micros(), timing.eifs.as_micros()), (difs, eifs));
        }
    }

    #[test]
    fn what_a_vehicle_knows_of_airtime_is_right_to_a_symbol() {
        for standard in [Standard::B, Standard::P] {
            for &mbps in standard.constants().rates_mbps {
                let radio =
                    RadioSettings { standard, basic_rate_mbps: Some(mbps), ..RadioSettings::default() };
                for bytes in 0..1500 {
                    let exact = standard.airtime(DATA_OVERHEAD_BYTES + bytes, Rate::from_mbps(mbps));
                    let error = radio.broadcast_airtime().of(bytes).abs_diff(exact);
                    assert!(error < Duration::from_micros(10), "{error:?} for {bytes} bytes at {mbps} Mb/s");
                }
            }
        }
    }

    #[test]
    fn airtime_rounds_up_to_microseconds_or_symbols() {
        let micros =
            |standard: Standard, bytes, mbps| standard.airtime(bytes, Rate::from_mbps(mbps)).as_micros();
        assert_eq!(micros(Standard::B, 576, 2.0), 192 + 2304);
        assert_eq!(micros(Standard::B, 576, 11.0), 192 + 419);
        assert_eq!(micros(Standard::P, 576, 6.0), 40 + 8 * 97);
        assert_eq!(micros(Standard::P, 14, 4.5), 40 + 8 * 4);
    }
}
