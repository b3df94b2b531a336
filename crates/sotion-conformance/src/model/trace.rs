//! Everything that one attempt did, in order.

use std::sync::Arc;

use uuid::Uuid;

use super::{Round, Row};
use crate::case::{Case, Filter, Group, Request, Role, Step};

#[derive(Debug)]
pub struct Trace {
    /// The attempt's number within its stage.
    pub attempt: usize,
    pub case: String,
    pub role: Role,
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

impl Trace {
    /// The steps that reached the API, with only the groups that could be made.
    pub fn as_tested(&self) -> Case {
        let steps =
            self.events.iter().filter(|event| event.purpose == Purpose::Step).map(|event| {
                let Some(round) = event.round() else { return event.step.clone() };
                let requests = event.step.requests().iter().zip(&round.exchanges);
                let reached =
                    requests.filter(|(_, it)| it.interception().is_none() && !it.sent.is_resend);
                let bound = reached.map(|(request, exchange)| Request {
                    groups: exchange
                        .sent
                        .groups
                        .as_ref()
                        .map(|it| it.iter().map(|(group, _)| *group).collect()),
                    ..request.clone()
                });
                Step::Send(bound.collect())
            });
        Case::of_steps(&self.case, steps)
    }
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
