//! Whom a source avoids. A fault names a link, either end of which may be lying, so it earns both ends points. The
//! vehicle with the most is barred, and is taken to explain all its faults, which clears its partners.

use std::collections::BTreeMap;
use std::net::Ipv4Addr;
use std::time::Duration;

use skidpad_link::Instant;

use super::word::Finding;

/// In hundredths of what one silent loss earns the vehicle that would not own up to it.
type Points = u32;

const SILENCE: Points = 100;
/// An excuse earns this much, and twice as much in a run of faults.
const EXCUSE: Points = 15;
/// An honest relay reports a break within this time. Each further second in which packets vanished earns as much as a
/// silent loss.
pub const PROMPT: Duration = Duration::from_millis(800);
/// Only the excuses that are late or come in a run are passed on.
const HEARD_EXCUSE: Points = 75;
/// Anyone can get an honest relay to sign excuses, and only the messenger says that they were late. So they never bar alone.
const MOST_HEARD_EXCUSES: Points = 100;
/// Each receipted packet takes a point off its relays, up to this.
const MOST_CREDIT: Points = 50;

/// More than the speaker of one silence gets.
const DOUBTED: Points = 55;
const BARRED: Points = 145;

const MEMORY: Duration = Duration::from_secs(300);
/// A fault that nobody's barring explains casts doubt for this long.
const RECENT: Duration = Duration::from_secs(60);
/// Honest vehicles make excuses too, so those that do not add up within this time are forgotten.
const EXCUSE_MEMORY: Duration = Duration::from_secs(120);
/// Reports of one link that are closer than this are of one fault.
const SAME_FAULT: Duration = Duration::from_secs(1);
/// No more of one vehicle's words count, for each finding.
pub const MOST_WORDS: usize = 8;
const MOST_FAULTS: usize = 512;
/// Two lists of so many keep a request within one frame.
const MOST_AVOIDED: usize = 96;

/// The vehicle that spoke of a link, and the next one. `None` is an end of the flow, which is not suspected.
pub type Link = [Option<Ipv4Addr>; 2];

struct Fault {
    link: Link,
    finding: Finding,
    points: Points,
    at: Instant,
    /// This vehicle, or the other end of one of its flows, found it.
    is_own: bool,
}

impl Fault {
    /// The points of each end, if its speaker's one vote is divided among so many.
    fn shares(&self, votes: Points) -> [Points; 2] {
        let Self { points, .. } = *self;
        match (self.finding, self.is_own) {
            (Finding::Silence, true) if self.link[1].is_none() => [points, 0],
            (Finding::Silence, true) => [points / 2, points],
            (Finding::Silence, false) => [points / 2, points / votes.max(1)],
            (Finding::Excuse, true) => [points, (points / 2).min(2 * EXCUSE)],
            (Finding::Excuse, false) => [points, 0],
        }
    }

    fn names(&self, vehicle: Ipv4Addr) -> bool {
        self.link.contains(&Some(vehicle))
    }
}

#[derive(Debug, Default, PartialEq, Eq)]
pub struct Verdict {
    pub doubted: Vec<Ipv4Addr>,
    pub barred: Vec<Ipv4Addr>,
}

#[derive(Default)]
pub struct Suspicion {
    faults: Vec<Fault>,
    credit: BTreeMap<Ipv4Addr, Points>,
    is_in_a_run: bool,
}

fn tally(faults: &[&Fault], votes: impl Fn(&Fault) -> Points) -> BTreeMap<Ipv4Addr, Points> {
    let mut points = BTreeMap::<_, [Points; 2]>::new();
    for fault in faults {
        let is_hearsay = !fault.is_own && fault.finding == Finding::Excuse;
        for (end, share) in fault.link.into_iter().zip(fault.shares(votes(fault))) {
            end.into_iter().for_each(|end| points.entry(end).or_default()[usize::from(is_hearsay)] += share);
        }
    }
    points.into_iter().map(|(end, [firm, hearsay])| (end, firm + hearsay.min(MOST_HEARD_EXCUSES))).collect()
}

fn lateness(barren: Duration) -> Points {
    (barren.saturating_sub(PROMPT).as_secs_f64() * f64::from(SILENCE)) as Points
}

impl Suspicion {
    /// Whether there has been a fault since a path was last of use.
    pub fn is_in_a_run(&self) -> bool {
        self.is_in_a_run
    }

