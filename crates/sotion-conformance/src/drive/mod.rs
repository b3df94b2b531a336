//! Play: takes a case through bind, send and judge, and audits what a stage of cases has left.

mod attempt;
mod auditor;
mod chance;
mod fillers;
mod firewall;
mod groups;
mod journal;
mod leaks;
mod outcome;
mod precedents;
mod reader;
mod recover;
mod sample;
mod seen;
mod sender;
mod stage;
mod steps;
mod survey;
#[cfg(test)]
mod tests;
mod unanswered;

use std::collections::HashMap;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use uuid::Uuid;

use self::attempt::{Abort, Attempt, Mode};
use self::auditor::Auditor;
use self::chance::Chance;
pub use self::chance::{Tallies, Tally};
use self::fillers::Fillers;
pub use self::firewall::Firewall;
use self::groups::Groups;
use self::journal::Journal;
use self::leaks::Leaks;
pub use self::outcome::{Occurrence, Outcome};
use self::precedents::Precedents;
use self::recover::Pieces;
pub use self::recover::RUN_OF_ERRORS;
use self::sample::Sample;
use self::seen::SeenIds;
use self::sender::Sender;
pub use self::stage::Stage;
use self::stage::Stages;
pub use self::survey::Survey;
use crate::case::{Case, Group, Item, Reads, Request, Role};
use crate::error::Stop;
use crate::history::BoundAddress;
use crate::history::{Model, Origin, Round, Trace};
use crate::link::{Link, Writer};
use crate::report::Coverage;
use crate::rules::{Finding, Need, Selection};
use crate::settings::{Effort, Settings};
use crate::sync::lock;
use crate::tag::Tag;

/// How often a case starts over because a lost request had stored its members. A costly one
/// does so once.
const MOST_RESTARTS: usize = 7;

/// Plays cases, and holds the state that they share.
pub struct Player<'a> {
    link: &'a Link,
    writer: &'a Writer<'a>,
    survey: &'a Survey,
    selection: &'a Selection,
    stages: Stages<'a>,
    sender: Sender<'a>,
    groups: Groups<'a>,
    auditor: Auditor<'a>,
    fillers: Fillers,
    chance: Chance,
    seen: SeenIds,
    leaks: Leaks,
    precedents: Precedents,
    pieces: Pieces,
    coverage: Mutex<Coverage>,
    keeps_groups: bool,
    owes_a_full_batch: AtomicBool,
    pub journal: Journal,
    pub effort: Effort,
}

impl<'a> Player<'a> {
    pub fn new(
        settings: &'a Settings,
        link: &'a Link,
        writer: &'a Writer<'a>,
        survey: &'a Survey,
        selection: &'a Selection,
        tag: &'a Tag,
    ) -> Self {
        let stages = Stages::new(tag, &settings.target.email_domain);
        let (fillers, chance, seen, leaks, precedents, pieces, coverage) = Default::default();
        Self {
            link,
            writer,
            survey,
            selection,
            sender: Sender::new(link, writer, stages.next()),
            stages,
            groups: Groups::new(link, writer, survey),
            auditor: Auditor::new(link, survey, settings.depth.effort()),
            fillers,
            chance,
            seen,
            leaks,
            precedents,
            pieces,
            coverage,
            keeps_groups: settings.keep,
            owes_a_full_batch: AtomicBool::new(false),
            journal: Journal::default(),
            effort: settings.depth.effort(),
        }
    }

