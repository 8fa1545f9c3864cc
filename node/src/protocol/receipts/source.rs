//! The source's part: it asks for a path, takes receipts and news of the path, and lays the blame for a loss.

use std::net::Ipv4Addr;
use std::time::Duration;

use skidpad_link::Instant;

use super::State;
use super::claim::{Claim, Purpose, Terms};
use super::discovery::MOST_RELAYS;
use super::fields::{read_packets, read_time};
use super::format::{self, Change, Flow, Testimony};
use super::relay::splice;
use super::suspicion::{Link, PROMPT};
use super::window::{Path, Window};
use super::word::{Finding, Word};
use crate::defence::{Context, Parcel};
use crate::wire::{Notice, Reader};
use crate::{Certificate, seconds};

/// One request in so many goes as far as it can. So does the first after a path with more relays than these.
const FAR_EVERY: u32 = 3;
const NEAR_RELAYS: usize = 12;
/// In a run of faults, a path that delivers nothing counts as if it had been barren this much longer.
const FRUITLESS: Duration = Duration::from_millis(1400);
/// One unanswered request in so many bars nobody, in case a suspect is on the only path.
const PARDON_EVERY: u32 = 16;
/// A vehicle that has heard fewer floods than this in so long is in a small part of the network, where its own are
/// cheap.
pub(super) const FEW_FLOODS: usize = 4;
const FEW_FLOODS_IN: Duration = Duration::from_secs(5);

/// The flow to one destination.
#[derive(Default)]
pub(super) struct Sending {
    window: Window,
    /// The number of the last path taken.
    heard: Instant,
    was_far: bool,
    secret: Option<[u8; 32]>,
    last_receipt: Instant,
    /// Whom the last request barred.
    barred: Vec<Ipv4Addr>,
    unanswered: u32,
    next_request: Instant,
    pub due: Instant,
}

impl Sending {
    pub fn surrender(&mut self) -> impl Iterator<Item = Parcel> {
        self.due = Instant::NEVER;
        self.window.surrender()
    }

    fn allows(&self, relays: &[Ipv4Addr]) -> bool {
        relays.len() <= MOST_RELAYS && !relays.iter().any(|relay| self.barred.contains(relay))
    }
}

impl State {
    /// Takes one of this vehicle's own packets.
    pub(super) fn keep(&mut self, context: &mut Context, parcel: Parcel) {
        let destination = parcel.header().destination;
        self.sending.entry(destination).or_default().window.keep(context, parcel, self.buffer_packets);
        self.advance(context, destination);
    }

    /// Does whatever is due for one destination, and sets its timer.
    pub(super) fn advance(&mut self, context: &mut Context, destination: Ipv4Addr) -> Option<()> {
        let now = context.now();
        let sending = self.sending.get_mut(&destination)?;
        let inquiry = sending.window.path.as_ref().and_then(|path| path.inquiry.as_ref());
        if let Some(audit) = inquiry.filter(|it| it.deadline <= now).map(|it| it.audit.clone()) {
            let word = self.word_on(context, &audit, Finding::Silence);
            return self.blame(context, destination, format::link_after(&audit.relays, 0), word);
        }
        sending.due = sending.window.advance(context, destination, &self.settings);
        if sending.window.wants_path() {
            if sending.next_request <= now {
                match self.allowance.take(now) {
                    Ok(()) => self.ask(context, destination)?,
                    Err(allowed_at) => sending.next_request = allowed_at,
                }
            }
            let sending = self.sending.get_mut(&destination)?;
            sending.due = sending.due.min(sending.next_request);
        }
        Some(())
    }

    fn ask(&mut self, context: &mut Context, destination: Ipv4Addr) -> Option<()> {
        let now = context.now();
        let verdict = self.suspicion.weigh(now);
        let sending = self.sending.get_mut(&destination)?;
        sending.window.is_hurried = verdict.barred.len() > 1;
        let is_quiet = self.floods_heard[0].is_none_or(|oldest| now >= oldest + FEW_FLOODS_IN);
        let longest = seconds(self.settings.longest_wait_s) / (1 + u32::from(is_quiet));
        let wait =
            seconds(self.settings.first_wait_s).saturating_mul(2u32.saturating_pow(sending.unanswered));
        sending.next_request = now + wait.min(longest);
        sending.unanswered = sending.unanswered.wrapping_add(1);
        sending.barred =
            if sending.unanswered.is_multiple_of(PARDON_EVERY) { Vec::new() } else { verdict.barred };
        let is_near = !sending.unanswered.is_multiple_of(FAR_EVERY) && !std::mem::take(&mut sending.was_far);
        let terms =
            Terms { barred: sending.barred.clone(), doubted: verdict.doubted, is_near, is_short: false };
        let claim = Claim::new(now, terms, Purpose::Request { heard: sending.heard });
        self.flood(context, destination, claim);
        Some(())
    }

