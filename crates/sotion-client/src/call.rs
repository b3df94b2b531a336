//! Joins the generated operations to the transport, through progenitor's hooks.

use std::sync::{Arc, OnceLock};

use progenitor_client::{ClientHooks, OperationInfo, ResponseValue};

use crate::error::quote;
use crate::transport::Transport;
use crate::{Error, ErrorKind, Reply, generated};

type Generated<T> = Result<ResponseValue<T>, generated::Error<crate::types::ErrorResponse>>;

/// The state of one generated call. It keeps the raw reply, which progenitor's errors lose.
#[derive(Clone, Debug)]
pub struct Call {
    transport: Arc<Transport>,
    outcome: OnceLock<Result<Reply<()>, Error>>,
}

impl ClientHooks<Call> for generated::Client {
    async fn exec(
        &self,
        request: reqwest::Request,
        _: &OperationInfo,
    ) -> reqwest::Result<reqwest::Response> {
        let outcome = self.inner.transport.send(request, true).await;
        // The generated code only decodes: `finish` judges the status and the transport's errors.
        let body = outcome.as_ref().map(|reply| reply.body.clone()).unwrap_or_default();
        self.inner.outcome.get_or_init(|| outcome);
        Ok(http::Response::new(body).into())
    }
}

impl generated::Client {
    /// A generated client that is good for one call.
    pub(crate) fn start(transport: &Arc<Transport>) -> Self {
        let call = Call { transport: Arc::clone(transport), outcome: OnceLock::new() };
        Self::new_with_client(&transport.base_url, transport.http.clone(), call)
    }

    pub(crate) fn finish<T>(&self, decoded: Generated<T>) -> Result<Reply<T>, Error> {
        let never_sent = || Error::new(ErrorKind::InvalidInput, "the request cannot be built");
        let raw = self.inner.outcome.get().ok_or_else(never_sent)?.clone()?.error_for_status()?;
        match decoded {
            Ok(value) => Ok(raw.map(|()| value.into_inner())),
            Err(error) => {
                let cause = match error {
                    generated::Error::InvalidResponsePayload(_, cause) => cause.to_string(),
                    other => other.to_string(),
                };
                let message = if raw.body.trim_ascii_start().starts_with(b"<") {
                    "the reply is a web page and not JSON; check the base URL, and whether a \
                     gateway wants a login"
                        .to_owned()
                } else {
                    format!("the reply is not the JSON that the API describes: {}", quote(&cause))
                };
                Err(Error::in_reply(ErrorKind::Undecodable, message, raw))
            }
        }
    }
}
