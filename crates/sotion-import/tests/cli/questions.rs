//! What is open is asked, and the answers can be kept.

use crate::{Run, Site, assert_asks, assert_reads, assert_refuses};

const A: &str = "a@example.com||false";
const B: &str = "b@example.com||false";
const PAYING_A: &str = "a@example.com||true";
const PAYING_B: &str = "b@example.com||true";

#[test]
fn no_evidence_against_a_person_is_passed_over() {
    for (header, good, bad) in [
        ("Status", "active", "pending approval"),
        ("Status", "active", "expired"),
        ("Status", "active", "cancelled"),
        ("Active", "yes", "no"),
        ("Notes", "", "banned for harassment"),
        ("Notes", "", &format!("\"{}\nand then banned\"", "It is a long story. ".repeat(20))),
        ("Notes", "likes cats", "no longer a member"),
        ("Email notes", "", "cancelled in May"),
        ("Approval", "approved", "waiting"),
        ("End date", "", "2020-01-02"),
        ("Renewal due", "2999-01-02", "2020-01-02"),
        ("Tags", "VIP", "VIP;former member"),
        ("Member [y/N]", "Yes", "No"),
        ("approved", "true", "false"),
        ("Expires", "2999-01-02", "2019-03-31"),
        ("Licence expires", "never", "31 March 2019"),
        ("ended_at", "", "3/31/19"),
        ("cancelled_at", "", "2020-01-02"),
    ] {
        let list = format!("email,{header}\na@example.com,{good}\nb@example.com,{bad}");
        assert_asks(list, &[header, "line 3  b@example.com"], &[A]);
    }
}

#[test]
fn exports_that_it_does_not_know_are_settled_by_one_more_run() {
    let pretix = "Order code,Status,Email\nM1,paid,a@example.com\nM2,canceled,b@example.com";
    assert_asks(pretix, &["\"canceled\" in 1 row"], &[PAYING_A]);
    let buttondown = "email,subscriber_type\na@example.com,premium\nb@example.com,removed";
    assert_asks(buttondown, &["\"removed\" in 1 row"], &[PAYING_A]);
    let kofi = "Email,Monthly,Total\na@example.com,True,60.00\nb@example.com,False,3.00";
    assert_asks(kofi, &["\"Monthly\" (column 2) may say who pays"], &[PAYING_A, B]);
    let gocardless = "status,customers.email\npaid_out,a@example.com\ncharged_back,b@example.com";
    assert_refuses(gocardless, &[], &["\"paid_out\" in 1 row"]);
    assert_reads(gocardless, &["--include", "status=paid_out"], &[A]);
    let calendly = "User Name,Invitee Name,Invitee Email,User Email\n\
                    Sample Host,One,a@example.com,host@example.com\n\
                    Sample Host,Two,b@example.com,host@example.com";
    let guests = ["a@example.com|One|false", "b@example.com|Two|false"];
    assert_asks(calendly, &["--email-column 'User Email'"], &guests);
    assert_asks("email,status\na@example.com,zz\nb@example.com,zz", &["in 2 rows"], &[A, B]);
}

#[test]
fn a_word_that_is_off_for_everyone_can_be_ignored_without_admitting_the_suspended() {
    let list =
        "email,approved,suspended_till\na@example.com,false,\nb@example.com,false,2999-01-02";
    assert_refuses(list, &[], &["--ignore-column approved"]);
    assert_reads(list, &["--ignore-column", "approved"], &[A]);
}

#[test]
fn names_are_found_beside_their_address_or_asked_for() {
    let members = ["a@example.com|Sample Reader|false"];
    assert_reads("payer_name,payer_email\nSample Reader,a@example.com", &[], &members);
    for header in ["payer_name", "Ticket Full Name"] {
        assert_asks(format!("{header},email\nSample Reader,a@example.com"), &[header], &members);
    }
    assert_reads("Company name,email\nSample Works,a@example.com", &[], &[A]);
}

#[test]
fn a_value_means_the_same_in_any_row() {
    let rows = |range: std::ops::Range<u32>| -> String {
        range.map(|at| format!("{at}@example.com,\n")).collect()
    };
    for above in [0, 1000, 1200] {
        let list = format!(
            "email,Review\n{}b@example.com,rejected\n{}",
            rows(0..above),
            rows(above..1200)
        );
        assert_refuses(&list, &[], &["\"Review\" is \"rejected\" in 1 row"]);
    }
}

