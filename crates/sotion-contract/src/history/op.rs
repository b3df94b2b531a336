//! Operations, and the history that they make up.

use std::sync::Arc;

use tokio::time::Instant;

use super::{Binding, Exchange, Read, Round, Row};
use crate::case::{Fates, Model, Name, Step};

/// What a stage, or a single attempt, did and saw.
#[derive(Debug, Default)]
pub struct History {
    /// Those of one attempt stand together, in the order in which it played them.
    pub ops: Vec<Arc<Op>>,
    /// What the views showed afterwards.
    pub reads: Vec<Read>,
    /// Whether the replies have been checked already. Most of each is then gone, to save memory.
    pub is_compacted: bool,
    /// Whether the reads needed a marker, and no list has shown one.
    pub may_be_behind: bool,
}

/// One step as it was played.
#[derive(Debug)]
pub struct Op {
    /// The attempt that it belongs to, which gives the step its addresses and ids.
    pub binding: Arc<Binding>,
    pub step: Step,
    pub purpose: Purpose,
    pub began: Instant,
    pub ended: Instant,
    pub end: End,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    /// One of the case's own steps.
    Step,
    /// A retry of the previous step, for good items that got `error`.
    Repeat,
    /// A part of the previous step's batch, which was refused and is being split.
    Piece,
    /// What the next step takes with it: the read of a member's id, or a deletion beside a batch.
    Aside,
}

#[derive(Debug)]
pub enum End {
    /// The replies to the step's batches.
    Answered(Round),
    /// What a look-up found.
    Shown(Option<Row>),
    Done,
    /// The API itself answered each try at an edit with a 5xx. The text describes the last.
    Failed(String),
    /// An edit may or may not have been carried out.
    Unknown,
}

impl History {
    pub fn of(ops: Vec<Arc<Op>>) -> Self {
        Self { ops, ..Self::default() }
    }

    /// A read replaces an earlier one of the same thing.
    pub fn add(&mut self, new: Read) {
        self.reads
            .retain(|old| (old.site, old.view, &old.address) != (new.site, new.view, &new.address));
        self.reads.push(new);
    }
}

impl Op {
    pub fn round(&self) -> Option<&Round> {
        if let End::Answered(round) = &self.end { Some(round) } else { None }
    }

    pub fn exchanges(&self) -> &[Exchange] {
        self.round().map_or(&[], |round| &round.exchanges)
    }

    /// Whether it is one of its case's steps, and is known to have been played.
    pub fn is_a_step(&self) -> bool {
        self.purpose == Purpose::Step && !matches!(self.end, End::Unknown)
    }

    pub fn is_of_one_attempt_with(&self, other: &Self) -> bool {
        self.binding.prefix == other.binding.prefix
    }

    pub fn overlaps(&self, other: &Self) -> bool {
        self.began < other.ended && other.began < self.ended
    }

    /// Brings its attempt's model up to date.
    pub fn apply_to(&self, model: &mut Model) {
        match (&self.end, self.purpose) {
            (End::Answered(round), _) => model.apply(&self.step, &round.fates()),
            (End::Failed(_) | End::Unknown, _) => model.lose_track(&self.step),
            (End::Shown(Some(Row { json, .. })), Purpose::Aside) => {
                let name = json["displayName"].as_str().map_or(Name::Null, Name::from);
                let (is_paid, is_blocked) = (json["paid"] == true, json["status"] == "blocked");
                model.compare_with_a_read(self.step.whos()[0], name, is_paid, is_blocked);
            }
            (End::Shown(_) | End::Done, _) => model.apply(&self.step, &Fates::new()),
        }
        if let End::Shown(Some(Row { id: Some(id), .. })) = self.end {
            model.identify(self.step.whos()[0], id);
        }
    }

    /// Frees all of its replies that the check of the views does not need.
    pub fn compact(&mut self) {
        if let End::Answered(round) = &mut self.end {
            for exchange in &mut round.exchanges {
                exchange.compact();
            }
        }
    }
}
