//! The SQLite database: opening it, its format version, ids and paging.

mod fill;
mod groups;
mod members;
mod webhooks;

use std::path::Path;
use std::sync::{Mutex, MutexGuard, PoisonError};

use chrono::{SecondsFormat, Utc};
use rusqlite::{Connection, OptionalExtension, Row, TransactionBehavior, params};
use uuid::Uuid;

pub use self::fill::{InitialGroup, InitialMember};
pub use self::groups::Group;
pub use self::members::{Member, MemberChange, MemberFilter, NewMember};
pub use self::webhooks::{NewWebhook, Webhook, WebhookFilter};

pub type Result<T> = rusqlite::Result<T>;
pub type Written<T> = std::result::Result<T, Denied>;
pub type Cause = Box<dyn std::error::Error + Send + Sync>;

/// "SOTN", which marks a file as ours.
const APPLICATION_ID: i32 = 0x534f_544e;
/// Each leads to the next format version. A new database takes them too, so there is one schema.
const MIGRATIONS: [&str; 1] = [include_str!("to_v2.sql")];
const FORMAT_VERSION: i32 = MIGRATIONS.len() as i32 + 1;
const SITE_SLUGS: [&str; 3] = ["alpha", "beta", "gamma"];
const SEQ_MASK: u128 = (1 << 48) - 1;

#[derive(Debug)]
pub struct Store(Mutex<Connection>);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct SiteId(i64);

#[derive(Clone, Debug)]
pub struct SiteRow {
    pub seq: SiteId,
    pub id: Uuid,
    pub slug: String,
    pub key: String,
}

/// Why nothing was written.
#[derive(Debug)]
pub enum Denied {
    UnknownMember,
    UnknownGroup(Uuid),
    ScopeGroup(Uuid),
    AddressTaken,
    NameTaken,
    InGroupAlready,
    NotInGroup,
    TooManyWebhooks,
    Database(rusqlite::Error),
}

impl From<rusqlite::Error> for Denied {
    fn from(error: rusqlite::Error) -> Self {
        Self::Database(error)
    }
}

/// Which rows of a list to return, newest first.
#[derive(Clone, Copy, Debug)]
pub struct Window {
    pub after: Option<Uuid>,
    pub limit: u32,
}

impl Window {
    pub const ALL: Self = Self { after: None, limit: u32::MAX };

    fn below(self) -> i64 {
        self.after.map_or(i64::MAX, |id| split_id(id).0)
    }
}

impl Store {
    pub fn open(path: Option<&Path>) -> std::result::Result<Self, Cause> {
        let mut db = path.map_or_else(Connection::open_in_memory, Connection::open)?;
        prepare(&mut db)?;
        // A commit reaches the log before it is acknowledged, so it outlives the process.
        db.execute_batch(
            "PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL; PRAGMA foreign_keys = ON;",
        )?;
        // A batch touches some 500 pages of the address index, which the defaults would evict and
        // checkpoint almost every time. The cache grows as needed, up to 128 MiB.
        db.execute_batch("PRAGMA cache_size = -131072; PRAGMA wal_autocheckpoint = 16000;")?;
        db.set_transaction_behavior(TransactionBehavior::Immediate);
        db.set_prepared_statement_cache_capacity(32);
        Ok(Self(Mutex::new(db)))
    }

    pub fn sites(&self) -> Result<Vec<SiteRow>> {
        let db = self.db();
        let mut select = db.prepare("SELECT seq, id, slug, api_key FROM sites ORDER BY seq")?;
        let rows = select.query_map([], |row| {
            Ok(SiteRow {
                seq: SiteId(row.get(0)?),
                id: row.get(1)?,
                slug: row.get(2)?,
                key: row.get(3)?,
            })
        })?;
        rows.collect()
    }

    /// Whether a row, living or deleted, can have had this id.
    pub fn is_cursor(&self, id: Uuid) -> Result<bool> {
        let db = self.db();
        let last: i64 = db
            .prepare_cached("SELECT max(seq) FROM sqlite_sequence")?
            .query_one([], |row| row.get(0))?;
        Ok((1..=last).contains(&split_id(id).0))
    }

    /// How many members were ever stored, deleted ones included.
    pub fn members_ever(&self) -> Result<i64> {
        let sql = "SELECT seq FROM sqlite_sequence WHERE name = 'members'";
        Ok(self.db().query_one(sql, [], |row| row.get(0)).optional()?.unwrap_or(0))
    }

    fn db(&self) -> MutexGuard<'_, Connection> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

fn prepare(db: &mut Connection) -> std::result::Result<(), Cause> {
    let tx = db.transaction_with_behavior(TransactionBehavior::Immediate)?;
    let number = |sql| tx.query_one(sql, [], |row| row.get::<_, i32>(0));
    let tables = number("SELECT count(*) FROM sqlite_schema")?;
    let version = match (number("PRAGMA application_id")?, number("PRAGMA user_version")?) {
        (APPLICATION_ID, FORMAT_VERSION) => return Ok(()),
        (APPLICATION_ID, older @ 1..FORMAT_VERSION) => older,
        (APPLICATION_ID, version) => {
            return Err(format!(
                "it has format version {version}, and this release reads up to \
                 {FORMAT_VERSION}; upgrade sotion-sandbox"
            )
            .into());
        }
        (0, 0) if tables == 0 => {
            create_first_version(&tx)?;
            1
        }
        _ => return Err("it belongs to another program; choose another path".into()),
    };
    MIGRATIONS[version as usize - 1..].iter().try_for_each(|sql| tx.execute_batch(sql))?;
    tx.pragma_update(None, "user_version", FORMAT_VERSION)?;
    Ok(tx.commit()?)
}

fn create_first_version(tx: &Connection) -> Result<()> {
    tx.execute_batch(include_str!("schema.sql"))?;
    tx.pragma_update(None, "application_id", APPLICATION_ID)?;
    for slug in SITE_SLUGS {
        tx.execute(
            "INSERT INTO sites (id, slug, api_key) VALUES (?, ?, ?)",
            params![Uuid::new_v4(), slug, format!("so_sandbox_{slug}_key")],
        )?;
        let site = SiteId(tx.last_insert_rowid());
        groups::insert(tx, site, "Handbook", Some("From a Notion collection."), true)?;
        groups::insert(tx, site, "Newsletter", None, false)?;
    }
    Ok(())
}

/// False if a value is taken. The database's own constraint decides that.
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

fn new_salt() -> Uuid {
    split_id(Uuid::new_v4()).1
}

fn join_id(seq: i64, salt: Uuid) -> Uuid {
    Uuid::from_u128(salt.as_u128() | seq as u128)
}

fn split_id(id: Uuid) -> (i64, Uuid) {
    ((id.as_u128() & SEQ_MASK) as i64, Uuid::from_u128(id.as_u128() & !SEQ_MASK))
}

/// For a row whose first two columns are `seq` and `salt`.
fn id_of(row: &Row<'_>) -> Result<Uuid> {
    Ok(join_id(row.get(0)?, row.get(1)?))
}

fn now() -> String {
    Utc::now().to_rfc3339_opts(SecondsFormat::Millis, true)
}
