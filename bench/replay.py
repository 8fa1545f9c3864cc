"""Replays the calls of a recorded run through the medium's pipeline, on any number of cores or agents."""

import csv
import heapq
import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

# As in orchestrator/src/fleet, at the default stack latency.
LATENCY_NS = 300_000
MOST_AT_ONCE = 8
TURNS_FOR_A_MESSAGE = 8
# The share of a turn's cost that is the medium's, for writing it and reading its answer. From a profile.
HAND_OVER = 0.05


@dataclass(slots=True)
class Step:
    """The posting or the collecting of one call."""

    is_post: bool
    vehicle: int
    cause_ns: int
    until_ns: int
    # The medium's own work since the step before.
    medium_s: float


@dataclass
class Record:
    steps: list[Step]
    # The mean cost of a turn.
    turn_s: float

    @property
    def posts(self) -> list[Step]:
        return [step for step in self.steps if step.is_post]

    @property
    def medium_s(self) -> float:
        return sum(step.medium_s for step in self.steps)


def recorded(log: Path) -> Record:
    """Without the first turns, which start the processes, and the last, which count packets."""
    with log.open() as file:
        rows = [(row[0] == "post", *map(int, row[1:])) for row in list(csv.reader(file))[1:]]
    rows = [row for row in rows if rows[0][3] < row[3] < rows[-1][3]]
    turn_s = 2 * sum(row[5] for row in rows) / len(rows) / 1e9
    steps = [
        Step(bool(is_post), vehicle, cause, until, medium / 1e9 + HAND_OVER * turn_s / 2)
        for is_post, vehicle, cause, until, medium, _ in rows
    ]
    return Record(steps, (1 - HAND_OVER) * turn_s)


@dataclass(slots=True, eq=False)
class Turn:
    cause_ns: float
    posted: float
    done: float = math.inf
    # When the reply that brings its answer arrives.
    arrives: float = math.inf

    def __lt__(self, other: "Turn") -> bool:
        return self.cause_ns < other.cause_ns


def take(waiting: list[Turn], most: int) -> Iterator[Turn]:
    """The most pressing of a heap that have not been run."""
    while waiting and most:
        if (turn := heapq.heappop(waiting)).done == math.inf:
            most -= 1
            yield turn


def on_one_machine(record: Record, cores: int) -> float:
    """Wakers take a few turns at a time, and so does the medium while it waits for an answer."""
    now, wakers = 0.0, [0.0] * (cores - 1)
    waiting: list[Turn] = []
    away: dict[int, Turn] = {}

    def run(free: float, first: list[Turn]) -> float:
        chosen = first or list(take(waiting, min(MOST_AT_ONCE, math.ceil(len(waiting) / cores))))
        free = max([free, *(turn.posted for turn in chosen)]) + len(chosen) * record.turn_s
        for turn in chosen:
            turn.done = free
        return free

    def catch_up() -> None:
        while waiting and wakers and wakers[0] <= now:
            heapq.heapreplace(wakers, run(wakers[0], []))

    for step in record.steps:
        now += step.medium_s
        catch_up()
        if step.is_post:
            away[step.vehicle] = Turn(step.cause_ns, now)
            heapq.heappush(waiting, away[step.vehicle])
            continue
        wanted = away.pop(step.vehicle)
        while wanted.done > now:
            now = run(now, [wanted] * (wanted.done == math.inf)) if waiting else wanted.done
            catch_up()
    return now


@dataclass
class Network:
    machines: int
    cores: int
    round_trip_s: float
    # The CPU time that a message costs the coordinator and an agent.
    coordinator_s: float
    agent_s: float
    # The medium has no core of its own.
    shared: bool = False


@dataclass
class Agent:
    # When it is through with what it has begun.
    free: float = 0.0
    unsent: list[Turn] = field(default_factory=list)
    # Heaps: by when the medium needs them, those not asked for; and by cause, those that it has yet to run.
    owed: list[tuple[float, Turn]] = field(default_factory=list)
    backlog: list[Turn] = field(default_factory=list)
    finished: list[Turn] = field(default_factory=list)

    def next_need(self) -> float:
        while self.owed and self.owed[0][1].arrives < math.inf:
            heapq.heappop(self.owed)
        return self.owed[0][0] if self.owed else math.inf

    def run(self, turns: list[Turn], cores: int, turn_s: float) -> None:
        self.free += math.ceil(len(turns) / cores) * turn_s
        for turn in turns:
            turn.done = self.free
        self.finished += turns

    def work_until(self, time: float, cores: int, turn_s: float) -> None:
        while self.backlog and self.free < time:
            self.run(list(take(self.backlog, cores)), cores, turn_s)
        self.free = max(self.free, time)


def over_agents(record: Record, net: Network) -> tuple[float, int]:
    """The seconds, and the messages sent."""
    now, virtual_ns, messages = 0.0, 0, 0
    agents = [Agent() for _ in range(net.machines)]
    away: dict[int, Turn] = {}
    # The kernel wakes the medium on the core of the agent that it waited for.
    beside = agents[0]

    def work(seconds: float) -> None:
        nonlocal now
        if net.shared:
            beside.work_until(now, net.cores, record.turn_s)
            is_contested = beside.free > now
            beside.free += seconds
            # The kernel shares the core evenly between them.
            now += seconds * is_contested
        now += seconds

    def dispatch(agent: Agent) -> None:
        nonlocal messages
        messages += 1
        work(net.coordinator_s)
        agent.work_until(now + net.round_trip_s / 2, net.cores, record.turn_s)
        agent.free += net.agent_s
        while agent.unsent:
            heapq.heappush(agent.backlog, agent.unsent.pop())
        wanted = []
        while agent.next_need() <= virtual_ns + 2 * LATENCY_NS:
            wanted.append(heapq.heappop(agent.owed)[1])
        if wanted:
            agent.run([turn for turn in set(wanted) if turn.done == math.inf], net.cores, record.turn_s)
            while agent.finished:
                agent.finished.pop().arrives = agent.free + net.round_trip_s / 2

    for step in record.steps:
        work(step.medium_s)
        agent = agents[step.vehicle % net.machines]
        if step.is_post:
            virtual_ns = step.until_ns
            turn = away[step.vehicle] = Turn(step.cause_ns, now)
            agent.unsent.append(turn)
            heapq.heappush(agent.owed, (step.cause_ns + LATENCY_NS * (step.cause_ns <= virtual_ns), turn))
            for one in agents:
                if one.next_need() <= virtual_ns + LATENCY_NS / 2 or len(one.unsent) >= TURNS_FOR_A_MESSAGE:
                    dispatch(one)
            continue
        virtual_ns, turn = max(virtual_ns, step.cause_ns), away.pop(step.vehicle)
        if turn.arrives == math.inf:
            heapq.heappush(agent.owed, (0, turn))
            dispatch(agent)
        if turn.arrives > now:
            now, beside = turn.arrives, agent
    return now, messages
