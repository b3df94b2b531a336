//! The cases of a quick run. Each member costs a request to delete, so each has many points, and
//! the large batches are filled with copies of a few.

use sotion_client::MAX_BATCH_SIZE as LIMIT;

use super::everyday::{race, respelt_both_ways};
use super::one;
use super::refused::malformed;
use crate::case::Casing::{Lower, Upper, UpperDomain, UpperLocalPart};
use crate::case::Group::{Own, Scope, Unknown};
use crate::case::grammar::names::PUNCTUATION;
use crate::case::{Caller, Case, Item, Name, Recipe, Request, Shape, Who, names};

const DEFECTS: [&str; 9] = [
    "truncated-json",
    "null-body",
    "no-members",
    "malformed-group-id",
    "null-item",
    "number-email",
    "object-name",
    "text-paid",
    "null-paid",
];

pub fn cases(recipe: Recipe) -> Vec<Case> {
    let spoilt = malformed(|defect| DEFECTS.contains(&defect.name));
    // They share their addresses, so that a lenient server makes few members of them. Those with
    // no right to write have their own, or they would get the blame for what another has stored.
    let refused = [
        Request::of([]),
        Request::of([Item::fresh(2)]).by(Caller::NoKey),
        Request::of([Item::fresh(3)]).by(Caller::WrongKey),
        one().groups([Scope]),
        one().groups([Unknown]),
        Request::of([Item::fresh(0), Item::shaped(1, Shape::NO_AT)]),
        Request::of([Item::shaped(1, "<ab@")]),
        Request::of([Item::fresh(0).padded("", "\n")]),
    ];
    vec![
        batches(recipe),
        Case::new("quick-refusals", refused.into_iter().chain(spoilt)),
        Case::new(
            "quick-long-name",
            [Request::of([Item::fresh(0).named(Name::filled("", 'n', 300))])],
        ),
        race("quick-race", 2, &[Lower, Lower, Upper]),
        Case::new("quick-second-site", [one(), one().by(Caller::SecondKey)]),
    ]
}

fn batches(recipe: Recipe) -> Case {
    let long = |local, label| Item::shaped(0, Shape::longest(recipe.domain_length, local, label));
    let twin = |shape| Item::shaped(0, shape);
    let small = vec![
        twin("<ab@>").named("O'Reader, \"Ed\" <b>R&D</b> \\n %41 $$ {{x}}").paid(true),
        twin("<axb@>").cased(UpperLocalPart),
        twin("<axb@>").cased(Upper),
        twin("<a.b@>").named("Zoë Łódź Читатель 读者 🎉 Reader").paid(false),
        long('a', 'a').named(Name::Null).paid(true),
        long('b', 'a').named("007"),
        twin("<a.b@>").named("Other Name").paid(true),
        twin("<ab@a.b-c.>").cased(UpperDomain).named(Name::filled("", '读', names::LONGEST)),
    ];
    let known = |position: usize| Item::of(small[position % small.len()].who.clone());
    let mixed = [
        twin("<ab+news@>").named("null").paid(true),
        known(0).cased(Upper).named("Other Name").paid(false),
        twin("<a_b@>"),
        known(1).paid(true),
        twin("1@<.>").named("=1+1,"),
        twin("o'n.b@1.<.>")
            .named(PUNCTUATION.chars().flat_map(|mark| [mark; 2]).collect::<String>()),
    ];

    let heavy = |position| known(position).named(Name::filled("", '读', names::LONGEST)).paid(true);
    let mut full: Vec<_> = (0..LIMIT).map(heavy).collect();
    for (position, slot) in [(0, 1), (1, 2), (120, 3), (250, 1)] {
        full[position] =
            Item::shaped(slot, "<a'b-c@>").named(format!("Reader {position}")).paid(true);
    }
    // Plain, so that a fault of the last place does not hide behind one of a value.
    full[LIMIT - 1] = Item::fresh(4).named("Last Reader").paid(true);
    let oversize = Request::of([Item::fresh(5)].into_iter().chain((0..LIMIT).map(known)));
    let respelt = respelt_both_ways().map(|mut request| {
        for item in &mut request.items {
            if let Who::Fresh { slot, .. } = &mut item.who {
                *slot += 6;
            }
        }
        request.groups([Own(0)])
    });
    let steps = [
        Request::of(small.clone()).groups([Own(0), Own(1)]),
        Request::of(mixed).groups([Own(1)]),
        Request::of([twin("<a_b@>")]).groups([Own(0)]),
        Request::of(full).groups([Own(0)]),
        // The limit is still tested if the target minds a name or a group of the one before.
        Request::of((0..LIMIT).map(known)),
        oversize,
    ];
    Case::new("quick-batches", steps.into_iter().chain(respelt))
}
