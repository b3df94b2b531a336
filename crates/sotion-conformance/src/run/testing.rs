//! Plays the stages of a schedule, and gathers what they find.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use futures_util::{StreamExt, future, stream};

use super::Run;
use super::observed::Observed;
use super::schedule::{Schedule, StagePlan};
use crate::case::{Case, Reads, Request, Role, Step};
use crate::cleanup::{self, Deleting};
use crate::drive::{Driver, Played, Stage};
use crate::error::Stop;
use crate::history::{Need, Op};
use crate::level::Level;
use crate::progress::Progress;
use crate::report::{Coverage, KnownFailure};
use crate::rules::{Checked, ERROR_RATES, Finding, Rule, rules};
use crate::triage::Findings;

pub struct Testing<'a> {
    run: &'a Run<'a>,
    driver: &'a Driver<'a>,
    schedule: &'a Schedule<'a>,
    known: &'a [KnownFailure],
    pub observed: Observed,
    pub findings: Findings,
    pub deleting: Deleting,
    planned: usize,
    done: usize,
    /// The cases whose answer to an open question may be a sporadic error.
    doubtful: Vec<Case>,
}

impl<'a> Testing<'a> {
    pub fn new(
        run: &'a Run<'a>,
        driver: &'a Driver<'a>,
        schedule: &'a Schedule<'a>,
        known: &'a [KnownFailure],
        planned: usize,
    ) -> Self {
        let observed =
            Observed { coverage: Coverage::under(&run.settings.spec), ..Observed::default() };
        let (findings, deleting, done, doubtful) = Default::default();
        Self { run, driver, schedule, known, planned, observed, findings, deleting, done, doubtful }
    }

