use rusqlite::{Connection, OptionalExtension, params};
use uuid::Uuid;

use super::{Result, SiteId, Store, Window, id_of, join_id, new_salt, now, split_id};

#[derive(Debug)]
pub struct Group {
    pub id: Uuid,
    pub name: String,
    pub description: Option<String>,
    pub is_scope: bool,
    pub member_count: i64,
    pub created_at: String,
}

impl Store {
    /// `None` if the name is taken.
    pub fn create_group(
        &self,
        site: SiteId,
        name: &str,
        description: Option<&str>,
    ) -> Result<Option<Group>> {
        insert(&self.db(), site, name, description, false)
    }

    pub fn groups(&self, site: SiteId, window: Window) -> Result<Vec<Group>> {
        let db = self.db();
        let mut select = db.prepare_cached(
            "SELECT seq, salt, name, description, is_scope, created_at,
                    (SELECT count(*) FROM memberships WHERE access_group = seq)
             FROM access_groups WHERE site = ? AND seq < ? ORDER BY seq DESC LIMIT ?",
        )?;
        let rows = select.query_map(params![site.0, window.below(), window.limit], |row| {
            Ok(Group {
                id: id_of(row)?,
                name: row.get(2)?,
                description: row.get(3)?,
                is_scope: row.get(4)?,
                created_at: row.get(5)?,
                member_count: row.get(6)?,
            })
        })?;
        rows.collect()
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

    /// The caller checks that the group is the site's, and custom.
    pub fn delete_group(&self, id: Uuid) -> Result<()> {
        self.db().execute("DELETE FROM access_groups WHERE seq = ?", [split_id(id).0]).map(drop)
    }

    /// No operation does this: it is for faults.
    pub fn set_membership(&self, group: Uuid, member: Uuid, is_member: bool) -> Result<()> {
        if is_member {
            return join(&self.db(), group, member);
        }
        let sql = "DELETE FROM memberships WHERE access_group = ? AND member = ?";
        self.db().execute(sql, [split_id(group).0, split_id(member).0]).map(drop)
    }
}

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
    }))
}

pub(super) fn is_scope(db: &Connection, site: SiteId, id: Uuid) -> Result<Option<bool>> {
    let (seq, salt) = split_id(id);
    db.prepare_cached("SELECT is_scope FROM access_groups WHERE seq = ? AND salt = ? AND site = ?")?
        .query_one(params![seq, salt, site.0], |row| row.get(0))
        .optional()
}

pub(super) fn join(db: &Connection, group: Uuid, member: Uuid) -> Result<()> {
    db.prepare_cached("INSERT OR IGNORE INTO memberships (access_group, member) VALUES (?, ?)")?
        .execute([split_id(group).0, split_id(member).0])
        .map(drop)
}
