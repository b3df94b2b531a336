//! Compares a list with the site, without writing to it.

use foldhash::{HashMap, HashSet};
use sotion_client::{Client, Error, Monitor, Plan, Uuid};

use super::wording;
use crate::groups::Groups;
use crate::list::{Exclusion, Kind};
use crate::outcomes::{Outcome, Outcomes};
use crate::progress::{Progress, Step};

/// What an update would do to an existing member.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Difference {
    /// Its name or its paid flag would change.
    pub is_edited: bool,
    /// It has a name, which would be replaced.
    pub is_renamed: bool,
    pub loses_paid: bool,
    pub gains_paid: bool,
    /// How many groups it would join.
    pub joins: u16,
}

pub struct Survey {
    /// There is one for each entry of the list.
    differences: Vec<Difference>,
    /// How many of the people that the list denies are already active members of the site.
    pub denied_members: usize,
}

impl Survey {
    /// Sets the outcome that a dry run shows for each entry.
    pub async fn take(
        client: &Client,
        groups: &Groups,
        is_update: bool,
        outcomes: &mut Outcomes<'_>,
    ) -> Result<Self, Error> {
        let list = outcomes.list;
        let needs_look_up = |at: &usize| match list.entries()[*at].kind {
            Kind::Member => true,
            Kind::LeftOut(Exclusion::Denied, _) => list.find(list.email(*at)) == Some(*at),
            _ => false,
        };
        let mut rows = (0..list.entries().len()).filter(needs_look_up);
        let (monitor, total) = (Monitor::new(client), rows.clone().count());
        let progress = Progress::of(Step {
            doing: "Checking",
            total,
            requests: None,
            monitor: monitor.clone(),
        });
        let differences = vec![Difference::default(); list.entries().len()];
        let mut surveyor = Surveyor {
            survey: Self { differences, denied_members: 0 },
            reason_start: if is_update {
                "with --update it"
            } else {
                "unchanged, but with --update it"
            },
            grouped: Vec::new(),
            outcomes,
        };
        let import = client.import(rows.clone().map(|at| list.new_member(at))).monitor(&monitor);
        let preview = import.preview_each(|_, plan| {
            let Some(at) = rows.next() else { return };
            surveyor.note(at, plan);
            progress.advance();
        });
        drop(preview.await?);
        surveyor.note_groups(client, groups).await?;
        Ok(surveyor.survey)
    }

    /// The positions of the existing members whose difference is of this kind.
    pub fn with(&self, is_wanted: fn(&Difference) -> bool) -> impl Iterator<Item = usize> {
        (0..self.differences.len()).filter(move |at| is_wanted(&self.differences[*at]))
    }

    pub fn differing(&self) -> impl Iterator<Item = usize> {
        self.with(|difference| *difference != Difference::default())
    }

    pub fn joins(&self) -> usize {
        self.differences.iter().map(|difference| usize::from(difference.joins)).sum()
    }
}

struct Surveyor<'a, 'b> {
    survey: Survey,
    outcomes: &'a mut Outcomes<'b>,
    /// The first words of the reason for a member who differs from the list.
    reason_start: &'static str,
    /// The existing members whose rows name groups.
    grouped: Vec<(u32, Uuid)>,
}

impl Surveyor<'_, '_> {
    fn note(&mut self, at: usize, plan: &Plan) {
        let entry = self.outcomes.list.entries()[at];
        if let Plan::Existing { id, .. } = plan
            && entry.kind == Kind::Member
        {
            self.outcomes.ids[at] = Some(*id);
        }
        match plan {
            Plan::Existing { is_blocked: false, .. } if entry.kind != Kind::Member => {
                self.survey.denied_members += 1;
                self.outcomes.set(at, Outcome::Denied, "a member of the site already");
            }
            _ if entry.kind != Kind::Member => {}
            Plan::Existing { is_blocked: true, .. } => {
                self.outcomes.set(at, Outcome::Blocked, wording::BLOCKED);
            }
            Plan::Existing { id, changes, .. } => {
                let parts = wording::name_and_flag(changes);
                self.survey.differences[at] = Difference {
                    is_edited: !parts.is_empty(),
                    is_renamed: changes.old_display_name.as_ref().is_some_and(|it| !it.is_empty()),
                    loses_paid: changes.old_paid == Some(true),
                    gains_paid: changes.paid == Some(true),
                    joins: 0,
                };
                self.outcomes.set(at, Outcome::Existing, "");
                parts.iter().for_each(|part| self.add_reason(at, part));
                if !self.outcomes.list.tags.positions(entry.groups).is_empty() {
                    self.grouped.push((at as u32, *id));
                }
            }
            Plan::Repeated => {
                self.outcomes.set(at, Outcome::Repeated, "an earlier row has this address");
            }
            Plan::Invalid => self.outcomes.set(at, Outcome::Invalid, "it is not an address"),
            _ => {}
        }
    }

    async fn note_groups(&mut self, client: &Client, groups: &Groups) -> Result<(), Error> {
        let (list, grouped) = (self.outcomes.list, std::mem::take(&mut self.grouped));
        let mut of_combination = HashMap::default();
        for (position, group) in groups.all.iter().enumerate() {
            let mut wanted: Vec<(u32, Uuid)> = Vec::new();
            for &row in &grouped {
                let combination = list.entries()[row.0 as usize].groups;
                let named = of_combination
                    .entry(combination)
                    .or_insert_with(|| groups.of(list, combination));
                wanted.extend(named.contains(&position).then_some(row));
            }
            let ids: HashSet<_> = wanted.iter().map(|(_, id)| *id).collect();
            let outsiders = group.outsiders(client, ids).await?;
            for (at, _) in wanted.into_iter().filter(|(_, id)| outsiders.contains(id)) {
                self.survey.differences[at as usize].joins += 1;
                self.add_reason(at as usize, &wording::joining(&group.name));
            }
        }
        Ok(())
    }

    fn add_reason(&mut self, at: usize, part: &str) {
        let reason = match self.outcomes.reason(at).as_ref() {
            "" => format!("{} {part}", self.reason_start),
            before => format!("{before}, {part}"),
        };
        self.outcomes.set(at, Outcome::Existing, &reason);
    }
}
