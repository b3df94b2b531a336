//! A rule that is given as data: one request, and what it has to get.

use serde::Deserialize;
use serde_json::{Value, json};

use super::checks::{Checks, breach};
use crate::case::{Further, Item, Request};
use crate::history::{Exchange, Pair, Round, Status};
use crate::text::{contrasted, shown};

#[derive(Debug)]
pub struct Expected {
    pub request: Request,
    pub http_status: u16,
    /// That of the error of a request that is refused whole.
    pub code: Option<String>,
    /// One for each item, or none.
    pub results: Vec<ExpectedResult>,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ExpectedResult {
    pub status: Status,
    code: Option<String>,
    /// Some fields of the created member.
    #[serde(default)]
    member: Further,
}

impl Expected {
    /// Nothing is known of what a smaller request should get, so it has to be the very same.
    pub(super) fn is_about(&self, request: &Request) -> bool {
        let as_written = |item: &Item| Item { is_witness: false, ..item.clone() };
        request.items.len() == self.request.items.len()
            && self.request == Request::of(request.items.iter().map(as_written))
            && *request == Request::of(request.items.clone())
    }

    pub(super) fn check(&self, round: &Round, checks: &mut Checks) {
        let [exchange] = &round.exchanges[..] else { return };
        let is_new = exchange.sent.items.iter().all(|item| item.prior.is_free());
        if is_new && self.is_about(&exchange.sent.request) && self.check_status(exchange, checks) {
            for (pair, expected) in exchange.pairs().zip(&self.results) {
                expected.check(pair, checks);
            }
        }
    }

    fn check_status(&self, exchange: &Exchange, checks: &mut Checks) -> bool {
        let reply = &exchange.reply;
        let holds = reply.status == Some(self.http_status) && has(&reply.json, &self.code);
        checks.reply(exchange, holds, || {
            let actual = if reply.is_success() { reply.status_text() } else { reply.summary() };
            breach(with(format!("HTTP {}", self.http_status), &self.code), actual)
                .manner(reply.status_text())
                .refusal_if(reply.is_refusal())
        });
        holds
    }
}

impl ExpectedResult {
    fn check(&self, pair: Pair<'_>, checks: &mut Checks) {
        let result = pair.result().unwrap_or(&Value::Null);
        checks.item(pair, pair.is(self.status) && has(result, &self.code), || {
            let expected = with(format!("{} for {}", json!(self.status), pair.label()), &self.code);
            let status = shown(result.get("status"));
            let actual = match result.get("error") {
                Some(error) => format!("{status}, with the error {}", shown(Some(error))),
                None => status.clone(),
            };
            let path = if pair.is(self.status) { "error" } else { "status" };
            let breach = breach(expected, actual).in_result(path).manner(status);
            // Any item may get a sporadic error, which counts only if it comes every time.
            if pair.is(Status::Error) { breach.by_chance(1) } else { breach }
        });
        let Some(member) = pair.member() else { return };
        for (field, due) in &self.member {
            checks.item(pair, member.get(field) == Some(due), || {
                let [expected, actual] = contrasted(due, member.get(field));
                breach(format!("{field} {expected}"), actual)
                    .about(field)
                    .in_result(&format!("member/{field}"))
            });
        }
    }
}

/// An `error` may be an object with a code, or only text.
fn has(holder: &Value, code: &Option<String>) -> bool {
    let error = &holder["error"];
    code.as_ref().is_none_or(|code| error["code"] == *code || *error == *code)
}

fn with(text: String, code: &Option<String>) -> String {
    code.as_ref().map_or(text.clone(), |code| format!("{text}, with the code {code}"))
}
