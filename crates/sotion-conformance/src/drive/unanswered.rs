//! Tells what has become of a batch that got no answer: it hangs, it is slow, or it is over.

use std::collections::HashSet;
use std::sync::Mutex;
use std::time::Duration;

use serde_json::Value;
use sotion_client::raw::Wait;

use crate::error::Stop;
use crate::history::{Exchange, Row, Sent, normalized};
use crate::link::{Link, QUIET, Try, shows_a_hang, usual_time};
use crate::sync::lock;
use crate::text::{counted, rough_time};

/// A batch that takes less than this is waited for without spending reads on it.
const WORTH_WATCHING: Duration = Duration::from_secs(1);
/// What a run may spend on further requests that hang, once one has been shown to.
const TIME_FOR_HANGS: Duration = Duration::from_mins(5);

pub struct Unanswered<'a> {
    link: &'a Link,
    hangs: Mutex<Hangs>,
}

/// What is known of requests that are never answered while others are.
#[derive(Default)]
struct Hangs {
    on_odd_input: bool,
    /// This breaks a graver rule, so it needs a proof of its own.
    on_valid_input: bool,
    time_spent: Duration,
}

impl<'a> Unanswered<'a> {
    pub fn new(link: &'a Link) -> Self {
        Self { link, hangs: Mutex::default() }
    }

    pub fn first_try_at(&self, sent: &Sent) -> Try {
        let hangs = lock(&self.hangs);
        let may_hang = hangs.on_valid_input || (hangs.on_odd_input && is_odd(sent));
        if may_hang { Try::AfterAHang } else { Try::First }
    }

    /// For a request that has timed out so often, on a target that has just answered a control
    /// request. False if it needs another try.
    pub fn is_hung(&self, exchange: &Exchange, timeouts: u32) -> Result<bool, Stop> {
        let (sent, waited) = (&*exchange.sent, exchange.reply.waited());
        let pace = self.link.pace(sent.site());
        if self.link.target().timeout.is_some() && !shows_a_hang(waited, sent, pace) {
            let is_hopeless = timeouts > 1 || waited < usual_time(sent, pace);
            return if is_hopeless { Err(too_slow(exchange)) } else { Ok(false) };
        }
        let (is_known, mut hangs) = (self.first_try_at(sent) == Try::AfterAHang, lock(&self.hangs));
        if is_known {
            hangs.time_spent += waited;
        } else if timeouts > 1 {
            hangs.on_odd_input = true;
            hangs.on_valid_input = !is_odd(sent);
        }
        if hangs.time_spent > TIME_FOR_HANGS {
            return Err(Stop::Unresponsive(format!(
                "the target hangs on some requests, and the run has waited {} for those; fix that \
                 first, or set a shorter --timeout",
                rough_time(hangs.time_spent)
            )));
        }
        Ok(is_known || timeouts > 1)
    }

    /// Holds the retry of a batch back for as long as its members keep appearing, so that a slow
    /// server does not get it twice at once. The write stays open in the tally all the same.
    pub async fn outwait(&self, exchange: &Exchange) -> Result<(), Stop> {
        let (sent, reply) = (&*exchange.sent, &exchange.reply);
        let pace = self.link.pace(sent.site());
        let usual = pace.longest_time(sent.new_addresses().len()).max(reply.waited());
        // A time-out says nothing of how slow the server is.
        let pause = if reply.timed_out { QUIET } else { usual.min(QUIET) };
        let mut seen = HashSet::new();
        if pause >= WORTH_WATCHING {
            self.look_for_more(sent, &mut seen).await?;
        }
        self.link.wait(Wait::LostBatch(pause)).await?;
        while pause >= WORTH_WATCHING && self.look_for_more(sent, &mut seen).await? {
            if reply.timed_out {
                return Err(too_slow(exchange));
            }
            self.link.wait(Wait::LostBatch(pause)).await?;
        }
        Ok(())
    }

    /// Adds the request's new addresses that are among the site's newest members to `seen`, and
    /// says whether there were any more. It stops at the first page that adds none.
    async fn look_for_more(&self, sent: &Sent, seen: &mut HashSet<String>) -> Result<bool, Stop> {
        let (addresses, before) = (sent.new_addresses(), seen.len());
        let take = |rows: &[Value]| {
            let count = seen.len();
            let listed = rows.iter().map(|row| normalized(&Row::of(row).email));
            seen.extend(listed.filter(|address| addresses.contains(address)));
            seen.len() > count && seen.len() < addresses.len()
        };
        self.link.list(sent.site(), |client| client.list_members().stream(), take).await?;
        Ok(seen.len() > before)
    }
}

/// Whether its input is invalid or borderline, so that a hang would be only a warning.
fn is_odd(sent: &Sent) -> bool {
    sent.request.caller.has_key() && !sent.is_valid_but_for_size()
}

fn too_slow(exchange: &Exchange) -> Stop {
    Stop::Unresponsive(format!(
        "the target answers other requests, and may only be slow with a batch of {} ({}); raise \
         --timeout",
        counted(exchange.sent.items.len(), "item"),
        exchange.reply.summary()
    ))
}