    pub fn stage(&self) -> Stage<'a> {
        self.stages.next()
    }

    /// Plays a case of the run itself. With `resends`, its members are then sent again.
    pub async fn explore(&self, case: &Case, stage: &Stage<'a>, resends: bool) -> Outcome {
        let mut outcome = Outcome::default();
        let result = async {
            let members = self.play(case, stage, Mode::Explore { resends }, &mut outcome).await?;
            if let (Role::Fillers, Some(trace)) = (case.role, &outcome.trace) {
                self.fillers.adopt(members, trace, &self.link.target().email_domain).await;
            }
            let is_refusal =
                |found: &Occurrence| found.finding.is_refusal && !found.is_unrepeated_error();
            if outcome.occurrences.iter().any(is_refusal) || outcome.firewall.has_refused_any() {
                self.check_that_it_takes_members().await?;
            }
            Ok(())
        };
        let stop = result.await.err();
        if let Some(Stop::Refusing(_)) = stop {
            outcome = Outcome { occurrences: outcome.occurrences, ..Outcome::default() };
            outcome.occurrences.retain(|found| !found.finding.is_refusal);
        } else if let Some(trace) = &outcome.trace {
            lock(&self.coverage).add_case(&trace.as_tested());
            self.journal.add(trace, outcome.exercised.keys().copied());
        }
        self.conclude(outcome, stop)
    }

    /// Compares the traces of a stage with the sites, reading `sample` of its members in every way.
    pub async fn audit(&self, stage: &Stage<'a>, traces: &[Trace], sample: usize) -> Outcome {
        let mut outcome = Outcome::default();
        let stop =
            self.inspect(stage, traces, Some(Sample::Varied(sample)), &mut outcome).await.err();
        if outcome.occurrences.iter().any(|found| found.finding.broken.counts_rows) {
            self.writer.duplicates().note_unreported();
        }
        self.conclude(outcome, stop)
    }

    /// Plays just the steps of a case, in a stage of its own, and then reads this much of the site.
    /// The findings of rules that are not selected stay in.
    pub async fn replay(&self, case: &Case, reads: Reads) -> Outcome {
        let (stage, mut outcome) = (self.stage(), Outcome::default());
        let sample = match reads {
            Reads::Nothing => None,
            Reads::Lists => Some(Sample::Witness { in_every_way: false }),
            Reads::Everything => Some(Sample::Witness { in_every_way: true }),
        };
        let result = async {
            self.play(case, &stage, Mode::Replay, &mut outcome).await?;
            let traces = Vec::from_iter(outcome.trace.take());
            self.inspect(&stage, &traces, sample, &mut outcome).await
        };
        let stop = result.await.err();
        Outcome { stop: stop.inspect(|stop| self.halt_if_fatal(stop)), ..outcome }
    }

    async fn inspect(
        &self,
        stage: &Stage<'a>,
        traces: &[Trace],
        sample: Option<Sample>,
        outcome: &mut Outcome,
    ) -> Result<(), Stop> {
        if let Some(sample) = sample
            && !traces.is_empty()
        {
            outcome.add(self.auditor.audit(stage.prefix(), traces, sample).await?, traces);
        }
        if !self.keeps_groups {
            self.groups.release(traces).await;
        }
        Ok(())
    }

    /// Keeps the findings of the selected rules.
    fn conclude(&self, mut outcome: Outcome, stop: Option<Stop>) -> Outcome {
        outcome.occurrences.retain(|found| self.may_judge(&found.finding));
        outcome.stop = stop.inspect(|stop| self.halt_if_fatal(stop)).or(outcome.stop);
        outcome
    }

    /// Returns the members that the case made.
    async fn play(
        &self,
        case: &Case,
        stage: &Stage<'a>,
        mode: Mode,
        outcome: &mut Outcome,
    ) -> Result<Vec<BoundAddress>, Stop> {
        let Some(case) = &self.survey.playable(case) else { return Ok(Vec::new()) };
        let make = |case, missing| self.make_fillers(case, missing);
        let fillers = self.fillers.at_least(case.fillers_needed(), make).await?;
        self.attempt(case, stage, fillers, mode, outcome).await
    }

    /// The case without the steps that the target cannot play.
    pub fn playable(&self, case: &Case) -> Option<Case> {
        self.survey.playable(case)
    }

    async fn attempt(
        &self,
        case: &Case,
        stage: &Stage<'a>,
        fillers: Arc<[BoundAddress]>,
        mode: Mode,
        outcome: &mut Outcome,
    ) -> Result<Vec<BoundAddress>, Stop> {
        let mut restarts_left = if case.fresh().len() > 100 { 1 } else { MOST_RESTARTS };
        loop {
            let (number, mut binding) = stage.binding(Arc::clone(&fillers));
            self.groups.bind(case, &mut binding, |groups| self.fill(groups)).await?;
            let trace = Trace {
                attempt: number,
                case: case.name.clone(),
                role: case.role,
                prefix: binding.prefix.clone(),
                groups: binding.groups.clone().into_iter().collect(),
                events: Vec::new(),
                model: Model::default(),
                ids: HashMap::new(),
            };
            let mut attempt = Attempt {
                player: self,
                binding,
                trace,
                outcome,
                may_start_over: restarts_left > 0,
            };
            match attempt.play(case, mode).await {
                Ok(()) => {
                    let members = attempt.members(case);
                    outcome.trace = Some(attempt.trace);
                    return Ok(members);
                }
                Err(Abort::Stop(stop)) => return Err(stop),
                Err(Abort::LostWriteStored) => {
                    // Suspects are dropped, or every restart would give sporadic errors another
                    // chance to become one.
                    outcome.occurrences.retain(|found| found.finding.coincidences.is_none());
                    restarts_left -= 1;
                }
            }
        }
    }

    async fn make_fillers(&self, case: Case, missing: usize) -> Result<Vec<BoundAddress>, Stop> {
        self.link.budget().fits(missing as u64)?;
        let members = self
            .attempt(&case, &self.stage(), [].into(), Mode::Replay, &mut Outcome::default())
            .await?;
        if members.is_empty() {
            self.check_that_it_takes_members().await?;
        }
        Ok(members)
    }

    /// Puts a first member into the shared groups.
    async fn fill(&self, groups: Vec<Uuid>) -> Result<(), Stop> {
        let (_, mut binding) = self.stage().binding([].into());
        binding.groups.extend(Group::SHARED.into_iter().zip(groups));
        let request = Request::of([Item::fresh(0)]).groups(Group::SHARED);
        let sent = binding.bind(&request, &Model::default(), Origin::default(), None);
        self.sender.send(Arc::new(sent), &self.chance).await.map(drop)
    }

    /// Records the replies' ids, answers and coverage, and marks the ids and answers that earlier
    /// replies had too.
    fn observe(&self, round: &mut Round) {
        for exchange in &mut round.exchanges {
            self.seen.recognise(exchange);
            self.precedents.compare(exchange);
            lock(&self.coverage)
                .add(exchange.sent.items.len(), exchange.sent.traits().iter().copied());
        }
    }

    pub async fn check_that_it_takes_members(&self) -> Result<(), Stop> {
        self.sender.check_that_it_takes_members().await.inspect_err(|stop| self.halt_if_fatal(stop))
    }

    fn halt_if_fatal(&self, stop: &Stop) {
        if stop.ends_the_run() {
            self.link.halt(stop);
        }
    }

    pub fn judges(&self, rule: &str) -> bool {
        self.selection.contains(rule)
    }

    pub fn may_judge(&self, finding: &Finding) -> bool {
        self.selection.may_include(finding)
    }

    /// The requests so far, but for deletions.
    pub fn requests(&self) -> u64 {
        let budget = self.link.budget();
        budget.requests - budget.deletions
    }

    pub fn cost(&self) -> u64 {
        self.link.budget().cost()
    }

    /// How many duplicate members the target has created.
    pub fn duplicates(&self) -> usize {
        self.writer.duplicates().count()
    }

    pub fn chance(&self) -> Tallies {
        self.chance.tallies()
    }

    pub fn coverage(&self) -> Coverage {
        lock(&self.coverage).clone()
    }

    pub fn can_read(&self) -> bool {
        !self.survey.lacks.has(Need::Reading)
    }

    /// Has one full batch sent even to a target that creates duplicates. A run with a baseline
    /// needs that for its verdict, since the duplicates may be a known failure.
    pub fn insist_on_a_full_batch(&self) {
        self.owes_a_full_batch.store(true, Relaxed);
    }

    pub async fn fillers(&self) -> Arc<[BoundAddress]> {
        self.fillers.all().await
    }
}
