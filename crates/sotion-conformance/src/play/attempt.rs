//! One attempt at a case, with addresses of its own.

use std::collections::HashSet;
use std::sync::Arc;
use std::time::Duration;

use futures_util::future::{OptionFuture, join, join_all};
use sotion_client::MAX_BATCH_SIZE;
use uuid::Uuid;

use super::{Outcome, Player};
use crate::bind::{Binding, Spelt};
use crate::case::{Case, Class, Filter, Item, LARGE_BATCH, Request, Step, Who};
use crate::error::Stop;
use crate::judge::{Judgement, Need};
use crate::model::{
    Copies, Done, Event, Model, Origin, Prior, Purpose, RawReply, Round, Site, Status, Trace, id_of,
};

/// What follows from a case's own steps.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    /// Failed items are followed up. With `resends`, the members are then sent again.
    Explore { resends: bool },
    /// Nothing: the case is being shrunk, and only its witness is of interest.
    Replay,
}

/// Why an attempt ends early.
pub enum Abort {
    Stop(Stop),
    /// A request whose reply was lost has stored its members, so the case has to start over.
    Spoilt,
}

impl From<Stop> for Abort {
    fn from(stop: Stop) -> Self {
        Self::Stop(stop)
    }
}

pub struct Attempt<'a> {
    pub player: &'a Player<'a>,
    pub binding: Binding<'a>,
    pub model: Model,
    pub trace: Trace,
    pub outcome: &'a mut Outcome,
    pub may_start_over: bool,
}

