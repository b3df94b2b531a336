//! Hands out addresses. The attempts of one stage share a prefix, so one search finds them all.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use crate::history::Binding;
use crate::settings::Settings;
use crate::tag::{Tag, numbered};

pub struct Stages<'a> {
    tag: &'a Tag,
    settings: &'a Settings,
    count: AtomicUsize,
}

/// Cases that are audited together.
pub struct Stage<'a> {
    prefix: String,
    settings: &'a Settings,
    attempts: AtomicUsize,
}

impl<'a> Stages<'a> {
    pub fn new(tag: &'a Tag, settings: &'a Settings) -> Self {
        Self { tag, settings, count: AtomicUsize::new(0) }
    }

    pub fn next(&self) -> Stage<'a> {
        let prefix = numbered(self.tag.as_str(), self.count.fetch_add(1, Relaxed));
        Stage { prefix, settings: self.settings, attempts: AtomicUsize::new(0) }
    }
}

impl Stage<'_> {
    pub fn prefix(&self) -> &str {
        &self.prefix
    }

    /// Addresses that no other attempt has.
    pub fn binding(&self) -> Binding {
        let Settings { target, spec, .. } = self.settings;
        let prefix = numbered(&self.prefix, self.attempts.fetch_add(1, Relaxed));
        Binding { spec: spec.clone(), ..Binding::new(prefix, &target.email_domain) }
    }
}
