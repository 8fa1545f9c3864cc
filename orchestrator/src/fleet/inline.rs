//! Every vehicle inside this process: in the calling thread, or shared out among further ones.

use std::time::Instant;

use skidpad_link::VehicleId;
use skidpad_link::codec::Reader;
use skidpad_medium::{Call, Fleet};
use skidpad_node::{Registry, Setup};

use super::cores::Cores;
use super::crew::Crew;
use super::worker::{Garage, Worker};
use crate::host::usage::Usage;
use crate::scenario::Plan;

/// With fewer vehicles, too few are due at once to pay for copying their turns to another thread.
const WORTH_THREADS: usize = 500;
/// The air is over half of the work, unless vehicles check signatures. More workers would only wait for it.
const MOST_WORKERS: usize = 2;
const MOST_SIGNING_WORKERS: usize = 15;
/// Fewer turns would not pay for the hand-over, and more would leave a worker idle while they gather.
const TURNS_FOR_A_WORKER: usize = 4;

pub struct Inline<'a> {
    setups: Box<dyn Fn(VehicleId) -> Setup + 'a>,
    /// The calling thread's vehicles.
    garage: Garage,
    workers: Vec<Worker>,
    /// Vehicles are dealt out to this many: the workers, and then perhaps the calling thread.
    shares: usize,
    /// Only with workers.
    cores: Option<Cores>,
    alive: usize,
}

impl<'a> Inline<'a> {
    pub fn new(plan: &'a Plan, registry: &Registry, most_cores: usize) -> Self {
        let setups = Box::new(plan.setups(registry));
        let signs = plan.routing.needs_credentials(registry);
        let wanted = match most_cores > 1 && plan.most_alive() >= WORTH_THREADS {
            true => (most_cores - 1).min(if signs { MOST_SIGNING_WORKERS } else { MOST_WORKERS }),
            false => 0,
        };
        // If a thread cannot be started, the others do its work.
        let workers: Vec<Worker> = (0..wanted).map_while(|_| Worker::start(registry).ok()).collect();
        let mut inline = Self {
            setups,
            garage: Garage::new(registry),
            shares: workers.len() + usize::from(signs || workers.is_empty()),
            cores: (!workers.is_empty()).then(|| Cores::take(vec![1, 1 + workers.len()])),
            workers,
            alive: 0,
        };
        inline.place_workers();
        inline
    }

    fn worker(&mut self, vehicle: VehicleId) -> Option<&mut Worker> {
        if self.workers.is_empty() { None } else { self.workers.get_mut(vehicle.index() % self.shares) }
    }

    /// A vehicle cannot change its thread, so on one core the workers take turns with the medium.
    fn place_workers(&mut self) {
        let held = self.cores.as_ref().map_or(&[][..], Cores::held);
        for (number, worker) in self.workers.iter_mut().enumerate() {
            worker.place(*held.get(number + 1).unwrap_or(&held[0]), held.len() > 1);
        }
    }

    fn account(&mut self, began: Option<Instant>, turns: usize) {
        if self.cores.as_mut().zip(began).is_some_and(|(cores, began)| cores.account(began, turns)) {
            self.place_workers();
        }
    }
}

impl Fleet for Inline<'_> {
    fn start(&mut self, vehicle: VehicleId) -> Result<(), String> {
        let setup = (self.setups)(vehicle);
        self.alive += 1;
        match self.worker(vehicle) {
            Some(worker) => worker.next.recruits.push(setup),
            None => self.garage.start(setup)?,
        }
        Ok(())
    }

    fn worth_posting(&self) -> usize {
        match &self.cores {
            Some(cores) if cores.held().len() > 1 => TURNS_FOR_A_WORKER * self.shares,
            _ => usize::MAX,
        }
    }

    fn post(&mut self, calls: &mut [Call]) -> Result<(), String> {
        if self.workers.is_empty() {
            return Ok(());
        }
        let began = Some(Instant::now());
        for Call { vehicle, turn, .. } in calls {
            if let Some(worker) = self.worker(*vehicle) {
                worker.next.vehicles.push(*vehicle);
                turn.write(&mut worker.next.bytes);
            }
        }
        self.workers.iter_mut().for_each(Worker::send);
        self.account(began, 0);
        Ok(())
    }

    fn collect(&mut self, calls: &mut [Call]) -> Result<(), String> {
        let began = self.cores.as_ref().map(|_| Instant::now());
        for Call { vehicle, turn, answer, .. } in calls.iter_mut() {
            if self.worker(*vehicle).is_none() {
                self.garage.vehicle(*vehicle).take_turn(turn, answer);
            }
        }
        for (share, worker) in self.workers.iter_mut().enumerate() {
            let mut own =
                calls.iter_mut().filter(|call| call.vehicle.index() % self.shares == share).peekable();
            if own.peek().is_some() {
                let read = |reader: &mut Reader| own.try_for_each(|call| call.answer.read(reader));
                Reader::whole(worker.receive()?, read).map_err(|error| error.to_string())?;
            }
        }
        self.account(began, calls.len());
        Ok(())
    }

    fn retire(&mut self, vehicle: VehicleId) -> Result<(), String> {
        self.alive -= 1;
        match self.worker(vehicle) {
            Some(worker) => worker.next.retired.push(vehicle),
            None => self.garage.retire(vehicle),
        }
        Ok(())
    }
}

impl Crew for Inline<'_> {
    fn look_over(&mut self) -> Result<usize, String> {
        Ok(self.alive)
    }

    fn disband(&mut self) -> Usage {
        self.workers.clear();
        Usage { cores_used: self.cores.take().map_or(1, |cores| cores.most_kept()), ..Usage::default() }
    }
}
