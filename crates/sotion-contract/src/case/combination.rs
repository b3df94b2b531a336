//! What a run has to cover: the pairs of a batch's features, and the states that a batch can meet.

use std::collections::{BTreeSet, HashSet};
use std::sync::LazyLock;

use super::{Case, Class, Group, Model, Oddity, Policy, Request, Site, State, States, Step};

/// A batch of so many items is no longer small.
pub const MANY: usize = 10;
/// In such a batch, a failed item counts as a late failure after this many successes in a row.
pub const LONG_RUN: usize = 5;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Feature {
    AllNew,
    AllExisting,
    Mixed,
    Repeats,
    BadItem,
    EarlyFailure,
    LateFailure,

    One,
    Few,
    Many,
    Full,

    NoGroup,
    EmptyGroup,
    FilledGroup,
    SeveralGroups,
    ForeignGroup,

    Alone,
    AfterLookUp,
    AfterDeletion,
    SameAddresses,
    SameGroup,
}

use Feature::*;

const MAKE_UPS: [Feature; 7] =
    [AllNew, AllExisting, Mixed, Repeats, EarlyFailure, BadItem, LateFailure];
pub const SIZES: [Feature; 4] = [One, Few, Many, Full];
const GROUPS: [Feature; 5] = [NoGroup, EmptyGroup, FilledGroup, SeveralGroups, ForeignGroup];
const SURROUNDINGS: [Feature; 5] = [Alone, AfterLookUp, AfterDeletion, SameAddresses, SameGroup];

pub type Pair = (Feature, Feature);

impl Feature {
    pub fn name(self) -> &'static str {
        match self {
            AllNew => "all new",
            AllExisting => "all existing",
            Mixed => "mixed",
            Repeats => "repeats",
            BadItem => "a bad item",
            EarlyFailure => "an early failure",
            LateFailure => "a late failure",
            One => "one item",
            Few => "2 to 9 items",
            Many => "10 items or more",
            Full => "a full batch",
            NoGroup => "no group",
            EmptyGroup => "an empty group",
            FilledGroup => "a filled group",
            SeveralGroups => "several groups",
            ForeignGroup => "another site's group",
            Alone => "alone",
            AfterLookUp => "after a look-up",
            AfterDeletion => "after a deletion",
            SameAddresses => "beside the same addresses",
            SameGroup => "beside the same group",
        }
    }

    fn dimension(self) -> usize {
        match self {
            AllNew | AllExisting | Mixed | Repeats | BadItem | EarlyFailure | LateFailure => 0,
            One | Few | Many | Full => 1,
            NoGroup | EmptyGroup | FilledGroup | SeveralGroups | ForeignGroup => 2,
            Alone | AfterLookUp | AfterDeletion | SameAddresses | SameGroup => 3,
        }
    }
}

/// Every pair that a batch can have.
pub static POSSIBLE: LazyLock<BTreeSet<Pair>> = LazyLock::new(|| {
    let all = [&MAKE_UPS[..], &SIZES, &GROUPS, &SURROUNDINGS].concat();
    all.iter().flat_map(|a| all.iter().map(|b| (*a, *b))).filter(is_possible).collect()
});

pub fn is_possible(pair: &Pair) -> bool {
    pair.0.dimension() < pair.1.dimension()
        && !matches!(
            pair,
            (Mixed | Repeats | EarlyFailure | LateFailure, One)
                | (LateFailure, Few)
                | (NoGroup, SameGroup)
        )
}

/// The pairs that a batch with these features covers. If one feature may get the whole batch
/// refused, only the pairs with that feature count.
pub fn pairs_of(features: &[Feature]) -> impl Iterator<Item = Pair> {
    let all = features.iter().flat_map(|a| features.iter().map(|b| (*a, *b)));
    all.filter(is_possible).filter(|(a, b)| {
        let mut refusable =
            features.iter().filter(|feature| matches!(feature, BadItem | ForeignGroup));
        refusable.all(|feature| feature == a || feature == b)
    })
}

/// The pairs and the states that a case's batches meet.
#[derive(Debug, Default)]
pub struct Covered {
    pub pairs: BTreeSet<Pair>,
    pub states: States,
}

