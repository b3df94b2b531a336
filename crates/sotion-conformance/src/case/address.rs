//! The shapes that an address can take.

use crate::tag::PREFIX_LENGTH;

const LONGEST_ORDINARY: usize = 100;
const LONGEST_LOCAL_PART: usize = 64;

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

/// The spelling of an address. `<` stands for a stem that starts with the run's tag, and `>` for
/// the run's domain. `(` and `)` fill the local part and a label up to the longest that is ordinary.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Shape(pub &'static str);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Casing {
    Lower,
    Upper,
    UpperLocalPart,
    UpperDomain,
}

impl Shape {
    pub const PLAIN: Self = Self("<ab@>");
    pub const ORDINARY: [&str; 18] = [
        "<ab@>",
        "<axb@>",
        "<ab1@>",
        "<ac@>",
        "<a.b@>",
        "<a-b@>",
        "<a_b@>",
        "<a'b@>",
        "<ab+news@>",
        "<ab+shop@>",
        "<a.b.1-d_e'f+g+9@>",
        "<<ab@>",
        "<ab@mail.>",
        "<ab@eu-1.mail.>",
        "<ab@>.>",
        "<(a@)a.>",
        "<(b@)a.>",
        "<(a@)b.>",
    ];
    /// `[` is a label of 60 letters.
    pub const BORDERLINE: [&str; 7] = [
        "\"< ab\"@>",
        "<Émilie@>",
        "<ab@bücher.>",
        "<a!#$%&*/=?^{|}~b@>",
        "<a..b@>",
        " <sp@> ",
        "<(x@[.[.>",
    ];
    pub const NON_ADDRESSES: [&str; 3] = ["<ab.>", "@<ab.>", "<ab@"];

    pub fn class(self) -> Class {
        match &self.0 {
            spelling if Self::NON_ADDRESSES.contains(spelling) => Class::NonAddress,
            spelling if Self::BORDERLINE.contains(spelling) => Class::Borderline,
            _ => Class::Ordinary,
        }
    }

    pub fn has_subdomain(self) -> bool {
        self.class() != Class::NonAddress && self.0.contains(".>")
    }

    /// The stem comes first, so that it survives a server's mangling.
    pub fn spell(self, stem: &str, domain: &str) -> String {
        let room = LONGEST_ORDINARY - domain.len() - "@.".len();
        let local = LONGEST_LOCAL_PART.min(room - 1);
        let filled = self.0.replace('(', &"x".repeat(local - stem.len() - 1));
        let filled =
            filled.replace(')', &"d".repeat(room - local - 1)).replace('[', &"d".repeat(60));
        filled.replace('<', stem).replace('>', domain)
    }
}

impl Casing {
    pub const ALL: [Self; 4] = [Self::Lower, Self::Upper, Self::UpperLocalPart, Self::UpperDomain];

    /// The prefix is all in one case, so that a shell variable can stand for it in a curl command.
    pub fn apply(self, mut address: String) -> String {
        let at = address.rfind('@').unwrap_or(0);
        let range = match self {
            Self::Lower => 0..0,
            Self::Upper => 0..address.len(),
            Self::UpperLocalPart => PREFIX_LENGTH..at,
            Self::UpperDomain => at..address.len(),
        };
        if let Some(part) = address.get_mut(range) {
            part.make_ascii_uppercase();
        }
        address
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::*;
    use crate::tag::Tag;
    use crate::target::LONGEST_EMAIL_DOMAIN;

    #[test]
    fn ordinary_shapes_are_distinct_and_ordinary_under_any_domain() {
        let stem = format!("{}m9999", Tag::random().prefix(0));
        for domain in [
            "a.bc".to_owned(),
            "example.com".to_owned(),
            format!("{:d>LONGEST_EMAIL_DOMAIN$}", ".org"),
        ] {
            let addresses: HashSet<_> =
                Shape::ORDINARY.iter().map(|shape| Shape(shape).spell(&stem, &domain)).collect();
            assert_eq!(addresses.len(), Shape::ORDINARY.len());
            assert_eq!(Shape("<(a@)a.>").spell(&stem, &domain).len(), 100);
            for address in addresses {
                let (local, host) = address.split_once('@').unwrap();
                assert!(
                    address.len() <= 100 && local.len() <= 64 && host.ends_with(&domain),
                    "{address}"
                );
                let mut runs = address.split(['.', '+', '-', '_', '\'', '@']);
                assert!(
                    runs.all(
                        |run| !run.is_empty() && run.bytes().all(|b| b.is_ascii_alphanumeric())
                    ),
                    "{address}"
                );
            }
        }
    }

    #[test]
    fn every_shape_is_known_by_its_tag() {
        let tag = Tag::random();
        for shape in Shape::ORDINARY.iter().chain(&Shape::BORDERLINE).chain(&Shape::NON_ADDRESSES) {
            for casing in Casing::ALL {
                let address = casing.apply(Shape(shape).spell(&tag.prefix(7), "example.com"));
                assert!(crate::tag::marks(tag.as_str(), &address), "{address}");
            }
        }
    }
}