#[test]
fn rows_of_one_person_that_disagree_are_open_in_either_order() {
    for other in ["banned", "cancelled"] {
        let rows = ["a@example.com,yes,active".to_owned(), format!("A@example.com,yes,{other}")];
        for [first, second] in [[&rows[0], &rows[1]], [&rows[1], &rows[0]]] {
            let list = format!("email,paid,status\n{first}\nb@example.com,no,active\n{second}");
            let condition = format!("status={other}");
            assert_asks(&list, &[&format!("--skip {condition}")], &[B]);
            assert_reads(&list, &["--skip", &condition], &[PAYING_A, B]);
            assert_reads(&list, &["--include", &condition], &[PAYING_A, B]);
            assert_reads(&list, &["--unpaid", &condition], &[A, B]);
        }
    }
    let list = "email,product,status\na@example.com,Book,banned\na@example.com,Course,active";
    assert_refuses(list, &["--only", "product=Course"], &["\"banned\" in 1 row"]);
}

#[test]
fn one_harmless_tag_lets_no_denied_row_in() {
    let list = "email,tags\na@example.com,VIP\nb@example.com,VIP;banned";
    assert_reads(list, &["--include", "tags=VIP"], &[A]);
    assert_reads(list, &["--include", "tags=banned"], &[A, B]);
}

#[test]
fn the_answer_about_a_star_is_not_about_every_value() {
    let list = "email,status\na@example.com,*\nb@example.com,banned";
    assert_refuses(list, &[], &[r"--include 'status=\*'"]);
    assert_reads(list, &["--include", r"status=\*"], &[A]);
}

#[test]
fn mail_and_the_columns_of_known_vendors_raise_no_question() {
    for list in [
        "email,status,Newsletter\na@example.com,unsubscribed,no\nb@example.com,bounced,yes",
        "E-mail Address,E-mail 2 Address,Private\na@example.com,x@example.com,True\nb@example.com,,False",
        "email,active_subscription,expiry\na@example.com,false,2020-01-02\nb@example.com,false,",
        "Purchase Email,Buyer Email,Fully Refunded?,Recurring Charge?\na@example.com,x@example.com,0,1\n\
         a@example.com,,1,0\nb@example.com,,0,0",
    ] {
        assert_reads(list, &[], &[A, B]);
    }
}

const JANUARY: &str = "email,Billing email,status,Local,Tier\n\
                       a@example.com,x@example.com,active,yes,Gold\n\
                       b@example.com,x@example.com,lapsed,yes,\n\
                       c@example.com,x@example.com,on leave,no,Gold";

#[test]
fn all_questions_are_named_at_once() {
    let phrases = ["--email-column email", "--paid-column Tier", "--deny Local=no", "6 questions"];
    assert_asks(JANUARY, &phrases, &[PAYING_A]);
    assert_asks("email,plan\na@example.com,Gold\na@example.com,Free", &["2 questions"], &[A]);
}

#[test]
fn saved_answers_serve_the_next_list_until_it_has_a_new_value() {
    let site = Site::new();
    let answers = "--email-column email --paid-column Tier --paid-value * --deny Local=no \
                   --unpaid status=lapsed --dry-run --save-mapping answers.json";
    site.import(JANUARY, &Vec::from_iter(answers.split(' '))).ends(0, &["2 new"]);
    let flags = ["--mapping", "answers.json"];
    let february = |cells| format!("Tier,status,Local,email,Billing email\n{cells},b@example.com,");
    for (cells, value) in [
        ("Gold,expired,yes", "\"expired\""),
        ("Gold,frozen,yes", "\"frozen\""),
        ("Gold,active,maybe", "\"maybe\""),
        ("Gold,active,", "\"Local\" is empty"),
        ("Trial,active,yes", "\"Trial\""),
    ] {
        site.import(february(cells), &flags).ends(2, &[value, "1 question"]);
    }
    site.import(february("Gold,active,no"), &flags).ends(0, &["0 created", "1 denied"]);
    site.import("email,Tier\nb@example.com,Gold", &flags).ends(2, &["no column \"status\""]);
    let overridden = [&flags[..], &["--include", "local=no"]].concat();
    site.import(february("Gold,active,no"), &overridden).ends(0, &[]);
    assert_eq!(site.members(), [PAYING_B]);
}

#[test]
fn a_mapping_is_read_strictly_and_replaces_no_other_file() {
    let (site, stored) = (Site::new(), include_str!("../fixtures/mapping-v1.json"));
    let with = |mapping: &str| -> Run {
        std::fs::write(site.path("answers.json"), mapping).unwrap();
        site.import(JANUARY, &["--mapping", "answers.json"])
    };
    with(&stored.replace(": 1", ": 2")).ends(2, &["a newer release"]);
    with(&stored.replace("\"deny\"", "\"denny\"")).ends(2, &["\"denny\" is not a key"]);
    with("{}").ends(2, &["not a mapping"]);
    with(stored).ends(0, &[]);
    assert_eq!(site.members(), [PAYING_A, B]);
    site.import("a@example.com", &["--save-mapping", "list"]).ends(2, &["another file"]);
}
