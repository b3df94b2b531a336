//! Puts an import's writes to members, and what came of them, into its journal.

use std::sync::Arc;

use sotion_client::{ErrorKind, ImportOutcome, Imported, Intent, NewMember, Uuid};

use crate::journal::{Action, Change, Event, Journal, Time};
use crate::list::{List, lower_case};

pub struct Recorder {
    pub journal: Journal,
    pub list: Arc<List>,
    /// For each entry of the list, the member that the plan found. Only an update sends such
    /// entries, so it is empty for any other import.
    pub existing: Vec<Option<Uuid>>,
}

impl Recorder {
    pub fn is_new(&self, at: usize) -> bool {
        self.existing.get(at).is_none_or(Option::is_none)
    }

    /// Returns whether the write is on record, and so may be sent.
    pub fn sending(&self, intent: Intent<'_>, groups: &[Uuid]) -> bool {
        let create = |member: &&NewMember| {
            let at = if self.existing.is_empty() { None } else { self.list.find(&member.email) };
            (key(member), creation(member, at.and_then(|at| self.existing[at]), groups))
        };
        let changes = match intent {
            Intent::Create(members) => members.iter().map(create).collect(),
            Intent::Update(member, id, changes) => vec![(key(member), Change::update(id, changes))],
        };
        self.journal.commit(&Event::Sending(Time::now(), changes)).is_ok()
    }

    /// It records only what replies have said. Any other write stays without an answer.
    pub fn answered(&self, imported: &Imported, groups: &[Uuid]) {
        let Imported { input, outcome, .. } = imported;
        let not_made = |action| Event::NotMade(key(input), action);
        let created = match outcome {
            ImportOutcome::Refused(_) => Some(not_made(Action::Create)),
            _ if imported.is_inferred => None,
            ImportOutcome::Uncertain(_) | ImportOutcome::Unrecognized(_) => None,
            // The server may have tidied what it was sent.
            ImportOutcome::Created(member) => {
                let sent = creation(input, Some(member.id), groups);
                let (name, paid) =
                    (member.display_name.clone().or(sent.name), member.paid.or(sent.paid));
                Some(Event::Made(key(input), Change { name, paid, ..sent }))
            }
            ImportOutcome::CreatedWithoutDetails => {
                Some(Event::Made(key(input), creation(input, None, groups)))
            }
            _ => Some(not_made(Action::Create)),
        };
        let is_update_answered = match outcome {
            ImportOutcome::Updated { .. } | ImportOutcome::Unchanged { .. } => true,
            ImportOutcome::NotUpdated { error, .. } => error.kind() == ErrorKind::Refused,
            _ => false,
        };
        let updated =
            is_update_answered.then(|| match outcome.member_id().zip(outcome.changes()) {
                Some((id, changes)) => Event::Made(key(input), Change::update(id, changes)),
                None => not_made(Action::Update),
            });
        created.iter().chain(&updated).for_each(|event| self.journal.note(event));
    }
}

fn key(member: &NewMember) -> String {
    lower_case(&member.email).into_owned()
}

fn creation(member: &NewMember, id: Option<Uuid>, groups: &[Uuid]) -> Change {
    let (name, paid) = (member.display_name.clone(), member.paid);
    Change { action: Action::Create, id, name, paid, groups: groups.to_vec(), ..Change::default() }
}