    /// A fault on one of this vehicle's own paths. It takes the place of any word of it from others.
    /// The path had been `barren` for so long.
    pub fn blame(&mut self, at: Instant, link: Link, finding: Finding, barren: Duration) {
        let was_in_a_run = std::mem::replace(&mut self.is_in_a_run, true);
        let points = match finding {
            Finding::Silence => SILENCE,
            Finding::Excuse => EXCUSE * (1 + Points::from(was_in_a_run)) + lateness(barren).min(BARRED),
        };
        self.faults
            .retain(|it| it.is_own || (it.link, it.finding) != (link, finding) || it.at + SAME_FAULT < at);
        self.add(Fault { link, finding, points, at, is_own: true });
    }

    /// A path that breaks may have been barren because of any relay from the `speaker` on. So a late excuse also counts
    /// against the worst suspect `beyond`, and against that one alone if nothing was known of the speaker. Says whether so.
    pub fn passes_blame(
        &mut self,
        at: Instant,
        speaker: Ipv4Addr,
        beyond: &[Ipv4Addr],
        barren: Duration,
    ) -> bool {
        let tally = tally(&Vec::from_iter(&self.faults), |_| 1);
        let suspect = |vehicle| {
            let points = tally.get(&vehicle)?.saturating_sub(*self.credit.get(&vehicle).unwrap_or(&0));
            (points >= HEARD_EXCUSE).then_some((points, vehicle))
        };
        let (worst, is_stranger) =
            (beyond.iter().copied().filter_map(suspect).max(), suspect(speaker).is_none());
        let Some((_, worst)) = worst.filter(|_| barren > PROMPT) else { return false };
        let points = lateness(barren).min(HEARD_EXCUSE);
        self.add(Fault { link: [Some(worst), None], finding: Finding::Excuse, points, at, is_own: true });
        is_stranger
    }

    /// Word of a fault on another's path. To repeat a charge of silence adds nothing to it.
    pub fn hear(&mut self, at: Instant, link: Link, finding: Finding) {
        let earlier = || self.faults.iter().filter(|it| it.link[0] == link[0] && it.finding == finding);
        let is_known =
            earlier().any(|it| it.link == link && (finding == Finding::Silence || at < it.at + SAME_FAULT));
        if !is_known && earlier().count() < MOST_WORDS {
            let points = if finding == Finding::Silence { SILENCE } else { HEARD_EXCUSE };
            self.add(Fault { link, finding, points, at, is_own: false });
        }
    }

    fn add(&mut self, fault: Fault) {
        if self.faults.len() == MOST_FAULTS {
            self.faults.remove(self.faults.iter().position(|it| !it.is_own).unwrap_or(0));
        }
        self.faults.push(fault);
    }

    /// These relays have delivered so many more packets. A path that is of use clears their excuses.
    pub fn credit(&mut self, relays: &[Ipv4Addr], packets: u32, is_useful: bool) {
        for &relay in relays {
            let credit = self.credit.entry(relay).or_default();
            *credit = (*credit + packets).min(MOST_CREDIT);
        }
        if is_useful {
            self.is_in_a_run = false;
            let is_forgiven = |speaker| relays.contains(&speaker);
            self.faults.retain(|it| it.finding != Finding::Excuse || !it.link[0].is_some_and(is_forgiven));
        }
    }

