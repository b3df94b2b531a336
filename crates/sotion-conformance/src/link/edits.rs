//! The calls that change one member, each with its entries in the budget and the ledger.

use serde_json::Value;
use sotion_client::types::{CreateMemberRequest, MemberUpdate, NewGroupMember};
use uuid::Uuid;

use super::holdings::Reported;
use super::{Entry, Writer};
use crate::case::{Change, Step};
use crate::error::Stop;
use crate::history::{RawReply, Site, Wire, id_of};

const SITE: Site = Site::First;

impl Writer<'_> {
    /// Unless the step needs none, the caller has seen by a read that `id` is the id of one of the
    /// run's members. A new address is in the ledger before the call goes out.
    pub async fn edit(&self, step: &Step, wire: &Wire, id: Uuid) -> Result<RawReply, Stop> {
        self.link.check_not_halted()?;
        let Some(address) = wire.new_address() else { return self.call(step, wire, id).await };
        let (link, site, is_new) = (self.link, SITE, wire.member.is_none());
        link.budget().fits(is_new.into())?;
        let request = link.ledger.sending(site, vec![address.clone()])?;
        let reply = self.call(step, wire, id).await?;
        let is_done = wire.is_confirmed_by(&reply);
        let created =
            Vec::from_iter(is_done.then(|| Reported { address, id: id_of(&reply.json["data"]) }));
        // A change of address that comes late creates nobody.
        let is_clear = !is_new || !(reply.may_land_late() || reply.follows_a_loss);
        link.ledger.answered(site, request, is_clear, created);
        if let Some(old) = wire.member.clone().filter(|_| is_done) {
            link.ledger.note(Entry::Deleted { site, addresses: vec![old] });
        }
        Ok(reply)
    }

    async fn call(&self, step: &Step, wire: &Wire, id: Uuid) -> Result<RawReply, Stop> {
        let (link, group) = (self.link, wire.group.unwrap_or_default());
        let body = wire.body.as_ref().unwrap_or(&Value::Null);
        match step {
            Step::Create(_) => {
                let body: CreateMemberRequest = typed(body);
                link.call(SITE, |client| client.create_member(body.clone()).into_future()).await
            }
            Step::Change(_, Change::Join(_)) => {
                let body = || NewGroupMember::new(id);
                link.call(SITE, |client| client.add_group_member(group, body()).into_future()).await
            }
            Step::Change(_, Change::Leave(_)) => {
                link.call(SITE, |client| client.remove_group_member(group, id).into_future()).await
            }
            Step::Change(..) => {
                let body: MemberUpdate = typed(body);
                link.call(SITE, |client| client.update_member(id, body.clone()).into_future()).await
            }
            Step::Delete(_) => {
                self.delete_member(id, wire.member.as_deref().unwrap_or_default()).await
            }
            Step::DeleteGroup(_) => self.delete_group(group).await,
            Step::Send(_) | Step::LookUp(..) | Step::ReadGroup(_) => {
                unreachable!("only an edit has a wire")
            }
        }
    }
}

fn typed<T: serde::de::DeserializeOwned>(body: &Value) -> T {
    T::deserialize(body).expect("an edit has only the fields that the spec gives its call")
}
