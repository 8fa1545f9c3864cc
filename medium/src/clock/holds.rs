//! The [`Hold`] that each vehicle last gave, and the one flood that it has been spent on.

use std::time::Duration;

use skidpad_link::{FloodKey, Frame, Hold};

/// By vehicle. Empty in a run that asks for none.
#[derive(Default)]
pub(super) struct Holds(Vec<Option<(Hold, Option<FloodKey>)>>);

impl Holds {
    pub fn note(&mut self, vehicle: usize, hold: Hold) {
        if self.0.len() <= vehicle {
            self.0.resize(vehicle + 1, None);
        }
        self.0[vehicle] = Some((hold, None));
    }

    /// For how long the vehicle's answer to this frame can wait, if at all.
    #[inline]
    pub fn respite(&mut self, vehicle: usize, frame: &Frame) -> Option<Duration> {
        let (hold, spent_on) = self.0[vehicle].as_mut()?;
        let flood = hold.covers(frame)?;
        (*spent_on.get_or_insert(flood) == flood).then_some(hold.lasts)
    }
}
