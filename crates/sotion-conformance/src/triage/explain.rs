//! The one test of whether a finding is a failure that is there already, be that from this run or from
//! a baseline. The rules have to be related, the finding has to have the failure's features, and it
//! has to go away without each of them.

use super::confirm::{Noise, Trial, confirm};
use super::failure::{Failure, Nature};
use super::lab::{COSTLY, Lab};
use super::passes;
use crate::case::{Case, LARGE, Spelling, State};
use crate::error::Stop;
use crate::features::{Feature, Input, traits};
use crate::report::KnownFailure;
use crate::rules::{Finding, Rule, rule_named};

/// The part of one failure's budget that may go into showing what it explains.
const SHARE: u64 = 3;

pub enum Explained {
    Yes,
    No,
    /// The same wrong result came without one of the features, as this finding.
    NotAll(Box<Finding>),
}

pub async fn explains(
    failure: &mut Failure,
    finding: &Finding,
    lab: &Lab<'_>,
) -> Result<Explained, Stop> {
    // A consequence needs no try where the history shows its cause right beside it.
    let is_related = failure.is_related_to(finding);
    let is_its_cause = |(signature, is_the_same_value): &(_, bool)| {
        *signature == failure.finding.signature
            && (is_related || (*is_the_same_value && failure.may_break(finding.broken)))
    };
    if failure.is_confirmed() && finding.alongside.iter().any(is_its_cause) {
        return Ok(Explained::Yes);
    } else if !is_related || !failure.has_its_features_in(finding) {
        return Ok(Explained::No);
    }
    // A finding is sent again only if it has a trait that none so far had, and that may be a second
    // cause.
    let own = Input::at_fault(finding);
    let mut new = own
        .traits
        .iter()
        .copied()
        .chain(own.is_large().then_some(LARGE))
        .collect::<traits::Traits>();
    let is_first = !failure.tested.contains_key(&finding.signature);
    let tested = failure.tested.entry(finding.signature.clone()).or_default();
    new.retain(|name| tested.insert(name));
    let is_new_size = new.contains(LARGE);
    if !is_first && !is_new_size && (new.is_empty() || failure.spent >= lab.per_failure / SHARE) {
        return Ok(Explained::Yes);
    }
    let mut base = passes::self_contained(finding, &lab.driver.fillers.all().await);
    // The size may be a cause of its own, which one try at that size shows.
    match finding.position.is_none() || is_new_size || failure.trigger().contains(&LARGE) {
        true => passes::only_its_step(&mut base),
        false => passes::only_its_kin(&mut base),
    }
    if base.fresh().len() > COSTLY {
        passes::fillers_for_bystanders(&mut base);
    }
    passes::fold_fillers(&mut base, lab.driver.effort.fillers_for_a_try);
    let before = lab.cost();
    let other = without_each_feature(failure, finding, &base, lab).await?;
    failure.spent += lab.cost().saturating_sub(before);
    Ok(other.map_or(Explained::Yes, |other| Explained::NotAll(Box::new(other))))
}

async fn without_each_feature(
    failure: &Failure,
    finding: &Finding,
    base: &Case,
    lab: &Lab<'_>,
) -> Result<Option<Finding>, Stop> {
    // What goes away without the very characters goes away without the whole name too.
    let is_exact = failure.needs.iter().any(|need| matches!(need.feature, Feature::InName(_)));
    let is_implied =
        |it: &Feature| is_exact && it.is_of_a_name() && matches!(it, Feature::Trait(_));
    let mut cases = vec![base.clone()];
    for need in failure.needs.iter().filter(|need| !is_implied(&need.feature)) {
        let mut case = base.clone();
        need.feature.remove_from(&mut case);
        if cases.contains(&case) || case.fresh().len() > COSTLY || case.requests().count() == 0 {
            continue;
        }
        let trial = Trial {
            case: &case,
            reads: finding.reads(),
            is_sought: &|it| it.signature == finding.signature && !failure.has_its_features_in(it),
            is_affordable: &|| lab.per_failure > 0 && lab.allows(&case, finding),
            needs_a_clean_start: !finding.exchange().reply.is_client_error(),
        };
        if let Some(other) = confirm(lab.driver, trial, Noise { hits: 1, misses: 0 }).await?.found {
            return Ok(Some(other));
        }
        cases.push(case);
    }
    Ok(None)
}

