//! What columns that no known export has say about who gets in, who pays and what they are called.

use crate::{Site, assert_asks, assert_reads, assert_refuses};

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
        ("Authorised", "yes", "no", "no"),
        ("Review", "Accepted", "Rejected", "Rejected"),
        ("Application", "approved", "rejected", "rejected"),
        ("Whatever", "active", "disabled", "disabled"),
        ("Is member", "yes", "no", "no"),
        ("In good standing", "Y", "N", "N"),
        ("Active", "x", "", ""),
        ("Austrittsdatum", "", "31.12.2024", "<today"),
        ("Expires", "2099-01-02", "2019-01-02", "<today"),
        ("Approved", "yes", "nope", "nope"),
        ("Approved", "x", "", ""),
        ("approved_at", "2026-01-02", "NULL", ""),
        ("Disabled reason", "", "abuse", "abuse"),
        ("Block", "", "12", "*"),
        ("Estado", "Activo", "En revisión", "En revisión"),
        ("Status", "active", "0", "0"),
        ("RSVP", "Accepted", "Declined", "Declined"),
    ] {
        let (list, condition) = (list(header, good, unclear), format!("{header}={in_flag}"));
        assert_refuses(&list, &[], &["line 3", &condition]);
        assert_reads(&list, &["--skip", &condition], &[A]);
        assert_reads(&list, &["--include", &condition], &[A, B]);
        assert_reads(&list, &["--ignore-column", header], &[A, B]);
    }
}

#[test]
fn neither_answer_is_trusted_under_a_header_that_may_have_either_polarity() {
    for header in [
        "Course access",
        "Access forfeited",
        "Not on the watch blacklist",
        "Block credential",
        "Confirmed",
    ] {
        let list = list(header, "yes", "no");
        assert_refuses(&list, &[], &["says yes in 1 of 2 rows", "=yes", "=no"]);
        assert_reads(&list, &["--only", &format!("{header}=yes")], &[A]);
    }
}

#[test]
fn status_codes_are_not_guessed_at() {
    for (one, other) in [("1", "0"), ("A", "S")] {
        let list = list("Status", one, other);
        assert_refuses(&list, &[], &["line 2", "line 3", "2 questions"]);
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
        assert_reads(list(header, one, other), &[], &[A, B]);
    }
}

#[test]
fn a_yes_no_column_with_an_unknown_header_is_asked_about() {
    for (yes, no, in_flag) in [("kyllä", "ei", "Pääsy=no"), ("x", "", "Pääsy=")] {
        let list = list("Pääsy", yes, no);
        assert_asks(&list, &["\"Pääsy\" says yes in 1 of 2 rows", in_flag], &[A, B]);
        assert_reads(&list, &["--deny", in_flag], &[A]);
        assert_reads(&list, &["--only", "Pääsy=yes"], &[A]);
        assert_reads(&list, &["--paid-column", "Pääsy"], &[PAYING_A, B]);
    }
    assert_reads(list("Pääsy", "x", "x"), &[], &[A, B]);
    let with_gap = list("Course access", "yes", "no") + "\nc@example.com,";
    assert_asks(with_gap, &[], &[A]);
}

#[test]
fn a_column_about_mail_counts_only_through_a_flag() {
    for (header, good, other) in [
        ("Unsubscribed from all email", "", "true"),
        ("HasOptedOutOfEmail", "false", "true"),
        ("Newsletter", "yes", "no"),
        ("Do Not Mail", "", "x"),
    ] {
        let list = list(header, good, other);
        assert_reads(&list, &[], &[A, B]);
        assert_reads(&list, &["--skip", &format!("{header}={other}")], &[A]);
    }
}

#[test]
fn a_payer_whose_plan_has_ended_is_not_paid_unless_the_date_is_ignored() {
    let ended = list("Plan,ended_at", "Monthly,2099-01-02", "Monthly,2020-01-02");
    assert_reads(&ended, &["--include", "ended_at=<today"], &[PAYING_A, B]);
    assert_reads(&ended, &["--ignore-column", "ended_at"], &[PAYING_A, "b@example.com||true"]);
    let inactive = list("Paid,Currently active", "yes,yes", "yes,no");
    assert_reads(inactive, &["--include", "Currently active=no"], &[PAYING_A, B]);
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
}
