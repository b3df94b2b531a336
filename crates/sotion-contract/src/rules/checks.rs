//! How a rule says what it found.

use std::sync::Arc;

use serde_json::{Value, json};
use uuid::Uuid;

use crate::history::{Exchange, Pair, Record, Row, Sent, Site, View};

/// The aspect of a doubt which means only that no view has shown the member yet.
pub const UNREAD: &str = "unread";

/// Takes a rule's checks. A rule that has made none is reported as not checked.
#[derive(Debug, Default)]
pub struct Checks {
    pub(super) exercised: u64,
    /// Why a reply or a read was no evidence.
    pub(super) withheld: Option<String>,
    pub(super) answer: Option<Answer>,
    /// Each with its request, and the position of the item at fault if there is one.
    pub(super) breaches: Vec<(Arc<Sent>, Option<usize>, Breach)>,
    pub(super) doubts: Vec<Doubt>,
}

/// The answer to an open question.
#[derive(Clone, Debug)]
pub struct Answer {
    pub text: String,
    /// A sporadic `error` may lie behind it, so the question is worth asking again.
    pub is_doubtful: bool,
}

/// An address that a list shows wrongly or not at all, and that is worth reading on its own.
#[derive(Debug)]
pub struct Doubt {
    pub site: Site,
    pub address: String,
    pub aspect: &'static str,
    /// The request and the position of the item that it is about.
    pub item: (Arc<Sent>, usize),
}

impl Doubt {
    /// Whether no view has shown the member yet, rightly or wrongly.
    pub fn is_only_unread(&self) -> bool {
        self.aspect == UNREAD
    }
}

/// The part that is at fault.
#[derive(Clone, Debug)]
pub enum Evidence {
    Status,
    Header(&'static str),
    /// A JSON pointer into the reply to the bulk call.
    Body(String),
    /// A field of what a later read gave, or its lack of a row.
    Read {
        view: View,
        row: Option<Row>,
        field: String,
    },
    /// What a later read gave in place of an answer.
    FailedRead {
        view: View,
        reply: String,
    },
}

/// How a check failed.
#[derive(Clone, Debug, Default)]
pub struct Breach {
    #[doc(hidden)]
    pub expected: String,
    #[doc(hidden)]
    pub actual: String,
    /// Tells unrelated breaches of one rule apart, such as the field or the status. Baselines store
    /// it, so it holds nothing that changes between runs.
    #[doc(hidden)]
    pub aspect: String,
    /// The family and aspect for its signature, if they differ from the rule's own.
    #[doc(hidden)]
    pub signed: Option<(&'static str, String)>,
    #[doc(hidden)]
    pub manner: String,
    /// What has become of a text. Unlike the manner, it can change as the text is cut down.
    #[doc(hidden)]
    pub effect: &'static str,
    #[doc(hidden)]
    pub evidence: Option<Evidence>,
    /// The way from the result of the item at fault to the part at fault.
    #[doc(hidden)]
    pub path_in_result: String,
    /// A quota or a revoked key would look the same, so the breach has to be checked against them.
    #[doc(hidden)]
    pub is_refusal: bool,
    /// Set if chance could explain it: the number of sporadic errors that this would take.
    #[doc(hidden)]
    pub sporadic_errors: Option<usize>,
    /// The case whose answer it was compared with.
    #[doc(hidden)]
    pub precedent: Option<&'static str>,
    /// Whether it is about a group that another case has made, so that its own case is not enough.
    #[doc(hidden)]
    pub needs_another_group: bool,
    /// Another rule whose breach would look the same in this history.
    #[doc(hidden)]
    pub looks_like: Option<&'static str>,
}

/// A breach with the texts for the lines `expected` and `actual` of a failure.
pub fn breach(expected: impl Into<String>, actual: impl Into<String>) -> Breach {
    Breach { expected: expected.into(), actual: actual.into(), ..Breach::default() }
}

impl Breach {
    /// Names the part of the rule, such as a field, so that unrelated breaches are separate failures.
    /// Baselines store it, so it must not change between runs.
    pub fn about(self, aspect: impl Into<String>) -> Self {
        Self { aspect: aspect.into(), ..self }
    }

    /// Marks the part at fault, by a path such as `member/displayName` in the result of the item.
    pub fn in_result(self, path: &str) -> Self {
        Self { path_in_result: format!("/{path}"), ..self }
    }

    /// Marks it by a JSON pointer into the reply's body.
    pub fn in_body(self, pointer: impl Into<String>) -> Self {
        Self { evidence: Some(Evidence::Body(pointer.into())), ..self }
    }

    /// Marks a header of the reply.
    pub fn in_header(self, name: &'static str) -> Self {
        Self { evidence: Some(Evidence::Header(name)), ..self }
    }
}

#[doc(hidden)]
impl Breach {
    /// For a breach that may turn out to be of another rule, once its case is small.
    pub fn signed(self, family: &'static str, aspect: &str) -> Self {
        Self { signed: Some((family, aspect.into())), ..self }
    }

