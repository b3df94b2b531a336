//! The traits that an input can have, such as `apostrophe`. Each has a test that detects it and a
//! function that removes it from a case. A failure's title names the traits that it needs.
//!
//! Baselines store their names, so those are permanent.

use std::collections::{BTreeSet, HashSet};

use super::edits::{
    all_new, in_turn, is_abroad, ordinary, plain, plain_group_lists, reshape, unpadded,
    with_the_key, without_paid, without_repeats, without_state,
};
use crate::case::{Caller, Case, Casing, Class, Group, Name, Oddity, Shape, State};
use crate::history::{Sent, SentItem};

pub const NAME: &str = "name";
pub const EXISTING: &str = "existing member";
pub const REPEAT: &str = "repeat";
pub const EMOJI: &str = "emoji in name";
pub const NON_ADDRESS: &str = "non-address";
pub const RACE: &str = "race";
pub const SECOND_SITE: &str = "second site";
/// What goes with a single group, which a reduction takes out by itself.
pub const OF_GROUPS: [&str; 5] =
    ["group", "several groups", "many groups", "scope group", "unknown group"];
/// What the items of a batch may have only in order to make up its size.
pub const FILLING: [&str; 4] = [EXISTING, "capitals", "paid true", "paid false"];
/// A name with more characters than this is long, and so is an address without the run's domain.
pub const LONG_NAME: usize = 32;
pub const LONG_ADDRESS: usize = 46;

pub type Traits = BTreeSet<&'static str>;

/// A name, a test, and a way to remove it.
type Row<Has, Remove> = (&'static str, Has, Remove);
/// A trait of an address. Its removal function takes the local part and the domain.
type OfShape = Row<fn(&Shape) -> bool, fn(&str, &str) -> String>;
type OfName = Row<fn(&Name) -> bool, fn(&str) -> Name>;
type OfCase<Subject> = Row<fn(&Subject) -> bool, fn(&mut Case)>;

const OF_SHAPES: [OfShape; 13] = [
    ("other domain", is_abroad, at_the_domain),
    ("dot", |it| in_local(it, '.'), |local, host| without(local, '.', host)),
    ("plus sign", |it| in_local(it, '+'), |local, host| without(local, '+', host)),
    ("hyphen", |it| in_local(it, '-'), |local, host| without(local, '-', host)),
    ("underscore", |it| in_local(it, '_'), |local, host| without(local, '_', host)),
    ("apostrophe", |it| in_local(it, '\''), |local, host| without(local, '\'', host)),
    (
        "short local part",
        |it| !in_local(it, '<') && (1..=2).contains(&it.parts().0.len()),
        |local, host| format!("{local}reader@{host}"),
    ),
    (
        "leading digit",
        |it| [it.parts().0].into_iter().chain(it.parts().1.split('.')).any(starts_with_digit),
        |local, host| {
            let labels = Vec::from_iter(host.split('.').map(with_leading_letter));
            format!("{}@{}", with_leading_letter(local), labels.join("."))
        },
    ),
    ("subdomain", |it| it.parts().1.contains('.') && !is_abroad(it), at_the_domain),
    (
        "short label",
        |it| it.parts().1.split('.').any(is_short),
        |local, host| {
            let longer =
                |label: &str| format!("{label}{}", if is_short(label) { "xx" } else { "" });
            format!("{local}@{}", Vec::from_iter(host.split('.').map(longer)).join("."))
        },
    ),
    (
        "hyphen in domain",
        |it| it.parts().1.contains('-'),
        |local, host| format!("{local}@{}", host.replace('-', "x")),
    ),
    ("long address", |it| it.length() > LONG_ADDRESS, |_, _| Shape::PLAIN.into()),
    (
        "non-ASCII address",
        |it| !it.as_str().is_ascii(),
        |local, host| format!("{local}@{host}").replace(|c: char| !c.is_ascii(), "x"),
    ),
];

/// A narrow trait comes with the wider ones: an emoji is also non-ASCII.
const OF_NAMES: [OfName; 7] = [
    (NAME, |it| it.text().is_some(), |_| Name::Absent),
    ("null name", |it| *it == Name::Null, |_| Name::Absent),
    ("non-ASCII name", |it| has(it, is_wide), |text| text.replace(is_wide, "n").into()),
    (EMOJI, |it| has(it, is_emoji), |text| text.replace(is_emoji, "读").into()),
    ("symbols in name", |it| has(it, is_symbol), |text| text.replace(is_symbol, "n").into()),
    (
        "long name",
        |it| it.text().is_some_and(|text| text.chars().nth(LONG_NAME).is_some()),
        |text| String::from_iter(text.chars().take(LONG_NAME)).trim().into(),
    ),
    ("borderline name", |it| !it.is_ordinary(), |_| "Reader".into()),
];

const OF_ITEMS: [OfCase<SentItem>; 9] = [
    (
        FURTHER,
        |it| !it.further.is_empty(),
        |case| case.items_mut().for_each(|it| it.further.clear()),
    ),
    (EXISTING, |it| it.prior.is_member(), all_new),
    (
        "capitals",
        |it| it.email.trim() != it.address,
        |case| case.items_mut().for_each(|item| item.casing = Casing::Lower),
    ),
    ("white space", |it| it.email.trim() != it.email, unpadded),
    ("control character", |it| it.email.contains(char::is_control), ordinary),
    (
        "borderline address",
        |it| it.class == Class::Borderline && Class::of(&it.email) == it.class,
        ordinary,
    ),
    (NON_ADDRESS, |it| it.class == Class::NonAddress, |case| plain(case, Class::NonAddress)),
    ("paid true", |it| it.paid == Some(true), |case| without_paid(case, true)),
    ("paid false", |it| it.paid == Some(false), |case| without_paid(case, false)),
];

const OF_REQUESTS: [OfCase<Sent>; 14] = [
    (
        "further field of the body",
        |it| !it.request.further.is_empty(),
        |case| case.requests_mut().for_each(|request| request.further.clear()),
    ),
    (
        "many groups",
        |it| it.custom_groups().count() > FEW_GROUPS,
        |case| {
            case.requests_mut().flat_map(|it| &mut it.groups).for_each(|it| it.truncate(FEW_GROUPS))
        },
    ),
    ("group", |it| it.custom_groups().count() > 0, |case| case.retain_groups(|it| !it.is_custom())),
    (
        "several groups",
        |it| it.custom_groups().count() > 1,
        |case| case.requests_mut().flat_map(|it| &mut it.groups).for_each(|it| it.truncate(1)),
    ),
    ("repeated group", |it| it.oddities.contains(&Oddity::RepeatedGroup), plain_group_lists),
    ("empty group list", |it| it.oddities.contains(&Oddity::EmptyGroupList), plain_group_lists),
    (
        "scope group",
        |it| it.names_group(Group::Scope),
        |case| case.retain_groups(|group| group != Group::Scope),
    ),
    (
        "unknown group",
        |it| it.names_group(Group::Unknown) || it.names_group(Group::Foreign),
        |case| case.retain_groups(|group| !matches!(group, Group::Unknown | Group::Foreign)),
    ),
    (
        "another site's group",
        |it| it.names_group(Group::Foreign),
        |case| {
            let groups = case.requests_mut().flat_map(|request| &mut request.groups).flatten();
            groups.filter(|group| **group == Group::Foreign).for_each(|it| *it = Group::Unknown);
        },
    ),
    (
        "beside a deletion",
        |it| it.request.beside_deletion.is_some(),
        |case| case.requests_mut().for_each(|request| request.beside_deletion = None),
    ),
    (RACE, |it| it.racer.is_some(), in_turn),
    (
        "unknown field",
        |it| it.request.unknown_fields,
        |case| case.requests_mut().for_each(|request| request.unknown_fields = false),
    ),
    ("bad key", |it| !it.request.caller.has_key(), |case| with_the_key(case, |it| !it.has_key())),
    (
        SECOND_SITE,
        |it| it.request.caller == Caller::SecondKey,
        |case| with_the_key(case, |caller| caller == Caller::SecondKey),
    ),
];

const FURTHER: &str = "further field";
const FEW_GROUPS: usize = 6;
const MALFORMED: &str = "malformed body";

pub fn of_shape(shape: &Shape) -> impl Iterator<Item = &'static str> {
    let is_address = shape.class(1) != Class::NonAddress;
    OF_SHAPES.iter().filter(move |(_, has, _)| is_address && has(shape)).map(|(name, ..)| *name)
}

