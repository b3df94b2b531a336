//! Plays the stages of a schedule, and gathers what they find.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use futures_util::{StreamExt, future, stream};

use super::Run;
use super::schedule::{Schedule, StagePlan};
use crate::case::{Case, Reads, Role, Step};
use crate::cleanup::{self, Deleting};
use crate::drive::{Outcome, Player, Stage};
use crate::error::Stop;
use crate::history::Trace;
use crate::level::Level;
use crate::progress::Progress;
use crate::report::KnownFailure;
use crate::rules::{ERROR_RATES, Finding, Rule, rule_named, rules};
use crate::triage::Findings;

#[derive(Default)]
pub struct Played {
    pub findings: Findings,
    /// The rules that some case was meant for.
    pub planned: BTreeSet<&'static str>,
    /// The rules whose breach the user has been told of, each with its case.
    pub announced: BTreeMap<&'static str, String>,
}

pub struct Testing<'a> {
    run: &'a Run<'a>,
    player: &'a Player<'a>,
    schedule: &'a Schedule<'a>,
    known: &'a [KnownFailure],
    pub played: Played,
    pub deleting: Deleting,
    planned: usize,
    done: usize,
    /// The cases whose answer to an open question may be a sporadic error.
    doubtful: Vec<Case>,
}

impl<'a> Testing<'a> {
    pub fn new(
        run: &'a Run<'a>,
        player: &'a Player<'a>,
        schedule: &'a Schedule<'a>,
        known: &'a [KnownFailure],
        planned: usize,
    ) -> Self {
        let (played, deleting, done, doubtful) = Default::default();
        Self { run, player, schedule, known, planned, played, deleting, done, doubtful }
    }

    pub async fn play_all(&mut self) -> Result<(), Stop> {
        for plan in self.schedule.stages() {
            if plan.starts_afresh && self.deleting == Deleting::Works {
                let Run { link, tag, settings, .. } = self.run;
                let fillers = self.player.fillers().await;
                let spared = fillers.iter().map(|it| it.address(&settings.target.email_domain));
                cleanup::thin_out(link, tag, spared.collect()).await?;
            }
            self.play_stage(plan).await?;
            self.try_deleting().await?;
        }
        self.settle_answers().await
    }

    /// The first stage has one member. Where that is refused, a control request has made another.
    async fn try_deleting(&mut self) -> Result<(), Stop> {
        let Run { link, tag, settings, .. } = self.run;
        let has_members = link.ledger.sum(|holdings| holdings.members.made()) > 0;
        if settings.keep || self.deleting != Deleting::Untried || !has_members {
            return Ok(());
        }
        let (deleting, outcome) = cleanup::try_deleting(link, tag, self.player.can_read()).await;
        if let Deleting::NotOffered(_) = deleting {
            link.budget().requests_to_delete_one = 0;
        }
        self.deleting = deleting;
        outcome.inspect_err(|stop| link.halt(stop))
    }

    async fn play_stage(&mut self, mut plan: StagePlan) -> Result<(), Stop> {
        let (stage, mut traces) = (self.player.stage(), Vec::new());
        for wave in &mut plan.waves {
            let is_planned = |rule: &&Rule| {
                !self.player.effort.rules_out_of_reach.contains(&rule.name())
                    && wave.iter().any(|case| rule.needs_case(case))
            };
            self.played.planned.extend(rules().filter(is_planned).map(Rule::name));
            *wave = wave.iter().filter_map(|case| self.player.playable(case)).collect();
            traces.extend(self.play_wave(wave, &stage).await);
            self.check_whether_to_go_on()?;
        }
        self.take(usize::MAX, self.player.audit(&stage, &traces, plan.sample).await);
        self.check_whether_to_go_on()
    }

