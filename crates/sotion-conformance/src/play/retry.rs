//! Second chances for good items that got `error`. Only a refusal that persists is a failure.

use std::collections::HashSet;
use std::sync::atomic::Ordering::Relaxed;

use super::attempt::{Abort, Attempt};
use crate::case::{Item, Request, Who};
use crate::model::{Purpose, Round, Status};

const TRIES_ALONE: usize = 3;
const TRIES_IN_PLACE: usize = 5;
/// Fewer where each try renews every address.
const TRIES_IN_PLACE_IF_COSTLY: usize = 3;
/// For a target that is known to err by chance: over a whole run, a few errors in a row do happen.
const TRIES_AGAINST_CHANCE: usize = 15;
/// For the only item of a case that asks an open question, whose answer has to be stable.
const TRIES_FOR_AN_ANSWER: usize = 4;
/// So few new addresses are cheap to renew.
const FEW: usize = 5;

impl Attempt<'_> {
    /// Tries the first and the last such item. The rest are taken to share their cause.
    pub async fn retry_errors(&mut self, request: &Request, round: &Round) -> Result<(), Abort> {
        let errored: Vec<_> = round.answered().filter(|copies| copies.got_undue_error()).collect();
        let Some(last) = errored.last() else { return Ok(()) };
        let mut all_pass = true;
        for copies in errored[..errored.len() - 1].first().into_iter().chain([last]) {
            let item = request.items.iter().find(|item| item.who == copies.item().who);
            let Some(item) = item else { continue };
            all_pass &= self.passes_alone(request, item).await?;
        }
        if all_pass && request.items.len() > 1 && !last.is_repeated() {
            all_pass = self.passes_in_place(request, round, last.first().position).await?;
        }
        if all_pass {
            self.player.sporadic_errors.fetch_add(errored.len() as u64, Relaxed);
        }
        Ok(())
    }

    /// Sends the one item of an open question again, for as long as its answer may be chance.
    pub async fn retry_for_an_answer(&mut self, request: &Request) -> Result<(), Abort> {
        for _ in 0..TRIES_FOR_AN_ANSWER {
            if request.items.len() == 1 && self.has_doubtful_answer() {
                let round = self.round(std::slice::from_ref(request), Purpose::Retry).await?;
                self.answer_questions(&round.exchanges[0]);
            }
        }
        Ok(())
    }

    fn tries(&self, usual: usize) -> usize {
        if self.player.sporadic_errors() > 0 { TRIES_AGAINST_CHANCE } else { usual }
    }

    async fn passes_alone(&mut self, request: &Request, item: &Item) -> Result<bool, Abort> {
        let tries = self.tries(TRIES_ALONE);
        for attempt in 1..=tries {
            let purpose = if attempt == tries { Purpose::LastRetryAlone } else { Purpose::Retry };
            if !self.errs_alone(request, item, purpose).await? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    async fn errs_alone(
        &mut self,
        request: &Request,
        item: &Item,
        purpose: Purpose,
    ) -> Result<bool, Abort> {
        let alone = Request {
            items: vec![item.clone()],
            groups: request.groups.clone(),
            caller: request.caller,
            ..Request::default()
        };
        Ok(self.round(&[alone], purpose).await?.answered().any(|copies| copies.got_undue_error()))
    }

    /// An item that passes alone may still be refused every time for its position or its neighbours.
    async fn passes_in_place(
        &mut self,
        request: &Request,
        round: &Round,
        position: usize,
    ) -> Result<bool, Abort> {
        let new: Vec<_> = round.answered().filter(|copies| copies.prior().is_free()).collect();
        // A run of errors up to the end looks like a cap on what one request may create.
        let looks_capped =
            new.len() > FEW && new.iter().rev().take(3).all(|copies| copies.got_undue_error());
        let is_renewed =
            |who: &Who| new.len() <= FEW || looks_capped || *who == request.items[position].who;
        let renewed: HashSet<_> =
            new.iter().map(|copies| copies.item().who).filter(is_renewed).collect();

        let tries =
            if renewed.len() > 100 { TRIES_IN_PLACE_IF_COSTLY } else { self.tries(TRIES_IN_PLACE) };
        for attempt in 1..=tries {
            let mut again = request.clone();
            self.renewals += 1;
            for item in again.items.iter_mut().filter(|item| renewed.contains(&item.who)) {
                item.who = item.who.renewed(self.renewals);
            }
            let purpose =
                if attempt == tries { Purpose::LastRetryInPlace(position) } else { Purpose::Retry };
            let round = self.round(std::slice::from_ref(&again), purpose).await?;
            if !round.exchanges[0].pairs().nth(position).is_some_and(|pair| pair.is(Status::Error))
            {
                return Ok(true);
            }
            // The like of it has to pass alone each time, or the errors are not about the place. One
            // or two of those also keep a server that errs on every nth item out of step with the batch.
            for _ in 0..if attempt < tries { 1 + attempt % 2 } else { 0 } {
                let mut like = request.items[position].clone();
                if renewed.contains(&like.who) {
                    self.renewals += 1;
                    like.who = like.who.renewed(self.renewals);
                }
                if self.errs_alone(request, &like, Purpose::Retry).await? {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }
}
