//! Members and groups that a sandbox starts with.

use rusqlite::{Connection, OptionalExtension, params};
use serde::Deserialize;

use super::{Cause, SiteId, Store, groups, id_of, join_id, new_salt, now};

/// A member that a sandbox starts with: see [`Builder::members`](crate::Builder::members).
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "camelCase")]
#[must_use]
pub struct InitialMember {
    pub(crate) email: String,
    display_name: Option<String>,
    #[serde(default)]
    paid: bool,
    #[serde(default)]
    verified: bool,
    #[serde(default)]
    blocked: bool,
    #[serde(default)]
    groups: Vec<String>,
    site: Option<String>,
}

/// A group that a sandbox starts with: see [`Builder::groups`](crate::Builder::groups).
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
#[must_use]
pub struct InitialGroup {
    pub(crate) name: String,
    pub(crate) description: Option<String>,
    #[serde(default)]
    scope: bool,
    site: Option<String>,
}

impl InitialMember {
    /// An active, unpaid and unverified member of the first site, with no name.
    pub fn new(email: impl Into<String>) -> Self {
        Self {
            email: email.into(),
            display_name: None,
            paid: false,
            verified: false,
            blocked: false,
            groups: Vec::new(),
            site: None,
        }
    }

    /// Sets its name.
    pub fn display_name(self, name: impl Into<String>) -> Self {
        Self { display_name: Some(name.into()), ..self }
    }

    /// Sets whether it is flagged as a payer.
    pub fn paid(self, paid: bool) -> Self {
        Self { paid, ..self }
    }

    /// Sets whether it has followed a login link.
    pub fn verified(self, verified: bool) -> Self {
        Self { verified, ..self }
    }

    /// Sets whether it is blocked.
    pub fn blocked(self, blocked: bool) -> Self {
        Self { blocked, ..self }
    }

    /// Puts it in one more group of its site, which may be a scope group.
    pub fn group(mut self, name: impl Into<String>) -> Self {
        self.groups.push(name.into());
        self
    }

    /// Puts it in the site with this [slug](crate::Site::slug).
    pub fn site(self, slug: impl Into<String>) -> Self {
        Self { site: Some(slug.into()), ..self }
    }
}

impl InitialGroup {
    /// A custom group of the first site.
    pub fn new(name: impl Into<String>) -> Self {
        Self { name: name.into(), description: None, scope: false, site: None }
    }

    /// Sets what it is for.
    pub fn description(self, text: impl Into<String>) -> Self {
        Self { description: Some(text.into()), ..self }
    }

    /// Sets whether it is a scope group, which the API cannot change.
    pub fn scope(self, scope: bool) -> Self {
        Self { scope, ..self }
    }

    /// Puts it in the site with this [slug](crate::Site::slug).
    pub fn site(self, slug: impl Into<String>) -> Self {
        Self { site: Some(slug.into()), ..self }
    }
}

impl Store {
    /// Stores all of them or none. What exists already is left as it is, so that a sandbox can
    /// start again on the same database.
    pub fn fill(&self, groups: &[InitialGroup], members: &[InitialMember]) -> Result<(), Cause> {
        let mut db = self.db();
        let tx = db.transaction()?;
        for InitialGroup { name, description, scope, site } in groups {
            groups::insert(&tx, find_site(&tx, site)?, name, description.as_deref(), *scope)?;
        }
        let created_at = now();
        members.iter().try_for_each(|member| add_member(&tx, member, &created_at))?;
        Ok(tx.commit()?)
    }
}

fn add_member(db: &Connection, member: &InitialMember, created_at: &str) -> Result<(), Cause> {
    let InitialMember { email, display_name: name, paid, verified, blocked, groups, site } = member;
    let (site, salt, address) = (find_site(db, site)?.0, new_salt(), email.to_lowercase());
    let folded = name.as_deref().map(str::to_lowercase);
    let status = if *blocked { "blocked" } else { "active" };
    let mut insert = db.prepare_cached(
        "INSERT INTO members
             (salt, site, email, display_name, folded_name, paid, verified, status, created_at)
         SELECT ?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8, ?9
         WHERE NOT EXISTS (SELECT 1 FROM members WHERE site = ?2 AND email = ?3)",
    )?;
    let values = params![salt, site, address, name, folded, paid, verified, status, created_at];
    let new_id = (insert.execute(values)? > 0).then(|| join_id(db.last_insert_rowid(), salt));

    let mut find =
        db.prepare_cached("SELECT seq, salt FROM access_groups WHERE site = ? AND name = ?")?;
    for group in groups {
        let group = find.query_one(params![site, group], id_of).optional()?.ok_or_else(|| {
            format!("{email:?} is in {group:?}, which its site lacks; add that to the groups")
        })?;
        new_id.map(|id| groups::join(db, group, id)).transpose()?;
    }
    Ok(())
}

fn find_site(db: &Connection, slug: &Option<String>) -> Result<SiteId, Cause> {
    let sql = "SELECT seq FROM sites WHERE slug = coalesce(?, slug) ORDER BY seq LIMIT 1";
    let found = db.prepare_cached(sql)?.query_one([slug], |row| row.get(0)).optional()?;
    found.map(SiteId).ok_or_else(|| {
        let (slug, known) = (slug.as_deref().unwrap_or_default(), super::SITE_SLUGS.join(", "));
        format!("there is no site {slug:?}; use one of {known}").into()
    })
}
