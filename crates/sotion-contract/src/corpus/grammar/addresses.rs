//! Addresses.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;

use super::word;
use crate::case::{Class, JOINERS, LONGEST_LOCAL_PART, LONGEST_ORDINARY, Shape};
use crate::corpus::Recipe;
use crate::tag::STEM_LENGTH;

const LETTERS: &str = "abcdefghijklmnopqrstuvwxyz";
const DIGITS: &str = "0123456789";
const BOTH: &str = "abcdefghijklmnopqrstuvwxyz0123456789";
const LONGEST_LABEL: usize = 63;

/// Local parts that look like a number, a keyword or a piece of a domain.
const LOOK_ALIKES: &str = "0 007 1e3 1.5 0x1f 1-2 15551234567 true nan constructor mailto \
     www.reader reader.com a.b.c.d.e.f reunion.selection";
const LABELS: &str = "www mail com co.uk gmail test null localhost 10.0.0.1";

pub const QUOTED: &str = "\"< ab\"@>";
pub const NON_ASCII: &str = "<émiließ@>";
pub const INTERNATIONAL: &str = "<ab@bücher.>";
pub const RARE_PUNCTUATION: &str = "<a!#$%&*/=?^{|}~b@>";
pub const DOUBLED_DOT: &str = "<a..b@>";
pub const ROLE: &str = "null@<.>";
pub const WITH_CONTROLS: [&str; 2] = ["<a\nb@>", "<a\0c@>"];

/// Over 200 characters long, with this letter near the end.
pub fn overlong(last: char) -> String {
    format!("<{0}@{0}.{1}.{1}{last}.>", "x".repeat(41), "d".repeat(39))
}

/// The addresses that a server may refuse, and those that it has to.
pub fn odd() -> Vec<Shape> {
    let borderline = [DOUBLED_DOT, QUOTED, NON_ASCII, INTERNATIONAL, RARE_PUNCTUATION, ROLE];
    let all = Shape::NON_ADDRESSES.into_iter().chain(borderline).chain(WITH_CONTROLS);
    all.map(Shape::from).chain([overlong('a').into()]).collect()
}

/// Ordinary addresses, with each kind of character at each position of a local part and of a label,
/// and each extreme length.
pub fn productions(Recipe { domain_length, .. }: Recipe<'_>) -> Vec<BoxedStrategy<Shape>> {
    let mut locals = words(&JOINERS);
    // Each joiner after each other one.
    locals.extend(JOINERS.iter().flat_map(|a| JOINERS.map(|b| from(&format!("LL{a}LL{b}LL")))));
    locals.extend(LOOK_ALIKES.split(' ').map(|local| Just(local.to_owned()).boxed()));
    let mut all: Vec<_> = locals.into_iter().map(|local| shaped(local, "$@<.>")).collect();

    for place in ["<ab@$.>", "<ab@a.$.>", "ann@$.<.>"] {
        all.extend(words(&['-']).into_iter().map(|label| shaped(label, place)));
    }
    all.extend(LABELS.split(' ').map(|label| shaped(Just(label.to_owned()), "<ab@$.>")));
    all.extend((3..=6).map(|depth| shaped(from(&vec!["LL"; depth].join(".")), "<ab@$.>")));
    // Under the run's domain itself too, for a server that refuses subdomains.
    all.extend(JOINERS.map(|joiner| shaped(from(&format!("L{joiner}L")), "<$@>")));
    all.push(shaped(Just(BOTH.to_owned()), "<$@>"));

    let label = LONGEST_LABEL.min(LONGEST_ORDINARY - domain_length - STEM_LENGTH - "@.".len());
    let local = LONGEST_LOCAL_PART - STEM_LENGTH;
    for less in 0..2 {
        all.push(shaped(word(BOTH, label - less, label - less), "<@$.>"));
        all.push(shaped(word(BOTH, local - less, local - less), "<$@>"));
    }
    // A short word may happen to be a role name.
    let is_ordinary = move |shape: &Shape| shape.class(domain_length) == Class::Ordinary;
    all.into_iter().map(|shapes| shapes.prop_filter("borderline", is_ordinary).boxed()).collect()
}

/// Any ordinary address. A long one opens with the stem, which then survives being cut short.
pub fn any(Recipe { domain_length, .. }: Recipe<'_>) -> impl Strategy<Value = Shape> + use<> {
    let joined = |joiners: &'static [char], longest| {
        let more = prop_oneof![3 => Just(Vec::new()), 1 => vec((select(joiners), word(BOTH, 1, 3)), 1..=2)];
        (word(BOTH, 1, longest), more).prop_map(|(first, more)| {
            more.into_iter().fold(first, |text, (joiner, word)| format!("{text}{joiner}{word}"))
        })
    };
    let shape = prop_oneof![
        6 => shaped(joined(&JOINERS, 8), "<$@>"),
        1 => shaped(joined(&JOINERS, 30), "<$@>"),
        1 => shaped(joined(&JOINERS, 6), "$@<.>"),
        1 => (joined(&JOINERS, 6), joined(&['-', '.'], 8)).prop_map(|(local, labels)| format!("<{local}@{labels}.>").into()),
    ];
    shape
        .prop_filter("too long", move |shape: &Shape| shape.class(domain_length) == Class::Ordinary)
}

/// Addresses that a careless comparison takes for one another.
pub fn twins(Recipe { domain_length, .. }: Recipe<'_>) -> Vec<Shape> {
    // `<<ab@>`, `<ab@>.>` and `xann@` each contain another of these addresses, which fools a server
    // that finds duplicates by substring.
    let near = "<ab@> <axb@> <ab1@> <ac@> <ba@> <a.b@> <a-b@> <a_b@> <a'b@> <ab+news@> <ab+shop@> \
        <ab-news@> <<ab@> <ab@mail.> <ab@eu-1.mail.> <ab@www.> <ab@>.> \
        ann@<.> xann@<.> an@<.> a.nn@<.> ann@a.<.> 1@<.> 01@<.> l@<.>";
    let long = [('a', 'a'), ('b', 'a'), ('a', 'b')];
    let long = long.map(|(local, label)| Shape::longest(domain_length, local, label));
    let all = near.split(' ').map(Shape::from).chain(long);
    all.filter(|shape| shape.class(domain_length) == Class::Ordinary).collect()
}

/// Words with a letter or a digit in each place, and with each joiner early, late and several
/// times.
fn words(joiners: &[char]) -> Vec<BoxedStrategy<String>> {
    let plain = ["L", "D", "LL", "LD", "DL", "DLLL", "LDLL", "LLLD", "DDDD"].map(String::from);
    let joined = joiners.iter().flat_map(|joiner| {
        ["L~LLL", "LLL~L", "LLD~DL", "L~L~L~L"].map(|form| form.replace('~', &joiner.to_string()))
    });
    plain.into_iter().chain(joined).map(|form| from(&form)).collect()
}

/// `form` with any letter for each `L`, and any digit for each `D`.
fn from(form: &str) -> BoxedStrategy<String> {
    let part = |c| match c {
        'L' => word(LETTERS, 1, 1),
        'D' => word(DIGITS, 1, 1),
        other => Just(other.to_string()).boxed(),
    };
    Vec::from_iter(form.chars().map(part)).prop_map(|parts| parts.concat()).boxed()
}

/// `place` with the text for its `$`.
fn shaped(
    text: impl Strategy<Value = String> + 'static,
    place: &'static str,
) -> BoxedStrategy<Shape> {
    text.prop_map(move |text| place.replace('$', &text).into()).boxed()
}
