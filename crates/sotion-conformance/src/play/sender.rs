//! Gets a bulk request through, and tells a fault from an outage, a quota or a revoked key.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use tokio::sync::RwLock;

use super::Stage;
use super::chance::{Chance, Tally};
use crate::case::{Item, Request};
use crate::error::Stop;
use crate::model::{Exchange, Model, Origin, Sent, Site};
use crate::send::{Link, Patience, Writer};

/// Each time that a request has failed again, it waits this much longer.
const SLOWLY: Duration = Duration::from_millis(250);
/// A limiter can refuse a request twice just after it has served another.
const FEWEST_REPEATS: usize = 4;
/// A limiter that counts members lets the small control requests through while it refuses a batch.
/// So a 503 for one has to outlast a usual window.
const LONGEST_WINDOW: Duration = Duration::from_secs(70);

pub struct Sender<'a> {
    link: &'a Link,
    writer: &'a Writer<'a>,
    /// Gives the control requests their addresses.
    controls: Stage<'a>,
    /// Held for writing by a request that has to go alone.
    turn: RwLock<()>,
    has_persisted: AtomicBool,
}

impl<'a> Sender<'a> {
    pub fn new(link: &'a Link, writer: &'a Writer<'a>, controls: Stage<'a>) -> Self {
        Self {
            link,
            writer,
            controls,
            turn: RwLock::new(()),
            has_persisted: AtomicBool::new(false),
        }
    }

    /// Sends it again after each transient failure. The reply is one of those only if the request
    /// got it every time, alone and slowly, while control requests passed in between.
    pub async fn send(&self, sent: Arc<Sent>, chance: &Chance) -> Result<Exchange, Stop> {
        let mut exchange = {
            let _with_others = self.turn.read().await;
            self.writer.post(Arc::clone(&sent), None).await?
        };
        // A second request that keeps failing needs no proof of its own: it adds no new alarm.
        let is_known = self.has_persisted.load(Relaxed);
        let needed =
            if is_known { 2 } else { chance.tallies().losses.repeats_needed().max(FEWEST_REPEATS) };
        let (mut losses, mut timeouts, mut alone) = (0, 0, None);
        let (started, window) = (Instant::now(), LONGEST_WINDOW.min(self.link.max_wait()));
        while exchange.reply.is_transient() {
            losses += 1;
            timeouts += u32::from(exchange.reply.timed_out);
            if timeouts > 1 {
                let summary = exchange.reply.summary();
                return Err(Stop::Unresponsive(format!(
                    "the target hangs on a bulk request ({summary}); raise --timeout"
                )));
            } else if losses > 1 || timeouts > 0 {
                if alone.is_none() {
                    alone = Some(self.turn.write().await);
                }
                self.send_control().await?;
            }
            let may_be_limited = exchange.reply.status == Some(503)
                && sent.items.len() > needed
                && started.elapsed() < window;
            let pause = match losses as usize > needed {
                false if is_known => Duration::ZERO,
                false => SLOWLY * (losses - 1),
                true if may_be_limited && !is_known => started.elapsed().min(window / 5),
                true => {
                    self.has_persisted.store(true, Relaxed);
                    return Ok(exchange);
                }
            };
            self.link.pause(pause, "the target to come back").await?;
            exchange = self.writer.post(Arc::clone(&sent), None).await?;
            exchange.reply.follows_a_loss = true;
        }
        chance.got_through_after(losses.into());
        Ok(exchange)
    }

    /// If even the plainest new address is refused, no refusal says anything about the contract.
    pub async fn check_that_it_takes_members(&self) -> Result<(), Stop> {
        let with_others = self.turn.read().await;
        let outcome = self.send_control().await;
        drop(with_others);
        match outcome {
            // It may be the other requests that it cannot bear.
            Err(Stop::Refusing(_)) => {
                let _alone = self.turn.write().await;
                self.send_control().await
            }
            outcome => outcome,
        }
    }

    /// Sends the plainest new address, waiting out an outage.
    async fn send_control(&self) -> Result<(), Stop> {
        let alone = Request::of([Item::fresh(0)]);
        // In case it is a single item, or an absent field, that the target wrongly refuses.
        let filled =
            Request::of([0, 1].map(|slot| Item::fresh(slot).named("Sample Reader").paid(true)));
        let (binding, mut patience) =
            (self.controls.binding([].into()).1, Patience::running(self.link));
        let mut why = String::new();
        // As many tries as it takes to rule out sporadic errors on any target.
        for request in [&alone, &filled].into_iter().cycle().take(Tally::default().repeats_needed())
        {
            let sent = Arc::new(binding.bind(request, &Model::default(), Origin::default(), None));
            let mut exchange = self.writer.post(Arc::clone(&sent), patience.time_left()).await?;
            while exchange.reply.is_transient() {
                patience.wait_after(&exchange.reply).await?;
                exchange = self.writer.post(Arc::clone(&sent), patience.time_left()).await?;
            }
            if !exchange.is_refusal() {
                return Ok(());
            }
            why = exchange.reply.explain_refusal(Site::First);
            if exchange.reply.is_refusal() && *request == filled {
                break;
            }
        }
        Err(Stop::Refusing(why))
    }
}
