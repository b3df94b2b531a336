//! Cuts a name or an address down to the characters that matter.

use std::collections::BTreeSet;

use super::search::Search;
use crate::case::{Case, Class, Name, Shape, Who};
use crate::error::Stop;
use crate::features::{class_of, traits};

/// `index` is the number of an item among those of the case.
pub async fn reduce_name(search: &mut Search<'_>, index: usize) -> Result<(), Stop> {
    let name = |search: &Search<'_>| search.case.items().nth(index).map(|item| item.name.clone());
    let text = |search: &Search<'_>| {
        Vec::from_iter(name(search).iter().flat_map(|it| it.own_text()).flat_map(str::chars))
    };
    let named = |search: &Search<'_>, name: Name| {
        search.changed(|case| {
            case.items_mut().skip(index).take(1).for_each(|it| it.name = name.clone())
        })
    };
    if let Some(Name::Stem(rest)) = name(search) {
        search.fails(named(search, Name::from(&*rest))).await?;
    }
    let plain = match name(search) {
        Some(Name::Text(_) | Name::Address) => "Reader".into(),
        Some(Name::Stem(_)) => Name::PLAIN_STEM,
        _ => return Ok(()),
    };
    if search.fails(named(search, plain)).await? {
        return Ok(());
    }
    let base = search.case.clone();
    search.reduce(text(search), |kept| with_name(&base, index, &String::from_iter(kept))).await?;

    // Each class of characters that is left may yet do as plain letters.
    let (base, chars) = (search.case.clone(), text(search));
    let class = |c: char| if c.is_ascii_alphabetic() { 'n' } else { class_of(c) };
    let classes = Vec::from_iter(BTreeSet::from_iter(chars.iter().copied().map(class)));
    let build = |kept: &[char]| {
        let plainer = chars.iter().map(|c| if kept.contains(&class(*c)) { *c } else { 'n' });
        with_name(&base, index, &String::from_iter(plainer))
    };
    search.reduce(classes, build).await
}

pub async fn reduce_address(search: &mut Search<'_>, index: usize) -> Result<(), Stop> {
    let base = search.case.clone();
    let shape = base.items().nth(index).and_then(|item| item.who.shape());
    let Some(shape) =
        shape.filter(|it| it.as_str() != Shape::PLAIN && it.class(1) != Class::NonAddress)
    else {
        return Ok(());
    };
    let (text, is_fixed) = (shape.as_str(), |c: char| "<>@".contains(c));
    let places = text.char_indices().filter(|(_, c)| !is_fixed(*c)).map(|(place, _)| place);
    let build = |kept: &[usize]| {
        let chars = text.char_indices().filter(|(place, c)| is_fixed(*c) || kept.contains(place));
        with_shape(&base, index, &String::from_iter(chars.map(|(_, c)| c)))
    };
    search.reduce(places.collect(), build).await
}

/// `None` if the text would make the name more special than it is.
fn with_name(case: &Case, index: usize, text: &str) -> Option<Case> {
    let mut case = case.clone();
    let item = case.items_mut().nth(index)?;
    let text = if item.name.is_ordinary() { text.trim() } else { text };
    let had: BTreeSet<_> = traits::of_name(&item.name.own_text()?.into()).collect();
    let is_plainer = !text.is_empty() && traits::of_name(&text.into()).all(|it| had.contains(it));
    *item.name.own_text_mut()? = text.into();
    is_plainer.then_some(case)
}

/// `None` if the text would make the address another kind, or a more special one.
fn with_shape(case: &Case, index: usize, text: &str) -> Option<Case> {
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
    let mut case =
        (is_plainer && (new == old || !case.fresh().contains(&&new))).then(|| case.clone())?;
    case.replace(&old, &new);
    Some(case)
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
        let cut = |text| {
            with_shape(&case, 0, text)
                .and_then(|case| Some(String::from(case.fresh()[0].shape()?.clone())))
        };
        assert_eq!(cut("ann.@ab-.<.>").as_deref(), Some("ann@ab.<.>"));
        assert_eq!(cut("ann.b@ab<>").as_deref(), Some("ann.b@ab.<.>"));
        for text in ["ann.b@>", "@<.>", "an@<.>", "ann@a.<.>"] {
            assert_eq!(cut(text), None, "{text}");
        }
    }
}
