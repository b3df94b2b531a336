//! Taking an import back.

use std::fs::File;
use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::process::Stdio;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Barrier};
use std::time::{Duration, SystemTime};

use serde_json::{Value, json};
use sotion_client::MemberStatus;
use sotion_client::types::NewAccessGroup;
use sotion_client::types::{CreateMemberRequest, MemberUpdate, NewGroupMember};
use sotion_sandbox::{InitialMember, Sandbox};

use crate::{Run, Site};

const RESULTS: [&str; 2] = ["--results", "results.csv"];
const UPDATE: [&str; 3] = ["--results", "results.csv", "--update"];

impl Site {
    /// The results are made to look old, so that it does not wait for the site's reads to catch up.
    fn undo(&self, flags: &[&str]) -> Run {
        let results = File::options().append(true).open(self.path("results.csv")).unwrap();
        results.set_modified(SystemTime::now() - Duration::from_hours(1)).unwrap();
        self.command("").args(["--undo", "results.csv"]).args(flags).output().unwrap().into()
    }

    fn edit(&self, email: &str, update: MemberUpdate) {
        let id = self.id_of(email);
        drop(self.call(async |client| client.update_member(id, update).await));
    }
}

#[test]
fn it_leaves_the_site_as_it_was() {
    let site = Site::with([
        InitialMember::new("named@example.com").display_name("=Old \\\"Name\\\", Jr.").paid(true),
        InitialMember::new("bare@example.com").group("Newsletter").verified(true),
        InitialMember::new("same@example.com").group("Newsletter"),
    ]);
    let before = (site.members(), site.groups());
    let list = "email,name,paid,tags\nnamed@example.com,New Name,no,Newsletter\n\
                bare@example.com,A Name,yes,Newsletter;VIP\nsame@example.com,,no,Newsletter\n\
                New@example.com,-Sample,yes,VIP";
    let flags = [&UPDATE[..], &["--group-column", "tags", "--create-groups"]].concat();
    site.import(list, &flags).ends(0, &["sotion-import --undo results.csv"]);
    let imported = site.members();

    site.undo(&["--dry-run"]).ends(0, &["1 to delete for good, 2 to restore, 0 kept", "\"VIP\""]);
    site.undo(&[]).ends(2, &["--yes"]);
    assert_eq!(site.members(), imported);
    site.undo(&["--yes"]).ends(0, &["1 deleted, 2 restored"]);
    assert_eq!((site.members(), site.groups()), before);
    let groups = ["named", "bare", "same"].map(|it| site.groups_of(&format!("{it}@example.com")));
    assert_eq!(groups, ["", "Newsletter", "Newsletter"]);
    site.undo(&[]).ends(0, &["3 undone already", "nothing to do"]);
}

#[test]
fn those_who_have_changed_since_stay() {
    let site = Site::with([InitialMember::new("old@example.com").display_name("First")]);
    let names = ["name", "paid", "blocked", "address", "group", "again", "untouched", "old"];
    let rows = names.map(|name| format!("{name}@example.com,Second\n")).concat();
    let flags = [&UPDATE[..], &["--group", "Club", "--create-groups"]].concat();
    site.import(format!("email,name\n{rows}"), &flags).ends(0, &[]);
    site.edit("name@example.com", MemberUpdate::new().display_name("Third"));
    site.edit("old@example.com", MemberUpdate::new().display_name("Third"));
    site.edit("paid@example.com", MemberUpdate::new().paid(true));
    site.edit("blocked@example.com", MemberUpdate::new().status(MemberStatus::BLOCKED));
    site.edit("address@example.com", MemberUpdate::new().email("moved@example.com"));
    let (joiner, again) = (site.id_of("group@example.com"), site.id_of("again@example.com"));
    drop(site.call(async |client| {
        let group =
            client.create_access_group(NewAccessGroup::new("Other".parse().unwrap())).await?.id;
        drop(client.add_group_member(group, NewGroupMember::new(joiner)).await?);
        drop(client.delete_member(again).await?);
        client.create_member(CreateMemberRequest::new("again@example.com")).await
    }));

    let reasons = ["name has changed", "paid flag", "blocked", "address has", "another group"];
    site.undo(&["--yes"]).ends(1, &[&reasons[..], &["1 deleted, 1 restored, 6 kept"]].concat());
    assert_eq!(site.members().len(), 7);
    assert!(site.members().contains(&"old@example.com|Third|false".to_owned()));
    assert!(site.groups().contains(&"Club".to_owned()));
}

