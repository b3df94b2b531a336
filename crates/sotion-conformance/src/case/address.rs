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

/// See [`Shape::spell`] for what each looks like.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Shape {
    Plain,
    LetterInside,
    LetterAdded,
    LetterReplaced,
    Dot,
    Hyphen,
    Underscore,
    Apostrophe,
    PlusTag,
    OtherPlusTag,
    AllJoiners,
    StemTwice,
    Subdomain,
    OtherSubdomain,
    DomainTwice,
    Long,
    LongOtherLocalPart,
    LongOtherDomain,

    Quoted,
    NonAscii,
    InternationalDomain,
    RarePunctuation,
    DoubledDot,
    Spaced,
    Overlong,

    NoAt,
    NoLocalPart,
    NoDomain,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Casing {
    Lower,
    Upper,
    UpperLocalPart,
    UpperDomain,
}

impl Shape {
    pub const ORDINARY: [Self; 18] = {
        use Shape::*;
        [
            Plain,
            LetterInside,
            LetterAdded,
            LetterReplaced,
            Dot,
            Hyphen,
            Underscore,
            Apostrophe,
            PlusTag,
            OtherPlusTag,
            AllJoiners,
            StemTwice,
            Subdomain,
            OtherSubdomain,
            DomainTwice,
            Long,
            LongOtherLocalPart,
            LongOtherDomain,
        ]
    };
    pub const BORDERLINE: [Self; 7] = {
        use Shape::*;
        [Quoted, NonAscii, InternationalDomain, RarePunctuation, DoubledDot, Spaced, Overlong]
    };
    pub const NON_ADDRESSES: [Self; 3] = [Self::NoAt, Self::NoLocalPart, Self::NoDomain];

    pub fn class(self) -> Class {
        if Self::NON_ADDRESSES.contains(&self) {
            Class::NonAddress
        } else if Self::BORDERLINE.contains(&self) {
            Class::Borderline
        } else {
            Class::Ordinary
        }
    }

    pub fn has_subdomain(self) -> bool {
        use Shape::*;
        matches!(
            self,
            Subdomain
                | OtherSubdomain
                | DomainTwice
                | Long
                | LongOtherLocalPart
                | LongOtherDomain
                | InternationalDomain
                | Overlong
        )
    }

    /// `stem` starts with the run's tag, and comes first so that it survives a server's mangling.
    pub fn spell(self, stem: &str, domain: &str) -> String {
        let local = |ending: &str| format!("{stem}{ending}@{domain}");
        let under = |label: &str| format!("{stem}ab@{label}.{domain}");
        match self {
            Self::Plain => local("ab"),
            Self::LetterInside => local("axb"),
            Self::LetterAdded => local("ab1"),
            Self::LetterReplaced => local("ac"),
            Self::Dot => local("a.b"),
            Self::Hyphen => local("a-b"),
            Self::Underscore => local("a_b"),
            Self::Apostrophe => local("a'b"),
            Self::PlusTag => local("ab+news"),
            Self::OtherPlusTag => local("ab+shop"),
            Self::AllJoiners => local("a.b.1-d_e'f+g+9"),
            // These two contain the plain address, which fools a search by substring.
            Self::StemTwice => local(&format!("{stem}ab")),
            Self::DomainTwice => under(domain),
            Self::Subdomain => under("mail"),
            Self::OtherSubdomain => under("eu-1.mail"),
            Self::Long => longest(stem, domain, 'a', 'a'),
            Self::LongOtherLocalPart => longest(stem, domain, 'b', 'a'),
            Self::LongOtherDomain => longest(stem, domain, 'a', 'b'),

            Self::Quoted => format!("\"{stem} ab\"@{domain}"),
            Self::NonAscii => local("Émilie"),
            Self::InternationalDomain => under("bücher"),
            Self::RarePunctuation => local("a!#$%&*/=?^{|}~b"),
            Self::DoubledDot => local("a..b"),
            Self::Spaced => format!(" {stem}sp@{domain} "),
            Self::Overlong => format!("{stem:x<64}@{0}.{0}.{domain}", "d".repeat(60)),

            Self::NoAt => format!("{stem}ab.{domain}"),
            Self::NoLocalPart => format!("@{stem}ab.{domain}"),
            Self::NoDomain => format!("{stem}ab@"),
        }
    }
}

/// The longest address that is still ordinary, with a chosen last letter on each side of the `@`.
fn longest(stem: &str, domain: &str, local_end: char, label_end: char) -> String {
    let room = LONGEST_ORDINARY - domain.len() - "@.".len();
    let local = LONGEST_LOCAL_PART.min(room - 1);
    let label = "d".repeat(room - local - 1);
    format!("{stem:x<width$}{local_end}@{label}{label_end}.{domain}", width = local - 1)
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
                Shape::ORDINARY.iter().map(|shape| shape.spell(&stem, &domain)).collect();
            assert_eq!(addresses.len(), Shape::ORDINARY.len());
            assert_eq!(Shape::Long.spell(&stem, &domain).len(), 100);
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
                let address = casing.apply(shape.spell(&tag.prefix(7), "example.com"));
                assert!(crate::tag::marks(tag.as_str(), &address), "{address}");
            }
        }
    }
}
