//! What each subcommand does. Each returns its exit code, or a usage error.

use std::collections::BTreeMap;
use std::error::Error;

use clap::CommandFactory;
use sotion_conformance::{Baseline, Cleaner, Depth, Report, Spec, Suite, Target, Verdict, rules};
use sotion_sandbox::{Fault, Sandbox, Variant};

use crate::args::{CleanupArgs, Cli, Command, Connection, RunArgs};
use crate::config::{self, Config};
use crate::progress::ProgressView;
use crate::{console, files, har, signals};

type Outcome<T = u8> = Result<T, Box<dyn Error>>;

pub async fn dispatch() -> Outcome {
    let (command, config) = config::parse(std::env::args_os().collect())?;
    let text = match command {
        Command::Run(args) => return run(*args, &config).await,
        Command::Check(args) => return har::check(args, &config),
        Command::Cleanup(args) => return cleanup(*args).await,
        Command::Rules => rules()
            .chain(config.rules())
            .map(|rule| {
                format!(
                    "{:<7}{:<28}{} [{}]\n",
                    rule.level(),
                    rule.name(),
                    rule.reason(),
                    rule.source()
                )
            })
            .collect(),
        Command::Cases => cases(&config)?,
        Command::Faults => sotion_sandbox::catalogue(),
        Command::Schema => Report::json_schema(),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "sotion-conformance", &mut script);
            String::from_utf8(script)?
        }
    };
    console::print(&text);
    Ok(0)
}

fn cases(config: &Config) -> Outcome<String> {
    let mut runs: BTreeMap<String, Vec<&str>> = BTreeMap::new();
    for (depth, run) in
        [(Depth::Quick, "quick"), (Depth::Default, "default"), (Depth::Deep, "deep")]
    {
        for name in
            config.applied_to(Suite::new(Target::new("", ""))).depth(depth).cases(0).case_names()?
        {
            runs.entry(name).or_default().push(run);
        }
    }
    runs.insert("generated-N (N from 0)".into(), vec!["default", "deep"]);
    Ok(runs.iter().map(|(name, runs)| format!("{name:<28}{}\n", runs.join(", "))).collect())
}

async fn run(args: RunArgs, config: &Config) -> Outcome {
    if !args.sandbox && args.fault.len() + args.variant.len() > 0 {
        return Err(
            "--fault and --variant change the built-in sandbox, so they need --sandbox".into()
        );
    }
    let sandbox = args.sandbox.then(|| start_sandbox(&args)).transpose()?;
    let baseline = match &args.baseline {
        Some(path) if args.update_baseline && !path.exists() => Some(Baseline::default()),
        path => path.as_ref().map(Baseline::load).transpose()?,
    };
    let progress = ProgressView::new();
    let suite = config.applied_to(suite(&args, sandbox.as_ref())?).on_progress(progress.listener());
    let suite = baseline.iter().cloned().fold(suite, Suite::baseline);
    if args.dry_run {
        let plan = suite.plan().await?;
        progress.clear();
        console::print(&plan.to_string());
        return Ok(if plan.obstacle.is_some() { Verdict::NoVerdict.exit_code() } else { 0 });
    }

    let baseline_to_write = if args.update_baseline { args.baseline.as_ref() } else { None };
    files::check(
        [&args.json, &args.junit, &args.html, &args.har, &args.baseline].map(Option::as_ref),
        baseline_to_write.is_some(),
    )?;
    let mut report = suite.run_until(signals::first(progress.clone())).await?;
    progress.clear();

    let mut written = Vec::new();
    if let Some((path, mut baseline)) = baseline_to_write.zip(baseline) {
        if report.cut_short.is_some() {
            console::note(
                "The baseline is left as it was, since the run was cut short or is incomplete.",
            );
        } else {
            if let Some(drift) = report.drift.as_ref().filter(|drift| !drift.unchecked.is_empty()) {
                let rules = drift.unchecked.join(", ");
                console::note(&format!("The baseline no longer requires {rules}."));
            }
            baseline.update(&report);
            report.compare_with(&baseline);
            written.push(
                files::write(path, &baseline.to_json())
                    .inspect(|()| console::note(&format!("Wrote the baseline {path:?}."))),
            );
        }
    }
    console::print_report(&report, args.verbose, args.update_baseline);
    let views = [
        (&args.json, Report::to_json as fn(&Report) -> String),
        (&args.junit, Report::to_junit),
        (&args.html, Report::to_html),
    ];
    written.extend(
        views
            .into_iter()
            .filter_map(|(path, view)| Some(files::write(path.as_ref()?, &view(&report)))),
    );
    match written.into_iter().find_map(Result::err) {
        Some(error) if report.verdict == Verdict::Conforms => return Err(error.into()),
        Some(error) => console::error(&error),
        None => {}
    }
    Ok(report.verdict.exit_code())
}

