//! What the target has and lacks.

use std::collections::{HashMap, HashSet};
use std::sync::Mutex;

use uuid::Uuid;

use crate::judge::Need;
use crate::sync::lock;

/// What was there before the first write.
#[derive(Debug, Default)]
pub struct Survey {
    pub slugs: [Option<String>; 2],
    pub groups: HashSet<Uuid>,
    pub scope_groups: Vec<Uuid>,
    pub lacks: Lacks,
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
