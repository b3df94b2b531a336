//! What the cases found, gathered so that memory does not grow with their number.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use crate::case::{Group, Item, Role};
use crate::drive::{Firewall, Occurrence, Outcome, RUN_OF_ERRORS};
use crate::error::Stop;
use crate::level::Level;
use crate::rules::{Answer, Signature};

/// How many findings are kept for each rule, separately for small and large batches. It is enough
/// to hold every unrelated trigger.
const KEPT_OF_A_KIND: usize = 16;

#[derive(Debug, Default)]
pub struct Findings {
    pub breaches: BTreeMap<Signature, Breaches>,
    pub exercised: BTreeMap<&'static str, u64>,
    pub answers: BTreeMap<&'static str, Answer>,
    pub withheld: BTreeMap<&'static str, String>,
    pub firewall: Firewall,
    /// Why steps were left out.
    pub passed_over: BTreeSet<String>,
    /// How many values were never tested.
    pub untested: usize,
    /// The gravest reason why some case was not played to its end.
    pub stop: Option<Stop>,
}

#[derive(Debug, Default)]
pub struct Breaches {
    pub count: u64,
    /// Of those that break the gravest rule, the one whose reply came first.
    pub earliest: Option<Occurrence>,
    /// Sorted with the best starting point for shrinking first. None is explained by an earlier
    /// one.
    pub occurrences: Vec<(Rank, Occurrence)>,
}

/// Lower is a better start. Fixed cases win, so that failures are the same at any seed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Rank {
    is_unrepeated_error: bool,
    level: Level,
    /// Other attempts use the same groups or the same empty address, so they may be the real cause.
    is_shared: bool,
    is_generated: bool,
    /// To replay an audit's finding in a large batch, all its members have to be created again.
    is_costly: bool,
    is_odd_input: bool,
    items: usize,
    new_addresses: usize,
    traits: (usize, usize),
    case_number: usize,
}

impl Findings {
    /// `number` is the case's place in the run, which makes the result independent of timing.
    pub fn add(&mut self, number: usize, outcome: Outcome) {
        for (rule, count) in outcome.exercised {
            *self.exercised.entry(rule).or_default() += count;
        }
        self.answers.extend(outcome.answers);
        for (rule, why) in outcome.withheld {
            self.withheld.entry(rule).or_insert(why);
        }
        self.firewall.merge(outcome.firewall);
        self.passed_over.extend(outcome.passed_over);
        self.untested += outcome.untested;
        outcome.stop.into_iter().for_each(|stop| self.stopped(stop));
        for occurrence in outcome.occurrences {
            let Occurrence { case, finding, .. } = &occurrence;
            let rank = Rank {
                is_unrepeated_error: occurrence.is_unrepeated_error()
                    && finding.coincidences < Some(RUN_OF_ERRORS),
                level: finding.rule.level(),
                is_shared: case.items().any(Item::is_known_by_name)
                    || (finding.is_about_state
                        && case.groups().iter().any(|group| matches!(group, Group::Shared(_)))),
                is_generated: matches!(case.role, Role::Generated | Role::History),
                is_costly: finding.is_about_state && finding.trigger.is_large(),
                is_odd_input: !occurrence.exchanges().all(|exchange| exchange.sent.is_valid()),
                items: case.items().count(),
                new_addresses: case.fresh().len(),
                traits: (finding.trigger.own().len(), finding.trigger.names().count()),
                case_number: number,
            };
            self.breaches.entry(finding.signature.clone()).or_default().add(rank, occurrence);
        }
    }

    /// Takes back the rule's pass, since one reply may break it and the run could not settle that.
    pub fn leave_unsettled(&mut self, rule: &'static str) {
        let why = format!(
            "an item got `error`, and the run had no requests left to tell chance from a fault; \
             a default run with --only {rule} settles that"
        );
        self.exercised.remove(rule);
        self.withheld.insert(rule, why);
    }

    pub fn stopped(&mut self, stop: Stop) {
        let gravity = |stop: &Stop| (stop.ends_the_run(), !matches!(stop, Stop::Hindered(_)));
        if self.stop.as_ref().is_none_or(|earlier| gravity(&stop) > gravity(earlier)) {
            self.stop = Some(stop);
        }
    }
}

impl Breaches {
    fn add(&mut self, rank: Rank, new: Occurrence) {
        self.count += 1;
        let order = |it: &Occurrence| (it.finding.rule.level(), it.exchange().reply.in_flight.1);
        if self.earliest.as_ref().is_none_or(|earliest| order(&new) < order(earliest)) {
            self.earliest = Some(new.clone());
        }

        let explains = |a: &Occurrence, b: &Occurrence| {
            let (a, b) = (&a.finding, &b.finding);
            let is_run = |errors| errors >= RUN_OF_ERRORS;
            a.rule.name() == b.rule.name()
                && a.trigger.is_large() == b.trigger.is_large()
                // A single error does not explain a long run of errors, which may need the whole
                // batch.
                && (a.coincidences.is_none_or(is_run) || !b.coincidences.is_some_and(is_run))
                && a.trigger.is_within(&b.trigger)
                // A later request of one case has all that an earlier one had in its past.
                && (a.position.is_some() || b.position.is_some() || a.trigger.is_like(&b.trigger))
        };
        let place = self.occurrences.partition_point(|(other, _)| *other <= rank);
        if !self.occurrences[..place].iter().any(|(_, better)| explains(better, &new)) {
            self.occurrences.retain(|(other, worse)| *other <= rank || !explains(&new, worse));
            self.occurrences.insert(place, (rank, new));
            let mut kept = HashMap::new();
            self.occurrences.retain(|(_, occurrence)| {
                let Occurrence { finding, .. } = occurrence;
                let kind = (
                    finding.rule.name(),
                    finding.trigger.is_large(),
                    occurrence.is_unrepeated_error(),
                );
                *kept.entry(kind).and_modify(|count| *count += 1).or_insert(1) <= KEPT_OF_A_KIND
            });
        }
    }
}
