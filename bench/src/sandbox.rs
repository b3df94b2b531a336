//! The sandbox at a hundred thousand members, and at a million.

use std::time::Instant;

use anyhow::{Context, Result, ensure};
use sotion_client::{Batch, Client};

use crate::import::{address, import, members};
use crate::measure::Target::AtMost;
use crate::measure::{KEY, Server, median, report_ratio};

const SIZES: [u64; 2] = [1_000_000, 100_000];
/// For each bulk call, since a single read is too quick to time.
const READS: u64 = 20;
const OPERATIONS: [&str; 3] = ["bulk call", "address look-up", "page"];

pub async fn as_it_fills() -> Result<()> {
    let dir = tempfile::tempdir()?;
    for storage in ["memory", "file"] {
        let mut sites = Vec::new();
        for size in SIZES {
            let file = dir.path().join(format!("{size}.db"));
            let args = ["--db", file.to_str().context("the path is not UTF-8")?];
            let server = Server::start(if storage == "file" { &args } else { &[] })?;
            let client = Client::new(KEY, &server.base_url)?;
            ensure!(import(&client, 0..size).await == size, "the sandbox did not fill");
            sites.push((server, client, size, Vec::new()));
        }
        for round in 0..41 {
            for (_, client, size, samples) in &mut sites {
                samples.push(milliseconds(client, *size, round).await?);
            }
        }
        for (index, operation) in OPERATIONS.into_iter().enumerate() {
            let medians = [0, 1].map(|site| median(&sites[site].3, |sample| sample[index]));
            report_ratio(
                &format!("Sandbox {operation} in {storage}, 1,000,000 / 100,000"),
                medians,
                "ms",
                AtMost(2.0),
            );
        }
    }
    Ok(())
}

async fn milliseconds(client: &Client, size: u64, round: u64) -> Result<[f64; 3]> {
    let batch = Batch::new(members(size + round * 500..size + (round + 1) * 500))?;
    let mut started = Instant::now();
    let mut lap = || std::mem::replace(&mut started, Instant::now()).elapsed().as_secs_f64() * 1e3;

    ensure!(client.bulk_create(&batch).await?.summary.created == 500, "the batch was not created");
    let bulk = lap();
    let mut ids = Vec::new();
    for read in 0..READS {
        let email = address(size / 2 + size / 2 * read / READS + round);
        ids.push(
            client
                .list_members()
                .email(email)
                .stream()
                .next()
                .await
                .context("the member is missing")??
                .id,
        );
    }
    let look_up = lap() / READS as f64;
    // A member's id is a cursor, so these pages lie at many depths of the list.
    for id in ids {
        let page =
            client.list_members().stream().after(id).next_page().await.context("no page")??;
        ensure!(page.len() == 100, "the page is short");
    }
    Ok([bulk, look_up, lap() / READS as f64])
}
