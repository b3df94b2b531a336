//! Joins progenitor's functions to the transport, through its hooks.

use std::sync::OnceLock;

use progenitor_client::{ClientHooks, OperationInfo, ResponseValue};
use reqwest::header::{ACCEPT, HeaderValue, LOCATION};
use serde::de::DeserializeOwned;
use serde_json::Value;

use crate::call::{Call, Rules};
use crate::client::Client;
use crate::error::{Error, ErrorKind};
use crate::generated;
use crate::lenient::{Oddity, shape, text};
use crate::reply::Reply;
use crate::retry::RetryPolicy;
use crate::text::quote;

type Decoded<T> = Result<ResponseValue<T>, generated::Error<()>>;

impl ClientHooks<Call> for generated::Client {
    async fn exec(
        &self,
        mut request: reqwest::Request,
        _: &OperationInfo,
    ) -> reqwest::Result<reqwest::Response> {
        let Call { client, rules, .. } = &self.inner;
        request.headers_mut().insert(ACCEPT, HeaderValue::from_static(rules.accept));
        let transport = &client.transport;
        let outcome = if client.is_driven {
            transport.exchange(request, rules.needs_key).await
        } else {
            let retry = if rules.send_once { RetryPolicy::none() } else { transport.retry };
            transport.send(request, rules.needs_key, retry).await
        };
        // The generated code only decodes: `finish` judges the status and the transport's errors.
        let body = outcome.as_ref().map(|reply| reply.body.clone()).unwrap_or_default();
        self.inner.outcome.get_or_init(|| outcome);
        Ok(http::Response::new(body).into())
    }
}

impl Client {
    /// A generated client that is good for one call.
    pub(crate) fn call(&self, rules: Rules) -> generated::Client {
        let call = Call { client: self.clone(), rules, outcome: OnceLock::new() };
        generated::Client::new_with_client(self.base_url(), self.transport.http.clone(), call)
    }
}

impl generated::Client {
    pub(crate) fn finish<T: DeserializeOwned>(
        &self,
        decoded: Decoded<T>,
    ) -> Result<Reply<T>, Error> {
        self.finish_mending(decoded, |_, _| {})
    }

    /// If the reply needs a second reading, `mend` sees it before it is fitted to the spec.
    pub(crate) fn finish_mending<T: DeserializeOwned>(
        &self,
        decoded: Decoded<T>,
        mend: fn(&mut Value, &mut Vec<Oddity>),
    ) -> Result<Reply<T>, Error> {
        self.judge(decoded, mend).map_err(|error| error.during(self.inner.rules.request_line))
    }

    fn judge<T: DeserializeOwned>(
        &self,
        decoded: Decoded<T>,
        mend: fn(&mut Value, &mut Vec<Oddity>),
    ) -> Result<Reply<T>, Error> {
        let rules = self.inner.rules;
        let never_sent = || Error::new(ErrorKind::InvalidInput, "the request cannot be built");
        let mut raw = self.inner.outcome.get().ok_or_else(never_sent)?.clone()?;
        if rules.has_secret {
            // It may be the login link itself.
            if let Some(url) = raw.head.headers.get_mut(LOCATION) {
                url.set_sensitive(true);
            }
            if raw.head.status.is_redirection() {
                let message = "redirects are not followed; check the base URL".to_owned();
                return Err(Error::in_reply(ErrorKind::Undecodable, message, raw));
            }
        }
        if !raw.head.status.is_success() {
            return Err(Error::from_status(raw).explained_by(rules.causes));
        }
        match decoded {
            Ok(value) => Ok(raw.map(|()| value.into_inner())),
            Err(error) => self.read_generously(&raw, mend).ok_or_else(|| {
                let message = why_undecodable(error, rules);
                Error::in_reply(ErrorKind::Undecodable, message, raw)
            }),
        }
    }

    fn read_generously<T: DeserializeOwned>(
        &self,
        raw: &Reply<()>,
        mend: fn(&mut Value, &mut Vec<Oddity>),
    ) -> Option<Reply<T>> {
        let mut reply = raw.clone();
        let mut json = text::parse(&text::decode(&raw.body))?;
        if serde_json::from_slice::<Value>(&raw.body).is_err() {
            reply.oddities.push(Oddity::read("", None));
        }
        mend(&mut json, &mut reply.oddities);
        shape::fit(self.inner.rules.id, &mut json, &mut reply.oddities);
        if self.inner.rules.has_secret {
            reply.oddities.iter_mut().for_each(|oddity| oddity.value = None);
        }
        let value = serde_json::from_value(json).ok()?;
        Some(reply.map(|()| value))
    }
}

fn why_undecodable(error: generated::Error<()>, rules: Rules) -> String {
    let cause = match error {
        _ if rules.has_secret => "it may hold a secret, so only `Error::body` shows it".to_owned(),
        generated::Error::InvalidResponsePayload(_, cause) => quote(&cause.to_string()),
        other => quote(&other.to_string()),
    };
    format!("the reply is not the JSON that the API describes: {cause}")
}
