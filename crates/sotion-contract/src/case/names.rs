//! Display names.

use std::borrow::Cow;

use serde::{Deserialize, Serialize};
use unicode_normalization::is_nfc;

/// The longest name that a server has to take, in UTF-16 units.
pub const LONGEST: usize = 100;

pub const TWO_SPACES: &str = "Two  Spaces";
pub const PADDED: &str = "  Padded Reader ";
pub const EMPTY: &str = "";
pub const BLANK: &str = "   ";
pub const WITH_CONTROLS: &str = "Bell\u{7}Tab\tLine\nNul\0End";
pub const DECOMPOSED: &str = "Cafe\u{301} Reader";

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Name {
    #[default]
    Absent,
    Null,
    Text(String),
    /// The stem of its item and then this text, so that its member can be found by its name.
    Stem(Cow<'static, str>),
    /// The address of its own item.
    Address,
}

impl Name {
    pub const PLAIN_STEM: Self = Self::Stem(Cow::Borrowed("Reader"));

    /// `start`, and as much of `filler` as fits into `length` UTF-16 units.
    pub fn filled(start: &str, filler: char, length: usize) -> Self {
        let room = length.saturating_sub(start.encode_utf16().count()) / filler.len_utf16();
        Self::Text(start.chars().chain(std::iter::repeat_n(filler, room)).collect())
    }

    pub fn text(&self) -> Option<&str> {
        match self {
            Self::Text(text) => Some(text),
            Self::Absent | Self::Null | Self::Stem(_) | Self::Address => None,
        }
    }

    /// Without the stem that it may start with.
    pub fn own_text(&self) -> Option<&str> {
        if let Self::Stem(rest) = self { Some(rest) } else { self.text() }
    }

    pub fn own_text_mut(&mut self) -> Option<&mut String> {
        match self {
            Self::Text(text) => Some(text),
            Self::Stem(rest) => Some(rest.to_mut()),
            Self::Absent | Self::Null | Self::Address => None,
        }
    }

    /// Whether a server has to accept it.
    pub fn is_ordinary(&self) -> bool {
        self.text().is_none_or(|text| {
            (1..=LONGEST).contains(&text.encode_utf16().count())
                && text.trim() == text
                && !text.contains(char::is_control)
                && is_nfc(text)
        })
    }
}

impl From<&str> for Name {
    fn from(text: &str) -> Self {
        Self::Text(text.to_owned())
    }
}

impl From<String> for Name {
    fn from(text: String) -> Self {
        Self::Text(text)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_open_names_may_be_refused() {
        assert!(Name::from(TWO_SPACES).is_ordinary());
        assert!(Name::filled("", '🎉', LONGEST).is_ordinary());
        assert!(!Name::from("🎉".repeat(51)).is_ordinary());
        assert!(Name::filled("", '读', LONGEST).is_ordinary());
        assert!(!Name::filled("", 'n', LONGEST + 1).is_ordinary());
        assert!(
            [PADDED, EMPTY, BLANK, WITH_CONTROLS, DECOMPOSED]
                .iter()
                .all(|name| !Name::from(*name).is_ordinary())
        );
    }
}
