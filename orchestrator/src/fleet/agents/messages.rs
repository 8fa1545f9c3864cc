//! What a medium asks of an agent that hosts vehicles.

use std::time::Duration;

use serde::{Deserialize, Serialize};
use skidpad_link::{Answer, Instant, Turn, VehicleId};
use skidpad_node::Setup;

/// The first message, answered by an empty reply.
#[derive(Serialize, Deserialize)]
pub struct Share {
    /// In the whole run.
    pub vehicles: usize,
    /// On this agent.
    pub most_alive: usize,
    pub duration: Instant,
    pub hang_timeout: Duration,
}

#[derive(Serialize, Deserialize)]
pub enum Request {
    /// Its reply is [`Answers`]. If none is wanted there is no reply. Several may be under way at once.
    Batch(Batch),
    /// The last message. Its reply has what the vehicles cost.
    Disband,
}

/// One agent's part of a batch, to be done in this order.
#[derive(Default, Serialize, Deserialize)]
pub struct Batch {
    pub retired: Vec<VehicleId>,
    /// With their names.
    pub recruits: Vec<(String, Setup)>,
    /// In ascending order of vehicle, with their causes. No vehicle has a second before its answer has been sent.
    pub turns: Vec<(VehicleId, Instant, Turn)>,
    /// Those whose answers the reply must wait for, unless an earlier reply had them.
    pub wanted: Vec<VehicleId>,
}

/// All that are ready and have not been sent.
pub type Answers = Vec<(VehicleId, Box<Answer>)>;
