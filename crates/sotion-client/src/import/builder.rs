//! The settings of an import.

use futures_util::stream::{self, Stream};
use tokio_util::sync::CancellationToken;
use uuid::Uuid;

use super::intent::{Intent, Recorder};
use super::job::{Job, Settings, Stopper};
use super::monitor::Monitor;
use super::preview::{self, Plan, Preview};
use super::stream::Import;
use super::summary::ImportSummary;
use crate::batch::distinct;
use crate::client::Client;
use crate::error::Error;
use crate::pace::BatchSettings;
use crate::types::{MAX_BATCH_SIZE, NewMember};

/// The settings of an import: see [`Client::import`].
#[must_use = "nothing is sent until the import is started and read"]
pub struct ImportBuilder<S> {
    client: Client,
    input: S,
    settings: Settings,
    stopper: Stopper,
    monitor: Monitor,
}

impl Client {
    /// Prepares to create any number of members. They are read as they are needed.
    ///
    /// **Members who exist already stay as they are**, outside the groups and with their old name and
    /// flag, unless you ask for [`update_existing`](ImportBuilder::update_existing).
    pub fn import<I: IntoIterator<Item = NewMember>>(
        &self,
        members: I,
    ) -> ImportBuilder<stream::Iter<I::IntoIter>> {
        // With `impl Stream`, rustc cannot prove an import over `rows.iter().map(…)` to be `Send`.
        self.import_stream(stream::iter(members))
    }

    /// Like [`import`](Self::import), for members that arrive asynchronously.
    pub fn import_stream<S: Stream<Item = NewMember>>(&self, members: S) -> ImportBuilder<S> {
        ImportBuilder::new(self.clone(), members)
    }
}

impl<S: Stream<Item = NewMember>> ImportBuilder<S> {
    fn new(client: Client, input: S) -> Self {
        let batches = BatchSettings { timeout: client.transport.timeout, ..Default::default() };
        let settings = Settings { batches, ..Settings::default() };
        let (stopper, monitor) = (Stopper(CancellationToken::new()), Monitor::new(&client));
        Self { client, input, settings, stopper, monitor }
    }

    /// Sets the custom groups that every created member joins. Existing members join them only with
    /// [`update_existing`](Self::update_existing).
    pub fn groups(mut self, ids: impl IntoIterator<Item = Uuid>) -> Self {
        self.settings.groups = distinct(ids);
        self
    }

    /// Sets further groups by name. Letter case matters only where it tells two groups apart. A
    /// name that is unknown, or is a scope group's, stops the import before its first write.
    pub fn group_names(mut self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.settings.group_names = names.into_iter().map(Into::into).collect();
        self
    }

    /// Creates the [named groups](Self::group_names) that the site lacks. Default: false.
    pub fn create_missing_groups(mut self, create: bool) -> Self {
        self.settings.create_groups = create;
        self
    }

    /// Brings members who exist already in line with their input. Default: false.
    ///
    /// It sets the name where the input has one that is not blank, sets `paid` where it
    /// is not `None`, and adds the groups. It writes only what differs, and
    /// never removes, blocks or deletes. Of several copies of an address, the first counts.
    pub fn update_existing(mut self, update: bool) -> Self {
        self.settings.update = update;
        self
    }

    /// Sets the members to a request, brought within 1 and [`MAX_BATCH_SIZE`]. A batch goes out
    /// when it is full or the input ends, and is split only if it cannot get through.
    ///
    /// By default the import starts with 20, and grows to what the server finishes in about 10 s.
    pub fn batch_size(mut self, size: usize) -> Self {
        self.settings.batches.size = Some(size.clamp(1, MAX_BATCH_SIZE));
        self
    }

    /// Sets how many batches may be under way at once, at least 1. By default it is up to 4, as far
    /// as the server keeps up.
    pub fn concurrency(mut self, batches: usize) -> Self {
        self.settings.batches.concurrency = Some(batches.max(1));
        self
    }

    /// Has `monitor` show how far this import has come, and what it or its preview waits for.
    pub fn monitor(mut self, monitor: &Monitor) -> Self {
        self.monitor = monitor.clone();
        self
    }

    /// Calls `record` before each attempt to write a member. If it returns false, that request is
    /// not sent and the import stops.
    #[doc(hidden)]
    pub fn before_each_write(
        mut self,
        record: impl Fn(Intent<'_>) -> bool + Send + Sync + 'static,
    ) -> Self {
        self.settings.recorder = Some(Recorder(Box::new(record)));
        self
    }

    /// Has an update leave blocked members unchanged.
    #[doc(hidden)]
    pub fn spare_blocked(mut self) -> Self {
        self.settings.spares_blocked = true;
        self
    }

    /// A handle that stops this import or its preview.
    pub fn stopper(&self) -> Stopper {
        self.stopper.clone()
    }

    /// Makes the stream of outcomes. Reading it drives the import.
    pub fn start(self) -> Import<S> {
        let job = Job::new(self.client, self.settings, &self.stopper, self.monitor);
        Import::new(job, self.input, self.stopper)
    }

    /// Imports everything, and counts the outcomes.
    pub async fn run(self) -> ImportSummary {
        self.start().finish().await
    }

    /// Tells what the import would do. It only reads.
    ///
    /// # Errors
    /// If the site cannot be read, a group cannot be used, or it is [stopped](Self::stopper).
    pub async fn preview(self) -> Result<Preview, Error> {
        self.preview_each(|_, _| {}).await
    }

    /// Like [`preview`](Self::preview), and shows `each` every input with its plan, in order.
    pub async fn preview_each(self, each: impl FnMut(&NewMember, &Plan)) -> Result<Preview, Error> {
        let job = Job::new(self.client, self.settings, &self.stopper, self.monitor);
        preview::run(job, self.input, each).await
    }
}

impl<S> std::fmt::Debug for ImportBuilder<S> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("ImportBuilder").field("settings", &self.settings).finish_non_exhaustive()
    }
}
