//! The packets that a source keeps for one destination, and the path that they are on.

use std::collections::{BTreeMap, VecDeque};
use std::net::Ipv4Addr;
use std::time::Duration;

use skidpad_link::{DropCause, Instant};

use super::Settings;
use super::audit::Inquiry;
use super::word::Word;
use crate::defence::{Context, Parcel};
use crate::seconds;

/// A path that has delivered nothing for this long is not used again.
const IDLE: Duration = Duration::from_secs(10);
/// A break is held against nobody once a path has delivered so many packets.
const USEFUL_PACKETS: u32 = 6;
/// A detour excuses losses again only after so many more have arrived.
const PACKETS_BETWEEN_EXCUSES: u32 = 3;
/// A backlog keeps this far behind a new packet, so that the two do not collide some hops along.
const BEHIND_NEW: Duration = Duration::from_millis(40);
/// How many times as fast a backlog goes in a hurry.
const HURRY: u32 = 4;

struct Kept {
    parcel: Parcel,
    made: Instant,
    sent: Instant,
}

#[derive(Default)]
pub(super) struct Path {
    pub number: Instant,
    pub relays: Vec<Ipv4Addr>,
    /// Before any detour.
    first_relays: Vec<Ipv4Addr>,
    since: Instant,
    /// When it last brought a receipt.
    progress: Option<Instant>,
    /// Since when packets have been under way with no receipt.
    owing_since: Option<Instant>,
    delivered: u32,
    next_backlog: Instant,
    /// A later packet has been receipted before the oldest.
    has_gap: bool,
    /// When each relay last made a detour, by its own clock.
    detours: BTreeMap<Ipv4Addr, Instant>,
    /// Packets sent earlier may have gone by a way that has since changed, so they are sent again with no audit.
    excused_before: Instant,
    /// What had been delivered by then.
    excused_at: Option<u32>,
    pub inquiry: Option<Inquiry>,
}

impl Path {
    pub fn new(number: Instant, relays: Vec<Ipv4Addr>, now: Instant) -> Self {
        Self { number, first_relays: relays.clone(), relays, since: now, ..Self::default() }
    }

    /// Those after a relay, as the path was first given if it was on that: a false detour would hide its accomplices.
    pub fn beyond(&self, relay: Ipv4Addr) -> &[Ipv4Addr] {
        let mut lists = [&self.first_relays, &self.relays].into_iter();
        lists.find_map(|list| Some(&list[list.iter().position(|&it| it == relay)? + 1..])).unwrap_or_default()
    }

    pub fn first_hop(&self, destination: Ipv4Addr) -> Ipv4Addr {
        self.relays.first().copied().unwrap_or(destination)
    }

    pub fn is_useful(&self) -> bool {
        self.delivered >= USEFUL_PACKETS
    }

    pub fn has_delivered(&self) -> bool {
        self.delivered > 0
    }

    /// How long it has taken packets and brought no receipt, at the pace of a steady channel.
    pub fn barren(&self, now: Instant, settings: &Settings) -> Duration {
        (now - self.owing_since.unwrap_or(now)).div_f64(settings.patience())
    }

    /// Whether a relay's word of a change is later than its last detour.
    pub fn is_news(&self, word: &Word) -> bool {
        self.detours.get(&word.speaker()).is_none_or(|&last| last < word.time)
    }

    /// A false detour must not put an audit off for ever.
    pub fn take_detour(&mut self, relays: Vec<Ipv4Addr>, word: &Word, now: Instant) {
        self.relays = relays;
        self.detours.insert(word.speaker(), word.time);
        let has_delivered =
            self.excused_at.is_none_or(|last| self.delivered - last >= PACKETS_BETWEEN_EXCUSES);
        if has_delivered && self.inquiry.is_none() {
            (self.excused_before, self.excused_at) = (now, Some(self.delivered));
        }
    }

    /// When a packet sent at this time is overdue.
    fn overdue_at(&self, sent: Instant, settings: &Settings) -> Instant {
        let round_trip = settings.round_trip(self.relays.len());
        match self.progress {
            Some(progress) if !self.has_gap => sent.max(progress) + seconds(settings.batch_s) + round_trip,
            Some(_) => sent + round_trip,
            // A new path is the likeliest to be an attacker's, and no packets of its own are ahead of the first.
            None => sent + round_trip * 3 / 5,
        }
    }
}

#[derive(Default)]
pub(super) struct Window {
    /// Oldest first.
    waiting: VecDeque<Kept>,
    /// Sent on the present path, and not receipted.
    under_way: VecDeque<Kept>,
    pub path: Option<Path>,
    /// Under attack a good path is scarce, and delivery matters more than delay.
    pub is_hurried: bool,
}

impl Window {
    pub fn keep(&mut self, context: &mut Context, parcel: Parcel, most: usize) {
        let now = context.now();
        if self.under_way.is_empty() {
            self.path.take_if(|path| now >= path.progress.unwrap_or(path.since) + IDLE);
        }
        if self.waiting.len() + self.under_way.len() >= most
            && let Some(oldest) = self.waiting.pop_front()
        {
            context.discard(oldest.parcel, DropCause::BufferFull);
        }
        self.waiting.push_back(Kept { parcel, made: now, sent: now });
    }

