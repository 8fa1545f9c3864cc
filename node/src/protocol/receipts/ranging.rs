//! The fallback for clocks that disagree. Each vehicle broadcasts signed calls, which echo the lags of its neighbours'
//! calls, so that the leash can go by round trips.

use std::net::Ipv4Addr;
use std::time::Duration;

use skidpad_link::Instant;

use super::State;
use super::claim::Proof;
use super::fields::{address_list, list, read_addresses, read_flag, read_list, read_time, time_bytes};
use super::format::CALL;
use super::leash::{Lag, Passage};
use crate::defence::Context;
use crate::seconds;
use crate::wire::{Incoming, Notice, Outgoing, Reader};

/// The gaps between calls double from this one, so that the first proofs come before a source asks again.
const FIRST_GAP: Duration = Duration::from_millis(100);
/// The least time between two calls by a vehicle that still trusts its clock.
const LONE_CALL_GAP: Duration = Duration::from_secs(3);
/// A call that is wanted goes after about this long, so that neighbours' do not collide.
const HASTE: Duration = Duration::from_millis(10);
/// In so long, a call has as a rule been answered.
pub(super) const ANSWER_WAIT: Duration = Duration::from_millis(100);
/// A replayed neighbour is never proved, however often it is asked. So calls out of turn come this far apart, after a burst.
const HASTY_GAP: Duration = Duration::from_millis(300);
const HASTY_BURST: u32 = 8;
/// With so many neighbours no one link matters, and calls out of turn would delay each other until none proved anything.
const CROWD: usize = 12;
const MOST_WANTED: usize = 16;
/// So many keep a call within one frame.
const MOST_ECHOES: usize = 150;
const REASON: &str = "clocks disagree, so neighbours now prove their range by round trips";

#[derive(Default)]
pub(super) struct Ranging {
    /// `None` until the vehicle falls back, and with no leash.
    pub due: Option<Instant>,
    gap: Duration,
    next_lone_call: Instant,
    /// When the calls out of turn so far will have been paid off.
    spent_until: Instant,
    /// Those that its next call asks to call back.
    wanted: Vec<Ipv4Addr>,
    /// A vehicle has been heard that may lack this one's certificate.
    has_stranger: bool,
}

struct Call {
    has_fallen_back: bool,
    sent: Instant,
    echoes: Vec<(Ipv4Addr, Lag)>,
    wanted: Vec<Ipv4Addr>,
}

impl Call {
    fn bytes(&self) -> Vec<u8> {
        let (neighbours, lags): (Vec<_>, Vec<_>) = self.echoes.iter().copied().unzip();
        let echoes = [address_list(&neighbours), list(&lags, |lag| lag.to_be_bytes())].concat();
        [&[self.has_fallen_back.into()][..], &time_bytes(self.sent), &echoes, &address_list(&self.wanted)]
            .concat()
    }

    fn read(reader: &mut Reader) -> Option<Self> {
        let (has_fallen_back, sent) = (read_flag(reader)?, read_time(reader)?);
        let (neighbours, lags) =
            (read_addresses(reader)?, read_list(reader, |it| Some(Lag::from_be_bytes(it)))?);
        let echoes = neighbours.into_iter().zip(lags).collect();
        Some(Self { has_fallen_back, sent, echoes, wanted: read_addresses(reader)? })
    }
}

fn signed_bytes(fields: &[u8]) -> Vec<u8> {
    [&[CALL], fields].concat()
}

/// From a half to one and a half times the mean, so that neighbours' calls do not keep colliding.
fn about(context: &mut Context, mean: Duration) -> Duration {
    mean.mul_f64(context.random().between(0.5, 1.5))
}

impl State {
    /// For good: a clock that has once been wrong gives no sign of being right again.
    pub(super) fn fall_back(&mut self, context: &mut Context) {
        if self.leash.trusts_clocks() {
            self.leash.distrust_clocks();
            context.fall_back(REASON);
            let due = (self.settings.leash_s > 0.0).then(|| context.now() + about(context, FIRST_GAP / 2));
            self.ranging = Ranging { due, gap: FIRST_GAP, has_stranger: true, ..Ranging::default() };
        }
    }

