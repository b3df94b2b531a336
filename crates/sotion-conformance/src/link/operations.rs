//! The API's operations as the harness uses them. The generated client makes the calls, and the
//! replies are read raw, since a faulty server's members have to be found and deleted too.

use std::collections::HashSet;

use secrecy::ExposeSecret;
use serde_json::Value;
use sotion_client::raw::Allowance;
use sotion_client::raw::{self, Auth};
use sotion_client::{Batch, Client, Error, List, NewMember, Reply};
use uuid::Uuid;

use super::call::Terms;
use super::{Link, Try};
use crate::case::Caller;
use crate::error::Stop;
use crate::history::{RawReply, Sent, Site};
use crate::text::excerpt;

/// Stops reading an endless list, at 200,000 rows.
const MAX_PAGES: usize = 2000;

/// How much of a list was read.
#[derive(Debug)]
pub enum Listed {
    Whole,
    Part,
    /// Not even the first page.
    Nothing(Box<RawReply>),
}

/// Why no further page of a list was read.
#[derive(Debug)]
pub enum End {
    Whole,
    /// No more was asked for, or the list has too many pages.
    Stopped,
    /// This reply has no rows, or does not say how to go on.
    Broken {
        reply: Box<RawReply>,
        is_first_page: bool,
    },
}

impl Link {
    /// Does not retry a lost reply. The lost request may have created its members, and a retry
    /// would then get conflicts.
    pub(super) async fn post_bulk(&self, sent: &Sent, attempt: Try) -> Result<RawReply, Stop> {
        let auth = match sent.request.caller {
            Caller::NoKey => Auth::Nothing,
            Caller::WrongKey => Auth::Bearer(self.wrong_key.text.expose_secret()),
            Caller::Key | Caller::SecondKey | Caller::TypedClient => Auth::ClientKey,
        };
        let (site, items) = (sent.site(), sent.items.len());
        let terms = Terms { site, items, is_repeatable: false, attempt };
        match (sent.request.caller == Caller::TypedClient).then(|| typed(sent)).flatten() {
            Some(batch) => self.send(terms, |client| client.bulk_create(&batch)).await,
            None => {
                self.send(terms, |client| {
                    raw::post_bulk(client, sent.envelope, sent.body.clone(), auth)
                })
                .await
            }
        }
    }

    /// Before a write of so many members: see `Budget::wait_to_see_a_window`.
    pub(super) async fn see_a_whole_window(&self, members: u64) -> Result<(), Stop> {
        loop {
            let before = self.budget().pace.allowance;
            let Some(wait) = self.budget().wait_to_see_a_window(members) else { return Ok(()) };
            self.budget().fits(members)?;
            if self.budget().time_left(members).is_some_and(|left| left < wait) {
                return Err(Stop::OverBudget("--max-time"));
            }
            self.pause(wait, "the rate limit").await?;
            self.call(Site::First, Client::get_site).await?;
            // The reply may lack the headers, and more of the same would then teach nothing.
            let window = |allowance: Option<Allowance>| allowance.map(|it| it.window);
            if window(self.budget().pace.allowance) == window(before) {
                return Ok(());
            }
        }
    }

    /// The inner error is the reply, if it has no slug.
    pub async fn site_slug(&self, site: Site) -> Result<Result<String, RawReply>, Stop> {
        let reply = self.call(site, Client::get_site).await?;
        if reply.status == Some(401) || reply.is_redirect() || reply.is_challenge() {
            return Err(Stop::Refusing(reply.explain_refusal(site)));
        }
        let slug = if reply.is_success() { reply.json["data"]["slug"].as_str() } else { None };
        Ok(slug.map(excerpt).ok_or(reply))
    }

    /// For a call that is harmless to repeat: sends it until a real reply comes.
    pub async fn call<'a, T, F: Future<Output = Result<Reply<T>, Error>> + Send>(
        &'a self,
        site: Site,
        call: impl Fn(&'a Client) -> F + Send,
    ) -> Result<RawReply, Stop> {
        self.send(Terms { site, is_repeatable: true, ..Terms::default() }, call).await
    }

    /// Hands each page's rows to `take`, for as long as that asks for more.
    pub async fn list<T: Send>(
        &self,
        site: Site,
        list: impl Fn(&Client) -> List<T> + Sync,
        mut take: impl FnMut(&[Value]) -> bool,
    ) -> Result<Listed, Stop> {
        let take = |reply: &mut RawReply| reply.successful_rows().is_some_and(&mut take);
        Ok(match Box::pin(self.walk(site, list, take)).await? {
            End::Whole => Listed::Whole,
            End::Broken { reply, is_first_page: true } => Listed::Nothing(reply),
            End::Broken { .. } | End::Stopped => Listed::Part,
        })
    }

    /// Like `list`, but `take` gets each reply, and may mend it before its cursor is read.
    pub async fn walk<T: Send>(
        &self,
        site: Site,
        list: impl Fn(&Client) -> List<T> + Sync,
        mut take: impl FnMut(&mut RawReply) -> bool,
    ) -> Result<End, Stop> {
        let mut cursors = HashSet::new();
        let mut cursor: Option<Uuid> = None;
        loop {
            let page = |client| {
                let mut list = cursor.into_iter().fold(list(client), List::after);
                async move { list.next_page().await.expect("a new list has a first page") }
            };
            let mut reply = self.call(site, page).await?;
            let wants_more = take(&mut reply);
            if reply.successful_rows().is_none() {
                return Ok(End::Broken { reply: Box::new(reply), is_first_page: cursor.is_none() });
            }
            let pagination = &reply.json["pagination"];
            if pagination["hasMore"] == false {
                return Ok(End::Whole);
            } else if !wants_more || cursors.len() >= MAX_PAGES {
                return Ok(End::Stopped);
            }
            cursor = pagination["nextCursor"].as_str().and_then(|next| next.parse().ok());
            if !cursor.is_some_and(|next| cursors.insert(next)) {
                return Ok(End::Broken { reply: Box::new(reply), is_first_page: false });
            }
        }
    }
}

fn typed(sent: &Sent) -> Option<Batch> {
    let members = sent.items.iter().map(|item| {
        let member = NewMember::new(&item.email).paid(item.paid.unwrap_or(false));
        member.maybe_display_name(item.name.text())
    });
    Some(Batch::new(members).ok()?.groups(sent.custom_groups()))
}