pub fn of_name(name: &Name) -> impl Iterator<Item = &'static str> {
    OF_NAMES.iter().filter(|(_, has, _)| has(name)).map(|(name, ..)| *name)
}

pub fn is_of_names(name: &str) -> bool {
    OF_NAMES.iter().any(|(other, ..)| *other == name)
}

/// Those of the request and all its items.
pub fn of_request(sent: &Sent) -> &Traits {
    sent.traits.get_or_init(|| of(sent, &Vec::from_iter(&sent.items)))
}

/// Those of the request as a whole, and of these items of it.
pub fn of(sent: &Sent, items: &[&SentItem]) -> Traits {
    let of_request = OF_REQUESTS.iter().filter(|(_, has, _)| has(sent)).map(|(name, ..)| *name);
    let mut traits: Traits =
        of_request.chain(sent.request.spellings.iter().map(|it| it.name())).collect();
    let defects = items.iter().flat_map(|item| &item.defects).chain(&sent.request.defect);
    traits.extend(defects.flat_map(|defect| defect.parts().iter().copied().chain([MALFORMED])));
    let whos: HashSet<_> = items.iter().map(|item| &item.who).collect();
    if sent.items.iter().filter(|item| whos.contains(&item.who)).count() > whos.len() {
        traits.insert(REPEAT);
    }
    for item in items {
        traits.extend(OF_ITEMS.iter().filter(|(_, has, _)| has(item)).map(|(name, ..)| *name));
        traits.extend(of_name(&item.name).chain(item.past.iter().map(|state| state.name())));
        // Among many items, the addresses of fillers are only there for the size.
        if item.who.is_fresh() || whos.len() < crate::case::combination::MANY {
            traits.extend(of_shape(&item.shape));
        }
    }
    traits
}

