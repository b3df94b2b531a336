//! Names the site that the key opens, so that nobody imports into the wrong one.

use std::time::{Duration, Instant};

use serde_json::Value;
use sotion_client::reqwest::Url;
use sotion_client::{Client, Error};

use crate::text::quoted;

/// As long as an import waits for a limiter. A single call gives up after a few tries.
const MAX_WAIT: Duration = Duration::from_mins(5);

pub async fn name(client: &Client) -> Result<String, Error> {
    let site = read(client).await?;
    let [title, slug] = ["title", "slug"].map(|field| site[field].as_str().map(quoted));
    let server = Url::parse(client.base_url()).map(|url| url.origin().ascii_serialization());
    let parts = [
        title.or(slug.clone()).or(Some("no name given".to_owned())),
        slug.map(|slug| format!("slug {slug}")),
        server.ok().map(|server| format!("at {server}")),
    ];
    Ok(Vec::from_iter(parts.into_iter().flatten()).join(", "))
}

async fn read(client: &Client) -> Result<Value, Error> {
    let started = Instant::now();
    loop {
        let error = match client.site().await {
            Ok(site) => return Ok(serde_json::json!({ "title": site.title, "slug": site.slug })),
            Err(error) => error,
        };
        let body = serde_json::from_slice::<Value>(error.body().unwrap_or_default());
        match (error.status().map(|status| status.as_u16()), body) {
            (Some(408 | 429 | 503), _) if started.elapsed() < MAX_WAIT => {}
            // An odd id or a missing field is no reason to keep people out.
            (Some(200), Ok(mut body)) if body["data"].is_object() => return Ok(body["data"].take()),
            _ => return Err(error),
        }
    }
}
