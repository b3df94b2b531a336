//! Short names for the generated part of addresses, which all look alike.

use crate::tag::STEM_LENGTH;

const NAMES: [&str; 16] = [
    "ann", "bob", "cat", "dan", "eve", "fay", "gus", "hal", "ida", "jon", "kim", "lou", "max",
    "ned", "oli", "pam",
];
const MOST_EXPLAINED: usize = 4;

/// Names the stems of one run in the order in which it meets them.
pub struct Names<'a> {
    tag: &'a str,
    stems: Vec<String>,
}

impl<'a> Names<'a> {
    pub fn new(tag: &'a str) -> Self {
        Self { tag, stems: Vec::new() }
    }

    /// Letter case is kept, since it can be the point: `‹ann›ab@example.com`,
    /// `‹ANN›AB@EXAMPLE.COM`.
    pub fn shorten(&mut self, text: &str) -> String {
        let (lower, mut short, mut copied) = (text.to_ascii_lowercase(), String::new(), 0);
        for (start, _) in lower.match_indices(self.tag).filter(|_| !self.tag.is_empty()) {
            let place = start..start + STEM_LENGTH;
            let Some(stem) = lower.get(place.clone()).filter(|it| start >= copied && is_stem(it))
            else {
                continue;
            };
            let name = match &text[place.clone()] {
                spelt if spelt == stem => self.name_of(stem),
                spelt if spelt == stem.to_ascii_uppercase() => self.name_of(stem).to_uppercase(),
                _ => continue,
            };
            short.extend([&text[copied..start], &name]);
            copied = place.end;
        }
        short + &text[copied..]
    }

    /// What the first few stand for, to search a server's log with.
    pub fn legend(&self) -> Option<String> {
        let meanings = self.stems.iter().take(MOST_EXPLAINED).enumerate();
        let meanings = meanings.map(|(number, stem)| format!("{} is {stem}", name(number)));
        let more = (self.stems.len() > MOST_EXPLAINED).then(|| "…".to_owned());
        (!self.stems.is_empty()).then(|| Vec::from_iter(meanings.chain(more)).join(", "))
    }

    fn name_of(&mut self, stem: &str) -> String {
        name(self.stems.iter().position(|known| known == stem).unwrap_or_else(|| {
            self.stems.push(stem.into());
            self.stems.len() - 1
        }))
    }
}

fn is_stem(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_alphanumeric())
        && text.as_bytes()[STEM_LENGTH - 4] == b'm'
}

fn name(number: usize) -> String {
    match (NAMES[number % NAMES.len()], number / NAMES.len()) {
        (name, 0) => format!("‹{name}›"),
        (name, round) => format!("‹{name}{}›", round + 1),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stem_keeps_its_name_and_its_case_and_other_text_stays() {
        let mut names = Names::new("sct0123456789");
        let (one, two) = ("sct012345678900g000m000", "sct012345678900g000m001");
        assert_eq!(
            names.shorten(&format!("{one}ab@x me@{two}.x {}AB@X", one.to_uppercase())),
            "‹ann›ab@x me@‹bob›.x ‹ANN›AB@X"
        );
        assert_eq!(names.legend().unwrap(), format!("‹ann› is {one}, ‹bob› is {two}"));
        for text in ["Sct012345678900g000m000", "sct0123456789éééééé", "sct012345678900g000g0-0"]
        {
            assert_eq!(names.shorten(text), text);
        }
    }
}
