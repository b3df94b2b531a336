//! What a run has learnt from all its attempts, against which each new reply is compared.

use std::collections::{HashMap, HashSet};
use std::hash::{BuildHasher, RandomState};

use uuid::Uuid;

use super::precedents::Precedents;
use super::{Exchange, id_of};

#[derive(Default)]
pub struct Facts {
    /// Each member id with a hash of its address, which takes less memory in a long run.
    members: HashMap<Uuid, u64>,
    hasher: RandomState,
    requests: HashSet<Uuid>,
    precedents: Precedents,
}

impl Facts {
    /// For a member that got its address from another call than the bulk call.
    pub fn assign(&mut self, id: Uuid, address: &str) {
        self.members.insert(id, self.hasher.hash_one(address));
    }

    /// Marks the ids and the answers in a reply that are not new, and keeps those that are.
    pub fn recognise(&mut self, exchange: &mut Exchange) {
        let request_id = exchange.reply.header("x-request-id").and_then(|id| id.parse().ok());
        exchange.request_id_is_reused = request_id.is_some_and(|id| !self.requests.insert(id));
        let (mut reused, mut returned) = (HashSet::new(), HashSet::new());
        for (pair, id) in exchange.pairs().filter_map(|pair| Some((pair, id_of(pair.member()?)?))) {
            let owner = self.hasher.hash_one(&pair.item().address);
            match self.members.insert(id, owner) {
                Some(earlier) if earlier == owner => _ = returned.insert(id),
                Some(_) => reused.extend(exchange.result_of[pair.position]),
                None => {}
            }
        }
        (exchange.reused_member_ids, exchange.returned_member_ids) = (reused, returned);
        self.precedents.compare(exchange);
    }
}
