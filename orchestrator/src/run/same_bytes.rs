//! How early turns are posted, and on which threads they are taken, changes no result. Real fleets decide both by what
//! the machine is doing, so here they are forced.

use std::sync::mpsc;

use skidpad_link::VehicleId;
use skidpad_medium::{Call, Fleet};
use skidpad_node::Registry;

use super::messages::Options;
use super::play::play;
use crate::fleet::{Crew, Inline};
use crate::host::usage::Usage;
use crate::output::{Ending, Outcome};
use crate::scenario::{Plan, Prepared, Source};

/// Vehicles come and go, and many act within one stack latency of each other.
const CROWD: &str = "
    duration_s = 3
    stack_latency_us = 4000
    mobility = { trace = 'crowd.csv' }
    traffic = { random_flows = 8, packets_per_s = 20 }
";

struct Eager<'a> {
    inline: Inline<'a>,
    worth_posting: usize,
    /// How many patient calls it has had, if it takes them. It takes their turns at the last moment.
    patient: Option<usize>,
}

impl Fleet for Eager<'_> {
    fn start(&mut self, vehicle: VehicleId) -> Result<(), String> {
        self.inline.start(vehicle)
    }

    fn worth_posting(&self) -> usize {
        self.worth_posting
    }

    fn takes_patient_calls(&self) -> bool {
        self.patient.is_some()
    }

    fn post(&mut self, calls: &mut [Call]) -> Result<(), String> {
        self.patient
            .iter_mut()
            .for_each(|count| *count += calls.iter().filter(|call| call.is_patient()).count());
        self.inline.post(calls)
    }

    fn collect(&mut self, calls: &mut [Call]) -> Result<(), String> {
        self.inline.collect(calls)
    }

    fn retire(&mut self, vehicle: VehicleId) -> Result<(), String> {
        self.inline.retire(vehicle)
    }
}

impl Crew for Eager<'_> {
    fn look_over(&mut self) -> Result<usize, String> {
        self.inline.look_over()
    }

    fn disband(&mut self) -> Usage {
        self.inline.disband()
    }
}

fn plan(scenario: &str) -> Plan {
    let (folder, mut crowd) = (tempfile::tempdir().unwrap(), "time,id,x,y\n".to_owned());
    for car in 0..30 {
        let (enters, leaves) =
            if car % 3 == 0 { (0.04 * car as f64, 1.5 + 0.04 * car as f64) } else { (0.0, 4.0) };
        let (x, y) = (car % 10 * 110, car / 10 * 130);
        crowd += &format!("{enters},{car},{x},{y}\n{leaves},{car},{},{y}\n", x + 400 * (car % 2));
    }
    std::fs::write(folder.path().join("crowd.csv"), crowd).unwrap();
    let path = folder.path().join("scenario.toml");
    std::fs::write(&path, scenario).unwrap();
    Prepared::new(&Source::read(&path, &[]).unwrap(), &Registry::builtin()).unwrap().plan
}

fn played(plan: &Plan, cores: usize, worth_posting: usize) -> Outcome {
    played_by(
        plan,
        &mut Eager { inline: Inline::new(plan, &Registry::builtin(), cores), worth_posting, patient: None },
    )
}

fn played_by(plan: &Plan, crew: &mut Eager) -> Outcome {
    let outcome = play(plan, &Options::default(), crew, &mpsc::channel().1, &mut |_| {}, None).unwrap();
    assert_eq!(outcome.ending, Ending::Complete);
    outcome
}

#[test]
fn turns_may_be_posted_early_under_every_defence_and_attack() {
    let registry = Registry::builtin();
    let defences = registry.defences().map(|entry| entry.name()).chain(["none"]).cycle();
    for (attack, defence) in registry.attacks().map(|entry| entry.name()).zip(defences) {
        let attack = format!("attack = {{ kind = '{attack}', count = 4, start_s = 0.7, stop_s = 2.4 }}");
        let plan = plan(&format!("{CROWD}{attack}\nrouting = {{ defence = '{defence}' }}"));
        let whole_windows = played(&plan, 1, usize::MAX);
        for worth_posting in [1, 4] {
            let early = played(&plan, 1, worth_posting);
            assert!(early.work.windows > whole_windows.work.windows);
            assert!(early.score == whole_windows.score, "{attack} and {defence}, {worth_posting} at a time");
        }
    }
}

#[test]
fn turns_may_be_posted_early_when_clocks_disagree() {
    let clocks = "clocks = { offset_ms = 100, drift_ppm = 1000 }\n";
    let [exact, apart] =
        ["", clocks].map(|it| plan(&format!("{CROWD}{it}routing = {{ defence = 'watchdog' }}")));
    let whole_windows = played(&apart, 1, usize::MAX).score;
    assert!(played(&apart, 1, 1).score == whole_windows);
    assert!(played(&exact, 1, usize::MAX).score.digest != whole_windows.digest);
}

#[test]
fn answers_may_wait_for_as_long_as_vehicles_hold() {
    let registry = Registry::builtin();
    let attack = |kind| format!("attack = {{ kind = '{kind}', count = 4, start_s = 0.7, stop_s = 2.4 }}");
    let others = [
        "routing.profile = 'ns-2'",
        "clocks = { offset_ms = 100, drift_ppm = 1000 }",
        "routing.aodv = { link_sensing = 'hello', acknowledge_replies = true, local_repair = 'within-reach' }",
        "routing.aodv = { neighbour_routes = false, jitter_s = 0.1 }",
        "routing.aodv = { path_discovery_time_s = 0.2, jitter_s = 0.05, net_diameter_hops = 3 }",
        "radio.propagation = 'nakagami'",
    ];
    let changes = registry.attacks().map(|entry| attack(entry.name())).chain(others.map(String::from));
    for (change, worth_posting) in changes.zip([1, usize::MAX].into_iter().cycle()) {
        let plan = plan(&format!("{}{change}", CROWD.replace("stack_latency_us = 4000", "")));
        let crew = &mut Eager { inline: Inline::new(&plan, &registry, 1), worth_posting, patient: Some(0) };
        assert!(played_by(&plan, crew).score == played(&plan, 1, usize::MAX).score, "{change}");
        assert!(crew.patient > Some(20), "{change}: {:?}", crew.patient);
    }
}

#[test]
fn vehicles_may_be_shared_out_among_threads() {
    let city = "duration_s = 0.4\nmobility = { model = 'manhattan', vehicles = 500, area_m = [3000, 3000] }";
    for defence in ["watchdog", "saodv"] {
        let plan = plan(&format!(
            "{city}\ntraffic = {{ random_flows = 3, start_s = 0 }}\nrouting = {{ defence = '{defence}' }}"
        ));
        let alone = played(&plan, 1, usize::MAX);
        assert!(alone.score.totals.air.frames > 20);
        for (cores, worth_posting) in [(2, usize::MAX), (4, 2)] {
            assert!(played(&plan, cores, worth_posting).score == alone.score, "{defence} on {cores} cores");
        }
    }
}
