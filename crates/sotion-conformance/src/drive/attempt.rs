//! One attempt at a case, with addresses of its own.

use std::collections::HashSet;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use futures_util::future::{OptionFuture, join, join_all};
use sotion_client::MAX_BATCH_SIZE;

use super::{Outcome, Player};
use crate::case::{Case, Class, Item, LARGE_BATCH, Request, Step, Who};
use crate::corpus::fixed;
use crate::error::Stop;
use crate::history::{Binding, BoundAddress};
use crate::history::{
    Copies, Done, Event, Model, Origin, Prior, Purpose, Round, Site, Status, Trace,
};
use crate::rules::{Judgement, Need};

/// What is sent in addition to a case's own steps.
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
    LostWriteStored,
}

impl From<Stop> for Abort {
    fn from(stop: Stop) -> Self {
        Self::Stop(stop)
    }
}

pub struct Attempt<'a> {
    pub player: &'a Player<'a>,
    pub binding: Binding<'a>,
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
                (
                    Step::Create(_) | Step::Change(..) | Step::Delete(_) | Step::DeleteGroup(_),
                    _,
                ) => {
                    self.edit(step).await?;
                }
                (Step::ReadGroup(group), _) => self.read_group(*group).await?,
                (Step::LookUp(who, filter), _) => self.look_up(who, *filter).await?,
            }
            if case.needs_acceptance && self.members(case).is_empty() {
                break;
            }
        }
        let again = self.to_resend(case, mode);
        if again.items.is_empty() { Ok(()) } else { self.explore(&[again]).await }
    }

    pub fn model(&self) -> &Model {
        &self.trace.model
    }

    /// Whether these requests could create too many duplicates to delete. Repeats and existing
    /// members cost nothing only on a target that answers them with `conflict`.
    fn would_flood(&self, requests: &[Request]) -> bool {
        let duplicates = self.player.writer.duplicates();
        let sent =
            |request: &Request| self.binding.bind(request, self.model(), Origin::default(), None);
        let room = self.player.effort.most_duplicates.saturating_sub(duplicates.count());
        let floods = |request: &Request| match request.items.len() {
            // A target that keeps to its limit creates nobody from it.
            size if size > MAX_BATCH_SIZE => false,
            MAX_BATCH_SIZE if self.player.owes_a_full_batch.swap(false, Relaxed) => false,
            _ => {
                duplicates.count() > 0 && duplicates.at_risk(&sent(request)) > room.max(LARGE_BATCH)
            }
        };
        requests.iter().any(floods)
    }

    /// Takes one request, or several that race, through sending, judging and recording. `suspect`
    /// picks the item errors that are worth a finding.
    pub async fn round(
        &mut self,
        requests: &[Request],
        purpose: Purpose,
        suspect: impl for<'r> FnOnce(Errors<'r>) -> Errors<'r>,
    ) -> Result<Arc<Round>, Abort> {
        let mut round = self.send(requests).await?;
        let is_spoilt = self.check_for_lost_writes(&round, purpose)?;
        self.player.observe(&mut round);
        for exchange in &mut round.exchanges {
            self.player.leaks.recognise(exchange, self.player.auditor.reader()).await?;
        }
        round.suspects = suspect(Errors(round.undue_errors().collect())).whos();
        self.note_interceptions(requests, &round);
        let judgement = if is_spoilt { Judgement::default() } else { self.judge(&round, purpose) };
        Ok(self.record(requests, purpose, round, judgement))
    }

    async fn send(&mut self, requests: &[Request]) -> Result<Round, Stop> {
        let Player { link, writer, sender, chance, .. } = self.player;
        let doomed = requests.iter().find_map(|request| request.beside_deletion.clone());
        let step = doomed.map(Step::Delete);
        let edit = match &step {
            Some(step) => self.prepare(step).await?,
            None => None,
        };
        let deletion = edit.as_ref().map(|(edit, id)| writer.edit(edit, *id));
        link.take_turns(requests.len() + usize::from(deletion.is_some())).await?;
        let origin = Origin { attempt: self.trace.attempt, event: self.trace.events.len() };
        let sending = requests.iter().enumerate().map(|(place, request)| {
            let racer = (requests.len() > 1).then_some(place);
            sender.send(Arc::new(self.binding.bind(request, self.model(), origin, racer)), chance)
        });
        let (replies, deleted) =
            join(join_all(Vec::from_iter(sending)), OptionFuture::from(deletion)).await;
        let mut round = Round::new(replies.into_iter().collect::<Result<_, _>>()?);
        if let (Some(step), Some((edit, _)), Some(reply)) = (step, edit, deleted.transpose()?) {
            self.learn_from(&step, &edit, &reply);
            if self.model().member(Site::First, step.whos()[0]).is_none() {
                round.deleted = edit.member().map(Into::into);
            }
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
            return Err(Abort::LostWriteStored);
        }
        self.outcome.untested += stored;
        Ok(stored > 0)
    }

    /// If the API never saw a request, that is the reason for each rule which needs such a request
    /// and which a plain batch would not test.
    fn note_interceptions(&mut self, requests: &[Request], round: &Round) {
        for (request, exchange) in requests.iter().zip(&round.exchanges) {
            self.outcome.firewall.observe(exchange);
            let Some(why) = exchange.interception() else { continue };
            let (alone, plain) = (Case::new("", [request.clone()]), fixed::first());
            for rule in self.player.selection.rules() {
                if rule.needs_case(&alone) && !rule.needs_case(&plain) {
                    self.outcome.withheld.insert(rule.name(), why.clone());
                }
            }
        }
    }

    fn judge(&mut self, round: &Round, purpose: Purpose) -> Judgement {
        let first = &round.exchanges[0];
        let rules = self.player.selection.rules().iter();
        for rule in rules.filter(|rule| purpose == Purpose::Step && rule.is_asked_by(first)) {
            if first.interception().is_none()
                && let Some(answer) = rule.answer(first)
            {
                self.outcome.answers.insert(rule.name(), answer);
                *self.outcome.exercised.entry(rule.name()).or_default() += 1;
            }
        }
        Judgement::of_round(round)
    }

    fn record(
        &mut self,
        requests: &[Request],
        purpose: Purpose,
        mut round: Round,
        judgement: Judgement,
    ) -> Arc<Round> {
        let step = Step::Send(requests.to_vec());
        self.trace.model.apply(&step, &round.fates());
        self.outcome.ends_in_a_refusal =
            round.exchanges.iter().any(|it| it.reply.is_client_error());
        if judgement.findings.is_empty() {
            round.exchanges.iter_mut().for_each(|exchange| exchange.compact());
        }
        let round = Arc::new(round);
        self.trace.events.push(Event { step, purpose, done: Done::Sent(Arc::clone(&round)) });
        self.outcome.add(judgement, std::slice::from_ref(&self.trace));
        round
    }

    /// The request that sends the case's addresses again. On a target with no member list, that is
    /// the only way to see which of them were stored.
    fn to_resend(&self, case: &Case, mode: Mode) -> Request {
        let Mode::Explore { resends } = mode else { return Request::default() };
        let is_blind = self.player.survey.lacks.has(Need::Listing);
        let is_worth_it = |who: &&Who| {
            let class = who.shape().map(|shape| shape.class(self.binding.domain.len()));
            match self.model().prior(Site::First, who) {
                Prior::Member { has_conflicted } => {
                    !has_conflicted && (resends || is_blind) && class != Some(Class::NonAddress)
                }
                Prior::Refused { .. } | Prior::Failed => is_blind && class == Some(Class::Ordinary),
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
    pub fn members(&self, case: &Case) -> Vec<BoundAddress> {
        let members =
            case.fresh().into_iter().filter(|who| self.model().prior(Site::First, who).is_member());
        members.map(|who| self.binding.bound(who)).collect()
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
