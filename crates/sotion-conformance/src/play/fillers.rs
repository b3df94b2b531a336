//! The members that fill large batches. They exist already, so they cost nothing to send.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use tokio::sync::Mutex;

use crate::case::{Case, Item, Request};
use crate::error::Stop;
use crate::model::{Exchange, Status};

/// A target that has created this many existing members again is sent no more large batches.
const MOST_RECREATED: usize = 400;
const SMALL: usize = 20;

#[derive(Default)]
pub struct Fillers {
    /// With the number of tries at making more that made none.
    addresses: Mutex<(Vec<String>, u32)>,
    recreated: AtomicUsize,
}

/// A member that a case made.
pub struct Made {
    pub address: String,
    pub was_recreated: bool,
}

impl Fillers {
    pub async fn all(&self) -> Vec<String> {
        self.addresses.lock().await.0.clone()
    }

    pub async fn adopt(&self, members: Vec<Made>) {
        self.addresses.lock().await.0.extend(sound(members));
    }

    /// The first `count`. Any that are missing come from `make`, in modest batches.
    pub async fn first<F: Future<Output = Result<Vec<Made>, Stop>>>(
        &self,
        count: usize,
        make: impl Fn(Case, usize) -> F,
    ) -> Result<Vec<String>, Stop> {
        if count == 0 {
            return Ok(Vec::new());
        }
        let (addresses, barren_tries) = &mut *self.addresses.lock().await;
        while addresses.len() < count && *barren_tries <= 4 {
            let missing = count - addresses.len();
            // Never one alone, which a sporadic error would turn into a failed try.
            let size = missing.max(2).min(100 >> *barren_tries);
            let members =
                make(Case::new("fillers", [Request::of((0..size).map(Item::fresh))]), missing)
                    .await?;
            *barren_tries += u32::from(members.is_empty());
            addresses.extend(sound(members));
        }
        addresses.get(..count).map(<[_]>::to_vec).ok_or_else(|| {
            Stop::Unplayable("the members that large batches need could not be made".into())
        })
    }

    pub fn observe(&self, exchange: &Exchange) {
        let created = exchange.pairs().filter(|pair| pair.is(Status::Created));
        self.recreated
            .fetch_add(created.filter(|pair| pair.item().prior.is_member()).count(), Relaxed);
    }

    /// Fillers are free only while they conflict.
    pub fn check_that_they_are_free(&self, case: &Case) -> Result<(), Stop> {
        let is_large = case.items().filter(|item| !item.who.is_fresh()).count() > SMALL;
        if is_large && self.recreated.load(Relaxed) >= MOST_RECREATED {
            let why = "the target creates existing members again, so large batches were left out";
            return Err(Stop::Unplayable(why.into()));
        }
        Ok(())
    }
}

/// One that was created twice may not exist, and is left out, unless that is the target's way.
fn sound(members: Vec<Made>) -> impl Iterator<Item = String> {
    let is_common = members.iter().filter(|member| member.was_recreated).count() > SMALL;
    members
        .into_iter()
        .filter(move |made| !made.was_recreated || is_common)
        .map(|made| made.address)
}
