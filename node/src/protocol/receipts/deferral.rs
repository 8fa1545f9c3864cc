//! Copies of floods that are judged again after a wait, unless another copy has been taken by then.

use std::time::Duration;

use skidpad_link::Instant;

use super::State;
use crate::defence::{Context, Verdict};
use crate::wire::Incoming;

const MOST_DEFERRED: usize = 64;

struct Waiting {
    incoming: Incoming,
    arrived: Instant,
    due: Instant,
}

#[derive(Default)]
pub(super) struct Deferred(Vec<Waiting>);

impl Deferred {
    pub fn due(&self) -> Option<Instant> {
        self.0.iter().map(|it| it.due).min()
    }

    /// Says whether there was room.
    pub fn add(&mut self, incoming: &Incoming, arrived: Instant, due: Instant) -> bool {
        let has_room = self.0.len() < MOST_DEFERRED;
        if has_room {
            self.0.push(Waiting { incoming: incoming.clone(), arrived, due });
        }
        has_room
    }
}

impl State {
    /// One at most, since AODV must act on each before the next is judged.
    pub(super) fn take_due_copy(&mut self, context: &mut Context) {
        let (now, copies) = (context.now(), &mut self.deferred.0);
        copies.retain(|it| !context.has_seen(&it.incoming));
        let Some(place) = copies.iter().position(|it| it.due <= now) else { return };
        let Waiting { incoming, arrived, .. } = copies.remove(place);
        copies.iter_mut().for_each(|it| it.due = it.due.max(now + Duration::from_nanos(1)));
        if self.hear_discovery(context, &incoming, arrived).is_some() {
            context.release(incoming, Verdict::Accept);
        }
    }
}
