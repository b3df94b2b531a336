//! The OPEN questions, whose answers make up the behaviour profile.
//!
//! Baselines store the answers, so their wording is permanent.

use serde_json::Value;

use super::exchange::Pair;
use super::{Exchange, Need, Rule, Status};
use crate::case::Class;

#[derive(Clone, Debug)]
pub struct Answer {
    pub text: String,
    /// A sporadic `error` may lie behind it, so the question is worth asking again.
    pub is_doubtful: bool,
}

pub const QUESTIONS: &[Rule] = &[
    Rule::open(
        "open.result-order",
        "Do results keep the order of the items?",
        "full-and-mixed",
        result_order,
    ),
    Rule::open(
        "open.echo",
        "Does a result's address come back as sent?",
        "repeat-in-every-case",
        echo,
    ),
    Rule::open(
        "open.repeat-winner",
        "Which copy of a repeated address is created?",
        "three-copies-each",
        repeat_winner,
    ),
    Rule::open(
        "open.repeat-losers",
        "What do the other copies get?",
        "three-copies-each",
        repeat_losers,
    ),
    Rule::open(
        "open.bad-address",
        "Does a bad address refuse the whole request?",
        "no-at-sign",
        bad_address,
    ),
    Rule::open(
        "open.invalid-status",
        "Which status does invalid input get?",
        "empty-batch",
        |exchange| exchange.reply.is_client_error().then(|| sure(exchange.reply.status_text())),
    ),
    Rule::open(
        "open.error-shape",
        "What shape has the body of a refusal?",
        "empty-batch",
        error_shape,
    ),
    Rule::open(
        "open.conflict-code",
        "Which code does a conflict have?",
        "existing-in-capitals",
        conflict_code,
    ),
    Rule::open("open.address-quoted", "Is a quoted local part created?", "address-quoted", created),
    Rule::open(
        "open.address-non-ascii",
        "Is a non-ASCII local part created?",
        "address-non-ascii",
        created,
    ),
    Rule::open(
        "open.address-international",
        "Is an international domain created?",
        "address-international",
        created,
    ),
    Rule::open(
        "open.address-punctuation",
        "Is an address with rare punctuation created?",
        "address-rare-punctuation",
        created,
    ),
    Rule::open(
        "open.address-doubled-dot",
        "Is an address with a doubled dot created?",
        "address-doubled-dot",
        created,
    ),
    Rule::open(
        "open.address-spaces",
        "Is an address with spaces around it created?",
        "address-spaced",
        created,
    ),
    Rule::open(
        "open.address-long",
        "Is an address of about 200 characters created?",
        "address-overlong",
        created,
    ),
    Rule::open("open.name-padded", "Are names trimmed?", "name-padded", |exchange| {
        name(exchange, "trimmed")
    }),
    Rule::open("open.name-blank", "What becomes of a blank name?", "name-blank", |exchange| {
        name(exchange, "trimmed")
    }),
    Rule::open("open.name-long", "Is a name of 300 characters refused?", "name-overlong", created),
    Rule::open(
        "open.name-controls",
        "What becomes of control characters in a name?",
        "name-with-controls",
        |exchange| name(exchange, "removed or replaced"),
    ),
    Rule::open("open.name-normalisation", "Are names normalised?", "name-decomposed", |exchange| {
        name(exchange, "normalised")
    }),
    Rule::open(
        "open.unknown-fields",
        "Are unknown request fields refused?",
        "unknown-fields",
        ignored,
    ),
    Rule::open("open.group-unknown", "Is an unknown group id refused?", "unknown-group", ignored),
    Rule::open(
        "open.group-repeated",
        "Is a repeated group id refused?",
        "repeated-group",
        |exchange| exchange.sent.groups.as_ref().and_then(|_| ignored(exchange)),
    )
    .needs(&[Need::CustomGroups]),
    Rule::open(
        "open.group-empty-list",
        "Is an empty list of groups refused?",
        "no-groups-listed",
        ignored,
    ),
    Rule::open("open.group-scope", "What does a scope group get?", "scope-group", ignored)
        .needs(&[Need::ScopeGroup]),
    Rule::open(
        "open.deleted-address",
        "Can a deleted address be used again?",
        "deleted-address",
        |exchange| fate(exchange, |_| "it can be used again".into()),
    )
    .needs(&[Need::Reading, Need::Deleting]),
    Rule::open("open.timestamps", "How do timestamps give their zone?", "names-plain", timestamps),
];

fn sure(text: impl Into<String>) -> Answer {
    Answer { text: text.into(), is_doubtful: false }
}

fn doubtful(text: impl Into<String>) -> Answer {
    Answer { text: text.into(), is_doubtful: true }
}

