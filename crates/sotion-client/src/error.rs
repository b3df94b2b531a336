//! The one error type.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use reqwest::StatusCode;

use crate::gateway::{self, Gateway};
use crate::lenient::text;
use crate::reply::{Head, Reply};
use crate::text::quote;
use crate::types::error::ConversionError;
use crate::types::{ErrorContent, ErrorDetail};

/// What kind of thing went wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The key, the base URL or another setting is unusable. Nothing was sent.
    Config,
    /// An argument is outside the API's limits. Nothing was sent.
    InvalidInput,
    /// The server does not accept the key: 401, or a 403 that no group can explain.
    KeyRefused,
    /// The rate limit outlasted the [`RetryPolicy`](crate::RetryPolicy). Nothing was written.
    RateLimited,
    /// The server refused the request with another 4xx: see [`Error::server_message`].
    Refused,
    /// The server or a gateway answered 5xx.
    Server,
    /// No whole reply came: the connection failed, broke or timed out.
    Transport,
    /// The reply is not what the API describes: a redirect, other JSON, a cursor that loops.
    Undecodable,
    /// The reply is larger than [`max_reply_size`](crate::ClientBuilder::max_reply_size).
    ReplyTooLarge,
    /// The results of a bulk call cannot be matched to its items: see [`Error::body`].
    Unmatched,
    /// The server reported one item of a batch as failed: see [`Error::server_message`].
    ItemFailed,
    /// The import did not send this: it was [told to stop](crate::Stopper), or gave up on it.
    Stopped,
    /// A gateway answered in the API's place, with a challenge, a CAPTCHA, a refusal or a login page.
    Gateway,
    /// A [webhook delivery](crate::webhook::verify) is not signed with the secret.
    BadSignature,
}

/// Any failure of the client. It is cheap to clone, and never holds the key.
#[derive(Clone)]
pub struct Error {
    kind: ErrorKind,
    detail: Arc<Detail>,
    operation: Option<&'static str>,
    advice: Option<&'static str>,
}

#[derive(Default)]
struct Detail {
    message: String,
    reply: Option<Reply<()>>,
    server: Option<ErrorContent>,
    source: Option<reqwest::Error>,
}

