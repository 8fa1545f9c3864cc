//! Takes messages to vehicle processes and brings back their answers, on several cores.
//!
//! A wake across cores costs several times as much as one within a core, so each core has a waker, and each process is
//! pinned beside one. A waker with nothing to do takes another's errand and keeps that process, which balances them. The
//! medium's own thread is the first waker, whenever it would otherwise wait.

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::{self, JoinHandle};

use skidpad_link::mailbox::Mailboxes;

use super::cores::{Patience, pin};
use super::errands::{Errand, NOWHERE, Queues, Ticket};

/// Wakes are cheaper together. But a waker's errands end together, so taking more would keep the medium waiting for the first.
pub const MOST_AT_ONCE: usize = 8;

#[derive(Default)]
struct Errands {
    waiting: Queues,
    done: Vec<Errand>,
}

struct Desk {
    mailboxes: Mailboxes,
    errands: Mutex<Errands>,
    /// The lengths of the two lists, to be watched without the lock.
    waiting: AtomicUsize,
    done: AtomicUsize,
    /// By waker.
    cores: Box<[AtomicUsize]>,
    at_work: AtomicUsize,
    closing: AtomicBool,
}

impl Desk {
    fn errands(&self) -> MutexGuard<'_, Errands> {
        self.errands.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// One that works alone takes all that are `wanted`, however many.
    fn choose(&self, core: usize, (wanted, at_once): (usize, usize), chosen: &mut Vec<Errand>) {
        let waiting = &mut self.errands().waiting;
        let most = match self.at_work.load(Relaxed) {
            1 => wanted.max(at_once),
            wakers => waiting.len().div_ceil(wakers).min(at_once),
        };
        waiting.choose(core, most, self.at_work.load(Relaxed) == 1, chosen);
        self.waiting.store(waiting.len(), Release);
    }

    /// Runs a few errands, if any wait, and leaves them in `chosen`.
    fn run<E>(
        &self,
        (waker, core): (usize, usize),
        counts: (usize, usize),
        chosen: &mut Vec<Errand>,
        look_up: &mut impl FnMut() -> Result<(), E>,
    ) -> Result<(), E> {
        if self.waiting.load(Acquire) == 0 {
            return Ok(());
        }
        self.choose(core, counts, chosen);
        let caller = self.mailboxes.caller(waker);
        for errand in chosen.iter_mut() {
            if std::mem::replace(&mut errand.ticket.core, core) != core {
                pin(Some(errand.pid), &[core]);
            }
            caller.post(errand.slot, &errand.bytes, look_up)?;
        }
        caller.wait(look_up)?;
        chosen.iter_mut().try_for_each(|errand| caller.collect(errand.slot, &mut errand.bytes, look_up))
    }

    /// The life of every waker but the first. The medium finds a dead or hung process, and then closes the desk.
    fn serve(&self, waker: usize) -> Result<(), ()> {
        let (mut pinned, mut chosen, mut patience) = (NOWHERE, Vec::new(), Patience::default());
        let look_up = &mut || if self.closing.load(Acquire) { Err(()) } else { Ok(()) };
        loop {
            look_up()?;
            let core = self.cores[waker].load(Relaxed);
            if core != NOWHERE {
                if std::mem::replace(&mut pinned, core) != core {
                    pin(None, &[core]);
                }
                self.run((waker, core), (0, MOST_AT_ONCE), &mut chosen, look_up)?;
            }
            if !chosen.is_empty() {
                let done = &mut self.errands().done;
                done.append(&mut chosen);
                self.done.store(done.len(), Release);
            } else if core != NOWHERE && patience.spin() {
                continue;
            } else {
                thread::park();
            }
            patience = Patience::default();
        }
    }
}

pub struct Wakers {
    desk: Arc<Desk>,
    /// Started when they are first given a core.
    threads: Vec<JoinHandle<Result<(), ()>>>,
}

impl Wakers {
    pub fn new(mailboxes: Mailboxes, most: usize) -> Self {
        let desk = Desk {
            mailboxes,
            errands: Mutex::default(),
            waiting: AtomicUsize::new(0),
            done: AtomicUsize::new(0),
            cores: (0..most).map(|_| AtomicUsize::new(NOWHERE)).collect(),
            at_work: AtomicUsize::new(1),
            closing: AtomicBool::new(false),
        };
        Self { desk: Arc::new(desk), threads: Vec::new() }
    }

    pub fn mailboxes(&self) -> &Mailboxes {
        &self.desk.mailboxes
    }

