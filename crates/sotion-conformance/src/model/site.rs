//! What an attempt knows of the sites from the replies so far, and so what each item is due.

use std::collections::HashMap;

use super::{Copies, Round, Site, Status};
use crate::case::{Caller, Who};

#[derive(Debug, Default)]
pub struct Model(HashMap<(Site, Who), Prior>);

/// What was known of an address before a request.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Prior {
    New,
    /// New here, and a member of the other site.
    Elsewhere,
    Member {
        has_conflicted: bool,
    },
    /// It was in a request that was refused whole, and is presumed not to be stored.
    Refused {
        caller: Caller,
        status: u16,
    },
    /// It was reported as failed, and is presumed not to be stored.
    Failed,
    Deleted,
    /// A reply made no sense, so nothing is due.
    Unknown,
}

impl Prior {
    pub fn is_member(self) -> bool {
        matches!(self, Self::Member { .. })
    }

    /// Whether the site should not have the address, and has no right to hold it back.
    pub fn is_free(self) -> bool {
        matches!(self, Self::New | Self::Elsewhere | Self::Refused { .. } | Self::Failed)
    }
}

impl Model {
    pub fn prior(&self, site: Site, who: &Who) -> Prior {
        let known = |site| self.0.get(&(site, who.clone())).copied();
        match known(site) {
            Some(prior) => prior,
            None if !who.is_fresh() => Prior::Member { has_conflicted: false },
            None if known(site.other()).is_some_and(Prior::is_member) => Prior::Elsewhere,
            None => Prior::New,
        }
    }

    pub fn has_twin_of(&self, who: &Who) -> bool {
        self.0
            .iter()
            .any(|((_, other), prior)| prior.is_member() && other != who && other.is_kin_of(who))
    }

    pub fn learn(&mut self, round: &Round) {
        for copies in round.addresses().filter(|copies| copies.item().who.is_fresh()) {
            let site = copies.first().exchange.sent.site();
            self.0.insert((site, copies.item().who.clone()), after(copies));
        }
    }

    pub fn deleted(&mut self, who: &Who) {
        self.0.insert((Site::First, who.clone()), Prior::Deleted);
    }
}

fn after(copies: Copies<'_>) -> Prior {
    let (prior, sent) = (copies.item().prior, &copies.first().exchange.sent);
    let is_refused = copies.pairs().all(|pair| pair.exchange.reply.refuses_whole_request());
    let is_failed =
        copies.pairs().all(|pair| pair.status().is_some() && !pair.exchange.reply.follows_a_loss);
    match prior {
        _ if copies.any(Status::Created) && sent.caller.has_key() && sent.defect.is_none() => {
            Prior::Member { has_conflicted: false }
        }
        _ if copies.any(Status::Created) => Prior::Unknown,
        Prior::Member { .. } if copies.any(Status::Conflict) => {
            Prior::Member { has_conflicted: true }
        }
        Prior::Member { .. } | Prior::Deleted | Prior::Unknown => prior,
        _ if copies.any(Status::Conflict)
            && copies.pairs().any(|pair| pair.exchange.reply.follows_a_loss) =>
        {
            Prior::Member { has_conflicted: true }
        }
        // It is stored against the rules, which one finding is enough for.
        _ if copies.all(Status::Conflict) => Prior::Unknown,
        Prior::Refused { .. } | Prior::Failed if is_refused || is_failed => prior,
        _ if is_refused => Prior::Refused {
            caller: sent.caller,
            status: copies.first().exchange.reply.status.unwrap_or_default(),
        },
        _ if is_failed => Prior::Failed,
        _ => Prior::Unknown,
    }
}
