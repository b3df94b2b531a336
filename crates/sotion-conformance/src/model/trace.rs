//! Everything that one attempt did, in order.

use std::sync::Arc;

use uuid::Uuid;

use super::{Round, Row};
use crate::case::{Filter, Group, Step};

#[derive(Debug, Default)]
pub struct Trace {
    /// The attempt's number within its stage.
    pub attempt: usize,
    pub case: String,
    pub prefix: String,
    pub groups: Vec<(Group, Uuid)>,
    pub events: Vec<Event>,
}

#[derive(Clone, Debug)]
pub struct Event {
    pub step: Step,
    pub purpose: Purpose,
    pub done: Done,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    /// One of the case's own steps.
    Step,
    /// The step before it once more, for good items that got `error`.
    Repeat,
    /// A part of the step before it, which was turned down.
    Piece,
}

#[derive(Clone, Debug)]
pub enum Done {
    Sent(Arc<Round>),
    Deleted { address: String },
    LookedUp { address: String, filter: Filter, row: Option<Row> },
}

impl Event {
    pub fn deleted(&self) -> Option<&str> {
        match &self.done {
            Done::Deleted { address } => Some(address),
            Done::Sent(round) => round.deleted.as_deref(),
            Done::LookedUp { .. } => None,
        }
    }

    pub fn round(&self) -> Option<&Round> {
        if let Done::Sent(round) = &self.done { Some(round) } else { None }
    }
}
