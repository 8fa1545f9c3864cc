//! Turns that have been posted, and whose answers a vehicle's [hold](skidpad_link::Hold) lets wait.

use skidpad_link::Instant;

use super::fleet::Call;
use crate::timers::Timers;

pub(super) struct Held {
    /// By vehicle: the cause of its call.
    causes: Timers,
    /// By vehicle: its place in `calls`.
    places: Vec<u32>,
    /// The vacant ones are kept for their memory.
    calls: Vec<Call>,
    vacant: Vec<u32>,
}

impl Held {
    pub fn new(vehicles: usize) -> Self {
        Self {
            causes: Timers::new(vehicles),
            places: vec![0; vehicles],
            calls: Vec::new(),
            vacant: Vec::new(),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.vacant.len() == self.calls.len()
    }

    /// The earliest cause. With none, it is centuries away.
    #[inline]
    pub fn next(&self) -> Instant {
        self.causes.next()
    }

    /// Takes the call, and leaves a spent one in its place.
    pub fn add(&mut self, call: &mut Call) {
        let place = self.vacant.pop().unwrap_or_else(|| {
            self.calls.push(Call::default());
            self.calls.len() as u32 - 1
        });
        self.causes.set(call.vehicle.index(), call.cause, false);
        self.places[call.vehicle.index()] = place;
        std::mem::swap(call, &mut self.calls[place as usize]);
    }

    /// Something more has come for the vehicle, which it may act on from `cause`.
    pub fn hasten(&mut self, vehicle: usize, cause: Instant) {
        let call = &mut self.calls[self.places[vehicle] as usize];
        if cause < call.cause {
            call.cause = cause;
            self.causes.set(vehicle, cause, false);
        }
    }

    /// Exchanges the call with the earliest cause for a `spent` one.
    pub fn take_first(&mut self, spent: &mut Call) {
        let vehicle = self.causes.first();
        self.causes.clear(vehicle);
        self.vacant.push(self.places[vehicle]);
        std::mem::swap(spent, &mut self.calls[self.places[vehicle] as usize]);
    }
}
