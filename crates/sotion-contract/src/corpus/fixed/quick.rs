//! The cases of a quick run. Each member costs a request to delete, so each tests many things at
//! once, and the large batches are filled with copies of a few members.

use super::everyday::{race, respelt_both_ways};
use super::one;
use crate::case::Casing::{Lower, Upper, UpperDomain, UpperLocalPart};
use crate::case::Group::{Own, Scope, Unknown};
use crate::case::{
    Caller, Case, Change, Item, Name, OVERSIZE, Request, Shape, Step, Who, defects, names,
};
use crate::corpus::Recipe;
use crate::corpus::grammar::names::PUNCTUATION;
use crate::corpus::grammar::{Draw, addresses, names as grammar};
use crate::corpus::malformed::spoilt;

/// The defects that get a request of their own.
const ALONE: [&str; 5] =
    ["truncated-json", "no-members", "malformed-group-id", "text-paid", "read-only-fields"];

pub fn cases(recipe: Recipe<'_>, new_at_once: usize) -> Vec<Case> {
    let malformed = ALONE.into_iter().filter_map(|name| name.parse().ok()).zip(4..);
    let malformed = malformed.map(|(defect, slot)| spoilt(&defect, Item::fresh(slot)));
    let overlong = format!("<{0}@{0}.{0}.{0}.{0}.{0}.{0}.>", "x".repeat(41));
    let bad = |shape| Item::shaped(1, shape);
    // These requests share their addresses, so that a lenient server creates few members. Those
    // with a missing or wrong key have their own, or they would be blamed for a member that another
    // request stored. So has the one for a scope group, since only a new member could join that.
    let refused = [
        Request::of([]),
        Request::of([Item::fresh(2)]).by(Caller::NoKey),
        Request::of([Item::fresh(3)]).by(Caller::WrongKey),
        Request::of([Item::fresh(0), bad(Shape::NO_AT), bad("<ab@")]),
        Request::of([Item::fresh(10)]).groups([Scope]),
        one().groups([Unknown]),
        Request::of([Item::fresh(0).padded("", "\n")]),
        Request::of([Item::shaped(11, overlong)]),
        hopeless_items(recipe),
    ];
    let long_name = Item::fresh(0).named(Name::filled("", 'n', 300));
    // A server may stumble over a name before it sees that the address is taken.
    let odd_names = [names::EMPTY.into(), names::WITH_CONTROLS.into(), Name::filled("", 'n', 5000)];
    let odd_names = Request::of(odd_names.map(|name| Item::fresh(0).named(name))).groups([]);
    vec![
        batches(recipe, new_at_once),
        Case::new("quick-refusals", refused.into_iter().chain(malformed)),
        Case::new("quick-long-name", [Request::of([long_name]), odd_names]),
        race_and_history(),
    ]
}

/// Every defect of an item, in one request. Any item that a lenient server could read has a bad
/// address too, so that none costs a member.
fn hopeless_items(recipe: Recipe<'_>) -> Request {
    let mut all = defects::all(recipe.spec);
    all.retain(|defect| defect.is_of_an_item() && !defect.sets_read_only_fields());
    let items = all
        .into_iter()
        .zip(12..)
        .map(|(defect, slot)| Item { defects: vec![defect], ..Item::shaped(slot, Shape::NO_AT) });
    Request::of([Item::fresh(0)].into_iter().chain(items))
}

/// The member that a race has made is blocked and gets another address. Then both addresses are
/// sent again, while the other site's key sends the new one. If that had the old one too, a conflict
/// for it could be the fault of either its past or the other site.
fn race_and_history() -> Case {
    let mut case = race("quick-race", 1, &[Lower, Lower, Upper]);
    let [old, new] = [Shape::PLAIN, "<moved@>"].map(|shape| Item::shaped(0, shape));
    case.steps.extend([
        Step::Change(old.who.clone(), Change::Blocked(true)),
        Step::Change(old.who.clone(), Change::Address(new.who.clone())),
        Step::Send(vec![
            Request::of([new.clone().paid(true), old]),
            Request::of([new]).by(Caller::SecondKey),
        ]),
    ]);
    case
}

