//! How a quirk reads and changes the database behind the correct server's back.

use axum::http::Method;
use serde_json::Value;
use uuid::Uuid;

use super::call::Call;
use super::memory::Deleted;
use super::reply::Reply;
use crate::store::{Member, MemberFilter, NewMember, SiteId, Store, Window};

impl Call<'_> {
    pub fn store(&self) -> &Store {
        &self.stack.app.store
    }

    pub fn site(&self) -> Option<SiteId> {
        self.stack.app.site_for(&self.parts.headers).map(|site| site.seq)
    }

    /// `None` if the site has no such group.
    pub fn is_scope_group(&self, id: &Value) -> Option<bool> {
        self.store().is_scope_group(self.site()?, id.as_str()?.parse().ok()?).ok()?
    }

    pub fn existing(&self, email: &str) -> Option<Member> {
        self.existing_in(self.site()?, email)
    }

    pub fn existing_in(&self, site: SiteId, email: &str) -> Option<Member> {
        let filter = MemberFilter { email: Some(email.into()), ..MemberFilter::default() };
        self.store().members(site, &filter, Window::ALL).ok()?.pop()
    }

    /// The member that a result reports as created.
    pub fn stored(&self, result: &Value) -> Option<Member> {
        self.store().member(self.site()?, result["member"]["id"].as_str()?.parse().ok()?).ok()?
    }

    /// The site's members, newest first.
    pub fn members(&self, window: Window) -> Vec<Member> {
        let read = |site| self.store().members(site, &MemberFilter::default(), window).ok();
        self.site().and_then(read).unwrap_or_default()
    }

    pub fn members_of(&self, group: Uuid) -> Vec<Member> {
        let read = |site| self.store().group_members(site, group, Window::ALL).ok()?;
        self.site().and_then(read).unwrap_or_default()
    }

    /// For each item, whether it is the first copy of an address that the site lacks.
    pub fn new_items(&self) -> Vec<bool> {
        let items = self.addresses().into_iter().zip(self.earlier_copies());
        items.map(|(email, copy)| copy.is_none() && self.existing(&email).is_none()).collect()
    }

    /// Forwards the request, and remembers the member that it deletes, if any.
    pub fn remembering_deletion(&self) -> Reply {
        if self.parts.method == Method::DELETE
            && let Some((site, id)) = self.site().zip(self.member_id())
            && let Ok(Some(member)) = self.store().member(site, id)
        {
            let groups = self.store().groups_of(id).unwrap_or_default();
            let groups = groups.into_iter().map(|(id, _)| id).collect();
            self.memory().deleted.insert((site, member.email.clone()), Deleted { member, groups });
        }
        self.forward()
    }

    /// The member that last had this address.
    pub fn deleted(&self, email: &str) -> Option<Deleted> {
        let key = (self.site()?, email.trim().to_lowercase());
        self.memory().deleted.get(&key).cloned()
    }

    // A quirk is bad behaviour on purpose, so a write of its own that fails is simply dropped.

    /// Stores a member under `email`, with no check of its form.
    pub fn insert(&self, email: String, groups: &[Uuid]) {
        let member = NewMember { email, display_name: None, paid: false };
        self.site().map(|site| self.store().create_members(site, &[member], groups));
    }

    pub fn overwrite(&self, member: &Member) -> bool {
        self.store().overwrite_member(member).unwrap_or(false)
    }

    pub fn delete(&self, member: &Member) {
        self.site().map(|site| self.store().delete_member(site, member.id));
    }

    pub fn set_groups(&self, member: &Member, groups: &[Uuid], is_member: bool) {
        for group in groups {
            self.store().set_membership(*group, member.id, is_member).ok();
        }
    }
}
