//! The ids that the run has seen, none of which may come again for another request or address.

use std::collections::{HashMap, HashSet};
use std::hash::{BuildHasher, RandomState};
use std::sync::Mutex;

use uuid::Uuid;

use crate::history::{Exchange, id_of};
use crate::sync::lock;

#[derive(Default)]
pub struct SeenIds {
    /// Each member id with a hash of its address, which takes less memory in a long run.
    members: Mutex<HashMap<Uuid, u64>>,
    hasher: RandomState,
    requests: Mutex<HashSet<Uuid>>,
}

impl SeenIds {
    /// For a member that got its address from another call than the bulk call.
    pub fn assign(&self, id: Uuid, address: &str) {
        lock(&self.members).insert(id, self.hasher.hash_one(address));
    }

    /// Marks the ids in a reply that are not new.
    pub fn recognise(&self, exchange: &mut Exchange) {
        let request_id = exchange.reply.header("x-request-id").and_then(|id| id.parse().ok());
        exchange.request_id_is_reused =
            request_id.is_some_and(|id| !lock(&self.requests).insert(id));

        let (mut owners, mut reused, mut returned) =
            (lock(&self.members), HashSet::new(), HashSet::new());
        for (pair, id) in exchange.pairs().filter_map(|pair| Some((pair, id_of(pair.member()?)?))) {
            let owner = self.hasher.hash_one(&pair.item().address);
            match owners.insert(id, owner) {
                Some(earlier) if earlier == owner => _ = returned.insert(id),
                Some(_) => reused.extend(exchange.result_of[pair.position]),
                None => {}
            }
        }
        (exchange.reused_member_ids, exchange.returned_member_ids) = (reused, returned);
    }
}
