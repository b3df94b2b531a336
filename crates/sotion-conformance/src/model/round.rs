//! Everything that one step of a case showed: what the rules judge.

use std::collections::HashMap;

use super::{Exchange, Pair, Prior, Readback, SentItem, Status};
use crate::case::Who;

#[derive(Debug)]
pub struct Round {
    pub purpose: Purpose,
    /// More than one raced each other.
    pub exchanges: Vec<Exchange>,
    /// Whether racing requests really were in flight together: a rate limit can part them.
    pub overlapped: bool,
    pub readback: Readback,
    /// For each address, the exchange and position of each of its copies.
    copies: Vec<Vec<(usize, usize)>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    /// One of the case's own steps.
    Step,
    /// Sends the case's addresses again, to see whether the site has them.
    Resend,
    /// Gives a good item that got `error` another chance.
    Retry,
    /// Its last chance, alone.
    LastRetryAlone,
    /// The last chance at this position, for an item that passes alone.
    LastRetryInPlace(usize),
}

impl Purpose {
    pub fn is_retry(self) -> bool {
        self == Self::Retry || self.is_last_retry()
    }

    pub fn is_last_retry(self) -> bool {
        matches!(self, Self::LastRetryAlone | Self::LastRetryInPlace(_))
    }
}

/// Every copy of one address in a round. There is at least one.
#[derive(Clone, Copy)]
pub struct Copies<'a> {
    round: &'a Round,
    places: &'a [(usize, usize)],
}

impl Round {
    pub fn new(purpose: Purpose, exchanges: Vec<Exchange>) -> Self {
        let first_reply = exchanges.iter().map(|exchange| exchange.reply.in_flight.1).min();
        let early =
            exchanges.iter().filter(|exchange| Some(exchange.reply.in_flight.0) < first_reply);
        let overlapped = early.count() > 1;
        let mut copies: Vec<Vec<_>> = Vec::new();
        let mut index_of: HashMap<Who, usize> = HashMap::new();
        for (number, exchange) in exchanges.iter().enumerate() {
            for (position, item) in exchange.sent.items.iter().enumerate() {
                let index = *index_of.entry(item.who).or_insert(copies.len());
                copies.resize_with(index_of.len(), Vec::new);
                copies[index].push((number, position));
            }
        }
        Self { purpose, exchanges, overlapped, readback: Readback::default(), copies }
    }

    pub fn is_race(&self) -> bool {
        self.exchanges.len() > 1
    }

    /// The exchanges that the rules for a 207 apply to.
    pub fn accepted(&self) -> impl Iterator<Item = &Exchange> {
        self.exchanges.iter().filter(|exchange| exchange.is_accepted_batch())
    }

    /// Each created item of those, with its member.
    pub fn created(&self) -> impl Iterator<Item = (Pair<'_>, &serde_json::Value)> {
        self.accepted().flat_map(Exchange::pairs).filter_map(|pair| Some((pair, pair.member()?)))
    }

    pub fn addresses(&self) -> impl DoubleEndedIterator<Item = Copies<'_>> {
        self.copies.iter().map(|places| Copies { round: self, places })
    }

    /// The addresses of which every copy got a result with a known status, in an accepted batch.
    pub fn answered(&self) -> impl DoubleEndedIterator<Item = Copies<'_>> {
        self.addresses().filter(|copies| {
            copies.pairs().all(|pair| pair.exchange.is_accepted_batch() && pair.status().is_some())
        })
    }
}

impl<'a> Copies<'a> {
    pub fn pairs(self) -> impl Iterator<Item = Pair<'a>> {
        self.places.iter().map(|(number, position)| Pair {
            exchange: &self.round.exchanges[*number],
            position: *position,
        })
    }

    pub fn first(self) -> Pair<'a> {
        let (number, position) = self.places[0];
        Pair { exchange: &self.round.exchanges[number], position }
    }

    pub fn item(self) -> &'a SentItem {
        self.first().item()
    }

    pub fn prior(self) -> &'a Prior {
        &self.item().prior
    }

    pub fn is_repeated(self) -> bool {
        self.places.len() > 1
    }

    pub fn with(self, status: Status) -> impl Iterator<Item = Pair<'a>> {
        self.pairs().filter(move |pair| pair.is(status))
    }

    pub fn any(self, status: Status) -> bool {
        self.with(status).next().is_some()
    }

    pub fn all(self, status: Status) -> bool {
        self.pairs().all(|pair| pair.is(status))
    }

    /// Whether a good address got `error` in place of what it was due. That is lawful once in a while.
    pub fn got_undue_error(self) -> bool {
        let got_its_due =
            self.any(Status::Created) || (self.prior().is_member() && self.any(Status::Conflict));
        let is_due_something = self.prior().is_member() || self.prior().is_free();
        is_due_something
            && !got_its_due
            && self.any(Status::Error)
            && self.first().exchange.sent.is_valid()
    }
}
