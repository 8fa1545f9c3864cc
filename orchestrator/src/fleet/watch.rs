//! The vehicles' processes themselves: starts them, finds those that have died or hung, and ends them.

use std::collections::BTreeMap;
use std::os::unix::process::ExitStatusExt;
use std::process::ExitStatus;
use std::time::Duration;

use rustix::process::{Pid, Signal, WaitOptions, kill_process, wait, waitpid};
use skidpad_link::VehicleId;
use skidpad_link::mailbox::Mailboxes;

use super::printed::Outputs;
use super::vehicle::Newcomer;
use crate::host::role;
use crate::host::usage::proportional_kb;
use crate::progress::say;

/// How often a wait looks up.
pub const TICK: Duration = Duration::from_millis(100);

struct Process {
    pid: Pid,
    slot: usize,
    name: String,
}

/// Vehicles die with the thread that starts them, and must be the only children of its process.
pub struct Watch<'a> {
    processes: BTreeMap<VehicleId, Process>,
    outputs: Outputs,
    hang_timeout: Duration,
    /// Counted in ticks, not read from the clock, so that suspending the whole run is not taken for a hang.
    silence: Duration,
    silent: usize,
    still_here: Box<dyn FnMut() + 'a>,
}

impl<'a> Watch<'a> {
    pub fn new(hang_timeout: Duration, still_here: Box<dyn FnMut() + 'a>) -> std::io::Result<Self> {
        let outputs = Outputs::new()?;
        Ok(Self {
            processes: BTreeMap::new(),
            outputs,
            hang_timeout,
            silence: Duration::ZERO,
            silent: 0,
            still_here,
        })
    }

    pub fn alive(&self) -> usize {
        self.processes.len()
    }

    pub fn pid(&self, vehicle: VehicleId) -> Option<Pid> {
        self.processes.get(&vehicle).map(|process| process.pid)
    }

    pub fn start(
        &mut self,
        newcomer: &Newcomer,
        is_founder: bool,
        mailboxes: &Mailboxes,
    ) -> Result<(), String> {
        let spawn = || newcomer.spawn(is_founder, mailboxes.file()?, self.outputs.open(newcomer.id)?);
        let child = spawn()
            .map_err(|error| format!("cannot start the process of vehicle {}: {error}", newcomer.name))?;
        self.add(newcomer, Pid::from_child(&child));
        (self.still_here)();
        Ok(())
    }

    /// Takes charge of those that a founder has made by now.
    pub fn adopt<'b>(&mut self, siblings: impl Iterator<Item = &'b Newcomer>, mailboxes: &Mailboxes) {
        for sibling in siblings {
            if let Some(pid) =
                mailboxes.take_forked(sibling.slot).and_then(|id| Pid::from_raw(id.try_into().ok()?))
            {
                self.add(sibling, pid);
            }
        }
    }

    fn add(&mut self, Newcomer { id, name, slot }: &Newcomer, pid: Pid) {
        self.processes.insert(*id, Process { pid, slot: *slot, name: name.clone() });
    }

    /// Tells whoever watches this process that it has not hung.
    pub fn show_life(&mut self) {
        (self.still_here)();
    }

    /// An answer has come, so any silence so far does not count.
    pub fn heard(&mut self) {
        self.silent = 0;
    }

    /// To be called after each [`TICK`] of waiting.
    pub fn look_up(&mut self, mailboxes: &Mailboxes) -> Result<(), String> {
        (self.still_here)();
        self.check_deaths()?;
        let mut silent = self.processes.iter().filter(|(_, process)| mailboxes.owes_answer(process.slot));
        let Some((&vehicle, _)) = silent.next() else { return Ok(()) };
        let count = 1 + silent.count();
        self.silence =
            if std::mem::replace(&mut self.silent, count) == count { self.silence + TICK } else { TICK };
        if self.silence < self.hang_timeout {
            return Ok(());
        }
        let waited = self.hang_timeout.as_secs_f64();
        Err(self.blame(vehicle, &format!("has hung: it gave no answer for {waited} s (--hang-timeout)")))
    }

    pub fn check_deaths(&mut self) -> Result<(), String> {
        while let Ok(Some((pid, status))) = wait(WaitOptions::NOHANG) {
            if let Some((&vehicle, _)) = self.processes.iter().find(|(_, process)| process.pid == pid) {
                let blame = self.blame(vehicle, &role::describe_exit(ExitStatus::from_raw(status.as_raw())));
                self.processes.remove(&vehicle);
                return Err(blame);
            }
        }
        Ok(())
    }

    pub fn blame(&self, vehicle: VehicleId, what: &str) -> String {
        let Process { pid, name, .. } = &self.processes[&vehicle];
        role::blame(&format!("vehicle {name}"), pid.as_raw_pid() as u32, what, &self.outputs.last(vehicle))
    }

    /// The proportional memory of all. Reading it costs a fifth of a process's start, so a large fleet is sampled evenly.
    pub fn proportional_kb(&self) -> u64 {
        const MOST_READ: usize = 256;
        let sample = self.processes.values().step_by(self.alive().div_ceil(MOST_READ).max(1));
        let sizes: Vec<u64> = sample.filter_map(|process| proportional_kb(process.pid)).collect();
        (sizes.iter().sum::<u64>() * self.alive() as u64).checked_div(sizes.len() as u64).unwrap_or(0)
    }

    pub fn end(&mut self, vehicle: VehicleId) {
        let leaving = BTreeMap::from_iter(self.processes.remove_entry(&vehicle));
        self.kill(leaving);
    }

    pub fn end_all(&mut self) {
        let leaving = std::mem::take(&mut self.processes);
        self.kill(leaving);
    }

    /// A vehicle has nothing to save, so it is simply killed. Passes on anything that it printed.
    fn kill(&mut self, leaving: BTreeMap<VehicleId, Process>) {
        // A process that is already dead is no error here.
        for process in leaving.values() {
            let _ = kill_process(process.pid, Signal::KILL);
            (self.still_here)();
        }
        for (vehicle, Process { pid, name, .. }) in leaving {
            let _ = waitpid(Some(pid), WaitOptions::empty());
            self.outputs.last(vehicle).lines().for_each(|line| say(format_args!("vehicle {name}: {line}")));
            (self.still_here)();
        }
    }
}

impl Drop for Watch<'_> {
    fn drop(&mut self) {
        self.end_all();
    }
}
