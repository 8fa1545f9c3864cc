//! A vehicle's promise that its answer to the next route request can wait.
//!
//! Most turns in a busy city relay a request, after a random delay that the vehicle can draw beforehand. If it tells the
//! medium that delay, the air can run on for milliseconds while the turn is taken, instead of one stack latency.

use std::net::Ipv4Addr;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::{FloodKey, Frame};

/// A Bloom filter: it never denies an address that it holds, and seldom claims one that it does not.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(bound(serialize = "[u64; WORDS]: Serialize", deserialize = "[u64; WORDS]: Deserialize<'de>"))]
pub struct AddressFilter<const WORDS: usize>([u64; WORDS]);

impl<const WORDS: usize> AddressFilter<WORDS> {
    pub const EMPTY: Self = Self([0; WORDS]);

    /// A word, and two bits in it.
    #[inline]
    fn place(address: Ipv4Addr) -> (usize, u64) {
        let hash = u64::from(address.to_bits()).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        ((hash >> 58) as usize % WORDS, 1 << (hash >> 52 & 63) | 1 << (hash >> 46 & 63))
    }

    #[inline]
    pub fn with(mut self, address: Ipv4Addr) -> Self {
        let (word, bits) = Self::place(address);
        self.0[word] |= bits;
        self
    }

    #[inline]
    pub fn may_hold(&self, address: Ipv4Addr) -> bool {
        let (word, bits) = Self::place(address);
        self.0[word] & bits == bits
    }
}

/// The copies of one AODV request that it [covers](Self::covers) cause no report, no earlier timer and no change in the
/// other promises, and no action sooner than `lasts` after the stack latency. Any other event ends the promise.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Hold {
    pub lasts: Duration,
    /// Those that it has packets waiting for, which a request from them would release.
    pub sought: AddressFilter<1>,
    /// Those that it might answer for, itself included.
    pub known: AddressFilter<8>,
}

impl Hold {
    /// The frame's flood, if it is a request (RFC 3561, section 5.1) that the vehicle will at most relay.
    #[inline]
    pub fn covers(&self, frame: &Frame) -> Option<FloodKey> {
        const PLAIN_IPV4: u8 = 0x45;
        const UDP: u8 = 17;
        const AODV_PORT: [u8; 2] = 654u16.to_be_bytes();
        const REQUEST: u8 = 1;
        let (headers, request) = frame.packet.bytes.split_first_chunk::<28>()?;
        let words: &[[u8; 4]; 6] = request.as_chunks().0.first_chunk()?;
        let [[kind, ..], id, destination, _, originator, _] = *words;
        let (destination, originator) = (Ipv4Addr::from(destination), Ipv4Addr::from(originator));
        let is_request =
            (headers[0], headers[9], kind) == (PLAIN_IPV4, UDP, REQUEST) && headers[22..24] == AODV_PORT;
        let may_answer = self.known.may_hold(destination) || destination == originator;
        let may_release = self.sought.may_hold(originator) || self.sought.may_hold(frame.from);
        (is_request && !may_answer && !may_release)
            .then(|| FloodKey(u64::from(originator.to_bits()) << 32 | u64::from(u32::from_be_bytes(id))))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::VehicleId;

    #[test]
    fn a_filter_holds_all_that_it_was_given_and_few_others() {
        let addresses = || (0..3000).map(|number| VehicleId(number).address());
        let filter = addresses().step_by(75).fold(AddressFilter::<8>::EMPTY, AddressFilter::with);
        assert!(addresses().step_by(75).all(|address| filter.may_hold(address)));
        assert!(addresses().filter(|&address| filter.may_hold(address)).count() < 150);
    }
}