fn batches(recipe: Recipe<'_>, new_at_once: usize) -> Case {
    let long = |local, label| Item::shaped(0, Shape::longest(recipe.domain_length, local, label));
    let limit = recipe.limit();
    let twin = |shape| Item::shaped(0, shape);
    let mut first = vec![
        twin("<ab@>").named("O'Reader, \"Ed\" <b>R&D</b> \\n %41 $$ {{x}}").paid(true),
        twin("<axb@>").cased(UpperLocalPart),
        twin("<axb@>").cased(Upper),
        twin("<a.b@>").named("Zoë Łódź Читатель 读者 🎉 Reader").paid(false),
        long('a', 'a').named(Name::Null).paid(true),
        long('b', 'a').named("007").paid(false),
        twin("<a.b@>").named("Other Name").paid(true),
        twin("<ab@a.b-c.>").cased(UpperDomain).named(Name::filled("", '读', names::LONGEST)),
        twin("1@<.>").named("=1+1,"),
        // The audit reads this one in every way, since it has the most traits.
        twin("o'n.b+c@1.<.>")
            .named(PUNCTUATION.chars().flat_map(|mark| [mark; 2]).collect::<String>())
            .paid(true),
    ];
    let existing = Vec::from_iter(first.iter().map(|item| item.who.clone()));
    let known = |position: usize| Item::of(existing[position % existing.len()].clone());
    // The remaining items take values from the grammars. The last one is plain, so that a fault at
    // the last position is not mistaken for a fault with an unusual value.
    let mut draw = Draw::new(recipe.seed, "quick", 0);
    let count = new_at_once - Case::new("", [Request::of(first.clone())]).fresh().len() - 1;
    let shapes = draw.some(addresses::productions(recipe), count);
    let names = [Name::Address].into_iter().chain(draw.some(grammar::productions(), count));
    let drawn = shapes.into_iter().zip(names).zip(10..);
    first.extend(drawn.map(|((shape, name), slot)| Item::shaped(slot, shape).named(name)));
    first.push(Item::fresh(9));
    // Here the bare item comes first, for a server that takes its columns from the first item.
    let mixed = [
        twin("<a_b@>"),
        known(0).cased(Upper).named("Other Name").paid(false),
        known(1).paid(true),
        twin("<ab+news@>").named("null").paid(true),
        // A firewall may keep the copies in the first batch from being sent together.
        twin("<ab+news@>").named("null").paid(true).cased(Upper),
    ];
    let heavy = |position| known(position).named(Name::filled("", '读', names::LONGEST)).paid(true);
    let mut full: Vec<_> = (0..limit).map(heavy).collect();
    for position in [0, limit / 2] {
        full[position] = twin("<a'b-c@>").named(format!("Reader {position}")).paid(true);
    }
    full[limit - 1] = Item::fresh(4).named("Last Reader").paid(true);
    // Its new address is at both ends, whichever of them a server cuts off.
    let mut oversize = Request::of((0..=limit).map(known)).about(OVERSIZE);
    for position in [0, limit] {
        oversize.items[position] = Item::fresh(5);
    }
    let respelt = respelt_both_ways().map(|mut request| {
        if let Who::Fresh { slot, .. } = &mut request.items[0].who {
            *slot += 6;
        }
        request.items.iter_mut().skip(1).for_each(|item| item.who = known(1).who);
        request.groups([Own(0)])
    });
    let steps = [
        Request::of(first.clone()).groups([Own(0), Own(1)]),
        Request::of(mixed).groups([Own(1)]),
        Request::of(full).groups([Own(0)]),
        // This tests the limit even if the target refuses one of the names above. All its items
        // conflict, so nobody should join the group.
        Request::of((0..limit).map(|_| twin("<a_b@>"))).groups([Own(0)]),
        oversize,
    ];
    Case::new("quick-batches", steps.into_iter().chain(respelt))
}
