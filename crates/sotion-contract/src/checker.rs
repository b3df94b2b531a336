//! Judges requests that somebody else has sent.

use std::collections::{BTreeSet, HashSet};
use std::fmt;
use std::sync::Arc;
use std::time::SystemTime;

use http::Response;
use tokio::time::Instant;

use crate::case::Model;
use crate::history::{History, RawReply, Recording, annotate};
use crate::level::Level;
use crate::rules::{
    self, ERROR_RATES, NAME_ACCEPTED, PERSISTENT_ERRORS, Rule, is_named_by, place_of, rules,
};
use crate::spec::Spec;
use crate::violation::{Violation, Violations};

/// The MUST rules that a reply breaks, of those that need no knowledge of the site.
///
/// `request` is the body of a `POST /members/bulk` with a good key. Any address in it may be a member
/// already, so no item is due a particular status. A [`Checker`] can ask for more.
pub fn check(request: impl AsRef<[u8]>, reply: &Response<impl AsRef<[u8]>>) -> Violations {
    Checker::new().check(request, reply)
}

/// [`check`] with settings, and with a memory of the earlier requests to the same site.
#[derive(Default)]
#[must_use]
pub struct Checker {
    recording: Recording,
    own_rules: Vec<&'static Rule>,
    skipped: Vec<String>,
    is_strict: bool,
    applied: BTreeSet<&'static str>,
}

impl Checker {
    /// One that judges as [`check`] does.
    pub fn new() -> Self {
        Self::default()
    }

    /// Says that the site starts with no member and no group, changes only by the requests that are
    /// checked, and has no sporadic errors. A good item then has to get `created` if its address is
    /// new, and `conflict` if it is not.
    pub fn empty_site(mut self) -> Self {
        self.recording.site = Some(Model::default());
        self
    }

    /// Sets whether the SHOULD rules count too.
    pub fn strict(self, is_strict: bool) -> Self {
        Self { is_strict, ..self }
    }

    /// Leaves out the rule of this name, or else those whose names start with it.
    pub fn skip(mut self, prefix: impl Into<String>) -> Self {
        self.skipped.push(prefix.into());
        self
    }

    /// Judges by your own copy of the spec.
    pub fn spec(mut self, spec: Spec) -> Self {
        self.recording.spec = spec;
        self
    }

    /// Adds [a rule of your own](crate::custom).
    pub fn add_rule(mut self, rule: &'static Rule) -> Self {
        self.own_rules.push(rule);
        self
    }

    /// The rules that the reply to this request breaks.
    pub fn check(
        &mut self,
        request: impl AsRef<[u8]>,
        reply: &Response<impl AsRef<[u8]>>,
    ) -> Violations {
        self.check_at(SystemTime::now(), request.as_ref(), reply)
    }

    /// `received` stands in for a missing `Date`.
    #[doc(hidden)]
    pub fn check_at(
        &mut self,
        received: SystemTime,
        request: &[u8],
        reply: &Response<impl AsRef<[u8]>>,
    ) -> Violations {
        let (status, body) = (reply.status().as_u16(), reply.body().as_ref());
        let mut reply = RawReply::new(status, reply.headers(), body, Instant::now());
        // The caller vouches that the reply is the API's, so none is excused as a gateway's.
        (reply.received, reply.gateway) = (received, None);
        let knows_the_site = self.recording.site.is_some();
        let history = History::of(vec![Arc::new(self.recording.add(request, reply))]);
        let checked = rules::check(&annotate(&history, &[]), &self.own_rules);

        let (mut findings, mut seen) = (checked.findings, HashSet::new());
        findings.retain(|it| (knows_the_site || !it.is_suspect()) && self.counts(it.rule));
        findings.retain(|it| seen.insert((it.rule.name(), it.aspect().to_owned())));
        findings.sort_by_cached_key(|it| (it.rule.level(), place_of(it.rule)));
        let takes_repeats = |name: &str| {
            (!knows_the_site && PERSISTENT_ERRORS.1.contains(&name))
                || ERROR_RATES.iter().any(|(rule, _)| rule.name() == name)
                || name == NAME_ACCEPTED.name()
        };
        self.applied.extend(checked.exercised.into_keys().filter(|name| !takes_repeats(name)));
        Violations(findings.iter().map(Violation::of).collect())
    }

    /// The rules that count, and that some reply so far could have broken.
    pub fn applied(&self) -> impl Iterator<Item = &'static Rule> {
        self.all().filter(|rule| self.counts(rule) && self.applied.contains(rule.name()))
    }

    /// The rules that count, and that no reply so far could have broken.
    pub fn unapplied(&self) -> impl Iterator<Item = &'static Rule> {
        let has_further = self.recording.spec.has_further_fields();
        self.all().filter(move |rule| {
            self.counts(rule)
                && !self.applied.contains(rule.name())
                && (has_further || !rule.is_for_further_fields)
        })
    }

    fn all(&self) -> impl Iterator<Item = &'static Rule> {
        rules().chain(self.own_rules.iter().copied())
    }

    fn counts(&self, rule: &Rule) -> bool {
        let is_skipped = |filter: &String| is_named_by(filter, rule, &Vec::from_iter(self.all()));
        rule.level() <= if self.is_strict { Level::Should } else { Level::Must }
            && !self.skipped.iter().any(is_skipped)
    }
}

impl fmt::Debug for Checker {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Checker").field("applied", &self.applied).finish_non_exhaustive()
    }
}
