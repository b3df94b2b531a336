//! How an attempt at a request ended, as far as waiting and repeating are concerned.

use std::time::Duration;

use crate::error::{Error, ErrorKind};
use crate::gateway::Gateway;
use crate::reply::{Head, Reply};

/// Some gateways give up with a 500, a 502, a 503 or a closed connection. Only the time shows it.
const LONG_SILENCE: Duration = Duration::from_secs(5);

/// How an attempt at a request ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Ending {
    /// The server is done with the request, whether it served, refused or failed it.
    Answered,
    /// A limiter turned it away: a 429, or a prompt 408 or 503.
    Throttled,
    /// A gateway answered in the server's place, and would do so again.
    Intercepted,
    /// No connection could be made.
    NotSent,
    /// The connection or a gateway failed. The server may still be at work on the request.
    Lost,
    /// We or a gateway gave up waiting. The server may still be at work on the request.
    TimedOut,
}

impl Ending {
    /// Whether the request may yet take effect, so that sending it again could run beside it.
    pub fn may_be_running(self) -> bool {
        matches!(self, Self::Lost | Self::TimedOut)
    }

    pub(super) fn of<T>(outcome: &Result<Reply<T>, Error>, elapsed: Duration) -> Self {
        let lost = if elapsed < LONG_SILENCE { Self::Lost } else { Self::TimedOut };
        let status = head_of(outcome).map(|head| head.status.as_u16());
        match (outcome, status, status.and_then(Gateway::of_status)) {
            (Err(error), ..) if error.kind() == ErrorKind::Gateway => Self::Intercepted,
            (_, Some(429), _) => Self::Throttled,
            (_, Some(408 | 503), _) if lost == Self::Lost => Self::Throttled,
            (_, Some(500), _) if lost == Self::TimedOut => Self::TimedOut,
            (_, _, Some(Gateway::TimedOut)) => Self::TimedOut,
            (_, _, Some(_)) => lost,
            (Err(error), None, _) if !error.may_have_written() => Self::NotSent,
            (Err(error), ..) if error.is_timeout() => Self::TimedOut,
            (Err(error), ..) if error.kind() == ErrorKind::Transport => lost,
            _ => Self::Answered,
        }
    }
}

pub fn head_of<T>(outcome: &Result<Reply<T>, Error>) -> Option<&Head> {
    outcome.as_ref().map_or_else(Error::head, |reply| Some(reply.head()))
}

/// Whether the status means "not now", so that it is worth outlasting.
pub fn is_limiter(head: &Head) -> bool {
    matches!(head.status.as_u16(), 408 | 429 | 503)
}