#[test]
fn reruns_forget_nothing() {
    let site = Site::with([InitialMember::new("old@example.com").display_name("First")]);
    let before = site.members();
    let list = |name| format!("email,name\nold@example.com,{name}\na@example.com,{name}");
    site.import(list("Second") + "\nb@example.com,", &UPDATE).ends(0, &[]);
    site.import(list("Third"), &UPDATE).ends(0, &["3 changes from earlier runs"]);
    site.import(list("Fourth"), &["--dry-run", "--results", "results.csv"]).ends(0, &[]);
    site.import("c@example.com", &RESULTS).ends(0, &[]);
    let again = site.command("").args(["results.csv", "--yes"]).args(RESULTS).output().unwrap();
    Run::from(again).ends(0, &["nothing to do"]);

    // The same file then serves another site, whose undo leaves this one alone.
    let other = Site::new();
    std::fs::write(other.path("results.csv"), site.results()).unwrap();
    other.import("a@example.com", &RESULTS).ends(0, &[]);
    other.undo(&["--yes"]).ends(0, &["1 deleted", "4 changes to other sites"]);
    std::fs::write(site.path("results.csv"), other.results()).unwrap();

    site.undo(&["--yes"]).ends(0, &["3 deleted, 1 restored"]);
    assert_eq!(site.members(), before);
}

#[test]
fn an_import_after_an_undo_can_be_undone_and_spares_those_who_joined_between() {
    let site = Site::with([InitialMember::new("old@example.com").display_name("First")]);
    let list = |name| format!("email,name\nold@example.com,{name}\na@example.com,\nb@example.com,");
    site.import(list("Second"), &UPDATE).ends(0, &[]);
    site.undo(&["--yes"]).ends(0, &["2 deleted, 1 restored"]);
    let joiner = CreateMemberRequest::new("b@example.com");
    drop(site.call(async |client| client.create_member(joiner).await));
    let before = site.members();

    site.import(list("Third"), &UPDATE).ends(0, &["1 created, 1 existing, 1 updated"]);
    site.undo(&["--yes"]).ends(0, &["1 deleted, 1 restored"]);
    assert_eq!(site.members(), before);
}

#[test]
fn results_that_a_spreadsheet_has_saved_work_and_damaged_ones_are_named() {
    let site = Site::new();
    site.import("email,name\na@example.com,Modèle", &RESULTS).ends(0, &[]);
    let (results, id) = (site.results(), site.id_of("a@example.com").to_string());
    std::fs::write(site.path("results.csv"), results.replace(&id, &id[1..])).unwrap();
    site.undo(&["--yes"]).ends(2, &["line 2 is damaged"]);
    let saved =
        results.replace(',', "\t").encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>();
    std::fs::write(site.path("results.csv"), saved).unwrap();
    site.undo(&["--yes"]).ends(0, &["1 deleted"]);
}

#[test]
fn lost_replies_leave_no_member_unaccounted_for() {
    let sandbox = Sandbox::builder().variant("dropped-replies".parse().unwrap()).seed(1);
    let site = Site::of(sandbox.start().unwrap());
    let list: String = (0..40).map(|at| format!("{at}@example.com\n")).collect();
    let run = site.import(list, &["--results", "results.csv", "--batch-size", "1"]);
    let outcomes = site.result_cells(&["outcome"]);
    let unclear = outcomes.iter().filter(|it| *it == "created_or_existing").count();
    run.ends(0, &[]);
    assert_eq!(outcomes.iter().filter(|it| *it == "created").count() + unclear, 40);
    assert_eq!(run.text.contains("A reply was lost"), unclear > 0);
    site.undo(&["--yes"]).ends(i32::from(unclear > 0), &[&format!("{unclear} kept")]);
    assert_eq!(site.members().len(), unclear);
}

#[test]
fn a_member_that_someone_changed_between_two_runs_is_restored_and_not_deleted() {
    let site = Site::new();
    let list = "email,paid\na@example.com,no";
    site.import(list, &UPDATE).ends(0, &[]);
    site.edit("a@example.com", MemberUpdate::new().paid(true));
    site.import(list, &UPDATE).ends(0, &["1 losing paid"]);
    site.undo(&["--yes"]).ends(0, &["0 deleted, 1 restored"]);
    assert_eq!(site.members(), ["a@example.com||true"]);
}

#[test]
fn members_that_do_not_show_yet_are_not_taken_to_be_gone() {
    let site = Site::of(Sandbox::builder().variant("read-lag".parse().unwrap()).start().unwrap());
    site.import("a@example.com\nb@example.com", &RESULTS).ends(0, &[]);
    let undo = site.command("").args(["--undo", "results.csv", "--yes"]).output().unwrap();
    Run::from(undo).ends(0, &["2 deleted"]);
}

#[test]
fn what_was_only_planned_is_not_kept_for_an_undo() {
    let site = Site::with([InitialMember::new("old@example.com")]);
    let list = "email,name\nold@example.com,A Name\nè@example.com,";
    site.import(list, &[&UPDATE[..], &["--dry-run"]].concat()).ends(0, &[]);
    assert_eq!(site.result_cells(&["outcome", "change"]), ["existing|", "new|"]);
    site.import(list, &UPDATE).ends(1, &[]);
    assert_eq!(site.result_cells(&["outcome", "change"]), ["updated|updated", "failed|"]);
}

