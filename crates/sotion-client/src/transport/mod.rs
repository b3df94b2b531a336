//! The one path that every request takes: key, pacing, time-out, size cap and safe retries.
//!
//! The cap is on a reply's decoded size.

mod decode;
mod key;
mod pace;
mod pacer;
#[cfg(test)]
mod tests;

use std::sync::Arc;
use std::time::Duration;

use bytes::{Bytes, BytesMut};
use reqwest::header::{AUTHORIZATION, HeaderValue, USER_AGENT};
use reqwest::{Method, Request, Response};
use tokio_util::sync::CancellationToken;
use tracing::{Instrument, debug, debug_span};

pub use self::decode::ACCEPTED as ACCEPTED_CODINGS;
use self::decode::{Failure, decoded};
pub use self::key::Key;
pub use self::pacer::{Pacer, Permit};
use crate::error::{Error, ErrorKind};
use crate::reply::{Head, Reply};
use crate::retry::RetryPolicy;

const AGENT: &str = concat!(env!("CARGO_PKG_NAME"), "/", env!("CARGO_PKG_VERSION"));

#[derive(Debug)]
pub struct Transport {
    pub http: reqwest::Client,
    pub base_url: String,
    pub key: Key,
    pub authorization: HeaderValue,
    pub timeout: Duration,
    pub max_reply_size: usize,
    pub retry: RetryPolicy,
    pub pacer: Option<Pacer>,
    pub watch: Option<Watch>,
}

/// Is told once how an attempt at a request ended. If that is cancelled, it is only dropped.
pub type Watcher = Box<dyn FnMut(Result<&Reply<()>, &Error>) + Send + Sync>;

#[derive(Clone)]
pub struct Watch(pub Arc<dyn Fn(&Request) -> Watcher + Send + Sync>);

impl std::fmt::Debug for Watch {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("Watch")
    }
}

/// How often a request may be sent.
#[derive(Clone, Copy, Debug)]
pub enum Attempts<'a> {
    /// As the retry policy says.
    Several,
    One,
    /// None, if this is cancelled while the request waits for its turn.
    OneUnless(&'a CancellationToken),
}

impl Transport {
    /// Any whole reply is `Ok`, whatever its status.
    pub async fn send(
        &self,
        mut request: Request,
        with_key: bool,
        attempts: Attempts<'_>,
    ) -> Result<Reply<()>, Error> {
        let headers = request.headers_mut();
        // progenitor adds this header, and Sotion does not document it.
        headers.remove("api-version");
        headers.insert(USER_AGENT, HeaderValue::from_static(AGENT));
        if with_key {
            headers.insert(AUTHORIZATION, self.authorization.clone());
        }
        *request.timeout_mut() = Some(self.timeout);
        // The query stays out of the trace: it can hold a member's address.
        let span = debug_span!("request", method = %request.method(), path = request.url().path());
        let halt = match attempts {
            Attempts::Several => return self.send_with_retries(request).instrument(span).await,
            Attempts::One => None,
            Attempts::OneUnless(halt) => Some(halt),
        };
        self.send_once(request, false, halt).instrument(span).await
    }

    async fn send_with_retries(&self, request: Request) -> Result<Reply<()>, Error> {
        let is_read = request.method() == Method::GET;
        let mut is_repeat = false;
        for delay in self.retry.delays() {
            let Some(copy) = request.try_clone() else { break };
            let outcome = self.send_once(copy, is_repeat, None).await;
            if !self.is_worth_repeating(&outcome, is_read) {
                return outcome;
            }
            debug!(?delay, "retrying");
            tokio::time::sleep(delay).await;
            is_repeat = true;
        }
        self.send_once(request, is_repeat, None).await
    }

    fn is_worth_repeating(&self, outcome: &Result<Reply<()>, Error>, is_read: bool) -> bool {
        match outcome {
            Ok(reply) if reply.head.pause().is_some_and(|wait| wait > self.retry.max_wait) => false,
            Ok(reply) => match reply.head.status.as_u16() {
                429 => true,
                status => is_read && (status == 500 || RetryPolicy::is_transient(status)),
            },
            Err(error) => {
                error.kind() == ErrorKind::Transport && (is_read || !error.may_have_written())
            }
        }
    }

    async fn send_once(
        &self,
        request: Request,
        is_repeat: bool,
        halt: Option<&CancellationToken>,
    ) -> Result<Reply<()>, Error> {
        let turn = async {
            match &self.pacer {
                Some(pacer) => pacer.acquire(self.retry.max_wait).await.map(Some),
                None => Ok(None),
            }
        };
        let permit = match halt {
            Some(halt) => halt.run_until_cancelled(turn).await.ok_or_else(Error::stopped)??,
            None => turn.await?,
        };
        let url = request.url().clone();
        let watcher = self.watch.as_ref().map(|watch| watch.0(&request));
        let told = |outcome: Result<Reply<()>, Error>| {
            watcher.into_iter().for_each(|mut tell| tell(outcome.as_ref()));
            outcome
        };
        let mut response = match self.http.execute(request).await {
            Ok(response) => response,
            Err(error) => return told(Err(Error::transport(error, None))),
        };
        let head =
            Head { status: response.status(), headers: std::mem::take(response.headers_mut()) };
        match permit {
            Some(permit) if is_repeat => permit.observe_repeat(&head),
            Some(permit) => permit.observe(&head),
            None => {}
        }

        let mut reply = Reply::bare(head);
        let redirected = *response.url() != url;
        let body = self.read_capped(response).await;
        let body = body.map(|body| decoded(&mut reply.head.headers, body?, self.max_reply_size));
        if let Ok(Ok(body)) = &body {
            reply.body = body.clone();
        }
        self.key.mask_in(&mut reply);
        debug!(status = reply.head.status.as_u16(), request_id = reply.request_id(), "replied");

        told(match body {
            Err(error) => Err(Error::transport(error, Some(reply.head))),
            Ok(Err(Failure::Damaged)) => {
                let message = "the compressed reply is cut short or damaged".to_owned();
                Err(Error::in_reply(ErrorKind::Transport, message, reply))
            }
            Ok(Err(Failure::TooLarge)) => {
                let limit = self.max_reply_size;
                let message = format!("the reply is larger than the limit of {limit} bytes");
                Err(Error::in_reply(ErrorKind::ReplyTooLarge, message, reply))
            }
            // A caller's own client may follow redirects, which turn a POST into a GET.
            Ok(Ok(_)) if redirected => {
                let message = "the request was redirected; check the base URL".to_owned();
                Err(Error::in_reply(ErrorKind::Undecodable, message, reply))
            }
            Ok(Ok(_)) => Ok(reply),
        })
    }

    async fn read_capped(&self, mut response: Response) -> reqwest::Result<Result<Bytes, Failure>> {
        let announced = usize::try_from(response.content_length().unwrap_or(0));
        let Some(announced) = announced.ok().filter(|size| *size <= self.max_reply_size) else {
            return Ok(Err(Failure::TooLarge));
        };
        let mut body = BytesMut::with_capacity(announced);
        while let Some(chunk) = response.chunk().await? {
            if body.len() + chunk.len() > self.max_reply_size {
                return Ok(Err(Failure::TooLarge));
            }
            body.extend_from_slice(&chunk);
        }
        Ok(Ok(body.freeze()))
    }
}
