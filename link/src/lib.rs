//! All that crosses a process boundary: the messages between a vehicle and the medium, their encoding, and the
//! paths they travel. Internal to Skidpad, with no promise of stability.

mod beacon;
pub mod codec;
mod flow;
mod frame;
mod hold;
pub mod mailbox;
mod observation;
mod place;
mod random;
mod report;
mod time;
mod turn;
mod vehicle;

pub use beacon::{Beacon, Reach};
pub use flow::{Flow, Load};
pub use frame::{Airtime, FloodKey, Frame, Label, Packet, PacketId, Power, ReplyId, RoutingKind};
pub use hold::{AddressFilter, Hold};
pub use observation::{BeaconLog, MadeBeacon, Observation, Observed, Relaying, Spread};
pub use place::{Leg, Position};
pub use random::{Random, Seed};
pub use report::{DropCause, Report};
pub use time::Instant;
pub use turn::{Action, Answer, AttackOrder, Event, Interest, Jamming, Turn};
pub use vehicle::VehicleId;
