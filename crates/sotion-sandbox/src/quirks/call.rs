//! A request on its way through the quirks, and the tools that they share.

use std::collections::HashMap;
use std::sync::{MutexGuard, PoisonError};

use axum::body::Bytes;
use axum::extract::Query;
use axum::http::request::Parts;
use axum::http::{HeaderName, Method};
use serde_json::{Value, json};
use uuid::Uuid;

use super::layer::Stack;
use super::memory::Memory;
use super::reply::{self, Reply};
use super::{Quirk, Scope};
use crate::api::PREFIX;
use crate::store::Member;

#[derive(Clone)]
pub struct Call<'a> {
    pub parts: Parts,
    /// Null if the body is not JSON, which is then passed on as it came.
    pub json: Value,
    pub stack: &'a Stack,
    /// The body as it came, whatever the layers further out made of `json`.
    pub raw: Bytes,
    /// The same, in the pieces in which it was read.
    pub packets: &'a [Bytes],
    /// A layer further out has dealt this request its lawful share of sporadic errors.
    pub has_sporadic_errors: bool,
    is_exclusive: bool,
    rest: &'a [&'static Quirk],
    correct_server: &'a dyn Fn(Parts, Bytes) -> Reply,
}

/// What a quirk makes of an item, whatever the correct server would.
pub enum Outcome {
    /// Reported with this status, and not stored.
    Fails(&'static str),
    /// Stored under this address unless that is taken, with no check of its form.
    StoredAs(String),
    /// Stored even if its address is taken.
    Duplicate,
}

impl<'a> Call<'a> {
    pub fn new(
        stack: &'a Stack,
        correct_server: &'a dyn Fn(Parts, Bytes) -> Reply,
        parts: Parts,
        packets: &'a [Bytes],
    ) -> Self {
        let raw = Bytes::from(packets.concat());
        let json = serde_json::from_slice(&raw).unwrap_or_default();
        Self {
            parts,
            json,
            stack,
            raw,
            packets,
            has_sporadic_errors: false,
            is_exclusive: false,
            rest: &stack.quirks,
            correct_server,
        }
    }

    /// The reply of the layers further in.
    pub fn forward(&self) -> Reply {
        let is_batch = self.is_bulk()
            && self.json["members"]
                .as_array()
                .is_some_and(|items| items.iter().all(Value::is_object));
        match self.rest.iter().position(|quirk| is_batch || quirk.scope == Scope::EveryRequest) {
            Some(next) => {
                (self.rest[next].apply)(Self { rest: &self.rest[next + 1..], ..self.clone() })
            }
            None if self.json.is_null() => {
                (self.correct_server)(self.parts.clone(), self.raw.clone())
            }
            None => (self.correct_server)(self.parts.clone(), self.json.to_string().into()),
        }
    }

    /// Runs `work` while no read does, so that nobody sees a write that is half done.
    pub fn exclusively(&self, work: impl FnOnce(Self) -> Reply) -> Reply {
        let _guard = (!self.is_exclusive).then(|| self.stack.exclusive.lock());
        work(Self { is_exclusive: true, ..self.clone() })
    }

    /// Forwards the request to another path, with this query.
    pub fn with_target(mut self, path: &str, query: &str) -> Reply {
        if let Ok(uri) = format!("{PREFIX}{path}?{query}").parse() {
            self.parts.uri = uri;
        }
        self.forward()
    }

    /// Forwards the request with each `name=value` of its query changed, or left out.
    pub fn with_query(&self, change: impl Fn(&str, &str) -> Option<String>) -> Reply {
        let pairs = self.parts.uri.query().unwrap_or_default().split('&');
        let pairs = pairs.filter_map(|pair| pair.split_once('='));
        let query: Vec<_> = pairs.filter_map(|(name, value)| change(name, value)).collect();
        self.clone().with_target(self.path(), &query.join("&"))
    }

    /// Forwards the request with each item changed.
    pub fn with_items(mut self, change: impl FnMut(&mut Value)) -> Reply {
        self.json["members"].as_array_mut().into_iter().flatten().for_each(change);
        self.forward()
    }

    /// Forwards the request with its list of items changed.
    pub fn with_list(mut self, field: &str, change: impl FnOnce(&mut Vec<Value>)) -> Reply {
        if let Some(Value::Array(list)) = self.json.get_mut(field) {
            change(list);
        }
        self.forward()
    }

    /// Forwards the request with its names changed.
    pub fn with_names(self, change: impl Fn(&str) -> Value) -> Reply {
        self.with_items(|item| {
            if let Some(name) = item["displayName"].as_str() {
                item["displayName"] = change(name);
            }
        })
    }

    /// Answers `status` if `condition` holds and the key is good, and forwards otherwise.
    pub fn refuse_if(&self, condition: bool, status: u16, message: &str) -> Reply {
        if !condition {
            return self.forward();
        }
        // An empty object stores nothing, and its refusal has the usual headers.
        let refusal = Self { json: json!({}), ..self.clone() }.forward();
        if refusal.status == 400 { refusal.refusing(status, message) } else { refusal }
    }

