//! The policy of a single call: it is repeated only where that can do no harm.

use memchr::memmem;
use reqwest::{Method, Request};

use super::exchange::Transport;
use crate::backoff::{Backoff, refusal_of};
use crate::driver::{Next, Policy, Wait, drive};
use crate::error::{Error, ErrorKind};
use crate::gateway::Gateway;
use crate::pace::Permit;
use crate::reply::{Head, Reply};
use crate::retry::RetryPolicy;

impl Transport {
    /// Sends in its turn, as often as `retry` allows.
    pub async fn send(
        &self,
        request: Request,
        with_key: bool,
        retry: RetryPolicy,
    ) -> Result<Reply<()>, Error> {
        let backoff = Backoff::new(retry, &self.pacer);
        drive(&self.pacer, SingleCall { transport: self, request, with_key, backoff }).await
    }
}

struct SingleCall<'a> {
    transport: &'a Transport,
    request: Request,
    with_key: bool,
    backoff: Backoff<'a>,
}

impl Policy for SingleCall<'_> {
    type Output = Result<Reply<()>, Error>;

    /// A raw body need not be JSON, and a rough count is enough for the pace.
    fn members(&self) -> usize {
        match self.request.body().and_then(|body| body.as_bytes()) {
            Some(body) if self.is_bulk() => memmem::find_iter(body, br#""email""#).count(),
            _ => 0,
        }
    }

    async fn attempt(&mut self, permit: Permit<'_>) -> Next<Self::Output> {
        let Some(request) = self.request.try_clone() else {
            let message = "a body that is a stream cannot be sent";
            return Next::Done(Err(Error::new(ErrorKind::InvalidInput, message)));
        };
        let outcome = self.transport.exchange(request, self.with_key).await;
        permit.record(&outcome);
        if self.is_worth_repeating(&outcome)
            && let Some(wait) = self.backoff.after(outcome.as_ref().ok().map(Reply::head))
        {
            return Next::Again(wait);
        }
        Next::Done(outcome)
    }

    async fn during(&mut self, wait: Wait) -> Self::Output {
        Err(refusal_of(wait, self.transport.retry).await)
    }
}

impl SingleCall<'_> {
    fn is_bulk(&self) -> bool {
        self.request.url().path().ends_with("/members/bulk")
    }

    fn is_worth_repeating(&self, outcome: &Result<Reply<()>, Error>) -> bool {
        let is_harmless = self.request.method() == Method::GET
            || (self.transport.retry.repeats_writes && !self.is_bulk());
        let is_too_far_off = |head: &Head| head.pause() > Some(self.transport.retry.max_wait);
        match outcome {
            Ok(reply) if is_too_far_off(&reply.head) => false,
            Ok(reply) => match reply.head.status.as_u16() {
                429 => true,
                status => is_harmless && (status == 500 || Gateway::of_status(status).is_some()),
            },
            Err(error) => {
                error.is_broken_connection() && (is_harmless || !error.may_have_written())
            }
        }
    }
}
