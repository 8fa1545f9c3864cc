//! Peers that may not join, or that break the protocol.

use std::time::Duration;

use serde_json::json;
use skidpad_link::{Answer, Instant, Report, Turn, codec};

use super::stand_in::{StandIn, framed, hello, lure, message, reply, request};
use super::{agent, assert_same_as_alone, cluster, coordinator, ends, heard, vehicles, words};

const OVERSIZED: [u8; 4] = [0xff; 4];

#[test]
fn strangers_are_refused_with_the_reason_and_the_run_goes_on_waiting() {
    let sandbox = cluster();
    ends(sandbox.start(&words("credentials other")), 0, "Made");
    let (run, address) = coordinator(&sandbox, "run row.toml --out out", 1);

    let stranger = sandbox.start(&["agent", "--connect", &address, "--credentials", "other"]);
    ends(stranger, 2, "has the certificate of another cluster");
    heard(&run, "has the certificates of another cluster");
    for (identity, reason) in [
        (None, "has no certificate"),
        (Some("other/agent"), "has the certificate of another cluster"),
        (Some("keys/coordinator"), "did not prove that it may take this part"),
    ] {
        let _stranger = StandIn::dial(&sandbox, &address, identity);
        heard(&run, reason);
    }

    let genuine = hello(&sandbox);
    let changed = |place: &str, value| {
        let mut hello = genuine.clone();
        *hello.pointer_mut(place).unwrap() = value;
        framed(hello.to_string().as_bytes())
    };
    for (greeting, reason) in [
        (framed(br#"{"protocol": 99}"#), "speaks protocol version 99"),
        (changed("/program/version", json!("0.0.1")), "is Skidpad 0.0.1"),
        (changed("/program/plugins", json!([])), "lacks the coordinator's protocol, defence or attack"),
        (changed("/program/build", json!("0")), "is another build"),
        (changed("/capacity", json!(0)), "claims a capacity of 0"),
        (changed("/name", json!("\u{1b}[2J")), "has a bad name"),
        (framed(b"good morning"), "sent a malformed greeting"),
        (OVERSIZED.to_vec(), "oversized message"),
    ] {
        let mut stranger = StandIn::dial(&sandbox, &address, Some("keys/agent")).unwrap();
        stranger.send(&greeting);
        assert!(stranger.dismissal().contains(reason), "{}", stranger.dismissal());
        heard(&run, reason);
    }

    let _silent = StandIn::dial(&sandbox, &address, Some("keys/agent")).unwrap();
    ends(agent(&sandbox, &address, ""), 0, "the run is over");
    ends(run, 0, "Results are in");
    assert_same_as_alone(&sandbox, "out");
}

#[test]
fn an_agents_key_cannot_pose_as_the_coordinator() {
    let sandbox = cluster();
    let (agent, impostor) = lure(&sandbox, "keys/agent");
    assert!(impostor.is_none());
    ends(agent, 2, "did not prove that it may take this part");
}

#[test]
fn a_bad_message_from_an_agent_fails_the_run_by_name() {
    let sandbox = cluster();
    let reports = vec![(Instant::ZERO, Report::Streamed { flow: 9, bytes: 1 })];
    let of_no_flow = vec![(0u32, Answer { reports, ..Answer::default() })];
    for (answer, reason) in [
        (OVERSIZED.to_vec(), "announced an oversized message"),
        (message((reply::DONE, u64::MAX)), "sent a malformed message"),
        (message(reply::DONE), "sent a malformed message"),
        (message((reply::DONE, 0u64)), "sent too few answers"),
        (message((reply::DONE, vec![(99u32, Answer::default())])), "sent an answer to no turn"),
        (message((reply::DONE, of_no_flow)), "sent a report that fits no flow"),
    ] {
        let (run, address) = coordinator(&sandbox, "run row.toml --out out --force", 1);
        let mut agent = StandIn::joined(&sandbox, &address);
        agent.receive();
        agent.receive();
        agent.send(&message(reply::DONE));
        agent.receive();
        agent.send(&answer);
        assert!(ends(run, 1, reason).contains("error: agent stand-in ("));
        assert!(agent.dismissal().contains(reason));
    }
}

#[test]
fn a_bad_message_from_a_coordinator_ends_the_agent_with_the_reason() {
    let sandbox = cluster();
    let host = |vehicles: u64| {
        let share = (vehicles, vehicles, Instant::from_seconds(1.0), Duration::from_secs(10));
        [message(request::HOST), message(share)].concat()
    };
    let stray_turn =
        message((request::BATCH, 0u64, 0u64, vec![(3u32, Instant::ZERO, Turn::default())], 0u64));
    for (orders, reason) in [
        (OVERSIZED.to_vec(), "announced an oversized message"),
        (framed(&codec::encode(&99u32)), "sent a malformed message"),
        (message(request::WELCOME), "sent a message out of turn"),
        (host(u64::MAX), "sent a run larger than a scenario can be"),
        ([host(4), stray_turn].concat(), "sent a turn for a vehicle that is not here"),
    ] {
        let (agent, coordinator) = lure(&sandbox, "keys/coordinator");
        let mut coordinator = coordinator.unwrap();
        coordinator.receive();
        coordinator.send(&[message(request::WELCOME), orders].concat());
        ends(agent, 1, reason);
        assert!(coordinator.dismissal().contains(reason));
    }
    assert_eq!(vehicles(&sandbox), 0);
}
