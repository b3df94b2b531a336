//! Lists as people save them.

use crate::{Site, assert_reads, assert_refuses};

const BOTH: [&str; 2] = ["a@example.com|Sample Reader|true", "b@example.com||false"];
const UNPAID: [&str; 2] = ["a@example.com|Sample Reader|false", "b@example.com||false"];

#[test]
fn any_way_of_saving_a_table_gives_the_same_members() {
    let mut random = fastrand::Rng::with_seed(7);
    for _ in 0..40 {
        let separator = random.choice([",", ";", "\t", "|"]).unwrap();
        let answers = [("TRUE", "FALSE"), ("Ja", "nein"), ("1", "0"), ("VRAI", ""), ("sí", "no")];
        let (yes, no) = random.choice(answers).unwrap();
        let (pad, quote) = (random.choice(["", " "]).unwrap(), random.choice(["", "\""]).unwrap());
        let mut order = [0, 1, 2];
        random.shuffle(&mut order);
        let row = |cells: [&str; 3]| {
            order.map(|at| format!("{pad}{quote}{}{quote}{pad}", cells[at])).join(separator)
        };
        let mut lines = Vec::new();
        lines.extend(random.bool().then(|| format!("sep={separator}")));
        lines.extend(random.bool().then(|| "Members, as of 1.2.2026".to_owned()));
        lines.extend(random.bool().then(String::new));
        lines.push(row(["E-Mail", "Full name", "PAID"]));
        lines.push(row(["A@example.com", "Sample Reader", yes]));
        lines.extend(random.bool().then(|| row(["", "", ""])));
        lines.push(row(["b@example.com", "", no]));
        lines.extend(random.bool().then(|| format!("Total{separator}2")));
        let text = lines.join(random.choice(["\n", "\r\n", "\r"]).unwrap());
        let marked = format!("\u{feff}{text}");
        let bytes = match random.u8(..4) {
            0 => marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            1 => marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            2 => marked.into_bytes(),
            _ => text.into_bytes(),
        };
        assert_reads(bytes, &[], &BOTH);
    }
}

#[test]
fn exports_with_a_paid_column() {
    for list in [
        "email,name,active_subscription,plan,email_disabled\n\
         a@example.com,Sample Reader,true,yearly,false\nb@example.com,,false,other,false",
        "Name,Email,Patron Status,Tier\n\
         Sample Reader,a@example.com,Active patron,Free\n,b@example.com,,Gold",
        "Email,Name,Type,Emails opened\na@example.com,Sample Reader,Paid,1\nb@example.com,,Free,0",
        "Vorname;Name;E-Mail-Adresse;Bezahlt\nSample;Reader;a@example.com;WAHR\n;;b@example.com;",
    ] {
        assert_reads(list, &[], &BOTH);
    }
}

#[test]
fn exports_whose_other_columns_only_look_useful() {
    for list in [
        "email,name,subscribed_to_emails,stripe_customer_id\n\
         a@example.com,Sample Reader,true,cus_1\nb@example.com,,true,",
        "EMAIL_TYPE,Email Address,First Name,Last Name,LAST_CHANGED\n\
         html,a@example.com,Sample,Reader,2026\nhtml,b@example.com,,,2026",
        "Buyer Email,Purchase Email,Buyer Name\nx@example.com,a@example.com,Sample Reader\n\
         ,b@example.com,\n,a@example.com,Sample Reader\nTotals,,",
        "first_name,email_address,status\nSample Reader,a@example.com,active\n,b@example.com,active",
        "Name,First Name,E-mail 1 - Value,E-mail 2 - Value\n\
         Sample Reader,Sample,a@example.com ::: x@example.com,y@example.com\n,,b@example.com,",
        "Name,Where to write\nSample Reader,a@example.com\n,b@example.com",
        "Sample Reader,a@example.com\n,b@example.com",
        "Email,Name;;\na@example.com,Sample Reader;;\nb@example.com,;;",
        "email,first name,last name\na@example.com,Sample Reader,NULL\nb@example.com,#N/A,#REF!",
    ] {
        assert_reads(list, &[], &UNPAID);
    }
}

