//! Messages on their way to vehicle processes, and the order in which wakers take them.

use std::collections::BTreeMap;

use rustix::process::Pid;
use skidpad_link::{Instant, VehicleId};

/// The core of a waker that is not in use, and of a process that has not been pinned.
pub const NOWHERE: usize = usize::MAX;

/// An errand's place in the queues.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Ticket {
    /// Where the process is pinned.
    pub core: usize,
    pub cause: Instant,
    pub vehicle: VehicleId,
}

pub struct Errand {
    pub ticket: Ticket,
    pub slot: usize,
    pub pid: Pid,
    /// The message, and afterwards the answer.
    pub bytes: Vec<u8>,
}

/// A queue for each core, the most pressing errand first.
#[derive(Default)]
pub struct Queues(BTreeMap<Ticket, Errand>);

impl Queues {
    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn add(&mut self, errand: Errand) {
        self.0.insert(errand.ticket, errand);
    }

    /// Moves an errand to the front, if it still waits.
    pub fn hurry(&mut self, ticket: Ticket) {
        if let Some(errand) = self.0.remove(&ticket) {
            self.add(Errand { ticket: Ticket { cause: Instant::ZERO, ..ticket }, ..errand });
        }
    }

    /// Takes up to `most` for the waker on `core`. Moving a process costs more than waking it, so it takes one that is
    /// pinned elsewhere only if it has nothing else to do, or works `alone`.
    pub fn choose(&mut self, core: usize, most: usize, alone: bool, chosen: &mut Vec<Errand>) {
        while chosen.len() < most {
            let own = self.first_from(core).filter(|ticket| ticket.core == core);
            let next = own.or_else(|| match alone || chosen.is_empty() {
                true => self.most_pressing(),
                false => self.first_from(NOWHERE),
            });
            let Some(ticket) = next else { return };
            chosen.extend(self.0.remove(&ticket));
        }
    }

    /// The front of this core's queue, or else of the next that has one.
    fn first_from(&self, core: usize) -> Option<Ticket> {
        let front = Ticket { core, cause: Instant::ZERO, vehicle: VehicleId(0) };
        self.0.range(front..).next().map(|(&ticket, _)| ticket)
    }

    fn most_pressing(&self) -> Option<Ticket> {
        let fronts =
            std::iter::successors(self.first_from(0), |front| self.first_from(front.core.checked_add(1)?));
        fronts.min_by_key(|front| front.cause)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_waker_takes_its_own_by_cause_and_anothers_only_when_idle() {
        let ticket = |core, cause, vehicle| Ticket {
            core,
            cause: Instant::from_nanos(cause),
            vehicle: VehicleId(vehicle),
        };
        let mut queues = Queues::default();
        for ticket in [
            ticket(0, 9, 0),
            ticket(0, 5, 1),
            ticket(0, 7, 2),
            ticket(1, 3, 3),
            ticket(1, 4, 4),
            ticket(2, 2, 5),
        ] {
            queues.add(Errand { ticket, slot: 0, pid: Pid::INIT, bytes: Vec::new() });
        }
        queues.hurry(ticket(0, 9, 0));
        let mut chosen = |most, alone| {
            let mut chosen = Vec::new();
            queues.choose(0, most, alone, &mut chosen);
            chosen.iter().map(|errand| errand.ticket.vehicle.0).collect::<Vec<_>>()
        };
        assert_eq!([chosen(2, false), chosen(2, false), chosen(2, false)], [vec![0, 1], vec![2], vec![5]]);
        assert_eq!(chosen(9, true), [3, 4]);
    }
}
