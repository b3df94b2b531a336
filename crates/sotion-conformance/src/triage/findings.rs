//! What the cases found, gathered so that memory does not grow with their number.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};
use std::sync::Arc;

use crate::case::{Group, Item, Role};
use crate::drive::RUN_OF_ERRORS;
use crate::features::{Feature, Input};
use crate::history::Op;
use crate::level::Level;
use crate::rules::{Finding, Signature};

/// For each wrong result, the findings of so many attempts are kept: with small batches, and with
/// large ones. That is enough to hold every unrelated trigger.
const MOST_ATTEMPTS: [usize; 2] = [48, 12];

#[derive(Debug, Default)]
pub struct Findings {
    pub(super) by_signature: BTreeMap<Signature, Alike>,
    /// The operations of each stage that has a finding here, in the order in which they began.
    stages: Vec<Vec<Arc<Op>>>,
    /// The operation that asked each open question.
    questions: HashMap<&'static str, Arc<Op>>,
    /// The rules that the opening case passed, before anything else was sent.
    pub opening_passes: BTreeSet<&'static str>,
}

/// The findings with one signature.
#[derive(Debug, Default)]
pub struct Alike {
    pub count: u64,
    /// Of those that break the gravest rule, the one whose reply came first.
    pub earliest: Option<Finding>,
    /// With the best start for a reduction first.
    leads: Vec<(Rank, Kind, Finding)>,
}

/// Lower is a better start. Fixed cases win, so that failures are the same at any seed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Rank {
    is_unrepeated_error: bool,
    level: Level,
    /// Other attempts use the same groups or the same empty address, so they may be the real cause.
    is_shared: bool,
    is_generated: bool,
    /// To replay an audit's finding in a large batch, all its members have to be created again.
    is_costly: bool,
    is_odd_input: bool,
    items: usize,
    features: usize,
    name_length: usize,
    case_number: usize,
}

/// Findings that are equal in this tell nothing that the best of them does not.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Kind {
    rule: &'static str,
    aspect: String,
    is_large: bool,
    is_a_run_of_errors: bool,
    features: Vec<Feature>,
}

impl Findings {
    /// `number` is the case's place in the run, which makes the result independent of timing.
    pub fn add(&mut self, number: usize, findings: Vec<Finding>) {
        let mut changed = BTreeSet::new();
        for finding in findings {
            changed.insert(finding.signature.clone());
            self.by_signature.entry(finding.signature.clone()).or_default().add(number, finding);
        }
        for (_, alike) in self.by_signature.iter_mut().filter(|it| changed.contains(it.0)) {
            alike.prune();
        }
    }

    pub fn add_stage(&mut self, mut ops: Vec<Arc<Op>>) {
        for op in &ops {
            for topic in op.step.requests().iter().filter_map(|request| request.topic) {
                self.questions.entry(topic).or_insert_with(|| Arc::clone(op));
            }
        }
        ops.sort_by_key(|op| op.began);
        self.stages.push(ops);
        let kept = self.by_signature.values().flat_map(|it| it.all().chain(&it.earliest));
        let kept: HashSet<_> = kept.map(|finding| Arc::as_ptr(&finding.culprit)).collect();
        self.stages.retain(|ops| ops.iter().any(|op| kept.contains(&Arc::as_ptr(op))));
    }

    /// It is empty for a finding from the triage's own tries.
    pub(super) fn stage_of(&self, finding: &Finding) -> &[Arc<Op>] {
        let has_it = |ops: &&Vec<Arc<Op>>| ops.iter().any(|op| Arc::ptr_eq(op, &finding.culprit));
        self.stages.iter().find(has_it).map_or(&[], |ops| ops)
    }

    /// The operation that got the answer with which the finding's was compared.
    pub fn precedent_of(&self, finding: &Finding) -> Option<Arc<Op>> {
        self.questions.get(finding.breach.precedent?).cloned()
    }
}

impl Alike {
    pub fn all(&self) -> impl Iterator<Item = &Finding> {
        self.leads.iter().map(|(.., finding)| finding)
    }

    /// Those in a large batch, or the others.
    pub fn leads(&self, are_large: bool) -> impl Iterator<Item = &Finding> {
        self.leads.iter().filter(move |(_, kind, _)| kind.is_large == are_large).map(|it| &it.2)
    }

    fn add(&mut self, case_number: usize, finding: Finding) {
        self.count += 1;
        let order = |it: &Finding| (it.rule.level(), it.exchange().reply.in_flight.1);
        if self.earliest.as_ref().is_none_or(|earliest| order(&finding) < order(earliest)) {
            self.earliest = Some(finding.clone());
        }
        let (own, sent) = (Input::at_fault(&finding), || finding.exchanges().map(|it| &it.sent));
        let kind = Kind {
            rule: finding.rule.name(),
            aspect: finding.breach.aspect.clone(),
            is_large: own.is_large(),
            is_a_run_of_errors: finding.breach.sporadic_errors >= Some(RUN_OF_ERRORS),
            features: own.features(),
        };
        let groups = || sent().flat_map(|sent| sent.request.groups.iter().flatten());
        let rank = Rank {
            is_unrepeated_error: finding.is_unrepeated_error() && !kind.is_a_run_of_errors,
            level: finding.rule.level(),
            is_shared: sent()
                .any(|it| !it.is_valid() && it.request.items.iter().any(Item::is_known_by_name))
                || (finding.is_about_state && groups().any(|it| matches!(it, Group::Shared(_)))),
            is_generated: matches!(finding.culprit.binding.role, Role::Generated | Role::History),
            is_costly: finding.is_about_state && kind.is_large,
            is_odd_input: !sent().all(|sent| sent.is_valid()),
            items: sent().map(|sent| sent.items.len()).sum(),
            features: kind.features.len(),
            name_length: finding.item().and_then(|item| item.name.text()).map_or(0, str::len),
            case_number,
        };
        self.leads.push((rank, kind, finding));
    }

    fn prune(&mut self) {
        self.leads.sort_by_key(|(rank, ..)| *rank);
        let (mut kinds, mut attempts) = (HashSet::new(), [HashSet::new(), HashSet::new()]);
        self.leads.retain(|(_, kind, finding)| {
            let (size, attempt) = (usize::from(kind.is_large), &finding.culprit.binding.prefix);
            let has_room =
                attempts[size].len() < MOST_ATTEMPTS[size] || attempts[size].contains(attempt);
            let is_kept = has_room && kinds.insert(kind.clone());
            attempts[size].extend(is_kept.then(|| attempt.clone()));
            is_kept
        });
    }
}
