//! The steps of an attempt other than batches, which change or read a member or a group.
//!
//! If one does not work, only that step is left out. `member.usable` judges one that always gets a 5xx.

use std::sync::Arc;
use std::time::Duration;

use tokio::time::Instant;
use uuid::Uuid;

use super::attempt::Attempt;
use super::driver::Driver;
use crate::case::{Filter, Group, Step, Who};
use crate::error::Stop;
use crate::history::{End, Need, Pair, Purpose, RawReply, Reading, Round, Row, Site, Wire, id_of};
use crate::sync::lock;

/// How often an edit has to get a 5xx for that to count as every time.
const TRIES_AT_AN_EDIT: usize = 4;

impl Attempt<'_> {
    pub async fn look_up(&mut self, who: &Who, filter: Filter) -> Result<(), Stop> {
        let (auditor, address) = (&self.driver.auditor, self.binding.address(who));
        let is_member = self.model.prior(Site::First, who).is_member();
        if is_member {
            auditor.catch_up().await?;
        }
        let (read, began) =
            (|| auditor.reader.by_address(Site::First, &address, filter), Instant::now());
        let Reading::Member { mut row, .. } = read().await? else {
            self.played.passed_over.insert("GET /members did not answer a look-up".into());
            return Ok(());
        };
        if is_member && filter == Filter::Email {
            // Later reads are compared with this one, so it must not miss the member for a lag.
            if row.is_none() {
                row = auditor.until_shown(|| async { Ok(read().await?.row()) }).await?;
            }
            if row.as_ref().is_some_and(Row::has_whole_seconds) {
                let reason = "the clock, since a change within one second would not show";
                self.driver.link.pause(Duration::from_secs(1), reason).await?;
            }
        }
        self.record(Step::LookUp(who.clone(), filter), Purpose::Step, began, End::Shown(row));
        Ok(())
    }

    pub async fn read_group(&mut self, group: Group) -> Result<(), Stop> {
        let Some(&id) = self.binding.groups.get(&group) else { return Ok(()) };
        if !self.model.is_deleted(group) {
            let (reader, began) = (&self.driver.auditor.reader, Instant::now());
            let list = reader.group(Site::First, id, None).await?;
            let counts = reader.member_counts(Site::First, &[id]).await?;
            if list.listing().is_some() || !counts.is_empty() {
                self.record(Step::ReadGroup(group), Purpose::Step, began, End::Done);
            }
        }
        Ok(())
    }

    pub async fn edit(&mut self, step: &Step) -> Result<(), Stop> {
        if let Some((wire, id)) = self.prepare(step).await? {
            let began = Instant::now();
            let edit = || self.driver.sender.writer.edit(step, &wire, id);
            let (mut reply, mut tries) = (edit().await?, 1);
            while reply.is_a_crash() && wire.member.is_some() && tries < TRIES_AT_AN_EDIT {
                (reply, tries) = (edit().await?, tries + 1);
                // The earlier try may have taken effect, so a refusal of this one proves nothing.
                reply.follows_a_loss = true;
            }
            if reply.is_a_crash() && tries == TRIES_AT_AN_EDIT {
                let why = format!("{} got {}", wire.call, reply.status_text());
                self.played.passed_over.insert(why);
                self.record(step.clone(), Purpose::Step, began, End::Failed(reply.summary()));
            } else if self.record_edit(step.clone(), Purpose::Step, began, &wire, &reply) {
                self.driver.auditor.catch_up().await?;
            }
        }
        Ok(())
    }

    /// The call for a step, and the id of its member. `None` if the step cannot be played.
    pub async fn prepare(&mut self, step: &Step) -> Result<Option<(Wire, Uuid)>, Stop> {
        let Driver { survey, sender, .. } = self.driver;
        let has_its_group = |wire: &Wire| wire.group.is_none_or(|id| sender.writer.has_group(id));
        let Some(wire) = self.binding.wire(step).filter(has_its_group) else {
            self.played.passed_over.extend(survey.lacks.why(Need::CustomGroups));
            return Ok(None);
        };
        // Without reads, nothing that the step does could be checked or undone.
        let needs = [Need::Reading, Need::Call(wire.call)];
        if let Some(why) = needs.into_iter().find_map(|need| survey.lacks.why(need)) {
            self.played.passed_over.insert(why);
            return Ok(None);
        }
        let id = match step.whos().first() {
            Some(who) if wire.member.is_some() => self.id_of(who).await?,
            _ => Some(Uuid::nil()),
        };
        if id.is_none() {
            self.played.passed_over.insert("no single member could be found for an address".into());
        }
        Ok(id.map(|id| (wire, id)))
    }

    /// Returns whether the edit was carried out.
    pub fn record_edit(
        &mut self,
        step: Step,
        purpose: Purpose,
        began: Instant,
        wire: &Wire,
        reply: &RawReply,
    ) -> bool {
        if wire.is_confirmed_by(reply) {
            let member = step.whos().first().and_then(|who| self.model.member(Site::First, who));
            let id = member.and_then(|member| member.id).or(id_of(&reply.json["data"]));
            if let Some((id, address)) = id.zip(wire.new_address()) {
                lock(&self.driver.auditor.facts).assign(id, &address);
            }
            self.record(step, purpose, began, End::Done);
            return true;
        }
        let mut why = format!("{} got {}", wire.call, reply.status_text());
        if reply.is_success() {
            why += ", and its reply did not show the change";
        }
        if !reply.changed_nothing() {
            let op = self.record(step, purpose, began, End::Unknown);
            // A group that may still be there is neither a custom one nor an unknown one.
            if let Step::DeleteGroup(group) = &op.step {
                Arc::make_mut(&mut self.binding).groups.remove(group);
            }
        }
        // A site that will not change one field may still change another.
        if reply.is_not_offered()
            || !(wire.sets_fields() || reply.follows_a_loss || reply.is_a_crash())
        {
            self.driver.survey.lacks.note(Need::Call(wire.call), why.clone());
        }
        self.played.passed_over.insert(why);
        false
    }

    /// The member's id, but only if a read has shown that it belongs to our own member.
    async fn id_of(&mut self, who: &Who) -> Result<Option<Uuid>, Stop> {
        let Some(member) = self.model.member(Site::First, who) else { return Ok(None) };
        if member.id.is_some() {
            return Ok(member.id);
        }
        let began = Instant::now();
        let row = self.driver.auditor.until_shown(|| self.find_own(who)).await?;
        let id = row.as_ref().and_then(|row| row.id);
        if id.is_some() {
            let step = Step::LookUp(who.clone(), Filter::Email);
            self.record(step, Purpose::Aside, began, End::Shown(row));
        }
        Ok(id)
    }

    /// Reads the member by id if possible, since a look-up by address could put an answer in the
    /// target's cache.
    async fn find_own(&self, who: &Who) -> Result<Option<Row>, Stop> {
        let (address, reader) = (self.binding.address(who), &self.driver.auditor.reader);
        let rounds = self.ops.iter().rev().filter_map(|op| op.round());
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
}
