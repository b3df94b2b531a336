//! The command line.

use std::path::PathBuf;
use std::time::Duration;

use clap::{Args, Parser, value_parser};
use clap_complete::Shell;
use sotion_conformance::{DEFAULT_LEDGER_DIR, Tag, Target};
use sotion_sandbox::{Fault, Variant};

const EXAMPLES: &str = "\
Examples:
  sotion-conformance run --sandbox
  sotion-conformance run --site SLUG --quick
  sotion-conformance run --sandbox --fault repeats-created
  SOTION_API_KEY=so_… sotion-conformance run --base-url https://HOST/api/v1 --site SLUG --dry-run
  sotion-conformance run --site SLUG --baseline baseline.json --junit junit.xml --html report.html
  sotion-conformance cleanup --base-url https://HOST/api/v1

Environment:
  SOTION_API_KEY         the site's key
  SOTION_SECOND_API_KEY  another site's key, for the rule on separate sites
  SOTION_BASE_URL, SOTION_SITE, SOTION_SECOND_SITE  defaults for their flags

Exit codes:
  0 conforms   1 violation   2 usage error   3 no verdict";

/// Tests a server against the contract of Sotion's POST /members/bulk.
#[derive(Parser)]
#[command(name = "sotion-conformance", version, after_help = EXAMPLES)]
pub enum Command {
    /// Run the suite against a target, and clean up
    #[command(after_help = EXAMPLES)]
    Run(Box<RunArgs>),
    /// Delete what a killed or kept run left behind
    Cleanup(Box<CleanupArgs>),
    /// List the rules and open questions, each with its source
    Rules,
    /// List the names that --case takes, with the runs that play each
    Cases,
    /// List the faults and variants that --sandbox takes
    Faults,
    /// Print the JSON Schema of --json reports
    Schema,
    /// Print completions for a shell
    Completions { shell: Shell },
}

#[derive(Args)]
pub struct RunArgs {
    #[command(flatten)]
    pub connection: Connection,

    /// Test a built-in local server, with no account
    #[arg(long, conflicts_with = "base_url", help_heading = "Sandbox")]
    pub sandbox: bool,
    /// Make the sandbox break the contract in this way (see `faults`)
    #[arg(long, value_name = "NAME", value_delimiter = ',', value_parser = named::<Fault>)]
    #[arg(help_heading = "Sandbox")]
    pub fault: Vec<Fault>,
    /// Make the sandbox take this other lawful reading (see `faults`)
    #[arg(long, value_name = "NAME", value_delimiter = ',', value_parser = named::<Variant>)]
    #[arg(help_heading = "Sandbox")]
    pub variant: Vec<Variant>,

