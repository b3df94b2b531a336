//! Plays the cases of a baseline again. Only a known failure whose case still fails excuses anything.

use super::causes::{Cause, Causes, Nature, was_reviewed_with};
use super::passes;
use super::spending::members_made_by;
use super::trials::closest;
use crate::case::{Case, State};
use crate::drive::Player;
use crate::error::Stop;
use crate::report::{KnownFailure, Replay, ReplayOutcome, SmallestCase};
use crate::rules::{Finding, rule_named};

pub struct Known<'a> {
    player: &'a Player<'a>,
    entries: Vec<Entry<'a>>,
}

struct Entry<'a> {
    failure: &'a KnownFailure,
    smallest: &'a SmallestCase,
    outcome: ReplayOutcome,
    /// Whether its case is too costly to play unless a finding calls for it.
    is_put_off: bool,
    /// Whether only a cheap form of its case has failed.
    is_less_exact: bool,
}

/// Whether a case could be played within the caps and the rate limit.
#[derive(PartialEq, Eq)]
enum Fit {
    Fits,
    OverBudget,
}

impl<'a> Known<'a> {
    pub fn new(player: &'a Player<'a>, failures: &'a [KnownFailure]) -> Self {
        let entries = failures.iter().filter_map(|failure| {
            let smallest = failure.smallest_case.as_ref()?;
            let outcome = ReplayOutcome::NotPlayed;
            Some(Entry { failure, smallest, outcome, is_put_off: false, is_less_exact: false })
        });
        Self { player, entries: entries.collect() }
    }

    /// Plays each case that concerns a selected rule, but puts off those that take more members
    /// than the depth allows.
    pub async fn play_all(&mut self, causes: &mut Causes) -> Result<(), Stop> {
        let player = self.player;
        for entry in &mut self.entries {
            if !entry.failure.rules().any(|rule| player.judges(rule)) {
                continue;
            }
            let case = entry.case();
            let members = members_made_by(player, &case) + case.fillers_needed();
            if members <= player.effort.members_for_a_try {
                entry.play(player, &case, causes).await?;
            } else {
                // The case of an intermittent failure proves too little to be worth that cost.
                entry.is_put_off = !entry.failure.intermittent;
            }
        }
        Ok(())
    }

    /// Plays the cases that were put off and could excuse this finding, whatever they cost.
    pub async fn play_for(&mut self, finding: &Finding, causes: &mut Causes) -> Result<(), Stop> {
        for entry in &mut self.entries {
            if entry.is_put_off && entry.may_be(finding) && causes.covering(finding).is_none() {
                entry.is_put_off = false;
                if entry.play(self.player, &entry.case(), causes).await? == Fit::OverBudget {
                    entry.play_a_cheap_form(self.player, causes).await?;
                }
            }
        }
        Ok(())
    }

    /// A notice for each known failure that only the cheap form of its case has confirmed.
    pub fn notices(&self) -> impl Iterator<Item = String> {
        self.entries.iter().filter(|entry| entry.is_less_exact).map(|entry| {
            format!(
                "the case of the known failure {} did not fit into the run's caps or rate limit, so \
                 it was sent with copies of a few members; a new fault with repeats could pass for it",
                entry.failure.title()
            )
        })
    }

    /// Matches intermittent findings with intermittent known failures of the same rules. Replaying
    /// such a known failure proves nothing, since its case often passes. It excuses no failure that
    /// can be reproduced.
    pub fn recognise_the_intermittent(&self, causes: &mut Causes) {
        let unsure =
            |cause: &&mut Cause| cause.nature == Nature::Intermittent && cause.known.is_none();
        for cause in causes.0.iter_mut().filter(unsure) {
            let is_it =
                |entry: &&Entry<'_>| entry.failure.intermittent && entry.may_be(cause.finding());
            cause.known = self.entries.iter().find(is_it).map(|entry| entry.failure.clone());
        }
    }

