//! What `receipts` promises.

use std::collections::BTreeSet;

use serde_json::json;
use skidpad_link::{DropCause, Load, Report};
use skidpad_node::harness::{Outcome, Testbed, address};
use skidpad_node::wire::{Body, Incoming, Message, Notice, Outgoing};
use skidpad_node::{Profile, Registry};

use crate::{delivered_after, requests};

/// From 0 to 4 there is a short road through 1, 2 and 3, and a long one from 10 to 19.
fn two_roads() -> Testbed {
    Testbed::line(5).defence("receipts").path(&[vec![0], (10..20).collect(), vec![4]].concat())
}

/// The requests and answers that a vehicle has flooded in its own name.
fn floods(outcome: &Outcome, vehicle: usize) -> usize {
    let is_own = |it: &Incoming| it.request().is_some_and(|request| request.originator == address(vehicle));
    outcome.messages(vehicle).filter(|(_, message)| is_own(message)).count()
}

/// The data packets that a vehicle has put on the air since a time.
fn carried(outcome: &Outcome, vehicle: usize, since_s: f64) -> usize {
    let sent = outcome.air.iter().filter(|it| it.sender == vehicle && it.at.seconds() >= since_s);
    sent.filter(|it| it.frame.packet.label.data().is_some()).count()
}

/// Sends for six seconds, and leaves time for what must be sent again.
fn play(road: Testbed) -> Outcome {
    road.at(0.0).cbr(0, 4).at(6.0).stop_flows().run(14.0)
}

fn accused(outcome: &Outcome) -> Vec<usize> {
    let mut all: Vec<_> = (0..20).flat_map(|accuser| outcome.accused_by(accuser)).collect();
    all.sort_unstable();
    all.dedup();
    all
}

#[test]
fn on_a_quiet_road_one_request_serves_and_no_packet_is_sent_twice() {
    for profile in [Profile::Rfc3561, Profile::Ns2] {
        let outcome = play(two_roads().profile(profile));
        assert_eq!((outcome.delivery(), floods(&outcome, 0)), (1.0, 1));
        assert_eq!(delivered_after(&outcome, 0.0), outcome.sent);
        assert!(!outcome.reports.iter().any(|(_, _, report)| matches!(report, Report::Holding(_))));
    }
}

#[test]
fn no_attack_on_one_road_costs_a_packet_or_an_honest_name() {
    for attack in Registry::builtin().attacks() {
        for attacker in 1..4 {
            let outcome = play(two_roads().attack(attack.name(), &[attacker]).shortcuts(true));
            assert_eq!(outcome.delivery(), 1.0, "{} in {attacker}", attack.name());
            assert!(accused(&outcome).iter().all(|&it| it == attacker), "{} in {attacker}", attack.name());
        }
    }
}

#[test]
fn nor_does_any_tactic_of_two_saboteurs() {
    for tactic in ["deny", "excuse", "frame", "stifle", "stall", "accuse", "mislay"] {
        for padding in [0, 30] {
            let settings = json!({ "tactic": tactic, "padding": padding });
            let outcome = play(two_roads().attack_with("saboteur", &[1, 3], settings).shortcuts(true));
            assert_eq!(outcome.delivery(), 1.0, "{tactic}, {padding}");
            assert!(carried(&outcome, 10, 0.0) > 0, "{tactic}, {padding} went unnoticed");
            assert!(accused(&outcome).iter().all(|it| [1, 3].contains(it)), "{tactic}, {padding}");
        }
    }
}

#[test]
fn a_vehicle_that_loses_packets_with_several_partners_is_barred_but_not_accused() {
    let road = Testbed::line(4).defence("receipts").attack("dropper", &[2]).cbr(0, 3).shortcuts(true);
    let outcome = road.at(1.0).cut(0, 1).path(&[0, 8, 2]).at(10.0).cut(0, 8).path(&[0, 9, 2]).run(80.0);
    // A barred vehicle is tried again only when no request has been answered for long.
    assert!(floods(&outcome, 0) > 30 && (1..40).contains(&outcome.dropped(DropCause::Attacker)));
    assert!(accused(&outcome).is_empty());
}

