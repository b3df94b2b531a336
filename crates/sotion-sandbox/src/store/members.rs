use rusqlite::{Connection, OptionalExtension, Row, named_params, params};
use uuid::Uuid;

use super::{
    Denied, Result, SiteId, Store, Window, Written, groups, id_of, join_id, new_salt, now,
    split_id, unless_taken,
};

const COLUMNS: &str =
    "seq, salt, email, display_name, status, verified, paid, created_at, updated_at";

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
    pub(crate) updated_at: Option<String>,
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
    pub oldest_first: bool,
}

/// `None` leaves a field as it is.
#[derive(Debug)]
pub struct MemberChange {
    pub email: Option<String>,
    pub display_name: Option<Option<String>>,
    pub paid: Option<bool>,
    pub status: Option<String>,
}

impl Store {
    /// `None` for an item whose address is taken. The groups are checked in the same transaction,
    /// so that none can vanish in between.
    pub fn create_members(
        &self,
        site: SiteId,
        items: &[NewMember],
        group_ids: &[Uuid],
    ) -> Written<Vec<Option<Member>>> {
        let mut db = self.db();
        let tx = db.transaction()?;
        group_ids.iter().try_for_each(|id| groups::check_custom(&tx, site, *id))?;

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
            group_ids.iter().try_for_each(|group| groups::join(&tx, *group, id).map(drop))?;
            created.push(Some(Member {
                id,
                email,
                display_name: display_name.clone(),
                paid: *paid,
                status: "active".into(),
                verified: false,
                created_at: created_at.clone(),
                updated_at: None,
            }));
        }
        drop(insert);
        tx.commit()?;
        Ok(created)
    }

    pub fn member(&self, site: SiteId, id: Uuid) -> Result<Option<Member>> {
        find(&self.db(), site, id)
    }

    pub fn update_member(&self, site: SiteId, id: Uuid, change: MemberChange) -> Written<Member> {
        let db = self.db();
        let old = find(&db, site, id)?.ok_or(Denied::UnknownMember)?;
        let new = Member {
            email: change.email.map_or(old.email, |email| email.to_lowercase()),
            display_name: change.display_name.unwrap_or(old.display_name),
            paid: change.paid.unwrap_or(old.paid),
            status: change.status.unwrap_or(old.status),
            updated_at: Some(now()),
            ..old
        };
        overwrite(&db, &new)?.then_some(new).ok_or(Denied::AddressTaken)
    }

    pub fn members(
        &self,
        site: SiteId,
        filter: &MemberFilter,
        window: Window,
    ) -> Result<Vec<Member>> {
        // Spelt two ways, since SQLite uses no index for `:email IS NULL OR …`.
        let by_email = if filter.email.is_some() { "email = :email" } else { ":email IS NULL" };
        let (beyond, order, start) = match filter.oldest_first {
            true => (">", "ASC", window.after.map_or(0, |id| split_id(id).0)),
            false => ("<", "DESC", window.below()),
        };
        let db = self.db();
        let mut select = db.prepare_cached(&format!(
            "SELECT {COLUMNS} FROM members
             WHERE site = :site AND seq {beyond} :start AND {by_email}
               AND (:text IS NULL OR instr(email, :text) OR instr(folded_name, :text))
               AND status = coalesce(:status, status)
               AND verified = coalesce(:verified, verified) AND paid = coalesce(:paid, paid)
             ORDER BY seq {order} LIMIT :limit"
        ))?;
        let values = named_params! {
            ":site": site.0,
            ":start": start,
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

    /// With no checks: it is for faults and variants. False if the address is taken.
    pub fn overwrite_member(&self, member: &Member) -> Result<bool> {
        overwrite(&self.db(), member)
    }
}

pub(super) fn find(db: &Connection, site: SiteId, id: Uuid) -> Result<Option<Member>> {
    let (seq, salt) = split_id(id);
    let sql = format!("SELECT {COLUMNS} FROM members WHERE seq = ? AND salt = ? AND site = ?");
    db.prepare_cached(&sql)?.query_one(params![seq, salt, site.0], member).optional()
}

fn overwrite(db: &Connection, member: &Member) -> Result<bool> {
    let Member { id, email, display_name, paid, status, updated_at, .. } = member;
    let folded = display_name.as_deref().map(str::to_lowercase);
    let mut update = db.prepare_cached(
        "UPDATE members
         SET email = ?, display_name = ?, folded_name = ?, paid = ?, status = ?, updated_at = ?
         WHERE seq = ?",
    )?;
    let seq = split_id(*id).0;
    unless_taken(update.execute(params![
        email,
        display_name,
        folded,
        paid,
        status,
        updated_at,
        seq
    ]))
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
        updated_at: row.get(8)?,
    })
}
