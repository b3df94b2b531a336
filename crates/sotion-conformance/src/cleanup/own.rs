//! A run's own clean-up.

use sotion_client::raw::is_loopback;

use super::sweep::{FIRST_PAUSE, PATIENCE, Sweep, counts};
use crate::error::Stop;
use crate::history::Site;
use crate::link::{Fate, Kind, Link, Source, Waits};
use crate::report::Cleanup;
use crate::tag::Tag;
use crate::text::rough_time;

/// What the run has found out about deleting, from its first member.
#[derive(Debug, Default, PartialEq, Eq)]
pub enum Deleting {
    #[default]
    Untried,
    Works,
    /// The target is on this machine, and is a draft with no way to delete. The text shows that.
    NotOffered(String),
    Fails,
}

/// Deletes the run's first members, to show that it can before it makes more. The error says why
/// it may make no more.
pub async fn try_deleting(link: &Link, tag: &Tag, can_read: bool) -> (Deleting, Result<(), Stop>) {
    let mut sweep = sweep(link, tag, Site::First);
    // The tag alone is left to the clean-up, since a server may remember that a search found nobody.
    sweep.search = format!("{tag}00");
    link.set_cleaning(true);
    let outcome = if can_read { delete_the_first(&mut sweep).await } else { Ok(false) };
    link.set_cleaning(false);
    let is_local = link.target().url().is_ok_and(|url| is_loopback(&url));
    let why = match outcome {
        Ok(true) => return (Deleting::Works, Ok(())),
        Ok(false) if !can_read => {
            "the target has no way to read a member, and so none to delete one safely".into()
        }
        Ok(false) => {
            sweep.failure.unwrap_or(format!("no read showed it within {}", rough_time(PATIENCE)))
        }
        Err(stop) => return (Deleting::Fails, Err(stop)),
    };
    if is_local && (!can_read || sweep.lacks_deletion) {
        return (Deleting::NotOffered(why), Ok(()));
    }
    let stop = Stop::Unsafe(format!(
        "the run could not delete its first member, so it made no more: {why}. Use a key that may \
         read and delete members, or pass --keep to leave hundreds on the site"
    ));
    (Deleting::Fails, Err(stop))
}

async fn delete_the_first(sweep: &mut Sweep<'_>) -> Result<bool, Stop> {
    let (kind, mut waits) = (Kind::Member, Waits::new(FIRST_PAUSE, PATIENCE));
    loop {
        for source in [Source::ById, Source::Search, Source::List] {
            match source {
                Source::ById => {
                    sweep.delete_the_unlisted().await?;
                    let lingering = Vec::from_iter(sweep.first(kind, Fate::Lingering));
                    sweep.read_by_id(&lingering).await?;
                }
                _ => drop(sweep.drain(kind, source).await?),
            }
            // A gateway that repeats a deletion passes on the second answer, which is a 404.
            if sweep.failure.is_some() && source != Source::ById {
                sweep.list(kind, source, usize::MAX).await?;
            }
            if sweep.tally(|it| it.members.gone()) > 0 || sweep.are_the_lingering_gone(kind).await?
            {
                return Ok(true);
            } else if sweep.failure.is_some() {
                return Ok(false);
            }
        }
        match waits.next() {
            Some(pause) => sweep.link.pause(pause, "reads to catch up").await?,
            None => return sweep.give_up_on_the_lingering(kind).await.map(|()| false),
        }
    }
}

/// In the middle of a run: deletes what a search finds, but for the `spared` addresses.
pub async fn thin_out(link: &Link, tag: &Tag, spared: Vec<String>) -> Result<(), Stop> {
    let mut sweep = sweep(link, tag, Site::First);
    sweep.spared = spared.into_iter().collect();
    link.set_cleaning(true);
    let outcome = async {
        sweep.list(Kind::Member, Source::Search, usize::MAX).await?;
        sweep.delete(Kind::Member).await.map(drop)
    };
    let outcome = outcome.await;
    link.set_cleaning(false);
    outcome.inspect_err(|stop| link.halt(stop))
}

pub async fn finish(link: &Link, tag: &Tag, deleting: Deleting) -> Cleanup {
    let is_not_offered = matches!(deleting, Deleting::NotOffered(_));
    let mut total = Cleanup { is_not_offered, ..Cleanup::default() };
    let failure = match deleting {
        Deleting::Untried | Deleting::Works => None,
        Deleting::NotOffered(why) => Some(why),
        Deleting::Fails => Some("the run has found no way to delete members".into()),
    };
    link.set_cleaning(true);
    for site in Site::BOTH.into_iter().filter(|site| link.ledger.knows(*site)) {
        let mut sweep = sweep(link, tag, site);
        (sweep.may_delete, sweep.failure) = (failure.is_none(), failure.clone());
        let has_groups = sweep.has_made_groups();
        total += sweep.finish(has_groups).await;
    }
    if total.is_complete() {
        link.ledger.discard();
    }
    total
}

/// For `--keep`: counts what is on the sites, and deletes nothing.
pub fn keep(link: &Link) -> Cleanup {
    let mut total = Cleanup { kept: true, ..Cleanup::default() };
    for site in Site::BOTH.into_iter().filter(|site| link.ledger.knows(*site)) {
        total += link.ledger.with(site, |holdings| counts(holdings));
    }
    total
}

fn sweep<'a>(link: &'a Link, tag: &'a Tag, site: Site) -> Sweep<'a> {
    Sweep::new(link, tag, site, &link.target().email_domain, Some(link.started))
}