#[test]
fn the_honest_end_of_a_faulty_link_still_carries_the_only_path() {
    for (dropper, from, to) in [(2, 1, 3), (1, 0, 2)] {
        let road = Testbed::line(5).defence("receipts").attack("dropper", &[dropper]);
        let outcome = play(road.path(&[vec![from], (10..18).collect(), vec![to]].concat()));
        assert!(outcome.dropped(DropCause::Attacker) > 0);
        assert_eq!(outcome.delivery(), 1.0);
    }
}

#[test]
fn a_source_avoids_a_dropper_that_only_another_has_met() {
    let lost_by_second = |road: Testbed| {
        let outcome = road.link(8, 0).link(4, 9).attack("dropper", &[2]).at(6.0).cbr(8, 9).run(9.0);
        assert!(carried(&outcome, 19, 6.0) > 0);
        carried(&outcome, 1, 6.0)
    };
    assert!(lost_by_second(two_roads()) > 0);
    assert_eq!(lost_by_second(two_roads().packet(0, 4)), 0);
}

#[test]
fn slander_turns_a_path_aside_but_accuses_nobody() {
    // The slanderers pick vehicle 2, which is the first honest one above them.
    let road = Testbed::default().defence("receipts").path(&[3, 2, 4]).path(&[3, 5, 6, 7, 8, 9, 10, 4]);
    let road = road.link(0, 3).link(1, 3);
    assert!(carried(&road.clone().at(31.0).cbr(3, 4).run(33.0), 2, 0.0) > 0);
    let road = road.attack_with("saboteur", &[0, 1], json!({ "tactic": "slander" }));
    let outcome = road.at(31.0).cbr(3, 4).at(32.0).stop_flows().run(33.0);
    assert_eq!((outcome.delivery(), carried(&outcome, 2, 0.0), accused(&outcome)), (1.0, 0, vec![]));
}

#[test]
fn a_relay_repairs_a_long_path_with_no_new_flood_from_the_source() {
    let road = |settings| {
        let road = Testbed::line(9).defence_with("receipts", settings).cbr(0, 8);
        road.at(3.1).cut(4, 5).path(&[4, 9, 5]).at(6.0).stop_flows().run(9.0)
    };
    let [repaired, rebuilt] = [json!({}), json!({ "repair_wait_s": 0 })].map(road);
    assert_eq!((repaired.delivery(), floods(&repaired, 0), floods(&repaired, 4)), (1.0, 1, 1));
    assert_eq!(repaired.dropped(DropCause::LinkFailure), 0);
    assert_eq!((rebuilt.delivery(), floods(&rebuilt, 0), floods(&rebuilt, 4)), (1.0, 2, 0));
}

#[test]
fn a_dropper_on_a_detour_is_found_like_any_other() {
    let road = Testbed::line(9).defence("receipts").attack("dropper", &[9]).cbr(0, 8);
    let road = road.at(2.1).cut(4, 5).path(&[4, 9, 5]).path(&[4, 10, 11, 12, 5]);
    let outcome = road.at(6.0).stop_flows().run(14.0);
    assert!(outcome.dropped(DropCause::Attacker) > 0);
    assert_eq!(outcome.delivery(), 1.0);
}

#[test]
fn a_vehicle_that_joins_late_asks_for_the_certificates_that_it_lacks() {
    let road = Testbed::line(2).defence("receipts").cbr(0, 3).at(6.0).path(&[1, 2, 3]);
    let outcome = road.at(7.0).stop_flows().run(9.0);
    assert_eq!(outcome.delivery(), 1.0);
    let enquiries = |vehicle| {
        let is_enquiry =
            |it: &Incoming| matches!(&it.message.body, Body::Notice(notice) if notice.kind == 20);
        outcome.messages(vehicle).filter(|(_, message)| is_enquiry(message)).count()
    };
    assert_eq!([1, 2, 3].map(enquiries), [0, 1, 1]);
}

#[test]
fn a_far_destination_is_found_by_every_third_request() {
    let outcome = Testbed::line(40).defence("receipts").packet(0, 39).shortcuts(true).run(6.0);
    assert_eq!((outcome.delivery(), floods(&outcome, 0)), (1.0, 3));
}

