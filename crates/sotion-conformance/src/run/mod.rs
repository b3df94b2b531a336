//! Drives a run: the guards, the cases, the shrinking, the clean-up and the report.

mod findings;
mod groups;
mod plan;
mod play;
mod preflight;
mod read_back;
mod reader;
mod retry;
mod session;
mod stock;
mod weather;

use futures_util::{StreamExt, stream};
use tokio_util::sync::CancellationToken;

pub use self::findings::{Breaches, Findings, Occurrence, Outcome, Script};
use self::plan::Cases;
pub use self::plan::{Plan, plan};
pub use self::play::Depth;
pub use self::preflight::site_slug;
pub use self::session::Session;
use self::session::Tally;
use crate::case::{Case, boundary, generated};
use crate::cleanup::Sweep;
use crate::error::Stop;
use crate::report::{self, Cleanup};
use crate::send::{Header, Site, lock};
use crate::{Progress, Report, Suite, UsageError, shrink};

/// Between waves of this many generated cases their members are deleted, so that neither the site
/// nor our memory grows with the number of cases.
const WAVE: usize = 100;

pub async fn run(suite: &Suite, interrupted: CancellationToken) -> Result<Report, UsageError> {
    let session = Session::new(suite, &interrupted)?;
    let cases = Cases::of(suite, &session.selection)?;
    session
        .link
        .listener
        .tell(Progress::Notice(format!("Seed {}, tag {}", suite.seed, session.tag)));

    let mut run =
        Run { total: cases.count(), session: &session, findings: Findings::default(), done: 0 };
    if let Err(stop) = run.play_all(cases).await {
        run.findings.stopped(stop);
    }
    let mut findings = run.findings;
    let failures = shrink::all(&session, &mut findings).await;
    let cleanup = clean_up(&session).await;
    Ok(report::build(&session, findings, failures, cleanup))
}

struct Run<'a> {
    session: &'a Session<'a>,
    findings: Findings,

    done: usize,
    total: usize,
}

impl Run<'_> {
    async fn play_all(&mut self, cases: Cases) -> Result<(), Stop> {
        let (session, suite) = (self.session, self.session.suite);
        let [site, second_site] = preflight::inspect(session).await?;
        if let Some(dir) = &suite.ledger_dir {
            session.ledger.persist(
                dir,
                &session.tag,
                Header { base_url: session.link.base_url().to_owned(), site, second_site },
            )?;
        }

        // The full batch comes late, so that under a tight cap the cheap cases are played first,
        // and before the cases that need its members.
        let (mut needs_stock, rest): (Vec<_>, Vec<_>) =
            cases.fixed.into_iter().partition(|case| case.stock_needed() > 0);
        let (full, small): (Vec<_>, Vec<_>) =
            rest.into_iter().partition(|case| case.name == boundary::FULL_BATCH);
        // One large batch goes ahead, in case the target creates all of it again.
        let scout = needs_stock.drain(..needs_stock.len().min(1)).collect();
        for stage in [vec![boundary::first()], small, full, scout, needs_stock] {
            self.play(stage.into_iter()).await?;
        }
        let mut numbers = cases.generated;
        loop {
            self.play(generated::cases(suite.seed, numbers.by_ref().take(WAVE))).await?;
            if numbers.is_empty() {
                return Ok(());
            }
            self.thin_out().await?;
        }
    }

    async fn play(&mut self, cases: impl Iterator<Item = Case>) -> Result<(), Stop> {
        let session = self.session;
        let numbered = stream::iter(cases.zip(self.done..));
        let mut outcomes = numbered
            .map(|(case, number)| async move { (number, session.play_in_full(&case).await) })
            .buffer_unordered(session.link.concurrency);
        while let Some((number, outcome)) = outcomes.next().await {
            self.findings.add(number, outcome);
            self.done += 1;
            session.link.listener.stage("Playing cases", self.done, self.total);
        }
        session.link.check_not_halted()
    }

    async fn thin_out(&mut self) -> Result<(), Stop> {
        let session = self.session;
        if session.suite.keep {
            return Ok(());
        }
        let stock = session.stock.lock().await.addresses.clone();
        session.link.set_cleaning(true);
        let deleted = Sweep::new(&session.link, &session.ledger, &session.tag, Site::First)
            .thin_out(&stock)
            .await;
        session.link.set_cleaning(false);
        lock(&session.tally).members_deleted += deleted?;
        Ok(())
    }
}

async fn clean_up(session: &Session<'_>) -> Cleanup {
    let Session { link, ledger, tag, .. } = session;
    let Tally { members_deleted, groups_deleted, .. } = *lock(&session.tally);
    let mut total =
        Cleanup { members_deleted, groups_deleted, kept: session.suite.keep, ..Cleanup::default() };
    link.set_cleaning(true);
    for (site, holdings) in
        Site::BOTH.into_iter().filter_map(|site| Some((site, ledger.holdings(site)?)))
    {
        if session.suite.keep {
            total.members_left += holdings.reported.len() as u64;
            total.members_in_doubt += holdings.doubtful().len() as u64;
            total.groups_left += holdings.groups.len() as u64;
        } else {
            tokio::time::sleep(session.read_lag()).await;
            total += Sweep::new(link, ledger, tag, site).finish().await;
        }
    }
    if total.leftovers() == 0 && !total.kept {
        ledger.discard();
    }
    total
}
