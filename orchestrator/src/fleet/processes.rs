//! A process for each vehicle, reached through its mailbox.

use std::time::{Duration, Instant};

use rustix::process::Pid;
use skidpad_link::VehicleId;
use skidpad_link::codec::{self, Reader};
use skidpad_link::mailbox::{MOST_CALLERS, Mailboxes};
use skidpad_medium::{Call, Fleet};
use skidpad_node::Setup;

use super::broods;
use super::cores::{Cores, Patience};
use super::crew::Crew;
use super::errands::{Errand, NOWHERE, Ticket};
use super::vehicle::Newcomer;
use super::wakers::{MOST_AT_ONCE, Wakers};
use super::watch::{TICK, Watch};
use crate::host::usage::Usage;

/// Between looks at a waker whose vehicle is taking long.
const NAP: Duration = Duration::from_micros(200);

/// Gives a vehicle's name and setup.
type Recruit<'a> = Box<dyn FnMut(VehicleId) -> Result<(String, Setup), String> + 'a>;

struct Address {
    slot: usize,
    pid: Pid,
    /// Of its latest errand.
    ticket: Ticket,
    /// Until it is collected.
    answer: Option<Vec<u8>>,
}

/// Vehicles die with the thread that makes this, and must be the only children of its process.
pub struct Processes<'a> {
    /// Dropped before the processes are, so that no waker pins one whose id is free again.
    wakers: Wakers,
    watch: Watch<'a>,
    cores: Cores,
    recruit: Recruit<'a>,
    /// By vehicle.
    addresses: Vec<Option<Address>>,
    free_slots: Vec<usize>,
    /// With their setups.
    newcomers: Vec<(Newcomer, Vec<u8>)>,
    /// Kept for their memory.
    errands: Vec<Errand>,
    buffers: Vec<Vec<u8>>,
    /// How many errands this thread runs before it looks up.
    at_once: usize,
    usage: Usage,
}

impl<'a> Processes<'a> {
    /// `still_here` is called during long waits, to tell whoever watches this process that it has not hung.
    pub fn new(
        (most_alive, most_cores): (usize, usize),
        hang_timeout: Duration,
        recruit: Recruit<'a>,
        still_here: Box<dyn FnMut() + 'a>,
    ) -> Result<Self, String> {
        let no_memory = |error| format!("cannot make the vehicles' shared memory: {error}");
        let most_cores = most_cores.min(MOST_CALLERS);
        let doubled = |&cores: &usize| (cores < most_cores).then(|| most_cores.min(2 * cores));
        let cores = Cores::take(std::iter::successors(Some(1), doubled).collect());
        let mut wakers = Wakers::new(Mailboxes::new(most_alive).map_err(no_memory)?, most_cores);
        wakers.work_on(cores.held());
        Ok(Self {
            wakers,
            watch: Watch::new(hang_timeout, still_here).map_err(no_memory)?,
            cores,
            recruit,
            addresses: Vec::new(),
            free_slots: (0..most_alive).rev().collect(),
            newcomers: Vec::new(),
            errands: Vec::new(),
            buffers: Vec::new(),
            at_once: MOST_AT_ONCE,
            usage: Usage::default(),
        })
    }

    /// For a thread that has requests to answer between errands.
    pub fn in_small_steps(self) -> Self {
        Self { at_once: 2, ..self }
    }

    fn start_newcomers(&mut self) -> Result<(), String> {
        let newcomers = std::mem::take(&mut self.newcomers);
        self.cores
            .with_all(|cores| broods::start(&mut self.watch, &newcomers, self.wakers.mailboxes(), cores))?;
        for (Newcomer { id, slot, .. }, _) in newcomers {
            if self.addresses.len() <= id.index() {
                self.addresses.resize_with(id.index() + 1, || None);
            }
            let ticket = Ticket { core: NOWHERE, cause: Default::default(), vehicle: id };
            let address = |pid| Address { slot, pid, ticket, answer: None };
            self.addresses[id.index()] = self.watch.pid(id).map(address);
            self.usage.processes += 1;
        }
        self.usage.most_processes = self.usage.most_processes.max(self.watch.alive());
        Ok(())
    }

    /// Goes on with the calls that have been posted, for a moment. Says whether there were any to run or to note.
    pub fn work_ahead(&mut self) -> Result<bool, String> {
        let began = Instant::now();
        let any = self.advance(0);
        self.cores.account(began, 0);
        any
    }

    /// Whether a posted call can be collected at once.
    pub fn has_answered(&mut self, vehicle: VehicleId) -> bool {
        self.address(vehicle).answer.is_some()
    }