    /// Overrules single items. Each goes in under a placeholder address, so that everything else
    /// about the request is still checked, and its member is then renamed or deleted.
    pub fn with_outcomes(&self, mut outcome: impl FnMut(usize, &str) -> Option<Outcome>) -> Reply {
        let addresses = self.items().iter().map(|item| item["email"].as_str()).enumerate();
        let outcomes: Vec<_> = addresses
            .filter_map(|(index, email)| Some((index, email?, outcome(index, email?)?)))
            .collect();
        if outcomes.is_empty() {
            return self.forward();
        }
        self.exclusively(|call| call.overrule(outcomes))
    }

    /// Gives `error` to each item whose address meets `condition`.
    pub fn fail_if(&self, condition: impl Fn(&str) -> bool) -> Reply {
        self.with_outcomes(|_, email| condition(email).then_some(Outcome::Fails("error")))
    }

    fn overrule(&self, outcomes: Vec<(usize, &str, Outcome)>) -> Reply {
        let mut reply = self.clone().with_list("members", |items| {
            for (index, ..) in &outcomes {
                items[*index]["email"] =
                    json!(format!("{}@stand-in.example", Uuid::new_v4().simple()));
            }
        });
        for (index, email, outcome) in outcomes {
            let Some(result) = reply.results().get_mut(index) else { break };
            result["email"] = json!(email);
            let Some(mut member) = self.stored(result) else { continue };
            let (address, otherwise) = match outcome {
                Outcome::Fails(status) => (None, status),
                Outcome::StoredAs(address) => (Some(address), "conflict"),
                Outcome::Duplicate => (Some(reply::marked_as_duplicate(email)), "conflict"),
            };
            let kept = address.is_some_and(|address| {
                result["member"]["email"] = json!(address);
                member.email = address;
                self.overwrite(&member)
            });
            if !kept {
                self.delete(&member);
                *result = reply::failure(email, otherwise);
            }
        }
        reply.recounted()
    }

    /// Forwards the request, then tampers with each stored member behind the reply's back.
    pub fn then_stored(&self, mut tamper: impl FnMut(usize, Member)) -> Reply {
        self.forward().with_results(|index, result| {
            if let Some(member) = self.stored(result) {
                tamper(index, member);
            }
        })
    }

    pub fn is_bulk(&self) -> bool {
        self.parts.method == Method::POST && self.path() == "/members/bulk"
    }

    pub fn path(&self) -> &str {
        self.parts.uri.path().trim_start_matches(PREFIX)
    }

    pub fn is_read(&self) -> bool {
        self.parts.method == Method::GET
    }

    /// The id in `/members/{id}`.
    pub fn member_id(&self) -> Option<Uuid> {
        self.path().strip_prefix("/members/")?.parse().ok()
    }

    /// Empty if the request has no such header.
    pub fn header(&self, name: HeaderName) -> &str {
        self.parts.headers.get(name).and_then(|value| value.to_str().ok()).unwrap_or_default()
    }

    /// A parameter of the query, decoded.
    pub fn param(&self, name: &str) -> Option<String> {
        Query::<HashMap<String, String>>::try_from_uri(&self.parts.uri).ok()?.0.remove(name)
    }

    pub fn items(&self) -> &[Value] {
        self.json["members"].as_array().map_or(&[], Vec::as_slice)
    }

    /// Each item's address in lower case.
    pub fn addresses(&self) -> Vec<String> {
        self.items()
            .iter()
            .map(|item| item["email"].as_str().unwrap_or_default().to_lowercase())
            .collect()
    }

    /// For each item, the position of the nearest earlier copy of its address, if it has an address.
    pub fn earlier_copies(&self) -> Vec<Option<usize>> {
        let mut last = HashMap::new();
        self.addresses()
            .into_iter()
            .enumerate()
            .map(|(index, address)| (!address.is_empty()).then(|| last.insert(address, index))?)
            .collect()
    }

    pub fn group_ids(&self) -> Vec<Uuid> {
        let ids = self.json["accessGroupIds"].as_array().into_iter().flatten();
        ids.filter_map(|id| id.as_str()?.parse().ok()).collect()
    }

    /// Counts a good item, and is true for each `period`th one, across requests.
    pub fn is_every_nth(&self, period: usize) -> bool {
        let mut memory = self.memory();
        let seen = memory.items_seen.entry(period).or_default();
        *seen += 1;
        seen.is_multiple_of(period)
    }

    /// True once in `times`, on average.
    pub fn once_in(&self, times: u32) -> bool {
        self.stack.rng.lock().unwrap_or_else(PoisonError::into_inner).u32(..times) == 0
    }

    /// True so many times in a hundred, on average.
    pub fn percent(&self, times: u32) -> bool {
        self.stack.rng.lock().unwrap_or_else(PoisonError::into_inner).u32(..100) < times
    }

    /// What the quirks remember. Let go of it before forwarding.
    pub fn memory(&self) -> MutexGuard<'_, Memory> {
        self.stack.memory.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
