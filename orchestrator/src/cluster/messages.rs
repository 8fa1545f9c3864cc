//! What a coordinator and an agent say to each other. No message names a command or a path.

use std::time::Duration;

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};
use skidpad_link::{Answer, Instant, Turn, VehicleId};
use skidpad_node::{Registry, Setup};

use crate::fleet::Usage;
use crate::plan::Plan;
use crate::scenario::schema;

/// Raise this with any change to the messages, or to a type inside one.
const PROTOCOL: u32 = 2;
pub const LONGEST_HELLO: usize = 16 << 10;
pub const MOST_CAPACITY: u16 = 1024;
/// An agent that is at work says so this often.
pub const WORKING_EVERY: Duration = Duration::from_secs(1);

/// An agent's first message. It alone is JSON, so that every version can read at least `protocol`.
#[derive(Serialize, Deserialize)]
pub struct Hello {
    protocol: u32,
    pub name: String,
    pub capacity: u16,
    program: Program,
}

/// What must be alike on two machines for their vehicles to be.
#[derive(Clone, Serialize, Deserialize)]
pub struct Program {
    version: String,
    /// Defences and attacks.
    plugins: Vec<String>,
    /// A hash of every setting, with its range and default.
    settings: String,
}

impl Program {
    pub fn new(registry: &Registry) -> Self {
        let plugins = registry.defences().chain(registry.attacks()).map(|entry| entry.name().to_owned());
        Self {
            version: env!("CARGO_PKG_VERSION").to_owned(),
            plugins: plugins.collect(),
            settings: format!("{:x}", Sha256::digest(schema::of_scenario(registry).to_string())),
        }
    }
}

impl Hello {
    pub fn new(name: String, capacity: u16, registry: &Registry) -> Self {
        Self { protocol: PROTOCOL, name, capacity, program: Program::new(registry) }
    }

    /// An error is why its sender is refused, and follows the sender's name.
    pub fn read(bytes: &[u8], ours: &Program) -> Result<Self, String> {
        #[derive(Deserialize)]
        struct Versioned {
            protocol: u64,
        }
        let malformed = |error| format!("sent a malformed greeting: {error}");
        let Versioned { protocol } = serde_json::from_slice(bytes).map_err(malformed)?;
        if protocol != u64::from(PROTOCOL) {
            return Err(format!(
                "speaks protocol version {protocol}, and the coordinator version {PROTOCOL}"
            ));
        }
        let hello: Self = serde_json::from_slice(bytes).map_err(malformed)?;
        let theirs = &hello.program;
        let extra = |one: &Program, other: &Program| {
            one.plugins.iter().find(|name| !other.plugins.contains(name)).cloned()
        };
        if theirs.version != ours.version {
            Err(format!("is Skidpad {}, and the coordinator {}", theirs.version, ours.version))
        } else if let Some(name) = extra(ours, theirs) {
            Err(format!("lacks the coordinator's defence or attack `{name}`"))
        } else if let Some(name) = extra(theirs, ours) {
            Err(format!("has the defence or attack `{name}`, which the coordinator lacks"))
        } else if theirs.settings != ours.settings {
            Err("is another build than the coordinator, with other settings or defaults".to_owned())
        } else if !(1..=MOST_CAPACITY).contains(&hello.capacity) {
            Err(format!("claims a capacity of {}, outside 1 to {MOST_CAPACITY}", hello.capacity))
        } else {
            check_name(&hello.name).map_err(|rule| format!("has a bad name: {rule}")).map(|_| hello)
        }
    }
}

pub fn check_name(name: &str) -> Result<String, &'static str> {
    match (1..=128).contains(&name.len()) && !name.contains(char::is_control) {
        true => Ok(name.to_owned()),
        false => Err("a name has 1 to 128 bytes, and no control character"),
    }
}

/// From the coordinator, on the stream that the agent opened.
#[derive(Serialize, Deserialize)]
pub enum Request {
    Welcome,
    /// Answered by `Ready`.
    RollCall,
    /// Be part of one run. Answered by `Ready`; batches follow.
    Host(Share),
    /// Answered by `Answers`.
    Batch(Batch),
    /// Answered by `Disbanded`, and the last message of a run.
    Disband,
    /// Take an [`Errand`] at a time from each stream that the coordinator opens.
    Sweep,
    /// The last message of a sweep. The agent closes the connection.
    Done,
}

#[derive(Serialize, Deserialize)]
pub struct Share {
    /// In the whole run.
    pub vehicles: usize,
    /// On this agent.
    pub most_alive: usize,
    pub duration: Instant,
    pub hang_timeout: Duration,
}

/// One window's work for one agent, to be done in this order.
#[derive(Default, Serialize, Deserialize)]
pub struct Batch {
    pub retired: Vec<VehicleId>,
    /// With their names.
    pub recruits: Vec<(String, Setup)>,
    /// In ascending order of vehicle.
    pub turns: Vec<(VehicleId, Turn)>,
}

/// A run of a sweep, answered by `Ran`. Its tracks follow, a message each.
#[derive(Serialize, Deserialize)]
pub struct Errand {
    pub plan: Plan,
    pub tracks: usize,
}

/// From the agent. One that cannot do as asked closes the connection, with the reason.
#[derive(Serialize, Deserialize)]
pub enum Reply {
    /// The real reply is still to come.
    Working,
    Ready,
    /// One for each turn.
    Answers(Vec<Answer>),
    Disbanded(Usage),
    /// The summary as JSON, or why the run failed.
    Ran(Result<String, String>),
}