/// Takes a trait out of every step, and changes as little else as it can.
pub fn remove(name: &str, case: &mut Case) {
    if let Some((_, has, plainer)) = OF_SHAPES.iter().find(|(other, ..)| *other == name) {
        reshape(case, |shape| {
            let (local, host) = shape.parts();
            (has(shape) && shape.class(1) != Class::NonAddress).then(|| plainer(local, host).into())
        });
    }
    if let Some((_, has, plainer)) = OF_NAMES.iter().find(|(other, ..)| *other == name) {
        for item in case.items_mut().filter(|item| !item.is_known_by_name()) {
            // A name that is made from its address has text too, once it is sent.
            if has(&item.name) || matches!(item.name, Name::Stem(_) | Name::Address) {
                item.name = plainer(item.name.text().unwrap_or("Reader"));
            }
        }
    }
    let of_items = OF_ITEMS.iter().map(|(name, _, remove)| (name, remove));
    let of_requests = OF_REQUESTS.iter().map(|(name, _, remove)| (name, remove));
    if let Some((_, remove)) = of_items.chain(of_requests).find(|(other, _)| **other == name) {
        remove(case);
    }
    if name == REPEAT {
        without_repeats(case);
    }
    for request in case.requests_mut() {
        request.spellings.retain(|spelling| spelling.name() != name);
        request.defect.take_if(|defect| name == MALFORMED || defect.parts().contains(&name));
    }
    for item in case.items_mut() {
        item.defects.retain(|defect| name != MALFORMED && !defect.parts().contains(&name));
    }
    if let Some(state) = State::ALL.iter().find(|state| state.name() == name) {
        without_state(case, *state);
    }
}

fn at_the_domain(local: &str, _: &str) -> String {
    format!("{}{local}@>", if local.contains('<') { "" } else { "<" })
}

fn in_local(shape: &Shape, mark: char) -> bool {
    shape.parts().0.contains(mark)
}

fn without(local: &str, mark: char, host: &str) -> String {
    format!("{}@{host}", local.replace(mark, "x"))
}

fn is_short(label: &str) -> bool {
    label.len() == 1 && !label.contains(['<', '>'])
}

fn starts_with_digit(part: &str) -> bool {
    part.starts_with(|c: char| c.is_ascii_digit())
}

fn with_leading_letter(part: &str) -> String {
    if starts_with_digit(part) { format!("x{}", &part[1..]) } else { part.into() }
}

fn has(name: &Name, is_it: fn(char) -> bool) -> bool {
    name.text().is_some_and(|text| text.contains(is_it))
}

fn is_wide(c: char) -> bool {
    !c.is_ascii()
}

fn is_emoji(c: char) -> bool {
    c > '\u{ffff}'
}

fn is_symbol(c: char) -> bool {
    c.is_ascii_punctuation()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::case::{Item, Request};

    #[test]
    fn each_trait_of_a_value_can_be_removed_and_the_address_stays_safe() {
        let shape = Shape::from(format!("1.a+b-c_d'é@2-{}.y.<.>", "x".repeat(20)));
        let name = Name::from(format!(" 🎉,{}", "n".repeat(40)));
        let items = [
            Item::shaped(0, shape).named(name),
            Item::shaped(1, "a@<.>").named(Name::Null),
            Item::fresh(2).at("reader@blocked.example"),
        ];
        let traits = |case: &Case| -> Traits {
            let of_item = |it: &Item| {
                Vec::from_iter(of_shape(it.who.shape().unwrap()).chain(of_name(&it.name)))
            };
            case.items().flat_map(of_item).collect()
        };
        let case = Case::new("", [Request::of(items)]);
        assert_eq!(traits(&case).len(), OF_SHAPES.len() + OF_NAMES.len());
        for name in traits(&case) {
            let mut plainer = case.clone();
            remove(name, &mut plainer);
            assert!(!traits(&plainer).contains(name), "{name}");
            assert!(plainer.items().all(crate::case::stored::is_safe), "{name}");
        }
    }

    #[test]
    fn without_its_repeat_a_batch_still_has_its_conflict() {
        let batch = |slots: &[usize]| Request::of(slots.iter().copied().map(Item::fresh));
        let mut case = Case::new("", [batch(&[0, 1, 0, 0])]);
        remove(REPEAT, &mut case);
        assert_eq!(case, Case::new("", [batch(&[0]), batch(&[1, 0])]));
        remove(EXISTING, &mut case);
        assert_eq!(case, Case::new("", [batch(&[0]), batch(&[1, 2])]));
    }

    #[test]
    fn no_removal_leads_to_a_domain_that_the_user_has_not_named() {
        for (name, ..) in OF_SHAPES {
            let mut case = Case::new("", [Request::of([Item::fresh(0).at("a.b@1-a.x.example")])]);
            remove(name, &mut case);
            let domain = case.fresh()[0].shape().unwrap().parts().1;
            assert!(["1-a.x.example", ">"].contains(&domain), "{name}: {domain}");
        }
    }
}
