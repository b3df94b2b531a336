//! The pacer against imagined servers, on a paused clock.

use std::cell::{Cell, RefCell};
use std::time::Duration;

use futures_util::FutureExt;
use futures_util::future::join_all;
use tokio::time::{Instant, sleep};

use super::pacer::{Pacer, Permit};
use crate::reply::{Head, Reply};

const SECOND: Duration = Duration::from_secs(1);
const PATIENT: Duration = Duration::from_hours(1);
/// The server's clock, which is decades off ours.
const SERVER_NOW: u64 = 978_307_200;

impl Permit<'_> {
    fn observe(self, head: &Head) {
        self.record(&Ok(Reply::bare(head.clone())));
    }
}

fn head(remaining: &str, reset: u64) -> Head {
    Head::of(
        200,
        &[
            ("date", "Mon, 01 Jan 2001 00:00:00 GMT"),
            ("x-ratelimit-limit", "10"),
            ("x-ratelimit-remaining", remaining),
            ("x-ratelimit-reset", &reset.to_string()),
        ],
    )
}

async fn after(heads: &[Head]) -> Pacer {
    let pacer = Pacer::default();
    for head in heads {
        pacer.turn_for(0).await.observe(head);
    }
    pacer
}

fn admitted_at_once(pacer: &Pacer) -> usize {
    let permits: Vec<_> = (0..20).map_while(|_| pacer.turn_for(0).now_or_never()).collect();
    permits.len()
}

#[tokio::test(start_paused = true)]
async fn no_more_go_at_once_than_are_known_to_remain() {
    assert_eq!(admitted_at_once(&after(&[]).await), 1);
    assert_eq!(admitted_at_once(&after(&[head("3", SERVER_NOW + 30)]).await), 3);
    assert_eq!(
        admitted_at_once(&after(&[head("3", SERVER_NOW + 30), Head::of(400, &[])]).await),
        2
    );
    assert_eq!(admitted_at_once(&after(&[Head::of(200, &[])]).await), 20);
}

#[tokio::test(start_paused = true)]
async fn a_spent_window_is_waited_out_by_the_servers_clock() {
    let pacer = after(&[head("0", SERVER_NOW + 30)]).await;
    assert_eq!(pacer.pause(), Some(30 * SECOND));
    let start = Instant::now();
    drop(pacer.turn_for(0).await);
    assert_eq!(start.elapsed(), 30 * SECOND);
}

#[tokio::test(start_paused = true)]
async fn absurd_headers_hold_nothing_up() {
    for head in [
        head("0", SERVER_NOW * 1000),
        head("0", u64::MAX),
        head("0", 60),
        head("-1", SERVER_NOW + 9),
    ] {
        assert_eq!(after(&[head]).await.pause(), None);
    }
}

#[tokio::test(start_paused = true)]
async fn a_window_with_no_usable_reset_is_measured_by_its_renewal() {
    for reset in [60, SERVER_NOW * 1000, SERVER_NOW + 40_000_000] {
        let pacer = after(&[head("7", reset), head("8", reset)]).await;
        let mut seen = Vec::new();
        for remaining in ["6", "9", "8"] {
            sleep(20 * SECOND).await;
            pacer.turn_for(0).await.observe(&head(remaining, reset));
            let now = pacer.pace().allowance.filter(|now| !now.has_reset).unwrap();
            seen.push((now.remaining, now.window.as_secs(), now.has_renewed));
        }
        assert_eq!(seen, [(6, 20, false), (9, 40, true), (8, 40, true)]);
    }
}

#[tokio::test(start_paused = true)]
async fn a_429_waits_as_told_or_in_the_end_for_the_window() {
    let told = after(&[Head::of(429, &[("retry-after", "7")])]).await;
    assert_eq!(told.pause(), Some(7 * SECOND));

    for (window, wait) in [(33, 30), (900, 60)] {
        let mut heads = vec![head("9", SERVER_NOW + window)];
        heads.extend(vec![Head::of(429, &[]); 3]);
        let pacer = after(&heads).await;
        assert_eq!(pacer.pause(), None);
        sleep(3 * SECOND).await;
        pacer.turn_for(0).await.observe(&Head::of(429, &[]));
        assert_eq!(pacer.pause(), Some(wait * SECOND));
    }
}

#[tokio::test(start_paused = true)]
async fn a_503_that_names_a_pause_holds_every_request_back() {
    let pacer = after(&[Head::of(200, &[]), Head::of(503, &[("retry-after", "30")])]).await;
    assert_eq!(admitted_at_once(&pacer), 0);
    sleep(30 * SECOND).await;
    assert_eq!(admitted_at_once(&pacer), 1);
    assert_eq!(after(&[Head::of(200, &[("retry-after", "30")])]).await.pause(), None);
}