    /// Fix the generated cases [default: random, and printed]
    #[arg(long, value_name = "N", help_heading = "Cases and rules")]
    pub seed: Option<u64>,
    /// Test as much as fits into 100 requests
    #[arg(long, conflicts_with = "deep", help_heading = "Cases and rules")]
    pub quick: bool,
    /// Add what costs more: a site of over 1,000 members, large races, more generated cases
    #[arg(long, help_heading = "Cases and rules")]
    pub deep: bool,
    /// How many cases to generate, on top of the fixed ones [default: 30; 0 if quick; 150 if deep]
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(..=1_000_000))]
    #[arg(help_heading = "Cases and rules")]
    pub cases: Option<u32>,
    /// Play only this case; it can be repeated (see `cases`)
    #[arg(long, value_name = "NAME", help_heading = "Cases and rules")]
    pub case: Vec<String>,
    /// Judge only the rules with this name or prefix
    #[arg(long, value_name = "RULE", value_delimiter = ',', help_heading = "Cases and rules")]
    pub only: Vec<String>,
    /// Leave out the rules with this name or prefix
    #[arg(long, value_name = "RULE", value_delimiter = ',', help_heading = "Cases and rules")]
    pub skip: Vec<String>,
    /// Fail on SHOULD rules too
    #[arg(long, help_heading = "Cases and rules")]
    pub strict: bool,
    /// Stop testing at the first violation, and go on to shrinking and the clean-up
    #[arg(long, help_heading = "Cases and rules")]
    pub fail_fast: bool,

    /// Show the plan, its cost and its duration, and write nothing
    #[arg(long, help_heading = "Safety")]
    pub dry_run: bool,
    /// Go on without --site if the target has no GET /site
    #[arg(long, help_heading = "Safety")]
    pub allow_unverified_site: bool,
    /// Go on although active webhooks will fire for each test member
    #[arg(long, help_heading = "Safety")]
    pub allow_webhooks: bool,
    /// The domain that test addresses are at or under
    #[arg(long, value_name = "DOMAIN", default_value = Target::DEFAULT_EMAIL_DOMAIN)]
    #[arg(help_heading = "Safety")]
    pub email_domain: String,
    /// Skip the clean-up
    #[arg(long, help_heading = "Safety")]
    pub keep: bool,

    /// Cap the requests, clean-up included
    #[arg(long, value_name = "N", help_heading = "Limits")]
    pub max_requests: Option<u64>,
    /// Cap the members that are created
    #[arg(long, value_name = "N", help_heading = "Limits")]
    pub max_members: Option<u64>,
    /// Cap the time, such as 90 or 10m; testing ends early enough for the clean-up
    #[arg(long, value_name = "TIME", value_parser = duration, help_heading = "Limits")]
    pub max_time: Option<Duration>,
    /// How many cases or deletions are under way at once [default: 8; fewer slow batches]
    #[arg(long, value_name = "N", value_parser = value_parser!(u8).range(1..=64))]
    #[arg(help_heading = "Limits")]
    pub concurrency: Option<u8>,
    /// About how many requests may go into shrinking one failure [default: 150]
    #[arg(long, value_name = "N", help_heading = "Limits")]
    pub shrink_budget: Option<u64>,

    /// List every rule, the behaviour profile and the evidence for known failures
    #[arg(long, short, help_heading = "Reports")]
    pub verbose: bool,
    /// Write the whole result as JSON
    #[arg(long, value_name = "FILE", help_heading = "Reports")]
    pub json: Option<PathBuf>,
    /// Write the result as JUnit XML
    #[arg(long, value_name = "FILE", help_heading = "Reports")]
    pub junit: Option<PathBuf>,
    /// Write the result as one HTML page
    #[arg(long, value_name = "FILE", help_heading = "Reports")]
    pub html: Option<PathBuf>,
    /// Record every request and reply as HAR 1.2, with secrets masked
    #[arg(long, value_name = "FILE", help_heading = "Reports")]
    pub har: Option<PathBuf>,
    /// Pass known failures, and fail on changed behaviour
    #[arg(long, value_name = "FILE", help_heading = "Reports")]
    pub baseline: Option<PathBuf>,
    /// Write this run's failures and profile to the baseline, and show them for review
    #[arg(long, requires = "baseline", help_heading = "Reports")]
    pub update_baseline: bool,
}

#[derive(Args)]
pub struct CleanupArgs {
    /// Clean up after the run with this tag, with or without its ledger
    #[arg(long, value_name = "TAG")]
    pub run: Option<Tag>,
    #[command(flatten)]
    pub connection: Connection,
}

#[derive(Args)]
#[command(next_help_heading = "Target")]
pub struct Connection {
    /// The API's URL, such as https://HOST/api/v1 [env: SOTION_BASE_URL]
    #[allow(rustdoc::bare_urls, reason = "this is help text")]
    #[arg(long, value_name = "URL")]
    pub base_url: Option<String>,
    /// The slug that GET /site has to give; a run off loopback needs it
    #[arg(long, value_name = "SLUG")]
    pub site: Option<String>,
    /// The slug that SOTION_SECOND_API_KEY has to open
    #[arg(long, value_name = "SLUG")]
    pub second_site: Option<String>,
    /// Allow plain HTTP off loopback
    #[arg(long)]
    pub allow_http: bool,
    /// Also trust the CA certificates in this PEM file
    #[arg(long, value_name = "FILE")]
    pub cacert: Option<PathBuf>,
    /// Send through this proxy [default: HTTPS_PROXY and its kin, off loopback]
    #[arg(long, value_name = "URL")]
    pub proxy: Option<String>,
    /// Add a header to every request; its value is kept out of reports
    #[arg(long, short = 'H', value_name = "NAME: VALUE")]
    pub header: Vec<String>,
    /// The time for one request [default: 20s, plus what the target's pace asks for]
    #[arg(long, value_name = "TIME", value_parser = duration)]
    pub timeout: Option<Duration>,
    /// The longest single wait for the rate limit [default: 5m]
    #[arg(long, value_name = "TIME", value_parser = duration)]
    pub max_wait: Option<Duration>,
    /// Where runs record what they make
    #[arg(long, value_name = "DIR", default_value = DEFAULT_LEDGER_DIR)]
    pub ledger_dir: PathBuf,
}

fn named<T: std::str::FromStr>(name: &str) -> Result<T, &'static str> {
    name.parse().map_err(|_| "`sotion-conformance faults` lists the names")
}

/// A bare number is seconds.
fn duration(text: &str) -> Result<Duration, &'static str> {
    let seconds = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    let duration = seconds.or_else(|| humantime::parse_duration(text).ok());
    let range = Duration::from_millis(1)..=Duration::from_hours(7 * 24);
    duration
        .filter(|duration| range.contains(duration))
        .ok_or("give a time from 1ms to 7d, such as 90, 30s or 10m")
}
