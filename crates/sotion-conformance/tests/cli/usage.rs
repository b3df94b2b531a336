//! The command line, and its exit codes.

use crate::{KEY, LivedIn, SECOND_KEY, SHORT, User};

#[tokio::test]
async fn a_run_against_a_separate_server_passes_and_leaves_nothing() {
    let site = LivedIn::start(&[]).await;
    let user = User::of("")
        .with("SOTION_SECOND_API_KEY", SECOND_KEY)
        .with("HTTP_PROXY", "http://127.0.0.1:1");
    let args =
        format!("--base-url {}/ --site alpha --second-site beta --seed 5 --strict", site.url());
    user.run(&args).await.is(0, "CONFORMS").is(0, "seed 5").is(0, "site alpha");
    site.assert_as_it_was();
    assert_eq!(user.ledgers(), [""; 0]);
}

#[tokio::test]
async fn the_sandbox_needs_no_settings_and_shows_a_failure_in_one_command() {
    let user = User::of("http://127.0.0.1:1").with("SOTION_API_KEY", "");
    user.run(&format!("--sandbox {SHORT}")).await.is(0, "(seed ");
    user.run(&format!("--sandbox {SHORT} --fault total-off-by-one --variant reversed-results"))
        .await
        .is(1, "FAIL summary.total");
    user.run(&format!("--sandbox {SHORT} --fault born-verified"))
        .await
        .is(0, "WARN member.initial-state");
    user.run(&format!("--sandbox {SHORT} --fault born-verified --strict"))
        .await
        .is(1, "FAIL member.initial-state");
    user.run(&format!("--sandbox {SHORT} --fault total-off-by-one --skip summary"))
        .await
        .is(0, "CONFORMS");
    user.run(&format!("--sandbox {SHORT} --fault total-off-by-one --only member,summary.tally"))
        .await
        .is(0, "CONFORMS  9 rules");
}

#[tokio::test]
async fn usage_errors_exit_with_2_and_name_the_way_out() {
    let user = User::of("");
    for (args, way_out) in [
        ("", "--sandbox"),
        ("--base-url ''", "--sandbox"),
        ("--sandbox --base-url http://127.0.0.1:1", "cannot be used with"),
        (&format!("--base-url {KEY}"), "https://HOST"),
        ("--base-url http://127.0.0.1:1 --fault race", "--sandbox"),
        ("--sandbox --fault nothing", "sotion-conformance faults"),
        ("--sandbox --only nothing", "sotion-conformance rules"),
        ("--sandbox --only summary --skip summary", "no rule"),
        ("--sandbox --case nothing", "replay command"),
        ("--sandbox --max-time soon", "10m"),
        (&format!("--sandbox --header {KEY}"), "Name: value"),
        ("--sandbox --cacert /dev/null", "PEM"),
        ("--sandbox --json .", "choose another path"),
        ("--sandbox --har /dev/stdout", "an ordinary file"),
        ("--sandbox --har a --html a", "named twice"),
        ("--sandbox --json a --baseline a --update-baseline", "named twice"),
    ] {
        user.run(args).await.is(2, way_out);
    }
    user.shell("sotion-conformance cleanup --base-url http://127.0.0.1:1 --run s")
        .await
        .is(2, "hex digits");
    User::of("http://127.0.0.1:1")
        .with("SOTION_API_KEY", " ")
        .run("")
        .await
        .is(2, "SOTION_API_KEY");
}

#[tokio::test]
async fn the_lists_and_the_help_are_there() {
    let user = User::of("");
    for (args, saying) in [
        ("rules", "MUST   summary.total"),
        ("faults", "repeats-created"),
        ("schema", "\"failures\""),
        ("completions bash", "--base-url"),
        ("run --help", "Examples:"),
    ] {
        user.shell(&format!("sotion-conformance {args}")).await.is(0, saying);
    }
}
