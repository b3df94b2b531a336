//! Leaving nothing behind: at the end of a run, and after one that was killed.

mod drain;
mod own;
mod salvage;
mod seen;
mod sweep;

use std::fmt;
use std::path::{Path, PathBuf};
use std::time::Duration;

use tokio_util::sync::CancellationToken;

pub use self::own::{finish, keep, thin_out};
use self::sweep::{LedgerKind, Sweep};
use crate::error::UsageError;
use crate::model::Site;
use crate::progress::{Listener, Progress};
use crate::report::Cleanup;
use crate::send::{Header, Ledger, Link, Opened};
use crate::settings::{DEFAULT_LEDGER_DIR, Limits};
use crate::tag::Tag;
use crate::target::{MASK, Target};
use crate::text::printable;

/// How long a run that has just been killed is given to let go of its ledger.
const DYING: Duration = Duration::from_secs(3);

/// Finishes the clean-up of runs that were killed or kept. It deletes only what carries their tags.
#[derive(Clone, Debug)]
#[must_use]
pub struct Cleaner {
    target: Target,
    ledger_dir: PathBuf,
    tag: Option<Tag>,
    listener: Listener,
}

/// What became of one run's members and groups.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CleanedRun {
    /// The run's tag.
    pub tag: String,
    /// What was deleted, and what is left.
    pub cleanup: Cleanup,
}

impl Cleaner {
    /// For every run against `target` that has a ledger in [`DEFAULT_LEDGER_DIR`]. One that is
    /// still going is left alone, and its clean-up is reported as not complete.
    pub fn new(target: Target) -> Self {
        Self {
            target,
            ledger_dir: DEFAULT_LEDGER_DIR.into(),
            tag: None,
            listener: Listener::default(),
        }
    }

    /// Looks for ledgers in this folder.
    pub fn ledger_dir(self, dir: impl Into<PathBuf>) -> Self {
        Self { ledger_dir: dir.into(), ..self }
    }

    /// Cleans up after this run alone, with or without its ledger.
    pub fn tag(self, tag: Tag) -> Self {
        Self { tag: Some(tag), ..self }
    }

    /// Calls `listen` with news while it works.
    pub fn on_progress(self, listen: impl Fn(Progress) + Send + Sync + 'static) -> Self {
        Self { listener: Listener::new(listen), ..self }
    }

    /// Cleans up, and removes each ledger that has nothing left.
    pub async fn run(&self) -> Result<Vec<CleanedRun>, UsageError> {
        let link = Link::new(
            &self.target,
            Limits::default(),
            self.listener.clone(),
            &CancellationToken::new(),
        )?;
        link.set_cleaning(true);
        let mut cleaned = Vec::new();
        for tag in
            self.tag.clone().map_or_else(|| tags_in(&self.ledger_dir), |tag| Ok(vec![tag]))?
        {
            let Some(mut cleanup) = self.clean_after(&link, &tag).await else { continue };
            cleanup.problem = cleanup.problem.map(|problem| self.target.mask(&problem));
            cleaned.push(CleanedRun { tag: tag.to_string(), cleanup });
        }
        Ok(cleaned)
    }

    /// `None` if the run was against another target, or its ledger is gone.
    async fn clean_after(&self, link: &Link, tag: &Tag) -> Option<Cleanup> {
        let path = Ledger::path(&self.ledger_dir, tag);
        let is_named = self.tag.is_some();
        Some(match open_when_free(&path).await {
            Ok(Opened::InUse) => failed(
                "it is still running, so its members were left alone; stop it or let it end, \
                 and run `cleanup` again",
            ),
            Ok(Opened::Read(Some(header), ledger)) if header.base_url == link.base_url() => {
                discard_if_complete(&ledger, self.sweep(link, tag, Some(&header), &ledger).await)
            }
            Ok(Opened::Read(None, ledger)) => {
                let cleanup = self.sweep(link, tag, None, &ledger).await;
                let was_here = cleanup.members_deleted + cleanup.groups_deleted > 0;
                if cleanup.is_complete() && !is_named && !was_here {
                    return Some(failed(format!(
                        "its ledger is empty or damaged, so it may have run against another \
                         target; if it was this one, confirm that with `cleanup --run {tag}`"
                    )));
                }
                discard_if_complete(&ledger, cleanup)
            }
            _ if is_named => self.sweep(link, tag, None, &Ledger::default()).await,
            Ok(Opened::Read(Some(header), _)) => {
                let notice = format!("Skipping {tag}: it ran against {}", header.base_url);
                self.listener.tell(Progress::Notice(notice));
                return None;
            }
            Ok(Opened::Absent) => return None,
            Err(why) => failed(format!(
                "cannot read the ledger {path:?}: {why}; `--run {tag}` works without it"
            )),
        })
    }

