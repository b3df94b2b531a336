//! Conducts a run: the guards, the cases, the shrinking, the clean-up and the report.

mod estimate;
mod firewall;
mod observed;
mod plan;
mod preflight;
mod report;
mod schedule;
mod skipped;
mod testing;

use chrono::{DateTime, Utc};
use tokio::time::Instant;
use tokio_util::sync::CancellationToken;

use self::estimate::Estimate;
pub use self::plan::Plan;
use self::schedule::Schedule;
use self::testing::Testing;
use crate::cleanup::{self, Deleting};
use crate::drive::{Driver, Survey};
use crate::error::{Stop, UsageError};
use crate::link::{Header, Link, Writer};
use crate::progress::Progress;
use crate::report::{Baseline, Report};
use crate::rules::Selection;
use crate::settings::{CaseList, Settings};
use crate::tag::Tag;
use crate::triage::{Lab, triage};

struct Run<'a> {
    settings: &'a Settings,
    selection: Selection,
    link: Link,
    tag: Tag,
    started: Instant,
    date: DateTime<Utc>,
}

pub async fn run(
    settings: &Settings,
    baseline: Option<&Baseline>,
    interrupted: CancellationToken,
) -> Result<Report, UsageError> {
    let mut run = Run::new(settings, &interrupted)?;
    // A usage error comes before any request.
    Schedule::of(settings, &run.selection, &[])?;
    if let Some(path) = &settings.har {
        run.link.record_to(path)?;
    }
    let Run { link, selection, tag, .. } = &run;
    link.listener.tell(Progress::Notice(format!("Seed {}, tag {tag}", settings.seed)));

    let mut survey = Survey::default();
    let guards = preflight::inspect(link, &settings.target, tag, &mut survey).await;
    let writer = Writer::new(link);
    let driver = Driver::new(settings, &writer, &survey, tag);
    let (plan, lists) = run.plan(&survey)?;
    let schedule = Schedule::of(settings, selection, lists)?;
    let known = baseline.map_or(&[][..], Baseline::known_failures);
    if baseline.is_some() {
        writer.duplicates().allow_a_full_batch();
    }
    let mut testing = Testing::new(&run, &driver, &schedule, known, plan.cases as usize);
    let outcome =
        match guards.and_then(|()| run.go_by(plan)).and_then(|()| run.start_ledger(&survey)) {
            Ok(()) => testing.play_all().await,
            // Not even the baseline's cases may be written then.
            Err(stop) => {
                link.halt(&stop);
                Err(stop)
            }
        };
    let Testing { mut observed, findings, deleting, .. } = testing;
    if let Err(stop) = outcome {
        observed.stopped(stop);
    }
    link.budget().planned = 0;
    let deletable = (deleting == Deleting::Works).then_some(tag);
    let lab = Lab::new(&driver, selection, settings, observed.errors, deletable);
    let is_refused = matches!(observed.stop, Some(Stop::Refusing(_)));
    let mut triaged = Box::pin(triage(lab, &findings, known, is_refused)).await;
    for stop in triaged.stops.drain(..) {
        observed.stopped(stop);
    }
    if triaged.has_interference {
        observed.distrust_the_answers();
    }
    for rule in &triaged.unsettled {
        observed.leave_unsettled(rule);
    }
    let cleanup = if settings.keep {
        cleanup::keep(link)
    } else {
        cleanup::finish(link, tag, deleting).await
    };
    let mut report = report::build(&run, &survey, &observed, &findings, triaged, cleanup);
    if lists != driver.effort.lists {
        report
            .notices
            .push("to save requests, the largest batch of new members was made smaller".into());
    }
    if let Some(baseline) = baseline {
        report.compare_with(baseline);
    }
    Ok(report)
}

pub async fn plan(settings: &Settings) -> Result<Plan, UsageError> {
    let run = Run::new(settings, &CancellationToken::new())?;
    let (Run { link, selection, tag, .. }, target) = (&run, &settings.target);
    // A usage error comes before any request.
    Schedule::of(settings, selection, &[])?;
    let mut survey = Survey::default();
    let guards = preflight::inspect(link, target, tag, &mut survey).await;
    let (mut plan, _) = run.plan(&survey)?;
    plan.obstacle =
        guards.err().map(|stop| target.scrubber().text(&stop.to_string())).or(plan.obstacle);
    Ok(plan)
}

pub fn case_names(settings: &Settings) -> Result<Vec<String>, UsageError> {
    let selection = Selection::new(&settings.rules)?;
    let schedule = Schedule::of(settings, &selection, settings.depth.effort().lists)?;
    Ok(schedule.stages().flat_map(|stage| stage.waves).flatten().map(|case| case.name).collect())
}

impl<'a> Run<'a> {
    fn new(settings: &'a Settings, interrupted: &CancellationToken) -> Result<Self, UsageError> {
        let Settings { target, limits, listener, rules, .. } = settings;
        target.check_for_writing()?;
        let link = Link::new(target, *limits, listener.clone(), interrupted)?;
        if settings.keep {
            link.budget().requests_to_delete_one = 0;
        }
        let selection = Selection::new(rules)?;
        let (tag, started, date) = (Tag::random(), Instant::now(), Utc::now());
        Ok(Self { settings, selection, link, tag, started, date })
    }

    /// With the lists of cases that it is for.
    fn plan(&self, survey: &Survey) -> Result<(Plan, &'static [CaseList]), UsageError> {
        let plan_for = |lists| {
            let estimate = Estimate::of(self.settings, &self.selection, lists, survey)?;
            Ok((Plan::of(self.settings, estimate, &self.link.budget()), lists))
        };
        let effort = self.settings.depth.effort();
        let (plan, lists) = plan_for(effort.lists)?;
        match effort.smaller_lists {
            Some(smaller) if !plan.fits_at_once() && self.settings.named_cases.is_empty() => {
                plan_for(smaller)
            }
            _ => Ok((plan, lists)),
        }
    }

    fn go_by(&self, plan: Plan) -> Result<(), Stop> {
        plan.announce(&self.link.listener);
        self.link.budget().planned = plan.requests;
        plan.obstacle.map_or(Ok(()), |obstacle| Err(Stop::Unsafe(obstacle)))
    }

    fn start_ledger(&self, survey: &Survey) -> Result<(), Stop> {
        let Some(dir) = &self.settings.ledger_dir else { return Ok(()) };
        let masked =
            |slug: Option<String>| slug.map(|slug| self.settings.target.scrubber().text(&slug));
        let ([site, second_site], base_url) =
            (survey.slugs.clone().map(masked), self.link.base_url().into());
        let (email_domain, started) =
            (Some(self.settings.target.email_domain.clone()), Some(self.link.started));
        self.link.ledger.persist(
            dir,
            &self.tag,
            Header { base_url, site, second_site, email_domain, started },
        )
    }
}