    pub async fn play_all(&mut self) -> Result<(), Stop> {
        for plan in self.schedule.stages() {
            if plan.starts_afresh && self.deleting == Deleting::Works {
                let Run { link, tag, settings, .. } = self.run;
                let fillers = self.driver.fillers.all().await;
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
        let (deleting, outcome) =
            cleanup::try_deleting(link, tag, !self.driver.survey.lacks.has(Need::Reading)).await;
        if let Deleting::NotOffered(_) = deleting {
            link.budget().requests_to_delete_one = 0;
        }
        self.deleting = deleting;
        outcome.inspect_err(|stop| link.halt(stop))
    }

    async fn play_stage(&mut self, mut plan: StagePlan) -> Result<(), Stop> {
        let (stage, mut ops) = (self.driver.stage(), Vec::new());
        let outcome = async {
            for wave in &mut plan.waves {
                let is_planned = |rule: &&Rule| {
                    !self.driver.effort.rules_out_of_reach.contains(&rule.name())
                        && wave.iter().any(|case| rule.needs_case(case))
                };
                self.observed
                    .planned
                    .extend(self.run.selection.all().filter(is_planned).map(Rule::name));
                for name in wave.iter().flat_map(Case::requests).flat_map(Request::further_fields) {
                    self.observed.further_fields.entry(name.clone()).or_default();
                }
                *wave = wave.iter().filter_map(|case| self.driver.survey.playable(case)).collect();
                ops.extend(self.play_wave(wave, &stage).await);
                self.check_whether_to_go_on()?;
            }
            self.take(usize::MAX, self.driver.audit(&stage, &ops, plan.sample).await);
            self.check_whether_to_go_on()
        };
        let outcome = outcome.await;
        self.findings.add_stage(ops);
        outcome
    }

    /// Returns the operations of the cases that got to their end, in the order of the cases.
    async fn play_wave(&mut self, cases: &[Case], stage: &Stage<'a>) -> Vec<Arc<Op>> {
        // A whole run needs no resends, because its large batches send the members again. And if
        // `stored.readable` is checked, a resend would create a member that was never stored, which
        // would hide that fault from the audit.
        let resends = self.schedule.is_by_name && !self.run.selection.contains("stored.readable");
        let (driver, first) = (self.driver, self.done);
        let has_failed = AtomicBool::new(false);
        let mut outcomes = stream::iter(0..cases.len())
            .take_while(|_| future::ready(!has_failed.load(Relaxed)))
            .map(|index| async move {
                let resends = resends || cases[index].role == Role::Opening;
                (index, driver.explore(&cases[index], stage, resends).await)
            })
            .buffer_unordered(self.run.link.concurrency);
        let mut attempts = Vec::new();
        while let Some((index, played)) = outcomes.next().await {
            attempts.extend(played.is_whole.then(|| (index, played.ops.clone())));
            self.doubtful.extend(in_doubt(&cases[index], &played.checked));
            if cases[index].role == Role::Opening {
                self.findings.opening_passes.extend(played.checked.exercised.keys());
            }
            self.take(first + index, played);
            has_failed.store(self.has_failed_fast(), Relaxed);
            self.done += 1;
            self.run.link.listener.stage("Playing cases", self.done, self.planned.max(self.done));
        }
        attempts.sort_by_key(|(index, _)| *index);
        attempts.into_iter().flat_map(|(_, ops)| ops).collect()
    }

    /// `number` is the case's place in the run.
    fn take(&mut self, number: usize, mut played: Played) {
        let mut findings = std::mem::take(&mut played.checked.findings);
        findings.retain(|finding| self.run.selection.may_include(finding));
        for finding in &findings {
            let (rule, case) = (finding.rule.name(), &finding.culprit.binding.case);
            if !self.observed.announced.contains_key(rule) && self.is_violation(finding) {
                self.observed.announced.insert(rule, case.clone());
                self.run.link.listener.tell(Progress::Found { rule, case: case.clone() });
            }
        }
        self.findings.add(number, findings);
        self.observed.add(played);
    }

    /// Whether it is sure to fail the run, as far as that can be told before shrinking.
    fn is_violation(&self, finding: &Finding) -> bool {
        let is_related = |known: &KnownFailure| {
            let mut rules = known.rules().filter_map(|name| self.run.selection.named(name));
            rules.any(|rule| finding.may_share_a_cause_with(rule))
        };
        // Shrinking may yet show a suspect to be chance, or move the blame to another rule.
        let may_change =
            finding.is_suspect() || finding.is_refiled() || finding.may_be_about_a_name();
        (finding.rule.level() == Level::Must || self.run.settings.strict)
            && !may_change
            && self.run.selection.contains(finding.rule.name())
            && !self.known.iter().any(is_related)
    }

    fn has_failed_fast(&self) -> bool {
        self.run.settings.fail_fast && !self.observed.announced.is_empty()
    }

    fn check_whether_to_go_on(&self) -> Result<(), Stop> {
        self.run.link.check_not_halted()?;
        if self.has_failed_fast() { Err(Stop::FailedFast) } else { Ok(()) }
    }

    /// Repeats each open question whose answer may have been a sporadic error, until chance is
    /// ruled out. It runs last, when the error rate is best known.
    async fn settle_answers(&mut self) -> Result<(), Stop> {
        // Where errors are this frequent, no number of repeats rules them out.
        let errors = self.observed.errors.all[0];
        if errors.exceeds(ERROR_RATES[0].1) {
            self.observed.checked.answers.retain(|_, answer| !answer.is_doubtful);
            return Ok(());
        }
        for case in std::mem::take(&mut self.doubtful) {
            // The first attempt is unbiased, so it counts as one of the repeats.
            for _ in 1..errors.per_request_of(case.items().count()).repeats_needed() {
                let Played { checked, stop, .. } = self.driver.replay(&case, Reads::Nothing).await;
                let (doubtful, sure): (Vec<_>, Vec<_>) =
                    checked.answers.into_iter().partition(|(_, answer)| answer.is_doubtful);
                self.observed.checked.answers.extend(sure);
                self.observed.add(Played { stop, ..Played::default() });
                self.run.link.check_not_halted()?;
                if doubtful.is_empty() {
                    break;
                }
            }
        }
        Ok(())
    }
}

/// The steps of a case that are needed to repeat a question whose answer is doubtful.
fn in_doubt(case: &Case, checked: &Checked) -> Option<Case> {
    let is_doubtful =
        |rule: &Rule| checked.answers.get(rule.name()).is_some_and(|answer| answer.is_doubtful);
    let asks = |step: &Step| {
        let alone = Case::of_steps("", [step.clone()]);
        rules().any(|rule| is_doubtful(rule) && rule.needs_case(&alone))
    };
    let needs_set_up = case.steps.iter().any(|step| !step.is_batch());
    let steps = case.steps.iter().filter(|step| needs_set_up || asks(step)).cloned();
    rules().any(is_doubtful).then(|| Case::of_steps(&case.name, steps))
}
