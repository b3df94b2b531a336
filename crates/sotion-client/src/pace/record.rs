//! All that is known of the server's pace: each reply goes in, and waits and sizes come out.

use std::time::Duration;

use reqwest::StatusCode;
use tokio::time::Instant;

use super::allowance::{Announced, FURTHEST_RESET};
use super::ending::Ending;
use super::gap::{Gap, Ticket};
use super::size::{FIRST_SIZE, Size};
use super::snapshot::Pace;
use super::speed::{GOOD_TIME, Load, Speed, Timing};
use super::undated::Undated;
use crate::reply::Head;
use crate::types::MAX_BATCH_SIZE;

/// How many batches an import sends at once, unless it is told otherwise.
pub const MOST_AT_ONCE: usize = 4;
/// A request with more members is a large one, which a limiter may refuse while it serves others.
const LARGEST_SMALL_REQUEST: usize = 10;
/// After so long with nothing but 429s that name no wait, the window counts as spent by someone
/// else. A shorter spell is a gateway's own limit, which has nothing to do with the window.
const UNEXPLAINED_REFUSALS: Duration = Duration::from_secs(3);
/// That is a guess, so it is tested again after this long.
const LONGEST_GUESSED_WAIT: Duration = Duration::from_mins(1);

#[derive(Debug, Default)]
pub struct Record {
    announced: Announced,
    undated: Undated,
    /// Holds for every request, and only refusals of small ones widen it.
    pub gap: Gap,
    /// Holds for large requests on top of that.
    pub large_gap: Gap,
    pub size: Size,
    speed: Speed,

    in_flight: u64,
    load: Load,
    last_answer: Option<Instant>,
    /// False at first, and after a refusal or a named pause: requests then go one at a time.
    welcome: bool,
    blocked_until: Option<Instant>,
    refused_since: Option<Instant>,
}

/// A request in flight.
#[derive(Debug)]
pub struct Flight {
    pub members: usize,
    /// Whether this very request has failed before, and so may be to blame for a 503.
    pub is_repeat: bool,
    /// How long its sender goes on trying while a limiter refuses it.
    pub patience: Duration,
    pub sent_at: Instant,
    seconds_each_before: f64,
    ticket: Ticket,
    large_ticket: Option<Ticket>,
}

/// What the user has set. The rest is learnt.
#[derive(Clone, Copy, Debug, Default)]
pub struct BatchSettings {
    pub size: Option<usize>,
    pub concurrency: Option<usize>,
    pub timeout: Option<Duration>,
}

/// How to send the next batches.
#[derive(Clone, Copy, Debug)]
pub struct Batching {
    pub size: usize,
    pub concurrency: usize,
}

pub fn is_large(members: usize) -> bool {
    members > LARGEST_SMALL_REQUEST
}

impl Record {
    pub fn pace(&self) -> Pace {
        let now = Instant::now();
        Pace {
            allowance: self.announced.allowance(now).or(self.undated.allowance()),
            pause: self.paused_until().map(|until| until - now),
            gap: self.gap.measured(),
            batch_gap: self.large_gap.measured(),
            request_time: self.speed.request(),
            item_time: self.speed.item(),
            new_member_time: self.speed.new_member(),
            existing_member_time: self.speed.existing_member(),
            members_in_flight: self.load.members(),
            since_answer: self.last_answer.map(|answer| now - answer),
        }
    }

    pub fn paused_until(&self) -> Option<Instant> {
        self.announced.spent_until().max(self.blocked_until).filter(|until| *until > Instant::now())
    }

    /// Requests in flight may not have been counted yet, so they come off what remains.
    pub fn is_window_full(&self) -> bool {
        let members = if self.announced.cost.counts_members() { self.load.members() } else { 0 };
        let cost = self.in_flight.max(members as u64);
        self.announced.remaining().is_some_and(|remaining| remaining <= cost)
    }

    /// Whether one more request may go beside those in flight.
    pub fn has_room(&self) -> bool {
        self.in_flight == 0 || (self.welcome && !self.is_window_full())
    }

    /// Spreads what the server finishes in good time over as many batches as are safe.
    pub fn batching(&self, given: BatchSettings) -> Batching {
        let now = Instant::now();
        let together = self.speed.members_in_good_time(given.timeout).unwrap_or(FIRST_SIZE);
        // Where requests are scarcer than time, a few large batches beat many small ones.
        let is_scarce = self.announced.allowance(now).is_some_and(|allowance| {
            let for_each = allowance.window.as_secs_f64() / allowance.limit as f64;
            for_each * MOST_AT_ONCE as f64 > GOOD_TIME.as_secs_f64()
        });
        let most = if is_scarce { 1 } else { MOST_AT_ONCE };
        let wanted = match given.size {
            Some(size) => together / size,
            // Rounding up shows sooner whether the server works on several batches at once.
            None => together.div_ceil(FIRST_SIZE),
        };
        let wanted = wanted.clamp(1, most);
        let lanes = given.concurrency.unwrap_or(wanted);
        let size = given.size.unwrap_or(together / lanes).clamp(1, self.ceiling(given));
        // After quick conflicts, several full batches of new members could swamp a slow server.
        let is_safe = self.size.is_safe(size, now) && self.speed.new_member().is_some();
        let concurrency = if is_safe { wanted } else { 1 };
        Batching { size, concurrency: given.concurrency.unwrap_or(concurrency) }
    }