    /// Each speaker has one vote to divide among those that it charges. So to have one honest vehicle barred by word
    /// alone takes more than one liar, however much they say.
    pub fn weigh(&mut self, now: Instant) -> Verdict {
        self.faults.retain(|fault| now < fault.at + MEMORY);
        let mut charges: BTreeMap<_, Points> = BTreeMap::new();
        for fault in self.faults.iter().filter(|it| !it.is_own && it.finding == Finding::Silence) {
            *charges.entry(fault.link[0]).or_default() += 1;
        }
        let votes = |fault: &Fault| charges.get(&fault.link[0]).copied().unwrap_or(1);
        let less_credit = |(vehicle, points): (Ipv4Addr, Points)| {
            (points.saturating_sub(*self.credit.get(&vehicle).unwrap_or(&0)), vehicle)
        };
        let (mut verdict, mut open) = (Verdict::default(), Vec::from_iter(&self.faults));
        while let Some((points, worst)) = tally(&open, votes).into_iter().map(less_credit).max()
            && points >= BARRED
            && verdict.barred.len() < MOST_AVOIDED
        {
            verdict.barred.push(worst);
            open.retain(|fault| !fault.names(worst));
        }
        open.retain(|fault| now < fault.at + RECENT);
        let doubted = tally(&open, |_| 1).into_iter().filter(|&(_, points)| points >= DOUBTED);
        verdict.doubted = doubted.map(|(vehicle, _)| vehicle).take(MOST_AVOIDED).collect();
        self.faults.retain(|fault| {
            let is_spent = fault.finding == Finding::Excuse && now >= fault.at + EXCUSE_MEMORY;
            !is_spent || fault.link[0].is_some_and(|speaker| verdict.barred.contains(&speaker))
        });
        verdict
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const NOW: Instant = Instant::ZERO;

    fn link(speaker: u32, next: u32) -> Link {
        [speaker, next].map(|it| Some(Ipv4Addr::from_bits(it)))
    }

    fn verdict(suspicion: &mut Suspicion, now: Instant) -> [Vec<u32>; 2] {
        let Verdict { doubted, barred } = suspicion.weigh(now);
        [doubted, barred].map(|list| list.into_iter().map(Ipv4Addr::to_bits).collect())
    }

    #[test]
    fn the_common_end_of_faults_is_barred_and_its_partners_go_free() {
        let mut suspicion = Suspicion::default();
        suspicion.blame(NOW, link(1, 9), Finding::Silence, Duration::ZERO);
        assert_eq!(verdict(&mut suspicion, NOW), [vec![9], vec![]]);
        assert_eq!(suspicion.weigh(NOW + RECENT), Verdict::default());
        suspicion.blame(NOW, link(9, 2), Finding::Silence, Duration::ZERO);
        assert_eq!(verdict(&mut suspicion, NOW), [vec![], vec![9]]);
        assert_eq!(suspicion.weigh(NOW + MEMORY), Verdict::default());
    }

    #[test]
    fn charges_by_others_bar_but_excuses_that_others_pass_on_only_cast_doubt() {
        let mut suspicion = Suspicion::default();
        (1..9).for_each(|speaker| suspicion.hear(NOW, link(speaker, 9), Finding::Silence));
        (1..9).for_each(|next| suspicion.hear(NOW, link(10, next), Finding::Excuse));
        assert_eq!(verdict(&mut suspicion, NOW), [vec![10], vec![9]]);
    }

    #[test]
    fn liars_have_fewer_honest_vehicles_barred_than_they_are_whatever_they_say() {
        const LIARS: u32 = 12;
        for (charges, victims) in (1..12).flat_map(|charges| (1..40).map(move |victims| (charges, victims))) {
            let mut suspicion = Suspicion::default();
            for word in 0..LIARS * charges {
                suspicion.hear(NOW, link(word / charges, 100 + word % victims), Finding::Silence);
            }
            let [_, barred] = verdict(&mut suspicion, NOW);
            let framed = barred.iter().filter(|&&it| it >= 100).count() as u32;
            assert!(framed * BARRED <= LIARS * SILENCE, "{framed} of {victims}, with {charges} charges each");
        }
    }

    #[test]
    fn one_late_excuse_bars_its_speaker() {
        let mut suspicion = Suspicion::default();
        suspicion.blame(NOW, link(9, 1), Finding::Excuse, Duration::from_secs(3));
        assert_eq!(verdict(&mut suspicion, NOW + 2 * EXCUSE_MEMORY), [vec![], vec![9]]);
    }

    #[test]
    fn a_late_excuse_counts_against_a_suspect_further_on() {
        let (mut suspicion, late) = (Suspicion::default(), Duration::from_secs(3));
        let [honest, suspect, other] = [1, 9, 8].map(Ipv4Addr::from_bits);
        assert!(!suspicion.passes_blame(NOW, honest, &[suspect], late));
        [9, 8].into_iter().for_each(|speaker| suspicion.hear(NOW, link(speaker, 2), Finding::Excuse));
        assert!(!suspicion.passes_blame(NOW, honest, &[suspect], PROMPT));
        assert_eq!(verdict(&mut suspicion, NOW), [vec![8, 9], vec![]]);
        assert!(suspicion.passes_blame(NOW, honest, &[suspect], late));
        assert!(!suspicion.passes_blame(NOW, suspect, &[other], late));
        assert_eq!(verdict(&mut suspicion, NOW), [vec![], vec![9, 8]]);
    }

    #[test]
    fn prompt_excuses_add_up_until_their_speaker_is_of_use() {
        let mut suspicion = Suspicion::default();
        (1..7).for_each(|next| suspicion.blame(NOW, link(9, next), Finding::Excuse, Duration::ZERO));
        assert_eq!(verdict(&mut suspicion, NOW)[1], [9]);
        suspicion.credit(&[Ipv4Addr::from_bits(9)], 6, true);
        assert_eq!(suspicion.weigh(NOW), Verdict::default());
    }
}
