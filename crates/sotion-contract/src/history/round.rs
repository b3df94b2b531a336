//! One request of a case, or several that race, with the replies.

use std::collections::HashMap;

use super::{Exchange, Pair, SentItem, Status};
use crate::case::{Fate, Fates, Prior, Site, Who};

/// One request with its reply, or several that have raced.
#[derive(Debug)]
pub struct Round {
    /// If there are several, they raced each other.
    #[doc(hidden)]
    pub exchanges: Vec<Exchange>,
    /// Whether racing requests really were in flight together. A rate limit can delay one of them.
    #[doc(hidden)]
    pub overlapped: bool,
    /// Whether the deletion that went out beside it was carried out.
    #[doc(hidden)]
    pub has_deleted: bool,
    /// For each address, the exchange and position of each of its copies.
    copies: Vec<Vec<(usize, usize)>>,
}

/// Every copy of one address in a round. There is at least one.
#[derive(Clone, Copy)]
pub struct Copies<'a> {
    round: &'a Round,
    places: &'a [(usize, usize)],
}

impl Round {
    /// The well-formed requests that got a 2xx, which the rules for a 207 apply to.
    pub fn accepted(&self) -> impl Iterator<Item = &Exchange> {
        self.exchanges.iter().filter(|exchange| exchange.is_accepted_batch())
    }

    /// Each created item of those requests, with its member.
    pub fn created(&self) -> impl Iterator<Item = (Pair<'_>, &serde_json::Value)> {
        self.items().filter_map(|pair| Some((pair, pair.member()?)))
    }

    /// Each item of those requests.
    pub fn items(&self) -> impl Iterator<Item = Pair<'_>> {
        self.accepted().flat_map(Exchange::pairs)
    }
}

#[doc(hidden)]
impl Round {
    pub fn new(exchanges: Vec<Exchange>) -> Self {
        let first_reply = exchanges.iter().map(|exchange| exchange.reply.in_flight.1).min();
        let early =
            exchanges.iter().filter(|exchange| Some(exchange.reply.in_flight.0) < first_reply);
        let overlapped = early.count() > 1;
        let mut copies: Vec<Vec<_>> = Vec::new();
        let mut index_of: HashMap<(Site, &Who), usize> = HashMap::new();
        for (number, exchange) in exchanges.iter().enumerate() {
            for (position, item) in exchange.sent.items.iter().enumerate() {
                let index =
                    *index_of.entry((exchange.sent.site(), &item.who)).or_insert(copies.len());
                copies.resize_with(index_of.len(), Vec::new);
                copies[index].push((number, position));
            }
        }
        Self { exchanges, overlapped, has_deleted: false, copies }
    }

    pub fn owing_results(&self) -> impl Iterator<Item = &Exchange> {
        self.exchanges.iter().filter(|exchange| exchange.owes_results())
    }

    pub fn addresses(&self) -> impl DoubleEndedIterator<Item = Copies<'_>> {
        self.copies.iter().map(|places| Copies { round: self, places })
    }

    /// What the replies say of each address, for the model.
    pub fn fates(&self) -> Fates {
        let key =
            |copies: Copies<'_>| (copies.first().exchange.sent.site(), copies.item().who.clone());
        self.addresses().map(|copies| (key(copies), copies.fate())).collect()
    }

    /// Whether the API turned one of its requests down whole.
    pub fn has_a_refusal(&self) -> bool {
        self.exchanges.iter().any(|it| !it.reply.is_success() && it.interception().is_none())
    }

    /// How many addresses a lost request has stored, so that nobody will see their results.
    pub fn lost_results(&self) -> usize {
        let is_stored = |copies: &Copies<'_>| {
            !copies.prior().is_member()
                && copies.any(Status::Conflict)
                && !copies.any(Status::Created)
        };
        let follows_a_loss = self.exchanges.iter().any(|exchange| exchange.reply.follows_a_loss);
        if follows_a_loss { self.addresses().filter(is_stored).count() } else { 0 }
    }

    /// The good items that got `error` in place of what they were due.
    pub fn undue_errors(&self) -> impl Iterator<Item = Copies<'_>> {
        self.answered().filter(|copies| copies.got_undue_error())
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

    pub fn prior(self) -> Prior {
        self.item().prior
    }

    /// The length of the run of consecutive `error` results that includes this item. It is 1 if the
    /// whole batch failed, since that is a single event.
    pub fn errors_in_a_row(self) -> usize {
        let Pair { exchange, position } = self.first();
        let is_error = |position: &usize| Pair { exchange, position: *position }.is(Status::Error);
        let size = exchange.sent.items.len();
        let run = (0..position).rev().take_while(is_error).count()
            + (position..size).take_while(is_error).count();
        if run == size { 1 } else { run }
    }

    fn fate(self) -> Fate {
        let Exchange { sent, reply, .. } = self.first().exchange;
        let follows_a_loss = self.pairs().any(|pair| pair.exchange.reply.follows_a_loss);
        if let Some(Pair { exchange, position }) = self.with(Status::Created).next() {
            let racer = exchange.sent.racer.unwrap_or(0);
            let is_understood = sent.request.caller.has_key() && !sent.is_malformed();
            if is_understood { Fate::Created { racer, position } } else { Fate::Unclear }
        } else if self.any(Status::Conflict) {
            if follows_a_loss { Fate::ConflictAfterALoss } else { Fate::Conflict }
        } else if self.pairs().all(|pair| pair.exchange.reply.refuses_whole_request()) {
            Fate::Refused { caller: sent.request.caller, status: reply.status.unwrap_or_default() }
        } else if self.all(Status::Error) && !follows_a_loss {
            Fate::Failed
        } else {
            Fate::Unclear
        }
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

    /// Whether a good address got `error` in place of what it was due. That is lawful once in a
    /// while.
    pub fn got_undue_error(self) -> bool {
        let got_its_due =
            self.any(Status::Created) || (!self.prior().is_free() && self.any(Status::Conflict));
        // Even after a lost reply, an address is due one or the other. A deleted one may be refused.
        let is_due_something = self.prior() != Prior::Deleted;
        is_due_something && !got_its_due && self.pairs().any(Pair::has_undue_error)
    }
}
