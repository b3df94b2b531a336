use rusqlite::{Connection, OptionalExtension, Row, params};
use uuid::Uuid;

use super::{
    Denied, Member, Result, SiteId, Store, Window, Written, id_of, join_id, members, new_salt, now,
    split_id, unless_taken,
};

const SELECT: &str = "SELECT seq, salt, name, description, is_scope, created_at, updated_at,
                             (SELECT count(*) FROM memberships WHERE access_group = seq)
                      FROM access_groups";

#[derive(Debug)]
pub struct Group {
    pub id: Uuid,
    pub name: String,
    pub description: Option<String>,
    pub is_scope: bool,
    pub member_count: i64,
    pub created_at: String,
    pub updated_at: Option<String>,
}

impl Store {
    pub fn create_group(
        &self,
        site: SiteId,
        name: &str,
        description: Option<&str>,
    ) -> Written<Group> {
        insert(&self.db(), site, name, description, false)?.ok_or(Denied::NameTaken)
    }

    pub fn group(&self, site: SiteId, id: Uuid) -> Written<Group> {
        find(&self.db(), site, id)
    }

    pub fn groups(&self, site: SiteId, window: Window) -> Result<Vec<Group>> {
        let db = self.db();
        let sql = format!("{SELECT} WHERE site = ? AND seq < ? ORDER BY seq DESC LIMIT ?");
        let mut select = db.prepare_cached(&sql)?;
        select.query_map(params![site.0, window.below(), window.limit], group)?.collect()
    }

    /// `None` leaves a field as it is.
    pub fn update_group(
        &self,
        site: SiteId,
        id: Uuid,
        name: Option<String>,
        description: Option<Option<String>>,
    ) -> Written<Group> {
        let db = self.db();
        check_custom(&db, site, id)?;
        let old = find(&db, site, id)?;
        let new = Group {
            name: name.unwrap_or(old.name),
            description: description.unwrap_or(old.description),
            updated_at: Some(now()),
            ..old
        };
        let written = db.execute(
            "UPDATE access_groups SET name = ?, description = ?, updated_at = ? WHERE seq = ?",
            params![new.name, new.description, new.updated_at, split_id(id).0],
        );
        unless_taken(written)?.then_some(new).ok_or(Denied::NameTaken)
    }

    /// The id and name of each group that `member` is in.
    pub fn groups_of(&self, member: Uuid) -> Result<Vec<(Uuid, String)>> {
        let db = self.db();
        let mut select = db.prepare_cached(
            "SELECT seq, salt, name FROM memberships JOIN access_groups ON seq = access_group
             WHERE member = ? ORDER BY seq",
        )?;
        select.query_map([split_id(member).0], |row| Ok((id_of(row)?, row.get(2)?)))?.collect()
    }

    /// `None` if the site has no such group.
    pub fn is_scope_group(&self, site: SiteId, id: Uuid) -> Result<Option<bool>> {
        is_scope(&self.db(), site, id)
    }

    pub fn delete_group(&self, site: SiteId, id: Uuid) -> Written<()> {
        let db = self.db();
        check_custom(&db, site, id)?;
        db.execute("DELETE FROM access_groups WHERE seq = ?", [split_id(id).0])?;
        Ok(())
    }

    pub fn add_to_group(&self, site: SiteId, group: Uuid, id: Uuid) -> Written<Member> {
        let db = self.db();
        check_custom(&db, site, group)?;
        let member = members::find(&db, site, id)?.ok_or(Denied::UnknownMember)?;
        join(&db, group, id)?.then_some(member).ok_or(Denied::InGroupAlready)
    }

    pub fn remove_from_group(&self, site: SiteId, group: Uuid, id: Uuid) -> Written<()> {
        let db = self.db();
        check_custom(&db, site, group)?;
        members::find(&db, site, id)?.ok_or(Denied::UnknownMember)?;
        leave(&db, group, id)?.then_some(()).ok_or(Denied::NotInGroup)
    }

    /// With no checks: it is for faults.
    pub fn set_membership(&self, group: Uuid, member: Uuid, is_member: bool) -> Result<()> {
        let change = if is_member { join } else { leave };
        change(&self.db(), group, member).map(drop)
    }
}

/// `None` if the name is taken.
pub(super) fn insert(
    db: &Connection,
    site: SiteId,
    name: &str,
    description: Option<&str>,
    is_scope: bool,
) -> Result<Option<Group>> {
    let (salt, created_at) = (new_salt(), now());
    let inserted = db.execute(
        "INSERT INTO access_groups (salt, site, name, description, is_scope, created_at)
         VALUES (?, ?, ?, ?, ?, ?) ON CONFLICT (site, name) DO NOTHING",
        params![salt, site.0, name, description, is_scope, created_at],
    )?;
    Ok((inserted > 0).then(|| Group {
        id: join_id(db.last_insert_rowid(), salt),
        name: name.to_owned(),
        description: description.map(str::to_owned),
        is_scope,
        member_count: 0,
        created_at,
        updated_at: None,
    }))
}

pub(super) fn is_scope(db: &Connection, site: SiteId, id: Uuid) -> Result<Option<bool>> {
    let (seq, salt) = split_id(id);
    db.prepare_cached("SELECT is_scope FROM access_groups WHERE seq = ? AND salt = ? AND site = ?")?
        .query_one(params![seq, salt, site.0], |row| row.get(0))
        .optional()
}

/// Passes if the site has this group, and the API may change it.
pub(super) fn check_custom(db: &Connection, site: SiteId, id: Uuid) -> Written<()> {
    match is_scope(db, site, id)? {
        None => Err(Denied::UnknownGroup(id)),
        Some(true) => Err(Denied::ScopeGroup(id)),
        Some(false) => Ok(()),
    }
}

/// False if the member was in the group already.
pub(super) fn join(db: &Connection, group: Uuid, member: Uuid) -> Result<bool> {
    let sql = "INSERT OR IGNORE INTO memberships (access_group, member) VALUES (?, ?)";
    Ok(db.prepare_cached(sql)?.execute([split_id(group).0, split_id(member).0])? > 0)
}

/// False if the member was not in the group.
fn leave(db: &Connection, group: Uuid, member: Uuid) -> Result<bool> {
    let sql = "DELETE FROM memberships WHERE access_group = ? AND member = ?";
    Ok(db.execute(sql, [split_id(group).0, split_id(member).0])? > 0)
}

fn find(db: &Connection, site: SiteId, id: Uuid) -> Written<Group> {
    let (seq, salt) = split_id(id);
    let mut select =
        db.prepare_cached(&format!("{SELECT} WHERE seq = ? AND salt = ? AND site = ?"))?;
    select.query_one(params![seq, salt, site.0], group).optional()?.ok_or(Denied::UnknownGroup(id))
}

fn group(row: &Row<'_>) -> Result<Group> {
    Ok(Group {
        id: id_of(row)?,
        name: row.get(2)?,
        description: row.get(3)?,
        is_scope: row.get(4)?,
        created_at: row.get(5)?,
        updated_at: row.get(6)?,
        member_count: row.get(7)?,
    })
}
