use rusqlite::{OptionalExtension, Row, named_params, params};
use uuid::Uuid;

use super::{Result, SiteId, Store, Window, groups, id_of, join_id, new_salt, now, split_id};

const COLUMNS: &str = "seq, salt, email, display_name, status, verified, paid, created_at";

/// A member as the database holds it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Member {
    /// The id that the API gives it.
    pub id: Uuid,
    /// Its address, in lower case.
    pub email: String,
    /// Its name.
    pub display_name: Option<String>,
    /// Whether it is flagged as a payer.
    pub paid: bool,
    pub(crate) status: String,
    pub(crate) verified: bool,
    pub(crate) created_at: String,
}

#[derive(Debug)]
pub struct NewMember {
    pub email: String,
    pub display_name: Option<String>,
    pub paid: bool,
}

#[derive(Debug, Default)]
pub struct MemberFilter {
    pub email: Option<String>,
    pub text: Option<String>,
    pub status: Option<String>,
    pub verified: Option<bool>,
    pub paid: Option<bool>,
}

#[derive(Debug)]
pub enum BulkRefusal {
    UnknownGroup(Uuid),
    ScopeGroup(Uuid),
}

impl Store {
    /// `None` for an item whose address is taken. The groups are checked in the same transaction,
    /// so that none can vanish in between.
    pub fn create_members(
        &self,
        site: SiteId,
        items: &[NewMember],
        group_ids: &[Uuid],
    ) -> Result<std::result::Result<Vec<Option<Member>>, BulkRefusal>> {
        let mut db = self.db();
        let tx = db.transaction()?;
        for id in group_ids {
            match groups::is_scope(&tx, site, *id)? {
                None => return Ok(Err(BulkRefusal::UnknownGroup(*id))),
                Some(true) => return Ok(Err(BulkRefusal::ScopeGroup(*id))),
                Some(false) => {}
            }
        }

        let created_at = now();
        let mut insert = tx.prepare_cached(
            "INSERT INTO members (salt, site, email, display_name, folded_name, paid, created_at)
             VALUES (?, ?, ?, ?, ?, ?, ?)",
        )?;
        let mut created = Vec::with_capacity(items.len());
        for NewMember { email, display_name, paid } in items {
            let (salt, email) = (new_salt(), email.to_lowercase());
            let folded = display_name.as_deref().map(str::to_lowercase);
            let inserted = insert.execute(params![
                salt,
                site.0,
                email,
                display_name,
                folded,
                paid,
                created_at
            ]);
            if !unless_taken(inserted)? {
                created.push(None);
                continue;
            }
            let id = join_id(tx.last_insert_rowid(), salt);
            group_ids.iter().try_for_each(|group| groups::join(&tx, *group, id))?;
            created.push(Some(Member {
                id,
                email,
                display_name: display_name.clone(),
                paid: *paid,
                status: "active".into(),
                verified: false,
                created_at: created_at.clone(),
            }));
        }
        drop(insert);
        tx.commit()?;
        Ok(Ok(created))
    }

    pub fn member(&self, site: SiteId, id: Uuid) -> Result<Option<Member>> {
        let (seq, salt) = split_id(id);
        let sql = format!("SELECT {COLUMNS} FROM members WHERE seq = ? AND salt = ? AND site = ?");
        self.db().prepare_cached(&sql)?.query_one(params![seq, salt, site.0], member).optional()
    }

    pub fn members(
        &self,
        site: SiteId,
        filter: &MemberFilter,
        window: Window,
    ) -> Result<Vec<Member>> {
        // Spelt two ways, since SQLite uses no index for `:email IS NULL OR …`.
        let by_email = if filter.email.is_some() { "email = :email" } else { ":email IS NULL" };
        let db = self.db();
        let mut select = db.prepare_cached(&format!(
            "SELECT {COLUMNS} FROM members
             WHERE site = :site AND seq < :below AND {by_email}
               AND (:text IS NULL OR instr(email, :text) OR instr(folded_name, :text))
               AND status = coalesce(:status, status)
               AND verified = coalesce(:verified, verified) AND paid = coalesce(:paid, paid)
             ORDER BY seq DESC LIMIT :limit"
        ))?;
        let values = named_params! {
            ":site": site.0,
            ":below": window.below(),
            ":email": filter.email.as_deref().map(str::to_lowercase),
            ":text": filter.text.as_deref().map(str::to_lowercase),
            ":status": filter.status,
            ":verified": filter.verified,
            ":paid": filter.paid,
            ":limit": window.limit,
        };
        select.query_map(values, member)?.collect()
    }

    /// `None` if the site has no such group.
    pub fn group_members(
        &self,
        site: SiteId,
        group: Uuid,
        window: Window,
    ) -> Result<Option<Vec<Member>>> {
        let db = self.db();
        if groups::is_scope(&db, site, group)?.is_none() {
            return Ok(None);
        }
        let mut select = db.prepare_cached(&format!(
            "SELECT {COLUMNS} FROM memberships JOIN members ON seq = member
             WHERE access_group = ? AND member < ? ORDER BY member DESC LIMIT ?"
        ))?;
        let rows =
            select.query_map(params![split_id(group).0, window.below(), window.limit], member)?;
        rows.collect::<Result<_>>().map(Some)
    }

    pub fn delete_member(&self, site: SiteId, id: Uuid) -> Result<bool> {
        let (seq, salt) = split_id(id);
        let db = self.db();
        let mut delete =
            db.prepare_cached("DELETE FROM members WHERE seq = ? AND salt = ? AND site = ?")?;
        Ok(delete.execute(params![seq, salt, site.0])? > 0)
    }

    /// No operation does this: it is for faults and variants. False if the address is taken.
    pub fn overwrite_member(&self, member: &Member) -> Result<bool> {
        let Member { id, email, display_name, paid, .. } = member;
        let folded = display_name.as_deref().map(str::to_lowercase);
        unless_taken(self.db().execute(
            "UPDATE members SET email = ?, display_name = ?, folded_name = ?, paid = ? WHERE seq = ?",
            params![email, display_name, folded, paid, split_id(*id).0],
        ))
    }
}

/// The database's own constraint decides whether an address is taken.
fn unless_taken(written: Result<usize>) -> Result<bool> {
    match written {
        Ok(_) => Ok(true),
        Err(rusqlite::Error::SqliteFailure(failure, _))
            if failure.extended_code.get() == rusqlite::ffi::SQLITE_CONSTRAINT_UNIQUE =>
        {
            Ok(false)
        }
        Err(error) => Err(error),
    }
}

fn member(row: &Row<'_>) -> Result<Member> {
    Ok(Member {
        id: id_of(row)?,
        email: row.get(2)?,
        display_name: row.get(3)?,
        status: row.get(4)?,
        verified: row.get(5)?,
        paid: row.get(6)?,
        created_at: row.get(7)?,
    })
}
