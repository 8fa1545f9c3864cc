//! What vehicles print, kept without a descriptor or a file for each.
//!
//! All write into one sparse file in memory, each from its own far offset.

use std::fs::File;
use std::io;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd};
use std::os::unix::fs::FileExt;

use rustix::fs::{MemfdFlags, SeekFrom, memfd_create, seek};
use skidpad_link::VehicleId;

const SPACING: u64 = 1 << 36;
/// How much of a vehicle's output is worth showing.
const TAIL_BYTES: u64 = 4096;

/// Opens the shared file anew, so that it has a position of its own.
pub(super) fn reopen(shared: BorrowedFd<'_>, vehicle: VehicleId) -> io::Result<File> {
    let file = File::options().write(true).open(format!("/proc/self/fd/{}", shared.as_raw_fd()))?;
    seek(&file, SeekFrom::Start(SPACING * u64::from(vehicle.0)))?;
    Ok(file)
}

pub(super) struct Outputs(File);

impl Outputs {
    pub fn new() -> io::Result<Self> {
        Ok(Self(memfd_create("skidpad-output", MemfdFlags::CLOEXEC)?.into()))
    }

    pub fn open(&self, vehicle: VehicleId) -> io::Result<File> {
        reopen(self.0.as_fd(), vehicle)
    }

    /// The end of what the vehicle has printed.
    pub fn last(&self, vehicle: VehicleId) -> String {
        let start = SPACING * u64::from(vehicle.0);
        // Seeking fails at or beyond the end of the file, where nothing has been written.
        let end = seek(&self.0, SeekFrom::Hole(start)).unwrap_or(start);
        // A hole begins at a page boundary, so the text may be followed by up to a page of zeros.
        let from = start.max(end.saturating_sub(TAIL_BYTES + rustix::param::page_size() as u64));
        let mut bytes = vec![0; (end - from) as usize];
        match self.0.read_exact_at(&mut bytes, from) {
            Ok(()) => String::from_utf8_lossy(&bytes).trim_end_matches('\0').to_owned(),
            Err(error) => format!("(its output cannot be read: {error})"),
        }
    }
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use super::*;

    #[test]
    fn each_vehicle_has_its_own_last_words() {
        let outputs = Outputs::new().unwrap();
        let [mut first, mut third] = [0, 2].map(|index| outputs.open(VehicleId(index)).unwrap());
        write!(third, "short").unwrap();
        write!(first, "{}the end", "chatter\n".repeat(5000)).unwrap();
        let last = [0, 1, 2, 3].map(|index| outputs.last(VehicleId(index)));
        assert!(last[0].ends_with("chatter\nthe end") && last[0].len() < 40_000);
        assert_eq!(last[1..], ["", "short", ""]);
    }
}