    /// A flood came too late. To a clock that is ahead all do, and it takes a neighbour to see that.
    pub(super) fn call_if_alone(&mut self, context: &mut Context) {
        let now = context.now();
        if self.leash.trusts_clocks() && self.leash.is_alone(now) && now >= self.ranging.next_lone_call {
            (self.ranging.next_lone_call, self.ranging.has_stranger) = (now + LONE_CALL_GAP, true);
            let delay = about(context, FIRST_GAP);
            self.call(context, delay);
        }
    }

    /// Asks a neighbour to prove its range now. In a sparse network a new link may be the only way on.
    pub(super) fn want_call(&mut self, context: &mut Context, neighbour: Ipv4Addr) {
        let wanted = &mut self.ranging.wanted;
        if self.ranging.due.is_some() && wanted.len() < MOST_WANTED && !wanted.contains(&neighbour) {
            wanted.push(neighbour);
        }
        self.call_soon(context);
    }

    fn call_soon(&mut self, context: &mut Context) {
        if self.leash.callers(context.now(), seconds(self.settings.call_gap_s)) >= CROWD {
            return;
        }
        let (now, Ranging { due, spent_until, .. }) = (context.now(), &mut self.ranging);
        if due.is_some_and(|due| due > now + FIRST_GAP / 2) && *spent_until <= now + HASTY_GAP * HASTY_BURST {
            *spent_until = now.max(*spent_until) + HASTY_GAP;
            *due = Some(now + about(context, HASTE));
        }
    }

    pub(super) fn call_if_due(&mut self, context: &mut Context) {
        if self.ranging.due.is_some_and(|due| due <= context.now()) {
            self.call(context, Duration::ZERO);
            self.ranging.due = Some(context.now() + about(context, self.ranging.gap));
            self.ranging.gap = (self.ranging.gap * 2).min(seconds(self.settings.call_gap_s));
        }
    }

    fn call(&mut self, context: &mut Context, delay: Duration) {
        let mut echoes = self.leash.echoes(context.now(), 2 * seconds(self.settings.call_gap_s));
        if echoes.len() > MOST_ECHOES {
            context.random().shuffle(&mut echoes);
            echoes.truncate(MOST_ECHOES);
        }
        let mut wanted = std::mem::take(&mut self.ranging.wanted);
        wanted.retain(|&neighbour| !self.leash.allows(neighbour, context.now()));
        let sent = self.signer.departure(context) + delay;
        let fields = Call { has_fallen_back: !self.leash.trusts_clocks(), sent, echoes, wanted }.bytes();
        let seal = self.signer.sign(context, &signed_bytes(&fields));
        let payload = Proof::after(fields, &seal, std::mem::take(&mut self.ranging.has_stranger));
        context
            .send(Outgoing { delay, ..Outgoing::new(Ipv4Addr::BROADCAST, Notice { kind: CALL, payload }) });
    }

    pub(super) fn hear_call(
        &mut self,
        context: &mut Context,
        incoming: &Incoming,
        payload: &[u8],
    ) -> Option<()> {
        let (now, own, from, mut reader) = (context.now(), context.address(), incoming.from, Reader(payload));
        let call = Call::read(&mut reader).filter(|_| incoming.broadcast && !self.proven.contains(&from))?;
        let fields = &payload[..payload.len() - reader.0.len()];
        let echo = call.echoes.iter().find(|(neighbour, _)| *neighbour == own).map(|&(_, lag)| lag);
        self.ranging.has_stranger |= echo.is_none();
        // Before the check, which the two may lack each other's certificate for.
        if echo.is_none() || call.wanted.contains(&own) {
            self.call_soon(context);
        }
        let seal = self.certificates.seal(from, Proof::read(reader)?)?;
        self.signer.verify(context, from, &signed_bytes(fields), &seal).ok()?;
        self.certificates.learn(&seal.certificate);

        let passage = Passage::of(context, incoming, call.sent, now);
        if call.has_fallen_back || passage.is_early(context) {
            self.fall_back(context);
        }
        self.leash.note_call(from, passage.lag, echo, now);
        let was_allowed = self.leash.allows(from, now);
        if self.leash.is_prompt(from, passage, now) {
            self.leash.prove(from, now);
        }
        // Either it must try again, or it needs this vehicle's echo in turn.
        (!was_allowed).then(|| self.want_call(context, from))
    }
}
