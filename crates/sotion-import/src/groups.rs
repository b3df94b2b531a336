//! Finds the groups that a list names and who is in them, and creates those that are missing.

use anyhow::{Result, anyhow, bail, ensure};
use foldhash::HashSet;
use sotion_client::types::{AccessGroup, AccessGroupType, NewAccessGroup};
use sotion_client::{Client, Error, ErrorKind, Uuid};

use crate::args::GroupFlags;
use crate::journal::{Event, Journal, NewGroup, Time};
use crate::list::List;
use crate::site::has_status;
use crate::tags::Combination;
use crate::text::{quoted, some_of};

const PAGE: usize = 100;

pub struct Group {
    pub name: String,
    state: State,
}

enum State {
    Existing { id: Uuid, size: usize },
    Missing(NewAccessGroup),
}

#[derive(Default)]
pub struct Groups {
    pub all: Vec<Group>,
    /// For each name in the list's tags, its position in `all`, if a member has that tag.
    of_tag: Vec<Option<usize>>,
}

impl Groups {
    /// Checks every name, and writes nothing.
    pub async fn find(client: &Client, list: &List, flags: &GroupFlags) -> Result<Self> {
        let names = list.tags.names();
        let mut groups = Self { all: Vec::new(), of_tag: vec![None; names.len()] };
        if names.is_empty() {
            return Ok(groups);
        }
        let known = client.list_access_groups().stream().all().await?;
        let combinations: HashSet<_> = list.members().map(|at| list.entries()[at].groups).collect();
        let used: HashSet<_> =
            combinations.iter().flat_map(|it| list.tags.positions(*it)).collect();
        for (tag, name) in names.iter().enumerate().filter(|(tag, _)| used.contains(tag)) {
            let group = Group::named(name.trim(), &known)?;
            let is_same = |other: &Group| other.id() == group.id() && is_alike(&other.name, name);
            let position = groups.all.iter().position(is_same).unwrap_or(groups.all.len());
            if position == groups.all.len() {
                groups.all.push(group);
            }
            groups.of_tag[tag] = Some(position);
        }
        let missing: Vec<_> = groups.all.iter().filter(|group| group.id().is_none()).collect();
        let custom = some_of(known.iter().filter(|it| !is_scope(it)).map(|it| quoted(&it.name)));
        ensure!(
            missing.is_empty() || flags.create_groups,
            "the site has no group {}; pass --create-groups to create it. The site has {}",
            some_of(missing.iter().map(|group| quoted(&group.name))),
            if custom.is_empty() { "no custom group" } else { &custom }
        );
        Ok(groups)
    }

    /// The groups of a combination, as sorted positions in `all`.
    pub fn of(&self, list: &List, combination: Combination) -> Vec<usize> {
        let tags = list.tags.positions(combination).iter();
        let mut positions: Vec<_> = tags.filter_map(|tag| self.of_tag[*tag]).collect();
        positions.sort_unstable();
        positions.dedup();
        positions
    }

    pub fn name_of(&self, id: Uuid) -> &str {
        self.all.iter().find(|group| group.id() == Some(id)).map_or("", |group| &group.name)
    }
}

impl Group {
    fn named(name: &str, known: &[AccessGroup]) -> Result<Self> {
        let alike: Vec<_> = known.iter().filter(|group| is_alike(&group.name, name)).collect();
        let group = match (alike.iter().find(|group| group.name == name), &alike[..]) {
            (Some(group), _) | (None, [group]) => group,
            (None, []) => {
                let invalid =
                    |why| anyhow!("the group's name {} is {why}; change it", quoted(name));
                let request = NewAccessGroup::new(name.parse().map_err(invalid)?);
                return Ok(Self { name: name.to_owned(), state: State::Missing(request) });
            }
            (None, _) => bail!(
                "several groups match {} when case and spaces are ignored; spell the name exactly",
                quoted(name)
            ),
        };
        ensure!(
            !is_scope(group),
            "{} is a scope group, which is read-only; use a custom one",
            quoted(&group.name)
        );
        let size = group.member_count.and_then(|count| count.try_into().ok()).unwrap_or(0);
        Ok(Self { name: group.name.clone(), state: State::Existing { id: group.id, size } })
    }

    /// Gives `None` while it is yet to be created.
    pub fn id(&self) -> Option<Uuid> {
        match self.state {
            State::Existing { id, .. } => Some(id),
            State::Missing(_) => None,
        }
    }

    /// Creates it if it is missing.
    pub async fn create(&mut self, client: &Client, journal: &Journal) -> Result<Uuid> {
        let request = match &self.state {
            State::Existing { id, .. } => return Ok(*id),
            State::Missing(request) => request,
        };
        let new = NewGroup { time: Time::now(), name: self.name.clone(), id: None };
        journal.commit(&Event::Group(new.clone()))?;
        let id = match client.create_access_group(request.clone()).await {
            Ok(group) => group.id,
            // An earlier attempt has created it, and its reply was lost.
            Err(error) if has_status(&error, 409) => {
                let known = client.list_access_groups().stream().all().await?;
                known.iter().find(|group| is_alike(&group.name, &self.name)).ok_or(error)?.id
            }
            Err(error) => {
                if error.kind() == ErrorKind::Refused {
                    journal.note(&Event::NoGroup(new));
                }
                return Err(error.into());
            }
        };
        journal.note(&Event::Group(NewGroup { id: Some(id), ..new }));
        self.state = State::Existing { id, size: 0 };
        Ok(id)
    }

    /// Returns the members who are not in this group. It lists the group or asks for each member,
    /// whichever takes fewer requests.
    pub async fn outsiders(
        &self,
        client: &Client,
        mut members: HashSet<Uuid>,
    ) -> Result<HashSet<Uuid>, Error> {
        let State::Existing { id, size } = self.state else { return Ok(members) };
        if members.len() <= size / PAGE {
            for member in members.clone() {
                let detail = client.get_member(member).await?;
                if detail.access_groups.iter().any(|group| group.id == Some(id)) {
                    members.remove(&member);
                }
            }
            return Ok(members);
        }
        let mut pages = client.list_access_group_members(id).stream();
        while !members.is_empty()
            && let Some(page) = pages.next_page().await.transpose()?
        {
            for member in page.iter() {
                members.remove(&member.id);
            }
        }
        Ok(members)
    }
}

fn is_alike(one: &str, other: &str) -> bool {
    one.trim().to_lowercase() == other.trim().to_lowercase()
}

fn is_scope(group: &AccessGroup) -> bool {
    group.type_ == Some(AccessGroupType::SCOPE)
}