/// `limit` is the size of a full batch.
pub fn covered_by(case: &Case, limit: usize) -> Covered {
    let (mut model, mut before, mut covered) = (Model::default(), Vec::new(), Covered::default());
    let mut was_refused = false;
    for step in &case.steps {
        let race = step.requests();
        for request in race.iter().filter(|request| is_plain(request)) {
            let mut around = [&before[..], &beside(request, race)].concat();
            around.extend(around.is_empty().then_some(Alone));
            let features =
                [make_up(&model, request, limit), groups(&model, request), around].concat();
            covered.pairs.extend(pairs_of(&features));
            covered.states.extend(model.states_met_by(request));
            let site = Site::of(request.caller);
            if race.iter().any(|other| Site::of(other.caller) != site) {
                covered.states.insert(State::BesideTheOtherKey);
            }
            covered.states.extend(was_refused.then_some(State::AfterARefusal));
        }
        match step {
            Step::Send(_) => before.clear(),
            Step::LookUp(..) | Step::ReadGroup(_) => before.push(AfterLookUp),
            Step::Delete(_) | Step::DeleteGroup(_) => before.push(AfterDeletion),
            Step::Create(_) | Step::Change(..) => {}
        }
        was_refused = race.iter().any(|request| !model.takes(request, Policy::Strict));
        model.foresee(step, Policy::Strict);
    }
    covered
}

/// The batch's make-up features, and its size feature.
fn make_up(model: &Model, request: &Request, limit: usize) -> Vec<Feature> {
    let mut seen = HashSet::new();
    // Each item is classified by the feature that a batch of only such items would have.
    let kinds = Vec::from_iter(request.items.iter().map(|item| match item.who.shape() {
        Some(shape) if shape.class(1) == Class::NonAddress => BadItem,
        Some(_) if !model.prior(Site::of(request.caller), &item.who).is_member() => {
            if seen.insert(&item.who) {
                AllNew
            } else {
                Repeats
            }
        }
        _ => AllExisting,
    }));
    let first_failure = kinds.iter().position(|kind| *kind != AllNew);
    let size = kinds.len();
    applying([
        (AllNew, first_failure.is_none()),
        (AllExisting, kinds.iter().all(|kind| *kind == AllExisting)),
        (Mixed, kinds.contains(&AllNew) && kinds.contains(&AllExisting)),
        (Repeats, kinds.contains(&Repeats)),
        (BadItem, kinds.contains(&BadItem)),
        (EarlyFailure, first_failure == Some(0) && kinds.contains(&AllNew)),
        (LateFailure, first_failure >= Some(LONG_RUN) && size >= MANY),
        (One, size == 1),
        (Few, (2..MANY).contains(&size)),
        (Many, (MANY..limit).contains(&size)),
        (Full, size == limit),
    ])
}

fn groups(model: &Model, request: &Request) -> Vec<Feature> {
    let groups = request.groups.as_deref().unwrap_or_default();
    let is_filled = |group: &Group| model.has_members_in(*group);
    applying([
        (NoGroup, groups.is_empty()),
        (
            EmptyGroup,
            groups
                .iter()
                .any(|group| group.is_custom() && !is_filled(group) && !model.is_deleted(*group)),
        ),
        (FilledGroup, groups.iter().any(is_filled)),
        (
            SeveralGroups,
            BTreeSet::from_iter(groups.iter().filter(|group| group.is_custom())).len() > 1,
        ),
        (ForeignGroup, groups.contains(&Group::Foreign)),
    ])
}

/// Whether a server has no reason to refuse it other than the features that coverage counts.
fn is_plain(request: &Request) -> bool {
    request.oddities().all(|oddity| {
        matches!(oddity, Oddity::Group(Group::Foreign) | Oddity::Address(_, Class::NonAddress))
    })
}

fn beside(request: &Request, race: &[Request]) -> Vec<Feature> {
    let others = || race.iter().filter(|other| !std::ptr::eq(*other, request));
    let own: HashSet<_> = request.items.iter().map(|item| &item.who).collect();
    let names = |group| request.groups.iter().flatten().any(|own| own == group);
    applying([
        (
            SameAddresses,
            others().flat_map(|other| &other.items).any(|item| own.contains(&item.who)),
        ),
        (SameGroup, others().flat_map(|other| other.groups.iter().flatten()).any(names)),
    ])
}

fn applying<const N: usize>(features: [(Feature, bool); N]) -> Vec<Feature> {
    features.into_iter().filter_map(|(feature, applies)| applies.then_some(feature)).collect()
}