    /// The way in which the result is wrong, such as too high or too low. It tells faults under one
    /// rule apart, and has to be the same for every input that sets one fault off.
    pub fn manner(self, manner: impl Into<String>) -> Self {
        Self { manner: manner.into(), ..self }
    }

    /// It notes nothing unless what was due is text.
    pub fn with_the_effect_on(self, due: &Value, actual: Option<&Value>) -> Self {
        let Some(due) = due.as_str() else { return self };
        let (mut rest, actual) = (due.chars(), actual.and_then(Value::as_str).unwrap_or_default());
        let is_a_part = actual.chars().all(|c| rest.any(|other| other == c));
        Self { effect: if is_a_part { "text lost" } else { "text changed" }, ..self }
    }

    pub fn refusal_if(self, is_refusal: bool) -> Self {
        Self { is_refusal, ..self }
    }

    pub fn by_chance(self, errors: usize) -> Self {
        Self { sporadic_errors: Some(errors), ..self }
    }

    pub fn compared_with(self, case: &'static str) -> Self {
        Self { precedent: Some(case), ..self }
    }

    pub fn needing_another_group_if(self, needs_another_group: bool) -> Self {
        Self { needs_another_group, ..self }
    }

    pub fn looking_like(self, rule: &'static str) -> Self {
        Self { looks_like: Some(rule), ..self }
    }

    pub fn in_view(self, view: View, row: Option<&Row>, field: &str) -> Self {
        Self {
            evidence: Some(Evidence::Read { view, row: row.cloned(), field: field.into() }),
            ..self
        }
    }

    pub fn in_failed_read(self, view: View, reply: &str) -> Self {
        Self { evidence: Some(Evidence::FailedRead { view, reply: reply.into() }), ..self }
    }

    pub fn in_member_count(self, group: Uuid, count: &Value) -> Self {
        let row = Row::of(&json!({ "id": group, "memberCount": count }));
        self.in_view(View::MemberCount(group), Some(&row), "memberCount")
    }
}

/// The manner of a number that is not the one due.
pub fn too_high_if(is_too_high: bool) -> &'static str {
    if is_too_high { "too high" } else { "too low" }
}

impl Checks {
    /// Checks one item. A failure is shrunk around it.
    pub fn item(&mut self, pair: Pair<'_>, holds: bool, otherwise: impl FnOnce() -> Breach) {
        self.check(pair.exchange, Some(pair.position), holds, otherwise);
    }

    /// Checks a whole reply.
    pub fn reply(&mut self, exchange: &Exchange, holds: bool, otherwise: impl FnOnce() -> Breach) {
        self.check(exchange, None, holds, otherwise);
    }
}

#[doc(hidden)]
impl Checks {
    /// Counts a check that found nothing, on a result or a row that only the API can have given.
    pub fn passed(&mut self) {
        self.exercised += 1;
    }

    pub fn answer(&mut self, answer: Answer) {
        self.passed();
        self.answer = Some(answer);
    }

    /// Gives the reason why a check was not made. It is shown if the rule ends up with no check.
    pub fn withhold(&mut self, why: impl Into<String>) {
        self.withheld.get_or_insert_with(|| why.into());
    }

    pub fn passed_if(&mut self, was_checked: bool) {
        if was_checked {
            self.passed();
        }
    }

    /// A check of a member. If it fails on lists alone, it records only a doubt. It becomes a
    /// finding once the member has been read on its own.
    pub fn confirmed(
        &mut self,
        record: &Record<'_>,
        pair: Pair<'_>,
        aspect: &'static str,
        holds: bool,
        otherwise: impl FnOnce() -> Breach,
    ) {
        if holds || record.is_confirmed {
            self.item(pair, holds, otherwise);
        } else {
            self.doubt(record, pair, aspect);
        }
    }

    pub fn doubt(&mut self, record: &Record<'_>, pair: Pair<'_>, aspect: &'static str) {
        let item = (Arc::clone(&pair.exchange.sent), pair.position);
        self.doubts.push(Doubt {
            site: record.site,
            address: record.address().into(),
            aspect,
            item,
        });
    }

    pub fn check(
        &mut self,
        exchange: &Exchange,
        position: Option<usize>,
        holds: bool,
        otherwise: impl FnOnce() -> Breach,
    ) {
        if let Some(why) = exchange.interception() {
            return self.withhold(why);
        }
        // A gateway's error reaches a rule only once it has persisted. It can then break the rule,
        // but it still cannot pass it.
        self.passed_if(!holds || !exchange.reply.is_transient());
        if !holds {
            self.breaches.push((Arc::clone(&exchange.sent), position, otherwise()));
        }
    }
}
