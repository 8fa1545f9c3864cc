//! Turns that are posted together.

use skidpad_link::{Instant, VehicleId};

use super::fleet::Call;

pub(super) struct Batch {
    /// Those beyond `count` are kept for their memory.
    calls: Vec<Call>,
    count: usize,
    /// The earliest of their causes.
    pub cause: Instant,
}

impl Default for Batch {
    fn default() -> Self {
        Self { calls: Vec::new(), count: 0, cause: Instant::NEVER }
    }
}

impl Batch {
    /// An empty one, in the same memory.
    pub fn emptied(self) -> Self {
        Self { calls: self.calls, ..Self::default() }
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.count
    }

    #[inline]
    pub fn calls(&mut self) -> &mut [Call] {
        &mut self.calls[..self.count]
    }

    /// Adds a call that has no event and no cause yet.
    #[inline]
    pub fn add(&mut self, vehicle: VehicleId) -> &mut Call {
        if self.count == self.calls.len() {
            self.calls.push(Call::default());
        }
        self.count += 1;
        let call = &mut self.calls[self.count - 1];
        (call.vehicle, call.cause) = (vehicle, Instant::NEVER);
        call.turn.events.clear();
        call
    }

    /// Gives up the patient calls, each in exchange for a spent one.
    pub fn shed_patient(&mut self, mut take: impl FnMut(&mut Call)) {
        let mut kept = 0;
        for place in 0..self.count {
            if self.calls[place].is_patient() {
                take(&mut self.calls[place]);
            } else {
                self.calls.swap(kept, place);
                kept += 1;
            }
        }
        self.count = kept;
    }
}
