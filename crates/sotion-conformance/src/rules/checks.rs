//! How a rule says what it found.

use std::collections::BTreeMap;

use serde_json::{Value, json};
use uuid::Uuid;

use super::table::{SPELLING, STATUS};
use super::{Answer, Evidence, Finding, Rule, Signature, rules};
use crate::history::{Audit, Exchange, FailedRead, Pair, Record, Round, Row, Site, Trigger, View};

/// The aspect of a doubt which means only that no view has shown the member yet.
pub const UNREAD: &str = "unread";

/// What the rules made of a round, or of an audit.
#[derive(Debug, Default)]
pub struct Judgement {
    pub exercised: BTreeMap<&'static str, u64>,
    /// The rules for which a reply or a read was no evidence, each with the reason.
    pub withheld: BTreeMap<&'static str, String>,
    pub answers: BTreeMap<&'static str, Answer>,
    pub findings: Vec<Finding>,
    pub doubts: Vec<Doubt>,
}

/// An address that a list shows wrongly or not at all, and that is worth reading on its own.
#[derive(Debug)]
pub struct Doubt {
    pub site: Site,
    pub address: String,
    pub aspect: &'static str,
    pub trigger: Trigger,
}

impl Doubt {
    /// Whether no view has shown the member yet, rightly or wrongly.
    pub fn is_only_unread(&self) -> bool {
        self.aspect == UNREAD
    }
}

impl Judgement {
    /// Checks every rule, selected or not, so that a refused key is noticed whatever the selection.
    pub fn of_round(round: &Round) -> Self {
        Self::by_each(false, |checks| checks.rule.reply_check.map(|check| check(round, checks)))
    }

    pub fn of_audit(audit: &Audit<'_>) -> Self {
        Self::by_each(true, |checks| checks.rule.audit_check.map(|check| check(audit, checks)))
    }

    fn by_each(is_audit: bool, check: impl Fn(&mut Checks<'_>) -> Option<()>) -> Self {
        let mut judgement = Self::default();
        rules()
            .for_each(|rule| _ = check(&mut Checks { rule, is_audit, judgement: &mut judgement }));
        judgement
    }
}

/// What a rule makes its checks with. Each check counts as one exercise of the rule.
pub struct Checks<'a> {
    rule: &'static Rule,
    is_audit: bool,
    judgement: &'a mut Judgement,
}

/// How a check failed.
#[derive(Default)]
pub struct Breach {
    expected: String,
    actual: String,
    aspect: String,
    /// The family and aspect for its signature, if they differ from the rule's own.
    signed: Option<(&'static str, String)>,
    manner: &'static str,
    evidence: Option<Evidence>,
    path_in_result: String,
    is_refusal: bool,
    coincidences: Option<usize>,
    precedent: Option<&'static str>,
    needs_another_group: bool,
}

pub fn breach(expected: impl Into<String>, actual: impl Into<String>) -> Breach {
    Breach { expected: expected.into(), actual: actual.into(), ..Breach::default() }
}

impl Breach {
    pub fn about(self, aspect: impl Into<String>) -> Self {
        Self { aspect: aspect.into(), ..self }
    }

    /// For a breach that may turn out to be of another rule, once its case is small.
    pub fn signed(self, family: &'static str, aspect: &str) -> Self {
        Self { signed: Some((family, aspect.into())), ..self }
    }

    /// Tells opposite faults under one rule apart, such as a count that is too high or too low.
    /// Shrinking then cannot slide from the one into the other.
    pub fn manner(self, manner: &'static str) -> Self {
        Self { manner, ..self }
    }

    pub fn refusal_if(self, is_refusal: bool) -> Self {
        Self { is_refusal, ..self }
    }

    pub fn by_chance(self, coincidences: usize) -> Self {
        Self { coincidences: Some(coincidences), ..self }
    }

    pub fn compared_with(self, case: &'static str) -> Self {
        Self { precedent: Some(case), ..self }
    }

    pub fn needing_another_group_if(self, needs_another_group: bool) -> Self {
        Self { needs_another_group, ..self }
    }

    pub fn in_header(self, name: &'static str) -> Self {
        Self { evidence: Some(Evidence::Header(name)), ..self }
    }

    pub fn in_body(self, pointer: impl Into<String>) -> Self {
        Self { evidence: Some(Evidence::Body(pointer.into())), ..self }
    }

