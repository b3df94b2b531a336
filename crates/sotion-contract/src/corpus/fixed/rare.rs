//! Small cases that only a deep run plays: an everyday example, and what few clients ever send.

use super::everyday::respelt;
use super::one;
use crate::case::Group::Own;
use crate::case::{Case, Item, Name, Request, Spelling};

pub fn cases() -> Vec<Case> {
    let beyond_ascii = Item::fresh(0).named(Name::Stem("Zoë Читатель".into()));
    vec![
        Case::new("name-searched-in-capitals", [Request::of([beyond_ascii])]),
        Case::new("respelt-rarely", Spelling::RARE.map(|spelling| respelt(0).spelt([spelling]))),
        Case::new("three-groups", [Request::of((0..3).map(Item::fresh)).groups((0..3).map(Own))]),
        Case::new("sixty-groups", [one().groups((0..60).map(Own))]),
    ]
}
