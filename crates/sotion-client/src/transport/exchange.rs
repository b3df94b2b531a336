//! One attempt at a request: key, time-out, size cap and decoding.
//!
//! The cap is on a reply's decoded size.

use std::sync::Arc;
use std::time::Duration;

use bytes::{Bytes, BytesMut};
use reqwest::header::{AUTHORIZATION, HeaderName, HeaderValue};
use reqwest::{Request, Response};
use tracing::{Instrument, debug, debug_span};

use super::decode::{Failure, decoded};
use super::key::Key;
use super::pause;
use crate::error::{Error, ErrorKind};
use crate::gateway::Gateway;
use crate::pace::Pacer;
use crate::reply::{Head, Reply};
use crate::retry::RetryPolicy;
use crate::text::quote;

const LEAST_TIMEOUT: Duration = Duration::from_mins(1);

#[derive(Debug)]
pub struct Transport {
    pub http: reqwest::Client,
    pub default_headers: Vec<(HeaderName, HeaderValue)>,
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
    /// Makes one attempt, and asks for no turn. Any whole reply is `Ok`, whatever its status,
    /// unless a gateway has kept the request from the API.
    pub async fn exchange(&self, mut request: Request, with_key: bool) -> Result<Reply<()>, Error> {
        let headers = request.headers_mut();
        // progenitor adds this header, and Sotion does not document it.
        headers.remove("api-version");
        headers.extend(self.default_headers.iter().cloned());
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
        let pause_at = pause::take_place(&mut request);
        let watcher = self.watch.as_ref().map(|watch| watch.0(&request));
        if let Some(place) = pause_at {
            pause::insert(&mut request, place);
        }
        // If the caller has blocked the runtime, this lets it see which connections have closed.
        tokio::task::yield_now().await;
        let outcome = self.reply_to(request).await;
        if let Some(mut tell) = watcher {
            tell(outcome.as_ref());
        }
        outcome
    }

    async fn reply_to(&self, request: Request) -> Result<Reply<()>, Error> {
        let url = request.url().clone();
        let response = self.http.execute(request).await;
        let mut response = response.map_err(|error| Error::transport(error, None))?;
        let head =
            Head { status: response.status(), headers: std::mem::take(response.headers_mut()) };
        let mut reply = Reply::bare(head);
        let is_redirected = *response.url() != url;
        let body = self.read_capped(response).await;
        let body = body.map(|body| decoded(&mut reply.head.headers, body?, self.max_reply_size));
        if let Ok(Ok(body)) = &body {
            reply.body = body.clone();
        }
        self.key.mask_in(&mut reply);
        debug!(status = reply.head.status.as_u16(), request_id = reply.request_id(), "replied");

        let gateway = Gateway::of(reply.head.status.as_u16(), &reply.head.headers, &reply.body);
        if let Some(gateway) = gateway.filter(|gateway| gateway.intercepts()) {
            return Err(Error::intercepted(gateway, reply));
        }
        let (kind, message) = match body {
            Err(error) => return Err(Error::transport(error, Some(reply.head))),
            Ok(Ok(_)) if !is_redirected => return Ok(reply),
            // A caller's own client may follow redirects, which turn a POST into a GET.
            Ok(Ok(_)) => {
                (ErrorKind::Undecodable, "the request was redirected; check the base URL".into())
            }
            Ok(Err(Failure::Damaged)) => {
                (ErrorKind::Transport, "the reply's gzip is cut short or damaged".into())
            }
            Ok(Err(Failure::TooLarge)) => (
                ErrorKind::ReplyTooLarge,
                format!("the reply is larger than the limit of {} bytes", self.max_reply_size),
            ),
            Ok(Err(Failure::Coding(coding))) => (
                ErrorKind::Undecodable,
                format!(
                    "the reply has the content coding {}, and the client reads only gzip; have \
                     the server or its gateway follow Accept-Encoding",
                    quote(&coding)
                ),
            ),
        };
        Err(Error::in_reply(kind, message, reply))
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
