//! What all the cases of a run share.

use std::collections::{HashMap, HashSet};
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, OnceLock};
use std::time::{Duration, Instant};

use serde_json::Value;
use tokio_util::sync::CancellationToken;
use uuid::Uuid;

use super::read_back::Reading;
use super::stock::Stock;
use crate::bind::{Binding, Sent};
use crate::error::Stop;
use crate::judge::{Exchange, Need, Selection, Status, id_of};
use crate::report::Coverage;
use crate::send::{Entry, Ledger, Link, Reported, lock};
use crate::{Suite, Tag, UsageError};

pub struct Session<'a> {
    pub suite: &'a Suite,
    pub selection: Selection,
    pub link: Link,
    pub ledger: Ledger,
    pub tag: Tag,
    pub started: Instant,
    pub site_slug: OnceLock<String>,
    pub site_groups: OnceLock<SiteGroups>,
    pub stock: tokio::sync::Mutex<Stock>,
    pub reading: Mutex<Reading>,
    pub tally: Mutex<Tally>,
    /// What the target lacks, and how that showed.
    lacks: Mutex<HashMap<Need, String>>,
    member_ids: Mutex<HashSet<Uuid>>,
    request_ids: Mutex<HashSet<Uuid>>,
    playings: AtomicUsize,
    bulk_requests: AtomicU64,
}

/// The groups that the site had before the run.
#[derive(Debug, Default)]
pub struct SiteGroups {
    pub all: HashSet<Uuid>,
    pub scope: Vec<Uuid>,
}

#[derive(Debug, Default)]
pub struct Tally {
    pub coverage: Coverage,
    pub sporadic_errors: u64,
    pub members_deleted: u64,
    pub groups_deleted: u64,
    /// Members of the stock that a faulty target created again.
    pub stock_recreated: usize,
}

impl<'a> Session<'a> {
    pub fn new(suite: &'a Suite, interrupted: &CancellationToken) -> Result<Self, UsageError> {
        suite.target.check_for_writing()?;
        let link = Link::new(&suite.target, suite.limits, suite.listener.clone(), interrupted)?;
        if suite.keep {
            link.budget().requests_to_delete_one = 0;
        }
        Ok(Self {
            suite,
            selection: Selection::new(&suite.only, &suite.skip)?,
            link,
            ledger: Ledger::default(),
            tag: Tag::random(),
            started: Instant::now(),
            site_slug: OnceLock::new(),
            site_groups: OnceLock::new(),
            stock: Default::default(),
            reading: Mutex::default(),
            tally: Mutex::default(),
            lacks: Mutex::default(),
            member_ids: Mutex::default(),
            request_ids: Mutex::default(),
            playings: AtomicUsize::new(0),
            bulk_requests: AtomicU64::new(0),
        })
    }

    /// Addresses that no other playing has.
    pub fn new_binding(&self, stock: Vec<String>) -> Binding<'a> {
        let prefix = self.tag.prefix(self.playings.fetch_add(1, Relaxed));
        Binding { prefix, domain: &self.suite.target.email_domain, stock, groups: HashMap::new() }
    }

    pub fn lacks(&self, need: Need) -> Option<String> {
        lock(&self.lacks).get(&need).cloned()
    }

    pub fn note_lack(&self, need: Need, why: impl Into<String>) {
        lock(&self.lacks).entry(need).or_insert_with(|| why.into());
    }

    /// The requests so far, but for those that only tidied up.
    pub fn testing_requests(&self) -> u64 {
        let Tally { members_deleted, groups_deleted, .. } = *lock(&self.tally);
        self.link.budget().requests - members_deleted - groups_deleted
    }

    pub fn errs_by_chance(&self) -> bool {
        lock(&self.tally).sporadic_errors > 0
    }

    pub fn scope_groups(&self) -> &[Uuid] {
        self.site_groups.get().map_or(&[], |groups| &groups.scope)
    }

    /// Sends a bulk request, with its entries in the budget and the ledger before and after.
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

        let exchange = self
            .link
            .post_bulk(&sent, time_limit)
            .await
            .map(|reply| self.recognise(Exchange::new(sent, reply)));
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

    /// Marks the ids in a reply that the run has seen before.
    fn recognise(&self, mut exchange: Exchange) -> Exchange {
        let request_id = exchange.reply.header("x-request-id").and_then(|id| id.parse().ok());
        exchange.request_id_is_reused =
            request_id.is_some_and(|id| !lock(&self.request_ids).insert(id));

        let mut seen = lock(&self.member_ids);
        let results = exchange.results().into_iter().flatten().enumerate();
        let reused = results.filter(|(_, result)| {
            Status::of(result) == Some(Status::Created)
                && member_id(result).is_some_and(|id| !seen.insert(id))
        });
        exchange.reused_member_ids = reused.map(|(index, _)| index).collect();

        let recreated = exchange
            .pairs()
            .filter(|pair| pair.item().prior.is_member() && pair.is(Status::Created))
            .count();
        let mut tally = lock(&self.tally);
        tally.stock_recreated += recreated;
        tally.coverage.add(&exchange.sent);
        exchange
    }
}

fn member_id(result: &Value) -> Option<Uuid> {
    id_of(&result["member"])
}

fn created_in(exchange: &Exchange) -> Vec<Reported> {
    let created = exchange.pairs().filter(|pair| pair.is(Status::Created));
    created
        .map(|pair| Reported {
            address: pair.item().address.clone(),
            id: pair.result().and_then(member_id),
        })
        .collect()
}
