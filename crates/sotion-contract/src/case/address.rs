//! The shapes that an address can take.

use std::sync::{Arc, LazyLock};

use serde::{Deserialize, Serialize};

use crate::tag::STEM_LENGTH;
use crate::text::capitals;

pub const LONGEST_ORDINARY: usize = 100;
pub const LONGEST_LOCAL_PART: usize = 64;
/// A domain of this length leaves room for the longest ordinary address.
pub const LONGEST_EMAIL_DOMAIN: usize = 32;
/// What may stand between the letters and digits of an ordinary local part.
pub const JOINERS: [char; 5] = ['.', '+', '-', '_', '\''];

/// Local parts that name a role and not a person. Mailing services often refuse them.
static ROLE_NAMES: LazyLock<Vec<&str>> = LazyLock::new(|| {
    let names = "abuse admin all billing ceo contact dev dns ftp hello help hr info it jobs list \
        mail news no-reply noc noreply null office postmaster pr qa root sales spam staff support \
        team tech test undefined uucp webmaster www";
    names.split(' ').collect()
});

/// What the contract asks of a server for an address.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Class {
    /// It is created.
    Ordinary,
    /// It may be created or refused.
    Borderline,
    /// It is never created.
    NonAddress,
}

/// An address in lower case, in which `<` stands for a stem that starts with the run's tag, and `>`
/// for the run's domain. The stem opens the address, as in `<ab@>`, or is a label, as in `me@<.>`.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(from = "String", into = "String")]
pub struct Shape(Arc<str>);

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Casing {
    #[default]
    Lower,
    Upper,
    UpperLocalPart,
    UpperDomain,
}

impl Class {
    pub fn of(email: &str) -> Self {
        let is_joined = |text: &str, joiners: &[char]| {
            let is_word =
                |run: &str| !run.is_empty() && run.bytes().all(|b| b.is_ascii_alphanumeric());
            text.split(joiners).all(is_word)
        };
        match email.rsplit_once('@') {
            Some((local, domain)) if !local.trim().is_empty() && !domain.trim().is_empty() => {
                let fits = local.len() <= LONGEST_LOCAL_PART && email.len() <= LONGEST_ORDINARY;
                let is_plain = is_joined(local, &JOINERS) && is_joined(domain, &['.', '-']);
                let is_role = ROLE_NAMES.iter().any(|role| role.eq_ignore_ascii_case(local));
                if fits && is_plain && !is_role { Self::Ordinary } else { Self::Borderline }
            }
            _ => Self::NonAddress,
        }
    }
}

impl Shape {
    pub const PLAIN: &str = "<ab@>";
    pub const NO_AT: &str = "<ab.>";
    pub const NON_ADDRESSES: [&str; 3] = [Self::NO_AT, "@<ab.>", "<ab@"];

    /// The longest that is still ordinary, with a chosen last letter on each side of the `@`.
    pub fn longest(domain_length: usize, local_end: char, label_end: char) -> Self {
        let room = LONGEST_ORDINARY - domain_length - "@.".len();
        let local = LONGEST_LOCAL_PART.min(room - 1);
        let (x, d) = ("x".repeat(local - STEM_LENGTH - 1), "d".repeat(room - local - 1));
        format!("<{x}{local_end}@{d}{label_end}.>").into()
    }

    /// From a user's way to write one, with `{tag}` and `{domain}`.
    pub fn written(address: &str) -> Self {
        let shape = address.to_lowercase().replace("{tag}", "<").replace("{domain}", ">");
        let shape = Self::from(shape);
        if shape.is_marked() { shape } else { format!("<{}", shape.0).into() }
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }

    /// The stem is all in one case, so that a shell variable can stand for the tag in a curl
    /// command.
    pub fn spell(&self, stem: &str, domain: &str, casing: Casing) -> String {
        let fill = |part: &str, stem: &str| part.replace('<', stem).replace('>', domain);
        let (local, host) = self.0.split_at(self.0.rfind('@').unwrap_or(0));
        match casing {
            Casing::Lower => fill(&self.0, stem),
            Casing::Upper => capitals(&fill(&self.0, stem)),
            Casing::UpperLocalPart => fill(&capitals(local), stem) + &fill(host, stem),
            Casing::UpperDomain => fill(local, stem) + &capitals(&fill(host, stem)),
        }
    }

    /// Its class if the run's domain has this length.
    pub fn class(&self, domain_length: usize) -> Class {
        Class::of(&self.sample(domain_length))
    }

    /// Whether clean-up could tell its member by the tag.
    pub fn is_marked(&self) -> bool {
        crate::tag::marks("<", &self.0)
    }

    /// Its local part and its domain.
    pub fn parts(&self) -> (&str, &str) {
        self.0.rsplit_once('@').unwrap_or((&self.0, ""))
    }

    /// Its length without the run's domain.
    pub fn length(&self) -> usize {
        self.sample(0).len()
    }

    /// Whether mail to it could only go to the run's domain.
    pub fn is_under_the_domain(&self) -> bool {
        self.0.ends_with("@>") || self.0.ends_with(".>")
    }

    fn sample(&self, domain_length: usize) -> String {
        self.spell(&"s".repeat(STEM_LENGTH), &"d".repeat(domain_length), Casing::Lower)
    }
}

impl<T: AsRef<str>> From<T> for Shape {
    fn from(spelling: T) -> Self {
        Self(spelling.as_ref().into())
    }
}

impl From<Shape> for String {
    fn from(shape: Shape) -> Self {
        shape.as_str().into()
    }
}

impl Casing {
    pub const ALL: [Self; 4] = [Self::Lower, Self::Upper, Self::UpperLocalPart, Self::UpperDomain];

    /// By the sides of the address that have a capital.
    pub fn of(address: &str) -> Self {
        let (local, domain) = address.rsplit_once('@').unwrap_or((address, ""));
        match [local, domain].map(|side| side.contains(char::is_uppercase)) {
            [false, false] => Self::Lower,
            [true, false] => Self::UpperLocalPart,
            [false, true] => Self::UpperDomain,
            [true, true] => Self::Upper,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_class_follows_the_contracts_grammar() {
        let long = |local, label| format!("{}@{}.com", "a".repeat(local), "b".repeat(label));
        for ordinary in ["a@b.co", "O'a.b+c-d_9@1-a.b-c.example.com", &long(64, 31)] {
            assert_eq!(Class::of(ordinary), Class::Ordinary, "{ordinary}");
        }
        let odd = [
            "a..b@c.d", "a.+b@c.d", ".a@c.d", "a@b--c.d", "a@b_c.d", "é@c.d", "a@c.d\n", "Null@c.d",
        ];
        for borderline in odd.into_iter().chain([&*long(65, 1), &long(64, 32)]) {
            assert_eq!(Class::of(borderline), Class::Borderline, "{borderline}");
        }
        for text in ["", "a.b", "@c.d", " @c.d", "a@"] {
            assert_eq!(Class::of(text), Class::NonAddress, "{text}");
        }
    }

    #[test]
    fn casing_changes_nothing_but_the_case() {
        let spelt = Casing::ALL.map(|casing| Shape::from("<éß@a.>").spell("t", "x.y", casing));
        assert_eq!(spelt, ["téß@a.x.y", "TÉß@A.X.Y", "tÉß@a.x.y", "téß@A.X.Y"]);
    }
}