    async fn sweep(
        &self,
        link: &Link,
        tag: &Tag,
        header: Option<&Header>,
        ledger: &Ledger,
    ) -> Cleanup {
        let is_intact = header.is_some() && !ledger.is_damaged();
        let ledger_kind = if is_intact { LedgerKind::File } else { LedgerKind::Unreliable };
        let recorded = header.map_or([None; 2], |it| [it.site.as_ref(), it.second_site.as_ref()]);
        let given = [self.target.site.as_ref(), self.target.second_site.as_ref()];
        let mut total = Cleanup::default();
        for (site, expected) in Site::BOTH.into_iter().zip(recorded.into_iter().zip(given)) {
            // A damaged ledger may have lost lines. So a site that no line names is searched too,
            // if the run had its key.
            let may_have_written = match header {
                Some(_) => expected.0.is_some() && (link.has(site) || !is_intact),
                None => link.has(site),
            };
            if site == Site::First || may_have_written || ledger.holdings(site).is_some() {
                total += match check_key(link, site, expected.into()).await {
                    Ok(()) => Sweep::new(link, ledger, tag, site, ledger_kind).finish().await,
                    Err(problem) => failed(problem),
                };
            }
        }
        if header.is_none() && !link.has(Site::Second) {
            let second_site = "a second site, if the run had one (set SOTION_SECOND_API_KEY)";
            total.unsearched.push(second_site.into());
        }
        total += ledger.deleted();
        total
    }
}

fn failed(problem: impl Into<String>) -> Cleanup {
    Cleanup { problem: Some(problem.into()), ..Cleanup::default() }
}

fn discard_if_complete(ledger: &Ledger, cleanup: Cleanup) -> Cleanup {
    if cleanup.is_complete() {
        ledger.discard();
    }
    cleanup
}

async fn open_when_free(path: &Path) -> Result<Opened, String> {
    let start = tokio::time::Instant::now();
    loop {
        match Ledger::open(path) {
            Ok(Opened::InUse) if start.elapsed() < DYING => tokio::time::sleep(DYING / 30).await,
            opened => return opened,
        }
    }
}

/// With another site's key the sweep would find nothing, and the ledger would be thrown away.
async fn check_key(link: &Link, site: Site, expected: [Option<&String>; 2]) -> Result<(), String> {
    if !link.has(site) {
        return Err("the run also wrote to a second site; set SOTION_SECOND_API_KEY".into());
    }
    let actual = link.site_slug(site).await.map_err(|stop| stop.to_string())?;
    // A ledger has a slug masked if a secret was in it.
    let mut expected = expected.into_iter().flatten().filter(|slug| !slug.contains(MASK));
    let other = expected.find(|slug| Some(*slug) != actual.as_ref().ok());
    match (other, actual) {
        (None, _) => Ok(()),
        (Some(slug), Ok(_)) => {
            Err(format!("the key does not open the site {slug:?}; use that site's key"))
        }
        (Some(slug), Err(reply)) => Err(format!(
            "GET /site got {}, so the key may not be that of the site {slug:?}; check the base \
             URL, and try again",
            reply.status_text()
        )),
    }
}

fn tags_in(dir: &Path) -> Result<Vec<Tag>, UsageError> {
    let entries = match std::fs::read_dir(dir) {
        Err(error) if error.kind() == std::io::ErrorKind::NotFound => return Ok(Vec::new()),
        entries => entries.map_err(|error| {
            UsageError::new(format!("cannot read the ledgers in {dir:?}: {error}"))
        })?,
    };
    let mut tags: Vec<Tag> = entries
        .filter_map(|entry| entry.ok()?.file_name().to_str()?.strip_suffix(".jsonl")?.parse().ok())
        .collect();
    tags.sort_by(|a, b| a.as_str().cmp(b.as_str()));
    Ok(tags)
}

impl fmt::Display for CleanedRun {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&printable(&format!("{}: {}", self.tag, self.cleanup)))
    }
}
