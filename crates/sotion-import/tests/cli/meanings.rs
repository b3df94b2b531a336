//! What columns that no known export has say about who gets in, who pays and what they are called.

use crate::{Site, assert_reads, assert_refuses};

const A: &str = "a@example.com||false";
const B: &str = "b@example.com||false";
const PAYING_A: &str = "a@example.com||true";

/// A list of two people, with these further headers and cells.
fn list(header: &str, first: &str, second: &str) -> String {
    format!("email,{header}\na@example.com,{first}\nb@example.com,{second}")
}

#[test]
fn a_known_denial_keeps_the_row_out() {
    for (header, good, denied) in [
        ("Not banned", "yes", "no"),
        ("Can access", "TRUE", "FALSE"),
        ("Allow login", "1", "0"),
        ("Authorised", "yes", "no"),
        ("Access", "Course A", "None"),
        ("Zugang", "ja", "nein"),
        ("Accès autorisé", "oui", "non"),
        ("app_metadata.disabled", "false", "true"),
        ("Refunded", "0", "25"),
        ("delete_at", "0", "1700000000000"),
        ("Remove?", "", "yes"),
        ("Do not import", "", "x"),
        ("Keep?", "yes", "no"),
        ("Compte bloqué", "non", "oui"),
        ("Gesperrt seit", "", "01.02.2026"),
        ("Member state", "in good standing", "removed"),
        ("Labels", "news", "spammer;news"),
        ("Review", "Accepted", "Rejected"),
        ("Whatever", "active", "disabled"),
        ("Status da transação", "Aprovado", "Estornado"),
        ("Durum", "Aktif", "Engellendi"),
        ("状态", "正常", "已封禁"),
        ("Notes", "", "Banned on 2026-03-01"),
        ("Name", "", "Sample Reader (BANNED)"),
        ("Name", "", "Sample Reader - refunded"),
        ("Name", "", "Deleted User"),
    ] {
        let site = Site::new();
        site.import(list(header, good, denied), &[]).ends(0, &["1 denied"]);
        assert_eq!(site.members(), [A], "{header}");
    }
}

#[test]
fn a_possible_denial_stops_the_import_until_a_flag_settles_it() {
    for (header, good, unclear, in_flag) in [
        ("Block credential", "False", "True", "True"),
        ("Approved", "yes", "nope", "nope"),
        ("Approved", "x", "", ""),
        ("approved_at", "2026-01-02", "NULL", ""),
        ("Disabled reason", "", "abuse", "*"),
        ("Block", "", "12", "*"),
        ("Estado", "Activo", "En revisión", "En revisión"),
        ("Status", "active", "0", "0"),
        ("RSVP", "Accepted", "Declined", "Declined"),
    ] {
        let (list, condition) = (list(header, good, unclear), format!("{header}={in_flag}"));
        assert_refuses(&list, &[], &["on line 3", &condition]);
        assert_reads(&list, &["--skip", &condition], &[A]);
        assert_reads(&list, &["--include", &condition], &[A, B]);
    }
}

#[test]
fn neither_answer_is_trusted_under_a_header_that_may_have_either_polarity() {
    for header in ["Course access", "Access forfeited", "Not on the watch blacklist"] {
        let list = list(header, "yes", "no");
        assert_refuses(&list, &[], &["\"yes\" on line 2", "\"no\" on line 3"]);
        assert_reads(&list, &["--only", &format!("{header}=yes")], &[A]);
    }
}

#[test]
fn status_codes_are_not_guessed_at() {
    for (one, other) in [("1", "0"), ("A", "S")] {
        let list = list("Status", one, other);
        assert_refuses(&list, &[], &["on line 2", "on line 3"]);
        assert_reads(&list, &["--only", &format!("Status={one}")], &[A]);
        let flags = ["--paid-column", "Status", "--paid-value", one, "--free-value", "*"];
        assert_reads(&list, &flags, &[PAYING_A, B]);
    }
}

#[test]
fn a_column_that_only_sounds_like_access_stops_nothing() {
    for (header, one, other) in [
        ("Refund policy accepted", "yes", "no"),
        ("Failed logins", "0", "3"),
        ("Fulfillment Status", "fulfilled", "unfulfilled"),
        ("2FA enabled", "yes", "no"),
        ("State", "OK", "TX"),
        ("Lead Status", "New", "In Progress"),
        ("role", "subscriber", "contributor"),
        ("Emails opened", "0", "1"),
        ("End date", "2020-01-02", "2020-01-03"),
    ] {
        let run = Site::new().import(list(header, one, other), &[]);
        run.ends(0, &["2 created"]);
        assert!(!run.text.contains("--skip"), "{}", run.text);
    }
}

#[test]
fn a_yes_no_column_with_an_unknown_header_is_named() {
    for (yes, no) in [("kyllä", "ei"), ("x", "")] {
        let list = list("Pääsy", yes, no);
        Site::new().import(&list, &[]).ends(0, &["values are ignored in \"Pääsy\"", "--only"]);
        assert!(!Site::new().import(&list, &["--only", "Pääsy=yes"]).text.contains("ignored"));
    }
}

