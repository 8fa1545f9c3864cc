//! The vehicles of one run, as the medium sees them when they are on agents.

use std::collections::VecDeque;
use std::mem::take;
use std::time::Duration;

use serde::Serialize;
use serde::de::DeserializeOwned;
use skidpad_link::{Instant, Turn, VehicleId, codec};
use skidpad_medium::{Call, Fleet};
use skidpad_node::{Registry, Setup};

use super::checks;
use super::debts::Debts;
use super::messages::{Answers, Batch, Request, Share};
use crate::cluster::{Cause, Coordinator, Lobby, Member, Parting, Summons, TICK, Task, await_reply};
use crate::fleet::crew::Crew;
use crate::host::usage::Usage;
use crate::progress::warn;
use crate::scenario::Plan;

/// A message and its reply cost about as much as three turns. Turns that are not yet wanted go when there are this many.
const TURNS_FOR_A_MESSAGE: usize = 8;
/// Well within what QUIC lets a stream hold unread. Beyond that, each side could wait for the other to read.
const MOST_BYTES_UNANSWERED: usize = 512 << 10;

struct Agent {
    member: Member,
    alive: usize,
    /// What it will be sent next.
    batch: Batch,
    /// For each reply that has not been read: the bytes of its batch, and of those without a reply that followed it.
    unanswered: VecDeque<usize>,
    debts: Debts,
}

pub struct Remote<'a> {
    plan: &'a Plan,
    setups: Box<dyn Fn(VehicleId) -> Setup + 'a>,
    lobby: Lobby<'a>,
    agents: Vec<Agent>,
    /// By vehicle: its agent.
    homes: Vec<usize>,
    most_alive: usize,
    /// How far the air is known to have come.
    now: Instant,
    patience: Duration,
    still_here: Box<dyn FnMut() + 'a>,
    failure: Option<String>,
}

/// The agent that one more vehicle loads least for its capacity, from each one's (vehicles, capacity).
fn least_loaded(loads: impl Iterator<Item = (usize, usize)>) -> usize {
    let least =
        loads.enumerate().min_by(|(_, (a, of_a)), (_, (b, of_b))| ((a + 1) * of_b).cmp(&((b + 1) * of_a)));
    least.map_or(0, |(place, _)| place)
}

/// The most that [`least_loaded`] ever leaves on one agent. The agent that it picks is loaded no more than the mean
/// would be if every agent took one more.
fn most_on_one(most_alive: usize, agents: usize, capacity: usize, all_capacity: usize) -> usize {
    (capacity * (most_alive + agents - 1) / all_capacity).min(most_alive)
}

