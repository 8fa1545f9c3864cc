//! A vehicle process: how it comes to be, and the loop that joins a state machine to its mailbox.

use std::fs::File;
use std::io;
use std::os::fd::{AsFd, OwnedFd};
use std::process::Child;

use nix::sys::personality::{self, Persona};
use serde::{Deserialize, Serialize};
use skidpad_link::mailbox::{Mailbox, Side};
use skidpad_link::{Seed, VehicleId, codec};
use skidpad_node::{Registry, Vehicle};

use super::printed;
use crate::host::role;

const SLOT: &str = "SKIDPAD_SLOT";
/// Set in a vehicle whose first message lists siblings for it to make.
const FOUNDER: &str = "SKIDPAD_FOUNDER";

/// All that a process is told before its setup.
#[derive(Serialize, Deserialize)]
pub struct Newcomer {
    pub id: VehicleId,
    pub name: String,
    pub slot: usize,
}

impl Newcomer {
    /// Its name on its command line. A sibling's must be as long as its founder's.
    pub fn label(&self) -> String {
        self.name.replace(char::is_control, " ")
    }

    /// Starts the program for it, on its slot of the file of `mailboxes`.
    ///
    /// All vehicles get the same addresses, so that what the processor has learnt of one's branches serves the next. They
    /// need no address randomisation, since they run safe Rust and open no socket. Where a container forbids this, they
    /// are only slower.
    pub fn spawn(&self, is_founder: bool, mailboxes: OwnedFd, output: File) -> io::Result<Child> {
        let mut command = role::command("vehicle");
        command.arg(self.label()).env(SLOT, self.slot.to_string()).env(FOUNDER, is_founder.to_string());
        command.stdin(mailboxes).stdout(output.try_clone()?).stderr(output);
        // Restartable sequences make the kernel touch one more page of a process at each wake.
        command.env(role::TUNABLES, "glibc.pthread.rseq=0");
        let before = personality::get().and_then(|own| personality::set(own | Persona::ADDR_NO_RANDOMIZE));
        let child = command.spawn();
        if let Ok(own) = before {
            // The filter that allowed the change may refuse to undo it, which costs only this process's later children.
            let _ = personality::set(own);
        }
        child
    }

    /// Copies the calling process for it.
    fn fork(&self) -> io::Result<(Side, Mailbox, File)> {
        let mailbox = Mailbox::open(io::stdin().as_fd(), self.slot)?;
        let output = printed::reopen(io::stdout().as_fd(), self.id)?;
        Ok((mailbox.fork(&self.label())?, mailbox, output))
    }
}

/// Makes the siblings, before any setup has been read. Returns in each process, with that one's mailbox.
fn found(own: Mailbox, parent: &str) -> Result<Mailbox, String> {
    let mut bytes = Vec::new();
    own.receive(&mut bytes);
    let siblings: Vec<Newcomer> = codec::decode(&bytes).map_err(|error| error.to_string())?;
    // The libraries now ask the processor what it can do, which is slow in a virtual machine, once for all.
    std::hint::black_box(Seed::new(0).random().bits());
    for sibling in &siblings {
        match sibling.fork() {
            Ok((Side::Original, ..)) => {}
            Ok((Side::Copy, mailbox, output)) => {
                let redirected =
                    rustix::stdio::dup2_stdout(&output).and_then(|()| rustix::stdio::dup2_stderr(&output));
                redirected.map_err(|error| format!("cannot take up its output: {error}"))?;
                return role::bind_to(parent, &sibling.label()).map(|()| mailbox);
            }
            // The parent starts the rest itself, and reports it if that fails too.
            Err(_) => break,
        }
    }
    own.answer(&[]);
    Ok(own)
}

/// A vehicle's first message is its setup, and every later one a turn. Its parent ends it.
pub fn play_role(registry: &Registry, parent: &str) -> Result<(), String> {
    let slot = std::env::var(SLOT).ok().and_then(|slot| slot.parse().ok()).ok_or("no mailbox was given")?;
    let mut mailbox = Mailbox::open(io::stdin().as_fd(), slot)
        .map_err(|error| format!("cannot open the mailbox: {error}"))?;
    if std::env::var(FOUNDER).is_ok_and(|is_founder| is_founder == "true") {
        mailbox = found(mailbox, parent)?;
    }
    let mut bytes = Vec::new();
    mailbox.receive(&mut bytes);
    let mut vehicle = Vehicle::new(codec::decode(&bytes).map_err(|error| error.to_string())?, registry)?;
    mailbox.answer(&[]);
    let Err(malformed) = mailbox.serve(&mut |turn, answer| vehicle.take_turn(turn, answer));
    Err(malformed.to_string())
}
