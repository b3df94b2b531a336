//! What the supporting operations show of the sites.

use std::collections::HashMap;
use std::sync::Arc;

use chrono::DateTime;
use serde_json::{Value, json};
use uuid::Uuid;

use super::{Site, normalized};
use crate::case::Filter;

/// A member as it was read, however badly formed: a faulty server's members have to be found too.
#[derive(Clone, Debug, PartialEq)]
pub struct Row {
    pub id: Option<Uuid>,
    pub email: String,
    pub json: Arc<Value>,
}

/// A way to read a member.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum View {
    /// `q` with the prefix of all the stage's addresses.
    Search,
    /// `q` with one address.
    NarrowSearch,
    /// `q` with one name.
    ByName,
    /// `q` with one address, among the active members with its value of `paid`.
    Filtered,
    /// The list with no filter.
    Newest,
    ById,
    ByEmail,
    GroupList(Uuid),
    MemberCount(Uuid),
}

/// One read of a view, over all its pages and tries.
#[derive(Debug)]
pub struct Read {
    pub site: Site,
    pub view: View,
    /// The address that it was for, unless it was for many members.
    pub address: Option<String>,
    pub reading: Reading,
}

/// What came of a read.
#[derive(Debug)]
pub enum Reading {
    List(Listing),
    Member {
        /// `None` if the view has no such member.
        row: Option<Row>,
        /// A member with a near address that it shows as well.
        stray: Option<Row>,
    },
    Count(Value),
    /// The target offers this view, but keeps answering with an error or with nonsense. The text
    /// describes that reply.
    Failed(String),
    /// A group's long list was not read, since its count is right.
    Spared,
    /// It proves nothing.
    Unknown,
}

/// The rows of a list, in the order in which its pages gave them.
#[derive(Debug, Default)]
pub struct Listing {
    pub rows: Vec<Row>,
    pub pages: usize,
    /// Whether it was followed until it ended or broke, so that what is not in it is missing.
    pub is_conclusive: bool,
    /// Whether a page after the first could not be had.
    pub is_broken: bool,
    by_address: HashMap<String, Vec<usize>>,
    by_id: HashMap<Uuid, Vec<usize>>,
}

/// The id of a member or a group, if it has a valid one.
pub fn id_of(row: &Value) -> Option<Uuid> {
    row["id"].as_str()?.parse().ok()
}

impl Reading {
    pub fn row(self) -> Option<Row> {
        if let Self::Member { row, .. } = self { row } else { None }
    }

    pub fn listing(&self) -> Option<&Listing> {
        if let Self::List(listing) = self { Some(listing) } else { None }
    }
}

impl Row {
    pub fn of(member: &Value) -> Self {
        let email = member["email"].as_str().unwrap_or_default().to_owned();
        Self { id: id_of(member), email, json: Arc::new(member.clone()) }
    }

    /// Whether it was made with `prefix`. A name counts only for a member that has no address.
    pub fn is_marked(&self, prefix: &str) -> bool {
        let marks = |text| crate::tag::marks(prefix, text);
        marks(&self.email)
            || (!self.email.contains('@') && self.json["displayName"].as_str().is_some_and(marks))
    }

    /// A wrong id can lead to a real person, whose name and address must not reach a report.
    pub fn anonymous_unless_ours(self) -> Self {
        if crate::tag::occurs_in(&self.json.to_string()) || self.email.is_empty() {
            return self;
        }
        Self::of(&json!({ "id": self.json["id"], "email": crate::scrub::STRANGER }))
    }

    /// Whether its `updatedAt` has no fraction of a second, or one of only zeros.
    pub fn has_whole_seconds(&self) -> bool {
        let time =
            self.json["updatedAt"].as_str().and_then(|it| DateTime::parse_from_rfc3339(it).ok());
        time.is_some_and(|time| time.timestamp_subsec_nanos() == 0)
    }

    /// Those of its groups that some run has made. The site may have others for every member.
    pub fn groups_of_runs(&self) -> impl Iterator<Item = Uuid> + Clone {
        let groups = self.json["accessGroups"].as_array().into_iter().flatten();
        groups.filter(|it| it["name"].as_str().is_some_and(crate::tag::occurs_in)).filter_map(id_of)
    }

    /// The member's groups. Only `GET /members/{id}` shows them.
    pub fn groups(&self) -> Option<Vec<Uuid>> {
        self.json["accessGroups"].as_array()?.iter().map(id_of).collect()
    }
}

impl View {
    pub fn of(filter: Filter) -> Self {
        match filter {
            Filter::Email => Self::ByEmail,
            Filter::Search => Self::NarrowSearch,
            Filter::Paid(_) => Self::Filtered,
            Filter::Unfiltered => Self::Newest,
        }
    }

    /// The request that reads it.
    pub fn call(self) -> &'static str {
        match self {
            Self::Search | Self::NarrowSearch | Self::ByName => "GET /members?q=",
            Self::Filtered => "GET /members?status=&paid=&q=",
            Self::Newest => "GET /members",
            Self::ById => "GET /members/{memberId}",
            Self::ByEmail => "GET /members?email=",
            Self::GroupList(_) => "GET /access-groups/{groupId}/members",
            Self::MemberCount(_) => "GET /access-groups",
        }
    }
}

impl Listing {
    pub fn add_page(&mut self, rows: impl IntoIterator<Item = Row>) {
        self.pages += 1;
        for row in rows {
            self.by_address.entry(normalized(&row.email)).or_default().push(self.rows.len());
            if let Some(id) = row.id {
                self.by_id.entry(id).or_default().push(self.rows.len());
            }
            self.rows.push(row);
        }
    }

    pub fn with_address(&self, address: &str) -> impl Iterator<Item = &Row> + use<'_> {
        self.by_address.get(address).into_iter().flatten().map(|index| &self.rows[*index])
    }

    pub fn with_id(&self, id: Option<Uuid>) -> impl Iterator<Item = &Row> {
        id.and_then(|id| self.by_id.get(&id)).into_iter().flatten().map(|index| &self.rows[*index])
    }

    /// Rows with one id count once.
    pub fn members(&self) -> usize {
        self.by_id.len() + self.rows.iter().filter(|row| row.id.is_none()).count()
    }

    /// Whether a row that it lacks may have been lost between its pages.
    pub fn is_paged(&self) -> bool {
        self.pages > 1 || self.is_broken || self.rows.len() >= 100
    }
}
