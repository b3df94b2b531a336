//! The command line.

use std::path::PathBuf;
use std::time::Duration;

use clap::{Args, Parser, Subcommand, value_parser};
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
  sotion-conformance check production.har

Environment:
  SOTION_API_KEY         the site's key
  SOTION_SECOND_API_KEY  another site's key, to check that sites are kept apart
  SOTION_BASE_URL, SOTION_SITE, SOTION_SECOND_SITE  defaults for their flags

Exit codes:
  0 conforms   1 violation   2 usage error   3 no verdict";

/// Tests a server against the contract of Sotion's POST /members/bulk.
#[derive(Parser)]
#[command(name = "sotion-conformance", version, after_help = EXAMPLES)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
    /// Read settings from this file [default: sotion-conformance.toml, if there is one]
    #[arg(long, value_name = "FILE", global = true)]
    pub config: Option<PathBuf>,
}

#[derive(Subcommand)]
pub enum Command {
    /// Run the suite against a target, and clean up
    #[command(after_help = EXAMPLES)]
    Run(Box<RunArgs>),
    /// Find runs by their tags, and delete what those that are over have left behind
    Cleanup(Box<CleanupArgs>),
    /// Judge the bulk calls in a HAR file, and send nothing
    Check(CheckArgs),
    /// List the rules and open questions, each with its source
    Rules,
    /// List the names that --case takes, and whether a quick, default or deep run has each case
    Cases,
    /// List the names that --fault and --variant take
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

    /// Test the built-in local server, which needs no account
    #[arg(long, conflicts_with = "base_url", help_heading = "Sandbox")]
    pub sandbox: bool,
    /// Give the sandbox this deliberate bug (`faults` lists them)
    #[arg(long, value_name = "NAME", value_delimiter = ',', value_parser = named::<Fault>)]
    #[arg(help_heading = "Sandbox")]
    pub fault: Vec<Fault>,
    /// Give the sandbox this behaviour, which the contract allows (`faults` lists them)
    #[arg(long, value_name = "NAME", value_delimiter = ',', value_parser = named::<Variant>)]
    #[arg(help_heading = "Sandbox")]
    pub variant: Vec<Variant>,

    /// Test against this OpenAPI 3.0 document, such as your copy with another field or limit
    #[arg(long, value_name = "FILE", help_heading = "Cases and rules")]
    pub spec: Option<PathBuf>,
    /// The seed for generating cases [default: random, and printed]
    #[arg(long, value_name = "N", help_heading = "Cases and rules")]
    pub seed: Option<u64>,
    /// Test the main rules in about 100 requests
    #[arg(long, conflicts_with = "deep", help_heading = "Cases and rules")]
    pub quick: bool,
    /// Also run the expensive tests: a site of over 1,000 members, large races and more cases
    #[arg(long, help_heading = "Cases and rules")]
    pub deep: bool,
    /// How many cases to generate, on top of the fixed ones [default: 30; 0 if quick; 150 if deep]
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(..=1_000_000))]
    #[arg(help_heading = "Cases and rules")]
    pub cases: Option<u32>,
    /// Run only this case; can be repeated (`cases` lists the names)
    #[arg(long, value_name = "NAME", help_heading = "Cases and rules")]
    pub case: Vec<String>,
    /// Check only the rules with this name or prefix (`rules` lists them)
    #[arg(long, value_name = "RULE", value_delimiter = ',', help_heading = "Cases and rules")]
    pub only: Vec<String>,
    /// Leave out the rules with this name or prefix
    #[arg(long, value_name = "RULE", value_delimiter = ',', help_heading = "Cases and rules")]
    pub skip: Vec<String>,
    /// Fail on SHOULD rules too
    #[arg(long, help_heading = "Cases and rules")]
    pub strict: bool,
    /// Stop testing at the first violation, then shrink it and clean up
    #[arg(long, help_heading = "Cases and rules")]
    pub fail_fast: bool,

    /// Show what the run would cost in requests and members, and write nothing
    #[arg(long, help_heading = "Safety")]
    pub dry_run: bool,
    /// Run even if the target has no GET /site, so that the site's slug cannot be checked
    #[arg(long, help_heading = "Safety")]
    pub allow_unverified_site: bool,
    /// Run even though active webhooks will fire for each test member
    #[arg(long, help_heading = "Safety")]
    pub allow_webhooks: bool,
    /// Skip the clean-up, and leave the test members on the site
    #[arg(long, help_heading = "Safety")]
    pub keep: bool,

    /// Send at most this many requests, including the clean-up
    #[arg(long, value_name = "N", help_heading = "Limits")]
    pub max_requests: Option<u64>,
    /// Create at most this many members
    #[arg(long, value_name = "N", help_heading = "Limits")]
    pub max_members: Option<u64>,
    /// Finish within this time, such as 90s or 10m; testing stops early enough for the clean-up
    #[arg(long, value_name = "TIME", value_parser = duration, help_heading = "Limits")]
    pub max_time: Option<Duration>,
    /// How many cases or deletions run at once [default: 8, or fewer batches on a slow server]
    #[arg(long, value_name = "N", value_parser = value_parser!(u8).range(1..=64))]
    #[arg(help_heading = "Limits")]
    pub concurrency: Option<u8>,
    /// About how many requests to spend on shrinking each failure [default: 250]
    #[arg(long, value_name = "N", help_heading = "Limits")]
    pub shrink_budget: Option<u64>,

    /// Also print every rule, the answers to open questions, and the details of known failures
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
    /// Record every request and reply as HAR 1.2, with secrets and other members masked
    #[arg(long, value_name = "FILE", help_heading = "Reports")]
    pub har: Option<PathBuf>,
    /// Accept the known failures in this file, and fail if the server's behaviour differs from it
    #[arg(long, value_name = "FILE", help_heading = "Reports")]
    pub baseline: Option<PathBuf>,
    /// Save this run's failures and behaviour profile as the baseline, and show them for review
    #[arg(long, requires = "baseline", help_heading = "Reports")]
    pub update_baseline: bool,
}

