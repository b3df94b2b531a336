//! Learns how long the server takes for a request and for an item.

use std::time::Duration;

use tokio::time::Instant;

/// How long a batch should take: well within the 29 to 100 s after which gateways give up.
pub const GOOD_TIME: Duration = Duration::from_secs(10);

#[derive(Debug, Default)]
pub struct Speed {
    request: Option<Duration>,
    item: Mean,
    new_member: Mean,
    existing_member: Mean,
    quickest_batch: Option<Duration>,
}

/// One batch that was served.
pub struct Timing {
    pub elapsed: Duration,
    pub members: usize,
    pub created: usize,
    /// Its part of that time, where other batches were in flight too.
    pub share: Duration,
}

/// The members in flight, among whom the passing time is divided evenly.
#[derive(Debug, Default)]
pub struct Load {
    members: usize,
    changed: Option<Instant>,
    /// The share of a member that had been in flight from the start.
    seconds_each: f64,
}

/// A time for each of many things, which follows the recent ones.
#[derive(Debug, Default)]
struct Mean {
    seconds: f64,
    count: f64,
}

impl Speed {
    pub fn request(&self) -> Option<Duration> {
        self.request
    }

    pub fn item(&self) -> Option<Duration> {
        self.item.get()
    }

    pub fn new_member(&self) -> Option<Duration> {
        self.new_member.get()
    }

    pub fn existing_member(&self) -> Option<Duration> {
        self.existing_member.get()
    }

    pub fn timed_request(&mut self, elapsed: Duration) {
        // One slow reply moves it only a little.
        let follow = |usual: Duration| (usual * 7 + elapsed.min(usual * 4)) / 8;
        let known = self.request.filter(|usual| !usual.is_zero());
        self.request = Some(known.map_or(elapsed, follow));
    }

    pub fn timed_batch(&mut self, timing: &Timing) {
        let Timing { elapsed, members, created, share } = *timing;
        // A read may be slower than a batch's fixed part, so it explains half the time at most.
        let request = self.request.unwrap_or_default();
        let on_items = |time: Duration| time - request.min(time / 2);
        self.item.add(on_items(share), members as f64);
        // A conflict can be far quicker than a creation, so a batch of them says nothing of one.
        if created * 10 >= members {
            self.new_member.add(on_items(elapsed), created as f64);
        } else {
            let on_new = self.new_member().unwrap_or_default().mul_f64(created as f64);
            let on_others = on_items(share).saturating_sub(on_new);
            self.existing_member.add(on_others, (members - created) as f64);
        }
        self.quickest_batch = Some(self.quickest_batch.map_or(elapsed, |old| old.min(elapsed)));
    }

    /// How many members may be in flight together, if each batch is to end in good time and well
    /// before `timeout`. `None` until a batch has been timed.
    pub fn members_in_good_time(&self, timeout: Option<Duration>) -> Option<usize> {
        let timeout = timeout.unwrap_or(Duration::MAX);
        // A server may be slow for a batch of any size. Smaller batches would then not help.
        let attainable = (self.quickest_batch? * 3 / 2).min(timeout / 5 * 4);
        let time = GOOD_TIME.min(timeout / 3).max(attainable);
        Some(time.div_duration_f64(self.item()?.max(Duration::from_nanos(1))) as usize)
    }
}

impl Load {
    pub fn members(&self) -> usize {
        self.members
    }

    pub fn seconds_each(&self) -> f64 {
        match self.changed {
            Some(changed) if self.members > 0 => {
                self.seconds_each + changed.elapsed().as_secs_f64() / self.members as f64
            }
            _ => self.seconds_each,
        }
    }

    /// For a request whose members in flight go from `old` to `new`.
    pub fn change(&mut self, old: usize, new: usize) {
        (self.seconds_each, self.changed) = (self.seconds_each(), Some(Instant::now()));
        self.members = self.members - old + new;
    }
}

impl Mean {
    fn get(&self) -> Option<Duration> {
        Duration::try_from_secs_f64(self.seconds / self.count).ok()
    }

    /// The past loses half its weight with every ten seconds of newer samples.
    fn add(&mut self, time: Duration, count: f64) {
        let kept = 0.5_f64.powf(time.div_duration_f64(GOOD_TIME));
        self.seconds = self.seconds * kept + time.as_secs_f64();
        self.count = self.count * kept + count;
    }
}
