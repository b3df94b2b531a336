//! A member that an import has changed: reading it from the results, and reversing it on the site.

use std::path::Path;

use anyhow::{Result, ensure};
use foldhash::HashSet;
use sotion_client::types::MemberUpdate;
use sotion_client::{Client, Error, Uuid};

use super::judge::{Reversal, reversal};
use crate::list::lower_case;
use crate::read;
use crate::results::{self, Change, Version};
use crate::site::{has_status, patiently, repeatably};

pub struct Target {
    /// Its line in the results file.
    pub line: u32,
    pub email: Box<str>,
    id: Option<Uuid>,
    change: Change,
}

/// What a results file has of one site.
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
}

impl Target {
    /// What an undo would do to the member as it is now, with its id unless it is gone.
    pub async fn check(&self, client: &Client) -> Result<(Option<Uuid>, Reversal), Error> {
        let Some(id) = self.find_id(client).await? else { return Ok(Default::default()) };
        Ok(match unless_gone(patiently(|| client.get_member(id)).await)? {
            Some(member) => (Some(id), reversal(&self.email, &self.change, &member)),
            None => Default::default(),
        })
    }

    /// It looks at the member again, who may have logged in while the question was open.
    pub async fn reverse(&self, client: &Client) -> Result<Reversal, Error> {
        let (Some(id), reversal) = self.check(client).await? else {
            return Ok(Reversal::default());
        };
        if reversal.deletes {
            unless_gone(repeatably(|| client.delete_member(id)).await)?;
            return Ok(reversal);
        }
        if reversal.edits() {
            let update = MemberUpdate::new().maybe_paid(reversal.paid);
            let update = match reversal.name.as_deref() {
                None => update,
                Some("") => update.clear_display_name(),
                Some(name) => update.display_name(name),
            };
            repeatably(|| client.update_member(id, update.clone())).await?;
        }
        for group in &reversal.leaves {
            unless_gone(repeatably(|| client.remove_group_member(*group, id)).await)?;
        }
        Ok(reversal)
    }

    /// The results lack an id where the reply to the import had none.
    async fn find_id(&self, client: &Client) -> Result<Option<Uuid>, Error> {
        if self.id.is_some() {
            return Ok(self.id);
        }
        let page = patiently(|| client.list_members().email(&*self.email)).await?;
        Ok(page.data.iter().find(|it| lower_case(&it.email) == *self.email).map(|it| it.id))
    }
}

/// Gives `None` where the site has no such thing, perhaps after an attempt whose reply was lost.
pub fn unless_gone<T>(reply: Result<T, Error>) -> Result<Option<T>, Error> {
    match reply {
        Err(error) if has_status(&error, 404) => Ok(None),
        reply => reply.map(Some),
    }
}
