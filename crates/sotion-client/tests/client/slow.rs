//! Imports into slow sites and through impatient gateways. All times are those of a paused clock.

use std::sync::Arc;
use std::time::Duration;

use sotion_client::raw::Wait;
use sotion_client::{Batch, ErrorKind, ImportSummary, Monitor};
use tokio::time::sleep;

use crate::numbered;
use crate::site::{Habits, Reads, Site};

const SECOND: Duration = Duration::from_secs(1);

fn slow() -> Habits {
    Habits { per_new_member: SECOND / 4, ..Habits::default() }
}

/// Imports with no settings. Returns the seconds too, and checks that no batch ran twice at once.
async fn import(habits: Habits, rows: usize) -> (ImportSummary, u64, Arc<Site>) {
    let site = Site::start(habits).await;
    let summary = site.client().import(numbered(rows)).run().await;
    let seconds = site.started.elapsed().as_secs();
    assert_eq!(site.log().overlaps, 0, "{habits:?}");
    (summary, seconds, site)
}

#[tokio::test(start_paused = true)]
async fn a_slow_site_gets_each_row_once_and_outcomes_keep_coming() {
    for milliseconds in [30, 250, 400] {
        let per_new_member = Duration::from_millis(milliseconds);
        let site = Site::start(Habits { per_new_member, ..slow() }).await;
        let (mut import, mut last) = (site.client().import(numbered(1000)).start(), Duration::ZERO);
        while import.next().await.is_some() {
            let now = site.started.elapsed();
            assert!(now - last < 30 * SECOND, "{milliseconds} ms: silent from {last:?} to {now:?}");
            last = now;
        }
        assert_eq!(import.summary().to_string(), "1000 created");
        let sizes = &site.log().batch_sizes;
        assert_eq!((sizes[0], sizes.iter().sum()), (20, 1000));
    }
}

#[tokio::test(start_paused = true)]
async fn batches_grow_as_far_as_the_site_keeps_up() {
    let (_, _, site) = import(Habits::default(), 2120).await;
    assert_eq!(site.log().batch_sizes, [20, 100, 500, 500, 500, 500]);

    // One after another, these would take 250 s.
    let (_, seconds, _) = import(Habits { is_parallel: true, ..slow() }, 1000).await;
    assert!(seconds < 110, "{seconds} s");

    let (_, _, site) = import(Habits { per_batch: 15 * SECOND, ..Habits::default() }, 3000).await;
    let sizes = &site.log().batch_sizes;
    assert!(
        sizes.iter().any(|size| *size > 100),
        "a batch's fixed time kept them small: {sizes:?}"
    );
}

#[tokio::test(start_paused = true)]
async fn quick_conflicts_do_not_make_slow_creations_time_out() {
    let (summary, _, site) = import(Habits { residents: 1200, ..slow() }, 3000).await;
    assert_eq!(summary.to_string(), "1800 created, 1200 existing");
    assert_eq!(site.log().batch_sizes.iter().sum::<usize>(), 3000);
}

#[tokio::test(start_paused = true)]
async fn one_full_batch_is_given_the_time_that_a_slow_site_needs() {
    let client = Site::start(slow()).await.client();
    let reply = client.bulk_create(&Batch::new(numbered(500)).unwrap()).await.unwrap();
    assert_eq!(reply.outcomes.len(), 500);
}

#[tokio::test(start_paused = true)]
async fn batches_shrink_where_large_ones_time_out_and_store_nothing() {
    for largest in [100, 50, 7] {
        let habits = Habits { largest_batch: Some(largest), ..Habits::default() };
        let (summary, seconds, site) = import(habits, 1000).await;
        assert_eq!(summary.to_string(), "1000 created");
        let failures = site.log().batch_sizes.iter().filter(|size| **size > largest).count();
        assert!(failures == 1 && seconds < 200, "{largest}: {failures} in {seconds} s");
    }
}

