//! The steps of an attempt other than batches, which change or read a member or a group.
//!
//! The harness does not judge these calls. If one does not work, only that step is left out.

use std::time::Duration;

use uuid::Uuid;

use super::attempt::Attempt;
use crate::case::{Fates, Filter, Group, Name, Step, Who};
use crate::error::Stop;
use crate::history::{
    Done, Edit, Event, Pair, Purpose, RawReply, Reading, Round, Row, Site, id_of,
};
use crate::rules::Need;

impl Attempt<'_> {
    pub async fn look_up(&mut self, who: &Who, filter: Filter) -> Result<(), Stop> {
        let (auditor, address) = (&self.player.auditor, self.binding.address(who));
        let is_member = self.model().prior(Site::First, who).is_member();
        if is_member {
            auditor.catch_up().await?;
        }
        let read = || auditor.reader().by_address(Site::First, &address, filter);
        let reading = read().await?;
        let is_answered = matches!(reading, Reading::Shown(_));
        let mut row = reading.row();
        if is_member && filter == Filter::Email {
            // Later reads are compared with this one, so it must not miss the member for a lag.
            if row.is_none() && is_answered {
                row = auditor.until_shown(|| async { Ok(read().await?.row()) }).await?;
            }
            if row.as_ref().is_some_and(Row::has_whole_seconds) {
                let reason = "the clock, since a change within one second would not show";
                self.player.link.pause(Duration::from_secs(1), reason).await?;
            }
        }
        if !is_answered {
            self.outcome.passed_over.insert("GET /members did not answer a look-up".into());
            return Ok(());
        }
        self.trace.ids.extend(row.as_ref().and_then(|row| Some((who.clone(), row.id?))));
        self.did(&Step::LookUp(who.clone(), filter), Done::LookedUp { address, filter, row });
        Ok(())
    }

    pub async fn read_group(&mut self, group: Group) -> Result<(), Stop> {
        let Some(&id) = self.binding.groups.get(&group) else { return Ok(()) };
        if !self.model().is_deleted(group) {
            let reader = self.player.auditor.reader();
            let listing = reader.group(Site::First, id, None).await?;
            let counts = reader.member_counts(Site::First, &[id]).await?;
            if matches!(listing, Reading::Shown(_)) || !counts.is_empty() {
                self.did(&Step::ReadGroup(group), Done::ReadGroup(id));
            }
        }
        Ok(())
    }

    pub async fn edit(&mut self, step: &Step) -> Result<(), Stop> {
        if let Some((edit, id)) = self.prepare(step).await? {
            let reply = self.player.writer.edit(&edit, id).await?;
            if self.learn_from(step, &edit, &reply) {
                self.player.auditor.catch_up().await?;
            }
            if !reply.changed_nothing() {
                let purpose =
                    if edit.is_confirmed_by(&reply) { Purpose::Step } else { Purpose::Uncertain };
                self.trace.events.push(Event {
                    step: step.clone(),
                    purpose,
                    done: Done::Edited(edit),
                });
            }
        }
        Ok(())
    }

    /// The call for a step, and the id of its member. `None` if the step cannot be played.
    pub async fn prepare(&mut self, step: &Step) -> Result<Option<(Edit, Uuid)>, Stop> {
        let lacks = &self.player.survey.lacks;
        let Some(edit) = self.binding.edit(step, |id| self.player.groups.name_of(id)) else {
            self.outcome.passed_over.extend(lacks.why(Need::CustomGroups));
            return Ok(None);
        };
        // Without reads, nothing that the step does could be checked or undone.
        if let Some(why) =
            [Need::Reading, Need::Call(edit.call())].iter().find_map(|it| lacks.why(*it))
        {
            self.outcome.passed_over.insert(why);
            return Ok(None);
        }
        let id = match step.whos().first() {
            Some(who) if edit.member().is_some() => self.id_of(who).await?,
            _ => Some(Uuid::nil()),
        };
        if id.is_none() {
            self.outcome
                .passed_over
                .insert("no single member could be found for an address".into());
        }
        Ok(id.map(|id| (edit, id)))
    }

    /// Tells the model what became of an edit, and returns whether it was carried out.
    pub fn learn_from(&mut self, step: &Step, edit: &Edit, reply: &RawReply) -> bool {
        if edit.is_confirmed_by(reply) {
            self.trace.model.apply(step, &Fates::new());
            let whos = step.whos();
            let id = edit.freed_address().and_then(|_| self.trace.ids.remove(whos[0]));
            if let Some(address) = edit.new_address() {
                let id = id.or(id_of(&reply.json["data"]));
                id.into_iter().for_each(|id| self.player.seen.assign(id, &address));
            }
            self.trace.ids.extend(whos.get(1).zip(id).map(|(new, id)| ((*new).clone(), id)));
            return true;
        }
        let mut why = format!("{} got {}", edit.call(), reply.status_text());
        if reply.is_success() {
            why += ", and its reply did not show the change";
        }
        if !reply.changed_nothing() {
            self.trace.model.lose_track(step);
            self.binding.groups.retain(|group, _| *step != Step::DeleteGroup(*group));
        }
        // A site that will not change one field may still change another.
        if reply.is_not_offered() || !matches!(edit, Edit::Update { .. } | Edit::Create { .. }) {
            self.player.survey.lacks.note(Need::Call(edit.call()), why.clone());
        }
        self.outcome.passed_over.insert(why);
        false
    }

    /// The member's id, but only if a read has shown that it belongs to our own member.
    async fn id_of(&mut self, who: &Who) -> Result<Option<Uuid>, Stop> {
        if !self.model().prior(Site::First, who).is_member() {
            return Ok(None);
        }
        if !self.trace.ids.contains_key(who)
            && let Some(Row { id: Some(id), json, .. }) =
                self.player.auditor.until_shown(|| self.find_own(who)).await?
        {
            let name = json["displayName"].as_str().map_or(Name::Null, Name::from);
            let (is_paid, is_blocked) = (json["paid"] == true, json["status"] == "blocked");
            self.trace.model.compare_with_a_read(who, name, is_paid, is_blocked);
            self.trace.ids.insert(who.clone(), id);
        }
        Ok(self.trace.ids.get(who).copied())
    }

    /// Reads the member by id if possible, since a look-up by address could put an answer in the
    /// target's cache.
    async fn find_own(&self, who: &Who) -> Result<Option<Row>, Stop> {
        let (address, reader) = (self.binding.address(who), self.player.auditor.reader());
        let rounds = self.trace.events.iter().rev().filter_map(Event::round);
        let is_it =
            |pair: &Pair<'_>| pair.item().who == *who && pair.exchange.sent.site() == Site::First;
        let mut creations = rounds.flat_map(Round::created).filter(|(pair, _)| is_it(pair));
        let reported = creations.next().and_then(|(_, member)| id_of(member));
        // If the address has two members, an edit of one would not free it.
        if creations.next().is_some() {
            return Ok(None);
        }
        let by_id = reader.by_id(Site::First, reported).await?;
        let mut row = by_id.row().filter(|row| row.email == address);
        if row.is_none() {
            row = reader.by_address(Site::First, &address, Filter::Email).await?.row();
        }
        Ok(row)
    }

    fn did(&mut self, step: &Step, done: Done) {
        self.trace.model.apply(step, &Fates::new());
        self.trace.events.push(Event { step: step.clone(), purpose: Purpose::Step, done });
    }
}
