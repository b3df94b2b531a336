//! A request with real addresses and ids.

use std::collections::{BTreeSet, HashSet};
use std::sync::OnceLock;

use bytes::Bytes;
use sotion_client::raw::Envelope;
use uuid::Uuid;

use crate::case::{
    Class, Defect, Further, Group, Name, Oddity, Prior, Request, Shape, Site, States, Who,
};
use crate::spec::Spec;

/// A request as it goes out, with what was known of each address beforehand.
#[derive(Debug)]
pub struct Sent {
    /// It names only the groups that could be made, and a deleted one as unknown.
    pub request: Request,
    pub spec: Spec,
    pub oddities: Vec<Oddity>,
    /// Whether it is valid by the spec, though it is no *valid batch*.
    pub is_odd_but_allowed: bool,
    pub items: Vec<SentItem>,
    /// The ids of the request's groups, in their order.
    pub group_ids: Vec<Uuid>,
    /// Its place among the requests that it races with, if there are any.
    pub racer: Option<usize>,
    pub envelope: Envelope,
    pub body: Bytes,
    pub traits: OnceLock<BTreeSet<&'static str>>,
}

#[derive(Debug)]
pub struct SentItem {
    pub who: Who,
    /// The stem and shape of its address. A filler has them too.
    pub stem: String,
    pub shape: Shape,
    pub email: String,
    /// The address as a server has to store it.
    pub address: String,
    pub class: Class,
    /// Whether a server has to take it.
    pub is_good: bool,
    pub name: Name,
    pub paid: Option<bool>,
    pub further: Further,
    pub defects: Vec<Defect>,
    pub prior: Prior,
    /// How often its address had been freed.
    pub life: u32,
    /// What has happened to its address, and to the groups of its request.
    pub past: States,
    /// Whether a near twin of it is a member already.
    pub has_twin: bool,
    pub is_witness: bool,
}

/// The form in which two spellings of one address are equal.
pub fn normalized(email: &str) -> String {
    email.trim().to_lowercase()
}

impl Sent {
    pub fn set_body(&mut self, body: Vec<u8>) {
        let is_allowed = || str::from_utf8(&body).is_ok_and(|body| self.spec.allows_request(body));
        self.is_odd_but_allowed = !self.is_valid() && self.is_well_formed() && is_allowed();
        self.body = body.into();
    }

    pub fn site(&self) -> Site {
        Site::of(self.request.caller)
    }

    /// Whether this is the contract's *valid batch*, which a server has no right to refuse.
    pub fn is_valid(&self) -> bool {
        self.oddities.is_empty()
    }

    pub fn is_valid_but_for_size(&self) -> bool {
        self.oddities.iter().all(|oddity| *oddity == Oddity::Size)
    }

    pub fn is_valid_but_for_items(&self) -> bool {
        self.oddities.iter().all(|oddity| oddity.position().is_some())
    }

    /// Whether a server may answer it with a 207.
    pub fn is_well_formed(&self) -> bool {
        !self.oddities.first().is_some_and(|oddity| oddity.rules_out_results())
    }

    pub fn is_malformed(&self) -> bool {
        self.oddities.contains(&Oddity::Malformed)
    }

    pub fn groups(&self) -> impl Iterator<Item = (Group, Uuid)> {
        self.request.groups.iter().flatten().copied().zip(self.group_ids.iter().copied())
    }

    pub fn custom_groups(&self) -> impl Iterator<Item = Uuid> {
        self.groups().filter(|(group, _)| group.is_custom()).map(|(_, id)| id)
    }

    /// The groups that its members have to join. Empty if it also names a group that is not a
    /// custom one, since the contract leaves open what happens then.
    pub fn groups_to_join(&self) -> impl Iterator<Item = Uuid> {
        let is_plain = self.groups().all(|(group, _)| group.is_custom());
        self.custom_groups().filter(move |_| is_plain)
    }

    pub fn names_group(&self, wanted: Group) -> bool {
        self.groups().any(|(group, _)| group == wanted)
    }

    /// The addresses that it may create, each once.
    pub fn new_addresses(&self) -> Vec<String> {
        let mut seen = HashSet::new();
        let new =
            self.items.iter().filter(|item| !item.prior.is_member() && seen.insert(&item.who));
        new.map(|item| item.address.clone()).collect()
    }
}
