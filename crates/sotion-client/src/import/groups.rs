//! Turns the names of groups into ids.

use uuid::Uuid;

use super::job::Job;
use super::pages::Pages;
use crate::batch::distinct;
use crate::error::{Error, ErrorKind};
use crate::text::quote;
use crate::types::{AccessGroup, AccessGroupType, NewAccessGroup};

/// How many of the site's groups an error message names.
const SHOWN: usize = 10;

pub struct Groups {
    pub ids: Vec<Uuid>,
    /// Those that are yet to be created.
    pub missing: Vec<String>,
}

/// Checks every name before it creates any group. A preview checks the ids too, as it has no bulk
/// call to do that.
pub async fn resolve(job: &Job, may_write: bool) -> Result<Groups, Error> {
    let settings = &job.settings;
    let mut groups = Groups { ids: settings.groups.clone(), missing: Vec::new() };
    if settings.group_names.is_empty() && (may_write || groups.ids.is_empty()) {
        return Ok(groups);
    }
    let known = list(job).await?;
    for id in &groups.ids {
        let group = known.iter().find(|group| group.id == *id);
        usable(group.ok_or_else(|| unknown(&id.to_string(), &known))?)?;
    }
    let mut new = Vec::new();
    for name in &settings.group_names {
        match find(name, &known)? {
            Some(id) => groups.ids.push(id),
            None if !settings.create_groups => return Err(unknown(name, &known)),
            None if groups.missing.iter().any(|other| is_alike(other, name)) => {}
            None => {
                let invalid = |why| invalid(format!("the group's name {} is {why}", quote(name)));
                new.push(NewAccessGroup::new(name.trim().parse().map_err(invalid)?));
                groups.missing.push(name.trim().to_owned());
            }
        }
    }
    if may_write {
        groups.missing.clear();
        for group in new {
            groups.ids.push(create(job, group).await?);
        }
    }
    Ok(Groups { ids: distinct(groups.ids), ..groups })
}

async fn list(job: &Job) -> Result<Vec<AccessGroup>, Error> {
    let (mut pages, mut all) =
        (Pages::new(|client| client.list_access_groups().stream()), Vec::new());
    while let Some(rows) = pages.next(job).await? {
        all.extend(rows);
    }
    Ok(all)
}

async fn create(job: &Job, group: NewAccessGroup) -> Result<Uuid, Error> {
    match job.call(|| job.client.create_access_group(group.clone())).await {
        Ok(created) => Ok(created.id),
        // An attempt whose reply was lost has made it, or someone else has.
        Err(error) if error.status().is_some_and(|status| status == 409) => {
            find(&group.name, &list(job).await?)?.ok_or(error)
        }
        Err(error) => Err(error),
    }
}

fn find(name: &str, known: &[AccessGroup]) -> Result<Option<Uuid>, Error> {
    let alike: Vec<_> = known.iter().filter(|group| is_alike(&group.name, name)).collect();
    match (alike.iter().find(|group| group.name == name), &alike[..]) {
        (Some(group), _) | (None, [group]) => usable(group).map(Some),
        (None, []) => Ok(None),
        (None, _) => Err(invalid(format!(
            "several groups are called {} but for letter case or spaces; spell it exactly",
            quote(name)
        ))),
    }
}

fn is_alike(one: &str, other: &str) -> bool {
    one.trim().to_lowercase() == other.trim().to_lowercase()
}

fn usable(group: &AccessGroup) -> Result<Uuid, Error> {
    if group.type_ == Some(AccessGroupType::SCOPE) {
        let name = quote(&group.name);
        return Err(invalid(format!(
            "{name} is a scope group, which is read-only; use a custom one"
        )));
    }
    Ok(group.id)
}

fn unknown(name: &str, known: &[AccessGroup]) -> Error {
    let custom = known.iter().filter(|group| usable(group).is_ok());
    let names: Vec<_> = custom.take(SHOWN).map(|group| quote(&group.name)).collect();
    let choice =
        if names.is_empty() { String::new() } else { format!(", or use {}", names.join(", ")) };
    invalid(format!("the site has no group {}; create it first{choice}", quote(name)))
}

fn invalid(message: String) -> Error {
    Error::new(ErrorKind::InvalidInput, message)
}
