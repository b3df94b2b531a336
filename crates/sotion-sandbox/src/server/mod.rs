//! Starting and stopping a sandbox, and looking into it.

mod data;
mod traffic;

use std::net::{Ipv4Addr, SocketAddr};
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use axum::middleware;
use axum::serve::ListenerExt;
use tokio::runtime::Runtime;

use self::data::Data;
pub use self::traffic::LoggedRequest;
use self::traffic::{Log, Traffic};
use crate::api::{self, App, LinkLimiter, RateLimiter};
use crate::error::Error;
use crate::quirks::{self, Fault, Variant};
use crate::store::{InitialGroup, InitialMember, Member, MemberFilter, SiteId, Store, Window};

/// A running server, which stops when this is dropped.
///
/// It has threads of its own, so it serves blocking and async tests alike.
#[derive(Debug)]
pub struct Sandbox {
    base_url: String,
    sites: Vec<Site>,
    app: Arc<App>,
    traffic: Arc<Traffic>,
    runtime: Option<Runtime>,
}

/// One of a sandbox's three sites. Each comes with one scope group, one custom group and a webhook.
#[derive(Clone, Debug)]
pub struct Site {
    id: SiteId,
    slug: String,
    key: String,
}

/// What a sandbox has seen.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stats {
    /// Requests of any kind.
    pub requests: u64,
    /// Requests that were answered with 429.
    pub throttled: u64,
    /// Members that were ever stored, deleted ones included.
    pub members_created: u64,
}

/// The settings of a [`Sandbox`].
#[derive(Clone, Debug)]
#[must_use]
pub struct Builder {
    address: SocketAddr,
    database: Option<PathBuf>,
    rate_limit: (u32, Duration),
    latency: Duration,
    webhook_active: bool,
    faults: Vec<Fault>,
    variants: Vec<Variant>,
    seed: u64,
    data: Data,
    data_files: Vec<PathBuf>,
    log: Option<Log>,
}

impl Sandbox {
    /// Starts a correct server in memory, on a free loopback port.
    pub fn start() -> Result<Self, Error> {
        Self::builder().start()
    }

    /// Starts from the same defaults, to change some.
    pub fn builder() -> Builder {
        Builder {
            address: (Ipv4Addr::LOCALHOST, 0).into(),
            database: None,
            rate_limit: (100_000, Duration::from_mins(1)),
            latency: Duration::ZERO,
            webhook_active: false,
            faults: Vec::new(),
            variants: Vec::new(),
            seed: 0,
            data: Data::default(),
            data_files: Vec::new(),
            log: None,
        }
    }

    /// The URL to give a client, such as `http://127.0.0.1:41234/api/v1`.
    pub fn base_url(&self) -> &str {
        &self.base_url
    }

    /// The first site's key.
    pub fn key(&self) -> &str {
        self.sites[0].key()
    }

    /// Every site.
    pub fn sites(&self) -> &[Site] {
        &self.sites
    }

    /// The first site's members, newest first, straight from the database.
    pub fn members(&self) -> Result<Vec<Member>, Error> {
        self.members_of(&self.sites[0])
    }

    /// A site's members, newest first, straight from the database.
    pub fn members_of(&self, site: &Site) -> Result<Vec<Member>, Error> {
        self.app
            .store
            .members(site.id, &MemberFilter::default(), Window::ALL)
            .map_err(Error::internal)
    }

    /// The names of a site's groups, newest first, straight from the database.
    pub fn group_names_of(&self, site: &Site) -> Result<Vec<String>, Error> {
        let groups = self.app.store.groups(site.id, Window::ALL).map_err(Error::internal)?;
        Ok(groups.into_iter().map(|group| group.name).collect())
    }

    /// What it has seen so far.
    pub fn stats(&self) -> Result<Stats, Error> {
        Ok(Stats {
            requests: self.traffic.requests.load(Relaxed),
            throttled: self.traffic.throttled.load(Relaxed),
            members_created: self.app.store.members_ever().map_err(Error::internal)?.unsigned_abs(),
        })
    }
}

impl Drop for Sandbox {
    fn drop(&mut self) {
        // A plain drop would block, which is not allowed inside the caller's own runtime.
        if let Some(runtime) = self.runtime.take() {
            runtime.shutdown_background();
        }
    }
}

impl Site {
    /// What `GET /site` calls it.
    pub fn slug(&self) -> &str {
        &self.slug
    }

    /// Its key, which is the same in every sandbox and no secret.
    pub fn key(&self) -> &str {
        &self.key
    }
}

impl Builder {
    /// Sets where to listen. Port 0 takes a free one. Default: `127.0.0.1:0`.
    pub fn address(self, address: impl Into<SocketAddr>) -> Self {
        Self { address: address.into(), ..self }
    }