#[derive(Args)]
pub struct CheckArgs {
    /// Recorded traffic, with the bodies, in at most 200 MiB
    #[arg(value_name = "FILE.har")]
    pub file: PathBuf,
    /// Judge by this OpenAPI 3.0 document, such as your copy with another field or limit
    #[arg(long, value_name = "FILE")]
    pub spec: Option<PathBuf>,
    /// Check only the rules with this name or prefix (`rules` lists them)
    #[arg(long, value_name = "RULE", value_delimiter = ',')]
    pub only: Vec<String>,
    /// Leave out the rules with this name or prefix
    #[arg(long, value_name = "RULE", value_delimiter = ',')]
    pub skip: Vec<String>,
    /// Fail on SHOULD rules too
    #[arg(long)]
    pub strict: bool,
}

#[derive(Args)]
pub struct CleanupArgs {
    /// Clean up after the run with this tag, even if it may still be going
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
    /// The slug of the site to test, checked against GET /site; required unless the host is local
    #[arg(long, value_name = "SLUG")]
    pub site: Option<String>,
    /// The slug of the site that SOTION_SECOND_API_KEY belongs to
    #[arg(long, value_name = "SLUG")]
    pub second_site: Option<String>,
    /// Allow plain HTTP to a host that is not local (loopback)
    #[arg(long)]
    pub allow_http: bool,
    /// Also trust the CA certificates in this PEM file
    #[arg(long, value_name = "FILE")]
    pub cacert: Option<PathBuf>,
    /// Use this proxy [default: HTTPS_PROXY and related variables, unless the host is local]
    #[arg(long, value_name = "URL")]
    pub proxy: Option<String>,
    /// Add a header to every request; its value is kept out of reports
    #[arg(long, short = 'H', value_name = "NAME: VALUE")]
    pub header: Vec<String>,
    /// The time-out for each request [default: 20s, plus more for large batches and slow servers]
    #[arg(long, value_name = "TIME", value_parser = duration)]
    pub timeout: Option<Duration>,
    /// Give up if the rate limit asks for a longer wait than this [default: 5m]
    #[arg(long, value_name = "TIME", value_parser = duration)]
    pub max_wait: Option<Duration>,
    /// Create test addresses at this domain and its subdomains
    #[arg(long, value_name = "DOMAIN", default_value = Target::DEFAULT_EMAIL_DOMAIN)]
    pub email_domain: String,
    /// The folder where each run records what it creates, so that `cleanup` can delete it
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