#[tokio::test(start_paused = true)]
async fn a_524_with_a_pause_costs_one_pause_that_is_shown() {
    let (gateway, retry_after) = (Some((524, SECOND)), Some(120));
    let habits = Habits { largest_batch: Some(100), gateway, retry_after, ..Habits::default() };
    let site = Site::start(habits).await;
    let client = site.client();
    let monitor = Monitor::new(&client);
    let running = tokio::spawn(client.import(numbered(1000)).monitor(&monitor).run());
    sleep(60 * SECOND).await;
    let progress = monitor.progress();
    assert_eq!((progress.settled, monitor.time_left(1000)), (120, None));
    let Some(Wait::Retry(left)) = progress.wait else { panic!("{progress:?}") };
    assert!((60..70).contains(&left.as_secs()), "{left:?}");
    while monitor.progress().settled < 300 {
        sleep(SECOND / 100).await;
    }
    assert!(monitor.time_left(1000).unwrap() < 20 * SECOND, "the pause is taken to come again");
    assert_eq!(running.await.unwrap().to_string(), "1000 created");
    assert!(site.started.elapsed() < 140 * SECOND, "{:?}", site.started.elapsed());
    assert_eq!((monitor.progress().settled, monitor.progress().wait), (1000, None));
}

#[tokio::test(start_paused = true)]
async fn what_a_batch_stores_after_the_gateway_gave_up_counts_as_created() {
    for status in [504, 524, 502, 503] {
        for is_atomic in [false, true] {
            let gateway = Some((status, 7 * SECOND));
            let habits = Habits { gateway, is_atomic, residents: 30, ..slow() };
            let (summary, ..) = import(habits, 400).await;
            let counts = (summary.created + summary.created_or_existing, summary.is_complete());
            assert_eq!(counts, (370, true), "{habits:?}: {summary}");
            // With nothing created before, the first seconds of a batch are too close to call.
            assert!(summary.created_or_existing <= 8, "{habits:?}: {summary}");
        }
    }
}

#[tokio::test(start_paused = true)]
async fn once_it_has_created_someone_it_tells_every_creation_from_every_conflict() {
    let site = Site::start(Habits { residents: 50, ..slow() }).await;
    let client = site.builder().timeout(10 * SECOND).build().unwrap();
    // The first batch has 10 new members and is answered. The others have 50 or more, and time out.
    let rows = numbered(60).chain(numbered(170).skip(40)).chain(numbered(30));
    let summary = client.import(rows).batch_size(70).concurrency(1).run().await;
    assert_eq!(summary.to_string(), "120 created, 100 existing");
    assert_eq!((site.log().members.len(), summary.is_complete()), (170, true));
    assert!(site.log().reads > 0 && site.log().overlaps == 0);
}

#[tokio::test(start_paused = true)]
async fn where_the_site_cannot_be_read_the_summary_says_what_is_unknown() {
    let habits = Habits { gateway: Some((504, 3 * SECOND)), reads: Reads::Missing, ..slow() };
    let (summary, ..) = import(habits, 100).await;
    assert_eq!(summary.to_string(), "80 created, 20 existing (20 perhaps created by this import)");
}

#[tokio::test(start_paused = true)]
async fn a_size_and_a_time_out_that_are_given_win() {
    let site = Site::start(slow()).await;
    let summary = site.client().import(numbered(1000)).batch_size(500).run().await;
    assert_eq!((summary.created, &site.log().batch_sizes[..]), (1000, &[500, 500][..]));

    let site = Site::start(Habits { is_atomic: true, ..slow() }).await;
    let client = site.builder().timeout(3 * SECOND).build().unwrap();
    let summary = client.import(numbered(200)).run().await;
    assert_eq!(summary.created + summary.created_or_existing, 200, "{summary}");
    let log = site.log();
    assert!(log.batch_sizes[1..].iter().all(|size| *size < 12), "{:?}", log.batch_sizes);
    assert_eq!((log.overlaps, log.batch_sizes.iter().sum()), (0, 200));
}

