//! All that a vehicle is told before it starts.

use std::time::Duration;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use skidpad_link::{Airtime, Flow, Seed, VehicleId};

use crate::{AodvSettings, Credentials};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Setup {
    pub id: VehicleId,
    /// Its own, from which nothing about the others follows.
    pub seed: Seed,
    /// The least time from an event to an action that it causes.
    pub stack_latency: Duration,
    /// That of its own radio's broadcasts.
    pub airtime: Airtime,
    /// The flows that it is an end of, in the same order at both ends.
    pub flows: Vec<Flow>,
    pub routing: RoutingSetup,
    pub credentials: Option<Credentials>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct RoutingSetup {
    pub protocol: Protocol,
    pub aodv: AodvSettings,
    /// Each defence's name, and its settings as a JSON object.
    pub defences: Vec<(String, String)>,
}

/// How packets find their way.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Protocol {
    /// Ad hoc on-demand distance vector routing, RFC 3561.
    #[default]
    Aodv,
    /// Send straight to the destination, for tests of the radio.
    None,
}
