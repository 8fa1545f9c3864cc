//! Memory shared with another process.
//!
//! The invariants:
//! - The file is sealed against shrinking before it is mapped, so every mapped byte stays backed.
//! - No reference to the memory is made except to atomics, for which any bits are valid. Bytes are copied out before
//!   they are read, so a peer that writes out of turn can garble a message but not this process.
//! - Every access is checked against the mapping's length.
#![allow(unsafe_code)]

use std::io;
use std::os::fd::{AsRawFd, BorrowedFd};
use std::sync::atomic::AtomicU32;

use memmap2::{MmapOptions, MmapRaw};
use rustix::fs::{SealFlags, fcntl_get_seals, fstat};

pub(super) struct Region(MmapRaw);

impl Region {
    pub fn map(file: BorrowedFd<'_>, offset: usize, length: usize) -> io::Result<Self> {
        if !fcntl_get_seals(file)?.contains(SealFlags::SHRINK)
            || (fstat(file)?.st_size as usize) < offset + length
        {
            return Err(io::Error::other("this is not a file of mailboxes"));
        }
        MmapOptions::new().offset(offset as u64).len(length).map_raw(file.as_raw_fd()).map(Self)
    }

    #[inline]
    fn pointer(&self, offset: usize, length: usize) -> *mut u8 {
        assert!(offset <= self.0.len() && length <= self.0.len() - offset);
        self.0.as_mut_ptr().wrapping_add(offset)
    }

    #[inline]
    pub fn word(&self, offset: usize) -> &AtomicU32 {
        let pointer = self.pointer(offset, 4).cast::<u32>();
        assert!(pointer.is_aligned());
        // SAFETY: aligned and inside the mapping, which lives as long as `self`.
        unsafe { AtomicU32::from_ptr(pointer) }
    }

    #[inline]
    pub fn write(&self, offset: usize, bytes: &[u8]) {
        // SAFETY: the target is inside the mapping, which no slice can point into.
        unsafe { self.pointer(offset, bytes.len()).copy_from_nonoverlapping(bytes.as_ptr(), bytes.len()) }
    }

    #[inline]
    pub fn append_to(&self, offset: usize, length: usize, bytes: &mut Vec<u8>) {
        let (source, start) = (self.pointer(offset, length), bytes.len());
        bytes.reserve(length);
        // SAFETY: the source is inside the mapping, and the copy fills the room that the vector has just been given.
        unsafe {
            source.copy_to_nonoverlapping(bytes.as_mut_ptr().add(start), length);
            bytes.set_len(start + length);
        }
    }
}