/// Whether a request is served, from the seconds since the start.
type Server = Box<dyn FnMut(f64) -> bool>;

/// As nginx's `limit_req` with `nodelay`.
fn bucket(rate: f64, burst: f64) -> Server {
    let (mut tokens, mut filled) = (burst + 1.0, 0.0);
    Box::new(move |now| {
        (tokens, filled) = ((tokens + (now - filled) * rate).min(burst + 1.0), now);
        let is_served = tokens >= 1.0;
        tokens -= f64::from(is_served);
        is_served
    })
}

fn windows(allowance: u32, seconds: f64) -> Server {
    let (mut window, mut used) = (0.0, 0);
    Box::new(move |now| {
        let current = (now / seconds).floor();
        (used, window) = (if current == window { used + 1 } else { 1 }, current);
        used <= allowance
    })
}

fn chance(percent: u64) -> Server {
    let mut state = 1_u64;
    Box::new(move |_| {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        (state >> 33) % 100 >= percent
    })
}

/// Eight workers get 1,000 requests served. Returns the refusals and the seconds.
async fn work(pacer: &Pacer, server: Server, status: u16, latency_ms: u64) -> (u32, u64) {
    let (server, start) = (RefCell::new(server), Instant::now());
    let (begun, refused) = (Cell::new(0), Cell::new(0));
    let worker = async || {
        while begun.replace(begun.get() + 1) < 1000 {
            let mut is_repeat = false;
            loop {
                let permit = pacer.turn_for(0).await;
                let is_served = server.borrow_mut()(start.elapsed().as_secs_f64());
                sleep(Duration::from_millis(latency_ms)).await;
                permit
                    .repeating(is_repeat)
                    .observe(&Head::of(if is_served { 200 } else { status }, &[]));
                if is_served {
                    break;
                }
                refused.set(refused.get() + 1);
                is_repeat = true;
                sleep(SECOND / 20).await;
            }
        }
    };
    join_all((0..8).map(|_| worker())).await;
    (refused.get(), start.elapsed().as_secs())
}

#[tokio::test(start_paused = true)]
async fn a_limit_with_no_headers_is_found_and_mostly_used() {
    for status in [429, 503] {
        for latency in [2, 40, 300] {
            for (name, server, rate) in [
                ("burst", bucket(10.0, 20.0), 10),
                ("no burst", bucket(10.0, 0.0), 10),
                ("slow", bucket(1.0, 5.0), 1),
                ("windows", windows(10, 1.0), 10),
            ] {
                let (refused, seconds) = work(&Pacer::default(), server, status, latency).await;
                let result = format!("{name}, {status}, {latency} ms: {refused} in {seconds} s");
                assert!(refused < 130 && seconds < 1500 / rate, "{result}");
            }
        }
    }
}

#[tokio::test(start_paused = true)]
async fn long_windows_with_no_headers_are_used_in_full() {
    for status in [429, 503] {
        let (refused, seconds) = work(&Pacer::default(), windows(100, 60.0), status, 20).await;
        assert!(refused < 200 && seconds < 660, "{status}: {refused} in {seconds} s");
    }
}

#[tokio::test(start_paused = true)]
async fn the_pace_recovers_from_a_limit_that_has_gone_and_from_an_outage() {
    let mut limit = bucket(10.0, 20.0);
    let lifted: Server = Box::new(move |now| now > 20.0 || limit(now));
    let outage: Server = Box::new(|now| !(0.1..20.0).contains(&now));
    let mut is_first = true;
    let flapping: Server = Box::new(move |now| {
        !(0.1..35.0).contains(&now) || (now > 15.0 && std::mem::take(&mut is_first))
    });
    for server in [lifted, outage, flapping] {
        let pacer = Pacer::default();
        let (_, seconds) = work(&pacer, server, 503, 10).await;
        assert!(seconds < 70, "{seconds} s");
        assert_eq!(admitted_at_once(&pacer), 20);
    }
}

#[tokio::test(start_paused = true)]
async fn a_very_slow_pace_is_forgotten_in_minutes() {
    let mut limit = bucket(0.3, 2.0);
    let lifted: Server = Box::new(move |now| now > 120.0 || limit(now));
    let (_, seconds) = work(&Pacer::default(), lifted, 429, 10).await;
    assert!(seconds < 400, "{seconds} s");
}

