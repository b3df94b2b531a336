//! Remembers the members that the import has created last.
//!
//! Their times of creation show where the site's own clock stood when a later batch went out,
//! however far that clock is from ours.

use std::collections::{HashSet, VecDeque};
use std::sync::{Mutex, MutexGuard, PoisonError};

use chrono::{DateTime, Utc};
use uuid::Uuid;

use crate::types::Member;

/// More than all batches that can be answered while one is under way.
const MOST_REMEMBERED: usize = 8192;

#[derive(Default)]
pub struct Creations(Mutex<State>);

#[derive(Default)]
struct State {
    ids: VecDeque<Uuid>,
    span: Option<Span>,
}

/// The earliest and the latest `createdAt` of the members that the import has created.
#[derive(Clone, Copy, Debug)]
pub struct Span {
    pub first: DateTime<Utc>,
    pub last: DateTime<Utc>,
}

impl Creations {
    pub fn note<'a>(&self, members: impl IntoIterator<Item = &'a Member>) {
        let mut state = self.state();
        for member in members {
            if state.ids.len() == MOST_REMEMBERED {
                state.ids.pop_front();
            }
            state.ids.push_back(member.id);
            if let Some(time) = member.created_at {
                let Span { first, last } = state.span.unwrap_or(Span { first: time, last: time });
                state.span = Some(Span { first: first.min(time), last: last.max(time) });
            }
        }
    }

    pub fn span(&self) -> Option<Span> {
        self.state().span
    }

    pub fn recent_ids(&self) -> HashSet<Uuid> {
        self.state().ids.iter().copied().collect()
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
