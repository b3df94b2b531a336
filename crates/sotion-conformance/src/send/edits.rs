//! The calls that change one member, each with its entries in the budget and the ledger.

use std::time::Duration;

use serde_json::Value;
use sotion_client::types::{CreateMemberRequest, MemberUpdate, NewGroupMember};
use uuid::Uuid;

use super::ledger::Reported;
use super::timing::{lands_by, unix_time_in};
use super::{Entry, Writer};
use crate::error::Stop;
use crate::model::{Edit, RawReply, Site, id_of};

const SITE: Site = Site::First;

impl Writer<'_> {
    /// Unless the edit needs none, the caller has seen by a read that `id` is the id of one of the
    /// run's members. A new address is in the ledger before the call goes out.
    pub async fn edit(&self, edit: &Edit, id: Uuid) -> Result<RawReply, Stop> {
        self.link.check_not_halted()?;
        let Some(address) = edit.new_address() else { return self.call(edit, id).await };
        let (request, members) = (self.next_request(), u64::from(edit.member().is_none()));
        self.link.budget().reserve(members)?;
        let (addresses, at) = (vec![address.clone()], Some(unix_time_in(Duration::ZERO)));
        self.ledger.record(Entry::Sending {
            site: SITE,
            request,
            addresses,
            at,
            lands_by: None,
        })?;
        let reply = self.call(edit, id).await?;
        let is_done = edit.is_confirmed_by(&reply);
        let id = id_of(&reply.json["data"]);
        let created = Vec::from_iter(is_done.then_some(Reported { address, id }));
        let (is_clear, lands_by) = (is_done || reply.changed_nothing(), lands_by(&reply, 1, 0));
        self.ledger.note(Entry::Answered { site: SITE, request, is_clear, created, lands_by });
        self.link.budget().settle(members * u64::from(is_clear), members * u64::from(is_done));
        if let (Some(old), true) = (edit.freed_address(), is_done) {
            self.ledger.note(Entry::Deleted { site: SITE, addresses: vec![old.into()] });
        }
        Ok(reply)
    }

    async fn call(&self, edit: &Edit, id: Uuid) -> Result<RawReply, Stop> {
        let link = self.link;
        match edit {
            Edit::Create { body } => {
                let body: CreateMemberRequest = typed(body);
                link.call(SITE, |client| client.create_member(body.clone()).into_future()).await
            }
            Edit::Update { body, .. } => {
                let body: MemberUpdate = typed(body);
                link.call(SITE, |client| client.update_member(id, body.clone()).into_future()).await
            }
            Edit::Join { group, .. } => {
                let body = || NewGroupMember::new(id);
                link.call(SITE, |client| client.add_group_member(*group, body()).into_future())
                    .await
            }
            Edit::Leave { group, .. } => {
                link.call(SITE, |client| client.remove_group_member(*group, id).into_future()).await
            }
            Edit::Delete { address } => self.delete_member(id, address.clone()).await,
            Edit::DeleteGroup { group, name } => self.delete_group(*group, name.clone()).await,
        }
    }
}

fn typed<T: serde::de::DeserializeOwned>(body: &Value) -> T {
    T::deserialize(body).expect("an edit has only the fields that the spec gives its call")
}
