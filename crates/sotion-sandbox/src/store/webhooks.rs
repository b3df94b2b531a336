use rusqlite::types::Type;
use rusqlite::{Connection, OptionalExtension, Row, named_params, params};
use serde_json::json;
use uuid::Uuid;

use super::{Denied, Result, SiteId, Store, Window, Written, join_id, new_salt, now, split_id};

const SELECT: &str = "SELECT webhooks.seq, salt, sites.id, name, url, events, secret_prefix,
                             managed_by, created_at
                      FROM webhooks JOIN sites ON sites.seq = site";

#[derive(Debug)]
pub struct Webhook {
    seq: i64,
    pub id: Uuid,
    /// The site started with it.
    pub is_built_in: bool,
    pub created_at: Option<String>,
    pub settings: NewWebhook,
}

#[derive(Debug)]
pub struct NewWebhook {
    pub name: String,
    pub url: String,
    pub events: Vec<String>,
    pub secret_prefix: String,
    pub managed_by: Option<String>,
}

#[derive(Debug, Default)]
pub struct WebhookFilter {
    pub event: Option<String>,
    pub managed_by: Option<String>,
}

impl Store {
    /// Refused if the site has `max_active` already. The built-in one counts if it is active.
    pub fn create_webhook(
        &self,
        site: SiteId,
        settings: NewWebhook,
        max_active: usize,
        is_built_in_active: bool,
    ) -> Written<Webhook> {
        let db = self.db();
        let sql = "SELECT count(*) FROM webhooks WHERE site = ? AND (salt IS NOT NULL OR ?)";
        let active: u32 =
            db.query_one(sql, params![site.0, is_built_in_active], |row| row.get(0))?;
        if active as usize >= max_active {
            return Err(Denied::TooManyWebhooks);
        }
        let (salt, created_at) = (new_salt(), Some(now()));
        let NewWebhook { name, url, events, secret_prefix, managed_by } = &settings;
        let events = json!(events).to_string();
        db.execute(
            "INSERT INTO webhooks (salt, site, name, url, events, secret_prefix, managed_by, created_at)
             VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
            params![salt, site.0, name, url, events, secret_prefix, managed_by, created_at],
        )?;
        let seq = db.last_insert_rowid();
        Ok(Webhook { seq, id: join_id(seq, salt), is_built_in: false, created_at, settings })
    }

    pub fn webhooks(
        &self,
        site: SiteId,
        filter: &WebhookFilter,
        window: Window,
    ) -> Result<Vec<Webhook>> {
        let db = self.db();
        let mut select = db.prepare_cached(&format!(
            "{SELECT} WHERE site = :site AND webhooks.seq < :below
               AND (:event IS NULL OR :event IN (SELECT value FROM json_each(events)))
               AND (:managed_by IS NULL OR managed_by = :managed_by)
             ORDER BY webhooks.seq DESC LIMIT :limit"
        ))?;
        let values = named_params! {
            ":site": site.0,
            ":below": window.below(),
            ":event": filter.event,
            ":managed_by": filter.managed_by,
            ":limit": window.limit,
        };
        select.query_map(values, webhook)?.collect()
    }

    pub fn webhook(&self, site: SiteId, id: Uuid) -> Result<Option<Webhook>> {
        find(&self.db(), site, id)
    }

    pub fn delete_webhook(&self, site: SiteId, id: Uuid) -> Result<bool> {
        let db = self.db();
        let Some(webhook) = find(&db, site, id)? else { return Ok(false) };
        Ok(db.execute("DELETE FROM webhooks WHERE seq = ?", [webhook.seq])? > 0)
    }
}

fn find(db: &Connection, site: SiteId, id: Uuid) -> Result<Option<Webhook>> {
    let (seq, salt) = split_id(id);
    let sql = format!(
        "{SELECT} WHERE site = ?
           AND (webhooks.seq = ? AND salt = ? OR salt IS NULL AND sites.id = ?)"
    );
    db.query_one(&sql, params![site.0, seq, salt, id], webhook).optional()
}

fn webhook(row: &Row<'_>) -> Result<Webhook> {
    let (seq, salt, site_id) = (row.get(0)?, row.get::<_, Option<Uuid>>(1)?, row.get(2)?);
    let events = serde_json::from_str(&row.get::<_, String>(5)?)
        .map_err(|error| rusqlite::Error::FromSqlConversionFailure(5, Type::Text, error.into()))?;
    Ok(Webhook {
        seq,
        id: salt.map_or(site_id, |salt| join_id(seq, salt)),
        is_built_in: salt.is_none(),
        created_at: row.get(8)?,
        settings: NewWebhook {
            name: row.get(3)?,
            url: row.get(4)?,
            events,
            secret_prefix: row.get(6)?,
            managed_by: row.get(7)?,
        },
    })
}
