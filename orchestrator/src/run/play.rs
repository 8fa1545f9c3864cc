//! Plays a plan from start to end. This is the medium process's whole work, and `--inline` calls it directly.

use std::path::PathBuf;
use std::sync::mpsc::{Receiver, RecvTimeoutError};
use std::time::{self, Duration};

use skidpad_link::{Instant, Seed, VehicleId};
use skidpad_medium::{Capture, Entry, Medium, MediumSetup};

use super::messages::{Command, Options, Progress};
use crate::fleet::programs::Bridge;
use crate::fleet::{Crew, Timed};
use crate::host::usage::Usage;
use crate::host::{Stopwatch, interrupted, signals};
use crate::output::{
    Account, CaptureFile, Ending, Lag, Outcome, PacketTable, Snapshot, dataset, interruption,
};
use crate::progress::warn;
use crate::scenario::{NOT_IN_SWEEPS, Order, Plan};
use crate::score::{Distribution, Scorer};

const SECOND: Duration = Duration::from_secs(1);
const NANOSECOND: Duration = Duration::from_nanos(1);
/// Wall time between reports of progress.
const REPORT_EVERY: Duration = Duration::from_millis(100);
/// Wall time between snapshots, once the run is that old.
const SNAPSHOT_EVERY: Duration = Duration::from_secs(1);
/// A paced run never gets further ahead of the wall clock than this.
const PACE_STEP: Duration = Duration::from_millis(10);
/// An unpaced run looks at the wall clock and its commands once in this many windows.
const WINDOWS_UNWATCHED: u32 = 32;

struct Player<'a> {
    plan: &'a Plan,
    medium: Medium,
    scorer: Scorer<'a>,
    packets: Option<PacketTable>,
    dataset: Option<dataset::Writer<'a>>,
    crew: &'a mut dyn Crew,
    log: Vec<Entry>,
    commands: &'a Receiver<Command>,
    report: &'a mut dyn FnMut(Progress),
    reported_at: time::Instant,
    /// How many happenings, moments and interventions have been reported.
    reported: [usize; 3],
    keep: Option<&'a dyn Fn(Snapshot)>,
    /// How many seconds, happenings, moments and interventions the snapshots have given for good.
    kept: ([usize; 3], usize),
    interventions: Vec<Order>,
    stopped: bool,
    /// How far it may go for now.
    allowed: Instant,
    lag: Duration,
    lags: Distribution,
}

/// An error means that the run could not begin. One that fails later has an outcome that says so. `keep` is
/// given a snapshot at the start, about once a second, and before a run that ends early is wound up.
pub fn play(
    plan: &Plan,
    options: &Options,
    crew: &mut dyn Crew,
    commands: &Receiver<Command>,
    report: &mut dyn FnMut(Progress),
    keep: Option<&dyn Fn(Snapshot)>,
) -> Result<Outcome, String> {
    let mut bridge = match &options.permit {
        _ if plan.programs.is_empty() => None,
        Some(permit) => Some(Bridge::open(plan, permit)?),
        None => return Err(NOT_IN_SWEEPS.to_owned()),
    };
    let capture = |(path, viewer): &(PathBuf, Option<VehicleId>)| {
        let file = CaptureFile::create(path);
        file.and_then(|file| Capture::new(Box::new(file), &plan.radio, *viewer))
            .map_err(|error| error.to_string())
    };
    let medium = Medium::new(MediumSetup {
        radio: plan.radio.clone(),
        tracks: plan.tracks.clone(),
        surroundings: plan.surroundings(),
        followed: plan.followed(),
        beacons: plan.beacon_counting(),
        seed: Seed::new(plan.seed).child("air", 0),
        stack_latency: plan.stack_latency,
        captures: options.captures.iter().map(capture).collect::<Result<_, _>>()?,
        shortcuts: options.shortcuts,
    });
    let mut timed;
    let crew: &mut dyn Crew = match &options.work_log {
        Some(path) => {
            timed = Timed::new(crew, path)?;
            &mut timed
        }
        None => crew,
    };
    let mut scorer = Scorer::new(plan);
    let packets = options.packets.as_ref().map(|path| PacketTable::create(path, &mut scorer));
    let mut player = Player {
        plan,
        medium,
        scorer,
        packets: packets.transpose().map_err(|error| error.to_string())?,
        dataset: dataset::Writer::new(plan, options.dataset.as_deref()),
        crew,
        log: Vec::new(),
        commands,
        report,
        reported_at: time::Instant::now(),
        reported: [0; 3],
        keep,
        kept: Default::default(),
        interventions: Vec::new(),
        stopped: false,
        allowed: if options.follows { Instant::ZERO } else { plan.duration },
        lag: Duration::ZERO,
        lags: Distribution::default(),
    };
    plan.orders.iter().for_each(|order| player.give(order));
    let mut played = player.run(options.speed, bridge.as_mut());
    if played.is_err() || player.medium.now() < plan.duration {
        // Thousands of vehicles take seconds to wind up, and SIGKILL may not wait.
        played = played.and_then(|()| player.settle()).and(player.snapshot(bridge.as_ref()));
    }
    let ending = match played.and_then(|()| player.take_census()) {
        Ok(()) if player.medium.now() < plan.duration => Ending::Stopped(interruption()),
        Ok(()) => Ending::Complete,
        Err(problem) => {
            player.scorer.assume_in_flight(player.medium.now());
            // If this fails as well, the first problem is the one to tell.
            let _ = player.flush_files();
            Ending::Failed(problem)
        }
    };
    Ok(player.finish(ending, bridge.map(Bridge::close)))
}

