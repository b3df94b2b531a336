//! One attempt at a case: binds each step, sends it, reads the site back and judges.

use std::sync::Arc;

use futures_util::future::join_all;

use super::fillers::Made;
use super::{Depth, Occurrence, Outcome, Player, Script};
use crate::bind::Binding;
use crate::case::{Caller, Case, Class, Item, Request, Step, Who};
use crate::error::Stop;
use crate::judge::{Judgement, Need, Work, rules};
use crate::model::{Exchange, Model, Prior, Purpose, Round, Site, Status};

/// Why an attempt ends early.
pub enum Abort {
    Stop(Stop),
    /// The reply to this round was lost, so nobody knows what the site has.
    Lost {
        round: usize,
        exchange: Box<Exchange>,
    },
    /// There is nothing more to learn from it.
    Done,
}

impl From<Stop> for Abort {
    fn from(stop: Stop) -> Self {
        Self::Stop(stop)
    }
}

/// One attempt at a case, with addresses of its own.
pub struct Attempt<'a> {
    pub player: &'a Player<'a>,
    binding: Binding<'a>,
    model: Model,
    /// How often addresses were renewed for a retry.
    pub renewals: usize,
    case: &'a Case,
    depth: Depth,
    outcome: &'a mut Outcome,
    script: Script,
    steps_begun: usize,
    rounds: usize,
    members_made: usize,
    /// The round whose reply has been lost so often that another loss is judged.
    judged_loss: Option<usize>,
}

impl<'a> Attempt<'a> {
    /// Returns the members that it made.
    pub async fn play(
        player: &'a Player<'a>,
        case: &'a Case,
        fillers: Vec<String>,
        depth: Depth,
        judged_loss: Option<usize>,
        outcome: &'a mut Outcome,
    ) -> Result<Vec<Made>, Abort> {
        let binding = player.sender.new_binding(fillers);
        let script = Script { prefix: binding.prefix.clone(), steps: Vec::new() };
        let (model, steps_begun, rounds, members_made, renewals) = Default::default();
        let mut attempt = Self {
            player,
            binding,
            model,
            case,
            depth,
            outcome,
            script,
            steps_begun,
            rounds,
            members_made,
            renewals,
            judged_loss,
        };
        let mut groups = Vec::new();
        let result = async {
            player.groups.bind(case, &mut attempt.binding, &mut groups).await?;
            attempt.steps().await
        }
        .await;
        let may_hang = match &result {
            Err(Abort::Lost { exchange, .. }) => exchange.reply.timed_out,
            Err(Abort::Stop(stop)) => stop.ends_the_run(),
            Ok(()) | Err(Abort::Done) => false,
        };
        if !may_hang && !player.keeps_groups {
            player.groups.release(groups).await;
        }
        result.map(|()| attempt.members())
    }

    async fn steps(&mut self) -> Result<(), Abort> {
        for step in &self.case.steps {
            self.steps_begun += 1;
            match step {
                Step::Send(requests) => {
                    self.send(requests, Purpose::Step).await?;
                    self.retry_for_an_answer(&requests[0]).await?;
                }
                Step::Delete(who) => self.delete(*who).await?,
            }
        }
        let again = self.to_resend();
        if self.depth.resend && !again.items.is_empty() {
            self.send(&[again], Purpose::Resend).await?;
        }
        Ok(())
    }

    async fn send(&mut self, requests: &[Request], purpose: Purpose) -> Result<(), Abort> {
        let round = self.round(requests, purpose).await?;
        if self.depth.retry { self.retry_errors(&requests[0], &round).await } else { Ok(()) }
    }

    /// The way of a request, or of several that race, from top to bottom.
    pub async fn round(&mut self, requests: &[Request], purpose: Purpose) -> Result<Round, Abort> {
        self.player.link.take_turns(requests.len()).await?;
        let bound = requests.iter().map(|request| self.binding.bind(request, &self.model));
        let replies = join_all(bound.map(|sent| self.player.sender.send(Arc::new(sent)))).await;
        let mut round = Round::new(purpose, replies.into_iter().collect::<Result<_, _>>()?);
        if self.is_lost_retry(&round) {
            self.model.learn(&round);
            return Ok(round);
        }
        let is_lost = self.start_over_if_lost(&mut round)?;
        // A stop while reading must not lose what the reply itself shows.
        let reading = if is_lost { Ok(()) } else { self.read_back(&mut round).await };
        self.judge(&round);
        self.model.learn(&round);
        reading?;
        if is_lost { Err(Abort::Done) } else { Ok(round) }
    }

    /// That only leaves its item in doubt, which is no reason to start the case over.
    fn is_lost_retry(&self, round: &Round) -> bool {
        let reply = &round.exchanges[0].reply;
        round.purpose.is_retry() && reply.is_transient() && !reply.timed_out
    }

