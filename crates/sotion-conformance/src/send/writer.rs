//! The requests that change a site, each with its entries in the budget and the ledger.

use std::collections::HashSet;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use futures_util::FutureExt;
use sotion_client::Client;
use sotion_client::raw::Allowance;
use sotion_client::types::NewAccessGroup;
use uuid::Uuid;

use super::call::Terms;
use super::duplicates::Duplicates;
use super::ledger::Reported;
use super::timing::{lands_by, longest_time, unix_time_in};
use super::{Entry, Kind, LATE_WRITES, Ledger, Link, Try};
use crate::error::Stop;
use crate::model::{Exchange, RawReply, Sent, Site, Status, id_of};
use crate::sync::lock;

pub struct Writer<'a> {
    pub(super) link: &'a Link,
    pub(super) ledger: &'a Ledger,
    bulk_requests: AtomicU64,
    duplicates: Duplicates,
    /// Addresses that a request with no clear answer may have stored. Each is in the budget once,
    /// however often it is sent.
    in_doubt: Mutex<HashSet<(Site, String)>>,
}

impl<'a> Writer<'a> {
    pub fn new(link: &'a Link, ledger: &'a Ledger) -> Self {
        let (bulk_requests, duplicates, in_doubt) = Default::default();
        Self { link, ledger, bulk_requests, duplicates, in_doubt }
    }

    pub fn duplicates(&self) -> &Duplicates {
        &self.duplicates
    }

    /// The number by which the ledger pairs a request with its answer.
    pub(super) fn next_request(&self) -> u64 {
        self.bulk_requests.fetch_add(1, Relaxed)
    }

    pub async fn post(&self, sent: Arc<Sent>, attempt: Try) -> Result<Exchange, Stop> {
        let (site, addresses, request) = (sent.site(), sent.new_addresses(), self.next_request());
        let key = |address: &String| (site, address.clone());
        let is_new = |address: &&String| !lock(&self.in_doubt).contains(&key(address));
        let at_risk = self.duplicates.at_risk(&sent);
        let reserved = addresses.iter().filter(is_new).count() + at_risk;
        self.link.check_not_halted()?;
        self.link.see_a_whole_window(reserved as u64).boxed().await?;
        let items = sent.items.len() as u64;
        self.link.budget().fits_batch(items, reserved as u64)?;
        self.link.budget().reserve(reserved as u64)?;
        let expected = unix_time_in(LATE_WRITES + longest_time(&sent, 0, self.link.pace(site)));
        let intent = Entry::Sending {
            site,
            request,
            addresses: addresses.clone(),
            at: Some(unix_time_in(Duration::ZERO)),
            lands_by: Some(expected),
        };
        let reply = match self.ledger.record(intent) {
            Ok(()) => self.post_bulk(&sent, attempt).await,
            Err(stop) => Err(stop),
        };
        let exchange = reply.map(|reply| Exchange::new(sent, reply));
        let is_clear = match &exchange {
            Ok(exchange) => {
                let reply = &exchange.reply;
                let is_refused =
                    reply.is_refusal() && !reply.is_transient() && reply.rows().is_none();
                is_refused
                    || !reply.was_sent
                    || exchange.pairs().all(|pair| pair.status().is_some())
            }
            Err(_) => !self.link.has_dropped_a_reply.load(Relaxed),
        };
        exchange.iter().for_each(|exchange| self.duplicates.observe(exchange));
        let created = exchange.as_ref().map(created_in).unwrap_or_default();

        let mut in_doubt = lock(&self.in_doubt);
        let doubted = addresses.iter().filter(|at| !is_clear && in_doubt.insert(key(at))).count();
        let cleared = created.iter().filter(|it| in_doubt.remove(&key(&it.address))).count();
        let released =
            (reserved + cleared).saturating_sub(doubted + at_risk * usize::from(!is_clear));
        let unreported = exchange.as_ref().map_or(0, |it| self.duplicates.unreported_in(it));
        self.link.budget().settle(released as u64, (created.len() + unreported) as u64);
        self.link.tell_what_is_left();
        let lands_by =
            exchange.as_ref().ok().and_then(|exchange| lands_by(&exchange.reply, items, expected));
        self.ledger.note(Entry::Answered { site, request, is_clear, created, lands_by });
        exchange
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

    /// For a batch whose reply was lost, and whose members are still appearing.
    pub fn note_late_write(&self, site: Site) {
        self.ledger.expect_late_write(site, unix_time_in(LATE_WRITES));
    }

    /// Does not retry a lost reply, since the lost request may have taken the name.
    pub async fn create_group(&self, site: Site, name: &str) -> Result<RawReply, Stop> {
        self.link.check_not_halted()?;
        self.link.budget().owe_group()?;
        self.ledger.record(Entry::CreatingGroup { site, name: name.into() })?;
        let fits = "a run's own text is within the API's limits";
        let about = "Made by sotion-conformance, and safe to delete.".parse().expect(fits);
        let group = NewAccessGroup::new(name.parse().expect(fits)).description(about);
        let create = |client: &Client| client.create_access_group(group.clone());
        let reply = self.link.send(Terms { site, ..Terms::default() }, create).await;
        let is_unmade = match &reply {
            Ok(reply) => !reply.was_sent || (reply.is_client_error() && !reply.is_transient()),
            Err(_) => !self.link.has_dropped_a_reply.load(Relaxed),
        };
        if is_unmade {
            self.ledger.note(Entry::GroupGone { site, name: name.into() });
        } else if let Some(time) = reply.as_ref().ok().and_then(|reply| lands_by(reply, 1, 0)) {
            self.ledger.expect_late_write(site, time);
        }
        reply
    }

    pub async fn delete_group(&self, id: Uuid, name: String) -> Result<RawReply, Stop> {
        let site = Site::First;
        let reply = self.link.call(site, |client| client.delete_access_group(id)).await?;
        if reply.confirms_deletion() {
            self.note_deletion(Entry::GroupGone { site, name }, Kind::Group, id);
        }
        Ok(reply)
    }

    /// The caller has seen by a read that the id is that of one of the run's members.
    pub async fn delete_member(&self, id: Uuid, address: String) -> Result<RawReply, Stop> {
        let reply = self.link.call(Site::First, |client| client.delete_member(id)).await?;
        if reply.confirms_deletion() {
            let entry = Entry::Deleted { site: Site::First, addresses: vec![address] };
            self.note_deletion(entry, Kind::Member, id);
        }
        Ok(reply)
    }

    fn note_deletion(&self, entry: Entry, kind: Kind, id: Uuid) {
        self.ledger.note(entry);
        self.ledger.set_deleted(kind, id, true);
        self.link.budget().deleted_one();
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
