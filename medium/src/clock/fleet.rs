//! How the medium reaches the vehicles.

use skidpad_link::{Answer, Instant, Turn, VehicleId};

/// The vehicles, wherever they run. An error is a message for the user, and ends the run.
///
/// Batches of calls are posted, and later collected in the same order. No vehicle is in two batches at once.
pub trait Fleet {
    /// The vehicle is about to have its first turn.
    fn start(&mut self, vehicle: VehicleId) -> Result<(), String>;
    /// How many turns are worth posting before their answers are needed, so that they are taken while the air goes on.
    fn worth_posting(&self) -> usize {
        usize::MAX
    }
    /// Whether it can leave [patient](Call::is_patient) calls out of their batch, to be collected singly at any time.
    fn takes_patient_calls(&self) -> bool {
        false
    }
    /// May begin on the turns, and may take their contents.
    fn post(&mut self, calls: &mut [Call]) -> Result<(), String>;
    /// Fills in the answers of the oldest batch, or of a patient call.
    fn collect(&mut self, calls: &mut [Call]) -> Result<(), String>;
    /// The vehicle's last turn has been collected.
    fn retire(&mut self, vehicle: VehicleId) -> Result<(), String>;
}

pub struct Call {
    pub vehicle: VehicleId,
    /// The answer takes effect no sooner than a stack latency after this.
    pub cause: Instant,
    pub turn: Turn,
    pub answer: Answer,
}

impl Call {
    /// Its answer is not needed with the rest of its batch.
    #[inline]
    pub fn is_patient(&self) -> bool {
        self.cause > self.turn.until
    }
}

impl Default for Call {
    fn default() -> Self {
        Self { vehicle: VehicleId(0), cause: Instant::ZERO, turn: Turn::default(), answer: Answer::default() }
    }
}