#[test]
fn a_doubtful_row_is_counted_with_the_flag_that_leaves_it_out() {
    for (header, good, doubtful, in_flag) in [
        ("Unsubscribed from all email", "", "true", "true"),
        ("HasOptedOutOfEmail", "false", "true", "true"),
        ("Newsletter", "yes", "no", "no"),
        ("Do Not Mail", "", "x", "x"),
        ("Is member", "yes", "no", "no"),
        ("In good standing", "Y", "N", "N"),
        ("Active", "x", "", ""),
        ("Confirmed", "yes", "no", "no"),
        ("Austrittsdatum", "", "31.12.2024", "*"),
        ("Expires", "2099-01-02", "2019-01-02", "<today"),
    ] {
        let (list, condition) = (list(header, good, doubtful), format!("{header}={in_flag}"));
        Site::new().import(&list, &[]).ends(0, &["2 created", "1 row where", &condition]);
        assert_reads(&list, &["--skip", &condition], &[A]);
    }
}

#[test]
fn a_payer_lapses_when_the_plan_has_ended_and_not_when_notice_is_given() {
    let ended = list("Plan,ended_at", "Monthly,2099-01-02", "Monthly,2020-01-02");
    assert_reads(ended, &[], &[PAYING_A, B]);
    assert_reads(list("Paid,Currently active", "yes,yes", "yes,no"), &[], &[PAYING_A, B]);
    let cancelled = list("Plan,cancelled_at", "Monthly,2020-01-02", "Free,");
    assert_reads(cancelled, &[], &[PAYING_A, B]);
}

#[test]
fn payers_are_found_under_either_polarity() {
    for (header, payer, other) in [
        ("Free member", "no", "yes"),
        ("is_free", "false", "true"),
        ("Abonné payant", "oui", "non"),
        ("Valor pago", "\"R$ 49,90\"", "\"R$ 0,00\""),
        ("Type", "Annual membership", "Free plan"),
    ] {
        assert_reads(list(header, payer, other), &[], &[PAYING_A, B]);
    }
}

#[test]
fn a_column_that_may_say_who_pays_stops_the_import_and_can_then_be_chosen() {
    for (header, payer, other, flags) in [
        ("Unpaid", "no", "yes", &[][..]),
        ("Total", "$49.00", "$0.00", &[]),
        ("Amount spent (USD)", "49.00", "0.00", &[]),
        ("Bedrag", "12", "0", &[]),
        ("Contribution", "25.00", "0", &[]),
        ("Is patron", "true", "false", &[]),
        ("Stripe subscription ID", "sub_1", "", &["--paid-value", "*"]),
        ("Suscripción de pago", "sí", "no", &[]),
        ("TransactionType", "Monthly Tier", "", &[]),
        ("Last payment date", "2026-11-01", "", &["--paid-value", "*"]),
        ("Subscriber level", "Gold", "Free", &["--paid-value", "Gold"]),
        ("Tags", "\"vip, paid\"", "\"blog, news\"", &["--free-value", "*"]),
        ("memberships", "\"Book,Club\"", "", &["--paid-value", "Club"]),
    ] {
        let list = list(header, payer, other);
        assert_refuses(&list, &[], &[header, "may say who pays"]);
        assert_reads(&list, &[&["--paid-column", header], flags].concat(), &[PAYING_A, B]);
    }
}

#[test]
fn the_first_payer_stops_the_import_however_far_down() {
    for (header, free, payer) in [("Tier", "", "Gold"), ("Total spent", "0.00", "49.00")] {
        let rows: String = (0..1200).map(|at| format!("{at}@example.com,{free}\n")).collect();
        let list = format!("email,{header}\n{rows}a@example.com,{payer}");
        assert_refuses(&list, &[], &[header, "may say who pays", "on line 1202"]);
        let flags = ["--dry-run", "--paid-column", header, "--paid-value", payer];
        Site::new().import(&list, &flags).ends(0, &["1 paid, 1,200 free"]);
    }
}

#[test]
fn the_prices_of_orders_are_named_and_stop_nothing() {
    let list = list("Order Status,Order Total Amount", "Completed,30", "Completed,0");
    Site::new().import(list, &[]).ends(0, &["if \"Order Total Amount\"", "0 paid, 2 free"]);
}

#[test]
fn names_are_found_under_other_headers() {
    for (header, cells) in [
        ("Student", "Sample Reader"),
        ("Who are you?", "Sample Reader"),
        ("Name (first and last)", "Sample Reader"),
        ("Vor- und Nachname", "Sample Reader"),
        ("givenName,sn", "Sample,Reader"),
    ] {
        assert_reads(list(header, cells, ""), &[], &["a@example.com|Sample Reader|false", B]);
    }
    assert_reads(list("Customer", "cus_1", "cus_2"), &[], &[A, B]);
}

#[test]
fn what_programs_leave_in_a_name_is_taken_out_or_noted() {
    let names = ["a@example.com|O'Reader & Son|false", "b@example.com|R&D; Team|false"];
    assert_reads(list("name", "O&#039;Reader &amp; Son", "R&D; Team"), &[], &names);
    assert_reads(list("name", "nan", "[object Object]"), &[], &[A, B]);
    let site = Site::new();
    site.import(list("name", "a@example.com", "c@example.com"), &[])
        .ends(0, &["an address in the name column is ignored, in 2 rows"]);
    assert_eq!(site.members(), [A, B]);
    Site::new().import(list("name", "Modèle", "ModÃ¨le"), &[]).ends(0, &["as it is, on line 3"]);
}
