//! A scenario made ready to play: files read, flows drawn, attackers picked. Nothing in a plan is left to check.

mod attacks;
mod routing;

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::Duration;

use serde::{Deserialize, Serialize};
use skidpad_link::{Flow, Instant, Load, Seed, VehicleId};
use skidpad_medium::RadioSettings;
use skidpad_node::{Authority, Registry, RoutingSetup, Setup, Vehicle};
use skidpad_traces::{LoadError, Track};

pub use self::attacks::Order;
use crate::failure::{Failure, suggest};
use crate::programs::{self, Program};
use crate::scenario::{Intervention, NONE, Name, Scenario, Source};

#[derive(Clone, Serialize, Deserialize)]
pub struct Plan {
    pub duration: Instant,
    pub seed: u64,
    pub stack_latency: Duration,
    pub radio: RadioSettings,
    pub routing: RoutingSetup,
    pub flows: Vec<Flow>,
    /// Those for one time take effect in this order.
    pub orders: Vec<Order>,
    pub programs: Vec<Program>,
    /// Too large for one message, so sent apart.
    #[serde(skip)]
    pub tracks: Arc<[Track]>,
}

/// A plan, with what it was made from.
pub struct Prepared {
    /// The scenario file's name, without folder or ending.
    pub name: String,
    /// With every default written out, and its provenance.
    pub scenario: Scenario,
    pub plan: Plan,
    /// What the user should know before trusting the result.
    pub warnings: Vec<String>,
}

impl Prepared {
    pub fn new(source: &Source, registry: &Registry) -> Result<Self, Failure> {
        let mut scenario = source.scenario(registry)?;
        scenario
            .radio
            .check()
            .map_err(|(key, problem, remedy)| source.failure(&format!("radio.{key}"), problem, remedy))?;
        scenario.radio.write_out_defaults();
        let routing = routing::resolve(&mut scenario.routing, source, registry)?;

        let placed = |table: &str, error| match error {
            LoadError::Setting { key, problem, remedy } => {
                source.failure(&format!("{table}.{key}"), problem, remedy)
            }
            LoadError::File(error) => error.into(),
        };
        let (duration, seed) = (Instant::from_seconds(scenario.duration_s), Seed::new(scenario.seed));
        let mobility = scenario
            .mobility
            .load(duration, seed.child("mobility", 0))
            .map_err(|error| placed("mobility", error))?;
        let spare = attacks::to_be_picked(scenario.attack.as_slice(), mobility.tracks.len());
        let traffic = scenario
            .traffic
            .load(&mobility, duration, seed.child("traffic", 0), spare)
            .map_err(|error| placed("traffic", error))?;

        let mut plan = Plan {
            duration,
            seed: scenario.seed,
            stack_latency: Duration::from_nanos((1e3 * scenario.stack_latency_us).round() as u64),
            radio: scenario.radio.clone(),
            routing,
            flows: traffic.flows,
            orders: Vec::new(),
            programs: Vec::new(),
            tracks: mobility.tracks.into(),
        };
        let mut warnings = [mobility.notes, traffic.notes].concat();
        plan.try_tcp_ends(registry).map_err(|problem| {
            source.failure(
                "traffic",
                problem,
                "change that flow; flows are numbered from 0, in the order of their file",
            )
        })?;
        plan.programs = programs::resolve(&scenario, &plan, source, &mut warnings)?;
        plan.orders = attacks::resolve(&mut scenario, &plan, source, registry, &mut warnings)?;
        warnings.extend(scenario.stamp()?);
        Ok(Self { name: source.name(), scenario, plan, warnings })
    }

    /// Writes orders that were given during the run into the scenario, so that it replays the run exactly.
    pub fn record(&mut self, interventions: &[Order]) {
        for Order { at, vehicles, attack } in interventions {
            let settings =
                |(kind, json): &(String, String)| Some((kind.clone(), serde_json::from_str(json).ok()?));
            self.scenario.intervention.push(Intervention {
                at_s: at.seconds(),
                kind: attack.as_ref().map_or(NONE, |(kind, _)| kind).to_owned(),
                vehicles: vehicles
                    .iter()
                    .map(|&vehicle| Name::Word(self.plan.name(vehicle).to_owned()))
                    .collect(),
                tables: attack.iter().filter_map(settings).collect(),
            });
        }
    }
}

impl Plan {
    pub fn name(&self, vehicle: VehicleId) -> &str {
        &self.tracks[vehicle.index()].name
    }

    /// The vehicle with this id in the trace, or a problem and its remedy.
    pub fn vehicle(&self, name: &str) -> Result<VehicleId, (String, String)> {
        match self.tracks.iter().position(|track| track.name == name) {
            Some(index) => Ok(VehicleId(index as u32)),
            None => Err((
                format!("no vehicle `{name}` is on the road during the run"),
                suggest(name, self.tracks.iter().map(|track| track.name.as_str())),
            )),
        }
    }

    /// The most vehicles that are between their first entry and their last exit at one time.
    pub fn most_alive(&self) -> usize {
        let lives = self
            .tracks
            .iter()
            .filter_map(|track| Some((track.stays.first()?.enters, track.stays.last()?.leaves)));
        // A vehicle is retired at the end of the window in which it leaves.
        let mut changes: Vec<(Instant, isize)> =
            lives.flat_map(|(enters, leaves)| [(enters, 1), (leaves + self.stack_latency, -1)]).collect();
        changes.sort_unstable();
        let alive = changes.iter().scan(0, |alive, (_, change)| {
            *alive += change;
            Some(*alive)
        });
        alive.max().unwrap_or(0) as usize
    }

    /// Builds the vehicles at the ends of TCP flows, since only the stack knows what it can take.
    fn try_tcp_ends(&self, registry: &Registry) -> Result<(), String> {
        let tcp = self.flows.iter().filter(|flow| !matches!(flow.load, Load::Cbr { .. }));
        let ends: BTreeSet<VehicleId> = tcp.flat_map(|flow| [flow.source, flow.destination]).collect();
        let setups = self.setups(registry);
        ends.into_iter().try_for_each(|end| Vehicle::new(setups(end), registry).map(drop))
    }

    /// Gives each vehicle all that it is told: its own seed, flows and keys, and the routing settings.
    pub fn setups(&self, registry: &Registry) -> impl Fn(VehicleId) -> Setup + use<'_> {
        let seed = Seed::new(self.seed);
        let defences: Vec<String> = self.routing.defences.iter().map(|(name, _)| name.clone()).collect();
        let authority =
            registry.needs_credentials(&defences).then(|| Authority::new(seed.child("authority", 0)));
        move |id| Setup {
            id,
            seed: seed.child("vehicle", id.0.into()),
            stack_latency: self.stack_latency,
            airtime: self.radio.broadcast_airtime(),
            flows: self
                .flows
                .iter()
                .filter(|flow| flow.source == id || flow.destination == id)
                .cloned()
                .collect(),
            routing: self.routing.clone(),
            credentials: authority.as_ref().map(|authority| authority.enrol(id)),
        }
    }
}
