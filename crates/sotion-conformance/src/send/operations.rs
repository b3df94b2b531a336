//! The API's operations as the harness uses them. The generated client makes the calls, and the
//! replies are read raw, since a faulty server's members have to be found and deleted too.

use std::collections::HashSet;
use std::time::{Duration, Instant};

use secrecy::ExposeSecret;
use serde_json::Value;
use sotion_client::raw::{self, Auth};
use sotion_client::{Batch, Client, Error, List, NewMember, Reply};
use uuid::Uuid;

use super::Link;
use crate::case::Caller;
use crate::error::Stop;
use crate::model::{RawReply, Sent, Site};
use crate::text::excerpt;

/// How long an outage may last before the target counts as down.
const OUTAGE: Duration = Duration::from_secs(12);
/// For a target that has never answered, or has been given up on.
const SHORT_OUTAGE: Duration = Duration::from_secs(2);
/// Ends a list that never does: 200,000 rows.
const MAX_PAGES: usize = 2000;

/// How much of a list was read.
#[derive(Debug)]
pub enum Listed {
    Whole,
    Part,
    /// Not even the first page.
    Nothing(Box<RawReply>),
}

/// Rides out an outage: backs off between attempts, and gives up in the end.
pub struct Patience<'a> {
    link: &'a Link,
    since: Option<Instant>,
}

impl<'a> Patience<'a> {
    pub fn new(link: &'a Link) -> Self {
        Self { link, since: None }
    }

    /// For an outage that has begun already.
    pub fn running(link: &'a Link) -> Self {
        Self { link, since: Some(Instant::now()) }
    }

    /// The time that the next attempt may take.
    pub fn time_left(&self) -> Option<Duration> {
        self.since.map(|since| OUTAGE.saturating_sub(since.elapsed()))
    }

    pub async fn wait_after(&mut self, failure: &RawReply) -> Result<(), Stop> {
        let lasted = self.since.get_or_insert_with(Instant::now).elapsed();
        let was_never_there = failure.status.is_none() && !self.link.was_ever_served();
        if lasted >= if was_never_there || self.link.is_given_up() { SHORT_OUTAGE } else { OUTAGE }
        {
            let way_out = match failure.summary() {
                _ if failure.timed_out => "check that it is up, or raise --timeout",
                cause if cause.contains("certificate") => "name its CA with --cacert",
                _ => "check that it is up",
            };
            return Err(Stop::Unresponsive(format!(
                "the target is unreachable ({}); {way_out}",
                failure.summary()
            )));
        }
        self.link
            .pause(
                lasted.clamp(Duration::from_millis(50), Duration::from_secs(2)),
                "the target to come back",
            )
            .await
    }
}

impl Link {
    /// Once only: if the reply is lost, the same addresses would mean something else the next time.
    pub(super) async fn post_bulk(
        &self,
        sent: &Sent,
        time_limit: Option<Duration>,
    ) -> Result<RawReply, Stop> {
        let auth = match sent.caller {
            Caller::NoKey => Auth::Nothing,
            Caller::WrongKey => Auth::Bearer(self.wrong_key.text.expose_secret()),
            Caller::Key | Caller::SecondKey | Caller::TypedClient => Auth::ClientKey,
        };
        let reply = match (sent.caller == Caller::TypedClient).then(|| typed(sent)).flatten() {
            Some(batch) => {
                self.send(sent.site(), time_limit, |client| client.bulk_create(&batch)).await
            }
            None => {
                self.send(sent.site(), time_limit, |client| {
                    raw::post_bulk_as(client, sent.body.clone(), sent.content_type, auth)
                })
                .await
            }
        }?;
        if matches!(reply.status, None | Some(504)) {
            self.abandoned_a_write();
        }
        Ok(reply)
    }

    /// The inner error is the reply of a target that does not tell.
    pub async fn site_slug(&self, site: Site) -> Result<Result<String, RawReply>, Stop> {
        let reply = self.call(site, Client::site).await?;
        if reply.status == Some(401) || reply.is_redirect() {
            return Err(Stop::Refusing(reply.explain_refusal(site)));
        }
        let slug = reply.json["data"]["slug"].as_str().filter(|_| reply.is_success());
        Ok(slug.map(|slug| self.mask(&excerpt(slug))).ok_or(reply))
    }

    /// For a call that is harmless to repeat: sends it until a real reply comes.
    pub async fn call<'a, T, F: Future<Output = Result<Reply<T>, Error>>>(
        &'a self,
        site: Site,
        call: impl Fn(&'a Client) -> F,
    ) -> Result<RawReply, Stop> {
        let mut patience = Patience::new(self);
        loop {
            let mut reply = self.send(site, patience.time_left(), &call).await?;
            if !reply.is_transient() {
                reply.follows_a_loss = patience.since.is_some();
                return Ok(reply);
            }
            patience.wait_after(&reply).await?;
        }
    }

    /// Hands each page's rows to `take`, for as long as that asks for more.
    pub async fn list<T>(
        &self,
        site: Site,
        list: impl Fn(&Client) -> List<T>,
        mut take: impl FnMut(&[Value]) -> bool,
    ) -> Result<Listed, Stop> {
        let mut cursors = HashSet::new();
        let mut cursor: Option<Uuid> = None;
        loop {
            let page = |client| {
                let mut list = cursor.into_iter().fold(list(client), List::after);
                async move { list.next_page().await.expect("a new list has a first page") }
            };
            let reply = self.call(site, page).await?;
            let Some(rows) = reply.successful_rows() else {
                return Ok(if cursor.is_none() {
                    Listed::Nothing(Box::new(reply))
                } else {
                    Listed::Part
                });
            };
            let (wants_more, pagination) = (take(rows), &reply.json["pagination"]);
            if pagination["hasMore"] == false {
                return Ok(Listed::Whole);
            }
            cursor = pagination["nextCursor"].as_str().and_then(|next| next.parse().ok());
            if !wants_more
                || cursors.len() >= MAX_PAGES
                || !cursor.is_some_and(|next| cursors.insert(next))
            {
                return Ok(Listed::Part);
            }
        }
    }
}

fn typed(sent: &Sent) -> Option<Batch> {
    let members = sent.items.iter().map(|item| {
        let member = NewMember::new(&item.email).paid(item.paid.unwrap_or(false));
        item.name.text().into_iter().fold(member, NewMember::display_name)
    });
    Some(Batch::new(members).ok()?.groups(sent.custom_groups()))
}