    pub fn surrender(&mut self) -> impl Iterator<Item = Parcel> {
        self.leave_path();
        self.waiting.drain(..).map(|kept| kept.parcel)
    }

    pub fn wants_path(&self) -> bool {
        match &self.path {
            // Detours have made it worth replacing.
            Some(path) => {
                path.relays.len() > path.first_relays.len() * 3 / 2 + 1 && !self.under_way.is_empty()
            }
            None => !self.waiting.is_empty(),
        }
    }

    pub fn leave_path(&mut self) -> Option<Path> {
        self.recall(Instant::NEVER);
        self.path.take()
    }

    /// Has the packets that were sent before this time wait to be sent again.
    fn recall(&mut self, before: Instant) {
        let count = self.under_way.iter().take_while(|kept| kept.sent < before).count();
        self.waiting.extend(self.under_way.drain(..count));
        self.waiting.make_contiguous().sort_by_key(|kept| kept.made);
    }

    /// Lets go of the packets that have arrived, and says how many of them the path delivered.
    pub fn settle(&mut self, context: &mut Context, arrived: &[u16]) -> u32 {
        let has_arrived = |kept: &Kept| arrived.contains(&kept.parcel.header().identification);
        let delivered = self.under_way.iter().filter(|kept| has_arrived(kept)).count() as u32;
        if let Some(path) = &mut self.path
            && let Some(last) = self.under_way.iter().rposition(has_arrived)
        {
            path.progress = Some(context.now());
            path.owing_since = path.progress.filter(|_| self.under_way.len() > delivered as usize);
            path.delivered = path.delivered.saturating_add(delivered);
            path.has_gap = !self.under_way.iter().take(last).all(has_arrived);
            path.inquiry.take_if(|it| it.audit.packet.is_some_and(|packet| arrived.contains(&packet)));
        }
        for queue in [&mut self.under_way, &mut self.waiting] {
            while let Some(kept) = queue.iter().position(has_arrived).and_then(|place| queue.remove(place)) {
                context.discard(kept.parcel, DropCause::Defence);
            }
        }
        delivered
    }

    /// Drops what is too old, audits what is overdue and sends what there is room for. Says when to look again.
    pub fn advance(&mut self, context: &mut Context, destination: Ipv4Addr, settings: &Settings) -> Instant {
        let now = context.now();
        self.chase_overdue(context, destination, settings);
        while let Some(kept) = self.waiting.pop_front_if(|kept| kept.made + seconds(settings.keep_s) <= now) {
            context.discard(kept.parcel, DropCause::BufferTimeout);
        }
        let paced_until = self.fill(context, destination, settings).unwrap_or(Instant::NEVER);
        let awaited = self.path.as_ref().and_then(|path| match &path.inquiry {
            Some(inquiry) => Some(inquiry.deadline),
            None => self.under_way.front().map(|oldest| path.overdue_at(oldest.sent, settings)),
        });
        paced_until.min(awaited.unwrap_or(Instant::NEVER))
    }

    fn chase_overdue(&mut self, context: &mut Context, destination: Ipv4Addr, settings: &Settings) {
        while let (Some(path), Some(oldest)) = (&mut self.path, self.under_way.front())
            && path.inquiry.is_none()
            && path.overdue_at(oldest.sent, settings) <= context.now()
        {
            let excused_before = path.excused_before;
            if oldest.sent < excused_before {
                path.has_gap = false;
                self.recall(excused_before);
            } else {
                let subject = (path.number, Some(oldest.parcel.header().identification));
                path.inquiry =
                    Some(Inquiry::start(context, settings, destination, subject, path.relays.clone()));
            }
        }
    }

    /// A backlog goes newest first, paced, and in two thirds of the window, so that it does not make new packets late
    /// too. TCP would take that for loss, so its segments keep their order. Says when the pace allows more.
    fn fill(&mut self, context: &mut Context, destination: Ipv4Addr, settings: &Settings) -> Option<Instant> {
        let (now, path, window) = (context.now(), self.path.as_mut()?, usize::from(settings.window_packets));
        let gap = settings.backlog_gap(path.relays.len()) / if self.is_hurried { HURRY } else { 1 };
        loop {
            let newest = self.waiting.back().filter(|_| self.under_way.len() < window)?;
            let (kept, pause) = if newest.parcel.header().is_tcp() {
                (self.waiting.pop_front()?, Duration::ZERO)
            } else if newest.made == now {
                (self.waiting.pop_back()?, gap.min(BEHIND_NEW))
            } else if self.under_way.len() >= window - window / 3 {
                return None;
            } else if now < path.next_backlog {
                return Some(path.next_backlog);
            } else {
                (self.waiting.pop_back()?, gap)
            };
            path.next_backlog = path.next_backlog.max(now + pause);
            path.owing_since.get_or_insert(now);
            let copy = context.duplicate(&kept.parcel);
            context.forward(copy, path.first_hop(destination));
            self.under_way.push_back(Kept { sent: now, ..kept });
        }
    }
}