    /// The first is the calling thread's. If a thread cannot be started, the others do its work.
    pub fn work_on(&mut self, cores: &[usize]) {
        for (waker, core) in self.desk.cores.iter().enumerate() {
            core.store(cores.get(waker).copied().unwrap_or(NOWHERE), Relaxed);
        }
        for waker in self.threads.len() + 1..cores.len() {
            let desk = self.desk.clone();
            let Ok(thread) =
                thread::Builder::new().name("skidpad:waker".into()).spawn(move || desk.serve(waker))
            else {
                break;
            };
            self.threads.push(thread);
        }
        self.desk.at_work.store(cores.len().min(self.threads.len() + 1), Relaxed);
    }

    pub fn send(&self, errands: &mut Vec<Errand>) {
        let waiting = &mut self.desk.errands().waiting;
        errands.drain(..).for_each(|errand| waiting.add(errand));
        self.desk.waiting.store(waiting.len(), Release);
        self.threads[..self.desk.at_work.load(Relaxed) - 1].iter().for_each(|waker| waker.thread().unpark());
    }

    pub fn hurry(&self, ticket: Ticket) {
        self.desk.errands().waiting.hurry(ticket);
    }

    /// Fills the empty `done` with errands that others have run, or else with some that this thread runs now. It stays
    /// empty if all are under way. The caller waits for the `wanted` most pressing.
    pub fn bring<E>(
        &self,
        (wanted, at_once): (usize, usize),
        done: &mut Vec<Errand>,
        look_up: &mut impl FnMut() -> Result<(), E>,
    ) -> Result<(), E> {
        if self.desk.done.load(Acquire) == 0 {
            return self.desk.run((0, self.desk.cores[0].load(Relaxed)), (wanted, at_once), done, look_up);
        }
        let mut errands = self.desk.errands();
        std::mem::swap(&mut errands.done, done);
        self.desk.done.store(0, Release);
        Ok(())
    }
}

impl Drop for Wakers {
    fn drop(&mut self) {
        self.desk.closing.store(true, Release);
        for waker in self.threads.drain(..) {
            waker.thread().unpark();
            let _ = waker.join();
        }
    }
}

#[cfg(test)]
mod tests {
    use std::os::fd::AsFd;
    use std::sync::mpsc;

    use rustix::process::Pid;
    use rustix::thread::{gettid, sched_getaffinity, sched_getcpu};
    use skidpad_link::mailbox::Mailbox;
    use skidpad_link::{Instant, VehicleId};

    use super::*;

    #[test]
    fn each_errand_comes_back_with_its_own_answer_as_wakers_come_and_go() {
        const TENANTS: usize = 12;
        const ROUNDS: usize = 60;
        let (mut wakers, core) = (Wakers::new(Mailboxes::new(TENANTS).unwrap(), 3), sched_getcpu());
        let tenant = |slot| {
            let mailbox = Mailbox::open(wakers.mailboxes().file().unwrap().as_fd(), slot).unwrap();
            let (tell, id) = mpsc::channel();
            thread::spawn(move || {
                let (mut message, ()) = (Vec::new(), tell.send(gettid()).unwrap());
                // The last message never comes, so that the thread is still there to be asked where it is pinned.
                for _ in 0..ROUNDS + 1 {
                    mailbox.receive(&mut message);
                    mailbox.answer(&message.repeat(2));
                }
            });
            id.recv().unwrap()
        };
        let pids: Vec<Pid> = (0..TENANTS).map(tenant).collect();
        // One in each round is too long for its slot.
        let message =
            |round: usize, slot: usize| vec![(round + slot) as u8; if slot == 5 { 70_000 } else { slot }];
        for round in 0..ROUNDS {
            wakers.work_on(&[core; 3][..1 + round % 3]);
            let errand = |(slot, &pid)| Errand {
                ticket: Ticket { core: NOWHERE, cause: Instant::ZERO, vehicle: VehicleId(slot as u32) },
                slot,
                pid,
                bytes: message(round, slot),
            };
            wakers.send(&mut pids.iter().enumerate().map(errand).collect());
            let (mut done, mut answered) = (Vec::new(), 0);
            while answered < TENANTS {
                wakers.bring((round, 3), &mut done, &mut || Ok::<(), ()>(())).unwrap();
                thread::yield_now();
                for errand in done.drain(..) {
                    assert!(
                        errand.bytes == message(round, errand.slot).repeat(2) && errand.ticket.core == core
                    );
                    answered += 1;
                }
            }
        }
        assert!(pids.iter().all(|&pid| {
            sched_getaffinity(Some(pid)).is_ok_and(|mask| mask.count() == 1 && mask.is_set(core))
        }));
    }
}
