//! Finds the rate that a limiter allows when it announces none.
//!
//! A cluster of refusals slows the pace to just under the rate that was served, and each request
//! that is served speeds it up again. Refusals that come by chance, or for what a request holds,
//! are told apart by their not going away.

use std::time::Duration;

use tokio::time::Instant;

/// So many refusals among the last eight replies are more than chance.
const CLUSTER: u32 = 3;
/// What one slowdown multiplies the gap by, at least and at most.
const SMALLEST_STEP: f64 = 1.1;
const LARGEST_STEP: u32 = 4;
/// A shorter gap is no gap.
const SHORTEST_GAP: Duration = Duration::from_millis(2);
const LONGEST_FIRST_GAP: Duration = Duration::from_millis(20);
const LONGEST_GAP: Duration = Duration::from_secs(4);
/// The nth request served since a slowdown shortens the gap by n times this. So the pace stays near
/// the limit for a while, and then leaves a limit that has gone behind ever faster.
const GROWTH: f64 = 0.0001;
/// Once a slowdown has helped, a long gap also shrinks with time: to about a third in this long.
const FORGETTING: Duration = Duration::from_secs(30);
/// What each request that is served takes off a guessed gap.
const RECOVERY: f64 = 0.25;
/// A slowdown has helped if so many requests are served before the next refusal.
const RELIEF: u32 = 24;
/// After so many in a row that have not helped, the refusals are not about the pace.
const MOST_IN_VAIN: u32 = 3;

#[derive(Debug, Default)]
pub struct Gap {
    /// The gap between requests that the limiter has been found to ask for. Zero at full speed.
    measured: Duration,
    /// A longer gap for a time in which nothing is served, such as the rest of a spent window.
    guessed: Duration,
    /// Slowdowns since one has helped.
    in_vain: u32,
    last_sent: Option<Instant>,
    stretch: Stretch,
}

/// The requests since the last slowdown.
#[derive(Debug, Default)]
struct Stretch {
    number: u64,
    began: Option<Instant>,
    served: u32,
    has_refusal: bool,
    /// A bit for each of the last replies, set for a refusal.
    recent: u8,
}

/// The stretch that a request was sent in. Its reply says nothing of a later pace.
#[derive(Clone, Copy, Debug)]
pub struct Ticket(u64);

impl Gap {
    /// When the limiter will have room for so many more requests.
    pub fn due(&self, requests: u32) -> Option<Instant> {
        Some(self.last_sent.filter(|_| !self.current().is_zero())? + self.current() * requests)
    }

    pub fn measured(&self) -> Duration {
        self.measured
    }

    fn current(&self) -> Duration {
        self.measured.max(self.guessed)
    }

    pub fn sending(&mut self, now: Instant) -> Ticket {
        self.last_sent = Some(now);
        self.stretch.began.get_or_insert(now);
        Ticket(self.stretch.number)
    }

    pub fn served(&mut self, ticket: Ticket) {
        let stretch = &mut self.stretch;
        if ticket.0 != stretch.number {
            return;
        }
        stretch.served = stretch.served.saturating_add(1);
        stretch.recent <<= 1;
        if stretch.served == RELIEF && !stretch.has_refusal {
            self.in_vain = 0;
        }
        let mut growth = GROWTH * f64::from(stretch.served);
        if stretch.served > RELIEF && !stretch.has_refusal {
            growth = growth.max(self.measured.div_duration_f64(FORGETTING));
        }
        for (gap, growth) in [(&mut self.measured, growth), (&mut self.guessed, RECOVERY)] {
            *gap = Some(gap.div_f64(1.0 + growth))
                .filter(|gap| *gap >= SHORTEST_GAP)
                .unwrap_or_default();
        }
    }

    /// A request that `may_be_to_blame` was refused before. It cannot start a slowdown by itself.
    pub fn refused(&mut self, ticket: Ticket, may_be_to_blame: bool, now: Instant) {
        let others_pass = self.stretch.served > 0 && self.current().is_zero();
        let stretch = &mut self.stretch;
        if ticket.0 != stretch.number || (may_be_to_blame && others_pass) {
            return;
        }
        stretch.recent = stretch.recent << 1 | 1;
        // The first few may only be the end of a window that was spent before.
        stretch.has_refusal |= stretch.served > 0;
        if stretch.recent.count_ones() >= CLUSTER {
            self.slow_down(now);
        }
    }

    fn slow_down(&mut self, now: Instant) {
        let Stretch { number, began, served, .. } = self.stretch;
        self.stretch = Stretch { number: number + 1, ..Stretch::default() };
        let step = |gap: Duration| (gap * LARGEST_STEP).clamp(LONGEST_FIRST_GAP, LONGEST_GAP);
        if served == 0 {
            self.guessed = step(self.current());
            return;
        }
        let as_served = (now - began.unwrap_or(now)) / served;
        let wanted = as_served.max(self.measured).mul_f64(SMALLEST_STEP).min(LONGEST_GAP);
        // One measurement may be of an outage or an idle time, so most of a large step is a guess.
        self.guessed = wanted.min(step(self.current()));
        self.measured = wanted.min(step(self.measured));
        self.in_vain += u32::from(self.measured == wanted);
        if self.in_vain > MOST_IN_VAIN {
            (self.measured, self.guessed, self.in_vain) = Default::default();
        }
    }
}
