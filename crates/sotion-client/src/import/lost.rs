//! Waits until a batch whose reply was lost can no longer be running.
//!
//! A slow server goes on storing members after we or a gateway have given up, and the site's list
//! shows that. One that stores a batch all at once shows nothing, so the batch is also given the
//! longest time that it should need.

use std::collections::HashSet;
use std::time::Duration;

use tokio::time::Instant;

use super::arrivals::{Arrivals, Departure};
use super::job::Job;
use crate::driver::Wait;
use crate::error::Error;
use crate::types::NewMember;

/// How long reads may lag behind writes.
pub const READ_LAG: Duration = Duration::from_secs(1);
/// Where the server's speed is unknown, a batch that failed at once is not waited for for long: no
/// more than so many times what it took to fail.
const MOST_TIMES_THE_FAILURE: u32 = 100;

/// The attempts at one batch that may have written without a reply.
#[derive(Clone, Copy)]
pub struct Losses {
    pub first_sent: Departure,
    pub last_sent: Instant,
    pub last_failed: Instant,
}

/// `members` are those of the last attempt. Returns who has come since the first, or `None` if
/// the site does not show it.
///
/// It fails if the import is halted, or if reads time out too: the server is then hung, not slow.
pub async fn outwait(
    job: &Job,
    Losses { first_sent, last_sent, last_failed }: Losses,
    members: &[&NewMember],
) -> Result<Option<Arrivals>, Error> {
    let (pace, failed_after) = (job.pacer().pace(), last_failed - last_sent);
    let mut longest = pace.longest_time(members.len());
    if pace.new_member_time.is_none() {
        longest = longest.min(failed_after * MOST_TIMES_THE_FAILURE);
    }
    let longest = longest.max(failed_after * 2);
    // So long without a new member, the batch is taken to have ended.
    let quiet = (longest / members.len().max(8) as u32).max(READ_LAG);

    let (began, mut seen) = (Instant::now(), HashSet::new());
    let mut over_at = (last_sent + longest).max(began + quiet);
    loop {
        let looked_at = Instant::now();
        // The looks grow rarer, so that a long wait costs few requests.
        let interval = quiet.max(began.elapsed() / 3);
        match Arrivals::since(job, first_sent).await {
            Ok(arrivals) => {
                let before = seen.len();
                seen.extend((0..members.len()).filter(|at| arrivals.get(members[*at]).is_some()));
                if seen.len() > before {
                    over_at = over_at.max(Instant::now() + interval);
                }
                if seen.len() == members.len() || looked_at >= over_at {
                    return Ok(Some(arrivals));
                }
            }
            // A server that does one thing at a time answers no read while the batch runs.
            Err(error) if error.is_timeout() && Instant::now() < over_at => {}
            Err(error) if error.is_timeout() => return Err(job.fail(error)),
            Err(_) => {
                let left = longest.saturating_sub(last_sent.elapsed());
                return job.pause(Wait::LostBatch(left)).await.map(|()| None);
            }
        }
        job.pause(Wait::LostBatch(interval.min(over_at - Instant::now()))).await?;
    }
}
