//! The harness's policy for the client's retry driver: what is sent again, and how waits are spent.

use std::pin::pin;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use futures_util::FutureExt;
use futures_util::future::BoxFuture;
use sotion_client::raw::{Next, Permit, Policy, Wait, drive};
use sotion_client::{Client, Error, Reply};
use tokio::time::Instant;

use super::receive::receive;
use super::{Link, Patience, Try};
use crate::error::Stop;
use crate::history::{RawReply, Site};
use crate::progress::Progress;

/// The clean-up also retries a 409 or a 5xx from the API itself. Testing does not, since that could
/// hide a fault.
const CLEANUP_RETRIES: u32 = 2;
const CLEANUP_PAUSE: Duration = Duration::from_millis(50);
const TELL_AFTER: Duration = Duration::from_secs(2);

/// How a request is sent. A 429 is always waited out.
#[derive(Clone, Copy, Debug, Default)]
pub struct Terms {
    pub site: Site,
    /// The items of a batch, or 0.
    pub items: usize,
    /// Whether it is harmless to send it again after a transient failure.
    pub is_repeatable: bool,
    pub attempt: Try,
}

struct Call<'a, C> {
    link: &'a Link,
    terms: Terms,
    send: C,
    patience: Patience<'a>,
    cleanup_retries: u32,
}

impl Link {
    /// A lost reply is `Ok`, and has no status.
    pub(super) fn send<'a: 'f, 'f, T, F>(
        &'a self,
        terms: Terms,
        send: impl Fn(&'a Client) -> F + Send + 'f,
    ) -> BoxFuture<'f, Result<RawReply, Stop>>
    where
        F: Future<Output = Result<Reply<T>, Error>> + Send,
    {
        let (link, patience) = (self, Patience::new(self, terms.site));
        drive(self.pacer(terms.site), Call { link, terms, send, patience, cleanup_retries: 0 })
            .boxed()
    }
}

impl<'a, T, F, C> Policy for Call<'a, C>
where
    C: Fn(&'a Client) -> F + Send,
    F: Future<Output = Result<Reply<T>, Error>> + Send,
{
    type Output = Result<RawReply, Stop>;

    fn members(&self) -> usize {
        self.terms.items
    }

    async fn attempt(&mut self, permit: Permit<'_>) -> Next<Self::Output> {
        let (link, Terms { site, items, attempt, .. }) = (self.link, self.terms);
        if let Err(stop) = link.count_request() {
            return Next::Done(Err(stop));
        }
        let (limit, sent_at) = (link.timeout(items, attempt), Instant::now());
        let permit = permit.repeating(attempt == Try::Repeat);
        let reply =
            match tokio::time::timeout(limit, told(link, items, (self.send)(link.client(site))))
                .await
            {
                Ok(outcome) => receive(&outcome, permit.record(&outcome), sent_at),
                Err(_) => Ok(RawReply::lost(
                    format!("it did not answer within {limit:.0?}"),
                    true,
                    sent_at,
                )),
            };
        let reply = reply.inspect_err(|_| link.has_dropped_a_reply.store(true, Relaxed));
        reply.and_then(|reply| self.after(reply)).unwrap_or_else(|stop| Next::Done(Err(stop)))
    }

    async fn during(&mut self, wait: Wait) -> Self::Output {
        Err(self.link.interruption_of(wait).await)
    }
}

/// Tells the listener, again and again, that a slow request is still awaited.
async fn told<T>(link: &Link, items: usize, request: impl Future<Output = T>) -> T {
    let (mut request, sent_at) = (pin!(request), Instant::now());
    loop {
        if let Ok(outcome) = tokio::time::timeout(TELL_AFTER, &mut request).await {
            return outcome;
        }
        link.listener.tell(Progress::Awaiting { items, duration: sent_at.elapsed() });
    }
}

impl<C> Call<'_, C> {
    fn after(&mut self, mut reply: RawReply) -> Result<Next<Result<RawReply, Stop>>, Stop> {
        let Self { link, terms, .. } = *self;
        link.note_reply(&reply, terms.items);
        let may_pass = matches!(reply.status, Some(409 | 500..)) && !reply.is_not_offered();
        let wait = if reply.is_throttled() {
            return self.patience.after(&reply).map(Next::Again);
        } else if !terms.is_repeatable {
            return Ok(Next::Done(Ok(reply)));
        } else if reply.is_transient() {
            self.patience.after(&reply)?
        } else if may_pass && link.is_cleaning() && self.cleanup_retries < CLEANUP_RETRIES {
            self.cleanup_retries += 1;
            Wait::Retry(CLEANUP_PAUSE)
        } else {
            (reply.follows_a_loss, reply.is_private) = (terms.attempt == Try::Repeat, true);
            return Ok(Next::Done(Ok(reply)));
        };
        self.terms.attempt = Try::Repeat;
        Ok(Next::Again(wait))
    }
}
