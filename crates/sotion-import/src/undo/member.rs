//! Reads a member that an import has changed, reverses the change, and reads again.

use anyhow::{Context, Result, ensure};
use sotion_client::types::{MemberDetail, MemberUpdate};
use sotion_client::{Client, Error, NewMember, Plan, Reply, Uuid};

use super::judge::{Judge, Reversal};
use crate::journal::{Action, Event, Journal, Step};
use crate::site::{Patience, unless_gone};

pub struct Target {
    pub email: String,
    pub id: Option<Uuid>,
    steps: Vec<Step>,
    /// What the latest check has found to do.
    pub reversal: Reversal,
    /// Whether that has been sent, and whether a read has then shown it.
    pub is_sent: bool,
    pub is_confirmed: bool,
    pub failure: Option<String>,
}

/// Finds by address the members whose id no reply gave.
pub async fn targets(
    client: &Client,
    members: impl IntoIterator<Item = (String, Vec<Step>)>,
) -> Result<Vec<Target>, Error> {
    let known_id = |step: &Step| {
        step.change.id.filter(|_| step.is_answered || step.change.action == Action::Update)
    };
    let target = |(email, steps): (_, Vec<Step>)| Target {
        email,
        id: steps.iter().rev().find_map(known_id),
        steps,
        reversal: Reversal::default(),
        is_sent: false,
        is_confirmed: false,
        failure: None,
    };
    let mut targets: Vec<_> = members.into_iter().map(target).collect();
    let mut unknown: Vec<_> = targets
        .iter_mut()
        .filter(|it| it.steps.iter().any(|step| known_id(step).is_none()))
        .collect();
    let wanted: Vec<_> = unknown.iter().map(|target| NewMember::new(&target.email)).collect();
    if !wanted.is_empty() {
        let mut unknown = unknown.iter_mut();
        let preview = client.import(wanted).preview_each(|_, plan| {
            if let (Some(target), Plan::Existing { id, .. }) = (unknown.next(), plan) {
                target.id = Some(*id);
            }
        });
        drop(preview.await?);
    }
    Ok(targets)
}

impl Target {
    pub async fn check(&mut self, client: &Client, judge: &Judge) -> Result<()> {
        let mut member = self.read(client).await?;
        if member.is_none() && self.id.is_some() {
            // A server that lacks an operation answers 404 too, so the list has to agree.
            let page = client.list_members().email(&self.email).await?;
            if page.data.iter().any(|member| Some(member.id) == self.id) {
                let again = self.read(client).await?;
                member = Some(again.context("the site lists it, and does not show its record")?);
            }
        }
        self.reversal = judge.reversal(&self.email, &self.steps, member.as_ref());
        Ok(())
    }

    async fn read(&self, client: &Client) -> Result<Option<Reply<MemberDetail>>, Error> {
        let Some(id) = self.id else { return Ok(None) };
        unless_gone(client.get_member(id).await)
    }

    /// It checks the member again, who may have logged in while the user was being asked.
    pub async fn reverse(
        &mut self,
        client: &Client,
        judge: &Judge,
        journal: &Journal,
    ) -> Result<()> {
        self.check(client, judge).await?;
        let (Some(id), reversal) = (self.id.filter(|_| self.reversal.writes()), &self.reversal)
        else {
            return Ok(());
        };
        journal.commit(&Event::Undoing(self.email.clone()))?;
        if reversal.deletes && unless_gone(client.delete_member(id).await)?.is_none() {
            ensure!(
                self.read(client).await?.is_none(),
                "the site shows it, and does not delete it"
            );
            self.reversal.deletes = false;
            return Ok(());
        }
        if reversal.edits() {
            let update = MemberUpdate::new().maybe_paid(reversal.paid);
            let update = match reversal.name.as_deref() {
                None => update,
                Some("") => update.clear_display_name(),
                Some(name) => update.display_name(name),
            };
            client.update_member(id, update).await?;
        }
        for group in &reversal.leaves {
            unless_gone(client.remove_group_member(*group, id).await)?;
        }
        self.is_sent = true;
        Ok(())
    }

    /// A reply to a write does not prove that the site has made it.
    pub async fn confirm(
        &mut self,
        client: &Client,
        patience: Patience,
        journal: &Journal,
    ) -> Result<()> {
        while self.read(client).await?.is_some_and(|member| !self.reversal.is_shown_by(&member)) {
            ensure!(patience.wait().await, "the site has answered, but does not show it undone");
        }
        self.is_confirmed = true;
        self.note_what_is_left(journal);
        journal.flush()
    }

    /// A step that is reversed is never reversed again, whatever happens to the member later.
    pub fn note_what_is_left(&self, journal: &Journal) {
        if self.reversal.left != self.steps {
            journal.note(&Event::Left(self.email.clone(), self.reversal.left.clone()));
        }
    }
}
