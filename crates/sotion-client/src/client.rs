//! The client, and the calls that are written by hand. The rest are generated: see `operations`.

use std::sync::Arc;

use futures_util::stream::{self, Stream};
use tokio_util::sync::CancellationToken;
use uuid::Uuid;

use crate::call::Rules;
use crate::operations::{GetMember, GetSite, ListMembers, ListWebhooks};
use crate::transport::Transport;
use crate::types::{AccessGroup, Member, MemberStatus, NewAccessGroup, NewMember, Webhook};
use crate::{
    Batch, BatchResult, ClientBuilder, Error, ErrorKind, ImportBuilder, List, Reply, generated,
};

/// A connection to one site. Clones are cheap, and share connections and the rate limit.
///
/// Every call fails with an [`Error`], whose [`kind`](Error::kind) tells the causes apart.
#[derive(Clone)]
pub struct Client {
    pub(crate) transport: Arc<Transport>,
    /// Set in an import's own copy. It sends each request once, and none after this is cancelled.
    pub(crate) halt: Option<CancellationToken>,
}

impl Client {
    /// A client with default settings. Spaces around `key` and a slash after `base_url` are fine.
    pub fn new(key: impl AsRef<str>, base_url: impl Into<String>) -> Result<Self, Error> {
        Self::builder(key).base_url(base_url).build()
    }

    /// A client for `SOTION_API_KEY` and `SOTION_BASE_URL`: see [`ClientBuilder::from_env`].
    pub fn from_env() -> Result<Self, Error> {
        ClientBuilder::from_env()?.build()
    }

    /// Starts a client with other settings.
    pub fn builder(key: impl AsRef<str>) -> ClientBuilder {
        ClientBuilder::new(key.as_ref())
    }

    /// The base URL, with no trailing slash.
    pub fn base_url(&self) -> &str {
        &self.transport.base_url
    }

    /// Prepares to create any number of members. They are read as they are needed.
    ///
    /// **Members who exist already stay as they are**, outside the groups and with their old name and
    /// flag, unless you ask for [`update_existing`](ImportBuilder::update_existing).
    pub fn import<I: IntoIterator<Item = NewMember>>(
        &self,
        members: I,
    ) -> ImportBuilder<stream::Iter<I::IntoIter>> {
        // With `impl Stream`, rustc cannot prove an import over `rows.iter().map(…)` to be `Send`.
        self.import_stream(stream::iter(members))
    }

    /// Like [`import`](Self::import), for members that arrive asynchronously.
    pub fn import_stream<S: Stream<Item = NewMember>>(&self, members: S) -> ImportBuilder<S> {
        ImportBuilder::new(self.clone(), members)
    }

    /// `POST /members/bulk`, once: if the reply is lost, the batch is not sent again, and
    /// [`Error::may_have_written`] is true. `Ok` does not mean that every member was created.
    pub async fn bulk_create(&self, batch: &Batch) -> Result<Reply<BatchResult>, Error> {
        self.send_bulk(&batch.request).await
    }

    /// The site that the key opens. The same as [`get_site`](Self::get_site).
    pub fn site(&self) -> GetSite {
        self.get_site()
    }

    /// The members that pass `filter`, newest first. [`list_members`](Self::list_members) has
    /// every parameter.
    pub fn members(&self, filter: MemberFilter) -> List<Member> {
        let list = self.list_members();
        let list = filter.email.into_iter().fold(list, ListMembers::email);
        let list = filter.text.into_iter().fold(list, ListMembers::q);
        let list = filter.status.into_iter().fold(list, ListMembers::status);
        let list = filter.verified.into_iter().fold(list, ListMembers::verified);
        filter.paid.into_iter().fold(list, ListMembers::paid).stream()
    }

    /// One member, with its groups. The same as [`get_member`](Self::get_member).
    pub fn member(&self, id: Uuid) -> GetMember {
        self.get_member(id)
    }

    /// Every custom and scope group, from [`list_access_groups`](Self::list_access_groups).
    pub fn access_groups(&self) -> List<AccessGroup> {
        self.list_access_groups().stream()
    }

    /// Creates a custom group from plain text, whose lengths are checked first. The `name` is
    /// unique in the site. [`create_access_group_from`](Self::create_access_group_from) takes every
    /// field.
    pub async fn create_access_group(
        &self,
        name: &str,
        description: Option<&str>,
    ) -> Result<Reply<AccessGroup>, Error> {
        let invalid = |field, why| {
            Error::new(ErrorKind::InvalidInput, format!("the group's {field} is {why}"))
        };
        let mut group = NewAccessGroup::new(name.parse().map_err(|why| invalid("name", why))?);
        if let Some(text) = description {
            group = group.description(text.parse().map_err(|why| invalid("description", why))?);
        }
        self.create_access_group_from(group).await
    }

    /// A group's members, from [`list_access_group_members`](Self::list_access_group_members).
    /// They lack `created_at` and `updated_at`.
    pub fn access_group_members(&self, id: Uuid) -> List<Member> {
        self.list_access_group_members(id).stream()
    }

    /// All webhooks, or those that listen for `event`, from [`list_webhooks`](Self::list_webhooks).
    pub fn webhooks(&self, event: Option<&str>) -> List<Webhook> {
        event.into_iter().fold(self.list_webhooks(), ListWebhooks::event).stream()
    }

    pub(crate) fn call(&self, rules: Rules) -> generated::Client {
        generated::Client::start(self, rules)
    }
}

/// Leaves out the key, and the HTTP client with its default headers.
impl std::fmt::Debug for Client {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Client").field("base_url", &self.base_url()).finish_non_exhaustive()
    }
}

/// Which members [`Client::members`] lists. The default is all of them.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct MemberFilter {
    email: Option<String>,
    text: Option<String>,
    status: Option<MemberStatus>,
    verified: Option<bool>,
    paid: Option<bool>,
}

impl MemberFilter {
    /// Only the member with exactly this address.
    pub fn email(self, email: impl Into<String>) -> Self {
        Self { email: Some(email.into()), ..self }
    }

    /// Only members whose address or name contains `text`, in any letter case.
    pub fn containing(self, text: impl Into<String>) -> Self {
        Self { text: Some(text.into()), ..self }
    }

    /// Only members with this status.
    pub fn status(self, status: impl Into<MemberStatus>) -> Self {
        Self { status: Some(status.into()), ..self }
    }

    /// Only members who have, or have not, followed a login link.
    pub fn verified(self, verified: bool) -> Self {
        Self { verified: Some(verified), ..self }
    }

    /// Only members who are, or are not, flagged as payers.
    pub fn paid(self, paid: bool) -> Self {
        Self { paid: Some(paid), ..self }
    }
}
