//! Taking an import back.

use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};

use serde_json::json;
use sotion_client::MemberStatus;
use sotion_client::types::{CreateMemberRequest, MemberUpdate, NewAccessGroup, NewGroupMember};
use sotion_sandbox::{InitialMember, Sandbox};

use crate::gateway::reply;
use crate::{Run, Site};

const RESULTS: [&str; 2] = ["--results", "results.csv"];
const UPDATE: [&str; 3] = ["--results", "results.csv", "--update"];

impl Site {
    /// Runs the command that an import has printed.
    fn undo_as_told(&self, import: &Run) -> Run {
        self.run(&["--undo", import.after("To undo the import: sotion-import --undo "), "--yes"])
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
    site.import(list, &flags).ends(0, &["sotion-import --undo import-"]);
    let imported = site.members();

    site.undo(&["--dry-run"]).ends(0, &["1 to delete for good, 2 to restore, 0 kept", "\"VIP\""]);
    site.undo(&[]).ends(2, &["--yes"]);
    assert_eq!(site.members(), imported);
    site.undo(&["--yes"]).ends(0, &["1 deleted, 2 restored"]);
    assert_eq!((site.members(), site.groups()), before);
    let groups = ["named", "bare", "same"].map(|it| site.groups_of(&format!("{it}@example.com")));
    assert_eq!(groups, ["", "Newsletter", "Newsletter"]);
    site.undo(&[]).ends(0, &["changes to 0 members", "nothing to do"]);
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
fn every_import_has_a_private_journal_with_no_flag() {
    let site = Site::with([InitialMember::new("a@example.com").display_name("First").paid(true)]);
    let before = site.members();
    let list =
        format!("email,name,paid\na@example.com,Second,no\nb@example.com,{},", site.sandbox.key());
    site.import(&list, &["--update", "--dry-run"]).ends(0, &[]);
    assert!(site.journals().is_empty());
    site.import(&list, &[]).ends(0, &[]);
    assert!(!std::fs::read_to_string(&site.journals()[0]).unwrap().contains(site.sandbox.key()));
    #[cfg(unix)]
    for (path, mode) in [(&site.journals()[0], 0o600), (&site.path("state/sotion-import"), 0o700)] {
        use std::os::unix::fs::PermissionsExt;
        assert_eq!(path.metadata().unwrap().permissions().mode() & 0o777, mode);
    }
    let import = site.import("email,name,paid\na@example.com,Second,no", &["--update"]);
    site.undo_as_told(&import).ends(0, &["1 restored"]);
    assert_eq!(site.members()[..1], before);

    let mut homeless = site.command("c@example.com");
    homeless.args(["list", "--yes"]).env("XDG_STATE_HOME", site.path("list"));
    Run::from(homeless.output().unwrap()).ends(2, &["cannot write the journal", "XDG_STATE_HOME"]);
    assert_eq!(site.members().len(), 2);
}

#[test]
fn an_undo_reverses_one_import_with_all_its_runs() {
    let site = Site::with([InitialMember::new("old@example.com").display_name("First")]);
    let (before, list) = (site.members(), "email,name\nold@example.com,Second\na@example.com,");
    let january = site.import(list, &RESULTS);
    site.import(list, &UPDATE).ends(0, &["continues import-", "1 updated"]);
    let after_january = site.members();
    site.import("email,name\nold@example.com,Wrong\na@example.com,\nb@example.com,", &UPDATE)
        .ends(0, &[]);
    site.undo(&["--yes"]).ends(0, &["1 deleted, 1 restored"]);
    assert_eq!(site.members(), after_january);

    let id = january.after("import: sotion-import --undo ");
    site.run(&["--undo", "import-0000000000000000"]).ends(2, &["there is no journal", id]);
    let other = Site::new();
    let journal = site.path(&format!("state/sotion-import/{id}.journal"));
    other.run(&["--undo", journal.to_str().unwrap()]).ends(2, &["another site"]);
    site.undo_as_told(&january).ends(0, &["1 deleted, 1 restored"]);
    assert_eq!(site.members(), before);
}

#[test]
fn two_imports_at_once_with_one_results_file_can_each_be_undone() {
    let site = Site::new();
    let start = |name: &str| {
        std::fs::write(site.path(name), format!("{name}@example.com")).unwrap();
        let mut command = site.program();
        command
            .args([name, "--yes"])
            .args(RESULTS)
            .stdout(std::process::Stdio::piped())
            .spawn()
            .unwrap()
    };
    let imports = ["a", "b"].map(start).map(|it| Run::from(it.wait_with_output().unwrap()));
    site.undo_as_told(&imports[0]).ends(0, &["1 deleted"]);
    assert_eq!(site.members(), ["b@example.com||false"]);
    site.undo_as_told(&imports[1]).ends(0, &["1 deleted"]);
}

#[test]
fn what_has_been_undone_is_not_undone_again() {
    let site = Site::with([InitialMember::new("a@example.com")]);
    let first = site.import("email,paid\na@example.com,yes", &UPDATE);
    site.undo(&["--yes"]).ends(0, &["1 restored"]);
    site.edit("a@example.com", MemberUpdate::new().paid(true));
    site.import("b@example.com", &UPDATE).ends(0, &[]);
    site.undo(&["--yes"]).ends(0, &["1 deleted, 0 restored"]);
    site.undo_as_told(&first).ends(0, &["nothing to do"]);
    assert_eq!(site.members(), ["a@example.com||true"]);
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
fn the_results_may_be_edited_and_saved_in_any_way() {
    let names = [("a@example.com", "李雷"), ("b@example.com", "007")];
    let site = Site::with(names.map(|(email, name)| InitialMember::new(email).display_name(name)));
    let before = site.members();
    for save in [
        |text: String| text.replace(',', "\t").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        |text: String| {
            Vec::from_iter(
                text[3..].replace(',', ";").chars().map(|it| u8::try_from(it).unwrap_or(b'?')),
            )
        },
        |text: String| format!("My notes\nmine,{}", text.lines().last().unwrap()).into_bytes(),
    ] {
        let _ = std::fs::remove_file(site.path("results.csv"));
        site.import("email,name\na@example.com,Modèle\nb@example.com,Other", &UPDATE).ends(0, &[]);
        std::fs::write(site.path("results.csv"), save(site.results())).unwrap();
        site.undo(&["--yes"]).ends(0, &["2 restored"]);
        assert_eq!(site.members(), before);
    }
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
    site.undo(&["--yes"]).ends(1, &["0 deleted, 1 restored, 1 kept", "paid flag has changed"]);
    assert_eq!(site.members(), ["a@example.com||true"]);
}

#[test]
fn writes_that_do_not_show_yet_are_reversed_all_the_same() {
    let site = Site::with([InitialMember::new("old@example.com").display_name("First")]);
    let before = site.members();
    let id = site.id_of("old@example.com");
    let stale = site.call(async |client| client.get_member(id).await);
    let stale = String::from_utf8(stale.body().to_vec()).unwrap();
    site.import("email,name\nold@example.com,Second\na@example.com,", &UPDATE).ends(0, &[]);
    let lagging = site.gateway(move |request| match &request.line {
        line if *line == format!("GET /members/{id}") => reply("200 OK", &stale),
        line if line.starts_with("GET /members/") => reply("404 Not Found", r#"{"error": "No."}"#),
        line if line.starts_with("GET /members?") => {
            reply("200 OK", r#"{"data": [], "pagination": {"hasMore": false}}"#)
        }
        _ => request.forward(),
    });
    site.run_at(&lagging, &["--undo", "results.csv", "--yes"]).ends(0, &["1 deleted, 1 restored"]);
    assert_eq!(site.members(), before);
}

#[test]
fn no_reply_to_a_deletion_is_taken_on_trust() {
    let site = Site::new();
    site.import("a@example.com", &RESULTS).ends(0, &[]);
    for (head, body, code) in [
        (
            "200 OK\r\ncontent-type: text/html\r\ncf-mitigated: challenge",
            "<html>Just a moment</html>",
            3,
        ),
        ("404 Not Found", r#"{"error": "No."}"#, 1),
        ("204 No Content", "", 1),
    ] {
        let gateway =
            site.gateway(move |it| if it.is_write() { reply(head, body) } else { it.forward() });
        site.run_at(&gateway, &["--undo", "results.csv", "--yes"])
            .ends(code, &["0 deleted", "1 failed"]);
    }
    site.undo(&["--yes"]).ends(0, &["1 deleted"]);
}

#[test]
fn a_member_who_may_have_logged_in_is_not_deleted() {
    let site = Site::new();
    site.import("a@example.com", &RESULTS).ends(0, &[]);
    for (verified, last_login, phrase) in [
        (true, None, "it has logged in"),
        (false, Some("2026-01-02T03:04:05Z"), "it has logged in"),
        (false, Some("2026-01-02 03:04:05"), "may have logged in"),
    ] {
        let member = json!({ "data": {
            "id": site.id_of("a@example.com"), "email": "a@example.com", "accessGroups": [],
            "verified": verified, "lastLoginAt": last_login,
        }});
        let gateway =
            site.gateway(move |request| match request.line.starts_with("GET /members/") {
                true => reply("200 OK", &member.to_string()),
                false => request.forward(),
            });
        site.run_at(&gateway, &["--undo", "results.csv", "--yes"]).ends(1, &[phrase]);
    }
    assert_eq!(site.members().len(), 1);
}

/// A gateway that has the owner do something when the first batch comes. That batch is lost if
/// `is_lost` says so.
fn at_first_batch(
    site: &Site,
    is_lost: bool,
    act: impl AsyncFnOnce(sotion_client::Client) + Send + 'static,
) -> String {
    let client = sotion_client::Client::new(site.sandbox.key(), site.sandbox.base_url()).unwrap();
    let (act, is_first) = (Mutex::new(Some(act)), AtomicBool::new(true));
    site.gateway(move |request| {
        if request.line != "POST /members/bulk" || !is_first.swap(false, Ordering::Relaxed) {
            return request.forward();
        }
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
        runtime.block_on(act.lock().unwrap().take().unwrap()(client.clone()));
        if is_lost { reply("502 Bad Gateway", "") } else { request.forward() }
    })
}

#[test]
fn someone_who_joins_while_a_batch_is_lost_is_not_taken_for_its_work() {
    let site = Site::new();
    let gateway = at_first_batch(&site, true, async |client| {
        drop(client.create_member(CreateMemberRequest::new("a@example.com")).await.unwrap());
    });
    std::fs::write(site.path("list"), "a@example.com\nb@example.com").unwrap();
    let import = site.run_at(&gateway, &["list", "--yes"]);
    import.ends(0, &["1 created, 0 existing, 1 created or existing"]);
    site.undo_as_told(&import).ends(1, &["1 deleted", "a@example.com\": it is not known"]);
    assert_eq!(site.members(), ["a@example.com||false"]);
}

#[test]
fn a_member_who_is_blocked_after_the_plan_is_left_alone() {
    let site = Site::with([InitialMember::new("a@example.com")]);
    let id = site.id_of("a@example.com");
    let gateway = at_first_batch(&site, false, async move |client| {
        drop(
            client
                .update_member(id, MemberUpdate::new().status(MemberStatus::BLOCKED))
                .await
                .unwrap(),
        );
    });
    std::fs::write(site.path("list"), "email,paid\na@example.com,yes").unwrap();
    site.run_at(&gateway, &["list", "--yes", "--update", "--group", "Newsletter"])
        .ends(1, &["1 blocked"]);
    assert_eq!(
        (site.members(), site.groups_of("a@example.com")),
        (vec!["a@example.com||false".into()], "".into())
    );
}

#[test]
fn a_group_that_the_site_gives_everyone_is_no_change() {
    let variants = ["group-for-everyone", "read-lag"].map(|name| name.parse().unwrap());
    let site = Site::of(
        variants.into_iter().fold(Sandbox::builder(), |it, one| it.variant(one)).start().unwrap(),
    );
    site.import("a@example.com\nb@example.com", &RESULTS).ends(0, &[]);
    site.undo(&["--yes"]).ends(0, &["2 deleted"]);
    assert_eq!(site.members(), [""; 0]);
}
