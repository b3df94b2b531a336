//! Follows up on good items that a step did not put to the test, so that one value hides no other.

use std::collections::HashSet;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use super::attempt::{Abort, Attempt};
use crate::case::{Item, LARGE_BATCH, Request, Who};
use crate::history::{Copies, Op, Purpose, Round, Site};

/// So many errors in a row look like one cause, and not like chance or their own values.
pub const RUN_OF_ERRORS: usize = 8;
/// A refused batch is split only if it has at least this many untested new addresses.
const PACKED: usize = 3;
/// The most requests that splitting may take: for one batch, and for the whole run.
const PIECES: usize = 240;
const PIECES_IN_ALL: usize = 400;
/// A retry includes the batch's other items, to keep the failed one at its position, only if they
/// take at most this long.
const TIME_FOR_BYSTANDERS: Duration = Duration::from_secs(5);

impl Attempt<'_> {
    pub async fn explore(&mut self, requests: &[Request]) -> Result<(), Abort> {
        let op = self.send(requests, Purpose::Step).await?;
        let refused = requests.iter().zip(op.exchanges()).find(|(_, it)| it.hides_its_items());
        if let Some((request, _)) = refused {
            let untested = self.untested(request, |_| true);
            if untested.len() >= PACKED {
                return self.split(request, untested).await;
            }
        }
        let key =
            |copies: Copies<'_>| (copies.first().exchange.sent.site(), copies.item().who.clone());
        let mut waiting: HashSet<_> = errors_in(&op).map(key).collect();
        // Of the requests that raced for an address, only the first is repeated for it.
        for request in requests {
            let whos = request.items.iter().map(|item| &item.who);
            let is_due = |who: &&Who| waiting.remove(&(Site::of(request.caller), (*who).clone()));
            let failed: HashSet<_> = whos.filter(is_due).cloned().collect();
            if !failed.is_empty() {
                self.repeat(request, failed).await?;
            }
        }
        Ok(())
    }

    /// Sends the request again for as long as that gets more of its failed items through. Each is
    /// then in the same place, and it costs no member that was not due anyway.
    async fn repeat(&mut self, request: &Request, mut failed: HashSet<Who>) -> Result<(), Abort> {
        let request = &self.affordable(request, &failed);
        while !failed.is_empty() {
            let op = self.send(std::slice::from_ref(request), Purpose::Repeat).await?;
            let still = failed_in(&op);
            if still.is_superset(&failed) {
                // One item may take all those after it down with it.
                let in_runs = errors_in(&op).filter(|copies| {
                    copies.errors_in_a_row() >= RUN_OF_ERRORS || op.exchanges()[0].is_refusal()
                });
                let in_runs: HashSet<_> = in_runs.map(|copies| &copies.item().who).collect();
                let untested = self.untested(request, |who| in_runs.contains(who));
                if untested.len() >= PACKED {
                    self.split(request, untested).await?;
                }
                break;
            }
            failed.retain(|who| still.contains(who));
        }
        Ok(())
    }

    /// The request to retry. If the other items would take long, it has only the failed ones. That
    /// still shows an error that the item itself causes. An error that depends on the position
    /// stays a suspect, and shrinking retries it at that position.
    fn affordable(&self, request: &Request, failed: &HashSet<Who>) -> Request {
        let mut request = request.clone();
        let pace = self.driver.link.pace(Site::of(request.caller));
        if pace.time_for_members(0, request.items.len() as u64) > TIME_FOR_BYSTANDERS {
            request.items.retain(|item| failed.contains(&item.who));
        }
        request
    }

    /// Halves the items until each half goes through, or is a single item.
    async fn split(&mut self, request: &Request, mut items: Vec<Item>) -> Result<(), Abort> {
        // Values of one kind then stand together, and many long names cannot use up the budget first.
        items.sort_by_key(|item| item.name.text().map(str::len));
        let (mut pending, mut sent, mut hangs_from) = (halves(items), 0, usize::MAX);
        while let Some(items) = pending.pop() {
            // Each hang takes a time-out, so a size that has hung once is not tried again.
            if items.len() >= hangs_from {
                pending.extend(halves(items));
                continue;
            }
            sent += 1;
            if sent > PIECES || self.driver.sender.pieces.fetch_add(1, Relaxed) >= PIECES_IN_ALL {
                self.played.untested += items.len() + pending.iter().map(Vec::len).sum::<usize>();
                break;
            }
            let piece = Request { items, topic: None, ..request.clone() };
            let is_single = piece.items.len() == 1;
            let op = self.send(std::slice::from_ref(&piece), Purpose::Piece).await?;
            let (exchange, failed) = (&op.exchanges()[0], failed_in(&op));
            if exchange.reply.timed_out && piece.items.len() > LARGE_BATCH {
                hangs_from = piece.items.len() - 1;
            }
            let untested =
                self.untested(&piece, |who| exchange.hides_its_items() || failed.contains(who));
            if !is_single {
                pending.extend(halves(untested));
            }
        }
        Ok(())
    }

    /// The request's new addresses that `is_wanted` picks and that are no members yet, each once.
    fn untested(&self, request: &Request, is_wanted: impl Fn(&Who) -> bool) -> Vec<Item> {
        let mut seen = HashSet::new();
        let is_new = |who| !self.model.prior(Site::of(request.caller), who).is_member();
        request
            .items
            .iter()
            .filter(|item| is_new(&item.who) && is_wanted(&item.who) && seen.insert(&item.who))
            .cloned()
            .collect()
    }
}

fn errors_in(op: &Op) -> impl Iterator<Item = Copies<'_>> {
    op.round().into_iter().flat_map(Round::undue_errors)
}

fn failed_in(op: &Op) -> HashSet<Who> {
    errors_in(op).map(|copies| copies.item().who.clone()).collect()
}

/// The first half comes last, to be taken first.
fn halves(mut items: Vec<Item>) -> Vec<Vec<Item>> {
    let second = items.split_off(items.len() / 2);
    [second, items].into_iter().filter(|half| !half.is_empty()).collect()
}
