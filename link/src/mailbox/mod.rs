//! Shared-memory mailboxes between the threads of one owner and many processes, woken by futex.
//!
//! All mailboxes are slots of one anonymous file, which vanishes with its last user. The owner holds no descriptor
//! per process, and a process maps only its own slot and the counts of answers outstanding. The two sides of a
//! slot take turns; a message longer than the slot crosses in parts.

mod fork;
mod region;

use std::convert::Infallible;
use std::io;
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};

use rustix::fs::{MemfdFlags, SealFlags, fcntl_add_seals, ftruncate, memfd_create};
use rustix::thread::futex::{self, Flags, Timespec};

pub use self::fork::Side;
use self::region::Region;
use crate::codec::{Malformed, Reader};
use crate::{Answer, Turn};

/// A multiple of every page size. Pages that are never touched take no memory.
const SLOT_BYTES: usize = 64 << 10;
/// A slot holds whose turn it is, which caller awaits the answer, the length of the part in it, the id of a process just
/// forked for it, and that part.
const TURN: usize = 0;
const CALLER: usize = 4;
const LENGTH: usize = 8;
const FORKED: usize = 12;
const BODY: usize = 16;
const PART_BYTES: usize = SLOT_BYTES - BODY;
/// Set in the length of every part but the last.
const MORE: u32 = 1 << 31;
/// Set in the count of answers outstanding while the owner sleeps. A tenant often runs the moment that it is woken and
/// is done before the owner waits, and then saves itself a system call.
const OWNER_SLEEPS: u32 = 1 << 31;
const OWNERS_TURN: u32 = 0;
const TENANTS_TURN: u32 = 1;
/// How often a waiting owner looks up.
const PATIENCE: Timespec = Timespec { tv_sec: 0, tv_nsec: 100_000_000 };

/// The callers' counts are this far apart, so that no two cores share a cache line.
const COUNT_BYTES: usize = 128;
pub const MOST_CALLERS: usize = SLOT_BYTES / COUNT_BYTES;

/// The first slot's place is taken by each caller's count of answers outstanding.
const fn offset(slot: usize) -> usize {
    (slot + 1) * SLOT_BYTES
}

/// Writes the first part of `message`, and returns the rest if there is any.
fn put<'a>(region: &Region, base: usize, message: &'a [u8]) -> Option<&'a [u8]> {
    let (part, rest) = message.split_at(message.len().min(PART_BYTES));
    region.write(base + BODY, part);
    region.word(base + LENGTH).store(part.len() as u32 | if rest.is_empty() { 0 } else { MORE }, Relaxed);
    (!rest.is_empty()).then_some(rest)
}

/// Appends a part to `message`, and returns whether another follows.
fn take(region: &Region, base: usize, message: &mut Vec<u8>) -> bool {
    let length = region.word(base + LENGTH).load(Relaxed);
    region.append_to(base + BODY, ((length & !MORE) as usize).min(PART_BYTES), message);
    length & MORE != 0
}

fn wake(word: &AtomicU32) {
    futex::wake(word, Flags::empty(), 1).expect("the word is mapped and aligned");
}

/// The owner's side of all slots.
pub struct Mailboxes {
    file: OwnedFd,
    region: Region,
}

impl Mailboxes {
    pub fn new(slots: usize) -> io::Result<Self> {
        let file = memfd_create("skidpad-mailboxes", MemfdFlags::CLOEXEC | MemfdFlags::ALLOW_SEALING)?;
        ftruncate(&file, offset(slots) as u64)?;
        fcntl_add_seals(&file, SealFlags::SHRINK)?;
        Ok(Self { region: Region::map(file.as_fd(), 0, offset(slots))?, file })
    }

    /// What a process needs to open its [`Mailbox`].
    pub fn file(&self) -> io::Result<OwnedFd> {
        self.file.try_clone()
    }

