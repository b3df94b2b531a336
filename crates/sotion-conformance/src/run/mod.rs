//! Conducts a run: the guards, the cases, the shrinking, the clean-up and the report.

mod plan;
mod preflight;
mod report;
mod reproduce;

use std::time::Instant;

use futures_util::{StreamExt, stream};
use tokio_util::sync::CancellationToken;

use self::plan::Cases;
pub use self::plan::Plan;
use crate::case::{Case, boundary, generated};
use crate::cleanup;
use crate::error::{Stop, UsageError};
use crate::judge::Selection;
use crate::play::{Player, Survey};
use crate::progress::Progress;
use crate::report::{Baseline, Report};
use crate::send::{Header, Ledger, Link, Writer};
use crate::settings::Settings;
use crate::shrink::{self, Findings};
use crate::tag::Tag;

/// Between waves of this many generated cases their members are deleted, so that neither the site
/// nor our memory grows with the number of cases.
const WAVE: usize = 100;

struct Run<'a> {
    settings: &'a Settings,
    selection: Selection,
    link: Link,
    ledger: Ledger,
    tag: Tag,
    started: Instant,
}

/// What the cases have come to so far.
#[derive(Default)]
struct Played {
    findings: Findings,
    members_deleted: u64,
    done: usize,
    total: usize,
}

pub async fn run(
    settings: &Settings,
    baseline: Option<&Baseline>,
    interrupted: CancellationToken,
) -> Result<Report, UsageError> {
    let run = Run::new(settings, &interrupted)?;
    let Run { link, ledger, selection, tag, .. } = &run;
    let cases = Cases::of(settings, selection)?;
    link.listener.tell(Progress::Notice(format!("Seed {}, tag {tag}", settings.seed)));

    let mut survey = Survey::default();
    let guards = preflight::inspect(link, &settings.target, tag, &mut survey).await;
    let writer = Writer::new(link, ledger);
    let player = Player::new(settings, link, &writer, &survey, selection, tag);
    let mut played = Played { total: cases.count(), ..Played::default() };
    let outcome = async {
        guards?;
        run.start_ledger(&survey)?;
        run.play_all(&player, cases, &mut played).await
    };
    let stop = outcome.await.err();
    let Played { mut findings, members_deleted, .. } = played;
    stop.into_iter().for_each(|stop| findings.stopped(stop));
    let failures =
        shrink::all(&player, &mut findings, settings.shrink_requests, &link.listener).await;

    let mut deleted = writer.deleted();
    deleted.members_deleted += members_deleted;
    let cleanup = match settings.keep {
        true => cleanup::keep(ledger, deleted),
        false => cleanup::finish(link, ledger, tag, player.read_lag(), deleted).await,
    };
    let mut report = report::build(&run, &survey, &player, findings, &failures, cleanup);
    baseline.into_iter().for_each(|baseline| report.compare_with(baseline));
    Ok(report)
}

pub async fn plan(settings: &Settings) -> Result<Plan, UsageError> {
    let Run { link, selection, tag, .. } = Run::new(settings, &CancellationToken::new())?;
    let (cases, target) = (Cases::of(settings, &selection)?, &settings.target);
    let guards = preflight::inspect(&link, target, &tag, &mut Survey::default()).await;
    let obstacle = guards.err().map(|stop| target.mask(&stop.to_string()));
    let requests = link.budget().requests;
    Ok(Plan::of(settings, cases, requests, obstacle))
}

impl<'a> Run<'a> {
    fn new(settings: &'a Settings, interrupted: &CancellationToken) -> Result<Self, UsageError> {
        let Settings { target, limits, listener, only, skip, .. } = settings;
        target.check_for_writing()?;
        let link = Link::new(target, *limits, listener.clone(), interrupted)?;
        if settings.keep {
            link.budget().requests_to_delete_one = 0;
        }
        let (selection, ledger) = (Selection::new(only, skip)?, Ledger::default());
        Ok(Self { settings, selection, link, ledger, tag: Tag::random(), started: Instant::now() })
    }

    fn start_ledger(&self, survey: &Survey) -> Result<(), Stop> {
        let Some(dir) = &self.settings.ledger_dir else { return Ok(()) };
        let ([site, second_site], base_url) = (survey.slugs.clone(), self.link.base_url().into());
        self.ledger.persist(dir, &self.tag, Header { base_url, site, second_site })
    }

    async fn play_all(
        &self,
        player: &Player<'_>,
        cases: Cases,
        played: &mut Played,
    ) -> Result<(), Stop> {
        // The full batch comes late, so that under a tight cap the cheap cases are played first,
        // and before the cases that need its members.
        let (mut large, rest): (Vec<_>, Vec<_>) =
            cases.fixed.into_iter().partition(|case| case.fillers_needed() > 0);
        let (full, small): (Vec<_>, Vec<_>) =
            rest.into_iter().partition(|case| case.name == boundary::FULL_BATCH);
        // One large batch goes ahead, in case the target creates all of it again.
        let first_large = large.drain(..large.len().min(1)).collect();
        for stage in [vec![boundary::first()], small, full, first_large, large] {
            self.play(player, stage.into_iter(), played).await?;
        }
        let mut numbers = cases.generated;
        loop {
            let wave = generated::cases(self.settings.seed, numbers.by_ref().take(WAVE));
            self.play(player, wave, played).await?;
            if numbers.is_empty() {
                return Ok(());
            }
            if !self.settings.keep {
                played.members_deleted +=
                    cleanup::thin_out(&self.link, &self.ledger, &self.tag, &player.fillers().await)
                        .await?;
            }
        }
    }

    async fn play(
        &self,
        player: &Player<'_>,
        cases: impl Iterator<Item = Case>,
        played: &mut Played,
    ) -> Result<(), Stop> {
        let mut outcomes = stream::iter(cases.zip(played.done..))
            .map(|(case, number)| async move { (number, player.play_in_full(&case).await) })
            .buffer_unordered(self.link.concurrency);
        while let Some((number, outcome)) = outcomes.next().await {
            played.findings.add(number, outcome);
            played.done += 1;
            self.link.listener.stage("Playing cases", played.done, played.total);
        }
        self.link.check_not_halted()
    }
}
