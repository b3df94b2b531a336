//! What playing a case, or auditing a stage, yields.

use std::collections::{BTreeMap, BTreeSet};

use uuid::Uuid;

use super::Firewall;
use crate::case::{Case, Group, Item, Step};
use crate::error::Stop;
use crate::history::{Event, Exchange, Purpose, Round, Status, Trace};
use crate::rules::{Answer, Finding, Judgement};

#[derive(Debug, Default)]
pub struct Outcome {
    pub occurrences: Vec<Occurrence>,
    pub exercised: BTreeMap<&'static str, u64>,
    pub answers: BTreeMap<&'static str, Answer>,
    pub withheld: BTreeMap<&'static str, String>,
    pub firewall: Firewall,
    /// Why steps were left out.
    pub passed_over: BTreeSet<String>,
    /// How many values stayed hidden in batches that were refused, or whose reply was lost.
    pub untested: usize,
    /// Set if the case was played to its end.
    pub trace: Option<Trace>,
    pub ends_in_a_refusal: bool,
    pub stop: Option<Stop>,
}

/// A finding, with all that it takes to show it again.
#[derive(Clone, Debug)]
pub struct Occurrence {
    pub finding: Finding,
    /// The steps that led to it, with the item at fault marked as the witness.
    pub case: Case,
    /// What really went out for those steps.
    pub events: Vec<Event>,
    pub groups: Vec<(Group, Uuid)>,
    /// The event that has the reply at fault.
    pub culprit: Event,
}

impl Outcome {
    pub fn add(&mut self, judgement: Judgement, traces: &[Trace]) {
        for (rule, count) in judgement.exercised {
            *self.exercised.entry(rule).or_default() += count;
        }
        self.withheld.extend(judgement.withheld);
        self.answers.extend(judgement.answers);
        for finding in judgement.findings {
            let trace = traces.iter().find(|trace| trace.attempt == finding.origin.attempt);
            self.occurrences.extend(trace.map(|trace| Occurrence::of(finding, trace)));
        }
    }

    pub fn has_doubtful_answer(&self) -> bool {
        self.answers.values().any(|answer| answer.is_doubtful)
    }
}

impl Occurrence {
    fn of(mut finding: Finding, trace: &Trace) -> Self {
        let at = finding.origin.event;
        let culprit = trace.events[at].clone();
        let steps = |events: &[Event]| {
            Vec::from_iter(events.iter().filter(|event| event.purpose == Purpose::Step).cloned())
        };
        let mut events = steps(&trace.events[..at]);
        // A retry or a part of a split batch replaces the step that it came from. The step stays if
        // the finding is about something that it stored.
        let follows_from_it = finding.is_about_a_leftover() && !finding.is_about_state;
        if culprit.purpose != Purpose::Step && !follows_from_it {
            events.pop();
        }
        let place = events.len();
        events.push(culprit.clone());
        if finding.is_about_state {
            events.extend(steps(&trace.events[at + 1..]));
        }

        let mut case = Case::of_steps(&trace.case, events.iter().map(|event| event.step.clone()));
        case.role = trace.role;
        case.items_mut().for_each(|item| item.is_witness = false);
        if let (Step::Send(requests), Some(position)) = (&mut case.steps[place], finding.position) {
            requests[finding.racer].items[position].is_witness = true;
        }
        let rounds = events.iter().filter_map(Event::round);
        let requests = rounds.flat_map(|round| &round.exchanges).map(|exchange| &*exchange.sent);
        finding.trigger.widen(requests);
        if events[..place].iter().filter_map(Event::round).any(Round::has_a_refusal) {
            finding.trigger.note_an_earlier_refusal();
        }
        Self { finding, case, events, groups: trace.groups.clone(), culprit }
    }

    pub fn exchanges(&self) -> impl Iterator<Item = &Exchange> {
        self.events.iter().filter_map(Event::round).flat_map(|round| &round.exchanges)
    }

    /// The request at fault, with its reply.
    pub fn exchange(&self) -> &Exchange {
        &self.culprit.round().expect("a finding comes from a round").exchanges[self.finding.racer]
    }

    pub fn members_made(&self) -> usize {
        self.exchanges().map(|exchange| exchange.count(Status::Created)).sum()
    }

    /// Whether other cases may have helped to cause it, through shared members or groups.
    pub fn may_need_other_cases(&self) -> bool {
        self.finding.is_about_state
            || self.case.fillers_needed() > 0
            || self.case.items().any(Item::is_known_by_name)
    }

    /// Whether it is an `error` that has been seen only once so far.
    pub fn is_unrepeated_error(&self) -> bool {
        self.finding.coincidences.is_some() && self.culprit.purpose == Purpose::Step
    }
}