    /// The traces come in the order of the cases, whichever ended first.
    async fn play_wave(&mut self, cases: &[Case], stage: &Stage<'a>) -> Vec<Trace> {
        // A whole run needs no resends, because its large batches send the members again. And if
        // `stored.readable` is checked, a resend would create a member that was never stored, which
        // would hide that fault from the audit.
        let resends = self.schedule.is_by_name && !self.run.selection.contains("stored.readable");
        let (player, first) = (self.player, self.done);
        let has_failed = AtomicBool::new(false);
        let mut outcomes = stream::iter(0..cases.len())
            .take_while(|_| future::ready(!has_failed.load(Relaxed)))
            .map(|index| async move {
                let resends = resends || cases[index].role == Role::Opening;
                (index, player.explore(&cases[index], stage, resends).await)
            })
            .buffer_unordered(self.run.link.concurrency);
        let mut traces = Vec::new();
        while let Some((index, mut outcome)) = outcomes.next().await {
            traces.extend(outcome.trace.take().map(|trace| (index, trace)));
            self.doubtful.extend(in_doubt(&cases[index], &outcome));
            self.take(first + index, outcome);
            has_failed.store(self.has_failed_fast(), Relaxed);
            self.done += 1;
            self.run.link.listener.stage("Playing cases", self.done, self.planned.max(self.done));
        }
        traces.sort_by_key(|(index, _)| *index);
        traces.into_iter().map(|(_, trace)| trace).collect()
    }

    /// `number` is the case's place in the run.
    fn take(&mut self, number: usize, outcome: Outcome) {
        for found in &outcome.occurrences {
            let rule = found.finding.rule.name();
            if self.is_violation(&found.finding) && !self.played.announced.contains_key(rule) {
                self.played.announced.insert(rule, found.case.name.clone());
                self.run
                    .link
                    .listener
                    .tell(Progress::Found { rule, case: found.case.name.clone() });
            }
        }
        self.played.findings.add(number, outcome);
    }

    /// Whether it is sure to fail the run, as far as that can be told before shrinking.
    fn is_violation(&self, finding: &Finding) -> bool {
        let is_related = |known: &KnownFailure| {
            known.rules().filter_map(rule_named).any(|rule| finding.may_share_a_cause_with(rule))
        };
        // Shrinking may yet show a suspect to be chance, or move the blame to another rule.
        let may_change =
            finding.coincidences.is_some() || finding.is_refiled() || finding.may_be_about_a_name();
        (finding.rule.level() == Level::Must || self.run.settings.strict)
            && !may_change
            && self.player.judges(finding.rule.name())
            && !self.known.iter().any(is_related)
    }

    fn has_failed_fast(&self) -> bool {
        self.run.settings.fail_fast && !self.played.announced.is_empty()
    }

    fn check_whether_to_go_on(&self) -> Result<(), Stop> {
        self.run.link.check_not_halted()?;
        if self.has_failed_fast() { Err(Stop::FailedFast) } else { Ok(()) }
    }

    /// Repeats each open question whose answer may have been a sporadic error, until chance is
    /// ruled out. It runs last, when the error rate is best known.
    async fn settle_answers(&mut self) -> Result<(), Stop> {
        // Where errors are this frequent, no number of repeats rules them out.
        if self.player.chance().errors[0].exceeds(ERROR_RATES[0].1) {
            self.played.findings.answers.retain(|_, answer| !answer.is_doubtful);
            return Ok(());
        }
        for case in std::mem::take(&mut self.doubtful) {
            let errors = self.player.chance().errors[0].per_request_of(case.items().count());
            // The first attempt is unbiased, so it counts as one of the repeats.
            for _ in 1..errors.repeats_needed() {
                let Outcome { mut answers, stop, .. } =
                    self.player.replay(&case, Reads::Nothing).await;
                let is_settled = !answers.values().any(|answer| answer.is_doubtful);
                answers.retain(|_, answer| !answer.is_doubtful);
                self.played
                    .findings
                    .add(usize::MAX, Outcome { answers, stop, ..Outcome::default() });
                self.run.link.check_not_halted()?;
                if is_settled {
                    break;
                }
            }
        }
        Ok(())
    }
}

/// The steps of a case that are needed to repeat a question whose answer is doubtful.
fn in_doubt(case: &Case, outcome: &Outcome) -> Option<Case> {
    let is_doubtful =
        |rule: &Rule| outcome.answers.get(rule.name()).is_some_and(|answer| answer.is_doubtful);
    let asks = |step: &Step| {
        let alone = Case::of_steps("", [step.clone()]);
        rules().any(|rule| is_doubtful(rule) && rule.needs_case(&alone))
    };
    let needs_set_up = case.steps.iter().any(|step| !step.is_batch());
    let steps = case.steps.iter().filter(|step| needs_set_up || asks(step)).cloned();
    outcome.has_doubtful_answer().then(|| Case::of_steps(&case.name, steps))
}
