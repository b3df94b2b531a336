//! Cases with one point each. A default run makes their points in its packed batches, so they are
//! played only by name, and in a deep run.

use super::everyday::{copies, race, respelt};
use super::large::fillers_with;
use super::one;
use super::refused::spoilt;
use crate::case::Casing::{self, Lower, Upper};
use crate::case::Group::Own;
use crate::case::grammar::addresses;
use crate::case::{Case, Item, Name, Recipe, Request, Shape, Spelling, defects, names};

const PLAIN: &[&str] = &["Sample Reader", "x", "lower CASE mIxed", names::TWO_SPACES];
const SCRIPTS: &[&str] = &[
    "Zoë Müller-Ångström",
    "Łódź İı Nguyễn",
    "Читатель Αναγνώστης",
    "读者 どくしゃ 독자",
    "قارئ קורא",
    "पाठक ผู้อ่าน",
    "Party 🎉 Reader",
    "𠮷田",
    "خواننده\u{200c}ها 👩\u{200d}💻",
];
const SYMBOLS: &[&str] = &[
    "O'Reader, \"Ed\" Jr.",
    "<b>R&D</b> &amp; co",
    "back\\slash\\n /100% %20 %s $1 {0}",
    "a'); -- b;c|d",
    "=1+1",
    "null",
    "007",
    "0",
];

pub fn cases(recipe: Recipe) -> Vec<Case> {
    let malformed = defects::ALL
        .iter()
        .map(|defect| Case::new(defect.name, [spoilt(defect, 1).about(defect.name)]));
    [fields(), addresses(recipe), twins(recipe), conflicts(), malformed.collect()].concat()
}

fn fields() -> Vec<Case> {
    fn named(case: &str, names: impl IntoIterator<Item: Into<Name>>) -> Case {
        Case::new(
            case,
            [Request::of(
                names.into_iter().zip(0..).map(|(name, slot)| Item::fresh(slot).named(name)),
            )],
        )
    }
    let neighbours = [
        Item::fresh(0).named("First Reader").paid(true),
        Item::fresh(1),
        Item::fresh(2).named("Third Reader").paid(true),
        Item::fresh(3).named(Name::Null).paid(false),
        Item::fresh(4).named("Fifth Reader"),
        Item::fresh(5).paid(true),
    ];
    vec![
        Case::new("fields-beside-each-other", [Request::of(neighbours)]),
        named("names-plain", PLAIN.iter().copied()),
        named("names-in-scripts", SCRIPTS.iter().copied()),
        named("names-with-symbols", SYMBOLS.iter().copied()),
        named(
            "names-longest",
            ['n', '读', '𠮷'].map(|filler| Name::filled("", filler, names::LONGEST)),
        ),
        named("name-empty", [names::EMPTY]),
        named("name-searched-in-capitals", [Name::Stem("Zoë Читатель".into())]),
        Case::new("respelt-rarely", Spelling::RARE.map(|spelling| respelt(0).spelt([spelling]))),
        Case::new("one-group", [one().groups([Own(0)])]),
        Case::new("three-groups", [Request::of((0..3).map(Item::fresh)).groups((0..3).map(Own))]),
        Case::new("sixty-groups", [one().groups((0..60).map(Own))]),
        Case::new("six-groups", [one().groups((0..6).map(Own))]),
    ]
}

fn addresses(recipe: Recipe) -> Vec<Case> {
    let longest = Shape::longest(recipe.domain_length, 'a', 'a');
    let kinds = [
        ("dot", "<a.b@>"),
        ("hyphen", "<a-b@>"),
        ("underscore", "<a_b@>"),
        ("apostrophe", "<a'b@>"),
        ("plus-tag", "<ab+news@>"),
        ("subdomain", "<ab@mail.>"),
        ("longest", longest.as_str()),
    ];
    kinds
        .map(|(kind, shape)| {
            Case::new(format!("address-{kind}"), [Request::of([Item::shaped(0, shape)])])
        })
        .into()
}

fn twins(recipe: Recipe) -> Vec<Case> {
    let forwards: Vec<_> =
        addresses::twins(recipe).into_iter().map(|shape| Item::shaped(0, shape)).collect();
    let backwards: Vec<_> = forwards.iter().rev().cloned().collect();
    let in_turn = |name, items: &[Item]| {
        Case::new(name, [&items[..2], &items[2..]].map(|wave| Request::of(wave.to_vec())))
    };
    vec![
        in_turn("twins-in-turn", &forwards),
        in_turn("twins-in-turn-backwards", &backwards),
        Case::new("twins-together", [Request::of(forwards)]),
        Case::new("twins-together-backwards", [Request::of(backwards)]),
    ]
}

fn conflicts() -> Vec<Case> {
    let in_casings = |casings: [Casing; 4]| {
        Request::of(
            casings.into_iter().zip(0..).map(|(casing, slot)| Item::fresh(slot).cased(casing)),
        )
    };
    vec![
        Case::new("repeat-side-by-side", [copies(&[Lower, Lower])]),
        Case::new("repeat-in-capitals", [copies(&[Lower, Upper])]),
        Case::new("existing-then-new", [one(), Request::of([0, 0, 1].map(Item::fresh))]),
        Case::new("existing-in-capitals", [in_casings([Lower; 4]), in_casings(Casing::ALL)]),
        Case::new("created-in-capitals", [in_casings(Casing::ALL), in_casings([Lower; 4])]),
        race("race-in-capitals", 3, &Casing::ALL),
        Case::new(
            "full-with-last-new",
            [fillers_with([(sotion_client::MAX_BATCH_SIZE - 1, Item::fresh(0))])],
        ),
    ]
}
