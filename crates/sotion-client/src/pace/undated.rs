//! Follows a rate limit whose headers say what is left, but not when the window ends.
//!
//! Some frameworks send no `X-RateLimit-Reset`, and some send it in another unit. No request is
//! held back for such a limit, since nothing says for how long. The window's length is learnt by
//! watching for the allowance to be renewed.

use std::time::Duration;

use tokio::time::Instant;

use super::allowance::Allowance;
use crate::reply::Head;

/// Replies overtake each other. So a count that has not fallen shows a renewal only if the reply
/// before it came at least this long ago.
const QUIET: Duration = Duration::from_secs(1);

#[derive(Debug, Default)]
pub struct Undated(Option<Seen>);

#[derive(Clone, Copy, Debug)]
struct Seen {
    allowance: Allowance,
    last: Instant,
}

impl Undated {
    pub fn allowance(&self) -> Option<Allowance> {
        Some(self.0?.allowance)
    }

    pub fn observe(&mut self, head: &Head, now: Instant) {
        let Some((limit, remaining)) = head.limit_and_remaining() else { return };
        let (mut window, mut has_renewed) = (Duration::ZERO, false);
        if let Some(Seen { allowance: old, last }) = self.0 {
            window = if old.has_renewed { old.window } else { old.window + (now - last) };
            has_renewed = old.has_renewed || (remaining >= old.remaining && now - last >= QUIET);
        }
        let allowance = Allowance {
            limit,
            remaining,
            time_to_reset: window,
            window,
            has_renewed,
            has_reset: false,
            counts_members: false,
        };
        self.0 = Some(Seen { allowance, last: now });
    }
}