/// Waits out a Ctrl-Z, and says how long it took.
fn hold_still() -> Duration {
    let began = Stopwatch::start();
    while signals::held() && !interrupted() {
        std::thread::sleep(PACE_STEP);
    }
    began.elapsed()
}

impl Player<'_> {
    fn run(&mut self, speed: Option<f64>, mut bridge: Option<&mut Bridge>) -> Result<(), String> {
        let mut second_ends = Instant::ZERO + SECOND;
        let (mut began, mut held) = (None, Duration::ZERO);
        let (opened, mut snapshot_at) = (time::Instant::now(), Duration::ZERO);
        self.snapshot(bridge.as_deref())?;
        while self.medium.now() < self.plan.duration && !self.stopped && !interrupted() {
            if self.medium.now() >= self.allowed {
                self.obey(self.commands.recv().unwrap_or(Command::Stop));
                continue;
            }
            if self.medium.now() == second_ends {
                self.scorer.next_second(second_ends, self.medium.counts());
                self.flush_files()?;
                second_ends += SECOND;
            }
            let limit = second_ends.min(self.allowed);
            if let (Some(bridge), Some(began)) = (&mut bridge, began) {
                self.follow_wall_clock(limit.min(self.medium.now() + PACE_STEP), began, bridge)?;
            } else if bridge.is_some() {
                self.step(Instant::ZERO + NANOSECOND)?;
                began = Some(Stopwatch::start());
            } else if let Some(speed) = speed {
                let limit = limit.min(self.medium.now() + PACE_STEP.mul_f64(speed));
                if let Some(began) = began {
                    let due = (limit.min(self.medium.next()) - Instant::ZERO).div_f64(speed);
                    self.keep_pace(began, due + held);
                }
                self.step(limit)?;
                // The wall clock starts after the first window, which starts the processes.
                began.get_or_insert_with(Stopwatch::start);
            } else {
                for _ in 0..WINDOWS_UNWATCHED {
                    if self.medium.now() < limit {
                        self.step(limit)?;
                    }
                }
            }
            while let Ok(command) = self.commands.try_recv() {
                self.obey(command);
            }
            if signals::held() {
                held += hold_still();
            }
            if self.reported_at.elapsed() >= REPORT_EVERY {
                let alive = self.crew.look_over()?;
                if opened.elapsed() >= snapshot_at + snapshot_at.min(SNAPSHOT_EVERY) {
                    snapshot_at = opened.elapsed();
                    self.settle()?;
                    self.snapshot(bridge.as_deref())?;
                }
                self.report_progress(alive);
            }
        }
        let paused = began.filter(|_| bridge.is_some()).map(|began| began.paused());
        if let Some(paused) = paused.filter(|paused| !paused.is_zero()) {
            warn(format_args!(
                "the run was paused for {paused:.1?}, which programs may have taken for an outage"
            ));
        }
        Ok(())
    }

    fn step(&mut self, limit: Instant) -> Result<(), String> {
        self.medium.step(limit, self.crew, &mut self.log)?;
        self.scorer.take(&mut self.log)
    }

    /// Brings the score up to the air.
    fn settle(&mut self) -> Result<(), String> {
        self.medium.settle(self.crew, &mut self.log)?;
        self.scorer.take(&mut self.log)
    }

    /// Waits for the next event or a program's packet, and plays up to the wall clock or to `limit`. The medium is never
    /// ahead of the wall clock, so no packet is too late to be sent, and none arrives before its time.
    fn follow_wall_clock(
        &mut self,
        limit: Instant,
        began: Stopwatch,
        bridge: &mut Bridge,
    ) -> Result<(), String> {
        let due = limit.min(self.medium.next()).min(bridge.next_start()) - Instant::ZERO;
        bridge.wait(time::Instant::now() + due.saturating_sub(began.elapsed()))?;
        let last = Instant::from_nanos(limit.nanos() - 1);
        let now = (Instant::ZERO + began.elapsed()).clamp(self.medium.now(), last);
        if let Some(lag) = began.elapsed().checked_sub(due) {
            self.lag = lag;
            self.lags.add(lag);
        }
        bridge.start_due(now)?;
        bridge.take_in(now, &mut self.medium, &mut self.scorer);
        while self.medium.now() <= now {
            self.medium.step(now + NANOSECOND, self.crew, &mut self.log)?;
            bridge.give_out(&self.log);
            self.scorer.take(&mut self.log)?;
        }
        Ok(())
    }

    fn keep_pace(&mut self, began: Stopwatch, due: Duration) {
        while let Some(early) = due.checked_sub(began.elapsed()) {
            match self.commands.recv_timeout(early) {
                Ok(command) => self.obey(command),
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => std::thread::sleep(early),
            }
        }
        self.lag = began.elapsed().saturating_sub(due);
        self.lags.add(self.lag);
    }

    fn obey(&mut self, command: Command) {
        match command {
            Command::Stop => self.stopped = true,
            Command::Intervene(order) => {
                // Whole milliseconds survive being written to the resolved scenario as seconds.
                let at = Instant::from_nanos(self.medium.now().nanos().next_multiple_of(1_000_000));
                let order = Order { at, ..order };
                self.give(&order);
                self.interventions.push(order);
            }
            Command::Follow { orders, until } => {
                orders.iter().for_each(|order| self.give(order));
                self.interventions.extend(orders);
                self.allowed = until;
            }
        }
    }

    fn give(&mut self, order: &Order) {
        self.dataset.iter_mut().for_each(|dataset| dataset.note(order));
        for &vehicle in &order.vehicles {
            self.medium.order(order.at, vehicle, order.for_vehicle(vehicle));
        }
    }

    fn flush_files(&mut self) -> Result<(), String> {
        let mut tables = self.packets.iter_mut();
        let written = tables.try_for_each(|table| table.catch_up(self.plan, &mut self.scorer));
        let observed = self.dataset.as_mut().map_or(Ok(()), |dataset| dataset.catch_up(&mut self.scorer));
        self.medium.flush_captures().and(written).map_err(|error| error.to_string())?;
        observed.map_err(|failure| failure.to_string())
    }

    /// Brings the captures up to the same instant.
    fn snapshot(&mut self, bridge: Option<&Bridge>) -> Result<(), String> {
        let Some(keep) = self.keep else { return Ok(()) };
        let flushed = self.flush_files();
        let (lists @ [_, happenings, moments], interventions) = self.kept;
        let (score, settled_seconds) =
            self.scorer.snapshot((self.medium.now(), self.medium.counts(), self.medium.digest()), lists);
        let lists = [settled_seconds, happenings + score.happenings.len(), moments + score.moments.len()];
        self.kept = (lists, self.interventions.len());
        let outcome = Outcome {
            ending: Ending::Stopped(interruption()),
            score,
            interventions: self.interventions[interventions..].to_vec(),
            beacons: self.medium.beacons(),
            work: self.medium.work(),
            usage: Usage::default(),
            lag: None,
            programs: bridge.map(|bridge| bridge.account().clone()),
        };
        keep(Snapshot { outcome, settled_seconds });
        flushed
    }

    fn take_census(&mut self) -> Result<(), String> {
        self.medium.census(self.crew, &mut self.log)?;
        self.scorer.take(&mut self.log)?;
        self.scorer.balance()?;
        self.flush_files()
    }

    fn report_progress(&mut self, vehicles_alive: usize) {
        let (happenings, moments) = (self.scorer.happenings(), self.scorer.moments());
        let from = std::mem::replace(
            &mut self.reported,
            [happenings.len(), moments.len(), self.interventions.len()],
        );
        (self.report)(Progress {
            totals: self.scorer.totals(self.medium.now(), self.medium.counts()),
            flows: self.scorer.flows().to_vec(),
            vehicles_alive,
            lag: self.lag,
            happenings: happenings[from[0]..].to_vec(),
            moments: moments[from[1]..].to_vec(),
            interventions: self.interventions[from[2]..].to_vec(),
            dataset: self.dataset.as_mut().map(|it| std::mem::take(&mut it.pieces)).unwrap_or_default(),
        });
        self.reported_at = time::Instant::now();
    }

    fn finish(mut self, ending: Ending, programs: Option<Account>) -> Outcome {
        let usage = self.crew.disband();
        self.scorer.close(self.medium.now(), self.medium.counts());
        self.report_progress(0);
        let quantile = |share| self.lags.quantile_ms(share);
        let lag =
            || Some(Lag { median_ms: quantile(0.5)?, p99_ms: quantile(0.99)?, most_ms: quantile(1.0)? });
        Outcome {
            ending,
            lag: lag(),
            score: self.scorer.finish(self.medium.now(), self.medium.counts(), self.medium.digest()),
            interventions: self.interventions,
            beacons: self.medium.beacons(),
            work: self.medium.work(),
            usage,
            programs,
        }
    }
}
