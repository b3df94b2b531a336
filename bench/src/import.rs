//! The client's import, beside bare reqwest and serde.

use std::ops::Range;

use anyhow::{Result, ensure};
use futures_util::{StreamExt, TryStreamExt, stream};
use serde::Serialize;
use sotion_client::types::BulkCreateResponse;
use sotion_client::{Client, ImportOutcome, MAX_BATCH_SIZE, NewMember};

use crate::measure::Target::AtMost;
use crate::measure::{KEY, Server, Usage, binary, in_turn, median, report, report_ratio, usage};

/// The import's default.
const CONCURRENCY: usize = 4;

/// Scattered, since sorted addresses would flatter the sandbox's index.
pub fn address(number: u64) -> String {
    format!("{:016x}@example.com", number.wrapping_mul(0x9e37_79b9_7f4a_7c15))
}

pub fn members(numbers: Range<u64>) -> impl Iterator<Item = NewMember> {
    numbers.map(|number| NewMember::new(address(number)).display_name(format!("Reader {number}")))
}

pub fn against_bare_reqwest() -> Result<()> {
    let send = |how, count| {
        let server = Server::start(&[])?;
        usage(binary("sotion-bench")?.args(["send", how, &server.base_url, count]))
    };
    let (import, bare) = in_turn(7, || send("import", "200000"), || send("bare", "200000"))?;
    let both = |of: fn(&Usage) -> f64| [median(&import, of), median(&bare, of)];
    let [import_cpu, bare_cpu] = both(|run| run.cpu_seconds);
    let unit = format!("s; CPU {import_cpu:.3} / {bare_cpu:.3} s");
    report_ratio(
        "Time for 200,000 members, import / bare reqwest",
        both(|run| run.seconds),
        &unit,
        AtMost(1.1),
    );
    let million = send("import", "1000000")?;
    report(
        "Memory to import a million members, MB",
        million.megabytes,
        AtMost(50.0),
        &format!("in {:.1} s", million.seconds),
    );
    Ok(())
}

/// The body of the measured process.
pub async fn send(how: &str, base_url: &str, count: u64) -> Result<()> {
    let created = if how == "bare" {
        bare(base_url, count).await?
    } else {
        import(&Client::new(KEY, base_url)?, 0..count).await
    };
    ensure!(created == count, "only {created} of {count} members were created");
    Ok(())
}

pub async fn import(client: &Client, numbers: Range<u64>) -> u64 {
    let outcomes = client.import(members(numbers)).start();
    outcomes
        .fold(0, async |created, imported| {
            created + u64::from(matches!(imported.outcome, ImportOutcome::Created(_)))
        })
        .await
}

async fn bare(base_url: &str, count: u64) -> Result<u64> {
    #[derive(Serialize)]
    struct Body {
        members: Vec<NewMember>,
    }

    let http = reqwest::Client::builder().no_proxy().tls_certs_only([]).build()?;
    let batches = stream::iter((0..count).step_by(MAX_BATCH_SIZE)).map(async |start| {
        let body =
            Body { members: members(start..count.min(start + MAX_BATCH_SIZE as u64)).collect() };
        let reply = http
            .post(format!("{base_url}/members/bulk"))
            .bearer_auth(KEY)
            .json(&body)
            .send()
            .await?;
        anyhow::Ok(reply.json::<BulkCreateResponse>().await?.summary.created.unsigned_abs())
    });
    batches.buffered(CONCURRENCY).try_fold(0, async |total, created| Ok(total + created)).await
}
