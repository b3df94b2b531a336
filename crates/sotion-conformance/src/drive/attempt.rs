//! One attempt at a case, with addresses of its own.

use std::sync::Arc;

use futures_util::future::{OptionFuture, join, join_all};
use tokio::time::Instant;

use super::driver::{Driver, Played};
use crate::case::{Case, Class, Item, Request, Step, Who};
use crate::error::Stop;
use crate::history::{Binding, BoundAddress, End, Model, Need, Op, Prior, Purpose, Round, Site};
use crate::sync::lock;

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
    pub driver: &'a Driver<'a>,
    pub binding: Arc<Binding>,
    pub ops: Vec<Arc<Op>>,
    /// What the sites should hold after those.
    pub model: Model,
    pub played: &'a mut Played,
    may_start_over: bool,
}

impl<'a> Attempt<'a> {
    pub fn new(
        driver: &'a Driver<'a>,
        binding: Binding,
        played: &'a mut Played,
        may_start_over: bool,
    ) -> Self {
        let (ops, model) = Default::default();
        Self { driver, binding: Arc::new(binding), ops, model, played, may_start_over }
    }

    pub async fn play(&mut self, case: &Case, mode: Mode) -> Result<(), Abort> {
        for step in &case.steps {
            match (step, mode) {
                (Step::Send(requests), Mode::Explore { .. }) if self.would_flood(requests) => {
                    let why = "the target creates an address twice, so large batches were left out";
                    self.played.stop = Some(Stop::Hindered(why));
                }
                (Step::Send(requests), Mode::Explore { .. }) => self.explore(requests).await?,
                (Step::Send(requests), Mode::Replay) => {
                    _ = self.send(requests, Purpose::Step).await?
                }
                (Step::ReadGroup(group), _) => self.read_group(*group).await?,
                (Step::LookUp(who, filter), _) => self.look_up(who, *filter).await?,
                (
                    Step::Create(_) | Step::Change(..) | Step::Delete(_) | Step::DeleteGroup(_),
                    _,
                ) => {
                    self.edit(step).await?;
                }
            }
            if case.needs_acceptance && self.members(case).is_empty() {
                break;
            }
        }
        let again = self.to_resend(case, mode);
        if again.items.is_empty() { Ok(()) } else { self.explore(&[again]).await }
    }

    /// Adds a step that has just ended to the history.
    pub fn record(&mut self, step: Step, purpose: Purpose, began: Instant, end: End) -> Arc<Op> {
        let (binding, ended) = (Arc::clone(&self.binding), Instant::now());
        let op = Arc::new(Op { binding, step, purpose, began, ended, end });
        op.apply_to(&mut self.model);
        self.ops.push(Arc::clone(&op));
        op
    }

    /// Whether these requests could create too many duplicates to delete. Repeats and existing
    /// members cost nothing only on a target that answers them with `conflict`.
    fn would_flood(&self, requests: &[Request]) -> bool {
        let (duplicates, most) =
            (self.driver.sender.writer.duplicates(), self.driver.effort.most_duplicates);
        let floods =
            |request| duplicates.would_flood(&self.binding.bind(request, &self.model, None), most);
        duplicates.count() > 0 && requests.iter().any(floods)
    }

    /// Sends one request, or several that race, and records the replies.
    pub async fn send(&mut self, requests: &[Request], purpose: Purpose) -> Result<Arc<Op>, Abort> {
        let Driver { link, sender, auditor, .. } = self.driver;
        let doomed = requests.iter().find_map(|request| request.beside_deletion.clone());
        let deletion = match doomed.map(Step::Delete) {
            Some(step) => self.prepare(&step).await?.map(|(wire, id)| (step, wire, id)),
            None => None,
        };
        link.take_turns(requests.len() + usize::from(deletion.is_some())).await?;
        let began = Instant::now();
        let sending = requests.iter().enumerate().map(|(place, request)| {
            let racer = (requests.len() > 1).then_some(place);
            sender.send(Arc::new(self.binding.bind(request, &self.model, racer)))
        });
        let deleting =
            deletion.as_ref().map(|(step, wire, id)| sender.writer.edit(step, wire, *id));
        let (replies, deleted) =
            join(join_all(Vec::from_iter(sending)), OptionFuture::from(deleting)).await;
        let mut round = Round::new(replies.into_iter().collect::<Result<_, _>>()?);
        if let Some(((step, wire, _), reply)) = deletion.zip(deleted.transpose()?) {
            round.has_deleted = self.record_edit(step, Purpose::Aside, began, &wire, &reply);
        }

        let lost = round.lost_results();
        if lost > 0 && self.may_start_over && purpose == Purpose::Step {
            return Err(Abort::LostWriteStored);
        }
        self.played.untested += lost;
        for exchange in &mut round.exchanges {
            lock(&auditor.facts).recognise(exchange);
            auditor.leaks.recognise(exchange, &auditor.reader).await?;
        }
        Ok(self.record(Step::Send(requests.to_vec()), purpose, began, End::Answered(round)))
    }

    /// The request that sends the case's addresses again. On a target with no member list, that is
    /// the only way to see which of them were stored.
    fn to_resend(&self, case: &Case, mode: Mode) -> Request {
        let Mode::Explore { resends } = mode else { return Request::default() };
        let is_blind = self.driver.survey.lacks.has(Need::Listing);
        let is_worth_it = |who: &&Who| {
            let class = who.shape().map(|shape| shape.class(self.binding.domain.len()));
            match self.model.prior(Site::First, who) {
                Prior::Member { has_conflicted } => {
                    !has_conflicted && (resends || is_blind) && class != Some(Class::NonAddress)
                }
                Prior::Refused { .. } | Prior::Failed => is_blind && class == Some(Class::Ordinary),
                _ => false,
            }
        };
        let may_be_refused = |who: &Who| case.items().any(|it| it.may_be_refused && it.who == *who);
        let item =
            |who: &Who| Item { may_be_refused: may_be_refused(who), ..Item::of(who.clone()) };
        let whos = case.fresh().into_iter().filter(is_worth_it);
        let items = whos.take(self.binding.spec.limit()).map(item);
        Request { is_resend: true, ..Request::of(items) }
    }

    /// The case's addresses that are members of the first site now.
    pub fn members(&self, case: &Case) -> Vec<BoundAddress> {
        let members =
            case.fresh().into_iter().filter(|who| self.model.prior(Site::First, who).is_member());
        members.map(|who| self.binding.bound(who)).collect()
    }
}
