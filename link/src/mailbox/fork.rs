//! Lets a tenant copy itself for another slot, which costs a fraction of starting the program again.
//!
//! The invariants:
//! - The process has one thread, so the copy inherits no lock that is held and nothing else reads its arguments.
//! - The name replaces the last bytes of the last argument, within the bounds that the kernel gives for the arguments.
#![allow(unsafe_code)]

use std::ffi::c_ulong;
use std::io;
use std::sync::atomic::AtomicU32;

#[derive(Clone, Copy, PartialEq)]
pub enum Side {
    Original,
    Copy,
}

/// The number of threads, and where the arguments begin and end: fields 20, 48 and 49 of proc_pid_stat(5).
fn own_state() -> io::Result<[usize; 3]> {
    let state = std::fs::read_to_string("/proc/self/stat")?;
    let after_name = state.rsplit_once(") ").map_or("", |(_, rest)| rest);
    let field = |number: usize| after_name.split(' ').nth(number - 3)?.parse().ok();
    let fields = || Some([field(20)?, field(48)?, field(49)?]);
    fields().ok_or_else(|| io::Error::other("/proc/self/stat lacks a field"))
}

/// Makes a copy of this process that is a child of this one's parent, and whose command line ends in `name`. The kernel
/// writes its id to `id` before it runs, so that the parent can find it whatever becomes of this process.
pub(super) fn sibling(id: &AtomicU32, name: &str) -> io::Result<Side> {
    let [threads, arguments, arguments_end] = own_state()?;
    // Others order the system call's arguments differently.
    let is_known = cfg!(any(target_arch = "x86_64", target_arch = "aarch64"));
    if !is_known || threads != 1 || arguments_end.saturating_sub(arguments) <= name.len() {
        return Err(io::ErrorKind::Unsupported.into());
    }
    let (flags, none) =
        ((libc::CLONE_PARENT | libc::CLONE_PARENT_SETTID | libc::SIGCHLD) as c_ulong, 0 as c_ulong);
    // SAFETY: with no stack given and no memory shared, this is fork(2) in a process of one thread. `id` is writable.
    match unsafe { libc::syscall(libc::SYS_clone, flags, none, id.as_ptr(), none, none) } {
        -1 => Err(io::Error::last_os_error()),
        0 => {
            let place = std::ptr::with_exposed_provenance_mut::<u8>(arguments_end - 1 - name.len());
            // SAFETY: these bytes are on the first stack, before the last argument's terminator, and nothing borrows them.
            unsafe { place.copy_from_nonoverlapping(name.as_ptr(), name.len()) };
            Ok(Side::Copy)
        }
        _ => Ok(Side::Original),
    }
}
