//! Short forms of the generated operations.

use uuid::Uuid;

use crate::client::Client;
use crate::error::{Error, ErrorKind};
use crate::list::List;
use crate::operations::{GetMember, GetSite, ListMembers, ListWebhooks};
use crate::reply::Reply;
use crate::types::{AccessGroup, Member, MemberStatus, NewAccessGroup, Webhook};

impl Client {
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
