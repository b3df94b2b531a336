//! Groups are made for one playing and deleted after it, so that their lists stay short.

use uuid::Uuid;

use super::session::Session;
use crate::bind::Binding;
use crate::case::{Case, Group};
use crate::error::Stop;
use crate::judge::{Need, id_of};
use crate::send::{Entry, Patience, Site, lock};

impl Session<'_> {
    /// Each group that is made goes into `made`, also if a later one fails.
    pub(super) async fn bind_groups(
        &self,
        case: &Case,
        binding: &mut Binding<'_>,
        made: &mut Vec<(Uuid, String)>,
    ) -> Result<(), Stop> {
        for group in case.groups() {
            let id = match group {
                Group::Unknown => Some(Uuid::new_v4()),
                Group::Scope => self.scope_groups().first().copied(),
                Group::Custom(_) if self.lacks(Need::CustomGroups).is_some() => None,
                Group::Custom(number) => {
                    let group = self.make_group(&format!("{}g{number}", binding.prefix)).await?;
                    made.extend(group.clone());
                    group.map(|(id, _)| id)
                }
            };
            binding.groups.extend(id.map(|id| (group, id)));
        }
        Ok(())
    }

    async fn make_group(&self, stem: &str) -> Result<Option<(Uuid, String)>, Stop> {
        let mut patience = Patience::new(&self.link);
        for attempt in 0.. {
            // A lost attempt may have taken its name. The clean-up finds that group by its tag.
            let name = format!("{stem}-{attempt}");
            self.link.check_not_halted()?;
            self.link.budget().owe_group()?;
            self.ledger.record(Entry::CreatingGroup { name: name.clone() })?;
            let description = Some("Made by sotion-conformance, and safe to delete.");
            let reply = self
                .link
                .send(Site::First, patience.time_left(), |client| {
                    client.create_access_group(&name, description)
                })
                .await?;
            if reply.is_weather() {
                patience.wait_after(&reply).await?;
                continue;
            }

            let group = &reply.json["data"];
            let is_ours = |id: &Uuid| {
                group["name"] == name
                    && !self.site_groups.get().is_some_and(|groups| groups.all.contains(id))
            };
            if let Some(id) = id_of(group).filter(is_ours) {
                return Ok(Some((id, name)));
            }
            let why = if reply.is_success() {
                "a group that is not the one asked for".into()
            } else {
                reply.status_text()
            };
            self.note_lack(Need::CustomGroups, format!("POST /access-groups got {why}"));
            if reply.is_client_error() {
                self.ledger.note(Entry::GroupGone { name });
            }
            break;
        }
        Ok(None)
    }

    /// Any that this fails to delete are left to the clean-up.
    pub(super) async fn release_groups(&self, made: Vec<(Uuid, String)>) {
        for (id, name) in made.into_iter().filter(|_| !self.suite.keep) {
            let reply =
                self.link.send(Site::First, None, |client| client.delete_access_group(id)).await;
            if !reply.is_ok_and(|reply| reply.is_success()) {
                break;
            }
            self.ledger.note(Entry::GroupGone { name });
            self.link.budget().deleted_one();
            lock(&self.tally).groups_deleted += 1;
        }
    }
}
