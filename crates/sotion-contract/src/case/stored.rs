//! Cases as a baseline stores them. People can edit that file, so what comes from it is checked.

use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::{Case, Change, Class, Defect, Group, Item, Name, Step, Who};
use crate::spec::{LIMITS, OF_BODY, OF_ITEM};

/// The name of a case that was given as steps.
pub const WRITTEN_OUT: &str = "written-out";
const MOST_STEPS: usize = 100;
/// A stem has three hex digits for the slot, and shrinking needs some to spare.
const SLOTS: usize = 3000;
const MOST_ITEMS: usize = *LIMITS.end() + 1;

pub fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

/// A case that is written out as JSON, in place of a name.
pub fn parse(steps: &str) -> Result<Case, serde_json::Error> {
    let steps = checked(serde_json::from_str::<serde_json::Value>(steps)?)?;
    Ok(Case::of_steps(WRITTEN_OUT, steps))
}

pub fn checked<'de, D: Deserializer<'de>>(source: D) -> Result<Vec<Step>, D::Error> {
    let case = Case::of_steps("", Vec::<Step>::deserialize(source)?);
    verify(&case).map_err(D::Error::custom)?;
    Ok(case.steps)
}

/// Refuses a case that could make a member which the clean-up would not find.
pub fn verify(case: &Case) -> Result<(), &'static str> {
    let is_in_range = |who: &Who| match *who {
        Who::Fresh { slot, .. } => slot < SLOTS,
        Who::Filler(index) => index < MOST_ITEMS,
    };
    let is_known = |group: &Group| match group {
        Group::Shared(_) => Group::SHARED.contains(group),
        Group::Own(_) | Group::Foreign | Group::Scope | Group::Unknown => true,
    };
    if !case.items().all(is_safe) {
        Err(
            "an address in a case lacks the run's tag `<` or its domain `>`, or an item has a field twice",
        )
    } else if case.steps.len() > MOST_STEPS
        || case.requests().any(|request| request.items.len() > MOST_ITEMS)
        || !case.steps.iter().flat_map(Step::whos).all(is_in_range)
    {
        Err("a case has over 100 steps, over 1,001 items in a request, or a slot from 3,000 up")
    } else if !case.steps.iter().all(is_sound) || !case.groups().iter().all(is_known) {
        Err("a case has steps that no run would have written")
    } else {
        Ok(())
    }
}

/// Steps other than batches may touch only the case's own members and groups.
fn is_sound(step: &Step) -> bool {
    let is_own = |who: &Who| {
        let item = Item::of(who.clone());
        who.is_fresh() && item.class(1) == Class::Ordinary && is_safe(&item)
    };
    match step {
        Step::Send(requests) => {
            let mut further = requests.iter().flat_map(|it| it.further.keys());
            !requests.is_empty()
                && requests.iter().flat_map(|it| &it.beside_deletion).all(is_own)
                && requests.iter().flat_map(|it| &it.defect).all(|it| !it.is_of_an_item())
                && further.all(|name| !OF_BODY.contains(&name.as_str()))
        }
        Step::Create(item) => is_own(&item.who) && is_safe(item),
        Step::Change(_, Change::Address(new)) if !is_own(new) => false,
        Step::Change(..) | Step::Delete(_) | Step::DeleteGroup(_) | Step::ReadGroup(_) => {
            step.whos().into_iter().all(Who::is_fresh)
                && step.groups().iter().all(|group| matches!(group, Group::Own(_)))
        }
        Step::LookUp(..) => true,
    }
}

/// Whether its member could be found by the tag, and would get no mail outside the run's domain
/// unless a case of the user's own asks for that.
pub fn is_safe(item: &Item) -> bool {
    let is_blank = |(before, after): &(String, String)| before.trim() == "" && after.trim() == "";
    // If the address is malformed, the name carries the tag. So only one of them may be malformed.
    let risks = item.defects.iter().filter(|it| it.endangers_the_tag());
    item.padding.as_ref().is_none_or(is_blank)
        && item.defects.iter().all(Defect::is_of_an_item)
        && item.further.keys().all(|name| !OF_ITEM.contains(&name.as_str()))
        && risks.count() + usize::from(item.is_known_by_name()) <= 1
        && item.who.shape().is_none_or(|shape| match shape.class(1) {
            Class::NonAddress => shape.is_marked() || matches!(item.name, Name::Stem(_)),
            Class::Ordinary | Class::Borderline => {
                shape.is_marked() && (shape.is_under_the_domain() || item.may_be_refused)
            }
        })
}

