//! Cuts a name or an address down to the characters that matter.

use std::collections::BTreeSet;

use super::trials::Trials;
use crate::case::{Case, Class, JOINERS, Name, Shape, Who};
use crate::error::Stop;
use crate::history::traits;

/// With so few characters, each is worth a try of its own.
const FEW: usize = 6;

/// The value of the item at `index`, as text that can be cut.
trait Value {
    fn get(case: &Case, index: usize) -> Option<String>;

    /// `None` if the text would make it another kind of value, or a more special one.
    fn with(case: &Case, index: usize, text: &str) -> Option<Case>;

    fn is_removable(_: char) -> bool {
        true
    }
}

impl Value for Name {
    fn get(case: &Case, index: usize) -> Option<String> {
        case.items().nth(index)?.name.text().filter(|name| *name != "Reader").map(Into::into)
    }

    fn with(case: &Case, index: usize, text: &str) -> Option<Case> {
        let mut case = case.clone();
        let item = case.items_mut().nth(index)?;
        let name = Name::from(if item.name.is_ordinary() { text.trim() } else { text });
        let is_plainer = traits::of_name(&name)
            .all(|name| traits::of_name(&item.name).any(|other| other == name));
        item.name = name;
        is_plainer.then_some(case)
    }
}

impl Value for Shape {
    fn get(case: &Case, index: usize) -> Option<String> {
        let shape = case.items().nth(index)?.who.shape()?;
        (shape.as_str() != Shape::PLAIN && shape.class(1) != Class::NonAddress)
            .then(|| shape.as_str().into())
    }

    fn with(case: &Case, index: usize, text: &str) -> Option<Case> {
        let old = case.items().nth(index)?.who.clone();
        let Who::Fresh { slot, shape: before } = &old else { return None };
        let shape =
            Shape::from(if before.class(1) == Class::Ordinary { tidy(text) } else { text.into() });
        let had: BTreeSet<_> = traits::of_shape(before).collect();
        let is_plainer = shape.is_marked()
            && shape.is_under_the_domain()
            && [before.class(1), Class::Ordinary].contains(&shape.class(1))
            && traits::of_shape(&shape).all(|name| had.contains(name));
        let new = Who::Fresh { slot: *slot, shape };
        let mut case = (is_plainer && !case.fresh().contains(&&new)).then(|| case.clone())?;
        case.replace(&old, &new);
        Some(case)
    }

    fn is_removable(c: char) -> bool {
        !"<>@".contains(c)
    }
}

pub async fn shrink_name(trials: &mut Trials<'_>, index: usize) -> Result<(), Stop> {
    cut::<Name>(trials, index).await?;
    type Kind = fn(char) -> bool;
    let plainer: [(Kind, &str); 4] = [
        (|c| !c.is_ascii(), "n"),
        (|c| c > '\u{ffff}', "读"),
        (|c| c.is_ascii_punctuation(), "n"),
        (char::is_alphabetic, "n"),
    ];
    for (is_replaced, with) in plainer {
        let Some(text) = Name::get(&trials.case, index) else { break };
        attempt::<Name>(trials, index, &text.replace(is_replaced, with)).await?;
    }
    Ok(())
}

pub async fn shrink_address(trials: &mut Trials<'_>, index: usize) -> Result<(), Stop> {
    // Each takes a part of the address that is special, and makes the rest plain.
    let plainer: [fn(&str, &str) -> String; 8] = [
        |_, _| Shape::PLAIN.into(),
        |_, _| "<ab@mail.>".into(),
        |local, _| format!("<{}@>", local.replace('<', "")),
        |_, host| format!("<ab@{}", host.replace("<.", "")),
        |local, host| format!("{}@{host}", if local.contains('<') { "<ab" } else { "reader" }),
        |local, host| {
            format!(
                "{local}{}@{host}",
                if local.len() < 3 && !local.contains('<') { "reader" } else { "" }
            )
        },
        |local, _| format!("{local}@{}", if local.contains('<') { ">" } else { "<.>" }),
        // A near twin may need only its length.
        |local, host| format!("{}@{host}", local.replace(JOINERS, "x")),
    ];
    for (number, change) in plainer.into_iter().enumerate() {
        let Some(text) = Shape::get(&trials.case, index) else { return Ok(()) };
        let (local, host) = text.rsplit_once('@').unwrap_or_default();
        // The first two leave nothing to cut.
        if attempt::<Shape>(trials, index, &change(local, host)).await? && number < 2 {
            return Ok(());
        }
    }
    cut::<Shape>(trials, index).await
}

async fn attempt<V: Value>(
    trials: &mut Trials<'_>,
    index: usize,
    text: &str,
) -> Result<bool, Stop> {
    match V::with(&trials.case, index, text) {
        Some(case) => trials.try_case(case).await,
        None => Ok(false),
    }
}

/// Bisects from the end and from the start, and then tries without each character that is left.
async fn cut<V: Value>(trials: &mut Trials<'_>, index: usize) -> Result<(), Stop> {
    let length = |text: &str| text.chars().filter(|c| V::is_removable(*c)).count();
    let keeping = |text: &str, keep: &dyn Fn(usize) -> bool| {
        let mut places = 0..;
        String::from_iter(
            text.chars().filter(|c| !V::is_removable(*c) || places.next().is_some_and(keep)),
        )
    };
    for from_the_end in [true, false] {
        let Some(text) = V::get(&trials.case, index) else { return Ok(()) };
        let (all, mut lowest) = (length(&text), 1);
        let mut fails_at = all;
        while lowest < fails_at && all > FEW {
            let count = (lowest + fails_at - 1) / 2;
            let shorter = keeping(&text, &|place| {
                if from_the_end { place < count } else { place >= all - count }
            });
            if attempt::<V>(trials, index, &shorter).await? {
                fails_at = count
            } else {
                lowest = count + 1
            }
        }
    }
    let count = V::get(&trials.case, index).map_or(0, |text| length(&text));
    let tried = if count <= FEW { count } else { 0 };
    for dropped in (0..tried).rev() {
        let Some(text) = V::get(&trials.case, index) else { break };
        attempt::<V>(trials, index, &keeping(&text, &|place| place != dropped)).await?;
    }
    Ok(())
}

/// Drops each joiner that a cut has left without a letter or digit on both sides, and keeps the
/// dots that set off the stem and the domain.
fn tidy(shape: &str) -> String {
    let is_joiner = |c: char| ".+-_'".contains(c);
    let mut tidy = String::new();
    for c in shape.chars() {
        if "<>".contains(c) && tidy.contains('@') && !tidy.ends_with('@') {
            tidy = format!("{}.", tidy.trim_end_matches(is_joiner));
        }
        if c == '@' || c == '.' {
            tidy.truncate(tidy.trim_end_matches(is_joiner).len());
        }
        if !is_joiner(c) || tidy.ends_with(|last: char| !is_joiner(last) && last != '@') {
            tidy.push(c);
        }
    }
    tidy
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::case::{Item, Request};

    #[test]
    fn a_cut_address_stays_ordinary_marked_and_under_the_domain() {
        let case = Case::new("", [Request::of([Item::shaped(0, "ann.b@a-b.<.>")])]);
        let cut = |text| Shape::with(&case, 0, text).and_then(|case| Shape::get(&case, 0));
        assert_eq!(cut("ann.@a-.<.>").as_deref(), Some("ann@a.<.>"));
        assert_eq!(cut("ann.b@a<>").as_deref(), Some("ann.b@a.<.>"));
        for text in ["ann.b@>", "@<.>", "an@<.>"] {
            assert_eq!(cut(text), None, "{text}");
        }
    }
}