    /// A size that the user has given needs no cautious start.
    fn ceiling(&self, given: BatchSettings) -> usize {
        match given.size {
            Some(_) => self.size.proven_ceiling().unwrap_or(MAX_BATCH_SIZE),
            None => self.size.ceiling(),
        }
    }

    /// Lowers the members of a request that has its turn to what can get through now.
    pub fn cut_to_fit(&mut self, flight: &mut Flight, given: BatchSettings) {
        self.load.change(flight.members, 0);
        // The learnt size wavers, and to follow it closely would leave many tiny remainders.
        let size = self.batching(given).size;
        let timely = if flight.members > size * 2 { size } else { flight.members };
        let allowed = self.members_allowed().saturating_sub(self.load.members());
        flight.members = timely.min(self.ceiling(given)).min(allowed).max(1);
        self.load.change(0, flight.members);
    }

    fn members_allowed(&self) -> usize {
        match self.announced.allowance(Instant::now()) {
            Some(now) if now.counts_members => now.remaining.try_into().unwrap_or(usize::MAX),
            _ => usize::MAX,
        }
    }

    pub fn sending(&mut self, members: usize) -> Flight {
        let now = Instant::now();
        self.in_flight += 1;
        self.announced.cost.sending(members);
        self.load.change(0, members);
        Flight {
            members,
            is_repeat: false,
            patience: Duration::MAX,
            sent_at: now,
            seconds_each_before: self.load.seconds_each(),
            ticket: self.gap.sending(now),
            large_ticket: is_large(members).then(|| self.large_gap.sending(now)),
        }
    }

    pub fn landed(&mut self, flight: &Flight) {
        self.in_flight -= 1;
        self.load.change(flight.members, 0);
    }

    /// Learns what a reply says of the rate limit.
    pub fn observe_head(&mut self, flight: &Flight, head: &Head) {
        let now = Instant::now();
        self.announced.observe(head, flight.members, self.in_flight == 1, now);
        self.undated.observe(head, now);
        self.observe_pause(head, now);

        let is_announced = head.rate_limit().is_some_and(|limit| limit.remaining == 0);
        let (gap, ticket) = match flight.large_ticket {
            Some(ticket) => (&mut self.large_gap, ticket),
            None => (&mut self.gap, flight.ticket),
        };
        match head.status {
            StatusCode::TOO_MANY_REQUESTS if is_announced => {}
            StatusCode::TOO_MANY_REQUESTS => gap.refused(ticket, false, now),
            StatusCode::SERVICE_UNAVAILABLE => gap.refused(ticket, flight.is_repeat, now),
            _ => {
                self.gap.served(flight.ticket);
                if let Some(ticket) = flight.large_ticket {
                    self.large_gap.served(ticket);
                }
            }
        }
    }

    fn observe_pause(&mut self, head: &Head, now: Instant) {
        self.welcome = head.status != StatusCode::TOO_MANY_REQUESTS && head.pause().is_none();
        if self.welcome {
            self.refused_since = None;
            return;
        }
        let refused_for = now - *self.refused_since.get_or_insert(now);
        if let Some(wait) = head.pause() {
            self.blocked_until = self.blocked_until.max(Some(now + wait.min(FURTHEST_RESET)));
            self.announced.forget_window();
        } else if let Some(ends) = self.announced.ends()
            && refused_for >= UNEXPLAINED_REFUSALS
        {
            self.blocked_until = self.blocked_until.max(Some(ends.min(now + LONGEST_GUESSED_WAIT)));
        }
    }

    /// Learns from how an attempt ended, and when. `created` counts the members that it created.
    pub fn observe_ending(
        &mut self,
        flight: &Flight,
        ending: Ending,
        head: Option<&Head>,
        created: usize,
    ) {
        let (now, members) = (Instant::now(), flight.members);
        let elapsed = now - flight.sent_at;
        self.welcome &= ending != Ending::Throttled;
        if ending == Ending::Answered {
            self.last_answer = Some(now);
        }
        let is_served = ending == Ending::Answered && head.is_some_and(|it| it.status.is_success());
        if members == 0 {
            // Beside a batch, a request may only have been waiting for that.
            if is_served && self.load.members() == 0 {
                self.speed.timed_request(elapsed);
            }
        } else if is_served {
            let each = self.load.seconds_each() - flight.seconds_each_before;
            let share = Duration::try_from_secs_f64(each * members as f64).unwrap_or_default();
            self.speed.timed_batch(&Timing { elapsed, members, created, share });
            self.size.served(members, now);
        } else if ending == Ending::Throttled {
            self.size.throttled(members, members > self.members_allowed(), flight.patience, now);
        } else if ending == Ending::TimedOut {
            let asked = head.and_then(Head::retry_after).unwrap_or_default();
            self.size.too_large(members, elapsed.saturating_add(asked), now);
        }
    }
}
