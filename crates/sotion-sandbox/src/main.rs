//! The `sotion-sandbox` command.

use std::io::{self, Write};
use std::net::{IpAddr, Ipv4Addr};
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Duration;

use clap::{CommandFactory, Parser, value_parser};
use clap_complete::Shell;
use sotion_sandbox::{Fault, Sandbox, Variant};

const EXAMPLES: &str = "\
Examples:
  sotion-sandbox --port 8080 --db sandbox.db
  sotion-sandbox --data members.json --log
  sotion-sandbox --rate-limit 60 --rate-window 10
  sotion-sandbox --fault repeats-created --variant reversed-results

A data file looks like this, and only `name` and `email` are required:
  {\"groups\": [{\"name\": \"Staff\"}],
   \"members\": [{\"email\": \"editor@example.com\", \"paid\": true, \"groups\": [\"Staff\"]}]}

A request body may have 2 MiB at most, and a data file 64 MiB.";

/// A local stand-in for Sotion's member API. It prints its base URL and keys, and runs until it is
/// stopped.
#[derive(Parser)]
#[command(version, after_help = EXAMPLES)]
struct Args {
    /// The port to listen on; 0 takes a free one
    #[arg(long, value_name = "N", default_value_t = 0)]
    port: u16,
    /// The address to listen on. The keys are public, so keep it private
    #[arg(long, value_name = "IP", default_value_t = Ipv4Addr::LOCALHOST.into())]
    host: IpAddr,
    /// Keep the data in this SQLite file, not in memory
    #[arg(long, value_name = "PATH")]
    db: Option<PathBuf>,
    /// Start with the groups and members of this JSON file
    #[arg(long, value_name = "FILE")]
    data: Vec<PathBuf>,
    /// Print a line for each request on standard error
    #[arg(long)]
    log: bool,
    /// Requests that each site may make in a window
    #[arg(long, value_name = "N", default_value_t = 100_000)]
    rate_limit: u32,
    /// The length of that window
    #[arg(long, value_name = "SECONDS", default_value_t = 60)]
    #[arg(value_parser = value_parser!(u32).range(1..))]
    rate_window: u32,
    /// Delay every request
    #[arg(long, value_name = "MILLISECONDS", default_value_t = 0)]
    latency: u32,
    /// Make the webhook that each site comes with active; nothing is delivered
    #[arg(long)]
    active_webhook: bool,
    /// Break the contract in this way
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    fault: Vec<Fault>,
    /// Take this other lawful reading of the contract
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    variant: Vec<Variant>,
    /// Seed the faults and variants that strike by chance
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// List the faults and variants, and exit
    #[arg(long)]
    list: bool,
    /// Print completions for a shell, and exit
    #[arg(long, value_name = "SHELL")]
    completions: Option<Shell>,
}

fn main() -> ExitCode {
    let args = Args::parse();
    if let Some(shell) = args.completions {
        let mut script = Vec::new();
        clap_complete::generate(shell, &mut Args::command(), "sotion-sandbox", &mut script);
        print(&String::from_utf8_lossy(&script));
    } else if args.list {
        print(&sotion_sandbox::catalogue());
    } else {
        let Err(error) = serve(args);
        eprintln!("error: {error}");
        return ExitCode::FAILURE;
    }
    ExitCode::SUCCESS
}

fn serve(args: Args) -> Result<std::convert::Infallible, sotion_sandbox::Error> {
    let mut builder = Sandbox::builder()
        .address((args.host, args.port))
        .rate_limit(args.rate_limit, Duration::from_secs(args.rate_window.into()))
        .latency(Duration::from_millis(args.latency.into()))
        .active_webhook(args.active_webhook)
        .seed(args.seed);
    if let Some(path) = args.db {
        builder = builder.database(path);
    }
    if args.log {
        // One write, so that lines do not mix. A closed pipe is no reason to fail a request.
        builder =
            builder.log(|request| drop(io::stderr().write_all(format!("{request}\n").as_bytes())));
    }
    builder = args.data.into_iter().fold(builder, sotion_sandbox::Builder::data_file);
    builder = args.fault.into_iter().fold(builder, sotion_sandbox::Builder::fault);
    builder = args.variant.into_iter().fold(builder, sotion_sandbox::Builder::variant);
    let sandbox = builder.start()?;

    let keys: String = sandbox
        .sites()
        .iter()
        .map(|site| format!("Key       {}  (site {})\n", site.key(), site.slug()))
        .collect();
    print(&format!("Base URL  {}\n{keys}", sandbox.base_url()));
    loop {
        std::thread::park();
    }
}

/// A reader that has gone away, as `head` does, is no reason to stop.
fn print(text: &str) {
    io::stdout().write_all(text.as_bytes()).ok();
}
