//! A marker is a member that is written after everything else. A view that shows it is current, and
//! one that never does proves nothing.

use sotion_client::{Batch, NewMember};
use uuid::Uuid;

use super::Link;
use super::call::Terms;
use super::holdings::Reported;
use crate::error::Stop;
use crate::history::{RawReply, Site, Status, id_of};
use crate::tag::{numbered, stem};

/// An item may get `error` by chance, and a reply may be lost.
const TRIES: usize = 4;

impl Link {
    /// Returns the stem of a new member whose address starts with `prefix`, or else the last reply.
    pub async fn write_marker(
        &self,
        site: Site,
        prefix: &str,
        domain: &str,
    ) -> Result<Result<String, Box<RawReply>>, Stop> {
        let mut tries = 0;
        loop {
            self.check_room_for_a_marker()?;
            // A site may keep the address of a deleted member reserved, so each marker has its own.
            let random = Uuid::new_v4().as_u128() as usize;
            let stem = stem(&numbered(prefix, 46_000 + random % 600), (random >> 16) % 4096);
            let reply = self.create(site, format!("{stem}ab@{domain}")).await?;
            tries += 1;
            if is_created(&reply) {
                return Ok(Ok(stem));
            } else if tries == TRIES || reply.is_refusal() {
                return Ok(Err(Box::new(reply)));
            }
        }
    }

    async fn create(&self, site: Site, address: String) -> Result<RawReply, Stop> {
        let batch = Batch::new([NewMember::new(&address)]).expect("one member is a valid batch");
        let request = self.ledger.sending(site, vec![address.clone()])?;
        let terms = Terms { site, items: 1, ..Terms::default() };
        let reply = self.send(terms, |client| client.bulk_create(&batch)).await;
        let created = reply.iter().filter(|reply| is_created(reply)).map(|reply| Reported {
            address: address.clone(),
            id: id_of(&reply.json["data"][0]["member"]),
        });
        self.ledger.answered(site, request, self.is_over(reply.as_ref()), created.collect());
        reply
    }
}

/// The reply is not judged here, so any success counts unless it says that the item failed.
fn is_created(reply: &RawReply) -> bool {
    reply.is_success()
        && Status::of(&reply.json["data"][0]).is_none_or(|status| status == Status::Created)
}