#[tokio::test(start_paused = true)]
async fn a_hung_site_is_given_up_on_with_the_way_out() {
    let habits = Habits { largest_batch: Some(0), reads: Reads::Hang, ..slow() };
    let (summary, seconds, site) = import(habits, 1000).await;
    assert_eq!((summary.uncertain, summary.not_sent), (20, 980));
    let error = summary.error.unwrap();
    assert!(error.is_timeout() && error.to_string().contains("longer time-out"), "{error}");
    assert!(site.log().batch_sizes == [20] && seconds < 300, "{seconds} s");
}

#[tokio::test(start_paused = true)]
async fn a_member_that_hangs_its_batch_costs_only_itself() {
    let habits = Habits { poison: Some("m77@example.com"), ..Habits::default() };
    let (summary, _, site) = import(habits, 2000).await;
    assert_eq!(summary.to_string(), "1999 created, 1 uncertain");
    assert!(site.log().batch_sizes.len() < 100, "the batches stayed small");
}

#[tokio::test(start_paused = true)]
async fn a_stop_ends_the_wait_for_a_lost_batch() {
    let habits = Habits { gateway: Some((504, 2 * SECOND)), is_atomic: true, ..slow() };
    let client = Site::start(habits).await.client();
    let monitor = Monitor::new(&client);
    let import = client.import(numbered(100)).monitor(&monitor);
    let (stopper, running) = (import.stopper(), tokio::spawn(import.run()));
    while !matches!(monitor.progress().wait, Some(Wait::LostBatch(_))) {
        sleep(SECOND / 10).await;
    }
    stopper.stop();
    let summary = running.await.unwrap();
    assert_eq!((summary.uncertain, summary.not_sent), (20, 80));
    assert_eq!(summary.error.unwrap().kind(), ErrorKind::Stopped);
}

#[tokio::test(start_paused = true)]
async fn a_preview_says_what_it_has_not_measured() {
    let site = Site::start(slow()).await;
    let client = site.client();
    let before = client.import(numbered(1000)).preview().await.unwrap();
    assert!(before.expected_time < 10 * SECOND && before.unmeasured_time > 250 * SECOND);

    assert!(client.import(numbered(100)).run().await.is_complete());
    let after = client.import(numbered(1100).skip(100)).preview().await.unwrap();
    assert!((200..300).contains(&after.expected_time.as_secs()), "{after:?}");
    assert_eq!(after.unmeasured_time, Duration::ZERO);
}

#[tokio::test(start_paused = true)]
async fn the_time_left_is_within_a_factor_of_two() {
    for is_parallel in [false, true] {
        let site = Site::start(Habits { is_parallel, ..slow() }).await;
        let client = site.client();
        let monitor = Monitor::new(&client);
        let import = client.import(numbered(2000)).monitor(&monitor);
        assert_eq!(monitor.time_left(2000), None);
        let (running, mut estimates) = (tokio::spawn(import.run()), Vec::new());
        while !running.is_finished() {
            // It takes a few batches to find out how many the site can work on at once.
            if monitor.progress().settled >= 200 {
                estimates.push((site.started.elapsed(), monitor.time_left(2000).unwrap()));
            }
            sleep(SECOND).await;
        }
        let end = site.started.elapsed();
        estimates.retain(|(time, _)| end - *time > 15 * SECOND);
        assert!(estimates.len() > 30);
        for (time, estimate) in estimates {
            let ratio = estimate.div_duration_f64(end - time);
            assert!((0.5..2.0).contains(&ratio), "{estimate:?} at {time:?} of {end:?}");
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_given_size_that_a_gateway_cuts_off_loses_track_of_nobody() {
    let habits = Habits { gateway: Some((504, 4 * SECOND)), residents: 40, ..slow() };
    let site = Site::start(habits).await;
    // Ten new members are answered first, and the existing ones come among the lost.
    let rows = numbered(50).skip(40).chain(numbered(10).cycle().take(190)).chain(numbered(400));
    let summary = site.client().import(rows).batch_size(200).run().await;
    assert_eq!(summary.to_string(), "360 created, 240 existing");
    assert_eq!(site.log().overlaps, 0);
}
