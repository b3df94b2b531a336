//! Takes a finding for a known failure by its looks. A quick run cannot afford to shrink it.

use crate::case::{LARGE, has_trait};
use crate::judge::{ERROR_RATES, Finding, PERSISTENT_ERRORS, rules};
use crate::play::Occurrence;
use crate::report::KnownFailure;

pub struct Known<'a> {
    all: &'a [KnownFailure],
    /// Those that some finding shows to be set off by the item at fault alone. The same breach at
    /// an item without their trigger is then another fault.
    direct: Vec<&'a KnownFailure>,
}

impl<'a> Known<'a> {
    pub fn new(all: &'a [KnownFailure], findings: &[&Occurrence]) -> Self {
        let is_direct = |known: &&KnownFailure| {
            // What a conflict does, it tends to do to the items beside it too.
            !has_trait(|name| known.needs(name), "repeat")
                && findings
                    .iter()
                    .any(|it| is_same_breach(known, &it.finding) && explains(known, it))
        };
        Self { all, direct: all.iter().filter(is_direct).collect() }
    }

    /// One whose trigger the input at fault has, so that it was bound to fail.
    pub fn explaining(&self, found: &Occurrence) -> Option<&'a KnownFailure> {
        self.related_to(&found.finding).find(|known| explains(known, found))
    }

    /// One whose trigger is somewhere in the case. A smaller case may yet rule it out.
    pub fn resembling(&self, found: &Occurrence) -> Option<&'a KnownFailure> {
        let may_be_it = |known: &&KnownFailure| {
            resembles(known, found)
                && !(self.direct.contains(known) && is_same_breach(known, &found.finding))
        };
        self.explaining(found).or_else(|| self.related_to(&found.finding).find(may_be_it))
    }

    /// Those of the same breach come first, then those that it can follow from.
    fn related_to(&self, finding: &Finding) -> impl Iterator<Item = &'a KnownFailure> {
        // One with no trigger would take in all that can follow from it, even after it is mended.
        let is_root = |known: &&KnownFailure| {
            !known.trigger.is_empty()
                && is_usual_symptom(known, finding)
                && rules().any(|rule| rule.name() == known.rule && finding.broken.may_follow(rule))
        };
        let same = self.all.iter().filter(|known| is_same_breach(known, finding));
        same.chain(self.all.iter().filter(is_root))
    }
}

/// Whether the finding is under that rule and aspect, or can shrink into one that is.
fn is_same_breach(known: &KnownFailure, finding: &Finding) -> bool {
    let signature = &finding.signature;
    let is_of_the_family = match signature.family == PERSISTENT_ERRORS.0 {
        true => {
            PERSISTENT_ERRORS.1.contains(&known.rule.as_str())
                || known.rule == ERROR_RATES[0].0.name()
        }
        false => rules()
            .any(|rule| rule.name() == known.rule && finding.broken.is_of_one_family_with(rule)),
    };
    (is_of_the_family && [&signature.aspect, &finding.aspect].contains(&&known.aspect))
        || (finding.rule.name() == known.rule && finding.aspect == known.aspect)
}

/// Whether the known failure was recorded as breaking this rule too. Suspects are not recorded.
pub fn is_usual_symptom(known: &KnownFailure, finding: &Finding) -> bool {
    (known.may_break(finding.broken.name()) || finding.coincidences.is_some())
        && !is_a_race_apart(known, finding)
}

/// A race has faults of its own, which one with repeats does not account for.
pub fn is_a_race_apart(known: &KnownFailure, finding: &Finding) -> bool {
    let own = finding.trigger.own();
    known.needs("repeat") && own.contains("race") && !own.contains("repeat")
}

pub fn explains(known: &KnownFailure, found: &Occurrence) -> bool {
    let trigger = &found.finding.trigger;
    known
        .is_set_off_by(|name| trigger.own().contains(name) || (name == LARGE && trigger.is_large()))
}

fn resembles(known: &KnownFailure, found: &Occurrence) -> bool {
    known.is_set_off_by(|name| {
        found.exchanges().any(|exchange| exchange.sent.traits().contains(name))
            || (name == LARGE && found.finding.trigger.is_large())
    })
}