    pub fn replays(&self) -> Vec<Replay> {
        let replay =
            |entry: &Entry<'_>| Replay { case: entry.smallest.clone(), outcome: entry.outcome };
        self.entries.iter().map(replay).collect()
    }
}

impl Entry<'_> {
    fn case(&self) -> Case {
        let mut case = self.smallest.case();
        passes::with_a_margin(&mut case);
        case
    }

    fn has_signature_of(&self, finding: &Finding) -> bool {
        self.smallest.signature == finding.signature.to_string()
    }

    /// Whether a finding of its own case is this failure again. A signature can cover several
    /// aspects, since those change as a case shrinks, but the same case has to show the same one.
    /// A step that fails before the whole trigger has been sent shows some other fault.
    fn recurs_as(&self, finding: &Finding) -> bool {
        let is_of_its_rule = finding.rule.name() == self.failure.rule;
        self.has_signature_of(finding)
            && (!is_of_its_rule || finding.aspect == self.failure.aspect)
            && self.failure.trigger.iter().all(|name| finding.trigger.includes(name))
    }

    fn may_be(&self, finding: &Finding) -> bool {
        rule_named(&self.failure.rule).is_some_and(|rule| {
            let follows =
                finding.broken.may_follow(rule) && was_reviewed_with(self.failure, finding.broken);
            (self.has_signature_of(finding) || follows) && rule.level() <= finding.rule.level()
        })
    }

    /// Plays the case with copies of a few members in place of its many addresses. That can show
    /// that it still fails, but not that it is fixed.
    async fn play_a_cheap_form(
        &mut self,
        player: &Player<'_>,
        causes: &mut Causes,
    ) -> Result<(), Stop> {
        let mut case = self.case();
        passes::fillers_for_bystanders(&mut case);
        passes::fold_fillers(&mut case, player.effort.fillers_for_a_try);
        self.play(player, &case, causes).await?;
        self.is_less_exact = self.outcome == ReplayOutcome::Fails;
        if !self.is_less_exact {
            self.outcome = ReplayOutcome::NotPlayed;
        }
        Ok(())
    }

    async fn play(
        &mut self,
        player: &Player<'_>,
        case: &Case,
        causes: &mut Causes,
    ) -> Result<Fit, Stop> {
        let Some(rule) = rule_named(&self.failure.rule) else { return Ok(Fit::Fits) };
        // If refusals spoil the next request, one from an earlier case must not spoil this case.
        if self.failure.trigger.iter().any(|name| name == State::AfterARefusal.name()) {
            player.check_that_it_takes_members().await?;
        }
        for case in case.tries() {
            let outcome = player.replay(&case, self.smallest.reads).await;
            match outcome.stop {
                Some(stop) if stop.ends_the_run() => return Err(stop),
                Some(Stop::OverBudget(_)) => return Ok(Fit::OverBudget),
                Some(_) => break,
                None => {}
            }
            let same = outcome.occurrences.into_iter().filter(|it| self.recurs_as(&it.finding));
            if let Some(found) = closest(same, &case) {
                let mut cause = Cause::new(found, self.nature(), 1);
                cause.known = Some(self.failure.clone());
                causes.0.push(cause);
                self.outcome = ReplayOutcome::Fails;
                break;
            }
            let is_of_the_family =
                |name: &&str| rule_named(name).is_some_and(|it| it.is_of_one_family_with(rule));
            let was_checked = outcome.exercised.keys().any(is_of_the_family);
            if was_checked
                && outcome.withheld.is_empty()
                && outcome.passed_over.is_empty()
                && player.playable(&case) == Some(case)
            {
                self.outcome = ReplayOutcome::Passes;
            }
        }
        Ok(Fit::Fits)
    }

    fn nature(&self) -> Nature {
        match (self.failure.intermittent, self.failure.unshrunk) {
            (true, _) => Nature::Intermittent,
            (false, true) => Nature::Unshrunk,
            (false, false) => Nature::Minimal,
        }
    }
}
