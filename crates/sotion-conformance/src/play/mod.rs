//! Play: takes one case through bind, send, read back and judge.

mod attempt;
mod fillers;
mod groups;
mod outcome;
mod read_back;
mod reader;
mod retry;
mod seen;
mod sender;
mod survey;
#[cfg(test)]
mod tests;

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use self::attempt::{Abort, Attempt};
use self::fillers::{Fillers, Made};
use self::groups::Groups;
pub use self::outcome::{Depth, Occurrence, Outcome, Script};
use self::read_back::Reads;
use self::sender::Sender;
pub use self::survey::Survey;
use crate::case::{Caller, Case, Group, boundary};
use crate::error::Stop;
use crate::judge::{Need, Rule, Selection};
use crate::report::Coverage;
use crate::send::{Link, Writer};
use crate::settings::Settings;
use crate::tag::Tag;

/// How often a case of several addresses is played before a doubtful answer stands.
const ASKINGS: usize = 3;
/// How often the same request has to be lost, while others pass, before that is judged.
const LOSSES_THAT_PERSIST: usize = 8;
/// Fewer where each attempt may leave a hundred members or more.
const LOSSES_THAT_PERSIST_IF_COSTLY: usize = 4;
const MOST_ATTEMPTS: usize = 24;

pub struct Player<'a> {
    link: &'a Link,
    writer: &'a Writer<'a>,
    survey: &'a Survey,
    selection: &'a Selection,
    sender: Sender<'a>,
    groups: Groups<'a>,
    reads: Reads<'a>,
    fillers: Fillers,
    sporadic_errors: AtomicU64,
    keeps_groups: bool,
}

