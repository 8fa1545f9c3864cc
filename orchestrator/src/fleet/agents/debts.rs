//! The answers that one agent owes, and which of them it has been asked for.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;
use skidpad_link::{Answer, Instant, VehicleId};

enum Debt {
    /// With when the medium will need it.
    Owed(Instant),
    Asked,
    Paid(Box<Answer>),
}

#[derive(Default)]
pub struct Debts {
    debts: FxHashMap<VehicleId, Debt>,
    /// Those that are merely owed.
    by_need: BTreeSet<(Instant, VehicleId)>,
}

impl Debts {
    pub fn add(&mut self, vehicle: VehicleId, needed: Instant) {
        self.debts.insert(vehicle, Debt::Owed(needed));
        self.by_need.insert((needed, vehicle));
    }

    /// When the first is needed that has not been asked for.
    pub fn next_need(&self) -> Instant {
        self.by_need.first().map_or(Instant::NEVER, |&(needed, _)| needed)
    }

    /// It is needed at once.
    pub fn hurry(&mut self, vehicle: VehicleId) {
        if let Some(&Debt::Owed(needed)) = self.debts.get(&vehicle) {
            self.by_need.remove(&(needed, vehicle));
            self.add(vehicle, Instant::ZERO);
        }
    }

    /// Those to ask for, if all that are needed by `horizon` are wanted.
    pub fn ask(&mut self, horizon: Instant) -> Vec<VehicleId> {
        let mut wanted = Vec::new();
        while let Some(&(_, vehicle)) = self.by_need.first().filter(|(needed, _)| *needed <= horizon) {
            self.by_need.pop_first();
            self.debts.insert(vehicle, Debt::Asked);
            wanted.push(vehicle);
        }
        wanted
    }

    /// Says whether it was owed.
    pub fn pay(&mut self, vehicle: VehicleId, answer: Box<Answer>) -> bool {
        match self.debts.insert(vehicle, Debt::Paid(answer)) {
            Some(Debt::Owed(needed)) => self.by_need.remove(&(needed, vehicle)),
            Some(Debt::Asked) => true,
            Some(Debt::Paid(_)) | None => false,
        }
    }

    /// The answer, if it has come.
    pub fn take(&mut self, vehicle: VehicleId) -> Option<Box<Answer>> {
        match self.debts.remove(&vehicle)? {
            Debt::Paid(answer) => Some(answer),
            open => self.debts.insert(vehicle, open).and(None),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_answer_is_asked_for_at_most_once_and_taken_only_if_it_was_owed() {
        let (mut debts, at) = (Debts::default(), Instant::from_nanos);
        (0..4).for_each(|number| debts.add(VehicleId(number), at(10 + u64::from(number))));
        assert!(debts.pay(VehicleId(1), Box::default()));
        debts.hurry(VehicleId(3));
        assert_eq!(debts.ask(at(11)), [3, 0].map(VehicleId));
        assert_eq!((debts.ask(at(11)), debts.next_need()), (Vec::new(), at(12)));
        assert_eq!([0, 1].map(|number| debts.take(VehicleId(number)).is_some()), [false, true]);
        assert_eq!(
            [0, 0, 1].map(|number| debts.pay(VehicleId(number), Box::default())),
            [true, false, false]
        );
    }
}