#[test]
fn a_barred_vehicle_on_the_only_path_gets_another_chance_in_time() {
    let road = Testbed::line(3).defence("receipts").attack("dropper", &[1]).cbr(0, 2);
    let outcome = road.at(5.0).stop_attack(1).run(45.0);
    assert!(delivered_after(&outcome, 0.0) > 0 && carried(&outcome, 1, 0.0) > 0);
    assert_eq!(carried(&outcome, 1, 0.0), carried(&outcome, 1, 20.0));
}

#[test]
fn a_broken_link_is_not_a_fault_and_loses_nothing() {
    let outcome = play(two_roads().at(4.1).cut(2, 3));
    assert!(outcome.dropped(DropCause::LinkFailure) > 0);
    assert_eq!((outcome.delivery(), accused(&outcome)), (1.0, vec![]));
}

#[test]
fn a_flooder_is_cut_off_after_one_burst() {
    let outcome = Testbed::line(3).defence("receipts").attack("flooder", &[0]).run(5.0);
    assert_eq!((requests(&outcome, 0).len(), requests(&outcome, 1).len()), (100, 10));
    assert_eq!(outcome.accused_by(1), [0]);
}

#[test]
fn a_receipt_counts_only_if_every_byte_is_the_destinations() {
    let road = || Testbed::line(3).defence("receipts").shortcuts(true).packet(0, 2);
    let honest = road().run(0.2);
    let (_, receipt) = honest.messages(1).find(|(_, it)| matches!(it.message.body, Body::Notice(_))).unwrap();
    let Body::Notice(receipt) = receipt.message.body else { unreachable!() };
    let is_believed = |notice| {
        let frame = Outgoing::new(address(0), Body::Notice(notice)).frame(address(1));
        road().attack("dropper", &[1]).at(0.1).inject(0, frame).run(0.2).dropped(DropCause::Defence) == 1
    };
    assert!(is_believed(receipt.clone()));
    for byte in 0..receipt.payload.len() {
        let mut altered = receipt.clone();
        altered.payload[byte] ^= 1;
        assert!(!is_believed(altered), "byte {byte}");
    }
}

#[test]
fn tcp_runs_both_ways_past_a_dropper() {
    let load = Load::Ftp { segment_bytes: 512, window_segments: 4 };
    let outcome = two_roads().attack("dropper", &[2]).flow(0, 4, load).run(5.0);
    assert!(outcome.received > 40, "{}", outcome.received);
}

#[test]
fn a_source_that_leaves_accounts_for_what_it_kept() {
    let outcome = Testbed::line(2).defence("receipts").cut(0, 1).cbr(0, 1).at(0.9).leave(0).run(2.0);
    assert_eq!((outcome.sent, outcome.dropped(DropCause::RadioOff)), (4, 4));
}

#[test]
fn mirrors_beside_both_ends_beat_it_only_without_the_leash() {
    let road = |settings| {
        let road = Testbed::line(20).defence_with("receipts", settings).link(0, 20).link(12, 21);
        road.attack("mirror", &[20, 21]).cbr(0, 12).at(6.0).stop_flows().run(8.0)
    };
    assert_eq!(road(json!({})).delivery(), 1.0);
    assert_eq!(road(json!({ "leash_s": 0 })).received, 0);
}

#[test]
fn where_power_flickers_a_faint_link_is_taken_only_if_there_is_no_better() {
    let road = |sway_m: f64, receding_wait_s: f64| {
        let load =
            Load::Cbr { packets_per_s: 20.0, payload_bytes: 64, jitter: false, most_packets: Some(80) };
        let road = Testbed::line(3)
            .link(0, 2)
            .defence_with("receipts", json!({ "receding_wait_s": receding_wait_s }));
        let road = road.place(2, [240.0, 0.0]).flow(2, 1, load);
        let sway = |road: Testbed, step| {
            road.at(0.2 * f64::from(step)).place(1, [120.0, sway_m * f64::from(step % 2)])
        };
        (0..21).fold(road, sway).at(5.0).cbr(0, 2)
    };
    let outcomes = [road(0.0, 0.0), road(80.0, 0.0), road(80.0, 0.0).cut(1, 2), road(0.0, 0.3)]
        .map(|road| road.run(7.0));
    assert!(outcomes.iter().all(|it| it.delivery() == 1.0 && floods(it, 0) == 1));
    assert_eq!(outcomes.map(|it| carried(&it, 1, 5.0)), [0, 8, 0, 8]);
}

