//! Deletes what reads have shown to be the run's.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use futures_util::{StreamExt, future, stream};
use uuid::Uuid;

use super::read::{finds_nothing, path};
use super::sweep::Sweep;
use crate::error::Stop;
use crate::history::{RawReply, Site};
use crate::link::{Fate, Kind, Link};

/// After this many failures in a row, an operation is taken not to work.
pub const TRIAL: usize = 16;

impl Sweep<'_> {
    /// Deletes the rows that are present and not spared. True if the target confirmed any.
    pub async fn delete(&mut self, kind: Kind) -> Result<bool, Stop> {
        let (link, site) = (self.link, self.site);
        let (ids, mut done, total) = self.tally(|holdings| {
            let stock = holdings.stock(kind);
            let due = stock.with(Fate::Present).filter(|(_, name)| !self.spared.contains(*name));
            (Vec::from_iter(due.map(|(id, _)| id)), stock.made() - stock.left(), stock.made())
        });
        let goes_on = AtomicBool::new(self.may_delete);
        let mut replies = stream::iter(ids)
            .take_while(|_| future::ready(goes_on.load(Relaxed)))
            .map(|id| async move { (id, delete(link, site, kind, id).await) })
            .buffer_unordered(link.concurrency);
        let (before, mut failures, mut last_stop) = (done, 0, None);
        while let Some((id, reply)) = replies.next().await {
            // Until a deletion has worked, a 404 may mean that the target has no such operation.
            let is_gone =
                |reply: &RawReply| reply.confirms_deletion() || (done > 0 && finds_nothing(reply));
            if reply.as_ref().is_ok_and(is_gone) {
                (done, failures, last_stop) = (done + 1, 0, None);
                self.unfound.extend(reply.as_ref().is_ok_and(finds_nothing).then_some(id));
                self.tally(|holdings| holdings.stock(kind).set(id, Fate::Deleted));
                link.count_deletion();
                link.listener.stage("Cleaning up", done as usize, total as usize);
                continue;
            }
            // One row that cannot be deleted must not keep the others from being deleted.
            self.tally(|holdings| holdings.stock(kind).set(id, Fate::Stuck));
            failures += 1;
            match reply {
                Ok(reply) => {
                    self.lacks_deletion = reply.is_not_offered() && done == 0;
                    self.failure =
                        Some(format!("DELETE {}/{id} got {}", path(kind), reply.summary()));
                }
                Err(stop) => {
                    self.failure = Some(stop.to_string());
                    if last_stop.replace(stop).is_some() {
                        goes_on.store(false, Relaxed);
                    }
                }
            }
            if failures >= TRIAL {
                goes_on.store(false, Relaxed);
            }
        }
        self.may_delete = goes_on.load(Relaxed);
        match last_stop {
            Some(stop) if !self.may_delete => Err(stop),
            _ => Ok(done > before),
        }
    }

    /// For rows that are still listed after their deletion. Either that had no effect, or the list is
    /// behind. Deleting one again tells which: true if the target then finds nothing.
    pub async fn are_the_lingering_gone(&self, kind: Kind) -> Result<bool, Stop> {
        let Some(id) = self.first(kind, Fate::Lingering) else { return Ok(false) };
        Ok(finds_nothing(&delete(self.link, self.site, kind, id).await?))
    }

    /// Once waiting has not helped, rows that are still listed are left, unless the target itself
    /// says that they are gone.
    pub async fn give_up_on_the_lingering(&mut self, kind: Kind) -> Result<(), Stop> {
        let lingering =
            self.tally(|it| Vec::from_iter(it.stock(kind).with(Fate::Lingering).map(|(id, _)| id)));
        for id in lingering.into_iter().filter(|id| self.unfound.contains(id)) {
            self.tally(|holdings| holdings.stock(kind).set(id, Fate::Stuck));
            self.failure =
                Some(format!("DELETE {}/{id} got HTTP 404, yet it is listed", path(kind)));
        }
        if self.are_the_lingering_gone(kind).await? {
            let why = "the target's list still shows what is deleted, perhaps from a cache";
            self.doubt = Some(why.into());
            return Ok(());
        }
        while let Some(id) = self.first(kind, Fate::Lingering) {
            self.tally(|holdings| holdings.stock(kind).set(id, Fate::Stuck));
            self.failure = Some("the target still lists what it said it had deleted".into());
        }
        Ok(())
    }
}

async fn delete(link: &Link, site: Site, kind: Kind, id: Uuid) -> Result<RawReply, Stop> {
    match kind {
        Kind::Group => link.call(site, |client| client.delete_access_group(id)).await,
        Kind::Member => link.call(site, |client| client.delete_member(id)).await,
    }
}
