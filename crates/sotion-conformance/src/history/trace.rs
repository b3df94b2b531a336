//! Everything that one attempt did, in order.

use std::collections::HashMap;
use std::sync::Arc;

use uuid::Uuid;

use super::{Edit, Round, Row};
use crate::case::{Case, Filter, Group, Model, Request, Role, Step, Who};

#[derive(Debug)]
pub struct Trace {
    /// The attempt's number within its stage.
    pub attempt: usize,
    pub case: String,
    pub role: Role,
    pub prefix: String,
    pub groups: Vec<(Group, Uuid)>,
    pub events: Vec<Event>,
    /// What the sites should hold after those.
    pub model: Model,
    /// The ids that a read has shown to belong to its members.
    pub ids: HashMap<Who, Uuid>,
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
    /// A retry of the previous step, for good items that got `error`.
    Repeat,
    /// A part of the previous step's batch, which was refused and is being split.
    Piece,
    /// One of the case's own steps, which may not have been carried out.
    Uncertain,
}

#[derive(Clone, Debug)]
pub enum Done {
    Sent(Arc<Round>),
    Edited(Edit),
    ReadGroup(Uuid),
    LookedUp { address: String, filter: Filter, row: Option<Row> },
}

impl Trace {
    /// Those of its groups that none of its steps has deleted.
    pub fn remaining_groups(&self) -> impl Iterator<Item = (Group, Uuid)> {
        self.groups.iter().copied().filter(|(group, _)| !self.model.is_deleted(*group))
    }

    /// The steps that the API has carried out or refused, with only the groups that could be made.
    pub fn as_tested(&self) -> Case {
        let steps =
            self.events.iter().filter(|event| event.purpose == Purpose::Step).map(|event| {
                let Some(round) = event.round() else { return event.step.clone() };
                let requests = event.step.requests().iter().zip(&round.exchanges);
                let reached = requests.filter(|(_, it)| {
                    it.interception().is_none()
                        && !it.sent.request.is_resend
                        && !it.reply.is_server_error()
                });
                let as_sent = |(request, _): (&Request, _)| {
                    let beside_deletion =
                        request.beside_deletion.clone().filter(|_| round.deleted.is_some());
                    Request { beside_deletion, ..request.clone() }
                };
                Step::Send(reached.map(as_sent).collect())
            });
        let mut case = Case::of_steps(&self.case, steps);
        case.retain_groups(|group| self.groups.iter().any(|(made, _)| *made == group));
        case
    }
}

impl Event {
    /// The address that it took off the site.
    pub fn freed_address(&self) -> Option<&str> {
        match &self.done {
            Done::Edited(edit) => edit.freed_address(),
            Done::Sent(round) => round.deleted.as_deref(),
            Done::LookedUp { .. } | Done::ReadGroup(_) => None,
        }
    }

    pub fn is_the_same_as(&self, other: &Self) -> bool {
        self.round().zip(other.round()).is_some_and(|(one, other)| std::ptr::eq(one, other))
    }

    pub fn round(&self) -> Option<&Round> {
        if let Done::Sent(round) = &self.done { Some(round) } else { None }
    }
}
