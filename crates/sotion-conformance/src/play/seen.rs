//! The ids that the run has seen, none of which may come again.

use std::collections::HashSet;
use std::sync::Mutex;

use uuid::Uuid;

use crate::model::{Exchange, Status, id_of};
use crate::sync::lock;

#[derive(Default)]
pub struct SeenIds {
    members: Mutex<HashSet<Uuid>>,
    requests: Mutex<HashSet<Uuid>>,
}

impl SeenIds {
    /// Marks the ids in a reply that are not new.
    pub fn recognise(&self, exchange: &mut Exchange) {
        let request_id = exchange.reply.header("x-request-id").and_then(|id| id.parse().ok());
        exchange.request_id_is_reused =
            request_id.is_some_and(|id| !lock(&self.requests).insert(id));

        let mut seen = lock(&self.members);
        let reused = exchange.results().into_iter().flatten().enumerate().filter(|(_, result)| {
            Status::of(result) == Some(Status::Created)
                && id_of(&result["member"]).is_some_and(|id| !seen.insert(id))
        });
        exchange.reused_member_ids = reused.map(|(index, _)| index).collect();
    }
}