impl<'a> Remote<'a> {
    /// Waits for the agents, for as long as `stopped` allows. `still_here` is called during long waits.
    pub fn gather(
        coordinator: &'a Coordinator,
        (plan, registry): (&'a Plan, &Registry),
        hang_timeout: Duration,
        stopped: &dyn Fn() -> bool,
        mut still_here: Box<dyn FnMut() + 'a>,
    ) -> Result<Self, String> {
        let mut lobby = Lobby::open(coordinator, registry, &|line| crate::progress::say(line))?;
        let members = lobby.gather(coordinator.agents, &mut || {
            still_here();
            stopped()
        })?;
        let agents = members.ok_or("interrupted while waiting for agents")?.into_iter();
        let mut crew = Self {
            plan,
            setups: Box::new(plan.setups(registry)),
            lobby,
            agents: agents
                .map(|member| Agent {
                    member,
                    alive: 0,
                    batch: Batch::default(),
                    unanswered: VecDeque::new(),
                    debts: Debts::default(),
                })
                .collect(),
            homes: vec![0; plan.tracks.len()],
            most_alive: 0,
            now: Instant::ZERO,
            // An agent finds a hung vehicle itself, and its `Peer` a lost agent. This is for what both miss.
            patience: hang_timeout.saturating_add(2 * coordinator.silence),
            still_here,
            failure: None,
        };
        crew.share_out(hang_timeout).map_err(|parting| crew.fail(parting))?;
        Ok(crew)
    }

    fn share_out(&mut self, hang_timeout: Duration) -> Result<(), Parting> {
        let (plan, count) = (self.plan, self.agents.len());
        let all_alive = plan.most_alive();
        let all_capacity = self.agents.iter().map(|agent| agent.member.capacity).sum();
        for agent in 0..count {
            let most_alive = most_on_one(all_alive, count, self.agents[agent].member.capacity, all_capacity);
            let share =
                Share { vehicles: plan.tracks.len(), most_alive, duration: plan.duration, hang_timeout };
            self.tell(agent, &Summons::Begin(Task::Vehicles))?;
            self.tell(agent, &share)?;
        }
        (0..count).try_for_each(|agent| self.hear(agent))
    }

    fn tell(&mut self, agent: usize, request: &impl Serialize) -> Result<(), Parting> {
        self.tell_with(agent, |bytes| codec::encode_into(request, bytes))
    }

    fn tell_with(&mut self, agent: usize, write: impl FnOnce(&mut Vec<u8>)) -> Result<(), Parting> {
        let Member { peer, channel, .. } = &mut self.agents[agent].member;
        let mut stalled = Duration::ZERO;
        self.lobby.driver.wait(channel.outgoing.send_with(write), || {
            (self.still_here)();
            stalled += TICK;
            if stalled < self.patience { Ok(()) } else { Err(peer.blame("has hung: it reads nothing")) }
        })
    }

    fn hear<T: DeserializeOwned>(&mut self, agent: usize) -> Result<T, Parting> {
        let Member { peer, channel, .. } = &mut self.agents[agent].member;
        await_reply(&self.lobby.driver, (peer, channel), self.patience, &mut || {
            (self.still_here)();
            Ok(())
        })
    }

    /// Sends an agent what has gathered for it, and asks for the answers that will soon be needed.
    fn dispatch(&mut self, number: usize) -> Result<(), Parting> {
        let agent = &mut self.agents[number];
        agent.batch.turns.sort_unstable_by_key(|(vehicle, ..)| *vehicle);
        agent.batch.wanted = agent.debts.ask(self.now + 2 * self.plan.stack_latency);
        let answered = !agent.batch.wanted.is_empty();
        let request = codec::encode(&Request::Batch(take(&mut agent.batch)));
        while !self.agents[number].unanswered.is_empty()
            && self.agents[number].unanswered.iter().sum::<usize>() + request.len() > MOST_BYTES_UNANSWERED
        {
            self.read_answers(number)?;
        }
        let unanswered = &mut self.agents[number].unanswered;
        match unanswered.back_mut() {
            Some(last) if !answered => *last += request.len(),
            _ => unanswered.extend(answered.then_some(request.len())),
        }
        self.tell_with(number, |bytes| bytes.extend(request))
    }

    fn read_answers(&mut self, number: usize) -> Result<(), Parting> {
        if self.agents[number].unanswered.pop_front().is_none() {
            return Err(self.agents[number].member.peer.blame("sent too few answers"));
        }
        let (answers, agent): (Answers, _) = (self.hear(number)?, &mut self.agents[number]);
        match answers.into_iter().all(|(vehicle, answer)| agent.debts.pay(vehicle, answer)) {
            true => Ok(()),
            false => Err(agent.member.peer.blame("sent an answer to no turn")),
        }
    }

    fn fill_in(&mut self, call: &mut Call) -> Result<(), Parting> {
        let home = self.homes[call.vehicle.index()];
        call.answer = loop {
            match self.agents[home].debts.take(call.vehicle) {
                Some(answer) => break *answer,
                None => self.read_answers(home)?,
            }
        };
        checks::answer(&call.answer, call.turn.until, self.plan.flows.len()).map_err(|flaw| {
            let vehicle = self.plan.name(call.vehicle);
            self.agents[home].member.peer.blame(format_args!("sent {flaw}, for vehicle {vehicle}"))
        })
    }

    fn dispatch_where(&mut self, wanted: impl Fn(&Agent) -> bool) -> Result<(), String> {
        for agent in 0..self.agents.len() {
            if wanted(&self.agents[agent]) {
                self.dispatch(agent).map_err(|parting| self.fail(parting))?;
            }
        }
        Ok(())
    }

    /// Without one agent the run is over, so the others are told why and let go.
    fn fail(&mut self, Parting { message, .. }: Parting) -> String {
        for agent in &self.agents {
            agent.member.peer.close(Cause::Failed, &message);
        }
        self.failure.get_or_insert(message).clone()
    }

    fn collect_usage(&mut self) -> Result<Usage, Parting> {
        let mut usage = Usage { most_processes: self.most_alive, ..Usage::default() };
        for agent in 0..self.agents.len() {
            // A run that has failed may have left some.
            while !self.agents[agent].unanswered.is_empty() {
                self.read_answers(agent)?;
            }
            self.tell(agent, &Request::Disband)?;
        }
        for agent in 0..self.agents.len() {
            let own: Usage = self.hear(agent)?;
            self.agents[agent].member.peer.close(Cause::Done, "");
            usage.processes = usage.processes.saturating_add(own.processes);
            usage.processes_at_end = usage.processes_at_end.saturating_add(own.processes_at_end);
            usage.cores_used = usage.cores_used.saturating_add(own.cores_used);
            usage.vehicles_pss_kb = usage.vehicles_pss_kb.saturating_add(own.vehicles_pss_kb);
        }
        Ok(usage)
    }

    fn alive(&self) -> usize {
        self.agents.iter().map(|agent| agent.alive).sum()
    }
}

impl Fleet for Remote<'_> {
    fn start(&mut self, vehicle: VehicleId) -> Result<(), String> {
        let home = least_loaded(self.agents.iter().map(|agent| (agent.alive, agent.member.capacity)));
        self.homes[vehicle.index()] = home;
        self.agents[home].alive += 1;
        self.agents[home].batch.recruits.push((self.plan.name(vehicle).to_owned(), (self.setups)(vehicle)));
        self.most_alive = self.most_alive.max(self.alive());
        (self.still_here)();
        Ok(())
    }