fn fallen_back(outcome: &Outcome) -> usize {
    outcome.reports.iter().filter(|(_, _, report)| matches!(report, Report::FellBack { .. })).count()
}

#[test]
fn clocks_that_disagree_lock_nobody_out_and_each_vehicle_says_that_it_has_fallen_back() {
    for (offset_ms, fallen) in [(0.001, 0), (10.0, 4), (100.0, 4), (60_000.0, 4)] {
        for seed in 1..4 {
            let road = Testbed::line(4).defence("receipts").clocks(offset_ms, 20.0).seed(seed);
            let outcome = road.cbr(0, 3).at(3.0).stop_flows().run(8.0);
            assert_eq!(
                (outcome.delivery(), fallen_back(&outcome)),
                (1.0, fallen),
                "{offset_ms} ms, seed {seed}"
            );
        }
    }
}

#[test]
fn with_bad_clocks_a_link_that_has_just_formed_carries_the_first_request() {
    for seed in 1..6 {
        let road = Testbed::line(4).cut(1, 2).defence("receipts").clocks(100.0, 20.0).seed(seed);
        let outcome = road.packet(0, 1).packet(3, 2).at(9.99).link(1, 2).at(10.0).packet(1, 2).run(10.5);
        assert_eq!((fallen_back(&outcome), outcome.received), (4, 3), "seed {seed}");
    }
}

#[test]
fn in_a_crowd_a_newcomer_sets_off_no_calls_out_of_turn() {
    let calls = |vehicles: usize| {
        let pairs = (1..vehicles).flat_map(|one| (1..one).map(move |other| (one, other)));
        let crowd = pairs.fold(Testbed::line(vehicles).cut(0, 1), |road, (one, other)| road.link(one, other));
        let crowd = crowd.defence("receipts").clocks(100.0, 20.0).packet(1, 2).at(10.0);
        let outcome = (1..vehicles).fold(crowd, |road, other| road.link(0, other)).packet(0, 1).run(10.3);
        let late = outcome.air.iter().filter(|it| it.at.seconds() > 10.0);
        late.filter(|it| it.frame.to.is_broadcast()).count() as f64 / vehicles as f64
    };
    let (few, many) = (calls(6), calls(30));
    assert!(few > 0.5 && many < 0.5, "{few} and {many} broadcasts each");
}

#[test]
fn with_bad_clocks_it_still_repairs_and_finds_a_dropper_and_holds_a_flooder_to_the_limit() {
    for offset_ms in [100.0, 60_000.0] {
        let road = Testbed::line(9).defence("receipts").clocks(offset_ms, 20.0).shortcuts(true);
        let road = road.attack("dropper", &[9]).link(0, 13).cbr(0, 8).at(18.0).attack("flooder", &[13]);
        let road = road.at(5.0).path(&[4, 9, 5]).path(&[4, 10, 11, 12, 5]).at(9.1).cut(4, 5);
        let outcome = road.at(11.0).stop_flows().run(20.0);
        assert!(floods(&outcome, 4) > 0 && outcome.dropped(DropCause::Attacker) > 0);
        assert_eq!((outcome.delivery(), accused(&outcome)), (1.0, vec![13]), "{offset_ms} ms");
    }
}

#[test]
fn round_trips_expose_a_relay_of_every_frame_that_bad_clocks_would_hide() {
    // A link that takes two airtimes is what such a relay makes.
    let road = Testbed::line(4).defence("receipts").slow_link(0, 3, 0.002).clocks(100.0, 0.0);
    for seed in 1..4 {
        let road = road.clone().seed(seed).packet(1, 2).at(14.0).cbr(0, 3).cbr(3, 0).shortcuts(true);
        let outcome = road.run(16.0);
        assert_eq!((outcome.delivery(), carried(&outcome, 1, 14.0)), (1.0, 16));
    }
}

#[test]
fn a_tunnel_is_not_taken_for_a_bad_clock() {
    let outcome = play(two_roads().attack("wormhole", &[1, 3]));
    assert_eq!((outcome.delivery(), fallen_back(&outcome)), (1.0, 0));
}

