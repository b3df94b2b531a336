//! Plays one case: binds each step, sends it, reads the site back and judges.

use std::sync::Arc;

use futures_util::future::join_all;

use super::findings::{Occurrence, Outcome, Script};
use super::session::Session;
use super::stock::Made;
use crate::bind::Binding;
use crate::case::{Caller, Case, Class, Group, Item, Request, Step, Who};
use crate::error::Stop;
use crate::judge::{Exchange, Judgement, Model, Need, Prior, Purpose, Round, Status, Work};
use crate::send::{Entry, Site, lock};

/// How often a case of several addresses is played before a doubtful answer stands.
const ASKINGS: usize = 3;

/// How much follows each step. Shrinking asks only for what its failure needs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Depth {
    pub read_members: bool,
    pub read_groups: bool,
    /// Whether to go on reading for what has not shown yet.
    pub is_patient: bool,
    pub retry: bool,
    pub resend: bool,
}

impl Depth {
    pub const FULL: Self =
        Self { read_members: true, read_groups: true, is_patient: true, retry: true, resend: true };
    pub const REPLIES_ONLY: Self = Self {
        read_members: false,
        read_groups: false,
        is_patient: false,
        retry: false,
        resend: false,
    };
}

/// Why a playing ends early.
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
pub struct Playing<'a> {
    pub session: &'a Session<'a>,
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

impl Session<'_> {
    /// Plays a case of the run itself, and keeps the findings of the selected rules.
    pub async fn play_in_full(&self, case: &Case) -> Outcome {
        let mut outcome = Outcome::default();
        let mut result = self.play(case, Depth::FULL, &mut outcome).await;
        for _ in 1..ASKINGS {
            if result.is_ok() && outcome.has_doubtful_answer() && case.fresh().len() > 1 {
                result = self.play(case, Depth::REPLIES_ONLY, &mut outcome).await;
            }
        }
        if result.is_ok()
            && outcome.occurrences.iter().any(|occurrence| occurrence.finding.is_refusal)
        {
            result = self.check_that_it_takes_members().await;
        }
        if let Err(Stop::Refusing(_)) = result {
            outcome = Outcome { occurrences: outcome.occurrences, ..Outcome::default() };
            outcome.occurrences.retain(|occurrence| !occurrence.finding.is_refusal);
        }
        outcome
            .occurrences
            .retain(|occurrence| self.selection.contains(occurrence.finding.rule.name()));
        outcome.stop = result.err().inspect(|stop| self.halt_if_fatal(stop));
        outcome
    }

    pub fn halt_if_fatal(&self, stop: &Stop) {
        if stop.ends_the_run() {
            self.link.halt(stop);
        }
    }

    /// One attempt, which returns the members that it made.
    pub(super) async fn attempt(
        &self,
        case: &Case,
        stock: Vec<String>,
        depth: Depth,
        judged_loss: Option<usize>,
        outcome: &mut Outcome,
    ) -> Result<Vec<Made>, Abort> {
        let binding = self.new_binding(stock);
        let script = Script { prefix: binding.prefix.clone(), steps: Vec::new() };
        let mut playing = Playing {
            session: self,
            binding,
            model: Model::default(),
            case,
            depth,
            outcome,
            script,
            steps_begun: 0,
            rounds: 0,
            members_made: 0,
            renewals: 0,
            judged_loss,
        };
        let mut groups = Vec::new();
        let result = async {
            self.bind_groups(case, &mut playing.binding, &mut groups).await?;
            playing.steps().await
        }
        .await;
        let may_hang = match &result {
            Err(Abort::Lost { exchange, .. }) => exchange.reply.timed_out,
            Err(Abort::Stop(stop)) => stop.ends_the_run(),
            Ok(()) | Err(Abort::Done) => false,
        };
        if !may_hang {
            self.release_groups(groups).await;
        }
        result.map(|()| playing.members())
    }

    pub(super) fn can_play(&self, case: &Case) -> bool {
        let needs_second_site = case.requests().any(|request| request.caller == Caller::SecondKey);
        let lacks = |need| self.lacks(need).is_some();
        !(needs_second_site && lacks(Need::SecondSite)
            || case.groups().contains(&Group::Scope) && lacks(Need::ScopeGroup))
    }
}

