//! What is ambiguous or unreadable stops the command before it writes.

use crate::{Run, Site, assert_reads, assert_refuses};

#[test]
fn two_address_columns() {
    let list = "Work,Home\na@example.com,b@example.com";
    assert_refuses(list, &[], &["on line 2", "\"Work\"", "\"Home\"", "--email-column"]);
    assert_reads(list, &["--email-column", "home"], &["b@example.com||false"]);
    assert_refuses(list, &["--email-column", "3"], &["no column \"3\"", "\"Home\""]);
}

#[test]
fn an_unknown_paid_value_however_far_down() {
    let rows: String = (0..1500).map(|at| format!("{at}@example.com,no\n")).collect();
    let list = format!("email,paid\n{rows}a@example.com,comp\nb@example.com,-1");
    assert_refuses(list, &[], &["line 1502", "--paid-value comp", "line 1503", "--free-value=-1"]);
    let list = "email,paid\na@example.com,Comp\nb@example.com,gift";
    let members = ["a@example.com||true", "b@example.com||false"];
    assert_reads(list, &["--paid-value", "comp", "--free-value", "gift"], &members);
}

#[test]
fn a_yes_without_a_header() {
    let list = "a@example.com,Sample Reader,yes";
    assert_refuses(list, &[], &["--paid-column 3", "--no-paid"]);
    assert_reads(list, &["--paid-column", "3"], &["a@example.com|Sample Reader|true"]);
    assert_reads(list, &["--no-paid", "--no-name"], &["a@example.com||false"]);
}

#[test]
fn quotes_that_would_swallow_rows() {
    for end in ["Reader", "\"Reader\""] {
        let list = format!("email,notes\na@example.com,\"Sample\nb@example.com,{end}\n");
        assert_refuses(list, &[], &["line 2", "quote"]);
    }
}

#[test]
fn ditto_marks_that_would_swallow_a_row() {
    for rows in ["A,a@example.com,\"\nB,b@example.com,\"", "\",a@example.com,\n\",b@example.com,"] {
        assert_refuses(format!("name,email,city\n{rows}"), &[], &["line 2", "ditto"]);
    }
    let list = "email,notes\na@example.com,\"write to\nb@example.com instead, please\"";
    assert_reads(list, &[], &["a@example.com||false"]);
}

#[test]
fn a_column_that_may_say_who_pays() {
    for header in ["Plan", "Membership level", "Pricing tier", "Type"] {
        let list = format!("email,{header}\na@example.com,Gold\nb@example.com,");
        assert_refuses(&list, &[], &[header, "\"Gold\"", "--paid-column", "--no-paid"]);
        let members = ["a@example.com||true", "b@example.com||false"];
        assert_reads(&list, &["--paid-column", header, "--paid-value", "*"], &members);
        assert_reads(&list, &["--no-paid"], &["a@example.com||false", members[1]]);
    }
    assert_reads("email,plan,amount\na@example.com,,0.00", &[], &["a@example.com||false"]);
}

#[test]
fn a_second_table_with_other_columns() {
    let list = "email,name\na@example.com,A\nname,email\nB,b@example.com";
    assert_refuses(list, &[], &["line 3", "second table", "--header-line 3"]);
    assert_reads(list, &["--header-line", "1"], &["a@example.com|A|false"]);
    assert_reads(list, &["--header-line", "3"], &["b@example.com|B|false"]);
    assert_refuses(list, &["--header-line", "9"], &["no row starts on line 9"]);
}

#[test]
fn files_with_nobody_in_them() {
    assert_refuses("\n\n", &[], &["empty"]);
    assert_refuses("email,name\n", &[], &["no row has an address"]);
    assert_refuses("email\nnobody", &[], &["Line 2", "no @"]);
    assert_refuses("{\"email\": \"a@example.com\"}\n{\"email\"", &[], &["JSON", "line 2"]);
    assert_refuses(b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", &[], &["not text"]);
    assert_refuses(b"\xd0\xcf\x11\xe0\xa1\xb1", &[], &["save it as xlsx"]);
}

#[test]
fn json_that_is_both_a_member_and_a_list() {
    let list = r#"{"contacts": ["b@example.com"], "email": "a@example.com"}"#;
    assert_refuses(list, &[], &["beside a list", "line 1"]);
    let list = r#"{"email": "a@example.com", "members": [{"email": "b@example.com"}]}"#;
    assert_refuses(list, &[], &["beside a list", "line 1"]);
}

#[test]
fn lines_that_were_saved_as_one_cell() {
    assert_refuses("\"Email,Name\"\n\"a@example.com,Reader\"", &[], &["line 1", "in one cell"]);
}

#[test]
fn mixed_encodings() {
    let list = b"email,name\na@example.com,Mod\xc3\xa8le\nb@example.com,Mod\xe8le";
    assert_refuses(list, &[], &["line 3", "UTF-8"]);
    assert_refuses(list, &["--encoding", "utf-8"], &["line 3", "encoding"]);
}

#[test]
fn beyond_the_limits() {
    let long = "x".repeat(1_100_000);
    assert_refuses(format!("email,name\na@example.com,{long}"), &[], &["line 2", "1 MiB"]);
    assert_refuses(format!("{{\"email\": \"{long}\"}}"), &[], &["1 MiB"]);
    let site = Site::new();
    std::fs::File::create(site.path("huge")).unwrap().set_len((1 << 30) + 1).unwrap();
    Run::from(site.command("").args(["huge", "--yes"]).output().unwrap()).ends(2, &["1 GiB"]);
}

#[test]
fn no_terminal_and_no_yes() {
    let site = Site::new();
    Run::from(site.command("a@example.com").arg("list").output().unwrap()).ends(2, &["--yes"]);
    assert_eq!(site.members(), [""; 0]);
}

#[test]
fn a_wrong_key_or_group() {
    assert_refuses("a@example.com", &["--group", "Nobody"], &["Nobody", "--create-groups"]);
    let site = Site::new();
    let mut command = site.command("a@example.com");
    command.args(["list", "--yes"]).env("SOTION_API_KEY", "so_not_this_one");
    Run::from(command.output().unwrap()).ends(2, &["SOTION_API_KEY"]);
}

#[test]
fn values_that_look_like_payment_are_named_under_any_header() {
    for (header, payer, other) in [("Category", "Paid", "Free"), ("Status", "active", "past_due")] {
        let list = format!("email,{header}\na@example.com,{payer}\nb@example.com,{other}");
        assert_refuses(list, &[], &[&format!("--paid-column {header}")]);
    }
}

#[test]
fn ditto_marks_in_short_rows_swallow_nobody() {
    let list =
        "email,name,city,note\na@example.com,A,Rome,x\nb@example.com,B,\"\nc@example.com,C,\"";
    assert_refuses(list, &[], &["line 3 opens a quote"]);
}