impl Error {
    /// What kind of thing went wrong.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// The operation that failed, such as `GET /members/{memberId}`, if the error belongs to one.
    pub fn operation(&self) -> Option<&'static str> {
        self.operation
    }

    /// Whether the request may have reached the server and taken effect in spite of this error.
    pub fn may_have_written(&self) -> bool {
        use ErrorKind::*;
        match self.kind {
            Config | InvalidInput | KeyRefused | RateLimited | Refused | ItemFailed | Stopped
            | BadSignature => false,
            // A page with a 2xx could also be a server's own warning.
            Gateway => {
                self.gateway() == Some(gateway::Gateway::Login)
                    && self.status().is_some_and(|status| status.is_success())
            }
            Transport => !self.detail.source.as_ref().is_some_and(reqwest::Error::is_connect),
            Server | Undecodable | ReplyTooLarge | Unmatched => true,
        }
    }

    /// Whether a time-out ran out.
    pub fn is_timeout(&self) -> bool {
        self.detail.source.as_ref().is_some_and(reqwest::Error::is_timeout)
    }

    /// The status and headers, if a reply came.
    pub fn head(&self) -> Option<&Head> {
        self.detail.reply.as_ref().map(Reply::head)
    }

    /// The HTTP status, if a reply came.
    pub fn status(&self) -> Option<StatusCode> {
        self.head().map(Head::status)
    }

    /// The `X-Request-Id`, if a reply came with one.
    pub fn request_id(&self) -> Option<&str> {
        self.head()?.request_id()
    }

    /// The raw body, if a reply came. It is empty if the reply broke off or was too large.
    pub fn body(&self) -> Option<&[u8]> {
        self.detail.reply.as_ref().map(Reply::body)
    }

    /// The server's own words, if the body has one of the API's two error shapes.
    pub fn server_message(&self) -> Option<&str> {
        words(self.detail.server.as_ref()?)
    }

    /// The server's error code, if it gave one.
    pub fn server_code(&self) -> Option<&str> {
        match self.detail.server.as_ref()? {
            ErrorContent::String(_) => None,
            ErrorContent::ErrorDetail(detail) => detail.code.as_deref(),
        }
    }

    pub(crate) fn gateway(&self) -> Option<Gateway> {
        let Reply { head, body, .. } = self.detail.reply.as_ref()?;
        Gateway::of(head.status.as_u16(), &head.headers, body)
    }

    /// Whether the connection failed in a way that another attempt may get past.
    pub(crate) fn is_broken_connection(&self) -> bool {
        self.kind == ErrorKind::Transport && !self.detail.source.as_ref().is_some_and(is_untrusted)
    }

    pub(crate) fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self::of(kind, Detail { message: message.into(), ..Detail::default() })
    }

    fn of(kind: ErrorKind, detail: Detail) -> Self {
        Self { kind, detail: Arc::new(detail), operation: None, advice: None }
    }

    pub(crate) fn stopped() -> Self {
        Self::new(ErrorKind::Stopped, "the import was told to stop; run it again to finish it")
    }

    pub(crate) fn wait_too_long(wait: Duration, max_wait: Duration) -> Self {
        let message = format!(
            "the server asks for a wait of another {:.0} s, \
             and the longest wait allowed is {:.0} s",
            wait.as_secs_f64(),
            max_wait.as_secs_f64()
        );
        Self::new(ErrorKind::RateLimited, message)
    }

    /// Adds the way out, which only the caller knows.
    pub(crate) fn advising(self, advice: &'static str) -> Self {
        Self { advice: Some(advice), ..self }
    }

    pub(crate) fn during(self, operation: &'static str) -> Self {
        Self { operation: Some(operation), ..self }
    }

    pub(crate) fn intercepted(gateway: Gateway, reply: Reply<()>) -> Self {
        let way_out = match gateway {
            Gateway::Login => {
                "check the base URL, and whether the gateway needs a header of its own"
            }
            _ => "have its owner let the API's requests through",
        };
        Self::in_reply(ErrorKind::Gateway, format!("{gateway}; {way_out}"), reply)
    }

    pub(crate) fn of_item(detail: &ErrorDetail) -> Self {
        let said = detail.message.as_ref().or(detail.code.as_ref());
        let said = said.map_or_else(|| "it gave no reason".to_owned(), |said| quote(said));
        let message = format!("the server did not create the member: {said}");
        let detail = Detail { message, server: Some(detail.clone().into()), ..Detail::default() };
        Self::of(ErrorKind::ItemFailed, detail)
    }

    pub(crate) fn in_reply<T>(kind: ErrorKind, message: String, reply: Reply<T>) -> Self {
        let reply = reply.map(drop);
        Self::of(kind, Detail { message, reply: Some(reply), ..Detail::default() })
    }

    pub(crate) fn transport(source: reqwest::Error, head: Option<Head>) -> Self {
        let cause = root_cause(&source).replace(char::is_control, " ");
        let message = if is_untrusted(&source) {
            format!(
                "the server's certificate is not trusted ({cause}); check the base URL, or add the \
                 certificate's CA to those that this machine trusts"
            )
        } else if source.is_connect() {
            format!("cannot connect to the server ({cause}); check the base URL and the network")
        } else if source.is_timeout() {
            "the server did not answer in time".to_owned()
        } else {
            format!("the connection broke before the whole reply came ({cause})")
        };
        let reply = head.map(Reply::bare);
        let detail = Detail { message, reply, server: None, source: Some(source) };
        Self::of(ErrorKind::Transport, detail)
    }

    /// For a reply whose status is not 2xx.
    pub(crate) fn from_status(reply: Reply<()>) -> Self {
        let (kind, what) = match reply.head.status.as_u16() {
            401 => (ErrorKind::KeyRefused, "the server denied access with this API key"),
            403 => (ErrorKind::KeyRefused, "the server denied access"),
            404 => (ErrorKind::Refused, "the server found nothing"),
            429 => (ErrorKind::RateLimited, "the rate limit is spent; try again later"),
            400..=499 => (ErrorKind::Refused, "the server refused the request"),
            500..=599 => (ErrorKind::Server, "the server failed"),
            _ => (ErrorKind::Undecodable, "the server, or a gateway that wants a login, redirects"),
        };
        let advice = match reply.head.status.as_u16() {
            300..=399 => Some("no redirect is followed, so check the base URL"),
            404 => Some("check the base URL, which usually ends in /api/v1"),
            _ => None,
        };
        let body = text::decode(&reply.body);
        let server = error_content(&body);
        let said = server.as_ref().and_then(words).or(reply.head.text("location")).unwrap_or(&body);
        let message = match said.trim() {
            "" => what.to_owned(),
            said => format!("{what}: {}", quote(said)),
        };
        let detail = Detail { message, reply: Some(reply), server, source: None };
        Self { advice, ..Self::of(kind, detail) }
    }

    /// Adds the cause that the spec gives for this status. For a 403, the key is then not to blame.
    pub(crate) fn explained_by(self, causes: &[(u16, &'static str)]) -> Self {
        match causes.iter().find(|(status, _)| self.status().is_some_and(|it| it == *status)) {
            Some((_, cause)) => Self { kind: ErrorKind::Refused, advice: Some(cause), ..self },
            None => self,
        }
    }
}

fn root_cause(error: &reqwest::Error) -> String {
    let causes = std::iter::successors(std::error::Error::source(error), |cause| cause.source());
    causes.last().map_or_else(|| "no cause is given".to_owned(), ToString::to_string)
}

/// Each TLS backend has error types of its own, and all of them use this word.
fn is_untrusted(error: &reqwest::Error) -> bool {
    error.is_connect() && root_cause(error).contains("certificate")
}

/// Lets `?` take the failed `parse()` of a text with a limit, such as a group's name.
impl From<ConversionError> for Error {
    fn from(why: ConversionError) -> Self {
        Self::new(ErrorKind::InvalidInput, format!("a value is outside the API's limits: {why}"))
    }
}

fn error_content(body: &str) -> Option<ErrorContent> {
    use serde_json::Value;
    let text = |value: &Value| match value {
        Value::Number(number) => Some(number.to_string()),
        other => other.as_str().map(str::to_owned),
    };
    match text::parse(body)?.get("error")? {
        Value::String(message) => Some(ErrorContent::String(message.clone())),
        detail @ Value::Object(_) => Some(ErrorContent::ErrorDetail(ErrorDetail {
            code: text(&detail["code"]),
            message: text(&detail["message"]),
        })),
        _ => None,
    }
}

fn words(content: &ErrorContent) -> Option<&str> {
    match content {
        ErrorContent::String(text) => Some(text),
        ErrorContent::ErrorDetail(detail) => detail.message.as_deref(),
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(operation) = self.operation {
            write!(f, "{operation}: ")?;
        }
        f.write_str(&self.detail.message)?;
        if let Some(advice) = self.advice {
            write!(f, "; {advice}")?;
        }
        match (self.status(), self.request_id()) {
            (Some(status), Some(id)) => write!(f, " (HTTP {}, request {id})", status.as_u16()),
            (Some(status), None) => write!(f, " (HTTP {})", status.as_u16()),
            (None, _) => Ok(()),
        }
    }
}

/// Leaves the body out: it can be megabytes of members' data.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Error")
            .field("kind", &self.kind)
            .field("operation", &self.operation)
            .field("message", &self.detail.message)
            .field("advice", &self.advice)
            .field("status", &self.status())
            .field("request_id", &self.request_id())
            .field("source", &self.detail.source)
            .finish()
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        self.detail.source.as_ref().map(|source| source as _)
    }
}