impl Playing<'_> {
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

    /// Sends the requests together, and judges what comes back.
    pub async fn round(&mut self, requests: &[Request], purpose: Purpose) -> Result<Round, Abort> {
        self.rounds += 1;
        let session = self.session;
        let bound: Vec<_> = requests
            .iter()
            .map(|request| Arc::new(self.binding.bind(request, &self.model)))
            .collect();
        let replies =
            join_all(bound.into_iter().map(|sent| session.post_again_if_harmless(sent))).await;
        let mut exchanges = replies.into_iter().collect::<Result<Vec<_>, _>>()?;
        let lost = exchanges.iter().position(|exchange| exchange.reply.is_weather());
        // A lost retry only leaves its item in doubt, which is no reason to start the case over.
        if lost.is_some() && purpose.is_retry() && !exchanges[0].reply.timed_out {
            let round = Round::new(purpose, exchanges, false);
            self.model.learn(&round);
            return Ok(round);
        }
        if let Some(lost) = lost.filter(|lost| {
            self.judged_loss != Some(self.rounds) || exchanges[*lost].reply.timed_out
        }) {
            return Err(Abort::Lost {
                round: self.rounds,
                exchange: Box::new(exchanges.swap_remove(lost)),
            });
        }

        let first_reply = exchanges.iter().map(|exchange| exchange.reply.in_flight.1).min();
        let overlapped = exchanges
            .iter()
            .filter(|exchange| Some(exchange.reply.in_flight.0) < first_reply)
            .count()
            > 1;
        let mut round = Round::new(purpose, exchanges, overlapped);
        // A member that is to be deleted has to be read first, also if it took a retry to create.
        let deletes = self.case.steps.iter().any(|step| matches!(step, Step::Delete(_)));
        let is_worth_reading = purpose == Purpose::Step || (deletes && purpose.is_retry());
        // A stop while reading must not lose what the reply itself shows.
        let mut reading = Ok(());
        if (self.depth.read_members || self.depth.read_groups) && is_worth_reading && lost.is_none()
        {
            reading = session
                .read_back(&round, &self.binding, self.depth)
                .await
                .map(|readback| round.readback = readback);
        }
        self.members_made +=
            round.exchanges.iter().map(|exchange| exchange.count(Status::Created)).sum::<usize>();
        self.judge(&round);
        self.model.learn(&round);
        reading?;
        if lost.is_some() { Err(Abort::Done) } else { Ok(round) }
    }

    fn judge(&mut self, round: &Round) {
        let sent = round.exchanges.iter().map(|exchange| Arc::clone(&exchange.sent)).collect();
        let mut script = self.script.clone();
        // A last retry only confirms what the step before it showed.
        if !round.purpose.is_last_retry() {
            script.steps.push(sent);
        }

        // Every rule, selected or not, so that a refused key is noticed whatever the selection.
        let judgement = Judgement::of(round, crate::rules());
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
        for rule in self.session.selection.rules() {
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
        let Session { link, ledger, .. } = self.session;
        // Only an id that a read has shown to be ours.
        let Prior::Member(known) = self.model.prior(Site::First, who) else {
            return Err(Abort::Done);
        };
        let id = known
            .row
            .filter(|row| row.is_marked(&self.binding.prefix))
            .and_then(|row| row.id)
            .ok_or(Abort::Done)?;
        let reply = link.call(Site::First, |client| client.delete_member(id)).await?;
        if !reply.confirms_deletion() {
            self.session.note_lack(
                Need::Deleting,
                format!("DELETE /members/{{memberId}} got {}", reply.status_text()),
            );
            return Err(Abort::Done);
        }
        ledger
            .note(Entry::Deleted { site: Site::First, addresses: vec![self.binding.address(who)] });
        link.budget().deleted_one();
        lock(&self.session.tally).members_deleted += 1;
        self.model.deleted(who);
        self.script.steps.push(Vec::new());
        Ok(link.pause(self.session.read_lag(), "reads to catch up").await?)
    }

    /// The members that have not conflicted yet, and what was refused if no search can show its absence.
    fn to_resend(&self) -> Request {
        let can_search = self.session.can_search() && !self.session.link.budget().search_is_ignored;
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
