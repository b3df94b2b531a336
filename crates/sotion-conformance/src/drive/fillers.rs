//! The members that fill large batches. They exist already, so they cost nothing to send.

use std::collections::HashSet;
use std::sync::Arc;

use tokio::sync::Mutex;

use crate::case::Casing;
use crate::error::Stop;
use crate::history::BoundAddress;
use crate::history::{Op, Round};

#[derive(Default)]
pub struct Fillers {
    /// The members, and how many tries at creating more have created none.
    members: Mutex<(Arc<[BoundAddress]>, u32)>,
}

impl Fillers {
    pub async fn all(&self) -> Arc<[BoundAddress]> {
        Arc::clone(&self.members.lock().await.0)
    }

    /// Adds members as fillers. `ops` have created them. Each filler is later
    /// sent in the letter case that the target stored. A target that keeps capitals could otherwise
    /// create it again from its lower-case form.
    pub async fn adopt(&self, mut more: Vec<BoundAddress>, ops: &[Arc<Op>]) {
        let Some(domain) = ops.first().map(|op| &op.binding.domain) else { return };
        let created = ops.iter().filter_map(|op| op.round()).flat_map(Round::created);
        let (mut sent, mut stored) = (HashSet::new(), HashSet::new());
        for (pair, member) in created {
            sent.insert(pair.item().email.as_str());
            stored.extend(member["email"].as_str());
        }
        for BoundAddress { stem, shape, casing, first_casing } in &mut more {
            [*first_casing, *casing] = [&sent, &stored].map(|spellings| {
                let is_it = |it: &Casing| spellings.contains(&*shape.spell(stem, domain, *it));
                Casing::ALL.into_iter().find(is_it).unwrap_or_default()
            });
        }
        extend(&mut self.members.lock().await.0, more);
    }

    /// For when they have been deleted.
    pub async fn forget(&self) {
        self.members.lock().await.0 = [].into();
    }

    /// At least `count`. Any that are missing come from `make`, in modest batches.
    pub async fn at_least<F: Future<Output = Result<Vec<BoundAddress>, Stop>>>(
        &self,
        count: usize,
        make: impl Fn(usize, usize) -> F,
    ) -> Result<Arc<[BoundAddress]>, Stop> {
        if count == 0 {
            return Ok([].into());
        }
        let (members, barren_tries) = &mut *self.members.lock().await;
        while members.len() < count {
            if *barren_tries > 4 {
                return Err(Stop::Hindered(
                    "the members that large batches need could not be made",
                ));
            }
            let missing = count - members.len();
            // At least two, so that one sporadic error does not make the whole try fail.
            let size = missing.max(2).min(100 >> *barren_tries);
            let more = make(size, missing).await?;
            *barren_tries += u32::from(more.is_empty());
            extend(members, more);
        }
        Ok(Arc::clone(members))
    }
}

fn extend(members: &mut Arc<[BoundAddress]>, more: Vec<BoundAddress>) {
    *members = members.iter().cloned().chain(more).collect();
}
