//! `skidpad run`: one scenario, from its file to its results.

use std::path::PathBuf;
use std::sync::mpsc;
use std::thread;
use std::time::{Duration, Instant};

use clap::Args;
use skidpad_link::VehicleId;
use skidpad_node::Registry;

use super::beside::{self, Beside};
use super::scenario_arguments::ScenarioArguments;
use crate::failure::Failure;
use crate::fleet::cores;
use crate::fleet::programs::{self, Permit};
use crate::host::signals::{self, OnCtrlZ};
use crate::host::{interrupted, limits, role, usage};
use crate::output::dataset::{self, DATASET};
use crate::output::{self, Ending, Folder, Host, Summary, terminal, to_json};
use crate::progress::{Meter, counted, print, say, warn};
use crate::run::launch::{self, Controls};
use crate::run::medium::Job;
use crate::run::{Options, Progress};
use crate::scenario::{Plan, Prepared};
use crate::{cluster, live};

const HANG_TIMEOUT_S: u64 = 10;
/// About the airtime of one full packet at 2 Mb/s.
const LAG_THAT_PROGRAMS_FEEL_MS: f64 = 7.0;

#[derive(Args, Default)]
pub struct Arguments {
    #[command(flatten)]
    pub(super) scenario: ScenarioArguments,
    /// Where results go [default: a new folder under results/]
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
    /// Replace earlier results in that folder
    #[arg(long)]
    pub force: bool,
    /// Write every frame to air.pcap
    #[arg(long)]
    pub pcap: bool,
    /// Write what this vehicle sends and hears to vehicle-ID.pcap; may be repeated
    #[arg(long, value_name = "ID")]
    pub pcap_vehicle: Vec<String>,
    /// Write a row for each data packet to packets.csv
    #[arg(long)]
    pub packets: bool,
    /// Write dataset/: what each vehicle saw of each neighbour, labelled with who attacked
    #[arg(long)]
    pub dataset: bool,
    /// Run every vehicle inside this process; the results are the same
    #[arg(long)]
    pub inline: bool,
    /// Use at most this many cores; the results are the same [default: all that this process may use]
    #[arg(long, short, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=4096))]
    pub jobs: Option<u16>,
    /// Write what each turn cost to this file, for bench/model.py
    #[arg(long, value_name = "FILE", hide = true)]
    pub work_log: Option<PathBuf>,
    /// Fail if a process gives no answer for this long [default: 10]
    #[arg(long, value_name = "SECONDS", value_parser = clap::value_parser!(u64).range(1..))]
    pub hang_timeout: Option<u64>,
    /// Wake vehicles for every frame and search without an index; slower, and the results are the same
    #[arg(long)]
    pub no_shortcuts: bool,
    /// Run the commands of the scenario's [[program]] tables, with your rights; needs --realtime
    #[arg(long)]
    pub allow_commands: bool,
    #[command(flatten)]
    pub live: live::Arguments,
    #[command(flatten)]
    pub cluster: cluster::Arguments,
}

pub fn execute(arguments: &Arguments, registry: &Registry) -> Result<(), Failure> {
    // Programs would inherit the setting.
    if arguments.inline && !arguments.allow_commands {
        role::restart_with_huge_pages();
    }
    let finished = run(arguments, registry, None)?;
    let folder = finished.folder.display();
    let beside = finished.beside.map(Beside::finish).transpose()?;
    let mut columns = vec![(finished.name.as_str(), &finished.summary)];
    columns.extend(beside.as_ref().map(|beside| (beside.title.as_str(), &beside.summary)));
    print(terminal::table(&columns));
    say(format_args!("Took {:.1} s. Results are in {folder}", finished.wall_s));
    say(match beside {
        Some(beside) => format!("For a page of both: skidpad compare {folder} {}", beside.folder.display()),
        None => format!("Open {}", finished.folder.join("report.html").display()),
    });
    finished.live.linger();
    Ok(())
}

