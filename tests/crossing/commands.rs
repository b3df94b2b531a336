//! Runs the commands that a failure prints.

use std::process::Command;

use sotion_conformance::report::Failure;
use sotion_conformance::{Suite, Verdict};

use crate::{sandbox, suite};

pub async fn shell(script: String, variables: Vec<(&'static str, String)>) -> String {
    let run = move || Command::new("sh").arg("-c").arg(script).envs(variables).output().unwrap();
    String::from_utf8_lossy(&tokio::task::spawn_blocking(run).await.unwrap().stdout).into_owned()
}

/// The verdict of the failure's replay command, on a fresh sandbox with these quirks.
pub async fn replay(quirks: &[&str], failure: &Failure) -> Verdict {
    let words = shell(format!("printf '%s\\n' {}", failure.replay), Vec::new()).await;
    let (words, sandbox) = (Vec::from_iter(words.lines()), sandbox(quirks));
    let start = suite(&sandbox).strict(words.contains(&"--strict")).keep(true).fail_fast(true);
    let suite = words.windows(2).fold(start, |suite, pair| match pair[0] {
        "--seed" => suite.seed(pair[1].parse().unwrap()),
        "--case" => suite.case(pair[1]),
        "--only" => pair[1].split(',').fold(suite, Suite::only),
        "--skip" => suite.skip(pair[1]),
        "--cases" => suite.cases(pair[1].parse().unwrap()),
        "--concurrency" => suite.concurrency(pair[1].parse().unwrap()),
        _ => suite,
    });
    suite.run().await.unwrap().verdict
}
