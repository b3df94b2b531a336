//! The steps of each batch: find the groups, create the new members, and update the others.

use tokio::sync::{Mutex, OnceCell};
use uuid::Uuid;

use super::directory::Directory;
use super::groups;
use super::job::Job;
use super::settle::{self, Run, Settled};
use super::update;

pub struct Batches {
    pub job: Job,
    groups: OnceCell<Vec<Uuid>>,
    directory: Mutex<Directory>,
}

impl Batches {
    pub fn new(job: Job) -> Self {
        Self { job, groups: OnceCell::new(), directory: Mutex::default() }
    }

    pub async fn import(&self, run: Run) -> Settled {
        let job = &self.job;
        job.monitor.start(job.settings.batches);
        let find_groups = || async {
            job.check()?;
            Ok(groups::resolve(job, true).await?.ids)
        };
        let groups = self.groups.get_or_try_init(find_groups).await;
        // After a failure, `settle` sends nothing.
        let groups = groups.map_err(|error| job.fail(error)).map_or(&[][..], Vec::as_slice);
        let mut settled = settle::batch(job, run, groups).await;
        if job.settings.update {
            update::batch(job, &self.directory, &mut settled.imported, groups).await;
        }
        settled
    }
}
