//! Existing members: updates, previews and groups by name.

use std::sync::mpsc::{Receiver, channel};

use futures_util::StreamExt;
use sotion_client::{ErrorKind, Imported, NewMember, Plan};
use sotion_sandbox::{Builder, InitialGroup, InitialMember, Sandbox};

use crate::{client_of, numbered};

/// A sandbox with the group `Payers`, and the methods of its requests.
fn start(builder: Builder) -> (Sandbox, Receiver<String>) {
    let (sender, log) = channel();
    let builder = builder.groups([InitialGroup::new("Payers")]);
    (builder.log(move |request| drop(sender.send(request.method))).start().unwrap(), log)
}

fn reads_and_writes(log: &Receiver<String>) -> (usize, usize) {
    let (reads, writes): (Vec<_>, Vec<_>) = log.try_iter().partition(|method| method == "GET");
    (reads.len(), writes.len())
}

fn residents(count: usize) -> Builder {
    Sandbox::builder().members(numbered(count).map(|member| InitialMember::new(member.email)))
}

#[tokio::test]
async fn an_update_writes_what_is_given_and_differs_and_a_preview_foretells_it() {
    let old = |name: &str| InitialMember::new(format!("{name}@example.com")).display_name("Old");
    let new = |name: &str| NewMember::new(format!("{name}@Example.com"));
    let (sandbox, log) = start(Sandbox::builder().members([
        old("a").blocked(true),
        old("b").paid(true).group("Payers"),
        old("c").paid(true).group("Payers"),
    ]));
    let input = [
        new("a").paid(true).display_name("New"),
        new("b").display_name(" "),
        new("c").paid(false).display_name("Old"),
        new("d").paid(true),
        new("A").paid(false),
        NewMember::new("no address"),
    ];
    let client = client_of(&sandbox);
    let import = || client.import(input.clone()).group_names(["payers"]).update_existing(true);

    let (mut planned, mut blocked) = (Vec::new(), Vec::new());
    let preview = import().preview_each(|_, plan| {
        if let Plan::Existing { changes, is_blocked, .. } = plan {
            blocked.push(*is_blocked);
            planned.push(Some(changes.clone()).filter(|changes| !changes.is_empty()));
        }
    });
    let preview = preview.await.unwrap();
    assert_eq!(preview.to_string(), "1 new, 3 existing (2 differing), 1 repeated, 1 invalid");
    assert_eq!(blocked, [true, false, false]);
    let old_values = planned.iter().flatten().map(|c| (c.old_display_name.as_deref(), c.old_paid));
    assert!(old_values.eq([(Some("Old"), Some(false)), (None, Some(true))]));
    assert_eq!((preview.outside_groups, reads_and_writes(&log).1), (1, 0));

    let outcomes: Vec<Imported> = import().start().collect().await;
    let names: Vec<_> = outcomes.iter().map(|imported| imported.outcome.name()).collect();
    assert_eq!(names, ["updated", "unchanged", "updated", "created", "repeated", "refused"]);
    assert!(outcomes[..3].iter().map(|imported| imported.outcome.changes().cloned()).eq(planned));
    assert_eq!(outcomes[2].to_string(), r#""c@Example.com": updated (paid set to false)"#);
    // Three bulk calls single out the bad address.
    assert_eq!(reads_and_writes(&log).1, 3 + 3);

    let mut members = client.list_members().stream().all().await.unwrap();
    members.sort_by_key(|member| member.email.clone());
    let states = members.iter().map(|m| (m.display_name.as_deref(), m.paid.unwrap()));
    assert!(states.eq([
        (Some("New"), true),
        (Some("Old"), true),
        (Some("Old"), false),
        (None, true)
    ]));
    assert_eq!(members[0].status, Some(sotion_client::MemberStatus::BLOCKED));

    assert_eq!(import().run().await.to_string(), "0 created, 5 existing, 1 failed");
    assert_eq!(reads_and_writes(&log).1, 3);
}

#[tokio::test]
async fn few_members_are_looked_up_and_many_are_listed() {
    let (sandbox, log) = start(residents(3000));
    let client = client_of(&sandbox);
    for (skipped, most_reads) in [(2999, 1), (2997, 5), (2000, 50), (0, 30)] {
        let summary = client.import(numbered(3000).skip(skipped)).update_existing(true).run().await;
        assert_eq!(summary.existing, 3000 - skipped as u64);
        let reads = reads_and_writes(&log).0;
        assert!(reads <= most_reads, "{skipped}: {reads}");
    }
}

#[tokio::test]
async fn members_are_found_where_the_search_is_ignored_and_reported_where_nothing_can_be_read() {
    let input = || numbered(300).skip(150).take(1).map(|member| member.paid(true));
    for (variant, updated, not_updated) in [("ignored-search", 1, 0), ("bulk-only", 0, 1)] {
        let (sandbox, _) = start(residents(300).variant(variant.parse().unwrap()));
        let summary = client_of(&sandbox).import(input()).update_existing(true).run().await;
        assert_eq!((summary.updated, summary.not_updated), (updated, not_updated), "{summary}");
    }
}

#[tokio::test]
async fn a_group_that_is_missing_stops_the_import_unless_it_is_to_be_created() {
    let (sandbox, log) = start(residents(1));
    let client = client_of(&sandbox);
    let import = || client.import(numbered(2)).group_names(["Payers", "New", "new"]);
    let summary = import().run().await;
    let error = summary.error.unwrap();
    assert_eq!((summary.not_sent, error.kind()), (2, ErrorKind::InvalidInput));
    assert!(error.to_string().contains(r#"no group "New""#), "{error}");
    let preview = import().create_missing_groups(true).preview().await.unwrap();
    assert_eq!((preview.new_groups, reads_and_writes(&log).1), (vec!["New".to_owned()], 0));

    let summary = import().create_missing_groups(true).run().await;
    assert_eq!(summary.to_string(), "1 created, 1 existing");
    let preview = import().preview().await.unwrap();
    assert_eq!((preview.existing, preview.outside_groups), (2, 1));
}
