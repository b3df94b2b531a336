//! An imagined slow site on a paused clock. It goes on with a batch after the client has left.

use std::collections::{HashMap, HashSet};
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::{Duration, SystemTime};

use axum::http::Uri;
use axum::response::{IntoResponse, Response};
use serde_json::{Value, json};
use sotion_client::chrono::{DateTime, SecondsFormat, Utc};
use sotion_client::{Client, ClientBuilder, Uuid};
use tokio::time::{Instant, sleep, timeout};

use crate::{KEY, keep_ticking, reply, results};

/// The site's clock at the start, which is decades off ours.
const EPOCH: Duration = Duration::from_secs(978_307_200);

#[derive(Clone, Copy, Debug, Default)]
pub struct Habits {
    pub per_batch: Duration,
    pub per_new_member: Duration,
    /// Whether batches run side by side at full speed, and do not share one worker.
    pub is_parallel: bool,
    /// Whether a batch's members show only when all are stored.
    pub is_atomic: bool,
    /// A gateway answers with this status after this time.
    pub gateway: Option<(u16, Duration)>,
    pub retry_after: Option<u64>,
    /// Larger batches are never answered, and store nothing.
    pub largest_batch: Option<usize>,
    /// Nor is a batch with this address.
    pub poison: Option<&'static str>,
    pub reads: Reads,
    /// Members `m0` and up that have been there for a day.
    pub residents: usize,
}

#[derive(Clone, Copy, Debug, Default)]
pub enum Reads {
    #[default]
    Work,
    Missing,
    Hang,
}

#[derive(Default)]
pub struct Log {
    /// Oldest first.
    pub members: Vec<Value>,
    pub batch_sizes: Vec<usize>,
    /// The addresses that came in a batch while an earlier batch with them was still running.
    pub overlaps: usize,
    pub reads: usize,
    stored: HashSet<String>,
    running: HashSet<String>,
}

pub struct Site {
    habits: Habits,
    base_url: String,
    pub started: Instant,
    log: Mutex<Log>,
    worker: tokio::sync::Mutex<()>,
}

impl Site {
    pub async fn start(habits: Habits) -> Arc<Self> {
        keep_ticking();
        let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
        let base_url = format!("http://{}", listener.local_addr().unwrap());
        let (log, worker) = Default::default();
        let site = Arc::new(Self { habits, base_url, started: Instant::now(), log, worker });
        for n in 0..habits.residents {
            let yesterday = site.now() - Duration::from_hours(24);
            site.store(site.member(&json!({ "email": format!("m{n}@example.com") }), yesterday));
        }
        let served = Arc::clone(&site);
        let handler = move |uri: Uri, body: String| async move {
            let answer = match body.parse() {
                Ok(request) => served.behind_gateway(request).await,
                Err(_) => served.list(&uri).await,
            };
            ([("date", httpdate::fmt_http_date(served.now()))], answer).into_response()
        };
        tokio::spawn(axum::serve(listener, axum::Router::new().fallback(handler)).into_future());
        site
    }

    pub fn builder(&self) -> ClientBuilder {
        Client::builder(KEY).base_url(&self.base_url)
    }

    pub fn client(&self) -> Client {
        self.builder().build().unwrap()
    }

    pub fn log(&self) -> MutexGuard<'_, Log> {
        self.log.lock().unwrap()
    }

    fn now(&self) -> SystemTime {
        SystemTime::UNIX_EPOCH + EPOCH + self.started.elapsed()
    }

    async fn behind_gateway(self: &Arc<Self>, request: Value) -> Response {
        let work = tokio::spawn(Arc::clone(self).bulk(request));
        let (status, patience) = self.habits.gateway.unwrap_or((504, Duration::from_hours(24)));
        timeout(patience, work).await.map(Result::unwrap).unwrap_or_else(|_| {
            let pause = self.habits.retry_after.map(|time| [("retry-after", time.to_string())]);
            (pause, reply(status, "<html>")).into_response()
        })
    }

    async fn bulk(self: Arc<Self>, request: Value) -> Response {
        let (habits, items) = (self.habits, request["members"].as_array().unwrap());
        let emails: HashSet<_> = items.iter().map(|item| email_of(item).to_owned()).collect();
        self.log().batch_sizes.push(items.len());
        if habits.largest_batch.is_some_and(|most| items.len() > most)
            || habits.poison.is_some_and(|poison| emails.contains(poison))
        {
            return std::future::pending().await;
        }
        for email in &emails {
            let mut log = self.log();
            log.overlaps += usize::from(!log.running.insert(email.clone()));
        }
        sleep(habits.per_batch).await;
        let (mut data, mut unstored) = (Vec::new(), Vec::new());
        for item in items {
            if self.log().stored.contains(email_of(item)) {
                data.push(json!({ "email": item["email"], "status": "conflict", "error": {} }));
                continue;
            }
            let _busy = if habits.is_parallel { None } else { Some(self.worker.lock().await) };
            sleep(habits.per_new_member).await;
            let member = self.member(item, self.now());
            data.push(json!({ "email": item["email"], "status": "created", "member": member }));
            if habits.is_atomic { unstored.push(member) } else { self.store(member) }
        }
        unstored.into_iter().for_each(|member| self.store(member));
        self.log().running.retain(|email| !emails.contains(email));
        results(data.into())
    }

    /// Like Ghost, it keeps times in whole seconds.
    fn member(&self, item: &Value, time: SystemTime) -> Value {
        let number: u128 = email_of(item).trim_matches(|c: char| !c.is_numeric()).parse().unwrap();
        let time = DateTime::<Utc>::from(time).to_rfc3339_opts(SecondsFormat::Secs, true);
        json!({ "id": Uuid::from_u128(number), "email": item["email"], "createdAt": time })
    }

    fn store(&self, member: Value) {
        let mut log = self.log();
        log.stored.insert(email_of(&member).to_owned());
        let at = log
            .members
            .partition_point(|old| old["createdAt"].as_str() <= member["createdAt"].as_str());
        log.members.insert(at, member);
    }

    /// Newest first, whatever is asked. A cursor is the number of older rows.
    async fn list(&self, uri: &Uri) -> Response {
        self.log().reads += 1;
        match self.habits.reads {
            Reads::Work => {}
            Reads::Missing => return reply(404, ""),
            Reads::Hang => std::future::pending().await,
        }
        let pairs = uri.query().unwrap_or_default().split('&');
        let query: HashMap<_, _> = pairs.filter_map(|pair| pair.split_once('=')).collect();
        let log = self.log();
        let cursor = query.get("after").map(|id| id.parse::<Uuid>().unwrap().as_u128() as usize);
        let end = cursor.unwrap_or(log.members.len());
        let start = end.saturating_sub(100);
        let rows = Vec::from_iter(log.members[start..end].iter().rev());
        let next = Uuid::from_u128(start as u128);
        let pagination = json!({ "hasMore": start > 0, "nextCursor": next });
        reply(200, json!({ "data": rows, "pagination": pagination }))
    }
}

fn email_of(item: &Value) -> &str {
    item["email"].as_str().unwrap()
}
