//! An agent's part in one run: a process for each vehicle that it is given.

use std::cell::{Cell, RefCell};
use std::collections::BTreeSet;
use std::pin::pin;
use std::time::{Duration, Instant};

use rustc_hash::FxHashMap;
use serde::Serialize;
use skidpad_link::{VehicleId, codec};
use skidpad_medium::{Call, Fleet};
use skidpad_node::Setup;

use super::checks;
use super::messages::{Answers, Batch, Request, Share};
use crate::cluster::{Cause, Channel, Engagement, Incoming, Parting, Reply, TICK, WORKING_EVERY};
use crate::fleet::crew::Crew;
use crate::fleet::processes::Processes;
use crate::host::limits;
use crate::progress::{counted, say};
use crate::scenario::vetting::Checker;

/// How long to stay for the coordinator to have the last reply, if its goodbye is lost.
const FAREWELL: Duration = Duration::from_secs(10);

struct Host<'a> {
    engagement: &'a Engagement<'a>,
    share: &'a Share,
    checker: Checker<'a>,
    processes: Processes<'a>,
    alive: BTreeSet<VehicleId>,
    /// The calls whose answers have not been sent.
    posted: FxHashMap<VehicleId, Call>,
    /// Passes a name and a setup to `processes`, which asks for them as it starts the vehicle.
    recruit: &'a Cell<Option<(String, Setup)>>,
    looked_over: Instant,
}

/// However this ends, no vehicle is left.
pub fn host(engagement: &Engagement, channel: Channel, cores: usize) -> Result<(), Parting> {
    let Engagement { driver, peer, registry } = *engagement;
    let Channel { outgoing, mut incoming } = channel;
    let share = &engagement.wait(incoming.receive())?;
    checks::share(share).map_err(|flaw| peer.blame(format_args!("sent {flaw}")))?;
    limits::check(share.most_alive).map_err(|failure| peer.close(Cause::Failed, failure))?;

    let (outgoing, replied, recruit) = (RefCell::new(outgoing), Cell::new(Instant::now()), Cell::new(None));
    let reply = |write: &dyn Fn(&mut Vec<u8>)| {
        replied.set(Instant::now());
        engagement.wait(outgoing.borrow_mut().send_with(write))
    };
    let still_here = Box::new(|| {
        if replied.get().elapsed() >= WORKING_EVERY {
            // If the coordinator is gone, the next reply finds that out.
            let _ = reply(&encoder(<Reply>::Working));
        }
    });
    let take_recruit = Box::new(|_| recruit.take().ok_or_else(|| "a vehicle has no setup".to_owned()));
    let processes = Processes::new((share.most_alive, cores), share.hang_timeout, take_recruit, still_here);
    let mut host = Host {
        engagement,
        share,
        checker: Checker::new(registry),
        processes: processes.map_err(|problem| peer.close(Cause::Failed, problem))?.in_small_steps(),
        alive: BTreeSet::new(),
        posted: FxHashMap::default(),
        recruit: &recruit,
        looked_over: Instant::now(),
    };
    say(format_args!(
        "hosting up to {} of the run's {}",
        share.most_alive,
        counted(share.vehicles, "vehicle")
    ));
    reply(&encoder(Reply::Done(())))?;
    loop {
        let Request::Batch(batch) = host.await_request(&mut incoming)? else { break };
        if let Some(answers) = host.work(batch)? {
            reply(&encoder(Reply::Done(answers)))?;
        }
        if host.looked_over.elapsed() >= TICK {
            host.look_over()?;
        }
    }
    let usage = host.processes.disband();
    say(format_args!("the run is over: hosted {}", counted(usage.processes, "vehicle")));
    reply(&encoder(Reply::Done(usage)))?;
    driver.within(FAREWELL, peer.ended());
    Ok(())
}

fn encoder<T: Serialize>(reply: Reply<T>) -> impl Fn(&mut Vec<u8>) {
    move |bytes| codec::encode_into(&reply, bytes)
}

impl Host<'_> {
    fn look_over(&mut self) -> Result<(), Parting> {
        self.looked_over = Instant::now();
        self.engagement.heed_signals()?;
        self.processes
            .look_over()
            .map(drop)
            .map_err(|problem| self.engagement.peer.close(Cause::Failed, problem))
    }

    /// Takes the turns that were not wanted yet, until the next request comes.
    fn await_request(&mut self, incoming: &mut Incoming) -> Result<Request, Parting> {
        let (Engagement { driver, peer, .. }, mut request) = (self.engagement, pin!(incoming.receive()));
        while self.processes.work_ahead().map_err(|problem| peer.close(Cause::Failed, problem))? {
            if let Some(request) = driver.glance(request.as_mut()) {
                return request;
            }
        }
        driver.wait(request, || self.look_over())
    }

    fn work(&mut self, batch: Batch) -> Result<Option<Answers>, Parting> {
        let (peer, owes) = (self.engagement.peer, |vehicle: &VehicleId| self.posted.contains_key(vehicle));
        let checked = checks::batch(&self.checker, &batch, self.share, &mut self.alive, owes);
        checked.map_err(|flaw| peer.blame(format_args!("sent {flaw}")))?;
        self.carry_out(batch).map_err(|problem| peer.close(Cause::Failed, problem))
    }

    fn carry_out(
        &mut self,
        Batch { retired, recruits, turns, wanted }: Batch,
    ) -> Result<Option<Answers>, String> {
        retired.into_iter().try_for_each(|vehicle| self.processes.retire(vehicle))?;
        for (name, setup) in recruits {
            let vehicle = setup.id;
            self.recruit.set(Some((name, setup)));
            self.processes.start(vehicle)?;
        }
        let call = |(vehicle, cause, turn)| Call { vehicle, cause, turn, ..Call::default() };
        let mut calls: Vec<Call> = turns.into_iter().map(call).collect();
        self.processes.post(&mut calls)?;
        self.posted.extend(calls.drain(..).map(|call| (call.vehicle, call)));
        if wanted.is_empty() {
            return Ok(None);
        }
        calls.extend(wanted.iter().filter_map(|vehicle| self.posted.remove(vehicle)));
        self.processes.collect(&mut calls)?;
        let waited_for = calls.len();
        calls.extend(
            self.posted.extract_if(|&vehicle, _| self.processes.has_answered(vehicle)).map(|(_, call)| call),
        );
        self.processes.collect(&mut calls[waited_for..])?;
        Ok(Some(calls.into_iter().map(|call| (call.vehicle, Box::new(call.answer))).collect()))
    }
}
