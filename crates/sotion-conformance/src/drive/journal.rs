//! What the run's cases have done that could bear on another case.

use std::collections::{BTreeSet, HashMap, VecDeque};
use std::sync::Mutex;

use tokio::time::Instant;
use uuid::Uuid;

use crate::case::{Group, Role};
use crate::history::{Event, Round, Trace};
use crate::sync::lock;

/// A default run has about 50 refusals. A longer one keeps the latest.
const MOST_REFUSALS: usize = 200;

#[derive(Clone)]
pub struct Question {
    pub event: Event,
    pub groups: Vec<(Group, Uuid)>,
}

#[derive(Default)]
pub struct Journal {
    refusals: Mutex<VecDeque<Event>>,
    /// The request that asked each open question.
    questions: Mutex<HashMap<&'static str, Question>>,
    /// The rules that the opening case checked, before anything else was sent.
    opening_rules: Mutex<BTreeSet<&'static str>>,
}

impl Journal {
    pub fn add(&self, trace: &Trace, exercised: impl Iterator<Item = &'static str>) {
        if trace.role == Role::Opening {
            lock(&self.opening_rules).extend(exercised);
        }
        for event in &trace.events {
            for topic in event.step.requests().iter().filter_map(|request| request.topic) {
                let question = || Question { event: event.clone(), groups: trace.groups.clone() };
                lock(&self.questions).entry(topic).or_insert_with(question);
            }
        }
        // A valid batch that is turned down is a finding, and not the cause of one.
        let is_due = |round: &Round| {
            round.exchanges.iter().any(|it| it.reply.is_client_error() && !it.sent.is_valid())
        };
        let mut refusals = lock(&self.refusals);
        refusals.extend(trace.events.iter().filter(|it| it.round().is_some_and(is_due)).cloned());
        let excess = refusals.len().saturating_sub(MOST_REFUSALS);
        refusals.drain(..excess);
    }

    /// The refused requests that had gone out by then, the latest first.
    pub fn refusals_before(&self, time: Instant) -> Vec<Event> {
        let sent_at = |event: &Event| Some(event.round()?.exchanges[0].reply.in_flight.0);
        let mut refusals = Vec::from_iter(lock(&self.refusals).iter().cloned());
        refusals.retain(|event| sent_at(event) < Some(time));
        refusals.sort_by_key(|event| std::cmp::Reverse(sent_at(event)));
        refusals
    }

    pub fn question(&self, topic: &str) -> Option<Question> {
        lock(&self.questions).get(topic).cloned()
    }

    pub fn opening_exercised(&self, rule: &str) -> bool {
        lock(&self.opening_rules).contains(rule)
    }
}
