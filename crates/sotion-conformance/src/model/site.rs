//! What a case knows of the sites, and so what each item is due.

use std::collections::HashMap;

use uuid::Uuid;

use super::{Copies, Round, Row, Site, Status};
use crate::case::{Caller, Who};

#[derive(Debug, Default)]
pub struct Model(HashMap<(Site, Who), Prior>);

/// What was known of an address before a request.
#[derive(Clone, Debug)]
pub enum Prior {
    New,
    /// New here, and a member of the other site.
    Elsewhere,
    Member(Box<Known>),
    /// It was in a request that was refused whole, and is presumed not to be stored.
    Refused(Caller),
    /// It was reported as failed, and is presumed not to be stored.
    Failed,
    Deleted,
    /// A reply made no sense, so nothing is due.
    Unknown,
}

#[derive(Clone, Debug, Default)]
pub struct Known {
    /// The member as it was last read back.
    pub row: Option<Row>,
    /// The groups that it was then in.
    pub groups: Vec<Uuid>,
    /// The groups that were listed when it was created.
    pub may_be_in: Vec<Uuid>,
    /// Whether it has conflicted since it was created.
    pub has_conflicted: bool,
    /// Whether it was created although it should have conflicted.
    pub was_recreated: bool,
}

impl Prior {
    pub fn is_member(&self) -> bool {
        matches!(self, Self::Member(_))
    }

    /// Whether the site should not have the address, and has no right to hold it back.
    pub fn is_free(&self) -> bool {
        matches!(self, Self::New | Self::Elsewhere | Self::Refused(_) | Self::Failed)
    }
}

impl Model {
    pub fn prior(&self, site: Site, who: Who) -> Prior {
        match self.0.get(&(site, who)) {
            Some(prior) => prior.clone(),
            None if !who.is_fresh() => Prior::Member(Box::default()),
            None if self.0.get(&(site.other(), who)).is_some_and(Prior::is_member) => {
                Prior::Elsewhere
            }
            None => Prior::New,
        }
    }

    pub fn learn(&mut self, round: &Round) {
        for copies in round.addresses().filter(|copies| copies.item().who.is_fresh()) {
            self.0.insert(
                (copies.first().exchange.sent.site(), copies.item().who),
                after(round, copies),
            );
        }
    }

    pub fn deleted(&mut self, who: Who) {
        self.0.insert((Site::First, who), Prior::Deleted);
    }
}

fn after(round: &Round, copies: Copies<'_>) -> Prior {
    let (item, sent) = (copies.item(), &copies.first().exchange.sent);
    let member = |has_conflicted, may_be_in| {
        // With two members for one address, there is no telling which was read.
        let row = round
            .readback
            .row(&item.address)
            .filter(|_| {
                !round.readback.doubled.contains(&item.address)
                    && copies.with(Status::Created).count() <= 1
            })
            .cloned();
        Prior::Member(Box::new(Known {
            row,
            groups: round.readback.groups_of(&item.address),
            may_be_in,
            has_conflicted,
            was_recreated: item.prior.is_member() && !has_conflicted,
        }))
    };
    let is_refused = copies.pairs().all(|pair| pair.exchange.reply.refuses_whole_request());
    let is_failed = copies.pairs().all(|pair| pair.status().is_some());
    match &item.prior {
        _ if copies.any(Status::Created) && sent.has_key() && sent.defect.is_none() => {
            member(false, sent.custom_groups().collect())
        }
        _ if copies.any(Status::Created) => Prior::Unknown,
        Prior::Member(known) if copies.any(Status::Conflict) => {
            member(true, known.may_be_in.clone())
        }
        Prior::Member(_) | Prior::Deleted | Prior::Unknown => item.prior.clone(),
        // It is stored against the rules, which one finding is enough for.
        _ if round.readback.row(&item.address).is_some() || copies.all(Status::Conflict) => {
            Prior::Unknown
        }
        Prior::Refused(_) | Prior::Failed if is_refused || is_failed => item.prior.clone(),
        _ if is_refused => Prior::Refused(sent.caller),
        _ if is_failed => Prior::Failed,
        _ => Prior::Unknown,
    }
}