/// The requests so far, but for deletions, and the members that they created.
pub struct Spent {
    pub requests: u64,
    pub members: u64,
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
        Self {
            link,
            writer,
            survey,
            selection,
            sender: Sender::new(link, writer, tag, &settings.target.email_domain),
            groups: Groups { link, writer, survey },
            reads: Reads { link, survey, learnt: Default::default() },
            fillers: Fillers::default(),
            sporadic_errors: AtomicU64::new(0),
            keeps_groups: settings.keep,
        }
    }

    /// Plays a case of the run itself, and keeps the findings of the selected rules.
    pub async fn play_in_full(&self, case: &Case) -> Outcome {
        let mut outcome = Outcome::default();
        let mut result = self.play(case, Depth::FULL, &mut outcome).await;
        for _ in 1..ASKINGS {
            if result.is_ok() && outcome.has_doubtful_answer() && case.fresh().len() > 1 {
                result = self.play(case, Depth::REPLIES_ONLY, &mut outcome).await;
            }
        }
        if result.is_ok() && outcome.occurrences.iter().any(|found| found.finding.is_refusal) {
            result = self.check_that_it_takes_members().await;
        }
        if let Err(Stop::Refusing(_)) = result {
            outcome = Outcome { occurrences: outcome.occurrences, ..Outcome::default() };
            outcome.occurrences.retain(|found| !found.finding.is_refusal);
        }
        outcome.occurrences.retain(|found| self.judges(found.finding.rule));
        outcome.stop = result.err().inspect(|stop| self.halt_if_fatal(stop));
        outcome
    }

    pub async fn play(&self, case: &Case, depth: Depth, outcome: &mut Outcome) -> Result<(), Stop> {
        let needs_second_site = case.requests().any(|request| request.caller == Caller::SecondKey);
        if needs_second_site && self.survey.lacks.has(Need::SecondSite)
            || case.groups().contains(&Group::Scope) && self.survey.lacks.has(Need::ScopeGroup)
        {
            return Ok(());
        }
        if depth == Depth::FULL {
            self.fillers.check_that_they_are_free(case)?;
        }
        let make = |case, missing| self.make_fillers(case, missing);
        let fillers = self.fillers.first(case.fillers_needed(), make).await?;
        let members = self.play_through_losses(case, &fillers, depth, outcome).await?;
        if case.name == boundary::FULL_BATCH && depth == Depth::FULL {
            self.fillers.adopt(members).await;
        }
        Ok(())
    }

    async fn make_fillers(&self, case: Case, missing: usize) -> Result<Vec<Made>, Stop> {
        self.link.budget().fits(missing as u64)?;
        let mut unused = Outcome::default();
        let members =
            self.play_through_losses(&case, &[], Depth::REPLIES_ONLY, &mut unused).await?;
        if members.is_empty() {
            self.check_that_it_takes_members().await?;
        }
        Ok(members)
    }

    /// Starts over with fresh addresses whenever a reply is lost.
    async fn play_through_losses(
        &self,
        case: &Case,
        fillers: &[String],
        depth: Depth,
        outcome: &mut Outcome,
    ) -> Result<Vec<Made>, Stop> {
        let is_costly = case.fresh().len() >= 100;
        let persistent =
            if is_costly { LOSSES_THAT_PERSIST_IF_COSTLY } else { LOSSES_THAT_PERSIST };
        let (mut losses, mut has_timed_out) = (Vec::new(), false);
        while losses.len() < MOST_ATTEMPTS {
            let last = losses.last().copied();
            let streak = losses.iter().rev().take_while(|round| Some(**round) == last).count();
            let judged = last.filter(|_| streak + 1 >= persistent);
            let attempt = Attempt::play(self, case, fillers.to_vec(), depth, judged, outcome);
            let (round, lost) = match attempt.await {
                Ok(members) => return Ok(members),
                Err(Abort::Done) => return Ok(Vec::new()),
                Err(Abort::Stop(stop)) => return Err(stop),
                Err(Abort::Lost { round, exchange }) => (round, exchange.reply),
            };
            if lost.timed_out && std::mem::replace(&mut has_timed_out, true) {
                return Err(Stop::Unresponsive(format!(
                    "the target hangs on the case {} ({}); raise --timeout",
                    case.name,
                    lost.summary()
                )));
            }
            if lost.timed_out || last == Some(round) {
                self.check_that_it_takes_members().await?;
            }
            losses.push(round);
        }
        Err(Stop::Unresponsive(format!(
            "the target lost a reply in each of {MOST_ATTEMPTS} attempts at the case {}; try again when it is steadier",
            case.name
        )))
    }

    /// No more than it takes to show this finding again.
    pub fn depth_for(
        &self,
        Occurrence { finding, script, case, purpose, .. }: &Occurrence,
    ) -> Depth {
        let is_only_about_groups = finding.rule.needs.contains(&Need::Memberships)
            && !self.survey.lacks.has(Need::Memberships);
        let deletes = script.steps.iter().any(Vec::is_empty);
        Depth {
            read_members: (finding.is_about_state && !is_only_about_groups) || deletes,
            read_groups: finding.is_about_state,
            is_patient: false,
            retry: purpose.is_retry(),
            resend: script.steps.len() > case.steps.len(),
        }
    }

    pub async fn check_that_it_takes_members(&self) -> Result<(), Stop> {
        self.sender.check_that_it_takes_members().await
    }

    pub fn halt_if_fatal(&self, stop: &Stop) {
        if stop.ends_the_run() {
            self.link.halt(stop);
        }
    }

    pub fn judges(&self, rule: &Rule) -> bool {
        self.selection.contains(rule.name())
    }

    pub fn spent(&self) -> Spent {
        let budget = self.link.budget();
        Spent { requests: budget.requests - budget.deletions, members: budget.created }
    }

    pub fn sporadic_errors(&self) -> u64 {
        self.sporadic_errors.load(Relaxed)
    }

    pub fn coverage(&self) -> Coverage {
        self.sender.coverage()
    }

    pub fn read_lag(&self) -> Duration {
        self.reads.lag()
    }

    pub async fn fillers(&self) -> Vec<String> {
        self.fillers.all().await
    }
}
