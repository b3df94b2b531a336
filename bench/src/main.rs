//! The benchmarks behind docs/performance.md. Servers and clients run as processes of their own.

mod command;
mod harness;
mod import;
mod measure;
mod sandbox;

use anyhow::{Result, bail};

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<()> {
    let args: Vec<_> = std::env::args().skip(1).collect();
    match args.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["send", how, base_url, count] => import::send(how, base_url, count.parse()?).await,
        ["all", schemathesis, spec] => {
            harness::against_schemathesis(schemathesis, spec).await?;
            harness::under_latency()?;
            harness::with_more_cases()?;
            import::against_bare_reqwest()?;
            command::against_the_library()?;
            sandbox::as_it_fills().await
        }
        _ => bail!("run scripts/bench"),
    }
}