pub struct Finished {
    name: String,
    summary: Summary,
    folder: PathBuf,
    wall_s: f64,
    live: live::Live,
    beside: Option<Beside>,
}

/// Runs to the end and writes the results. A run that ends early writes what it has, and is a failure.
pub fn run(arguments: &Arguments, registry: &Registry, title: Option<&str>) -> Result<Finished, Failure> {
    let (began, cpu_s_before) = (Instant::now(), usage::cpu_s());
    let source = arguments.scenario.source()?;
    let mut prepared = Prepared::new(&source, registry)?;
    let second = |defence: &String| beside::prepare(&source, &prepared, defence, registry);
    let second = arguments.live.beside.as_ref().map(second).transpose()?;
    if arguments.dataset {
        prepared.ask_for_dataset(registry);
    }
    let plan = &prepared.plan.clone();
    let captures = captures(arguments, plan)?;
    let cluster = arguments.cluster.coordinator()?;
    if arguments.inline && cluster.is_some() {
        return Err(Failure::input("--inline leaves no vehicles for --agents", "leave out one of the two"));
    }
    let has_programs = !plan.programs.is_empty();
    if has_programs {
        programs::admit(arguments.allow_commands, arguments.live.speed(), cluster.is_some())?;
    }
    if !arguments.inline && cluster.is_none() {
        limits::check(plan.most_alive())?;
    }
    let path = arguments.out.clone().unwrap_or_else(|| output::default_path(&prepared.name));
    if arguments.dataset {
        dataset::check_room(&path)?;
    }
    // Up to here a signal loses nothing, and may end the process.
    signals::heed(OnCtrlZ::Lead).map_err(Failure::Run)?;
    if interrupted() {
        return Err(Failure::Run(output::interruption()));
    }
    let mut controls = Controls::default();
    let mut live =
        live::Live::start(&arguments.live, &prepared, second.as_ref(), registry, controls.sender.clone())?;
    let resolved = prepared.scenario.to_toml()?;
    let folder = Folder::claim(&path, arguments.force, (!has_programs).then_some(&resolved))?;
    let beside = second.map(|second| Beside::start(second, &path, arguments.force, registry, live.feed(1)));
    let beside = beside.transpose()?;
    prepared.readings.iter().for_each(say);
    prepared.warnings.iter().for_each(warn);

    let captures = captures.into_iter().map(|(name, viewer)| (folder.staged(&name), viewer)).collect();
    let permit = has_programs.then(|| Permit::new(&arguments.scenario.path, &path, &folder)).transpose()?;
    let options = Options {
        follows: false,
        shortcuts: !arguments.no_shortcuts,
        cores: cores::usable(arguments.jobs.map(usize::from)),
        work_log: arguments.work_log.clone(),
        captures,
        packets: arguments.packets.then(|| folder.staged(output::PACKETS)),
        dataset: arguments.dataset.then(|| folder.staged(DATASET)),
        speed: arguments.live.speed(),
        permit,
    };
    let (title, duration_s) = (title.unwrap_or(&prepared.name), plan.duration.seconds());
    let (vehicles, flows) = (counted(plan.tracks.len(), "vehicle"), counted(plan.flows.len(), "flow"));
    say(format_args!("{title}: {vehicles}, {flows}, {duration_s} s"));
    let mut meter = Meter::new(title);
    let watch = &mut |progress: &Progress| {
        let (now_s, packets) = (progress.totals.now.seconds(), &progress.totals.packets);
        let state =
            format!("{now_s:.0} of {duration_s} s, {} of {} delivered", packets.received, packets.sent);
        live.observe(progress, &meter);
        beside.iter().for_each(|beside| beside.follow(progress));
        meter.show(now_s / duration_s, state);
    };
    let mode = match &cluster {
        Some(_) => "agents",
        None if arguments.inline => "inline",
        None => "processes",
    };
    let (keeper, snapshots) = mpsc::channel();
    controls.keeper = Some(keeper);
    let (played, kept) = thread::scope(|scope| {
        let keeper =
            thread::Builder::new().spawn_scoped(scope, || output::keep(&folder, &mut prepared, snapshots));
        let keeper = keeper.map_err(|error| Failure::Run(format!("cannot start a thread: {error}")))?;
        let played = if arguments.inline {
            launch::inline(plan, &options, registry, controls, watch)
        } else {
            let hang_timeout = Duration::from_secs(arguments.hang_timeout.unwrap_or(HANG_TIMEOUT_S));
            launch::with_processes(
                Job { plan: plan.clone(), options, hang_timeout, cluster },
                controls,
                watch,
            )
        };
        Ok::<_, Failure>((played, keeper.join().ok().flatten()))
    })?;
    drop(meter);
    let recorded = kept.as_ref().map_or(0, |kept| kept.interventions.len());
    let outcome = match (played, kept) {
        (Ok(outcome), _) => outcome,
        (Err(failure), None) => return Err(failure),
        (Err(failure), Some(mut kept)) => {
            output::mend_captures(&folder);
            kept.ending = Ending::Failed(failure.to_string());
            kept
        }
    };
    outcome.score.fallbacks().iter().for_each(warn);
    if let Some(account) = &outcome.programs {
        account.warnings(plan).iter().for_each(warn);
        if let Some(lag) = outcome.lag.as_ref().filter(|lag| lag.p99_ms > LAG_THAT_PROGRAMS_FEEL_MS) {
            warn(format_args!(
                "the run was often {:.0} ms late, and programs took that for delay in the network: use fewer \
                 vehicles, --inline or an idler machine",
                lag.p99_ms
            ));
        }
    }

    let (summary, host) =
        (Summary::new(plan, &outcome), Host::new(mode, &outcome, began.elapsed(), cpu_s_before));
    if summary.sent == 0 && summary.partial.is_none() && !plan.flows.is_empty() {
        warn(
            "no packet was sent, so delivery is not measured: check when the flows and their sources are active",
        );
    }
    prepared.record(&outcome.interventions[recorded..]);
    let written = output::write(folder, &prepared, &outcome, &summary, &host);
    live.finish(&outcome);
    let mut problems = Vec::from_iter(summary.partial.clone());
    match written {
        Ok(shortfalls) if shortfalls.is_empty() && problems.is_empty() => {
            let name = if beside.is_some() { prepared.scenario.routing.title() } else { prepared.name };
            return Ok(Finished { name, summary, folder: path, wall_s: host.wall_s, live, beside });
        }
        Ok(shortfalls) => {
            let what = match summary.partial {
                Some(_) => format!("partial results, for {:.3} of {duration_s} s,", summary.duration_s),
                None => "the run reached its end, and its other results".to_owned(),
            };
            problems.extend(shortfalls.into_iter().chain([format!("{what} are in {}", path.display())]));
        }
        Err(failure) => {
            print(to_json(&summary).trim_end());
            problems.extend([failure.to_string(), "the summary is on standard output instead".to_owned()]);
        }
    }
    Err(Failure::Run(problems.join("\n  ")))
}

/// The name of each capture file, with the vehicle whose view it is.
fn captures(arguments: &Arguments, plan: &Plan) -> Result<Vec<(String, Option<VehicleId>)>, Failure> {
    let mut captures = Vec::from_iter(arguments.pcap.then(|| ("air.pcap".to_owned(), None)));
    for name in &arguments.pcap_vehicle {
        let unknown = |(problem, remedy)| Failure::input(format!("--pcap-vehicle {name}: {problem}"), remedy);
        let vehicle = plan.vehicle(name).map_err(unknown)?;
        let capture = (output::vehicle_file(name, "pcap"), Some(vehicle));
        if !captures.contains(&capture) {
            captures.push(capture);
        }
    }
    Ok(captures)
}
