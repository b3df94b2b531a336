//! What the text of an error gives away.

use super::checks::{Checks, breach};
use super::rule::Rule;
use crate::history::{Exchange, Round};
use crate::scrub::without_strangers;
use crate::tag::stems_in;
use crate::text::excerpt;

pub const RULES: &[Rule] = &[Rule::should("errors.no-leak")
    .asks("No error shows a query, a stack trace or another member's data.")
    .on_replies(no_leak)
    .cites(
        "Our reading: the inside of a server, and other members, are not the caller's business.",
    )];

/// In lower case. No name that a run sends has any of these, so an echo of the input is no leak.
const SIGNS_OF_A_QUERY: [&str; 9] = [
    "insert into ",
    "insert ignore ",
    "delete from ",
    "select * from ",
    "select \"",
    "select `",
    "update \"",
    "update `",
    "on conflict (",
];
/// A source file that is followed by a line number is a frame of a stack trace.
const SOURCE_FILES: [&str; 13] = [
    ".js:",
    ".mjs:",
    ".cjs:",
    ".ts:",
    ".py\", line ",
    ".rb:",
    ".java:",
    ".kt:",
    ".go:",
    ".rs:",
    ".php:",
    ".php(",
    ".cs:line ",
];

fn no_leak(round: &Round, checks: &mut Checks) {
    for exchange in &round.exchanges {
        if let Some(text) = exchange.error_text() {
            let leak = leak_in(&text, exchange);
            checks.reply(exchange, leak.is_none(), || {
                let (kind, shown) = leak.unwrap_or_default();
                breach(format!("an error without {kind}"), shown).about(kind).in_body("")
            });
        }
        for pair in exchange.pairs() {
            let Some(text) = pair.error_text() else { continue };
            let leak = leak_in(&text, exchange);
            checks.item(pair, leak.is_none(), || {
                let (kind, shown) = leak.unwrap_or_default();
                breach(format!("an error without {kind}"), shown).about(kind).in_result("error")
            });
        }
    }
}

/// What the text gives away, and the line in which it does.
fn leak_in(text: &str, exchange: &Exchange) -> Option<(&'static str, String)> {
    let is_of_another_request =
        |stem: &str| !exchange.sent.items.iter().any(|item| item.stem == stem);
    text.lines().find_map(|line| {
        let lower = line.to_ascii_lowercase();
        let has_a_stranger = stems_in(&lower).any(is_of_another_request)
            || exchange.real_members.iter().any(|address| lower.contains(address));
        let kind = internals_in(&lower).or(has_a_stranger.then_some("another member's data"))?;
        Some((kind, excerpt(without_strangers(line))))
    })
}

fn internals_in(line: &str) -> Option<&'static str> {
    let is_a_frame = |file: &&str| {
        line.split(*file).skip(1).any(|rest| rest.starts_with(|c: char| c.is_ascii_digit()))
    };
    if SIGNS_OF_A_QUERY.iter().any(|sign| line.contains(sign)) {
        Some("a query")
    } else {
        SOURCE_FILES.iter().any(is_a_frame).then_some("a stack trace")
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::case::Case;
    use crate::corpus::{Recipe, fixed};

    #[test]
    fn queries_and_frames_are_told_from_plain_messages() {
        for (line, expected) in [
            ("insert into `members` (`email`) values ('a@b.c') - unique failed", Some("a query")),
            ("    at create (/srv/app/members.js:41:7)", Some("a stack trace")),
            ("  file \"/app/views.py\", line 12, in post", Some("a stack trace")),
            ("could not insert the member; select another address", None),
            ("see https://docs.example.rs: the address is taken", None),
        ] {
            assert_eq!(internals_in(line), expected, "{line}");
        }
    }

    #[test]
    fn an_echo_of_a_name_is_no_leak() {
        let cases = fixed::usual(Recipe::at(1));
        for name in cases.iter().flat_map(Case::items).filter_map(|item| item.name.text()) {
            assert_eq!(internals_in(&name.to_ascii_lowercase()), None, "{name}");
        }
    }
}
