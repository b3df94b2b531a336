//! One attempt at a request: key, time-out, size cap and decoding.
//!
//! The cap is on a reply's decoded size.

use std::sync::Arc;
use std::time::Duration;

use bytes::{Bytes, BytesMut};
use reqwest::header::{AUTHORIZATION, HeaderValue, USER_AGENT};
use reqwest::{Request, Response};
use tracing::{Instrument, debug, debug_span};

use super::decode::{Failure, decoded};
use super::key::Key;
use super::pause;
use crate::error::{Error, ErrorKind};
use crate::pace::Pacer;
use crate::reply::{Head, Reply};
use crate::retry::RetryPolicy;

const AGENT: &str = concat!(env!("CARGO_PKG_NAME"), "/", env!("CARGO_PKG_VERSION"));
const LEAST_TIMEOUT: Duration = Duration::from_mins(1);

#[derive(Debug)]
pub struct Transport {
    pub http: reqwest::Client,
    pub base_url: String,
    pub key: Key,
    pub authorization: HeaderValue,
    /// `None` unless the user has set one.
    pub timeout: Option<Duration>,
    pub max_reply_size: usize,
    pub retry: RetryPolicy,
    pub pacer: Pacer,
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

impl Transport {
    /// Makes one attempt, and asks for no turn. Any whole reply is `Ok`, whatever its status.
    pub async fn exchange(&self, mut request: Request, with_key: bool) -> Result<Reply<()>, Error> {
        let headers = request.headers_mut();
        // progenitor adds this header, and Sotion does not document it.
        headers.remove("api-version");
        headers.insert(USER_AGENT, HeaderValue::from_static(AGENT));
        if with_key {
            headers.insert(AUTHORIZATION, self.authorization.clone());
        }
        *request.timeout_mut() = Some(self.timeout.unwrap_or_else(|| self.learnt_timeout()));
        // The query stays out of the trace: it can hold a member's address.
        let span = debug_span!("request", method = %request.method(), path = request.url().path());
        self.execute(request).instrument(span).await
    }

    /// A server may do one thing at a time, so every batch in flight counts, this one included.
    fn learnt_timeout(&self) -> Duration {
        let pace = self.pacer.pace();
        LEAST_TIMEOUT.saturating_add(pace.longest_time(pace.members_in_flight))
    }

    async fn execute(&self, mut request: Request) -> Result<Reply<()>, Error> {
        let url = request.url().clone();
        let pause_at = pause::take_place(&mut request);
        let watcher = self.watch.as_ref().map(|watch| watch.0(&request));
        if let Some(place) = pause_at {
            pause::insert(&mut request, place);
        }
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
