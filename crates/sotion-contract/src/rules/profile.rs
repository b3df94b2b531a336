//! The OPEN questions, whose answers make up the behaviour profile.
//!
//! Baselines store the answers, so their wording is permanent.

use std::collections::BTreeSet;

use serde_json::{Map, Value};

use super::checks::{Answer, Checks};
use super::rule::Rule;
use crate::case::Class;
use crate::history::{Exchange, Need, Pair, Prior, Row, Status, Timeline, View, id_of};
use crate::scrub::Scrubber;

impl Answer {
    /// The answer with secrets masked. Only the server's own words are masked, because baselines
    /// compare the rest word for word.
    pub fn masked(&self, scrubber: &Scrubber) -> String {
        let masked = |lead| {
            let (wording, words) = self.text.split_once(lead)?;
            Some(format!("{wording}{lead}{}", scrubber.text(words)))
        };
        masked(THE_CODE).or_else(|| masked(THE_FIELDS)).unwrap_or_else(|| self.text.clone())
    }
}

const DELETING: Need = Need::Call("DELETE /members/{memberId}");
const THE_CODE: &str = "the code ";
const THE_FIELDS: &str = "the fields ";

pub const QUESTIONS: &[Rule] = &[
    Rule::open("open.result-order", "full-and-mixed", result_order)
        .asks("Do results keep the order of the items?"),
    Rule::open("open.echo", "repeat-in-every-case", echo)
        .asks("Does a result's address come back as sent?"),
    Rule::open("open.repeat-winner", "three-copies-each", repeat_winner)
        .asks("Which copy of a repeated address is created?"),
    Rule::open("open.repeat-losers", "three-copies-each", repeat_losers)
        .asks("What do the other copies get?"),
    Rule::open("open.bad-address", "no-at-sign", bad_address)
        .asks("Does a bad address refuse the whole request?"),
    Rule::open("open.invalid-status", "empty-batch", |exchange| {
        exchange.reply.is_client_error().then(|| sure(exchange.reply.status_text()))
    })
    .asks("Which status does invalid input get?"),
    Rule::open("open.error-shape", "empty-batch", error_shape)
        .asks("What shape has the body of a refusal?"),
    Rule::open("open.conflict-code", "full-of-conflicts", conflict_code)
        .asks("Which code does a conflict have?"),
    Rule::open("open.address-quoted", "address-quoted", created)
        .asks("Is a quoted local part created?"),
    Rule::open("open.address-non-ascii", "address-non-ascii", created)
        .asks("Is a non-ASCII local part created?"),
    Rule::open("open.address-international", "address-international", created)
        .asks("Is an international domain created?"),
    Rule::open("open.address-punctuation", "address-rare-punctuation", created)
        .asks("Is an address with rare punctuation created?"),
    Rule::open("open.address-doubled-dot", "address-doubled-dot", created)
        .asks("Is an address with a doubled dot created?"),
    Rule::open("open.address-spaces", "address-spaced", created)
        .asks("Is an address with spaces around it created?"),
    Rule::open("open.address-long", "address-overlong", created)
        .asks("Is an address of about 200 characters created?"),
    Rule::open("open.address-role", "address-role", created)
        .asks("Is a role name such as `null@` created?"),
    Rule::open("open.name-padded", "name-padded", |exchange| name(exchange, "trimmed"))
        .asks("Are names trimmed?"),
    Rule::open("open.name-spaces", "name-with-two-spaces", |exchange| {
        name(exchange, "they become one")
    })
    .asks("What becomes of several spaces in a row in a name?"),
    Rule::open("open.name-blank", "name-blank", |exchange| name(exchange, "trimmed"))
        .asks("What becomes of a blank name?"),
    Rule::open("open.name-long", "name-overlong", created)
        .asks("Is a name of 300 characters refused?"),
    Rule::open("open.name-controls", "name-with-controls", |exchange| {
        name(exchange, "removed or replaced")
    })
    .asks("What becomes of control characters in a name?"),
    Rule::open("open.name-normalisation", "name-decomposed", |exchange| {
        name(exchange, "normalised")
    })
    .asks("Are names normalised?"),
    Rule::open("open.wrong-type", "text-paid", wrong_type)
        .asks("Is `paid` as text refused, or read?"),
    Rule::open("open.unknown-fields", "unknown-fields", ignored)
        .asks("Are unknown request fields refused?"),
    Rule::open("open.group-unknown", "unknown-group", ignored)
        .asks("Is an unknown group id refused?"),
    Rule::open("open.group-repeated", "repeated-group", |exchange| {
        exchange.sent.request.groups.as_ref().and_then(|_| ignored(exchange))
    })
    .asks("Is a repeated group id refused?")
    .needs(&[Need::CustomGroups]),
    Rule::open("open.group-empty-list", "no-groups-listed", ignored)
        .asks("Is an empty list of groups refused?"),
    Rule::open("open.group-scope", "scope-group", ignored)
        .asks("What does a scope group get?")
        .needs(&[Need::ScopeGroup]),
    Rule::open("open.group-foreign", "foreign-group", ignored)
        .asks("What does another site's group get?")
        .needs(&[Need::SecondSite, Need::CustomGroups, Need::ForeignGroup]),
    Rule::open_on_views("open.group-default", "one-member", default_group)
        .asks("Do new members also join a group of the site's own?")
        .needs(&[Need::Reading, Need::ById])
        .idle_if("GET /members/{memberId} does not show a member's groups"),
    Rule::open("open.deleted-address", "deleted-address", |exchange| {
        fate(after_deletion(exchange)?, |_| "it can be used again".into())
    })
    .asks("Can a deleted address be used again?")
    .needs(&[Need::Reading, DELETING]),
    Rule::open("open.deleted-id", "deleted-address", deleted_id)
        .asks("Does a deleted address get its old id back?")
        .needs(&[Need::Reading, DELETING]),
    Rule::open("open.timestamps", "one-member", timestamps)
        .asks("How do timestamps give their zone?"),
    Rule::open("open.extra-fields", "one-member", extra_fields)
        .asks("Which undocumented fields does a reply have?"),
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
    let Some(status @ 400..=499) = exchange.reply.status else { return None };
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

fn wrong_type(exchange: &Exchange) -> Option<Answer> {
    match exchange.pairs().last()?.status() {
        Some(Status::Created) => Some(sure("it is read")),
        Some(_) => Some(doubtful("the item gets `error`")),
        None => refused_whole(exchange),
    }
}

fn default_group(timeline: &Timeline<'_>, checks: &mut Checks) {
    for (record, _) in
        timeline.members().filter(|(_, it)| it.exchange.sent.request.topic == Some("one-member"))
    {
        if let Some(groups) = record.seen_in(View::ById).and_then(Row::groups) {
            checks.answer(sure(if groups.is_empty() { "no" } else { "yes" }));
        }
    }
}

fn after_deletion(exchange: &Exchange) -> Option<&Exchange> {
    (exchange.sent.items.first()?.prior == Prior::Deleted).then_some(exchange)
}

fn deleted_id(exchange: &Exchange) -> Option<Answer> {
    fate(after_deletion(exchange)?, |pair| {
        let id = pair.member().and_then(id_of);
        if id.is_some_and(|id| exchange.returned_member_ids.contains(&id)) {
            "it gets its old id"
        } else {
            "it gets a new id"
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
    // A sporadic error hands the win to another copy.
    let all = |copy| winners.iter().all(|winner| *winner == copy);
    match winners.len() {
        0..3 => None,
        _ if all("First") => Some(sure("the first")),
        _ if all("Last") => Some(sure("the last")),
        _ => Some(doubtful("it varies")),
    }
}

fn repeat_losers(exchange: &Exchange) -> Option<Answer> {
    let (conflicts, errors) = (exchange.count(Status::Conflict), exchange.count(Status::Error));
    (conflicts + errors > 0)
        .then(|| if conflicts >= errors { sure("`conflict`") } else { doubtful("`error`") })
}

fn bad_address(exchange: &Exchange) -> Option<Answer> {
    let bad = exchange.pairs().find(|pair| pair.item().class == Class::NonAddress)?;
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

/// A word with an address or an id in it would make the profile differ from run to run.
fn is_fixed(word: &str) -> bool {
    let is_word = word.chars().all(|c| c.is_ascii_alphanumeric() || "_-.:/ ".contains(c));
    is_word && word.len() <= 60 && word.matches(|c: char| c.is_ascii_digit()).count() <= 5
}

fn code(code: Option<&Value>) -> String {
    match code.and_then(Value::as_str) {
        Some(code) if is_fixed(code) => format!("{THE_CODE}`{code}`"),
        Some(_) => "a code that is no fixed word".into(),
        None => "no code".into(),
    }
}

fn extra_fields(exchange: &Exchange) -> Option<Answer> {
    exchange.pairs().find_map(Pair::member)?;
    let mut names = BTreeSet::new();
    for place in ["", "/summary", "/data/0", "/data/0/member"] {
        let fields = exchange.reply.json.pointer(place).and_then(Value::as_object);
        let documented = exchange.sent.spec.reply().at(place);
        let extra =
            fields.into_iter().flat_map(Map::keys).filter(|it| !documented.field(it).exists());
        names.extend(extra.filter(|name| is_fixed(name)).map(|name| format!("`{name}`")));
    }
    let names = Vec::from_iter(names).join(", ");
    Some(sure(if names.is_empty() { "none".into() } else { format!("{THE_FIELDS}{names}") }))
}

/// Records only how the zone is written. The digits of the fraction of a second vary with its
/// value, which would make the profile unstable.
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
