//! A run's own clean-up.

use std::time::Duration;

use super::discard_if_complete;
use super::sweep::{LedgerKind, Sweep};
use crate::error::Stop;
use crate::model::Site;
use crate::report::Cleanup;
use crate::send::{Ledger, Link};
use crate::tag::Tag;

/// In the middle of a run: deletes its members but for the `spared` addresses.
pub async fn thin_out(
    link: &Link,
    ledger: &Ledger,
    tag: &Tag,
    spared: &[String],
) -> Result<(), Stop> {
    link.set_cleaning(true);
    let outcome =
        Sweep::new(link, ledger, tag, Site::First, LedgerKind::Own).thin_out(spared).await;
    link.set_cleaning(false);
    outcome
}

/// `lag` is how long reads have been seen to trail writes.
pub async fn finish(link: &Link, ledger: &Ledger, tag: &Tag, lag: Duration) -> Cleanup {
    let mut total = Cleanup::default();
    link.set_cleaning(true);
    tokio::time::sleep(lag).await;
    for site in Site::BOTH.into_iter().filter(|site| ledger.holdings(*site).is_some()) {
        total += Sweep::new(link, ledger, tag, site, LedgerKind::Own).finish().await;
    }
    total += ledger.deleted();
    let counted = total.members_deleted + total.members_left;
    if total.members_left > 0 {
        // The ledger has each address once, however many members the target said it made of it.
        total.members_in_doubt += link.budget().created.saturating_sub(counted);
    }
    // Replies do not tell of the members that a lost request made.
    link.budget().created = counted;
    discard_if_complete(ledger, total)
}

/// For `--keep`: counts what is on the sites, and deletes nothing.
pub fn keep(ledger: &Ledger) -> Cleanup {
    let mut total = Cleanup { kept: true, ..ledger.deleted() };
    for holdings in Site::BOTH.into_iter().filter_map(|site| ledger.holdings(site)) {
        total.members_left += holdings.reported.len() as u64;
        total.members_in_doubt += holdings.doubtful().len() as u64;
        total.groups_left += holdings.groups.len() as u64;
    }
    total
}
