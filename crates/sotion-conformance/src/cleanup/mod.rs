//! Leaving nothing behind: at the end of a run, and after one that was killed.

mod delete;
mod find;
mod own;
mod read;
mod salvage;
mod sweep;

use std::collections::BTreeSet;
use std::fmt;
use std::path::{Path, PathBuf};
use std::time::Duration;

use tokio_util::sync::CancellationToken;

use self::find::Found;
pub use self::own::{Deleting, finish, keep, thin_out, try_deleting};
use self::sweep::Sweep;
use crate::error::UsageError;
use crate::history::Site;
use crate::link::{Header, Ledger, Link, Opened};
use crate::progress::{Listener, Progress};
use crate::report::Cleanup;
use crate::scrub::MASK;
use crate::settings::{DEFAULT_LEDGER_DIR, Limits};
use crate::tag::Tag;
use crate::target::Target;
use crate::text::{printable, rough_time};

/// How long a run that has just been killed is given to let go of its ledger.
const DYING: Duration = Duration::from_secs(3);
/// A run with no ledger here is taken to be over once it has created nothing for this long.
const SURELY_OVER: Duration = Duration::from_hours(1);
const UNVOUCHED: &str = "the site lists nothing with this tag, but that is not proven; give --site, \
    so that a member may be added to show that the list is current";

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
    /// The run's tag. It is empty for the search itself, if that could not be finished.
    pub tag: String,
    /// What was deleted, and what is left.
    pub cleanup: Cleanup,
}

impl Cleaner {
    /// For every run that has members or groups on `target`, or a ledger for it in
    /// [`DEFAULT_LEDGER_DIR`]. One that may still be going is left alone, and its clean-up is
    /// reported as not complete.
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
        let (limits, never) = (Limits::default(), CancellationToken::new());
        let mut link = Link::new(&self.target, limits, self.listener.clone(), &never)?;
        link.set_cleaning(true);
        let mut tags = match &self.tag {
            Some(tag) => BTreeSet::from([tag.clone()]),
            None => tags_in(&self.ledger_dir)?,
        };
        let mut sites = Vec::new();
        for site in Site::BOTH.into_iter().filter(|site| link.has(*site)) {
            sites.push(self.look_at(&link, site, &tags).await);
        }
        tags.extend(sites.iter().flatten().flat_map(|site| site.found.runs.keys().cloned()));

        let mut cleaned = Vec::new();
        for tag in tags {
            let cleanup = self.clean_after(&mut link, &tag, &sites).await;
            cleaned.extend(cleanup.map(|cleanup| CleanedRun { tag: tag.to_string(), cleanup }));
        }
        if let Some(problem) = sites.iter().find_map(problem_of).filter(|_| self.tag.is_none()) {
            cleaned.push(CleanedRun { tag: String::new(), cleanup: failed(problem) });
        }
        for problem in cleaned.iter_mut().filter_map(|run| run.cleanup.problem.as_mut()) {
            *problem = self.target.scrubber().text(problem);
        }
        Ok(cleaned)
    }

    async fn look_at(
        &self,
        link: &Link,
        site: Site,
        tags: &BTreeSet<Tag>,
    ) -> Result<Looked, String> {
        let slug = link.site_slug(site).await.map_err(|stop| stop.to_string())?;
        let slug = slug.map_err(|reply| reply.status_text());
        let given = [&self.target.site, &self.target.second_site][site as usize];
        check_slug(&slug, given.as_ref())?;
        let found = find::runs(link, site, tags, self.tag.as_ref()).await;
        Ok(Looked { slug, found: found.map_err(|stop| format!("not proven, since {stop}"))? })
    }

    /// `None` if the run was against another target, or nothing of it is left to look for.
    async fn clean_after(
        &self,
        link: &mut Link,
        tag: &Tag,
        sites: &[Result<Looked, String>],
    ) -> Option<Cleanup> {
        let ages = Vec::from_iter(sites.iter().flatten().filter_map(|it| it.found.runs.get(tag)));
        let (is_named, is_here) = (self.tag.is_some(), !ages.is_empty());
        let path = Ledger::path(&self.ledger_dir, tag);
        let (header, ledger) = match open_when_free(&path).await {
            Ok(Opened::InUse) => {
                return Some(failed(
                    "it is still running, so its members were left alone; stop it or let it end, \
                     and run `cleanup` again",
                ));
            }
            // One server may have several base URLs, so the tag on the site counts too.
            Ok(Opened::Read(Some(header), ledger))
                if is_here || header.base_url == link.base_url() =>
            {
                (Some(header), *ledger)
            }
            Ok(Opened::Read(None, ledger)) if is_here || is_named => (None, *ledger),
            _ if is_named => (None, Ledger::default()),
            Ok(Opened::Read(None, _)) => {
                return Some(failed(format!(
                    "its ledger is empty or damaged, so it may have run against another target; if \
                     it was this one, confirm that with `cleanup --run {tag}`"
                )));
            }
            Ok(Opened::Read(Some(header), _)) => {
                let notice = format!("Skipping {tag}: it ran against {}", header.base_url);
                link.listener.tell(Progress::Notice(notice));
                return None;
            }
            Ok(Opened::Absent) => match ages.into_iter().copied().min()? {
                Some(idle) if idle >= SURELY_OVER => (None, Ledger::default()),
                idle => return Some(may_be_going(tag, idle)),
            },
            Err(why) => {
                return Some(failed(format!(
                    "cannot read the ledger {path:?}: {why}; `--run {tag}` works without it"
                )));
            }
        };
        link.ledger = ledger;
        let cleanup = self.sweep(link, tag, header.as_ref(), sites).await;
        if cleanup.is_complete() {
            link.ledger.discard();
        }
        Some(cleanup)
    }

    async fn sweep(
        &self,
        link: &Link,
        tag: &Tag,
        header: Option<&Header>,
        sites: &[Result<Looked, String>],
    ) -> Cleanup {
        let recorded = header.map_or([None; 2], |it| [it.site.as_ref(), it.second_site.as_ref()]);
        let domain = header.and_then(|it| it.email_domain.as_ref());
        let domain = domain.unwrap_or(&self.target.email_domain);
        let since = header.and_then(|header| header.started);
        // With no ledger, the user's word has to do: the run is named, and so is the site.
        let is_vouched_for =
            self.tag.is_some() && header.is_none() && self.target.check_for_writing().is_ok();
        let mut total = Cleanup::default();
        for (site, slug) in Site::BOTH.into_iter().zip(recorded) {
            let Some(looked) = sites.get(site as usize) else {
                // A damaged ledger may have lost the lines about that site.
                if link.ledger.knows(site) || (slug.is_some() && link.ledger.is_damaged()) {
                    total +=
                        failed("the run also wrote to a second site; set SOTION_SECOND_API_KEY");
                } else if header.is_none() {
                    let second_site =
                        "a second site, if the run had one (set SOTION_SECOND_API_KEY)";
                    total.unsearched.push(second_site.into());
                }
                continue;
            };
            // With another site's key the sweep would find nothing, and the ledger would be lost.
            let checked = looked.as_ref().map_err(String::clone).and_then(|looked| {
                check_slug(&looked.slug, slug.filter(|slug| !slug.contains(MASK))).map(|()| looked)
            });
            total += match checked {
                // A sweep adds a marker, so it keeps off a site that the run is not known to have used.
                Ok(Looked { found, .. })
                    if !found.runs.contains_key(tag)
                        && !link.ledger.knows(site)
                        && !is_vouched_for =>
                {
                    let doubt = (self.tag.is_some() && header.is_none()).then(|| UNVOUCHED.into());
                    Cleanup { problem: found.problem.clone().or(doubt), ..Cleanup::default() }
                }
                Ok(Looked { found, .. }) => {
                    finish_site(Sweep::new(link, tag, site, domain, since), found).await
                }
                Err(problem) => failed(problem),
            };
        }
        total
    }
}

