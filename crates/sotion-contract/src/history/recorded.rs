//! Makes operations from requests that no case has sent.

use std::collections::HashMap;
use std::sync::Arc;

use serde_json::Value;
use uuid::Uuid;

use super::{Binding, End, Exchange, Facts, Op, Purpose, RawReply, Round, Sent, normalized};
use crate::case::{Further, Group, Item, Model, Name, Prior, Request, Who};
use crate::spec::{OF_BODY, OF_ITEM, Schema, Spec};
use crate::tag::stems_in;

/// The requests to one site, in their order.
#[derive(Default)]
pub struct Recording {
    pub spec: Spec,
    /// What the site holds, if it was empty before the first request.
    pub site: Option<Model>,
    addresses: HashMap<String, Who>,
    facts: Facts,
}

impl Recording {
    pub fn add(&mut self, body: &[u8], reply: RawReply) -> Op {
        if self.site.is_none() {
            self.addresses.clear();
        }
        let json = serde_json::from_slice(body).unwrap_or_default();
        // A server that knows nothing of a group may refuse it, and an empty site knows none.
        let knows_the_groups = reply.is_success() && self.site.is_none();
        let request = self.request(&json, knows_the_groups).unwrap_or_else(|| Request {
            // This defect asks for nothing in particular, since there is no telling what was meant.
            defect: "text-body".parse().ok(),
            ..Request::default()
        });
        if request.is_malformed() && reply.is_success() {
            self.site = None;
        }
        let mut binding = Binding { spec: self.spec.clone(), ..Binding::new(String::new(), "") };
        binding.groups.extend(request.groups.iter().flatten().map(|group| (*group, Uuid::nil())));

        let (began, ended) = reply.in_flight;
        let sent = self.as_it_was_sent(&binding, &request, &json, body);
        let mut exchange = Exchange::new(Arc::new(sent), reply);
        self.facts.recognise(&mut exchange);
        let (step, end) = (request.into(), End::Answered(Round::new(vec![exchange])));
        let op = Op { binding: Arc::new(binding), step, purpose: Purpose::Step, began, ended, end };
        if let Some(site) = &mut self.site {
            op.apply_to(site);
        }
        op
    }

    fn as_it_was_sent(
        &self,
        binding: &Binding,
        request: &Request,
        json: &Value,
        body: &[u8],
    ) -> Sent {
        let mut sent = binding.bind(request, self.site.as_ref().unwrap_or(&Model::default()), None);
        for (position, item) in sent.items.iter_mut().enumerate() {
            item.email = json["members"][position]["email"].as_str().unwrap_or_default().into();
            item.address = normalized(&item.email);
            let texts = format!("{} {}", item.address, item.name.text().unwrap_or_default());
            item.stem = stems_in(&texts).next().unwrap_or_default().into();
            if self.site.is_none() {
                item.prior = Prior::Unknown;
            }
        }
        sent.set_body(body.to_vec());
        sent
    }

    /// `None` if one of the contract's fields is missing or has a wrong type.
    fn request(&mut self, json: &Value, knows_the_groups: bool) -> Option<Request> {
        let items = json.get("members")?.as_array()?.iter().map(|item| self.item(item));
        let mut request = Request::of(items.collect::<Option<Vec<_>>>()?);
        if let Some(ids) = json.get("accessGroupIds") {
            let ids = ids.as_array()?.iter().map(|id| id.as_str()?.parse::<Uuid>().ok());
            let ids = ids.collect::<Option<Vec<_>>>()?;
            let group = |id| match ids.iter().take(256).position(|other| other == id) {
                Some(place) if knows_the_groups => Group::Own(place as u8),
                _ => Group::Unknown,
            };
            request = request.groups(ids.iter().map(group));
        }
        let mut has_unknown = false;
        request.further = further(json, self.spec.request(), &OF_BODY, &mut has_unknown);
        for (item, json) in request.items.iter_mut().zip(json["members"].as_array()?) {
            item.further = further(json, self.spec.item(), &OF_ITEM, &mut has_unknown);
        }
        let is_checked = request.further_fields().next().is_none()
            || self.spec.allows_request(&json.to_string());
        is_checked.then_some(Request { unknown_fields: has_unknown, ..request })
    }

    fn item(&mut self, json: &Value) -> Option<Item> {
        let (email, slot) = (json.get("email")?.as_str()?, self.addresses.len());
        // In a shape, these two characters have a meaning of their own. Neither is ordinary.
        let shape = normalized(email).replace(['<', '>'], "!").into();
        let who = self.addresses.entry(normalized(email)).or_insert(Who::Fresh { slot, shape });
        let mut item = Item::of(who.clone());
        item.padding = (email.trim() != email).then(Default::default);
        item.name = match json.get("displayName") {
            None => Name::Absent,
            Some(Value::Null) => Name::Null,
            Some(name) => name.as_str()?.into(),
        };
        if let Some(paid) = json.get("paid") {
            item.paid = Some(paid.as_bool()?);
        }
        Some(item)
    }
}

/// The fields that the schema has beyond the `usual` ones.
fn further(json: &Value, schema: Schema<'_>, usual: &[&str], has_unknown: &mut bool) -> Further {
    let mut fields = json.as_object().cloned().unwrap_or_default();
    fields.retain(|name, _| !usual.contains(&name.as_str()));
    let count = fields.len();
    fields.retain(|name, _| schema.writable_fields().any(|(other, _)| other == name));
    *has_unknown |= fields.len() < count;
    fields
}
