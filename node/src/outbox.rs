//! The vehicle's clock, and the answer that it is filling in.

use std::net::Ipv4Addr;
use std::time::Duration;

use skidpad_link::{Action, Airtime, Answer, DropCause, Instant, Packet, Report};

pub(crate) struct Outbox {
    pub address: Ipv4Addr,
    /// The time of the event or timer in hand.
    pub now: Instant,
    pub stack_latency: Duration,
    pub airtime: Airtime,
    /// When the work done for that event is finished.
    ready: Instant,
    /// When the processor is through with all the costly work it has been given.
    busy_until: Instant,
    pub answer: Answer,
}

impl Outbox {
    pub fn new(address: Ipv4Addr, stack_latency: Duration, airtime: Airtime) -> Self {
        let (zero, answer) = (Instant::ZERO, Answer::default());
        Self { address, now: zero, stack_latency, airtime, ready: zero, busy_until: zero, answer }
    }

    #[inline]
    pub fn begin(&mut self, now: Instant) {
        self.now = now;
        self.ready = now;
    }

    /// Charges for work such as a signature. It queues behind earlier work, and delays whatever else this event
    /// causes.
    pub fn spend(&mut self, cost: Duration) {
        self.busy_until = self.busy_until.max(self.now) + cost;
        self.ready = self.busy_until;
    }

    pub fn backlog(&self) -> Duration {
        self.busy_until - self.now
    }

    pub fn act(&mut self, action: Action) {
        self.act_after(Duration::ZERO, action);
    }

    #[inline]
    pub fn act_after(&mut self, delay: Duration, action: Action) {
        self.answer.actions.push((self.ready + self.stack_latency + delay, action));
    }

    #[inline]
    pub fn report(&mut self, report: Report) {
        self.answer.reports.push((self.now, report));
    }

    /// Accounts for a packet that goes no further.
    pub fn lose(&mut self, packet: &Packet, cause: DropCause) {
        if let Some(id) = packet.label.data() {
            self.report(Report::Dropped(id, cause));
        }
    }
}
