//! The characters that matter in a name or an address.

use std::collections::BTreeSet;

use crate::case::{Class, Item, JOINERS};

/// One character of each width in UTF-8 beyond ASCII.
pub const WIDE: [char; 3] = ['é', '读', '🎉'];
/// The letter that stands for any plain one.
const PLAIN: char = 'n';

/// The character that stands for all that a server is likely to treat alike: one for the digits,
/// and one for each width in UTF-8 beyond ASCII. Any other stands for itself.
pub fn class_of(c: char) -> char {
    match c.len_utf8() {
        1 if c.is_ascii_digit() => '0',
        1 => c.to_ascii_lowercase(),
        width => WIDE[width - 2],
    }
}

/// Each run of punctuation, and the class of each wide character. Letters and digits are only what
/// stands between those.
fn marks_in(text: &str) -> BTreeSet<String> {
    let runs = text.split(|c: char| c.is_ascii_alphanumeric() || !c.is_ascii());
    let wide = text.chars().filter(|c| !c.is_ascii()).map(|c| class_of(c).to_string());
    runs.filter(|run| !run.is_empty()).map(String::from).chain(wide).collect()
}

/// A name with no marks may still be special for its digits, or as a word such as `null`.
pub fn of_name(name: &str) -> BTreeSet<String> {
    match marks_in(name) {
        marks if !marks.is_empty() => marks,
        _ if name.contains(|c: char| c.is_ascii_digit()) => ["0".into()].into(),
        _ if name == "Reader" || name.chars().all(|c| c == PLAIN) => [].into(),
        _ => [name.to_ascii_lowercase()].into(),
    }
}

/// Only those that an ordinary address cannot have.
pub fn of_address(item: &Item) -> BTreeSet<String> {
    if item.class(1) != Class::Borderline {
        return [].into();
    }
    let mut marks = marks_in(&address_of(item));
    marks.retain(|run| !(run.len() == 1 && run.contains(JOINERS)));
    marks
}

/// Its shape and its padding, with letters in place of what every address has.
pub fn address_of(item: &Item) -> String {
    let (before, after) = item.padding.clone().unwrap_or_default();
    let shape = item.who.shape().map_or("", |shape| shape.as_str());
    format!("{before}{}{after}", shape.replace(['<', '>', '@'], "n"))
}

pub fn has(text: &str, marks: &str) -> bool {
    String::from_iter(text.chars().map(class_of)).contains(marks)
}

/// The text with plain letters wherever it has these marks.
pub fn without(text: &str, marks: &str) -> String {
    let (mut chars, marks) = (Vec::from_iter(text.chars()), Vec::from_iter(marks.chars()));
    let classes = Vec::from_iter(text.chars().map(class_of));
    for (start, _) in classes.windows(marks.len()).enumerate().filter(|(_, it)| *it == marks) {
        chars[start..start + marks.len()].fill(PLAIN);
    }
    String::from_iter(chars)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_marks_of_a_name_are_found_again_in_others_and_can_be_taken_out() {
        for (name, marks, other, plain) in [
            ("$$", "$$", "a$$$b $", "annnb $"),
            ("%41", "%", "100%2F", "100n2F"),
            ("ど", "读", "é者!", "én!"),
            ("007", "0", "a42", "ann"),
            ("Null", "null", "NULL", "nnnn"),
        ] {
            assert_eq!(of_name(name), [marks.into()].into());
            assert!(has(other, marks) && !has(plain, marks), "{other}");
            assert_eq!(without(other, marks), plain);
        }
        assert!(of_name("nnn").is_empty());
    }

    #[test]
    fn an_address_has_only_the_marks_that_make_it_borderline() {
        let marks = |item: Item| Vec::from_iter(of_address(&item));
        assert_eq!(marks(Item::shaped(0, "<a.b\0c@d-e.>")), ["\0"]);
        assert_eq!(marks(Item::fresh(0).padded("", "\n")), ["\n"]);
        assert_eq!(marks(Item::shaped(0, "<a.b+c@>")), [""; 0]);
    }
}
