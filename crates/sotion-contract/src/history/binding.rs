//! Gives a symbolic request real addresses and ids.

use std::collections::BTreeMap;
use std::sync::{Arc, OnceLock};

use serde_json::json;
use sotion_client::raw::Envelope;
use uuid::Uuid;

use super::body;
use super::{MEMBER_ID, Model, Sent, SentItem, Site, Wire, normalized};
use crate::case::{
    Casing, Change, Class, Group, Item, Name, Request, Role, Shape, Spelling, Step, Who,
};
use crate::spec::Spec;
use crate::tag::stem;

/// The real addresses and group ids that one attempt at a case uses.
#[derive(Clone, Debug)]
pub struct Binding {
    /// The case's name.
    pub case: String,
    pub role: Role,
    pub prefix: String,
    pub domain: String,
    pub spec: Spec,
    pub fillers: Arc<[BoundAddress]>,
    /// A custom group that is missing here could not be made, and is left out of requests.
    pub groups: BTreeMap<Group, Uuid>,
}

/// An address shape, together with the stem that turns it into a real address.
#[derive(Clone, Debug)]
pub struct BoundAddress {
    pub stem: String,
    pub shape: Shape,
    /// How a filler is written unless an item asks for capitals.
    pub casing: Casing,
    /// How it was written in the item that created it.
    pub first_casing: Casing,
}

impl BoundAddress {
    pub fn address(&self, domain: &str) -> String {
        self.shape.spell(&self.stem, domain, Casing::Lower)
    }
}

impl Binding {
    /// For requests that belong to no case, and name no filler.
    pub fn new(prefix: String, domain: &str) -> Self {
        let (case, spec, fillers, groups) = Default::default();
        Self { case, role: Role::Listed, prefix, domain: domain.into(), spec, fillers, groups }
    }

    pub fn bound(&self, who: &Who) -> BoundAddress {
        match who {
            Who::Fresh { slot, shape } => BoundAddress {
                stem: stem(&self.prefix, *slot),
                shape: shape.clone(),
                casing: Casing::Lower,
                first_casing: Casing::Lower,
            },
            Who::Filler(index) => self.fillers[*index].clone(),
        }
    }

    pub fn address(&self, who: &Who) -> String {
        self.bound(who).address(&self.domain)
    }

    pub fn bind(&self, request: &Request, model: &Model, racer: Option<usize>) -> Sent {
        let named = request.groups.iter().flatten().filter(|it| self.groups.contains_key(it));
        let named = Vec::from_iter(named.copied());
        let past_of_groups = Vec::from_iter(named.iter().flat_map(|it| model.past_of_group(*it)));
        let items = request.items.iter().map(|item| {
            let mut item = self.bind_item(item, Site::of(request.caller), model);
            item.past.extend(&past_of_groups);
            item
        });
        // To the site, the id of a deleted group is an unknown one.
        let now = |group: &Group| if model.is_deleted(*group) { Group::Unknown } else { *group };
        let has_list = request.groups.as_ref().is_some_and(|it| it.is_empty() || !named.is_empty());
        let groups = has_list.then(|| named.iter().map(now).collect());
        let as_sent = Request { groups, ..request.clone() };
        let mut sent = Sent {
            oddities: as_sent.oddities_under(&self.domain, &self.spec),
            spec: self.spec.clone(),
            is_odd_but_allowed: false,
            request: as_sent,
            items: items.collect(),
            group_ids: named.iter().map(|group| self.groups[group]).collect(),
            racer,
            envelope: envelope(&request.spellings),
            body: Default::default(),
            traits: OnceLock::new(),
        };
        for position in sent.oddities.iter().filter_map(|oddity| oddity.position()) {
            sent.items[position].is_good = false;
        }
        let body = body::write(&sent);
        if request.spellings.contains(&Spelling::TwoPackets) {
            sent.envelope.pause_at = (0..body.len()).find(|place| !body.is_char_boundary(*place));
        }
        sent.set_body(body.into());
        sent
    }