#[test]
fn json_in_any_wrapping() {
    let a = r#"{"email": "a@example.com", "displayName": "Sample Reader", "paid": true}"#;
    let b = r#"{"email": "b@example.com"}"#;
    for list in [
        format!("{b}\r\n\r\n{a}\r\n"),
        format!("[\n{b},\n{a}\n]"),
        format!(r#"{{"data": [{{"attributes": {a}}}, {{"attributes": {b}}}]}}"#),
        format!(r#"{{"list": [{a}, {b}], "pages": [1]}}"#),
        format!(r#"{{"ok": true, "reply": {{"next": null, "items": [{a}, {b}]}}}}"#),
        format!("{{\"data\": [{a}]}}\n{{\"data\": [{b}]}}"),
        format!(r#"{{"count": 2, "results": [{a}, {b}]}}"#),
        format!(r#"{{"owner": "x@example.com", "members": [{a}, {b}]}}"#),
    ] {
        assert_reads(list, &[], &BOTH);
    }
    assert_reads(r#"["b@example.com"]"#, &[], &BOTH[1..]);
    let two = format!(r#"{{"members": [{b}], "banned": [{a}]}}"#);
    assert_refuses(&two, &[], &["\"members\", \"banned\"", "--sheet"]);
    assert_reads(&two, &["--sheet", "members"], &BOTH[1..]);
}

#[test]
fn pasted_text() {
    for list in [
        "Sample Reader <a@example.com>, b@example.com",
        "To: \"Sample Reader\" <a@example.com>; <b@example.com>;",
        "My readers\n\nmailto:b@example.com\na@example.com (Sample Reader)\n",
        "1. Sample Reader (a@example.com)\n2) b@example.com",
        "Sample Reader <a@example.com<mailto:a@example.com>>, [mailto:b@example.com]",
        "Sample Reader - a@example.com\nEmail: b@example.com",
        "Sample Reader: a@example.com; b@example.com",
        "Sample Reader a@example.com\nb@example.com",
        "a@example.com – Sample Reader\n“b@example.com”",
        "b@example.com a@example.com,\nSample Reader <a@example.com>",
    ] {
        assert_reads(list, &[], &UNPAID);
    }
    let members = ["a@example.com|Reader, Sample|false", UNPAID[1]];
    assert_reads("b@example.com, Reader, Sample <a@example.com>", &[], &members);
}

#[test]
fn an_address_with_a_space_is_not_cut_into_another() {
    let site = Site::new();
    site.import("b@example.com\nsample reader@example.com\n", &[]).ends(1, &["line 2"]);
    assert_eq!(site.members(), BOTH[1..]);
}

#[test]
fn an_encoding_is_named_and_never_guessed() {
    let list = |name: &[u8]| [b"email;name\r\nb@example.com;\r\na@example.com;", name].concat();
    for (encoding, bytes, name) in [
        ("windows-1252", &b"Ana\xefs"[..], "Anaïs"),
        ("windows-1251", b"\xc8\xe2\xe0\xed", "Иван"),
        ("macintosh", b"Mod\x8fle", "Modèle"),
        ("shift_jis", b"\x93\xc7\x8e\xd2", "読者"),
        ("cp850", b"G\x84rtn\x82", "Gärtné"),
        ("cp852", b"Przyk\x88ad", "Przykład"),
    ] {
        assert_refuses(list(bytes), &[], &["line 3 is not UTF-8", "Save the file", "--encoding"]);
        let members = [&format!("a@example.com|{name}|false"), UNPAID[1]];
        assert_reads(list(bytes), &["--encoding", encoding], &members);
    }
    assert_refuses(list(b"\x93"), &["--encoding", "shift_jis"], &["line 3 is not Shift_JIS"]);
    let unmarked = Vec::from_iter("b@example.com".encode_utf16().flat_map(u16::to_le_bytes));
    assert_refuses(&unmarked, &[], &["line 1", "UTF-16", "--encoding utf-16le"]);
    assert_reads(&unmarked, &["--encoding", "utf-16le"], &UNPAID[1..]);
    let far_down = [&b"[\n"[..], &b"\"a@example.com\",\n".repeat(20_000), b"\"\xe9\"]"].concat();
    assert_refuses(far_down, &[], &["line 20002 is not UTF-8"]);
}

#[test]
fn marks_of_text_and_line_breaks_are_taken_out() {
    for list in [
        "name,email\n\"'Sample Reader\",\"'a@example.com\"\n,'b@example.com",
        "name,email\n\"Sample \r\nReader\",a@example.com\n,b@example.com",
    ] {
        assert_reads(list, &[], &UNPAID);
    }
}

#[test]
fn a_vcard_gives_its_most_preferred_address_and_all_its_categories() {
    let card = "BEGIN:VCARD\nEMAIL:x@example.com\nEMAIL;PREF=2:y@example.com\n\
                EMAIL;PREF=1:a@example.com\nCATEGORIES:Gold\\, yearly,Club\nCATEGORIES:A;B\nEND:VCARD";
    let site = Site::new();
    site.import(card, &["--group-column", "categories", "--create-groups"]).ends(0, &[]);
    assert_eq!(site.groups_of("a@example.com"), "A;B,Club,Gold, yearly");
    assert!(site.groups().contains(&"Gold, yearly".to_owned()));
}

#[test]
fn the_dry_run_and_the_server_agree_on_what_is_no_address() {
    let bad =
        ["a@example.com…", "o’neil@example.com", "a@example.com\u{fffd}", "a@my–site.example"];
    let list = format!("email\nb@example.com\n{}\na@{}.com", bad.join("\n"), "x".repeat(64));
    Site::new().import(&list, &["--dry-run"]).ends(1, &["1 new, 0 existing, 5 invalid"]);
    Site::new().import(&list, &[]).ends(1, &["1 created, 0 existing, 5 invalid."]);
}

#[test]
fn lines_are_those_of_an_editor() {
    let list = "email,notes\r\n\r\na@example.com,\"two\r\nlines\"\r\nnobody,\r\n";
    Site::new().import(list, &[]).ends(1, &["line 5 \"nobody\""]);
    let list = "[\n{\"email\": \"a@example.com\"},\n{\n\"email\": \"nobody\"\n}]";
    Site::new().import(list, &[]).ends(1, &["line 3 \"nobody\""]);
}

#[test]
fn names_are_kept_as_they_were_written() {
    let list = "email,name\na@example.com,\"Sample\" Reader\nb@example.com, \"A \"\"B\"\", C\" ";
    let members = ["a@example.com|\"Sample\" Reader|false", "b@example.com|A \"B\", C|false"];
    assert_reads(list, &[], &members);
    let list = "email,first name,last name\na@example.com,Sample,Sample Reader";
    assert_reads(list, &[], &["a@example.com|Sample Sample Reader|false"]);
}

#[test]
fn codes_without_a_header_are_no_names() {
    let list = "a@example.com,active,US,Gold\nb@example.com,bounced,DE,Gold\n2 members";
    assert_reads(list, &[], &["a@example.com||false", "b@example.com||false"]);
}

#[test]
fn a_bad_address_is_not_taken_for_a_title_or_a_name() {
    for list in [
        "nobody\na@example.com\nb@example.com",
        "Sample reader@example.com\na@example.com\nb@example.com",
        "a@example.com, Nobody, b@example.com",
        "One,reader at example.com\nTwo,a@example.com\nThree,b@example.com",
        "One Reader,reader at example com\nTwo,a@example.com\nThree,b@example.com",
        "One <a@example.com>, Two <c.example.com>, Three <b@example.com>",
        "a@example.com, c.example.com, Three <b@example.com>",
        "a@example.com Sample Reader <b@example.com>, c.example.com",
    ] {
        Site::new().import(list, &[]).ends(1, &["line 1", "2 created, 0 existing, 1 invalid"]);
    }
}

#[test]
fn a_numbered_question_gives_a_name_and_a_number_does_not() {
    assert_reads("email,Q1: Your name\na@example.com,Sample", &[], &["a@example.com|Sample|false"]);
    assert_reads("email,Name\na@example.com,ORD-1001", &[], &["a@example.com||false"]);
}