#[tokio::test(start_paused = true)]
async fn refusals_by_chance_do_not_make_it_crawl() {
    for status in [429, 503] {
        for percent in [3, 7, 12, 20] {
            let (_, seconds) = work(&Pacer::default(), chance(percent), status, 20).await;
            assert!(seconds < 50, "{status}, {percent}%: {seconds} s");
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_request_that_always_gets_503_slows_nobody() {
    let (pacer, start) = (after(&[Head::of(200, &[])]).await, Instant::now());
    for _ in 0..50 {
        pacer.turn_for(0).await.repeating(true).observe(&Head::of(503, &[]));
        pacer.turn_for(0).await.observe(&Head::of(200, &[]));
    }
    assert_eq!(start.elapsed(), Duration::ZERO);
}

#[tokio::test(start_paused = true)]
async fn saved_turns_go_together_at_a_slow_pace() {
    let pacer = Pacer::default();
    work(&pacer, bucket(10.0, 20.0), 429, 2).await;
    sleep(SECOND).await;
    assert_eq!(admitted_at_once(&pacer), 1);
    let start = Instant::now();
    pacer.save_turns(4, PATIENT).await;
    assert!(start.elapsed() >= 4 * pacer.pace().gap);
    assert_eq!(admitted_at_once(&pacer), 4);
}

/// Allows 600 members in 2 s, and says nothing but 429. Returns whether `members` were served.
async fn send_members(
    pacer: &Pacer,
    used: &Cell<(u64, usize)>,
    start: Instant,
    members: usize,
) -> bool {
    let permit = pacer.turn_for(members).await;
    let window = start.elapsed().as_secs() / 2;
    let spent = members.max(1) + if used.get().0 == window { used.get().1 } else { 0 };
    if spent <= 600 {
        used.set((window, spent));
    }
    sleep(Duration::from_millis(2)).await;
    permit.record(&Ok(Reply::bare(Head::of(if spent <= 600 { 200 } else { 429 }, &[]))));
    spent <= 600
}

#[tokio::test(start_paused = true)]
async fn refused_batches_do_not_slow_single_requests() {
    let (pacer, used, start) = (Pacer::default(), Cell::new((0, 0)), Instant::now());
    for _ in 0..20 {
        while !send_members(&pacer, &used, start, 500).await {}
    }
    let foreseen = pacer.pace().wait_for(20, 10_000);
    assert!((start.elapsed() / 2..start.elapsed() * 2).contains(&foreseen), "{foreseen:?}");
    let (batches_done, mut served) = (Instant::now(), 0);
    while served < 550 {
        served += u32::from(send_members(&pacer, &used, start, 0).await);
    }
    assert!(batches_done.elapsed() < 8 * SECOND, "{:?}", batches_done.elapsed());
}

#[tokio::test(start_paused = true)]
async fn the_headers_show_whether_members_are_counted_and_what_that_means_for_the_time() {
    for (remaining, counts_members, seconds) in [("500", true, 90), ("599", false, 0)] {
        let (pacer, mut head) = (Pacer::default(), head(remaining, SERVER_NOW + 30));
        head.headers.insert("x-ratelimit-limit", 600.into());
        pacer.turn_for(100).await.record(&Ok(Reply::bare(head)));
        let pace = pacer.pace();
        assert_eq!(pace.allowance.unwrap().counts_members, counts_members);
        assert_eq!(pace.time_for(4, 2000, 1), seconds * SECOND);
    }
}

#[tokio::test(start_paused = true)]
async fn another_callers_spending_is_not_taken_for_the_cost_of_members() {
    for spent_by_others in [0, 3, 11, 26, 200] {
        let (pacer, mut remaining) = (Pacer::default(), 10_000 - spent_by_others);
        for members in [0, 1, 12, 0, 30, 0, 0, 15, 100, 2, 500] {
            remaining -= 1 + spent_by_others;
            let mut head = head(&remaining.to_string(), SERVER_NOW + 30);
            head.headers.insert("x-ratelimit-limit", 10_000.into());
            pacer.turn_for(members).await.observe(&head);
            assert!(!pacer.pace().allowance.unwrap().counts_members, "{spent_by_others}");
        }
    }
}

#[tokio::test(start_paused = true)]
async fn new_and_existing_members_are_timed_apart() {
    let pacer = Pacer::default();
    let time_a_batch = async |created: usize, seconds| {
        let permit = pacer.turn_for(100).await;
        sleep(SECOND * seconds).await;
        let body = r#""created""#.repeat(created + 1).into();
        permit.record(&Ok(Reply { body, ..Reply::bare(Head::of(207, &[])) }));
        pacer.pace().time_for_members(100, 1000).as_secs_f64().round()
    };
    assert_eq!(time_a_batch(100, 25).await, 275.0);
    // One of its two seconds goes into the four creations.
    assert_eq!(time_a_batch(4, 2).await, 35.0);
}