    /// Relays have switched to the newest answer, so it replaces even a path that works.
    pub(super) fn take_path(
        &mut self,
        context: &mut Context,
        destination: &Certificate,
        answer: Claim,
        relays: Vec<Ipv4Addr>,
    ) -> Option<()> {
        let Purpose::Answer { arrived, lost } = answer.purpose else { return None };
        let now = context.now();
        let sending = self.sending.get_mut(&destination.address())?;
        if answer.time <= sending.heard || !sending.allows(&relays) {
            return None;
        }
        for lost in lost.iter().filter(|lost| lost.found > sending.heard) {
            // Those two times are by the destination's clock.
            let at =
                Instant::from_nanos(now.nanos().saturating_sub((answer.time - lost.found).as_nanos() as u64));
            self.suspicion.blame(at, lost.link, lost.finding, Duration::ZERO);
        }
        sending.secret = sending.secret.or_else(|| self.signer.agree(context, destination));
        sending.window.leave_path();
        sending.window.settle(context, &arrived);
        (sending.heard, sending.was_far, sending.unanswered) = (answer.time, relays.len() > NEAR_RELAYS, 0);
        sending.next_request = now;
        sending.window.path = Some(Path::new(answer.time, relays, now));
        context.adopt_path(destination.address());
        self.advance(context, destination.address())
    }

    /// Whether this vehicle has taken this answer of the destination, or a later one.
    pub(super) fn has_taken(&self, destination: Ipv4Addr, number: Instant) -> bool {
        self.sending.get(&destination).is_some_and(|sending| sending.heard >= number)
    }

    pub(super) fn hear_receipt(
        &mut self,
        context: &mut Context,
        flow: Flow,
        notice: &Notice,
        mut reader: Reader,
    ) -> Option<()> {
        let sending = self.sending.get_mut(&flow.destination)?;
        let (time, arrived) = (read_time(&mut reader)?, read_packets(&mut reader)?);
        let is_fresh = time >= sending.last_receipt.max(sending.heard);
        if !is_fresh || format::receipt(flow, &sending.secret?, time, &arrived) != *notice {
            return None;
        }
        sending.last_receipt = time;
        self.settle(context, flow.destination, &arrived)
    }

    fn settle(&mut self, context: &mut Context, destination: Ipv4Addr, arrived: &[u16]) -> Option<()> {
        let window = &mut self.sending.get_mut(&destination)?.window;
        let delivered = window.settle(context, arrived);
        if let Some(path) = &window.path {
            self.suspicion.credit(&path.relays, delivered, path.is_useful());
        }
        self.advance(context, destination)
    }

    /// The destination's own testimony is a receipt that relays can check too, so whoever drops it is found out.
    pub(super) fn hear_of_packet(
        &mut self,
        context: &mut Context,
        destination: Ipv4Addr,
        testimony: &Testimony,
    ) -> Option<()> {
        let audit = self.sending.get(&destination)?.window.path.as_ref()?.inquiry.clone()?.audit;
        let place = self.witness(context, &audit, testimony)?;
        if place > audit.relays.len() {
            return self.settle(context, destination, &testimony.arrived);
        }
        self.blame(context, destination, format::link_after(&audit.relays, place), testimony.word.clone())
    }

    pub(super) fn hear_change(
        &mut self,
        context: &mut Context,
        flow: Flow,
        mut reader: Reader,
    ) -> Option<()> {
        let (change, word) = (Change::read(&mut reader)?, Word::read(&mut reader)?);
        let is_sound = word.finding == change.finding() && word.is_about(&change.occasion(flow));
        is_sound.then(|| self.check_word(context, &word))??;
        let sending = self.sending.get_mut(&flow.destination).filter(|it| change.number >= it.heard)?;
        let mut relays = sending.window.path.as_ref().filter(|path| path.is_news(&word))?.relays.clone();
        let place = splice(&mut relays, word.speaker(), change.onward.as_deref().unwrap_or_default())?;
        let is_detour = change.onward.is_some() && change.number == sending.heard && sending.allows(&relays);
        let path = sending.window.path.as_mut()?;
        if is_detour {
            path.take_detour(relays, &word, context.now());
        } else if path.is_useful()
            && path.barren(context.now(), &self.settings) < PROMPT + seconds(self.settings.batch_s)
        {
            sending.window.leave_path();
        } else {
            let link = format::link_after(&path.relays, place);
            return self.blame(context, flow.destination, link, word);
        }
        self.advance(context, flow.destination)
    }

    pub(super) fn lose_first_hop(
        &mut self,
        context: &mut Context,
        destination: Ipv4Addr,
        next_hop: Ipv4Addr,
    ) -> Option<()> {
        let window = &mut self.sending.get_mut(&destination)?.window;
        window.path.as_ref().filter(|path| path.first_hop(destination) == next_hop)?;
        window.leave_path();
        self.advance(context, destination)
    }

    /// Gives up a path, and holds that against one of its links. A prompt excuse is too common to be news.
    fn blame(&mut self, context: &mut Context, destination: Ipv4Addr, link: Link, word: Word) -> Option<()> {
        let path = self.sending.get_mut(&destination)?.window.leave_path()?;
        let mut barren = path.barren(context.now(), &self.settings);
        if !path.has_delivered() && self.suspicion.is_in_a_run() {
            barren += FRUITLESS;
        }
        let finding = word.finding.unwrap_or(Finding::Excuse);
        if let (Finding::Excuse, Some(speaker)) = (finding, link[0])
            && self.suspicion.passes_blame(context.now(), speaker, path.beyond(speaker), barren)
        {
            barren = Duration::ZERO;
        }
        if word.finding.is_some() && (finding == Finding::Silence || barren > PROMPT) {
            self.news = Some(word);
        }
        self.suspicion.blame(context.now(), link, finding, barren);
        self.advance(context, destination)
    }
}
