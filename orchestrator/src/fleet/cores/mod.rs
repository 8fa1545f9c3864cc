//! Which cores a fleet works on.
//!
//! Threads that hand each other work every few microseconds must each have a core, and spin on it while they wait. That
//! pays only in a busy city and on cores that nobody else wants. So a run begins on one core, tries more when they stand
//! idle, and keeps them for as long as it measures a gain. None of this can change a result.

mod idleness;
mod ladder;
mod pinning;

use std::time::{Duration, Instant};

use rustix::thread::{CpuSet, sched_getaffinity, sched_getcpu};

use self::idleness::{Idleness, Reading};
use self::ladder::{Ladder, Period};
pub use self::pinning::{Patience, pin};

/// The kernel counts idle time in hundredths of a second.
const PERIOD: Duration = Duration::from_millis(100);
/// A core that was idle for this share of a period is free.
const FREE: f64 = 0.65;
/// A run that has to share its core moves to one that was idle for this much more of the period.
const WORTH_A_MOVE: f64 = 0.3;

/// How many cores this process may keep busy: those of its affinity mask or its control group's quota, up to `jobs`.
pub fn usable(jobs: Option<usize>) -> usize {
    std::thread::available_parallelism().map_or(1, usize::from).min(jobs.unwrap_or(usize::MAX))
}

/// Pins the thread that makes it to the first core held, until it is dropped.
pub struct Cores {
    allowed: Vec<usize>,
    held: Vec<usize>,
    ladder: Ladder,
    idleness: Idleness,
    began: Instant,
    period: Period,
}

impl Cores {
    /// `rungs` are the numbers of cores that the fleet can use, in ascending order from 1.
    pub fn take(rungs: Vec<usize>) -> Self {
        let (mask, current) = (sched_getaffinity(None).unwrap_or_default(), sched_getcpu());
        // The kernel put this process on the idlest core, and its neighbours are the likeliest to share a cache.
        let allowed =
            (current..CpuSet::MAX_CPU).chain(0..current).filter(|&core| mask.is_set(core)).collect();
        pin(None, &[current]);
        Self {
            allowed,
            held: vec![current],
            ladder: Ladder::new(rungs),
            idleness: Idleness::new(),
            began: Instant::now(),
            period: Period::default(),
        }
    }

    pub fn held(&self) -> &[usize] {
        &self.held
    }

    /// The most that were ever worth keeping.
    pub fn most_kept(&self) -> usize {
        self.ladder.most_kept()
    }

    /// Lets the calling thread, and all that it starts meanwhile, use as many cores as the run may. This is for work in
    /// large pieces, which is no measure of what a turn costs.
    pub fn with_all<T>(&mut self, work: impl FnOnce(usize) -> T) -> T {
        let (began, mut all) = (Instant::now(), self.held.clone());
        all.extend(self.allowed.iter().filter(|core| !self.held.contains(core)));
        all.truncate(self.ladder.top());
        pin(None, &all);
        let done = work(all.len());
        pin(None, &self.held[..1]);
        self.began += began.elapsed();
        done
    }

    /// Counts the time since `since` as spent on the fleet, and `turns` as done. Says whether the cores held have changed.
    pub fn account(&mut self, since: Instant, turns: usize) -> bool {
        let now = Instant::now();
        self.period.in_fleet += now - since;
        self.period.turns += turns;
        self.period.length = now.saturating_duration_since(self.began);
        turns > 0 && self.period.length >= PERIOD && self.reconsider()
    }

    fn reconsider(&mut self) -> bool {
        let (before, reading) = (self.held.clone(), self.idleness.read());
        let others = self.allowed.iter().copied().filter(|core| !before.contains(core));
        let free: Vec<usize> = others.filter(|&core| reading.idle(core) >= FREE).collect();
        let count = self.ladder.climb(&std::mem::take(&mut self.period), before.len() + free.len());
        self.held.extend(free);
        self.held.truncate(count);
        if count == 1 && before.len() == 1 {
            self.make_way(&reading);
        }
        self.began = Instant::now();
        self.held != before
    }

    /// The kernel's counts show runs in other containers too. Two that share a core see the same, so each tosses a coin.
    fn make_way(&mut self, reading: &Reading) {
        let idlest = self
            .allowed
            .iter()
            .copied()
            .max_by(|&one, &other| reading.idle(one).total_cmp(&reading.idle(other)));
        if let Some(core) = idlest
            && reading.idle(core) >= reading.idle(self.held[0]) + WORTH_A_MOVE
            && reading.anyone_waits()
            && getrandom::u32().is_ok_and(|coin| coin % 2 == 0)
        {
            self.held[0] = core;
            pin(None, &[core]);
        }
    }
}

impl Drop for Cores {
    fn drop(&mut self) {
        pin(None, &self.allowed);
    }
}
