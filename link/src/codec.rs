//! The one place where messages become bytes.

use std::io::{self, Read, Write};

use bincode::config::{Configuration, Fixint, Limit, LittleEndian};
use serde::Serialize;
use serde::de::DeserializeOwned;

/// No message between a vehicle, an agent and the medium is longer, and decoding one never claims more memory.
pub const LONGEST_MESSAGE: usize = 256 << 20;

const CONFIG: Configuration<LittleEndian, Fixint, Limit<LONGEST_MESSAGE>> =
    bincode::config::standard().with_fixed_int_encoding().with_limit();

#[derive(Debug, thiserror::Error)]
#[error("malformed message: {0}")]
pub struct Malformed(String);

/// Appends `message` to `bytes`.
pub fn encode_into<T: Serialize + ?Sized>(message: &T, bytes: &mut Vec<u8>) {
    bincode::serde::encode_into_std_write(message, bytes, CONFIG)
        .expect("messages are plain data, and a vector takes any length");
}

pub fn encode<T: Serialize + ?Sized>(message: &T) -> Vec<u8> {
    let mut bytes = Vec::new();
    encode_into(message, &mut bytes);
    bytes
}

/// Decodes a message that fills `bytes` exactly.
pub fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Result<T, Malformed> {
    Reader::whole(bytes, Reader::take)
}

/// Takes values one after another from the bytes that were appended for them.
pub struct Reader<'a>(pub &'a [u8]);

impl<'a> Reader<'a> {
    /// Fails unless `read` takes all of `bytes`.
    pub fn whole<T>(
        bytes: &'a [u8],
        read: impl FnOnce(&mut Self) -> Result<T, Malformed>,
    ) -> Result<T, Malformed> {
        let mut reader = Self(bytes);
        let value = read(&mut reader)?;
        match reader.0.len() {
            0 => Ok(value),
            left => Err(Malformed(format!("{left} bytes left over"))),
        }
    }

    #[inline]
    pub fn take<T: DeserializeOwned>(&mut self) -> Result<T, Malformed> {
        let (value, used) = bincode::serde::borrow_decode_from_slice(self.0, CONFIG)
            .map_err(|error| Malformed(error.to_string()))?;
        self.0 = &self.0[used..];
        Ok(value)
    }

    #[inline]
    pub fn bytes<const COUNT: usize>(&mut self) -> Result<[u8; COUNT], Malformed> {
        let (taken, rest) = self.0.split_first_chunk().ok_or_else(|| Malformed("it is cut short".into()))?;
        self.0 = rest;
        Ok(*taken)
    }

    /// Replaces `items` with a sequence, in the memory that it has.
    #[inline]
    pub fn refill<T: DeserializeOwned>(&mut self, items: &mut Vec<T>) -> Result<(), Malformed> {
        items.clear();
        for _ in 0..u64::from_le_bytes(self.bytes()?) {
            items.push(self.take()?);
        }
        Ok(())
    }
}

/// Writes a message to a stream, after its length.
pub fn write<T: Serialize + ?Sized>(stream: &mut impl Write, message: &T) -> io::Result<()> {
    let bytes = encode(message);
    stream.write_all(&(bytes.len() as u64).to_le_bytes())?;
    stream.write_all(&bytes)?;
    stream.flush()
}

/// Reads a message that [`write`] wrote.
pub fn read<T: DeserializeOwned>(stream: &mut impl Read) -> io::Result<T> {
    let (mut length, mut bytes) = ([0; 8], Vec::new());
    stream.read_exact(&mut length)?;
    stream.take(u64::from_le_bytes(length).min(LONGEST_MESSAGE as u64)).read_to_end(&mut bytes)?;
    decode(&bytes).map_err(io::Error::other)
}

/// Copies a packet's bytes as one block, where serde would take them one at a time.
pub(crate) mod shared_bytes {
    use std::rc::Rc;

    use serde::{Deserialize, Deserializer, Serializer};

    pub fn serialize<S: Serializer>(bytes: &Rc<[u8]>, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_bytes(bytes)
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Rc<[u8]>, D::Error> {
        <&[u8]>::deserialize(deserializer).map(Rc::from)
    }
}

#[cfg(test)]
mod tests {
    use std::net::Ipv4Addr;

    use super::*;
    use crate::{
        Action, AddressFilter, Answer, Event, FloodKey, Frame, Hold, Instant, Label, Leg, Packet, Position,
        Power, Turn, VehicleId,
    };

    fn turn() -> Turn {
        let packet = Packet { bytes: [1, 2, 3].into(), label: Label::Other };
        let frame = Frame { from: Ipv4Addr::new(10, 0, 0, 1), to: Ipv4Addr::BROADCAST, packet };
        let repeats = vec![(Instant::from_nanos(3), frame.from)];
        Turn {
            events: vec![(Instant::from_nanos(5), Event::Received(frame, Power { milliwatts: 1e-8 }))],
            legs: vec![(VehicleId(2), Leg::standing(Position { x: 1.0, y: 2.0 }))],
            repeats,
            until: Instant::from_nanos(9),
            asks_hold: true,
        }
    }

    #[test]
    fn a_turn_survives_the_round_trip() {
        assert_eq!(decode::<Turn>(&encode(&turn())).unwrap(), turn());
    }

    #[test]
    fn turns_and_answers_replace_all_that_the_last_ones_held() {
        let answer = Answer {
            actions: vec![(Instant::from_nanos(7), Action::Radio { on: true })],
            seen: vec![(FloodKey(1), Instant::from_nanos(8))],
            senders_suffice: true,
            hold: Some(Hold {
                lasts: std::time::Duration::from_millis(3),
                sought: AddressFilter::EMPTY,
                known: AddressFilter::EMPTY.with(Ipv4Addr::new(10, 0, 0, 1)),
            }),
            ..Answer::default()
        };
        let (mut read_turn, mut read_answer) = (Turn::default(), Answer::default());
        for (turn, answer) in [(turn(), answer), Default::default()] {
            let mut bytes = Vec::new();
            turn.write(&mut bytes);
            answer.write(&mut bytes);
            let mut read =
                |bytes| Reader::whole(bytes, |it| read_turn.read(it).and_then(|()| read_answer.read(it)));
            assert!((0..bytes.len()).all(|length| read(&bytes[..length]).is_err()));
            read(&bytes).unwrap();
            assert_eq!((&read_turn, &read_answer), (&turn, &answer));
        }
    }

    #[test]
    fn cut_padded_and_boastful_messages_are_refused() {
        let bytes = encode(&turn());
        for length in 0..bytes.len() {
            assert!(decode::<Turn>(&bytes[..length]).is_err());
        }
        assert!(decode::<Turn>(&[&bytes[..], &[0]].concat()).is_err());
        assert!(decode::<Turn>(&[0xff; 64]).is_err());
        assert!(decode::<String>(&[0x7f; 64]).is_err());
    }
}
