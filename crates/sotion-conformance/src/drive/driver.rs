//! Takes a case from its groups and fillers, through its attempts, to what the rules make of it.

use std::collections::BTreeSet;
use std::sync::Arc;

use uuid::Uuid;

use super::attempt::{Abort, Attempt, Mode};
use super::auditor::Auditor;
use super::fillers::Fillers;
use super::groups::Groups;
use super::sample::Sample;
use super::sender::Sender;
use super::stage::{Stage, Stages};
use super::survey::Survey;
use crate::case::{Case, Group, Item, Reads, Request, Role};
use crate::error::Stop;
use crate::history::{BoundAddress, History, Model, Need, Op, annotate};
use crate::link::{Link, Writer};
use crate::rules::{Checked, Finding, Rule, check};
use crate::settings::{Effort, Settings};
use crate::spec::Spec;
use crate::tag::Tag;

/// How often a case starts over because a lost request had stored its members. A costly one
/// does so once.
const MOST_RESTARTS: usize = 7;

pub struct Driver<'a> {
    pub link: &'a Link,
    pub survey: &'a Survey,
    pub effort: Effort,
    pub spec: &'a Spec,
    pub sender: Sender<'a>,
    pub fillers: Fillers,
    own_rules: &'a [&'static Rule],
    stages: Stages<'a>,
    groups: Groups<'a>,
    pub(super) auditor: Auditor<'a>,
}

/// What playing a case, or auditing a stage, yields.
#[derive(Debug, Default)]
pub struct Played {
    /// Those of the case's last attempt.
    pub ops: Vec<Arc<Op>>,
    /// Whether that attempt got to its end.
    pub is_whole: bool,
    pub checked: Checked,
    /// Why steps were left out.
    pub passed_over: BTreeSet<String>,
    /// How many values stayed hidden in batches that were refused, or whose reply was lost.
    pub untested: usize,
    pub stop: Option<Stop>,
}

impl<'a> Driver<'a> {
    pub fn new(
        settings: &'a Settings,
        writer: &'a Writer<'a>,
        survey: &'a Survey,
        tag: &'a Tag,
    ) -> Self {
        let (link, effort) = (writer.link, settings.depth.effort());
        let stages = Stages::new(tag, settings);
        Self {
            link,
            survey,
            effort,
            spec: &settings.spec,
            sender: Sender::new(writer, stages.next()),
            fillers: Fillers::default(),
            own_rules: &settings.rules.own,
            stages,
            groups: Groups::new(writer, survey, settings.keep),
            auditor: Auditor::new(link, survey, effort),
        }
    }