/// Consecutive items that differ only in an increasing slot or filler number are stored as one
/// entry, with a count.
pub mod runs {
    use super::*;

    #[derive(Serialize, Deserialize)]
    struct Run {
        #[serde(flatten)]
        first: Item,
        #[serde(default, skip_serializing_if = "is_default")]
        and_more: usize,
    }

    impl Run {
        fn item(&self, place: usize) -> Item {
            let mut item = self.first.clone();
            let (Who::Fresh { slot: number, .. } | Who::Filler(number)) = &mut item.who;
            *number = number.saturating_add(place);
            item
        }
    }

    pub fn serialize<S: Serializer>(items: &[Item], out: S) -> Result<S::Ok, S::Error> {
        let mut runs: Vec<Run> = Vec::new();
        for item in items {
            match runs.last_mut() {
                Some(run) if run.item(run.and_more + 1) == *item => run.and_more += 1,
                _ => runs.push(Run { first: item.clone(), and_more: 0 }),
            }
        }
        runs.serialize(out)
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(source: D) -> Result<Vec<Item>, D::Error> {
        let runs = Vec::<Run>::deserialize(source)?;
        let items = runs.iter().flat_map(|run| (0..=run.and_more).map(|place| run.item(place)));
        let items = Vec::from_iter(items.take(MOST_ITEMS + 1));
        if items.len() > MOST_ITEMS {
            return Err(D::Error::custom("a request has more items than a run sends"));
        }
        Ok(items)
    }
}

/// A defect is written as its name.
impl Serialize for Defect {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        out.collect_str(self)
    }
}

impl<'de> Deserialize<'de> for Defect {
    fn deserialize<D: Deserializer<'de>>(source: D) -> Result<Self, D::Error> {
        String::deserialize(source)?.parse().map_err(D::Error::custom)
    }
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::*;
    use crate::case::Request;

    #[test]
    fn a_full_batch_of_plain_items_takes_one_entry() {
        let written = json!(Request::of((0..500).map(Item::filler)));
        assert_eq!(written, json!({ "items": [{ "who": 0, "and_more": 499 }] }));
    }

    #[test]
    fn an_edited_case_cannot_write_outside_the_run() {
        let read = |item: Value| checked(json!([{ "send": [{ "items": [item] }] }]));
        let shaped = |shape| json!({ "who": { "slot": 0, "shape": shape } });
        assert!(read(shaped("<ab@>")).is_ok());
        for item in [
            shaped("ann@>"),
            shaped("<ab@example.org"),
            shaped(""),
            json!({ "who": { "slot": 0, "shape": "<ab@>" }, "defects": ["no-email", "number-name"] }),
            json!({ "who": 1001 }),
            json!({ "who": 0, "further": { "email": "ann@example.org" } }),
            json!({ "who": 0, "and_more": u64::MAX }),
            json!({ "who": 0, "padding": ["ann@example.org,", ""] }),
        ] {
            assert!(read(item.clone()).is_err(), "{item}");
        }
        let own = json!({ "slot": 0, "shape": "<ab@>" });
        assert!(checked(json!([{ "change": [own, { "join": { "own": 0 } }] }])).is_ok());
        for step in [
            json!({ "change": [own, { "address": { "slot": 0, "shape": "ann@>" } }] }),
            json!({ "change": [own, { "join": "scope" }] }),
            json!({ "create": shaped("ann@>") }),
            json!({ "delete": 0 }),
            json!({ "delete_group": "foreign" }),
        ] {
            assert!(checked(json!([step])).is_err(), "{step}");
        }
    }
}
