//! The site that the key opens. The plan names it, so that nobody imports into the wrong one.

use std::time::{Duration, Instant};

use anyhow::anyhow;
use serde_json::{Value, json};
use sotion_client::reqwest::Url;
use sotion_client::{Client, ClientBuilder, Error, RetryPolicy};

use crate::args::ServerFlags;
use crate::text::{counted, quoted};

/// How many single requests are under way at once.
pub const CONCURRENCY: usize = 4;

/// Its single calls wait for the rate limit as long as an import does. Writes are retried too,
/// because every write of this command is safe to repeat.
pub fn client(flags: &ServerFlags) -> anyhow::Result<Client> {
    let build = || {
        let retry = RetryPolicy::default().outlast_limiters(true).repeat_writes(true);
        let builder = ClientBuilder::from_env()?.retry(retry).allow_http(flags.allow_http);
        match flags.timeout {
            Some(timeout) => builder.timeout(timeout).build(),
            None => builder.build(),
        }
    };
    build().map_err(|error| anyhow!("{error}"))
}

pub struct Site {
    pub client: Client,
    /// It identifies the site in a journal.
    pub id: String,
    pub description: String,
}

impl Site {
    pub async fn open(client: Client) -> Result<Self, Error> {
        let site = match client.get_site().await {
            Ok(site) => json!({ "id": site.id, "title": site.title, "slug": site.slug }),
            // An odd id or a missing field is no reason to keep people out.
            Err(error) => match serde_json::from_slice::<Value>(error.body().unwrap_or_default()) {
                Ok(mut body) if has_status(&error, 200) && body["data"].is_object() => {
                    body["data"].take()
                }
                _ => return Err(error),
            },
        };
        let [id, title, slug] = ["id", "title", "slug"].map(|field| site[field].as_str());
        let server = origin(client.base_url()).unwrap_or_default();
        let name = title.or(slug).map_or("no name given".to_owned(), quoted);
        let slug_text = slug.map(|slug| format!(", slug {}", quoted(slug))).unwrap_or_default();
        Ok(Self {
            description: format!("{name}{slug_text}, at {server}"),
            id: id.or(slug).map_or(server, str::to_owned),
            client,
        })
    }

    /// Gives a line for each active webhook that will fire. Each event comes with the number of
    /// times that it will happen.
    pub async fn webhooks_for(&self, events: &[(&str, usize)]) -> Vec<String> {
        if events.iter().all(|(_, times)| *times == 0) {
            return Vec::new();
        }
        let webhooks = match self.client.list_webhooks().stream().all().await {
            Ok(webhooks) => webhooks,
            Err(error) => {
                return vec![format!("It is not known whether webhooks will fire: {error}")];
            }
        };
        let mut lines = Vec::new();
        for webhook in webhooks.iter().filter(|webhook| webhook.active != Some(false)) {
            let fired: Vec<_> = (events.iter())
                .filter(|(event, times)| *times > 0 && webhook.events.iter().any(|it| it == event))
                .map(|(event, times)| format!("{event} {}", counted(*times, "time")))
                .collect();
            if !fired.is_empty() {
                let name =
                    webhook.name.as_deref().map(|name| quoted(name) + " ").unwrap_or_default();
                // The path of a webhook's URL is often its secret.
                let server = webhook.url.as_deref().and_then(origin);
                let server = server.map(|it| format!("at {it} ")).unwrap_or_default();
                lines.push(format!(
                    "The active webhook {name}{server}will fire: {}.",
                    fired.join(", ")
                ));
            }
        }
        lines
    }
}

fn origin(url: &str) -> Option<String> {
    Url::parse(url).ok().map(|url| url.origin().ascii_serialization())
}

pub fn has_status(error: &Error, status: u16) -> bool {
    error.status().is_some_and(|it| it == status)
}

/// Gives `None` where the site has no such thing, perhaps after an attempt whose reply was lost.
pub fn unless_gone<T>(reply: Result<T, Error>) -> Result<Option<T>, Error> {
    match reply {
        Err(error) if has_status(&error, 404) => Ok(None),
        reply => reply.map(Some),
    }
}

/// The time until which reads are repeated, while they do not show a write yet.
#[derive(Clone, Copy)]
pub struct Patience(Instant);

impl Patience {
    pub fn for_lag() -> Self {
        Self(Instant::now() + Duration::from_secs(15))
    }

    /// Waits a little, and returns false once the time is up.
    pub async fn wait(self) -> bool {
        let left = self.0.saturating_duration_since(Instant::now());
        tokio::time::sleep(left.min(Duration::from_millis(500))).await;
        !left.is_zero()
    }
}
