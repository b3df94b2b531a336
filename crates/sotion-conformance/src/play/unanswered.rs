//! Tells what has become of a batch that got no answer: it hangs, it is slow, or it is over.

use std::collections::HashSet;
use std::sync::Mutex;
use std::time::Duration;

use serde_json::Value;
use sotion_client::raw::Wait;
use tokio::time::Instant;

use crate::error::Stop;
use crate::model::{Exchange, Row, Sent, normalized};
use crate::send::{
    LATE_WRITES, LONG_WAIT, Link, Try, Writer, longest_time, shows_a_hang, usual_time,
};
use crate::sync::lock;
use crate::text::{counted, rough_time};

/// What a run may spend on further requests that hang, once one has been shown to.
const TIME_FOR_HANGS: Duration = Duration::from_mins(5);

pub struct Unanswered<'a> {
    link: &'a Link,
    writer: &'a Writer<'a>,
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
    pub fn new(link: &'a Link, writer: &'a Writer<'a>) -> Self {
        Self { link, writer, hangs: Mutex::default() }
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

    /// Waits until a batch whose reply was lost can no longer be running. That is after the longest
    /// time that it should need. If that is far off, or the batch has outrun its pace, the site is
    /// watched until the batch's members stop appearing, and only the missing ones are waited for.
    pub async fn outwait(&self, exchange: &Exchange) -> Result<(), Stop> {
        let (sent, reply) = (&*exchange.sent, &exchange.reply);
        let longest = |created| longest_time(sent, created, self.link.pace(sent.site()));
        let mut due = reply.in_flight.0 + longest(0);
        if reply.waited() >= LONG_WAIT || reply.timed_out || due > Instant::now() + LATE_WRITES {
            let mut seen = HashSet::new();
            self.look_for_more(sent, &mut seen).await?;
            self.link.wait(Wait::LostBatch(LATE_WRITES)).await?;
            while self.look_for_more(sent, &mut seen).await? {
                self.writer.note_late_write(sent.site());
                if reply.timed_out {
                    return Err(too_slow(exchange));
                }
                self.link.wait(Wait::LostBatch(LATE_WRITES)).await?;
            }
            due = due.min(Instant::now() + longest(seen.len()));
        }
        self.link.wait(Wait::LostBatch(due.saturating_duration_since(Instant::now()))).await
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
    sent.caller.has_key() && !sent.is_valid_but_for_size()
}

fn too_slow(exchange: &Exchange) -> Stop {
    Stop::Unresponsive(format!(
        "the target answers other requests, and may only be slow with a batch of {} ({}); raise \
         --timeout",
        counted(exchange.sent.items.len(), "item"),
        exchange.reply.summary()
    ))
}
