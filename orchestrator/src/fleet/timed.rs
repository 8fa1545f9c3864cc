//! Writes down when each call was posted and collected, and what that cost, for the model in bench/.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::Path;
use std::time::{Duration, Instant};

use skidpad_link::VehicleId;
use skidpad_medium::{Call, Fleet};

use super::crew::Crew;
use crate::host::usage::Usage;
use crate::progress::warn;

/// A crew that is given turns as they come, as on several cores.
pub struct Timed<'a> {
    crew: &'a mut dyn Crew,
    path: &'a Path,
    file: BufWriter<File>,
    /// When the medium last took over.
    resumed: Instant,
}

impl<'a> Timed<'a> {
    pub fn new(crew: &'a mut dyn Crew, path: &'a Path) -> Result<Self, String> {
        let file = File::create(path).map(BufWriter::new);
        let file = file.and_then(|mut file| {
            writeln!(file, "step,vehicle,cause_ns,until_ns,medium_ns,fleet_ns").map(|()| file)
        });
        let file = file.map_err(|error| format!("cannot write {}: {error}", path.display()))?;
        Ok(Self { crew, path, file, resumed: Instant::now() })
    }

    /// A row for each call. The first bears the medium's time before the step, and the crew's in it.
    fn time(
        &mut self,
        step: &str,
        calls: &mut [Call],
        work: impl FnOnce(&mut dyn Crew, &mut [Call]) -> Result<(), String>,
    ) -> Result<(), String> {
        let medium = self.resumed.elapsed();
        work(self.crew, calls)?;
        let mut costs = [medium, self.resumed.elapsed() - medium];
        let written = calls.iter().try_for_each(|Call { vehicle, cause, turn, .. }| {
            let [medium, fleet] = std::mem::take(&mut costs).map(|cost: Duration| cost.as_nanos());
            writeln!(
                self.file,
                "{step},{},{},{},{medium},{fleet}",
                vehicle.0,
                cause.nanos(),
                turn.until.nanos()
            )
        });
        self.resumed = Instant::now();
        written.map_err(|error| format!("cannot write {}: {error}", self.path.display()))
    }
}

impl Fleet for Timed<'_> {
    fn start(&mut self, vehicle: VehicleId) -> Result<(), String> {
        self.crew.start(vehicle)
    }

    fn worth_posting(&self) -> usize {
        1
    }

    fn takes_patient_calls(&self) -> bool {
        self.crew.takes_patient_calls()
    }

    fn post(&mut self, calls: &mut [Call]) -> Result<(), String> {
        self.time("post", calls, |crew, calls| crew.post(calls))
    }

    fn collect(&mut self, calls: &mut [Call]) -> Result<(), String> {
        self.time("collect", calls, |crew, calls| crew.collect(calls))
    }

    fn retire(&mut self, vehicle: VehicleId) -> Result<(), String> {
        self.crew.retire(vehicle)
    }
}

impl Crew for Timed<'_> {
    fn look_over(&mut self) -> Result<usize, String> {
        self.crew.look_over()
    }

    fn disband(&mut self) -> Usage {
        if let Err(error) = self.file.flush() {
            warn(format_args!("{} lacks its last rows: {error}", self.path.display()));
        }
        self.crew.disband()
    }
}
