//! The members that fill large batches. They exist already, so they cost nothing to send.

use super::findings::Outcome;
use super::play::Depth;
use super::session::Session;
use crate::case::{Case, Item, Request};
use crate::error::Stop;
use crate::send::lock;

/// A target that has created this many existing members again is sent no more large batches.
const RUNAWAY: usize = 400;
const SMALL: usize = 20;

#[derive(Debug, Default)]
pub struct Stock {
    pub addresses: Vec<String>,
    cannot_grow: bool,
}

/// A member that a case made.
pub struct Made {
    pub address: String,
    pub was_recreated: bool,
}

impl Stock {
    /// Takes members that a case made. One that was created twice may not exist, and is left out,
    /// unless that is the target's way with many of them.
    pub fn adopt(&mut self, members: Vec<Made>) {
        let is_common = members.iter().filter(|member| member.was_recreated).count() > SMALL;
        let sound = members.into_iter().filter(|member| !member.was_recreated || is_common);
        self.addresses.extend(sound.map(|member| member.address));
    }
}

impl Session<'_> {
    /// The first `size` members of the stock. Any that are missing are made, in modest batches.
    pub async fn stock_of(&self, size: usize) -> Result<Vec<String>, Stop> {
        if size == 0 {
            return Ok(Vec::new());
        }
        let mut stock = self.stock.lock().await;
        let (mut batch, mut barren_tries) = (100, 0);
        while stock.addresses.len() < size && !stock.cannot_grow {
            let missing = size - stock.addresses.len();
            self.link.budget().fits(missing as u64)?;
            // Never one alone, which a sporadic error would turn into a failed try.
            let case =
                Case::new("stock", [Request::of((0..batch.min(missing.max(2))).map(Item::fresh))]);
            let members =
                self.play_with(&case, &[], Depth::REPLIES_ONLY, &mut Outcome::default()).await?;
            if members.is_empty() {
                self.check_that_it_takes_members().await?;
                (batch, barren_tries) = (batch.div_ceil(2), barren_tries + 1);
                stock.cannot_grow = barren_tries > 4;
            }
            stock.adopt(members);
        }
        let addresses = stock.addresses.get(..size).map(<[_]>::to_vec);
        addresses.ok_or_else(|| {
            Stop::Unplayable("the members that large batches need could not be made".into())
        })
    }

    pub(super) fn check_for_runaway(&self, case: &Case) -> Result<(), Stop> {
        if lock(&self.tally).stock_recreated >= RUNAWAY
            && case.items().filter(|item| !item.who.is_fresh()).count() > SMALL
        {
            return Err(Stop::Unplayable(
                "the target creates existing members again, so large batches were left out".into(),
            ));
        }
        Ok(())
    }
}