/// A site, as far as reads show it.
struct Looked {
    /// Its slug, or the status that came in its place.
    slug: Result<String, String>,
    found: Found,
}

async fn finish_site(mut sweep: Sweep<'_>, found: &Found) -> Cleanup {
    let has_groups = sweep.has_made_groups() || found.lacks_groups.is_none();
    let mut cleanup = sweep.finish(has_groups).await;
    cleanup.members_deleted = cleanup.members_deleted.saturating_sub(sweep.markers);
    if let Some(status) = found.lacks_groups.as_ref().filter(|_| !has_groups) {
        cleanup.unsearched.push(format!("groups, since GET /access-groups got {status}"));
    }
    cleanup
}

fn may_be_going(tag: &Tag, idle: Option<Duration>) -> Cleanup {
    let last = idle.map_or("at an unknown time".into(), |idle| format!("{} ago", rough_time(idle)));
    failed(format!(
        "it last wrote {last} and may still be running, so it was left alone; if it is over, run \
         `cleanup --run {tag}`"
    ))
}

fn problem_of(site: &Result<Looked, String>) -> Option<&String> {
    site.as_ref().map_or_else(Some, |looked| looked.found.problem.as_ref())
}

fn failed(problem: impl Into<String>) -> Cleanup {
    Cleanup { problem: Some(problem.into()), ..Cleanup::default() }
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

fn check_slug(actual: &Result<String, String>, expected: Option<&String>) -> Result<(), String> {
    match (actual, expected) {
        (Ok(actual), Some(slug)) if actual != slug => {
            Err(format!("the key does not open the site {slug:?}; use that site's key"))
        }
        (Err(status), Some(slug)) => Err(format!(
            "GET /site got {status}, so the key may not be that of the site {slug:?}; check the \
             base URL, and try again"
        )),
        _ => Ok(()),
    }
}

fn tags_in(dir: &Path) -> Result<BTreeSet<Tag>, UsageError> {
    let entries = match std::fs::read_dir(dir) {
        Err(error) if error.kind() == std::io::ErrorKind::NotFound => return Ok(BTreeSet::new()),
        entries => entries.map_err(|error| {
            UsageError::new(format!("cannot read the ledgers in {dir:?}: {error}"))
        })?,
    };
    let names = entries.filter_map(|entry| entry.ok()?.file_name().into_string().ok());
    Ok(names.filter_map(|name| name.strip_suffix(".jsonl")?.parse().ok()).collect())
}

impl fmt::Display for CleanedRun {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { tag, cleanup } = self;
        let has_touched_nothing = cleanup.members_deleted + cleanup.groups_deleted == 0;
        f.write_str(&printable(&match &cleanup.problem {
            Some(problem) if tag.is_empty() => format!("The search for runs: {problem}"),
            None if has_touched_nothing && cleanup.is_complete() => {
                format!("{tag}: the site lists nothing with this tag")
            }
            _ => format!("{tag}: {cleanup}"),
        }))
    }
}