#[test]
fn hoarded_excuses_do_not_bar_the_only_relay() {
    let road = Testbed::line(4).defence("receipts").cbr(0, 3).at(1.0).stop_flows().at(0.0);
    // The hoarder carries the first flow, and so can question vehicle 2.
    let road = road.attack_with("saboteur", &[1], json!({ "tactic": "hoard" })).link(4, 2);
    let outcome = road.at(5.0).cbr(4, 3).at(7.0).stop_flows().run(8.0);
    assert_eq!((floods(&outcome, 1), outcome.delivery()), (2, 1.0));
}

#[test]
fn the_next_relay_takes_off_what_one_has_added_to_a_flood() {
    let longest = |settings| {
        let road = Testbed::line(4).defence_with("receipts", settings).packet(0, 3);
        let outcome = road.attack_with("saboteur", &[1], json!({ "tactic": "bloat" })).run(1.0);
        assert_eq!(outcome.delivery(), 1.0);
        outcome.messages(2).map(|(sent, _)| sent.frame.packet.bytes.len()).max().unwrap()
    };
    assert!(longest(json!({})) < 500 && longest(json!({ "other_extensions_bytes": 2000 })) > 1200);
}

#[test]
fn lenders_pass_the_leash_but_use_up_their_names() {
    let road = Testbed::line(13).defence("receipts").link(0, 13).link(12, 14).link(6, 15).cbr(0, 12);
    let road = road.attack_with("saboteur", &[13, 14, 15], json!({ "tactic": "lend" }));
    let outcome = road.at(6.0).stop_flows().shortcuts(true).run(25.0);
    let names: BTreeSet<_> = outcome.messages(14).map(|(_, message)| message.from).collect();
    assert_eq!((names.len(), delivered_after(&outcome, 1.0)), (3, outcome.sent));
    assert_eq!((outcome.delivery(), accused(&outcome)), (1.0, vec![]));
}

#[test]
fn no_message_with_a_byte_changed_or_cut_short_costs_a_packet_or_an_honest_name() {
    let road = Testbed::line(9).defence("receipts").attack("dropper", &[9]).cbr(0, 8).shortcuts(true);
    let road = road.at(1.1).cut(4, 5).path(&[4, 9, 5]).path(&[4, 10, 11, 12, 5]).at(4.0).stop_flows();
    let (clean, mut spoilt, mut kinds) = (road.run(12.0), road, BTreeSet::new());
    for (sent, incoming) in (0..9).flat_map(|sender| clean.messages(sender)) {
        let kind = match &incoming.message.body {
            Body::Notice(notice) => (notice.kind, Some(notice.payload.len() / 16)),
            body => (
                matches!(body, Body::Request(_)).into(),
                incoming.message.extensions.get(88).map(|it| it.len() / 16),
            ),
        };
        if !kinds.insert(kind) {
            continue;
        }
        let hearer = (0..13).find(|&it| address(it) == sent.frame.to).unwrap_or(sent.sender + 1);
        for message in spoil(&incoming.message) {
            let frame =
                Outgoing { ttl: incoming.ttl, ..Outgoing::new(sent.frame.to, message) }.frame(incoming.from);
            spoilt = spoilt.at(sent.at.seconds() + 0.05).inject(hearer, frame);
        }
    }
    assert!([0, 1, 16, 17, 18, 19].iter().all(|kind| kinds.iter().any(|it| it.0 == *kind)), "{kinds:?}");
    let outcome = spoilt.run(12.0);
    assert_eq!(outcome.delivery(), 1.0);
    assert!(accused(&outcome).iter().all(|&it| it == 9));
}

/// Copies of a message, each with one byte of its own fields changed, or cut short there.
fn spoil(message: &Message) -> Vec<Message> {
    let variants = |bytes: Vec<u8>| {
        (0..bytes.len()).flat_map(move |place| {
            let mut changed = bytes.clone();
            changed[place] ^= 0x85;
            [changed, bytes[..place].to_vec()]
        })
    };
    if let Body::Notice(notice) = &message.body {
        return variants(notice.payload.clone())
            .map(|payload| Notice { payload, ..*notice }.into())
            .collect();
    }
    let with = |kind, bytes: Vec<u8>| {
        let mut message = message.clone();
        message.extensions.set(kind, &bytes);
        message
    };
    let of = |kind| variants(message.extensions.get(kind).unwrap()).map(move |bytes| with(kind, bytes));
    of(88).chain(of(89)).collect()
}
