//! Small valid batches that ask an open question, or need a way of sending that no other case has.

use super::{TRIES, asking};
use crate::case::Casing::{self, Lower, Upper, UpperDomain, UpperLocalPart};
use crate::case::Group::Shared;
use crate::case::{Caller, Case, Item, Name, Request, Spelling, Step};

pub fn cases() -> Vec<Case> {
    // The audit searches for this name, whose marks mean something in a URL or a pattern.
    let sought = Name::Stem("Reader (R&D+1) 5% 读".into());
    let typed = [(true, Lower), (false, Upper)]
        .map(|(paid, casing)| Item::fresh(0).cased(casing).named(sought.clone()).paid(paid));
    let copies = [Upper, UpperLocalPart, UpperDomain, Lower].map(|it| Item::fresh(0).cased(it));
    let name = |slot| if slot == 0 { Name::Address } else { Name::Absent };
    let with_copies = |slot| {
        Request::of([Lower, Upper, Lower].map(|it| Item::fresh(slot).cased(it).named(name(slot))))
    };
    vec![
        Case::new("typed-client", [Request::of(typed).by(Caller::TypedClient)]),
        Case::new("respelt", respelt_both_ways()),
        asking("repeat-in-every-case", Request::of(copies)),
        // Four other cases have a repeat in capitals.
        Case::new("repeats-again", (0..TRIES - 4).map(with_copies)),
        race("race-for-ten", 10, &[Lower, Upper]),
        // Crossed racers tend to deadlock, and those in step to collide.
        Case::of_steps("race-in-step", [Step::Send(vec![Request::of((0..3).map(Item::fresh)); 2])]),
    ]
}

/// Two requests: one with the spellings that no client can avoid, and one with the other common
/// spellings. They are separate because a fault in the first breaks its own rule, while one in the
/// second is only a warning.
pub fn respelt_both_ways() -> [Request; 2] {
    let (unavoidable, others): (Vec<_>, Vec<_>) =
        Spelling::COMMON.into_iter().partition(|it| it.is_unavoidable());
    // Only the order of keys differs from item to item, so the others need just one.
    let mut single = respelt(2).spelt(others);
    single.items.truncate(1);
    [respelt(0).spelt(unavoidable), single]
}

/// A request that every spelling changes somewhere. It uses this slot and the next.
pub fn respelt(slot: usize) -> Request {
    let item = Item::shaped(slot, "<a+b@>").named("Zoë/读 \"🎉\"").paid(true);
    Request::of([item, Item::fresh(slot + 1).named("Second Reader").paid(false)])
        .groups([Shared(0)])
}

/// Every second racer has the addresses in the opposite order.
pub fn race(name: &str, size: usize, casings: &[Casing]) -> Case {
    let racers = casings.iter().enumerate().map(|(racer, casing)| {
        let slot = |position| if racer % 2 == 0 { position } else { size - 1 - position };
        Request::of((0..size).map(|position| Item::fresh(slot(position)).cased(*casing)))
    });
    Case::of_steps(name, [Step::Send(racers.collect())])
}
