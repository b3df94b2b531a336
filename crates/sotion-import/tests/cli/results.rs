//! The results file.

use crate::{Run, Site, assert_refuses};

const FLAGS: [&str; 2] = ["--results", "results.csv"];
const VERSION_1: &str = include_str!("../fixtures/results-v1.csv");
const VERSION_2: &str = include_str!("../fixtures/results-v2.csv");

#[test]
fn it_has_every_row_and_no_formula() {
    let site = Site::new();
    let list = "email,name,paid\na@example.com,=1+1,yes\n@x,Modèle,maybe\nA@example.com,,";
    site.import(list, &FLAGS).ends(1, &[]);
    assert!(site.results().starts_with("\u{feff}line,email,name,paid,outcome,reason,"));
    assert_eq!(
        site.result_cells(&["line", "email", "name", "paid", "outcome", "reason"]),
        [
            "2|a@example.com|'=1+1|yes|created|",
            "3|'@x|Modèle|maybe|invalid|the part before the @ is empty, or has a stray dot",
            "4|A@example.com|||repeated|merged into line 2",
        ]
    );
    assert_eq!(site.result_cells(&["id"])[0], site.id_of("a@example.com").to_string());
}

#[test]
fn it_imports_as_the_list_did() {
    let list = "email,name,paid\n+a@example.com,'=Sample,yes\nb@example.com,\"x;-1 \"\"y\"\"\",no\n\
                c@example.com,Reader, Sample,yes\n,Total Stranger,\nd@example.com,'t Sample,";
    let (first, second) = (Site::new(), Site::new());
    let counts = "3 created, 0 existing, 2 invalid";
    first.import(list, &FLAGS).ends(1, &[counts, "more cells"]);
    second.import(first.results(), &[]).ends(1, &[counts]);
    assert_eq!(first.members()[0], "+a@example.com|'=Sample|true");
    assert_eq!(first.members(), second.members());
}

#[test]
fn a_bad_place_for_it_is_found_before_any_write() {
    assert_refuses("a@example.com", &["--results", "./list"], &["the list itself"]);
    assert_refuses("a@example.com", &["--results", "missing/results.csv"], &["folder"]);
}

#[test]
fn rows_that_were_left_out_stay_out_when_it_is_imported() {
    let list =
        "email,status,city\na@example.com,active,\nb@example.com,banned,\nc@example.com,,Rome";
    let (first, second) = (Site::new(), Site::new());
    first.import(list, &["--results", "results.csv", "--skip", "city=rome"]).ends(0, &[]);
    second.import(first.results(), &[]).ends(0, &["1 created, 0 existing, 1 denied, 1 skipped"]);
    assert_eq!(second.members(), ["a@example.com||false"]);
}

#[test]
fn a_skipped_row_is_open_once_a_column_has_been_deleted() {
    let site = Site::new();
    let edited = "email,name,outcome\na@example.com,,created\nb@example.com,,skipped";
    site.import(edited, &[]).ends(2, &["outcome=skipped"]);
    assert_eq!(site.members(), [""; 0]);
}

#[test]
fn it_replaces_only_results() {
    let site = Site::new();
    let changed = "line,email,name,paid,outcome,reason,my notes\n";
    for other in [&b"email\nb@example.com"[..], b"\x89PNG\0\0", b"My thesis", changed.as_bytes()] {
        std::fs::write(site.path("results.csv"), other).unwrap();
        site.import("a@example.com", &FLAGS).ends(2, &["choose another name"]);
        assert_eq!(std::fs::read(site.path("results.csv")).unwrap(), other);
    }
    assert_eq!(site.members(), [""; 0]);
    for replaceable in ["", VERSION_1] {
        std::fs::write(site.path("results.csv"), replaceable).unwrap();
        site.import("a@example.com", &FLAGS).ends(0, &[]);
        assert_eq!(site.result_cells(&["email"]), ["a@example.com"]);
    }
}

#[test]
fn each_version_imports_whole() {
    for results in [VERSION_1, VERSION_2, include_str!("../fixtures/results-v3.csv")] {
        let site = Site::new();
        site.import(results, &[])
            .ends(1, &["7 rows: 4 created, 0 existing, 1 repeated, 1 invalid"]);
        let members = [
            "+plus@example.com|=Sample; -1|true",
            "modele@example.com|Modèle, Lectrice|false",
            "old@example.com|New Name|true",
            "veld@example.com|'t Veld|false",
        ];
        assert_eq!(site.members(), members);
    }
}