    /// True for a loss that has persisted, and is now to be judged.
    fn start_over_if_lost(&mut self, round: &mut Round) -> Result<bool, Abort> {
        self.rounds += 1;
        match round.exchanges.iter().position(|exchange| exchange.reply.is_transient()) {
            Some(lost)
                if self.judged_loss != Some(self.rounds)
                    || round.exchanges[lost].reply.timed_out =>
            {
                let exchange = Box::new(round.exchanges.swap_remove(lost));
                Err(Abort::Lost { round: self.rounds, exchange })
            }
            lost => Ok(lost.is_some()),
        }
    }

    async fn read_back(&self, round: &mut Round) -> Result<(), Stop> {
        // A member that is to be deleted has to be read first, also if it took a retry to create.
        let deletes = self.case.steps.iter().any(|step| matches!(step, Step::Delete(_)));
        let is_worth_it = round.purpose == Purpose::Step || (deletes && round.purpose.is_retry());
        if is_worth_it && (self.depth.read_members || self.depth.read_groups) {
            round.readback = self.player.reads.read_back(round, &self.binding, self.depth).await?;
        }
        Ok(())
    }

    fn judge(&mut self, round: &Round) {
        for exchange in &round.exchanges {
            self.members_made += exchange.count(Status::Created);
            self.player.fillers.observe(exchange);
        }
        let sent = round.exchanges.iter().map(|exchange| Arc::clone(&exchange.sent)).collect();
        let mut script = self.script.clone();
        // A last retry only confirms what the step before it showed.
        if !round.purpose.is_last_retry() {
            script.steps.push(sent);
        }

        // Every rule, selected or not, so that a refused key is noticed whatever the selection.
        let judgement = Judgement::of(round, rules());
        for (rule, count) in judgement.exercised {
            *self.outcome.exercised.entry(rule).or_default() += count;
        }
        for mut finding in judgement.findings {
            finding.witness = finding.witness.map(|who| who.renewed(0));
            let case = Case {
                steps: self.case.steps[..self.steps_begun].to_vec(),
                ..Case::new(&self.case.name, [])
            };
            let was_rejected = !finding.is_about_state
                && round.exchanges.iter().all(|exchange| !exchange.reply.is_success());
            self.outcome.occurrences.push(Occurrence {
                finding,
                case,
                purpose: round.purpose,
                was_rejected,
                members_made: self.members_made,
                script: script.clone(),
            });
        }
        if !round.purpose.is_retry() {
            self.script = script;
        }
        if round.purpose == Purpose::Step && self.steps_begun == self.case.steps.len() {
            self.answer_questions(&round.exchanges[0]);
        }
    }

    pub fn has_doubtful_answer(&self) -> bool {
        self.depth == Depth::FULL && self.outcome.has_doubtful_answer()
    }

    pub fn answer_questions(&mut self, exchange: &Exchange) {
        for rule in self.player.selection.rules() {
            if let Work::Ask { case, answer } = rule.work
                && case == self.case.name
                && self.outcome.answers.get(rule.name()).is_none_or(|earlier| earlier.is_doubtful)
                && let Some(answer) = answer(exchange)
            {
                self.outcome.answers.insert(rule.name(), answer);
                *self.outcome.exercised.entry(rule.name()).or_default() += 1;
            }
        }
    }

    async fn delete(&mut self, who: Who) -> Result<(), Abort> {
        let Player { link, writer, survey, reads, .. } = self.player;
        // Only an id that a read has shown to be ours.
        let Prior::Member(known) = self.model.prior(Site::First, who) else {
            return Err(Abort::Done);
        };
        let id = known
            .row
            .filter(|row| row.is_marked(&self.binding.prefix))
            .and_then(|row| row.id)
            .ok_or(Abort::Done)?;
        let reply = writer.delete_member(id, self.binding.address(who)).await?;
        if !reply.confirms_deletion() {
            let why = format!("DELETE /members/{{memberId}} got {}", reply.status_text());
            survey.lacks.note(Need::Deleting, why);
            return Err(Abort::Done);
        }
        self.model.deleted(who);
        self.script.steps.push(Vec::new());
        Ok(link.pause(reads.lag(), "reads to catch up").await?)
    }

    /// The members that have not conflicted yet, and what was refused if no search can show its absence.
    fn to_resend(&self) -> Request {
        let can_search =
            self.player.reads.can_search() && !self.player.link.budget().search_is_ignored;
        let is_worth_it = |who: &Who| match self.model.prior(Site::First, *who) {
            Prior::Member(known) => !known.has_conflicted,
            Prior::Refused(Caller::NoKey | Caller::WrongKey) => true,
            Prior::Refused(_) | Prior::Failed => {
                !can_search && who.shape().class() == Class::Ordinary
            }
            _ => false,
        };
        Request::of(
            self.case
                .fresh()
                .into_iter()
                .filter(is_worth_it)
                .take(sotion_client::MAX_BATCH_SIZE)
                .map(Item::of),
        )
    }

    fn members(&self) -> Vec<Made> {
        let member = |who| match self.model.prior(Site::First, who) {
            Prior::Member(known) => Some(Made {
                address: self.binding.address(who),
                was_recreated: known.was_recreated,
            }),
            _ => None,
        };
        self.case.fresh().into_iter().filter_map(member).collect()
    }
}