    /// Keeps the data in this SQLite file, which is made if it is missing. Default: in memory.
    pub fn database(self, path: impl Into<PathBuf>) -> Self {
        Self { database: Some(path.into()), ..self }
    }

    /// Allows each site so many requests in a window of whole seconds. Default: 100,000 a minute.
    pub fn rate_limit(self, requests: u32, window: Duration) -> Self {
        Self { rate_limit: (requests, window), ..self }
    }

    /// Delays every request, as a network would.
    pub fn latency(self, latency: Duration) -> Self {
        Self { latency, ..self }
    }

    /// Makes the webhook that each site comes with active. Nothing is delivered either way.
    pub fn active_webhook(self, webhook_active: bool) -> Self {
        Self { webhook_active, ..self }
    }

    /// Adds members to start with. One whose address the database has already is left as it is.
    ///
    /// ```
    /// use sotion_sandbox::{InitialGroup, InitialMember, Sandbox};
    ///
    /// let sandbox = Sandbox::builder()
    ///     .groups([InitialGroup::new("Staff")])
    ///     .members([InitialMember::new("editor@example.com").paid(true).group("Staff")])
    ///     .start()?;
    /// assert!(sandbox.members()?[0].paid);
    /// # Ok::<(), sotion_sandbox::Error>(())
    /// ```
    pub fn members(mut self, members: impl IntoIterator<Item = InitialMember>) -> Self {
        self.data.members.extend(members);
        self
    }

    /// Adds groups to start with. One whose name the database has already is left as it is.
    pub fn groups(mut self, groups: impl IntoIterator<Item = InitialGroup>) -> Self {
        self.data.groups.extend(groups);
        self
    }

    /// Adds the `groups` and `members` of a JSON file of up to 64 MiB. Their keys are the setters
    /// of [`InitialGroup`] and [`InitialMember`] in camel case, and a member's `groups` is a list.
    pub fn data_file(mut self, path: impl Into<PathBuf>) -> Self {
        self.data_files.push(path.into());
        self
    }

    /// Calls `log` for each request, just before its reply goes out.
    pub fn log(self, log: impl Fn(LoggedRequest) + Send + Sync + 'static) -> Self {
        Self { log: Some(Log::new(log)), ..self }
    }

    /// Adds a breach of the contract.
    pub fn fault(mut self, fault: Fault) -> Self {
        self.faults.push(fault);
        self
    }

    /// Adds a lawful variation.
    pub fn variant(mut self, variant: Variant) -> Self {
        self.variants.push(variant);
        self
    }

    /// Seeds the faults and variants that strike by chance.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Starts the server. It takes requests as soon as this returns.
    pub fn start(self) -> Result<Sandbox, Error> {
        let data = self.data.completed(&self.data_files)?;
        let listener = std::net::TcpListener::bind(self.address)
            .map_err(|error| Error::Listen(self.address, error))?;
        listener.set_nonblocking(true).map_err(Error::internal)?;
        let base_url =
            format!("http://{}{}", listener.local_addr().map_err(Error::internal)?, api::PREFIX);

        let store = Store::open(self.database.as_deref())
            .map_err(|cause| Error::Open(self.database.unwrap_or_default(), cause))?;
        data.store_in(&store)?;
        let app = Arc::new(App {
            sites: store.sites().map_err(Error::internal)?,
            store,
            limiter: RateLimiter::new(self.rate_limit.0, self.rate_limit.1),
            links: LinkLimiter::default(),
            webhook_active: self.webhook_active,
        });
        let sites = app.sites.iter().map(|row| Site {
            id: row.seq,
            slug: row.slug.clone(),
            key: row.key.clone(),
        });

        let traffic = Arc::new(Traffic {
            app: Arc::clone(&app),
            latency: self.latency,
            log: self.log,
            requests: AtomicU64::new(0),
            throttled: AtomicU64::new(0),
        });
        let router = quirks::wrap(
            api::router(Arc::clone(&app)),
            &app,
            &self.variants,
            &self.faults,
            self.seed,
        )
        .layer(middleware::from_fn(api::buffer_body))
        .layer(middleware::from_fn_with_state(Arc::clone(&traffic), traffic::watch));

        let runtime = tokio::runtime::Builder::new_multi_thread()
            .worker_threads(2)
            .enable_all()
            .build()
            .map_err(Error::internal)?;
        runtime.spawn(async move {
            let listener = tokio::net::TcpListener::from_std(listener)?.tap_io(|socket| {
                // Without it a reply is only slower.
                socket.set_nodelay(true).ok();
            });
            axum::serve(listener, router).await
        });
        Ok(Sandbox { base_url, sites: sites.collect(), app, traffic, runtime: Some(runtime) })
    }
}
