//! What quirks remember from one request to the next. None of it reaches the database.

use std::collections::{HashMap, HashSet};

use axum::http::HeaderValue;
use serde_json::Value;
use uuid::Uuid;

use crate::store::{Member, SiteId};

/// An address in lower case, within its site.
pub type Address = (SiteId, String);

#[derive(Default)]
pub struct Memory {
    pub deleted: HashMap<Address, Deleted>,
    /// The first id that each address had.
    pub first_ids: HashMap<Address, Uuid>,
    /// The same, the other way round.
    pub first_owners: HashMap<Uuid, Address>,
    /// Good items so far, by the period of the quirk that counts them.
    pub items_seen: HashMap<usize, usize>,
    /// The filter and the value of each look-up that found nobody.
    pub missed_lookups: HashSet<(SiteId, &'static str, String)>,
    /// The groups that a site's batches last listed.
    pub last_groups: HashMap<SiteId, Vec<Uuid>>,
    /// How much too high the `memberCount` of each group is.
    pub overcounts: HashMap<Uuid, usize>,
    /// When each member last met a conflict.
    pub conflict_times: HashMap<Uuid, String>,
    /// The new addresses of each large batch that is under way, in its order.
    pub batches_under_way: HashMap<Uuid, Vec<Address>>,
    /// Whether a batch holds the lock that all of them need.
    pub is_busy: bool,
    /// What has happened to an address, a group or a membership.
    pub events: HashSet<(SiteId, Event, String)>,
    /// The first answer to each read, by its path and query.
    pub cached: HashMap<(SiteId, String), Value>,
    /// Whether a refused batch has left its transaction open.
    pub is_spoilt: bool,
    /// The items of refused batches, which the site's next batch will store.
    pub uncommitted: HashMap<SiteId, Vec<Value>>,
    /// The `Authorization` of the latest batch.
    pub latest_key: Option<HeaderValue>,
    /// The items of the latest batch.
    pub latest_items: Vec<Value>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Event {
    Created,
    Renamed,
    GaveUp,
    Took,
    PaidAbsent,
    Left,
    LostAMember,
    GroupDeleted,
}

#[derive(Clone)]
pub struct Deleted {
    pub member: Member,
    pub groups: Vec<Uuid>,
}
