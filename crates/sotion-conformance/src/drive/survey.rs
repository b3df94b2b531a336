//! What the target has and lacks.

use std::collections::{HashMap, HashSet};
use std::sync::Mutex;

use uuid::Uuid;

use crate::case::{Caller, Case, Group, Request, Step};
use crate::history::Need;
use crate::sync::lock;

/// What was there before the first write.
#[derive(Debug, Default)]
pub struct Survey {
    pub slugs: [Option<String>; 2],
    pub groups: HashSet<Uuid>,
    /// Each with the number of its members.
    pub scope_groups: Vec<(Uuid, u64)>,
    pub lacks: Lacks,
}

impl Survey {
    /// The case without the requests that need something the target lacks, if any are left.
    pub fn playable(&self, case: &Case) -> Option<Case> {
        let mut case = case.clone();
        case.steps.retain_mut(|step| {
            let Step::Send(requests) = step else { return true };
            requests.retain(|request| !needs_of(request).any(|need| self.lacks.has(need)));
            !requests.is_empty()
        });
        let is_playable = case.requests().next().is_some();
        is_playable.then_some(case)
    }
}

/// A request is still worth sending without its custom groups, so it does not need those.
fn needs_of(request: &Request) -> impl Iterator<Item = Need> {
    let of_groups = request.groups.iter().flatten().flat_map(|group| match group {
        Group::Foreign => &[Need::SecondSite, Need::CustomGroups, Need::ForeignGroup][..],
        Group::Scope => &[Need::ScopeGroup],
        Group::Own(_) | Group::Shared(_) | Group::Unknown => &[],
    });
    of_groups.copied().chain((request.caller == Caller::SecondKey).then_some(Need::SecondSite))
}

/// What the target lacks, with how that first showed. It grows as the run goes on.
#[derive(Debug, Default)]
pub struct Lacks(Mutex<HashMap<Need, String>>);

impl Lacks {
    pub fn note(&self, need: Need, why: impl Into<String>) {
        lock(&self.0).entry(need).or_insert_with(|| why.into());
    }

    pub fn has(&self, need: Need) -> bool {
        lock(&self.0).contains_key(&need)
    }

    pub fn why(&self, need: Need) -> Option<String> {
        lock(&self.0).get(&need).cloned()
    }
}
