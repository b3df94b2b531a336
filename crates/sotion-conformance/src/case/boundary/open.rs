//! Cases that ask what the reference leaves open. Input that a server may refuse goes alone, so
//! that it masks nothing.

use crate::case::Group::{Custom, Unknown};
use crate::case::{Case, Item, Name, Request, Shape, Step, names};

pub fn cases() -> Vec<Case> {
    let one = || Request::of([Item::fresh(0)]);
    let address = |case, shape| Case::new(case, [Request::of([Item::shaped(0, shape)])]);
    let name = |case, name: Name| Case::new(case, [Request::of([Item::fresh(0).named(name)])]);
    // Enough addresses to tell a rule from chance.
    let copies = ["First", "Middle", "Last"]
        .into_iter()
        .flat_map(|copy| (0..8).map(move |slot| Item::fresh(slot).named(copy)));
    let send = || Step::Send(vec![one()]);

    vec![
        address("address-quoted", Shape("\"< ab\"@>")),
        address("address-non-ascii", Shape("<Émilie@>")),
        address("address-international", Shape("<ab@bücher.>")),
        address("address-rare-punctuation", Shape("<a!#$%&*/=?^{|}~b@>")),
        address("address-doubled-dot", Shape("<a..b@>")),
        address("address-spaced", Shape(" <sp@> ")),
        address("address-overlong", Shape("<(x@[.[.>")),
        name("name-padded", names::PADDED.into()),
        name("name-empty", names::EMPTY.into()),
        name("name-blank", names::BLANK.into()),
        name("name-with-controls", names::WITH_CONTROLS.into()),
        name("name-decomposed", names::DECOMPOSED.into()),
        name("name-overlong", Name::filled("", 'n', 300)),
        name("name-huge", Name::filled("", 'n', 5000)),
        Case::new("three-copies-each", [Request::of(copies)]),
        Case::new("unknown-fields", [Request { unknown_fields: true, ..one() }]),
        Case::new("unknown-group", [one().groups([Unknown])]),
        Case::new("repeated-group", [one().groups([Custom(0), Custom(0)])]),
        Case::new("no-groups-listed", [one().groups([])]),
        Case::of_steps("deleted-address", [send(), Step::Delete(Item::fresh(0).who), send()]),
    ]
}
