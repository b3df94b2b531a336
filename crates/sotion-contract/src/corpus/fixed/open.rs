//! Cases that ask what the reference leaves open. Input that a server may refuse goes alone, so
//! that it masks nothing.

use super::full::MANY_GROUPS;
use super::{asking, one};
use crate::case::Group::{Own, Shared, Unknown};
use crate::case::defects::GROUPS;
use crate::case::{Case, Casing, Item, Name, Request, Step, names};
use crate::corpus::Recipe;
use crate::corpus::grammar::addresses::{
    DOUBLED_DOT, INTERNATIONAL, NON_ASCII, QUOTED, RARE_PUNCTUATION, ROLE, WITH_CONTROLS, overlong,
};

pub fn cases(recipe: Recipe<'_>) -> Vec<Case> {
    // Enough addresses to tell a rule from chance.
    let copies = ["First", "Middle", "Last"]
        .into_iter()
        .flat_map(|copy| (0..4).map(move |slot| Item::fresh(slot).named(copy)));
    let blanks = [
        Item::fresh(0).named("Before Blanks").paid(true),
        Item::fresh(1).named(names::EMPTY).paid(true),
        Item::fresh(2).named(names::EMPTY),
        Item::fresh(3).named("After Blanks"),
    ];
    let former = Request::of([Item::fresh(0).named(names::TWO_SPACES).paid(true)])
        .about("name-with-two-spaces")
        .groups([Shared(0)]);
    let again =
        [former.into(), Step::Delete(Item::fresh(0).who), one().about("deleted-address").into()];
    // Twins with no punctuation, with a `%` wildcard in the new address, and with an `x` where the
    // existing member has its `%`.
    let rare_twins = ["<ab@>", "<a%b@>", "<a!#$x&*/=?^{|}~b@>"];

    // It takes repeats to reach a high bound, since each group costs two requests.
    let at_the_bound = |most: usize| {
        let groups = (0..most).map(|number| Own((number % MANY_GROUPS) as u8));
        Case::new("most-groups", [one().groups(groups)])
    };

    let cases = [
        borderline("address-quoted", QUOTED, &["\"< ac\"@>"]),
        borderline("address-non-ascii", NON_ASCII, &["<emiließ@>", "<émiliess@>"]),
        borderline("address-international", INTERNATIONAL, &["<ab@bucher.>"]),
        borderline("address-rare-punctuation", RARE_PUNCTUATION, &rare_twins),
        borderline("address-doubled-dot", DOUBLED_DOT, &["<a.b@>"]),
        borderline("address-overlong", &overlong('a'), &[&overlong('b')]),
        asking("address-role", Request::of([Item::shaped(0, ROLE)])),
        white_space(),
        Case::new(
            "address-with-controls",
            WITH_CONTROLS.map(|shape| Request::of([Item::shaped(0, shape)])),
        ),
        name("name-padded", names::PADDED.into()),
        name("name-blank", names::BLANK.into()),
        name("name-with-controls", names::WITH_CONTROLS.into()),
        name("name-decomposed", names::DECOMPOSED.into()),
        name("name-overlong", Name::filled("", 'n', 300)),
        asking("name-huge", Request::of([Item::fresh(0).named(Name::filled("", 'n', 5000))])),
        Case::new(
            "blank-among-present",
            [Request::of(blanks), Request::of([Item::fresh(4).named(names::EMPTY)])],
        ),
        asking("three-copies-each", Request::of(copies)),
        asking("unknown-fields", Request { unknown_fields: true, ..one() }),
        Case::new(
            "unknown-group",
            [one().groups([Unknown]).about("unknown-group"), one().groups([Unknown; 2])],
        ),
        asking("repeated-group", one().groups([Shared(0), Shared(0)])),
        asking("no-groups-listed", one().groups([])),
        Case::of_steps("deleted-address", again),
    ];
    let most_groups = recipe.spec.request().at(GROUPS).size("maxItems");
    cases.into_iter().chain(most_groups.map(at_the_bound)).collect()
}

/// Sends a borderline name. If the target accepts it, a second batch has it twice more.
fn name(case: &'static str, name: Name) -> Case {
    let named = |slot| Item::fresh(slot).named(name.clone());
    let requests = [Request::of([named(0)]).about(case), Request::of([1, 2].map(named))];
    Case { needs_acceptance: true, ..Case::new(case, requests) }
}

/// Sends a borderline address. If the target accepts it, a second batch sends its near twins, and
/// the same address in another letter case.
fn borderline(name: &'static str, shape: &str, twins: &[&str]) -> Case {
    let twins = twins.iter().chain([&shape]).map(|twin| Item::shaped(0, *twin));
    let first = Request::of([Item::shaped(0, shape).cased(Casing::UpperLocalPart)]).about(name);
    Case { needs_acceptance: true, ..Case::new(name, [first, Request::of(twins)]) }
}

/// A new address with spaces around it, and then the same with other white space, or with none.
fn white_space() -> Case {
    let padded = |before, after| Request::of([Item::fresh(0).padded(before, after)]);
    let requests =
        [padded(" ", " ").about("address-spaced"), one(), padded("", "\n"), padded("\t", "\u{a0}")];
    Case::new("address-spaced", requests)
}
