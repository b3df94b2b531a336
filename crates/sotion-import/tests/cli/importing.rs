//! What the command does to a site, and what it says.

use std::fs::File;

use sotion_sandbox::{InitialMember, Sandbox};

use crate::{Run, Site};

const LIST: &str =
    "email,name,paid\nold@example.com,Sample Reader,yes\nnew@example.com,,\nnobody,,";
const OLD: &str = "old@example.com||false";

fn site_with_a_member() -> Site {
    Site::with([InitialMember::new("old@example.com")])
}

#[test]
fn the_sample_goes_in_from_standard_input() {
    let site = Site::new();
    let mut command = site.command(include_str!("../../samples/members.csv"));
    command.args(["-", "--yes"]).stdin(File::open(site.path("list")).unwrap());
    Run::from(command.output().unwrap()).ends(0, &["5 rows: 4 created, 0 existing, 1 repeated."]);
    assert_eq!(site.members().len(), 4);
}

#[test]
fn a_dry_run_counts_and_writes_nothing() {
    let site = site_with_a_member();
    let before = site.groups();
    let flags = ["--dry-run", "--update", "--group", "Payers", "--create-groups"];
    site.import(LIST, &flags).ends(1, &["alpha", "1 new, 1 existing, 1 invalid", "Expected time"]);
    assert_eq!((site.members(), site.groups()), (vec![OLD.to_owned()], before));
}

#[test]
fn existing_members_change_only_with_update() {
    let site = site_with_a_member();
    site.import(LIST, &["--group", "Payers", "--create-groups"])
        .ends(1, &["1 existing member left outside the groups"]);
    assert_eq!(site.members()[1], OLD);
    site.import(LIST, &["--group", "Payers", "--update"]).ends(1, &["1 existing, 1 updated"]);
    assert_eq!(site.members()[1], "old@example.com|Sample Reader|true");
    assert!(!site.import(LIST, &["--group", "Payers"]).text.contains("outside"));

    site.import("old@example.com", &["--update"]).ends(0, &[]);
    assert_eq!(site.members()[1], "old@example.com|Sample Reader|true");
}

#[test]
fn the_plan_shows_what_is_at_stake() {
    let members = [
        InitialMember::new("renamed@example.com").display_name("Old Name"),
        InitialMember::new("payer@example.com").paid(true),
        InitialMember::new("blocked@example.com").blocked(true),
        InitialMember::new("banned@example.com"),
    ];
    let site = Site::of(Sandbox::builder().members(members).active_webhook(true).start().unwrap());
    let list = "email,name,paid,status\nrenamed@example.com,New Name,,\npayer@example.com,,no,\n\
                blocked@example.com,A Name,,\nbanned@example.com,,,banned\n\
                a@example.com,,yes,\nb@example.com,,no,\nc@example.com,,,";
    let stakes = [
        "New members: 1 paid, 2 free.",
        "2 existing members will be updated: 1 renamed, 1 losing paid",
        "renamed from \"Old Name\" to \"New Name\"",
        "1 denied, 1 blocked",
        "1 member with access to the site among those left out",
        "will fire: member.created 3 times",
    ];
    site.import(list, &["--update", "--dry-run"]).ends(1, &stakes);
    site.import(list, &["--update"]).ends(1, &stakes);
    assert!(site.members().contains(&"blocked@example.com||false".to_owned()));
    assert!(!Site::new().import(list, &[]).text.contains("webhook"));
}

#[test]
fn nothing_is_asked_when_there_is_nothing_to_do() {
    let site = site_with_a_member();
    for list in ["old@example.com", "email,status\nnew@example.com,banned"] {
        let output = site.command(list).args(["list", "--update"]).output().unwrap();
        Run::from(output).ends(0, &["nothing to do"]);
    }
}

#[test]
fn the_zero_of_an_empty_look_up_is_no_name() {
    let site = Site::with([InitialMember::new("a@example.com").display_name("Sample Reader")]);
    for zero in ["0", "0.00", "\"0,0\""] {
        let list = format!("email,name,paid\na@example.com,{zero},yes\nb@example.com,{zero},");
        site.import(list, &["--update"]).ends(0, &["not used as a name"]);
        assert_eq!(site.members(), ["a@example.com|Sample Reader|true", "b@example.com||false"]);
    }
}

#[test]
fn the_batch_size_is_obeyed_and_bad_limits_are_refused() {
    let (site, bulk_calls) = Site::counting_bulk_calls();
    let list: String = (0..10).map(|at| format!("{at}@example.com\n")).collect();
    site.import(list, &["--batch-size", "3", "--timeout", "2m"])
        .ends(0, &["at least 4 bulk calls"]);
    assert_eq!(bulk_calls(), 4);
    for flags in [["--batch-size", "501"], ["--batch-size", "0"], ["--timeout", "soon"]] {
        site.import("a@example.com", &flags).ends(2, &flags);
    }
}

#[test]
fn repeats_are_merged_and_disagreements_shown() {
    let site = Site::new();
    let list = "email,name,paid\na@example.com,,no\nA@example.com,One,yes\na@example.com,Other,";
    site.import(list, &[]).ends(2, &["the same people pay", "--unpaid paid=no"]);
    site.import(list, &["--include", "paid=no"]).ends(0, &["line 4", "names disagree"]);
    assert_eq!(site.members(), ["a@example.com|One|true"]);
}

#[test]
fn a_row_that_the_server_refuses_is_named() {
    let site = Site::new();
    site.import("a@example.com\nnobody\nè@example.com\nb@example.com", &[])
        .ends(1, &["line 3 \"è@example.com\"", "2 created", "1 invalid, 1 failed"]);
}

#[test]
fn a_file_cannot_steer_the_terminal_or_show_the_key() {
    let site = Site::new();
    let key = site.sandbox.key();
    let list = format!("email,name,a\u{1b}[2J\na@example.com,A\u{1b}[2J\u{202e}B,1\n{key},,");
    let run = site.import(list, &["--results", "results.csv"]);
    run.ends(1, &["[key]"]);
    assert!(!run.text.contains(['\u{1b}', '\u{202e}']), "{}", run.text);
    assert!(!(run.text + &site.results()).contains(key));
}

#[cfg(unix)]
#[test]
fn an_interrupted_import_accounts_for_every_row_and_is_finished_by_the_next() {
    use std::process::{Command, Stdio};
    use std::time::Duration;

    // The allowance ends in the middle of the list, so the import cannot finish first.
    let site =
        Site::of(Sandbox::builder().rate_limit(8, Duration::from_secs(200)).start().unwrap());
    let list: String = (0..4000).map(|at| format!("{at}@example.com\n")).collect();
    let mut command = site.command(&list);
    command.args(["list", "--yes", "--results", "results.csv"]);
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    while site.members().is_empty() && child.try_wait().unwrap().is_none() {
        std::thread::sleep(Duration::from_millis(20));
    }
    Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]).status().unwrap();
    Run::from(child.wait_with_output().unwrap()).ends(3, &["not sent", "again"]);
    let count =
        |outcome| site.result_cells(&["outcome"]).iter().filter(|it| *it == outcome).count();
    assert_eq!(count("created"), site.members().len());
    assert_eq!(count("created") + count("not_sent"), 4000);

    let members =
        site.sandbox.members().unwrap().into_iter().map(|it| InitialMember::new(it.email));
    let later = Site::with(members);
    later.import(site.results(), &[]).ends(0, &[]);
    assert_eq!(later.members().len(), 4000);
}
