//! A request on its way through the quirks, and the tools that they share.

use std::sync::PoisonError;

use axum::body::Bytes;
use axum::http::Method;
use axum::http::request::Parts;
use serde_json::{Value, json};
use uuid::Uuid;

use super::layer::Stack;
use super::reply::{self, DUPLICATE_MARK, Reply};
use super::{Quirk, Scope};
use crate::api::PREFIX;
use crate::store::{Member, MemberFilter, SiteId, Store, Window};

#[derive(Clone)]
pub struct Call<'a> {
    pub parts: Parts,
    /// Null if the body is not JSON, which is then passed on as it came.
    pub json: Value,
    pub stack: &'a Stack,
    raw: Bytes,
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
        raw: Bytes,
    ) -> Self {
        let json = serde_json::from_slice(&raw).unwrap_or_default();
        Self { parts, json, stack, raw, rest: &stack.quirks, correct_server }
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

    /// Overrules single items. Each goes in under a placeholder address, so that everything else about
    /// the request is still checked, and its member is then renamed or deleted.
    pub fn with_outcomes(&self, outcome: impl Fn(usize, &str) -> Option<Outcome>) -> Reply {
        let addresses = self.items().iter().map(|item| item["email"].as_str()).enumerate();
        let outcomes: Vec<_> = addresses
            .filter_map(|(index, email)| Some((index, email?, outcome(index, email?)?)))
            .collect();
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
                Outcome::Duplicate => (
                    Some(format!("{}{DUPLICATE_MARK}{}", email.to_lowercase(), member.id)),
                    "conflict",
                ),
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

    /// For each item, the position of the nearest earlier copy of its address.
    pub fn earlier_copies(&self) -> Vec<Option<usize>> {
        let mut last = std::collections::HashMap::new();
        self.addresses()
            .into_iter()
            .enumerate()
            .map(|(index, address)| last.insert(address, index))
            .collect()
    }

    pub fn group_ids(&self) -> Vec<Uuid> {
        let ids = self.json["accessGroupIds"].as_array().into_iter().flatten();
        ids.filter_map(|id| id.as_str()?.parse().ok()).collect()
    }

    /// True once in `times`, on average.
    pub fn once_in(&self, times: u32) -> bool {
        self.stack.rng.lock().unwrap_or_else(PoisonError::into_inner).u32(..times) == 0
    }

    pub fn store(&self) -> &Store {
        &self.stack.app.store
    }

    pub fn site(&self) -> Option<SiteId> {
        self.stack.app.site_for(&self.parts.headers).map(|site| site.seq)
    }

    /// `None` if the site has no such group.
    pub fn is_scope_group(&self, id: &Value) -> Option<bool> {
        self.store().is_scope_group(self.site()?, id.as_str()?.parse().ok()?).ok()?
    }

    pub fn existing(&self, email: &str) -> Option<Member> {
        self.existing_in(self.site()?, email)
    }

    pub fn existing_in(&self, site: SiteId, email: &str) -> Option<Member> {
        let filter = MemberFilter { email: Some(email.into()), ..MemberFilter::default() };
        self.store().members(site, &filter, Window::ALL).ok()?.pop()
    }

    /// The member that a result reports as created.
    pub fn stored(&self, result: &Value) -> Option<Member> {
        self.store().member(self.site()?, result["member"]["id"].as_str()?.parse().ok()?).ok()?
    }

    // A quirk is bad behaviour on purpose, so a write of its own that fails is simply dropped.

    pub fn overwrite(&self, member: &Member) -> bool {
        self.store().overwrite_member(member).unwrap_or(false)
    }

    pub fn delete(&self, member: &Member) {
        self.site().map(|site| self.store().delete_member(site, member.id));
    }

    pub fn set_groups(&self, member: &Member, groups: &[Uuid], is_member: bool) {
        for group in groups {
            self.store().set_membership(*group, member.id, is_member).ok();
        }
    }
}
