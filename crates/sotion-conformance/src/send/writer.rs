//! The requests that change a site, each with its entries in the budget and the ledger.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use uuid::Uuid;

use super::ledger::Reported;
use super::{Entry, Ledger, Link};
use crate::error::Stop;
use crate::model::{Exchange, RawReply, Sent, Site, Status, id_of};
use crate::report::Cleanup;

pub struct Writer<'a> {
    link: &'a Link,
    ledger: &'a Ledger,
    bulk_requests: AtomicU64,
    members_deleted: AtomicU64,
    groups_deleted: AtomicU64,
}

impl<'a> Writer<'a> {
    pub fn new(link: &'a Link, ledger: &'a Ledger) -> Self {
        let (bulk_requests, members_deleted, groups_deleted) = Default::default();
        Self { link, ledger, bulk_requests, members_deleted, groups_deleted }
    }

    /// What it has deleted so far.
    pub fn deleted(&self) -> Cleanup {
        Cleanup {
            members_deleted: self.members_deleted.load(Relaxed),
            groups_deleted: self.groups_deleted.load(Relaxed),
            ..Cleanup::default()
        }
    }

    pub async fn post(
        &self,
        sent: Arc<Sent>,
        time_limit: Option<Duration>,
    ) -> Result<Exchange, Stop> {
        let (site, addresses, request) =
            (sent.site(), sent.new_addresses(), self.bulk_requests.fetch_add(1, Relaxed));
        let reserved = addresses.len() as u64;
        self.link.check_not_halted()?;
        self.link.budget().reserve(reserved)?;
        self.ledger.record(Entry::Sending { site, request, addresses })?;

        let reply = self.link.post_bulk(&sent, time_limit).await;
        let exchange = reply.map(|reply| Exchange::new(sent, reply));
        let is_clear = match &exchange {
            Ok(exchange) => {
                let is_refused = exchange.reply.is_refusal() && exchange.reply.rows().is_none();
                is_refused || exchange.pairs().all(|pair| pair.status().is_some())
            }
            // Every other stop comes before the request goes out.
            Err(stop) => !matches!(stop, Stop::Unresponsive(_)),
        };
        let created = exchange.as_ref().map(created_in).unwrap_or_default();
        let count = created.len() as u64;
        self.link.budget().settle(if is_clear { reserved } else { reserved.min(count) }, count);
        self.ledger.note(Entry::Answered { site, request, is_clear, created });
        exchange
    }

    /// Once only: a request whose reply is lost may have taken the name.
    pub async fn create_group(
        &self,
        site: Site,
        name: &str,
        time_limit: Option<Duration>,
    ) -> Result<RawReply, Stop> {
        self.link.check_not_halted()?;
        self.link.budget().owe_group()?;
        self.ledger.record(Entry::CreatingGroup { site, name: name.into() })?;
        let about = Some("Made by sotion-conformance, and safe to delete.");
        let create = |client| sotion_client::Client::create_access_group(client, name, about);
        let reply = self.link.send(site, time_limit, create).await?;
        if reply.is_client_error() {
            self.ledger.note(Entry::GroupGone { site, name: name.into() });
        }
        Ok(reply)
    }

    /// False if the group is left to the clean-up.
    pub async fn delete_group(&self, site: Site, id: Uuid, name: String) -> bool {
        let reply = self.link.send(site, None, |client| client.delete_access_group(id)).await;
        let is_deleted = reply.is_ok_and(|reply| reply.is_success());
        if is_deleted {
            self.note_deletion(Entry::GroupGone { site, name }, &self.groups_deleted);
        }
        is_deleted
    }

    /// The caller has seen by a read that the id is that of one of the run's members.
    pub async fn delete_member(&self, id: Uuid, address: String) -> Result<RawReply, Stop> {
        let reply = self.link.call(Site::First, |client| client.delete_member(id)).await?;
        if reply.confirms_deletion() {
            let entry = Entry::Deleted { site: Site::First, addresses: vec![address] };
            self.note_deletion(entry, &self.members_deleted);
        }
        Ok(reply)
    }

    fn note_deletion(&self, entry: Entry, count: &AtomicU64) {
        self.ledger.note(entry);
        self.link.budget().deleted_one();
        count.fetch_add(1, Relaxed);
    }
}

fn created_in(exchange: &Exchange) -> Vec<Reported> {
    let created = exchange.pairs().filter(|pair| pair.is(Status::Created));
    created
        .map(|pair| Reported {
            address: pair.item().address.clone(),
            id: pair.member().and_then(id_of),
        })
        .collect()
}
