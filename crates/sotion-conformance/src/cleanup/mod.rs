//! Leaving nothing behind: at the end of a run, and after one that was killed.

mod own;
mod sweep;

use std::fmt;
use std::path::{Path, PathBuf};

use tokio_util::sync::CancellationToken;

pub use self::own::{finish, keep, thin_out};
use self::sweep::Sweep;
use crate::error::UsageError;
use crate::model::Site;
use crate::progress::{Listener, Progress};
use crate::report::Cleanup;
use crate::send::{Header, Ledger, Link};
use crate::settings::{DEFAULT_LEDGER_DIR, Limits};
use crate::tag::Tag;
use crate::target::Target;
use crate::text::printable;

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
    /// For every run against `target` that has a ledger in [`DEFAULT_LEDGER_DIR`] and is over.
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
            let mut cleanup = match self.open(&link, &tag) {
                Ok(Some((header, ledger))) => self.clean(&link, &tag, header, &ledger).await,
                Ok(None) => continue,
                Err(problem) => Cleanup { problem: Some(problem), ..Cleanup::default() },
            };
            cleanup.problem = cleanup.problem.map(|problem| self.target.mask(&problem));
            cleaned.push(CleanedRun { tag: tag.to_string(), cleanup });
        }
        Ok(cleaned)
    }

    /// `None` for a run that is none of our business.
    fn open(&self, link: &Link, tag: &Tag) -> Result<Option<(Option<Header>, Ledger)>, String> {
        let path = Ledger::path(&self.ledger_dir, tag);
        let pass_over = |why: String| {
            self.listener.tell(Progress::Notice(format!("Passing over {tag}: {why}")));
            Ok(None)
        };
        match path.exists().then(|| Ledger::open(&path)) {
            Some(Ok(Some((header, ledger)))) if header.base_url == link.base_url() => {
                Ok(Some((Some(header), ledger)))
            }
            Some(Ok(None)) => pass_over("it is still running".into()),
            _ if self.tag.is_some() => Ok(Some((None, Ledger::default()))),
            Some(Ok(Some((header, _)))) => pass_over(format!("it ran against {}", header.base_url)),
            Some(Err(why)) => Err(format!(
                "cannot read the ledger {path:?}: {why}; `--run {tag}` works without it"
            )),
            None => Ok(None),
        }
    }

    async fn clean(
        &self,
        link: &Link,
        tag: &Tag,
        header: Option<Header>,
        ledger: &Ledger,
    ) -> Cleanup {
        let recorded = header.as_ref().map(|header| [&header.site, &header.second_site]);
        let given = [&self.target.site, &self.target.second_site];
        let mut total = Cleanup::default();
        for site in Site::BOTH {
            if ledger.holdings(site).is_none() && (header.is_some() || !link.has(site)) {
                continue;
            }
            let expected = [
                recorded.and_then(|slugs| slugs[site as usize].as_ref()),
                given[site as usize].as_ref(),
            ];
            total += match check_key(link, site, expected).await {
                Ok(()) => Sweep::new(link, ledger, tag, site).long_after().finish().await,
                Err(problem) => Cleanup { problem: Some(problem), ..Cleanup::default() },
            };
        }
        if total.is_complete() {
            ledger.discard();
        }
        total
    }
}

/// With another site's key the sweep would find nothing, and the ledger would be thrown away.
async fn check_key(link: &Link, site: Site, expected: [Option<&String>; 2]) -> Result<(), String> {
    if !link.has(site) {
        return Err("the run also wrote to a second site; set SOTION_SECOND_API_KEY".into());
    }
    let actual = link.site_slug(site).await.map_err(|stop| stop.to_string())?.ok();
    match expected.into_iter().flatten().find(|slug| Some(*slug) != actual.as_ref()) {
        Some(slug) => Err(format!("the key does not open the site {slug:?}; use that site's key")),
        None => Ok(()),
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
