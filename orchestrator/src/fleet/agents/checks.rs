//! Checks the turns and answers that came over the network for all that the rest of the program takes for granted. An
//! error names the flaw so that it can follow "sent".

use std::collections::BTreeSet;

use skidpad_link::{Action, Answer, Event, Instant, Report, Turn, VehicleId};

use super::messages::{Batch, Share};
use crate::scenario::vetting::{Checker, LONGEST_RUN, MOST_VEHICLES, demand, flow};

const LONGEST_NAME: usize = 1024;
const LONGEST_PACKET: usize = u16::MAX as usize;

/// The medium itself refuses times in the past, and the scorer packets that do not exist.
pub fn answer(answer: &Answer, until: Instant, flows: usize) -> Result<(), String> {
    for (_, action) in &answer.actions {
        let length = match action {
            Action::Transmit(frame) => frame.packet.bytes.len(),
            Action::Tunnel { packet, .. } => packet.bytes.len(),
            Action::Recall { .. }
            | Action::Radio { .. }
            | Action::Claim(_)
            | Action::Disclose(_)
            | Action::Jam(_) => 0,
        };
        demand(length <= LONGEST_PACKET, "a packet longer than IP allows")?;
    }
    for (at, report) in &answer.reports {
        // Only a census is answered at the very end of its turn.
        demand(
            *at < until
                || *at == until
                    && matches!(report, Report::Holding(_) | Report::Observed(_) | Report::Beacons(_)),
            "a report from the future",
        )?;
        let possible = match *report {
            Report::Streamed { flow, bytes } => (flow as usize) < flows && bytes <= u32::MAX.into(),
            Report::Exchanged { flow, took } => (flow as usize) < flows && took <= until - Instant::ZERO,
            _ => true,
        };
        demand(possible, "a report that fits no flow")?;
    }
    Ok(())
}

pub fn share(share: &Share) -> Result<(), String> {
    demand(
        share.vehicles <= MOST_VEHICLES
            && share.most_alive <= share.vehicles
            && share.duration <= LONGEST_RUN,
        "a run larger than a scenario can be",
    )
}

/// Brings `alive` up to date as well. A vehicle that `owes` an answer can have no turn, and cannot end.
pub fn batch(
    checker: &Checker,
    batch: &Batch,
    share: &Share,
    alive: &mut BTreeSet<VehicleId>,
    owes: impl Fn(&VehicleId) -> bool,
) -> Result<(), String> {
    demand(
        batch.retired.iter().all(|vehicle| !owes(vehicle) && alive.remove(vehicle)),
        "the end of a vehicle that is not here",
    )?;
    for (name, setup) in &batch.recruits {
        demand(
            setup.id.index() < share.vehicles && name.len() <= LONGEST_NAME && alive.insert(setup.id),
            "a vehicle that is here already, or is not of this run",
        )?;
        demand(alive.len() <= share.most_alive, "more vehicles than it announced")?;
        demand(setup.clock.is_possible(), "a clock that no scenario could give")?;
        checker.stack(&setup.routing, setup.stack_latency)?;
        checker.interval(setup.observe_every)?;
        checker.instruments(&setup.gps, setup.beacons.as_ref(), &setup.routing)?;
        setup.flows.iter().try_for_each(|each| flow(each, share.vehicles))?;
    }
    demand(
        batch.turns.is_sorted_by(|(one, ..), (next, ..)| one < next)
            && batch.turns.iter().all(|(vehicle, ..)| alive.contains(vehicle) && !owes(vehicle)),
        "a turn for a vehicle that is not here, or two for one",
    )?;
    batch.turns.iter().try_for_each(|(.., each)| turn(checker, each, share.duration))
}

fn turn(
    checker: &Checker,
    Turn { events, repeats, until, .. }: &Turn,
    duration: Instant,
) -> Result<(), String> {
    demand(
        *until <= duration
            && events.is_sorted_by_key(|(at, _)| *at)
            && repeats.is_sorted_by_key(|(at, _)| *at)
            && repeats.last().is_none_or(|(at, _)| at < until)
            && events.last().is_none_or(|(at, _)| at <= until),
        "a turn whose times are out of order",
    )?;
    events.iter().try_for_each(|(_, event)| match event {
        Event::StartAttack(order) => checker.attack(&order.kind, &order.settings),
        _ => Ok(()),
    })
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use skidpad_link::PacketId;
    use skidpad_node::Registry;

    use super::*;
    use crate::scenario::vetting::tests::city;

    #[test]
    fn a_batch_may_touch_only_the_vehicles_that_are_here() {
        let registry = Registry::builtin();
        let (checker, plan) = (Checker::new(&registry), city(&registry));
        let share =
            Share { vehicles: 50, most_alive: 3, duration: plan.duration, hang_timeout: Duration::ZERO };
        let accepts = |retired: &[u32], recruits: &[u32], turns: &[u32], until| {
            let batch = Batch {
                retired: retired.iter().copied().map(VehicleId).collect(),
                recruits: recruits
                    .iter()
                    .map(|&id| (String::new(), plan.setups(&registry)(VehicleId(id))))
                    .collect(),
                turns: turns
                    .iter()
                    .map(|&id| (VehicleId(id), until, Turn { until, ..Turn::default() }))
                    .collect(),
                wanted: Vec::new(),
            };
            super::batch(&checker, &batch, &share, &mut BTreeSet::from([VehicleId(7), VehicleId(9)]), |id| {
                id.0 == 9
            })
            .is_ok()
        };
        let end = plan.duration;
        assert!(accepts(&[7], &[1, 2], &[1, 2], end));
        assert!(!accepts(&[8], &[], &[], end));
        assert!(!accepts(&[], &[7], &[], end));
        assert!(!accepts(&[9], &[], &[], end) && !accepts(&[], &[], &[9], end));
        assert!(!accepts(&[], &[50], &[], end));
        assert!(!accepts(&[], &[1, 2], &[], end));
        assert!(!accepts(&[7], &[], &[7], end));
        assert!(!accepts(&[], &[], &[7, 7], end));
        assert!(!accepts(&[], &[], &[7], Instant::NEVER));
    }

    #[test]
    fn a_report_must_be_of_this_window_and_a_known_flow() {
        let (until, id) = (Instant::from_nanos(100), PacketId { flow: 0, reverse: false, number: 0 });
        let accepts = |at, report| {
            answer(
                &Answer { reports: vec![(Instant::from_nanos(at), report)], ..Answer::default() },
                until,
                1,
            )
            .is_ok()
        };
        assert!(accepts(99, Report::Streamed { flow: 0, bytes: 512 }) && accepts(100, Report::Holding(id)));
        assert!(!accepts(100, Report::Sent { id, payload_bytes: 1 }));
        assert!(!accepts(99, Report::Streamed { flow: 1, bytes: 512 }));
        assert!(!accepts(99, Report::Streamed { flow: 0, bytes: u64::MAX }));
        assert!(!accepts(99, Report::Exchanged { flow: 0, took: Duration::MAX }));
    }
}
