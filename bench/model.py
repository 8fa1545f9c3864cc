#!/usr/bin/env python3
"""Predicts how fast one run would be on more cores and machines. Needs two idle cores.

It records what each step of a real run cost on one core, and replays that through the medium's pipeline.
It first holds the prediction against the cases that can be measured, and fails if one is off by more than
a fifth. Starting and ending the processes is left out of both.
"""

import argparse
import os
import resource
import statistics
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from replay import Network, Record, on_one_machine, over_agents, recorded
from timing import BUSY_3000, Word, agents, build, on_cores, run

LOOPBACK_S = 50e-6
CORES_OF_AN_AGENT = 8


@dataclass
class Round:
    record: Record
    net: Network
    # For each case: the seconds predicted and measured.
    cases: dict[str, tuple[float, float]]


def children_cpu_s() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def busy_s() -> float:
    """Of this process's cores, so far. It includes what a hypervisor took."""
    cores = [f"cpu{core}" for core in os.sched_getaffinity(0)]
    rows = [line.split() for line in Path("/proc/stat").read_text().splitlines()]
    ticks = sum(int(row[column]) for row in rows if row[0] in cores for column in (1, 2, 3, 6, 7, 8))
    return ticks / os.sysconf("SC_CLK_TCK")


class Spent(NamedTuple):
    wall_s: float
    # CPU time: the coordinator's, the agents', and that of all else on the machine.
    coordinator_s: float
    agents_s: float
    others_s: float

    def slowed(self, seconds: float) -> float:
        """A prediction for idle cores, given what the rest of the machine left of them."""
        return seconds / (1 - max(0.0, self.others_s) / self.wall_s / len(os.sched_getaffinity(0)))


def compare(skidpad: Path, scenario: Path, duration_s: int) -> Round:
    def played(machines: int, duration_s: float) -> Spent:
        own_s, all_s = children_cpu_s(), busy_s()
        with agents(skidpad, machines, "--jobs=1") as cluster:
            one = run(skidpad, scenario, f"duration_s={duration_s}", flags=cluster if machines else [])
        own_s, all_s = children_cpu_s() - own_s, busy_s() - all_s
        return Spent(one.host["wall_s"], one.host["cpu_s"], own_s - one.cost.cpu_s, all_s - own_s)

    def steady(machines: int) -> Spent:
        whole, ends = (played(machines, span) for span in (duration_s, 0.001))
        return Spent(*(all_s - ends_s for all_s, ends_s in zip(whole, ends, strict=True)))

    local = steady(0)
    with tempfile.TemporaryDirectory() as folder:
        flags: list[Word] = ["--work-log", Path(folder, "work.csv")]
        run(skidpad, scenario, f"duration_s={duration_s}", flags=flags, under=on_cores(1))
        record = recorded(Path(folder, "work.csv"))
    one, two = steady(1), steady(2)
    # What the two sides spend beyond a local run is put down to the messages.
    _, messages = over_agents(record, Network(1, 1, LOOPBACK_S, 0, 0))
    beyond = (one.coordinator_s - record.medium_s, one.agents_s - len(record.posts) * record.turn_s)
    net = Network(1, 1, LOOPBACK_S, max(0.0, beyond[0]) / messages, max(0.0, beyond[1]) / messages)
    shared = replace(net, machines=2, shared=True)
    cases = {
        "Two cores": (local.slowed(on_one_machine(record, 2)), local.wall_s),
        "One agent of one core": (one.slowed(over_agents(record, net)[0]), one.wall_s),
        "Two agents, on the same two cores": (two.slowed(over_agents(record, shared)[0]), two.wall_s),
    }
    return Round(record, net, cases)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scenario", type=Path, default=BUSY_3000, help="with the default stack latency")
    parser.add_argument("--duration", type=int, default=6, help="virtual seconds")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--skidpad", type=Path, help="default: build it")
    options = parser.parse_args()
    skidpad = options.skidpad or build()
    rounds = [compare(skidpad, options.scenario, options.duration) for _ in range(options.rounds)]

    print("| Case | Predicted s | Measured s | Error |\n|---|---|---|---|")
    errors = []
    for case in rounds[0].cases:
        predicted, measured = (statistics.median(one.cases[case][side] for one in rounds) for side in (0, 1))
        errors.append(predicted / measured - 1)
        print(f"| {case} | {predicted:.1f} | {measured:.1f} | {100 * errors[-1]:+.0f} % |")

    middle = sorted(rounds, key=lambda one: one.net.agent_s)[len(rounds) // 2]
    record, net, posts = middle.record, middle.net, middle.record.posts
    alone_s, patient = on_one_machine(record, 1), sum(post.cause_ns > post.until_ns for post in posts)
    print(f"\nOne core: {alone_s:.1f} s, {record.medium_s:.1f} s of it the medium's own.")
    print(f"Of {len(posts):,} turns, {patient:,} can wait for longer than a stack latency.")
    _, messages = over_agents(record, replace(net, machines=2))
    bound = 2 * alone_s / (alone_s + messages * (net.coordinator_s + net.agent_s))
    print(f"Two agents need {messages:,} messages. That bounds them at {bound:.2f} on two cores never idle.")
    print(f"One costs the coordinator {1e6 * net.coordinator_s:.0f} µs, an agent {1e6 * net.agent_s:.0f} µs.")
    print("Speeds against one core:\n")
    for cores in (2, 4, 8, 16, 32, 64):
        print(f"| {cores} cores | {alone_s / on_one_machine(record, cores):.1f} |")
    trips_ms = (0.05, 0.2, 0.5, 1)
    print(f"\n| Agents of {CORES_OF_AN_AGENT} cores |", *(f"{trip} ms |" for trip in trips_ms))
    for machines in (2, 4, 8, 16):
        cluster = replace(net, machines=machines, cores=CORES_OF_AN_AGENT)
        times = (over_agents(record, replace(cluster, round_trip_s=trip / 1e3))[0] for trip in trips_ms)
        print(f"| {machines} |", *(f"{alone_s / time:.1f} |" for time in times))
    if max(map(abs, errors)) > 0.2:
        raise SystemExit("The model is off by more than a fifth")


if __name__ == "__main__":
    main()
