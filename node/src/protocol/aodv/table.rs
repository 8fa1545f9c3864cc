//! The routing table (RFC 3561, sections 6.1 and 6.2). Expiry and deletion follow from the time of each look-up,
//! so they need no timer.

use std::net::Ipv4Addr;
use std::time::Duration;

use rustc_hash::FxHashMap;
use skidpad_link::{AddressFilter, Instant};
use smallvec::SmallVec;

use crate::routes::Route;
use crate::wire::{NumberOrder, SequenceNumber};

/// What is known of a destination's sequence number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Number {
    Unknown,
    /// It came with the route, and others may have learnt it from here.
    Advertised(SequenceNumber),
    /// No route is advertised under it: a new one needs at least this number.
    Floor(SequenceNumber),
}

#[derive(Clone, Debug)]
pub(crate) struct Entry {
    pub next_hop: Ipv4Addr,
    pub hop_count: u8,
    /// The hop count of the route before this one, or 255.
    pub earlier_hop_count: u8,
    number: Number,
    pub valid_until: Instant,
    /// When the check of the message that gave this next hop ends. No data leaves by it sooner.
    pub checked_at: Instant,
    /// An invalid route that data still arrives for is kept past its delete period.
    kept_until: Instant,
    /// Until then, data for this broken route starts a local repair.
    pub repairable_until: Instant,
    /// Such a repair sends no error, whatever comes of it.
    pub repair_silently: bool,
    pub precursors: SmallVec<[Ipv4Addr; 4]>,
}

impl Entry {
    const BLANK: Self = Self {
        next_hop: Ipv4Addr::UNSPECIFIED,
        hop_count: u8::MAX,
        earlier_hop_count: u8::MAX,
        number: Number::Unknown,
        valid_until: Instant::ZERO,
        checked_at: Instant::ZERO,
        kept_until: Instant::ZERO,
        repairable_until: Instant::ZERO,
        repair_silently: false,
        precursors: SmallVec::new_const(),
    };

    #[inline]
    pub fn is_valid(&self, now: Instant) -> bool {
        now < self.valid_until
    }

    #[inline]
    fn is_deleted(&self, now: Instant, delete_period: Duration) -> bool {
        !self.is_valid(now) && now >= (self.valid_until + delete_period).max(self.kept_until)
    }

    /// Losing a route, by a break or by expiry, adds one to its number: that is what keeps an upstream neighbour's
    /// copy of it from being accepted here and closing a loop.
    pub fn number(&self, now: Instant) -> Option<SequenceNumber> {
        match self.number {
            Number::Unknown => None,
            Number::Advertised(number) if !self.is_valid(now) => Some(number.plus(1)),
            Number::Advertised(number) | Number::Floor(number) => Some(number),
        }
    }

    /// The number under which this route may be offered to others.
    pub fn advertised_number(&self, now: Instant) -> Option<SequenceNumber> {
        match self.number {
            Number::Advertised(number) if self.is_valid(now) => Some(number),
            _ => None,
        }
    }

    pub fn invalidate(&mut self, now: Instant) {
        self.valid_until = self.valid_until.min(now);
    }

    /// Invalidates the route, to be repaired if data comes for it before it would have expired.
    pub fn break_for_repair(&mut self, now: Instant, silently: bool) {
        self.repairable_until = self.valid_until;
        self.repair_silently = silently;
        self.invalidate(now);
    }

    /// Invalidates the route, and takes the newer number that an error gave.
    pub fn invalidate_with(&mut self, now: Instant, number: SequenceNumber) {
        self.invalidate(now);
        self.number = Number::Floor(number);
    }

    #[inline]
    pub fn extend(&mut self, until: Instant) {
        self.valid_until = self.valid_until.max(until);
    }

    pub fn add_precursor(&mut self, neighbour: Ipv4Addr) {
        if !self.precursors.contains(&neighbour) {
            self.precursors.push(neighbour);
        }
    }

    /// Call it before the entry is made valid.
    #[inline]
    fn lead_to(&mut self, now: Instant, next_hop: Ipv4Addr, checked_at: Instant) {
        if !self.is_valid(now) || self.next_hop != next_hop {
            (self.next_hop, self.checked_at) = (next_hop, checked_at);
        }
    }

    /// Makes ready an invalid entry for a new route.
    fn reopen(&mut self, now: Instant) {
        self.number = self.number(now).map_or(Number::Unknown, Number::Floor);
        self.earlier_hop_count = self.hop_count;
        self.repairable_until = Instant::ZERO;
    }
}

/// A route that a message offers.
pub(crate) struct Offer {
    pub destination: Ipv4Addr,
    pub next_hop: Ipv4Addr,
    pub hop_count: u8,
    pub number: SequenceNumber,
    pub valid_until: Instant,
    /// When the defences are through with the message.
    pub checked_at: Instant,
}

pub(crate) struct Table {
    order: NumberOrder,
    entries: FxHashMap<Ipv4Addr, Entry>,
    delete_period: Duration,
    /// Once somebody has asked: all destinations that may be advertised, and when to weed out the expired.
    advertised: Option<Box<(AddressFilter<8>, Instant)>>,
}

impl Table {
    pub fn new(delete_period: Duration, order: NumberOrder) -> Self {
        Self { order, entries: FxHashMap::default(), delete_period, advertised: None }
    }

