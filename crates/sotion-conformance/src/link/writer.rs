//! The requests that change a site, each with its entries in the budget and the ledger.

use std::collections::HashMap;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};

use futures_util::FutureExt;
use sotion_client::Client;
use sotion_client::raw::Allowance;
use sotion_client::types::NewAccessGroup;
use uuid::Uuid;

use super::call::Terms;
use super::duplicates::Duplicates;
use super::holdings::Reported;
use super::timing::unix_time;
use super::{Entry, Fate, Kind, Link, Try};
use crate::error::Stop;
use crate::history::{Exchange, RawReply, Sent, Site, Status, id_of};
use crate::sync::lock;

pub struct Writer<'a> {
    pub link: &'a Link,
    duplicates: Duplicates,
    /// The names of the groups that it has made and not yet tried to delete.
    groups: Mutex<HashMap<Uuid, String>>,
}

impl<'a> Writer<'a> {
    pub fn new(link: &'a Link) -> Self {
        Self { link, duplicates: Duplicates::default(), groups: Mutex::default() }
    }

    pub fn duplicates(&self) -> &Duplicates {
        &self.duplicates
    }

    pub async fn post(&self, sent: Arc<Sent>, attempt: Try) -> Result<Exchange, Stop> {
        let (link, site, addresses) = (self.link, sent.site(), sent.new_addresses());
        let members = link.ledger.with(site, |holdings| holdings.uncounted(&addresses))
            + self.duplicates.at_risk(&sent) as u64;
        link.check_not_halted()?;
        link.see_a_whole_window(members).boxed().await?;
        link.budget().fits_batch(sent.items.len() as u64, members)?;
        link.budget().fits(members)?;
        let request = link.ledger.sending(site, addresses)?;

        let reply = self.post_bulk(&sent, attempt).await;
        let is_clear = link.is_over(reply.as_ref());
        let exchange = reply.map(|reply| Exchange::new(sent, reply));
        let created = exchange.as_ref().map(|it| self.created_in(it)).unwrap_or_default();
        link.ledger.answered(site, request, is_clear, created);
        exchange
    }

    fn created_in(&self, exchange: &Exchange) -> Vec<Reported> {
        self.duplicates.observe(exchange);
        let conflicts_store = self.duplicates.are_unreported();
        let created = exchange.pairs().filter(|pair| {
            pair.is(Status::Created) || (conflicts_store && pair.is(Status::Conflict))
        });
        created
            .map(|pair| Reported {
                address: pair.item().address.clone(),
                id: pair.member().and_then(id_of),
            })
            .collect()
    }

    async fn post_bulk(&self, sent: &Sent, attempt: Try) -> Result<RawReply, Stop> {
        let throttled = self.link.throttled.load(Relaxed);
        let reply = self.link.post_bulk(sent, attempt).boxed().await;
        let was_throttled = self.link.throttled.load(Relaxed) > throttled;
        reply.map_err(|stop| match (stop, self.link.pace(sent.site()).allowance) {
            (Stop::Unresponsive(why), Some(Allowance { limit, .. }))
                if was_throttled && sent.items.len() as u64 > limit =>
            {
                Stop::Unresponsive(format!(
                    "{why}. If the rate limit counts each member, a batch of {} can never fit \
                     into its allowance of {limit}; raise the site's rate limit",
                    sent.items.len()
                ))
            }
            (stop, _) => stop,
        })
    }

    /// Does not retry a lost reply, since the lost request may have taken the name.
    pub async fn create_group(&self, site: Site, name: &str) -> Result<RawReply, Stop> {
        self.link.check_not_halted()?;
        self.link.budget().fits(0)?;
        let (ledger, at) = (&self.link.ledger, Some(unix_time()));
        ledger.record(Entry::CreatingGroup { site, name: name.into(), at })?;
        let fits = "a run's own text is within the API's limits";
        let about = "Made by sotion-conformance, and safe to delete.".parse().expect(fits);
        let group = NewAccessGroup::new(name.parse().expect(fits)).description(about);
        let create = |client: &Client| client.create_access_group(group.clone());
        let reply = self.link.send(Terms { site, ..Terms::default() }, create).await;
        match &reply {
            Ok(reply) if reply.is_success() => {
                let group = &reply.json["data"];
                let id = id_of(group).filter(|_| group["name"] == name);
                lock(&self.groups).extend(id.map(|id| (id, name.to_owned())));
                ledger.note(Entry::GroupMade { site, name: name.into(), id });
            }
            reply if self.link.is_over(reply.as_ref()) => {
                ledger.note(Entry::GroupGone { site, name: name.into() });
            }
            _ => {}
        }
        reply
    }

    /// Whether it has made this group, and has not tried to delete it.
    pub fn has_group(&self, id: Uuid) -> bool {
        lock(&self.groups).contains_key(&id)
    }

    /// It refuses a group that it has not made.
    pub async fn delete_group(&self, id: Uuid) -> Result<RawReply, Stop> {
        let name = lock(&self.groups).remove(&id);
        let name = name.ok_or(Stop::Hindered("a group was to be deleted twice"))?;
        let reply = self.link.call(Site::First, |client| client.delete_access_group(id)).await?;
        Ok(self.note_deletion(Kind::Group, id, &name, reply))
    }

    /// The caller has seen by a read that the id is that of one of the run's members.
    pub async fn delete_member(&self, id: Uuid, address: &str) -> Result<RawReply, Stop> {
        let reply = self.link.call(Site::First, |client| client.delete_member(id)).await?;
        Ok(self.note_deletion(Kind::Member, id, address, reply))
    }

    fn note_deletion(&self, kind: Kind, id: Uuid, name: &str, reply: RawReply) -> RawReply {
        if reply.confirms_deletion() {
            self.link.count_deletion();
            self.link.ledger.with(Site::First, |holdings| {
                holdings.see(kind, id, name, None);
                holdings.stock(kind).set(id, Fate::Deleted);
            });
        }
        reply
    }
}
