//! What the cases of a run have shown, apart from their findings.

use std::collections::{BTreeMap, BTreeSet};

use super::firewall::Firewall;
use crate::case::Case;
use crate::chance::ItemErrors;
use crate::corpus::fixed;
use crate::drive::Played;
use crate::error::Stop;
use crate::features::traits;
use crate::history::{Exchange, as_tested};
use crate::report::Coverage;
use crate::rules::{Checked, rules};

#[derive(Default)]
pub struct Observed {
    /// The passes and the answers.
    pub checked: Checked,
    pub errors: ItemErrors,
    pub coverage: Coverage,
    pub firewall: Firewall,
    /// The further fields that the run is to test, each with whether a member was created with it.
    pub further_fields: BTreeMap<String, bool>,
    /// Why steps were left out.
    pub passed_over: BTreeSet<String>,
    /// How many values were never tested.
    pub untested: usize,
    /// The gravest reason why some case was not played to its end.
    pub stop: Option<Stop>,
    /// The rules that some case was meant for.
    pub planned: BTreeSet<&'static str>,
    /// The rules whose breach the user has been told of, each with its case.
    pub announced: BTreeMap<&'static str, String>,
}

impl Observed {
    pub fn add(&mut self, played: Played) {
        self.errors.count(&played.ops);
        for exchange in played.ops.iter().flat_map(|op| op.exchanges()) {
            self.coverage
                .add(exchange.sent.items.len(), traits::of_request(&exchange.sent).iter().copied());
            for pair in exchange.pairs().filter(|pair| pair.member().is_some()) {
                let fields = pair.item().further.keys().chain(exchange.sent.request.further.keys());
                self.further_fields.extend(fields.map(|name| (name.clone(), true)));
            }
            self.firewall.observe(exchange);
            self.note_an_interception(exchange);
        }
        if played.is_whole && !played.ops.is_empty() {
            self.coverage.add_case(&as_tested(&played.ops), played.ops[0].binding.spec.limit());
        }
        self.checked.merge(played.checked);
        self.passed_over.extend(played.passed_over);
        self.untested += played.untested;
        if let Some(stop) = played.stop {
            self.stopped(stop);
        }
    }

    /// If the API never saw a request, that is the reason for each rule which needs such a request
    /// and which a plain batch would not test.
    fn note_an_interception(&mut self, exchange: &Exchange) {
        let Some(why) = exchange.interception() else { return };
        let (alone, plain) = (Case::new("", [exchange.sent.request.clone()]), fixed::first());
        for rule in rules().filter(|rule| rule.needs_case(&alone) && !rule.needs_case(&plain)) {
            self.checked.withheld.entry(rule.name()).or_insert_with(|| why.clone());
        }
    }

    /// Takes back the rule's pass, since one reply may break it and the run could not settle that.
    pub fn leave_unsettled(&mut self, rule: &'static str) {
        let why = format!(
            "an item got `error`, and the run had no requests left to tell chance from a fault; \
             a default run with --only {rule} settles that"
        );
        self.checked.exercised.remove(rule);
        self.checked.withheld.insert(rule, why);
    }

    pub fn distrust_the_answers(&mut self) {
        let why = "requests that overlap harm each other, so no answer can be trusted; use --concurrency 1";
        for question in std::mem::take(&mut self.checked.answers).into_keys() {
            self.checked.exercised.remove(question);
            self.checked.withheld.insert(question, why.into());
        }
    }

    pub fn stopped(&mut self, stop: Stop) {
        let gravity = |stop: &Stop| (stop.ends_the_run(), !matches!(stop, Stop::Hindered(_)));
        if self.stop.as_ref().is_none_or(|earlier| gravity(&stop) > gravity(earlier)) {
            self.stop = Some(stop);
        }
    }
}