impl Failure {
    /// The same test for a failure that has been through a reduction of its own, and so needs no
    /// further try. The less is known of that, the less it takes to explain it.
    pub(super) fn explains_failure(&self, other: &Self) -> bool {
        let finding = &other.finding;
        let is_related = self.is_related_to(finding);
        if other.nature == Nature::Minimal
            && self.nature == Nature::Unshrunk
            && self.known.is_some()
        {
            // The reduction has now got further. Many faults fail a large case, though.
            let is_smaller = self.trigger().contains(&LARGE) && !other.trigger().contains(&LARGE);
            return is_related && !is_smaller && other.has_its_features_in(&self.finding);
        } else if other.nature == Nature::Minimal {
            return self.nature == Nature::Minimal
                && self.finding.rule.level() <= finding.rule.level()
                && (is_related || self.may_lead_to(other))
                && self.has_its_features_in(finding);
        } else if (is_related || self.may_lead_to(other))
            && self.is_confirmed()
            && self.has_its_features_in(finding)
            // A lasting one shows in the plainest case, whatever the first request to fail had.
            && (other.nature != Nature::Lasting || self.needs.is_empty())
        {
            return true;
        } else if self.finding.rule.level() > finding.rule.level() {
            return false;
        }
        // A case that was not tried alone may have suffered from a fault in the cases around it.
        let is_its_root = self.is_confirmed()
            && self.known.is_none()
            && self.finding.broken.may_follow(finding.broken);
        let is_a_victim = finding.may_need_other_cases() && (is_related || is_its_root);
        // An unshrunk one might be a new fault, so a known failure explains it only if that is too.
        let is_as_vague = is_related && (self.known.is_none() || self.nature != Nature::Minimal);
        match other.nature {
            // Beside a known intermittent failure, it has been shown to fail every time.
            Nature::Unshrunk if self.known.is_some() && self.nature == Nature::Intermittent => {
                false
            }
            Nature::Minimal | Nature::Unshrunk => {
                is_as_vague || (other.needs_other_traffic && self.harms_bystanders(finding))
            }
            Nature::Lasting => is_related && self.nature == Nature::Lasting,
            Nature::Unconfirmed => is_as_vague || is_a_victim || self.harms_bystanders(finding),
            Nature::Intermittent => {
                is_a_victim
                    || self.harms_bystanders(finding)
                    || (is_related && self.nature == Nature::Intermittent)
                    || (is_related && self.lacks_only_a_split_in(finding))
            }
        }
    }

    /// For a failure that has all this one's features. It may break a rule that the baseline does not
    /// list, or this rule in another manner, unless it has been shown to need more.
    fn may_lead_to(&self, other: &Self) -> bool {
        let [own, theirs] = [self, other].map(|it| &it.finding);
        let is_alike = (own.rule.name(), own.aspect()) == (theirs.rule.name(), theirs.aspect());
        let follows = theirs.broken.may_follow(own.broken) && self.may_break(theirs.broken);
        !self.needs.is_empty()
            && match other.nature {
                Nature::Minimal => follows || (is_alike && self.trigger() == other.trigger()),
                _ => is_alike,
            }
    }

    /// The network may cut any body into packets, and no history records where it did.
    fn lacks_only_a_split_in(&self, finding: &Finding) -> bool {
        let (split, whole) = (Feature::Trait(Spelling::TwoPackets.name()), Input::whole(finding));
        let missing = self.needs.iter().map(|it| &it.feature).filter(|it| !whole.has(it));
        missing.eq([&split])
    }

    /// Whether the finding, which does not recur alone, is what this failure does to other requests.
    pub(super) fn harms_bystanders(&self, finding: &Finding) -> bool {
        self.is_related_to(finding) && self.is_of_traffic()
    }

    fn is_of_traffic(&self) -> bool {
        self.trigger().iter().any(|name| [traits::RACE, State::AfterARefusal.name()].contains(name))
    }

    /// Whether the finding has this failure's wrong result, or breaks a rule that may follow from
    /// it. For a known failure, the baseline has to list that rule.
    pub(super) fn is_related_to(&self, finding: &Finding) -> bool {
        let (own, other) = (self.finding.broken, finding.broken);
        let is_of_a_listed_family = |known: &KnownFailure| {
            known.rules().filter_map(rule_named).any(|rule| rule.is_of_one_family_with(other))
        };
        let may_follow = other.may_follow(own)
            && (finding.is_suspect() || self.known.as_ref().is_none_or(is_of_a_listed_family));
        self.may_break(other)
            && (self.finding.signature == finding.signature
                || may_follow
                || finding.breach.looks_like == Some(own.name())
                // Where one request harms another, chance decides which rule that breaks.
                || (self.needs_other_traffic && self.is_of_traffic())
                || (self.has_broken(other) && !own.is_of_one_family_with(other)))
    }

    fn has_broken(&self, rule: &Rule) -> bool {
        match &self.known {
            Some(known) => known.rules().any(|name| name == rule.name()),
            None => self.symptoms.iter().any(|(name, _)| *name == rule.name()),
        }
    }

    /// The breach of a SHOULD rule cannot explain that of a MUST rule.
    fn may_break(&self, rule: &Rule) -> bool {
        self.finding.broken.level() <= rule.level()
    }

    /// For the same wrong result, the item at fault has to have what this failure's has. A wrong
    /// result that follows from it may show anywhere later in the case.
    fn has_its_features_in(&self, finding: &Finding) -> bool {
        let is_direct =
            self.finding.signature == finding.signature && !finding.is_about_a_leftover();
        let (own, whole) = (Input::at_fault(finding), Input::whole(finding));
        // Chance decides which request is harmed, and what that happens to hold.
        if self.is_interference() && self.has_broken(finding.broken) {
            let mut of_traffic = [traits::RACE, traits::SECOND_SITE].into_iter();
            return of_traffic.all(|it| whole.traits.contains(it) || !self.trigger().contains(&it));
        }
        self.nature != Nature::Intermittent
            && self
                .needs
                .iter()
                .all(|it| if is_direct && it.is_own { &own } else { &whole }.has(&it.feature))
    }
}
