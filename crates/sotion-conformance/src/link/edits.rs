//! The calls that change one member, each with its entries in the budget and the ledger.

use serde_json::Value;
use sotion_client::types::{CreateMemberRequest, MemberUpdate, NewGroupMember};
use uuid::Uuid;

use super::holdings::Reported;
use super::{Entry, Writer};
use crate::error::Stop;
use crate::history::{Edit, RawReply, Site, id_of};

const SITE: Site = Site::First;

impl Writer<'_> {
    /// Unless the edit needs none, the caller has seen by a read that `id` is the id of one of the
    /// run's members. A new address is in the ledger before the call goes out.
    pub async fn edit(&self, edit: &Edit, id: Uuid) -> Result<RawReply, Stop> {
        self.link.check_not_halted()?;
        let Some(address) = edit.new_address() else { return self.call(edit, id).await };
        let (link, site, is_new) = (self.link, SITE, edit.member().is_none());
        link.budget().fits(is_new.into())?;
        let request = link.ledger.sending(site, vec![address.clone()])?;
        let reply = self.call(edit, id).await?;
        let is_done = edit.is_confirmed_by(&reply);
        let created =
            Vec::from_iter(is_done.then(|| Reported { address, id: id_of(&reply.json["data"]) }));
        // A change of address that comes late creates nobody.
        let is_clear = !is_new || !(reply.may_land_late() || reply.follows_a_loss);
        link.ledger.answered(site, request, is_clear, created);
        if let Some(old) = edit.freed_address().filter(|_| is_done) {
            link.ledger.note(Entry::Deleted { site, addresses: vec![old.into()] });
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
            Edit::Delete { address } => self.delete_member(id, address).await,
            Edit::DeleteGroup { group, name } => self.delete_group(*group, name).await,
        }
    }
}

fn typed<T: serde::de::DeserializeOwned>(body: &Value) -> T {
    T::deserialize(body).expect("an edit has only the fields that the spec gives its call")
}