    /// No two threads may use the same `number`, or the same slot, at one time.
    pub fn caller(&self, number: usize) -> Caller<'_> {
        assert!(number < MOST_CALLERS);
        Caller { region: &self.region, number }
    }

    /// The id of a process that has been [forked](Mailbox::fork) for the slot since this was last asked.
    pub fn take_forked(&self, slot: usize) -> Option<u32> {
        Some(self.region.word(offset(slot) + FORKED).swap(0, AcqRel)).filter(|&id| id != 0)
    }

    pub fn owes_answer(&self, slot: usize) -> bool {
        self.region.word(offset(slot) + TURN).load(Acquire) == TENANTS_TURN
    }
}

/// One thread's way to the slots. Wherever it waits, it calls `look_up` about ten times a second, which can end the
/// wait with an error.
pub struct Caller<'a> {
    region: &'a Region,
    number: usize,
}

impl Caller<'_> {
    /// Sends a message to a slot whose last answer has been collected.
    pub fn post<E>(
        &self,
        slot: usize,
        mut message: &[u8],
        look_up: &mut impl FnMut() -> Result<(), E>,
    ) -> Result<(), E> {
        while let Some(rest) = put(self.region, offset(slot), message) {
            self.hand_over(slot);
            self.wait(look_up)?;
            message = rest;
        }
        self.hand_over(slot);
        Ok(())
    }

    /// Waits until every message that this caller posted has been answered.
    pub fn wait<E>(&self, look_up: &mut impl FnMut() -> Result<(), E>) -> Result<(), E> {
        let outstanding = self.region.word(self.number * COUNT_BYTES);
        loop {
            let count = outstanding.fetch_or(OWNER_SLEEPS, AcqRel) | OWNER_SLEEPS;
            if count == OWNER_SLEEPS {
                outstanding.store(0, Relaxed);
                return Ok(());
            }
            if futex::wait(outstanding, Flags::empty(), count, Some(&PATIENCE))
                == Err(rustix::io::Errno::TIMEDOUT)
            {
                look_up()?;
            }
        }
    }

    /// After a wait, replaces `answer` with the slot's.
    pub fn collect<E>(
        &self,
        slot: usize,
        answer: &mut Vec<u8>,
        look_up: &mut impl FnMut() -> Result<(), E>,
    ) -> Result<(), E> {
        answer.clear();
        while take(self.region, offset(slot), answer) {
            self.hand_over(slot);
            self.wait(look_up)?;
        }
        Ok(())
    }

    fn hand_over(&self, slot: usize) {
        self.region.word(offset(slot) + CALLER).store(self.number as u32, Relaxed);
        self.region.word(self.number * COUNT_BYTES).fetch_add(1, AcqRel);
        let turn = self.region.word(offset(slot) + TURN);
        turn.store(TENANTS_TURN, Release);
        wake(turn);
    }
}

/// One process's side of its slot. It must answer each message once, before it receives the next.
pub struct Mailbox {
    outstanding: Region,
    slot: Region,
}

impl Mailbox {
    pub fn open(file: BorrowedFd<'_>, slot: usize) -> io::Result<Self> {
        Ok(Self {
            outstanding: Region::map(file, 0, SLOT_BYTES)?,
            slot: Region::map(file, offset(slot), SLOT_BYTES)?,
        })
    }

    /// Copies this process to be the slot's tenant. The copy has the same parent, and its command line ends in `name`.
    pub fn fork(&self, name: &str) -> io::Result<Side> {
        fork::sibling(self.slot.word(FORKED), name)
    }

    /// Blocks until a message comes, and replaces `message` with it.
    pub fn receive(&self, message: &mut Vec<u8>) {
        message.clear();
        self.await_turn();
        while take(&self.slot, 0, message) {
            self.hand_back();
            self.await_turn();
        }
    }

    pub fn answer(&self, mut answer: &[u8]) {
        while let Some(rest) = put(&self.slot, 0, answer) {
            self.hand_back();
            self.await_turn();
            answer = rest;
        }
        self.hand_back();
    }

