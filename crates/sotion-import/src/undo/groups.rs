//! Deletes the groups that an import created, where nobody else has joined them.

use anyhow::{Result, ensure};
use foldhash::HashSet;
use sotion_client::{Client, Error, Uuid};

use super::judge::MAY_ARRIVE;
use super::member::Target;
use crate::journal::{Event, Journal, NewGroup};
use crate::site::{Patience, unless_gone};
use crate::text::quoted;

#[derive(Default)]
pub struct GroupPlan {
    /// Each as the journal has it, with its id and its name on the site.
    pub empty: Vec<(NewGroup, Uuid, String)>,
    pub gone: Vec<NewGroup>,
    /// A line for each group that stays.
    pub kept: Vec<String>,
}

impl GroupPlan {
    /// The reversals of `leaving` count as made, whether or not the site shows them yet.
    pub async fn new<'a>(
        client: &Client,
        groups: &[NewGroup],
        leaving: impl Iterator<Item = &'a Target> + Clone,
    ) -> Result<Self, Error> {
        let mut plan = Self::default();
        if groups.is_empty() {
            return Ok(plan);
        }
        let known = client.list_access_groups().stream().all().await?;
        for group in groups.iter().cloned() {
            let found =
                known.iter().find(|it| group.id.map_or(it.name == group.name, |id| id == it.id));
            let name = quoted(found.map_or(&group.name, |it| &it.name));
            let Some(id) = found.map(|it| it.id).or(group.id.filter(|_| group.time.is_recent()))
            else {
                if group.time.is_recent() {
                    plan.kept.push(format!("the group {name}: {MAY_ARRIVE}"));
                } else {
                    plan.gone.push(group);
                }
                continue;
            };
            let leaving = leaving
                .clone()
                .filter(|it| it.reversal.deletes || it.reversal.leaves.contains(&id));
            if has_others(client, id, leaving.filter_map(|it| it.id).collect()).await? {
                plan.kept.push(format!("the group {name}: it still has members"));
            } else {
                plan.empty.push((group, id, name));
            }
        }
        Ok(plan)
    }
}

async fn has_others(client: &Client, group: Uuid, leaving: HashSet<Uuid>) -> Result<bool, Error> {
    let mut pages = client.list_access_group_members(group).stream();
    while let Some(page) = unless_gone(pages.next_page().await.transpose())?.flatten() {
        if page.iter().any(|member| !leaving.contains(&member.id)) {
            return Ok(true);
        }
    }
    Ok(false)
}

pub async fn delete(client: &Client, journal: &Journal, group: &NewGroup, id: Uuid) -> Result<()> {
    journal.commit(&Event::Undoing(group.name.clone()))?;
    unless_gone(client.delete_access_group(id).await)?;
    let patience = Patience::for_lag();
    while client.list_access_groups().stream().all().await?.iter().any(|it| it.id == id) {
        ensure!(patience.wait().await, "the site still shows the group {}", quoted(&group.name));
    }
    journal.commit(&Event::NoGroup(group.clone()))
}
