//! Groups are made for one attempt and deleted after it, so that their lists stay short.

use uuid::Uuid;

use super::Survey;
use crate::bind::Binding;
use crate::case::{Case, Group};
use crate::error::Stop;
use crate::judge::Need;
use crate::model::{Site, id_of};
use crate::send::{Link, Patience, Writer};

pub struct Groups<'a> {
    pub link: &'a Link,
    pub writer: &'a Writer<'a>,
    pub survey: &'a Survey,
}

impl Groups<'_> {
    /// Each group that is made goes into `made`, also if a later one fails.
    pub async fn bind(
        &self,
        case: &Case,
        binding: &mut Binding<'_>,
        made: &mut Vec<(Uuid, String)>,
    ) -> Result<(), Stop> {
        for group in case.groups() {
            let id = match group {
                Group::Unknown => Some(Uuid::new_v4()),
                Group::Scope => self.survey.scope_groups.first().copied(),
                Group::Custom(_) if self.survey.lacks.has(Need::CustomGroups) => None,
                Group::Custom(number) => {
                    let group = self.make(&format!("{}g{number}", binding.prefix)).await?;
                    made.extend(group.clone());
                    group.map(|(id, _)| id)
                }
            };
            binding.groups.extend(id.map(|id| (group, id)));
        }
        Ok(())
    }

    async fn make(&self, stem: &str) -> Result<Option<(Uuid, String)>, Stop> {
        let mut patience = Patience::new(self.link);
        // A lost request may have taken its name. The clean-up finds that group by its tag.
        for name in (0..).map(|number| format!("{stem}-{number}")) {
            let reply = self.writer.create_group(Site::First, &name, patience.time_left()).await?;
            if reply.is_transient() {
                patience.wait_after(&reply).await?;
                continue;
            }
            let group = &reply.json["data"];
            let is_ours = |id: &Uuid| group["name"] == name && !self.survey.groups.contains(id);
            if let Some(id) = id_of(group).filter(is_ours) {
                return Ok(Some((id, name)));
            }
            let why = match reply.is_success() {
                true => "a group that is not the one asked for".into(),
                false => reply.status_text(),
            };
            self.survey.lacks.note(Need::CustomGroups, format!("POST /access-groups got {why}"));
            break;
        }
        Ok(None)
    }

    /// Any that this fails to delete are left to the clean-up.
    pub async fn release(&self, made: Vec<(Uuid, String)>) {
        for (id, name) in made {
            if !self.writer.delete_group(Site::First, id, name).await {
                break;
            }
        }
    }
}
