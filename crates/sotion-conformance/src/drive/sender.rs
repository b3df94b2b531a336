//! Gets a bulk request through, and tells a fault from an outage, a quota or a revoked key.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use sotion_client::raw::Wait;
use tokio::sync::{Semaphore, SemaphorePermit};
use tokio::time::Instant;

use super::stage::Stage;
use super::unanswered::Unanswered;
use crate::case::{Item, Request};
use crate::chance::Tally;
use crate::error::Stop;
use crate::history::{Exchange, Model, Sent, Site};
use crate::link::{Link, Patience, Try, Writer, usual_time};
use crate::sync::lock;
use crate::text::excerpt;

/// Each time that a request has failed again, it waits this much longer.
const SLOWLY: Duration = Duration::from_millis(250);
/// A limiter can refuse a request twice just after it has served another.
const FEWEST_REPEATS: usize = 4;
/// A limiter that counts members lets the small control requests through while it refuses a batch.
/// So a 503 for one has to outlast a usual window.
const LONGEST_WINDOW: Duration = Duration::from_secs(70);
/// Batches go side by side only while the target would finish them all in this time, one after the
/// other. It is well within what gateways allow.
const GOOD_TIME: Duration = Duration::from_secs(10);

pub struct Sender<'a> {
    link: &'a Link,
    pub writer: &'a Writer<'a>,
    /// Gives the control requests their addresses.
    controls: Stage<'a>,
    /// A permit for each millisecond of `GOOD_TIME`. A request that has to go alone takes them all.
    room: Semaphore,
    /// Bulk requests, and the transient failures that went away.
    losses: Mutex<Tally>,
    has_persisted: AtomicBool,
    has_just_refused: AtomicBool,
    /// How many parts of refused batches have been sent.
    pub(super) pieces: AtomicUsize,
    unanswered: Unanswered<'a>,
}

impl<'a> Sender<'a> {
    pub fn new(writer: &'a Writer<'a>, controls: Stage<'a>) -> Self {
        let (link, room) = (writer.link, Semaphore::new(GOOD_TIME.as_millis() as usize));
        let (losses, has_persisted, has_just_refused, pieces) = Default::default();
        let unanswered = Unanswered::new(link);
        Self {
            link,
            writer,
            controls,
            room,
            losses,
            has_persisted,
            has_just_refused,
            pieces,
            unanswered,
        }
    }

    /// Whether the last batch got a 4xx, which on a faulty target can spoil the next.
    pub fn has_just_refused(&self) -> bool {
        self.has_just_refused.load(Relaxed)
    }

    /// Sends the request, and retries after each transient failure. It returns such a failure only
    /// if it came every time, even with slow retries and nothing else in flight, while control
    /// requests succeeded in between.
    pub async fn send(&self, sent: Arc<Sent>) -> Result<Exchange, Stop> {
        let mut exchange = {
            let _with_others = self.take_room(self.room_for(&sent)).await;
            self.writer.post(Arc::clone(&sent), self.unanswered.first_try_at(&sent)).await?
        };
        // Once one request has been proven to fail every time, others need fewer repeats. The run
        // fails anyway, so that cannot cause a false alarm.
        let is_known = self.has_persisted.load(Relaxed);
        let needed =
            if is_known { 2 } else { lock(&self.losses).repeats_needed().max(FEWEST_REPEATS) };
        let (mut losses, mut timeouts, mut alone) = (0, 0, None);
        let (started, window) = (Instant::now(), LONGEST_WINDOW.min(self.link.max_wait()));
        while exchange.reply.is_transient() {
            losses += 1;
            timeouts += u32::from(exchange.reply.timed_out);
            if losses > 1 || timeouts > 0 {
                if alone.is_none() {
                    alone = Some(self.take_room(GOOD_TIME).await);
                }
                self.send_control().await.map_err(|stop| after_the_failure_of(&sent, stop))?;
            }
            if exchange.reply.timed_out && self.unanswered.is_hung(&exchange, timeouts)? {
                return Ok(exchange);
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
            self.link.wait(Wait::Retry(pause)).await?;
            if exchange.reply.may_be_running {
                self.unanswered.outwait(&exchange).await?;
            }
            exchange = self.writer.post(Arc::clone(&sent), Try::Repeat).await?;
            exchange.reply.follows_a_loss = true;
        }
        let tally = &mut *lock(&self.losses);
        (tally.trials, tally.hits) =
            (tally.trials + u64::from(losses) + 1, tally.hits + u64::from(losses));
        self.has_just_refused.store(exchange.reply.is_client_error(), Relaxed);
        Ok(exchange)
    }

    /// If even the plainest new address is refused, no refusal says anything about the contract.
    pub async fn check_that_it_takes_members(&self) -> Result<(), Stop> {
        let with_others = self.take_room(Duration::ZERO).await;
        let outcome = self.send_control().await;
        drop(with_others);
        match outcome {
            // The target may be refusing because of the requests in flight, so try once more alone.
            Err(Stop::Refusing(_)) => {
                let _alone = self.take_room(GOOD_TIME).await;
                self.send_control().await
            }
            outcome => outcome,
        }
    }

    /// How much of `GOOD_TIME` the request reserves. It reserves none in a race, or if the user has
    /// set `--concurrency`.
    fn room_for(&self, sent: &Sent) -> Duration {
        if sent.racer.is_some() || self.link.budget().limits.concurrency.is_some() {
            Duration::ZERO
        } else {
            usual_time(sent, self.link.pace(sent.site()))
        }
    }

    async fn take_room(&self, time: Duration) -> SemaphorePermit<'_> {
        let permits = time.min(GOOD_TIME).as_millis().max(1) as u32;
        self.room.acquire_many(permits).await.expect("the semaphore is never closed")
    }

    /// Sends the plainest new address, waiting out an outage.
    async fn send_control(&self) -> Result<(), Stop> {
        let alone = Request::of([Item::fresh(0)]);
        // In case it is a single item, or an absent field, that the target wrongly refuses.
        let filled =
            Request::of([0, 1].map(|slot| Item::fresh(slot).named("Sample Reader").paid(true)));
        let (mut binding, mut patience) =
            (self.controls.binding(), Patience::new(self.link, Site::First));
        let mut why = String::new();
        // As many tries as it takes to rule out sporadic errors on any target.
        for request in [&alone, &filled].into_iter().cycle().take(Tally::default().repeats_needed())
        {
            let mut attempt = Try::First;
            let exchange = loop {
                let sent = binding.bind(request, &Model::default(), None);
                let exchange = self.writer.post(Arc::new(sent), attempt).await?;
                if !exchange.reply.is_transient() {
                    break exchange;
                } else if exchange.reply.may_be_running {
                    // Fresh addresses serve just as well, so there is no need to wait for the lost
                    // request.
                    binding = self.controls.binding();
                }
                patience.wait_after(&exchange.reply).await?;
                attempt = Try::Repeat;
            };
            if !exchange.is_refusal() {
                self.has_just_refused.store(false, Relaxed);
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

/// A request may have taken the whole target down, so it is named.
fn after_the_failure_of(sent: &Sent, stop: Stop) -> Stop {
    let Stop::Unresponsive(why) = stop else { return stop };
    let body = excerpt(&String::from_utf8_lossy(&sent.body));
    Stop::Unresponsive(format!("{why}. The first bulk request that failed was {body}"))
}