    /// `None` for a step that is no edit, or whose group could not be made.
    pub fn wire(&self, step: &Step) -> Option<Wire> {
        const UPDATE: &str = "PATCH /members/{memberId}";
        let (call, body) = match step {
            Step::Create(item) => {
                let SentItem { email, name, paid, .. } =
                    self.bind_item(item, Site::First, &Model::default());
                let mut body = json!({ "email": email });
                if let Some(name) = name.text() {
                    body["displayName"] = json!(name);
                }
                if let Some(paid) = paid {
                    body["paid"] = json!(paid);
                }
                ("POST /members", Some(body))
            }
            Step::Change(_, change) => match change {
                Change::Address(new) => (UPDATE, Some(json!({ "email": self.address(new) }))),
                Change::Name(name) => (UPDATE, Some(json!({ "displayName": name.text() }))),
                Change::Paid(paid) => (UPDATE, Some(json!({ "paid": paid }))),
                Change::Blocked(true) => (UPDATE, Some(json!({ "status": "blocked" }))),
                Change::Blocked(false) => (UPDATE, Some(json!({ "status": "active" }))),
                Change::Join(_) => {
                    let body = json!({ "memberId": MEMBER_ID });
                    ("POST /access-groups/{groupId}/members", Some(body))
                }
                Change::Leave(_) => ("DELETE /access-groups/{groupId}/members/{memberId}", None),
            },
            Step::Delete(_) => ("DELETE /members/{memberId}", None),
            Step::DeleteGroup(_) => ("DELETE /access-groups/{groupId}", None),
            Step::Send(_) | Step::LookUp(..) | Step::ReadGroup(_) => return None,
        };
        let group = match step.groups().first() {
            Some(group) => Some(*self.groups.get(group)?),
            None => None,
        };
        let member = match step {
            Step::Change(who, _) | Step::Delete(who) => Some(self.address(who)),
            _ => None,
        };
        Some(Wire { call, member, group, body })
    }

    fn bind_item(&self, item: &Item, site: Site, model: &Model) -> SentItem {
        // Every field is named, so that the compiler asks how a new one is sent.
        let Item {
            who,
            casing,
            padding,
            name,
            paid,
            further,
            defects,
            is_witness,
            may_be_refused: _,
        } = item.clone();
        let BoundAddress { stem, shape, casing: as_stored, .. } = self.bound(&who);
        let casing = if casing == Casing::Lower { as_stored } else { casing };
        let (before, after) = padding.unwrap_or_default();
        let email = format!("{before}{}{after}", shape.spell(&stem, &self.domain, casing));
        let class = item.class(self.domain.len());
        let name = match name {
            Name::Stem(rest) => format!("{stem} {rest}").into(),
            Name::Address => email.as_str().into(),
            name => name,
        };
        SentItem {
            who,
            shape,
            address: normalized(&email),
            class,
            is_good: true,
            email,
            name,
            paid,
            further,
            defects,
            is_witness,
            stem,
            past: model.past_of(site, &item.who),
            prior: model.prior(site, &item.who),
            life: model.life_of(site, &item.who),
            has_twin: class == Class::Borderline && model.has_twin_of(&item.who),
        }
    }
}

fn envelope(spellings: &[Spelling]) -> Envelope {
    let mut envelope = Envelope::default();
    for spelling in spellings {
        match spelling {
            Spelling::Charset => envelope.content_type = "application/json; charset=UTF-8",
            Spelling::AcceptList => envelope.accept = "text/plain;q=0.1, application/json",
            Spelling::CapitalMediaType => envelope.content_type = "Application/JSON",
            Spelling::LowerCaseScheme => envelope.scheme = "bearer",
            Spelling::Chunked => envelope.is_chunked = true,
            _ => {}
        }
    }
    envelope
}