    pub fn stage(&self) -> Stage<'a> {
        self.stages.next()
    }

    /// Plays a case of the run itself. With `resends`, its members are then sent again.
    pub async fn explore(&self, case: &Case, stage: &Stage<'a>, resends: bool) -> Played {
        let mut played = Played::default();
        let outcome = async {
            let mut members =
                self.play(case, stage, Mode::Explore { resends }, &mut played).await?;
            if case.role == Role::Fillers {
                members.truncate(self.spec.limit());
                self.fillers.adopt(members, &played.ops).await;
            }
            let is_refusal = |it: &Finding| it.breach.is_refusal && !it.is_unrepeated_error();
            let mut exchanges = played.ops.iter().flat_map(|op| op.exchanges());
            if played.checked.findings.iter().any(is_refusal) || exchanges.any(|it| it.is_blocked())
            {
                self.send_a_control().await?;
            }
            Ok(())
        };
        let stop = outcome.await.err();
        if let Some(Stop::Refusing(_)) = stop {
            let mut findings = played.checked.findings;
            findings.retain(|finding| !finding.breach.is_refusal);
            played = Played::default();
            played.checked.findings = findings;
        }
        for op in played.ops.iter_mut().filter_map(Arc::get_mut) {
            op.compact();
        }
        self.conclude(played, stop)
    }

    /// Compares the operations of a stage with the sites, reading `sample` of its members in every
    /// way.
    pub async fn audit(&self, stage: &Stage<'a>, ops: &[Arc<Op>], sample: usize) -> Played {
        let mut played = Played { ops: ops.to_vec(), ..Played::default() };
        let stop = self.read_back(stage, Some(Sample::Varied(sample)), &mut played).await.err();
        if played.checked.findings.iter().any(|finding| finding.broken.counts_rows) {
            self.sender.writer.duplicates().note_unreported();
        }
        self.conclude(Played { ops: Vec::new(), ..played }, stop)
    }

    /// Plays just the steps of a case, in a stage of its own, and then reads this much of the site.
    pub async fn replay(&self, case: &Case, reads: Reads) -> Played {
        let (stage, mut played) = (self.stage(), Played::default());
        let sample = match reads {
            Reads::Nothing => None,
            Reads::Lists => Some(Sample::Witness { in_every_way: false }),
            Reads::Everything => Some(Sample::Witness { in_every_way: true }),
        };
        let outcome = async {
            self.play(case, &stage, Mode::Replay, &mut played).await?;
            self.read_back(&stage, sample, &mut played).await
        };
        let stop = outcome.await.err();
        self.conclude(played, stop)
    }

    /// Sends the plainest batch. If that is refused, no refusal says anything about the contract.
    pub async fn send_a_control(&self) -> Result<(), Stop> {
        self.sender.check_that_it_takes_members().await.inspect_err(|stop| self.halt_if_fatal(stop))
    }

    async fn read_back(
        &self,
        stage: &Stage<'a>,
        sample: Option<Sample>,
        played: &mut Played,
    ) -> Result<(), Stop> {
        if let Some(sample) = sample.filter(|_| !played.ops.is_empty()) {
            played.checked.merge(self.auditor.audit(stage.prefix(), &played.ops, sample).await?);
        }
        self.groups.release(&played.ops).await;
        Ok(())
    }

    fn conclude(&self, played: Played, stop: Option<Stop>) -> Played {
        Played { stop: stop.inspect(|stop| self.halt_if_fatal(stop)).or(played.stop), ..played }
    }

    /// Returns the members that the case made.
    async fn play(
        &self,
        case: &Case,
        stage: &Stage<'a>,
        mode: Mode,
        played: &mut Played,
    ) -> Result<Vec<BoundAddress>, Stop> {
        let Some(case) = &self.survey.playable(case) else { return Ok(Vec::new()) };
        let make = |size, missing| self.make_fillers(size, missing);
        let fillers = self.fillers.at_least(case.fillers_needed(), make).await?;
        self.attempt(case, stage, fillers, mode, played).await
    }

    async fn attempt(
        &self,
        case: &Case,
        stage: &Stage<'a>,
        fillers: Arc<[BoundAddress]>,
        mode: Mode,
        played: &mut Played,
    ) -> Result<Vec<BoundAddress>, Stop> {
        let mut restarts_left = if case.fresh().len() > 100 { 1 } else { MOST_RESTARTS };
        loop {
            let mut binding = stage.binding();
            (binding.case, binding.role) = (case.name.clone(), case.role);
            binding.fillers = Arc::clone(&fillers);
            self.groups.bind(case, &mut binding, |groups| self.fill(groups)).await?;
            if !self.survey.lacks.has(Need::CustomGroups)
                && case.groups().iter().any(|it| it.is_custom() && !binding.groups.contains_key(it))
            {
                played.passed_over.insert("the site would make no more groups".into());
            }
            let mut attempt = Attempt::new(self, binding, played, restarts_left > 0);
            let end = attempt.play(case, mode).await.map(|()| attempt.members(case));
            let history = History::of(attempt.ops);
            played.checked.merge(check(&annotate(&history, &[]), self.own_rules));
            (played.ops, played.is_whole) = (history.ops, end.is_ok());
            match end {
                Ok(members) => return Ok(members),
                Err(Abort::Stop(stop)) => return Err(stop),
                Err(Abort::LostWriteStored) => {
                    // Suspects are dropped, or every restart would give sporadic errors another
                    // chance to become one.
                    played.checked.findings.retain(|finding| !finding.is_suspect());
                    restarts_left -= 1;
                }
            }
        }
    }

    async fn make_fillers(&self, size: usize, missing: usize) -> Result<Vec<BoundAddress>, Stop> {
        let batch = Request::of((0..size.min(self.spec.limit())).map(Item::fresh));
        let case = Case::new("fillers", [batch]);
        self.link.budget().fits(missing as u64)?;
        let (stage, played) = (self.stage(), &mut Played::default());
        let members = self.attempt(&case, &stage, [].into(), Mode::Replay, played).await?;
        if members.is_empty() {
            self.send_a_control().await?;
        }
        Ok(members)
    }

    /// Puts a first member into the shared groups.
    async fn fill(&self, groups: Vec<Uuid>) -> Result<(), Stop> {
        let mut binding = self.stage().binding();
        binding.groups.extend(Group::SHARED.into_iter().zip(groups));
        let request = Request::of([Item::fresh(0)]).groups(Group::SHARED);
        self.sender.send(Arc::new(binding.bind(&request, &Model::default(), None))).await.map(drop)
    }

    fn halt_if_fatal(&self, stop: &Stop) {
        if stop.ends_the_run() {
            self.link.halt(stop);
        }
    }
}
