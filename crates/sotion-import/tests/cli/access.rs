//! Who gets in. The samples of `exports` show how vendors say it.

use crate::{Site, assert_asks, assert_reads, assert_refuses};

const A: &str = "a@example.com||false";
const B: &str = "b@example.com||false";

#[test]
fn a_denial_keeps_a_row_out_however_it_is_written() {
    for (header, good, denied) in [
        ("Status", "Active", "BANNED"),
        ("Account status", "", "account suspended"),
        ("Order Status", "wc-completed", "wc-cancelled"),
        ("State", "approved", "declined"),
        ("Rolle", "Mitglied", "gesperrt"),
        ("isBlocked", "FALSE", "TRUE"),
        ("Access revoked?", "nein", "ja"),
        ("deleted_at", "0000-00-00 00:00:00", "2026-01-02"),
        ("banned on", "NULL", "3 May 2026"),
        ("Has access", "yes", "no"),
        ("Status", "", "Banned by admin"),
        ("Banned from forum", "no", "yes"),
        ("Tags", "VIP", "2024 cohort|banned"),
    ] {
        let list = format!("email,{header}\na@example.com,{good}\nb@example.com,{denied}");
        let site = Site::new();
        site.import(&list, &[]).ends(0, &["line 3 \"b@example.com\"", header, "1 denied"]);
        assert_eq!(site.members(), [A]);
        assert_reads(&list, &["--include-denied"], &[A, B]);
        assert_reads(&list, &["--include", &format!("{header}={denied}")], &[A, B]);
    }
    assert_reads("a@example.com,active\nb@example.com,suspended", &[], &[A]);
    assert_asks("a@example.com,active\nb@example.com,removed", &["--deny 2=removed"], &[A]);
    assert_reads("a@example.com\nb@example.com (banned)", &[], &[A]);
}

#[test]
fn what_is_not_about_entry_keeps_nobody_out() {
    for (header, value) in [
        ("Email status", "blocked"),
        ("email_disabled", "true"),
        ("Two-factor", "disabled"),
        ("Partially refunded?", "1"),
        ("Status", "Student"),
        ("State", "TX"),
    ] {
        assert_reads(format!("email,{header}\na@example.com,{value}"), &[], &[A]);
    }
    let list = "email,last name\na@example.com,Blocked";
    assert_reads(list, &[], &["a@example.com|Blocked|false"]);
}

#[test]
fn a_denial_is_found_however_far_down() {
    let rows: String = (0..1200).map(|at| format!("{at}@example.com,note {at}\n")).collect();
    let list = format!("email,notes\n{rows}b@example.com,Refunded");
    Site::new().import(list, &["--dry-run"]).ends(0, &["1,200 new, 0 existing, 1 denied"]);
}

#[test]
fn a_good_row_counts_and_takes_nothing_from_a_denied_one() {
    let (denied, good) = ("A@example.com,Other,yes,refunded", "a@example.com,,no,active");
    for rows in [[denied, good], [good, denied]] {
        let site = Site::new();
        let list = format!("email,name,paid,status\n{}", rows.join("\n"));
        site.import(list, &["--skip", "status=refunded"]).ends(0, &["1 skipped"]);
        let orders = format!("email,name,paid,order status\n{}", rows.join("\n"));
        site.import(orders, &[]).ends(0, &["lets this address in"]);
        assert_eq!(site.members(), [A]);
    }
}

#[test]
fn an_unknown_status_among_known_ones_is_not_guessed_at() {
    let list = "email,status\na@example.com,active\nb@example.com,in the doghouse";
    assert_refuses(list, &[], &["line 3", "--include 'status=in the doghouse'", "--deny"]);
    assert_reads(list, &["--include", "status=In the doghouse"], &[A, B]);
    assert_reads(list, &["--skip", "status=in the doghouse"], &[A]);
    assert_reads(list, &["--only", "status=active"], &[A]);
    assert_refuses("email,banned\na@example.com,maybe", &[], &["\"maybe\" in 1 row", "line 2"]);
}

#[test]
fn words_that_only_hint_at_a_denial_leave_the_row_open() {
    let list = "email,status\na@example.com,\nb@example.com,Refunded (duplicate)";
    assert_refuses(list, &[], &["\"Refunded (duplicate)\" in 1 row", "line 3"]);
    let list = "email,Refund amount\na@example.com,0.00\nb@example.com,25.00";
    assert_refuses(list, &[], &["--include 'Refund amount=*'"]);
    assert_reads(list, &["--skip", "Refund amount=*"], &[A]);
    let list = "email,notes\na@example.com,asked for a refund";
    assert_refuses(list, &[], &["--deny 'notes=asked for a refund'"]);
}

#[test]
fn a_denial_beside_or_above_an_address_lets_nobody_in() {
    for list in [
        "a@example.com\n\nBanned:\nb@example.com",
        "a@example.com\nFormer members\nb@example.com",
        "Blocked users\nemail\na@example.com\nb@example.com",
    ] {
        assert_refuses(list, &[], &["the rows below it"]);
    }
    for list in [
        "a@example.com\nc@example.com; Sample Reader <b@example.com> (banned)",
        "email,city,banned\na@example.com,Rome,no\nc@example.com\nb@example.com,yes",
    ] {
        let site = Site::new();
        site.import(list, &[]).ends(1, &["1 invalid"]);
        assert_eq!(site.members(), [A, "c@example.com||false"]);
    }
}

#[test]
fn lapsed_rows_are_open_and_go_in_only_as_not_paid() {
    let list = "email,paid,Member's status,unsubscribed_at\n\
                a@example.com,yes,active,2026-01-02\nb@example.com,yes,past due,";
    assert_asks(list, &[r"--unpaid 'Member'\''s status=past due'"], &["a@example.com||true"]);
    for flag in ["--unpaid", "--include"] {
        assert_reads(list, &[flag, "Member's status=past due"], &["a@example.com||true", B]);
    }
    assert_reads(list, &["--skip", "Member's status=past due"], &["a@example.com||true"]);
    assert_reads(list, &["--skip", "unsubscribed_at=*", "--include-denied"], &[B]);
}

#[test]
fn only_and_skip_choose_rows() {
    let list = "email,product,tags,local,status\n\
                a@example.com,Course,\"VIP, New\",TRUE,\nb@example.com,Book,,FALSE,\n\
                c@example.com,Course,VIP,TRUE,refunded";
    for (flags, members) in [
        (&["--only", "product=course"][..], &[A][..]),
        (&["--only", "product=Course", "--only", "2=Book"], &[A, B]),
        (&["--only", "product=Book", "--only", "local=yes"], &[]),
        (&["--only", "tags=vip"], &[A]),
        (&["--only", "tags="], &[B]),
        (&["--skip", "tags=*"], &[B]),
        (&["--skip", "email=B@example.com"], &[A]),
    ] {
        assert_reads(list, &[flags, &["--ignore-column", "local"]].concat(), members);
    }
    assert_refuses(list, &["--only", "product=Coarse"], &["no row matches"]);
    assert_refuses(list, &["--skip", "colour=red"], &["no column \"colour\"", "\"product\""]);
    assert_refuses(list, &["--skip", "product"], &["Status=active"]);
    Site::new()
        .import(list, &["--skip", "product=Coarse", "--ignore-column", "local"])
        .ends(0, &["no row matches"]);
}
