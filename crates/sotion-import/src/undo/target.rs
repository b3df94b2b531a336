//! A member that an import has changed: reading it from the results, and reversing it on the site.

use std::path::Path;

use anyhow::{Result, ensure};
use foldhash::HashSet;
use sotion_client::types::MemberUpdate;
use sotion_client::{Client, Error, NewMember, Plan, Uuid};

use super::judge::{Reversal, reversal};
use crate::list::lower_case;
use crate::read;
use crate::results::{self, Action, Change, Version};
use crate::site::has_status;

pub struct Target {
    /// Its line in the results file.
    pub line: u32,
    pub email: Box<str>,
    id: Option<Uuid>,
    change: Change,
}

/// The changes that a results file records for one site.
#[derive(Default)]
pub struct Targets {
    pub members: Vec<Target>,
    /// The groups that an import created.
    pub groups: HashSet<Uuid>,
    /// How many changes were made to other sites.
    pub elsewhere: usize,
}

impl Targets {
    pub fn read(path: &Path, site: &str) -> Result<Self> {
        let file = read::open(path)?;
        ensure!(
            results::version(&file)? == Version::Two,
            "an older release wrote it, without the ids and old values that an undo needs; delete \
             the members marked \"created\" in the site's dashboard"
        );
        let mut targets = Self::default();
        results::read_changes(&file, |line, record| {
            match record.change {
                Some(change) if record.site == site => {
                    let email = lower_case(&record.email).into();
                    targets.members.push(Target { line, email, id: record.id, change });
                    targets.groups.extend(record.new_groups);
                }
                _ => targets.elsewhere += 1,
            }
            Ok(())
        })?;
        let members = &mut targets.members;
        ensure!(
            !members.is_empty() || targets.elsewhere == 0,
            "its changes were made to another site; check SOTION_API_KEY and SOTION_BASE_URL"
        );
        // Of several rows for an address, the last counts.
        members
            .sort_unstable_by(|one, other| (&one.email, other.line).cmp(&(&other.email, one.line)));
        members.dedup_by(|one, other| one.email == other.email);
        members.sort_unstable_by_key(|target| target.line);
        Ok(targets)
    }

    /// Looks up by address the members whose id no reply gave. One who was perhaps created and is
    /// not on the site was never created, and is dropped.
    pub async fn find_ids(&mut self, client: &Client) -> Result<(), Error> {
        let mut unknown: Vec<_> = self.members.iter_mut().filter(|it| it.id.is_none()).collect();
        if unknown.is_empty() {
            return Ok(());
        }
        let mut ids = Vec::new();
        let wanted = unknown.iter().map(|target| NewMember::new(&*target.email));
        let preview = client.import(wanted).preview_each(|_, plan| {
            ids.push(if let Plan::Existing { id, .. } = plan { Some(*id) } else { None });
        });
        drop(preview.await?);
        unknown.iter_mut().zip(ids).for_each(|(target, id)| target.id = id);
        self.members.retain(|it| it.id.is_some() || it.change.action != Action::PerhapsCreated);
        Ok(())
    }
}

impl Target {
    /// What an undo would do to the member as it is now.
    pub async fn check(&self, client: &Client) -> Result<Reversal, Error> {
        let Some(id) = self.id else { return Ok(Reversal::default()) };
        Ok(match self.unless_deleted(client, client.get_member(id).await).await? {
            Some(member) => reversal(&self.email, &self.change, &member, member.oddities()),
            None => Reversal::default(),
        })
    }

    /// It checks the member again, who may have logged in while the user was being asked.
    pub async fn reverse(&self, client: &Client) -> Result<Reversal, Error> {
        let reversal = self.check(client).await?;
        let Some(id) = self.id else { return Ok(reversal) };
        if reversal.deletes {
            self.unless_deleted(client, client.delete_member(id).await).await?;
            return Ok(reversal);
        }
        if reversal.edits() {
            let update = MemberUpdate::new().maybe_paid(reversal.paid);
            let update = match reversal.name.as_deref() {
                None => update,
                Some("") => update.clear_display_name(),
                Some(name) => update.display_name(name),
            };
            client.update_member(id, update).await?;
        }
        for group in &reversal.leaves {
            unless_gone(client.remove_group_member(*group, id).await)?;
        }
        Ok(reversal)
    }

    /// A server that lacks an operation answers 404 too, so the list has to confirm that the member
    /// is gone.
    async fn unless_deleted<T>(
        &self,
        client: &Client,
        reply: Result<T, Error>,
    ) -> Result<Option<T>, Error> {
        match reply {
            Err(error) if has_status(&error, 404) => {
                let page = client.list_members().email(&*self.email).await?;
                let is_listed = page.data.iter().any(|member| Some(member.id) == self.id);
                if is_listed { Err(error) } else { Ok(None) }
            }
            reply => reply.map(Some),
        }
    }
}

/// Gives `None` where the site has no such thing, perhaps after an attempt whose reply was lost.
pub fn unless_gone<T>(reply: Result<T, Error>) -> Result<Option<T>, Error> {
    match reply {
        Err(error) if has_status(&error, 404) => Ok(None),
        reply => reply.map(Some),
    }
}
