//! The lines of a journal. Their names and fields are a stored format.

use std::time::{Duration, SystemTime};

use serde::{Deserialize, Serialize};
use sotion_client::{Changes, Uuid};

pub const VERSION: u64 = 1;

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Event {
    /// The first line of each run, whether it imports or undoes.
    Run(Run),
    /// A request is about to be sent, with a change for each of these addresses.
    Sending(Time, Vec<(String, Change)>),
    /// All that this run's requests of one kind have done to an address, now that it is known.
    Made(String, Change),
    /// They have done nothing to it.
    NotMade(String, Action),
    /// A group is about to be created, or has been if it has an id.
    Group(NewGroup),
    /// That group was not created, or has been seen to be deleted.
    NoGroup(NewGroup),
    /// The groups that the site gave a new member by itself.
    SiteGroups(Vec<Uuid>),
    /// An undo is about to write to the member with this address, or to the group with this name.
    Undoing(String),
    /// All that is left to undo for an address.
    Left(String, Vec<Step>),
    /// The journal has taken over all the changes in a results file of release 0.1.
    Converted,
}

#[derive(Serialize, Deserialize)]
pub struct Run {
    pub version: u64,
    pub time: Time,
    pub site: String,
    /// The name of the file that was imported or undone.
    pub file: String,
}

impl Run {
    pub fn new(site: &str, file: &std::path::Path) -> Self {
        let (site, file) = (site.to_owned(), file.display().to_string());
        Self { version: VERSION, time: SystemTime::now().into(), site, file }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Action {
    #[default]
    Create,
    Update,
}

/// A write to one member. A name or a flag is there only if it was written.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Change {
    pub action: Action,
    /// The member. In a creation with no answer, it is one who had the address before.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub id: Option<Uuid>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub name: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub old_name: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub paid: Option<bool>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub old_paid: Option<bool>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub groups: Vec<Uuid>,
}

impl Change {
    pub fn update(id: Uuid, changes: &Changes) -> Self {
        let Changes {
            display_name: name, old_display_name: old_name, paid, old_paid, groups, ..
        } = changes.clone();
        Self { action: Action::Update, id: Some(id), name, old_name, paid, old_paid, groups }
    }
}

/// A change that was made, or that may have been if it is not answered.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Step {
    pub time: Time,
    pub is_answered: bool,
    pub change: Change,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct NewGroup {
    pub time: Time,
    pub name: String,
    pub id: Option<Uuid>,
}

/// Seconds since 1970.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Time(pub u32);

impl Time {
    /// After this long, a write has either shown on the site or will never arrive.
    pub const SETTLING: Duration = Duration::from_mins(5);

    pub fn now() -> Self {
        SystemTime::now().into()
    }

    pub fn is_recent(self) -> bool {
        u64::from(Self::now().0.saturating_sub(self.0)) < Self::SETTLING.as_secs()
    }
}

impl From<SystemTime> for Time {
    fn from(time: SystemTime) -> Self {
        let since = time.duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default();
        Self(since.as_secs().try_into().unwrap_or(u32::MAX))
    }
}