impl Attempt<'_> {
    pub async fn play(&mut self, case: &Case, mode: Mode) -> Result<(), Abort> {
        for step in &case.steps {
            match (step, mode) {
                (Step::Send(requests), Mode::Explore { .. }) if self.would_flood(requests) => {
                    let why = "the target creates an address twice, so large batches were left out";
                    self.outcome.stop = Some(Stop::Hindered(why));
                }
                (Step::Send(requests), Mode::Explore { .. }) => self.explore(requests).await?,
                (Step::Send(requests), Mode::Replay) => {
                    _ = self
                        .round(requests, Purpose::Step, |errors| {
                            errors
                                .filter(|copies| copies.pairs().any(|pair| pair.item().is_witness))
                        })
                        .await?;
                }
                (Step::Delete(who), _) => self.delete(who).await?,
                (Step::LookUp(who, filter), _) => self.look_up(who, *filter).await?,
            }
            if case.needs_acceptance && self.members(case).is_empty() {
                break;
            }
        }
        let again = self.to_resend(case, mode);
        if again.items.is_empty() { Ok(()) } else { self.explore(&[again]).await }
    }

    /// Repeats and existing members fill a batch at no cost only while they conflict.
    fn would_flood(&self, requests: &[Request]) -> bool {
        let duplicates = self.player.writer.duplicates();
        let sent = |request| self.binding.bind(request, &self.model, Origin::default(), None);
        let room = self.player.effort.most_duplicates.saturating_sub(duplicates.count());
        duplicates.count() > 0
            && requests.iter().any(|it| duplicates.at_risk(&sent(it)) > room.max(LARGE_BATCH))
    }

    /// The way of a request, or of several that race, from top to bottom. `suspect` picks the
    /// undue errors that are worth a finding.
    pub async fn round(
        &mut self,
        requests: &[Request],
        purpose: Purpose,
        suspect: impl for<'r> FnOnce(Errors<'r>) -> Errors<'r>,
    ) -> Result<Arc<Round>, Abort> {
        let mut round = self.send(requests).await?;
        let is_spoilt = self.check_for_lost_writes(&round, purpose)?;
        self.player.observe(&mut round);
        round.suspects = suspect(Errors(round.undue_errors().collect())).whos();
        let judgement = if is_spoilt { Judgement::default() } else { self.judge(&round, purpose) };
        self.model.learn(&round);
        Ok(self.record(requests, purpose, round, judgement))
    }

    async fn send(&mut self, requests: &[Request]) -> Result<Round, Stop> {
        let Player { link, writer, sender, chance, .. } = self.player;
        let doomed = requests.iter().find_map(|request| request.beside_deletion.as_ref());
        let id = OptionFuture::from(doomed.map(|who| self.id_to_delete(who)))
            .await
            .transpose()?
            .flatten();
        let deletion =
            doomed.zip(id).map(|(who, id)| writer.delete_member(id, self.binding.address(who)));

        link.take_turns(requests.len() + usize::from(deletion.is_some())).await?;
        let origin = Origin { attempt: self.trace.attempt, event: self.trace.events.len() };
        let sending = requests.iter().enumerate().map(|(place, request)| {
            let racer = (requests.len() > 1).then_some(place);
            sender.send(Arc::new(self.binding.bind(request, &self.model, origin, racer)), chance)
        });
        let (replies, deleted) =
            join(join_all(Vec::from_iter(sending)), OptionFuture::from(deletion)).await;
        let mut round = Round::new(replies.into_iter().collect::<Result<_, _>>()?);
        if let Some((who, reply)) = doomed.zip(deleted.transpose()?) {
            round.deleted = self.note_deletion(who, &reply).then(|| self.binding.address(who));
        }
        Ok(round)
    }

    /// True if a request whose reply was lost has stored members, whose results nobody will see.
    fn check_for_lost_writes(&mut self, round: &Round, purpose: Purpose) -> Result<bool, Abort> {
        let is_stored = |copies: &Copies<'_>| {
            !copies.prior().is_member()
                && copies.any(Status::Conflict)
                && !copies.any(Status::Created)
        };
        let follows_a_loss = round.exchanges.iter().any(|exchange| exchange.reply.follows_a_loss);
        let stored = round.addresses().filter(|copies| follows_a_loss && is_stored(copies)).count();
        if stored > 0 && self.may_start_over && purpose == Purpose::Step {
            return Err(Abort::Spoilt);
        }
        self.outcome.untested += stored;
        Ok(stored > 0)
    }

    fn judge(&mut self, round: &Round, purpose: Purpose) -> Judgement {
        let first = &round.exchanges[0];
        let rules = self.player.selection.rules().iter();
        for rule in rules.filter(|rule| purpose == Purpose::Step && rule.is_asked_by(first)) {
            if let Some(why) = first.interception() {
                self.outcome.withheld.insert(rule.name(), why);
            } else if let Some(answer) = rule.answer(first) {
                self.outcome.answers.insert(rule.name(), answer);
                *self.outcome.exercised.entry(rule.name()).or_default() += 1;
            }
        }
        round.exchanges.iter().for_each(|exchange| self.outcome.firewall.observe(exchange));
        Judgement::of_round(round)
    }

    fn record(
        &mut self,
        requests: &[Request],
        purpose: Purpose,
        mut round: Round,
        judgement: Judgement,
    ) -> Arc<Round> {
        if judgement.findings.is_empty() {
            round.exchanges.iter_mut().for_each(|exchange| exchange.compact());
        }
        let round = Arc::new(round);
        let step = Step::Send(requests.to_vec());
        self.trace.events.push(Event { step, purpose, done: Done::Sent(Arc::clone(&round)) });
        self.outcome.add(judgement, std::slice::from_ref(&self.trace));
        round
    }

    async fn look_up(&mut self, who: &Who, filter: Filter) -> Result<(), Stop> {
        let (auditor, address) = (&self.player.auditor, self.binding.address(who));
        if self.model.prior(Site::First, who).is_member() {
            auditor.catch_up().await?;
        }
        let row = auditor.reader().by_address(Site::First, &address, filter).await?.row();
        self.did(Step::LookUp(who.clone(), filter), Done::LookedUp { address, filter, row });
        Ok(())
    }

    /// Passed over if the member cannot be deleted.
    async fn delete(&mut self, who: &Who) -> Result<(), Stop> {
        let Some(id) = self.id_to_delete(who).await? else { return Ok(()) };
        let reply = self.player.writer.delete_member(id, self.binding.address(who)).await?;
        if self.note_deletion(who, &reply) {
            self.did(
                Step::Delete(who.clone()),
                Done::Deleted { address: self.binding.address(who) },
            );
            self.player.auditor.catch_up().await?;
        }
        Ok(())
    }

    fn note_deletion(&mut self, who: &Who, reply: &RawReply) -> bool {
        if reply.confirms_deletion() {
            self.model.deleted(who);
        } else {
            let why = format!("DELETE /members/{{memberId}} got {}", reply.status_text());
            self.player.survey.lacks.note(Need::Deleting, why);
        }
        reply.confirms_deletion()
    }

    /// Only an id that a read has shown to be that of our own member.
    async fn id_to_delete(&self, who: &Who) -> Result<Option<Uuid>, Stop> {
        let Player { link, survey, auditor, .. } = self.player;
        let is_lacking = [Need::Reading, Need::Deleting].iter().any(|need| survey.lacks.has(*need));
        if is_lacking || !self.model.prior(Site::First, who).is_member() {
            return Ok(None);
        }
        let mut id = self.trace.events.last().and_then(|event| match &event.done {
            Done::LookedUp { address, row, .. } if *address == self.binding.address(who) => {
                row.as_ref()?.id
            }
            _ => None,
        });
        for pause in [auditor.lag(), auditor.lag() + Duration::from_millis(300)] {
            if id.is_none() {
                link.pause(pause, "reads to catch up").await?;
                id = self.find_own(who).await?;
            }
        }
        Ok(id)
    }

    /// By id where possible, so that no answer for the address is cached.
    async fn find_own(&self, who: &Who) -> Result<Option<Uuid>, Stop> {
        let (address, reader) = (self.binding.address(who), self.player.auditor.reader());
        let reported = self
            .trace
            .events
            .iter()
            .rev()
            .filter_map(Event::round)
            .flat_map(Round::created)
            .find(|(pair, _)| pair.item().who == *who)
            .and_then(|(_, member)| id_of(member));
        let mut row =
            reader.by_id(Site::First, reported).await?.row().filter(|row| row.email == address);
        if row.is_none() {
            row = reader.by_address(Site::First, &address, Filter::Email).await?.row();
        }
        Ok(row.and_then(|row| row.id))
    }

    fn did(&mut self, step: Step, done: Done) {
        self.trace.events.push(Event { step, purpose: Purpose::Step, done });
    }

    /// Where no list shows what the site has, sending the addresses again does.
    fn to_resend(&self, case: &Case, mode: Mode) -> Request {
        let Mode::Explore { resends } = mode else { return Request::default() };
        let is_blind = self.player.survey.lacks.has(Need::Listing);
        let deletion_cost = self.player.link.budget().requests_to_delete_one;
        let can_afford_more = deletion_cost <= self.player.effort.most_deletion_cost;
        let is_worth_it = |who: &&Who| {
            let class = who.shape().map(|shape| shape.class(self.binding.domain.len()));
            match self.model.prior(Site::First, who) {
                Prior::Member { has_conflicted } => {
                    !has_conflicted && (resends || is_blind) && class != Some(Class::NonAddress)
                }
                Prior::Refused { .. } | Prior::Failed => {
                    is_blind && can_afford_more && class == Some(Class::Ordinary)
                }
                _ => false,
            }
        };
        let items = case
            .fresh()
            .into_iter()
            .filter(is_worth_it)
            .take(MAX_BATCH_SIZE)
            .cloned()
            .map(Item::of);
        Request { is_resend: true, ..Request::of(items) }
    }

    /// The case's addresses that are members of the first site now.
    pub fn members(&self, case: &Case) -> Vec<Spelt> {
        let members =
            case.fresh().into_iter().filter(|who| self.model.prior(Site::First, who).is_member());
        members.map(|who| self.binding.spelt(who)).collect()
    }
}

/// The good items of a round that got `error`.
pub struct Errors<'r>(Vec<Copies<'r>>);

impl<'r> Errors<'r> {
    pub fn filter(mut self, keep: impl FnMut(&Copies<'r>) -> bool) -> Self {
        self.0.retain(keep);
        self
    }

    pub fn whos(&self) -> HashSet<Who> {
        self.0.iter().map(|copies| copies.item().who.clone()).collect()
    }
}