/// What became of a request's only item.
fn fate(exchange: &Exchange, if_created: impl FnOnce(Pair<'_>) -> String) -> Option<Answer> {
    let pair = exchange.pairs().next()?;
    Some(match pair.status() {
        Some(Status::Created) => sure(if_created(pair)),
        Some(Status::Conflict) => sure("the item gets `conflict`"),
        Some(Status::Error) => doubtful("the item gets `error`"),
        None => return refused_whole(exchange),
    })
}

fn refused_whole(exchange: &Exchange) -> Option<Answer> {
    let status = exchange.reply.status.filter(|_| exchange.reply.is_client_error())?;
    Some(sure(format!("the whole request is refused, with {status}")))
}

fn created(exchange: &Exchange) -> Option<Answer> {
    fate(exchange, |_| "created".into())
}

fn ignored(exchange: &Exchange) -> Option<Answer> {
    fate(exchange, |_| "ignored".into())
}

fn name(exchange: &Exchange, if_changed: &str) -> Option<Answer> {
    fate(exchange, |pair| {
        match pair.member().and_then(|member| member["displayName"].as_str()) {
            None => "it becomes null",
            stored if stored == pair.item().name.text() => "kept as sent",
            Some(_) => if_changed,
        }
        .into()
    })
}

fn result_order(exchange: &Exchange) -> Option<Answer> {
    let order: Vec<_> = exchange.result_of.iter().copied().collect::<Option<_>>()?;
    Some(sure(if order.is_sorted() {
        "results keep their order"
    } else {
        "results come in another order"
    }))
}

fn echo(exchange: &Exchange) -> Option<Answer> {
    let echoes: Vec<_> =
        exchange.results()?.iter().filter_map(|result| result["email"].as_str()).collect();
    let has_capitals = echoes.iter().any(|echo| echo.to_lowercase() != *echo);
    (!echoes.is_empty()).then(|| sure(if has_capitals { "as sent" } else { "normalised" }))
}

fn repeat_winner(exchange: &Exchange) -> Option<Answer> {
    let winners: Vec<_> =
        exchange.pairs().filter_map(|pair| pair.member()?["displayName"].as_str()).collect();
    // One exception is allowed for, since a sporadic error hands the win to the next copy.
    let mostly =
        |copy| winners.iter().filter(|winner| **winner == copy).count() + 1 >= winners.len();
    match winners.len() {
        0..3 => None,
        _ if mostly("First") => Some(sure("the first")),
        _ if mostly("Last") => Some(sure("the last")),
        _ => Some(doubtful("it varies")),
    }
}

fn repeat_losers(exchange: &Exchange) -> Option<Answer> {
    let (conflicts, errors) = (exchange.count(Status::Conflict), exchange.count(Status::Error));
    (conflicts + errors > 0)
        .then(|| if conflicts >= errors { sure("`conflict`") } else { doubtful("`error`") })
}

fn bad_address(exchange: &Exchange) -> Option<Answer> {
    let bad = exchange.pairs().find(|pair| pair.item().class() == Class::NonAddress)?;
    match bad.status() {
        None => refused_whole(exchange),
        Some(Status::Created) => None,
        Some(_) if exchange.count(Status::Created) > 0 => Some(sure("only its item fails")),
        Some(_) => Some(doubtful("every item fails")),
    }
}

fn error_shape(exchange: &Exchange) -> Option<Answer> {
    exchange.reply.is_client_error().then(|| match &exchange.reply.json["error"] {
        Value::String(_) => sure("`error` is text"),
        Value::Object(error) => {
            sure(format!("`error` is an object, with {}", code(error.get("code"))))
        }
        _ => sure("it has no `error`"),
    })
}

fn conflict_code(exchange: &Exchange) -> Option<Answer> {
    let conflict = exchange.pairs().find(|pair| pair.is(Status::Conflict))?;
    Some(sure(code(conflict.result()?["error"].get("code"))))
}

/// A code with an address or an id in it would make the profile differ from run to run.
fn code(code: Option<&Value>) -> String {
    let is_fixed = |code: &str| {
        let is_word = code.chars().all(|c| c.is_ascii_alphanumeric() || "_-.:/ ".contains(c));
        is_word && code.len() <= 60 && code.matches(|c: char| c.is_ascii_digit()).count() <= 5
    };
    match code.and_then(Value::as_str) {
        Some(code) if is_fixed(code) => format!("the code `{code}`"),
        Some(_) => "a code that is no fixed word".into(),
        None => "no code".into(),
    }
}

/// Not the fraction of a second, whose digits come and go with its value.
fn timestamps(exchange: &Exchange) -> Option<Answer> {
    let member = exchange.pairs().find_map(Pair::member)?;
    Some(sure(
        match ["createdAt", "updatedAt", "registeredAt"]
            .iter()
            .find_map(|field| member[field].as_str())
        {
            Some(time) if time.ends_with(['Z', 'z']) => "as `Z`",
            Some(_) => "as an offset",
            None => "there are none",
        },
    ))
}
