//! Reads the site after a step until it shows what is due, and so allows for a short lag.

use std::sync::Mutex;
use std::time::Duration;

use super::reader::{Reader, sample};
use super::{Depth, Survey};
use crate::bind::Binding;
use crate::error::Stop;
use crate::judge::Need;
use crate::model::{Readback, Round};
use crate::send::Link;
use crate::sync::lock;

/// The contract's "short lag".
const LONGEST_LAG: Duration = Duration::from_secs(5);
const FIRST_PAUSE: Duration = Duration::from_millis(100);
/// The most that every read waits before its first try.
const LONGEST_HEAD_START: Duration = Duration::from_millis(1600);

pub struct Reads<'a> {
    pub(super) link: &'a Link,
    pub(super) survey: &'a Survey,
    pub(super) learnt: Mutex<Learnt>,
}

/// What the run has learnt about reading from this target.
#[derive(Clone, Debug, Default)]
pub struct Learnt {
    /// Its `q` misses members that are there.
    pub search_misses: bool,
    /// Whether `GET /members/{id}` works, once that is known.
    pub can_get: Option<bool>,
    lag: Duration,
    /// A breach has outlasted the whole of `LONGEST_LAG`, so more waiting would be no use.
    has_waited_in_vain: bool,
}

impl Reads<'_> {
    pub fn lag(&self) -> Duration {
        lock(&self.learnt).lag
    }

    pub fn can_search(&self) -> bool {
        !self.survey.lacks.has(Need::Listing) && !lock(&self.learnt).search_misses
    }

    pub(super) async fn read_back(
        &self,
        round: &Round,
        binding: &Binding<'_>,
        depth: Depth,
    ) -> Result<Readback, Stop> {
        let sent = &round.exchanges[0].sent;
        let has_nothing_to_show =
            sent.groups.is_none() && !sent.items.iter().any(|item| item.who.is_fresh());
        if has_nothing_to_show || self.survey.lacks.has(Need::Reading) {
            return Ok(Readback::default());
        }
        let reader = Reader::new(self, round, binding, depth);
        let (mut pause, mut waited, patience) = (self.lag(), Duration::ZERO, self.patience(depth));
        loop {
            self.link.pause(pause, "reads to catch up").await?;
            waited += pause;
            let is_last = waited >= patience;
            let readback = reader.read(is_last).await?;
            let is_caught_up = self.is_caught_up(&reader, &readback);
            if depth.is_patient && (is_caught_up || is_last) {
                self.learn(&reader, is_caught_up, waited);
            }
            if is_caught_up || is_last {
                return Ok(readback);
            }
            pause = waited.max(FIRST_PAUSE).min(patience - waited);
        }
    }

    fn patience(&self, depth: Depth) -> Duration {
        let reading = lock(&self.learnt);
        let seems_bulk_only = self.survey.lacks.has(Need::Listing)
            && reading.can_get.is_none()
            && self.survey.slugs[0].is_none();
        match depth.is_patient {
            false => 2 * reading.lag,
            true if reading.has_waited_in_vain || seems_bulk_only => {
                2 * reading.lag + 3 * FIRST_PAUSE
            }
            true => LONGEST_LAG,
        }
    }

    /// Whether waiting longer could change nothing.
    fn is_caught_up(&self, reader: &Reader<'_>, readback: &Readback) -> bool {
        let are_shown = if self.can_search() {
            reader.due.iter().all(|due| due.is_shown(readback))
        } else {
            sample(&reader.due).all(|due| due.id.is_none() || due.is_shown(readback))
        };
        let have_joined = reader.due.iter().all(|due| {
            due.groups.iter().all(|group| readback.is_in_group(due.address, *group) != Some(false))
        });
        (are_shown || !reader.depth.read_members) && have_joined
    }

    fn learn(&self, reader: &Reader<'_>, is_caught_up: bool, waited: Duration) {
        let mut reading = lock(&self.learnt);
        if let (Some(why), None | Some(false)) =
            (self.survey.lacks.why(Need::Listing), reading.can_get)
            && reader.due.iter().any(|due| due.id.is_some())
        {
            self.survey
                .lacks
                .note(Need::Reading, format!("{why}, and GET /members/{{memberId}} finds nothing"));
            self.link.budget().requests_to_delete_one = 0;
        } else if !is_caught_up {
            reading.has_waited_in_vain = true;
        } else if waited < LONGEST_LAG && !reading.has_waited_in_vain {
            reading.lag = reading.lag.max(waited.min(LONGEST_HEAD_START));
        }
    }
}