fn start_sandbox(args: &RunArgs) -> Outcome<Sandbox> {
    let builder =
        args.fault.iter().fold(Sandbox::builder(), |builder, fault| builder.fault(*fault));
    Ok(args.variant.iter().fold(builder, |builder, variant| builder.variant(*variant)).start()?)
}

fn suite(args: &RunArgs, sandbox: Option<&Sandbox>) -> Outcome<Suite> {
    let target = match sandbox {
        Some(sandbox) => {
            Target::new(sandbox.base_url(), sandbox.key()).second_key(sandbox.sites()[1].key())
        }
        None => remote(
            &args.connection,
            "give --base-url URL or set SOTION_BASE_URL, or pass --sandbox to try a local server",
        )?,
    };
    let target = connect(target, &args.connection)?
        .allow_unverified_site(args.allow_unverified_site)
        .allow_webhooks(args.allow_webhooks);

    let ledger_dir = sandbox.is_none().then(|| args.connection.ledger_dir.clone());
    let mut suite = Suite::new(target)
        .depth(if args.quick {
            Depth::Quick
        } else if args.deep {
            Depth::Deep
        } else {
            Depth::Default
        })
        .fail_fast(args.fail_fast)
        .strict(args.strict)
        .keep(args.keep)
        .ledger_dir(ledger_dir);
    suite = args.cases.into_iter().fold(suite, Suite::cases);
    if let Some(path) = &args.spec {
        suite = suite.spec(Spec::load(path)?);
    }
    suite = args.har.iter().fold(suite, Suite::har);
    suite = args.seed.into_iter().fold(suite, Suite::seed);
    // Commas separate names. A case that is given as JSON has commas too, and is not split.
    let cases = args.case.iter().flat_map(|it| it.split(|c| c == ',' && !it.starts_with('[')));
    suite = cases.fold(suite, Suite::case);
    suite = args.only.iter().fold(suite, Suite::only);
    suite = args.skip.iter().fold(suite, Suite::skip);
    suite = args.max_requests.into_iter().fold(suite, Suite::max_requests);
    suite = args.max_members.into_iter().fold(suite, Suite::max_members);
    suite = args.max_time.into_iter().fold(suite, Suite::max_time);
    suite = args.concurrency.map(usize::from).into_iter().fold(suite, Suite::concurrency);
    suite = args.shrink_budget.into_iter().fold(suite, Suite::shrink_budget);
    if sandbox.is_some() {
        let faults = args.fault.iter().flat_map(|fault| ["--fault", Fault::name(*fault)]);
        let variants =
            args.variant.iter().flat_map(|variant| ["--variant", Variant::name(*variant)]);
        suite = suite.in_sandbox(
            ["--sandbox"].into_iter().chain(faults).chain(variants).map(Into::into).collect(),
        );
    }
    Ok(suite)
}

fn remote(connection: &Connection, way_out: &str) -> Outcome<Target> {
    let base_url = connection.base_url.clone().or_else(|| std::env::var("SOTION_BASE_URL").ok());
    let base_url = base_url
        .filter(|url| !url.trim().is_empty())
        .ok_or_else(|| format!("no target: {way_out}"))?;
    Ok(Target::with_keys_from_env(base_url)?)
}

fn connect(mut target: Target, connection: &Connection) -> Outcome<Target> {
    target = connection.site.iter().fold(target, Target::site);
    target = connection.second_site.iter().fold(target, Target::second_site);
    target = connection.cacert.iter().fold(target, Target::ca_file);
    target = connection.proxy.iter().fold(target, Target::proxy);
    target = connection.timeout.into_iter().fold(target, Target::timeout);
    target = connection.max_wait.into_iter().fold(target, Target::max_wait);
    for header in &connection.header {
        // Split here and not by clap, whose errors would quote the secret.
        let (name, value) =
            header.split_once(':').ok_or("a --header has no colon; write it as 'Name: value'")?;
        target = target.header(name, value);
    }
    Ok(target.allow_http(connection.allow_http).email_domain(&connection.email_domain))
}

async fn cleanup(args: CleanupArgs) -> Outcome {
    let CleanupArgs { run, connection } = args;
    let target =
        connect(remote(&connection, "give --base-url URL or set SOTION_BASE_URL")?, &connection)?;
    let progress = ProgressView::new();
    let cleaner =
        Cleaner::new(target).ledger_dir(&connection.ledger_dir).on_progress(progress.listener());
    let runs = run.into_iter().fold(cleaner, Cleaner::tag).run().await?;
    progress.clear();
    if runs.is_empty() {
        console::print("The site lists nothing of any run.\n");
    }
    runs.iter().for_each(|run| console::print(&format!("{run}\n")));
    Ok(if runs.iter().all(|run| run.cleanup.is_complete()) {
        0
    } else {
        Verdict::NoVerdict.exit_code()
    })
}
