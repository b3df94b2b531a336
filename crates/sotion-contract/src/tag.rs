//! The tag that marks everything a run makes.

use std::fmt;
use std::str::FromStr;

use uuid::Uuid;

use crate::error::UsageError;

pub const START: &str = "sct";
/// The tag of addresses that belong to no run.
pub const BLANK: &str = "sct0000000000";
const RANDOM_DIGITS: usize = 10;
const TAG_LENGTH: usize = START.len() + RANDOM_DIGITS;
const COUNTER_DIGITS: usize = 3;
/// The length of a [`stem`].
pub const STEM_LENGTH: usize = TAG_LENGTH + 2 * COUNTER_DIGITS + 4;

/// What marks the members and groups of one run, such as `sct3fa09c17be`. A group's name starts
/// with it, and so does an address or a label of its domain.
///
/// It is random whatever the seed, and its form is strict: clean-up deletes what it marks.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Tag(String);

impl Tag {
    #[doc(hidden)]
    pub fn random() -> Self {
        Self(format!("{START}{}", &Uuid::new_v4().simple().to_string()[..RANDOM_DIGITS]))
    }

    /// The tag as text.
    pub fn as_str(&self) -> &str {
        &self.0
    }
}

/// Appends a counter of three letters or digits to `prefix`. A stage's prefix is the tag plus a
/// counter, and an attempt's prefix is its stage's plus another. So one search finds all members of
/// a run, of a stage or of an attempt.
pub fn numbered(prefix: &str, number: usize) -> String {
    let digit = |place| char::from_digit((number / 36_usize.pow(place) % 36) as u32, 36);
    prefix.chars().chain((0..COUNTER_DIGITS as u32).rev().filter_map(digit)).collect()
}

/// What the addresses in one slot of an attempt have in common.
pub fn stem(prefix: &str, slot: usize) -> String {
    format!("{prefix}m{slot:03x}")
}

/// A stem under [`BLANK`].
pub fn blank_stem(slot: usize) -> String {
    stem(&numbered(&numbered(BLANK, 0), 0), slot)
}

/// Whether `text`, or a label of the domain in it, starts with `prefix`. Letter case is ignored,
/// and so are white space, quotes and an `@` in front. In any other position, the prefix counts
/// only as part of a whole [`stem`], which nobody types by accident.
pub fn marks(prefix: &str, text: &str) -> bool {
    let text = text.to_ascii_lowercase();
    let is_padding = |c: char| c.is_whitespace() || c.is_control() || "\"@['\u{feff}".contains(c);
    let labels = text.rsplit_once('@').into_iter().flat_map(|(_, domain)| domain.split('.'));
    labels.chain([text.trim_start_matches(is_padding)]).any(|part| part.starts_with(prefix))
        || stems_in(&text).any(|stem| stem.starts_with(prefix))
}

/// The stems of any run in a text that is in lower case.
pub fn stems_in(text: &str) -> impl Iterator<Item = &str> {
    let candidates = text.match_indices(START).filter_map(|(at, _)| text.get(at..at + STEM_LENGTH));
    candidates
        .filter(|it| it.bytes().all(|byte| byte.is_ascii_alphanumeric()) && occurs_in(it))
        .filter(|stem| stem[STEM_LENGTH - 4..].starts_with('m'))
}

/// The tag of the run that made an address. It takes a whole stem, since a real address could
/// start with `sct` and ten digits.
pub fn of_member(address: &str) -> Option<Tag> {
    let address = address.to_ascii_lowercase();
    let is_whole = |stem: &&str| stem[STEM_LENGTH - 3..].bytes().all(|it| it.is_ascii_hexdigit());
    stems_in(&address).find(is_whole)?[..TAG_LENGTH].parse().ok()
}

/// The tag of the run that made a group, whose name is an attempt's prefix and such as `g0-0`.
pub fn of_group(name: &str) -> Option<Tag> {
    let rest = name.get(TAG_LENGTH + 2 * COUNTER_DIGITS..)?.strip_prefix(['g', 's'])?;
    let (number, attempt) = rest.split_once('-')?;
    number.parse::<u32>().and(attempt.parse::<u32>()).ok()?;
    name.get(..TAG_LENGTH)?.parse().ok()
}

/// Whether `text` has any run's tag in it.
pub fn occurs_in(text: &str) -> bool {
    let text = text.to_ascii_lowercase();
    let tag_at = |start| text.get(start..start + TAG_LENGTH)?.parse::<Tag>().ok();
    text.match_indices(START).any(|(start, _)| tag_at(start).is_some())
}

impl FromStr for Tag {
    type Err = UsageError;

    fn from_str(text: &str) -> Result<Self, UsageError> {
        let tag = text.trim().to_ascii_lowercase();
        let digits = tag.strip_prefix(START).unwrap_or_default();
        if digits.len() == RANDOM_DIGITS && digits.bytes().all(|byte| byte.is_ascii_hexdigit()) {
            return Ok(Self(tag));
        }
        Err(UsageError::new(format!(
            "a run's tag is `{START}` and {RANDOM_DIGITS} hex digits, as the run printed it"
        )))
    }
}

impl fmt::Display for Tag {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_whole_tag_is_one() {
        let tag = Tag::random();
        assert_eq!(tag.as_str().parse::<Tag>().unwrap(), tag);
        assert_eq!(stem(&numbered(&numbered(tag.as_str(), 46_655), 9), 999).len(), STEM_LENGTH);
        for text in ["", "s", "sct", "sct012345678", "sct0123456789a", "sctanderson12"] {
            assert!(text.parse::<Tag>().is_err(), "{text}");
        }
    }

    #[test]
    fn a_run_is_found_only_by_names_that_nobody_types() {
        let tag = "sct0123456789".parse().ok();
        assert_eq!(of_member("me@SCT0123456789001002m003.example.com"), tag);
        assert_eq!(of_group("sct0123456789001002g0-1"), tag);
        for text in
            ["sct0123456789@uni.example", "sct0123456789 members", "sct0123456789studentmail@a.b"]
        {
            assert_eq!((of_member(text), of_group(text)), (None, None), "{text}");
        }
    }

    #[test]
    fn a_tag_in_the_middle_marks_nothing() {
        assert!(marks("sct0123456789", "\"SCT0123456789 a\"@example.com"));
        assert!(marks("sct0123456789", "me@a.sct0123456789000001.example.com"));
        assert!(!marks("sct0123456789", "me@xsct0123456789.example.com"));
        assert!(marks("sct0123456789", "copy.sct0123456789001002m003ab@example.com"));
        assert!(!marks("sct0123456789", "fan.of.sct0123456789@example.com"));
        assert!(!marks("sct0123456789", "ééééééééééééé"));
    }
}
