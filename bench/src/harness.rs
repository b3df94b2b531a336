//! The conformance run.

use std::process::Command;

use anyhow::{Context, Result, ensure};
use sotion_client::Client;

use crate::measure::Target::{AtLeast, AtMost};
use crate::measure::{KEY, Server, Usage, binary, in_turn, median, report, report_ratio, usage};

fn run(server: &Server, args: &[&str]) -> Result<Usage> {
    let mut command = binary("sotion-conformance")?;
    usage(
        command
            .env("SOTION_API_KEY", KEY)
            .args(["run", "--base-url", &server.base_url, "--seed", "1", "--verbose"])
            .args(args),
    )
}

/// The number before `word` in a tool's output.
fn count_of(word: &str, usage: &Usage) -> Result<f64> {
    let words: Vec<_> = usage.output.split_whitespace().collect();
    let mut counts = words.windows(2).filter(|pair| pair[1].trim_end_matches(',') == word);
    counts
        .find_map(|pair| pair[0].parse().ok())
        .with_context(|| format!("no count of {word} in:\n{}", usage.output))
}

pub async fn against_schemathesis(schemathesis: &str, spec: &str) -> Result<()> {
    let (mut ours, mut theirs) = (Vec::new(), Vec::new());
    for _ in 0..5 {
        let server = Server::start(&[])?;
        let run = run(&server, &[])?;
        ours.push((count_of("requests", &run)?, run));

        let client = Client::new(KEY, &server.base_url)?;
        let remaining = async || {
            anyhow::Ok(
                client.get_site().await?.rate_limit().context("no rate limit")?.remaining as f64,
            )
        };
        let before = remaining().await?;
        let header = format!("Authorization: Bearer {KEY}");
        let run = usage(Command::new(schemathesis).args([
            "run",
            spec,
            "--url",
            &server.base_url,
            "--include-path",
            "/members/bulk",
            // Its stateful phase refuses to run on one operation.
            "--phases=examples,coverage,fuzzing",
            "-H",
            &header,
        ]))?;
        // The server does not count requests with no key, and Schemathesis not those of its checks.
        theirs.push((count_of("generated", &run)?.max(before - remaining().await? - 1.0), run));
    }
    let both = |of: fn(&(f64, Usage)) -> f64| [median(&theirs, of), median(&ours, of)];
    let ([their_requests, our_requests], [their_memory, our_memory]) =
        (both(|run| run.0), both(|run| run.1.megabytes));
    report_ratio("Time, Schemathesis / default run", both(|run| run.1.seconds), "s", AtLeast(5.0));
    let unit = format!("ms, over {their_requests} / {our_requests} requests");
    report_ratio(
        "CPU for each request, Schemathesis / default run",
        both(|run| 1e3 * run.1.cpu_seconds / run.0),
        &unit,
        AtLeast(50.0),
    );
    report(
        "Memory of a default run, MB",
        our_memory,
        AtMost(50.0),
        &format!("Schemathesis: {their_memory:.0} MB"),
    );
    Ok(())
}

pub fn under_latency() -> Result<()> {
    let server = Server::start(&["--latency", "20"])?;
    let (serial, default) =
        in_turn(3, || run(&server, &["--concurrency", "1"]), || run(&server, &[]))?;
    let results = |run: &Usage| {
        let varies = |line: &str| line.starts_with("Cost") || line.starts_with("Started");
        let lines = run.output.lines().filter(|line| !varies(line));
        // A rule's number of checks depends on who wins a race, so its line ends at the status.
        let words = |line: &str| if line.ends_with(" checks") { 3 } else { usize::MAX };
        lines.flat_map(|line| line.split_whitespace().take(words(line))).collect::<String>()
    };
    ensure!(
        serial.iter().chain(&default).all(|run| results(run) == results(&serial[0])),
        "the results depend on the concurrency"
    );
    report_ratio(
        "Time at 20 ms latency, one by one / default",
        [&serial, &default].map(|runs| median(runs, |run| run.seconds)),
        "s",
        AtLeast(4.0),
    );
    Ok(())
}

/// With enough cases that the fixed ones no longer flatter the ratio.
pub fn with_more_cases() -> Result<()> {
    let server = Server::start(&[])?;
    let (many, few) =
        in_turn(3, || run(&server, &["--cases", "5000"]), || run(&server, &["--cases", "500"]))?;
    let both = |of: fn(&Usage) -> f64| [median(&many, of), median(&few, of)];
    report_ratio("Time, 5,000 / 500 cases", both(|run| run.seconds), "s", AtMost(11.0));
    report_ratio("Memory, 5,000 / 500 cases", both(|run| run.megabytes), "MB", AtMost(1.5));
    Ok(())
}