    fn address(&mut self, vehicle: VehicleId) -> &mut Address {
        self.addresses[vehicle.index()].as_mut().expect("a vehicle starts before its turn")
    }

    /// Notes the errands that others have run, or else runs a few. Says whether there were any.
    fn advance(&mut self, wanted: usize) -> Result<bool, String> {
        let Self { wakers, watch, errands, addresses, .. } = self;
        wakers.bring((wanted, self.at_once), errands, &mut || watch.look_up(wakers.mailboxes()))?;
        let any = !errands.is_empty();
        if any {
            watch.heard();
        }
        for Errand { ticket, bytes, .. } in errands.drain(..) {
            if let Some(address) = &mut addresses[ticket.vehicle.index()] {
                (address.ticket, address.answer) = (ticket, Some(bytes));
            }
        }
        Ok(any)
    }

    /// Waits for the first of the `wanted` answers, and runs errands meanwhile.
    fn await_answer(&mut self, vehicle: VehicleId, wanted: usize) -> Result<Vec<u8>, String> {
        let (mut patience, mut looked_up) = (Patience::default(), None);
        loop {
            if let Some(answer) = self.address(vehicle).answer.take() {
                return Ok(answer);
            }
            if self.advance(wanted)? {
                patience = Patience::default();
            } else if !patience.spin() {
                std::thread::sleep(NAP);
                if looked_up.get_or_insert_with(Instant::now).elapsed() >= TICK {
                    looked_up = None;
                    self.watch.look_up(self.wakers.mailboxes())?;
                }
            }
        }
    }
}

impl Fleet for Processes<'_> {
    fn start(&mut self, vehicle: VehicleId) -> Result<(), String> {
        let (name, setup) = (self.recruit)(vehicle)?;
        let slot = self.free_slots.pop().ok_or("more vehicles are alive at once than there are mailboxes")?;
        self.newcomers.push((Newcomer { id: vehicle, name, slot }, codec::encode(&setup)));
        Ok(())
    }

    fn worth_posting(&self) -> usize {
        if self.cores.held().len() > 1 { 1 } else { usize::MAX }
    }

    fn takes_patient_calls(&self) -> bool {
        true
    }

    fn post(&mut self, calls: &mut [Call]) -> Result<(), String> {
        if !self.newcomers.is_empty() {
            self.start_newcomers()?;
        }
        let began = Instant::now();
        for Call { vehicle, cause, turn, .. } in calls {
            let mut bytes = self.buffers.pop().unwrap_or_default();
            bytes.clear();
            turn.write(&mut bytes);
            let Address { slot, pid, ticket, .. } = self.address(*vehicle);
            ticket.cause = *cause;
            let errand = Errand { ticket: *ticket, slot: *slot, pid: *pid, bytes };
            self.errands.push(errand);
        }
        self.wakers.send(&mut self.errands);
        self.cores.account(began, 0);
        Ok(())
    }

    fn collect(&mut self, calls: &mut [Call]) -> Result<(), String> {
        let began = Instant::now();
        for call in calls.iter() {
            if let &mut Address { ticket, answer: None, .. } = self.address(call.vehicle)
                && ticket.cause > call.turn.until
            {
                self.wakers.hurry(ticket);
            }
        }
        for (left, Call { vehicle, answer, .. }) in (1..=calls.len()).rev().zip(calls.iter_mut()) {
            let bytes = self.await_answer(*vehicle, left)?;
            Reader::whole(&bytes, |reader| answer.read(reader))
                .map_err(|error| self.watch.blame(*vehicle, &format!("sent a {error}")))?;
            self.buffers.push(bytes);
        }
        if self.cores.account(began, calls.len()) {
            self.wakers.work_on(self.cores.held());
        }
        Ok(())
    }

    fn retire(&mut self, vehicle: VehicleId) -> Result<(), String> {
        self.watch.end(vehicle);
        self.free_slots.extend(self.addresses[vehicle.index()].take().map(|address| address.slot));
        Ok(())
    }
}

impl Crew for Processes<'_> {
    fn look_over(&mut self) -> Result<usize, String> {
        self.watch.check_deaths().map(|()| self.watch.alive())
    }

    fn disband(&mut self) -> Usage {
        self.wakers.work_on(&self.cores.held()[..1]);
        self.usage.cores_used = self.cores.most_kept();
        self.usage.processes_at_end = self.watch.alive();
        self.usage.vehicles_pss_kb = self.watch.proportional_kb();
        self.watch.end_all();
        self.usage.clone()
    }
}
