//! The members that fill large batches. They exist already, so they cost nothing to send.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use sotion_client::MAX_BATCH_SIZE;
use tokio::sync::Mutex;

use crate::bind::Spelt;
use crate::case::{Case, Item, LARGE_BATCH, Request};
use crate::error::Stop;
use crate::model::{Exchange, Status};

/// A target that has created this many existing members again is sent no more large batches.
const MOST_RECREATED: usize = 100;

#[derive(Default)]
pub struct Fillers {
    /// With the number of tries at making more that made none.
    members: Mutex<(Arc<[Spelt]>, u32)>,
    recreated: AtomicUsize,
}

impl Fillers {
    pub async fn all(&self) -> Arc<[Spelt]> {
        Arc::clone(&self.members.lock().await.0)
    }

    pub async fn adopt(&self, more: Vec<Spelt>) {
        extend(&mut self.members.lock().await.0, more);
    }

    /// At least `count`. Any that are missing come from `make`, in modest batches.
    pub async fn at_least<F: Future<Output = Result<Vec<Spelt>, Stop>>>(
        &self,
        count: usize,
        make: impl Fn(Case, usize) -> F,
    ) -> Result<Arc<[Spelt]>, Stop> {
        if count == 0 {
            return Ok([].into());
        }
        let (members, barren_tries) = &mut *self.members.lock().await;
        while members.len() < count {
            if *barren_tries > 4 {
                return Err(Stop::Unplayable(
                    "the members that large batches need could not be made".into(),
                ));
            }
            let missing = count - members.len();
            // Never one alone, which a sporadic error would turn into a failed try.
            let size = missing.max(2).min(100 >> *barren_tries);
            let more =
                make(Case::new("fillers", [Request::of((0..size).map(Item::fresh))]), missing)
                    .await?;
            *barren_tries += u32::from(more.is_empty());
            extend(members, more);
        }
        Ok(Arc::clone(members))
    }

    pub fn observe(&self, exchange: &Exchange) {
        let created = exchange.pairs().filter(|pair| pair.is(Status::Created));
        self.recreated
            .fetch_add(created.filter(|pair| !pair.item().who.is_fresh()).count(), Relaxed);
    }

    /// For a target whose conflicts store a second row.
    pub fn may_be_stored_again(&self) {
        self.recreated.fetch_add(MOST_RECREATED, Relaxed);
    }

    /// Fillers are free only while they conflict.
    pub fn check_that_they_are_free(&self, case: &Case) -> Result<(), Stop> {
        let is_large = case.items().filter(|item| !item.who.is_fresh()).count() > LARGE_BATCH;
        if is_large && self.recreated.load(Relaxed) >= MOST_RECREATED {
            let why = "the target creates existing members again, so large batches were left out";
            return Err(Stop::Unplayable(why.into()));
        }
        Ok(())
    }
}

fn extend(members: &mut Arc<[Spelt]>, more: Vec<Spelt>) {
    *members = members.iter().cloned().chain(more).take(MAX_BATCH_SIZE).collect();
}
