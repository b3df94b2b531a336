//! The client, and its ten operations.

use std::num::NonZeroU64;
use std::sync::Arc;

use futures_util::stream::{self, Stream};
use uuid::Uuid;

use crate::transport::Transport;
use crate::types::{
    AccessGroup, BulkCreateRequest, Member, MemberDetail, MemberStatus, NewAccessGroup, NewMember,
    Site, Webhook,
};
use crate::{
    Batch, BatchResult, ClientBuilder, Error, ErrorKind, ImportBuilder, List, Reply, generated,
    matching,
};

/// The largest page that the API serves, so that lists take the fewest requests.
const PAGE_SIZE: Option<NonZeroU64> = NonZeroU64::new(100);

/// A connection to one site. Clones are cheap, and share connections and the rate limit.
///
/// Every call fails with an [`Error`], whose [`kind`](Error::kind) tells the causes apart.
#[derive(Clone)]
pub struct Client {
    pub(crate) transport: Arc<Transport>,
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
    pub fn import<I: IntoIterator<Item = NewMember>>(
        &self,
        members: I,
    ) -> ImportBuilder<impl Stream<Item = NewMember> + use<I>> {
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

    pub(crate) async fn send_bulk(
        &self,
        request: &BulkCreateRequest,
    ) -> Result<Reply<BatchResult>, Error> {
        let call = self.call();
        let mut reply = call.finish(call.bulk_create_members(request).await).map_err(|error| {
            if request.access_group_ids.is_empty() { error } else { error.blaming_the_group() }
        })?;
        match matching::in_input_order(&request.members, std::mem::take(&mut reply.value.data)) {
            Ok(results) => Ok(reply.map(|response| BatchResult::new(results, response.summary))),
            Err(why) => {
                let message = format!("the results do not match the batch: {why}");
                Err(Error::in_reply(ErrorKind::Unmatched, message, reply))
            }
        }
    }

    /// `GET /site`: the site that the key opens.
    pub async fn site(&self) -> Result<Reply<Site>, Error> {
        let call = self.call();
        Ok(call.finish(call.get_site().await)?.map(|body| body.data))
    }

    /// `GET /members`: the members that pass `filter`, newest first.
    pub fn members(&self, filter: MemberFilter) -> List<Member> {
        List::new(self, move |call, after| {
            let MemberFilter { email, text, status, verified, paid } = filter.clone();
            async move {
                let (email, text, status) = (email.as_deref(), text.as_deref(), status.as_ref());
                let page = call.list_members(
                    after.as_ref(),
                    email,
                    PAGE_SIZE,
                    paid,
                    text,
                    status,
                    verified,
                );
                Ok(call.finish(page.await)?.map(|page| (page.data, page.pagination)))
            }
        })
    }

    /// `GET /members/{memberId}`: one member, with its groups.
    pub async fn member(&self, id: Uuid) -> Result<Reply<MemberDetail>, Error> {
        let call = self.call();
        Ok(call.finish(call.get_member(&id).await)?.map(|body| body.data))
    }

    /// `DELETE /members/{memberId}`. It cannot be undone.
    pub async fn delete_member(&self, id: Uuid) -> Result<Reply<()>, Error> {
        let call = self.call();
        call.finish(call.delete_member(&id).await)
    }

    /// `GET /access-groups`: custom and scope groups.
    pub fn access_groups(&self) -> List<AccessGroup> {
        List::new(self, |call, after| async move {
            let page = call.list_access_groups(after.as_ref(), PAGE_SIZE);
            Ok(call.finish(page.await)?.map(|page| (page.data, page.pagination)))
        })
    }

    /// `POST /access-groups`: a custom group. The `name` has 1 to 100 characters and is unique in
    /// the site, and the `description` has up to 500.
    pub async fn create_access_group(
        &self,
        name: &str,
        description: Option<&str>,
    ) -> Result<Reply<AccessGroup>, Error> {
        let invalid = |field, why| {
            Error::new(ErrorKind::InvalidInput, format!("the group's {field} is {why}"))
        };
        let group = NewAccessGroup {
            name: name.parse().map_err(|why| invalid("name", why))?,
            description: description
                .map(str::parse)
                .transpose()
                .map_err(|why| invalid("description", why))?,
        };
        let call = self.call();
        Ok(call.finish(call.create_access_group(&group).await)?.map(|body| body.data))
    }

    /// `DELETE /access-groups/{groupId}`. Its members remain. A scope group is refused.
    pub async fn delete_access_group(&self, id: Uuid) -> Result<Reply<()>, Error> {
        let call = self.call();
        call.finish(call.delete_access_group(&id).await).map_err(Error::blaming_the_group)
    }

    /// `GET /access-groups/{groupId}/members`. These members lack `created_at` and `updated_at`.
    pub fn access_group_members(&self, id: Uuid) -> List<Member> {
        List::new(self, move |call, after| async move {
            let page = call.list_access_group_members(&id, after.as_ref(), PAGE_SIZE);
            Ok(call.finish(page.await)?.map(|page| (page.data, page.pagination)))
        })
    }

    /// `GET /webhooks`: all of them, or those that listen for `event`.
    pub fn webhooks(&self, event: Option<&str>) -> List<Webhook> {
        let event = event.map(str::to_owned);
        List::new(self, move |call, after| {
            let event = event.clone();
            async move {
                let page = call.list_webhooks(after.as_ref(), event.as_deref(), PAGE_SIZE);
                Ok(call.finish(page.await)?.map(|page| (page.data, page.pagination)))
            }
        })
    }

    pub(crate) fn call(&self) -> generated::Client {
        generated::Client::start(&self.transport)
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