/// Kills an import after the site has served its first request with this method, before the reply.
fn killed_import(members: Vec<InitialMember>, list: &str, method: &'static str) -> Site {
    let (is_first, meeting) = (AtomicBool::new(true), Arc::new(Barrier::new(2)));
    let in_server = Arc::clone(&meeting);
    let sandbox = Sandbox::builder().members(members).log(move |request| {
        if request.method == method && is_first.swap(false, Ordering::Relaxed) {
            in_server.wait();
            in_server.wait();
        }
    });
    let site = Site::of(sandbox.start().unwrap());
    let mut command = site.command(list);
    command.args(["list", "--yes", "--batch-size", "2"]).args(UPDATE).stdout(Stdio::null());
    let mut child = command.spawn().unwrap();
    meeting.wait();
    child.kill().unwrap();
    assert!(!child.wait().unwrap().success());
    meeting.wait();
    site
}

#[test]
fn a_run_that_is_killed_has_named_those_whom_it_may_have_created() {
    let list = "a@example.com\nb@example.com\nc@example.com";
    let site = killed_import(Vec::new(), list, "POST");
    site.undo(&["--dry-run"]).ends(1, &["a@example.com\": it is not known", "2 kept."]);
    site.import(list, &RESULTS).ends(0, &["1 created, 2 existing"]);
    site.undo(&["--yes"]).ends(1, &["1 deleted, 0 restored, 2 kept."]);
}

#[test]
fn a_run_that_is_killed_has_left_the_old_values() {
    let members = vec![InitialMember::new("a@example.com").display_name("First").paid(true)];
    let site = killed_import(members, "email,name,paid\na@example.com,Second,no", "PATCH");
    assert_eq!(site.members(), ["a@example.com|Second|false"]);
    site.undo(&["--yes"]).ends(0, &["1 restored"]);
    assert_eq!(site.members(), ["a@example.com|First|true"]);
}

#[test]
fn a_run_that_is_killed_has_left_its_ids() {
    // The allowance ends in the middle of the list, so the import cannot finish first.
    let sandbox = Sandbox::builder().rate_limit(8, Duration::from_secs(200));
    let site = Site::of(sandbox.start().unwrap());
    let list: String = (0..8000).map(|at| format!("{at}@example.com\n")).collect();
    let mut command = site.command(list);
    let mut child =
        command.args(["list", "--yes"]).args(RESULTS).stdout(Stdio::null()).spawn().unwrap();
    let has_created = || site.path("results.csv").exists() && site.results().contains(",created,");
    while !has_created() && child.try_wait().unwrap().is_none() {
        std::thread::sleep(Duration::from_millis(20));
    }
    child.kill().unwrap();
    assert!(!child.wait().unwrap().success());
    assert!(site.results().contains(&site.id_of("0@example.com").to_string()));
}

/// A server that answers each request from its first line, with a status and a body.
fn scripted(answer: impl Fn(&str) -> (u16, Value) + Send + 'static) -> String {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let base_url = format!("http://{}", listener.local_addr().unwrap());
    std::thread::spawn(move || {
        for mut stream in listener.incoming().flatten() {
            let lines = BufReader::new(&stream).lines().map_while(Result::ok);
            let head: Vec<_> = lines.take_while(|line| !line.is_empty()).collect();
            let (status, body) = answer(&head[0]);
            write!(stream, "HTTP/1.1 {status} \r\nconnection: close\r\n\r\n{body}").unwrap();
        }
    });
    base_url
}

#[test]
fn neither_a_404_nor_an_unreadable_time_is_taken_on_trust() {
    let site = Site::new();
    site.import("a@example.com", &RESULTS).ends(0, &[]);
    for (last_login, phrase) in
        [(None, "1 failed"), (Some("2026-01-02 03:04:05"), "may have logged in")]
    {
        let site_id = site.result_cells(&["site"]).concat();
        let member = json!({
            "id": site.id_of("a@example.com"), "email": "a@example.com", "accessGroups": [],
            "lastLoginAt": last_login,
        });
        // It has no operation that deletes a member.
        let base_url =
            scripted(move |request| match request.split([' ', '?']).collect::<Vec<_>>()[..] {
                ["GET", "/site", ..] => {
                    (200, json!({ "data": { "id": site_id, "slug": "alpha" } }))
                }
                ["GET", "/members", ..] => {
                    (200, json!({ "data": [member], "pagination": { "hasMore": false } }))
                }
                ["GET", ..] => (200, json!({ "data": member })),
                _ => (404, Value::Null),
            });
        let mut undo = site.command("");
        undo.env("SOTION_BASE_URL", base_url).args(["--undo", "results.csv", "--yes"]);
        Run::from(undo.output().unwrap()).ends(1, &[phrase]);
    }
}