    /// `path` starts at the result of the item at fault.
    pub fn in_result(self, path: &str) -> Self {
        Self { path_in_result: format!("/{path}"), ..self }
    }

    pub fn in_view(self, view: View, row: Option<&Row>, field: &'static str) -> Self {
        self.in_read(view.call(), row.cloned(), field)
    }

    pub fn in_failed_read(self, read: &FailedRead) -> Self {
        let evidence = Evidence::FailedRead { call: read.view.call(), reply: read.reply.clone() };
        Self { evidence: Some(evidence), ..self }
    }

    pub fn in_member_count(self, group: Uuid, count: &Value) -> Self {
        let row = Row::of(&json!({ "id": group, "memberCount": count }));
        self.in_read("GET /access-groups", Some(row), "memberCount")
    }

    fn in_read(self, call: &'static str, row: Option<Row>, field: &'static str) -> Self {
        Self { evidence: Some(Evidence::Read { call, row, field }), ..self }
    }
}

impl Checks<'_> {
    /// Counts a check that found nothing, on a result or a row that only the API can have given.
    pub fn passed(&mut self) {
        *self.judgement.exercised.entry(self.rule.name()).or_default() += 1;
    }

    pub fn answer(&mut self, answer: Answer) {
        self.passed();
        self.judgement.answers.insert(self.rule.name(), answer);
    }

    /// Gives the reason why a check was not made. It is shown if the rule ends up with no check.
    pub fn withhold(&mut self, why: impl Into<String>) {
        self.judgement.withheld.entry(self.rule.name()).or_insert_with(|| why.into());
    }

    pub fn passed_if(&mut self, was_checked: bool) {
        if was_checked {
            self.passed();
        }
    }

    /// A check of a whole reply.
    pub fn reply(&mut self, exchange: &Exchange, holds: bool, otherwise: impl FnOnce() -> Breach) {
        self.check(exchange, None, holds, otherwise);
    }

    /// A check of one item.
    pub fn item(&mut self, pair: Pair<'_>, holds: bool, otherwise: impl FnOnce() -> Breach) {
        self.check(pair.exchange, Some(pair.position), holds, otherwise);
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
        let trigger = Trigger::of(&pair.exchange.sent, Some(pair.position));
        self.judgement.doubts.push(Doubt {
            site: record.site,
            address: record.address().into(),
            aspect,
            trigger,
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
        if holds {
            return;
        }
        let (breach, sent) = (otherwise(), &exchange.sent);
        let (family, aspect) = match breach.signed {
            // A 5xx is the same fault, whichever status was expected instead.
            _ if exchange.reply.is_server_error()
                && !self.is_audit
                && breach.evidence.is_none() =>
            {
                (STATUS, exchange.reply.status_text())
            }
            Some(signed) => signed,
            None => (self.rule.family, breach.aspect.clone()),
        };
        let signature = Signature { family, aspect, manner: breach.manner };
        let (rule, aspect) = match sent.request.spellings.iter().all(|it| it.is_unavoidable()) {
            true => (self.rule, breach.aspect),
            false => (&SPELLING, String::new()),
        };
        let trigger = Trigger::of(sent, position);
        let is_known = |known: &Finding| {
            (known.rule.name(), &known.aspect, &known.signature)
                == (rule.name(), &aspect, &signature)
                && known.trigger.is_large() == trigger.is_large()
                && known.trigger.is_within(&trigger)
        };
        if self.judgement.findings.iter().any(is_known) {
            return;
        }
        let result = position.and_then(|position| exchange.result_of[position]);
        let in_result =
            result.map(|index| Evidence::Body(format!("/data/{index}{}", breach.path_in_result)));
        self.judgement.findings.push(Finding {
            rule,
            broken: self.rule,
            aspect,
            signature,
            expected: breach.expected,
            actual: breach.actual,
            evidence: breach.evidence.or(in_result).unwrap_or(Evidence::Status),
            origin: sent.origin,
            racer: sent.racer.unwrap_or(0),
            position,
            trigger,
            is_refusal: breach.is_refusal || (exchange.is_refusal() && !self.is_audit),
            is_about_state: self.is_audit,
            coincidences: breach.coincidences,
            precedent: breach.precedent,
            needs_another_group: breach.needs_another_group,
        });
    }
}
