//! Display names.

use unicode_normalization::is_nfc;

/// The longest name that a server has to take, in characters.
pub const LONGEST: usize = 100;

/// Names that have to come back as they were sent.
pub const ORDINARY: [&str; 21] = [
    "Sample Reader",
    "x",
    "lower CASE mIxed",
    "Two  Spaces",
    "Zoë Müller-Ångström",
    "Łódź İı Nguyễn",
    "Читатель Αναγνώστης",
    "读者 どくしゃ 독자",
    "قارئ קורא",
    "पाठक ผู้อ่าน",
    "Party 🎉 Reader",
    "𠮷田",
    // Persian spelling and some emoji need joiners, which are no control characters.
    "خواننده\u{200c}ها 👩\u{200d}💻",
    "O'Reader, \"Ed\" Jr.",
    "<b>R&D</b> &amp; co",
    "back\\slash\\n /100% %20 %s $1 {0}",
    "a'); -- b;c|d",
    "=1+1",
    "null",
    "007",
    "0",
];

pub const PADDED: &str = "  Padded Reader ";
pub const EMPTY: &str = "";
pub const BLANK: &str = "   ";
pub const WITH_CONTROLS: &str = "Bell\u{7}Tab\tLine\nNul\0End";
pub const DECOMPOSED: &str = "Cafe\u{301} Reader";

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Name {
    Absent,
    Null,
    Text(String),
}

impl Name {
    /// `start`, filled up to `length` characters with `filler`.
    pub fn filled(start: &str, filler: char, length: usize) -> Self {
        Self::Text(start.chars().chain(std::iter::repeat(filler)).take(length).collect())
    }

    pub fn text(&self) -> Option<&str> {
        match self {
            Self::Text(text) => Some(text),
            Self::Absent | Self::Null => None,
        }
    }

    /// Whether a server has to accept it.
    pub fn is_ordinary(&self) -> bool {
        self.text().is_none_or(|text| {
            (1..=LONGEST).contains(&text.chars().count())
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
        assert!(ORDINARY.iter().all(|name| Name::from(*name).is_ordinary()));
        assert!(Name::filled("", '读', LONGEST).is_ordinary());
        assert!(!Name::filled("", 'n', LONGEST + 1).is_ordinary());
        assert!(
            [PADDED, EMPTY, BLANK, WITH_CONTROLS, DECOMPOSED]
                .iter()
                .all(|name| !Name::from(*name).is_ordinary())
        );
    }
}
