//! The groups that cases name. An attempt's own are deleted once it has been audited; the shared
//! ones stay until the clean-up.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use futures_util::future::join_all;
use tokio::sync::Mutex;
use uuid::Uuid;

use super::survey::Survey;
use crate::case::{Case, Group};
use crate::error::Stop;
use crate::history::{Binding, Need, Op, Site, id_of};
use crate::link::{Patience, Writer};

/// A fault may depend on which group is the newest, so only a case's groups beyond so many are made
/// side by side.
const MADE_IN_TURN: usize = 6;

pub struct Groups<'a> {
    writer: &'a Writer<'a>,
    survey: &'a Survey,
    shared: Mutex<BTreeMap<Group, Uuid>>,
    are_kept: bool,
    /// Whether the first site has made any. One that then refuses another may only be full.
    has_made_one: AtomicBool,
}

impl<'a> Groups<'a> {
    pub fn new(writer: &'a Writer<'a>, survey: &'a Survey, are_kept: bool) -> Self {
        Self { writer, survey, shared: Mutex::default(), are_kept, has_made_one: false.into() }
    }

    /// `fill` puts a member into the shared groups, which are made together.
    pub async fn bind<F: Future<Output = Result<(), Stop>>>(
        &self,
        case: &Case,
        binding: &mut Binding,
        fill: impl Fn(Vec<Uuid>) -> F,
    ) -> Result<(), Stop> {
        let groups = case.groups();
        self.bind_own(groups.iter().copied(), binding).await?;
        for group in groups {
            let prefix = &binding.prefix;
            let id = match group {
                Group::Unknown => Some(Uuid::new_v4()),
                Group::Scope => self.survey.scope_groups.first().map(|(id, _)| *id),
                Group::Own(_) => continue,
                Group::Shared(_) | Group::Foreign => {
                    let mut shared = self.shared.lock().await;
                    let (site, kind) = match group {
                        Group::Foreign => (Site::Second, &[Group::Foreign][..]),
                        _ => (Site::First, &Group::SHARED[..]),
                    };
                    let mut made = Vec::new();
                    for group in
                        Vec::from_iter(kind.iter().filter(|group| !shared.contains_key(group)))
                    {
                        let id = self.make(site, &format!("{prefix}s{}", shared.len())).await?;
                        shared.extend(id.map(|id| (*group, id)));
                        made.extend(id);
                    }
                    if site == Site::First && !made.is_empty() {
                        fill(made).await?;
                    }
                    shared.get(&group).copied()
                }
            };
            binding.groups.extend(id.map(|id| (group, id)));
        }
        Ok(())
    }

    async fn bind_own(
        &self,
        groups: impl Iterator<Item = Group>,
        binding: &mut Binding,
    ) -> Result<(), Stop> {
        let stems = Vec::from_iter(groups.filter_map(|group| match group {
            Group::Own(number) => Some((group, format!("{}g{number}", binding.prefix))),
            _ => None,
        }));
        let (first, others) = stems.split_at(stems.len().min(MADE_IN_TURN));
        for wave in first.chunks(1).chain(others.chunks(self.writer.link.concurrency)) {
            let making = Vec::from_iter(wave.iter().map(|(_, stem)| self.make(Site::First, stem)));
            for ((group, _), id) in wave.iter().zip(join_all(making).await) {
                binding.groups.extend(id?.map(|id| (*group, id)));
            }
        }
        Ok(())
    }

    async fn make(&self, site: Site, stem: &str) -> Result<Option<Uuid>, Stop> {
        let need = if site == Site::First { Need::CustomGroups } else { Need::ForeignGroup };
        let mut patience = Patience::new(self.writer.link, site);
        // Each try uses a new name, since a lost request may have created a group with the last
        // one. The clean-up finds that group by its tag.
        for name in (0..)
            .map(|number| format!("{stem}-{number}"))
            .take_while(|_| !self.survey.lacks.has(need))
        {
            let reply = self.writer.create_group(site, &name).await?;
            if reply.is_transient() {
                patience.wait_after(&reply).await?;
                continue;
            }
            let group = &reply.json["data"];
            let is_ours = |id: &Uuid| group["name"] == name && !self.survey.groups.contains(id);
            if let Some(id) = id_of(group).filter(is_ours) {
                self.has_made_one.fetch_or(site == Site::First, Relaxed);
                return Ok(Some(id));
            } else if site == Site::First
                && reply.is_client_error()
                && self.has_made_one.load(Relaxed)
            {
                break;
            }
            let why = match reply.is_success() {
                true => "a group that is not the one asked for".into(),
                false => reply.status_text(),
            };
            self.survey.lacks.note(need, format!("POST /access-groups got {why}"));
        }
        Ok(None)
    }

    /// Any that this fails to delete are left to the clean-up.
    pub async fn release(&self, ops: &[Arc<Op>]) {
        let groups = ops.iter().filter(|_| !self.are_kept).flat_map(|op| &op.binding.groups);
        let own = groups.filter(|(group, _)| matches!(group, Group::Own(_))).map(|(_, id)| *id);
        let mut ids = Vec::from_iter(BTreeSet::from_iter(own));
        ids.retain(|id| self.writer.has_group(*id));
        for wave in ids.chunks(self.writer.link.concurrency) {
            let deleting = Vec::from_iter(wave.iter().map(|id| self.writer.delete_group(*id)));
            let replies = join_all(deleting).await;
            if !replies.into_iter().all(|reply| reply.is_ok_and(|it| it.confirms_deletion())) {
                break;
            }
        }
    }
}