#[test]
fn version_1_cannot_be_undone_and_version_2_knows_its_site() {
    let undo =
        |results| Site::new().command(results).args(["--undo", "list", "-y"]).output().unwrap();
    Run::from(undo(VERSION_1)).ends(2, &["older release"]);
    Run::from(undo(VERSION_2)).ends(2, &["another site"]);
    Run::from(undo("email\na@example.com")).ends(2, &["not a results file"]);
}

/// A site as the import in the fixtures left it, and `stored` with that site's ids.
fn after_the_stored_import(stored: &str) -> (Site, String) {
    let site = Site::new();
    let flags = ["--group-column", "groups", "--create-groups"];
    site.import(VERSION_2, &flags).ends(1, &[]);
    std::fs::remove_dir_all(site.path("state")).unwrap();
    let club = site.call(async |client| client.list_access_groups().await).data[0].id;
    let own = site.call(async |client| client.get_site().await).id.unwrap();
    let mut stored = stored.replace("90b5d281-d736-4189-b0d2-000000000007", &club.to_string());
    stored = stored.replace("68463eb4-07b6-48d2-9162-ce72b909e21a", &own.to_string());
    for row in csv::Reader::from_reader(VERSION_2.as_bytes()).records().take(4).flatten() {
        stored = stored.replace(&row[7], &site.id_of(row[1].trim_start_matches('\'')).to_string());
    }
    (site, stored)
}

#[test]
fn version_2_is_undone_once_and_only_as_it_was_written() {
    let (site, results) = after_the_stored_import(VERSION_2);
    let undo = |results: &[u8]| {
        std::fs::write(site.path("results.csv"), results).unwrap();
        site.undo(&["--yes"])
    };
    let latin = Vec::from_iter(results[3..].chars().map(|letter| letter as u8));
    undo(&latin).ends(2, &["line 3 is not UTF-8"]);
    undo(&Vec::from_iter(results.encode_utf16().flat_map(u16::to_le_bytes)))
        .ends(2, &["no longer UTF-8"]);
    undo(results[3..].replace("Old Name", "??").as_bytes()).ends(2, &["line 4", "a spreadsheet"]);
    undo(results.replace(",Old Name,", ",7,").as_bytes()).ends(2, &["line 4", "a spreadsheet"]);
    undo(results.replace(",created,,'=", ",made,,'=").as_bytes()).ends(2, &["line 2 is damaged"]);
    assert_eq!(site.members().len(), 4);

    undo(results.as_bytes()).ends(0, &["3 deleted, 1 restored", "\"Club\""]);
    assert_eq!(site.members(), ["old@example.com|Old Name|false"]);
    site.import("email,paid\nold@example.com,yes", &["--update"]).ends(0, &[]);
    undo(results.as_bytes()).ends(0, &["nothing to do"]);
}

#[test]
fn version_2_is_set_aside_and_not_replaced() {
    let site = Site::new();
    std::fs::write(site.path("results.csv"), VERSION_2).unwrap();
    let run = site.import("a@example.com", &FLAGS);
    let copy = run.after("are kept for --undo in ").trim_end_matches('.');
    assert_eq!(std::fs::read_to_string(copy).unwrap(), VERSION_2);
}

#[test]
fn a_stored_journal_is_undone_and_a_newer_or_damaged_one_is_not_trusted() {
    let (site, journal) = after_the_stored_import(include_str!("../fixtures/import-v1.journal"));
    let undo = |journal: String| {
        std::fs::write(site.path("copy.journal"), journal).unwrap();
        site.run(&["--undo", "copy.journal", "--yes"])
    };
    undo(journal.replace("\"version\":1", "\"version\":2")).ends(2, &["a newer release"]);
    undo(journal.clone()).ends(0, &["3 deleted, 1 restored", "\"Club\""]);
    assert_eq!(site.members(), ["old@example.com|Old Name|false"]);
    undo(journal.replacen("\"made\"", "\"mad", 1)).ends(1, &["is damaged"]);
}