    /// Answers turns until a message is malformed. The loop is here, beside the encoding, so that it compiles into a
    /// few adjacent pages: a process that wakes pays for each page that it touches.
    pub fn serve(&self, take_turn: &mut dyn FnMut(&mut Turn, &mut Answer)) -> Result<Infallible, Malformed> {
        let (mut bytes, mut turn, mut answer) = (Vec::new(), Turn::default(), Answer::default());
        loop {
            self.receive(&mut bytes);
            Reader::whole(&bytes, |reader| turn.read(reader))?;
            take_turn(&mut turn, &mut answer);
            bytes.clear();
            answer.write(&mut bytes);
            self.answer(&bytes);
        }
    }

    fn await_turn(&self) {
        let turn = self.slot.word(TURN);
        while turn.load(Acquire) != TENANTS_TURN {
            // A signal or a changed word ends the wait early, and the loop looks again.
            let _ = futex::wait(turn, Flags::empty(), OWNERS_TURN, None);
        }
    }

    fn hand_back(&self) {
        let outstanding = self.outstanding.word(self.slot.word(CALLER).load(Relaxed) as usize * COUNT_BYTES);
        self.slot.word(TURN).store(OWNERS_TURN, Release);
        if outstanding.fetch_sub(1, AcqRel) == OWNER_SLEEPS | 1 {
            wake(outstanding);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn messages_of_every_size_cross_both_ways_to_several_tenants() {
        let sizes = [0, 1, PART_BYTES - 1, PART_BYTES, PART_BYTES + 1, 3 * PART_BYTES, 200_000];
        let mailboxes = Mailboxes::new(3).unwrap();
        let message =
            |slot: usize, size: usize| (0..size).map(|i| (i % 251 + slot) as u8).collect::<Vec<u8>>();
        std::thread::scope(|scope| {
            for slot in 0..3 {
                let mailbox = Mailbox::open(mailboxes.file().unwrap().as_fd(), slot).unwrap();
                scope.spawn(move || {
                    let mut message = Vec::new();
                    for _ in sizes {
                        mailbox.receive(&mut message);
                        mailbox.answer(&message.repeat(2));
                    }
                });
            }
            let (mut answer, look_up) = (Vec::new(), &mut || Ok::<(), ()>(()));
            for (number, size) in sizes.into_iter().enumerate() {
                let caller = mailboxes.caller(number);
                (0..3).for_each(|slot| caller.post(slot, &message(slot, size), look_up).unwrap());
                caller.wait(look_up).unwrap();
                for slot in 0..3 {
                    caller.collect(slot, &mut answer, look_up).unwrap();
                    assert!(answer == message(slot, size).repeat(2), "slot {slot}, {size} bytes");
                }
            }
        });
    }

    #[test]
    fn the_owner_can_give_up_on_a_silent_tenant_and_name_it() {
        let mailboxes = Mailboxes::new(2).unwrap();
        let give_up = &mut || Err("silence");
        mailboxes.caller(0).post(1, b"hello", give_up).unwrap();
        assert_eq!([1, 0].map(|number| mailboxes.caller(number).wait(give_up)), [Ok(()), Err("silence")]);
        assert_eq!([mailboxes.owes_answer(0), mailboxes.owes_answer(1)], [false, true]);
    }

    #[test]
    fn a_process_with_a_second_thread_is_not_forked() {
        let mailboxes = Mailboxes::new(1).unwrap();
        let mailbox = Mailbox::open(mailboxes.file().unwrap().as_fd(), 0).unwrap();
        let refusal = std::thread::spawn(move || mailbox.fork("x").err().map(|error| error.kind()));
        assert_eq!(
            (refusal.join().unwrap(), mailboxes.take_forked(0)),
            (Some(io::ErrorKind::Unsupported), None)
        );
    }

    #[test]
    fn a_slot_beyond_the_file_is_refused() {
        assert!(Mailbox::open(Mailboxes::new(2).unwrap().file().unwrap().as_fd(), 2).is_err());
    }
}