    /// At least every destination whose route could be offered to others, from now until the next offer is considered.
    pub fn advertised(&mut self, now: Instant) -> AddressFilter<8> {
        const WEEDING: Duration = Duration::from_secs(2);
        let blank = || Box::new((AddressFilter::EMPTY, Instant::ZERO));
        let (filter, weed_at) = &mut **self.advertised.get_or_insert_with(blank);
        if *weed_at <= now {
            let live = self.entries.iter().filter(|(_, entry)| entry.advertised_number(now).is_some());
            *filter =
                live.map(|(&destination, _)| destination).fold(AddressFilter::EMPTY, AddressFilter::with);
            *weed_at = now + WEEDING;
        }
        *filter
    }

    /// Brings entries into the cache. A vehicle in a large city wakes to find none there, and this loop is short enough for
    /// the processor to wait for all at once.
    pub fn fetch(&self, destinations: impl Iterator<Item = Ipv4Addr>) {
        for entry in destinations.filter_map(|destination| self.entries.get(&destination)) {
            std::hint::black_box((entry.valid_until, entry.hop_count));
        }
    }

    /// The entry, valid or not.
    #[inline]
    pub fn get(&self, now: Instant, destination: Ipv4Addr) -> Option<&Entry> {
        self.entries.get(&destination).filter(|entry| !entry.is_deleted(now, self.delete_period))
    }

    pub fn get_mut(&mut self, now: Instant, destination: Ipv4Addr) -> Option<&mut Entry> {
        self.entries.get_mut(&destination).filter(|entry| !entry.is_deleted(now, self.delete_period))
    }

    #[inline]
    pub fn valid(&mut self, now: Instant, destination: Ipv4Addr) -> Option<&mut Entry> {
        self.entries.get_mut(&destination).filter(|entry| entry.is_valid(now))
    }

    #[inline]
    fn get_or_blank(&mut self, now: Instant, destination: Ipv4Addr) -> &mut Entry {
        let delete_period = self.delete_period;
        if self.entries.len() == self.entries.capacity() && !self.entries.contains_key(&destination) {
            self.entries.retain(|_, entry| !entry.is_deleted(now, delete_period));
            self.entries.reserve(self.entries.len() / 4);
        }
        let entry = self.entries.entry(destination).or_insert(Entry::BLANK);
        if entry.is_deleted(now, delete_period) {
            *entry = Entry::BLANK;
        }
        entry
    }

    /// Takes the offer if its number is newer, or equal with fewer hops or against an invalid route. Says whether
    /// it did.
    pub fn consider(&mut self, now: Instant, offer: &Offer) -> bool {
        if let Some((filter, _)) = self.advertised.as_deref_mut() {
            *filter = filter.with(offer.destination);
        }
        let order = self.order;
        let entry = self.get_or_blank(now, offer.destination);
        let stored = entry.number(now);
        if stored.is_some_and(|stored| stored != offer.number && !order.is_newer(offer.number, stored)) {
            return false;
        }
        if !entry.is_valid(now) {
            entry.reopen(now);
        } else if stored == Some(offer.number) && offer.hop_count >= entry.hop_count {
            let first_heard = entry.number != Number::Advertised(offer.number);
            entry.number = Number::Advertised(offer.number);
            if offer.next_hop == entry.next_hop {
                entry.extend(offer.valid_until);
            }
            return first_heard;
        }
        entry.lead_to(now, offer.next_hop, offer.checked_at);
        entry.hop_count = offer.hop_count;
        entry.number = Number::Advertised(offer.number);
        entry.valid_until = offer.valid_until;
        true
    }

    /// A one-hop route to a neighbour just heard. The stored number stays.
    #[inline]
    pub fn hear(&mut self, now: Instant, neighbour: Ipv4Addr, checked_at: Instant, until: Instant) {
        let entry = self.get_or_blank(now, neighbour);
        if !entry.is_valid(now) {
            entry.reopen(now);
        }
        entry.lead_to(now, neighbour, checked_at);
        entry.hop_count = 1;
        entry.extend(until);
    }

    /// Puts off the deletion of an invalid route.
    pub fn keep(&mut self, now: Instant, destination: Ipv4Addr) {
        let until = now + self.delete_period;
        if let Some(entry) = self.get_mut(now, destination) {
            entry.kept_until = until;
        }
    }

    /// Takes a neighbour out of every precursor list, and returns the destinations validly routed through it in
    /// ascending order.
    pub fn lose_neighbour(&mut self, now: Instant, neighbour: Ipv4Addr) -> Vec<Ipv4Addr> {
        let mut destinations = Vec::new();
        for (&destination, entry) in &mut self.entries {
            entry.precursors.retain(|precursor| *precursor != neighbour);
            if entry.is_valid(now) && entry.next_hop == neighbour {
                destinations.push(destination);
            }
        }
        destinations.sort_unstable();
        destinations
    }

    pub fn remove(&mut self, destination: Ipv4Addr) {
        self.entries.remove(&destination);
    }

    pub fn clear(&mut self) {
        self.entries = FxHashMap::default();
    }
}

impl Table {
    pub fn route(&self, now: Instant, destination: Ipv4Addr) -> Option<Route> {
        self.get(now, destination).map(|entry| Route {
            valid: entry.is_valid(now),
            next_hop: entry.next_hop,
            hop_count: entry.hop_count,
            number: entry.number(now),
        })
    }
}
