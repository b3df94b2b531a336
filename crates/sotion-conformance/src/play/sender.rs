//! Sends a case's bulk requests, and tells a fault from an outage, a quota or a revoked key.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use super::seen::SeenIds;
use crate::bind::Binding;
use crate::case::{Item, Request};
use crate::error::Stop;
use crate::model::{Exchange, Model, Sent, Site};
use crate::report::Coverage;
use crate::send::{Link, Patience, Writer};
use crate::sync::lock;
use crate::tag::Tag;

pub struct Sender<'a> {
    link: &'a Link,
    writer: &'a Writer<'a>,
    tag: &'a Tag,
    domain: &'a str,
    attempts: AtomicUsize,
    seen: SeenIds,
    coverage: Mutex<Coverage>,
}

impl<'a> Sender<'a> {
    pub fn new(link: &'a Link, writer: &'a Writer<'a>, tag: &'a Tag, domain: &'a str) -> Self {
        let (attempts, seen, coverage) = Default::default();
        Self { link, writer, tag, domain, attempts, seen, coverage }
    }

    pub fn coverage(&self) -> Coverage {
        lock(&self.coverage).clone()
    }

    /// Addresses that no other attempt has.
    pub fn new_binding(&self, fillers: Vec<String>) -> Binding<'a> {
        let prefix = self.tag.prefix(self.attempts.fetch_add(1, Relaxed));
        Binding { prefix, domain: self.domain, fillers, groups: Default::default() }
    }

    /// A request that can create nobody means the same the second time, which saves starting over.
    pub async fn send(&self, sent: Arc<Sent>) -> Result<Exchange, Stop> {
        let is_harmless = sent.items.iter().all(|item| item.prior.is_member());
        let mut exchange = self.post(Arc::clone(&sent), None).await?;
        for _ in 0..2 {
            if is_harmless && exchange.reply.is_transient() && !exchange.reply.timed_out {
                exchange = self.post(Arc::clone(&sent), None).await?;
            }
        }
        Ok(exchange)
    }

    /// Sends the plainest new address, waiting out an outage. If even that is refused, no refusal
    /// says anything about the contract.
    pub async fn check_that_it_takes_members(&self) -> Result<(), Stop> {
        let alone = Request::of([Item::fresh(0)]);
        // In case it is a single item, or an absent field, that the target wrongly refuses.
        let filled =
            Request::of([0, 1].map(|slot| Item::fresh(slot).named("Sample Reader").paid(true)));
        let mut patience = Patience::running(self.link);
        let (mut why, mut binding) = (String::new(), self.new_binding(Vec::new()));
        for request in [&alone, &alone, &alone, &filled] {
            let exchange = loop {
                let sent = binding.bind(request, &Model::default());
                let exchange = self.post(Arc::new(sent), patience.time_left()).await?;
                if !exchange.reply.is_transient() {
                    break exchange;
                }
                patience.wait_after(&exchange.reply).await?;
                binding = self.new_binding(Vec::new());
            };
            if !exchange.is_refusal() {
                return Ok(());
            }
            why = exchange.reply.explain_refusal(Site::First);
        }
        Err(Stop::Refusing(why))
    }

    async fn post(&self, sent: Arc<Sent>, time_limit: Option<Duration>) -> Result<Exchange, Stop> {
        let mut exchange = self.writer.post(Arc::clone(&sent), time_limit).await?;
        self.seen.recognise(&mut exchange);
        lock(&self.coverage).add(sent.items.len(), sent.traits().iter().copied());
        Ok(exchange)
    }
}