    fn worth_posting(&self) -> usize {
        1
    }

    fn takes_patient_calls(&self) -> bool {
        true
    }

    fn post(&mut self, calls: &mut [Call]) -> Result<(), String> {
        for call in calls {
            self.now = call.turn.until;
            let needed = if call.is_patient() { call.cause } else { call.cause + self.plan.stack_latency };
            let moved = std::mem::replace(&mut call.turn, Turn { until: self.now, ..Turn::default() });
            let agent = &mut self.agents[self.homes[call.vehicle.index()]];
            agent.batch.turns.push((call.vehicle, call.cause, moved));
            agent.debts.add(call.vehicle, needed);
        }
        // Half of the latency gathers more turns for the message, and the other half hides its round trip.
        let soon = self.now + self.plan.stack_latency / 2;
        self.dispatch_where(|agent| {
            agent.debts.next_need() <= soon || agent.batch.turns.len() >= TURNS_FOR_A_MESSAGE
        })
    }

    fn collect(&mut self, calls: &mut [Call]) -> Result<(), String> {
        for Call { vehicle, cause, .. } in calls.iter() {
            self.now = self.now.max(*cause);
            self.agents[self.homes[vehicle.index()]].debts.hurry(*vehicle);
        }
        self.dispatch_where(|agent| agent.debts.next_need() == Instant::ZERO)?;
        calls.iter_mut().try_for_each(|call| self.fill_in(call)).map_err(|parting| self.fail(parting))
    }

    /// This travels with the agent's next batch.
    fn retire(&mut self, vehicle: VehicleId) -> Result<(), String> {
        let agent = &mut self.agents[self.homes[vehicle.index()]];
        agent.alive -= 1;
        agent.batch.retired.push(vehicle);
        Ok(())
    }
}

impl Crew for Remote<'_> {
    fn look_over(&mut self) -> Result<usize, String> {
        self.lobby.turn_away();
        if let Some(parting) = self.agents.iter().find_map(|agent| agent.member.peer.parting()) {
            return Err(self.fail(parting));
        }
        // An agent's next batch may be far off, and a retired vehicle should not wait for it.
        self.dispatch_where(|agent| !agent.batch.retired.is_empty()).map(|()| self.alive())
    }

    fn disband(&mut self) -> Usage {
        if self.failure.is_none() {
            match self.collect_usage() {
                Ok(usage) => return usage,
                Err(parting) => {
                    warn(format_args!("host.json lacks the agents' figures: {}", self.fail(parting)))
                }
            }
        }
        Usage { most_processes: self.most_alive, ..Usage::default() }
    }
}

#[cfg(test)]
mod tests {
    use skidpad_link::Seed;

    use super::*;

    #[test]
    fn vehicles_that_come_and_go_never_outgrow_an_agents_share() {
        const MOST_ALIVE: usize = 23;
        let (capacities, mut random) = ([1, 7, 2, 64], Seed::new(1).random());
        let (mut alive, mut homes) = ([0; 4], Vec::new());
        for _ in 0..2000 {
            while homes.len() < MOST_ALIVE {
                let home = least_loaded(alive.into_iter().zip(capacities));
                alive[home] += 1;
                homes.push(home);
                assert!(alive[home] <= most_on_one(MOST_ALIVE, 4, capacities[home], 74), "{alive:?}");
            }
            random.shuffle(&mut homes);
            let leaving = random.between(1.0, MOST_ALIVE as f64) as usize;
            homes.drain(..leaving).for_each(|home| alive[home] -= 1);
        }
    }
}
